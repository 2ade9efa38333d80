/* One call of the solver for M u'' = A u + g. The mass matrix is that of the settings. */
#ifndef MFNART_SECOND_ORDER_PROBLEM_H
#define MFNART_SECOND_ORDER_PROBLEM_H

#include "function/problem.h"

/* The two halves of a second-order state, in the order of their derivatives. */
typedef enum { DISPLACEMENT, VELOCITY, HALVES } Half;

typedef struct {
  Problem common;          /* the matrix, the times, the model and the report; neither its b nor its x */
  Vec     start[HALVES];   /* either may be NULL for zero, */
  Vec     g;               /* as may this */
  Vec    *results[HALVES]; /* none of them is an input; the velocities may be NULL */
} SecondOrderProblem;

#endif
