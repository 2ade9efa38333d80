/*
  Shift-and-invert: a Krylov basis of (I - gamma B)^-1 (van den Eshof and Hochbruck, SIAM J. Sci. Comput. 27, 2006).

  Its residual is not small at early times, so the error estimate of inverted.h decides. A cycle that falls short
  restarts at an earlier time if one meets the tolerance. Otherwise it is followed by a chain of NH cycles, which extend
  the same small matrix and need the same factorisation.
*/
#include "method/inverting.h"

enum {
  LONGEST_CHAIN    = 150, /* steps; the small problem's cost grows with their cube */
  ALWAYS_TESTED    = 40,  /* and so beyond these only every fifth is tested */
  TEST_SPACING     = 5,
  HUMP_SAMPLES     = 6,
  RESIDUAL_SAMPLES = 500, /* the paper's */
  EARLIER_TIMES    = 5,   /* tried before a chain, each this share of the last: */
  MOST_HALVINGS    = 6    /* tried after a chain has failed */
};
static const PetscReal EARLIER_RATIO = 0.8;

/* Shares of the tolerance: by the span, by the number of the cycle, and of both for inexact linear solves. */
static const PetscReal SPAN_SHARE = 0.65, RESTART_SHARE = 0.2, SOLVES_SHARE = 0.1;

static const PetscReal LOOSEST_SOLVE = 1e-3;

/* Rounding keeps the estimate of the error from falling much further. */
static const PetscReal FINEST_ESTIMATE = 3e-13;

/* Under growth, a basis whose estimate is above this may not have begun to converge. */
static const PetscReal ROUGHEST_ESTIMATE = 1e-7;

/* y may be this small a share of a vector that includes the source unknowns; see InvertingPrepare(). */
static const PetscReal SOURCE_SHARE = 0.05;

/* A trial perturbation may move a sound result by this many times its estimated rounding. */
static const PetscReal USUAL_SENSITIVITY = 10;

static const PetscReal USUAL_SOLVES = 20;

/* Spans below this share of the usual one would take too many cycles. */
static const PetscReal HOPELESS_SPAN = 1e-3;

/* The cycles towards one time. Errors are relative to ||y||. */
typedef struct {
  PetscReal end;
  PetscInt  size, ld, summed; /* of the small matrix; the steps that are in the sum */
  PetscReal error;            /* at the end, when last tested */
  PetscReal reached;          /* the latest time up to which the end and all outputs are accurate */
  PetscReal rate;             /* that has been factored out of the sum */
  Vector   *sum, *start;      /* NULL in the first cycle */
} Chain;

typedef struct {
  Arnoldi      arnoldi;
  Inverted     inverted;
  Inversion    inversion;
  PetscReal    span_limit; /* a longer interval was tried and given up */
  Chain        chain;
  PetscScalar *G, *u; /* the chain's small matrix, and its solution */
  PetscScalar *added; /* the coefficients that are in the chain's sum */
  size_t       capacity;
} State;

static void Begin(Method method, PETSC_UNUSED PetscBool new_matrix)
{
  State *state = method->state;

  state->span_limit = 1;
  state->chain      = (Chain){0};
}

static PetscErrorCode GetEstimate(Method method, const Progress *progress, PetscReal to_beat, Estimate *estimate)
{
  return InvertingEstimate(method, progress, USUAL_SOLVES, to_beat, estimate);
}

/* The error does not shrink with the span, so each restart also gets a share that sums to little over all of them. */
static PetscReal Allowed(const Progress *progress, PetscReal end)
{
  const PetscReal cycles = (PetscReal)progress->cycles + 1;

  const PetscReal allowed =
      progress->threshold * (SPAN_SHARE * (end - progress->reached) + RESTART_SHARE / (cycles * cycles));

  return progress->relative > 0 ? PetscMax(allowed, PetscMin(FINEST_ESTIMATE, progress->headroom * ROUNDOFF / 10))
                                : allowed;
}

/* Later cycles leave the coefficients of earlier ones as they were, unless rounding had spoilt those. */
static PetscReal StaleError(const State *state, PetscReal span)
{
  const PetscReal factor = PetscExpReal((state->chain.rate - state->inverted.rate) * span);
  PetscReal       square = 0;

  for (PetscInt j = 0; j < state->chain.summed; j++) square += AbsSquared(state->u[j] - factor * state->added[j]);
  return PetscSqrtReal(square);
}

