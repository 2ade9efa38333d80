/* A problem with many output times, of which the last is the problem's t. */
#ifndef TESTS_OUTPUT_TIMES_H
#define TESTS_OUTPUT_TIMES_H

#include "check.h"

typedef struct {
  TestProblem  problem; /* first, so that a CheckFn can get at the rest */
  PetscInt     count;
  PetscScalar *times;
  Vec         *exact;
} OutputTimes;

/* Sets times[i] = fractions[i] t and computes the references. The problem must be set. */
PetscErrorCode OutputTimesComputeReference(OutputTimes *timed, PetscInt count, const PetscReal fractions[]);
PetscErrorCode OutputTimesDestroy(OutputTimes *timed);

/* Solves with this MFN, into vectors or through a callback, and checks every output. */
PetscErrorCode OutputTimesCheckSolve(const OutputTimes *timed, MFN mfn, PetscBool by_callback);

/* A CheckFn for the problem in an OutputTimes: both ways in turn, with one new MFN. */
PetscErrorCode OutputTimesCheckNewSolver(TestProblem *problem);

#endif
