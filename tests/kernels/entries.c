static const char help[] = "Checks what is read from a matrix's entries, and which matrices are packed.\n";

#include "kernels/entries.h"
#include "packed/packedimpl.h"
#include "structures.h"

#define Expect(condition) PetscCheck(condition, PETSC_COMM_SELF, PETSC_ERR_PLIB, "Not true: %s", #condition)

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

static PetscErrorCode ExpectPacked(Mat A, PetscBool force, PetscBool expected)
{
  Packed packed;

  PetscFunctionBeginUser;
  PetscCall(PackedCreate(A, (PackedOptions){.kernels = KernelsFind(MFNART_KERNELS_AUTO), .force = force}, &packed));
  Expect(!packed == !expected);
  PetscCall(PackedDestroy(&packed));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CopyInstead(Mat A PETSC_UNUSED, Vec x, Vec y)
{
  return VecCopy(x, y);
}

static PetscErrorCode CheckWhatIsPacked(void)
{
  Packed packed;
  Mat    A, other;

  PetscFunctionBeginUser;
  PetscCall(BuildMatrix(&(Recipe){SCATTERED, VARIED, 4000, 5}, &A));
  PetscCall(ExpectPacked(A, PETSC_FALSE, PETSC_FALSE));
  PetscCall(ExpectPacked(A, PETSC_TRUE, PETSC_TRUE));
  PetscCall(MatDestroy(&A));

  PetscCall(BuildMatrix(&(Recipe){STENCIL, VARIED, 4000, 5}, &A));
  PetscCall(ExpectPacked(A, PETSC_FALSE, PETSC_TRUE));
  PetscCall(MatCreateTranspose(A, &other));
  PetscCall(ExpectPacked(other, PETSC_TRUE, PETSC_FALSE));
  PetscCall(MatDestroy(&other));
  PetscCall(MatConvert(A, MATBAIJ, MAT_INITIAL_MATRIX, &other));
  PetscCall(ExpectPacked(other, PETSC_TRUE, PETSC_FALSE));
  PetscCall(MatDestroy(&other));

  PetscCall(
      PackedCreate(A, (PackedOptions){.kernels = KernelsFind(MFNART_KERNELS_AUTO), .force = PETSC_TRUE}, &packed));
  PetscCall(MatSetOperation(A, MATOP_MULT, (void (*)(void))CopyInstead));
  PetscCall(PackedRefresh(&packed));
  Expect(!packed);
  PetscCall(MatDestroy(&A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A stencil of few values must take little room, and a periodic one must not lose its narrow band. */
static PetscErrorCode CheckCompactness(void)
{
  Packed packed;
  Mat    A;

  PetscFunctionBeginUser;
  PetscCall(BuildMatrix(&(Recipe){PERIODIC, FEW, 20000, 5}, &A));
  PetscCall(
      PackedCreate(A, (PackedOptions){.kernels = KernelsFind(MFNART_KERNELS_AUTO), .force = PETSC_FALSE}, &packed));
  Expect(packed && packed->sliced.strips.used < 1000);
  Expect(BandOf(&packed->sliced) <= 9 && packed->depth >= 8);
  PetscCall(PackedDestroy(&packed));
  PetscCall(MatDestroy(&A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The entry replaces a stored zero, which the slices before it have left out. */
static PetscErrorCode CheckNotFinite(PetscReal bad)
{
  const PetscInt row = 2001;
  PetscReal      box[4], norm;
  PetscInt       first, end;
  Vec            x, y;
  Mat            A;

  PetscFunctionBeginUser;
  PetscCall(BuildMatrix(&(Recipe){STENCIL, SOME_ZERO, 4000, 6}, &A));
  PetscCall(MatGetOwnershipRange(A, &first, &end));
  PetscCall(MatSetValue(A, row, row + 1, bad, INSERT_VALUES));
  PetscCall(MatAssemblyBegin(A, MAT_FINAL_ASSEMBLY));
  PetscCall(MatAssemblyEnd(A, MAT_FINAL_ASSEMBLY));
  PetscCall(EntriesGershgorinBox(A, 1, box));
  Expect(PetscIsInfReal(box[0]) == (first <= row && row < end));
  PetscCall(MatCreateVecs(A, &x, &y));
  PetscCall(VecSet(x, 1));
  for (MFNARTKernels id = MFNART_KERNELS_PORTABLE; id <= MFNART_KERNELS_AVX512; id++) {
    Packed packed;

    if (!KernelsFind(id)) continue;
    PetscCall(PackedCreate(A, (PackedOptions){.kernels = KernelsFind(id), .force = PETSC_TRUE}, &packed));
    PetscCall(PackedMult(packed, x, y));
    PetscCall(VecNorm(y, NORM_1, &norm));
    Expect(PetscIsInfOrNanReal(norm));
    PetscCall(PackedDestroy(&packed));
  }
  PetscCall(VecDestroy(&x));
  PetscCall(VecDestroy(&y));
  PetscCall(MatDestroy(&A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A band too large for the cache gains from sweeps even if its rows are too ragged to pack. */
static PetscErrorCode CheckLargeRaggedBand(void)
{
  PetscReal error;
  Packed    packed;
  Vec       x, y;
  Mat       A;

  PetscFunctionBeginUser;
  PetscCall(BuildMatrix(&(Recipe){RAGGED, VARIED, 220000, 5}, &A));
  PetscCall(
      PackedCreate(A, (PackedOptions){.kernels = KernelsFind(MFNART_KERNELS_AUTO), .force = PETSC_FALSE}, &packed));
  Expect(packed && packed->sweepsOnly);
  PetscCall(MatCreateVecs(A, &x, &y));
  PetscCall(VecSet(x, 1));
  PetscCall(PackedMult(packed, x, y));
  PetscCall(VecScale(y, -1));
  PetscCall(MatMultAdd(A, x, y, y));
  PetscCall(VecNorm(y, NORM_INFINITY, &error));
  Expect(error < 1e-13);
  PetscCall(PackedDestroy(&packed));
  PetscCall(VecDestroy(&x));
  PetscCall(VecDestroy(&y));
  PetscCall(MatDestroy(&A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv)
{
  PetscFunctionBeginUser;
  PetscCall(PetscInitialize(&argc, &argv, NULL, help));
  for (PetscInt seed = 0; seed < STRUCTURES * FILLINGS; seed++)
    PetscCall(CheckPasses(&(Recipe){seed % STRUCTURES, seed % FILLINGS, 1 + 3 * seed, seed}));
  PetscCall(CheckWhatIsPacked());
  PetscCall(CheckCompactness());
  PetscCall(CheckLargeRaggedBand());
  PetscCall(CheckNotFinite((PetscReal)NAN));
  PetscCall(CheckNotFinite((PetscReal)INFINITY));
  PetscCall(PetscPrintf(PETSC_COMM_WORLD, "Boxes, fingerprints and choices are right\n"));
  PetscCall(PetscFinalize());
  return 0;
}

/*TEST

   test:
      suffix: all
      nsize: {{1 3}}

TEST*/
