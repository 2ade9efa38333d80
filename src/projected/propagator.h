/* exp(sH) of a small matrix for every s in [0, horizon], from one ladder of squarings. */
#ifndef MFNART_PROPAGATOR_H
#define MFNART_PROPAGATOR_H

#include "dense/dense.h"

typedef struct {
  PetscInt     size;
  PetscReal    norm;   /* ||H||_1 */
  PetscReal    step;   /* horizon / 2^top, with step ||H|| <= 1/4 */
  PetscInt     top;    /* the level whose stride is the horizon */
  PetscInt     levels; /* how many rungs are computed */
  PetscScalar *scaled; /* step H */
  PetscScalar *rungs;  /* exp(2^level step H) - I, level by level */
  PetscScalar *work;
  size_t       scaled_capacity, rungs_capacity, work_capacity;
} Propagator;

/* H is finite and stored without padding. */
PetscErrorCode PropagatorSet(Propagator *propagator, PetscInt size, const PetscScalar *H, PetscReal horizon);
PetscErrorCode PropagatorDestroy(Propagator *propagator);

/* next = exp(2^level step H) u */
PetscErrorCode PropagatorStride(Propagator *propagator, PetscInt level, const PetscScalar *u, PetscScalar *next);

/* u = exp(sH) u */
PetscErrorCode PropagatorAdvance(Propagator *propagator, PetscReal s, PetscScalar *u);

#endif
