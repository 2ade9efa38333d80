/* A cache of the shapes met so far, which turns the packing of a slice with a known pattern into a copy. */
#ifndef MFNART_PLANS_H
#define MFNART_PLANS_H

#include "packed/shape.h"

/* How to pack one part, real or imaginary, of the slices that have one pattern. */
typedef struct Plan {
  uint64_t     hash;
  PetscInt     example; /* the last slice with the pattern, or -1 */
  struct Plan *next;    /* what followed last time */
  Slice        slice;   /* what the last such slice became; list is POOL_FULL before the first */
  PetscReal    cycles;
  int32_t      lowest, highest; /* as in Shape */
  int16_t     *sources;         /* likewise */
  int16_t     *dropped;         /* entries that have no place, having been zero so far */
  int          dropped_count, uses;
} Plan;

typedef struct {
  const LocalRows *local;
  int              part;
  TermCosts        costs;
  Pool            *terms;
  size_t           size; /* of the table, a power of 2 */
  Plan            *table, *last;
  int16_t         *storage; /* for the arrays of all plans */
} Plans;

PetscErrorCode PlansCreate(const LocalRows *local, int part, TermCosts costs, Pool *terms, Plans *plans);
PetscErrorCode PlansDestroy(Plans *plans);

/* The plan for a slice of eight rows and at most MOST_ENTRIES entries. limit is for the pool of terms. */
Plan *PlansFind(Plans *plans, PetscInt slice, size_t limit);

/* The part of entry e of a slice is at [PARTS e]. */
static inline const PetscReal *PartOfSlice(const LocalRows *local, PetscInt slice, int part)
{
  return (const PetscReal *)(local->own.values + local->own.starts[slice * SLICE]) + part;
}

static inline PetscInt EntriesOfSlice(const LocalRows *local, PetscInt slice)
{
  return local->own.starts[SliceEnd(local, slice)] - local->own.starts[slice * SLICE];
}

#endif
