#include "function/function.h"

#define LIST_FUNCTION(function) &(function),
static const Function *const KNOWN[] = {FUNCTIONS(LIST_FUNCTION) NULL};

PetscErrorCode FunctionPose(FN fn, Vec b, Problem *problem, PetscBool *known)
{
  PetscFunctionBegin;
  *known = PETSC_FALSE;
  PetscCall(FNGetScale(fn, &problem->t, &problem->beta));
  for (const Function *const *function = KNOWN; *function && !*known; function++) {
    PetscCall(PetscObjectTypeCompare((PetscObject)fn, (*function)->type, known));
    if (*known) PetscCall((*function)->pose(fn, b, problem));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}
