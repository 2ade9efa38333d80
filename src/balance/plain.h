/* The analysis reads, and the solver gets, plain AIJ matrices, whatever the caller's type. */
#ifndef MFNART_PLAIN_H
#define MFNART_PLAIN_H

#include <petscmat.h>
#include "sys/compat.h"

/*
  Collective. A new reference to a plain AIJ matrix that equals A, which is A itself where that will do. NULL if A is,
  if its rows cannot be read, or if its product has been replaced and is not that of its entries.
*/
PetscErrorCode PlainCreate(Mat A, Mat *plain);

#endif
