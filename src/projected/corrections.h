/*
  The small problem of cycles that all span the same interval. Their joint matrix is block bidiagonal, so a cycle
  solves u' = H u + e_1 rho(s), u(0) = 0, driven by the scalar residual rho of the one before. Only rho is kept, as
  Taylor polynomials on a uniform mesh, and every cycle costs the same.
*/
#ifndef MFNART_CORRECTIONS_H
#define MFNART_CORRECTIONS_H

#include "projected/projection.h"

typedef struct {
  PetscReal    span;
  PetscScalar  shift; /* on each piece, rho is exp(shift s) times a polynomial */
  PetscInt     pieces, terms;
  PetscBool    driven;              /* false for the first cycle, which starts from e_1 */
  PetscScalar *incoming, *outgoing; /* rho of the last accepted cycle, and of the one last solved */
  PetscScalar *work;
  size_t       incoming_capacity, outgoing_capacity, work_capacity;
} Corrections;

typedef struct {
  PetscBool resolved;     /* false if H is too large for the mesh; nothing else is then set */
  PetscReal end_residual; /* |rho(span)| */
  Reach     reach;
} CorrectionsResult;

/* Fits the mesh to the first cycle, with its norm taken `norm_margin` times as large. The span may come out shorter. */
PetscErrorCode CorrectionsStart(Corrections *corrections, const Projection *first, PetscReal span,
                                PetscReal norm_margin);
PetscErrorCode CorrectionsSolve(Corrections *corrections, const Projection *cycle, PetscScalar u[],
                                CorrectionsResult *result);

/* Makes the cycle last solved drive the next. */
void           CorrectionsAccept(Corrections *corrections);
PetscErrorCode CorrectionsDestroy(Corrections *corrections);

#endif
