/*
  The cycles of a second-order solve. With B = t^2 M^-1 A and times from 0 to 1 it reads u'' = B u + g, and
    u(s) = u + psi_s(B) a + sigma_s(B) u',   a = B u + g,   psi_s(-w^2) = (1 - cos ws)/w^2,   sigma_s(-w^2) = sin(ws)/w.
  So a cycle adds up the responses to a constant force a and to an impulse u'. It leaves the state as it is, and fills
  its targets. What it cannot do is a failure of the equation. All functions that return an error code are collective.
*/
#ifndef MFNART_WAVE_H
#define MFNART_WAVE_H

#include "basis/arnoldi.h"
#include "function/second_order.h"
#include "projected/cos_series.h"
#include "sys/settings.h"

/* What is known of the eigenvalues of B. Only the ceiling is more than a guess, and only if B is Hermitian. */
typedef struct {
  PetscReal   radius;   /* the largest modulus to expect */
  PetscReal   ceiling;  /* none is larger; may be infinite */
  PetscReal   level;    /* on the segment's scale of EllipseLevel(), beyond which the probe would have seen one */
  PetscBool   definite; /* B has behaved as a Hermitian matrix without positive eigenvalues */
  PetscBool   gaps;     /* a few stand far from the others */
  PetscScalar scale;    /* the t^2 that all this was found for, */
  PetscInt    version, seen_version; /* and the equation's versions */
} Frequencies;

/* The causes of motion. The response to the impulse is the derivative of that to the force. */
typedef enum { FORCE, IMPULSE, CAUSES } WaveCause;

typedef struct {
  const Settings *settings;
  Equation       *equation;
  Workspace      *workspace;
  Operator        B;
  Frequencies    *frequencies;
  Vector         *u, *g, *causes[CAUSES]; /* any may be NULL for zero */
  PetscReal       u_norm, g_norm, norms[CAUSES];
  PetscReal       accuracy; /* the truncation that the solve may make, relative to WaveSize() */
  PetscReal       reached;  /* the time of this state */
  PetscBool       grown;    /* a series has met growth that its segment is not to blame for */
} Wave;

/* One half of the state at a time s from the cycle's start. */
typedef struct {
  PetscReal s;
  Half      half;
  PetscReal allowed; /* truncation */
  Vector   *vector;
  PetscReal truncation, rounding; /* both start as 0 */
} Target;

static inline PetscBool WaveFailed(const Wave *wave)
{
  return (PetscBool)(wave->equation->failure->reason != MFN_CONVERGED_ITERATING);
}

/* The highest frequency; but at least 1, as a shorter segment saves nothing. */
static inline PetscReal WaveOmega(const Wave *wave)
{
  return sqrt(fmax(wave->frequencies->radius, 1));
}

static inline PetscInt WaveCountCauses(const Wave *wave)
{
  return (wave->causes[FORCE] != NULL) + (wave->causes[IMPULSE] != NULL);
}

/* wave.c */
PetscErrorCode WaveMeasure(const Wave *wave, Vector *vector, PetscReal *norm);

/* Completes a state of which u, g and the impulse are set. Vectors that are zero are given back. */
PetscErrorCode WaveFindForce(Wave *wave);

/* The least that a half is likely to measure at the time s: it is as large as this if all of it is in the top modes. */
PetscReal WaveSize(const Wave *wave, Half half, PetscReal s);

/* Sets a target to the part of it that needs no product: u, for a displacement, plus this multiple of the impulse. */
PetscErrorCode WaveStartTarget(const Wave *wave, PetscScalar impulse, Target *target);

/* wave_frequencies.c. If a ceiling is wanted, more steps are spent on it. */
PetscErrorCode WaveFindFrequencies(Wave *wave, PetscBool wants_ceiling);

/* Probes from a vector that has grown in a series, and widens the segment if that was the reason. */
PetscErrorCode WaveExplainGrowth(Wave *wave, Vector *grown, PetscReal norm, PetscBool *widened);

/* wave_series.c. Costs are those of the model in sys/costs.h, for one cause. */
PetscReal WaveSeriesDegree(const Wave *wave, PetscReal s);
PetscReal WaveSeriesCost(const Wave *wave, PetscInt sums, PetscReal steps, PetscReal terms);

/* The terms that are tabulated for each target of a cycle with this span. */
PetscReal WaveSeriesTerms(const Wave *wave, PetscReal span);

/* The latest target comes first. If it is not done, the segment has been widened or there is a failure. */
PetscErrorCode WaveSumSeries(Wave *wave, PetscInt count, Target targets[], PetscBool *done);

/* wave_clenshaw.c. Both causes in one recurrence, for one target. It is not done unless that is safe and cheaper. */
PetscErrorCode WaveSumBackwards(Wave *wave, Target *target, PetscBool *done);

/* wave_krylov.c */
typedef struct {
  Arnoldi   bases[CAUSES];
  PetscReal span;     /* for which they can be trusted; 0 if for none */
  PetscReal residual; /* the most that its norm is on average, up to any time in the span */
} WaveKrylov;

/* The modelled cost of a full basis. */
PetscReal WaveKrylovCost(const Wave *wave);

/* The residual may be `allowed` on average. A basis that is hopeful of covering what remains checks on its way. */
PetscErrorCode WaveKrylovBuild(Wave *wave, PetscReal remaining, PetscReal allowed, PetscBool hopeful,
                               WaveKrylov *krylov);

PetscErrorCode WaveKrylovEvaluate(const Wave *wave, WaveKrylov *krylov, Target *target);
PetscErrorCode WaveKrylovDestroy(WaveKrylov *krylov);

#endif
