/*
  A Chebyshev cycle: the Faber series of the exponential on an ellipse, summed until its error bound allows it to stop.

  The series converges whatever the ellipse; a wrong one only makes its vectors grow. Their norms enter the error
  bound, so the cycle takes more steps or is discarded, and accuracy never rests on the enclosure.
*/
#include "basis/chebyshev.h"
#include "method/plan.h"

enum {
  FIRST_BATCH     = 18, /* shorter than the others, so that a badly wrong ellipse shows early */
  CYCLE_PASSES    = 12, /* over a vector, to start and end a cycle */
  SHORTENING_MISS = 3   /* from this many misses in a row on, cycles are also halved */
};

/* Growth of the vectors beyond which the cycle's prospects are looked into. */
static const PetscReal SUSPICIOUS = 1e3;

/* Terms up to this many times the result do not count as cancelling. Larger ones may leave rounding errors up to the
   second share of the tolerance, or the third while that is only a forecast. */
static const PetscReal HARMLESS_TERMS = 4, NOISE_SHARE = 0.1, FORECAST_NOISE_SHARE = 0.02;

/* The factor by which a halved span recovers with each cycle that succeeds. */
static const PetscReal RECOVERY = 1.5;

/* Norms of the vectors so far, relative to ||y||. */
typedef struct {
  PetscInt  steps;
  PetscReal peak, last;
  PetscReal envelope;   /* max_j |kappa|^(steps - j) ||v_j|| */
  PetscReal rate;       /* log growth a step over the last batch */
  PetscReal terms;      /* sum_j |a_j|^2 ||v_j||^2 */
  PetscInt  onset;      /* the last step at which the growth was still modest, */
  PetscReal onset_peak; /* and the peak then */
} Growth;

typedef struct {
  PetscReal   longest;      /* the |t| that a cycle may span after repeated misses; 0 for any */
  PetscReal   digits_limit; /* the same after a result was lost in the rounding of y */
  PetscReal   span_limit;   /* set by dense outputs */
  Plan        plan;
  Vector    **sums;
  PetscScalar one; /* the coefficient of a sum that is an output itself */
} State;

/* A Chebyshev cycle is not limited by ncv, so the MFN types do not differ on it. */
static Role GetRole(Method method)
{
  const Settings *settings = method->settings;

  if (!SpectrumCanEnclose(method->spectrum)) return ROLE_UNUSED;
  if (settings->basis == MFNART_BASIS_CHEBYSHEV) return ROLE_REQUIRED;
  return ChoosesBasis(settings) ? ROLE_CANDIDATE : ROLE_UNUSED;
}

static void Begin(Method method, PetscBool new_matrix)
{
  State *state = method->state;

  state->span_limit = 1;
  if (new_matrix) state->longest = state->digits_limit = 0;
}

static PetscReal Cost(Method method, const Progress *progress, PetscReal steps)
{
  return steps * ChebyshevStepCost(method->B, 1 + ProgressOutputsBefore(progress, 1)) +
         CYCLE_PASSES * CostOf(&method->workspace->costs, WORK_PASS) + CostOfProjection(0);
}

static PetscReal ChooseSpan(Method method, const Progress *progress, const Ellipse *ellipse,
                            const EllipseDemand *demand)
{
  const PetscReal limit = ((State *)method->state)->digits_limit / PetscAbsScalar(method->equation->t);
  const PetscReal span  = EllipseCycleSpan(ellipse, demand);

  return limit > 0 && progress->relative > 0 ? PetscMin(span, limit) : span;
}

static PetscErrorCode GetEstimate(Method method, const Progress *progress, PETSC_UNUSED PetscReal to_beat,
                                  Estimate *estimate)
{
  if (!SpectrumIsEnclosed(method->spectrum)) return PETSC_SUCCESS;

  const EllipseDemand demand  = MethodDemand(method, progress, MethodExpectedLife(method, progress));
  const Ellipse       ellipse = SpectrumFit(method->spectrum, &demand);

  const PetscReal span = ChooseSpan(method, progress, &ellipse, &demand);

  estimate->products = EllipseTotalSteps(&ellipse, &demand);
  if (span < EllipseCycleSpan(&ellipse, &demand))
    estimate->products = demand.span / span * ExpSeriesEstimateDegree(&ellipse, span, demand.digits);
  estimate->total = Cost(method, progress, estimate->products);
  estimate->cycle = Cost(method, progress, estimate->products * span / demand.span);
  return PETSC_SUCCESS;
}

