/* A height is the logarithm of a unit to base 2. */
#include "balance/symmetrise.h"

/* Heights that two paths give agree to this if it is only rounding that parts them. */
static const PetscReal AGREEMENT = 1e-6;
/* Convection is symmetric too in units that climb steadily, but the solution does not climb. This much is harmless. */
static const PetscReal LEAST_CLIMB = 4;
/* A partition that makes paths change rank more often than this, beyond once for each rank, is not worth following. */
enum { SPARE_ROUNDS = 64 };

/* The height of a row over that of the unknown that feeds it; NaN if that goes one way only. */
static PetscReal Step(const Couplings *couplings, PetscInt row, Coupling entry)
{
  const PetscReal back = CouplingsMirrored(couplings, row, entry);

  return back > 0 ? (PetscLog2Real(entry.rate) - PetscLog2Real(back)) / 2 : (PetscReal)NAN;
}

/* Spreads the height of a row to all of this rank's rows that it reaches and that have none. */
static void Flood(const Couplings *couplings, PetscInt start, PetscInt queue[], PetscReal height[])
{
  queue[0] = start;
  for (PetscInt next = 0, end = 1; next < end; next++) {
    const PetscInt row = queue[next];

    ForEachCoupling (couplings, row, entry) {
      if (entry.block || !isnan(height[entry.from])) continue;
      height[entry.from] = height[row] - Step(couplings, row, entry);
      if (!isnan(height[entry.from])) queue[end++] = entry.from;
    }
  }
}

/* Rows that are not wanted get the height 0, and any that are not reached keep NaN. */
static PetscErrorCode FindHeights(const Couplings *couplings, const Groups *groups, const PetscReal wanted[],
                                  PetscReal height[])
{
  PetscInt   *queue;
  PetscMPIInt ranks;
  int         spreading = couplings->halo != NULL;

  PetscFunctionBegin;
  PetscCallMPI(MPI_Comm_size(couplings->comm, &ranks));
  PetscCall(PetscMalloc1(couplings->rows, &queue));
  for (PetscInt row = 0; row < couplings->rows; row++)
    height[row] = wanted[row] > 0 && !GroupsIsLeader(groups, row) ? (PetscReal)NAN : 0;
  for (PetscInt row = 0; row < couplings->rows; row++)
    if (wanted[row] > 0 && GroupsIsLeader(groups, row)) Flood(couplings, row, queue, height);
  for (int round = 0; spreading && round < ranks + SPARE_ROUNDS; round++) {
    PetscCall(CouplingsShare(couplings, MPIU_REAL, height));
    spreading = 0;
    for (PetscInt row = 0; row < couplings->rows; row++) {
      if (!isnan(height[row])) continue;
      ForEachCoupling (couplings, row, entry)
        if (entry.block && isnan(height[row])) height[row] = height[entry.from] + Step(couplings, row, entry);
      if (isnan(height[row])) continue;
      Flood(couplings, row, queue, height);
      spreading = 1;
    }
    PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &spreading, 1, MPI_INT, MPI_MAX, couplings->comm));
  }
  PetscCall(CouplingsShare(couplings, MPIU_REAL, height));
  PetscCall(PetscFree(queue));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The largest step into a row, which is infinite if one disagrees with the heights. */
static PetscReal LargestStep(const Couplings *couplings, PetscInt row, const PetscReal height[])
{
  PetscReal largest = 0;

  ForEachCoupling (couplings, row, entry) {
    const PetscReal step = Step(couplings, row, entry);

    if (isnan(step)) continue;
    if (!(fabs(height[row] - height[entry.from] - step) <= AGREEMENT)) return (PetscReal)INFINITY;
    largest = PetscMax(largest, fabs(step));
  }
  return largest;
}

/*
  Among n scattered heights, the largest step between neighbours falls short of their range by about a share 1/sqrt(n).
  A range much beyond that comes from a steady climb.
*/
static PetscErrorCode AcceptHeights(const Couplings *couplings, const Groups *groups, const PetscReal wanted[],
                                    const PetscReal count[], PetscReal height[], int *accepted)
{
  PetscReal *step, *top, *depth;

  PetscFunctionBegin;
  PetscCall(PetscMalloc3(couplings->rows, &step, couplings->rows, &top, couplings->rows, &depth));
  for (PetscInt row = 0; row < couplings->rows; row++) {
    step[row]  = wanted[row] > 0 ? LargestStep(couplings, row, height) : (PetscReal)INFINITY;
    top[row]   = height[row];
    depth[row] = -height[row];
  }
  PetscCall(GroupsCombine(groups, MPI_MAX, step));
  PetscCall(GroupsCombine(groups, MPI_MAX, top));
  PetscCall(GroupsCombine(groups, MPI_MAX, depth));
  for (PetscInt row = 0; row < couplings->rows; row++) {
    const PetscReal climb = top[row] + depth[row] - step[row];
    const int keep = isfinite(step[row]) && climb <= PetscMax(LEAST_CLIMB, 2 * step[row] / PetscSqrtReal(count[row]));

    height[row] = keep ? height[row] + depth[row] : 0;
    *accepted |= keep;
  }
  PetscCall(PetscFree3(step, top, depth));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode Symmetrise(const Couplings *couplings, PetscReal unit[], PetscBool *applied)
{
  PetscReal *wanted, *count;
  PetscBool  mismatch;
  Groups     groups;
  int        accepted = 0;

  PetscFunctionBegin;
  PetscCall(PetscMalloc2(couplings->rows, &wanted, couplings->rows, &count));
  PetscCall(GroupsCreate(couplings, (GroupRules){.join = JOIN_TWO_WAY}, &groups));
  PetscCall(GroupsCount(&groups, count));
  PetscCall(GroupsFindMismatch(&groups, couplings, wanted, &mismatch));
  PetscCall(GroupsCombine(&groups, MPI_MAX, wanted));
  for (PetscInt row = 0; row < couplings->rows; row++)
    if (count[row] < FIELD_SIZE) wanted[row] = 0;
  PetscCall(FindHeights(couplings, &groups, wanted, unit));
  PetscCall(AcceptHeights(couplings, &groups, wanted, count, unit, &accepted));
  for (PetscInt row = 0; row < couplings->rows; row++) unit[row] = unit[row] > 0 ? exp2(unit[row]) : 1;
  PetscCall(CouplingsShare(couplings, MPIU_REAL, unit));
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &accepted, 1, MPI_INT, MPI_MAX, couplings->comm));
  *applied = (PetscBool)accepted;
  PetscCall(GroupsDestroy(&groups));
  PetscCall(PetscFree2(wanted, count));
  PetscFunctionReturn(PETSC_SUCCESS);
}
