/* What one pass over this rank's entries of a plain AIJ matrix can tell. None of it communicates. */
#ifndef MFNART_ENTRIES_H
#define MFNART_ENTRIES_H

#include "kernels/kernels.h"

/* Whether A is an assembled AIJ or AIJPERM matrix with its own product. The functions below need that. */
PetscErrorCode EntriesAvailable(Mat A, PetscBool *available);

/* A hash of the values, which catches changes made behind the back of the object state. */
PetscErrorCode EntriesFingerprint(Mat A, uint64_t *fingerprint);

/*
  The box {-min Re, max Re, -min Im, max Im} round the Gershgorin discs of rotation A; -PETSC_MAX_REAL if no rows, and
  infinite if an entry is not finite.
*/
PetscErrorCode EntriesGershgorinBox(Mat A, PetscScalar rotation, PetscReal box[4]);

#endif
