/*
  Clenshaw's recurrence sums a Chebyshev series whose coefficients are vectors, here psi_k a + sigma_k u', with one
  product for each term. So a displacement costs no more with two causes than with one.

  Its vectors do not show an eigenvalue beyond the far end of the segment until that has spoilt the result. It is
  therefore used only for a Hermitian B, on a segment that reaches the ceiling.
*/
#include "method/wave.h"

/* The logarithm of the most that an unstable mode can have grown unnoticed: from rounding to the size of the result. */
static const PetscReal HIDDEN_GROWTH = 40;

/* A step's rounding, relative to its vector: the product with B/p is up to this many times as large. */
static const PetscReal STEP_ROUNDING = 4;

typedef struct {
  PetscReal    omega;
  PetscInt     terms, degree;
  PetscScalar *c[CAUSES];
  PetscReal    truncation;
} Backwards;

/* An eigenvalue just beyond 0 weighs the late terms more than it does the early ones, which make its own growth. */
static void ChooseDegree(const Wave *wave, const Target *target, Backwards *series)
{
  const PetscReal turn = target->s * series->omega / 2, level = fmin(wave->frequencies->level, HIDDEN_GROWTH / turn);

  for (series->degree = series->terms - 1; series->degree > 1; series->degree--) {
    PetscReal term = 0;

    for (int cause = 0; cause < CAUSES; cause++)
      term += PetscAbsScalar(series->c[cause][series->degree]) * wave->norms[cause];
    term *= exp(level * fmax((PetscReal)series->degree - turn, 0));
    if (series->truncation + term > target->allowed) break;
    series->truncation += term;
  }
}

