/* TSErrorWeightedNorm() takes each complex modulus by hypot(), several times, and so costs as much as ten products. */
#include "ts/magnus_state.h"

static inline PetscReal Square(PetscScalar x)
{
  return PetscSqr(PetscRealPart(x)) + PetscSqr(PetscImaginaryPart(x));
}

/* The same 2-norm for scalar tolerances, from squares. It is not finite if one of those overflows. */
static PetscErrorCode WeightedNorm(TS ts, Vec u, Vec other, PetscReal *norm)
{
  const PetscReal    atol = ts->atol, rtol = ts->rtol;
  const PetscScalar *x, *y;
  PetscReal          sum = 0;
  PetscInt           n, N;

  PetscFunctionBegin;
  PetscCall(VecGetLocalSize(u, &n));
  PetscCall(VecGetSize(u, &N));
  PetscCall(VecGetArrayRead(u, &x));
  PetscCall(VecGetArrayRead(other, &y));
  for (PetscInt i = 0; i < n; i++) {
    const PetscReal weight = PetscSqr(atol + rtol * PetscSqrtReal(PetscMax(Square(x[i]), Square(y[i]))));

    sum += weight <= PETSC_MAX_REAL ? Square(x[i] - y[i]) / weight : weight;
  }
  PetscCall(VecRestoreArrayRead(other, &y));
  PetscCall(VecRestoreArrayRead(u, &x));
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &sum, 1, MPIU_REAL, MPIU_SUM, PetscObjectComm((PetscObject)ts)));
  *norm = PetscSqrtReal(sum / (PetscReal)N);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode TSEvaluateWLTE_Magnus(TS ts, NormType type, PetscInt *order, PetscReal *error)
{
  const Stepper  *stepper = ts->data;
  const PetscBool plain   = (PetscBool)(PetscDefined(USE_COMPLEX) && type == NORM_2 && !ts->vatol && !ts->vrtol &&
                                      ts->atol > 1 / MAGNUS_SAFE_NORM && ts->rtol >= 0 && ts->adapt->ignore_max <= 0);

  PetscFunctionBegin;
  *error = (PetscReal)INFINITY;
  if (plain && stepper->has_companion) PetscCall(WeightedNorm(ts, ts->vec_sol, stepper->companion, error));
  if (PetscIsInfOrNanReal(*error)) PetscCall(TSEvaluateWLTE_Stepper(ts, type, order, error));
  else if (order) *order = stepper->pair.estimate_order;
  PetscFunctionReturn(PETSC_SUCCESS);
}
