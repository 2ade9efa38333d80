/* A cycle on a polynomial Krylov basis, restarted where its residual reaches the threshold. */
#include "method/krylov.h"
#include "projected/bounds.h"

/* A search is made at every step if it costs less than this share of one. */
static const PetscReal CHEAP_SEARCH = 0.05;

/* The passes over a vector in a step of the short recurrence. */
static const PetscReal STEP_PASSES = 7;

/* A cycle is not expected to finish the solve if the last one would fit into the rest this many times. */
static const PetscReal FAR_FROM_END = 4;

/* A change by less than exp(this) is not worth factoring out. */
static const PetscReal MARKED_CHANGE = 3;

static PetscBool IsFarFromEnd(const Progress *progress)
{
  return (PetscBool)(progress->cycles && FAR_FROM_END * progress->last_span < ProgressRemaining(progress));
}

PetscErrorCode KrylovBegin(Method method, const Progress *progress, PetscInt length)
{
  Krylov *krylov = method->state;

  PetscFunctionBegin;
  krylov->horizon   = ProgressRemaining(progress);
  krylov->reach     = (Reach){0};
  krylov->searched  = 0;
  krylov->converged = PETSC_FALSE;
  krylov->searching = 0;
  if (progress->cycles) krylov->next_search = IsFarFromEnd(progress) ? length : length / 4;
  else krylov->next_search = PetscMax(krylov->history.whole_steps - 1, 2);
  PetscCall(
      ArnoldiBegin(&krylov->arnoldi, method->workspace, progress->y, progress->norm, length, KrylovIsFull(method)));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The reach grows like k^2 on a stiff problem, and faster while k is below log(1/tol). The guess is on the low side. */
static PetscInt GuessLastStep(const Krylov *krylov, PetscReal threshold)
{
  const PetscReal k     = (PetscReal)krylov->arnoldi.steps;
  const PetscReal power = 2 + PetscMax(0, -PetscLogReal(threshold)) / k;
  const PetscReal ratio = krylov->reach.delta > 0 ? PetscPowReal(krylov->horizon / krylov->reach.delta, 1 / power) : 2;

  return (PetscInt)PetscMax(k + 1, k * PetscMin(ratio, 2));
}

/* Decay that all of H shows is factored out, as is the growth of y under a normal matrix, which cannot slow down. */
static void FactorOutRate(Method method, const Progress *progress)
{
  Krylov     *krylov     = method->state;
  Projection *projection = &krylov->projection;
  PetscReal   rate;

  if (!MethodMayDamp(method, progress) || !RestartsByTime(method->settings)) return;
  rate = PetscRealPart(projection->H[0]);
  if (rate < 0) rate = PetscMin(0, ProjectionGrowthBound(projection));
  else if (!SpectrumIsNormal(method->spectrum) && projection->outflow > ROUNDOFF * rate * MARKED_CHANGE) rate = 0;
  if (PetscAbsReal(rate) * krylov->horizon > MARKED_CHANGE) ProjectionShift(projection, rate);
}

static ReachLimits GetLimits(Method method, const Progress *progress)
{
  const Krylov   *krylov = method->state;
  const PetscReal norm   = DenseNorm1(krylov->projection.size, krylov->projection.H);
  /* From rest, sources soon raise y to about the inverse of ||B|| times their weight. */
  const PetscReal share = PetscMax(progress->state_norm / progress->norm, 1 / (1 + norm + krylov->projection.outflow));

  return (ReachLimits){.threshold = progress->threshold,
                       .relative  = progress->relative * share,
                       .least     = LeastResult(progress),
                       .most      = GrowthLimit(progress, norm)};
}

static PetscErrorCode Search(Method method, const Progress *progress)
{
  Krylov         *krylov     = method->state;
  const Arnoldi  *arnoldi    = &krylov->arnoldi;
  Projection     *projection = &krylov->projection;
  const PetscReal start      = CostsSpent(&method->workspace->costs);

  PetscFunctionBegin;
  SpectrumObserve(method->spectrum, arnoldi, (PetscBool)!progress->cycles);
  PetscCall(ProjectionSet(projection, arnoldi->steps, arnoldi->H, arnoldi->ld));
  FactorOutRate(method, progress);
  PetscCall(ProjectionFindReach(projection, krylov->horizon, GetLimits(method, progress), &krylov->reach));
  krylov->searched    = arnoldi->steps;
  krylov->converged   = (PetscBool)(krylov->reach.delta >= krylov->horizon);
  krylov->next_search = PetscMax(krylov->next_search, GuessLastStep(krylov, progress->threshold));
  krylov->searching += CostsSpent(&method->workspace->costs) - start;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Decided by the model, so that the steps taken do not depend on timings. */
static PetscBool SearchIsDue(Method method, const Progress *progress)
{
  const Krylov    *krylov  = method->state;
  const Arnoldi   *arnoldi = &krylov->arnoldi;
  const PetscReal *model   = method->workspace->costs.model;
  const PetscInt   k       = arnoldi->steps;
  const PetscReal  steps   = (PetscReal)(k - krylov->searched) * (model[WORK_PRODUCT] + STEP_PASSES * model[WORK_PASS]);

  if (k >= krylov->next_search || PetscAbsScalar(arnoldi->H[k + (k - 1) * arnoldi->ld]) <= progress->threshold)
    return PETSC_TRUE;
  return (PetscBool)(!IsFarFromEnd(progress) && CostOfProjection(k) <= CHEAP_SEARCH * steps);
}

PetscBool KrylovStopped(Method method)
{
  const Krylov *krylov = method->state;

  return (PetscBool)(krylov->converged || krylov->arnoldi.invariant || MethodFailed(method));
}

/* The last step shows how wide the spectrum is at least, and so the fewest products to come, before the reach can. */
static PetscErrorCode AnnounceProducts(Method method, const Progress *progress)
{
  const Krylov   *krylov = method->state;
  const PetscInt  k      = krylov->arnoldi.steps;
  const PetscReal width  = PetscAbsScalar(krylov->arnoldi.H[k + (k - 1) * krylov->arnoldi.ld]);
  const Ellipse   decay  = {-2 * width, width, width};
  const PetscReal degree = ExpSeriesEstimateDegree(&decay, krylov->horizon, MethodDemand(method, progress, 1).digits);

  return OperatorExpect(method->B, degree - (PetscReal)k);
}

PetscErrorCode KrylovExtend(Method method, const Progress *progress, PetscInt length)
{
  Arnoldi *arnoldi = &((Krylov *)method->state)->arnoldi;

  PetscFunctionBegin;
  while (arnoldi->steps < length && !KrylovStopped(method)) {
    PetscCall(ArnoldiStep(arnoldi, method->B));
    if (MethodFailed(method)) break;
    if (arnoldi->steps == length || SearchIsDue(method, progress)) PetscCall(Search(method, progress));
    if (!progress->cycles && arnoldi->steps <= PROBE_STEPS && !KrylovStopped(method))
      PetscCall(AnnounceProducts(method, progress));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode KrylovBuild(Method method, const Progress *progress)
{
  PetscFunctionBegin;
  PetscCall(KrylovBegin(method, progress, method->settings->ncv));
  PetscCall(KrylovExtend(method, progress, method->settings->ncv));
  if (MethodFailed(method)) PetscFunctionReturn(PETSC_SUCCESS);
  if (method->settings->basis == MFNART_BASIS_AUTO)
    PetscCall(CostsAgree(&method->workspace->costs, method->workspace->comm, 0, NULL));
  PetscCall(KrylovLearn(method, progress));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode KrylovRestart(Method method, const Progress *progress, PetscReal delta, Cycle *cycle)
{
  Krylov         *krylov = method->state;
  const Reach    *reach  = &krylov->reach;
  const PetscInt  k      = krylov->arnoldi.steps;
  const PetscReal end = ProgressEnd(progress, delta), norm = progress->norm;
  PetscScalar    *u = krylov->arnoldi.work;

  PetscFunctionBegin;
  if (end <= progress->reached)
    Fail(method->equation->failure, MFN_DIVERGED_BREAKDOWN,
         "A cycle of length %" PetscInt_FMT
         " makes no progress at %.3g of t; raise -mfn_ncv, loosen -mfn_tol or try -mfn_sai",
         k, (double)progress->reached);
  if (MethodFailed(method)) PetscFunctionReturn(PETSC_SUCCESS);
  delta = end - progress->reached;
  PetscCall(ProjectionSolution(&krylov->projection, delta, u));
  *cycle        = (Cycle){.outcome  = CYCLE_COMPLETE,
                          .length   = k,
                          .basis    = KrylovBasis(krylov),
                          .residual = reach->residual,
                          .end      = end,
                          .rate     = krylov->projection.rate,
                          .peak     = reach->peak};
  cycle->errors = (Errors){.truncation = norm * PetscMin(reach->error, delta * reach->residual),
                           .drift = norm * ROUNDOFF * (krylov->projection.propagator.norm + PetscAbsReal(cycle->rate)) /
                                    2 * reach->norm_integral * delta / reach->delta,
                           .noise = norm * ROUNDOFF * 4 * DenseVectorNorm(k, u)};
  PetscCall(ArnoldiFormSolution(&krylov->arnoldi, u, norm, &cycle->next, &cycle->norm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

void KrylovBeginSolve(Method method, PetscBool new_matrix)
{
  if (new_matrix) ((Krylov *)method->state)->history = (KrylovHistory){0};
}

PetscErrorCode KrylovInterpolate(Method method, const Progress *progress, PetscInt i, Combination *solution)
{
  Krylov *krylov = method->state;

  PetscFunctionBegin;
  PetscCall(ProjectionSolution(&krylov->projection, ProgressOutputTime(progress, i) - progress->reached,
                               krylov->arnoldi.work));
  *solution = ArnoldiCombination(&krylov->arnoldi, krylov->arnoldi.work);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode KrylovEndCycle(Method method)
{
  ArnoldiEnd(&((Krylov *)method->state)->arnoldi);
  return PETSC_SUCCESS;
}

CurveExtent KrylovGetCurve(Method method)
{
  const Krylov *krylov = method->state;

  return (CurveExtent){.span = krylov->horizon, .norm = krylov->projection.propagator.norm};
}

PetscErrorCode KrylovEvaluateCurve(Method method, PetscInt length, PetscInt count, const PetscReal s[],
                                   MFNARTResidual curve[])
{
  const Projection *projection = &((Krylov *)method->state)->projection;

  return length <= projection->size ? BoundsEvaluate(projection, length, count, s, curve) : PETSC_SUCCESS;
}

PetscErrorCode KrylovDestroy(Method method)
{
  Krylov *krylov = method->state;

  PetscFunctionBegin;
  PetscCall(ArnoldiDestroy(&krylov->arnoldi));
  PetscCall(ProjectionDestroy(&krylov->projection));
  PetscFunctionReturn(PETSC_SUCCESS);
}
