/*
  The Chebyshev series on [-omega^2, 0] of cos(s sqrt(-z)), and of its derivative and integrals with respect to s. The
  polynomials are the v_j of exp_series.h. All four series end near the degree s omega/2.
*/
#ifndef MFNART_COS_SERIES_H
#define MFNART_COS_SERIES_H

#include "projected/exp_series.h"

/* The segment as an ellipse. Its recurrence has the coefficients 2 and -1 exactly, so it does not shift z = 0. */
static inline Ellipse CosSeriesSegment(PetscReal omega)
{
  const PetscReal p = omega * omega / 4;

  return (Ellipse){.centre = -2 * p, .q = p, .p = p};
}

/* About how many terms make the series accurate to exp(-digits). */
PetscReal CosSeriesEstimateDegree(PetscReal omega, PetscReal s, PetscReal digits);

/* c[k] for k < count, of the cosine integrated from 0 this many times: -1, 0, 1 or 2. Later terms must be negligible.
 */
PetscErrorCode CosSeriesCoefficients(PetscReal omega, PetscReal s, int integrals, PetscInt count, PetscScalar c[]);

#endif
