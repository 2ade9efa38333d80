/* Takes the solutions as the solver produces them: notes their norms, and hands them to the first rank's writer. */
#ifndef EXPMV_RESULTS_H
#define EXPMV_RESULTS_H

#include <petscvec.h>
#include "options.h"
#include "writer.h"

typedef struct {
  MPI_Comm       comm;
  const Options *options;
  FILE          *report; /* stderr when the solution itself goes to stdout */
  PetscReal     *norms;  /* in the order listed */
  Failure        failure;
  bool           writes; /* this rank has the writer */
  Writer         writer;
  VecScatter     gather;
  Vec            whole;
} Results;

/* All are collective. An output that cannot be written is refused by the first. */
PetscErrorCode ResultsOpen(MPI_Comm comm, const Options *options, Results *results);
PetscErrorCode ResultsPut(Results *results, PetscInt sorted_index, Vec x);

/* Completes the file, and reports the norms. */
PetscErrorCode ResultsCommit(Results *results);
PetscErrorCode ResultsDestroy(Results *results);

#endif
