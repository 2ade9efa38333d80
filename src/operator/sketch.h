/* Tells how far the entries of a matrix have moved, as a Jacobian's or a driven system's do from solve to solve. */
#ifndef MFNART_SKETCH_H
#define MFNART_SKETCH_H

#include "kernels/coarse.h"
#include "kernels/csr.h"

/* The pattern of a matrix, and the leading 16 bits of each of its reals. It starts as zeros. */
typedef struct {
  uint64_t pattern;
  size_t   count;
  Coarse  *leading;
} Sketch;

/* An entry is near if it has kept its sign, and its size to within a factor of 2. */
typedef enum { ALL_NEAR, MOST_NEAR, FEW_NEAR } Nearness;

/* Collective. Compares a plain AIJ matrix with the sketch, which is taken anew unless all entries are near. */
PetscErrorCode SketchCompare(Mat A, Sketch *sketch, Nearness *nearness);
PetscErrorCode SketchReset(Sketch *sketch);

#endif
