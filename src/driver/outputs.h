/* Hands solutions to the caller, in its numbering and its units. All functions are collective. */
#ifndef MFNART_OUTPUTS_H
#define MFNART_OUTPUTS_H

#include "driver/unit.h"
#include "function/problem.h"
#include "method/method.h"

/* Where outputs go, and how. No result vector of the problem may be one of its inputs. */
typedef struct {
  const Problem *problem;
  Workspace     *workspace;
  Vec            units; /* of the balanced unknowns, or NULL */
  PetscBool      normalize;
  PetscReal     *log_norm; /* is set for each output, before the caller sees it */
} Delivery;

/* Lists the problem's times as fractions of t, with none delivered. */
PetscErrorCode OutputsBegin(const Problem *problem, Outputs *outputs);
PetscErrorCode OutputsDestroy(Outputs *outputs);

/* Delivers the outputs that a complete cycle of the method passes on its way. */
PetscErrorCode OutputsDeliverPassed(const Delivery *delivery, Method method, const Cycle *cycle, Unit unit,
                                    Progress *progress);

/* Delivers y, the logarithm of whose norm to the caller is given, as every output up to the time end. */
PetscErrorCode OutputsDeliverState(const Delivery *delivery, PetscReal end, Unit unit, PetscReal log_norm,
                                   Progress *progress);

#endif
