/* How much an LU factorisation without pivoting fills in, from the graph of A + A^T. Nothing here communicates. */
#ifndef MFNART_FILL_H
#define MFNART_FILL_H

#include <petscmat.h>
#include "sys/compat.h"

/* Vertex i has the neighbours[starts[i]] up to neighbours[starts[i + 1]], and is not among them. */
typedef struct {
  PetscInt n, *starts, *neighbours;
} Graph;

typedef struct {
  PetscReal entries; /* of L and U together */
  PetscReal flops;   /* to compute them */
} Fill;

/* What the estimate learns of the graph on the way. */
typedef struct {
  PetscInt hubs;      /* vertices with far more neighbours than the rest */
  PetscInt core;      /* vertices that are neither hubs nor on trees, which do not fill in */
  PetscInt separator; /* the vertices that cut the core in two */
  PetscInt fullest;   /* vertices with the greatest number of neighbours, which on a grid are nearly all */
} GraphShape;

/* A is SeqAIJ. */
PetscErrorCode GraphCreate(Mat A, Graph *graph);
PetscErrorCode GraphDestroy(Graph *graph);

/*
  For a good ordering, at the cost of about four breadth-first searches. It is right within a small factor on grids,
  and tends to be too high on other graphs.
*/
PetscErrorCode FillEstimate(const Graph *graph, Fill *fill, GraphShape *shape);

/* Exactly, if vertex order[k] is eliminated k-th, in time proportional to the graph however large the fill. */
PetscErrorCode FillCount(const Graph *graph, const PetscInt order[], Fill *fill);

#endif
