/*
  The regular format. A slice's product is a sum of terms, each a strip of eight
  values, one for each row, times eight entries of x that can be loaded without a gather. Strips, and the lists that
  describe a slice, are stored once however often they occur. Real and imaginary parts are packed as two real matrices.
*/
#ifndef MFNART_REGULAR_H
#define MFNART_REGULAR_H

#include "kernels/pool.h"
#include "kernels/slice.h"

enum { SHORTEST_RUN = 6, MOST_DIAGONALS_IN_RUN = 9 };

typedef enum {
  FORM_DIAGONALS, /* a term is an int32_t offset: row i takes x[i + offset] */
  FORM_PERMUTED,  /* the terms come in PermutedGroups */
  FORM_ROWS,      /* not copied: the product reads the rows of the matrix itself */
  FORMS
} SliceForm;

/*
  Up to 16 permuted terms. Each loads two blocks of eight entries of x, at two offsets from the slice's first row, and
  row i takes the entry that four bits of picks[i] name, the lowest for the first term. Unused offsets are not stored.
*/
enum { PERMUTED_GROUP = 16 };
typedef struct __attribute__((packed, aligned(4))) {
  uint64_t picks[SLICE];
  int32_t  offsets[PERMUTED_GROUP][2];
} PermutedGroup;

typedef struct {
  uint32_t terms, list; /* places in the pools of those names */
  uint8_t  count, form;
  uint16_t run; /* slices from this one on that have the same few diagonals; 0 unless they are many */
} Slice;

typedef struct {
  PetscInt count;        /* of slices; a last one with fewer than eight rows has FORM_ROWS */
  Slice   *parts[PARTS]; /* real, then imaginary, which is NULL while every entry is real */
  Pool     terms;        /* where each term finds its entries of x */
  Pool     lists;        /* for each term, the uint32_t place of its strip */
  Pool     strips;       /* of SLICE reals each */
} Regular;

/* Modelled processor cycles for a term of each form; 0 if the kernels lack the form. */
typedef struct {
  PetscReal diagonal, permuted;
} TermCosts;

#endif
