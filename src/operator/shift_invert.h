/* The operator of shift-and-invert, (I - gamma B)^-1, through a KSP on M - shift A with shift = gamma t. */
#ifndef MFNART_SHIFT_INVERT_H
#define MFNART_SHIFT_INVERT_H

#include "operator/operator.h"

typedef struct {
  Operator    *op;
  LinearSolver solver;
  Mat          approximation; /* of A, to precondition with; may be NULL */
  PetscReal    gamma;
  PetscInt     solves; /* in this solve */
  /* What the KSP was last set up for. */
  PetscScalar shift; /* 0 if nothing */
  PetscInt    version;
  Snapshot    approximation_snapshot;
} Inverse;

/* Makes gamma the one wanted, or keeps the present set-up if its gamma is within a factor `slack` of that. */
PetscErrorCode InversePrepare(Inverse *inverse, PetscReal wanted, PetscReal slack);
PetscErrorCode InverseReset(Inverse *inverse);

/* w = (I - gamma B)^-1 v, to the relative residual rtol. */
PetscErrorCode InverseApply(Inverse *inverse, PetscReal rtol, Vector *v, Vector *w);

/* About || |B| |y| || from the diagonals: eps times it is the error of forming the shifted matrix. 0 without entries.
 */
PetscErrorCode InverseStiffness(Inverse *inverse, const Vector *y, PetscReal *stiffness);

#endif
