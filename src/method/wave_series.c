/*
  Chebyshev cycles for a second-order problem: one recurrence for each cause, with a running sum for each target.

  The impulse gives the vectors v_k(B) u'. The force gives (v_k(B) - 1) B^-1 a, which the same recurrence makes from
  zero with a as a source term; they are the leapfrog scheme's displacements. Sums of v_k(B) a would do too, but for
  rough data those vectors are omega^2 times as large as u, and so is their rounding.

  The functions are entire, so the series converge wherever the eigenvalues lie. The error is taken from the measured
  norms of the vectors, and the segment only decides the cost and the rounding.
*/
#include "basis/chebyshev.h"
#include "method/wave.h"

/* Coefficients are tabulated down to exp(-TABLE_DIGITS), which leaves room for vectors that grow. */
static const PetscReal TABLE_DIGITS = 90;

/* The terms to come are taken to have vectors this much larger than any so far. */
static const PetscReal SAFETY = 3;

/* Vectors that exceed by this factor what the segment allows are probed. If it is not to blame, the limit rises. */
static const PetscReal ESCAPE = 30, TOLERATED_GROWTH = 1e4;

/* In passes over a vector: a step without the packed matrix, beside its product; and a term of a sum. */
static const PetscReal STEP_PASSES = 5, TERM_PASSES = 0.8;

enum { FUSED_SUMS = 4 /* the most that a packed matrix takes along */ };

typedef struct {
  Wave        *wave;
  PetscInt     count, terms;
  Target      *targets;
  Vector     **sums;
  PetscScalar *c;       /* terms for each target, */
  PetscReal   *tail;    /* and the sums of their moduli from each on */
  PetscReal   *squares; /* of the terms that each target has had */
  /* The cause under way. */
  WaveCause cause;
  Chebyshev chebyshev;
  PetscReal peak, limit;
} Run;

PetscReal WaveSeriesDegree(const Wave *wave, PetscReal s)
{
  return CosSeriesEstimateDegree(WaveOmega(wave), s, -log(wave->accuracy));
}

PetscReal WaveSeriesTerms(const Wave *wave, PetscReal span)
{
  return CosSeriesEstimateDegree(WaveOmega(wave), span, TABLE_DIGITS) + 3;
}

PetscReal WaveSeriesCost(const Wave *wave, PetscInt sums, PetscReal steps, PetscReal terms)
{
  const PetscReal *model = wave->workspace->costs.model;
  const PetscReal  step  = sums <= FUSED_SUMS && OperatorCanRecur(wave->B, sums)
                               ? model[WORK_RECURRENCE]
                               : model[WORK_PRODUCT] + STEP_PASSES * model[WORK_PASS];

  return steps * step + terms * TERM_PASSES * model[WORK_PASS];
}

