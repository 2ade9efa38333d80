/* Memory for long arrays that the kernels read from end to end. */
#ifndef MFNART_STREAM_H
#define MFNART_STREAM_H

#include "kernels/kernels.h"

/* Sets the pointer at address to memory that starts on a cache line. Pages that are never written take no room. */
PetscErrorCode StreamAllocate(size_t bytes, void *address);

/* Frees what the pointer at address holds, which may be NULL, and sets it to NULL. */
PetscErrorCode StreamFree(void *address);

#endif
