/*
  Harwell-Boeing and Rutherford-Boeing files (Duff, Grimes and Lewis, reports TR/PA/92/86 and RAL-TR-97-031). After a
  header of four or five lines come three lists: pointers, indices and values. An assembled matrix is in compressed
  columns. An elemental one is a sum of small dense matrices, and the pointers and indices give each one's variables.
*/
#ifndef EXPMV_BOEING_H
#define EXPMV_BOEING_H

#include "fortran.h"
#include "symmetry.h"

typedef struct {
  int         numbers; /* in a value: 0 for a pattern, 2 for complex */
  Symmetry    symmetry;
  bool        is_elemental;
  bool        has_right_sides, reads_right_side;
  int64_t     groups; /* columns or elements */
  int64_t     index_count;
  FortranList pointer_list, index_list, value_list, right_side_list;

  int64_t  *pointers; /* from 0, as are the indices */
  PetscInt *indices;
  int64_t   group;       /* of the next entry */
  int64_t   row, column; /* its place in an element */
  int       first_triangle;
} Boeing;

bool BoeingNext(Reader *reader, Entry entries[], int capacity, int *count);

#endif
