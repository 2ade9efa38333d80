/* What the packed formats share: rows are taken in slices of eight, and a pass works on a range of slices. */
#ifndef MFNART_SLICE_H
#define MFNART_SLICE_H

#include "kernels/csr.h"

#if defined(PETSC_USE_COMPLEX)
#define PARTS 2 /* reals in a scalar */
#else
#define PARTS 1
#endif

enum { SLICE = 8 }; /* rows; their doubles fill a cache line, and the widest register */

/* The axis of the complex plane on which some numbers all lie. */
typedef enum { AXIS_NONE, AXIS_REAL, AXIS_IMAGINARY } Axis;

/* One product, or one step of a recurrence, as the kernels see it. */
typedef struct {
  const RecurrenceStep     *step;       /* NULL for next = A v */
  const PetscScalar        *v, *ghosts; /* without ghosts, the coupling to other ranks is left out */
  PetscScalar              *next;       /* holds v_before on entry */
  PetscScalar              *sum;        /* unless NULL, gains v_before, v and next times these weights */
  PetscScalar               weights[3];
  PetscInt                  source_count;
  const PetscScalar *const *sources;
  const PetscScalar        *source_weights;
  /* Unless none, that of the entries. Then v, ghosts and next hold reals, and A stands for that part of the matrix. */
  Axis axis;
} Pass;

static inline PetscInt SliceCount(PetscInt rows)
{
  return rows / SLICE + (rows % SLICE > 0);
}

/* One past the last row of a slice. */
static inline PetscInt SliceEnd(const LocalRows *local, PetscInt slice)
{
  return slice * SLICE + PetscMin(SLICE, local->rows - slice * SLICE);
}

/* Modelled processor cycles for the product of a slice taken row by row, as MatMult() does, from the cache. */
static inline PetscReal RowsCost(PetscInt entries)
{
  return 2 * SLICE + (PetscReal)PARTS * (PetscReal)entries;
}

#endif
