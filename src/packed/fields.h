/*
  A grid with several unknowns to a node has a stencil for each of these fields, but neighbouring rows do not share
  their diagonals. Taken one field after another within blocks of nodes, they do, and the band stays much as it was.
*/
#ifndef MFNART_FIELDS_H
#define MFNART_FIELDS_H

#include "kernels/csr.h"

/* The period, in rows, with which the pattern repeats; 1 if it has none. */
PetscInt FieldsCount(const LocalRows *local);

/* Fills order, which is as PackedGetOrdering(), and its inverse. */
void FieldsSeparate(PetscInt rows, PetscInt fields, PetscInt order[], int32_t positions[]);

/* Whether samples show a stencil with few values of its own in a row, so that its copy is hardly more than the vectors.
 */
PetscBool FieldsAreLight(const LocalRows *local);

#endif
