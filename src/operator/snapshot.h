/* Notices when a matrix, or its entries, have changed. Many of PETSc's calls change entries and not the state. */
#ifndef MFNART_SNAPSHOT_H
#define MFNART_SNAPSHOT_H

#include "kernels/entries.h"

typedef struct {
  PetscObjectId    id;
  PetscObjectState state;
  uint64_t         fingerprint;
  PetscBool        opaque; /* there is no fingerprint */
} Snapshot;

typedef enum {
  CHANGE_NONE,
  CHANGE_POSSIBLE, /* as always for a shell: forget what an answer rests on, but not what was merely quick */
  CHANGE_SLIGHT,   /* seen, but taken like one that is only possible; never given by SnapshotsUpdate() */
  CHANGE_SEEN
} Change;

/* Collective. The most that any of the matrices differs from the last look on any rank. NULL is a matrix too. */
PetscErrorCode SnapshotsUpdate(MPI_Comm comm, PetscInt count, const Mat matrices[], Snapshot *snapshots,
                               Change *change);

#endif
