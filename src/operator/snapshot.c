#include <petsc/private/petscimpl.h>
#include "operator/snapshot.h"

static PetscErrorCode Look(Mat A, Snapshot *now)
{
  PetscBool entries;

  PetscFunctionBegin;
  *now = (Snapshot){0};
  if (!A) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscObjectGetId((PetscObject)A, &now->id));
  PetscCall(PetscObjectStateGet((PetscObject)A, &now->state));
  PetscCall(EntriesAvailable(A, &entries));
  if (entries) PetscCall(EntriesFingerprint(A, &now->fingerprint));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SnapshotsUpdate(MPI_Comm comm, PetscInt count, const Mat matrices[], Snapshot *snapshots,
                               PetscBool *changed)
{
  int differs = 0;

  PetscFunctionBegin;
  for (PetscInt i = 0; i < count; i++) {
    Snapshot now;

    PetscCall(Look(matrices[i], &now));
    differs |=
        now.id != snapshots[i].id || now.state != snapshots[i].state || now.fingerprint != snapshots[i].fingerprint;
    snapshots[i] = now;
  }
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &differs, 1, MPI_INT, MPI_MAX, comm));
  *changed = (PetscBool)differs;
  PetscFunctionReturn(PETSC_SUCCESS);
}
