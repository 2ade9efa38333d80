/*
  The Faber series of exp(sz) on an ellipse, the curve z = centre + p w + q/w, |w| = 1. Its semi-axes are p + |q| and
  p - |q|; |q| = p makes it a segment. With kappa = q/p the polynomials
    v_0 = 1,  v_1 = (z - centre)/(2p),  v_{j+1} = (z - centre) v_j/p - kappa v_{j-1}
  are scaled Chebyshev polynomials, at most 1 in modulus on the ellipse; for j >= 1, 2 v_j is its Faber polynomial.
*/
#ifndef MFNART_EXP_SERIES_H
#define MFNART_EXP_SERIES_H

#include "dense/dense.h"

typedef struct {
  PetscScalar centre, q;
  PetscReal   p;
} Ellipse;

/* The largest real part on the ellipse. */
PetscReal EllipseRightmost(const Ellipse *ellipse);

/* The real part on the ellipse that is nearest to 0: the decay or the growth that all of it shares. */
PetscReal EllipseCommonRate(const Ellipse *ellipse);

/* The log of the factor by which v_j(z) grows at each step; 0 on the ellipse. */
PetscReal EllipseLevel(const Ellipse *ellipse, Point z);

/* About how many terms make the series at time s accurate to exp(-digits), from Cauchy's estimate. */
PetscReal ExpSeriesEstimateDegree(const Ellipse *ellipse, PetscReal s, PetscReal digits);

/* a[j] for j < count, in exp(sz) = sum_j a[j] v_j(z). */
void ExpSeriesCoefficients(const Ellipse *ellipse, PetscReal s, PetscInt count, PetscScalar a[]);

/*
  For the terms j <= degree < count - 1 applied to a matrix B and a vector y, the error is at most
  bound[degree] max_j |kappa|^(degree - j) ||v_j(B) y||, times the growth of exp(sB), wherever the spectrum of B lies.
*/
void ExpSeriesErrorBounds(const Ellipse *ellipse, PetscReal s, PetscInt count, const PetscScalar a[],
                          PetscReal bound[]);

#endif
