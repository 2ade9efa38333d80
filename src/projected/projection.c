#include "sys/events.h"
#include "projected/projection.h"

enum {
  SAMPLES_AN_OCTAVE = 16,
  RESOLUTION        = 32, /* a reach of fewer strides than this is looked at again, closer up */
  REFINEMENTS       = 4
};

/* A walk along the residual curve. */
typedef struct {
  ReachLimits  limits;
  PetscScalar *u, *next;
  PetscReal    steps; /* the time reached, in steps of the propagator */
  PetscReal    residual, norm;
  Reach        reach;
} Walk;

PetscErrorCode ProjectionSet(Projection *projection, PetscInt size, const PetscScalar *H, PetscInt ld)
{
  PetscFunctionBegin;
  PetscCall(DenseReserve((size_t)size * (size_t)(size + 2), &projection->capacity, &projection->H));
  DenseCopyHessenberg(size, H, ld, projection->H);
  projection->size    = size;
  projection->rate    = 0;
  projection->outflow = PetscAbsScalar(H[size + (size - 1) * ld]);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscReal ProjectionGrowthBound(const Projection *projection)
{
  const PetscInt     k     = projection->size;
  const PetscScalar *H     = projection->H;
  PetscReal          bound = -PETSC_MAX_REAL;

  for (PetscInt j = 0; j < k; j++) {
    PetscReal edge = PetscRealPart(H[j + j * k]) + (j == k - 1 ? projection->outflow : 0);

    for (PetscInt i = 0; i < k; i++)
      if (i != j) edge += PetscSqrtReal(AbsSquared(H[i + j * k] + PetscConj(H[j + i * k]))) / 2;
    bound = PetscMax(bound, edge);
  }
  return bound;
}

void ProjectionShift(Projection *projection, PetscReal rate)
{
  for (PetscInt j = 0; j < projection->size; j++) projection->H[j + j * projection->size] -= rate;
  projection->rate += rate;
}

PetscErrorCode ProjectionDestroy(Projection *projection)
{
  PetscFunctionBegin;
  PetscCall(PetscFree(projection->H));
  PetscCall(PropagatorDestroy(&projection->propagator));
  PetscCall(PetscMemzero(projection, sizeof(*projection)));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* On a stride that may span an oscillation a sample can fall on a zero; the derivative then shows the amplitude. */
static PetscReal SampleResidual(const Projection *projection, const PetscScalar *u, PetscReal stride)
{
  const PetscInt  k         = projection->size;
  const PetscReal norm      = projection->propagator.norm;
  PetscReal       amplitude = PetscAbsScalar(u[k - 1]);

  if (k > 1 && stride * norm > 1) {
    const PetscScalar slope = projection->H[k * k - k - 1] * u[k - 2] + projection->H[k * k - 1] * u[k - 1];

    amplitude = PetscMax(amplitude, PetscAbsScalar(slope) / norm);
  }
  return projection->outflow * amplitude;
}

static PetscErrorCode TryStride(Projection *projection, PetscInt level, Walk *walk, PetscBool *taken)
{
  const PetscReal    steps = ldexp(1, (int)level), stride = steps * projection->propagator.step;
  const ReachLimits *limits = &walk->limits;
  PetscScalar       *next   = walk->next;
  PetscReal          residual, norm;

  PetscFunctionBegin;
  PetscCall(PropagatorStride(&projection->propagator, level, walk->u, next));
  residual = SampleResidual(projection, next, stride);
  norm     = DenseVectorNorm(projection->size, next);
  *taken   = (PetscBool)(residual <= limits->threshold && norm <= limits->most && norm >= limits->least &&
                       (limits->relative == 0 || PetscMax(residual, walk->reach.residual) <= limits->relative * norm));
  if (!*taken) PetscFunctionReturn(PETSC_SUCCESS);
  walk->reach.residual = PetscMax(walk->reach.residual, residual);
  walk->reach.error += stride * PetscMax(walk->residual, residual);
  walk->reach.norm_integral += stride * (walk->norm + norm) / 2;
  walk->reach.peak = PetscMax(walk->reach.peak, norm);
  walk->steps += steps;
  walk->residual = residual;
  walk->norm     = norm;
  walk->next     = walk->u;
  walk->u        = next;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The residual of a stiff problem peaks near 1/||H||, so the grid is graded from there. */
static PetscErrorCode WalkToFailure(Projection *projection, PetscReal horizon, Walk *walk)
{
  const PetscInt k     = projection->size;
  PetscInt       level = 0;
  PetscBool      taken = PETSC_TRUE;
  PetscReal      end;

  PetscFunctionBegin;
  PetscCall(PropagatorSet(&projection->propagator, k, projection->H, horizon));
  end = ldexp(1, (int)projection->propagator.top);
  PetscCall(PetscArrayzero(walk->u, k));
  walk->u[0]     = 1;
  walk->norm     = 1;
  walk->steps    = 0;
  walk->residual = SampleResidual(projection, walk->u, 0);
  walk->reach    = (Reach){.residual = walk->residual};
  while (taken && walk->steps < end) {
    if (walk->steps >= ldexp(2 * SAMPLES_AN_OCTAVE, (int)level)) level++;
    PetscCall(TryStride(projection, level, walk, &taken));
  }
  for (PetscInt finer = level - 1; walk->steps < end && finer >= PetscMax(0, level - REFINEMENTS); finer--)
    PetscCall(TryStride(projection, finer, walk, &taken));
  walk->reach.delta = walk->steps * projection->propagator.step;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ProjectionFindReach(Projection *projection, PetscReal horizon, ReachLimits limits, Reach *reach)
{
  const PetscInt k    = projection->size;
  Walk           walk = {.limits = limits, .u = projection->H + (size_t)k * (size_t)k};

  PetscFunctionBegin;
  walk.next = walk.u + k;
  *reach    = (Reach){.residual = projection->outflow};
  if (k == 1 && projection->outflow > limits.threshold) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscLogEventBegin(events.projected, 0, 0, 0, 0));
  do {
    PetscCall(WalkToFailure(projection, horizon, &walk));
    horizon = (walk.steps + 1) * projection->propagator.step;
  } while (walk.steps < RESOLUTION - 1 && horizon * projection->propagator.norm > ROUNDOFF);
  *reach = walk.reach;
  PetscCall(PetscLogEventEnd(events.projected, 0, 0, 0, 0));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ProjectionSolution(Projection *projection, PetscReal s, PetscScalar u[])
{
  PetscFunctionBegin;
  PetscCall(PetscArrayzero(u, projection->size));
  u[0] = 1;
  PetscCall(PropagatorAdvance(&projection->propagator, s, u));
  PetscFunctionReturn(PETSC_SUCCESS);
}
