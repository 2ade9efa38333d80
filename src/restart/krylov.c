#include "restart/choice.h"
#include "restart/krylov.h"

/* A search is made at every step if it costs less than this share of one. */
static const PetscReal CHEAP_SEARCH = 0.05;

PetscErrorCode KrylovBegin(March *march, PetscInt length, Krylov *krylov)
{
  PetscFunctionBegin;
  *krylov = (Krylov){.next_search = PetscMax(march->experience.whole_steps - 1, 2)};
  /* The last cycle tells roughly whether this one can finish. */
  if (march->cycles) krylov->next_search = 4 * march->last.delta < MarchRemaining(march) ? length : length / 4;
  PetscCall(ArnoldiBegin(&march->arnoldi, &march->workspace, march->y, march->norm, length, ChoiceIsFull(march)));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The reach grows like k^2 on a stiff problem, and faster while k is below log(1/tol). The guess errs on the early
 * side. */
static PetscInt GuessLastStep(const March *march, PetscReal delta)
{
  const PetscReal k     = (PetscReal)march->arnoldi.steps;
  const PetscReal power = 2 + PetscMax(0, -PetscLogReal(MarchThreshold(march))) / k;
  const PetscReal ratio = delta > 0 ? PetscPowReal(MarchRemaining(march) / delta, 1 / power) : 2;

  return (PetscInt)PetscMax(k + 1, k * PetscMin(ratio, 2));
}

static PetscErrorCode Search(March *march, Krylov *krylov)
{
  const Arnoldi  *arnoldi = &march->arnoldi;
  Costs          *costs   = &march->workspace.costs;
  const PetscReal start   = CostsSpent(costs);

  PetscFunctionBegin;
  /* Later cycles may reach a part of the matrix that b did not. */
  if (!march->cycles) march->experience.normal = ArnoldiLooksNormal(arnoldi);
  else if (ArnoldiAsymmetry(arnoldi) > NORMAL_ASYMMETRY) march->experience.normal = PETSC_FALSE;
  PetscCall(ProjectionSet(&march->projection, arnoldi->steps, arnoldi->H, arnoldi->ld));
  PetscCall(ProjectionFindReach(&march->projection, MarchRemaining(march), MarchThreshold(march),
                                MarchGrowthLimit(march, DenseNorm1(arnoldi->steps, march->projection.H)),
                                &krylov->reach));
  krylov->searched    = arnoldi->steps;
  krylov->converged   = (PetscBool)(krylov->reach.delta >= MarchRemaining(march));
  krylov->next_search = PetscMax(krylov->next_search, GuessLastStep(march, krylov->reach.delta));
  krylov->searching += CostsSpent(costs) - start;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Decided by the model, so that the steps taken do not depend on timings. */
static PetscBool SearchIsDue(const March *march, const Krylov *krylov)
{
  const Arnoldi   *arnoldi = &march->arnoldi;
  const PetscReal *model   = march->workspace.costs.model;
  const PetscInt   k       = arnoldi->steps;
  const PetscReal  steps   = (PetscReal)(k - krylov->searched) * (model[WORK_PRODUCT] + 7 * model[WORK_PASS]);

  if (k >= krylov->next_search || PetscAbsScalar(arnoldi->H[k + (k - 1) * arnoldi->ld]) <= MarchThreshold(march))
    return PETSC_TRUE;
  if (march->cycles && 4 * march->last.delta < MarchRemaining(march)) return PETSC_FALSE;
  return (PetscBool)(CostOfProjection(k) <= CHEAP_SEARCH * steps);
}

PetscErrorCode KrylovExtend(March *march, PetscInt length, Krylov *krylov)
{
  PetscFunctionBegin;
  while (march->arnoldi.steps < length && !KrylovStopped(march, krylov)) {
    PetscCall(ArnoldiStep(&march->arnoldi, &march->op));
    if (march->failure.reason) break;
    if (march->arnoldi.steps == length || SearchIsDue(march, krylov)) PetscCall(Search(march, krylov));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode KrylovBuild(March *march, Krylov *krylov)
{
  PetscFunctionBegin;
  PetscCall(KrylovBegin(march, march->settings.ncv, krylov));
  PetscCall(KrylovExtend(march, march->settings.ncv, krylov));
  if (march->failure.reason) PetscFunctionReturn(PETSC_SUCCESS);
  if (march->settings.basis == MFNART_BASIS_AUTO)
    PetscCall(CostsAgree(&march->workspace.costs, march->workspace.comm, 0, NULL));
  PetscCall(ChoiceRecord(march, krylov));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode KrylovConclude(March *march, KrylovSolutionFn *solution, Vector *next, PetscReal norm, PetscReal end,
                              Cycle cycle)
{
  Arnoldi *arnoldi = &march->arnoldi;

  PetscFunctionBegin;
  if (march->failure.reason) PetscFunctionReturn(PETSC_SUCCESS);
  for (PetscInt left = MarchOutputsBefore(march, end); left > 0; left--) {
    PetscCall(solution(march, MarchOutputTime(march, march->delivered) - march->reached, arnoldi->work));
    for (PetscInt j = 1; j < arnoldi->steps; j++) arnoldi->work[j] *= march->norm;
    PetscCall(MarchDeliver(march, arnoldi->steps, arnoldi->work, arnoldi->V));
  }
  ArnoldiEnd(arnoldi);
  PetscCall(MarchAdvance(march, next, norm, end, cycle));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode KrylovNextVector(March *march, const PetscScalar u[], Vector **next, PetscReal *norm)
{
  PetscFunctionBegin;
  *next = ArnoldiTakeLast(&march->arnoldi);
  PetscCall(ArnoldiCombine(&march->arnoldi, u, march->norm, *next, norm));
  PetscCall(WorkspaceSum(&march->workspace, 1, norm));
  *norm = PetscSqrtReal(*norm);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Solution(March *march, PetscReal s, PetscScalar u[])
{
  return ProjectionSolution(&march->projection, s, u);
}

PetscErrorCode KrylovRestart(March *march, const Krylov *krylov, PetscReal delta)
{
  const Reach    *reach = &krylov->reach;
  const PetscReal end   = MarchEnd(march, delta);
  const Cycle     cycle = {.length = march->arnoldi.steps, .basis = KrylovBasis(march), .residual = reach->residual};
  PetscScalar    *u     = march->arnoldi.work;
  Errors          errors;
  Vector         *next;
  PetscReal       norm;

  PetscFunctionBegin;
  if (end <= march->reached)
    Fail(&march->failure, MFN_DIVERGED_BREAKDOWN,
         "A cycle of length %" PetscInt_FMT
         " makes no progress at %.3g of t; raise -mfn_ncv, loosen -mfn_tol or try -mfn_sai",
         cycle.length, (double)march->reached);
  if (march->failure.reason) PetscFunctionReturn(PETSC_SUCCESS);
  delta = end - march->reached;
  PetscCall(Solution(march, delta, u));
  errors.truncation = march->norm * PetscMin(reach->error, delta * reach->residual);
  errors.drift =
      march->norm * ROUNDOFF * march->projection.propagator.norm / 2 * reach->norm_integral * delta / reach->delta;
  errors.noise = march->norm * ROUNDOFF * 4 * DenseVectorNorm(cycle.length, u);
  PetscCall(KrylovNextVector(march, u, &next, &norm));
  MarchAccount(march, &errors, norm);
  PetscCall(KrylovConclude(march, Solution, next, norm, end, cycle));
  PetscFunctionReturn(PETSC_SUCCESS);
}
