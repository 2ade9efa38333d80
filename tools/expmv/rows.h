/* One rank's entries, in any order and with repeats, turned into sorted compressed rows in linear time. */
#ifndef EXPMV_ROWS_H
#define EXPMV_ROWS_H

#include "formats/reader.h"

typedef struct {
  Failure     *failure;
  PetscInt     first, count;   /* the rows owned */
  size_t       size, capacity; /* of the three arrays below */
  PetscInt    *rows, *columns;
  PetscScalar *values;
  PetscInt    *starts;    /* where each row begins, once compressed */
  bool         unordered; /* the rows did not arrive in order */
} Rows;

bool RowsReserve(Rows *rows, size_t capacity);
bool RowsAppend(Rows *rows, const Entry entries[], int count);

/* Repeats are summed in the order of the file, so the result does not depend on the number of ranks. */
bool RowsCompress(Rows *rows);
void RowsFree(Rows *rows);

#endif
