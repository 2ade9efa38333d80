/* exp(tA) b is y(t) for y' = A y, y(0) = b. */
#include "function/function.h"

static PetscErrorCode Pose(PETSC_UNUSED FN fn, Vec b, Problem *problem)
{
  problem->b[0] = b;
  return PETSC_SUCCESS;
}

const Function Exponential = {FNEXP, Pose};
