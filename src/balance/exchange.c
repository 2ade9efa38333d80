#include "balance/exchange.h"

enum { SENT, RECEIVED };

PetscErrorCode ExchangeCreate(PetscLayout layout, PetscInt count, const PetscInt rows[], Exchange *exchange)
{
  PetscMPIInt ranks, *owner;
  PetscInt    total[2] = {0, 0};

  PetscFunctionBegin;
  *exchange = (Exchange){.comm = layout->comm, .sent = count};
  PetscCallMPI(MPI_Comm_size(exchange->comm, &ranks));
  PetscCall(PetscCalloc4(ranks, &exchange->counts[SENT], ranks, &exchange->counts[RECEIVED], ranks,
                         &exchange->offsets[SENT], ranks, &exchange->offsets[RECEIVED]));
  PetscCall(PetscMalloc1(count, &exchange->slot));
  PetscCall(PetscMalloc1(count, &owner));
  for (PetscInt k = 0; k < count; k++) {
    PetscCall(PetscLayoutFindOwner(layout, rows[k], &owner[k]));
    exchange->slot[k] = exchange->counts[SENT][owner[k]]++;
  }
  PetscCallMPI(
      MPI_Alltoall(exchange->counts[SENT], 1, MPI_INT, exchange->counts[RECEIVED], 1, MPI_INT, exchange->comm));
  for (int side = SENT; side <= RECEIVED; side++)
    for (PetscMPIInt rank = 0; rank < ranks; rank++) {
      PetscCall(PetscMPIIntCast(total[side], &exchange->offsets[side][rank]));
      total[side] += exchange->counts[side][rank];
    }
  for (PetscInt k = 0; k < count; k++) exchange->slot[k] += exchange->offsets[SENT][owner[k]];
  exchange->received = total[RECEIVED];
  PetscCall(PetscFree(owner));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ExchangeDestroy(Exchange *exchange)
{
  PetscFunctionBegin;
  PetscCall(PetscFree4(exchange->counts[SENT], exchange->counts[RECEIVED], exchange->offsets[SENT],
                       exchange->offsets[RECEIVED]));
  PetscCall(PetscFree(exchange->slot));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ExchangeSend(const Exchange *exchange, size_t size, const void *sent, void *received)
{
  MPI_Datatype record;
  char        *sorted;

  PetscFunctionBegin;
  PetscCall(PetscMalloc1(size * exchange->sent, &sorted));
  for (PetscInt k = 0; k < exchange->sent; k++)
    memcpy(sorted + size * exchange->slot[k], (const char *)sent + size * k, size);
  PetscCallMPI(MPI_Type_contiguous((int)size, MPI_BYTE, &record));
  PetscCallMPI(MPI_Type_commit(&record));
  PetscCallMPI(MPI_Alltoallv(sorted, exchange->counts[SENT], exchange->offsets[SENT], record, received,
                             exchange->counts[RECEIVED], exchange->offsets[RECEIVED], record, exchange->comm));
  PetscCallMPI(MPI_Type_free(&record));
  PetscCall(PetscFree(sorted));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ExchangeAnswer(const Exchange *exchange, const PetscReal answers[], PetscReal returned[])
{
  PetscReal *sorted;

  PetscFunctionBegin;
  PetscCall(PetscMalloc1(exchange->sent, &sorted));
  PetscCallMPI(MPI_Alltoallv(answers, exchange->counts[RECEIVED], exchange->offsets[RECEIVED], MPIU_REAL, sorted,
                             exchange->counts[SENT], exchange->offsets[SENT], MPIU_REAL, exchange->comm));
  for (PetscInt k = 0; k < exchange->sent; k++) returned[k] = sorted[exchange->slot[k]];
  PetscCall(PetscFree(sorted));
  PetscFunctionReturn(PETSC_SUCCESS);
}
