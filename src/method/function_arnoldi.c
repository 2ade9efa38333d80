/*
  f(B) b by restarted Arnoldi (Eiermann and Ernst, SIAM J. Numer. Anal. 44, 2006). It needs nothing of the spectrum's
  shape, and it solves a small problem outright. But its projected matrix grows with every restart.
*/
#include "method/function_task.h"

enum {
  LEAST_LENGTH  = 30, /* shorter cycles stagnate, and each costs a function of the whole projected matrix */
  MOST_LENGTH   = 240,
  CHEAP_ENTRIES = 1 << 24, /* in a whole basis */
  FIRST_CHECK   = 10 /* a first cycle is also looked at after this many steps, and then after half as many again */
};

/* Convergence may yet speed up, so a solve is given up only if it seems to need this many times most_steps. */
static const PetscReal PATIENCE = 4;

/* Gives up the last step, whose Ritz values have met an obstacle that the eigenvalues may avoid. */
static void StepBack(Arnoldi *arnoldi)
{
  VectorRelease(&arnoldi->V[arnoldi->steps--]);
  arnoldi->invariant = PETSC_FALSE;
}

static PetscErrorCode Project(Task *task, SchurForm *form, Approximation *approximation)
{
  Subspace      *subspace = &task->subspace;
  Arnoldi       *arnoldi  = &subspace->arnoldi;
  const PetscInt k        = arnoldi->steps;

  PetscFunctionBegin;
  PetscCall(SchurFormDestroy(form));
  PetscCall(PetscFree(approximation->y));
  for (PetscInt j = 0; j < k; j++) PetscCall(PetscArrayzero(&ENTRY(arnoldi->H, arnoldi->ld, j + 2, j), k - j - 1));
  if (SubspaceIsInvariant(arnoldi)) ENTRY(arnoldi->H, arnoldi->ld, k, k - 1) = 0;
  PetscCall(SchurFormExtend(&subspace->form, k, arnoldi->H, arnoldi->ld, form));
  PetscCall(SubspaceApproximate(task, form, (PetscBool)(subspace->restart != NULL), approximation));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Steps on to the length, or to where a first cycle has converged. The bound needs a probe of the region. */
static PetscErrorCode Extend(Task *task, PetscInt length, SchurForm *form, Approximation *approximation)
{
  Subspace *subspace = &task->subspace;
  Arnoldi  *arnoldi  = &subspace->arnoldi;
  PetscInt  check    = subspace->restart || !task->region.count ? length : FIRST_CHECK;
  Verdict   verdict  = VERDICT_GOING;

  PetscFunctionBegin;
  while (verdict != VERDICT_SOLVED) {
    PetscCall(ArnoldiStep(arnoldi, task->method->B));
    if (MethodFailed(task->method)) break;
    if (arnoldi->steps == length || SubspaceIsInvariant(arnoldi))
      PetscFunctionReturn(Project(task, form, approximation));
    if (arnoldi->steps < check) continue;
    check += check / 2;
    PetscCall(Project(task, form, approximation));
    if (!approximation->y) continue;
    task->norm = task->b_norm * DenseVectorNorm(subspace->count, subspace->coefficients);
    PetscCall(SubspaceJudge(task, form, approximation, (PetscBool)!form->diagonal, &verdict));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Functions of the projected matrix soon outweigh all else. So where vectors are cheap there are few restarts or none.
 */
static PetscInt CycleLength(const Task *task)
{
  const PetscInt size = task->method->workspace->size, least = PetscMax(task->method->settings->ncv, LEAST_LENGTH);

  if (WantsArnoldi(task->method->settings)) return least;
  if ((PetscReal)size * task->most_steps <= CHEAP_ENTRIES) return PetscMin(size, (PetscInt)task->most_steps);
  return PetscMax(least, PetscMin(task->subspace.form.size, PetscMin(MOST_LENGTH, CHEAP_ENTRIES / size)));
}

static PetscBool IsHopeless(const Task *task)
{
  const Subspace *subspace = &task->subspace;
  const PetscReal steps = (PetscReal)subspace->form.size, *changes = subspace->changes;
  const PetscReal rate = log(changes[2] / changes[0]) / (2 * (PetscReal)task->length);

  if (steps >= task->most_steps) return PETSC_TRUE;
  return (PetscBool)(PATIENCE * steps >= task->most_steps && subspace->cycles > 3 &&
                     rate * PATIENCE * task->most_steps < log(task->b_norm * changes[0] / TaskAllowance(task)));
}

PetscErrorCode TaskRestartArnoldi(Task *task, Verdict *verdict)
{
  Subspace      *subspace      = &task->subspace;
  Arnoldi       *arnoldi       = &subspace->arnoldi;
  Method         method        = task->method;
  const PetscInt length        = CycleLength(task);
  SchurForm      form          = {0};
  Approximation  approximation = {0};

  PetscFunctionBegin;
  *verdict = VERDICT_STUCK;
  PetscCall(ArnoldiBegin(arnoldi, method->workspace, subspace->restart ? subspace->restart : task->b,
                         subspace->restart ? 1 : task->b_norm, length, PETSC_TRUE));
  PetscCall(Extend(task, length, &form, &approximation));
  while (!approximation.y && !MethodFailed(method) && !form.diagonal && !SubspaceIsInvariant(arnoldi) &&
         arnoldi->steps > length - LEAST_LENGTH / 3) {
    StepBack(arnoldi);
    PetscCall(Project(task, &form, &approximation));
  }
  task->length = arnoldi->steps;
  if (approximation.y && !MethodFailed(method)) {
    PetscCall(SubspaceAddToSolution(task));
    PetscCall(SubspaceJudge(task, &form, &approximation, (PetscBool)!form.diagonal, verdict));
  }
  PetscCall(PetscFree(approximation.y));
  PetscCall(SchurFormDestroy(&subspace->form));
  subspace->form = form;
  VectorRelease(&subspace->restart);
  subspace->restart = ArnoldiTakeLast(arnoldi);
  ArnoldiEnd(arnoldi);
  /* The changes within the first cycle say nothing of the rate from cycle to cycle. */
  if (!subspace->cycles++) {
    subspace->changes[0] = task->norm / task->b_norm;
    subspace->changes[1] = subspace->changes[2] = 0;
  }
  if (*verdict == VERDICT_GOING && IsHopeless(task)) *verdict = VERDICT_COSTLY;
  PetscFunctionReturn(PETSC_SUCCESS);
}
