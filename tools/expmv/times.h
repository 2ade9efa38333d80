/* The times of -t, as the user listed them and as the solver needs them. */
#ifndef EXPMV_TIMES_H
#define EXPMV_TIMES_H

#include "failure.h"

enum { TIMES_MOST = 1000000, TIME_TEXT_BYTES = 64 };

typedef struct {
  PetscInt     count;
  PetscScalar *listed;
  PetscScalar *sorted;    /* by ray from 0, and along each ray by modulus */
  PetscInt    *positions; /* sorted[k] is listed[positions[k]] */
} Times;

/* Numbers and ranges, start:stop or start:step:stop, with commas between them. */
bool TimesParse(Times *times, const char *text, Failure *failure);
void TimesFree(Times *times);

/* How many of the sorted times, from this one on, share a ray. */
PetscInt TimesOnRay(const Times *times, PetscInt first);

const char *TimeText(PetscScalar time, char text[TIME_TEXT_BYTES]);

#endif
