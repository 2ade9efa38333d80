static const char help[] = "Checks packed copies of transposes and of other types than AIJ against MatMult().\n";

#include <petsc/private/petscimpl.h>
#include "support.h"

/* From products with unit vectors, since MatMultTranspose() of SELL errs where the rows are no multiple of 8. */
static PetscErrorCode MultiplyTransposed(Mat A, Vec x, Vec y)
{
  PetscInt size, first, end;
  Vec      unit, column;

  PetscFunctionBeginUser;
  PetscCall(MatCreateVecs(A, &unit, &column));
  PetscCall(VecGetSize(x, &size));
  PetscCall(VecGetOwnershipRange(x, &first, &end));
  for (PetscInt j = 0; j < size; j++) {
    PetscScalar *entries, dot;

    PetscCall(VecGetArrayWrite(unit, &entries));
    for (PetscInt i = first; i < end; i++) entries[i - first] = i == j;
    PetscCall(VecRestoreArrayWrite(unit, &entries));
    PetscCall(MatMult(A, unit, column));
    PetscCall(VecTDot(column, x, &dot));
    PetscCall(VecAXPY(y, dot, unit));
  }
  PetscCall(VecDestroy(&unit));
  PetscCall(VecDestroy(&column));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckProduct(Mat A, Packed packed)
{
  PetscReal size, error;
  Vec       x, y, expected;

  PetscFunctionBeginUser;
  Expect(packed);
  PetscCall(DrawVector(A, 1, &x));
  PetscCall(MatCreateVecs(A, &y, &expected));
  PetscCall(VecSet(expected, 0));
  PetscCall((packed->options.transpose ? MultiplyTransposed : MatMult)(A, x, expected));
  PetscCall(MultiplyPacked(packed, x, y));
  PetscCall(VecAXPY(y, -1, expected));
  PetscCall(VecNorm(y, NORM_2, &error));
  PetscCall(VecNorm(expected, NORM_2, &size));
  Expect(size > 0 && error <= 1e-14 * size);
  PetscCall(VecDestroy(&x));
  PetscCall(VecDestroy(&y));
  PetscCall(VecDestroy(&expected));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Also after part, which is A or one of its blocks, has changed. */
static PetscErrorCode CheckCopies(Mat A, Mat part)
{
  PackedOptions options = {.kernels = KernelsFind(MFNART_KERNELS_AUTO), .may_renumber = PETSC_TRUE};

  PetscFunctionBeginUser;
  for (int transpose = 0; transpose < 2; transpose++) {
    uint64_t         before, again, after;
    PetscObjectState states[2];
    Packed           packed;

    options.transpose = (PetscBool)transpose;
    PetscCall(PackedFingerprint(A, &before));
    PetscCall(PetscObjectStateGet((PetscObject)A, &states[0]));
    PetscCall(PackedCreate(A, options, &packed));
    PetscCall(PetscObjectStateGet((PetscObject)A, &states[1]));
    Expect(states[0] == states[1]);
    PetscCall(CheckProduct(A, packed));
    PetscCall(PackedFingerprint(A, &again));
    PetscCall(MatScale(part, 1 + 1e-10));
    PetscCall(PackedFingerprint(A, &after));
    Expect(before == again && before != after);
    PetscCall(PackedRefresh(&packed));
    PetscCall(CheckProduct(A, packed));
    PetscCall(PackedDestroy(&packed));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CopyInstead(Mat A PETSC_UNUSED, Vec x, Vec y)
{
  return VecCopy(x, y);
}

static PetscErrorCode ExpectRefused(Mat A)
{
  Packed packed;

  PetscFunctionBeginUser;
  PetscCall(PackedCreate(A, (PackedOptions){.kernels = KernelsFind(MFNART_KERNELS_AUTO)}, &packed));
  Expect(!packed);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckType(Mat aij, MatType type, PetscInt block_size)
{
  PetscInt first, end;
  Mat      A;

  PetscFunctionBeginUser;
  PetscCall(MatGetOwnershipRange(aij, &first, &end));
  PetscCall(MatCreate(PETSC_COMM_WORLD, &A));
  PetscCall(MatSetSizes(A, end - first, end - first, PETSC_DECIDE, PETSC_DECIDE));
  PetscCall(MatSetBlockSize(A, block_size));
  PetscCall(MatSetType(A, type));
  PetscCall(MatSeqSELLSetPreallocation(A, USUAL_ROW, NULL)); /* growing one spoils it in PETSc 3.18 */
  PetscCall(MatMPISELLSetPreallocation(A, USUAL_ROW, NULL, USUAL_ROW, NULL));
  PetscCall(MatSetUp(A));
  PetscCall(MatSetOption(A, MAT_NEW_NONZERO_ALLOCATION_ERR, PETSC_FALSE));
  if (!strcmp(type, MATSBAIJ)) PetscCall(MatSetOption(A, MAT_IGNORE_LOWER_TRIANGULAR, PETSC_TRUE));
  for (PetscInt row = first; row < end; row++) {
    const PetscScalar *values;
    const PetscInt    *columns;
    PetscInt           count;

    PetscCall(MatGetRow(aij, row, &count, &columns, &values));
    PetscCall(MatSetValues(A, 1, &row, count, columns, values, INSERT_VALUES));
    PetscCall(MatRestoreRow(aij, row, &count, &columns, &values));
  }
  PetscCall(MatAssemblyBegin(A, MAT_FINAL_ASSEMBLY));
  PetscCall(MatAssemblyEnd(A, MAT_FINAL_ASSEMBLY));
  PetscCall(CheckCopies(A, A));
  PetscCall(MatSetOperation(A, MATOP_MULT, (void (*)(void))CopyInstead));
  PetscCall(ExpectRefused(A));
  PetscCall(MatDestroy(&A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckNest(Mat aij, Mat symmetric)
{
  Mat blocks[4] = {NULL, aij, symmetric, symmetric}, A;

  PetscFunctionBeginUser;
  PetscCall(MatCreateNest(PETSC_COMM_WORLD, 2, NULL, 2, NULL, blocks, &A));
  PetscCall(CheckCopies(A, aij));
  PetscCall(MatDestroy(&A));
  PetscCall(MatCreateTranspose(aij, &blocks[0]));
  PetscCall(MatCreateNest(PETSC_COMM_WORLD, 2, NULL, 2, NULL, blocks, &A));
  PetscCall(ExpectRefused(A));
  PetscCall(MatDestroy(&A));
  PetscCall(MatDestroy(&blocks[0]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv)
{
  const Structure structures[] = {STENCIL, SCATTERED};

  PetscFunctionBeginUser;
  PetscCall(PetscInitialize(&argc, &argv, NULL, help));
  for (size_t k = 0; k < PETSC_STATIC_ARRAY_LENGTH(structures); k++) {
    Mat A, symmetric;

    /* On up to three ranks, each gets a multiple of 3 rows. */
    PetscCall(BuildMatrix(&(Recipe){structures[k], MIXED, 81, 5}, &A));
    PetscCall(MatTranspose(A, MAT_INITIAL_MATRIX, &symmetric));
    PetscCall(MatAXPY(symmetric, 1, A, DIFFERENT_NONZERO_PATTERN));
    PetscCall(CheckType(A, MATAIJ, 1));
    PetscCall(CheckType(A, MATAIJPERM, 1));
    PetscCall(CheckType(A, MATSELL, 1));
    for (PetscInt block_size = 1; block_size <= 3; block_size += 2) {
      PetscCall(CheckType(A, MATBAIJ, block_size));
      PetscCall(CheckType(symmetric, MATSBAIJ, block_size));
    }
    PetscCall(CheckNest(A, symmetric));
    PetscCall(MatDestroy(&A));
    PetscCall(MatDestroy(&symmetric));
  }
  PetscCall(PetscPrintf(PETSC_COMM_WORLD, "Copies of all types agree with MatMult()\n"));
  PetscCall(PetscFinalize());
  return 0;
}

/*TEST

   test:
      suffix: all
      nsize: {{1 3}}

TEST*/
