/* Moves the rows of a badly partitioned matrix to the ranks of a better partition. Each rank keeps its number of rows.
 */
#ifndef MFNART_MIGRATION_H
#define MFNART_MIGRATION_H

#include <petscsf.h>
#include "kernels/csr.h"

/* Zeros if the rows have stayed. */
typedef struct {
  PetscBool    moved; /* the same on all ranks */
  LocalRows    local; /* that this rank now has, in the new global numbering */
  PetscSFNode *origins;
  PetscSF      vectors; /* from the entries of the caller's vectors to those of the packed matrix's */
} Migration;

/* Collective. Moves the rows if a partition is found. */
PetscErrorCode MigrationCreate(PetscLayout layout, const LocalRows *given, Migration *migration);

/* Collective, once the rows are packed in this order. Sets `vectors`, and frees the columns and values of `local`. */
PetscErrorCode MigrationSettle(MPI_Comm comm, const PetscInt order[], Migration *migration);

PetscErrorCode MigrationDestroy(Migration *migration);

#endif
