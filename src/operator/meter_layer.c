/* Counts and times the products of the layers below, and lets those prepare before the clock starts. */
#include "operator/operatorimpl.h"

typedef struct {
  PetscInt      version;
  PetscBool     transpose;
  OperatorCosts modelled;
} State;

/* Timings hold only for as long as products are taken in the same way. */
static void UpdateModel(Operator op)
{
  const Equation *equation = op->equation;
  Costs          *costs    = &equation->workspace->costs;
  State          *state    = op->state;
  const State     now      = {equation->seen_version, equation->transpose, OperatorGetCosts(op->below)};

  if (costs->model[WORK_PRODUCT] > 0 && now.version == state->version && now.transpose == state->transpose &&
      now.modelled.product == state->modelled.product && now.modelled.step == state->modelled.step)
    return;
  *state = now;
  CostsSetModel(costs, WORK_PRODUCT, now.modelled.product);
  CostsSetModel(costs, WORK_RECURRENCE, now.modelled.step);
}

static void Record(Operator op, Work work, PetscInt products, PetscReal start)
{
  CostsCharge(&op->equation->workspace->costs, work, (PetscReal)products, start);
  op->equation->usage.products += products;
  op->equation->usage.present += (PetscReal)products;
  op->equation->usage.total += (PetscReal)products;
  op->equation->usage.lasting += (PetscReal)products;
}

static PetscErrorCode Begin(Operator op)
{
  UpdateModel(op);
  return PETSC_SUCCESS;
}

static PetscErrorCode Expect(Operator op, PetscReal products)
{
  PetscFunctionBegin;
  PetscCall(OperatorExpect(op->below, products));
  UpdateModel(op);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Apply(Operator op, const Vector *v, Vector *w, PetscScalar *factor)
{
  PetscReal start;

  PetscFunctionBegin;
  PetscCall(Expect(op, 0));
  start = CostsNow(&op->equation->workspace->costs);
  PetscCall(OperatorApply(op->below, v, w, factor));
  Record(op, WORK_PRODUCT, 1, start);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Recur(Operator op, const Recurrence *recurrence, PetscReal squares[])
{
  PetscReal start;

  PetscFunctionBegin;
  PetscCall(Expect(op, 0));
  start = CostsNow(&op->equation->workspace->costs);
  PetscCall(OperatorRecur(op->below, recurrence, squares));
  Record(op, WORK_RECURRENCE, recurrence->count, start);
  PetscFunctionReturn(PETSC_SUCCESS);
}

const OperatorKind MeterLayer = {
    .size = sizeof(State), .begin = Begin, .expect = Expect, .apply = Apply, .recur = Recur};
