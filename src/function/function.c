#include "function/function.h"

#define LIST_FUNCTION(function) &(function),
static const Function *const KNOWN[] = {FUNCTIONS(LIST_FUNCTION)};

PetscErrorCode FunctionPose(FN fn, Vec b, Problem *problem)
{
  PetscBool found = PETSC_FALSE;

  PetscFunctionBegin;
  PetscCall(FNGetScale(fn, &problem->t, &problem->beta));
  for (size_t i = 0; i < PETSC_STATIC_ARRAY_LENGTH(KNOWN) && !found; i++) {
    if (KNOWN[i]->type) PetscCall(PetscObjectTypeCompare((PetscObject)fn, KNOWN[i]->type, &found));
    if (found || !KNOWN[i]->type) PetscCall(KNOWN[i]->pose(fn, b, problem));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}
