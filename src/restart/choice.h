/* Which basis the next cycle is cheapest on. */
#ifndef MFNART_CHOICE_H
#define MFNART_CHOICE_H

#include "restart/krylov.h"

/* Whether the next Krylov cycle orthogonalises in full. */
PetscBool ChoiceIsFull(const March *march);

/* The cost of a Krylov cycle, with its search and restart. */
PetscReal ChoiceCycleCost(const March *march, PetscInt length, PetscBool full);

/* Learns from a Krylov cycle that is built and not yet restarted. The costs must have been agreed on. */
PetscErrorCode ChoiceRecord(March *march, const Krylov *krylov);

/* Whether to take a Chebyshev cycle next rather than a Krylov cycle of this length. Needs an enclosure. */
PetscErrorCode ChoicePreferChebyshev(March *march, PetscInt length, PetscBool *prefer);

/*
  Takes the first steps of a Krylov cycle that has begun with room for PROBE_STEPS, and encloses the spectrum. Then it
  either ends the cycle, if Chebyshev looks cheaper, or leaves one to be extended to the given length.
*/
PetscErrorCode ChoiceProbe(March *march, PetscInt length, Krylov *krylov, PetscBool *prefer);

#endif
