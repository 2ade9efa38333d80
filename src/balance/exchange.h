/* Sends each of a list of records to a rank of its own, and brings answers back. */
#ifndef MFNART_EXCHANGE_H
#define MFNART_EXCHANGE_H

#include <petscis.h>
#include "sys/compat.h"

typedef struct {
  MPI_Comm     comm;
  PetscInt     sent, received;
  PetscInt    *slot;                   /* of each sent record, once they are sorted by rank */
  PetscMPIInt *counts[2], *offsets[2]; /* for each rank: of what is sent, and of what is received */
} Exchange;

/* All are collective. Record k goes to the rank that owns the global row rows[k]. */
PetscErrorCode ExchangeCreate(PetscLayout layout, PetscInt count, const PetscInt rows[], Exchange *exchange);
PetscErrorCode ExchangeDestroy(Exchange *exchange);

/* Records have `size` bytes. They arrive in the order of the ranks, and each rank's in the order of its list. */
PetscErrorCode ExchangeSend(const Exchange *exchange, size_t size, const void *sent, void *received);

/* Returns a number for each received record to the place that it had in its sender's list. */
PetscErrorCode ExchangeAnswer(const Exchange *exchange, const PetscReal answers[], PetscReal returned[]);

#endif
