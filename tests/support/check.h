/* Solves a problem, and checks the result against the promised error bound. */
#ifndef TESTS_CHECK_H
#define TESTS_CHECK_H

#include <mfnart.h>
#include "problem.h"
#include "samples.h"
#include "suite.h"

/* Lists of solvers as option strings, each ending in NULL. */
extern const char *const SOLVERS_POLYNOMIAL[]; /* every type on every basis, packed or not */
extern const char *const SOLVERS_BRIEF[];      /* each type, basis and packing at least once */
extern const char *const SOLVERS_SAI[];        /* every type with shift-and-invert */
extern const char *const SOLVERS_SAI_BRIEF[];  /* one that restarts in time and one that does not: a refusal is slow */

/* Causes of a refusal, as its message names them. */
#define REFUSAL_NONE         NULL
#define REFUSAL_ROUNDING     "ounding" /* the word begins some messages */
#define REFUSAL_OVERFLOW     "solution overflows"
#define REFUSAL_NAN          "NaN"
#define REFUSAL_LINEAR_SOLVE "linear solve"
#define REFUSAL_UNSUITED     "does not suit"

typedef PetscErrorCode CheckFn(TestProblem *problem);

/*
  Calls check() with the options of each solver in the database. -only TEXT keeps those that hold the text, with + for a
  blank. -stride K keeps the first and every K-th, starting one further at each call.
*/
PetscErrorCode CheckForEach(const char *const solvers[], CheckFn *check, TestProblem *problem);

/* A quiet MFN for the problem, set from the options database. */
PetscErrorCode CheckCreateSolver(const TestProblem *problem, MFN *mfn);

/* Solves with this MFN, after setting its scale, and checks the result. */
PetscErrorCode CheckSolve(const TestProblem *problem, MFN mfn);

/* The same with an MFN of its own. */
PetscErrorCode CheckNewSolver(TestProblem *problem);

/* Computes the reference, and checks each of the solvers with a new MFN. */
PetscErrorCode CheckSolvers(const char *const solvers[], TestProblem *problem);

/* Checks that the last solve was declined for the expected cause, or else that x is close enough to exact. */
PetscErrorCode CheckResult(const TestProblem *problem, MFN mfn, Vec x, Vec exact);

#endif