/* next = share (B v/p + 2 v) - before + the causes' terms of degree k, where pair is {before, v}. */
static PetscErrorCode PlainStep(const Wave *wave, const Backwards *series, PetscInt k, PetscReal share,
                                Vector *const pair[2], Vector *next, PetscReal *square)
{
  Vector *const terms[] = {next, pair[1], pair[0], wave->causes[FORCE], wave->causes[IMPULSE]};
  PetscScalar   c[]     = {0, 2 * share, -1, series->c[FORCE][k], series->c[IMPULSE][k]};

  PetscFunctionBegin;
  PetscCall(OperatorApply(wave->B, pair[1], next, &c[0]));
  c[0] *= share / CosSeriesSegment(series->omega).p;
  PetscCall(VectorsCombine(wave->workspace, PETSC_STATIC_ARRAY_LENGTH(c), c, terms, next, square));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The steps of the degrees k, k - 1, and so on. */
static PetscErrorCode TakeSteps(const Wave *wave, const Backwards *series, PetscInt k, PetscInt count, Vector *pair[2],
                                PetscReal squares[])
{
  const SourceTerms sources = {.count = CAUSES, .vectors = {wave->causes[FORCE], wave->causes[IMPULSE]}};
  PetscScalar       weights[CAUSES * MOST_RECURRENCE_STEPS];
  Vector           *next;

  PetscFunctionBegin;
  if (OperatorCanRecur(wave->B, 1)) {
    for (PetscInt i = 0; i < CAUSES * count; i++) weights[i] = series->c[i % CAUSES][k - i / CAUSES];
    PetscFunctionReturn(OperatorRecur(wave->B,
                                      &(Recurrence){.count    = count,
                                                    .divisor  = CosSeriesSegment(series->omega).p,
                                                    .current  = 2,
                                                    .previous = -1,
                                                    .pair     = pair,
                                                    .sources  = &sources,
                                                    .weights  = weights},
                                      squares));
  }
  for (PetscInt s = 0; s < count; s++) {
    PetscCall(WorkspaceTake(wave->workspace, &next));
    PetscCall(PlainStep(wave, series, k - s, 1, pair, next, &squares[s]));
    VectorRelease(&pair[0]);
    pair[0] = pair[1];
    pair[1] = next;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* squares gets the sum over the steps' vectors, whose rounding passes to the result, and the result's own. */
static PetscErrorCode Recur(const Wave *wave, const Backwards *series, Vector *result, PetscReal squares[2])
{
  const PetscScalar last[CAUSES] = {series->c[FORCE][series->degree], series->c[IMPULSE][series->degree]};
  Vector           *pair[2];
  PetscReal         batch[MOST_RECURRENCE_STEPS];

  PetscFunctionBegin;
  for (int i = 0; i < 2; i++) PetscCall(WorkspaceTake(wave->workspace, &pair[i]));
  PetscCall(VecSet(pair[0]->vec, 0));
  PetscCall(VectorsCombine(wave->workspace, CAUSES, last, wave->causes, pair[1], &squares[0]));
  for (PetscInt k = series->degree - 1; k > 0 && !WaveFailed(wave); k -= MOST_RECURRENCE_STEPS) {
    const PetscInt count = PetscMin(k, MOST_RECURRENCE_STEPS);

    PetscCall(Heartbeat(wave->settings, 1 - (1 - wave->reached) * (PetscReal)k / (PetscReal)series->degree));
    PetscCall(TakeSteps(wave, series, k, count, pair, batch));
    for (PetscInt s = 0; s < count; s++) squares[0] += batch[s];
  }
  PetscCall(PlainStep(wave, series, 0, 0.5, pair, result, &squares[1]));
  PetscCall(WorkspaceSum(wave->workspace, 2, squares));
  for (int i = 0; i < 2; i++) VectorRelease(&pair[i]);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Sum(Wave *wave, const Backwards *series, Target *target, PetscBool *done)
{
  const PetscReal s = target->s, most = s * (wave->norms[IMPULSE] + s * wave->norms[FORCE] / 2);
  PetscReal       squares[2];

  PetscFunctionBegin;
  PetscCall(Recur(wave, series, target->vector, squares));
  /* No stable mode moves further than a free body does. */
  *done = (PetscBool)(sqrt(squares[1]) <= 2 * most && !WaveFailed(wave));
  if (!*done) wave->frequencies->definite = PETSC_FALSE;
  if (wave->u) PetscCall(VectorsAdd(wave->workspace, 1, 1, &(PetscScalar){1}, &wave->u, target->vector->vec));
  target->truncation = series->truncation;
  target->rounding   = STEP_ROUNDING * ROUNDOFF * sqrt(squares[0]);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode WaveSumBackwards(Wave *wave, Target *target, PetscBool *done)
{
  const Frequencies *frequencies = wave->frequencies;
  Backwards          series      = {.omega = sqrt(fmax(frequencies->ceiling, 1))};

  PetscFunctionBegin;
  *done = PETSC_FALSE;
  if (!frequencies->definite || target->half != DISPLACEMENT || WaveCountCauses(wave) < CAUSES ||
      series.omega >= CAUSES * WaveOmega(wave))
    PetscFunctionReturn(PETSC_SUCCESS);
  /* Only a degree below that of two forward series is of interest, and this leaves room to tell. */
  const PetscReal most = CAUSES * WaveSeriesDegree(wave, target->s);

  series.terms = (PetscInt)(most + WaveSeriesTerms(wave, target->s));
  PetscCall(PetscMalloc2(series.terms, &series.c[FORCE], series.terms, &series.c[IMPULSE]));
  PetscCall(CosSeriesCoefficients(series.omega, target->s, 2, series.terms, series.c[FORCE]));
  PetscCall(CosSeriesCoefficients(series.omega, target->s, 1, series.terms, series.c[IMPULSE]));
  ChooseDegree(wave, target, &series);
  if ((PetscReal)series.degree < most) PetscCall(Sum(wave, &series, target, done));
  PetscCall(PetscFree2(series.c[FORCE], series.c[IMPULSE]));
  PetscFunctionReturn(PETSC_SUCCESS);
}
