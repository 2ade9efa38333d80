#include "mfn/in_place.h"

static PetscBool IsInput(const Problem *problem, Vec vec)
{
  for (PetscInt j = 0; j <= problem->p; j++)
    if (problem->b[j] == vec) return PETSC_TRUE;
  return PETSC_FALSE;
}

static PetscErrorCode TakeSpare(InPlace *in_place, Vec like, Vec *spare)
{
  PetscBool same = PETSC_FALSE, nested;
  VecType   type;

  PetscFunctionBegin;
  PetscCall(VecGetType(like, &type));
  PetscCall(PetscObjectTypeCompare((PetscObject)like, VECNEST, &nested)); /* two nests can be cut differently */
  if (in_place->spare && !nested) PetscCall(PetscObjectTypeCompare((PetscObject)in_place->spare, type, &same));
  *spare = same ? in_place->spare : NULL;
  if (same) in_place->spare = NULL;
  else PetscCall(VecDuplicate(like, spare));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode InPlaceBegin(InPlace *in_place, Problem *problem)
{
  PetscFunctionBegin;
  for (PetscInt i = 0; problem->x && i < problem->count; i++) {
    if (!IsInput(problem, problem->x[i])) continue;
    if (!in_place->callers) {
      PetscCall(PetscMalloc1(problem->count, &in_place->stand_ins));
      PetscCall(PetscArraycpy(in_place->stand_ins, problem->x, problem->count));
      in_place->callers = problem->x;
      problem->x        = in_place->stand_ins;
    }
    PetscCall(TakeSpare(in_place, in_place->callers[i], &in_place->stand_ins[i]));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode InPlaceEnd(InPlace *in_place, Problem *problem, PetscBool solved)
{
  PetscFunctionBegin;
  if (!in_place->callers) PetscFunctionReturn(PETSC_SUCCESS);
  problem->x        = in_place->callers;
  in_place->callers = NULL;
  for (PetscInt i = 0; i < problem->count; i++) {
    if (in_place->stand_ins[i] == problem->x[i]) continue;
    if (solved) PetscCall(VecCopy(in_place->stand_ins[i], problem->x[i]));
    PetscCall(VecDestroy(&in_place->spare));
    in_place->spare = in_place->stand_ins[i];
  }
  PetscCall(PetscFree(in_place->stand_ins));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode InPlaceReset(InPlace *in_place)
{
  return VecDestroy(&in_place->spare);
}