static PetscErrorCode Tabulate(Run *run, WaveCause cause)
{
  PetscFunctionBegin;
  run->cause = cause;
  for (PetscInt i = 0; i < run->count; i++) {
    const Target *target = &run->targets[i];
    const size_t  first  = (size_t)i * (size_t)run->terms;
    PetscReal     sum    = 0;

    PetscCall(CosSeriesCoefficients(WaveOmega(run->wave), target->s, (cause == IMPULSE) - (int)target->half, run->terms,
                                    run->c + first));
    for (PetscInt k = run->terms - 1; k >= 0; k--) run->tail[first + k] = sum += PetscAbsScalar(run->c[first + k]);
    run->squares[i] = 0;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The last term counts too: a mode that is only now emerging errs by as much as that. */
static PetscReal Truncation(const Run *run, PetscInt i, PetscInt k)
{
  return SAFETY * run->peak * run->tail[(size_t)i * (size_t)run->terms + k];
}

static PetscBool Suffices(const Run *run, PetscInt i, PetscInt k)
{
  const PetscReal allowed = run->targets[i].allowed / (PetscReal)WaveCountCauses(run->wave);

  return (PetscBool)(Truncation(run, i, k) <= fmax(allowed, ROUNDOFF * sqrt(run->squares[i])));
}

/* Up to the step that the first sum, and the one to be finished next, would need if the vectors stay as they are. */
static PetscInt BatchLength(const Run *run)
{
  const PetscInt done = run->chebyshev.steps, most = PetscMin(CHEBYSHEV_BATCH, run->terms - 1 - done);
  PetscInt       count = 1;

  for (PetscInt i = 0; i < run->chebyshev.sums.count; i++)
    while (count < most && !Suffices(run, i, done + count)) count++;
  return count;
}

/* The vectors' largest norm after k steps, if B is normal with its eigenvalues on the segment. */
static PetscReal Expected(const Run *run, PetscInt k)
{
  const Wave *wave = run->wave;

  if (run->cause == IMPULSE) return wave->norms[IMPULSE];
  return 2 * (wave->u_norm + pow((PetscReal)k / WaveOmega(wave), 2) * wave->g_norm);
}

static PetscErrorCode TakeBatch(Run *run, PetscReal *last)
{
  const PetscInt done = run->chebyshev.steps, count = BatchLength(run);
  PetscReal      norms[CHEBYSHEV_BATCH];

  PetscFunctionBegin;
  PetscCall(ChebyshevAdvance(&run->chebyshev, count, norms));
  for (PetscInt s = 0; s < count; s++) {
    run->peak = fmax(run->peak, norms[s]);
    for (PetscInt i = 0; i < run->chebyshev.sums.count; i++)
      run->squares[i] += AbsSquared(run->c[(size_t)i * (size_t)run->terms + done + s + 1] * norms[s]);
  }
  *last = norms[count - 1];
  if (!isfinite(*last))
    Fail(run->wave->equation->failure, MFN_DIVERGED_BREAKDOWN, "The vectors of a series overflow or hold NaN");
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The earliest targets need the fewest terms. The others go on without them. */
static PetscErrorCode FinishSums(Run *run)
{
  RunningSums   *sums = &run->chebyshev.sums;
  const PetscInt k    = run->chebyshev.steps;

  PetscFunctionBegin;
  while (sums->count && Suffices(run, sums->count - 1, k)) {
    PetscCall(ChebyshevFlush(&run->chebyshev));
    const PetscInt i = --sums->count;

    run->targets[i].truncation += Truncation(run, i, k);
    run->targets[i].rounding += ROUNDOFF * sqrt((PetscReal)k * run->squares[i]);
  }
  if (sums->count && k == run->terms - 1)
    Fail(run->wave->equation->failure, MFN_DIVERGED_BREAKDOWN, "The vectors of a series grow too fast");
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* About how much of the solve is done. The impulse comes first. */
static PetscReal Done(const Run *run)
{
  const Wave     *wave = run->wave;
  const PetscReal span = run->targets->s, causes = (PetscReal)WaveCountCauses(wave);
  const PetscReal share = fmin((PetscReal)run->chebyshev.steps / WaveSeriesDegree(wave, span), 1);

  return wave->reached + span * (share + (run->cause == FORCE ? causes - 1 : 0)) / causes;
}

static PetscErrorCode Recur(Run *run, Vector *start, PetscReal norm, PetscBool *widened)
{
  Wave         *wave      = run->wave;
  Chebyshev    *chebyshev = &run->chebyshev;
  const Ellipse segment   = CosSeriesSegment(WaveOmega(wave));
  PetscReal     last      = 0;

  PetscFunctionBegin;
  run->peak  = norm;
  run->limit = ESCAPE;
  ChebyshevBegin(chebyshev, wave->B, &segment, start, (RunningSums){run->count, run->terms, run->c, run->sums},
                 run->count > FUSED_SUMS ? CHEBYSHEV_RING : 3);
  ChebyshevKeepSums(chebyshev);
  while (chebyshev->sums.count && !*widened && !WaveFailed(wave)) {
    PetscCall(Heartbeat(wave->settings, Done(run)));
    PetscCall(TakeBatch(run, &last));
    if (!WaveFailed(wave) && last > run->limit * Expected(run, chebyshev->steps)) {
      PetscCall(WaveExplainGrowth(wave, chebyshev->ring[chebyshev->count - 1], last, widened));
      run->limit = TOLERATED_GROWTH * last / Expected(run, chebyshev->steps);
    }
    if (!*widened) PetscCall(FinishSums(run));
  }
  PetscCall(ChebyshevEnd(chebyshev, NULL));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The source unknown is given the size of the first displacement, so that it does not hide the others' norms. */
static PetscErrorCode RespondToForce(Run *run, PetscBool *widened)
{
  Wave           *wave    = run->wave;
  SourceTerms    *sources = &wave->equation->sources;
  const PetscReal norm    = wave->norms[FORCE];
  Vector         *rest;

  PetscFunctionBegin;
  PetscCall(Tabulate(run, FORCE));
  PetscCall(WorkspaceTake(wave->workspace, &rest));
  PetscCall(VecSet(rest->vec, 0));
  SourceTermsAdd(sources, 0, wave->causes[FORCE], norm, norm, 1);
  (void)SourceTermsFinish(sources);
  SourceTermsReweigh(sources, pow(WaveOmega(wave), -2));
  SourceTermsEvaluate(sources, 0, 1, rest->sources);
  wave->workspace->source_count = 1;
  PetscCall(OperatorBegin(wave->B));
  PetscCall(Recur(run, rest, sources->weight[0], widened));
  PetscCall(PetscMemzero(sources, sizeof(*sources)));
  wave->workspace->source_count = 0;
  PetscCall(OperatorBegin(wave->B));
  VectorRelease(&rest);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode WaveSumSeries(Wave *wave, PetscInt count, Target targets[], PetscBool *done)
{
  Run run = {.wave = wave, .count = count, .terms = (PetscInt)WaveSeriesTerms(wave, targets->s), .targets = targets};
  const size_t entries = (size_t)count * (size_t)run.terms;
  Vector      *impulse = wave->causes[IMPULSE];
  PetscBool    widened = PETSC_FALSE;

  PetscFunctionBegin;
  PetscCall(PetscMalloc4(entries, &run.c, entries, &run.tail, count, &run.squares, count, &run.sums));
  if (impulse) PetscCall(Tabulate(&run, IMPULSE));
  for (PetscInt i = 0; i < count; i++) {
    run.sums[i] = targets[i].vector;
    PetscCall(WaveStartTarget(wave, impulse ? run.c[(size_t)i * (size_t)run.terms] : 0, &targets[i]));
  }
  if (impulse) PetscCall(Recur(&run, impulse, wave->norms[IMPULSE], &widened));
  if (wave->causes[FORCE] && !widened && !WaveFailed(wave)) PetscCall(RespondToForce(&run, &widened));
  PetscCall(PetscFree4(run.c, run.tail, run.squares, run.sums));
  *done = (PetscBool)(!widened && !WaveFailed(wave));
  PetscFunctionReturn(PETSC_SUCCESS);
}
