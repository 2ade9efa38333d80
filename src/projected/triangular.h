/*
  Functions of complex upper triangular matrices, in real builds too, where PETSc links no complex BLAS. They are n x n,
  stored by columns, with zeros below the diagonal. A function that is undefined leaves entries that are not finite.
*/
#ifndef MFNART_TRIANGULAR_H
#define MFNART_TRIANGULAR_H

#include "dense/dense.h"

#define ENTRY(T, n, i, j) (T)[(size_t)(i) + (size_t)(j) * (size_t)(n)]

static inline PetscBool PointIsFinite(Point z)
{
  return (PetscBool)(isfinite(creal(z)) && isfinite(cimag(z)));
}

PetscReal PointsNorm(PetscInt n, const Point x[]);

/* phi_0 is exp. */
Point PhiValue(PetscInt index, Point z);

PetscErrorCode TriangularDuplicate(PetscInt n, const Point T[], Point **copy);
PetscReal      TriangularNorm1(PetscInt n, const Point T[]);

/* x = T x, and x = (T - shift I)^-1 x */
void TriangularApply(PetscInt n, const Point T[], Point x[]);
void TriangularSolveShifted(PetscInt n, const Point T[], Point shift, Point x[]);

/* These overwrite their last argument with a T, T + a I, T + a A, A T, A^-1 T and the function of T. */
void           TriangularScale(PetscInt n, Point a, Point T[]);
void           TriangularShift(PetscInt n, Point a, Point T[]);
void           TriangularAdd(PetscInt n, Point a, const Point A[], Point T[]);
void           TriangularMultiply(PetscInt n, const Point A[], Point T[]);
void           TriangularSolve(PetscInt n, const Point A[], Point T[]);
void           TriangularSqrt(PetscInt n, Point T[]);
PetscErrorCode TriangularLog(PetscInt n, Point T[]);
PetscErrorCode TriangularPhi(PetscInt n, PetscInt index, Point T[]);

#endif
