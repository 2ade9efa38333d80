#include "function/scalar.h"

enum {
  SECANT_STEPS = 100, /* enough for a double zero, to which convergence is linear */
  CIRCLE_NODES = 32   /* for Cauchy's integral at a quarter of the radius */
};

/* The radius of a singular point, relative to the scale there. Its square must be well above rounding. */
static const PetscReal RADIUS = 1e-3;

/* As the distance to the point falls tenfold, the changes of sqrt fall to 0.32, and those of log stay as they are. */
static const PetscReal SETTLING = 0.7;

PetscErrorCode ScalarFunctionSet(ScalarFunction *f, FN fn)
{
  PetscFunctionBegin;
  PetscCall(ScalarFunctionDestroy(f));
  PetscCall(ExpressionCreate(fn, &f->expression));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ScalarFunctionDestroy(ScalarFunction *f)
{
  f->count = 0;
  return ExpressionDestroy(&f->expression);
}

static Point PlainValue(const ScalarFunction *f, Point z)
{
  return ExpressionEvaluate(f->expression, z, &(Trace){0});
}

static Point CriticalValue(const ScalarFunction *f, const Expression *node, Point z)
{
  Trace trace = {.watched = node};

  (void)ExpressionEvaluate(f->expression, z, &trace);
  return trace.critical;
}

/* The first step is off the real line, so that complex zeros are found from real starts. */
static PetscBool FindZero(const ScalarFunction *f, const Expression *node, PetscReal scale, Point *z)
{
  Point     before       = *z + RADIUS * (1 + I) * (*z != 0 ? cabs(*z) : scale);
  Point     value_before = CriticalValue(f, node, before), value = CriticalValue(f, node, *z);
  PetscReal first = cabs(value) + cabs(value_before);

  for (int i = 0; i < SECANT_STEPS && value != 0 && value != value_before; i++) {
    const Point next = *z - value * ((*z - before) / (value - value_before));

    if (!PointIsFinite(next)) return PETSC_FALSE;
    before       = *z;
    value_before = value;
    *z           = next;
    value        = CriticalValue(f, node, next);
  }
  if (cabs(*z) <= PETSC_SQRT_MACHINE_EPSILON * scale && CriticalValue(f, node, 0) == 0) *z = value = 0;
  if (fabs(cimag(*z)) <= PETSC_SQRT_MACHINE_EPSILON * fabs(creal(*z))) *z = creal(*z);
  /* An exponential comes as near to 0 as one likes, but unlike a zero it is small all around. */
  first = fmin(first, cabs(CriticalValue(f, node, *z + RADIUS * (*z != 0 ? cabs(*z) : fmin(1, scale)))));
  return (PetscBool)(cabs(value) < RADIUS * RADIUS * first);
}

static void Add(ScalarFunction *f, const Expression *node, Point z, PetscReal scale)
{
  const PetscReal radius = RADIUS * (z != 0 ? cabs(z) : fmin(1, scale));
  const Point     inner = PlainValue(f, z + I * radius), middle = PlainValue(f, z + 10 * I * radius);
  const PetscBool settles =
      (PetscBool)(cabs(inner - middle) <= SETTLING * cabs(middle - PlainValue(f, z + 100 * I * radius)) +
                                              PETSC_SQRT_MACHINE_EPSILON * cabs(inner));
  Singularity found = {SINGULARITY_UNBOUNDED, z, radius, node};

  if (settles && !ExpressionHasCut(node)) found.kind = SINGULARITY_REMOVABLE;
  else if (settles && PointIsFinite(PlainValue(f, z))) found.kind = SINGULARITY_BOUNDED;
  for (Singularity *known = f->singularities; known < f->singularities + f->count; known++) {
    if (cabs(known->z - z) > RADIUS * radius) continue;
    if (found.kind > known->kind) *known = found;
    return;
  }
  if (f->count < MOST_SINGULARITIES) f->singularities[f->count++] = found;
}

static void ExploreNode(ScalarFunction *f, const Expression *node, Point start, PetscReal scale)
{
  const PetscBool divides = (PetscBool)(node->kind == NODE_DIVIDE || node->denominator.count > 1);
  Point           z       = start;

  if (node->first) ExploreNode(f, node->first, start, scale);
  if (node->second) ExploreNode(f, node->second, start, scale);
  if ((divides || ExpressionHasCut(node)) && FindZero(f, node, scale, &z)) Add(f, node, z, scale);
}

void ScalarFunctionExplore(ScalarFunction *f, Point z, PetscReal scale)
{
  ExploreNode(f, f->expression, z, scale > 0 ? scale : 1);
}

/* Near a removable singularity the formula cancels, so the value comes from a circle round it. */
Point ScalarFunctionValue(const ScalarFunction *f, Point z)
{
  for (const Singularity *point = f->singularities; point < f->singularities + f->count; point++) {
    const PetscReal radius = 40 * point->radius;
    Point           sum    = 0;

    if (point->kind != SINGULARITY_REMOVABLE || cabs(z - point->z) > radius / 4) continue;
    for (int j = 0; j < CIRCLE_NODES; j++) {
      const Point spoke = radius * cexp(I * PETSC_PI * (2 * j + 1) / CIRCLE_NODES);

      sum += PlainValue(f, point->z + spoke) * spoke / (point->z + spoke - z);
    }
    return sum / CIRCLE_NODES;
  }
  return PlainValue(f, z);
}

const Singularity *ScalarFunctionSingularityNear(const ScalarFunction *f, Point z, PetscReal distance)
{
  const Singularity *nearest = NULL;

  for (const Singularity *point = f->singularities; point < f->singularities + f->count; point++) {
    if (cabs(point->z - z) > distance) continue;
    nearest  = point;
    distance = cabs(point->z - z);
  }
  return nearest;
}

Obstacle ScalarFunctionObstacle(const ScalarFunction *f, Point z, PetscReal distance)
{
  const Singularity *point = ScalarFunctionSingularityNear(f, z, distance);
  Trace              trace = {0};

  if (point && point->kind == SINGULARITY_UNBOUNDED) return (Obstacle){point->node, point->z, PETSC_FALSE};
  if (point && point->kind == SINGULARITY_BOUNDED) return (Obstacle){0};
  (void)ExpressionEvaluate(f->expression, z, &trace);
  /* Rounding may have moved a real eigenvalue off the line. */
  if (!trace.cut && fabs(cimag(z)) <= distance) (void)ExpressionEvaluate(f->expression, creal(z), &trace);
  return (Obstacle){trace.cut, z, PETSC_TRUE};
}

void ObstacleDescribe(Obstacle obstacle, char text[], size_t size)
{
  const char *what = obstacle.on_cut ? "branch cut" : ExpressionHasCut(obstacle.node) ? "branch point" : "pole";
  char        imaginary[32] = "";

  if (fabs(cimag(obstacle.z)) > PETSC_SQRT_MACHINE_EPSILON * cabs(obstacle.z))
    (void)snprintf(imaginary, sizeof(imaginary), "%+.4gi", cimag(obstacle.z));
  (void)snprintf(text, size, "the %s of FN %s %s %.4g%s", what, ExpressionName(obstacle.node),
                 obstacle.on_cut ? "near" : "at", creal(obstacle.z) + 0.0, imaginary);
}
