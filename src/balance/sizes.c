#include "balance/sizes.h"

/* A shift is taken only if it lowers the bound on the largest size by this factor. */
static const PetscReal SHIFT_GAIN = 128;
/* Past this shift e^shift overflows. Shifts are tried at steps of a factor 2, and then of its root, this many times. */
enum { LARGEST_SHIFT = 1024, SHIFT_REFINEMENTS = 5 };

/* Adds factor |v_i| / unit_i to each row's sum. A NaN becomes infinite, which a maximum does not lose. */
static PetscErrorCode AddSizes(const Analysis *analysis, Vec v, PetscReal factor, PetscReal sum[])
{
  const PetscScalar *array;

  PetscFunctionBegin;
  if (!v) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(VecGetArrayRead(v, &array));
  for (PetscInt row = 0; row < analysis->groups.rows; row++) {
    const PetscReal size = factor * Magnitude(array[row]) / (analysis->unit ? analysis->unit[row] : 1);

    sum[row] += isnan(size) ? (PetscReal)INFINITY : size;
  }
  PetscCall(VecRestoreArrayRead(v, &array));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Leaves in each row the size that the sources cause in its group. */
static PetscErrorCode MeasureSources(const Analysis *analysis, const BalanceProblem *problem, PetscReal response[])
{
  const Groups    *groups = &analysis->groups;
  const PetscReal *weight = problem->phi_function ? NULL : analysis->inertia.weight;
  PetscReal        factor = 1, *piled_up;

  PetscFunctionBegin;
  PetscCall(PetscCalloc1(groups->rows, &piled_up));
  PetscCall(PetscArrayzero(response, groups->rows));
  for (PetscInt j = 1; j <= problem->p; j++) {
    factor *= (problem->phi_function ? 1 : PetscAbsScalar(problem->t)) / (PetscReal)j;
    PetscCall(AddSizes(analysis, problem->b[j], factor, response));
  }
  for (PetscInt row = 0; row < groups->rows; row++) {
    const PetscReal inflow = weight ? weight[row] * response[row] : response[row];

    response[row] = analysis->condensed.local[row] * inflow;
    if (analysis->condensed.spread[row] > 0) piled_up[row] = analysis->condensed.spread[row] * inflow;
  }
  PetscCall(GroupsCombine(groups, MPI_MAX, response));
  PetscCall(GroupsCombine(groups, MPI_SUM, piled_up));
  for (PetscInt row = 0; row < groups->rows; row++) response[row] += piled_up[row];
  PetscCall(PetscFree(piled_up));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* What the vectors bring to each of this rank's nodes. work has room for a number in each row. */
static PetscErrorCode GatherSupply(const Analysis *analysis, const BalanceProblem *problem, PetscReal work[],
                                   Supply supply[])
{
  const Groups   *groups  = &analysis->groups;
  const Exchange *leaders = &analysis->condensed.leaders;
  Supply         *sent;

  PetscFunctionBegin;
  PetscCall(PetscCalloc1(leaders->sent, &sent));
  PetscCall(PetscArrayzero(work, groups->rows));
  PetscCall(AddSizes(analysis, problem->b[0], 1, work));
  PetscCall(GroupsCombine(groups, MPI_MAX, work));
  for (PetscInt row = 0, k = 0; k < leaders->sent; row++)
    if (GroupsIsLeader(groups, row)) sent[k++].start = work[row];
  if (problem->p > 0) PetscCall(MeasureSources(analysis, problem, work));
  for (PetscInt row = 0, k = 0; problem->p > 0 && k < leaders->sent; row++)
    if (GroupsIsLeader(groups, row)) sent[k++].source = work[row];
  PetscCall(ExchangeSend(leaders, sizeof(Supply), sent, supply));
  PetscCall(PetscFree(sent));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* From the sizes of the nodes to those of the rows, in the caller's units and over top. */
static PetscErrorCode ScatterSizes(const Analysis *analysis, const PetscReal node_size[], PetscReal top,
                                   PetscReal size[])
{
  const Groups *groups = &analysis->groups;
  PetscReal    *returned;

  PetscFunctionBegin;
  PetscCall(PetscMalloc1(analysis->condensed.leaders.sent, &returned));
  PetscCall(ExchangeAnswer(&analysis->condensed.leaders, node_size, returned));
  for (PetscInt row = 0, k = 0; row < groups->rows; row++)
    size[row] = GroupsIsLeader(groups, row) ? returned[k++] / top : 0;
  PetscCall(GroupsCombine(groups, MPI_MAX, size));
  for (PetscInt row = 0; row < groups->rows; row++)
    size[row] = analysis->boundary && !groups->coupled[row] ? 1 : size[row] * analysis->unit[row];
  PetscCall(PetscFree(returned));
  PetscFunctionReturn(PETSC_SUCCESS);
}

typedef struct {
  MPI_Comm       comm;
  const Network *network;
  const Supply  *supply;
  PetscReal     *size; /* of each node */
  PetscReal      top;  /* the largest on any rank, in the caller's units */
} Reach;

/* *bound gets the logarithm of e^shift top. */
static PetscErrorCode ReachWithShift(Reach *reach, PetscReal shift, PetscReal *bound)
{
  PetscFunctionBegin;
  PetscCall(NetworkReach(reach->network, shift, reach->supply, reach->size));
  reach->top = 0;
  for (PetscInt node = 0; node < reach->network->count; node++) {
    const PetscReal largest = reach->size[node] * reach->network->nodes[node].unit;

    reach->top = isfinite(largest) ? PetscMax(reach->top, largest) : (PetscReal)INFINITY;
  }
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &reach->top, 1, MPIU_REAL, MPI_MAX, reach->comm));
  *bound = reach->top > 0 ? shift + PetscLogReal(reach->top) : 0;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode TryShift(Reach *reach, PetscReal shift, PetscReal *best_shift, PetscReal *best_bound)
{
  PetscReal bound;

  PetscFunctionBegin;
  PetscCall(ReachWithShift(reach, shift, &bound));
  if (bound < *best_bound || isinf(*best_bound)) {
    *best_shift = shift;
    *best_bound = bound;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A long chain that amplifies may have no time to do so in full. The best shift tells; its bound is convex. */
static PetscErrorCode FindReach(Reach *reach)
{
  PetscReal supplied = 0, plain, bound, shift = 1, step = 2;

  PetscFunctionBegin;
  for (PetscInt node = 0; node < reach->network->count; node++)
    supplied =
        PetscMax(supplied, (reach->supply[node].start + reach->supply[node].source) * reach->network->nodes[node].unit);
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &supplied, 1, MPIU_REAL, MPI_MAX, reach->comm));
  PetscCall(ReachWithShift(reach, 1, &plain));
  if (!(reach->top > SHIFT_GAIN * supplied)) PetscFunctionReturn(PETSC_SUCCESS);
  bound = plain;
  for (int tried = 1; shift == tried && tried < LARGEST_SHIFT; tried *= 2)
    PetscCall(TryShift(reach, 2 * tried, &shift, &bound));
  for (int k = 0; k < SHIFT_REFINEMENTS && shift > 2; k++) {
    const PetscReal middle = shift;

    step = PetscSqrtReal(step);
    PetscCall(TryShift(reach, middle / step, &shift, &bound));
    PetscCall(TryShift(reach, middle * step, &shift, &bound));
  }
  PetscCall(ReachWithShift(reach, bound + PetscLogReal(SHIFT_GAIN) < plain ? shift : 1, &bound));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SizesEstimate(const Analysis *analysis, const BalanceProblem *problem, PetscReal size[],
                             PetscBool *found)
{
  Reach   reach = {.comm = PetscObjectComm((PetscObject)problem->A), .network = &analysis->condensed.network};
  Supply *supply;

  PetscFunctionBegin;
  *found = PETSC_FALSE;
  if (!analysis->finite) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscMalloc2(reach.network->count, &supply, reach.network->count, &reach.size));
  PetscCall(GatherSupply(analysis, problem, size, supply));
  reach.supply = supply;
  PetscCall(FindReach(&reach));
  *found = (PetscBool)(reach.top > 0 && isfinite(reach.top));
  if (*found) PetscCall(NetworkFillUnreached(reach.network, reach.top, reach.size));
  if (*found) PetscCall(ScatterSizes(analysis, reach.size, reach.top, size));
  PetscCall(PetscFree2(supply, reach.size));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SizesOfIslands(const Analysis *analysis, Vec b, PetscReal *spread)
{
  const Groups *groups     = &analysis->groups;
  PetscReal     extreme[2] = {0, -PETSC_MAX_REAL}, *size; /* the largest, and minus the smallest */

  PetscFunctionBegin;
  PetscCall(PetscCalloc1(groups->rows, &size));
  PetscCall(AddSizes(analysis, b, 1, size));
  PetscCall(GroupsCombine(groups, MPI_MAX, size));
  for (PetscInt row = 0; row < groups->rows; row++) {
    extreme[0] = PetscMax(extreme[0], size[row]);
    if (size[row] > 0 && (groups->coupled[row] || !analysis->boundary)) extreme[1] = PetscMax(extreme[1], -size[row]);
  }
  PetscCall(PetscFree(size));
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, extreme, 2, MPIU_REAL, MPI_MAX, PetscObjectComm((PetscObject)b)));
  *spread = extreme[0] / -extreme[1];
  PetscFunctionReturn(PETSC_SUCCESS);
}
