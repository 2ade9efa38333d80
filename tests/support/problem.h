/* A problem for the solver, with a reference solution that is computed independently. */
#ifndef TESTS_PROBLEM_H
#define TESTS_PROBLEM_H

#include <petscmat.h>

enum { PROBLEM_MOST_VECTORS = 11 };

/* beta y(t), where M y' = A y + sum_{j=1..p} s^(j-1)/(j-1)! b[j] and y(0) = b[0]. It owns its matrices and vectors. */
typedef struct {
  char        label[160]; /* tells the problems of one case apart */
  Mat         A;          /* AIJ */
  Mat         M;          /* or NULL for I */
  Mat         form;       /* what the solver gets in place of A, or NULL */
  PetscInt    p;
  Vec         b[PROBLEM_MOST_VECTORS]; /* NULL for zero */
  PetscScalar t, beta;
  PetscReal   tol;
  PetscInt    ncv; /* or 0 for the default */
  PetscBool   transposed, in_place;
  PetscBool   by_phi;  /* solve through MFNARTSolvePhi() */
  const char *refusal; /* NULL if it must be solved; otherwise it must be declined, with this text in the message */

  /* Set by TestProblemComputeReference(). */
  Vec       exact;
  PetscReal size;   /* |beta| sum_j |t|^j/j! ||M^-1 b[j]||, with no M^-1 for j = 0: errors are relative to it */
  PetscReal growth; /* max ||exp(s t M^-1 A)||, by which the promise is multiplied */
  PetscReal norm;   /* ||t M^-1 A||_1 */
  PetscReal noise;  /* the relative rounding error of exact */
} TestProblem;

/* exp(tA) b at tolerance 1e-8, with b_j = sin(j^2) + offset. Takes over A. */
PetscErrorCode TestProblemCreate(Mat A, PetscScalar t, PetscReal offset, TestProblem *problem);
PetscErrorCode TestProblemDestroy(TestProblem *problem);

/* Adds rough b[1..p], with |t|^j/j! b[j] as large as b[0]. */
PetscErrorCode TestProblemAddSources(TestProblem *problem, PetscInt p);

/* Computes the reference. Call it again after a change to the problem. */
PetscErrorCode TestProblemComputeReference(TestProblem *problem);

/* exact = beta y(time) */
PetscErrorCode TestProblemEvaluate(const TestProblem *problem, PetscScalar time, Vec exact);

/* ||x - exact|| / size */
PetscErrorCode TestProblemGetError(const TestProblem *problem, Vec x, Vec exact, PetscReal *error);

#endif
