/* The exponential of a small matrix, with each entry as accurate as its own size allows where there is no cancellation.
 */
#ifndef MFNART_DENSE_EXPONENTIAL_H
#define MFNART_DENSE_EXPONENTIAL_H

#include "dense/dense.h"

/* The matrix products that DenseExponential() takes for a matrix of this 1-norm. */
PetscReal DenseExponentialProducts(PetscReal norm);

/* Overwrites the finite k x k matrix X with exp(X) / 2^exponent, which neither overflows nor underflows as a whole. */
PetscErrorCode DenseExponential(PetscInt k, PetscScalar *X, PetscReal *exponent);

#endif
