/*
  Shrinks the couplings that are too fast by raising the units of the groups that they feed. It is Osborne's balancing
  (J. ACM 7, 1960), stopped at each group's own rate, so that convection and one-way couplings stay as they are.
*/
#ifndef MFNART_OSBORNE_H
#define MFNART_OSBORNE_H

#include "balance/groups.h"

/* Collective. The rates are in units of 1/|t|. Gives each vertex a unit of at least 1, the same throughout a group. */
PetscErrorCode OsborneRaise(const Couplings *couplings, const Groups *groups, PetscReal unit[]);

#endif