/* The first degree at which the bound is met if the vectors grow on at this rate; 0 if there is none. */
static PetscInt DegreeNeeded(const Plan *plan, const Growth *growth, PetscReal rate)
{
  const PetscReal factor   = PetscExpReal(rate);
  PetscReal       envelope = growth->envelope;

  for (PetscInt k = PetscMax(growth->steps, 1); k < plan->terms && isfinite(growth->peak); k++) {
    if (plan->bounds[k] * envelope + plan->remainder * PetscMax(growth->peak, envelope) <= plan->allowed) return k;
    /* Terms this large would cancel, and leave their rounding behind. */
    if (rate > 0 && PetscAbsScalar(plan->a[k]) * envelope >
                        PetscMax(HARMLESS_TERMS, FORECAST_NOISE_SHARE * plan->headroom / (PetscReal)k))
      break;
    envelope *= factor;
  }
  return 0;
}

static void RecordNorm(const Plan *plan, PetscReal norm, Growth *growth)
{
  growth->last     = norm;
  growth->peak     = isfinite(norm) ? PetscMax(growth->peak, norm) : PETSC_INFINITY;
  growth->envelope = PetscMax(norm, PetscAbsScalar(plan->ellipse.q) / plan->ellipse.p * growth->envelope);
  growth->terms += AbsSquared(plan->a[++growth->steps]) * norm * norm;
  if (growth->peak > PetscSqrtReal(SUSPICIOUS)) return;
  growth->onset      = growth->steps;
  growth->onset_peak = growth->peak;
}

