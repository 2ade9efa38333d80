/*
  An Operator answers "what is B v?" for the solver's vectors, source unknowns included.

  It follows an Equation, which must outlive it, and keeps what it has derived from the matrices for later solves. Any
  call that takes or announces products may renumber the workspace. A product that cannot be formed is a Failure of the
  equation, not an error. Functions that return an error code are collective; the others give all ranks one answer.
  operatorimpl.h says how to add a kind.
*/
#ifndef MFNART_OPERATOR_H
#define MFNART_OPERATOR_H

#include "operator/equation.h"

typedef struct Operator_ *Operator;

enum { MOST_RECURRENCE_STEPS = 32 };

/* vectors[i] gains coefficients[j + i ld] times the vector that step j makes. */
typedef struct {
  PetscInt           count, ld;
  const PetscScalar *coefficients;
  Vector *const     *vectors;
} RunningSums;

/* count steps of next = B v/divisor + current v + previous v_before. */
typedef struct {
  PetscInt    count;
  PetscReal   divisor;
  PetscScalar current, previous;
  Vector    **pair; /* {v_before, v}; both are overwritten, and end as the last two vectors */
  RunningSums sums; /* of the distributed parts alone */
  /* Set by the layer of the source terms: step s gains sum_i weights[i + s sources->count] sources->vectors[i]. */
  const SourceTerms *sources;
  const PetscScalar *weights;
} Recurrence;

/* B itself. shift_invert.h has the other Operator that methods use. */
PetscErrorCode  OperatorCreate(Equation *equation, Operator *op);
PetscErrorCode  OperatorDestroy(Operator *op);
const Equation *OperatorGetEquation(Operator op);

/* Starts a solve, once the equation has. */
PetscErrorCode OperatorBegin(Operator op);

/* Announces about how many products are to come, so that the operator can prepare for them where that pays. */
PetscErrorCode OperatorExpect(Operator op, PetscReal products);

/* B v = factor w. Leaving the factor to the caller's next pass saves one here. */
PetscErrorCode OperatorApply(Operator op, const Vector *v, Vector *w, PetscScalar *factor);

/* Whether OperatorRecur() can be called with this many sums. It is then faster than single products. */
PetscBool OperatorCanRecur(Operator op, PetscInt sums);

/* squares[s] is this rank's share of the squared norm of the vector that step s makes. There is no reduction. */
PetscErrorCode OperatorRecur(Operator op, const Recurrence *recurrence, PetscReal squares[]);

PetscErrorCode OperatorView(Operator op, PetscViewer viewer);

#endif
