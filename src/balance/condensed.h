/*
  A matrix of rates condensed to a network with one node for each group. Every connected component of the network lies
  whole on one rank, that of its first unknown, so that the sizes do not depend on the number of ranks.
*/
#ifndef MFNART_CONDENSED_H
#define MFNART_CONDENSED_H

#include "balance/exchange.h"
#include "balance/groups.h"
#include "balance/reach.h"

typedef struct {
  /* A steady inflow f_i into the rows of a group makes it about as large as max_i local_i f_i + sum_i spread_i f_i. */
  PetscReal *local, *spread;
  Exchange   leaders; /* from the groups' leaders, in the order of their rows, to their nodes */
  Network    network;
} Condensed;

/* Collective. Rates are in units of 1/|t|. decay and unit give each row's rate of decay and its present unit. */
PetscErrorCode CondensedCreate(const Couplings *couplings, const Groups *groups, const PetscReal decay[],
                               const PetscReal unit[], Condensed *condensed);
PetscErrorCode CondensedDestroy(Condensed *condensed);

#endif
