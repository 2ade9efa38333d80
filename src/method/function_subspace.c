/*
  f(B) b from a decomposition B W = W T + w r^T, as W f(T) start.

  Its error is g(B) w, with g(z) = r^T (T - z I)^-1 (f(T) - f(z) I) start. For a normal B that is at most the largest
  |g| on the spectrum, which is sampled between the Ritz values and beyond them.
*/
#include "method/function_task.h"

/* Between Ritz values that differ by less than this share, the quotients in g would be rounding. */
static const PetscReal LEAST_GAP = 1e-4;

/* Where g gives only an estimate, its samples go this share of the distance to a singularity from it. */
static const PetscReal ESTIMATE_NEAREST = 0.1;

/* A generous level for the errors of a function of a triangular matrix. Below it the changes of x have to tell. */
static const PetscReal TRIANGULAR_ROUNDING = 1e-11;

/* If two poles in a row change x by less than this share of the tolerance, only inexact solves hold the bound up. */
static const PetscReal SETTLED = 0.1;

/* Changes up to this many times the measured rounding are taken for rounding too. */
static const PetscReal NOISY = 32;

/* A rational basis has the slow modes nearly to themselves in its first vectors, which keeps their eigenvalues more
   accurate. On grids their errors were 0.04 of the usual or less. */
static const PetscReal GRADED_ROUNDING = 0.25;

/* After so many cycles in a row with a Ritz value on an obstacle, it is taken for an eigenvalue. */
enum { MOST_BLOCKED = 4 };

PetscBool SubspaceIsInvariant(const Arnoldi *arnoldi)
{
  const PetscInt     k      = arnoldi->steps;
  const PetscScalar *column = arnoldi->H + (size_t)(k - 1) * (size_t)arnoldi->ld;

  return (PetscBool)(arnoldi->invariant || k >= WorkspaceDimension(arnoldi->workspace) ||
                     PetscAbsScalar(column[k]) <= ROUNDOFF * DenseVectorNorm(k, column));
}

/* An eigenvector of a normal matrix of which b holds nothing but rounding may lie anywhere. */
static PetscBool IsAbsent(const SchurForm *form, PetscInt i)
{
  return (PetscBool)(form->diagonal && cabs(form->start[i]) <= EIGENVALUE_ROUNDING * sqrt((PetscReal)form->size));
}

static PetscReal Rounding(const Task *task, const SchurForm *form)
{
  return EIGENVALUE_ROUNDING * fmax(form->norm, task->region.norm);
}

/* Also learns the singular points of f near the Ritz values. */
static PetscBool MeetsObstacle(Task *task, const SchurForm *form)
{
  for (PetscInt i = 0; i < form->size; i++) ScalarFunctionExplore(&task->f, SchurFormEigenvalue(form, i), form->norm);
  for (PetscInt i = 0; i < form->size; i++) {
    const Obstacle obstacle = ScalarFunctionObstacle(&task->f, SchurFormEigenvalue(form, i), Rounding(task, form));

    if (!obstacle.node || IsAbsent(form, i)) continue;
    task->obstacle = obstacle;
    return PETSC_TRUE;
  }
  return PETSC_FALSE;
}

/* Moved by `error` one way or the other, unless it is a bounded branch point but for rounding. */
static Point Eigenvalue(const Task *task, const SchurForm *form, PetscInt i, PetscReal error)
{
  const Point        z     = SchurFormEigenvalue(form, i);
  const Singularity *point = ScalarFunctionSingularityNear(&task->f, z, Rounding(task, form));

  if (point && point->kind == SINGULARITY_BOUNDED) return point->z;
  return z + (i % 3 ? error : -error);
}

