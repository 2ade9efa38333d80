/* The exchange that brings a rank the entries of x which other ranks own. */
#ifndef MFNART_HALO_H
#define MFNART_HALO_H

#include <petscsf.h>
#include "kernels/csr.h"

/*
  Collective. The roots are the entries of a vector in each rank's order, which is NULL for A's own, and the leaves are
  the ghosts of local. Gives NULL on one rank.
*/
PetscErrorCode HaloCreate(Mat A, const LocalRows *local, const PetscInt order[], PetscSF *halo);

#endif
