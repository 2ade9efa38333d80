/* A KSP that works with no options set, and solves whose results are checked. */
#ifndef MFNART_LINEAR_SOLVER_H
#define MFNART_LINEAR_SOLVER_H

#include "linear/factorisation.h"
#include "linear/forecast.h"
#include "linear/residual.h"
#include "vector/workspace.h"
#include "sys/failure.h"

typedef enum {
  LINEAR_UNSET,
  LINEAR_USERS_PC,
  LINEAR_NO_PC,
  LINEAR_PETSC_LU,
  LINEAR_MUMPS,
  LINEAR_BOOMERAMG
} LinearDefault;

typedef struct {
  /* Set by the owner. */
  const char  *prefix; /* after the owner's */
  const char  *name;   /* of the matrix, for messages */
  PetscObject  owner;
  PetscBool    often_used;  /* at every product, so that a solve's cost matters more than the set-up's */
  PetscBool    differenced; /* products with the matrix are finite differences, good to half the digits */
  LinearMethod method;      /* a forecast's, or LINEAR_METHOD_NONE for LU that the user has asked for */
  /* The solver's own. */
  KSP               ksp;
  ResidualGauge     gauge;
  Mat               stand_ins[2]; /* what the KSP has in place of the two matrices */
  PetscBool         transposed;   /* the stand-ins are the transposes, since hypre cannot apply its own */
  LinearDefault     choice;       /* for the present matrices, */
  PetscBool         exact;        /* which are one and the same */
  LinearMethod      chosen_for;   /* the method at that time */
  FactorisationPlan plan;         /* if the choice is LU */
  PetscBool         too_large;    /* the plan's factors would not fit */
  PetscInt          mumps_slack;  /* percent, once its default has proved too little */
  PetscBool         failed;       /* a solve has, so that nothing of the set-up is to be reused */
  char              pc_type[64];  /* as the defaults and options left them. Any other is the caller's */
  char              ksp_type[64];
} LinearSolver;

PetscErrorCode LinearSolverGetKSP(LinearSolver *solver, KSP *ksp);

/*
  Sets the matrices, of which the second is to precondition with. Those that are AIJ must be copies that nobody will
  change. The set-up is kept as far as they are like the last ones, and what the caller has set on the KSP is kept
  unless their layout differs. The user's choice of PC wins over `method`.
*/
PetscErrorCode LinearSolverSetMatrices(LinearSolver *solver, Mat matrix, Mat preconditioning);

/*
  Solves to the relative residual rtol, both as the rows stand and with each scaled to size 1, or as far as rounding
  allows. Anything else is a failure, as are factors that would not fit in memory. b is left as it is.
*/
PetscErrorCode LinearSolverSolve(LinearSolver *solver, Workspace *workspace, PetscBool transpose, PetscReal rtol, Vec b,
                                 Vec x, Failure *failure);

/* Frees the matrices and the set-up, except for a PC that the caller has made. */
PetscErrorCode LinearSolverReset(LinearSolver *solver);
PetscErrorCode LinearSolverDestroy(LinearSolver *solver);

/* Lists the KSP's options under -help, before there is a matrix to choose the defaults by. */
PetscErrorCode LinearSolverShowHelp(const LinearSolver *solver);

#endif
