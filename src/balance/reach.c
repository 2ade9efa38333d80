/*
  Two sizes are followed: the peak, and the mean over time, which is what counts for a node that is fed by a short-lived
  one. The mean solves (I - C) mean = start + sources, where C has the sizes of the matrix's entries.

  The size of a node that it takes many steps to reach is far below that. With a shift s > 1, e^s s (s I - C)^-1 bounds
  it more closely, as in Chernoff's bound; the sizes then leave out the factor e^s, which all have in common.

  Loops are taken in the order of the flow. Inside one, Gauss-Seidel sweeps lower the sizes from above. Sweeps from
  below would understate a loop that loses little, and a unit that is too small shows as growth; one that is too large
  merely gains less.
*/
#include "balance/reach.h"

/* Sweeps end when no size falls below this share of what it was. */
static const PetscReal SETTLED_SHARE = 0.9;
/* A loop that halves in each sweep gets down by 1e-19 in these. */
enum { MOST_SWEEPS = 64 };

/* The depth-first search of Tarjan (SIAM J. Comput. 1, 1972), against the flow and without recursion. */
typedef struct {
  PetscInt *visit, *low, *next_link; /* for each node; visits count from 1 */
  PetscInt *path, *open;             /* two stacks: the nodes under search, and those with no loop yet */
  PetscInt  visits, depth, opened, placed;
} Search;

static void Enter(const Network *network, Search *search, PetscInt node)
{
  search->visit[node] = search->low[node] = ++search->visits;
  search->next_link[node]                 = network->first_link[node];
  search->path[search->depth++]           = node;
  search->open[search->opened++]          = node;
}

static void Leave(Network *network, Search *search, PetscInt node)
{
  if (--search->depth) {
    const PetscInt parent = search->path[search->depth - 1];

    search->low[parent] = PetscMin(search->low[parent], search->low[node]);
  }
  if (search->low[node] != search->visit[node]) return;
  for (PetscInt member = -1; member != node;) {
    member                           = search->open[--search->opened];
    network->order[search->placed++] = member;
    network->loop[member]            = network->loops;
  }
  network->first_node[++network->loops] = search->placed;
}

