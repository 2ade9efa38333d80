/* A cycle on a polynomial Krylov basis, restarted where its residual reaches the tolerance. */
#ifndef MFNART_KRYLOV_H
#define MFNART_KRYLOV_H

#include "restart/march.h"

typedef struct {
  Reach     reach;
  PetscInt  searched;  /* the step that the reach belongs to */
  PetscBool converged; /* it covers all the remaining time */
  PetscInt  next_search;
  PetscReal searching; /* the costs time spent on searches */
} Krylov;

/* Starts a cycle from y, with room for this many steps. */
PetscErrorCode KrylovBegin(March *march, PetscInt length, Krylov *krylov);

/* Steps on until the basis has this length or no more is needed, and finds its reach. */
PetscErrorCode KrylovExtend(March *march, PetscInt length, Krylov *krylov);

/* Both at the length ncv, and notes what the cycle has shown. */
PetscErrorCode KrylovBuild(March *march, Krylov *krylov);

/* Moves y on by delta, at most the reach, and ends the cycle. */
PetscErrorCode KrylovRestart(March *march, const Krylov *krylov, PetscReal delta);

/* Gives the coefficients u of the solution at the time s after y's. */
typedef PetscErrorCode KrylovSolutionFn(March *march, PetscReal s, PetscScalar u[]);

/* Unless booking the cycle has failed: delivers the outputs on the way from the basis, and moves y on to next. */
PetscErrorCode KrylovConclude(March *march, KrylovSolutionFn *solution, Vector *next, PetscReal norm, PetscReal end,
                              Cycle cycle);

/* Forms the vector with the coefficients u, in place of the last basis vector. */
PetscErrorCode KrylovNextVector(March *march, const PetscScalar u[], Vector **next, PetscReal *norm);

static inline MFNARTBasis KrylovBasis(const March *march)
{
  return march->arnoldi.full ? MFNART_BASIS_ARNOLDI : MFNART_BASIS_INCOMPLETE;
}

/* Whether the cycle has come to an end before its length. */
static inline PetscBool KrylovStopped(const March *march, const Krylov *krylov)
{
  return (PetscBool)(krylov->converged || march->arnoldi.invariant || march->failure.reason);
}

#endif
