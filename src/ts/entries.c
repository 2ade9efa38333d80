/* Small sparse matrices, from the entries or the products of larger ones. A vector `chosen` is nonzero in the rows
   that are wanted; the other rows stay empty. */
#include "ts/stepper.h"

PetscErrorCode HasStoredEntries(Mat A, PetscBool *stored)
{
  PetscFunctionBegin;
  PetscCall(PetscObjectBaseTypeCompareAny((PetscObject)A, stored, MATSEQAIJ, MATMPIAIJ, MATSEQBAIJ, MATMPIBAIJ,
                                          MATSEQSBAIJ, MATMPISBAIJ, MATSEQDENSE, MATMPIDENSE, MATSEQSELL, MATMPISELL,
                                          ""));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode IsDiagonal(Mat A, PetscBool *diagonal)
{
  const PetscInt *columns;
  PetscInt        first, end, count;
  int             all = 1;

  PetscFunctionBegin;
  PetscCall(MatGetOwnershipRange(A, &first, &end));
  for (PetscInt i = first; i < end && all; i++) {
    PetscCall(MatGetRow(A, i, &count, &columns, NULL));
    all = count == 0 || (count == 1 && columns[0] == i);
    PetscCall(MatRestoreRow(A, i, &count, &columns, NULL));
  }
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &all, 1, MPI_INT, MPI_LAND, PetscObjectComm((PetscObject)A)));
  *diagonal = (PetscBool)all;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Moduli; 0 for an empty row. */
