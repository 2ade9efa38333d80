/* Any other function is posed as itself, of the matrix B = t M^-1 A. */
#include "function/function.h"

static PetscErrorCode Pose(FN fn, Vec b, Problem *problem)
{
  problem->b[0]     = b;
  problem->function = fn;
  return PETSC_SUCCESS;
}

const Function General = {NULL, Pose};
