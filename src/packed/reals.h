/*
  A recurrence whose entries, coefficients and vectors each lie on an axis of the complex plane can stay there, as for a
  real Hamiltonian and a real state. Its vectors are then powers of i times real ones, and only those are worked on.
*/
#ifndef MFNART_REALS_H
#define MFNART_REALS_H

#include "packed/packedimpl.h"

enum { MOST_REAL_STEPS = 32 };

typedef struct {
  Axis           axis; /* of the entries; AXIS_NONE if the recurrence has to stay complex, and then the rest is unset */
  size_t         rows;
  RecurrenceStep steps[MOST_REAL_STEPS];   /* for the real vectors, and the entries' only part */
  PetscScalar    weights[MOST_REAL_STEPS]; /* of the real vectors in the sum */
  PetscScalar    phases[2];                /* of the pair's arrays after the last step */
} RealRecurrence;

/* Collective. If there is a real form, moves the pair's real vectors into the first halves of their arrays. */
PetscErrorCode RealRecurrenceBegin(Packed packed, PetscInt count, const RecurrenceStep steps[],
                                   const PetscScalar weights[], PetscScalar *const pair[2], RealRecurrence *real);

/* Makes them complex again. */
void RealRecurrenceEnd(const RealRecurrence *real, PetscScalar *const pair[2]);

#endif
