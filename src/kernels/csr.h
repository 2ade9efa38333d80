/* This rank's rows of a plain AIJ matrix, where PETSc keeps them. */
#ifndef MFNART_CSR_H
#define MFNART_CSR_H

#include "kernels/kernels.h"

/* In a loop over the entries of a row, this stops the vectoriser, which is slower on short rows. */
#define KEEP_SCALAR __asm__("")

/* Compressed sparse rows, with the columns of each row in increasing order. */
typedef struct {
  const PetscInt    *starts, *columns;
  const PetscScalar *values;
} Csr;

/* Valid until the matrix is next changed. */
typedef struct {
  PetscInt        rows, ghosts;
  Csr             own;           /* the columns that this rank owns, counted from its first */
  Csr             coupling;      /* the others, counted along ghost_columns; unset without ghosts */
  const PetscInt *ghost_columns; /* their global numbers */
} LocalRows;

PetscErrorCode EntriesGetRows(Mat A, LocalRows *local);

#endif
