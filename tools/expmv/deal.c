#include "deal.h"

enum { BATCH = 1 << 14 };

typedef struct {
  MPI_Comm        comm;
  PetscMPIInt     rank, size;
  const PetscInt *ranges;
  Entry          *entries, *grouped;
  PetscMPIInt    *owners;
  PetscMPIInt    *bytes, *offsets; /* of each rank's part of grouped */
} Dealer;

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

static PetscMPIInt Owner(const Dealer *dealer, PetscInt row)
{
  PetscMPIInt low = 0;

  for (PetscMPIInt width = dealer->size; width > 1; width -= width / 2)
    low += dealer->ranges[low + width / 2] <= row ? width / 2 : 0;
  return low;
}

static void GroupByOwner(Dealer *dealer, int count)
{
  const PetscMPIInt entry_bytes = sizeof(Entry);
  PetscMPIInt       end         = 0;

  for (PetscMPIInt r = 0; r < dealer->size; r++) dealer->bytes[r] = 0;
  for (int k = 0; k < count; k++) {
    dealer->owners[k] = Owner(dealer, dealer->entries[k].row);
    dealer->bytes[dealer->owners[k]] += entry_bytes;
  }
  for (PetscMPIInt r = 0; r < dealer->size; r++) dealer->offsets[r] = end += dealer->bytes[r];
  /* Backwards, which keeps the file's order and leaves each offset at the start of its part. */
  for (int k = count - 1; k >= 0; k--)
    dealer->grouped[(dealer->offsets[dealer->owners[k]] -= entry_bytes) / entry_bytes] = dealer->entries[k];
}

/* Replaces the first rank's batch by each rank's own part of it. */
static PetscErrorCode Scatter(Dealer *dealer, int *count)
{
  PetscMPIInt bytes = 0;

  PetscFunctionBeginUser;
  if (dealer->rank == 0) GroupByOwner(dealer, *count);
  PetscCallMPI(MPI_Scatter(dealer->bytes, 1, MPI_INT, &bytes, 1, MPI_INT, 0, dealer->comm));
  PetscCallMPI(MPI_Scatterv(dealer->grouped, dealer->bytes, dealer->offsets, MPI_BYTE, dealer->entries, bytes, MPI_BYTE,
                            0, dealer->comm));
  *count = bytes / (int)sizeof(Entry);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode DealEntries(Reader *reader, Failure *failure, PetscLayout layout, ReceiveFn *receive, void *context)
{
  Dealer dealer = {.comm = layout->comm};

  PetscFunctionBeginUser;
  PetscCallMPI(MPI_Comm_rank(dealer.comm, &dealer.rank));
  PetscCallMPI(MPI_Comm_size(dealer.comm, &dealer.size));
  PetscCall(PetscLayoutGetRanges(layout, &dealer.ranges));
  PetscCall(PetscMalloc5(BATCH, &dealer.entries, BATCH, &dealer.grouped, BATCH, &dealer.owners, dealer.size,
                         &dealer.bytes, dealer.size, &dealer.offsets));
  for (int stop = 0; !stop;) {
    int count = dealer.rank == 0 ? ReadBatch(reader, dealer.entries) : 0;

    if (dealer.size > 1) PetscCall(Scatter(&dealer, &count));
    stop = Failed(failure) || !receive(context, dealer.entries, count) || (dealer.rank == 0 && reader->finished);
    PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &stop, 1, MPI_INT, MPI_MAX, dealer.comm));
  }
  PetscCall(PetscFree5(dealer.entries, dealer.grouped, dealer.owners, dealer.bytes, dealer.offsets));
  PetscFunctionReturn(PETSC_SUCCESS);
}
