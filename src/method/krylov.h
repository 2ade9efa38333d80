/*
  What the methods on a polynomial Krylov basis share: building the basis, finding how far its residual stays within
  the threshold, and restarting there. Each has a Krylov as the first member of its state.
*/
#ifndef MFNART_KRYLOV_H
#define MFNART_KRYLOV_H

#include "method/methodimpl.h"
#include "projected/projection.h"

/* The choice between full and incomplete orthogonalisation under the basis auto. */
typedef struct {
  PetscBool full;
  PetscReal rival_rate;     /* the other's cost for each unit of |t|, while one is on trial; otherwise 0 */
  PetscInt  wait, interval; /* cycles to the next trial, and between the last two */
} Orthogonalisation;

/* What cycles have shown about the present matrix. */
typedef struct {
  PetscBool         tried;       /* a cycle has been taken at full length */
  PetscReal         pace;        /* steps for each unit of KrylovWorkload(); 0 if unknown */
  PetscInt          whole_steps; /* of the last solve, if it took one cycle */
  Orthogonalisation orthogonalisation;
} KrylovHistory;

typedef struct {
  Arnoldi       arnoldi;
  Projection    projection;
  KrylovHistory history;
  /* The cycle under way. */
  PetscReal horizon; /* the time that remained at its start */
  Reach     reach;
  PetscInt  searched, next_search; /* the step that the reach belongs to, and at which to look again */
  PetscBool converged;             /* the reach covers all the remaining time */
  PetscReal searching;             /* the cost of the searches so far */
} Krylov;

/* Starts a cycle from y, with room for this many steps. */
PetscErrorCode KrylovBegin(Method method, const Progress *progress, PetscInt length);

/* Steps on until the basis has this length or no more is needed, and finds its reach. */
PetscErrorCode KrylovExtend(Method method, const Progress *progress, PetscInt length);

/* Whether the cycle has come to an end before its length. */
PetscBool KrylovStopped(Method method);

/* Learns from a cycle that is built. The costs must have been agreed on. */
PetscErrorCode KrylovLearn(Method method, const Progress *progress);

/* All three, at the length ncv. */
PetscErrorCode KrylovBuild(Method method, const Progress *progress);

/* Completes the cycle with the span delta, which is at most the reach. */
PetscErrorCode KrylovRestart(Method method, const Progress *progress, PetscReal delta, Cycle *cycle);

/* Whether the next cycle orthogonalises in full, and the cost of a cycle with its search and restart. */
PetscBool KrylovIsFull(Method method);
PetscReal KrylovCycleCost(Method method, PetscInt length, PetscBool full);

/* Krylov steps grow about in proportion to the time covered and to the digits asked for; this is their product. */
PetscReal KrylovWorkload(Method method, const Progress *progress, PetscReal span);

static inline MFNARTBasis KrylovBasis(const Krylov *krylov)
{
  return krylov->arnoldi.full ? MFNART_BASIS_ARNOLDI : MFNART_BASIS_INCOMPLETE;
}

/* Operations of a MethodKind. */
void           KrylovBeginSolve(Method method, PetscBool new_matrix);
PetscErrorCode KrylovInterpolate(Method method, const Progress *progress, PetscInt i, Combination *solution);
PetscErrorCode KrylovEndCycle(Method method);
CurveExtent    KrylovGetCurve(Method method);
PetscErrorCode KrylovEvaluateCurve(Method method, PetscInt length, PetscInt count, const PetscReal s[],
                                   MFNARTResidual curve[]);
PetscErrorCode KrylovDestroy(Method method);

#endif
