#include "method/function_region.h"
#include "spectrum/survey.h"

/* The least push, relative to the width. Off a line the ellipse must also get round the corners of the spectrum. */
static const PetscReal PUSH_ON_LINE = 0.01, PUSH_OFF_LINE = 0.05;

/* Limits on the approach after a first probe, and its value after a vector has grown, which shows the end well. */
static const PetscReal LEAST_APPROACH = 1.0 / 16, MOST_APPROACH = 0.8, GROWN_APPROACH = 0.5;

/* The factors by which a failure widens the pushes and fattens the ellipse, and between neighbouring samples. */
static const PetscReal WIDENING = 4, FATTENING = 1.2, SAMPLE_RATIO = 4;

/* A Ritz value this much nearer to a branch point than the next is taken to converge to it. */
static const PetscReal ISOLATED = 0.02;

/* The most that f may grow on the way from the Ritz values to a guess, as an exponential would swamp the result. */
static const PetscReal MOST_GROWTH = 1e3;

/* What rounding leaves of an angle of 0. */
static const PetscReal LEAST_ANGLE = 1e-10;

/* Beyond an end: for a bound, and for an estimate, which keeps away from the end as it does from a singularity. */
enum { OUTWARD_SAMPLES = 12, COARSE_SAMPLES = 3 };

static PetscReal Width(const Region *region)
{
  return fmax(region->ends[0].seen + region->ends[1].seen, PETSC_SQRT_MACHINE_EPSILON * region->norm);
}

static PetscReal Across(const Region *region, Point z)
{
  return fabs(cimag(z * conj(region->axis)) - region->offset);
}

static PetscReal Outermost(const Region *region, int end, PetscInt count, const Point values[])
{
  PetscReal x = -INFINITY;

  for (PetscInt i = 0; i < count; i++) x = fmax(x, RegionCoordinate(region, end, values[i]));
  return x;
}

/* The first singular point ahead of the coordinate, and where it lies; infinitely far if there is none. */
static const Singularity *Barrier(const Region *region, const ScalarFunction *f, int end, PetscReal from, PetscReal *at)
{
  const PetscReal    rounding = EIGENVALUE_ROUNDING * region->norm;
  const Singularity *first    = NULL;

  *at = INFINITY;
  for (const Singularity *point = f->singularities; point < f->singularities + f->count; point++) {
    const PetscReal x = RegionCoordinate(region, end, point->z);

    if (point->kind == SINGULARITY_REMOVABLE || x < from - rounding || x >= *at ||
        Across(region, point->z) > (region->on_line ? LEAST_ANGLE * region->norm : Width(region) / 2))
      continue;
    first = point;
    *at   = x;
  }
  return first;
}

static PetscReal LargestValue(const Region *region, const ScalarFunction *f)
{
  PetscReal largest = 0;

  for (PetscInt i = 0; i < region->count; i++) largest = fmax(largest, cabs(ScalarFunctionValue(f, region->values[i])));
  return largest;
}

PetscReal RegionExplore(const Region *region, ScalarFunction *f)
{
  for (PetscInt i = 0; i < region->count; i++) ScalarFunctionExplore(f, region->values[i], region->norm);
  return LargestValue(region, f);
}

