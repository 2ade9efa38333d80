/* The exchange that brings a rank the entries of x which other ranks own. */
#ifndef MFNART_HALO_H
#define MFNART_HALO_H

#include <petscsf.h>
#include "packed/format.h"

/*
  Collective. The roots are the entries of a vector in the order of each rank's copy, and the leaves are the ghosts of
  local, which the copy may be told to expect in another order. Gives NULL on one rank.
*/
PetscErrorCode HaloCreate(Mat A, const LocalRows *local, Copy *copy, PetscSF *halo);

#endif
