/*
  Shift-and-invert maps fast decay and fast oscillation to the same place, and cannot tell them apart. The matrix
  itself has to say whether it has undamped oscillations.
*/
#ifndef MFNART_OSCILLATION_H
#define MFNART_OSCILLATION_H

#include "basis/arnoldi.h"
#include "projected/inverted.h"

/* The oscillations of B that outlive the given time, as far as products and entries show. */
PetscErrorCode OscillationFind(Operator B, Arnoldi *arnoldi, PetscReal time, Oscillation *oscillation);

#endif
