/* Hands a known problem to the library, as a user would, and judges what comes back. */
#ifndef TESTS_VERDICT_H
#define TESTS_VERDICT_H

#include <mfnart.h>
#include "known.h"

/* The problem on PETSC_COMM_WORLD. M and g may be NULL, and so is the shell unless the problem asks for one. */
typedef struct {
  const Known *known;
  Mat          A, shell, M;
  Vec          b, g, x;
} Posed;

typedef enum {
  VERDICT_RIGHT,       /* within 10 tol of ||x||, and each part within 100 tol of its own norm */
  VERDICT_WARNED,      /* within 10 tol of ||x||, ||b|| or ||t g||, with a warning */
  VERDICT_DECLINED,    /* not converged */
  VERDICT_WRONG,       /* converged, and neither right nor warned; or a PETSc error */
  VERDICT_WRONG_BOUND, /* the error is over 10 times the reported bound */
  VERDICT_WRONG_PART,  /* right as a whole, but a part lacks its digits */
  VERDICTS
} Verdict;

extern const char *const VERDICT_NAMES[VERDICTS];

typedef struct {
  Verdict   verdict;
  double    error, part_error; /* relative to the norm of x, and of the worst part */
  PetscReal bound;
  PetscInt  products, solves;
  double    seconds; /* of rank 0's processor */
  char      message[512];
} Trial;

PetscErrorCode PosedCreate(const Known *known, Posed *posed);
PetscErrorCode PosedDestroy(Posed *posed);

/* A quiet solver of type art with the problem's matrices and tolerance, which then reads the options. */
PetscErrorCode PosedCreateSolver(const Posed *posed, MFN *mfn);

/* Solves, and judges x. */
PetscErrorCode PosedSolve(const Posed *posed, MFN mfn, Trial *trial);

/* The last x in the known problem's numbering, on every rank. */
PetscErrorCode PosedGetSolution(const Posed *posed, Exact x[]);

/* One line about a trial, valid until the next call. */
const char *TrialDescribe(const Known *known, const Trial *trial);

#endif
