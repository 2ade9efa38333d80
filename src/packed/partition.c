/*
  The ranks search the graph breadth first, a level at a time, and number the rows as they are reached. A rank's range
  of the new numbers is then a slab of many levels, of which only the first and the last touch other ranks. This costs
  a few products, where a graph partitioner would take hundreds.
*/
#include <petscsf.h>
#include "packed/partition.h"

enum {
  MOST_RANKS   = 64,   /* each level takes two exchanges among all of them */
  LEAST_ROWS   = 2000, /* to a rank */
  BORDER_SHARE = 4,    /* a partition is bad if more than this fraction of the rows touch other ranks */
  LEAST_LEVELS = 12,   /* of the widest kind that must fit in a slab */
  LEAST_WIDTH  = 16,   /* rows to a rank in the mean level, below which the exchanges cost too much */
  MOST_SEEDS   = 8,    /* searches, for a graph in pieces */
  LEFT_SHARE   = 32,   /* this fraction of the rows may stay unreached, and come last */
  LONGEST_ROW  = 256,  /* moving a row takes the square of its length, and hubs leave no slabs anyway */
  LOOK_AHEAD   = 8
};

enum { GHOSTS, WAITING, NEWS }; /* what a rank tells each other one before a level */

typedef struct {
  PetscLayout      layout;
  const LocalRows *local;
  PetscMPIInt      rank, ranks;
  Partition       *partition;
  uint8_t         *seen;             /* for rows and ghosts */
  PetscInt         numbered, queued; /* of this rank's rows */
  PetscInt         total, levels;    /* numbered on all ranks */
  PetscInt         widest;           /* that a level may be */
  PetscInt        *outgoing;
  PetscMPIInt      first_ghost[MOST_RANKS + 1], sent[MOST_RANKS];
  uint8_t         *owners; /* of the ghosts */
} Search;

static inline void Enqueue(Search *search, PetscInt row)
{
  search->partition->rows[search->queued] = row;
  search->queued += !search->seen[row];
  search->seen[row] = 1;
}

static void FollowLinks(Search *search, PetscInt first, PetscInt end)
{
  const LocalRows *local = search->local;
  const Csr       *own = &local->own, *coupling = &local->coupling;
  const PetscInt  *rows = search->partition->rows;

  memset(search->sent, 0, sizeof(search->sent));
  for (PetscInt i = first; i < end; i++) {
    for (int block = 0; block < (local->ghosts ? 2 : 1) && i + 2 * LOOK_AHEAD < end; block++) {
      const Csr *csr = block ? coupling : own;

      __builtin_prefetch(csr->starts + rows[i + 2 * LOOK_AHEAD]);
      __builtin_prefetch(csr->columns + csr->starts[rows[i + LOOK_AHEAD]]);
    }
    for (PetscInt k = own->starts[rows[i]]; k < own->starts[rows[i] + 1]; k++) Enqueue(search, own->columns[k]);
    if (!local->ghosts) continue;
    for (PetscInt k = coupling->starts[rows[i]]; k < coupling->starts[rows[i] + 1]; k++) {
      const PetscInt ghost = coupling->columns[k], owner = search->owners[ghost];

      if (search->seen[local->rows + ghost]) continue;
      search->seen[local->rows + ghost]                                    = 1;
      search->outgoing[search->first_ghost[owner] + search->sent[owner]++] = local->ghost_columns[ghost];
    }
  }
}

