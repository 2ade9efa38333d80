/* BLAS and LAPACK on small square matrices, stored by columns with no padding. */
#ifndef MFNART_DENSE_H
#define MFNART_DENSE_H

#include <complex.h>
#include "sys/compat.h"

/* Points of the complex plane, which real builds need too. */
typedef double complex Point;

#define ROUNDOFF (PETSC_MACHINE_EPSILON / 2)

static inline PetscScalar PointToScalar(Point z)
{
#if defined(PETSC_USE_COMPLEX)
  return (PetscScalar)z;
#else
  return (PetscScalar)creal(z);
#endif
}

static inline PetscReal AbsSquared(PetscScalar z)
{
  return PetscRealPart(z) * PetscRealPart(z) + PetscImaginaryPart(z) * PetscImaginaryPart(z);
}

/* C = A B + keep C */
void DenseProduct(PetscInt k, const PetscScalar *A, const PetscScalar *B, PetscScalar keep, PetscScalar *C);
/* y = A x + keep y */
void      DenseApply(PetscInt k, const PetscScalar *A, const PetscScalar *x, PetscScalar keep, PetscScalar *y);
PetscReal DenseNorm1(PetscInt k, const PetscScalar *A);
PetscReal DenseVectorNorm(PetscInt k, const PetscScalar *x);

/* Copies the leading k x k block of an upper Hessenberg matrix, reading nothing below its subdiagonal. */
void DenseCopyHessenberg(PetscInt k, const PetscScalar *H, PetscInt ld, PetscScalar *copy);

/* Overwrites the Hessenberg part of A with Q^H A Q, and spoils the rest. Q is unitary and leaves e_1 as it is. */
PetscErrorCode DenseReduce(PetscInt k, PetscScalar *A, PetscScalar *Q);

/* Overwrites a Hessenberg matrix with its Schur form, Q^H H Q. With Q = NULL only the eigenvalues are computed. */
PetscErrorCode DenseSchur(PetscInt k, PetscScalar *H, PetscScalar *Q, Point eigenvalues[], PetscBool *found);

/* Makes *array hold at least count items. Its contents are lost when it grows. */
PetscErrorCode DenseReserve(size_t count, size_t *capacity, PetscScalar **array);

#endif
