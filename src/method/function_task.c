#include "method/function_task.h"

/* x cannot be told from zero below this times ||b|| and the largest value of f. */
static const PetscReal CANCELLATION = 256 * PETSC_MACHINE_EPSILON;

PetscReal TaskReference(const Task *task)
{
  return fmax(task->norm, fmin(1, CANCELLATION / task->method->settings->tol) * task->largest * task->b_norm);
}

PetscErrorCode TaskMeasure(const Task *task, Vector *vector, PetscReal *norm)
{
  PetscScalar square;

  PetscFunctionBegin;
  PetscCall(VectorsDot(task->method->workspace, 1, &vector, vector, &square));
  *norm = PetscSqrtReal(PetscRealPart(square));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode TaskTakeStart(const Task *task, Vector **start, PetscReal *norm)
{
  PetscScalar c[2] = {0, -PointToScalar(task->region.root)};

  PetscFunctionBegin;
  *start = task->b;
  *norm  = task->b_norm;
  if (!task->region.deflated) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(WorkspaceTake(task->method->workspace, start));
  PetscCall(OperatorApply(task->method->B, task->b, *start, &c[0]));
  PetscCall(VectorsCombine(task->method->workspace, 2, c, (Vector *[]){*start, task->b}, *start, NULL));
  PetscCall(TaskMeasure(task, *start, norm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

void TaskReleaseStart(const Task *task, Vector **start)
{
  if (*start != task->b) VectorRelease(start);
}

static void FailOnObstacle(Obstacle obstacle, Failure *failure)
{
  char text[128];

  ObstacleDescribe(obstacle, text, sizeof(text));
  Fail(failure, MFN_DIVERGED_BREAKDOWN,
       "The spectrum of the scaled matrix touches %s; check the signs of the matrix and the FN's scale, or shift it",
       text);
}

/* The outermost Ritz values of a Hermitian matrix have eigenvalues beyond them, so that their obstacle is proof. */
void TaskCheckEnds(const Task *task)
{
  const Region *region = &task->region;

  for (int end = 0; end < 2 && region->on_line && region->count && !region->invariant; end++) {
    const Obstacle obstacle = ScalarFunctionObstacle(&task->f, RegionPoint(region, end, region->ends[end].seen),
                                                     EIGENVALUE_ROUNDING * region->norm);

    if (obstacle.node) FailOnObstacle(obstacle, task->method->equation->failure);
  }
}

static Cause FindCause(const Task *task, Verdict verdict)
{
  if (MethodFailed(task->method)) return CAUSE_OPERATOR;
  if (task->obstacle.node) return CAUSE_OBSTACLE;
  if (task->subspace.blocked || task->largest > PetscSqrtReal(PETSC_MAX_REAL)) return CAUSE_OVERFLOW;
  if (verdict == VERDICT_STUCK && task->rounding > (1 - FUNCTION_TRUNCATION_SHARE) * TaskAllowance(task))
    return CAUSE_ROUNDING;
  return CAUSE_SLOW;
}

void TaskDiagnose(const Task *task, Verdict verdict, Diagnosis *diagnosis)
{
  const Region      *region = &task->region;
  const Point        middle = RegionPoint(region, 1, (region->ends[1].seen - region->ends[0].seen) / 2);
  const Singularity *point =
      ScalarFunctionSingularityNear(&task->f, middle, region->count ? 2 * region->norm : INFINITY);
  const Cause cause     = FindCause(task, verdict);
  Failure    *failure   = &diagnosis->failure;
  char        text[128] = "a singularity of the function";

  if (cause < diagnosis->cause) return;
  *diagnosis = (Diagnosis){cause, *task->method->equation->failure};
  if (point && point->kind != SINGULARITY_REMOVABLE)
    ObstacleDescribe((Obstacle){point->node, point->z, PETSC_FALSE}, text, sizeof(text));
  if (cause == CAUSE_OBSTACLE) FailOnObstacle(task->obstacle, failure);
  else if (cause == CAUSE_ROUNDING)
    Fail(failure, MFN_DIVERGED_BREAKDOWN,
         "Rounding errors, which grow as the spectrum nears %s, come to %.1e and put the tolerance %.1e out of reach; "
         "loosen -mfn_tol",
         text, (double)(task->rounding / TaskReference(task)), (double)task->method->settings->tol);
  else if (cause == CAUSE_OVERFLOW)
    Fail(failure, MFN_DIVERGED_BREAKDOWN, "The function overflows or gives NaN on the spectrum; check its scales");
  else if (cause == CAUSE_SLOW)
    Fail(failure, MFN_DIVERGED_ITS,
         "No approximation converges: the spectrum of the scaled matrix surrounds or all but touches %s; shift the "
         "matrix, loosen -mfn_tol, or try -mfn_sai with a preconditioner",
         text);
}
