#include "operator/shift_invert.h"
#include "operator/operatorimpl.h"
#include "operator/shifted_matrix.h"

typedef struct {
  PetscReal gamma, rtol;
  /* What the KSP was last set up for. */
  PetscScalar shift;
  PetscInt    version;
  Snapshot    approximation;
} State;

static PetscErrorCode SetUpKSP(const Equation *equation, PetscScalar shift)
{
  Mat matrix, preconditioning = NULL;

  PetscFunctionBegin;
  PetscCall(ShiftedMatrixAssemble(equation, equation->A, shift, &matrix));
  if (!matrix) PetscCall(ShiftedMatrixCreateShell(equation, shift, &matrix));
  if (equation->approximation)
    PetscCall(ShiftedMatrixAssemble(equation, equation->approximation, shift, &preconditioning));
  PetscCall(PetscObjectTypeCompare((PetscObject)equation->A, MATMFFD, &equation->shift_solver->differenced));
  PetscCall(LinearSolverSetMatrices(equation->shift_solver, matrix, preconditioning ? preconditioning : matrix));
  PetscCall(MatDestroy(&matrix));
  PetscCall(MatDestroy(&preconditioning));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ShiftInvertPrepare(Operator inverse, PetscReal wanted, PetscReal slack, PetscReal *gamma)
{
  const Equation   *equation = inverse->equation;
  State            *state    = inverse->state;
  const PetscScalar present  = state->shift / equation->t;
  Change            change;

  PetscFunctionBegin;
  PetscCall(SnapshotsUpdate(equation->workspace->comm, 1, &equation->approximation, &state->approximation, &change));
  *gamma = state->gamma = PetscRealPart(present);
  if (change == CHANGE_NONE && state->version == equation->version && *gamma * slack >= wanted &&
      *gamma <= slack * wanted && PetscAbsReal(PetscImaginaryPart(present)) <= 4 * PETSC_MACHINE_EPSILON * *gamma)
    PetscFunctionReturn(PETSC_SUCCESS);
  *gamma = state->gamma = wanted;
  state->shift          = wanted * equation->t;
  state->version        = -1; /* in case of an error on the way */
  PetscCall(SetUpKSP(equation, state->shift));
  state->version = equation->version;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscScalar ShiftInvertGetShift(Operator inverse)
{
  return ((State *)inverse->state)->shift;
}

void ShiftInvertSetTolerance(Operator inverse, PetscReal rtol)
{
  ((State *)inverse->state)->rtol = rtol;
}

/* I - gamma B is M^-1 (M - shift A), so the product with M comes before the solve, and after the transposed one. */
static PetscErrorCode Apply(Operator inverse, const Vector *v, Vector *w, PetscScalar *factor)
{
  Equation          *equation  = inverse->equation;
  Workspace         *workspace = equation->workspace;
  const State       *state     = inverse->state;
  const SourceTerms *terms     = &equation->sources;
  Vector            *spare     = NULL;
  Vec                rhs, solution = w->vec;
  PetscScalar        weights[MOST_SOURCES];

  PetscFunctionBegin;
  PetscCall(WorkspaceRestoreNumbering(workspace));
  rhs = v->vec;
  if (equation->M || terms->order) PetscCall(WorkspaceTake(workspace, &spare));
  if (terms->order) {
    rhs = equation->M ? w->vec : spare->vec;
    SourceTermsInvert(terms, state->gamma, v->sources, w->sources);
    SourceTermsWeights(terms, w->sources, state->gamma, weights);
    PetscCall(VecCopy(v->vec, rhs));
    PetscCall(VectorsAdd(workspace, 1, terms->count, weights, terms->vectors, rhs));
  }
  if (equation->M && equation->transpose) solution = spare->vec;
  else if (equation->M) {
    PetscCall(MatMult(equation->M, rhs, spare->vec));
    rhs = spare->vec;
  }
  PetscCall(LinearSolverSolve(equation->shift_solver, workspace, equation->transpose, state->rtol, rhs, solution,
                              equation->failure));
  if (solution != w->vec) PetscCall(MatMultTranspose(equation->M, solution, w->vec));
  VectorRelease(&spare);
  equation->usage.solves++;
  *factor = 1;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static const OperatorKind ShiftInvert = {.size = sizeof(State), .apply = Apply};

PetscErrorCode ShiftInvertCreate(Equation *equation, Operator *inverse)
{
  *inverse = NULL;
  return OperatorPush(&ShiftInvert, equation, inverse);
}

PetscErrorCode ShiftInvertStiffness(Operator inverse, const Vector *y, PetscReal *stiffness)
{
  const Equation *equation = inverse->equation;
  Vector         *diagonal, *mass = NULL;
  PetscBool       entries;

  PetscFunctionBegin;
  *stiffness = 0;
  PetscCall(EquationHasEntries(equation, &entries));
  if (!entries) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(WorkspaceTake(equation->workspace, &diagonal));
  PetscCall(MatGetDiagonal(equation->A, diagonal->vec));
  PetscCall(VecScale(diagonal->vec, equation->t));
  if (equation->M) {
    PetscCall(WorkspaceTake(equation->workspace, &mass));
    PetscCall(MatGetDiagonal(equation->M, mass->vec));
    PetscCall(VecReciprocal(mass->vec));
    PetscCall(VecPointwiseMult(diagonal->vec, diagonal->vec, mass->vec));
  }
  PetscCall(VecPointwiseMult(diagonal->vec, diagonal->vec, y->vec));
  PetscCall(VecNorm(diagonal->vec, NORM_2, stiffness));
  VectorRelease(&diagonal);
  VectorRelease(&mass);
  PetscFunctionReturn(PETSC_SUCCESS);
}
