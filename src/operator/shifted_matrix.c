#include "operator/shifted_matrix.h"

/* M - shift A from products alone. */
typedef struct {
  Mat         A, M;
  PetscScalar shift;
  Vec         work;
} Shifted;

static PetscErrorCode ShiftedApply(Mat shell, PetscErrorCode (*multiply)(Mat, Vec, Vec), Vec x, Vec y)
{
  Shifted *shifted;

  PetscFunctionBegin;
  PetscCall(MatShellGetContext(shell, &shifted));
  PetscCall(multiply(shifted->A, x, y));
  if (shifted->M) PetscCall(multiply(shifted->M, x, shifted->work));
  PetscCall(VecAYPX(y, -shifted->shift, shifted->M ? shifted->work : x));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ShiftedMult(Mat shell, Vec x, Vec y)
{
  return ShiftedApply(shell, MatMult, x, y);
}

static PetscErrorCode ShiftedMultTranspose(Mat shell, Vec x, Vec y)
{
  return ShiftedApply(shell, MatMultTranspose, x, y);
}

static PetscErrorCode ShiftedGetDiagonal(Mat shell, Vec diagonal)
{
  Shifted *shifted;

  PetscFunctionBegin;
  PetscCall(MatShellGetContext(shell, &shifted));
  PetscCall(MatGetDiagonal(shifted->A, diagonal));
  PetscCall(shifted->M ? MatGetDiagonal(shifted->M, shifted->work) : VecSet(shifted->work, 1));
  PetscCall(VecAYPX(diagonal, -shifted->shift, shifted->work));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ShiftedCreateVecs(Mat shell, Vec *right, Vec *left)
{
  Shifted *shifted;

  PetscFunctionBegin;
  PetscCall(MatShellGetContext(shell, &shifted));
  if (right) PetscCall(VecDuplicate(shifted->work, right));
  if (left) PetscCall(VecDuplicate(shifted->work, left));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ShiftedDestroy(Mat shell)
{
  Shifted *shifted;

  PetscFunctionBegin;
  PetscCall(MatShellGetContext(shell, &shifted));
  PetscCall(MatDestroy(&shifted->A));
  PetscCall(MatDestroy(&shifted->M));
  PetscCall(VecDestroy(&shifted->work));
  PetscCall(PetscFree(shifted));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ShiftedMatrixCreateShell(const Equation *equation, PetscScalar shift, Mat *shell)
{
  const PetscInt n = equation->workspace->n;
  Shifted       *shifted;

  PetscFunctionBegin;
  PetscCall(PetscNew(&shifted));
  *shifted = (Shifted){equation->A, equation->M, shift, NULL};
  PetscCall(PetscObjectReference((PetscObject)equation->A));
  PetscCall(PetscObjectReference((PetscObject)equation->M));
  PetscCall(VecDuplicate(equation->workspace->model, &shifted->work));
  PetscCall(MatCreateShell(equation->workspace->comm, n, n, PETSC_DETERMINE, PETSC_DETERMINE, shifted, shell));
  PetscCall(MatShellSetOperation(*shell, MATOP_MULT, (MatOperationPointer)ShiftedMult));
  PetscCall(MatShellSetOperation(*shell, MATOP_MULT_TRANSPOSE, (MatOperationPointer)ShiftedMultTranspose));
  PetscCall(MatShellSetOperation(*shell, MATOP_GET_DIAGONAL, (MatOperationPointer)ShiftedGetDiagonal));
  PetscCall(MatShellSetOperation(*shell, MATOP_CREATE_VECS, (MatOperationPointer)ShiftedCreateVecs));
  PetscCall(MatShellSetOperation(*shell, MATOP_DESTROY, (MatOperationPointer)ShiftedDestroy));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CreateIdentity(const Workspace *workspace, Mat *identity)
{
  PetscFunctionBegin;
  PetscCall(MatCreateAIJ(workspace->comm, workspace->n, workspace->n, PETSC_DETERMINE, PETSC_DETERMINE, 1, NULL, 0,
                         NULL, identity));
  PetscCall(MatAssemblyBegin(*identity, MAT_FINAL_ASSEMBLY));
  PetscCall(MatAssemblyEnd(*identity, MAT_FINAL_ASSEMBLY));
  PetscCall(MatShift(*identity, 1));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A sum, as MatShift() is very slow where A lacks a diagonal. */
PetscErrorCode ShiftedMatrixAssemble(const Equation *equation, Mat A, PetscScalar shift, Mat *shifted)
{
  PetscBool entries;
  Mat       M;

  PetscFunctionBegin;
  *shifted = NULL;
  PetscCall(MatrixHasEntries(A, &entries));
  if (entries && equation->M) PetscCall(MatrixHasEntries(equation->M, &entries));
  if (!entries) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(equation->M ? MatrixCopyToAIJ(equation->M, &M) : CreateIdentity(equation->workspace, &M));
  PetscCall(MatrixCopyToAIJ(A, shifted));
  PetscCall(MatScale(*shifted, -shift));
  PetscCall(MatAXPY(*shifted, 1, M, DIFFERENT_NONZERO_PATTERN));
  PetscCall(MatDestroy(&M));
  /* What was true of A need not be of this. */
  PetscCall(MatSetOption(*shifted, MAT_SPD, PETSC_FALSE));
  if (PetscDefined(USE_COMPLEX) || equation->M) PetscCall(MatSetOption(*shifted, MAT_HERMITIAN, PETSC_FALSE));
  if (equation->M) PetscCall(MatSetOption(*shifted, MAT_SYMMETRIC, PETSC_FALSE));
  PetscFunctionReturn(PETSC_SUCCESS);
}
