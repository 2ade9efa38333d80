#include "basis/chebyshev.h"
#include "restart/choice.h"
#include "restart/series.h"

enum { GLANCE_STEPS = 3 }; /* enough to show the size of the matrix, and as many vectors as Chebyshev needs anyway */

/* The share of the cost of Chebyshev cycles that goes on finding out whether Krylov has become cheaper. */
static const PetscReal EXPLORING = 0.03;

/* The first try may take more, as a probe is too short to show what a few outliers or a fast decay are worth. */
static const PetscReal FIRST_EXPLORING = 0.2;

/* Below this asymmetry the short recurrence is as good as Lanczos. */
static const PetscReal NEARLY_HERMITIAN = 0.02;

PetscBool ChoiceIsFull(const March *march)
{
  PetscInt size = 0;

  if (march->settings.basis == MFNART_BASIS_INCOMPLETE) return PETSC_FALSE;
  if (march->settings.basis != MFNART_BASIS_AUTO) return PETSC_TRUE;
  /* A full basis of the whole space is exact. */
  (void)VecGetSize(march->workspace.model, &size);
  return (PetscBool)(march->experience.full || size + march->workspace.source_count <= march->settings.ncv);
}

PetscReal ChoiceCycleCost(const March *march, PetscInt length, PetscBool full)
{
  const Costs    *costs  = &march->workspace.costs;
  const PetscReal k      = (PetscReal)length;
  const PetscReal passes = 8 + (full ? k + 4 : 0) + OperatorSourcePasses(&march->op);
  const PetscReal step =
      CostOf(costs, WORK_PRODUCT) + passes * CostOf(costs, WORK_PASS) + (full ? 2 : 1) * costs->reduction;

  return k * step + 2 * CostOfProjection(length);
}

/* Krylov steps grow about in proportion to the time covered and to the digits asked for. */
static PetscReal Workload(const March *march, PetscReal span)
{
  return span * PetscAbsScalar(march->op.t) * SeriesDemand(march, 1).digits;
}

static PetscReal TouchCost(const March *march, PetscInt vectors)
{
  return (PetscReal)PetscMax(0, vectors - WorkspaceCountFree(&march->workspace)) *
         CostOf(&march->workspace.costs, WORK_TOUCH);
}

/* Only a non-normal matrix can gain from full orthogonalisation. By how much cannot be foreseen, so it is tried. */
static void ChooseOrthogonalisation(March *march, const Krylov *krylov)
{
  Experience     *experience = &march->experience;
  const PetscInt  k          = march->arnoldi.steps;
  const PetscReal premium    = ChoiceCycleCost(march, k, PETSC_TRUE) / ChoiceCycleCost(march, k, PETSC_FALSE);
  const PetscReal rate =
      ChoiceCycleCost(march, k, experience->full) / krylov->reach.delta / PetscAbsScalar(march->op.t);
  const PetscReal cycles_left = MarchRemaining(march) / krylov->reach.delta - 1;

  if (!experience->full && experience->rival_rate == 0 && ArnoldiAsymmetry(&march->arnoldi) < NEARLY_HERMITIAN) return;
  if (premium < 1.15) {
    experience->full       = PETSC_TRUE;
    experience->rival_rate = 0;
  } else if (krylov->converged) return;
  else if (experience->rival_rate > 0) {
    if (rate > 0.95 * experience->rival_rate) experience->full = (PetscBool)!experience->full;
    experience->rival_rate = 0;
    experience->wait = experience->patience = PetscMin(4 * experience->patience + 4, DEFAULT_MOST_CYCLES);
  } else if (experience->wait > 0) experience->wait--;
  else if (cycles_left > (premium < 2 ? 2 : 20)) {
    experience->rival_rate = rate;
    experience->full       = (PetscBool)!experience->full;
  }
}