/* Numbers the rows that wait, and queues the next level. Gives the number of rows in this one, on all ranks. */
static PetscErrorCode TakeLevel(Search *search, PetscInt *width)
{
  const PetscInt first = search->numbered, end = search->queued;
  PetscMPIInt    told[MOST_RANKS][NEWS], heard[MOST_RANKS][NEWS], count = 0;
  PetscMPIInt    received[MOST_RANKS], offsets[MOST_RANKS];
  PetscInt      *incoming;

  PetscFunctionBegin;
  FollowLinks(search, first, end);
  for (PetscMPIInt r = 0; r < search->ranks; r++) {
    told[r][GHOSTS]  = search->sent[r];
    told[r][WAITING] = (PetscMPIInt)(end - first);
  }
  PetscCallMPI(MPI_Alltoall(told, NEWS, MPI_INT, heard, NEWS, MPI_INT, search->layout->comm));
  *width = 0;
  for (PetscMPIInt r = 0; r < search->ranks; r++) {
    for (PetscInt i = first; i < end && r == search->rank; i++)
      search->partition->numbers[search->partition->rows[i]] = search->total + *width + i - first;
    *width += heard[r][WAITING];
    offsets[r]           = count;
    count += received[r] = heard[r][GHOSTS];
  }
  PetscCall(PetscMalloc1(count, &incoming));
  PetscCallMPI(MPI_Alltoallv(search->outgoing, search->sent, search->first_ghost, MPIU_INT, incoming, received, offsets,
                             MPIU_INT, search->layout->comm));
  for (PetscMPIInt k = 0; k < count; k++) Enqueue(search, incoming[k] - search->layout->rstart);
  PetscCall(PetscFree(incoming));
  search->numbered = end;
  search->total += *width;
  search->levels++;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Queues the first row that has not been reached and has a link to another rank. */
static PetscErrorCode Seed(Search *search)
{
  const LocalRows *local = search->local;
  PetscInt         row   = 0, seed;

  PetscFunctionBegin;
  while (row < local->rows &&
         (search->seen[row] || !local->ghosts || local->coupling.starts[row] == local->coupling.starts[row + 1]))
    row++;
  seed = row < local->rows ? search->layout->rstart + row : search->layout->N;
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &seed, 1, MPIU_INT, MPI_MIN, search->layout->comm));
  if (row < local->rows && seed == search->layout->rstart + row) Enqueue(search, row);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode NumberRows(Search *search, PetscBool *found)
{
  const PetscInt size = search->layout->N, enough = size - size / LEFT_SHARE;
  PetscInt       width, left, before = 0;

  PetscFunctionBegin;
  *found = PETSC_FALSE;
  for (int seed = 0; seed < MOST_SEEDS && search->total < enough; seed++) {
    PetscCall(Seed(search));
    do {
      PetscCall(TakeLevel(search, &width));
      if (width > search->widest || search->levels > size / search->ranks / LEAST_WIDTH)
        PetscFunctionReturn(PETSC_SUCCESS);
    } while (width);
  }
  *found = (PetscBool)(search->total >= enough);
  left   = search->local->rows - search->numbered;
  PetscCallMPI(MPI_Scan(&left, &before, 1, MPIU_INT, MPI_SUM, search->layout->comm));
  for (PetscInt row = 0, number = search->total + before - left; row < search->local->rows; row++) {
    if (search->seen[row]) continue;
    search->partition->numbers[row] = number++;
    Enqueue(search, row);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode NumberGhosts(PetscLayout layout, const LocalRows *local, PetscInt numbers[])
{
  PetscSF sf;

  PetscFunctionBegin;
  PetscCall(PetscSFCreate(layout->comm, &sf));
  PetscCall(PetscSFSetGraphLayout(sf, layout, local->ghosts, NULL, PETSC_COPY_VALUES, local->ghost_columns));
  PetscCall(PetscSFBcastBegin(sf, MPIU_INT, numbers, numbers + local->rows, MPI_REPLACE));
  PetscCall(PetscSFBcastEnd(sf, MPIU_INT, numbers, numbers + local->rows, MPI_REPLACE));
  PetscCall(PetscSFDestroy(&sf));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Counts of entries must fit MPI's integers, even if one rank were to get them all. */
static PetscErrorCode IsWorthSearching(PetscLayout layout, const LocalRows *local, PetscMPIInt ranks, PetscBool *worth)
{
  enum { BORDER, ENTRIES, HUBS, COUNTS };
  double counts[COUNTS] = {0, (double)local->own.starts[local->rows]};

  PetscFunctionBegin;
  *worth = PETSC_FALSE;
  if (ranks == 1 || ranks > MOST_RANKS || layout->N / ranks < LEAST_ROWS) PetscFunctionReturn(PETSC_SUCCESS);
  for (PetscInt row = 0; row < local->rows; row++) {
    const PetscInt coupled = local->ghosts ? local->coupling.starts[row + 1] - local->coupling.starts[row] : 0;

    counts[BORDER] += coupled > 0;
    counts[HUBS] += coupled + local->own.starts[row + 1] - local->own.starts[row] > LONGEST_ROW;
  }
  if (local->ghosts) counts[ENTRIES] += (double)local->coupling.starts[local->rows];
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, counts, COUNTS, MPI_DOUBLE, MPI_SUM, layout->comm));
  *worth = (PetscBool)(BORDER_SHARE * counts[BORDER] > (double)layout->N && counts[HUBS] == 0 &&
                       counts[ENTRIES] < INT32_MAX && layout->N < INT32_MAX);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PartitionFind(PetscLayout layout, const LocalRows *local, Partition *partition)
{
  Search    search = {.layout = layout, .local = local, .partition = partition};
  PetscBool found;

  PetscFunctionBegin;
  *partition = (Partition){0};
  PetscCallMPI(MPI_Comm_rank(layout->comm, &search.rank));
  PetscCallMPI(MPI_Comm_size(layout->comm, &search.ranks));
  PetscCall(IsWorthSearching(layout, local, search.ranks, &found));
  if (!found) PetscFunctionReturn(PETSC_SUCCESS);
  search.widest = layout->N / search.ranks / LEAST_LEVELS;
  PetscCall(PetscMalloc1(local->rows + local->ghosts + 1, &partition->numbers));
  PetscCall(PetscMalloc1(local->rows + 1, &partition->rows));
  PetscCall(PetscCalloc3(local->rows + local->ghosts, &search.seen, local->ghosts, &search.owners, local->ghosts + 1,
                         &search.outgoing));
  for (PetscMPIInt r = 0, ghost = 0; r < search.ranks; r++) {
    search.first_ghost[r] = ghost;
    while (ghost < local->ghosts && local->ghost_columns[ghost] < layout->range[r + 1])
      search.owners[ghost++] = (uint8_t)r;
  }
  PetscCall(NumberRows(&search, &found));
  PetscCall(PetscFree3(search.seen, search.owners, search.outgoing));
  PetscCall(found ? NumberGhosts(layout, local, partition->numbers) : PartitionDestroy(partition));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PartitionDestroy(Partition *partition)
{
  PetscFunctionBegin;
  PetscCall(PetscFree(partition->numbers));
  PetscCall(PetscFree(partition->rows));
  PetscFunctionReturn(PETSC_SUCCESS);
}
