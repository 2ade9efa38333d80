/* Holds each output of a second-order solve to the tolerance on its own scale. None of it communicates. */
#ifndef MFNART_DIGITS_H
#define MFNART_DIGITS_H

#include "function/second_order.h"
#include "sys/failure.h"
#include "sys/settings.h"

/* u or u' at one time. */
typedef struct {
  Half        half;
  PetscScalar time;
  PetscReal   norm;
  PetscReal   scale; /* what the data would let it reach */
  PetscReal   truncation, rounding;
} Measurement;

/* Starts as zeros. */
typedef struct {
  PetscReal   bound;     /* relative to each norm, or to the scale where that is all that was met */
  PetscReal   shortfall; /* the factor by which less truncation would help; 0 if it would not */
  PetscReal   beyond;    /* the largest error that misses the tolerance even on its scale, relative to that */
  PetscReal   worst;     /* the largest that misses it, relative to its norm, */
  Measurement lacking;   /* and where */
} Digits;

void DigitsRecord(Digits *digits, const Settings *settings, Measurement measurement);

/* Leaves a failure or a warning if the tolerance was missed. */
void DigitsConclude(const Digits *digits, const Settings *settings, Failure *failure);

/* Whether rounding of this relative size leaves the tolerance within reach. */
PetscBool DigitsAreInReach(const Settings *settings, PetscReal rounding);

#endif
