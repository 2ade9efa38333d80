/* One call of the solver: y(t) for M y' = A y + sum_{j=1..p} s^(j-1)/(j-1)! b[j], y(0) = b[0], times beta. */
#ifndef MFNART_PROBLEM_H
#define MFNART_PROBLEM_H

#include <slepcfn.h>
#include "vector/workspace.h"

typedef struct {
  Mat         A;
  PetscBool   transpose;
  PetscScalar beta;
  PetscInt    p;
  Vec         b[MOST_SOURCES + 1]; /* any may be NULL */
  PetscBool   phi_function;        /* b[j] enters as it is, with neither t^j nor M^-1 */
  FN          function;            /* if not NULL, y(t) is instead this function of t M^-1 A, times b[0] */
  Vec         model;               /* any vector of the right kind */
  PetscBool   block;               /* each Vec holds BLOCK_COLUMNS vectors, row by row; see EquationIsBlock() */
  /* The outputs. */
  PetscScalar        t; /* the last time */
  PetscInt           count;
  const PetscScalar *times; /* may be NULL if t is the only one */
  Vec               *x;     /* NULL if the solutions go to deliver() */
  PetscErrorCode (*deliver)(void *context, PetscInt index, Vec x);
  PetscErrorCode (*report)(void *context); /* after each cycle */
  void *context;
} Problem;

#endif
