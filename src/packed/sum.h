/* A weighted sum of packed matrices and a diagonal, applied in one pass over the vectors and never formed. */
#ifndef MFNART_PACKED_SUM_H
#define MFNART_PACKED_SUM_H

#include "packed/packed.h"

/* The terms, the diagonal and the vectors all have one ordering. */
typedef struct {
  const Kernels     *kernels;
  PetscInt           rows, count; /* on this rank; of the terms, which may be 0 */
  Packed            *terms;
  PetscScalar       *weights;
  const PetscScalar *diagonal; /* may be NULL */
} PackedSum;

/*
  Collective, without a reduction. next = factor S v + shift v, and square is this rank's share of next^H next.
  Unless it is NULL, total gains v + next.
*/
PetscErrorCode PackedSumStep(const PackedSum *S, PetscScalar factor, PetscScalar shift, const PetscScalar v[],
                             PetscScalar next[], PetscScalar total[], PetscReal *square);

#endif
