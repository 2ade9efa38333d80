#include "packed/migration.h"
#include "kernels/stream.h"
#include "packed/partition.h"

enum { LOOK_AHEAD = 8 };

/* What goes with each row. */
enum { NUMBER, ORIGIN, LENGTH, HEADER };

/* Rows on their way, with global columns in the new numbering. Counts and offsets are for each rank. */
typedef struct {
  PetscMPIInt *row_counts, *row_offsets, *entry_counts, *entry_offsets;
  PetscInt    *headers, *columns;
  PetscScalar *values;
} Parcel;

static PetscErrorCode ParcelCreate(PetscMPIInt ranks, Parcel *parcel)
{
  *parcel = (Parcel){0};
  return PetscCalloc4(ranks, &parcel->row_counts, ranks + 1, &parcel->row_offsets, ranks, &parcel->entry_counts,
                      ranks + 1, &parcel->entry_offsets);
}

static PetscErrorCode ParcelAllocate(PetscInt rows, PetscInt entries, Parcel *parcel)
{
  PetscFunctionBegin;
  PetscCall(StreamAllocate((size_t)rows * HEADER * sizeof(PetscInt), &parcel->headers));
  PetscCall(StreamAllocate((size_t)entries * sizeof(PetscInt), &parcel->columns));
  PetscCall(StreamAllocate((size_t)entries * sizeof(PetscScalar), &parcel->values));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static void ParcelSetOffsets(PetscMPIInt ranks, Parcel *parcel)
{
  for (PetscMPIInt r = 0; r < ranks; r++) {
    parcel->row_offsets[r + 1]   = parcel->row_offsets[r] + parcel->row_counts[r];
    parcel->entry_offsets[r + 1] = parcel->entry_offsets[r] + parcel->entry_counts[r];
  }
}

static PetscErrorCode ParcelDestroy(Parcel *parcel)
{
  PetscFunctionBegin;
  PetscCall(PetscFree4(parcel->row_counts, parcel->row_offsets, parcel->entry_counts, parcel->entry_offsets));
  PetscCall(StreamFree(&parcel->headers));
  PetscCall(StreamFree(&parcel->columns));
  PetscCall(StreamFree(&parcel->values));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The rows go by increasing number, and so rank by rank. */
static void Wrap(PetscLayout layout, const LocalRows *given, const Partition *partition, Parcel *parcel)
{
  const PetscInt *rows = partition->rows;

  for (PetscInt i = 0, count = 0, rank = 0; i < given->rows; i++) {
    const PetscInt row = rows[i], before = count;

    for (int block = 0; block < (given->ghosts ? 2 : 1); block++) {
      const Csr       csr     = block ? given->coupling : given->own;
      const PetscInt *numbers = partition->numbers + (block ? given->rows : 0);

      if (i + 2 * LOOK_AHEAD < given->rows) {
        __builtin_prefetch(csr.starts + rows[i + 2 * LOOK_AHEAD]);
        __builtin_prefetch(csr.columns + csr.starts[rows[i + LOOK_AHEAD]]);
        __builtin_prefetch(csr.values + csr.starts[rows[i + LOOK_AHEAD]]);
      }
      for (PetscInt k = csr.starts[row], end = csr.starts[row + 1]; k < end; k++, count++) {
        parcel->columns[count] = numbers[csr.columns[k]];
        parcel->values[count]  = csr.values[k];
        KEEP_SCALAR;
      }
    }
    parcel->headers[HEADER * i + NUMBER] = partition->numbers[row];
    parcel->headers[HEADER * i + ORIGIN] = row;
    parcel->headers[HEADER * i + LENGTH] = count - before;
    while (partition->numbers[row] >= layout->range[rank + 1]) rank++;
    parcel->row_counts[rank]++;
    parcel->entry_counts[rank] += (PetscMPIInt)(count - before);
  }
}

static PetscErrorCode Post(MPI_Comm comm, PetscMPIInt ranks, Parcel *sent, Parcel *received)
{
  MPI_Datatype header;

  PetscFunctionBegin;
  PetscCallMPI(MPI_Alltoall(sent->row_counts, 1, MPI_INT, received->row_counts, 1, MPI_INT, comm));
  PetscCallMPI(MPI_Alltoall(sent->entry_counts, 1, MPI_INT, received->entry_counts, 1, MPI_INT, comm));
  ParcelSetOffsets(ranks, sent);
  ParcelSetOffsets(ranks, received);
  PetscCall(ParcelAllocate(received->row_offsets[ranks], received->entry_offsets[ranks], received));
  PetscCallMPI(MPI_Type_contiguous(HEADER, MPIU_INT, &header));
  PetscCallMPI(MPI_Type_commit(&header));
  PetscCallMPI(MPI_Alltoallv(sent->headers, sent->row_counts, sent->row_offsets, header, received->headers,
                             received->row_counts, received->row_offsets, header, comm));
  PetscCallMPI(MPI_Type_free(&header));
  PetscCallMPI(MPI_Alltoallv(sent->columns, sent->entry_counts, sent->entry_offsets, MPIU_INT, received->columns,
                             received->entry_counts, received->entry_offsets, MPIU_INT, comm));
  PetscCallMPI(MPI_Alltoallv(sent->values, sent->entry_counts, sent->entry_offsets, MPIU_SCALAR, received->values,
                             received->entry_counts, received->entry_offsets, MPIU_SCALAR, comm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A Csr that is being filled. */
typedef struct {
  PetscInt    *starts, *columns;
  PetscScalar *values;
} Rows;

static inline PetscBool IsOwn(PetscLayout layout, PetscInt column)
{
  return (PetscBool)(column >= layout->rstart && column < layout->rend);
}

/* Sets the starts of the own block and of the coupling, and makes room for their entries. */
static PetscErrorCode LayOut(PetscLayout layout, const Parcel *parcel, Rows blocks[2])
{
  const PetscInt *columns = parcel->columns, rows = layout->n;

  PetscFunctionBegin;
  for (int b = 0; b < 2; b++) PetscCall(StreamAllocate((size_t)(rows + 1) * sizeof(PetscInt), &blocks[b].starts));
  for (const PetscInt *header = parcel->headers; header < parcel->headers + HEADER * rows; header += HEADER) {
    PetscInt own = 0;

    for (PetscInt k = 0; k < header[LENGTH]; k++) {
      own += IsOwn(layout, *columns++);
      KEEP_SCALAR;
    }
    blocks[0].starts[header[NUMBER] - layout->rstart + 1] = own;
    blocks[1].starts[header[NUMBER] - layout->rstart + 1] = header[LENGTH] - own;
  }
  for (Rows *block = blocks; block < blocks + 2; block++) {
    block->starts[0] = 0;
    for (PetscInt row = 0; row < rows; row++) block->starts[row + 1] += block->starts[row];
    PetscCall(StreamAllocate((size_t)block->starts[rows] * sizeof(PetscInt), &block->columns));
    PetscCall(StreamAllocate((size_t)block->starts[rows] * sizeof(PetscScalar), &block->values));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* An entry's place is the number of columns before it. Counting them has no branch to mispredict, as sorting would. */
static inline void PlaceRow(PetscLayout layout, PetscInt row, PetscInt length, const PetscInt columns[],
                            const PetscScalar values[], Rows blocks[2])
{
  const PetscInt own = blocks[0].starts[row + 1] - blocks[0].starts[row];
  PetscInt       low = 0;

  for (PetscInt k = 0; k < length && own < length; k++) low += columns[k] < layout->rstart;
  for (PetscInt k = 0; k < length; k++) {
    const PetscBool is_own = IsOwn(layout, columns[k]);
    Rows           *block  = &blocks[!is_own];
    PetscInt        place  = block->starts[row] - (is_own ? low : columns[k] < layout->rstart ? 0 : own);

    for (PetscInt other = 0; other < length; other++) {
      place += columns[other] < columns[k];
      KEEP_SCALAR;
    }
    block->columns[place] = columns[k] - (is_own ? layout->rstart : 0);
    block->values[place]  = values[k];
  }
}

/* Gives the coupling's columns their places in the list of ghosts. */
static PetscErrorCode ListGhosts(Rows coupling, LocalRows *local)
{
  const PetscInt entries = coupling.starts[local->rows];
  PetscInt      *ghosts;

  PetscFunctionBegin;
  PetscCall(StreamAllocate((size_t)entries * sizeof(*ghosts), &ghosts));
  PetscCall(PetscArraycpy(ghosts, coupling.columns, entries));
  local->ghosts        = entries;
  local->ghost_columns = ghosts;
  PetscCall(PetscSortRemoveDupsInt(&local->ghosts, ghosts));
  for (PetscInt k = 0; k < entries; k++)
    PetscCall(PetscFindInt(coupling.columns[k], local->ghosts, ghosts, &coupling.columns[k]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Unwrap(PetscLayout layout, const Parcel *parcel, Migration *migration)
{
  Rows blocks[2];

  PetscFunctionBegin;
  PetscCall(LayOut(layout, parcel, blocks));
  PetscCall(PetscMalloc1(layout->n, &migration->origins));
  for (PetscInt i = 0, k = 0, rank = 0; i < layout->n; i++) {
    const PetscInt *header = parcel->headers + HEADER * i, row = header[NUMBER] - layout->rstart;

    while (i >= parcel->row_offsets[rank + 1]) rank++;
    migration->origins[row] = (PetscSFNode){.rank = (PetscMPIInt)rank, .index = header[ORIGIN]};
    PlaceRow(layout, row, header[LENGTH], parcel->columns + k, parcel->values + k, blocks);
    k += header[LENGTH];
  }
  migration->local = (LocalRows){.rows     = layout->n,
                                 .own      = {blocks[0].starts, blocks[0].columns, blocks[0].values},
                                 .coupling = {blocks[1].starts, blocks[1].columns, blocks[1].values}};
  PetscCall(ListGhosts(blocks[1], &migration->local));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MigrationCreate(PetscLayout layout, const LocalRows *given, Migration *migration)
{
  Partition   partition;
  Parcel      sent, received;
  PetscMPIInt ranks;

  PetscFunctionBegin;
  PetscCall(PartitionFind(layout, given, &partition));
  *migration = (Migration){.moved = (PetscBool)(partition.numbers != NULL)};
  if (!partition.numbers) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCallMPI(MPI_Comm_size(layout->comm, &ranks));
  PetscCall(ParcelCreate(ranks, &sent));
  PetscCall(ParcelCreate(ranks, &received));
  PetscCall(ParcelAllocate(
      given->rows, given->own.starts[given->rows] + (given->ghosts ? given->coupling.starts[given->rows] : 0), &sent));
  Wrap(layout, given, &partition, &sent);
  PetscCall(PartitionDestroy(&partition));
  PetscCall(Post(layout->comm, ranks, &sent, &received));
  PetscCall(ParcelDestroy(&sent));
  PetscCall(Unwrap(layout, &received, migration));
  PetscCall(ParcelDestroy(&received));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode FreeEntries(Migration *migration)
{
  LocalRows *local = &migration->local;

  PetscFunctionBegin;
  PetscCall(StreamFree(&local->own.columns));
  PetscCall(StreamFree(&local->own.values));
  PetscCall(StreamFree(&local->coupling.columns));
  PetscCall(StreamFree(&local->coupling.values));
  PetscCall(StreamFree(&local->ghost_columns));
  PetscCall(PetscFree(migration->origins));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MigrationSettle(MPI_Comm comm, const PetscInt order[], Migration *migration)
{
  const PetscInt rows = migration->local.rows;
  PetscSFNode   *roots;

  PetscFunctionBegin;
  if (!migration->moved) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscMalloc1(rows, &roots));
  for (PetscInt i = 0; i < rows; i++) roots[i] = migration->origins[order ? order[i] : i];
  PetscCall(FreeEntries(migration));
  PetscCall(PetscSFCreate(comm, &migration->vectors));
  PetscCall(PetscSFSetType(migration->vectors, PETSCSFBASIC));
  PetscCall(PetscSFSetGraph(migration->vectors, rows, rows, NULL, PETSC_OWN_POINTER, roots, PETSC_OWN_POINTER));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MigrationDestroy(Migration *migration)
{
  PetscFunctionBegin;
  PetscCall(FreeEntries(migration));
  PetscCall(StreamFree(&migration->local.own.starts));
  PetscCall(StreamFree(&migration->local.coupling.starts));
  PetscCall(PetscSFDestroy(&migration->vectors));
  *migration = (Migration){0};
  PetscFunctionReturn(PETSC_SUCCESS);
}
