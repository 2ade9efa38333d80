/*
  f(B) b from a rational Krylov space, whose size grows only with the logarithm of the condition number.

  Each cycle takes a few solves with one real pole. The pole goes where the residual of the shifted system does the
  most harm, after Guettel and Knizhnerman (BIT 53, 2013). B is projected by products, so inexact solves cost steps and
  not accuracy.
*/
#include "method/function_task.h"
#include "operator/shift_invert.h"

/* Enough for a condition number of 1e12 at the tightest tolerance. */
enum { MOST_VECTORS = 160 };

/* Ritz values fall short, so a pole may lie this much nearer to the singularity than any of them. */
static const PetscReal POLE_LEAD = 1.0 / 16;

/* Relative to ||B||: how near a pole may come to a point that could be an eigenvalue, and the first, which is
   chosen before that is known. */
static const PetscReal LEAST_DISTANCE = 1e-12, LEAST_FIRST_DISTANCE = 1e-7;

/* The residual of the linear solves relative to the tolerance, and the loosest. */
static const PetscReal SOLVE_SHARE = 1e-3, LOOSEST_SOLVE = 1e-9;

/* Changes of x below this may come from inexact solves. Multiples of the golden ratio fill an interval evenly. */
static const PetscReal STALLING = 1e-6, GOLDEN_RATIO = 1.618033988749895;

/* Poles lie on the ray from a real singular point, or else from 0, that leads away from the spectrum. */
typedef struct {
  PetscReal origin, direction;
  PetscReal distance; /* from the origin to the nearest Ritz value */
} Ray;

static PetscReal DistanceToRegion(const Region *region, Point z)
{
  PetscReal distance = INFINITY;

  for (PetscInt i = 0; i < region->count; i++) distance = fmin(distance, cabs(region->values[i] - z));
  return distance;
}

static Ray FindRay(const Task *task)
{
  const Region *region = &task->region;
  Ray           ray    = {.distance = INFINITY};
  PetscReal     sum    = 0;

  for (const Singularity *point = task->f.singularities; point < task->f.singularities + task->f.count; point++)
    if (point->kind != SINGULARITY_REMOVABLE && cimag(point->z) == 0 &&
        DistanceToRegion(region, point->z) < ray.distance)
      ray = (Ray){.origin = creal(point->z), .distance = DistanceToRegion(region, point->z)};
  ray.distance = DistanceToRegion(region, ray.origin);
  for (PetscInt i = 0; i < region->count; i++) sum += creal(region->values[i]) - ray.origin;
  ray.direction = sum < 0 ? 1 : -1;
  if (ScalarFunctionObstacle(&task->f, ray.origin - ray.direction * ray.distance, 0).node) ray.direction *= -1;
  return ray;
}

static PetscReal Gamma(const Task *task, Ray ray, PetscReal distance)
{
  const PetscReal least = LEAST_DISTANCE * task->region.norm, pole = ray.origin + ray.direction * fmax(distance, least);

  return 1 / (fabs(pole) < least ? ray.direction * least : pole);
}

PetscReal TaskFirstGamma(const Task *task)
{
  const Ray ray = FindRay(task);

  return Gamma(task, ray, fmax(POLE_LEAD * ray.distance, LEAST_FIRST_DISTANCE * task->region.norm));
}

/* A residual counts by how much f changes at the same distance on the side of the spectrum. */
static PetscReal Harm(const Task *task, const SchurForm *form, Ray ray, PetscReal distance, Point work[])
{
  const PetscReal step = ray.direction * distance;
  PetscReal       residual;

  memcpy(work, form->start, (size_t)form->size * sizeof(Point));
  residual = cabs(SchurFormResidual(form, ray.origin + step, work));
  return (residual - EIGENVALUE_ROUNDING * form->norm * PointsNorm(form->size, work)) *
         cabs(ScalarFunctionValue(&task->f, ray.origin - step) - ScalarFunctionValue(&task->f, ray.origin - 2 * step));
}

