/* Hands solutions to the caller, in its numbering and its units. All functions are collective. */
#ifndef MFNART_OUTPUTS_H
#define MFNART_OUTPUTS_H

#include "function/problem.h"
#include "method/method.h"

/* Lists the problem's times as fractions of t, with none delivered. */
PetscErrorCode OutputsBegin(const Problem *problem, Outputs *outputs);
PetscErrorCode OutputsDestroy(Outputs *outputs);

/* The problem's result vector if it can serve as work space, or NULL. */
Vec OutputsSpareVector(const Problem *problem);

/* Delivers the outputs that a complete cycle of the method passes on its way to the time end. */
PetscErrorCode OutputsDeliverPassed(const Problem *problem, Workspace *workspace, Method method, PetscReal end,
                                    Progress *progress);

/* Delivers y as every output up to the time end. */
PetscErrorCode OutputsDeliverState(const Problem *problem, Workspace *workspace, PetscReal end, Progress *progress);

#endif