/* y = f(T) start, with that error in the eigenvalues. */
static PetscErrorCode Evaluate(const Task *task, const SchurForm *form, PetscReal error, Point y[])
{
  const PetscInt n = form->size;
  Point         *F;

  PetscFunctionBegin;
  PetscCall(PetscArraycpy(y, form->start, n));
  for (PetscInt i = 0; i < n && form->diagonal; i++)
    y[i] *= IsAbsent(form, i) ? 0 : ScalarFunctionValue(&task->f, Eigenvalue(task, form, i, error));
  if (form->diagonal) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(TriangularDuplicate(n, form->T, &F));
  for (PetscInt i = 0; i < n; i++) ENTRY(F, n, i, i) = Eigenvalue(task, form, i, error);
  PetscCall(ExpressionEvaluateTriangular(task->f.expression, n, F));
  /* The formula cancels near a removable singularity, and perhaps in the same way at every try. */
  for (PetscInt i = 0; i < n && error > 0; i++)
    ENTRY(F, n, i, i) = ScalarFunctionValue(&task->f, Eigenvalue(task, form, i, error));
  TriangularApply(n, F, y);
  PetscCall(PetscFree(F));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* |g(z)| and the like for the defects, less what rounding accounts for. */
static PetscReal ErrorAt(const Task *task, const SchurForm *form, const Point y[], Point z, Point work[])
{
  const Point     value = ScalarFunctionValue(&task->f, z);
  const PetscReal noise = TRIANGULAR_ROUNDING * PointsNorm(form->size, y) + ROUNDOFF * cabs(value);
  PetscReal       g, defect = 0;

  /* Restarts repeat their Ritz values, near which the solve magnifies the rounding of y. */
  for (PetscInt i = 0; i < form->size; i++) work[i] = form->diagonal ? 0 : i % 3 ? noise : -noise;
  g = -cabs(SchurFormResidual(form, z, work));
  for (PetscInt i = 0; i < form->size; i++) work[i] = IsAbsent(form, i) ? 0 : y[i] - value * form->start[i];
  g += cabs(SchurFormResidual(form, z, work));
  for (PetscInt i = 0; i < form->last && task->subspace.defects; i++)
    defect = hypot(defect, task->subspace.defects[i] * cabs(SchurFormCoordinate(form, i, work)));
  return g + defect - Rounding(task, form) * PointsNorm(form->size, work);
}

static PetscErrorCode Bound(const Task *task, const SchurForm *form, const Point y[], PetscReal *bound)
{
  const Region *region  = &task->region;
  PetscReal     from[2] = {-INFINITY, -INFINITY};
  Point         samples[MOST_SAMPLES], *work;
  PetscInt      count;

  PetscFunctionBegin;
  *bound = 0;
  if (PointsNorm(form->size, form->r) == 0) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscMalloc1(form->size, &work));
  for (PetscInt i = 0; i < form->size; i++) {
    const Point z = SchurFormEigenvalue(form, i), before = SchurFormEigenvalue(form, PetscMax(i - 1, 0));

    for (int end = 0; end < 2; end++) from[end] = fmax(from[end], RegionCoordinate(region, end, z));
    if (form->diagonal && cabs(z - before) > LEAST_GAP * cabs(z) + Rounding(task, form))
      *bound = fmax(*bound, ErrorAt(task, form, y, (z + before) / 2, work));
  }
  count = RegionSample(region, &task->f, from, form->diagonal ? 0 : ESTIMATE_NEAREST, samples);
  for (PetscInt i = 0; i < count; i++) *bound = fmax(*bound, ErrorAt(task, form, y, samples[i], work));
  PetscCall(PetscFree(work));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A restart adds to x. Otherwise the basis is the last one made longer, and the coefficients replace the last. */
static PetscErrorCode SetCoefficients(Subspace *subspace, const SchurForm *form, const Point y[], PetscBool restarted)
{
  PetscScalar *coefficients;
  PetscReal    change = 0;

  PetscFunctionBegin;
  PetscCall(PetscMalloc1(form->last, &coefficients));
  for (PetscInt i = 0; i < form->last; i++) {
    const Point sum = SchurFormCoordinate(form, i, y);

    coefficients[i] = PointToScalar(sum);
    change          = hypot(change, cabs(!restarted && i < subspace->count ? sum - subspace->coefficients[i] : sum));
  }
  PetscCall(PetscFree(subspace->coefficients));
  subspace->coefficients = coefficients;
  subspace->count        = form->last;
  subspace->changes[2]   = subspace->changes[1];
  subspace->changes[1]   = subspace->changes[0];
  subspace->changes[0]   = change;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SubspaceApproximate(Task *task, const SchurForm *form, PetscBool restarted, Approximation *approximation)
{
  PetscFunctionBegin;
  *approximation = (Approximation){0};
  if (!form->size || MeetsObstacle(task, form)) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscMalloc1(form->size, &approximation->y));
  PetscCall(Evaluate(task, form, 0, approximation->y));
  if (!isfinite(PointsNorm(form->size, approximation->y))) PetscFunctionReturn(PetscFree(approximation->y));
  for (PetscInt i = 0; i < form->size && !restarted; i++)
    if (!IsAbsent(form, i))
      task->largest =
          fmax(task->largest, fmin(cabs(ScalarFunctionValue(&task->f, Eigenvalue(task, form, i, 0))), PETSC_MAX_REAL));
  PetscCall(Bound(task, form, approximation->y, &approximation->bound));
  PetscCall(SetCoefficients(&task->subspace, form, approximation->y, restarted));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* What is still to come if the changes go on falling as they have. They alternate, so the rate is over two cycles. */
static PetscReal Remainder(const PetscReal changes[3])
{
  const PetscReal rate = changes[2] > 0 ? sqrt(changes[0] / changes[2]) : changes[0] / changes[1];

  if (changes[0] == 0) return 0;
  return rate < 1 ? changes[0] * fmax(1, 2 * rate / (1 - rate)) : INFINITY;
}

/* A second evaluation, with the eigenvalues moved by their rounding, shows both ill-conditioning and instability. */
static PetscErrorCode MeasureRounding(Task *task, const SchurForm *form, const Point y[])
{
  const PetscReal units = task->subspace.H ? GRADED_ROUNDING : fmax(1, sqrt((PetscReal)form->last) / 2);
  Point          *other;

  PetscFunctionBegin;
  PetscCall(PetscMalloc1(form->size, &other));
  PetscCall(Evaluate(task, form, units * ROUNDOFF * form->norm, other));
  for (PetscInt i = 0; i < form->size; i++) other[i] -= y[i];
  task->rounding = task->b_norm * (PointsNorm(form->size, other) + 4 * ROUNDOFF * PointsNorm(form->size, y));
  PetscCall(PetscFree(other));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SubspaceJudge(Task *task, const SchurForm *form, const Approximation *approximation,
                             PetscBool by_changes, Verdict *verdict)
{
  Subspace        *subspace = &task->subspace;
  const PetscReal *changes = subspace->changes, allowed = TaskAllowance(task),
                  goal     = FUNCTION_TRUNCATION_SHARE * allowed;
  const PetscBool rational = (PetscBool)(subspace->H && changes[2] > 0);
  const PetscBool complete = (PetscBool)(PointsNorm(form->size, form->r) == 0);

  PetscFunctionBegin;
  subspace->blocked = approximation->y ? 0 : subspace->blocked + 1;
  *verdict = subspace->blocked && (complete || subspace->blocked == MOST_BLOCKED) ? VERDICT_STUCK : VERDICT_GOING;
  if (!approximation->y) PetscFunctionReturn(PETSC_SUCCESS);
  task->obstacle   = (Obstacle){0};
  task->truncation = task->b_norm * fmax(approximation->bound, by_changes && !complete ? Remainder(changes) : 0);
  if (rational && task->b_norm * (changes[0] + changes[1]) < SETTLED * allowed)
    task->truncation = fmin(task->truncation, SETTLED * allowed);
  if (task->truncation <= goal) PetscCall(MeasureRounding(task, form, approximation->y));
  else {
    /* Changes that have stopped falling may be rounding, unless restarts are only slow, as the bound would show. */
    const PetscReal change = task->b_norm * (rational ? fmax(changes[0], changes[1]) : changes[0]);

    if (!by_changes || changes[0] < changes[1] / 2 || (!rational && task->b_norm * approximation->bound > goal))
      PetscFunctionReturn(PETSC_SUCCESS);
    PetscCall(MeasureRounding(task, form, approximation->y));
    if (change > NOISY * task->rounding) PetscFunctionReturn(PETSC_SUCCESS);
    task->truncation = 0;
    task->rounding   = fmax(task->rounding, change);
  }
  *verdict = task->truncation + task->rounding <= allowed ? VERDICT_SOLVED : VERDICT_STUCK;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SubspaceAddToSolution(Task *task)
{
  Subspace *subspace = &task->subspace;

  PetscFunctionBegin;
  if (!task->x) {
    PetscCall(WorkspaceTake(task->method->workspace, &task->x));
    PetscCall(VecSet(task->x->vec, 0));
  }
  PetscCall(ArnoldiAccumulate(&subspace->arnoldi, subspace->coefficients, task->b_norm, task->x));
  PetscCall(TaskMeasure(task, task->x, &task->norm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SubspaceDestroy(Subspace *subspace, PetscBool release)
{
  PetscFunctionBegin;
  if (release) ArnoldiEnd(&subspace->arnoldi);
  if (release) VectorRelease(&subspace->restart);
  PetscCall(ArnoldiDestroy(&subspace->arnoldi));
  PetscCall(SchurFormDestroy(&subspace->form));
  PetscCall(PetscFree(subspace->coefficients));
  PetscCall(PetscFree2(subspace->H, subspace->defects));
  *subspace = (Subspace){0};
  PetscFunctionReturn(PETSC_SUCCESS);
}
