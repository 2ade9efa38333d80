/* Takes the solutions as the solver produces them: notes their norms, and hands them to the first rank's writer. */
#ifndef EXPMV_RESULTS_H
#define EXPMV_RESULTS_H

#include <petscvec.h>
#include "options.h"
#include "writer.h"

/* x or x', at all times and from all starts. */
typedef struct {
  const char *path;  /* NULL if it is not written */
  PetscReal  *norms; /* in the order of the file */
  Failure     failure;
  bool        writes; /* this rank has the writer */
  Writer      writer;
} Series;

typedef enum { SERIES_X, SERIES_VELOCITY, SERIES_COUNT } SeriesKind;

typedef struct {
  MPI_Comm       comm;
  const Options *options;
  FILE          *report; /* stderr when the solution itself goes to stdout */
  PetscInt       starts; /* the columns of b */
  Series         series[SERIES_COUNT];
  VecScatter     gather;
  Vec            whole;
} Results;

/* All are collective. An output that cannot be written is refused by the first. */
PetscErrorCode ResultsOpen(MPI_Comm comm, const Options *options, Results *results);
PetscErrorCode ResultsSetStarts(Results *results, PetscInt starts);

/* The starts come one after another. */
PetscErrorCode ResultsPut(Results *results, SeriesKind kind, PetscInt start, PetscInt sorted_index, Vec x);

/* Completes the files, and reports the norms. */
PetscErrorCode ResultsCommit(Results *results);
PetscErrorCode ResultsDestroy(Results *results);

#endif
