/* The state of TSEXPRB, and what its files offer one another. Every problem is brought to the form M u' = f(t, u). */
#ifndef MFNART_TS_STEPPER_H
#define MFNART_TS_STEPPER_H

#include <petsc/private/tsimpl.h>
#include "mfnartts.h"
#include "sys/compat.h"

enum { EXPRB_MAX_PHI = 4, EXPRB_MAX_STAGES = 2, EXPRB_CAUSE_LENGTH = 512 };

typedef enum { JACOBIAN_NONE, JACOBIAN_RHS, JACOBIAN_IMPLICIT, JACOBIAN_SNES } JacobianSource;

/* What the user has given for F(t, u, u') = G(t, u). */
typedef struct {
  PetscBool      has_F;        /* else F = u' */
  PetscBool      F_is_mass;    /* F = M u' by one of PETSc's ready-made callbacks, so dF/du = 0 */
  PetscBool      has_dF;       /* there is an IJacobian */
  PetscBool      G_is_product; /* G = A(t) u by PETSc's ready-made callback, which refills the Jacobian */
  PetscBool      constant_dG;  /* the RHS Jacobian is declared constant */
  JacobianSource source;       /* who fills the Jacobian's matrices */
  PetscBool      matrix_free;  /* J comes from differences of f; the source's matrix can only precondition */
} Form;

typedef struct {
  Mat              matrix;      /* sign J, the MFN's operator */
  PetscReal        sign;        /* -1 where the matrix is that of the residual F - G */
  Mat              differences; /* the matrix-free operator */
  PetscObjectState state;       /* of the matrix when it was filled */
  PetscBool        overwritten; /* an evaluation of f has refilled the matrix since */
} Jacobian;

typedef struct {
  Mat       matrix;   /* M; NULL for the identity */
  Vec       probe;    /* a random vector p, with entries in [1/2, 3/2] */
  Vec       image;    /* M p */
  PetscReal time;     /* M was taken at this time */
  Vec       point;    /* and at this u, */
  Vec       offset;   /* where F(time, point, 0) had this value */
  Vec       rate;     /* room for an argument u' */
  PetscBool sampling; /* the SNES is differencing with respect to u' */
  PetscBool accepted; /* F has passed the checks of its form */
  PetscBool solvable; /* the MFN's KSP is set up for M, and has solved with it */
} Mass;

typedef struct {
  PetscInt  order;      /* of the next step */
  PetscInt  step_order; /* of the step under way, or the last */
  MFN       mfn;
  PetscReal given_tolerance; /* the last one given to the MFN; any other is the user's */
  PetscInt  phi_solves, failed_solves, products;
  char      failure[EXPRB_CAUSE_LENGTH]; /* why this attempt at a step has failed; empty while it has not */

  Form     form;
  Jacobian jacobian;
  Mass     mass;

  PetscReal time, step; /* t_n and h */
  Vec       start;      /* u_n */
  Vec       zero;       /* u' = 0, for the implicit form */
  /* f(t_n + s, u) is modelled by J (u - u_n) + sum_j s^(j-1)/(j-1)! source[j]. source[0] is not used. */
  Vec       source[EXPRB_MAX_PHI + 1];
  PetscBool autonomous; /* source[2] = df/dt is zero */
  Vec       stage[EXPRB_MAX_STAGES];
  Vec       companion; /* the other solution of the embedded pair */
  PetscBool has_companion;
  PetscBool has_model; /* the sources belong to an accepted step */
  PetscReal allowance; /* the 2-norm of an error that just meets the TS's tolerances */
  Vec       work[2];
} Stepper;

static inline PetscBool StepperFailed(const Stepper *stepper)
{
  return (PetscBool)(stepper->failure[0] != '\0');
}

/* problem.c */
PetscErrorCode ProblemClassify(TS ts);
PetscErrorCode ProblemEvaluate(TS ts, PetscReal t, Vec u, Vec f);
PetscErrorCode ProblemDifferentiateInTime(TS ts);

/* jacobian.c. J is taken at (t_n, u_n). */
PetscErrorCode JacobianUpdate(TS ts);
PetscErrorCode JacobianRestore(TS ts);
PetscErrorCode JacobianApply(TS ts, Vec x, Vec y);
PetscErrorCode JacobianFromSNES(TS ts, Vec x, Mat *A, Mat *B);
PetscErrorCode SNESTSFormFunction_ExpRB(SNES snes, Vec x, Vec residual, TS ts);
PetscErrorCode SNESTSFormJacobian_ExpRB(SNES snes, Vec x, Mat A, Mat B, TS ts);

/* mass.c */
PetscErrorCode MassUpdate(TS ts);
PetscErrorCode MassCheckRegular(TS ts);
PetscErrorCode MassCheckStep(TS ts);
PetscErrorCode MassSample(TS ts, Vec x, Vec residual);
PetscErrorCode MassReset(Mass *mass);

/* phi.c */
typedef enum { PHI_FLOW, PHI_CORRECTION, PHI_ESTIMATE } PhiPurpose;
PetscErrorCode PhiIsAdaptive(TS ts, PetscBool *adaptive);
PetscErrorCode PhiSetAllowance(TS ts, Vec u);
PetscErrorCode PhiSetTolerance(Stepper *stepper, PetscReal tolerance);
PetscErrorCode PhiSourceNorm(TS ts, Vec source, PetscReal *norm);
PetscErrorCode PhiSolve(TS ts, PhiPurpose purpose, const Vec b[], PetscInt count, const PetscReal times[], Vec x[]);

/* scheme.c */
PetscErrorCode SchemeAttempt(TS ts);
PetscErrorCode SchemeFindCompanion(TS ts);
PetscErrorCode SchemeInterpolate(TS ts, PetscReal elapsed, Vec u);

/* step.c */
PetscErrorCode TSStep_ExpRB(TS ts);
PetscErrorCode TSRollBack_ExpRB(TS ts);
PetscErrorCode TSInterpolate_ExpRB(TS ts, PetscReal t, Vec u);
PetscErrorCode TSEvaluateStep_ExpRB(TS ts, PetscInt order, Vec u, PetscBool *done);
PetscErrorCode TSEvaluateWLTE_ExpRB(TS ts, NormType type, PetscInt *order, PetscReal *error);

#endif
