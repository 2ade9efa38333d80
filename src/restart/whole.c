/*
  Restarts over the whole interval. Each cycle starts from the vector that the last one's residual is a multiple of,
  and adds a correction. Res (Celledoni and Moret; Botchev, Grimm and Hochbruck) stops when the residual is small at
  all times. NH (Niehoff and Hochbruck) makes the same corrections and looks at the end of the interval; the
  residual's integral must also be small, which is what the promise needs.
*/
#include "restart/krylov.h"
#include "restart/methods.h"

/* The cycles on one interval. Errors are relative to ||y||. */
typedef struct {
  Vector           *sum, *start;
  PetscScalar      *u;
  CorrectionsResult result;
  PetscReal         excess, excess_before; /* of the residual over the threshold, after the last two cycles */
  PetscReal         drift, noise, mean_norm;
} Chain;

static PetscErrorCode Evaluate(March *march, Chain *chain, PetscReal *excess)
{
  const Arnoldi *arnoldi = &march->arnoldi;
  const Reach   *reach   = &chain->result.reach;

  PetscFunctionBegin;
  PetscCall(ProjectionSet(&march->projection, arnoldi->steps, arnoldi->H, arnoldi->ld));
  PetscCall(CorrectionsSolve(&march->corrections, &march->projection, chain->u, &chain->result));
  *excess = march->settings.method == METHOD_RES ? reach->residual
                                                 : PetscMax(chain->result.end_residual, reach->error / reach->delta);
  *excess /= MarchThreshold(march);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The first step worth a test, if the residual falls twice as fast as in the last cycle. */
static PetscInt GuessLastStep(const March *march, const Chain *chain, PetscInt steps, PetscReal excess)
{
  const PetscReal length = (PetscReal)march->settings.ncv,
                  fall   = PetscLogReal(chain->excess_before / chain->excess) / length;

  return steps +
         (PetscInt)(fall > 0 ? PetscClipInterval(PetscLogReal(excess) / (2 * fall), length / 10 + 1, length) : length);
}

static PetscErrorCode BuildCorrection(March *march, Chain *chain)
{
  Arnoldi  *arnoldi = &march->arnoldi;
  PetscInt  test    = GuessLastStep(march, chain, 0, chain->excess);
  PetscReal excess  = chain->excess;

  PetscFunctionBegin;
  PetscCall(ArnoldiBegin(arnoldi, &march->workspace, chain->start, 1, march->settings.ncv, arnoldi->full));
  while (arnoldi->steps < march->settings.ncv && !arnoldi->invariant && excess > 1 && chain->result.resolved) {
    PetscCall(ArnoldiStep(arnoldi, &march->op));
    if (march->failure.reason) PetscFunctionReturn(PETSC_SUCCESS);
    if (arnoldi->steps < PetscMin(test, march->settings.ncv) && !arnoldi->invariant) continue;
    PetscCall(Evaluate(march, chain, &excess));
    test = GuessLastStep(march, chain, arnoldi->steps, excess);
  }
  chain->excess_before = chain->excess;
  chain->excess        = excess;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Short cycles make corrections that grow huge and cancel. The interval is then given up for one half as long. */
static PetscBool IsSound(March *march, Chain *chain)
{
  const PetscInt  k    = march->arnoldi.steps;
  const PetscReal span = march->corrections.span, size = DenseNorm1(k, march->projection.H);

  if (!chain->result.resolved) {
    march->norm_margin *= 2;
    return PETSC_FALSE;
  }
  chain->mean_norm += chain->result.reach.norm_integral / span;
  chain->drift += ROUNDOFF * size / 2 * chain->result.reach.norm_integral;
  chain->noise = hypot(chain->noise, 4 * ROUNDOFF * DenseVectorNorm(k, chain->u));
  if (isfinite(chain->excess) && chain->mean_norm <= MarchGrowthLimit(march, size) &&
      DenseVectorNorm(k, chain->u) <= MarchGrowthLimit(march, 1 / span))
    return PETSC_TRUE;
  march->span_limit = span / 2;
  return PETSC_FALSE;
}

static PetscErrorCode Conclude(March *march, Chain *chain, Cycle cycle)
{
  const PetscReal end    = MarchEnd(march, march->corrections.span);
  const Errors    errors = {march->norm * chain->result.reach.error, march->norm * chain->drift,
                            march->norm * chain->noise};
  PetscReal       norm;

  PetscFunctionBegin;
  PetscCall(MarchCompleteSum(march, chain->sum, end, &norm));
  MarchAccount(march, &errors, norm);
  if (!march->failure.reason) PetscCall(MarchAdvance(march, chain->sum, norm, end, cycle));
  chain->sum = NULL;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode RunChain(March *march, Chain *chain)
{
  Arnoldi *arnoldi = &march->arnoldi;

  PetscFunctionBegin;
  PetscCall(VecSet(chain->sum->vec, 0));
  PetscCall(Evaluate(march, chain, &chain->excess));
  while (!march->failure.reason && IsSound(march, chain)) {
    const Cycle cycle = {
        .length = arnoldi->steps, .basis = KrylovBasis(march), .residual = chain->result.reach.residual};

    PetscCall(ArnoldiAccumulate(arnoldi, chain->u, march->norm, chain->sum));
    VectorRelease(&chain->start);
    chain->start = ArnoldiTakeLast(arnoldi);
    ArnoldiEnd(arnoldi);
    if (chain->excess <= 1) PetscFunctionReturn(Conclude(march, chain, cycle));
    PetscCall(MarchReport(march, cycle));
    CorrectionsAccept(&march->corrections);
    if (!march->failure.reason) PetscCall(BuildCorrection(march, chain));
  }
  ArnoldiEnd(arnoldi);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode WholeIntervalCycles(March *march)
{
  const PetscReal remaining = MarchRemaining(march),
                  span      = remaining / PetscCeilReal(remaining / march->span_limit * (1 - 1e-9));
  Chain  chain              = {0};
  Krylov krylov;

  PetscFunctionBegin;
  PetscCall(KrylovBuild(march, &krylov));
  if (march->failure.reason) PetscFunctionReturn(PETSC_SUCCESS);
  if (!KrylovStopped(march, &krylov))
    PetscCall(CorrectionsStart(&march->corrections, &march->projection, span, march->norm_margin));
  /* Corrections serve one time only, so outputs on the way are reached by residual-time restarts. */
  if (KrylovStopped(march, &krylov) || krylov.reach.delta >= march->corrections.span ||
      MarchOutputsBefore(march, MarchEnd(march, march->corrections.span)) ||
      MarchEnd(march, march->corrections.span) <= march->reached)
    PetscFunctionReturn(KrylovRestart(march, &krylov, krylov.reach.delta));
  PetscCall(PetscMalloc1(march->settings.ncv, &chain.u));
  PetscCall(WorkspaceTake(&march->workspace, &chain.sum));
  PetscCall(RunChain(march, &chain));
  VectorRelease(&chain.sum);
  VectorRelease(&chain.start);
  PetscCall(PetscFree(chain.u));
  PetscFunctionReturn(PETSC_SUCCESS);
}
