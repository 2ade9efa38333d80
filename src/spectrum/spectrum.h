/*
  A Spectrum holds what is known of the eigenvalues of B: a region that seems to enclose them, whether the matrix is
  normal, and whether it oscillates. It learns from Ritz values and from the entries, and forgets when A or M changes.

  All of it is evidence and not proof, so a method must check its own error. Functions that return an error code are
  collective, and may take products; the others give all ranks one answer.
*/
#ifndef MFNART_SPECTRUM_H
#define MFNART_SPECTRUM_H

#include "basis/arnoldi.h"
#include "projected/inverted.h"
#include "spectrum/enclosure.h"
#include "spectrum/survey.h"
#include "sys/settings.h"

typedef struct Spectrum_ *Spectrum;

PetscErrorCode SpectrumCreate(const Settings *settings, Operator B, Spectrum *spectrum);
PetscErrorCode SpectrumDestroy(Spectrum *spectrum);

/* Starts a solve, once the equation has. */
void SpectrumBegin(Spectrum spectrum);

/* What the entries tell of the rates of B. It takes no product. */
PetscErrorCode SpectrumSurvey(Spectrum spectrum, RateSurvey *survey);

/* Takes in the survey of the same matrix in other units, where that shows less growth. */
void SpectrumLimitGrowth(Spectrum spectrum, const RateSurvey *other, RateSurvey *survey);

/* Whether the steps so far have shown a multiple of a Hermitian matrix, plus a shift. */
PetscBool SpectrumIsNormal(Spectrum spectrum);

/* Learns from the symmetry of a Krylov basis. from_b says that it starts from the solve's first vector. */
void SpectrumObserve(Spectrum spectrum, const Arnoldi *arnoldi, PetscBool from_b);

/* Adds the Ritz values of a basis to the enclosure. b is its start if that is the solve's first vector, or else NULL.
 */
PetscErrorCode SpectrumEnclose(Spectrum spectrum, const Arnoldi *arnoldi, const Vector *b);

/* The same for PROBE_STEPS steps from a vector of this norm. */
PetscErrorCode SpectrumProbe(Spectrum spectrum, Vector *start, PetscReal norm, PetscBool from_b);
PetscBool      SpectrumIsEnclosed(Spectrum spectrum);

/* Whether the Ritz values have filled their range without a gap, so that a Krylov basis has no outliers to gain from.
 */
PetscBool SpectrumIsEven(Spectrum spectrum);

/* The slowest rate of decay among the Ritz values from b, if this solve has enclosed them; otherwise 0. */
PetscReal SpectrumDecayOfB(Spectrum spectrum);

/* A real part that an eigenvalue of B is known to reach, or -infinity. */
PetscReal SpectrumSureGrowth(Spectrum spectrum);

/* The ellipse round the enclosure that meets the demand in the fewest steps. */
Ellipse SpectrumFit(Spectrum spectrum, const EllipseDemand *demand);

/* What a Chebyshev recurrence showed when its ellipse proved too small. */
typedef struct {
  Ellipse   ellipse;
  Vector   *grown; /* its last vector, which is overwritten; NULL if that has not grown, or is not finite */
  PetscReal norm;  /* of that */
  PetscReal rate;  /* the logarithm of the growth at each step */
} Escape;

/* Widens the enclosure, from the vector that grew or else from y. */
PetscErrorCode SpectrumWiden(Spectrum spectrum, const Escape *escape, Vector *y, PetscReal norm);

/* How many ellipses in a row have had to be widened, and the end of such a run. */
PetscInt SpectrumMisses(Spectrum spectrum);
void     SpectrumConfirm(Spectrum spectrum);

/* False once widening has failed too often, or since SpectrumGiveUp(). */
PetscBool SpectrumCanEnclose(Spectrum spectrum);
void      SpectrumGiveUp(Spectrum spectrum);

/* The oscillations of B that outlive the time. They are looked for again only for a much different time. */
PetscErrorCode SpectrumOscillation(Spectrum spectrum, PetscReal time, Oscillation *oscillation);

#endif
