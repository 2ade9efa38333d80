/* AIJ copies of the distributed types on which MatConvert() fails, or takes as long as hundreds of products. */
#ifndef MFNART_DISTRIBUTED_H
#define MFNART_DISTRIBUTED_H

#include "kernels/kernels.h"

/* Whether this build of PETSc gives access to the rows of a MATMPISELL. */
PetscBool DistributedCanReadSell(void);

/* Collective. A is a MATMPISELL, or a MATMPISBAIJ, and stays as it is. */
PetscErrorCode DistributedConvertSell(Mat A, Mat *aij);
PetscErrorCode DistributedConvertSbaij(Mat A, Mat *aij);

#endif
