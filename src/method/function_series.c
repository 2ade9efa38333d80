/*
  f(B) b by the Chebyshev series of f, on an ellipse round the Ritz values.

  For a normal B, the error from the eigenvalues inside is at most the tail of the coefficients times ||b||. One at z
  outside holds at most ||v_k(B) b||/|v_k(z)| of b, which is weighed with the error of the polynomial at z. So the bound
  does not rest on the ellipse. For other matrices the same quantities give an estimate.
*/
#include "basis/chebyshev.h"
#include "function/series.h"
#include "method/function_task.h"

enum { LEAST_BATCH = 8 /* after which the sums have been started */ };

/* Vectors that grow by this factor show an eigenvalue that the ellipse should hold. */
static const PetscReal ESCAPE = 1e3;

/* Where B is not normal, the terms to come are taken to be this much larger than the last. */
static const PetscReal SAFETY = 3;

/* Rounding puts this much of each eigenvector into b at every step, so that less cannot be told from none. */
static const PetscReal UNSEEN = 16 * ROUNDOFF;

/* The drift is measured, at the price of a second sum, if its bound exceeds this share of the tolerance. */
static const PetscReal DRIFT_SHARE = 0.01;

/* The recurrence at a point outside the ellipse. */
typedef struct {
  Point z, before, v, error;
} Witness;

typedef struct {
  Summand   summand;
  Ellipse   ellipse;
  Series    series;
  Chebyshev chebyshev;
  Vector   *start, *sums[2]; /* the second is of the derivative */
  PetscReal start_norm, unseen;
  PetscReal last, recent, peak; /* the norm of the last vector, the largest of its batch, and of all */
  PetscReal squares;            /* of the terms */
  PetscInt  witness_count;
  Witness   witnesses[MOST_SAMPLES];
} Run;

static PetscReal MatrixNorm(const Ellipse *ellipse)
{
  return PetscAbsScalar(ellipse->centre) + 2 * ellipse->p;
}

/* The log of the factor by which the coefficients fall at each step, as far as the singular points are known. */
static PetscReal Rate(const ScalarFunction *f, const Ellipse *ellipse)
{
  PetscReal rate = INFINITY;

  for (const Singularity *point = f->singularities; point < f->singularities + f->count; point++)
    if (point->kind != SINGULARITY_REMOVABLE) rate = fmin(rate, EllipseLevel(ellipse, point->z));
  return rate;
}

static void PlaceWitnesses(const Task *task, const PetscReal vertices[2], Run *run)
{
  const PetscReal scale = task->b_norm * (run->summand.root ? MatrixNorm(&run->ellipse) : 1);
  Point           samples[MOST_SAMPLES];

  run->unseen        = UNSEEN * scale * (1 + 1 / Rate(&task->f, &run->ellipse));
  run->witness_count = RegionSample(&task->region, &task->f, vertices, 0, samples);
  for (PetscInt i = 0; i < run->witness_count; i++)
    run->witnesses[i] =
        (Witness){.z = samples[i], .v = 1, .error = SummandValue(run->summand, samples[i]) - run->series.a[0]};
}

/* Step k. A witness is dropped when it could no longer hold anything unseen. */
static void StepWitnesses(Run *run, PetscInt k)
{
  const Ellipse *ellipse = &run->ellipse;

  for (PetscInt i = run->witness_count - 1; i >= 0; i--) {
    Witness    *w    = &run->witnesses[i];
    const Point next = ((k > 1 ? 1 : 0.5) * (w->z - ellipse->centre) * w->v - ellipse->q * w->before) / ellipse->p;

    *w = (Witness){w->z, w->v, next, w->error - run->series.a[k] * next};
    if ((fabs(creal(next)) + fabs(cimag(next))) * run->unseen > 2 * ESCAPE * run->start_norm)
      *w = run->witnesses[--run->witness_count];
  }
}

static PetscReal TailBound(const Task *task, const Run *run, PetscInt k)
{
  return run->series.tail[k] * (task->region.on_line ? run->start_norm : SAFETY * fmax(run->start_norm, run->recent));
}

