/* From the caller's vectors to the first y and the source terms. */
#ifndef MFNART_START_H
#define MFNART_START_H

#include "balance/balance.h"
#include "driver/unit.h"
#include "function/problem.h"
#include "method/progress.h"
#include "operator/equation.h"

/*
  Collective. Sets y, its norms and scale, its unit, and the equation's sources. After a failure y is NULL. given_size
  is
  ||b|| and what the sources could add to it, in the caller's units.
*/
PetscErrorCode StartFromProblem(const Problem *problem, const Balanced *balanced, Equation *equation,
                                Progress *progress, Unit *unit, PetscReal *given_size);

#endif
