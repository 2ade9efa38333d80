/*
  Where a solve stands on its way from time 0 to time 1, and what the next cycle may spend. The driver writes it;
  methods only read it. All of its numbers are the same on all ranks.
*/
#ifndef MFNART_PROGRESS_H
#define MFNART_PROGRESS_H

#include <mfnart.h>
#include "vector/workspace.h"

/* The times at which the caller wants the solution, in ascending order. */
typedef struct {
  PetscInt   count, delivered;
  PetscReal *times;
  Vec       *x; /* where they go, or NULL; a method may use those not yet delivered as work space */
} Outputs;

typedef struct {
  Vector   *y;          /* the solution at the time reached is unit y */
  PetscReal unit, norm; /* ||y||, source unknowns included */
  PetscReal state_norm; /* without them */
  PetscReal scale;      /* ||b|| and what the sources could add to it, in the unit of y */
  PetscReal reached;
  PetscInt  cycles;
  PetscReal last_span; /* of the last cycle */
  PetscReal decay;     /* the rate at which ||y|| fell in the last cycle that moved on */
  PetscReal growth;    /* the rate at which the entries suggest that some mode grows */
  Outputs   outputs;
  /* The allowance of the next cycle. */
  PetscReal threshold; /* the largest residual, relative to ||y||; a cycle may err by its span times this */
  PetscReal headroom;  /* how many times the rounding of y fits into the tolerance */
  /* If x is to have digits of its own: a cycle may also err by no more than its span times `relative` times the norm of
     its result, unless that is below exp(log_floor) ||y||. Otherwise `relative` is 0. */
  PetscReal relative, log_floor;
  PetscBool too_stiff;  /* the rounding of products with B would take those digits */
  PetscBool too_uneven; /* so would rounding that spreads from one part of y to the others */
  PetscBool has_parts;  /* y is balanced, and a part of it that does not grow may be most of x */
} Progress;

static inline PetscReal ProgressRemaining(const Progress *progress)
{
  return 1 - progress->reached;
}

/* The time that a cycle of this span ends at: exactly 1 if it covers the rest. */
static inline PetscReal ProgressEnd(const Progress *progress, PetscReal span)
{
  return span >= ProgressRemaining(progress) ? 1 : progress->reached + span;
}

/* The time of the output that is i places after the next. */
static inline PetscReal ProgressOutputTime(const Progress *progress, PetscInt i)
{
  return progress->outputs.times[progress->outputs.delivered + i];
}

/* How many of the outputs to come lie before the time end. */
static inline PetscInt ProgressOutputsBefore(const Progress *progress, PetscReal end)
{
  const PetscInt left  = progress->outputs.count - progress->outputs.delivered;
  PetscInt       count = 0;

  while (count < left && ProgressOutputTime(progress, count) < end) count++;
  return count;
}

#endif
