#include "packed/distributed.h"

/* Older releases of PETSc do not declare it, and export it only in some builds. */
extern PetscErrorCode MatMPISELLGetSeqSELL(Mat, Mat *, Mat *, const PetscInt *[]) __attribute__((weak));

PetscBool DistributedCanReadSell(void)
{
  return (PetscBool)(MatMPISELLGetSeqSELL != NULL);
}

static PetscErrorCode GetLengths(Mat block, PetscInt rows, PetscInt lengths[])
{
  PetscFunctionBegin;
  for (PetscInt i = 0, count; i < rows; i++) {
    PetscCall(MatGetRow(block, i, &count, NULL, NULL));
    lengths[i] = count;
    PetscCall(MatRestoreRow(block, i, &count, NULL, NULL));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Inserts a sequential block of this rank's rows. Its columns are ghost_columns or, if that is NULL, the rank's own. */
static PetscErrorCode InsertBlock(Mat block, const PetscInt ghost_columns[], Mat aij)
{
  PetscInt first, end, width, *global;

  PetscFunctionBegin;
  PetscCall(MatGetOwnershipRange(aij, &first, &end));
  PetscCall(MatGetSize(block, NULL, &width));
  PetscCall(PetscMalloc1(width, &global));
  for (PetscInt row = first, count; row < end; row++) {
    const PetscInt    *columns;
    const PetscScalar *values;

    PetscCall(MatGetRow(block, row - first, &count, &columns, &values));
    for (PetscInt k = 0; k < count; k++) global[k] = ghost_columns ? ghost_columns[columns[k]] : first + columns[k];
    PetscCall(MatSetValues(aij, 1, &row, count, global, values, INSERT_VALUES));
    PetscCall(MatRestoreRow(block, row - first, &count, &columns, &values));
  }
  PetscCall(PetscFree(global));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CreateLike(Mat A, const PetscInt own[], const PetscInt coupling[], Mat *aij)
{
  PetscInt rows;

  PetscFunctionBegin;
  PetscCall(MatGetLocalSize(A, &rows, NULL));
  PetscCall(MatCreate(PetscObjectComm((PetscObject)A), aij));
  PetscCall(MatSetSizes(*aij, rows, rows, PETSC_DETERMINE, PETSC_DETERMINE));
  PetscCall(MatSetType(*aij, MATMPIAIJ));
  PetscCall(MatMPIAIJSetPreallocation(*aij, 0, own, 0, coupling));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode DistributedConvertSell(Mat A, Mat *aij)
{
  const PetscInt *ghost_columns;
  PetscInt        rows, *lengths[2];
  Mat             blocks[2];

  PetscFunctionBegin;
  PetscCheck(MatMPISELLGetSeqSELL, PETSC_COMM_SELF, PETSC_ERR_SUP,
             "This PETSc cannot give the rows of a distributed SELL matrix");
  PetscCall(MatMPISELLGetSeqSELL(A, &blocks[0], &blocks[1], &ghost_columns));
  PetscCall(MatGetLocalSize(A, &rows, NULL));
  PetscCall(PetscMalloc2(rows, &lengths[0], rows, &lengths[1]));
  for (int b = 0; b < 2; b++) PetscCall(GetLengths(blocks[b], rows, lengths[b]));
  PetscCall(CreateLike(A, lengths[0], lengths[1], aij));
  PetscCall(PetscFree2(lengths[0], lengths[1]));
  for (int b = 0; b < 2; b++) PetscCall(InsertBlock(blocks[b], b ? ghost_columns : NULL, *aij));
  PetscCall(MatAssemblyBegin(*aij, MAT_FINAL_ASSEMBLY));
  PetscCall(MatAssemblyEnd(*aij, MAT_FINAL_ASSEMBLY));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The entries of each row in other ranks' columns: those that it stores, and those that are stored as their mirror. */
static PetscErrorCode CountCoupling(Mat A, PetscInt lengths[])
{
  const PetscScalar *mirrored;
  PetscInt           first, end;
  Vec                counts;

  PetscFunctionBegin;
  PetscCall(MatGetOwnershipRange(A, &first, &end));
  PetscCall(VecCreateMPI(PetscObjectComm((PetscObject)A), end - first, PETSC_DETERMINE, &counts));
  for (PetscInt row = first, count; row < end; row++) {
    const PetscInt *columns;

    PetscCall(MatGetRow(A, row, &count, &columns, NULL));
    lengths[row - first] = 0;
    for (PetscInt k = 0; k < count; k++) {
      if (columns[k] < end) continue;
      lengths[row - first]++;
      PetscCall(VecSetValue(counts, columns[k], 1, ADD_VALUES));
    }
    PetscCall(MatRestoreRow(A, row, &count, &columns, NULL));
  }
  PetscCall(VecAssemblyBegin(counts));
  PetscCall(VecAssemblyEnd(counts));
  PetscCall(VecGetArrayRead(counts, &mirrored));
  for (PetscInt i = 0; i < end - first; i++) lengths[i] += (PetscInt)PetscRealPart(mirrored[i]);
  PetscCall(VecRestoreArrayRead(counts, &mirrored));
  PetscCall(VecDestroy(&counts));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode InsertCoupling(Mat A, const PetscInt lengths[], Mat aij)
{
  PetscBool known, hermitian = PETSC_FALSE;
  PetscInt  first, end;

  PetscFunctionBegin;
  PetscCall(MatIsHermitianKnown(A, &known, &hermitian));
  PetscCall(MatGetOwnershipRange(A, &first, &end));
  for (PetscInt row = first, count; row < end; row++) {
    const PetscInt    *columns;
    const PetscScalar *values;

    if (!lengths[row - first]) continue;
    PetscCall(MatGetRow(A, row, &count, &columns, &values));
    for (PetscInt k = 0; k < count; k++) {
      if (columns[k] < end) continue;
      PetscCall(MatSetValue(aij, row, columns[k], values[k], INSERT_VALUES));
      PetscCall(
          MatSetValue(aij, columns[k], row, known && hermitian ? PetscConj(values[k]) : values[k], INSERT_VALUES));
    }
    PetscCall(MatRestoreRow(A, row, &count, &columns, &values));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The rank's own block is a symmetric matrix by itself, so only the coupling has to be mirrored entry by entry. */
PetscErrorCode DistributedConvertSbaij(Mat A, Mat *aij)
{
  PetscInt rows, *own_lengths, *coupling_lengths;
  Mat      triangle, own;

  PetscFunctionBegin;
  PetscCall(MatGetLocalSize(A, &rows, NULL));
  PetscCall(MatGetDiagonalBlock(A, &triangle));
  PetscCall(MatConvert(triangle, MATSEQAIJ, MAT_INITIAL_MATRIX, &own));
  PetscCall(PetscMalloc2(rows, &own_lengths, rows, &coupling_lengths));
  PetscCall(GetLengths(own, rows, own_lengths));
  PetscCall(MatGetRowUpperTriangular(A));
  PetscCall(CountCoupling(A, coupling_lengths));
  PetscCall(CreateLike(A, own_lengths, coupling_lengths, aij));
  PetscCall(InsertBlock(own, NULL, *aij));
  PetscCall(MatDestroy(&own));
  PetscCall(InsertCoupling(A, coupling_lengths, *aij));
  PetscCall(MatRestoreRowUpperTriangular(A));
  PetscCall(PetscFree2(own_lengths, coupling_lengths));
  PetscCall(MatAssemblyBegin(*aij, MAT_FINAL_ASSEMBLY));
  PetscCall(MatAssemblyEnd(*aij, MAT_FINAL_ASSEMBLY));
  PetscFunctionReturn(PETSC_SUCCESS);
}
