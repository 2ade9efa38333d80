static const char help[] = "Checks packed copies of transposes and of other types than AIJ, and solves with them.\n";

#include <petsc/private/petscimpl.h>
#include "support.h"

/* The transposed products come from a dense matrix, since SELL's own err where the rows are no multiple of 8. */
static PetscErrorCode MultiplyTransposed(Mat A, Vec x, Vec y)
{
  Mat dense;

  PetscFunctionBeginUser;
  PetscCall(MatComputeOperator(A, MATDENSE, &dense));
  PetscCall(MatMultTranspose(dense, x, y));
  PetscCall(MatDestroy(&dense));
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

/* x = exp(A) b or its transpose, by as many terms of Taylor's series as these small entries need. */
static PetscErrorCode SumSeries(Mat A, PetscBool transpose, Vec b, Vec x)
{
  Vec term, product;
  Mat dense;

  PetscFunctionBeginUser;
  PetscCall(MatComputeOperator(A, MATDENSE, &dense));
  PetscCall(VecDuplicate(b, &term));
  PetscCall(VecDuplicate(b, &product));
  PetscCall(VecCopy(b, term));
  PetscCall(VecCopy(b, x));
  for (int k = 1; k < 50; k++) {
    PetscCall((transpose ? MatMultTranspose : MatMult)(dense, term, product));
    PetscCall(VecAXPBY(term, (PetscReal)1 / k, 0, product));
    PetscCall(VecAXPY(x, 1, term));
  }
  PetscCall(VecDestroy(&term));
  PetscCall(VecDestroy(&product));
  PetscCall(MatDestroy(&dense));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* One solver takes both directions in turn, on packed copies, and must notice when part changes. */
static PetscErrorCode CheckSolves(Mat A, Mat part, MFNARTPack pack)
{
  PetscReal error, size;
  Vec       b, x, expected;
  MFN       mfn;
  FN        fn;

  PetscFunctionBeginUser;
  PetscCall(DrawVector(A, 2, &b));
  PetscCall(MatCreateVecs(A, &x, &expected));
  PetscCall(MFNCreate(PETSC_COMM_WORLD, &mfn));
  PetscCall(MFNSetType(mfn, MFNART));
  PetscCall(MFNSetOperator(mfn, A));
  PetscCall(MFNGetFN(mfn, &fn));
  PetscCall(FNSetType(fn, FNEXP));
  PetscCall(MFNSetTolerances(mfn, 1e-10, PETSC_DEFAULT));
  PetscCall(MFNARTSetPack(mfn, pack));
  for (int round = 0; round < 4; round++) {
    if (round == 2) PetscCall(MatScale(part, 0.5));
    PetscCall((round % 2 ? MFNSolveTranspose : MFNSolve)(mfn, b, x));
    PetscCall(SumSeries(A, (PetscBool)(round % 2), b, expected));
    PetscCall(VecAXPY(x, -1, expected));
    PetscCall(VecNorm(x, NORM_2, &error));
    PetscCall(VecNorm(expected, NORM_2, &size));
    Expect(error <= 1e-8 * size);
  }
  PetscCall(MFNDestroy(&mfn));
  PetscCall(VecDestroy(&b));
  PetscCall(VecDestroy(&x));
  PetscCall(VecDestroy(&expected));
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
  PetscCall(MatSetOption(A, MAT_NEW_NONZERO_LOCATIONS, PETSC_FALSE)); /* which must not keep entries out of a copy */
  PetscCall(CheckCopies(A, A));
  PetscCall(CheckSolves(A, A, MFNART_PACK_ALWAYS));
  if (!strcmp(type, MATSELL)) PetscCall(CheckSolves(A, A, MFNART_PACK_AUTO));
  PetscCall(MatSetOperation(A, MATOP_MULT, (void (*)(void))CopyInstead));
  PetscCall(ExpectRefused(A));
  PetscCall(MatDestroy(&A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* SBAIJ then mirrors with conjugation. */
static PetscErrorCode CheckHermitian(Mat aij)
{
  Mat    hermitian, A;
  Packed packed;

  PetscFunctionBeginUser;
  PetscCall(MatHermitianTranspose(aij, MAT_INITIAL_MATRIX, &hermitian));
  PetscCall(MatAXPY(hermitian, 1, aij, DIFFERENT_NONZERO_PATTERN));
  PetscCall(MatSetOption(hermitian, MAT_NEW_NONZERO_ALLOCATION_ERR, PETSC_FALSE));
  PetscCall(MatShift(hermitian, 1)); /* PETSc converts only matrices with a full diagonal */
  PetscCall(MatSetOption(hermitian, MAT_HERMITIAN, PETSC_TRUE));
  PetscCall(MatConvert(hermitian, MATSBAIJ, MAT_INITIAL_MATRIX, &A));
  PetscCall(MatSetOption(A, MAT_HERMITIAN, PETSC_TRUE));
  PetscCall(PackedCreate(A, (PackedOptions){.kernels = KernelsFind(MFNART_KERNELS_AUTO)}, &packed));
  PetscCall(CheckProduct(hermitian, packed));
  PetscCall(PackedDestroy(&packed));
  PetscCall(MatDestroy(&A));
  PetscCall(MatDestroy(&hermitian));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckNest(Mat aij, Mat symmetric)
{
  Mat blocks[4] = {NULL, aij, symmetric, symmetric}, A;

  PetscFunctionBeginUser;
  PetscCall(MatCreateNest(PETSC_COMM_WORLD, 2, NULL, 2, NULL, blocks, &A));
  PetscCall(CheckCopies(A, aij));
  PetscCall(CheckSolves(A, aij, MFNART_PACK_ALWAYS));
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
  PetscCall(SlepcInitialize(&argc, &argv, NULL, help));
  PetscCall(MFNARTInitializePackage());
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
    PetscCall(CheckHermitian(A));
    PetscCall(CheckNest(A, symmetric));
    PetscCall(MatDestroy(&A));
    PetscCall(MatDestroy(&symmetric));
  }
  PetscCall(PetscPrintf(PETSC_COMM_WORLD, "Copies of all types agree with MatMult()\n"));
  PetscCall(SlepcFinalize());
  return 0;
}

/*TEST

   test:
      suffix: all
      nsize: {{1 3}}

TEST*/
