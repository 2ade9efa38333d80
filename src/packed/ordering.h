/* A numbering of one rank's rows in which linked rows are close, and neighbouring rows are equally long. */
#ifndef MFNART_ORDERING_H
#define MFNART_ORDERING_H

#include "kernels/csr.h"

/*
  lengths are the entries off the diagonal in each row of the rank's own columns, and products is as in PackedOptions.
  Allocates order, which is as PackedGetOrdering().
*/
PetscErrorCode OrderingFind(const LocalRows *local, const int32_t lengths[], PetscReal products, PetscInt **order);

#endif