static PetscReal Truncation(const Task *task, const Run *run)
{
  PetscReal outside = 0;

  for (const Witness *w = run->witnesses; w < run->witnesses + run->witness_count; w++)
    outside = fmax(outside, (fmin(run->last / cabs(w->v), run->start_norm) - run->unseen) * cabs(w->error));
  return hypot(TailBound(task, run, run->chebyshev.steps), (task->region.on_line ? 1 : SAFETY) * outside);
}

/* The first degree from k on, and at most `most`, whose tail is small enough for the present norm of x. */
static PetscInt DegreeNeeded(const Task *task, const Run *run, PetscInt k, PetscInt most)
{
  const PetscReal allowed = FUNCTION_TRUNCATION_SHARE * TaskAllowance(task);

  while (k < most && TailBound(task, run, k) > allowed) k++;
  return k;
}

static PetscErrorCode TakeBatch(Task *task, Run *run)
{
  const PetscInt done = run->chebyshev.steps, most = PetscMin(done + CHEBYSHEV_BATCH, run->series.terms - 1);
  const PetscInt count = DegreeNeeded(task, run, PetscMin(done + LEAST_BATCH, most), most) - done;
  PetscReal      norms[CHEBYSHEV_BATCH];

  PetscFunctionBegin;
  if (task->method->settings->heartbeat)
    PetscCall(Heartbeat(task->method->settings, done / (1.0 + DegreeNeeded(task, run, done, run->series.terms - 1))));
  PetscCall(ChebyshevAdvance(&run->chebyshev, count, norms));
  if (!done && run->summand.root) {
    const PetscScalar value = PointToScalar(ScalarFunctionValue(&task->f, run->summand.root->z));

    PetscCall(VectorsAccumulate(task->method->workspace, 1, &task->b, 1, &value, 1, run->sums));
  }
  run->recent = 0;
  for (PetscInt s = 0; s < count; s++) {
    run->last   = isfinite(norms[s]) ? norms[s] : INFINITY;
    run->recent = fmax(run->recent, run->last);
    run->squares += AbsSquared(run->series.a[done + s + 1] * run->last);
    StepWitnesses(run, done + s + 1);
  }
  run->peak = fmax(run->peak, run->recent);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Until the tail is small, the largest that x could be stands in for its norm, which saves a pass in each batch. */
static PetscErrorCode Sum(Task *task, Run *run, PetscBool *converged)
{
  PetscFunctionBegin;
  *converged = PETSC_FALSE;
  while (!*converged && run->chebyshev.steps < run->series.terms - 1 && !MethodFailed(task->method)) {
    PetscCall(TakeBatch(task, run));
    if (run->peak > ESCAPE * run->start_norm) break;
    if (TailBound(task, run, run->chebyshev.steps) > TaskAllowance(task)) continue;
    PetscCall(TaskMeasure(task, run->sums[0], &task->norm));
    task->truncation = Truncation(task, run);
    *converged       = (PetscBool)(task->truncation <= FUNCTION_TRUNCATION_SHARE * TaskAllowance(task));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The recurrence's coefficients are rounded, which shifts B. x then drifts by that times f'(B) b. */
static PetscReal DriftBound(const Run *run)
{
  PetscReal sum = 0;

  for (PetscInt j = 0; j < run->series.terms; j++) sum += PetscAbsScalar(run->series.a[run->series.terms + j]);
  return ROUNDOFF * MatrixNorm(&run->ellipse) * sum * run->start_norm;
}

static PetscErrorCode Complete(Task *task, Run *run, Verdict *verdict)
{
  PetscReal drift = DriftBound(run);

  PetscFunctionBegin;
  if (run->sums[1]) {
    PetscCall(TaskMeasure(task, run->sums[1], &drift));
    drift *= ROUNDOFF * MatrixNorm(&run->ellipse);
  }
  PetscCall(TaskMeasure(task, run->sums[0], &task->norm));
  task->rounding =
      drift + run->series.uncertainty * run->peak + ROUNDOFF * sqrt((PetscReal)run->chebyshev.steps * run->squares);
  if (task->truncation + task->rounding <= TaskAllowance(task)) {
    *verdict     = VERDICT_SOLVED;
    task->x      = run->sums[0];
    run->sums[0] = NULL;
  } else if (run->sums[1]) *verdict = VERDICT_STUCK;
  else task->measures_drift = PETSC_TRUE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Discard(Task *task, Run *run, Vector *last, Verdict *verdict)
{
  Region *region = &task->region;

  PetscFunctionBegin;
  PetscCall(PetscInfo(NULL, "Discarding a series whose vectors grew by %g in %" PetscInt_FMT " steps\n",
                      (double)(run->peak / run->start_norm), run->chebyshev.steps));
  if (region->probes == MOST_PROBES) *verdict = VERDICT_STUCK;
  else if (run->last > 2 * run->start_norm && isfinite(run->last))
    PetscCall(RegionProbe(region, task->method, &task->f, last, run->last));
  else {
    region->probes++;
    RegionWiden(region);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Recur(Task *task, Run *run, Verdict *verdict)
{
  Method         method = task->method;
  const Series  *series = &run->series;
  const PetscInt sums   = task->measures_drift || DriftBound(run) > DRIFT_SHARE * TaskAllowance(task) ? 2 : 1;
  Vector        *last   = NULL;
  PetscBool      converged;

  PetscFunctionBegin;
  PetscCall(OperatorExpect(method->B, (PetscReal)DegreeNeeded(task, run, 0, series->terms - 1)));
  for (PetscInt i = 0; i < sums; i++) PetscCall(WorkspaceTake(method->workspace, &run->sums[i]));
  ChebyshevBegin(&run->chebyshev, method->B, &run->ellipse, run->start,
                 (RunningSums){sums, series->terms, series->a, run->sums}, 3);
  PetscCall(Sum(task, run, &converged));
  PetscCall(ChebyshevEnd(&run->chebyshev, run->chebyshev.steps ? &last : NULL));
  task->length = run->chebyshev.steps;
  if (converged) PetscCall(Complete(task, run, verdict));
  for (PetscInt i = 0; i < sums; i++) VectorRelease(&run->sums[i]);
  if (!converged && !MethodFailed(method)) PetscCall(Discard(task, run, last, verdict));
  VectorRelease(&last);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode TaskSumSeries(Task *task, Verdict *verdict)
{
  const Region   *region = &task->region;
  const PetscReal tol    = task->method->settings->tol;
  PetscReal       vertices[2], rate;
  Run             run = {.summand = {&task->f, NULL}, .ellipse = RegionFit(region, &task->f, vertices)};

  PetscFunctionBegin;
  rate     = Rate(&task->f, &run.ellipse);
  *verdict = rate > PETSC_SQRT_MACHINE_EPSILON ? VERDICT_COSTLY : VERDICT_STUCK;
  if (!(rate * fmin(task->most_steps, MOST_SERIES_TERMS / 2.0) > -log(tol)) || !(run.ellipse.p > 0))
    PetscFunctionReturn(PETSC_SUCCESS);
  if (region->deflated) run.summand.root = ScalarFunctionSingularityNear(&task->f, region->root, INFINITY);
  PetscCall(SeriesCreate(run.summand, &run.ellipse, region->axis, tol, task->most_steps, &run.series));
  if (!run.series.too_long) *verdict = run.series.terms ? VERDICT_GOING : VERDICT_STUCK;
  if (!run.series.terms) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(TaskTakeStart(task, &run.start, &run.start_norm));
  run.peak    = run.start_norm;
  run.squares = AbsSquared(run.series.a[0] * run.start_norm);
  task->norm  = task->largest * task->b_norm;
  PlaceWitnesses(task, vertices, &run);
  PetscCall(Recur(task, &run, verdict));
  TaskReleaseStart(task, &run.start);
  PetscCall(SeriesDestroy(&run.series));
  PetscFunctionReturn(PETSC_SUCCESS);
}
