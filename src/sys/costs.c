#include "sys/costs.h"

/* A present-day core. Only the ratios matter. */
static const PetscReal BYTES_A_SECOND = 4e10, CALL_SECONDS = 2e-8, HOP_SECONDS = 1e-6, FLOPS_A_SECOND = 2.5e10;
static const PetscReal TOUCH_PASSES = 30;

void CostsStart(Costs *costs, PetscReal entries, PetscMPIInt ranks)
{
  *costs                   = (Costs){.measuring = costs->measuring};
  costs->model[WORK_PASS]  = CALL_SECONDS + entries * sizeof(PetscScalar) / BYTES_A_SECOND;
  costs->model[WORK_TOUCH] = TOUCH_PASSES * costs->model[WORK_PASS];
  costs->reduction         = HOP_SECONDS * PetscLog2Real((PetscReal)ranks);
}

void CostsSetModel(Costs *costs, Work work, PetscReal passes)
{
  costs->model[work]    = passes * costs->model[WORK_PASS];
  costs->agreed[work]   = 0;
  costs->observed[work] = 0;
}

PetscReal CostsNow(const Costs *costs)
{
  return costs->measuring ? MPI_Wtime() : 0;
}

PetscReal CostsSpent(const Costs *costs)
{
  return costs->measuring ? CostsNow(costs) - costs->excluded : costs->counted;
}

void CostsCharge(Costs *costs, Work work, PetscReal units, PetscReal start)
{
  const PetscReal seconds = (CostsNow(costs) - start) / units;

  if (work == WORK_TOUCH) CostsExclude(costs, start);
  else costs->counted += units * costs->model[work];
  if (seconds > 0 && (costs->observed[work] == 0 || seconds < costs->observed[work])) costs->observed[work] = seconds;
}

void CostsExclude(Costs *costs, PetscReal start)
{
  costs->excluded += CostsNow(costs) - start;
}

PetscErrorCode CostsAgree(Costs *costs, MPI_Comm comm, PetscInt count, PetscReal readings[])
{
  PetscReal values[WORK_KINDS + MOST_READINGS] = {0};

  PetscFunctionBegin;
  if (!costs->measuring) PetscFunctionReturn(PETSC_SUCCESS);
  for (PetscInt i = 0; i < WORK_KINDS; i++) values[i] = costs->observed[i];
  for (PetscInt i = 0; i < count; i++) values[WORK_KINDS + i] = readings[i];
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, values, WORK_KINDS + MOST_READINGS, MPIU_REAL, MPIU_MAX, comm));
  for (PetscInt i = 0; i < WORK_KINDS; i++) costs->agreed[i] = values[i];
  for (PetscInt i = 0; i < count; i++) readings[i] = values[WORK_KINDS + i];
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscReal CostOf(const Costs *costs, Work work)
{
  if (!costs->measuring) return costs->model[work];
  if (costs->agreed[work] > 0) return costs->agreed[work];
  /* Work not yet measured is taken to differ from its model as a pass does. */
  return costs->model[work] * (costs->agreed[WORK_PASS] > 0 ? costs->agreed[WORK_PASS] / costs->model[WORK_PASS] : 1);
}

PetscReal CostOfFlops(PetscReal flops)
{
  return (PetscDefined(USE_COMPLEX) ? 3 : 1) * flops / FLOPS_A_SECOND;
}

PetscReal CostOfProjection(PetscInt k)
{
  const PetscReal size = (PetscReal)k;

  return CostOfFlops((24 * size + 500) * size * size + 1e5);
}
