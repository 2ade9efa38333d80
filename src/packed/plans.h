/* A cache of the shapes met so far, which turns the packing of a slice with a known pattern into a copy. */
#ifndef MFNART_PLANS_H
#define MFNART_PLANS_H

#include "packed/shape.h"

/* How to pack one part, real or imaginary, of the slices that have one pattern. */
typedef struct Plan {
  uint64_t     hash;
  PetscInt     example;                     /* the last slice with the pattern, or -1 */
  PetscInt     starts[SLICE + 1], *columns; /* the pattern, counted from the first entry and row */
  PetscInt     reach;                       /* its ReachOf() */
  uint32_t     map;   /* the place of sources among the maps of strips.h; POOL_FULL before the first slice */
  struct Plan *next;  /* what followed last time */
  Slice        slice; /* what the last such slice became; list is POOL_FULL before the first */
  PetscReal    cycles;
  int32_t      lowest, highest; /* as in Shape */
  int16_t     *sources;         /* likewise */
  int16_t     *dropped;         /* entries that have no place, having been zero so far */
  int          dropped_count, uses;
} Plan;

/* The entries of a slice of eight rows; there are at most MOST_ENTRIES. */
typedef struct {
  PetscInt        slice, count;
  const PetscInt *starts;  /* of the rows and of the next one, counted from anywhere */
  const PetscInt *columns; /* from the slice's first entry on */
} SlicePattern;

typedef struct {
  TermCosts costs;
  Pool     *terms;
  size_t    size; /* of the table, a power of 2 */
  Plan     *table, *last;
  PetscInt *columns; /* these two hold the arrays of all plans */
  int16_t  *storage;
} Plans;

/* For about this many patterns, in slices of at most widest entries. */
PetscErrorCode PlansCreate(PetscInt patterns, PetscInt widest, TermCosts costs, Pool *terms, Plans *plans);
PetscErrorCode PlansDestroy(Plans *plans);

/* The plan for a slice, given one part of its values. limit is for the pool of terms. */
Plan *PlansFind(Plans *plans, const SlicePattern *pattern, const PetscReal values[], size_t limit);

/* How many slices away the farthest of these columns is. */
static inline PetscInt ReachOf(PetscInt slice, PetscInt count, const PetscInt columns[])
{
  PetscInt lowest = slice * SLICE, highest = lowest;

  for (PetscInt k = 0; k < count; k++) {
    lowest  = PetscMin(lowest, columns[k]);
    highest = PetscMax(highest, columns[k]);
  }
  return PetscMax(slice - lowest / SLICE, highest / SLICE - slice);
}

#endif
