/* What Krylov cycles cost, and what each teaches about the next: the pace, and how to orthogonalise. */
#include "method/krylov.h"

/* The passes over a vector for each step of the short recurrence and its restart; a full one adds k and these. */
static const PetscReal INCOMPLETE_PASSES = 8, FULL_PASSES = 4;

/* Below this asymmetry the short recurrence is as good as Lanczos. */
static const PetscReal NEARLY_HERMITIAN = 0.02;

/* Full orthogonalisation is taken untried if it costs less than the first premium. It is tried when the first number
   of cycles is left, or the second if it costs more than the second premium. */
static const PetscReal SLIGHT_PREMIUM = 1.15, HEAVY_PREMIUM = 2, FEW_CYCLES = 2, MANY_CYCLES = 20;

/* The one on trial stays if it costs no more than this share of its rival. */
static const PetscReal WINNING_SHARE = 0.95;

enum { TRIAL_SPACING = 4 }; /* the factor by which the interval between trials grows */

PetscBool KrylovIsFull(Method method)
{
  const Settings *settings = method->settings;

  if (settings->basis != MFNART_BASIS_AUTO) return (PetscBool)(settings->basis != MFNART_BASIS_INCOMPLETE);
  /* A full basis of the whole space is exact. */
  return (PetscBool)(((Krylov *)method->state)->history.orthogonalisation.full ||
                     WorkspaceDimension(method->workspace) <= settings->ncv);
}

PetscReal KrylovCycleCost(Method method, PetscInt length, PetscBool full)
{
  const Costs    *costs = &method->workspace->costs;
  const PetscReal k     = (PetscReal)length;
  const PetscReal passes =
      INCOMPLETE_PASSES + (full ? k + FULL_PASSES : 0) + SourceTermsPasses(&method->equation->sources);
  const PetscReal step =
      CostOf(costs, WORK_PRODUCT) + passes * CostOf(costs, WORK_PASS) + (full ? 2 : 1) * costs->reduction;

  return k * step + 2 * CostOfProjection(length);
}

PetscReal KrylovWorkload(Method method, const Progress *progress, PetscReal span)
{
  return span * PetscAbsScalar(method->equation->t) * MethodDemand(method, progress, 1).digits;
}

/* Only a non-normal matrix can gain from full orthogonalisation. By how much cannot be foreseen, so it is tried. */
static void ChooseOrthogonalisation(Method method)
{
  Krylov            *krylov  = method->state;
  Orthogonalisation *choice  = &krylov->history.orthogonalisation;
  const PetscInt     k       = krylov->arnoldi.steps;
  const PetscReal    premium = KrylovCycleCost(method, k, PETSC_TRUE) / KrylovCycleCost(method, k, PETSC_FALSE);
  const PetscReal    rate =
      KrylovCycleCost(method, k, choice->full) / krylov->reach.delta / PetscAbsScalar(method->equation->t);
  const PetscReal cycles_left = krylov->horizon / krylov->reach.delta - 1;

  if (!choice->full && choice->rival_rate == 0 && ArnoldiAsymmetry(&krylov->arnoldi) < NEARLY_HERMITIAN) return;
  if (premium < SLIGHT_PREMIUM) {
    choice->full       = PETSC_TRUE;
    choice->rival_rate = 0;
  } else if (krylov->converged) return;
  else if (choice->rival_rate > 0) {
    if (rate > WINNING_SHARE * choice->rival_rate) choice->full = (PetscBool)!choice->full;
    choice->rival_rate = 0;
    choice->wait = choice->interval = PetscMin(TRIAL_SPACING * (choice->interval + 1), DEFAULT_MOST_CYCLES);
  } else if (choice->wait > 0) choice->wait--;
  else if (cycles_left > (premium < HEAVY_PREMIUM ? FEW_CYCLES : MANY_CYCLES)) {
    choice->rival_rate = rate;
    choice->full       = (PetscBool)!choice->full;
  }
}

PetscErrorCode KrylovLearn(Method method, const Progress *progress)
{
  Krylov         *krylov  = method->state;
  KrylovHistory  *history = &krylov->history;
  const PetscInt  k       = krylov->arnoldi.steps;
  const PetscReal delta   = krylov->reach.delta;

  PetscFunctionBegin;
  if (k > PROBE_STEPS || !krylov->converged) history->tried = PETSC_TRUE;
  if (delta <= 0) PetscFunctionReturn(PETSC_SUCCESS);
  if (!progress->cycles) history->whole_steps = krylov->converged ? k : 0;
  /* The last of several cycles is cut short, and says little. */
  if (!krylov->converged || !progress->cycles) history->pace = (PetscReal)k / KrylovWorkload(method, progress, delta);
  if (method->settings->basis == MFNART_BASIS_AUTO) ChooseOrthogonalisation(method);
  if (!krylov->converged) PetscCall(OperatorExpect(method->B, (PetscReal)k * (krylov->horizon / delta - 1)));
  PetscFunctionReturn(PETSC_SUCCESS);
}
