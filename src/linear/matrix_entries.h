/* What can be read from a matrix of any type. */
#ifndef MFNART_MATRIX_ENTRIES_H
#define MFNART_MATRIX_ENTRIES_H

#include "packed/conversion.h"

/*
  Whether A stores entries that define its products, so that it can be converted, added to and factorised. They do not
  once a product has been replaced with MatSetOperation().
*/
PetscErrorCode MatrixHasEntries(Mat A, PetscBool *has);

PetscErrorCode MatrixIsAIJ(Mat A, PetscBool *aij);

/* The sequential matrices that hold this rank's entries of an AIJ matrix; the second may be NULL. */
PetscErrorCode MatrixGetBlocks(Mat A, Mat blocks[2], const PetscInt **ghost_columns);

typedef enum { LIKENESS_NONE, LIKENESS_LAYOUT, LIKENESS_PATTERN, LIKENESS_VALUES } Likeness;

/* Collective. The most that A and B have in common on all ranks. Only AIJ matrices can have more than a layout. */
PetscErrorCode MatricesCompare(Mat A, Mat B, Likeness *likeness);

/* A new matrix of the moduli of an AIJ matrix's entries. */
PetscErrorCode MatrixCreateModuli(Mat A, Mat *moduli);

#endif