static PetscErrorCode FindRitzValues(const Arnoldi *arnoldi, PetscInt steps, Point values[], PetscInt *count)
{
  PetscScalar H[REGION_PROBE_STEPS * REGION_PROBE_STEPS];
  PetscBool   found;

  PetscFunctionBegin;
  DenseCopyHessenberg(steps, arnoldi->H, arnoldi->ld, H);
  PetscCall(DenseSchur(steps, H, NULL, values, &found));
  *count = found ? steps : 0;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The principal axis of the values. In real builds it is the real or the imaginary one. */
static void FindAxis(Region *region, PetscInt count, const Point values[])
{
  Point mean = 0, moment = 0;

  for (PetscInt i = 0; i < count; i++) mean += values[i] / (PetscReal)count;
  for (PetscInt i = 0; i < count; i++) moment += (values[i] - mean) * (values[i] - mean);
  if (!PetscDefined(USE_COMPLEX) || fabs(cimag(moment)) <= LEAST_ANGLE * cabs(moment))
    region->axis = creal(moment) < 0 ? I : 1;
  else region->axis = csqrt(moment / cabs(moment));
  region->offset = cimag(mean * conj(region->axis));
  if (fabs(region->offset) <= EIGENVALUE_ROUNDING * region->norm) region->offset = 0;
}

static PetscErrorCode FindLimits(Region *region, const Equation *equation)
{
  PetscFunctionBegin;
  for (int end = 0; end < 2; end++) {
    RateSurvey survey = {.growth_bound = INFINITY};

    if (region->on_line && (PetscDefined(USE_COMPLEX) || region->axis == 1))
      PetscCall(SurveyRates(equation->A, equation->M, (end ? 1 : -1) * equation->t * PointToScalar(conj(region->axis)),
                            &survey));
    region->ends[end] = (RegionEnd){.seen = -INFINITY, .limit = survey.growth_bound};
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Deflates a bounded branch point if one of the values is much nearer to it than those known before, or the others. */
static PetscBool Deflate(Region *region, const ScalarFunction *f, PetscInt count, const Point values[])
{
  for (const Singularity *point = f->singularities; point < f->singularities + f->count; point++) {
    PetscReal nearest = INFINITY, next = INFINITY;

    for (PetscInt i = 0; i < count; i++) {
      const PetscReal distance = cabs(values[i] - point->z);

      if (!region->count) next = fmin(next, fmax(nearest, distance));
      nearest = fmin(nearest, distance);
    }
    for (PetscInt i = 0; i < region->count; i++) next = fmin(next, cabs(region->values[i] - point->z));
    if (point->kind != SINGULARITY_BOUNDED || nearest > ISOLATED * next) continue;
    if (!PetscDefined(USE_COMPLEX) && cimag(point->z) != 0) continue;
    region->root            = point->z;
    return region->deflated = PETSC_TRUE;
  }
  return PETSC_FALSE;
}

/* A first probe's ends are pushed by how far they have moved since half its steps. Returns whether one has moved. */
static PetscBool MoveEnds(Region *region, const ScalarFunction *f, PetscInt early_count, const Point early[])
{
  PetscBool moved[2];

  for (int end = 0; end < 2; end++) {
    const PetscReal seen = Outermost(region, end, region->count, region->values);

    moved[end]             = (PetscBool)(seen > region->ends[end].seen);
    region->ends[end].seen = seen;
  }
  for (int end = 0; end < 2; end++) {
    RegionEnd      *edge   = &region->ends[end];
    const PetscReal before = Outermost(region, end, early_count, early);
    PetscReal       at;

    if (!moved[end]) continue;
    edge->push     = fmax(edge->push, (region->on_line ? PUSH_ON_LINE : PUSH_OFF_LINE) * Width(region));
    edge->approach = GROWN_APPROACH;
    if (!early_count) continue;
    edge->push = fmax(edge->push, edge->seen - before);
    if (Barrier(region, f, end, edge->seen, &at))
      edge->approach = fmin(fmax(pow((at - edge->seen) / (at - before), 2), LEAST_APPROACH), MOST_APPROACH);
  }
  return (PetscBool)(moved[0] || moved[1]);
}

static PetscErrorCode Learn(Region *region, const Equation *equation, ScalarFunction *f, const Arnoldi *arnoldi)
{
  const PetscBool first = (PetscBool)!region->count;
  Point           values[REGION_PROBE_STEPS], early[REGION_PROBE_STEPS];
  PetscInt        count, early_count = 0;

  PetscFunctionBegin;
  PetscCall(FindRitzValues(arnoldi, arnoldi->steps, values, &count));
  for (PetscInt i = 0; i < count; i++) region->norm = fmax(region->norm, cabs(values[i]));
  for (PetscInt i = 0; i < count; i++) ScalarFunctionExplore(f, values[i], region->norm);
  if (!region->deflated && !region->invariant && Deflate(region, f, count, values)) PetscFunctionReturn(PETSC_SUCCESS);
  if (first) {
    FindAxis(region, count, values);
    if (arnoldi->steps > 1) PetscCall(FindRitzValues(arnoldi, arnoldi->steps / 2, early, &early_count));
    for (PetscInt i = 0; i < count; i++)
      if (Across(region, values[i]) > LEAST_ANGLE * region->norm) region->on_line = PETSC_FALSE;
    PetscCall(FindLimits(region, equation));
  }
  for (PetscInt i = 0; i < count; i++)
    if (!region->deflated || cabs(values[i] - region->root) > EIGENVALUE_ROUNDING * region->norm)
      region->values[region->count++] = values[i];
  region->fattening = first ? FATTENING : FATTENING * region->fattening;
  if (region->count && !MoveEnds(region, f, early_count, early) && region->on_line) RegionWiden(region);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The short recurrence is tried first. Where it is not Lanczos's, its Ritz values may lie anywhere. */
PetscErrorCode RegionProbe(Region *region, Method method, ScalarFunction *f, Vector *start, PetscReal norm)
{
  Arnoldi arnoldi = {0};

  PetscFunctionBegin;
  if (!region->probes++) region->on_line = PETSC_TRUE;
  if (region->on_line) {
    PetscCall(ArnoldiProbe(&arnoldi, method->B, start, norm, REGION_PROBE_STEPS));
    region->on_line = (PetscBool)(ArnoldiAsymmetry(&arnoldi) <= NORMAL_ASYMMETRY);
  }
  if (!region->on_line) {
    PetscCall(ArnoldiBegin(&arnoldi, method->workspace, start, norm, REGION_PROBE_STEPS, PETSC_TRUE));
    while (arnoldi.steps < REGION_PROBE_STEPS && !arnoldi.invariant && !MethodFailed(method))
      PetscCall(ArnoldiStep(&arnoldi, method->B));
    ArnoldiEnd(&arnoldi);
  }
  if (!region->count) region->invariant = arnoldi.invariant;
  if (!MethodFailed(method)) PetscCall(Learn(region, method->equation, f, &arnoldi));
  PetscCall(ArnoldiDestroy(&arnoldi));
  PetscFunctionReturn(PETSC_SUCCESS);
}

void RegionWiden(Region *region)
{
  region->fattening *= FATTENING;
  for (int end = 0; end < 2; end++) {
    region->ends[end].push *= WIDENING;
    region->ends[end].approach /= WIDENING;
  }
}

/* The size of f that is to be expected up to the coordinate: Ritz values are slow to reach 0, where a stiff f lives. */
static PetscReal ExpectedSize(const Region *region, const ScalarFunction *f, int end, PetscReal x)
{
  const PetscReal at_zero =
      x >= 0 && region->ends[end].seen <= 0 ? cabs(ScalarFunctionValue(f, RegionPoint(region, end, 0))) : 0;

  return fmax(LargestValue(region, f), isfinite(at_zero) ? at_zero : 0);
}

static PetscReal FitEnd(const Region *region, const ScalarFunction *f, int end)
{
  const RegionEnd *edge = &region->ends[end];
  PetscReal        x    = edge->seen + edge->push, at, most, base;

  if (Barrier(region, f, end, edge->seen, &at)) x = fmin(x, at - edge->approach * (at - edge->seen));
  /* A limit that is not much worse is preferred, since it cannot fail. */
  if (edge->limit <= edge->seen + WIDENING * edge->push && WIDENING * (at - edge->limit) >= at - x)
    x = fmax(edge->limit, edge->seen);
  most = MOST_GROWTH * ExpectedSize(region, f, end, x);
  base = x >= 0 ? fmax(edge->seen, 0) : edge->seen;
  while (x - base > ROUNDOFF * region->norm && !(cabs(ScalarFunctionValue(f, RegionPoint(region, end, x))) <= most))
    x = (x + base) / 2;
  return x;
}

Ellipse RegionFit(const Region *region, const ScalarFunction *f, PetscReal vertices[2])
{
  PetscReal along, middle, across = 0;

  for (int end = 0; end < 2; end++) vertices[end] = FitEnd(region, f, end);
  if (!PetscDefined(USE_COMPLEX) && region->axis != 1) vertices[0] = vertices[1] = fmax(vertices[0], vertices[1]);
  along  = fmax(vertices[0] + vertices[1], Width(region)) / 2;
  middle = (vertices[1] - vertices[0]) / 2;
  for (PetscInt i = 0; i < region->count && !region->on_line; i++) {
    const PetscReal x = (RegionCoordinate(region, 1, region->values[i]) - middle) / along;

    across = fmax(across, region->fattening * Across(region, region->values[i]) / sqrt(fmax(1 - x * x, ROUNDOFF)));
  }
  return (Ellipse){.centre = PointToScalar(RegionPoint(region, 1, middle)),
                   .p      = (along + across) / 2,
                   .q      = PointToScalar(region->axis * region->axis) * (along - across) / 2};
}

static PetscInt SampleEnd(const Region *region, const ScalarFunction *f, int end, PetscReal from, PetscReal nearest,
                          Point samples[])
{
  const PetscReal rounding = EIGENVALUE_ROUNDING * region->norm;
  PetscReal       at, last = region->ends[end].limit, step;
  const PetscBool barred = (PetscBool)(Barrier(region, f, end, from, &at) != NULL);
  PetscInt        count  = 0;

  if (barred) last = fmin(last, at - fmax(rounding, nearest * (at - from)));
  if (last <= from + rounding) return 0;
  step = fmin(last - from, Width(region));
  for (int i = 0; i < (nearest > 0 ? COARSE_SAMPLES : OUTWARD_SAMPLES); i++) {
    samples[count] = RegionPoint(region, end, from + step);
    if (cabs(ScalarFunctionValue(f, samples[count])) <= MOST_GROWTH * LargestValue(region, f)) count++;
    step /= SAMPLE_RATIO;
  }
  if (!barred && from >= 0) return count;
  if (!barred) at = 0;
  step = at - from;
  while (count < MOST_SAMPLES / 2) {
    step /= SAMPLE_RATIO;
    samples[count] = RegionPoint(region, end, fmin(at - step, last));
    if (PointIsFinite(ScalarFunctionValue(f, samples[count]))) count++;
    if (at - step >= last || step <= rounding) break;
  }
  return count;
}

PetscInt RegionSample(const Region *region, const ScalarFunction *f, const PetscReal from[2], PetscReal nearest,
                      Point samples[MOST_SAMPLES])
{
  const PetscInt count = SampleEnd(region, f, 0, from[0], nearest, samples);

  return count + SampleEnd(region, f, 1, from[1], nearest, samples + count);
}
