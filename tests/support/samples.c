#include "samples.h"
#include "draw.h"
#include "sys/compat.h"

PetscErrorCode SampleCreate(MPI_Comm comm, PetscInt n, PetscInt row_length, Mat *A)
{
  PetscInt rows = PETSC_DECIDE;

  PetscFunctionBeginUser;
  PetscCall(PetscSplitOwnership(comm, &rows, &n));
  PetscCall(
      MatCreateAIJ(comm, rows, rows, n, n, PetscMin(row_length, rows), NULL, PetscMin(row_length, n - rows), NULL, A));
  PetscCall(MatSetOption(*A, MAT_NEW_NONZERO_ALLOCATION_ERR, PETSC_FALSE));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SampleAdd(Mat A, PetscInt row, PetscInt column, PetscScalar value)
{
  PetscInt start, end;

  PetscFunctionBeginUser;
  PetscCall(MatGetOwnershipRange(A, &start, &end));
  if (row >= start && row < end && value != 0) PetscCall(MatSetValues(A, 1, &row, 1, &column, &value, ADD_VALUES));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SampleAssemble(Mat A)
{
  PetscFunctionBeginUser;
  PetscCall(MatAssemblyBegin(A, MAT_FINAL_ASSEMBLY));
  PetscCall(MatAssemblyEnd(A, MAT_FINAL_ASSEMBLY));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SampleAddTridiagonal(Mat A, PetscInt first, PetscInt n, PetscScalar lower, PetscScalar diagonal,
                                    PetscScalar upper)
{
  PetscFunctionBeginUser;
  for (PetscInt i = first; i < first + n; i++) {
    if (i > first) PetscCall(SampleAdd(A, i, i - 1, lower));
    PetscCall(SampleAdd(A, i, i, diagonal));
    if (i < first + n - 1) PetscCall(SampleAdd(A, i, i + 1, upper));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SampleAddRotation(Mat A, PetscInt first, PetscReal decay, PetscReal frequency)
{
  return SampleAddTridiagonal(A, first, 2, frequency, decay, -frequency);
}

PetscErrorCode SampleTridiagonal(PetscInt n, PetscScalar lower, PetscScalar diagonal, PetscScalar upper, Mat *A)
{
  PetscFunctionBeginUser;
  PetscCall(SampleCreate(PETSC_COMM_WORLD, n, 3, A));
  PetscCall(SampleAddTridiagonal(*A, 0, n, lower, diagonal, upper));
  PetscCall(SampleAssemble(*A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SampleLaplacian(PetscInt n, PetscScalar scale, Mat *A)
{
  return SampleTridiagonal(n, scale, -2 * scale, scale, A);
}

PetscErrorCode SampleConvectionDiffusion(PetscInt m, PetscReal speed, Mat *A)
{
  PetscFunctionBeginUser;
  PetscCall(SampleCreate(PETSC_COMM_WORLD, m * m, 5, A));
  for (PetscInt line = 0; line < m; line++)
    PetscCall(SampleAddTridiagonal(*A, line * m, m, 1 + speed / 2, -4, 1 - speed / 2));
  for (PetscInt i = m; i < m * m; i++) {
    PetscCall(SampleAdd(*A, i, i - m, 1 + speed / 4));
    PetscCall(SampleAdd(*A, i - m, i, 1 - speed / 4));
  }
  PetscCall(SampleAssemble(*A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode AddEdge(Mat A, PetscInt i, PetscInt j, Draw *draw)
{
  const PetscReal weight = DrawUniform(draw, 0.5, 1.5);

  PetscFunctionBeginUser;
  PetscCall(SampleAdd(A, i, j, weight));
  PetscCall(SampleAdd(A, j, i, weight));
  PetscCall(SampleAdd(A, i, i, -weight));
  PetscCall(SampleAdd(A, j, j, -weight));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SampleUnstructuredMesh(PetscInt m, Mat *A)
{
  Draw      draw = DrawStart(0, m);
  PetscInt *number;

  PetscFunctionBeginUser;
  PetscCall(PetscCalloc1(m * m, &number));
  for (PetscInt i = 0; i < m * m; i++) {
    const PetscInt j = DrawIndex(&draw, i + 1);

    number[i] = number[j];
    number[j] = i;
  }
  PetscCall(SampleCreate(PETSC_COMM_WORLD, m * m, 9, A));
  for (PetscInt i = 0; i < m * m; i++) {
    const int      right = i % m + 1 < m, above = i + m < m * m;
    const PetscInt flip = DrawIndex(&draw, 2);

    if (right) PetscCall(AddEdge(*A, number[i], number[i + 1], &draw));
    if (above) PetscCall(AddEdge(*A, number[i], number[i + m], &draw));
    if (right && above) PetscCall(AddEdge(*A, number[i + flip], number[i + m + 1 - flip], &draw));
  }
  PetscCall(PetscFree(number));
  PetscCall(SampleAssemble(*A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode MultiplyByContext(Mat shell, Vec x, Vec y)
{
  Mat A;

  PetscFunctionBeginUser;
  PetscCall(MatShellGetContext(shell, (void *)&A));
  PetscCall(MatMult(A, x, y));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SampleShell(Mat A, Mat *shell)
{
  PetscInt rows, n;

  PetscFunctionBeginUser;
  PetscCall(MatGetLocalSize(A, &rows, NULL));
  PetscCall(MatGetSize(A, &n, NULL));
  PetscCall(MatCreateShell(PetscObjectComm((PetscObject)A), rows, rows, n, n, A, shell));
  PetscCall(MatShellSetOperation(*shell, MATOP_MULT, (MatOperationPointer)MultiplyByContext));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SampleRough(Vec v, PetscInt phase, PetscReal offset)
{
  PetscInt     start, end;
  PetscScalar *entries;

  PetscFunctionBeginUser;
  PetscCall(VecGetOwnershipRange(v, &start, &end));
  PetscCall(VecGetArray(v, &entries));
  for (PetscInt i = start; i < end; i++)
    entries[i - start] = PetscSinReal(PetscSqr((PetscReal)(i + 1 + phase))) + offset;
  PetscCall(VecRestoreArray(v, &entries));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SampleFill(Vec v, const PetscScalar values[])
{
  PetscInt     start, end;
  PetscScalar *entries;

  PetscFunctionBeginUser;
  PetscCall(VecGetOwnershipRange(v, &start, &end));
  PetscCall(VecGetArray(v, &entries));
  for (PetscInt i = start; i < end; i++) entries[i - start] = values[i];
  PetscCall(VecRestoreArray(v, &entries));
  PetscFunctionReturn(PETSC_SUCCESS);
}
