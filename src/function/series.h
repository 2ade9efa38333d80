/* The Faber series of any function on an ellipse, in the polynomials v_j of exp_series.h, from its values there. */
#ifndef MFNART_SERIES_H
#define MFNART_SERIES_H

#include "function/scalar.h"
#include "projected/exp_series.h"

enum { MOST_SERIES_TERMS = 1 << 20 };

/* f itself, or with a root s the quotient (f(z) - f(s))/(z - s). */
typedef struct {
  const ScalarFunction *f;
  const Singularity    *root;
} Summand;

Point SummandValue(Summand summand, Point z);

typedef struct {
  PetscInt     terms;       /* 0 if the function is not analytic in the ellipse, or needs too many, */
  PetscBool    too_long;    /* which this tells apart */
  PetscScalar *a;           /* the function's coefficients, and after them its derivative's */
  PetscReal   *tail;        /* tail[k] = sum_{j > k} |a[j]| */
  PetscReal    uncertainty; /* of the sum, from the errors of the coefficients */
} Series;

/* axis is the direction of the ellipse's vertices. most_terms refers to an accuracy of tol. */
PetscErrorCode SeriesCreate(Summand summand, const Ellipse *ellipse, Point axis, PetscReal tol, PetscReal most_terms,
                            Series *series);
PetscErrorCode SeriesDestroy(Series *series);

#endif
