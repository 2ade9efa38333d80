/*
  The solver's vectors: where they come from, and the numbering that they are in.

  A Vector is the solver's from WorkspaceTake() or WorkspaceBorrow() until VectorRelease() or the next solve. All live
  Vectors share one numbering of the unknowns. It starts as the caller's, and an operator may change it at any
  product, so code reads `vec` afresh after each and hands results to the caller only through WorkspaceExport().
*/
#ifndef MFNART_WORKSPACE_H
#define MFNART_WORKSPACE_H

#include <petscsf.h>
#include "kernels/kernels.h"
#include "sys/costs.h"

enum { MOST_SOURCES = 100 };

/* A distributed vector, extended by the few unknowns that stand for source terms. Every rank holds those. */
typedef struct Vector {
  Vec         vec;
  PetscScalar sources[MOST_SOURCES];
  /* The workspace's own. */
  PetscScalar   *storage; /* behind vec, if it was allocated here */
  PetscBool      live, read_only;
  struct Vector *copy; /* what stands in for a read-only Vec of the caller's since it was renumbered */
} Vector;

/* sum_j c[j] V[j] */
typedef struct {
  PetscInt       count;
  PetscScalar   *c;
  Vector *const *V;
} Combination;

typedef struct {
  Vector **items;
  PetscInt count, capacity;
} VectorList;

typedef struct {
  /* For all to read. */
  MPI_Comm       comm;
  const Kernels *kernels;
  Costs          costs;
  PetscInt       source_count; /* how many source unknowns are in use */
  PetscInt       columns;      /* that each vector holds, row by row; the driver sets it */
  PetscInt       size, n;      /* global and local length */
  Vec            model;        /* the caller's vector that new ones are like, during a solve */
  PetscBool      host;         /* the kernels can work on the vectors' arrays */
  PetscBool      renumbered;   /* on some rank */
  /* The workspace's own. */
  const PetscInt *ordering;
  PetscSF         migration;
  Vector          lent; /* the caller's result vector, which saves touching a new one; its vec may be NULL */
  VectorList      owned, borrowed;
  PetscInt        width; /* the most vectors for which a pass has room in these two: */
  Vec            *vecs;
  PetscScalar   **arrays;
} Workspace;

static inline PetscInt WorkspaceDimension(const Workspace *workspace)
{
  return workspace->size + workspace->source_count;
}

/* Starts a solve on vectors like model, with none live. The workspace may overwrite lent, unless that is NULL. */
PetscErrorCode WorkspaceBegin(Workspace *workspace, Vec model, Vec lent);
PetscErrorCode WorkspaceReset(Workspace *workspace);

/* Collective. Vectors are made when first needed, and kept for later solves. */
PetscErrorCode WorkspaceTake(Workspace *workspace, Vector **vector);
PetscInt       WorkspaceCountFree(const Workspace *workspace);

/* A Vec of the caller's as a Vector. An input is only read, and must be borrowed before the first product. */
typedef enum { BORROW_INPUT, BORROW_OUTPUT } Borrowing;
PetscErrorCode WorkspaceBorrow(Workspace *workspace, Vec vec, Borrowing use, Vector **vector);

/* Releasing NULL does nothing. */
void VectorRelease(Vector **vector);

/*
  Collective. From the caller's numbering to one in which entry i is the caller's ordering[i]; NULL keeps a rank's. A
  migration takes the place of the ordering: its roots are the caller's entries, on any rank.
*/
PetscErrorCode WorkspaceRenumber(Workspace *workspace, const PetscInt ordering[], PetscSF migration);

/* Collective. Back to the caller's numbering, as a KSP needs. */
PetscErrorCode WorkspaceRestoreNumbering(Workspace *workspace);

/* Collective. x = sum, in the caller's numbering. x may be the vec of its first vector. */
PetscErrorCode WorkspaceExport(Workspace *workspace, Combination sum, Vec x);

#endif
