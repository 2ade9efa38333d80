/*
  The irregular format: sliced ELLPACK (Kreutzer, Hager, Wellein, Fehske and Bishop, SIAM J. Sci. Comput. 36, 2014).
  Term t of a slice holds the t-th entry off the diagonal of each of its eight rows, as eight columns and a strip of
  eight values. Shorter rows are padded with zeros. The diagonal is a strip without columns.
*/
#ifndef MFNART_IRREGULAR_H
#define MFNART_IRREGULAR_H

#include "kernels/slice.h"

typedef uint32_t __attribute__((may_alias)) FarColumn; /* in the room of two near ones */

typedef enum {
  COLUMNS_NEAR, /* int16_t, counted from the slice's first row */
  COLUMNS_FAR,  /* FarColumn */
  COLUMNS_ROWS, /* no terms, which would be mostly padding: eight FarColumns of lengths, then row after row, as in CSR
                 */
  COLUMN_KINDS
} ColumnKind;

/* A part that is zero in the whole slice is left out. With both, each real strip is followed by its imaginary one. */
typedef enum { VALUES_REAL, VALUES_IMAGINARY, VALUES_COMPLEX } ValueKind;

typedef struct {
  uint32_t columns, values; /* where they start, in units of SLICE elements of the arrays of those names */
  uint16_t terms;
  uint16_t alike; /* so many leading terms have the same values, which are stored once; 0 or at least 2 */
  uint8_t  column_kind, value_kind;
  uint8_t  has_diagonal; /* which then comes first among the values */
} IrregularSlice;

typedef struct {
  IrregularSlice *slices;
  int16_t        *columns;
  PetscReal      *values;    /* aligned to a cache line */
  uint16_t       *diagonals; /* for packing: where each row of the Mat has its diagonal entry; NULL in the coupling */
} IrregularBlock;

typedef struct {
  PetscInt       rows;
  IrregularBlock own, coupling; /* as in LocalRows */
} Irregular;

#endif
