/* Extends the layer below to the source unknowns of source_terms.h. It is the top layer: no other knows of them. */
#include "operator/operatorimpl.h"

/* With t beyond these, the squares of A v could overflow or underflow, so the factor is not left to the caller. */
static const PetscReal SMALLEST_FACTOR = 1e-30, LARGEST_FACTOR = 1e30;

static PetscErrorCode Begin(Operator op)
{
  const PetscReal size = PetscAbsScalar(op->equation->t);

  op->active = (PetscBool)(op->equation->sources.order || size <= SMALLEST_FACTOR || size >= LARGEST_FACTOR);
  return PETSC_SUCCESS;
}

static PetscErrorCode Apply(Operator op, const Vector *v, Vector *w, PetscScalar *factor)
{
  const SourceTerms *terms = &op->equation->sources;
  PetscScalar        weights[MOST_SOURCES];

  PetscFunctionBegin;
  PetscCall(OperatorApply(op->below, v, w, factor));
  SourceTermsWeights(terms, v->sources, 1, weights);
  SourceTermsDerive(terms, v->sources, w->sources);
  PetscCall(VectorsAdd(op->equation->workspace, *factor, terms->count, weights, terms->vectors, w->vec));
  *factor = 1;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The source unknowns need no product, so they run ahead and give the weights of the source vectors in each step. */
static PetscErrorCode Recur(Operator op, const Recurrence *recurrence, PetscReal squares[])
{
  const SourceTerms *terms    = &op->equation->sources;
  Recurrence         extended = *recurrence;
  PetscScalar        before[MOST_SOURCES], z[MOST_SOURCES], derivative[MOST_SOURCES];
  PetscScalar        weights[MOST_RECURRENCE_STEPS * MOST_SOURCES];
  PetscReal          source_squares[MOST_RECURRENCE_STEPS];

  PetscFunctionBegin;
  PetscCall(PetscArraycpy(before, recurrence->pair[0]->sources, terms->order));
  PetscCall(PetscArraycpy(z, recurrence->pair[1]->sources, terms->order));
  for (PetscInt s = 0; s < recurrence->count; s++) {
    SourceTermsWeights(terms, z, 1 / recurrence->divisor, weights + (size_t)s * (size_t)terms->count);
    SourceTermsDerive(terms, z, derivative);
    for (PetscInt i = 0; i < terms->order; i++) {
      const PetscScalar next =
          derivative[i] / recurrence->divisor + recurrence->current * z[i] + recurrence->previous * before[i];

      before[i] = z[i];
      z[i]      = next;
    }
    source_squares[s] = WorkspaceSourceSquare(op->equation->workspace, z);
  }
  extended.sources = terms;
  extended.weights = weights;
  PetscCall(OperatorRecur(op->below, &extended, squares));
  PetscCall(PetscArraycpy(recurrence->pair[0]->sources, before, terms->order));
  PetscCall(PetscArraycpy(recurrence->pair[1]->sources, z, terms->order));
  for (PetscInt s = 0; s < recurrence->count; s++) squares[s] += source_squares[s];
  PetscFunctionReturn(PETSC_SUCCESS);
}

const OperatorKind SourceLayer = {.begin = Begin, .apply = Apply, .recur = Recur};
