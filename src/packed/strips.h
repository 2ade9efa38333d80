/* Deals the values of one block of a rank's columns into the strips of the regular format. */
#ifndef MFNART_STRIPS_H
#define MFNART_STRIPS_H

#include "packed/source.h"

/* A matrix in the regular format, and how to fill it again. It starts as zeros. */
typedef struct {
  Regular   regular;
  Pool      maps;          /* of SLICE int16_t each: Shape's sources, and then how many of them are entries */
  uint32_t *map_of[PARTS]; /* for each slice; POOL_FULL where there was no room */
  uint8_t  *written;       /* for each strip, whether the refill under way has reached it */
} Strips;

/* In one pass, with no temporary array of the matrix's size. Adds to the copy's counts, which must be zero. */
PetscErrorCode StripsBuild(Strips *strips, const Source *source, TermCosts costs, Copy *copy);

/* Takes over new values. Returns false, and spoils the strips, if some that were equal or zero no longer are. */
PetscBool StripsRefill(Strips *strips, const Source *source);

PetscErrorCode StripsDestroy(Strips *strips);

#endif
