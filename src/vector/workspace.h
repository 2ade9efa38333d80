/* The solver's vectors, and the passes over them: fused kernels on host arrays, plain Vec calls otherwise. */
#ifndef MFNART_WORKSPACE_H
#define MFNART_WORKSPACE_H

#include "sys/costs.h"
#include "kernels/kernels.h"

enum { MOST_SOURCES = 100 };

/* A distributed vector, extended by a few entries that every rank holds; see terms.h. */
typedef struct {
  Vec          vec;
  PetscScalar  sources[MOST_SOURCES];
  PetscScalar *storage; /* behind vec, if the space allocated it */
  PetscBool    taken;
} Vector;

typedef struct {
  MPI_Comm       comm;
  const Kernels *kernels;
  Costs          costs;
  PetscInt       source_count; /* how many tail entries are in use */
  Vec            model;        /* the caller's vector that new ones are like, during a solve */
  PetscInt       n;            /* local length */
  PetscBool      host;
  Vector         lent; /* the caller's result vector, which saves touching a new one; its vec may be NULL */
  Vector       **pool;
  PetscInt       allocated, capacity;
  /* Arguments of the pass under way, for up to `width` vectors. */
  PetscInt      width;
  Vec          *vecs;
  PetscScalar **arrays;
} Workspace;

/* Starts a solve on vectors like model, with all columns free. The space may overwrite lent, unless that is NULL. */
PetscErrorCode WorkspaceBegin(Workspace *workspace, Vec model, Vec lent);
PetscErrorCode WorkspaceReset(Workspace *workspace);

/* Columns are made when first needed, and kept for later solves. Giving back NULL does nothing. */
PetscErrorCode WorkspaceTake(Workspace *workspace, Vector **column);
void           VectorRelease(Vector **column);
PetscInt       WorkspaceCountFree(const Workspace *workspace);

/* One reduction each; the values are those of the kernels of the same names. */
PetscErrorCode VectorsDot(Workspace *workspace, PetscInt count, Vector *const V[], const Vector *w, PetscScalar dots[]);
PetscErrorCode VectorsDotWindow(Workspace *workspace, Vector *u, Vector *v, Vector *w, PetscScalar dots[5]);

/* y = sum_j c[j] V[j], where y may be V[0]. square, if not NULL, is this rank's share of ||y||^2, for WorkspaceSum().
 */
PetscErrorCode VectorsCombine(Workspace *workspace, PetscInt count, const PetscScalar c[], Vector *const V[], Vector *y,
                              PetscReal *square);

/* y = keep y + sum_j c[j] V[j] on the distributed part alone. */
PetscErrorCode VectorsAdd(Workspace *workspace, PetscScalar keep, PetscInt count, const PetscScalar c[], const Vec V[],
                          Vec y);

/* sums[i] += sum_j c[j + i ld] V[j] on the distributed part alone. */
PetscErrorCode VectorsAccumulate(Workspace *workspace, PetscInt count, Vector *const V[], PetscInt sum_count,
                                 const PetscScalar c[], PetscInt ld, Vector *const sums[]);

/* This rank's share of a tail's squared norm: all of it on one rank. */
PetscReal      WorkspaceSourceSquare(const Workspace *workspace, const PetscScalar tail[]);
PetscErrorCode WorkspaceSum(Workspace *workspace, PetscInt count, PetscReal values[]);

#endif
