/* A KSP that works with no options set, and solves whose results are checked. */
#ifndef MFNART_LINEAR_SOLVER_H
#define MFNART_LINEAR_SOLVER_H

#include "vector/workspace.h"
#include "sys/failure.h"

typedef enum { LINEAR_UNSET, LINEAR_NO_PC, LINEAR_PETSC_LU, LINEAR_MUMPS } LinearDefault;

typedef struct {
  const char   *prefix; /* after the owner's */
  const char   *name;   /* of the matrix, for messages */
  PetscObject   owner;
  KSP           ksp;
  PetscBool     often_used;      /* at every product, so that the overhead of a solve matters */
  PetscBool     differenced;     /* products with the matrix are finite differences, good to half the digits */
  LinearDefault choice;          /* for the present matrices, */
  PetscBool     exact;           /* which are one and the same */
  PetscBool     own_pc, own_ksp; /* their types were left to the defaults */
  PetscReal     norm;            /* of the matrix, as far as it has been seen */
} LinearSolver;

PetscErrorCode LinearSolverGetKSP(LinearSolver *solver, KSP *ksp);

/* Whether the entries of A can be had, so that it can be converted, added to and factorised. */
PetscErrorCode MatrixHasEntries(Mat A, PetscBool *has);

/* Starts afresh with these matrices, which must be copies if they are AIJ. For a new kind of matrix, it chooses the
   defaults and reads the options. */
PetscErrorCode LinearSolverSetMatrices(LinearSolver *solver, Mat matrix, Mat preconditioning);

/* Solves to the relative residual rtol, or as far as rounding allows. Anything else is a failure. */
PetscErrorCode LinearSolverSolve(LinearSolver *solver, Workspace *workspace, PetscBool transpose, PetscReal rtol, Vec b,
                                 Vec x, Failure *failure);

/* Lists the KSP's options under -help, before there is a matrix to choose the defaults by. */
PetscErrorCode LinearSolverShowHelp(const LinearSolver *solver);

#endif
