/*
  The size that each node of a network can reach by the time 1, from its start, its sources and what feeds it. Signs are
  ignored, so sizes err on the large side. Growth of a node by itself is ignored too. Nothing here communicates.
*/
#ifndef MFNART_REACH_H
#define MFNART_REACH_H

#include "sys/compat.h"

/* A group of unknowns. */
typedef struct {
  PetscReal decay;  /* a rate at which all of it decays, or 0 */
  PetscReal speed;  /* the fastest rate on its diagonal */
  PetscReal fan_in; /* the most entries from other groups in any of its rows */
  PetscReal unit;   /* the largest of its present units, in the caller's */
} Node;

/* What a size of 1 in one node does to another. */
typedef struct {
  PetscInt  to, from;
  PetscReal rate;   /* the largest rate of inflow into a row */
  PetscReal local;  /* the size that steady inflow causes in the rows that it enters */
  PetscReal spread; /* and that which it adds by piling up in the whole node */
} Link;

typedef struct {
  PetscReal start;  /* the size at time 0 */
  PetscReal source; /* the size that the sources alone cause */
} Supply;

typedef struct {
  PetscInt  count;
  Node     *nodes;
  Link     *links;      /* sorted by the node that they feed, */
  PetscInt *first_link; /* whose links begin here */
  /* Set by NetworkSort(). A loop is a strongly connected component, perhaps of one node. */
  PetscInt  loops;
  PetscInt *order;      /* the nodes, loop by loop, with every loop after those that feed it */
  PetscInt *first_node; /* where each loop begins in that order */
  PetscInt *loop;       /* of each node */
} Network;

PetscErrorCode NetworkSort(Network *network);
PetscErrorCode NetworkDestroy(Network *network);

/* The largest size that each node reaches, which is 0 if nothing reaches it. The shift is 1, or see reach.c. */
PetscErrorCode NetworkReach(const Network *network, PetscReal shift, const Supply supply[], PetscReal size[]);

/* Replaces each size of 0 by the largest that makes no link too fast, and is at most `top` in the caller's units. */
PetscErrorCode NetworkFillUnreached(const Network *network, PetscReal top, PetscReal size[]);

#endif
