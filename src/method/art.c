/*
  Adaptive residual-time restarting (Botchev and Knizhnerman, arXiv 1812.10165). On its way a cycle notes the cost and
  the reach at four lengths, and the next cycle takes the length that covers time most cheaply.

  Its first steps double as the probe that encloses the spectrum, by which it is weighed against the other methods.
*/
#include "method/krylov.h"

/* The paper's: the lengths tried, the steps added when the longest is best, and the gain that a shorter must show. */
enum { TRIALS = 4, LENGTH_GROWTH = 5, SHORTEST = 3 };
static const PetscReal TRIAL_SHARES[TRIALS] = {1.0 / 3, 2.0 / 3, 5.0 / 6, 1};
static const PetscReal WORTHWHILE_GAIN      = 0.05;

/* A cycle is expected to finish the solve if the rest is less than this many times the last one's span. */
static const PetscReal NEAR_END = 1.5;

enum { GLANCE_STEPS = 3 }; /* enough to show the size of the matrix, and as many vectors as Chebyshev needs anyway */

/* A solve is long if ||B|| is above the first and the glance covers less than the second of the time. It then takes at
   least the third times sqrt(||B||) products. */
static const PetscReal LONG_NORM = 8, LONG_REACH = 0.01, LONG_PRODUCTS = 5;

/* Restarts lose what was built up: this factor in steps, and about a step for each digit in each cycle. */
static const PetscReal RESTART_LOSS = 1.2;

typedef struct {
  Krylov    krylov;
  PetscInt  length; /* of the next cycle; 0 for ncv */
  PetscBool probed; /* the cycle under way holds a probe */
  PetscReal start;  /* CostsSpent() when it began */
} State;

typedef struct {
  PetscInt  length[TRIALS];
  PetscReal delta[TRIALS], cost[TRIALS]; /* delta is 0 where a length was not tried */
} Trials;

static Role GetRole(Method method)
{
  return method->settings->restart == RESTART_ART ? ROLE_CANDIDATE : ROLE_UNUSED;
}

static void Begin(Method method, PetscBool new_matrix)
{
  State *state = method->state;

  KrylovBeginSolve(method, new_matrix);
  state->probed = PETSC_FALSE;
  if (new_matrix) state->length = 0;
}

static PetscInt Length(Method method)
{
  const PetscInt length = ((State *)method->state)->length, ncv = method->settings->ncv;

  return length ? PetscMin(length, ncv) : ncv;
}

static PetscReal CostOfNewVectors(Method method, PetscInt vectors)
{
  const Costs *costs = &method->workspace->costs;

  /* Pages that came quickly so far say little of the next ones. */
  return (PetscReal)PetscMax(0, vectors - WorkspaceCountFree(method->workspace)) *
         PetscMax(CostOf(costs, WORK_TOUCH), costs->model[WORK_TOUCH]);
}

