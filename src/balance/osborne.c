#include "balance/osborne.h"

/*
  Sweeps end when no unit rises by more than a set factor. Small steps add up along a chain of unknowns, so there the
  factor is tight until the sweeps have visited SMALL_WORK rows. MOST_SWEEPS even out a stretch of
  about twice their square root; longer stretches of one unit are fields.
*/
static const PetscReal TIGHT_STEP = 1.002, LOOSE_STEP = 1.2;
enum { MOST_SWEEPS = 128, SMALL_WORK = 1 << 19 };

/* For each row: the rates into it from other groups, out of it into them, and the former over its own rate. */
typedef struct {
  PetscReal *in, *out, *excess;
} Flows;

static PetscErrorCode MeasureFlows(const Couplings *couplings, const Groups *groups, const PetscReal unit[],
                                   Flows *flows)
{
  PetscFunctionBegin;
  PetscCall(PetscArrayzero(flows->out, couplings->vertices));
  for (PetscInt row = 0; row < couplings->rows; row++) {
    const PetscReal per_unit = 1 / unit[row];
    PetscReal       in = 0, within = 0;

    ForEachCoupling (couplings, row, entry) {
      const PetscReal rate = entry.rate * (unit[entry.from] * per_unit);

      if (groups->label[entry.from] == groups->label[row]) within += rate;
      else {
        in += rate;
        flows->out[entry.from] += rate;
      }
    }
    flows->in[row]     = in;
    flows->excess[row] = in / (1 + PetscMax(CouplingsDiagonal(couplings, row), within));
  }
  PetscCall(CouplingsCollect(couplings, MPIU_REAL, MPI_SUM, flows->out));
  PetscCall(GroupsCombine(groups, MPI_MAX, flows->in));
  PetscCall(GroupsCombine(groups, MPI_MAX, flows->out));
  PetscCall(GroupsCombine(groups, MPI_MAX, flows->excess));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* None unless the unknowns have two feeders at most on average, as in a chain. */
static PetscErrorCode CountTightSweeps(const Couplings *couplings, PetscInt *sweeps)
{
  const PetscInt n       = couplings->layout->N;
  PetscInt       entries = 0;

  PetscFunctionBegin;
  *sweeps = 0;
  if (n > SMALL_WORK) PetscFunctionReturn(PETSC_SUCCESS);
  for (PetscInt row = 0; row < couplings->rows; row++)
    ForEachCoupling (couplings, row, entry) entries++;
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &entries, 1, MPIU_INT, MPI_SUM, couplings->comm));
  if (entries <= 2 * n) *sweeps = SMALL_WORK / (n + MOST_SWEEPS);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode OsborneRaise(const Couplings *couplings, const Groups *groups, PetscReal unit[])
{
  PetscInt  tight        = 0;
  PetscReal largest_step = PETSC_MAX_REAL;
  Flows     flows;

  PetscFunctionBegin;
  PetscCall(PetscMalloc3(couplings->rows, &flows.in, couplings->vertices, &flows.out, couplings->rows, &flows.excess));
  for (PetscInt v = 0; v < couplings->vertices; v++) unit[v] = 1;
  PetscCall(CountTightSweeps(couplings, &tight));
  for (PetscInt sweep = 0; sweep < tight ? largest_step > TIGHT_STEP : sweep < MOST_SWEEPS && largest_step > LOOSE_STEP;
       sweep++) {
    PetscCall(MeasureFlows(couplings, groups, unit, &flows));
    largest_step = 1;
    for (PetscInt row = 0; row < couplings->rows; row++) {
      PetscReal step = flows.excess[row];

      if (!(step > 1 && flows.in[row] > flows.out[row])) continue;
      if (flows.out[row] > 0) step = PetscMin(step, PetscSqrtReal(flows.in[row]) / PetscSqrtReal(flows.out[row]));
      unit[row] *= step;
      largest_step = PetscMax(largest_step, step);
    }
    PetscCall(CouplingsShare(couplings, MPIU_REAL, unit));
    PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &largest_step, 1, MPIU_REAL, MPI_MAX, couplings->comm));
  }
  PetscCall(PetscFree3(flows.in, flows.out, flows.excess));
  PetscFunctionReturn(PETSC_SUCCESS);
}
