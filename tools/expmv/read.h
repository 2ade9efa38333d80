/*
  Reads matrices and vectors from files in the formats of docs/expmv.md, and obeys -binary_precision.
  A program links the objects of this folder other than main.o, with zlib and libzip. All calls are collective; only
  the first rank opens the file. A bad file raises the same PETSC_ERR_USER_INPUT on every rank: "file:line: cause".
*/
#ifndef EXPMV_READ_H
#define EXPMV_READ_H

#include <petscmat.h>

/* Creates an assembled square AIJ matrix with PETSc's default layout. */
PetscErrorCode ReadMatrix(MPI_Comm comm, const char *path, Mat *A);

/* The same, for a file that must have this many rows (or PETSC_DECIDE) and leave memory for this many vectors. */
PetscErrorCode ReadMatrixChecked(MPI_Comm comm, const char *path, PetscInt rows, PetscInt vectors, Mat *A);

/* Fills b, whose length the file must match. */
PetscErrorCode ReadVector(const char *path, Vec b);

/* Creates a dense matrix with the rows of A from a vector or from several columns, of which it allows so many. */
PetscErrorCode ReadColumns(const char *path, Mat A, PetscInt most, Mat *B);

#endif
