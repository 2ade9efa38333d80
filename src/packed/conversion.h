/* The formats read plain AIJ rows. Other sparse types, and transposes, go through an AIJ matrix of their own. */
#ifndef MFNART_CONVERSION_H
#define MFNART_CONVERSION_H

#include "kernels/kernels.h"

/*
  Collective. A reference to a plain AIJ matrix that equals A or its transpose, which is A itself where that will do.
  NULL if PackedAccepts() says no, or if A's product is not that of its entries.
*/
PetscErrorCode ConversionCreate(Mat A, PetscBool transpose, Mat *rows);

#endif
