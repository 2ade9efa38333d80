/*
  Restarts over the whole interval. Each cycle starts from the vector that the last one's residual is a multiple of,
  and adds a correction. Res (Celledoni and Moret; Botchev, Grimm and Hochbruck) stops when the residual is small at
  all times. NH (Niehoff and Hochbruck) makes the same corrections and looks at the end of the interval; the
  residual's integral must also be small, which is what the promise needs.
*/
#include "method/krylov.h"
#include "projected/corrections.h"

/* The cycles on one interval. Errors are relative to ||y||. */
typedef struct {
  Vector           *sum, *start; /* sum is NULL between chains */
  CorrectionsResult result;
  PetscReal         excess, excess_before; /* of the residual over the threshold, after the last two cycles */
  PetscReal         drift, noise, mean_norm;
} Chain;

typedef struct {
  Krylov       krylov;
  Corrections  corrections;
  Chain        chain;
  PetscBool    correcting;  /* the last cycle was not the first of its chain */
  PetscReal    span_limit;  /* a longer interval was tried and given up */
  PetscReal    norm_margin; /* later cycles have had small matrices this many times larger than the first's */
  PetscScalar *u;           /* the last cycle's coefficients at the end of the interval */
  size_t       capacity;
} State;

static Role GetRole(Method method)
{
  return RestartsByTime(method->settings) ? ROLE_UNUSED : ROLE_REQUIRED;
}

static void Begin(Method method, PetscBool new_matrix)
{
  State *state = method->state;

  KrylovBeginSolve(method, new_matrix);
  state->chain      = (Chain){0};
  state->span_limit = state->norm_margin = 1;
}

