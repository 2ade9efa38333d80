/* The stack of layers, and the dispatch of each operation to the highest active layer that has it. */
#include "operator/operatorimpl.h"

#define DESCEND_TO(op, operation)                                                                                      \
  while ((op) && !((op)->active && (op)->kind->operation)) (op) = (op)->below

#define LIST_LAYER(kind) &(kind),
static const OperatorKind *const LAYERS[] = {OPERATOR_LAYERS(LIST_LAYER) NULL};

PetscErrorCode OperatorPush(const OperatorKind *kind, Equation *equation, Operator *op)
{
  Operator layer;

  PetscFunctionBegin;
  PetscCall(PetscNew(&layer));
  *layer = (struct Operator_){.kind = kind, .equation = equation, .below = *op, .active = PETSC_TRUE};
  *op    = layer;
  if (kind->size) PetscCall(PetscCalloc(kind->size, &layer->state));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode OperatorCreate(Equation *equation, Operator *op)
{
  PetscFunctionBegin;
  *op = NULL;
  for (const OperatorKind *const *kind = LAYERS; *kind; kind++) PetscCall(OperatorPush(*kind, equation, op));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode OperatorDestroy(Operator *op)
{
  PetscFunctionBegin;
  while (*op) {
    Operator layer = *op;

    *op = layer->below;
    if (layer->kind->destroy) PetscCall(layer->kind->destroy(layer));
    PetscCall(PetscFree(layer->state));
    PetscCall(PetscFree(layer));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

const Equation *OperatorGetEquation(Operator op)
{
  return op->equation;
}

PetscErrorCode OperatorBegin(Operator op)
{
  PetscFunctionBegin;
  if (op->below) PetscCall(OperatorBegin(op->below));
  op->active = PETSC_TRUE;
  if (op->kind->begin) PetscCall(op->kind->begin(op));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode OperatorExpect(Operator op, PetscReal products)
{
  DESCEND_TO(op, expect);
  return op ? op->kind->expect(op, products) : PETSC_SUCCESS;
}

PetscErrorCode OperatorApply(Operator op, const Vector *v, Vector *w, PetscScalar *factor)
{
  DESCEND_TO(op, apply);
  return op ? op->kind->apply(op, v, w, factor) : PETSC_ERR_PLIB;
}

PetscBool OperatorCanRecur(Operator op, PetscInt sums)
{
  DESCEND_TO(op, can_recur);
  return op ? op->kind->can_recur(op, sums) : PETSC_FALSE;
}

PetscErrorCode OperatorRecur(Operator op, const Recurrence *recurrence, PetscReal squares[])
{
  DESCEND_TO(op, recur);
  return op ? op->kind->recur(op, recurrence, squares) : PETSC_ERR_PLIB;
}

OperatorCosts OperatorGetCosts(Operator op)
{
  DESCEND_TO(op, costs);
  return op ? op->kind->costs(op) : (OperatorCosts){0};
}

PetscErrorCode OperatorView(Operator op, PetscViewer viewer)
{
  PetscFunctionBegin;
  for (; op; op = op->below)
    if (op->kind->view) PetscCall(op->kind->view(op, viewer));
  PetscFunctionReturn(PETSC_SUCCESS);
}
