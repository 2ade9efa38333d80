/* Notices when a matrix, or its entries, have changed. */
#ifndef MFNART_SNAPSHOT_H
#define MFNART_SNAPSHOT_H

#include "kernels/entries.h"

typedef struct {
  PetscObjectId    id;
  PetscObjectState state;
  uint64_t         fingerprint;
} Snapshot;

/* Collective. Whether any of the matrices differs from the last look on any rank. NULL is a matrix too. */
PetscErrorCode SnapshotsUpdate(MPI_Comm comm, PetscInt count, const Mat matrices[], Snapshot *snapshots,
                               PetscBool *changed);

#endif
