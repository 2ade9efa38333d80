/* How much more memory a rank may take. */
#ifndef MFNART_MEMORY_H
#define MFNART_MEMORY_H

#include "sys/compat.h"

/* So little that the system need not be asked. */
#define SURELY_FREE_BYTES 2e7

/*
  Collective, and the same on all ranks: the bytes that each could still allocate if all did so at once. It heeds the
  machine, the control groups of containers and batch systems, and the limits of the process.
*/
PetscErrorCode MemoryAvailable(MPI_Comm comm, PetscReal *bytes);

#endif
