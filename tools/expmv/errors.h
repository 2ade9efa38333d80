/* Turns a PETSc error, on one rank or on all, into one line on stderr and the end of the program. */
#ifndef EXPMV_ERRORS_H
#define EXPMV_ERRORS_H

#include "failure.h"

/* Collective. From now on an error is kept, not printed, unless an -on_error option asks for PETSc's handling. */
PetscErrorCode ErrorsCatch(void);
PetscErrorCode ErrorsRelease(void);

/* Prints the error that was kept, once, and shuts MPI down. Returns the exit status. */
int ErrorsEndRun(void);

#endif
