#include "function/function.h"

#define LIST_FUNCTION(function) &(function),
static const Function *const KNOWN[] = {FUNCTIONS(LIST_FUNCTION)};

PetscErrorCode FunctionPose(FN fn, Vec b, Problem *problem)
{
  const Function *const *function = KNOWN;
  PetscBool              found;

  PetscFunctionBegin;
  PetscCall(FNGetScale(fn, &problem->t, &problem->beta));
  for (; (*function)->type; function++) {
    PetscCall(PetscObjectTypeCompare((PetscObject)fn, (*function)->type, &found));
    if (found) break;
  }
  PetscCall((*function)->pose(fn, b, problem));
  PetscFunctionReturn(PETSC_SUCCESS);
}
