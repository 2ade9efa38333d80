/*
  What the entries alone tell of B = t M^-1 A, where M may be NULL. Both calls are collective and give every rank the
  same result. Rates are those of B, so they are proportional to |t|.
*/
#ifndef MFNART_SURVEY_H
#define MFNART_SURVEY_H

#include <petscmat.h>
#include "sys/compat.h"

/* A mode that has decayed by exp(-DAMPED_EXPONENT) is below any tolerance. */
#define DAMPED_EXPONENT 40.0

/* The diagonal of M stands in for M. */
typedef struct {
  PetscBool known;        /* false if A or M has no entries, or one that is not finite; the bounds are then infinite */
  PetscReal stiffness;    /* the largest |b_ii|; infinite if M has a zero row */
  PetscReal norm;         /* the largest absolute row sum; infinite if M has a zero row */
  PetscReal growth_bound; /* no eigenvalue has a larger real part; may be negative; infinite unless M is diagonal */
  PetscReal suspected_growth; /* a rate of growth, lasting or transient, that the entries make likely; often 0 */
  PetscReal box[4];           /* round the discs of the rows of A itself: {-min Re, max Re, -min Im, max Im} */
} RateSurvey;

/* One pass over the entries, or three where the rows suggest growth. AIJ matrices are not copied. */
PetscErrorCode SurveyRates(Mat A, Mat M, PetscScalar t, RateSurvey *survey);

/* A bound on the rate at which any solution's norm grows, from the discs of the Hermitian part. It copies A. */
PetscErrorCode SurveyLogNorm(Mat A, Mat M, PetscScalar t, PetscReal *bound);

/*
  If settled, each eigenvalue -a + i w of B with a time < DAMPED_EXPONENT has |w| <= frequency + sqrt(transport a),
  where a counts as 0 if it is negative. Otherwise these are the oscillations that the entries show, and there may be
  others.
*/
typedef struct {
  PetscBool settled;
  PetscReal frequency; /* of undamped oscillation */
  PetscReal transport; /* of convection with diffusion */
} OscillationSurvey;

/* The time is a fraction of t. It costs a few copies of A. If A or M has no entries, nothing is settled or shown. */
PetscErrorCode SurveyOscillation(Mat A, Mat M, PetscScalar t, PetscReal time, OscillationSurvey *survey);

#endif
