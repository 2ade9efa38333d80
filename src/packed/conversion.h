/* All that reads entries reads plain AIJ rows. Other types, and transposes, go through an AIJ matrix of their own. */
#ifndef MFNART_CONVERSION_H
#define MFNART_CONVERSION_H

#include "kernels/kernels.h"

/*
  Collective. A reference to a plain AIJ matrix that equals A or its transpose, which is A itself where that will do.
  NULL if the entries of A cannot be read, or if its product is not that of its entries.
*/
PetscErrorCode ConversionCreate(Mat A, PetscBool transpose, Mat *rows);

/* Collective. A new AIJ matrix with the entries that A stores. Unlike MatConvert(), it leaves A exactly as it is. */
PetscErrorCode MatrixCopyToAIJ(Mat A, Mat *aij);

#endif
