/* All that is known of a Chebyshev cycle before its first product: its span, its running sums and their weights. */
#ifndef MFNART_PLAN_H
#define MFNART_PLAN_H

#include "method/methodimpl.h"

typedef struct {
  Ellipse      ellipse;
  PetscReal    rate; /* the series is that of exp(s (z - rate)) */
  PetscReal    span, end;
  PetscReal    allowed;  /* the error, relative to ||y|| */
  PetscReal    headroom; /* that of the Progress, for this span */
  PetscInt     terms;    /* more than should be needed */
  PetscScalar *a;        /* the series at the end of the span */
  PetscReal   *bounds;   /* see ExpSeriesErrorBounds() */
  PetscInt     outputs;  /* before the end */
  PetscInt     sums;
  PetscScalar *coefficients; /* terms x sums */
  /* Column i gives output i from the sums, and the last one the next y. If NULL, the sums are those themselves. */
  PetscScalar *mixing;
  PetscInt     mixing_ld;
  PetscReal    remainder; /* the 1-norm of what mixing misses of any output's coefficients */
} Plan;

/* The span comes out shorter if the outputs on the way would need too many sums. *span_limit remembers by how much. */
PetscErrorCode PlanCreate(Method method, const Progress *progress, const Ellipse *ellipse, PetscReal span,
                          PetscReal *span_limit, Plan *plan);
PetscErrorCode PlanDestroy(Plan *plan);

#endif