/* The errors of inexact solves do not show in the residuals. So once the changes stall, poles are spread evenly. */
static PetscErrorCode ChooseGamma(const Task *task, const SchurForm *form, PetscReal *gamma)
{
  const Ray        ray     = FindRay(task);
  const PetscReal *changes = task->subspace.changes;
  const PetscBool  stalled =
      (PetscBool)(changes[0] > changes[1] / 4 && task->b_norm * changes[0] < STALLING * task->norm);
  PetscReal nearest = form->norm, best, most = 0;
  Point    *work;

  PetscFunctionBegin;
  for (PetscInt i = 0; i < form->size; i++) {
    const PetscReal distance = cabs(SchurFormEigenvalue(form, i) - ray.origin);

    if (distance > EIGENVALUE_ROUNDING * form->norm) nearest = fmin(nearest, distance);
  }
  best    = fmax(POLE_LEAD * nearest, LEAST_DISTANCE * task->region.norm);
  nearest = best;
  if (task->b_norm * changes[0] < STALLING * task->norm)
    best = form->norm * pow(nearest / form->norm, fmod(GOLDEN_RATIO * (PetscReal)task->subspace.cycles, 1));
  PetscCall(PetscMalloc1(form->size, &work));
  for (int i = 0; !stalled && ldexp(form->norm, -i) > nearest; i++) {
    const PetscReal harm = Harm(task, form, ray, ldexp(form->norm, -i), work);

    if (!isfinite(harm) || harm <= most) continue;
    most = harm;
    best = ldexp(form->norm, -i);
  }
  PetscCall(PetscFree(work));
  *gamma = Gamma(task, ray, best);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Solve(Task *task, PetscReal gamma)
{
  Method   method  = task->method;
  Arnoldi *arnoldi = &task->subspace.arnoldi;

  PetscFunctionBegin;
  PetscCall(PetscInfo(NULL, "A pole at %g after %" PetscInt_FMT " solves\n", (double)(1 / gamma), arnoldi->steps));
  PetscCall(WorkspaceRestoreNumbering(method->workspace));
  PetscCall(ShiftInvertPrepare(method->inverse, gamma, 1, &gamma));
  ShiftInvertSetTolerance(method->inverse, fmin(SOLVE_SHARE * method->settings->tol, LOOSEST_SOLVE));
  for (task->length = 0; task->length < task->pole_steps && arnoldi->steps < MOST_VECTORS - 1;) {
    PetscCall(Heartbeat(task->method->settings, 0));
    PetscCall(ArnoldiStep(arnoldi, method->inverse));
    task->length++;
    if (MethodFailed(method) || SubspaceIsInvariant(arnoldi)) break;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Brings H = [V w]^H B V up to date for the first k vectors. B takes all of them out of their span along the one w. */
static PetscErrorCode Project(Task *task, PetscInt k, PetscBool invariant)
{
  Subspace      *subspace = &task->subspace;
  Arnoldi       *arnoldi  = &subspace->arnoldi;
  Method         method   = task->method;
  const PetscInt rows     = invariant ? k : k + 1;
  Vector        *product, *terms[MOST_VECTORS + 2];
  PetscScalar    c[MOST_VECTORS + 2];

  PetscFunctionBegin;
  PetscCall(WorkspaceTake(method->workspace, &product));
  terms[0] = product;
  for (PetscInt i = 0; i < rows; i++) terms[i + 1] = arnoldi->V[i];
  for (PetscInt j = 0; j < k && !MethodFailed(method); j++) {
    const PetscInt first  = j < subspace->projected ? subspace->projected : 0;
    PetscScalar   *column = &ENTRY(subspace->H, MOST_VECTORS + 1, 0, j), factor;

    column[k] = 0;
    PetscCall(OperatorApply(method->B, arnoldi->V[j], product, &factor));
    if (rows > first)
      PetscCall(VectorsDot(method->workspace, rows - first, arnoldi->V + first, product, column + first));
    for (PetscInt i = first; i < rows; i++) column[i] *= factor / ((i ? 1 : task->b_norm) * (j ? 1 : task->b_norm));
    c[0] = factor / (j ? 1 : task->b_norm);
    for (PetscInt i = 0; i < rows; i++) c[i + 1] = -column[i] / (i ? 1 : task->b_norm);
    PetscCall(VectorsCombine(method->workspace, rows + 1, c, terms, product, &subspace->defects[j]));
  }
  PetscCall(WorkspaceSum(method->workspace, k, subspace->defects));
  for (PetscInt j = 0; j < k; j++) subspace->defects[j] = sqrt(subspace->defects[j]);
  VectorRelease(&product);
  subspace->projected = k;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Begin(Task *task)
{
  Subspace *subspace = &task->subspace;

  PetscFunctionBegin;
  PetscCall(ArnoldiBegin(&subspace->arnoldi, task->method->workspace, task->b, task->b_norm, MOST_VECTORS, PETSC_TRUE));
  PetscCall(PetscCalloc2((MOST_VECTORS + 1) * MOST_VECTORS, &subspace->H, MOST_VECTORS, &subspace->defects));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode TaskAddPole(Task *task, Verdict *verdict)
{
  Subspace     *subspace = &task->subspace;
  Arnoldi      *arnoldi  = &subspace->arnoldi;
  PetscReal     gamma    = TaskFirstGamma(task);
  Approximation approximation;

  PetscFunctionBegin;
  *verdict = VERDICT_STUCK;
  if (!subspace->cycles++) PetscCall(Begin(task));
  else PetscCall(ChooseGamma(task, &subspace->form, &gamma));
  PetscCall(Solve(task, gamma));
  /* A step with B gives w, and is taken back before the next solve. */
  if (!MethodFailed(task->method) && !SubspaceIsInvariant(arnoldi)) PetscCall(ArnoldiStep(arnoldi, task->method->B));
  PetscCall(Project(task, arnoldi->steps, SubspaceIsInvariant(arnoldi)));
  if (MethodFailed(task->method)) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(SchurFormDestroy(&subspace->form));
  PetscCall(SchurFormExtend(&(SchurForm){0}, arnoldi->steps, subspace->H, MOST_VECTORS + 1, &subspace->form));
  PetscCall(SubspaceApproximate(task, &subspace->form, PETSC_FALSE, &approximation));
  task->norm = task->b_norm * DenseVectorNorm(subspace->count, subspace->coefficients);
  PetscCall(SubspaceJudge(task, &subspace->form, &approximation, PETSC_TRUE, verdict));
  PetscCall(PetscFree(approximation.y));
  if (*verdict == VERDICT_SOLVED) PetscFunctionReturn(SubspaceAddToSolution(task));
  if (arnoldi->steps == MOST_VECTORS) *verdict = VERDICT_STUCK;
  VectorRelease(&arnoldi->V[arnoldi->steps--]);
  PetscFunctionReturn(PETSC_SUCCESS);
}
