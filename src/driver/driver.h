/*
  The Driver takes a Problem from time 0 to time 1. It runs the loop of cycles, keeps the accounts of the error that
  make the promise, and delivers the outputs. It owns the workspace, the operators, the spectrum and the methods, and
  keeps them between solves.

  Every decision rests on numbers that all ranks share. A solve that cannot keep the promise returns normally, with a
  failure in its Status.
*/
#ifndef MFNART_DRIVER_H
#define MFNART_DRIVER_H

#include "function/problem.h"
#include "method/method.h"

typedef struct Driver_ *Driver;

/* The last solve, or the one under way. Times are fractions of t. */
typedef struct {
  PetscScalar t;
  PetscReal   reached;
  PetscReal   error_bound;              /* on the scale of the tolerance */
  PetscReal   log_norm;                 /* of the last output, before any normalising */
  PetscInt    cycles, products, solves; /* of all passes */
  PetscScalar shift;                    /* that shift-and-invert is set up for; 0 if none */
  Failure     failure;
  struct {
    Method      method; /* NULL if there is none, or since a reset */
    PetscReal   span;
    PetscInt    length;
    MFNARTBasis basis;
    PetscReal   residual;
  } last; /* cycle */
} Status;

/* The settings and the linear solvers are the caller's, and must outlive the driver. */
PetscErrorCode DriverCreate(const Settings *settings, LinearSolver *mass_solver, LinearSolver *shift_solver,
                            Driver *driver);
PetscErrorCode DriverDestroy(Driver *driver);

/* Frees all that belongs to the matrices. The status stays, and the KSPs keep their settings. */
PetscErrorCode DriverReset(Driver driver);

/* Collective. */
PetscErrorCode DriverSolve(Driver driver, const Problem *problem);

const Status *DriverGetStatus(Driver driver);

/* Replaces the status until the next solve, as with the summary of several. */
void DriverSetStatus(Driver driver, const Status *status);

/* Collective. Lines for -mfn_view on what has been set up for the matrix, and on the methods of the last solve. */
PetscErrorCode DriverView(Driver driver, PetscViewer viewer);

#endif
