/* Moves the live vectors from the caller's numbering to an operator's, and results back. */
#include "vector/passes.h"

typedef enum { TO_SOLVER, TO_CALLER } Direction;

static void PermuteRows(const Workspace *workspace, Direction direction, PetscScalar factor,
                        const PetscScalar *restrict source, PetscScalar *restrict target)
{
  for (PetscInt i = 0; i < workspace->n / BLOCK_COLUMNS; i++) {
    const PetscInt ours = i * BLOCK_COLUMNS, theirs = workspace->ordering[i] * BLOCK_COLUMNS;
    const PetscInt to = direction == TO_SOLVER ? ours : theirs, from = direction == TO_SOLVER ? theirs : ours;

    for (int j = 0; j < BLOCK_COLUMNS; j++) target[to + j] = factor * source[from + j];
  }
}

static PetscErrorCode Migrate(const Workspace *workspace, Direction direction, PetscScalar factor,
                              const PetscScalar *source, PetscScalar *target)
{
  const PetscSF sf = workspace->migration;

  PetscFunctionBegin;
  PetscCall(
      (direction == TO_SOLVER ? PetscSFBcastBegin : PetscSFReduceBegin)(sf, MPIU_SCALAR, source, target, MPI_REPLACE));
  PetscCall(
      (direction == TO_SOLVER ? PetscSFBcastEnd : PetscSFReduceEnd)(sf, MPIU_SCALAR, source, target, MPI_REPLACE));
  for (PetscInt i = 0; i < workspace->n && factor != 1; i++) target[i] *= factor;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* to = factor from, in the other numbering. */
static PetscErrorCode Permute(const Workspace *workspace, Direction direction, PetscScalar factor, Vec from, Vec to)
{
  const PetscInt    *ordering = workspace->ordering;
  const PetscScalar *source;
  PetscScalar       *target;

  PetscFunctionBegin;
  PetscCall(VecGetArrayRead(from, &source));
  PetscCall(VecGetArrayWrite(to, &target));
  if (workspace->migration) PetscCall(Migrate(workspace, direction, factor, source, target));
  else if (!ordering)
    for (PetscInt i = 0; i < workspace->n; i++) target[i] = factor * source[i];
  else if (workspace->columns > 1) PermuteRows(workspace, direction, factor, source, target);
  else if (direction == TO_SOLVER)
    for (PetscInt i = 0; i < workspace->n; i++) target[i] = factor * source[ordering[i]];
  else
    for (PetscInt i = 0; i < workspace->n; i++) target[ordering[i]] = factor * source[i];
  PetscCall(VecRestoreArrayWrite(to, &target));
  PetscCall(VecRestoreArrayRead(from, &source));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode PermuteInPlace(const Workspace *workspace, Direction direction, Vector *vector, Vector *spare)
{
  PetscFunctionBegin;
  if (!vector->live || vector->read_only || vector == spare) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(VecCopy(vector->vec, spare->vec));
  PetscCall(Permute(workspace, direction, 1, spare->vec, vector->vec));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode PermuteLiveVectors(Workspace *workspace, Direction direction)
{
  const PetscReal start = CostsNow(&workspace->costs);
  Vector         *spare;

  PetscFunctionBegin;
  PetscCall(WorkspaceTake(workspace, &spare));
  PetscCall(PermuteInPlace(workspace, direction, &workspace->lent, spare));
  for (PetscInt i = 0; i < workspace->owned.count; i++)
    PetscCall(PermuteInPlace(workspace, direction, workspace->owned.items[i], spare));
  for (PetscInt i = 0; i < workspace->borrowed.count; i++)
    PetscCall(PermuteInPlace(workspace, direction, workspace->borrowed.items[i], spare));
  VectorRelease(&spare);
  for (PetscInt i = 0; i < workspace->borrowed.count; i++) {
    Vector *input = workspace->borrowed.items[i];

    if (!input->live || !input->read_only || input->copy) continue;
    PetscCall(WorkspaceTake(workspace, &input->copy));
    PetscCall(Permute(workspace, direction, 1, input->vec, input->copy->vec));
    input->vec = input->copy->vec;
  }
  CostsExclude(&workspace->costs, start);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode WorkspaceRenumber(Workspace *workspace, const PetscInt ordering[], PetscSF migration)
{
  PetscFunctionBegin;
  workspace->ordering   = ordering;
  workspace->migration  = migration;
  workspace->renumbered = PETSC_TRUE;
  PetscCall(PermuteLiveVectors(workspace, TO_SOLVER));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode WorkspaceRestoreNumbering(Workspace *workspace)
{
  PetscFunctionBegin;
  if (workspace->renumbered) PetscCall(PermuteLiveVectors(workspace, TO_CALLER));
  workspace->renumbered = PETSC_FALSE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode WorkspaceExport(Workspace *workspace, Combination sum, Vec x)
{
  const PetscBool in_place = (PetscBool)(sum.V[0]->vec == x);
  Vector          target, *formed;

  PetscFunctionBegin;
  target.vec = x;
  if (!workspace->renumbered) {
    if (sum.count > 1 || sum.c[0] != 1 || !in_place)
      PetscCall(VectorsCombine(workspace, sum.count, sum.c, sum.V, &target, NULL));
  } else if (sum.count == 1 && !in_place) PetscCall(Permute(workspace, TO_CALLER, sum.c[0], sum.V[0]->vec, x));
  else {
    PetscCall(WorkspaceTake(workspace, &formed));
    PetscCall(VectorsCombine(workspace, sum.count, sum.c, sum.V, formed, NULL));
    PetscCall(Permute(workspace, TO_CALLER, 1, formed->vec, x));
    VectorRelease(&formed);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}
