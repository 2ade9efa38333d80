/* M^-1 times the layer below; transposed, the layer below times M^-T. */
#include "operator/operatorimpl.h"

/* A product with its checked solve, in products without. */
static const PetscReal SOLVE_PRODUCTS = 10;

static PetscErrorCode Begin(Operator op)
{
  op->active = (PetscBool)(op->equation->M != NULL);
  return PETSC_SUCCESS;
}

static PetscErrorCode Apply(Operator op, const Vector *v, Vector *w, PetscScalar *factor)
{
  Equation *equation = op->equation;
  Vector   *between;

  PetscFunctionBegin;
  PetscCall(WorkspaceTake(equation->workspace, &between));
  if (equation->transpose) {
    PetscCall(EquationSolveMass(equation, v->vec, between->vec));
    PetscCall(OperatorApply(op->below, between, w, factor));
  } else {
    PetscCall(OperatorApply(op->below, v, between, factor));
    PetscCall(EquationSolveMass(equation, between->vec, w->vec));
  }
  VectorRelease(&between);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscBool CanRecur(PETSC_UNUSED Operator op, PETSC_UNUSED PetscInt sums)
{
  return PETSC_FALSE;
}

static OperatorCosts GetCosts(Operator op)
{
  return (OperatorCosts){.product = SOLVE_PRODUCTS * OperatorGetCosts(op->below).product};
}

const OperatorKind MassLayer = {.begin = Begin, .apply = Apply, .can_recur = CanRecur, .costs = GetCosts};