/*
  A long solve is likely to go to Chebyshev. Its probe then need not keep a basis, which on a large problem saves more
  in new vectors than repeating the probe would cost.
*/
static PetscErrorCode Glance(Method method)
{
  Krylov         *krylov = method->state;
  const PetscReal size   = krylov->projection.propagator.norm * krylov->horizon;

  PetscFunctionBegin;
  if (size < LONG_NORM || krylov->reach.delta > LONG_REACH * krylov->horizon) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(OperatorExpect(method->B, LONG_PRODUCTS * PetscSqrtReal(size)));
  PetscCall(CostsAgree(&method->workspace->costs, method->workspace->comm, 0, NULL));
  if (CostOfNewVectors(method, PROBE_STEPS - GLANCE_STEPS) > KrylovCycleCost(method, PROBE_STEPS, PETSC_FALSE) / 4)
    ArnoldiForget(&krylov->arnoldi);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscBool ProbeIsComplete(Method method)
{
  return (PetscBool)(KrylovStopped(method) && !((Krylov *)method->state)->arnoldi.forgetful);
}

static PetscErrorCode Probe(Method method, const Progress *progress, PetscBool *probed)
{
  State         *state   = method->state;
  Arnoldi       *arnoldi = &state->krylov.arnoldi;
  const Usage   *usage   = &method->equation->usage;
  const PetscInt length  = Length(method);

  PetscFunctionBegin;
  if (SpectrumIsEnclosed(method->spectrum) || !SpectrumCanEnclose(method->spectrum)) PetscFunctionReturn(PETSC_SUCCESS);
  *probed = state->probed = PETSC_TRUE;
  state->start            = CostsSpent(&method->workspace->costs);
  PetscCall(KrylovBegin(method, progress, PetscMax(length, PROBE_STEPS)));
  PetscCall(KrylovExtend(method, progress, PetscMin(length, GLANCE_STEPS)));
  if (!KrylovStopped(method)) PetscCall(Glance(method));
  PetscCall(KrylovExtend(method, progress, PetscMin(length, PROBE_STEPS)));
  if (length < PROBE_STEPS && !KrylovStopped(method)) ArnoldiForget(arnoldi);
  PetscCall(KrylovExtend(method, progress, PROBE_STEPS));
  if (MethodFailed(method)) PetscFunctionReturn(PETSC_SUCCESS);
  /* A cycle that is complete needs no enclosure, unless the matrix has been solved with before and may be again. */
  if (!ProbeIsComplete(method) || (usage->present > (PetscReal)usage->products && arnoldi->steps > GLANCE_STEPS))
    PetscCall(SpectrumEnclose(method->spectrum, arnoldi, progress->cycles ? NULL : progress->y));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*
  Krylov adapts to b and to gaps in the spectrum. Its advantage is measured by the steps that Chebyshev would have
  needed for the probe's reach, and is taken to last.
*/
static void EstimateFromProbe(Method method, const Progress *progress, Estimate *estimate)
{
  Krylov             *krylov = method->state;
  const PetscReal     k = (PetscReal)krylov->arnoldi.steps, length = (PetscReal)Length(method);
  const PetscInt      kept    = krylov->arnoldi.forgetful ? 0 : krylov->arnoldi.steps;
  const EllipseDemand demand  = MethodDemand(method, progress, MethodExpectedLife(method, progress));
  const Ellipse       ellipse = SpectrumFit(method->spectrum, &demand);
  const PetscReal     delta   = krylov->reach.delta;
  const PetscReal     degree  = ExpSeriesEstimateDegree(&ellipse, delta, MethodDemand(method, progress, delta).digits);
  PetscReal           steps   = EllipseTotalSteps(&ellipse, &demand) * k / PetscMax(k, degree);

  steps = krylov->converged ? k : PetscMax(steps, k);

  const PetscInt  longest = (PetscInt)PetscMin(steps, length);
  const PetscReal cycle   = KrylovCycleCost(method, longest, KrylovIsFull(method));
  const PetscReal vectors = CostOfNewVectors(method, longest - PetscMax(kept, GLANCE_STEPS));

  if (steps > length) steps *= RESTART_LOSS + demand.digits / length;
  krylov->history.pace = steps / KrylovWorkload(method, progress, demand.span);
  estimate->products   = steps;
  estimate->total      = cycle * (steps - (PetscReal)kept) / (PetscReal)longest + vectors;
  estimate->cycle      = cycle + vectors;
}

static void EstimateFromPace(Method method, const Progress *progress, Estimate *estimate)
{
  const Krylov   *krylov   = method->state;
  const PetscReal workload = KrylovWorkload(method, progress, MethodExpectedLife(method, progress));
  const PetscReal steps    = PetscMax(krylov->history.pace * workload, 2);
  const PetscInt  longest  = (PetscInt)PetscMin(steps, (PetscReal)Length(method));
  const PetscReal cycle    = KrylovCycleCost(method, longest, KrylovIsFull(method));
  const PetscReal vectors  = CostOfNewVectors(method, longest) - CostOfNewVectors(method, GLANCE_STEPS);

  estimate->products = steps;
  estimate->total    = cycle * steps / (PetscReal)longest + vectors;
  estimate->cycle    = cycle + vectors;
}

static PetscErrorCode GetEstimate(Method method, const Progress *progress, PETSC_UNUSED PetscReal to_beat,
                                  Estimate *estimate)
{
  const State *state = method->state;

  if (!state->probed) EstimateFromPace(method, progress, estimate);
  else if (ProbeIsComplete(method) || !SpectrumIsEnclosed(method->spectrum)) *estimate = (Estimate){0};
  else EstimateFromProbe(method, progress, estimate);
  estimate->guessed = PETSC_TRUE;
  estimate->untried =
      (PetscBool)(!state->krylov.history.tried && !(progress->relative > 0 && SpectrumIsEven(method->spectrum)));
  return PETSC_SUCCESS;
}

static PetscErrorCode BuildWithTrials(Method method, const Progress *progress, PetscInt length, Trials *trials)
{
  const State  *state  = method->state;
  const Krylov *krylov = &state->krylov;
  /* Near the end there is no next cycle to gain from. */
  const PetscBool ending = (PetscBool)(progress->cycles ? NEAR_END * progress->last_span > krylov->horizon
                                                        : krylov->history.whole_steps > 0);

  PetscFunctionBegin;
  for (PetscInt i = ending ? TRIALS - 1 : 0; i < TRIALS && !KrylovStopped(method); i++) {
    const PetscInt k = (PetscInt)(TRIAL_SHARES[i] * (PetscReal)length + 0.5);

    if (i < TRIALS - 1 && (k < SHORTEST || k < krylov->arnoldi.steps || k == length)) continue;
    PetscCall(KrylovExtend(method, progress, k));
    trials->length[i] = k;
    trials->delta[i]  = krylov->reach.delta;
    trials->cost[i]   = CostsSpent(&method->workspace->costs) - state->start - krylov->searching;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscInt NextLength(Method method, const Trials *trials)
{
  const PetscInt current = TRIALS - 1;
  PetscReal      rates[TRIALS];
  PetscInt       best = current;

  for (PetscInt i = current; i >= 0; i--) {
    const PetscInt  k = trials->length[i];
    const PetscReal restart =
        (PetscReal)(k + 1) * CostOf(&method->workspace->costs, WORK_PASS) + 2 * CostOfProjection(k);

    rates[i] = trials->delta[i] > 0 ? (trials->cost[i] + restart) / trials->delta[i] : PETSC_MAX_REAL;
    if (rates[i] < rates[best]) best = i;
  }
  if (best == current) return PetscMin(trials->length[current] + LENGTH_GROWTH, method->settings->ncv);
  return trials->length[rates[best] < (1 - WORTHWHILE_GAIN) * rates[current] ? best : current];
}

static PetscErrorCode EndCycle(Method method)
{
  ((State *)method->state)->probed = PETSC_FALSE;
  return KrylovEndCycle(method);
}

static PetscErrorCode TakeCycle(Method method, const Progress *progress, Cycle *cycle)
{
  State         *state  = method->state;
  const PetscInt length = Length(method);
  Trials         trials = {0};

  PetscFunctionBegin;
  if (!state->probed) state->start = CostsSpent(&method->workspace->costs);
  else if (state->krylov.arnoldi.forgetful) PetscCall(EndCycle(method));
  if (!state->probed) PetscCall(KrylovBegin(method, progress, length));
  PetscCall(BuildWithTrials(method, progress, length, &trials));
  if (MethodFailed(method)) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(CostsAgree(&method->workspace->costs, method->workspace->comm, TRIALS, trials.cost));
  if (!KrylovStopped(method)) state->length = NextLength(method, &trials);
  PetscCall(KrylovLearn(method, progress));
  PetscCall(KrylovRestart(method, progress, state->krylov.reach.delta, cycle));
  PetscFunctionReturn(PETSC_SUCCESS);
}

const MethodKind ARTMethod = {.name           = "Krylov",
                              .size           = sizeof(State),
                              .role           = GetRole,
                              .begin          = Begin,
                              .probe          = Probe,
                              .estimate       = GetEstimate,
                              .take_cycle     = TakeCycle,
                              .interpolate    = KrylovInterpolate,
                              .end_cycle      = EndCycle,
                              .get_curve      = KrylovGetCurve,
                              .evaluate_curve = KrylovEvaluateCurve,
                              .destroy        = KrylovDestroy};
