/* Judges a solution of S x = b by its residual, whatever the scales of the rows. */
#ifndef MFNART_RESIDUAL_H
#define MFNART_RESIDUAL_H

#include "linear/matrix_entries.h"

typedef struct {
  Mat       matrix;
  Mat       moduli;     /* |S|, made when first needed, if S is AIJ */
  Vec       weights[2]; /* the reciprocal sums of its rows, and of its columns */
  PetscReal norm;       /* of any other S, as far as it has been seen */
} ResidualGauge;

/*
  Each is relative to b. A norm over rows of very different sizes sees only the large ones, so it is also taken with
  every row scaled to size 1.
*/
typedef struct {
  PetscReal whole;    /* the residual, by the kinder of the two norms */
  PetscReal excess;   /* what rounding does not explain of it, by the harsher */
  PetscReal rounding; /* what rounding can explain */
} ResidualSize;

/* Takes a reference to the matrix, which must not change afterwards. NULL frees everything. */
PetscErrorCode ResidualGaugeSetMatrix(ResidualGauge *gauge, Mat matrix);

typedef struct {
  PetscBool transpose;
  PetscReal b_norm; /* positive and finite */
  Vec       b, x;
  Vec       residual, work; /* overwritten */
} LinearSystem;

/*
  Collective. Computes the residual. Rounding is taken to explain `roundings` times eps |S| |x| in each row, which is
  Oettli and Prager's backward error, but is looked into only if the residual is above `enough`.
*/
PetscErrorCode ResidualMeasure(ResidualGauge *gauge, const LinearSystem *system, PetscReal enough, PetscReal roundings,
                               ResidualSize *size);

#endif
