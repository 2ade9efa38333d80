/* The command line. PETSc ignores what it does not know, which here would change the answer, so that is refused. */
#ifndef EXPMV_OPTIONS_H
#define EXPMV_OPTIONS_H

#include "times.h"

/* A file that was not named is NULL. */
typedef struct {
  const char *matrix, *vector, *mass, *source, *output;
  const char *velocity, *damping, *output_velocity; /* of a second-order equation */
  Times       times;
} Options;

extern const char usage[];

/* True for -help without a solver option, which would ask for PETSc's long list. */
bool WantsUsage(int argc, char **argv);

PetscErrorCode OptionsRead(MPI_Comm comm, Options *options);

/* Before the solve, refuses the unused options that nothing can read later. */
PetscErrorCode OptionsRefuseUnknown(MPI_Comm comm);

/* After the solve, names those that are still unused. */
PetscErrorCode OptionsWarnOfUnused(MPI_Comm comm);

#endif
