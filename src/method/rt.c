/*
  Residual-time restarting (Botchev and Knizhnerman, arXiv 1812.10165): build a basis of fixed length, go as far in
  time as its residual stays within the tolerance, and start again from there.
*/
#include "method/krylov.h"

enum { GRID_POINTS = 100 };

static Role GetRole(Method method)
{
  return method->settings->restart == RESTART_RT ? ROLE_REQUIRED : ROLE_UNUSED;
}

/* The paper restarts on a grid over the remaining time, halved until its first point is in reach. */
static PetscReal OnPublishedGrid(PetscReal delta, PetscReal remaining)
{
  PetscReal spacing = remaining / GRID_POINTS;

  if (delta <= 0 || delta >= remaining) return delta;
  while (spacing > delta) spacing /= 2;
  return PetscFloorReal(delta / spacing) * spacing;
}

static PetscErrorCode TakeCycle(Method method, const Progress *progress, Cycle *cycle)
{
  const Krylov *krylov = method->state;

  PetscFunctionBegin;
  PetscCall(KrylovBuild(method, progress));
  PetscCall(KrylovRestart(method, progress, OnPublishedGrid(krylov->reach.delta, krylov->horizon), cycle));
  PetscFunctionReturn(PETSC_SUCCESS);
}

const MethodKind RTMethod = {.name           = "Krylov",
                             .size           = sizeof(Krylov),
                             .role           = GetRole,
                             .begin          = KrylovBeginSolve,
                             .take_cycle     = TakeCycle,
                             .interpolate    = KrylovInterpolate,
                             .end_cycle      = KrylovEndCycle,
                             .get_curve      = KrylovGetCurve,
                             .evaluate_curve = KrylovEvaluateCurve,
                             .destroy        = KrylovDestroy};