PetscErrorCode NetworkSort(Network *network)
{
  const PetscInt n      = network->count;
  Search         search = {0};

  PetscFunctionBegin;
  PetscCall(PetscCalloc3(n + 1, &network->first_node, n, &network->order, n, &network->loop));
  PetscCall(PetscCalloc5(n, &search.visit, n, &search.low, n, &search.next_link, n, &search.path, n, &search.open));
  for (PetscInt node = 0; node < n; node++) network->loop[node] = -1;
  for (PetscInt root = 0; root < n; root++) {
    if (!search.visit[root]) Enter(network, &search, root);
    while (search.depth) {
      const PetscInt node = search.path[search.depth - 1];

      if (search.next_link[node] == network->first_link[node + 1]) {
        Leave(network, &search, node);
        continue;
      }
      const PetscInt from = network->links[search.next_link[node]++].from;
      if (!search.visit[from]) Enter(network, &search, from);
      else if (network->loop[from] < 0) search.low[node] = PetscMin(search.low[node], search.visit[from]);
    }
  }
  PetscCall(PetscFree5(search.visit, search.low, search.next_link, search.path, search.open));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode NetworkDestroy(Network *network)
{
  PetscFunctionBegin;
  PetscCall(PetscFree3(network->first_node, network->order, network->loop));
  PetscCall(PetscFree(network->nodes));
  PetscCall(PetscFree(network->links));
  PetscCall(PetscFree(network->first_link));
  *network = (Network){0};
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The size that feeders of these sizes cause in a node if they last, and the most that they can deliver to a row. */
static void Inflow(const Network *network, PetscInt node, const PetscReal size[], PetscReal *steady, PetscReal *dose)
{
  PetscReal local = 0, largest_local = 0, rate = 0, largest_rate = 0, spread = 0;

  for (PetscInt k = network->first_link[node]; k < network->first_link[node + 1]; k++) {
    const Link     *link   = &network->links[k];
    const PetscReal feeder = size[link->from];

    local += link->local * feeder;
    rate += link->rate * feeder;
    spread += link->spread * feeder;
    largest_local = PetscMax(largest_local, link->local * feeder);
    largest_rate  = PetscMax(largest_rate, link->rate * feeder);
  }
  /* Links that enter different rows do not add up. */
  *steady = PetscMin(local, network->nodes[node].fan_in * largest_local) + spread;
  *dose   = PetscMin(rate, network->nodes[node].fan_in * largest_rate);
}

/* Lowers a node's sizes to what its feeders allow, and returns whether that changed much. */
static PetscBool Lower(const Network *network, PetscInt node, PetscReal shift, Supply supply, PetscReal mean[],
                       PetscReal peak[])
{
  const PetscReal decay = network->nodes[node].decay, share = (1 + decay) / (shift + decay);
  const PetscReal old_mean = mean[node], old_peak = peak[node];
  PetscReal       from_means, from_peaks, dose, unused;

  Inflow(network, node, mean, &from_means, &dose);
  Inflow(network, node, peak, &from_peaks, &unused);
  mean[node] = PetscMin(old_mean, shift * supply.start / (shift + decay) + share * (supply.source + from_means));
  peak[node] =
      PetscMin(old_peak, PetscMax(supply.start, share * supply.source + PetscMin(share * from_peaks, dose / shift)));
  return (PetscBool)(mean[node] < SETTLED_SHARE * old_mean || peak[node] < SETTLED_SHARE * old_peak);
}

/* The size that a loop would have if it lost nothing of what enters it. Its own sizes must still be 0. */
static PetscReal Ceiling(const Network *network, PetscInt loop, PetscReal shift, const Supply supply[],
                         const PetscReal mean[])
{
  PetscReal ceiling = 0;

  for (PetscInt k = network->first_node[loop]; k < network->first_node[loop + 1]; k++) {
    const PetscInt node = network->order[k];
    PetscReal      steady, dose;

    Inflow(network, node, mean, &steady, &dose);
    ceiling = PetscMax(ceiling,
                       supply[node].start + (1 + network->nodes[node].decay) * (supply[node].source + steady) / shift);
  }
  return ceiling;
}

PetscErrorCode NetworkReach(const Network *network, PetscReal shift, const Supply supply[], PetscReal size[])
{
  PetscReal *mean;

  PetscFunctionBegin;
  PetscCall(PetscCalloc1(network->count, &mean));
  PetscCall(PetscArrayzero(size, network->count));
  for (PetscInt loop = 0; loop < network->loops; loop++) {
    const PetscInt *members = network->order + network->first_node[loop];
    const PetscInt  count   = network->first_node[loop + 1] - network->first_node[loop];
    const PetscReal ceiling = count == 1 ? (PetscReal)INFINITY : Ceiling(network, loop, shift, supply, mean);
    int             falling = ceiling > 0;

    for (PetscInt k = 0; k < count; k++) mean[members[k]] = size[members[k]] = ceiling;
    for (int sweep = 0; falling && sweep < (count == 1 ? 1 : MOST_SWEEPS); sweep++) {
      falling = 0;
      for (PetscInt k = 0; k < count; k++) falling |= Lower(network, members[k], shift, supply[members[k]], mean, size);
    }
  }
  PetscCall(PetscFree(mean));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode NetworkFillUnreached(const Network *network, PetscReal top, PetscReal size[])
{
  PetscReal *most; /* for each loop */

  PetscFunctionBegin;
  PetscCall(PetscMalloc1(network->loops, &most));
  for (PetscInt loop = 0; loop < network->loops; loop++) most[loop] = PETSC_MAX_REAL;
  for (PetscInt node = 0; node < network->count; node++)
    most[network->loop[node]] = PetscMin(most[network->loop[node]], top / network->nodes[node].unit);
  for (PetscInt k = network->count - 1; k >= 0; k--) {
    const PetscInt node = network->order[k], loop = network->loop[node];

    if (size[node] == 0) size[node] = most[loop];
    for (PetscInt l = network->first_link[node]; l < network->first_link[node + 1]; l++) {
      const Link     *link   = &network->links[l];
      const PetscInt  feeder = network->loop[link->from];
      const PetscReal gain = PetscMin(link->local + link->spread, link->rate / (1 + network->nodes[link->from].speed));

      if (feeder != loop && gain * most[feeder] > size[node]) most[feeder] = size[node] / gain;
    }
  }
  PetscCall(PetscFree(most));
  PetscFunctionReturn(PETSC_SUCCESS);
}
