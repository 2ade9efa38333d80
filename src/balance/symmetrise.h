/*
  Undoes an arbitrary rescaling of a matrix whose entries were symmetric in size. Osborne's sweeps would spread the
  news by one neighbour at a time; here d_i/d_j = sqrt(|a_ij/a_ji|) is followed along a spanning tree.
*/
#ifndef MFNART_SYMMETRISE_H
#define MFNART_SYMMETRISE_H

#include "balance/groups.h"

/* Collective. Gives each vertex a unit of at least 1, which is 1 wherever the method does not apply. */
PetscErrorCode Symmetrise(const Couplings *couplings, PetscReal unit[], PetscBool *applied);

#endif
