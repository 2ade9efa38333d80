/* What cd_expm and maxwell_expm share: the solve, its progress and summary, and the output. */
#ifndef MFNART_DRIVER_H
#define MFNART_DRIVER_H

#include <mfnart.h>
#include "compat.h"
#include "problems/problems.h"

typedef struct {
  const char *help;
  PetscReal   t;                                   /* the default of -t */
  PetscErrorCode (*create)(Problem *problem);      /* reads the problem's own options */
  PetscErrorCode (*set_coordinates)(DM grid);      /* for VTK output */
  PetscErrorCode (*energy)(Vec x, PetscReal *sum); /* a conserved quantity, or NULL */
} Example;

typedef struct {
  const Example *example;
  Problem        problem;
  PetscReal      t;
  MFN            mfn;
  PetscBool      is_ours; /* the type is one of mfnart's, so the MFNART getters apply */
  Vec            x;
  PetscLogDouble seconds; /* in MFNSolve(), set-up included */
} Run;

/* The whole program. Returns the exit status: 0, 1 for bad input, 2 if the solver did not converge. */
int ExampleMain(int argc, char **argv, const Example *example);

PetscErrorCode SummaryPrint(const Run *run);
PetscErrorCode OutputCheck(MPI_Comm comm);
PetscErrorCode OutputWrite(const Run *run);

#endif
