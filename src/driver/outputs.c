#include "driver/outputs.h"

static const PetscReal EXTREME_LOG = 500; /* of a unit, beside 709 for the largest double */

PetscErrorCode OutputsBegin(const Problem *problem, Outputs *outputs)
{
  PetscFunctionBegin;
  PetscCall(OutputsDestroy(outputs));
  *outputs = (Outputs){.count = problem->count, .x = problem->x};
  PetscCall(PetscMalloc1(problem->count, &outputs->times));
  for (PetscInt i = 0; i < problem->count; i++) {
    const PetscScalar time = problem->times ? problem->times[i] : problem->t;

    outputs->times[i] = time == problem->t ? 1 : PetscMin(1, PetscAbsScalar(time) / PetscAbsScalar(problem->t));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode OutputsDestroy(Outputs *outputs)
{
  return PetscFree(outputs->times);
}

/* x = beta unit solution; or that divided by its norm. A log_norm that is NaN is found if the caller can ask for it. */
static PetscErrorCode Form(const Delivery *delivery, Combination solution, Unit unit, PetscReal log_norm, Vec x)
{
  const Problem  *problem = delivery->problem;
  const PetscReal size    = PetscAbsScalar(problem->beta);
  /* A factor near the ends of the range is applied last, so that only the entries beyond it are lost. */
  const PetscBool late =
      (PetscBool)(delivery->normalize || delivery->units || PetscAbsReal(UnitLog(unit)) > EXTREME_LOG);
  PetscReal norm = 0;

  PetscFunctionBegin;
  for (PetscInt j = 0; j < solution.count; j++)
    solution.c[j] *= late && size > 0 ? problem->beta / size : problem->beta * (late ? 1 : UnitValue(unit));
  PetscCall(WorkspaceExport(delivery->workspace, solution, x));
  if (delivery->units) PetscCall(VecPointwiseMult(x, x, delivery->units));
  if (delivery->normalize || (isnan(log_norm) && !problem->x)) {
    PetscCall(VecNorm(x, NORM_2, &norm));
    log_norm = PetscLogReal(norm) + (late ? UnitLog(unit) + PetscLogReal(size) : 0);
  }
  *delivery->log_norm = log_norm;
  if (delivery->normalize && norm > 0) PetscCall(VecScale(x, 1 / norm));
  if (delivery->normalize || !late) PetscFunctionReturn(PETSC_SUCCESS);
  unit = UnitTimes(unit, size, 0);
  PetscCall(VecScale(x, UnitValue((Unit){unit.factor, PetscCeilReal(unit.exponent / 2)})));
  PetscCall(VecScale(x, UnitValue((Unit){1, PetscFloorReal(unit.exponent / 2)})));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Deliver(const Delivery *delivery, Combination solution, Unit unit, PetscReal log_norm,
                              PetscInt index)
{
  const Problem *problem = delivery->problem;
  Vector        *lent;

  PetscFunctionBegin;
  if (problem->x) PetscFunctionReturn(Form(delivery, solution, unit, log_norm, problem->x[index]));
  PetscCall(WorkspaceTake(delivery->workspace, &lent));
  PetscCall(Form(delivery, solution, unit, log_norm, lent->vec));
  PetscCall(problem->deliver(problem->context, index, lent->vec));
  VectorRelease(&lent);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode OutputsDeliverPassed(const Delivery *delivery, Method method, const Cycle *cycle, Unit unit,
                                    Progress *progress)
{
  const PetscInt count = ProgressOutputsBefore(progress, cycle->end);
  Combination    solution;

  PetscFunctionBegin;
  for (PetscInt i = 0; i < count; i++) {
    const PetscReal change = cycle->rate * (ProgressOutputTime(progress, i) - progress->reached);

    PetscCall(MethodInterpolate(method, progress, i, &solution));
    PetscCall(Deliver(delivery, solution, UnitTimes(unit, 1, change), NAN, progress->outputs.delivered + i));
  }
  progress->outputs.delivered += count;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode OutputsDeliverState(const Delivery *delivery, PetscReal end, Unit unit, PetscReal log_norm,
                                   Progress *progress)
{
  Outputs *outputs = &progress->outputs;

  PetscFunctionBegin;
  for (; outputs->delivered < outputs->count && outputs->times[outputs->delivered] <= end; outputs->delivered++)
    PetscCall(Deliver(delivery, (Combination){1, &(PetscScalar){1}, &progress->y}, unit, log_norm, outputs->delivered));
  PetscFunctionReturn(PETSC_SUCCESS);
}
