/* What the methods on (I - gamma B)^-1 share: when they are used, the shift, their cost and their rounding. */
#ifndef MFNART_INVERTING_H
#define MFNART_INVERTING_H

#include "method/methodimpl.h"
#include "operator/shift_invert.h"

#define DEFAULT_GAMMA 0.1 /* van den Eshof and Hochbruck's, as in the paper */

/* What a cycle has been prepared for. */
typedef struct {
  PetscReal   gamma;
  PetscReal   horizon; /* the longest span that this gamma serves */
  Oscillation oscillation;
} Inversion;

Role InvertingGetRole(Method method);

/* For a method that takes this many solves where nothing oscillates. */
PetscErrorCode InvertingEstimate(Method method, const Progress *progress, PetscReal solves, PetscReal to_beat,
                                 Estimate *estimate);

/*
  Sets up the linear solves for a cycle whose earliest result is at the time `first`. Source unknowns could
  swamp y, so the first time it sets the cycle's source_response, and the cycle is to be discarded.
*/
PetscErrorCode InvertingPrepare(Method method, const Progress *progress, PetscReal first, Inversion *inversion,
                                Cycle *cycle);

/* Sets the drift of a complete cycle: what rounding in the shifted matrix does to its result. */
PetscErrorCode InvertingSetDrift(Method method, const Progress *progress, const Inversion *inversion, Cycle *cycle);

#endif