static PetscErrorCode SumSeries(Method method, const Progress *progress, Chebyshev *chebyshev, Growth *growth,
                                PetscBool *converged)
{
  const Plan *plan   = &((State *)method->state)->plan;
  PetscInt    degree = DegreeNeeded(plan, growth, 0);

  PetscFunctionBegin;
  PetscCall(OperatorExpect(method->B, (PetscReal)degree * ProgressRemaining(progress) / plan->span));
  while (growth->steps < degree && !MethodFailed(method)) {
    const PetscInt  count  = PetscMin(degree - growth->steps, growth->steps ? CHEBYSHEV_BATCH : FIRST_BATCH);
    const PetscReal before = growth->peak;
    PetscReal       norms[CHEBYSHEV_BATCH];

    PetscCall(Heartbeat(method->settings, progress->reached + plan->span * growth->steps / (PetscReal)degree));
    PetscCall(ChebyshevAdvance(chebyshev, count, norms));
    for (PetscInt s = 0; s < count; s++) RecordNorm(plan, norms[s] / progress->norm, growth);
    growth->rate = PetscLogReal(growth->peak / before) / (PetscReal)count;
    degree       = DegreeNeeded(plan, growth, 0);
    if (growth->peak > SUSPICIOUS && !DegreeNeeded(plan, growth, growth->rate)) degree = 0;
  }
  *converged = (PetscBool)(degree > 0 && isfinite(growth->last) && !MethodFailed(method));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Where each sum is an output and the caller has given vectors for those, it lies there. */
static PetscErrorCode TakeSums(Method method, const Outputs *outputs, PetscInt *borrowed)
{
  State      *state = method->state;
  const Plan *plan  = &state->plan;

  PetscFunctionBegin;
  *borrowed = outputs->x && !plan->mixing ? plan->outputs : 0;
  PetscCall(PetscCalloc1(plan->sums, &state->sums));
  for (PetscInt i = 0; i < *borrowed; i++)
    PetscCall(WorkspaceBorrow(method->workspace, outputs->x[outputs->delivered + i], BORROW_OUTPUT, &state->sums[i]));
  for (PetscInt i = *borrowed; i < plan->sums; i++) PetscCall(WorkspaceTake(method->workspace, &state->sums[i]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode FreePlan(Method method)
{
  State *state = method->state;

  PetscFunctionBegin;
  PetscCall(PetscFree(state->sums));
  PetscCall(PlanDestroy(&state->plan));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode EndCycle(Method method)
{
  State *state = method->state;

  PetscFunctionBegin;
  for (PetscInt i = 0; state->sums && i < state->plan.sums; i++) VectorRelease(&state->sums[i]);
  PetscCall(FreePlan(method));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Interpolate(Method method, PETSC_UNUSED const Progress *progress, PetscInt i,
                                  Combination *solution)
{
  State      *state = method->state;
  const Plan *plan  = &state->plan;

  state->one = 1;
  if (plan->mixing)
    *solution = (Combination){plan->sums, plan->mixing + (size_t)i * (size_t)plan->mixing_ld, state->sums};
  else *solution = (Combination){1, &state->one, state->sums + i};
  return PETSC_SUCCESS;
}

/* The sum, or the mixture of sums, that is the next y. A mixture is a vector of its own. */
static PetscErrorCode GetResult(Method method, const Progress *progress, Vector **mixed, Vector ***result)
{
  State      *state = method->state;
  Combination last;

  PetscFunctionBegin;
  *result = state->plan.mixing ? mixed : &state->sums[state->plan.outputs];
  if (!state->plan.mixing) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(Interpolate(method, progress, state->plan.outputs, &last));
  PetscCall(WorkspaceTake(method->workspace, mixed));
  PetscCall(VectorsCombine(method->workspace, last.count, last.c, last.V, *mixed, NULL));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A result that has turned out smaller than y needs more terms. Says whether the plan now asks for any. */
static PetscErrorCode Tighten(Method method, const Progress *progress, Chebyshev *chebyshev, const Growth *growth,
                              PetscBool *tightened)
{
  Plan           *plan   = &((State *)method->state)->plan;
  const PetscReal before = plan->allowed;
  Vector         *mixed  = NULL, **result;
  PetscReal       norm;

  PetscFunctionBegin;
  *tightened = PETSC_FALSE;
  if (progress->relative == 0) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(ChebyshevFlush(chebyshev));
  PetscCall(GetResult(method, progress, &mixed, &result));
  PetscCall(VecNorm((*result)->vec, NORM_2, &norm));
  VectorRelease(&mixed);
  /* Below the rounding of y further terms gain nothing, unless the sources' weight makes up most of y. */
  plan->allowed = PetscMax(plan->span * progress->relative * norm, ROUNDOFF * progress->state_norm) / progress->norm;
  plan->allowed = PetscMin(before, PetscMax(plan->allowed, 2 * plan->remainder * growth->peak));
  *tightened    = (PetscBool)(DegreeNeeded(plan, growth, 0) > growth->steps);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Completes the cycle, unless the terms of the series have cancelled so much that rounding spoils it. */
static PetscErrorCode Complete(Method method, const Progress *progress, const Growth *growth, Cycle *cycle)
{
  const Plan     *plan = &((State *)method->state)->plan;
  const PetscReal k = (PetscReal)growth->steps, terms = progress->norm * PetscSqrtReal(growth->terms);
  const PetscReal size  = plan->span * (PetscAbsScalar(plan->ellipse.centre) + 2 * plan->ellipse.p);
  Vector         *mixed = NULL, **result;

  PetscFunctionBegin;
  PetscCall(GetResult(method, progress, &mixed, &result));
  PetscCall(MethodCompleteSum(method, progress, result, plan->end, cycle));
  cycle->rate     = plan->rate;
  cycle->length   = growth->steps;
  cycle->basis    = MFNART_BASIS_CHEBYSHEV;
  cycle->residual = k * PetscAbsScalar(plan->a[growth->steps]) / plan->span * growth->last;
  cycle->errors   = (Errors){
        .truncation = progress->norm * (growth->envelope * plan->bounds[growth->steps] + growth->peak * plan->remainder),
        .drift      = ROUNDOFF * size / 2 * cycle->norm,
        .noise      = ROUNDOFF * (4 + k / 2) * terms};
  if (isfinite(cycle->norm) && (terms <= HARMLESS_TERMS * PetscMax(progress->norm, cycle->norm) ||
                                cycle->errors.noise <= NOISE_SHARE * method->settings->tol * plan->span *
                                                           PetscMax(progress->scale, cycle->norm)))
    PetscFunctionReturn(PETSC_SUCCESS);
  VectorRelease(&cycle->next);
  cycle->outcome = CYCLE_DISCARDED;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Discard(Method method, const Progress *progress, const Growth *growth, Vector *last)
{
  State       *state  = method->state;
  const Escape escape = {.ellipse = state->plan.ellipse,
                         .grown   = isfinite(growth->last) && growth->last > 1 ? last : NULL,
                         .norm    = growth->last * progress->norm,
                         .rate    = PetscLogReal(growth->peak / growth->onset_peak) /
                                 (PetscReal)PetscMax(growth->steps - growth->onset, 1)};

  PetscFunctionBegin;
  PetscCall(PetscInfo(NULL, "Discarding a Chebyshev cycle whose vectors grew by %g in %" PetscInt_FMT " steps\n",
                      (double)growth->peak, growth->steps));
  if (SpectrumMisses(method->spectrum) + 1 >= SHORTENING_MISS)
    state->longest = state->plan.span / 2 * PetscAbsScalar(method->equation->t);
  PetscCall(EndCycle(method));
  PetscCall(SpectrumWiden(method->spectrum, &escape, progress->y, progress->norm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Once a result has been lost, spans follow the decay, which slows as the fast modes die. */
static void CheckDigits(Method method, const Progress *progress, Cycle *cycle)
{
  State    *state = method->state;
  PetscReal span  = 0;

  CycleCheckDigits(progress, cycle, &span);
  if (span > 0) state->digits_limit = span * PetscAbsScalar(method->equation->t);
  else if (cycle->norm > PetscSqrtReal(LeastResult(progress)) * progress->norm) state->digits_limit *= RECOVERY;
}

static PetscErrorCode FollowPlan(Method method, const Progress *progress, Cycle *cycle)
{
  State      *state = method->state;
  const Plan *plan  = &state->plan;
  Vector     *last  = NULL;
  PetscInt    borrowed, held = 3;
  Chebyshev   chebyshev;
  Growth      growth    = {.peak = 1, .last = 1, .envelope = 1, .onset_peak = 1, .terms = AbsSquared(plan->a[0])};
  PetscBool   converged = PETSC_FALSE, again = PETSC_TRUE;

  PetscFunctionBegin;
  PetscCall(TakeSums(method, &progress->outputs, &borrowed));
  if (plan->sums > 1) held = PetscClipInterval(method->settings->ncv + 1 - plan->sums + borrowed, 3, CHEBYSHEV_RING);
  ChebyshevBegin(&chebyshev, method->B, &plan->ellipse, progress->y,
                 (RunningSums){plan->sums, plan->terms, plan->coefficients, state->sums}, held);
  while (again) {
    PetscCall(SumSeries(method, progress, &chebyshev, &growth, &converged));
    if (!converged) break;
    PetscCall(Tighten(method, progress, &chebyshev, &growth, &again));
  }
  PetscCall(ChebyshevEnd(&chebyshev, growth.steps ? &last : NULL));
  if (converged) PetscCall(Complete(method, progress, &growth, cycle));
  if (cycle->outcome == CYCLE_COMPLETE) {
    SpectrumConfirm(method->spectrum);
    state->longest *= RECOVERY;
    CheckDigits(method, progress, cycle);
  } else PetscCall(Discard(method, progress, &growth, last));
  VectorRelease(&last);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode TakeCycle(Method method, const Progress *progress, Cycle *cycle)
{
  State *state = method->state;

  PetscFunctionBegin;
  if (!SpectrumIsEnclosed(method->spectrum))
    PetscFunctionReturn(SpectrumProbe(method->spectrum, progress->y, progress->norm, (PetscBool)!progress->cycles));

  const EllipseDemand demand  = MethodDemand(method, progress, MethodUsefulSpan(method, progress));
  const Ellipse       ellipse = SpectrumFit(method->spectrum, &demand);
  /* A tolerance that rounding puts out of reach should show after a short cycle, not after the longest. */
  PetscReal span = PetscMin(ChooseSpan(method, progress, &ellipse, &demand),
                            4 * progress->headroom / (PetscAbsScalar(ellipse.centre) + 2 * ellipse.p));

  if (state->longest > 0) span = PetscMin(span, state->longest / PetscAbsScalar(method->equation->t));
  if (!(ProgressEnd(progress, span) > progress->reached)) {
    SpectrumGiveUp(method->spectrum);
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  PetscCall(FreePlan(method)); /* of a solve that an error cut short */
  PetscCall(PlanCreate(method, progress, &ellipse, span, &state->span_limit, &state->plan));
  PetscCall(FollowPlan(method, progress, cycle));
  PetscCall(CostsAgree(&method->workspace->costs, method->workspace->comm, 0, NULL));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static CurveExtent GetCurve(PETSC_UNUSED Method method)
{
  return (CurveExtent){.obstacle = "a Chebyshev cycle keeps no small matrix; use -mfn_art_basis arnoldi or incomplete"};
}

const MethodKind ChebyshevMethod = {.name        = "Chebyshev",
                                    .entrywise   = PETSC_TRUE,
                                    .size        = sizeof(State),
                                    .role        = GetRole,
                                    .begin       = Begin,
                                    .estimate    = GetEstimate,
                                    .take_cycle  = TakeCycle,
                                    .interpolate = Interpolate,
                                    .end_cycle   = EndCycle,
                                    .get_curve   = GetCurve,
                                    .destroy     = FreePlan};
