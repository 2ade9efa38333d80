/* The state that the cycles of a second-order solve start from. */
#include "method/wave.h"

PetscErrorCode WaveMeasure(const Wave *wave, Vector *vector, PetscReal *norm)
{
  PetscScalar square = 0;

  PetscFunctionBegin;
  if (vector) PetscCall(VectorsDot(wave->workspace, 1, &vector, vector, &square));
  *norm = PetscSqrtReal(PetscRealPart(square));
  if (!isfinite(*norm)) Fail(wave->equation->failure, MFN_DIVERGED_BREAKDOWN, "The solution overflows or holds NaN");
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode MeasureOrDrop(const Wave *wave, Vector **vector, PetscReal *norm)
{
  PetscFunctionBegin;
  PetscCall(WaveMeasure(wave, *vector, norm));
  if (*norm == 0) VectorRelease(vector);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode WaveFindForce(Wave *wave)
{
  Vector    **force = &wave->causes[FORCE];
  PetscScalar c[2]  = {1, 1};
  Vector     *terms[2];
  PetscInt    count = 0;

  PetscFunctionBegin;
  PetscCall(MeasureOrDrop(wave, &wave->u, &wave->u_norm));
  PetscCall(MeasureOrDrop(wave, &wave->g, &wave->g_norm));
  PetscCall(MeasureOrDrop(wave, &wave->causes[IMPULSE], &wave->norms[IMPULSE]));
  VectorRelease(force);
  if (wave->u || wave->g) PetscCall(WorkspaceTake(wave->workspace, force));
  if (wave->u) {
    PetscCall(OperatorApply(wave->B, wave->u, *force, &c[0]));
    terms[count++] = *force;
  }
  if (wave->g) terms[count++] = wave->g;
  if (count) PetscCall(VectorsCombine(wave->workspace, count, c, terms, *force, NULL));
  PetscCall(MeasureOrDrop(wave, force, &wave->norms[FORCE]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscReal WaveSize(const Wave *wave, Half half, PetscReal s)
{
  const PetscReal time = fmin(s, 1 / WaveOmega(wave));

  if (half == VELOCITY) return wave->norms[IMPULSE] + time * wave->norms[FORCE];
  return wave->u_norm + time * (wave->norms[IMPULSE] + time * wave->norms[FORCE] / 2);
}

PetscErrorCode WaveStartTarget(const Wave *wave, PetscScalar impulse, Target *target)
{
  Vector     *terms[2];
  PetscScalar c[2];
  PetscInt    count = 0;

  PetscFunctionBegin;
  if (wave->u && target->half == DISPLACEMENT) {
    terms[count] = wave->u;
    c[count++]   = 1;
  }
  if (wave->causes[IMPULSE] && impulse != 0) {
    terms[count] = wave->causes[IMPULSE];
    c[count++]   = impulse;
  }
  if (count) PetscCall(VectorsCombine(wave->workspace, count, c, terms, target->vector, NULL));
  else PetscCall(VecSet(target->vector->vec, 0));
  target->truncation = target->rounding = 0;
  PetscFunctionReturn(PETSC_SUCCESS);
}
