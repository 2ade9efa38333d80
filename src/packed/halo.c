#include "packed/halo.h"

enum { DENSE_HALO = 8 }; /* a rank that sends more than this fraction of its rows to another does so in its own order */

/* Sorts the ghosts from first up to end, which have one owner, by their places there, and says where each has gone. */
static PetscErrorCode SortByPlace(PetscInt first, PetscInt end, PetscInt owner_rows, PetscSFNode ghosts[],
                                  PetscInt slots[])
{
  PetscInt *ghost_at;

  PetscFunctionBegin;
  PetscCall(PetscCalloc1(owner_rows, &ghost_at));
  for (PetscInt k = first; k < end; k++) ghost_at[ghosts[k].index] = k + 1;
  for (PetscInt place = 0, slot = first; slot < end; place++) {
    if (!ghost_at[place]) continue;
    slots[ghost_at[place] - 1] = slot;
    ghosts[slot++].index       = place;
  }
  PetscCall(PetscFree(ghost_at));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The owner then gathers them in one pass, and what its order keeps together, such as hubs, stays together here. */
static PetscErrorCode SortGhosts(PetscLayout layout, PetscInt count, PetscSFNode ghosts[], Copy *copy)
{
  PetscInt *slots;
  PetscBool moved = PETSC_FALSE;

  PetscFunctionBegin;
  PetscCall(PetscMalloc1(count, &slots));
  for (PetscInt first = 0, end = 0; first < count; first = end) {
    const PetscInt owner = ghosts[first].rank, owner_rows = layout->range[owner + 1] - layout->range[owner];

    for (; end < count && ghosts[end].rank == owner; end++) slots[end] = end;
    if (end - first <= owner_rows / DENSE_HALO) continue;
    PetscCall(SortByPlace(first, end, owner_rows, ghosts, slots));
    moved = PETSC_TRUE;
  }
  if (moved) copy->format->move_ghosts(copy, slots);
  PetscCall(PetscFree(slots));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Asks the owner of each ghost where it now keeps it. */
static PetscErrorCode FollowOrder(PetscLayout layout, const LocalRows *local, Copy *copy, PetscSF halo)
{
  const PetscInt    *order = copy->order;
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
  if (copy->format->move_ghosts) PetscCall(SortGhosts(layout, local->ghosts, after, copy));
  PetscCall(PetscSFSetGraph(halo, local->rows, local->ghosts, NULL, PETSC_OWN_POINTER, after, PETSC_OWN_POINTER));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode HaloCreate(Mat A, const LocalRows *local, Copy *copy, PetscSF *halo)
{
  MPI_Comm    comm       = PetscObjectComm((PetscObject)A);
  int         renumbered = copy->order != NULL;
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
  if (renumbered) PetscCall(FollowOrder(columns, local, copy, *halo));
  PetscCall(PetscSFSetUp(*halo));
  PetscFunctionReturn(PETSC_SUCCESS);
}
