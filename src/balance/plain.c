/* Rows are copied one by one. MatConvert() reassembles some of the caller's types, and keeps parts of others. */
#include "balance/plain.h"
#include "kernels/entries.h"

/* Far above the rounding of any row's sum, and far below what a product that was replaced for a reason changes. */
static const PetscReal SAME_SUM = 1e-10;

static PetscErrorCode CreateWithRoom(Mat A, Mat *plain)
{
  PetscInt first, end, *own, *other;

  PetscFunctionBegin;
  PetscCall(MatGetOwnershipRange(A, &first, &end));
  PetscCall(PetscCalloc2(end - first, &own, end - first, &other));
  for (PetscInt row = first, count; row < end; row++) {
    const PetscInt *columns;

    PetscCall(MatGetRow(A, row, &count, &columns, NULL));
    for (PetscInt k = 0; k < count; k++) (columns[k] >= first && columns[k] < end ? own : other)[row - first]++;
    PetscCall(MatRestoreRow(A, row, &count, &columns, NULL));
  }
  PetscCall(MatCreateAIJ(PetscObjectComm((PetscObject)A), end - first, end - first, PETSC_DETERMINE, PETSC_DETERMINE, 0,
                         own, 0, other, plain));
  PetscCall(PetscFree2(own, other));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A probe that no symmetry of a stencil cancels. */
static PetscReal Probe(PetscInt column)
{
  return 1 + (PetscReal)(column % 7) / 7;
}

static PetscErrorCode MultiplyProbe(Mat A, Vec *product)
{
  PetscScalar *values;
  PetscInt     first, end;
  Vec          probe;

  PetscFunctionBegin;
  PetscCall(MatCreateVecs(A, &probe, product));
  PetscCall(VecGetOwnershipRange(probe, &first, &end));
  PetscCall(VecGetArrayWrite(probe, &values));
  for (PetscInt i = first; i < end; i++) values[i - first] = Probe(i);
  PetscCall(VecRestoreArrayWrite(probe, &values));
  PetscCall(MatMult(A, probe, *product));
  PetscCall(VecDestroy(&probe));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Each row is checked against the product on its own scale, since their units may differ. */
static PetscErrorCode CopyRows(Mat source, Vec product, Mat *plain)
{
  const PetscScalar *expected;
  PetscInt           first, end;
  int                same = 1;

  PetscFunctionBegin;
  PetscCall(CreateWithRoom(source, plain));
  PetscCall(MatGetOwnershipRange(source, &first, &end));
  PetscCall(VecGetArrayRead(product, &expected));
  for (PetscInt row = first, count; row < end; row++) {
    const PetscInt    *columns;
    const PetscScalar *values;
    PetscScalar        sum  = 0;
    PetscReal          size = 0;

    PetscCall(MatGetRow(source, row, &count, &columns, &values));
    PetscCall(MatSetValues(*plain, 1, &row, count, columns, values, INSERT_VALUES));
    for (PetscInt k = 0; k < count; k++) {
      sum += values[k] * Probe(columns[k]);
      size += PetscAbsScalar(values[k]);
    }
    same &= PetscAbsScalar(sum - expected[row - first]) <= SAME_SUM * size;
    PetscCall(MatRestoreRow(source, row, &count, &columns, &values));
  }
  PetscCall(VecRestoreArrayRead(product, &expected));
  PetscCall(MatAssemblyBegin(*plain, MAT_FINAL_ASSEMBLY));
  PetscCall(MatAssemblyEnd(*plain, MAT_FINAL_ASSEMBLY));
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &same, 1, MPI_INT, MPI_MIN, PetscObjectComm((PetscObject)source)));
  if (!same) PetscCall(MatDestroy(plain));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PlainCreate(Mat A, Mat *plain)
{
  PetscBool is_plain, has_rows, aij_or_shell, triangle;
  Mat       whole = NULL;
  Vec       product;

  PetscFunctionBegin;
  *plain = NULL;
  if (!A) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(EntriesAvailable(A, &is_plain));
  if (is_plain) {
    *plain = A;
    PetscFunctionReturn(PetscObjectReference((PetscObject)A));
  }
  PetscCall(PetscObjectTypeCompareAny((PetscObject)A, &aij_or_shell, MATSEQAIJ, MATMPIAIJ, MATSHELL, ""));
  PetscCall(MatHasOperation(A, MATOP_GET_ROW, &has_rows));
  if (aij_or_shell || !has_rows) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscObjectTypeCompareAny((PetscObject)A, &triangle, MATSEQSBAIJ, MATMPISBAIJ, ""));
  if (triangle) PetscCall(MatConvert(A, MATAIJ, MAT_INITIAL_MATRIX, &whole));
  PetscCall(MultiplyProbe(A, &product));
  PetscCall(CopyRows(triangle ? whole : A, product, plain));
  PetscCall(VecDestroy(&product));
  PetscCall(MatDestroy(&whole));
  PetscFunctionReturn(PETSC_SUCCESS);
}
