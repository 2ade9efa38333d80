/* The KSP and PC that a LinearSolver takes where the user has not chosen. All functions are collective. */
#ifndef MFNART_LINEAR_DEFAULTS_H
#define MFNART_LINEAR_DEFAULTS_H

#include "linear/linear_solver.h"

/* Whether the PC's type was given by a call or an option. */
PetscErrorCode LinearDefaultsOverridden(const LinearSolver *solver, PetscBool *overridden);

/* Chooses for a KSP that is about to get this matrix to precondition with, and reads the options. */
PetscErrorCode LinearDefaultsChoose(LinearSolver *solver, Mat preconditioning, PetscBool exact);

/* After a failure, goes on if it can from multigrid to LU, from PETSc's LU to MUMPS, or to more workspace. */
PetscErrorCode LinearDefaultsStrengthen(LinearSolver *solver, PetscBool *changed);

/* Sets too_large by MUMPS's analysis, which the factorisation then reuses. The KSP must have its matrices. */
PetscErrorCode LinearDefaultsCheckMemory(LinearSolver *solver);

#endif