PetscErrorCode LargestInRows(Mat A, Vec largest)
{
  const PetscScalar *values;
  PetscScalar       *results;
  PetscInt           first, end, count;

  PetscFunctionBegin;
  PetscCall(MatGetOwnershipRange(A, &first, &end));
  PetscCall(VecGetArray(largest, &results));
  for (PetscInt i = first; i < end; i++) {
    PetscReal most = 0;

    PetscCall(MatGetRow(A, i, &count, NULL, &values));
    for (PetscInt k = 0; k < count; k++) most = PetscMax(most, PetscAbsScalar(values[k]));
    PetscCall(MatRestoreRow(A, i, &count, NULL, &values));
    results[i - first] = most;
  }
  PetscCall(VecRestoreArray(largest, &results));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ScaleRows(Mat A, Vec weights)
{
  PetscFunctionBegin;
  PetscCall(MatDiagonalScale(A, weights, NULL));
  PetscCall(MatSetOption(A, MAT_SYMMETRIC, PETSC_FALSE));
  PetscCall(MatSetOption(A, MAT_HERMITIAN, PETSC_FALSE));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* This rank's rows of a square matrix, which are added in order. */
typedef struct {
  MPI_Comm       comm;
  PetscInt       n, first;
  PetscInt      *starts;
  PetscSegBuffer columns, values;
} Builder;

static PetscErrorCode BuilderBegin(Vec like, Builder *builder)
{
  PetscFunctionBegin;
  builder->comm = PetscObjectComm((PetscObject)like);
  PetscCall(VecGetLocalSize(like, &builder->n));
  PetscCall(VecGetOwnershipRange(like, &builder->first, NULL));
  PetscCall(PetscCalloc1(builder->n + 1, &builder->starts));
  PetscCall(PetscSegBufferCreate(sizeof(PetscInt), builder->n + 1, &builder->columns));
  PetscCall(PetscSegBufferCreate(sizeof(PetscScalar), builder->n + 1, &builder->values));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode BuilderAdd(Builder *builder, PetscInt local_row, PetscInt column, PetscScalar value)
{
  PetscInt    *next_column;
  PetscScalar *next_value;

  PetscFunctionBegin;
  PetscCall(PetscSegBufferGet(builder->columns, 1, &next_column));
  PetscCall(PetscSegBufferGet(builder->values, 1, &next_value));
  *next_column = column;
  *next_value  = value;
  builder->starts[local_row + 1]++;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode BuilderEnd(Builder *builder, Mat *A)
{
  PetscInt    *columns;
  PetscScalar *values;

  PetscFunctionBegin;
  for (PetscInt i = 0; i < builder->n; i++) builder->starts[i + 1] += builder->starts[i];
  PetscCall(PetscSegBufferExtractInPlace(builder->columns, &columns));
  PetscCall(PetscSegBufferExtractInPlace(builder->values, &values));
  PetscCall(MatCreate(builder->comm, A));
  PetscCall(MatSetSizes(*A, builder->n, builder->n, PETSC_DETERMINE, PETSC_DETERMINE));
  PetscCall(MatSetType(*A, MATAIJ));
  PetscCall(MatSeqAIJSetPreallocationCSR(*A, builder->starts, columns, values));
  PetscCall(MatMPIAIJSetPreallocationCSR(*A, builder->starts, columns, values));
  PetscCall(PetscFree(builder->starts));
  PetscCall(PetscSegBufferDestroy(&builder->columns));
  PetscCall(PetscSegBufferDestroy(&builder->values));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Stores only the entries that are not zero. */
PetscErrorCode CreateDiagonal(Vec diagonal, Mat *A)
{
  const PetscScalar *values;
  Builder            builder;

  PetscFunctionBegin;
  PetscCall(BuilderBegin(diagonal, &builder));
  PetscCall(VecGetArrayRead(diagonal, &values));
  for (PetscInt i = 0; i < builder.n; i++)
    if (values[i] != 0) PetscCall(BuilderAdd(&builder, i, builder.first + i, values[i]));
  PetscCall(VecRestoreArrayRead(diagonal, &values));
  PetscCall(BuilderEnd(&builder, A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The entries that are not zero, since a stored zero causes fill in a factorisation. Or, as_pattern, a 1 for each that
   is stored. */
PetscErrorCode CopyRows(Mat A, Vec chosen, PetscBool as_pattern, Mat *copy)
{
  const PetscScalar *wanted, *values;
  const PetscInt    *columns;
  PetscInt           count;
  PetscBool          triangular;
  Mat                whole = NULL;
  Builder            builder;

  PetscFunctionBegin;
  PetscCall(PetscObjectTypeCompareAny((PetscObject)A, &triangular, MATSEQSBAIJ, MATMPISBAIJ, ""));
  if (triangular) PetscCall(MatConvert(A, MATAIJ, MAT_INITIAL_MATRIX, &whole));
  if (whole) A = whole;
  PetscCall(BuilderBegin(chosen, &builder));
  PetscCall(VecGetArrayRead(chosen, &wanted));
  for (PetscInt i = 0; i < builder.n; i++) {
    if (wanted[i] == 0) continue;
    PetscCall(MatGetRow(A, builder.first + i, &count, &columns, &values));
    for (PetscInt k = 0; k < count; k++)
      if (as_pattern || values[k] != 0) PetscCall(BuilderAdd(&builder, i, columns[k], as_pattern ? 1 : values[k]));
    PetscCall(MatRestoreRow(A, builder.first + i, &count, &columns, &values));
  }
  PetscCall(VecRestoreArrayRead(chosen, &wanted));
  PetscCall(BuilderEnd(&builder, copy));
  PetscCall(MatDestroy(&whole));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Ones in all columns. */
PetscErrorCode CreateFullRows(Vec chosen, Mat *pattern)
{
  const PetscScalar *wanted;
  PetscInt           size;
  Builder            builder;

  PetscFunctionBegin;
  PetscCall(VecGetSize(chosen, &size));
  PetscCall(BuilderBegin(chosen, &builder));
  PetscCall(VecGetArrayRead(chosen, &wanted));
  for (PetscInt i = 0; i < builder.n; i++)
    for (PetscInt j = 0; wanted[i] != 0 && j < size; j++) PetscCall(BuilderAdd(&builder, i, j, 1));
  PetscCall(VecRestoreArrayRead(chosen, &wanted));
  PetscCall(BuilderEnd(&builder, pattern));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* x is 1 in the columns of one colour or, if numbered, their index plus 1; else 0. */
static PetscErrorCode MarkColour(const ISColoringValue colours[], PetscInt colour, PetscBool numbered, Vec x)
{
  PetscScalar *values;
  PetscInt     first, end;

  PetscFunctionBegin;
  PetscCall(VecGetOwnershipRange(x, &first, &end));
  PetscCall(VecGetArray(x, &values));
  for (PetscInt i = first; i < end; i++)
    values[i - first] = colours[i - first] != colour ? 0 : numbered ? (PetscReal)(i + 1) : 1;
  PetscCall(VecRestoreArray(x, &values));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode StoreColour(Vec columns, Vec entries, Mat rows)
{
  const PetscScalar *numbers, *values;
  PetscInt           first, end;

  PetscFunctionBegin;
  PetscCall(MatGetOwnershipRange(rows, &first, &end));
  PetscCall(VecGetArrayRead(columns, &numbers));
  PetscCall(VecGetArrayRead(entries, &values));
  for (PetscInt i = first; i < end; i++) {
    const PetscInt column = (PetscInt)PetscRealPart(numbers[i - first]) - 1;

    if (column >= 0) PetscCall(MatSetValue(rows, i, column, values[i - first], INSERT_VALUES));
  }
  PetscCall(VecRestoreArrayRead(entries, &values));
  PetscCall(VecRestoreArrayRead(columns, &numbers));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The entries of A where the pattern has its ones. Columns that share no row have one colour, and one product gives
   the entries of them all (Curtis, Powell and Reid). */
PetscErrorCode RowsFromProducts(Mat A, Mat pattern, Mat *rows)
{
  MatColoring            method;
  ISColoring             colouring;
  const ISColoringValue *colours;
  PetscInt               count;
  Vec                    x, entries, columns;
  Mat                    padded, found;

  PetscFunctionBegin;
  /* PETSc 3.18's colouring can crash on a pattern with empty rows, so it is given a diagonal. */
  PetscCall(MatCreateVecs(A, &x, &entries));
  PetscCall(VecSet(x, 1));
  PetscCall(CreateDiagonal(x, &padded));
  PetscCall(MatAXPY(padded, 1, pattern, DIFFERENT_NONZERO_PATTERN));
  PetscCall(MatColoringCreate(padded, &method));
  PetscCall(MatColoringSetType(method, MATCOLORINGSL));
  PetscCall(MatColoringApply(method, &colouring));
  PetscCall(MatColoringDestroy(&method));
  PetscCall(MatDestroy(&padded));
  PetscCall(ISColoringGetColors(colouring, NULL, &count, &colours));
  PetscCall(MatDuplicate(pattern, MAT_DO_NOT_COPY_VALUES, &found));
  PetscCall(VecDuplicate(x, &columns));
  for (PetscInt colour = 0; colour < count; colour++) {
    PetscCall(MarkColour(colours, colour, PETSC_TRUE, x));
    PetscCall(MatMult(pattern, x, columns));
    PetscCall(MarkColour(colours, colour, PETSC_FALSE, x));
    PetscCall(MatMult(A, x, entries));
    PetscCall(StoreColour(columns, entries, found));
  }
  PetscCall(MatAssemblyBegin(found, MAT_FINAL_ASSEMBLY));
  PetscCall(MatAssemblyEnd(found, MAT_FINAL_ASSEMBLY));
  PetscCall(VecSet(x, 1));
  PetscCall(CopyRows(found, x, PETSC_FALSE, rows));
  PetscCall(MatDestroy(&found));
  PetscCall(VecDestroy(&x));
  PetscCall(VecDestroy(&entries));
  PetscCall(VecDestroy(&columns));
  PetscCall(ISColoringDestroy(&colouring));
  PetscFunctionReturn(PETSC_SUCCESS);
}