static PetscErrorCode Evaluate(Method method, const Progress *progress, PetscReal *excess)
{
  State             *state   = method->state;
  const Arnoldi     *arnoldi = &state->krylov.arnoldi;
  CorrectionsResult *result  = &state->chain.result;

  PetscFunctionBegin;
  PetscCall(ProjectionSet(&state->krylov.projection, arnoldi->steps, arnoldi->H, arnoldi->ld));
  PetscCall(CorrectionsSolve(&state->corrections, &state->krylov.projection, state->u, result));
  if (method->settings->restart == RESTART_RES) *excess = result->reach.residual;
  else *excess = PetscMax(result->end_residual, result->reach.error / result->reach.delta);
  *excess /= progress->threshold;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The first step worth a test, if the residual falls twice as fast as in the last cycle. */
static PetscInt GuessLastStep(const Chain *chain, PetscInt ncv, PetscInt steps, PetscReal excess)
{
  const PetscReal length = (PetscReal)ncv, fall = PetscLogReal(chain->excess_before / chain->excess) / length;

  return steps +
         (PetscInt)(fall > 0 ? PetscClipInterval(PetscLogReal(excess) / (2 * fall), length / 10 + 1, length) : length);
}

static PetscErrorCode BuildCorrection(Method method, const Progress *progress)
{
  State         *state   = method->state;
  Chain         *chain   = &state->chain;
  Arnoldi       *arnoldi = &state->krylov.arnoldi;
  const PetscInt ncv     = method->settings->ncv;
  PetscInt       test    = GuessLastStep(chain, ncv, 0, chain->excess);
  PetscReal      excess  = chain->excess;

  PetscFunctionBegin;
  CorrectionsAccept(&state->corrections);
  PetscCall(ArnoldiBegin(arnoldi, method->workspace, chain->start, 1, ncv, arnoldi->full));
  while (arnoldi->steps < ncv && !arnoldi->invariant && excess > 1 && chain->result.resolved) {
    PetscCall(ArnoldiStep(arnoldi, method->B));
    if (MethodFailed(method)) PetscFunctionReturn(PETSC_SUCCESS);
    if (arnoldi->steps < PetscMin(test, ncv) && !arnoldi->invariant) continue;
    PetscCall(Evaluate(method, progress, &excess));
    test = GuessLastStep(chain, ncv, arnoldi->steps, excess);
  }
  chain->excess_before = chain->excess;
  chain->excess        = excess;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Takes the first cycle, and starts a chain with it unless a residual-time restart is called for. */
static PetscErrorCode StartChain(Method method, const Progress *progress)
{
  State          *state     = method->state;
  const PetscReal remaining = ProgressRemaining(progress);
  const PetscReal span      = remaining / PetscCeilReal(remaining / state->span_limit * (1 - 1e-9));
  PetscReal       end;

  PetscFunctionBegin;
  PetscCall(KrylovBuild(method, progress));
  if (KrylovStopped(method)) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(CorrectionsStart(&state->corrections, &state->krylov.projection, span, state->norm_margin));
  end = ProgressEnd(progress, state->corrections.span);
  /* Corrections serve one time only, so outputs on the way are reached by residual-time restarts. */
  if (state->krylov.reach.delta >= state->corrections.span || ProgressOutputsBefore(progress, end) ||
      end <= progress->reached)
    PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(DenseReserve((size_t)method->settings->ncv, &state->capacity, &state->u));
  PetscCall(WorkspaceTake(method->workspace, &state->chain.sum));
  PetscCall(VecSet(state->chain.sum->vec, 0));
  PetscCall(Evaluate(method, progress, &state->chain.excess));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Short cycles make corrections that grow huge and cancel. The interval is then given up for one half as long. */
static PetscBool IsSound(State *state, const Progress *progress)
{
  Chain          *chain = &state->chain;
  const PetscInt  k     = state->krylov.arnoldi.steps;
  const PetscReal span = state->corrections.span, size = DenseNorm1(k, state->krylov.projection.H);

  if (!chain->result.resolved) {
    state->norm_margin *= 2;
    return PETSC_FALSE;
  }
  chain->mean_norm += chain->result.reach.norm_integral / span;
  chain->drift += ROUNDOFF * size / 2 * chain->result.reach.norm_integral;
  chain->noise = hypot(chain->noise, 4 * ROUNDOFF * DenseVectorNorm(k, state->u));
  if (isfinite(chain->excess) && chain->mean_norm <= GrowthLimit(progress, size) &&
      DenseVectorNorm(k, state->u) <= GrowthLimit(progress, 1 / span))
    return PETSC_TRUE;
  state->span_limit = span / 2;
  return PETSC_FALSE;
}

static PetscErrorCode TakeCycle(Method method, const Progress *progress, Cycle *cycle)
{
  State          *state   = method->state;
  Chain          *chain   = &state->chain;
  Arnoldi        *arnoldi = &state->krylov.arnoldi;
  const PetscReal norm    = progress->norm;

  PetscFunctionBegin;
  state->correcting = (PetscBool)(chain->sum != NULL);
  PetscCall((state->correcting ? BuildCorrection : StartChain)(method, progress));
  if (!chain->sum) PetscFunctionReturn(KrylovRestart(method, progress, state->krylov.reach.delta, cycle));
  if (MethodFailed(method) || !IsSound(state, progress)) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(ArnoldiAccumulate(arnoldi, state->u, norm, chain->sum));
  VectorRelease(&chain->start);
  chain->start = ArnoldiTakeLast(arnoldi);
  ArnoldiEnd(arnoldi);
  *cycle = (Cycle){.outcome  = CYCLE_PARTIAL,
                   .length   = arnoldi->steps,
                   .basis    = KrylovBasis(&state->krylov),
                   .residual = chain->result.reach.residual,
                   .errors   = {norm * chain->result.reach.error, norm * chain->drift, norm * chain->noise}};
  if (chain->excess > 1) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MethodCompleteSum(method, progress, &chain->sum, ProgressEnd(progress, state->corrections.span), cycle));
  CycleCheckDigits(progress, cycle, &state->span_limit);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode EndCycle(Method method)
{
  Chain *chain = &((State *)method->state)->chain;

  VectorRelease(&chain->sum);
  VectorRelease(&chain->start);
  *chain = (Chain){0};
  return KrylovEndCycle(method);
}

static CurveExtent GetCurve(Method method)
{
  if (!((State *)method->state)->correcting) return KrylovGetCurve(method);
  return (CurveExtent){.obstacle = "it corrects earlier cycles; use -mfn_type rt or art"};
}

static PetscErrorCode Destroy(Method method)
{
  State *state = method->state;

  PetscFunctionBegin;
  PetscCall(KrylovDestroy(method));
  PetscCall(CorrectionsDestroy(&state->corrections));
  PetscCall(PetscFree(state->u));
  PetscFunctionReturn(PETSC_SUCCESS);
}

const MethodKind WholeIntervalMethod = {.name           = "Krylov",
                                        .size           = sizeof(State),
                                        .role           = GetRole,
                                        .begin          = Begin,
                                        .take_cycle     = TakeCycle,
                                        .interpolate    = KrylovInterpolate,
                                        .end_cycle      = EndCycle,
                                        .get_curve      = GetCurve,
                                        .evaluate_curve = KrylovEvaluateCurve,
                                        .destroy        = Destroy};