PetscErrorCode ChoiceRecord(March *march, const Krylov *krylov)
{
  Experience     *experience = &march->experience;
  const PetscInt  k          = march->arnoldi.steps;
  const PetscReal delta      = krylov->reach.delta;

  PetscFunctionBegin;
  if (k > PROBE_STEPS || !krylov->converged) experience->explored = PETSC_TRUE;
  if (delta <= 0) PetscFunctionReturn(PETSC_SUCCESS);
  if (!march->cycles) experience->whole_steps = krylov->converged ? k : 0;
  /* The last of several cycles is cut short, and says little. */
  if (!krylov->converged || !march->cycles) experience->krylov_pace = (PetscReal)k / Workload(march, delta);
  if (march->settings.basis == MFNART_BASIS_AUTO) ChooseOrthogonalisation(march, krylov);
  if (!krylov->converged) PetscCall(OperatorExpect(&march->op, (PetscReal)k * (MarchRemaining(march) / delta - 1)));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscReal ChebyshevCost(const March *march, PetscReal steps)
{
  return steps * ChebyshevStepCost(&march->op, 1 + MarchOutputsBefore(march, 1)) +
         12 * CostOf(&march->workspace.costs, WORK_PASS) + CostOfProjection(0);
}

/* Trying a Krylov cycle is paid for out of a credit, so it adds at most the share EXPLORING to the cost. */
static PetscBool Weigh(March *march, PetscReal chebyshev, PetscReal krylov, PetscReal trial)
{
  Experience *experience = &march->experience;

  if (krylov <= chebyshev) return PETSC_FALSE;
  if (!experience->explored && trial < FIRST_EXPLORING * chebyshev) return PETSC_FALSE;
  if (experience->credit + EXPLORING * chebyshev < trial) return PETSC_TRUE;
  /* The farther behind Krylov is, the less often it is tried. */
  experience->credit -= trial * PetscMin(krylov / chebyshev, 4);
  return PETSC_FALSE;
}

PetscErrorCode ChoicePreferChebyshev(March *march, PetscInt length, PetscBool *prefer)
{
  Experience         *experience   = &march->experience;
  const PetscReal     krylov_steps = PetscMax(experience->krylov_pace * Workload(march, MarchLife(march)), 2);
  const PetscInt      k            = (PetscInt)PetscMin(krylov_steps, (PetscReal)length);
  const EllipseDemand demand       = SeriesDemand(march, MarchLife(march));
  Ellipse             ellipse;
  PetscReal           steps, cycle, touches;

  PetscFunctionBegin;
  EnclosureFit(&experience->enclosure, march->op.t, &demand, &ellipse);
  steps = EllipseTotalSteps(&ellipse, &demand);
  PetscCall(OperatorExpect(&march->op, PetscMin(steps, krylov_steps)));
  cycle   = ChoiceCycleCost(march, k, ChoiceIsFull(march));
  touches = TouchCost(march, k) - TouchCost(march, GLANCE_STEPS);
  *prefer = Weigh(march, ChebyshevCost(march, steps), cycle * krylov_steps / (PetscReal)k + touches, cycle + touches);
  if (*prefer)
    experience->credit += EXPLORING * ChebyshevCost(march, steps * EllipseCycleSpan(&ellipse, &demand) / demand.span);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*
  A long solve is likely to go to Chebyshev. Its probe then need not keep a basis, which on a large problem saves more
  in new vectors than repeating the probe would cost.
*/
static PetscErrorCode Glance(March *march, const Krylov *krylov)
{
  const PetscReal size = march->projection.propagator.norm * MarchRemaining(march);

  PetscFunctionBegin;
  if (size < 20 || krylov->reach.delta > 0.01 * MarchRemaining(march)) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(OperatorExpect(&march->op, 5 * PetscSqrtReal(size)));
  PetscCall(CostsAgree(&march->workspace.costs, march->workspace.comm, 0, NULL));
  if (TouchCost(march, PROBE_STEPS - GLANCE_STEPS) > ChoiceCycleCost(march, PROBE_STEPS, PETSC_FALSE) / 4)
    ArnoldiForget(&march->arnoldi);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*
  Krylov adapts to b and to gaps in the spectrum. Its advantage is measured by the steps that Chebyshev would have
  needed for the probe's reach, and is taken to last.
*/
static PetscErrorCode JudgeProbe(March *march, PetscInt length, const Krylov *krylov, PetscBool *prefer)
{
  Experience         *experience = &march->experience;
  const PetscInt      k = march->arnoldi.steps, kept = march->arnoldi.forgetful ? 0 : k;
  const EllipseDemand demand = SeriesDemand(march, MarchLife(march));
  Ellipse             ellipse;
  PetscReal           steps, krylov_steps, cycle, touches;
  PetscInt            reachable;

  PetscFunctionBegin;
  EnclosureFit(&experience->enclosure, march->op.t, &demand, &ellipse);
  steps        = EllipseTotalSteps(&ellipse, &demand);
  krylov_steps = steps * (PetscReal)k /
                 PetscMax((PetscReal)k, ExpSeriesEstimateDegree(&ellipse, krylov->reach.delta,
                                                                SeriesDemand(march, krylov->reach.delta).digits));
  if (krylov->converged) krylov_steps = (PetscReal)k;
  krylov_steps = PetscMax(krylov_steps, (PetscReal)k);
  reachable    = (PetscInt)PetscMin(krylov_steps, (PetscReal)length);
  if (krylov_steps > (PetscReal)length)
    krylov_steps *= 1.2 + demand.digits / (PetscReal)length; /* restarts lose what was built up */
  experience->krylov_pace = krylov_steps / Workload(march, MarchLife(march));
  PetscCall(OperatorExpect(&march->op, PetscMin(steps, krylov_steps)));
  PetscCall(CostsAgree(&march->workspace.costs, march->workspace.comm, 0, NULL));
  cycle   = ChoiceCycleCost(march, reachable, ChoiceIsFull(march));
  touches = TouchCost(march, reachable - PetscMax(kept, GLANCE_STEPS));
  *prefer = Weigh(march, ChebyshevCost(march, steps),
                  cycle * (krylov_steps - (PetscReal)kept) / (PetscReal)reachable + touches, cycle + touches);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ChoiceProbe(March *march, PetscInt length, Krylov *krylov, PetscBool *prefer)
{
  Arnoldi *arnoldi = &march->arnoldi;

  PetscFunctionBegin;
  *prefer = PETSC_FALSE;
  PetscCall(KrylovExtend(march, PetscMin(length, GLANCE_STEPS), krylov));
  if (!KrylovStopped(march, krylov)) PetscCall(Glance(march, krylov));
  PetscCall(KrylovExtend(march, PetscMin(length, PROBE_STEPS), krylov));
  if (length < PROBE_STEPS && !KrylovStopped(march, krylov)) ArnoldiForget(arnoldi);
  PetscCall(KrylovExtend(march, PROBE_STEPS, krylov));
  if (march->failure.reason) PetscFunctionReturn(PETSC_SUCCESS);
  /* A cycle that is complete needs no enclosure, unless the matrix has been solved with before and may be again. */
  if (KrylovStopped(march, krylov) && !arnoldi->forgetful) {
    if (march->op.uses > (PetscReal)march->op.products && arnoldi->steps > GLANCE_STEPS)
      PetscCall(SeriesEnclose(march));
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  PetscCall(SeriesEnclose(march));
  if (march->experience.enclosure.count) PetscCall(JudgeProbe(march, length, krylov, prefer));
  if (*prefer || arnoldi->forgetful) ArnoldiEnd(arnoldi);
  if (!*prefer && arnoldi->forgetful) PetscCall(KrylovBegin(march, length, krylov));
  PetscFunctionReturn(PETSC_SUCCESS);
}
