/*
  A Function says what x = f(A) b means for one type of SLEPc's FN, by posing it as a Problem.

  To add one, write a file that defines its Function, and name it in FUNCTIONS.
*/
#ifndef MFNART_FUNCTION_H
#define MFNART_FUNCTION_H

#include <slepcfn.h>
#include "function/problem.h"

#define FUNCTIONS(FUNCTION)                                                                                            \
  FUNCTION(Exponential)                                                                                                \
  FUNCTION(Phi)                                                                                                        \
  FUNCTION(General)

typedef struct {
  FNType type; /* NULL for any, which comes last */
  /* Completes a problem whose t and beta are the FN's scales, and whose vectors are all NULL. Not collective. */
  PetscErrorCode (*pose)(FN fn, Vec b, Problem *problem);
} Function;

#define DECLARE_FUNCTION(function) extern const Function function;
FUNCTIONS(DECLARE_FUNCTION)

/* Sets the problem's scales and vectors. */
PetscErrorCode FunctionPose(FN fn, Vec b, Problem *problem);

#endif
