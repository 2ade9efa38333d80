/* Sparse matrices whose factors fill in very differently. */
#ifndef TESTS_GRAPHS_H
#define TESTS_GRAPHS_H

#include "kernels/hash.h"
#include "support/samples.h"
#include "sys/compat.h"

static inline PetscInt Scramble(PetscInt seed, PetscInt i, PetscInt range)
{
  return (PetscInt)(HashMix(HashMix(HashMix(1, (uint64_t)seed), (uint64_t)i), 0) % (uint64_t)range);
}

/* Diffusion between two vertices, with a drift from the first to the second. */
static inline PetscErrorCode AddEdge(Mat A, PetscInt i, PetscInt j, PetscReal drift)
{
  PetscFunctionBeginUser;
  PetscCall(SampleAdd(A, i, j, 1 - drift));
  PetscCall(SampleAdd(A, j, i, 1 + drift));
  PetscCall(SampleAdd(A, i, i, -1));
  PetscCall(SampleAdd(A, j, j, -1));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* With a side of 2 it is a hypercube. */
static inline PetscErrorCode CreateGrid(MPI_Comm comm, PetscInt dimensions, PetscInt side, PetscReal drift, Mat *A)
{
  const PetscInt n = PetscPowInt(side, dimensions);

  PetscFunctionBeginUser;
  PetscCall(SampleCreate(comm, n, 2 * dimensions + 1, A));
  for (PetscInt i = 0; i < n; i++)
    for (PetscInt stride = 1; stride < n; stride *= side)
      if (i / stride % side) PetscCall(AddEdge(*A, i - stride, i, drift));
  PetscCall(SampleAssemble(*A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Each vertex is joined to some earlier ones at random: a tree for one, an expander for more. */
static inline PetscErrorCode CreateRandomGraph(MPI_Comm comm, PetscInt seed, PetscInt n, PetscInt edges, Mat *A)
{
  PetscFunctionBeginUser;
  PetscCall(SampleCreate(comm, n, PetscMin(n, 30 * edges), A));
  for (PetscInt i = 1; i < n; i++)
    for (PetscInt k = 0; k < edges; k++) PetscCall(AddEdge(*A, i, Scramble(seed, i * edges + k, i), 0));
  PetscCall(SampleAssemble(*A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

#endif
