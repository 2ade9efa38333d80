/* Passes over the solver's vectors: fused kernels on host arrays, plain Vec calls otherwise. All are collective. */
#ifndef MFNART_VECTOR_PASSES_H
#define MFNART_VECTOR_PASSES_H

#include "vector/workspace.h"

/* dots[j] = V[j]^H w, with one reduction. */
PetscErrorCode VectorsDot(Workspace *workspace, PetscInt count, Vector *const V[], const Vector *w, PetscScalar dots[]);

/* dots = {u^H w, v^H w, w^H w, u^H v, v^H v}, with one reduction. */
PetscErrorCode VectorsDotWindow(Workspace *workspace, Vector *u, Vector *v, Vector *w, PetscScalar dots[5]);

/* y = sum_j c[j] V[j], where y may be V[0]. square, unless NULL, is this rank's share of ||y||^2. */
PetscErrorCode VectorsCombine(Workspace *workspace, PetscInt count, const PetscScalar c[], Vector *const V[], Vector *y,
                              PetscReal *square);

/* y = keep y + sum_j c[j] V[j] on the distributed part alone, for at most MOST_SOURCES vectors. */
PetscErrorCode VectorsAdd(Workspace *workspace, PetscScalar keep, PetscInt count, const PetscScalar c[],
                          Vector *const V[], Vec y);

/* sums[i] += sum_j c[j + i ld] V[j] on the distributed part alone. */
PetscErrorCode VectorsAccumulate(Workspace *workspace, PetscInt count, Vector *const V[], PetscInt sum_count,
                                 const PetscScalar c[], PetscInt ld, Vector *const sums[]);

/* The norm of weights .* v, without the source unknowns. The weights are in the workspace's numbering. */
PetscErrorCode VectorWeightedNorm(Workspace *workspace, Vec weights, const Vector *v, PetscReal *norm);

/* This rank's share of the source unknowns' squared norm: all of it on the first rank. Not collective. */
PetscReal WorkspaceSourceSquare(const Workspace *workspace, const PetscScalar sources[]);

/* Adds up the ranks' shares. */
PetscErrorCode WorkspaceSum(Workspace *workspace, PetscInt count, PetscReal values[]);

#endif
