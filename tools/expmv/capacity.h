/* How much memory there is, and large blocks of it. */
#ifndef EXPMV_CAPACITY_H
#define EXPMV_CAPACITY_H

#include "failure.h"

/* Collective. The bytes that the ranks can hold between them if each takes an equal share. */
PetscErrorCode MemoryCapacity(MPI_Comm comm, double *bytes);

/* Like realloc(), for count items. On failure it returns NULL and leaves the block as it was. */
void *MemoryResize(void *block, size_t count, size_t item_bytes);

#endif
