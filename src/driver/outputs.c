#include "driver/outputs.h"

PetscErrorCode OutputsBegin(const Problem *problem, Outputs *outputs)
{
  PetscFunctionBegin;
  PetscCall(OutputsDestroy(outputs));
  *outputs = (Outputs){.count = problem->count, .x = problem->x};
  PetscCall(PetscMalloc1(problem->count, &outputs->times));
  for (PetscInt i = 0; i < problem->count; i++) {
    const PetscScalar time = problem->times ? problem->times[i] : problem->t;

    outputs->times[i] = time == problem->t ? 1 : PetscMin(1, PetscAbsScalar(time) / PetscAbsScalar(problem->t));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode OutputsDestroy(Outputs *outputs)
{
  return PetscFree(outputs->times);
}

Vec OutputsSpareVector(const Problem *problem)
{
  if (!problem->x || problem->count > 1) return NULL;
  for (PetscInt j = 0; j <= problem->p; j++)
    if (problem->b[j] == problem->x[0]) return NULL;
  return problem->x[0];
}

/* solution is in the unit of y. */
static PetscErrorCode Deliver(const Problem *problem, Workspace *workspace, Combination solution, PetscReal unit,
                              PetscInt index)
{
  Vector *lent;

  PetscFunctionBegin;
  for (PetscInt j = 0; j < solution.count; j++) solution.c[j] *= problem->beta * unit;
  if (problem->x) PetscFunctionReturn(WorkspaceExport(workspace, solution, problem->x[index]));
  PetscCall(WorkspaceTake(workspace, &lent));
  PetscCall(WorkspaceExport(workspace, solution, lent->vec));
  PetscCall(problem->deliver(problem->context, index, lent->vec));
  VectorRelease(&lent);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode OutputsDeliverPassed(const Problem *problem, Workspace *workspace, Method method, PetscReal end,
                                    Progress *progress)
{
  const PetscInt count = ProgressOutputsBefore(progress, end);
  Combination    solution;

  PetscFunctionBegin;
  for (PetscInt i = 0; i < count; i++) {
    PetscCall(MethodInterpolate(method, progress, i, &solution));
    PetscCall(Deliver(problem, workspace, solution, progress->unit, progress->outputs.delivered + i));
  }
  progress->outputs.delivered += count;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode OutputsDeliverState(const Problem *problem, Workspace *workspace, PetscReal end, Progress *progress)
{
  Outputs *outputs = &progress->outputs;

  PetscFunctionBegin;
  for (; outputs->delivered < outputs->count && outputs->times[outputs->delivered] <= end; outputs->delivered++)
    PetscCall(Deliver(problem, workspace, (Combination){1, &(PetscScalar){1}, &progress->y}, progress->unit,
                      outputs->delivered));
  PetscFunctionReturn(PETSC_SUCCESS);
}
