#include "distribute.h"

enum { BATCH = 1 << 14 };

typedef struct {
  MPI_Comm        comm;
  PetscMPIInt     rank, size;
  const PetscInt *ranges;
  Entry          *entries, *grouped;
  PetscMPIInt    *owners;
  PetscMPIInt    *bytes, *offsets; /* of each rank's part of grouped */
} Distribution;

static int ReadBatch(Reader *reader, Entry entries[])
{
  int total = 0;

  while (total <= BATCH / 2 && !reader->finished) {
    int count = 0;

    if (!reader->next(reader, entries + total, BATCH - total, &count)) return 0;
    total += count;
  }
  if (reader->shape.rows == 1 && reader->shape.columns > 1)
    for (int k = 0; k < total; k++) entries[k] = (Entry){entries[k].column, 0, entries[k].value};
  return total;
}

static PetscMPIInt Owner(const Distribution *distribution, PetscInt row)
{
  PetscMPIInt low = 0;

  for (PetscMPIInt width = distribution->size; width > 1; width -= width / 2)
    low += distribution->ranges[low + width / 2] <= row ? width / 2 : 0;
  return low;
}

static void GroupByOwner(Distribution *distribution, int count)
{
  const PetscMPIInt entry_bytes = sizeof(Entry);
  PetscMPIInt       end         = 0;

  for (PetscMPIInt r = 0; r < distribution->size; r++) distribution->bytes[r] = 0;
  for (int k = 0; k < count; k++) {
    distribution->owners[k] = Owner(distribution, distribution->entries[k].row);
    distribution->bytes[distribution->owners[k]] += entry_bytes;
  }
  for (PetscMPIInt r = 0; r < distribution->size; r++) distribution->offsets[r] = end += distribution->bytes[r];
  /* Backwards, which keeps the file's order and leaves each offset at the start of its part. */
  for (int k = count - 1; k >= 0; k--)
    distribution->grouped[(distribution->offsets[distribution->owners[k]] -= entry_bytes) / entry_bytes] =
        distribution->entries[k];
}

/* Replaces the first rank's batch by each rank's own part of it. */
static PetscErrorCode Scatter(Distribution *distribution, int *count)
{
  PetscMPIInt bytes = 0;

  PetscFunctionBeginUser;
  if (distribution->rank == 0) GroupByOwner(distribution, *count);
  PetscCallMPI(MPI_Scatter(distribution->bytes, 1, MPI_INT, &bytes, 1, MPI_INT, 0, distribution->comm));
  PetscCallMPI(MPI_Scatterv(distribution->grouped, distribution->bytes, distribution->offsets, MPI_BYTE,
                            distribution->entries, bytes, MPI_BYTE, 0, distribution->comm));
  *count = bytes / (int)sizeof(Entry);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode DistributeEntries(Reader *reader, Failure *failure, PetscLayout layout, ReceiveFn *receive,
                                 void *context)
{
  Distribution distribution = {.comm = layout->comm};

  PetscFunctionBeginUser;
  PetscCallMPI(MPI_Comm_rank(distribution.comm, &distribution.rank));
  PetscCallMPI(MPI_Comm_size(distribution.comm, &distribution.size));
  PetscCall(PetscLayoutGetRanges(layout, &distribution.ranges));
  PetscCall(PetscMalloc5(BATCH, &distribution.entries, BATCH, &distribution.grouped, BATCH, &distribution.owners,
                         distribution.size, &distribution.bytes, distribution.size, &distribution.offsets));
  for (int stop = 0; !stop;) {
    int count = distribution.rank == 0 ? ReadBatch(reader, distribution.entries) : 0;

    if (distribution.size > 1) PetscCall(Scatter(&distribution, &count));
    stop = Failed(failure) || !receive(context, distribution.entries, count) ||
           (distribution.rank == 0 && reader->finished);
    PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &stop, 1, MPI_INT, MPI_MAX, distribution.comm));
  }
  PetscCall(PetscFree5(distribution.entries, distribution.grouped, distribution.owners, distribution.bytes,
                       distribution.offsets));
  PetscFunctionReturn(PETSC_SUCCESS);
}
