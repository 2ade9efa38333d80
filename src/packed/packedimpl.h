/* The state behind a Packed. */
#ifndef MFNART_PACKEDIMPL_H
#define MFNART_PACKEDIMPL_H

#include "packed/migration.h"
#include "packed/schedule.h"

struct Packed_ {
  MPI_Comm      comm;
  Mat           A;         /* borrowed */
  Mat           rows;      /* what is packed, as plain AIJ: A, or else converted */
  Mat           converted; /* or NULL */
  PackedOptions options;
  Migration     migration;
  MPI_Datatype  row_type; /* what the halo carries of a row */
  Copy          copy;     /* in the same format on all ranks */
  PetscInt      depth;    /* the most steps to a sweep; ranks that differed would wait for each other in turn */
  uint64_t      pattern;  /* a hash of the nonzero pattern, for which the rest was made */
  int           parts;    /* which parts of the entries are not zero; 0 until reals.c has looked */
  PetscSF       halo;     /* from the entries of a vector to ghosts; NULL on one rank */
  PetscScalar  *ghosts;
  Schedule      schedule;
};

/* The rows that the copy was made of. */
static inline PetscErrorCode PackedGetRows(Packed packed, LocalRows *local)
{
  *local = packed->migration.local;
  return packed->migration.moved ? PETSC_SUCCESS : EntriesGetRows(packed->rows, local);
}

#endif