/*
  Leaves u at that time, and finds its error relative to ||y|| and as a share of what is allowed. Where the solution
  grows the error is measured against it, as the promise allows.
*/
static PetscErrorCode EstimateError(Method method, const Progress *progress, PetscReal end, PetscReal *error,
                                    PetscReal *excess)
{
  State             *state   = method->state;
  const SourceTerms *sources = &method->equation->sources;
  const PetscReal    span = end - progress->reached, allowed = Allowed(progress, end);
  PetscScalar        z[MOST_SOURCES];
  InvertedError      estimate;
  PetscReal          size, steady, growth;

  PetscFunctionBegin;
  *error = *excess = PETSC_MAX_REAL;
  if (!state->inverted.usable) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(InvertedSolution(&state->inverted, span, state->u, &estimate));
  if (estimate.damped == PETSC_MAX_REAL) PetscFunctionReturn(PETSC_SUCCESS);
  SourceTermsEvaluate(sources, end, progress->unit, z);
  size   = DenseVectorNorm(state->chain.size, state->u);
  steady = PetscMax(progress->scale + DenseVectorNorm(sources->order, z), progress->norm);
  if (progress->relative > 0) steady = PetscMin(steady, progress->norm + DenseVectorNorm(sources->order, z));
  if (end == state->chain.end && StaleError(state, span) > PetscMax(allowed, FINEST_ESTIMATE) * PetscMax(1, size))
    PetscFunctionReturn(PETSC_SUCCESS);
  growth  = state->chain.sum ? 1 : PetscMax(1, size * progress->norm / steady);
  *error  = estimate.damped / growth;
  *excess = (state->inverted.rate == 0 ? *error : estimate.plain) / allowed;
  if (WantsDigitsOfX(method->settings) && growth > 1)
    *excess = PetscMax(*excess, *error / PetscMax(allowed / growth, ROUGHEST_ESTIMATE));
  /* The slowest Ritz value may still be too fast, so only half of its decay is counted on. */
  if (progress->relative == 0 || state->inverted.rate * span / 2 < progress->log_floor)
    PetscFunctionReturn(PETSC_SUCCESS);
  if (sources->order) size *= SOURCE_SHARE;
  *excess = PetscMax(*excess, *error / PetscMax(allowed * PetscMin(size, 1), FINEST_ESTIMATE));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Test(Method method, const Progress *progress)
{
  State         *state   = method->state;
  Chain         *chain   = &state->chain;
  const PetscInt outputs = ProgressOutputsBefore(progress, chain->end);
  PetscReal      error = 0, excess = 0;

  PetscFunctionBegin;
  PetscCall(InvertedSet(&state->inverted, chain->size, state->G, chain->ld, state->inversion.gamma,
                        chain->end - progress->reached, state->inversion.oscillation, MethodMayDamp(method, progress)));
  chain->reached = progress->reached;
  for (PetscInt i = 0; i <= outputs; i++) {
    const PetscReal time = i < outputs ? ProgressOutputTime(progress, i) : chain->end;

    PetscCall(EstimateError(method, progress, time, &error, &excess));
    if (!(excess <= 1)) break;
    chain->reached = time;
  }
  chain->error = outputs ? 1 : error;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Later vectors enter with coefficients as small as the error, so their solves may be as much less accurate. */
static PetscReal SolveTolerance(const State *state, const Progress *progress)
{
  const Chain    *chain  = &state->chain;
  const PetscReal strict = SOLVES_SHARE / 4 * Allowed(progress, chain->end) *
                           PetscMin(1, state->inversion.gamma / (chain->end - progress->reached));

  /* Inversion takes a frequency to about its reciprocal, whose error returns magnified by its square. */
  const PetscReal turns = 1 + state->inversion.gamma * state->inversion.oscillation.frequency;

  return PetscMin(strict / PetscClipInterval(chain->error, strict, 1), LOOSEST_SOLVE) *
         (progress->relative > 0 ? SOURCE_SHARE / (turns * turns) : 1);
}

static PetscErrorCode BuildBasis(Method method, const Progress *progress)
{
  State         *state   = method->state;
  Chain         *chain   = &state->chain;
  Arnoldi       *arnoldi = &state->arnoldi;
  const PetscInt offset = chain->size, length = method->settings->ncv;

  PetscFunctionBegin;
  PetscCall(ArnoldiBegin(arnoldi, method->workspace, offset ? chain->start : progress->y, offset ? 1 : progress->norm,
                         length, PETSC_TRUE));
  while (arnoldi->steps < length && !arnoldi->invariant && chain->reached < chain->end) {
    const PetscInt j = arnoldi->steps;

    ShiftInvertSetTolerance(method->inverse, SolveTolerance(state, progress));
    PetscCall(Heartbeat(method->settings, progress->reached));
    PetscCall(ArnoldiStep(arnoldi, method->inverse));
    if (MethodFailed(method)) break;
    for (PetscInt i = 0; i <= j + 1; i++)
      state->G[offset + i + (offset + j) * chain->ld] = arnoldi->H[i + j * arnoldi->ld];
    chain->size++;
    if (chain->size <= ALWAYS_TESTED || chain->size % TEST_SPACING == 0 || j + 1 == length || arnoldi->invariant)
      PetscCall(Test(method, progress));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The paper's restart, whatever its error. */
static PetscErrorCode FindResidualMinimum(State *state, const Progress *progress)
{
  Chain          *chain    = &state->chain;
  const PetscReal span     = chain->end - progress->reached;
  PetscReal       smallest = PETSC_MAX_REAL, residual;

  PetscFunctionBegin;
  for (PetscInt i = 1; i <= RESIDUAL_SAMPLES && state->inverted.usable; i++) {
    const PetscReal s = span * (PetscReal)i / RESIDUAL_SAMPLES;

    PetscCall(InvertedResidual(&state->inverted, s, &residual));
    if (!(residual < smallest)) continue;
    smallest       = residual;
    chain->reached = i < RESIDUAL_SAMPLES ? progress->reached + s : chain->end;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Tries the span times ratio, ratio^2 and so on, and notes the first that is accurate. */
static PetscErrorCode FindEarlierTime(Method method, const Progress *progress, PetscReal ratio, PetscInt tries)
{
  Chain    *chain = &((State *)method->state)->chain;
  PetscReal span  = chain->end - progress->reached, error, excess;

  PetscFunctionBegin;
  for (PetscInt i = 0; i < tries && chain->reached == progress->reached; i++) {
    span *= ratio;
    PetscCall(EstimateError(method, progress, progress->reached + span, &error, &excess));
    if (excess <= 1) chain->reached = progress->reached + span;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode StartChain(Method method, const Progress *progress, Cycle *cycle)
{
  State         *state = method->state;
  Chain         *chain = &state->chain;
  const PetscInt ld    = PetscMax(LONGEST_CHAIN, method->settings->ncv) + 1;
  const size_t   area  = (size_t)ld * (size_t)ld;
  PetscReal      excess;

  PetscFunctionBegin;
  PetscCall(InvertingPrepare(method, progress, ProgressOutputTime(progress, 0), &state->inversion, cycle));
  if (MethodFailed(method) || cycle->source_response > 0) PetscFunctionReturn(PETSC_SUCCESS);
  *chain = (Chain){.end     = ProgressEnd(progress, PetscMin(state->span_limit, state->inversion.horizon) * (1 + 1e-9)),
                   .ld      = ld,
                   .error   = 1,
                   .reached = progress->reached};
  PetscCall(DenseReserve(area + 2 * (size_t)ld, &state->capacity, &state->G));
  PetscCall(PetscArrayzero(state->G, area + (size_t)ld));
  state->u     = state->G + area;
  state->added = state->u + ld;
  PetscCall(BuildBasis(method, progress));
  if (MethodFailed(method) || chain->reached > progress->reached) PetscFunctionReturn(PETSC_SUCCESS);
  /* NH cycles serve one time only: the next output, if there is one on the way. */
  chain->end = PetscMin(chain->end, ProgressOutputTime(progress, 0));
  if (RestartsAtMinimum(method->settings)) PetscCall(FindResidualMinimum(state, progress));
  else if (RestartsByTime(method->settings)) PetscCall(FindEarlierTime(method, progress, EARLIER_RATIO, EARLIER_TIMES));
  if (chain->reached == progress->reached)
    PetscCall(EstimateError(method, progress, chain->end, &chain->error, &excess));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Adds the last cycle's share of the solution to the chain's sum. */
static PetscErrorCode AddToSum(State *state, const Progress *progress)
{
  Chain          *chain  = &state->chain;
  const PetscReal change = (chain->rate - state->inverted.rate) * (chain->end - progress->reached);

  PetscFunctionBegin;
  if (change != 0) PetscCall(VecScale(chain->sum->vec, PetscExpReal(change)));
  for (PetscInt j = 0; j < chain->size; j++)
    state->added[j] = j < chain->summed ? state->added[j] * PetscExpReal(change) : state->u[j];
  chain->summed = chain->size;
  chain->rate   = state->inverted.rate;
  PetscCall(
      ArnoldiAccumulate(&state->arnoldi, state->u + chain->size - state->arnoldi.steps, progress->norm, chain->sum));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*
  An error made at the time s is as large as y(s), and may grow as y did in its first span - s. The most that this
  comes to stands in for the peak, which a cycle that spans a whole hump would otherwise hide.
*/
static PetscErrorCode FindPeak(State *state, PetscReal span, PetscReal *peak)
{
  InvertedError error;
  PetscReal     norms[HUMP_SAMPLES + 1] = {1};

  PetscFunctionBegin;
  for (PetscInt i = 1; i <= HUMP_SAMPLES; i++) {
    PetscCall(InvertedSolution(&state->inverted, span * (PetscReal)i / HUMP_SAMPLES, state->u, &error));
    norms[i] = DenseVectorNorm(state->chain.size, state->u);
  }
  for (PetscInt i = 1; i < HUMP_SAMPLES; i++)
    *peak = fmax(*peak, norms[i] * norms[HUMP_SAMPLES - i] / PetscClipInterval(norms[HUMP_SAMPLES], ROUNDOFF, 1));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The resolvent of a matrix far from normal is large, and rounding in the small matrix can then spoil the result. */
static PetscErrorCode FindSensitivity(State *state, const Progress *progress, Cycle *cycle)
{
  const PetscReal usual =
      USUAL_SENSITIVITY * (cycle->errors.noise + cycle->errors.drift) + FINEST_ESTIMATE * cycle->norm;
  PetscReal change;

  PetscFunctionBegin;
  PetscCall(InvertedSensitivity(&state->inverted, state->G, state->chain.ld, cycle->end - progress->reached, &change));
  cycle->sensitivity = PetscMax(0, change * progress->norm - usual);
  cycle->fallible    = PETSC_TRUE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Complete(Method method, const Progress *progress, Cycle *cycle)
{
  State          *state = method->state;
  Chain          *chain = &state->chain;
  const PetscReal span = chain->reached - progress->reached, norm = progress->norm;
  PetscReal       excess;

  PetscFunctionBegin;
  *cycle = (Cycle){.outcome = CYCLE_COMPLETE,
                   .length  = state->arnoldi.steps,
                   .basis   = MFNART_BASIS_ARNOLDI,
                   .end     = chain->reached,
                   .rate    = state->inverted.rate};
  if (WantsDigitsOfX(method->settings)) PetscCall(FindPeak(state, span, &cycle->peak));
  PetscCall(EstimateError(method, progress, cycle->end, &cycle->residual, &excess));
  if (chain->sum) {
    PetscCall(AddToSum(state, progress));
    PetscCall(MethodCompleteSum(method, progress, &chain->sum, cycle->end, cycle));
  } else PetscCall(ArnoldiFormSolution(&state->arnoldi, state->u, norm, &cycle->next, &cycle->norm));

  cycle->errors =
      (Errors){.truncation = norm * (cycle->residual + SOLVES_SHARE * Allowed(progress, cycle->end)),

               .noise = norm * ROUNDOFF * (4 + span / state->inversion.gamma) * DenseVectorNorm(chain->size, state->u)};
  /* The solves' errors are damped as y is. */
  if (progress->relative > 0)
    cycle->errors.truncation =
        norm * cycle->residual + SOLVES_SHARE * Allowed(progress, cycle->end) *
                                     PetscMin(norm * (method->equation->sources.order ? SOURCE_SHARE : 1), cycle->norm);
  PetscCall(InvertingSetDrift(method, progress, &state->inversion, cycle));
  if (WantsDigitsOfX(method->settings) && !RestartsAtMinimum(method->settings))
    PetscCall(FindSensitivity(state, progress, cycle));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A share of the solution that is too large could only cancel. */
static PetscBool CanContinue(Method method, const Progress *progress)
{
  const State *state = method->state;
  const Chain *chain = &state->chain;

  return (PetscBool)(chain->error < PETSC_MAX_REAL && !state->arnoldi.invariant &&
                     chain->size + method->settings->ncv < chain->ld &&
                     DenseVectorNorm(chain->size, state->u) <= GrowthLimit(progress, 1 / state->inversion.gamma));
}

/* Adds the cycle's share of the solution to the sum. */
static PetscErrorCode Continue(Method method, const Progress *progress, Cycle *cycle)
{
  State   *state   = method->state;
  Chain   *chain   = &state->chain;
  Arnoldi *arnoldi = &state->arnoldi;

  PetscFunctionBegin;
  if (!chain->sum) {
    PetscCall(WorkspaceTake(method->workspace, &chain->sum));
    PetscCall(VecSet(chain->sum->vec, 0));
    chain->rate = state->inverted.rate;
  }
  PetscCall(AddToSum(state, progress));
  VectorRelease(&chain->start);
  chain->start = ArnoldiTakeLast(arnoldi);
  ArnoldiEnd(arnoldi);
  *cycle = (Cycle){
      .outcome = CYCLE_PARTIAL, .length = arnoldi->steps, .basis = MFNART_BASIS_ARNOLDI, .residual = chain->error};
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The small matrix tells, without another solve, whether a shorter interval would have succeeded. */
static PetscErrorCode Abandon(Method method, const Progress *progress)
{
  State *state = method->state;

  PetscFunctionBegin;
  PetscCall(FindEarlierTime(method, progress, 0.5, MOST_HALVINGS));
  state->span_limit = state->chain.reached - progress->reached;
  if (state->span_limit < HOPELESS_SPAN * PetscMin(1, state->inversion.gamma / DEFAULT_GAMMA))
    Fail(method->equation->failure, MFN_DIVERGED_BREAKDOWN,
         "Shift-and-invert does not suit this matrix: %" PetscInt_FMT
         " solves did not converge, as happens when the solution oscillates, is carried along or grows rather than "
         "decays, or when -mfn_tol is near rounding; drop -mfn_sai, or change -mfn_sai_shift",
         state->chain.size);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode TakeCycle(Method method, const Progress *progress, Cycle *cycle)
{
  const Chain *chain = &((State *)method->state)->chain;

  PetscFunctionBegin;
  PetscCall(chain->sum ? BuildBasis(method, progress) : StartChain(method, progress, cycle));
  if (MethodFailed(method) || cycle->source_response > 0) PetscFunctionReturn(PETSC_SUCCESS);
  if (chain->reached > progress->reached) PetscCall(Complete(method, progress, cycle));
  else if (CanContinue(method, progress)) PetscCall(Continue(method, progress, cycle));
  else PetscCall(Abandon(method, progress));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Interpolate(Method method, const Progress *progress, PetscInt i, Combination *solution)
{
  State        *state = method->state;
  InvertedError error;

  PetscFunctionBegin;
  PetscCall(InvertedSolution(&state->inverted, ProgressOutputTime(progress, i) - progress->reached, state->u, &error));
  *solution = ArnoldiCombination(&state->arnoldi, state->u);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode EndCycle(Method method)
{
  State *state = method->state;

  ArnoldiEnd(&state->arnoldi);
  VectorRelease(&state->chain.sum);
  VectorRelease(&state->chain.start);
  return PETSC_SUCCESS;
}

static CurveExtent GetCurve(Method method)
{
  const Inverted *inverted = &((State *)method->state)->inverted;

  if (!inverted->usable) return (CurveExtent){.obstacle = "its small matrix is singular"};
  return (CurveExtent){.span = ldexp(inverted->propagator.step, (int)inverted->propagator.top),
                       .norm = inverted->propagator.norm};
}

static PetscErrorCode EvaluateCurve(Method method, PetscInt length, PetscInt count, const PetscReal s[],
                                    MFNARTResidual curve[])
{
  State *state = method->state;

  PetscFunctionBegin;
  for (PetscInt i = 0; i < count && length == state->arnoldi.steps; i++)
    if (s[i] < 2 * GetCurve(method).span) PetscCall(InvertedResidual(&state->inverted, s[i], &curve[i].residual));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Destroy(Method method)
{
  State *state = method->state;

  PetscFunctionBegin;
  PetscCall(ArnoldiDestroy(&state->arnoldi));
  PetscCall(InvertedDestroy(&state->inverted));
  PetscCall(PetscFree(state->G));
  PetscFunctionReturn(PETSC_SUCCESS);
}

const MethodKind SAIMethod = {.name           = "shift-and-invert",
                              .size           = sizeof(State),
                              .family         = FAMILY_INVERTING,
                              .role           = InvertingGetRole,
                              .estimate       = GetEstimate,
                              .begin          = Begin,
                              .take_cycle     = TakeCycle,
                              .interpolate    = Interpolate,
                              .end_cycle      = EndCycle,
                              .get_curve      = GetCurve,
                              .evaluate_curve = EvaluateCurve,
                              .destroy        = Destroy};
