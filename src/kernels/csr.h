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

/* As PetscAbsScalar(), but quick: most entries lie on an axis, and few of the others need hypot()'s care. */
static inline PetscReal Modulus(PetscScalar a)
{
#if defined(PETSC_USE_COMPLEX)
  const PetscReal re = fabs(PetscRealPart(a)), im = fabs(PetscImaginaryPart(a));

  if (re == 0 || im == 0) return re + im;
  return re + im > 1e-150 && re + im < 1e150 ? sqrt(re * re + im * im) : hypot(re, im);
#else
  return fabs(a);
#endif
}

PetscErrorCode EntriesGetRows(Mat A, LocalRows *local);
uint64_t       EntriesHashPattern(const LocalRows *local);

#endif
