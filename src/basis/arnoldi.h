/* A Krylov basis with B V = V H + (the next vector)(one row), orthogonalised in full or against the last two. */
#ifndef MFNART_ARNOLDI_H
#define MFNART_ARNOLDI_H

#include "operator/operator.h"
#include "vector/passes.h"

typedef struct {
  Workspace   *workspace;
  PetscBool    full;
  PetscBool    forgetful; /* only the last vectors are kept, so that H is all that comes of it */
  PetscBool    invariant; /* nothing was left of the last product */
  PetscInt     steps;
  Vector     **V;      /* V[0] is the caller's and not normalised; the others are the basis's own */
  PetscReal   *square; /* ||V[j]||^2 */
  PetscReal    start_norm;
  PetscScalar *H; /* for the normalised V[0] */
  PetscInt     ld;
  PetscScalar *work;
} Arnoldi;

PetscErrorCode ArnoldiBegin(Arnoldi *arnoldi, Workspace *workspace, Vector *start, PetscReal norm, PetscInt most_steps,
                            PetscBool full);

/* One step with the operator. A product that is not finite is a failure. */
PetscErrorCode ArnoldiStep(Arnoldi *arnoldi, Operator op);

/* Goes on with the short recurrence, keeping only the last vectors. */
void ArnoldiForget(Arnoldi *arnoldi);

/* A whole forgetful run of the short recurrence, for the Ritz values in its H. */
PetscErrorCode ArnoldiProbe(Arnoldi *arnoldi, Operator op, Vector *start, PetscReal norm, PetscInt steps);

/* start_norm V u, with V[0] normalised, as a combination of the stored vectors. u is overwritten and kept in it. */
Combination ArnoldiCombination(const Arnoldi *arnoldi, PetscScalar u[]);

/* sum += scale V u, on the distributed part. */
PetscErrorCode ArnoldiAccumulate(Arnoldi *arnoldi, const PetscScalar u[], PetscScalar scale, Vector *sum);

/* Forms scale V u in place of the vector after the last step, hands that over, and finds its norm. */
PetscErrorCode ArnoldiFormSolution(Arnoldi *arnoldi, const PetscScalar u[], PetscScalar scale, Vector **y,
                                   PetscReal *norm);

/* Hands over the vector after the last step, which the residual is a multiple of. */
Vector *ArnoldiTakeLast(Arnoldi *arnoldi);

/* How far the tridiagonal H of a short recurrence is from that of a (skew-)Hermitian matrix: 0 to 1. */
PetscReal ArnoldiAsymmetry(const Arnoldi *arnoldi);

#define NORMAL_ASYMMETRY 1e-12 /* what rounding leaves */

/* Whether enough steps have been taken without any asymmetry to take the matrix for normal. */
PetscBool ArnoldiLooksNormal(const Arnoldi *arnoldi);

/* Gives the vectors back. H stays. */
void           ArnoldiEnd(Arnoldi *arnoldi);
PetscErrorCode ArnoldiDestroy(Arnoldi *arnoldi);

#endif
