static const char help[] = "Checks what is read from a matrix's entries.\n";

#include "kernels/entries.h"
#include "support.h"

static PetscErrorCode BoxFromRows(Mat A, PetscScalar rotation, PetscReal box[4])
{
  PetscInt first, end;

  PetscFunctionBeginUser;
  for (int side = 0; side < 4; side++) box[side] = -PETSC_MAX_REAL;
  PetscCall(MatGetOwnershipRange(A, &first, &end));
  for (PetscInt row = first; row < end; row++) {
    const PetscScalar *values;
    const PetscInt    *columns;
    PetscInt           count;
    PetscScalar        centre = 0;
    PetscReal          radius = 0;

    PetscCall(MatGetRow(A, row, &count, &columns, &values));
    for (PetscInt k = 0; k < count; k++) {
      if (columns[k] == row) centre = rotation * values[k];
      else radius += PetscAbsScalar(rotation * values[k]);
    }
    PetscCall(MatRestoreRow(A, row, &count, &columns, &values));
    for (int side = 0; side < 4; side++) {
      const PetscReal along = side < 2 ? PetscRealPart(centre) : PetscImaginaryPart(centre);

      box[side] = PetscMax(box[side], radius + (side % 2 ? along : -along));
    }
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckBox(Mat A, PetscScalar rotation)
{
  PetscReal box[4], expected[4];

  PetscFunctionBeginUser;
  PetscCall(EntriesGershgorinBox(A, rotation, box));
  PetscCall(BoxFromRows(A, rotation, expected));
  for (int side = 0; side < 4; side++) Expect(PetscAbsReal(box[side] - expected[side]) < 1e-12);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Changes of sign and exchanges are what a sum of the values would miss. */
static PetscErrorCode CheckFingerprint(Mat A, const Csr *csr, PetscInt rows)
{
  PetscScalar   *values = (PetscScalar *)csr->values;
  const PetscInt count  = csr->starts[rows];
  uint64_t       original, changed;

  PetscFunctionBeginUser;
  PetscCall(EntriesFingerprint(A, &original));
  for (PetscInt k = 0; k < count; k++) {
    const PetscInt    other = (k + 32) % count;
    const PetscScalar a = values[k], b = values[other];
    const PetscScalar changes[3][2] = {{a * (1 + 2 * PETSC_MACHINE_EPSILON), b}, {-a, -b}, {b, a}};

    for (int i = 0; i < 3 && other != k && a != 0 && a != b; i++) {
      values[k]     = changes[i][0];
      values[other] = changes[i][1];
      PetscCall(EntriesFingerprint(A, &changed));
      Expect(changed != original);
    }
    values[k]     = a;
    values[other] = b;
  }
  PetscCall(EntriesFingerprint(A, &changed));
  Expect(changed == original);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckPasses(const Recipe *recipe)
{
  LocalRows local;
  Mat       A;

  PetscFunctionBeginUser;
  PetscCall(BuildMatrix(recipe, &A));
  PetscCall(CheckBox(A, DrawScalar(recipe->seed, 0, 1)));
  PetscCall(EntriesGetRows(A, &local));
  PetscCall(CheckFingerprint(A, &local.own, local.rows));
  if (local.ghosts) PetscCall(CheckFingerprint(A, &local.coupling, local.rows));
  PetscCall(MatDestroy(&A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckNotFinite(PetscReal bad)
{
  const PetscInt row = 201;
  PetscReal      box[4];
  PetscInt       first, end;
  Mat            A;

  PetscFunctionBeginUser;
  PetscCall(BuildMatrix(&(Recipe){PERIODIC, VARIED, 400, 6}, &A));
  PetscCall(MatGetOwnershipRange(A, &first, &end));
  PetscCall(SetEntry(A, row, row + 1, bad));
  PetscCall(EntriesGershgorinBox(A, 1, box));
  Expect(PetscIsInfReal(box[0]) == (first <= row && row < end));
  PetscCall(MatDestroy(&A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv)
{
  PetscFunctionBeginUser;
  PetscCall(PetscInitialize(&argc, &argv, NULL, help));
  for (PetscInt seed = 0; seed < STRUCTURES * FILLINGS; seed++)
    PetscCall(CheckPasses(&(Recipe){seed % STRUCTURES, seed % FILLINGS, 1 + 2 * seed, seed}));
  PetscCall(CheckNotFinite((PetscReal)NAN));
  PetscCall(CheckNotFinite((PetscReal)INFINITY));
  PetscCall(PetscPrintf(PETSC_COMM_WORLD, "Boxes and fingerprints are right\n"));
  PetscCall(PetscFinalize());
  return 0;
}

/*TEST

   test:
      suffix: all
      nsize: {{1 3}}

TEST*/
