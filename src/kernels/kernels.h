/* Fused passes over the local part of vectors. No MPI, no Vec; arrays need no alignment, and n may be 0. */
#ifndef MFNART_KERNELS_H
#define MFNART_KERNELS_H

#include <mfnart.h>
#include "sys/compat.h"

/* One step of a fixed recurrence: next = product A v + current v + previous v_before. */
typedef struct {
  PetscScalar product, current, previous;
} RecurrenceStep;

/* The vectors that a block holds, row by row. A row of real ones fills a cache line. */
enum { BLOCK_COLUMNS = 8 };

typedef struct {
  MFNARTKernels id;

  /* dots[j] = V[j]^H w for j < m. w may be among the V[j]. */
  void (*dots)(PetscInt n, PetscInt m, const PetscScalar *const V[], const PetscScalar *w, PetscScalar dots[]);

  /* What a step of the short recurrence needs, in one pass: dots = {u^H w, v^H w, w^H w, u^H v, v^H v}. */
  void (*window)(PetscInt n, const PetscScalar *u, const PetscScalar *v, const PetscScalar *w, PetscScalar dots[5]);

  /* y = sum_j c[j] V[j] for m >= 1; returns y^H y. y may be V[0], and is not read otherwise. */
  PetscReal (*combine)(PetscInt n, PetscInt m, const PetscScalar c[], const PetscScalar *const V[], PetscScalar *y);

  /* S[i] += sum_j c[j + i ld] V[j] for i < count and j < m, with each vector read from memory once. */
  void (*accumulate)(PetscInt n, PetscInt m, const PetscScalar *const V[], PetscInt count, const PetscScalar c[],
                     PetscInt ld, PetscScalar *const S[]);

  /* y[i] = d[i] x[i] */
  void (*multiply)(PetscInt n, const PetscScalar *d, const PetscScalar *x, PetscScalar *y);
} Kernels;

/* The kernels asked for, or NULL if this build or processor lacks them. Auto gives the fastest that it has. */
const Kernels *KernelsFind(MFNARTKernels id);

#endif
