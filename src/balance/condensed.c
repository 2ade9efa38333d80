#include <petsc/private/hashmapij.h>
#include "balance/condensed.h"

/* A row whose entries cancel but for rounding must not count as one that gains. */
static const PetscReal CANCELLED = 1e-12;

/* For each row: what the Node of its group holds. */
typedef struct {
  PetscReal *decay, *speed, *fan_in, *unit;
} NodeRows;

/*
  If no row of a group gains more from the others than it loses, the maximum principle bounds the response to inflow.
  Otherwise what a row passes on, and does not lose at once, is taken to pile up evenly in the whole group.
*/
static PetscErrorCode MeasureResponse(const Couplings *couplings, const Groups *groups, const PetscReal decay[],
                                      Condensed *condensed, NodeRows *nodes)
{
  PetscReal *passed_on, *gain, *count;

  PetscFunctionBegin;
  PetscCall(PetscCalloc3(couplings->vertices, &passed_on, couplings->rows, &gain, couplings->rows, &count));
  for (PetscInt row = 0; row < couplings->rows; row++) {
    PetscReal within = 0;

    ForEachCoupling (couplings, row, entry) {
      if (groups->label[entry.from] != groups->label[row]) nodes->fan_in[row]++;
      else {
        within += entry.rate;
        passed_on[entry.from] += entry.rate;
      }
    }
    gain[row]              = (1 - CANCELLED) * within - decay[row];
    condensed->local[row]  = 1 / (1 + PetscMax(0, -gain[row]));
    condensed->spread[row] = within;
  }
  PetscCall(CouplingsCollect(couplings, MPIU_REAL, MPI_SUM, passed_on));
  PetscCall(GroupsCombine(groups, MPI_MAX, gain));
  PetscCall(GroupsCount(groups, count));
  for (PetscInt row = 0; row < couplings->rows; row++) {
    const PetscReal within = condensed->spread[row];

    nodes->decay[row]      = PetscMax(0, -gain[row]);
    condensed->spread[row] = 0;
    if (gain[row] <= 1) continue; /* a gain of 1/|t| has no time to tell */
    condensed->local[row]  = 1 / (1 + PetscMax(decay[row], within));
    condensed->spread[row] = PetscMin(1, passed_on[row] / (1 + decay[row])) / count[row];
  }
  PetscCall(PetscFree3(passed_on, gain, count));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Sends each group's Node to the rank of its component. *labels gets those of the nodes that arrive, which ascend. */
static PetscErrorCode GatherNodes(const Couplings *couplings, const Groups *groups, const PetscInt component[],
                                  const NodeRows *rows, Condensed *condensed, PetscInt **labels)
{
  Network *network = &condensed->network;
  PetscInt count   = 0, *destination, *label;
  Node    *nodes;

  PetscFunctionBegin;
  for (PetscInt row = 0; row < groups->rows; row++) count += GroupsIsLeader(groups, row);
  PetscCall(PetscMalloc3(count, &nodes, count, &destination, count, &label));
  for (PetscInt row = 0, k = 0; k < count; row++) {
    if (!GroupsIsLeader(groups, row)) continue;
    nodes[k]       = (Node){rows->decay[row], rows->speed[row], rows->fan_in[row], rows->unit[row]};
    destination[k] = component[row];
    label[k++]     = groups->label[row];
  }
  PetscCall(ExchangeCreate(couplings->layout, count, destination, &condensed->leaders));
  network->count = condensed->leaders.received;
  PetscCall(PetscMalloc1(network->count, &network->nodes));
  PetscCall(PetscMalloc1(network->count, labels));
  PetscCall(ExchangeSend(&condensed->leaders, sizeof(Node), nodes, network->nodes));
  PetscCall(ExchangeSend(&condensed->leaders, sizeof(PetscInt), label, *labels));
  PetscCall(PetscFree3(nodes, destination, label));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Two links between the same nodes that enter different rows. */
static void MergeLink(Link *link, const Link *other)
{
  link->rate  = PetscMax(link->rate, other->rate);
  link->local = PetscMax(link->local, other->local);
  link->spread += other->spread;
}

/* The links of this rank's rows, between labels. A group of many rows names each of its feeders once. */
typedef struct {
  PetscInt    count;
  Link       *links;
  PetscInt   *destination;
  PetscHMapIJ place;
} LinkList;

static PetscErrorCode AddLink(LinkList *list, Link link, PetscInt destination, PetscBool may_repeat)
{
  const PetscHashIJKey key   = {link.to, link.from};
  PetscInt             place = -1;

  PetscFunctionBegin;
  if (may_repeat) PetscCall(PetscHMapIJGet(list->place, key, &place));
  if (place >= 0) MergeLink(&list->links[place], &link);
  else {
    if (may_repeat) PetscCall(PetscHMapIJSet(list->place, key, list->count));
    list->destination[list->count] = destination;
    list->links[list->count++]     = link;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ListLinks(const Couplings *couplings, const Groups *groups, const PetscInt component[],
                                const Condensed *condensed, PetscInt longest_row, LinkList *list)
{
  PetscInt    *feeder;
  PetscScalar *rate;

  PetscFunctionBegin;
  PetscCall(PetscMalloc2(longest_row, &rate, longest_row, &feeder));
  for (PetscInt row = 0; row < couplings->rows; row++) {
    PetscInt  count = 0;
    PetscReal sum   = 0;

    ForEachCoupling (couplings, row, entry) {
      if (groups->label[entry.from] == groups->label[row]) continue;
      feeder[count] = groups->label[entry.from];
      rate[count++] = entry.rate;
    }
    if (count > 1) PetscCall(PetscSortIntWithScalarArray(count, feeder, rate));
    for (PetscInt k = 0; k < count; k++) {
      sum += PetscRealPart(rate[k]);
      if (k + 1 < count && feeder[k + 1] == feeder[k]) continue;
      const Link link = {groups->label[row], feeder[k], sum, sum * condensed->local[row], sum * condensed->spread[row]};
      PetscCall(AddLink(list, link, component[row], (PetscBool)!GroupsIsLeader(groups, row)));
      sum = 0;
    }
  }
  PetscCall(PetscFree2(rate, feeder));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static int CompareLinks(const void *first, const void *second)
{
  const Link *a = first, *b = second;

  if (a->to != b->to) return a->to < b->to ? -1 : 1;
  return (a->from > b->from) - (a->from < b->from);
}

/* Sorts and merges the links that have arrived, and makes them join nodes in place of labels. */
static PetscErrorCode IndexLinks(PetscInt count, const PetscInt labels[], Network *network)
{
  Link    *links = network->links;
  PetscInt kept = 0, sorted = 1;

  PetscFunctionBegin;
  while (sorted < count && CompareLinks(&links[sorted - 1], &links[sorted]) <= 0) sorted++;
  if (sorted < count) qsort(links, (size_t)count, sizeof(Link), CompareLinks);
  for (PetscInt k = 0; k < count; k++) {
    if (kept && !CompareLinks(&links[kept - 1], &links[k])) MergeLink(&links[kept - 1], &links[k]);
    else links[kept++] = links[k];
  }
  PetscCall(PetscCalloc1(network->count + 1, &network->first_link));
  for (PetscInt node = 0, k = 0; node < network->count; node++) {
    for (; k < kept && links[k].to == labels[node]; k++) {
      links[k].to = node;
      PetscCall(PetscFindInt(links[k].from, network->count, labels, &links[k].from));
    }
    network->first_link[node + 1] = k;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode GatherLinks(const Couplings *couplings, const Groups *groups, const PetscInt component[],
                                  const PetscReal fan_in[], Condensed *condensed, PetscInt *count)
{
  PetscInt total = 0, longest_row = 0;
  LinkList list = {0};
  Exchange exchange;

  PetscFunctionBegin;
  for (PetscInt row = 0; row < couplings->rows; row++) {
    total += (PetscInt)fan_in[row];
    longest_row = PetscMax(longest_row, (PetscInt)fan_in[row]);
  }
  PetscCall(PetscMalloc2(total, &list.links, total, &list.destination));
  PetscCall(PetscHMapIJCreate(&list.place));
  PetscCall(ListLinks(couplings, groups, component, condensed, longest_row, &list));
  PetscCall(PetscHMapIJDestroy(&list.place));
  PetscCall(ExchangeCreate(couplings->layout, list.count, list.destination, &exchange));
  *count = exchange.received;
  PetscCall(PetscMalloc1(*count, &condensed->network.links));
  PetscCall(ExchangeSend(&exchange, sizeof(Link), list.links, condensed->network.links));
  PetscCall(ExchangeDestroy(&exchange));
  PetscCall(PetscFree2(list.links, list.destination));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode CondensedCreate(const Couplings *couplings, const Groups *groups, const PetscReal decay[],
                               const PetscReal unit[], Condensed *condensed)
{
  const PetscInt n     = couplings->rows;
  PetscInt       links = 0, *labels = NULL;
  Groups         components;
  NodeRows       nodes;

  PetscFunctionBegin;
  *condensed = (Condensed){0};
  PetscCall(PetscMalloc2(n, &condensed->local, n, &condensed->spread));
  PetscCall(PetscCalloc4(n, &nodes.decay, n, &nodes.speed, n, &nodes.fan_in, n, &nodes.unit));
  PetscCall(GroupsCreate(couplings, (GroupRules){.join = JOIN_ALL}, &components));
  PetscCall(MeasureResponse(couplings, groups, decay, condensed, &nodes));
  PetscCall(GatherLinks(couplings, groups, components.label, nodes.fan_in, condensed, &links));
  for (PetscInt row = 0; row < n; row++) nodes.speed[row] = CouplingsDiagonal(couplings, row);
  PetscCall(PetscArraycpy(nodes.unit, unit, n));
  PetscCall(GroupsCombine(groups, MPI_MAX, nodes.speed));
  PetscCall(GroupsCombine(groups, MPI_MAX, nodes.fan_in));
  PetscCall(GroupsCombine(groups, MPI_MAX, nodes.unit));
  PetscCall(GatherNodes(couplings, groups, components.label, &nodes, condensed, &labels));
  PetscCall(IndexLinks(links, labels, &condensed->network));
  PetscCall(NetworkSort(&condensed->network));
  PetscCall(PetscFree(labels));
  PetscCall(GroupsDestroy(&components));
  PetscCall(PetscFree4(nodes.decay, nodes.speed, nodes.fan_in, nodes.unit));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode CondensedDestroy(Condensed *condensed)
{
  PetscFunctionBegin;
  PetscCall(PetscFree2(condensed->local, condensed->spread));
  PetscCall(ExchangeDestroy(&condensed->leaders));
  PetscCall(NetworkDestroy(&condensed->network));
  PetscFunctionReturn(PETSC_SUCCESS);
}
