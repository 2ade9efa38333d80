/* From the caller's vectors to the first y and the source terms. */
#ifndef MFNART_START_H
#define MFNART_START_H

#include "function/problem.h"
#include "method/progress.h"
#include "operator/equation.h"

/* Collective. Sets y, its norm, unit and scale, and the equation's sources. After a failure y is NULL. */
PetscErrorCode StartFromProblem(const Problem *problem, Equation *equation, Progress *progress);

#endif
