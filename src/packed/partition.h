/* Finds a better division of the rows among the ranks, where most rows touch another rank and need not. */
#ifndef MFNART_PARTITION_H
#define MFNART_PARTITION_H

#include <petscis.h>
#include "kernels/csr.h"

/* A new global numbering. Each rank's range stays the same. */
typedef struct {
  PetscInt *numbers; /* of this rank's rows, and then of its ghosts; NULL if there is no partition */
  PetscInt *rows;    /* this rank's, by increasing number */
} Partition;

/* Collective. All ranks get a partition, or none does. */
PetscErrorCode PartitionFind(PetscLayout layout, const LocalRows *local, Partition *partition);
PetscErrorCode PartitionDestroy(Partition *partition);

#endif
