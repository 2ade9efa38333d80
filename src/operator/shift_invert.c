#include "operator/shift_invert.h"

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

static PetscErrorCode CreateShiftedShell(const Operator *op, PetscScalar shift, Mat *shell)
{
  const PetscInt n = op->workspace->n;
  Shifted       *shifted;

  PetscFunctionBegin;
  PetscCall(PetscNew(&shifted));
  *shifted = (Shifted){op->A, op->M, shift, NULL};
  PetscCall(PetscObjectReference((PetscObject)op->A));
  PetscCall(PetscObjectReference((PetscObject)op->M));
  PetscCall(VecDuplicate(op->workspace->model, &shifted->work));
  PetscCall(MatCreateShell(op->workspace->comm, n, n, PETSC_DETERMINE, PETSC_DETERMINE, shifted, shell));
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

/* Leaves NULL if the entries of A or M cannot be had. A sum, as MatShift() is very slow where A lacks a diagonal. */
static PetscErrorCode AssembleShifted(const Operator *op, Mat A, PetscScalar shift, Mat *shifted)
{
  PetscBool entries;
  Mat       M;

  PetscFunctionBegin;
  *shifted = NULL;
  PetscCall(MatrixHasEntries(A, &entries));
  if (entries && op->M) PetscCall(MatrixHasEntries(op->M, &entries));
  if (!entries) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(op->M ? MatConvert(op->M, MATAIJ, MAT_INITIAL_MATRIX, &M) : CreateIdentity(op->workspace, &M));
  PetscCall(MatConvert(A, MATAIJ, MAT_INITIAL_MATRIX, shifted));
  PetscCall(MatScale(*shifted, -shift));
  PetscCall(MatAXPY(*shifted, 1, M, DIFFERENT_NONZERO_PATTERN));
  PetscCall(MatDestroy(&M));
  /* What was true of A need not be of this. */
  PetscCall(MatSetOption(*shifted, MAT_SPD, PETSC_FALSE));
  if (PetscDefined(USE_COMPLEX) || op->M) PetscCall(MatSetOption(*shifted, MAT_HERMITIAN, PETSC_FALSE));
  if (op->M) PetscCall(MatSetOption(*shifted, MAT_SYMMETRIC, PETSC_FALSE));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SetUpKSP(Inverse *inverse)
{
  const Operator *op = inverse->op;
  Mat             matrix, preconditioning = NULL;

  PetscFunctionBegin;
  PetscCall(AssembleShifted(op, op->A, inverse->shift, &matrix));
  if (!matrix) PetscCall(CreateShiftedShell(op, inverse->shift, &matrix));
  if (inverse->approximation) PetscCall(AssembleShifted(op, inverse->approximation, inverse->shift, &preconditioning));
  PetscCall(PetscObjectTypeCompare((PetscObject)op->A, MATMFFD, &inverse->solver.differenced));
  PetscCall(LinearSolverSetMatrices(&inverse->solver, matrix, preconditioning ? preconditioning : matrix));
  PetscCall(MatDestroy(&matrix));
  PetscCall(MatDestroy(&preconditioning));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode InversePrepare(Inverse *inverse, PetscReal wanted, PetscReal slack)
{
  const Operator   *op      = inverse->op;
  const PetscScalar present = inverse->shift / op->t;
  PetscBool         changed;

  PetscFunctionBegin;
  PetscCall(
      SnapshotsUpdate(op->workspace->comm, 1, &inverse->approximation, &inverse->approximation_snapshot, &changed));
  inverse->gamma = PetscRealPart(present);
  if (!changed && inverse->version == op->version && inverse->gamma * slack >= wanted &&
      inverse->gamma <= slack * wanted &&
      PetscAbsReal(PetscImaginaryPart(present)) <= 4 * PETSC_MACHINE_EPSILON * inverse->gamma)
    PetscFunctionReturn(PETSC_SUCCESS);
  inverse->gamma   = wanted;
  inverse->shift   = wanted * op->t;
  inverse->version = -1; /* in case of an error on the way */
  PetscCall(SetUpKSP(inverse));
  inverse->version = op->version;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode InverseReset(Inverse *inverse)
{
  PetscFunctionBegin;
  PetscCall(LinearSolverReset(&inverse->solver));
  inverse->shift = 0;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* I - gamma B is M^-1 (M - shift A), so the product with M comes before the solve, and after the transposed one. */
PetscErrorCode InverseApply(Inverse *inverse, PetscReal rtol, Vector *v, Vector *w)
{
  Operator          *op    = inverse->op;
  const SourceTerms *terms = &op->source_terms;
  Vector            *spare = NULL;
  Vec                rhs = v->vec, solution = w->vec;
  PetscScalar        weights[MOST_SOURCES];

  PetscFunctionBegin;
  if (op->M || terms->order) PetscCall(WorkspaceTake(op->workspace, &spare));
  if (terms->order) {
    rhs = op->M ? w->vec : spare->vec;
    SourceTermsInvert(terms, inverse->gamma, v->sources, w->sources);
    SourceTermsWeights(terms, w->sources, inverse->gamma, weights);
    PetscCall(VecCopy(v->vec, rhs));
    PetscCall(VectorsAdd(op->workspace, 1, terms->count, weights, terms->vectors, rhs));
  }
  if (op->M && op->transpose) solution = spare->vec;
  else if (op->M) {
    PetscCall(MatMult(op->M, rhs, spare->vec));
    rhs = spare->vec;
  }
  PetscCall(LinearSolverSolve(&inverse->solver, op->workspace, op->transpose, rtol, rhs, solution, op->failure));
  if (solution != w->vec) PetscCall(MatMultTranspose(op->M, solution, w->vec));
  VectorRelease(&spare);
  inverse->solves++;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode InverseStiffness(Inverse *inverse, const Vector *y, PetscReal *stiffness)
{
  const Operator *op = inverse->op;
  Vector         *diagonal, *mass = NULL;
  PetscBool       entries;

  PetscFunctionBegin;
  *stiffness = 0;
  PetscCall(MatrixHasEntries(op->A, &entries));
  if (entries && op->M) PetscCall(MatrixHasEntries(op->M, &entries));
  if (!entries) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(WorkspaceTake(op->workspace, &diagonal));
  PetscCall(MatGetDiagonal(op->A, diagonal->vec));
  PetscCall(VecScale(diagonal->vec, op->t));
  if (op->M) {
    PetscCall(WorkspaceTake(op->workspace, &mass));
    PetscCall(MatGetDiagonal(op->M, mass->vec));
    PetscCall(VecReciprocal(mass->vec));
    PetscCall(VecPointwiseMult(diagonal->vec, diagonal->vec, mass->vec));
  }
  PetscCall(VecPointwiseMult(diagonal->vec, diagonal->vec, y->vec));
  PetscCall(VecNorm(diagonal->vec, NORM_2, stiffness));
  VectorRelease(&diagonal);
  VectorRelease(&mass);
  PetscFunctionReturn(PETSC_SUCCESS);
}
