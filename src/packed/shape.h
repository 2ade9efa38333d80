/* How the entries of one slice are dealt out into terms. */
#ifndef MFNART_SHAPE_H
#define MFNART_SHAPE_H

#include "kernels/regular.h"

enum { MOST_ENTRIES = 1024, MOST_TERMS = 192 }; /* in a slice that is copied */

/* The entries of a slice that need a place. */
typedef struct {
  int     count;
  int32_t columns[MOST_ENTRIES]; /* counted from the slice's first row */
  uint8_t lanes[MOST_ENTRIES];   /* their rows, likewise; in increasing order */
  int16_t entries[MOST_ENTRIES]; /* their numbers among all entries of the slice */
} Pattern;

typedef struct {
  SliceForm form;
  int       count;           /* of terms */
  size_t    words;           /* of 32 bits that they fill */
  PetscReal cycles;          /* that they take */
  int32_t   lowest, highest; /* offsets from the first row at which eight entries of x are loaded */
  union {
    int32_t       offsets[MOST_TERMS];
    PermutedGroup groups[MOST_TERMS / PERMUTED_GROUP];
  } terms;
  int16_t sources[MOST_TERMS * SLICE]; /* for each lane of each strip, the entry that goes there, or -1 */
} Shape;

/* Finds the cheapest form that takes fewer cycles than the budget, or FORM_ROWS. */
void ShapeFind(const Pattern *pattern, TermCosts costs, PetscReal budget, Shape *shape);

#endif
