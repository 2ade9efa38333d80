/* The coefficients of many output times span few dimensions, so a few running sums serve them all. */
#ifndef MFNART_LOWRANK_H
#define MFNART_LOWRANK_H

#include "dense/dense.h"

/*
  Finds C = Q R + E for the rows x columns matrix C, which is overwritten with E. Q is rows x *rank and R is
  *rank x columns with leading dimension most. It stops when *rank = most or when *remainder, the largest 1-norm of
  a column of E, is at most the tolerance.
*/
void LowRankFactor(PetscInt rows, PetscInt columns, PetscScalar *C, PetscReal tolerance, PetscInt most, PetscScalar *Q,
                   PetscScalar *R, PetscInt *rank, PetscReal *remainder);

#endif
