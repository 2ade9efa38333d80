#include "operator/shift_invert.h"
#include "operator/operatorimpl.h"
#include "operator/shifted_matrix.h"

/* The relative residual of a solve whose norm is all that is wanted. */
static const PetscReal ROUGH_SOLVE = 1e-4;

typedef struct {
  PetscReal gamma, rtol;
  /* What the KSP was last set up for. */
  PetscScalar shift;
  PetscInt    version;
  Forecast    forecast;
  PetscInt    forecast_version;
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

PetscBool ShiftInvertIsPrepared(Operator inverse, PetscReal wanted, PetscReal slack)
{
  const State      *state   = inverse->state;
  const PetscScalar present = state->shift / inverse->equation->t;
  const PetscReal   gamma   = PetscRealPart(present);

  return (PetscBool)(state->version == inverse->equation->version && gamma * slack >= wanted &&
                     gamma <= slack * wanted &&
                     PetscAbsReal(PetscImaginaryPart(present)) <= 4 * PETSC_MACHINE_EPSILON * gamma);
}

PetscErrorCode ShiftInvertForecast(Operator inverse, PetscReal gamma, PetscReal affordable, const Forecast **forecast)
{
  const Equation *equation = inverse->equation;
  State          *state    = inverse->state;
  PetscReal       seconds;

  PetscFunctionBegin;
  *forecast = NULL;
  if (state->forecast_version != equation->seen_version) {
    PetscCall(ForecastOwnSeconds(equation->A, equation->M, &seconds));
    if (!(seconds < affordable)) PetscFunctionReturn(PETSC_SUCCESS);
    PetscCall(ForecastLinearSolves(equation->A, equation->M, gamma * equation->t, &state->forecast));
    state->forecast_version = equation->seen_version;
  }
  *forecast                      = &state->forecast;
  equation->shift_solver->method = state->forecast.method;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ShiftInvertPrepare(Operator inverse, PetscReal wanted, PetscReal slack, PetscReal *gamma)
{
  const Equation *equation = inverse->equation;
  State          *state    = inverse->state;

  PetscFunctionBegin;

  *gamma = state->gamma = PetscRealPart(state->shift / equation->t);
  if (ShiftInvertIsPrepared(inverse, wanted, slack)) PetscFunctionReturn(PETSC_SUCCESS);
  *gamma = state->gamma = wanted;
  state->shift          = wanted * equation->t;
  state->version        = -1; /* in case of an error on the way */
  PetscCall(SetUpKSP(equation, state->shift));
  state->version = equation->version;
  PetscFunctionReturn(PETSC_SUCCESS);
}

void ShiftInvertForget(Operator inverse)
{
  State *state = inverse->state;

  *state = (State){.forecast = state->forecast, .forecast_version = state->forecast_version};
}

PetscScalar ShiftInvertGetShift(Operator inverse)
{
  return ((State *)inverse->state)->shift;
}

void ShiftInvertSetTolerance(Operator inverse, PetscReal rtol)
{
  ((State *)inverse->state)->rtol = rtol;
}

/* w = (M - shift A)^-1 rhs; transposed, M^T (M - shift A)^-T rhs, for which spare is overwritten. */
static PetscErrorCode Solve(Operator inverse, Vec rhs, Vec spare, Vec w)
{
  Equation       *equation = inverse->equation;
  const PetscBool after    = (PetscBool)(equation->M && equation->transpose);

  PetscFunctionBegin;
  PetscCall(LinearSolverSolve(equation->shift_solver, equation->workspace, equation->transpose,
                              ((State *)inverse->state)->rtol, rhs, after ? spare : w, equation->failure));
  if (after) PetscCall(MatMultTranspose(equation->M, spare, w));
  equation->usage.solves++;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* I - gamma B is M^-1 (M - shift A), so the product with M comes before the solve, and after the transposed one. */
static PetscErrorCode Apply(Operator inverse, const Vector *v, Vector *w, PetscScalar *factor)
{
  const Equation    *equation  = inverse->equation;
  Workspace         *workspace = equation->workspace;
  const PetscReal    gamma     = ((State *)inverse->state)->gamma;
  const SourceTerms *terms     = &equation->sources;
  Vector            *spare     = NULL;
  Vec                rhs;
  PetscScalar        weights[MOST_SOURCES];

  PetscFunctionBegin;
  PetscCall(WorkspaceRestoreNumbering(workspace));
  rhs = v->vec;
  if (equation->M || terms->order) PetscCall(WorkspaceTake(workspace, &spare));
  SourceTermsInvert(terms, gamma, v->sources, w->sources);
  SourceTermsWeights(terms, w->sources, gamma, weights);
  if (terms->order && !equation->algebraic) {
    rhs = equation->M ? w->vec : spare->vec;
    PetscCall(VecCopy(v->vec, rhs));
    PetscCall(VectorsAdd(workspace, 1, terms->count, weights, terms->vectors, rhs));
  }
  if (equation->M && !equation->transpose) {
    PetscCall(MatMult(equation->M, rhs, spare->vec));
    rhs = spare->vec;
  }
  if (terms->order && equation->algebraic)
    PetscCall(VectorsAdd(workspace, 1, terms->count, weights, terms->vectors, rhs));
  PetscCall(Solve(inverse, rhs, spare ? spare->vec : NULL, w->vec));
  VectorRelease(&spare);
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

PetscErrorCode ShiftInvertDampedStiffness(Operator inverse, const Vector *y, PetscReal *stiffness)
{
  const Equation *equation = inverse->equation;
  Vector         *flow, *spare, *response;

  PetscFunctionBegin;
  PetscCall(WorkspaceTake(equation->workspace, &flow));
  PetscCall(WorkspaceTake(equation->workspace, &spare));
  PetscCall(WorkspaceTake(equation->workspace, &response));
  PetscCall(MatGetDiagonal(equation->A, flow->vec));
  PetscCall(VecScale(flow->vec, equation->t));
  PetscCall(VecPointwiseMult(flow->vec, flow->vec, y->vec));
  PetscCall(VecAbs(flow->vec));
  ShiftInvertSetTolerance(inverse, ROUGH_SOLVE);
  PetscCall(Solve(inverse, flow->vec, spare->vec, response->vec));
  PetscCall(VecNorm(response->vec, NORM_2, stiffness));
  VectorRelease(&flow);
  VectorRelease(&spare);
  VectorRelease(&response);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ShiftInvertSourceResponse(Operator inverse, PetscReal *response)
{
  const Equation *equation = inverse->equation;
  Vector         *v, *w;
  PetscScalar     factor;

  PetscFunctionBegin;
  PetscCall(WorkspaceTake(equation->workspace, &v));
  PetscCall(WorkspaceTake(equation->workspace, &w));
  PetscCall(VecSet(v->vec, 0));
  SourceTermsEvaluate(&equation->sources, 1, equation->sources.weight[0], v->sources);
  ShiftInvertSetTolerance(inverse, ROUGH_SOLVE);
  PetscCall(Apply(inverse, v, w, &factor));
  PetscCall(VecNorm(w->vec, NORM_2, response));
  *response /= PetscMin(((State *)inverse->state)->gamma, 1);
  VectorRelease(&v);
  VectorRelease(&w);
  PetscFunctionReturn(PETSC_SUCCESS);
}
