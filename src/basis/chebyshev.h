/* The vectors v_j(B) y of exp_series.h's recurrence, added into running sums as they are made. */
#ifndef MFNART_CHEBYSHEV_H
#define MFNART_CHEBYSHEV_H

#include "operator/operator.h"
#include "projected/exp_series.h"

enum { CHEBYSHEV_BATCH = MOST_RECURRENCE_STEPS, CHEBYSHEV_RING = 8 };

typedef struct {
  Operator    op;
  Workspace  *workspace;
  Ellipse     ellipse;
  RunningSums sums; /* of the v_j(B) y, from j = 0 */
  PetscInt    steps;
  PetscInt    held;                     /* the most vectors to keep; more make fewer passes over many sums */
  PetscInt    count, added;             /* the vectors in the ring, and how many of them are in the sums */
  Vector     *ring[CHEBYSHEV_RING + 1]; /* the last vectors, oldest first */
  Vector     *start;                    /* y, which is only read */
} Chebyshev;

/* 3 <= held <= CHEBYSHEV_RING */
void ChebyshevBegin(Chebyshev *chebyshev, Operator op, const Ellipse *ellipse, Vector *start, RunningSums sums,
                    PetscInt held);

/* Before the first step: the sums hold something, the term j = 0 included, and are to be added to. */
static inline void ChebyshevKeepSums(Chebyshev *chebyshev)
{
  chebyshev->added = 1;
}

/* Takes up to CHEBYSHEV_BATCH steps and gives the norms of their vectors, with one reduction. */
PetscErrorCode ChebyshevAdvance(Chebyshev *chebyshev, PetscInt count, PetscReal norms[]);

/* Brings the sums up to date. */
PetscErrorCode ChebyshevFlush(Chebyshev *chebyshev);

/* Completes the sums and gives the vectors back, but for the last if that is asked for. */
PetscErrorCode ChebyshevEnd(Chebyshev *chebyshev, Vector **last);

/* The cost of a step with this many sums. */
PetscReal ChebyshevStepCost(Operator op, PetscInt sums);

#endif
