#include "balance/sizes.h"

/* Adds factor |v_i| / unit_i to each row's sum. A NaN becomes infinite, which a maximum does not lose. */
static PetscErrorCode AddSizes(const Analysis *analysis, Vec v, PetscReal factor, PetscReal sum[])
{
  const PetscScalar *array;

  PetscFunctionBegin;
  if (!v) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(VecGetArrayRead(v, &array));
  for (PetscInt row = 0; row < analysis->groups.rows; row++) {
    const PetscReal size = factor * Magnitude(array[row]) / analysis->unit[row];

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

PetscErrorCode SizesEstimate(const Analysis *analysis, const BalanceProblem *problem, PetscReal size[],
                             PetscBool *found)
{
  const Network *network = &analysis->condensed.network;
  PetscReal      top     = 0, *node_size;
  Supply        *supply;

  PetscFunctionBegin;
  *found = PETSC_FALSE;
  if (!analysis->finite) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscMalloc2(network->count, &supply, network->count, &node_size));
  PetscCall(GatherSupply(analysis, problem, size, supply));
  PetscCall(NetworkReach(network, supply, node_size));
  for (PetscInt node = 0; node < network->count; node++) {
    const PetscReal largest = node_size[node] * network->nodes[node].unit;

    top = isfinite(largest) ? PetscMax(top, largest) : (PetscReal)INFINITY;
  }
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &top, 1, MPIU_REAL, MPI_MAX, PetscObjectComm((PetscObject)problem->A)));
  *found = (PetscBool)(top > 0 && isfinite(top));
  if (*found) PetscCall(NetworkFillUnreached(network, top, node_size));
  if (*found) PetscCall(ScatterSizes(analysis, node_size, top, size));
  PetscCall(PetscFree2(supply, node_size));
  PetscFunctionReturn(PETSC_SUCCESS);
}
