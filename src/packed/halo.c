#include "packed/halo.h"

/* Asks the owner of each ghost where it now keeps it. */
static PetscErrorCode FollowOrder(const LocalRows *local, const PetscInt order[], PetscSF halo)
{
  const PetscSFNode *before;
  PetscSFNode       *after;
  PetscInt          *positions, *ghost_positions;

  PetscFunctionBegin;
  PetscCall(PetscMalloc2(local->rows, &positions, local->ghosts, &ghost_positions));
  for (PetscInt i = 0; i < local->rows; i++) positions[order ? order[i] : i] = i;
  PetscCall(PetscSFBcastBegin(halo, MPIU_INT, positions, ghost_positions, MPI_REPLACE));
  PetscCall(PetscSFBcastEnd(halo, MPIU_INT, positions, ghost_positions, MPI_REPLACE));
  PetscCall(PetscSFGetGraph(halo, NULL, NULL, NULL, &before));
  PetscCall(PetscMalloc1(local->ghosts, &after));
  for (PetscInt k = 0; k < local->ghosts; k++) after[k] = (PetscSFNode){before[k].rank, ghost_positions[k]};
  PetscCall(PetscFree2(positions, ghost_positions));
  PetscCall(PetscSFSetGraph(halo, local->rows, local->ghosts, NULL, PETSC_OWN_POINTER, after, PETSC_OWN_POINTER));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode HaloCreate(Mat A, const LocalRows *local, const PetscInt order[], PetscSF *halo)
{
  MPI_Comm    comm       = PetscObjectComm((PetscObject)A);
  int         renumbered = order != NULL;
  PetscLayout columns;
  PetscMPIInt size;

  PetscFunctionBegin;
  *halo = NULL;
  PetscCallMPI(MPI_Comm_size(comm, &size));
  if (size == 1) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MatGetLayouts(A, NULL, &columns));
  PetscCall(PetscSFCreate(comm, halo));
  PetscCall(PetscSFSetType(*halo, PETSCSFBASIC));
  PetscCall(PetscSFSetGraphLayout(*halo, columns, local->ghosts, NULL, PETSC_COPY_VALUES, local->ghost_columns));
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &renumbered, 1, MPI_INT, MPI_LOR, comm));
  if (renumbered) PetscCall(FollowOrder(local, order, *halo));
  PetscCall(PetscSFSetUp(*halo));
  PetscFunctionReturn(PETSC_SUCCESS);
}
