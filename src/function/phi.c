/* phi_p(tA) b is y(1) for y' = tA y + s^(p-1)/(p-1)! b, y(0) = 0. */
#include "function/function.h"

static PetscErrorCode Pose(FN fn, Vec b, Problem *problem)
{
  PetscFunctionBegin;
  PetscCall(FNPhiGetIndex(fn, &problem->p));
  PetscCheck(problem->p <= MOST_SOURCES, PetscObjectComm((PetscObject)b), PETSC_ERR_ARG_OUTOFRANGE,
             "The index of a phi function can be at most %d", MOST_SOURCES);
  problem->b[problem->p] = b;
  problem->phi_function  = PETSC_TRUE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

const Function Phi = {FNPHI, Pose};
