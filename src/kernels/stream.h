/* Memory for long arrays that the kernels read from end to end. */
#ifndef MFNART_STREAM_H
#define MFNART_STREAM_H

#include "kernels/kernels.h"

/* Sets the pointer at address to memory that starts on a cache line. */
PetscErrorCode StreamAllocate(size_t bytes, void *address);

/* The same for an array of which only a start may be written. The pages beyond that take no room. */
PetscErrorCode StreamReserve(size_t bytes, void *address);

/* Frees what the pointer at address holds, which may be NULL, and sets it to NULL. */
PetscErrorCode StreamFree(void *address);

/*
  Asks for what a loop at this place will need some time later. The processor's own prefetching falls behind where much
  is computed for each line. An address beyond the array does no harm.
*/
static inline __attribute__((always_inline)) void StreamLookAhead(const void *place)
{
  __builtin_prefetch((const char *)place + 4096);
}

#endif
