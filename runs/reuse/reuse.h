/* The parts of the benchmark of docs/reuse.md. */
#ifndef MFNART_RUNS_REUSE_H
#define MFNART_RUNS_REUSE_H

#include <mfnart.h>
#include "compat.h"

/* Diffusion between the nodes of a grid, with a random conductance on each edge. */
typedef struct {
  const char *name;
  PetscInt    dimensions, side;
  PetscInt    axes;      /* along how many a neighbour may lie off: 1 gives 5 or 7 points, 3 gives 9 or 27 */
  PetscInt    fields;    /* unknowns at a node, all coupled */
  PetscBool   scrambled; /* the nodes are numbered at random */
} Grid;

/* A symmetric matrix whose diagonal is about -1. All seeds give one pattern. */
PetscErrorCode GridCreateMatrix(const Grid *grid, PetscInt seed, Mat *A);

/* Entries between 0 and 2 with a share of every mode. */
PetscErrorCode FillRough(PetscInt seed, Vec b);

/* A matrix that equals A. A nest has 2 x 2 AIJ blocks. */
PetscErrorCode CreateOfType(Mat A, MatType type, Mat *other);

#endif
