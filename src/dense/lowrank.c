/* Gram-Schmidt with column pivoting. Unlike LAPACK's geqp3 it stops at the rank, and E is computed, not estimated. */
#include "dense/lowrank.h"

static PetscInt LargestColumn(PetscInt rows, PetscInt columns, const PetscScalar *C, PetscReal *largest)
{
  PetscInt pivot = 0;

  *largest = 0;
  for (PetscInt j = 0; j < columns; j++, C += rows) {
    PetscReal sum = 0;

    for (PetscInt i = 0; i < rows; i++)
      sum += PetscAbsReal(PetscRealPart(C[i])) + PetscAbsReal(PetscImaginaryPart(C[i]));
    if (sum <= *largest) continue;
    *largest = sum;
    pivot    = j;
  }
  return pivot;
}

void LowRankFactor(PetscInt rows, PetscInt columns, PetscScalar *C, PetscReal tolerance, PetscInt most, PetscScalar *Q,
                   PetscScalar *R, PetscInt *rank, PetscReal *remainder)
{
  for (*rank = 0;; ++*rank, Q += rows) {
    PetscScalar    *pivot = C + (size_t)LargestColumn(rows, columns, C, remainder) * (size_t)rows;
    const PetscReal norm  = DenseVectorNorm(rows, pivot);

    if (*rank == most || (*rank && *remainder <= tolerance)) return;
    for (PetscInt i = 0; i < rows; i++) Q[i] = pivot[i] / norm;
    for (PetscInt j = 0; j < columns; j++) {
      PetscScalar *column = C + (size_t)j * (size_t)rows, dot = 0;

      for (PetscInt i = 0; i < rows; i++) dot += PetscConj(Q[i]) * column[i];
      for (PetscInt i = 0; i < rows; i++) column[i] = column == pivot ? 0 : column[i] - dot * Q[i];
      R[*rank + j * most] = dot;
    }
  }
}
