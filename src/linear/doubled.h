/*
  Vectors and matrices of twice the size, for the first-order form of a second-order equation. The two halves are
  interleaved, which keeps the bandwidth small and each rank's unknowns its own. All functions are collective.
*/
#ifndef MFNART_DOUBLED_H
#define MFNART_DOUBLED_H

#include <petscmat.h>
#include "sys/compat.h"

PetscErrorCode DoubledCreateVec(Vec like, Vec *doubled);

/* Half 0 or 1 of the doubled vector becomes scale times x, which may be NULL for zero. */
PetscErrorCode DoubledSet(Vec doubled, int half, PetscScalar scale, Vec x);

/* x becomes scale times that half. */
PetscErrorCode DoubledGet(Vec doubled, int half, PetscScalar scale, Vec x);

/* scale times the matrix, or times the identity if that is NULL. */
typedef struct {
  PetscScalar scale;
  Mat         matrix;
} DoubledBlock;

/* By rows and columns. */
typedef struct {
  DoubledBlock at[2][2];
} DoubledBlocks;

/* An AIJ matrix with all of its diagonal if the blocks have entries, and otherwise a shell that refers to them. */
PetscErrorCode DoubledCreateMatrix(Vec like, const DoubledBlocks *blocks, Mat *doubled);

/* Gives such an AIJ matrix the entries of other blocks. */
PetscErrorCode DoubledFillMatrix(const DoubledBlocks *blocks, Mat doubled);

#endif
