/* A result vector that is also an input is written only once the solve has succeeded. Until then a spare stands in. */
#ifndef MFNART_IN_PLACE_H
#define MFNART_IN_PLACE_H

#include "function/problem.h"

typedef struct {
  Vec *callers;   /* the problem's results, if any of them has a stand-in */
  Vec *stand_ins; /* what it has in their place */
  Vec  spare;     /* kept for later solves, as a new vector costs as much as several products */
} InPlace;

/* Collective, as are the others. Gives the problem stand-ins where it needs them. */
PetscErrorCode InPlaceBegin(InPlace *in_place, Problem *problem);

/* Gives the problem its own results back, filled if it was solved. */
PetscErrorCode InPlaceEnd(InPlace *in_place, Problem *problem, PetscBool solved);

PetscErrorCode InPlaceReset(InPlace *in_place);

#endif
