/* Where the solver's vectors come from. */
#include "vector/workspace.h"
#include "kernels/stream.h"

static PetscErrorCode IsOnHost(Vec vec, PetscBool *host)
{
  PetscFunctionBegin;
  PetscCall(PetscObjectTypeCompareAny((PetscObject)vec, host, VECSEQ, VECMPI, ""));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SameType(Vec first, Vec second, PetscBool *same)
{
  VecType type;

  PetscFunctionBegin;
  PetscCall(VecGetType(first, &type));
  PetscCall(PetscObjectTypeCompare((PetscObject)second, type, same));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode WorkspaceBegin(Workspace *workspace, Vec model, Vec lent)
{
  PetscBool same = PETSC_TRUE;
  PetscInt  size;

  PetscFunctionBegin;
  PetscCall(VecGetSize(model, &size));
  if (workspace->owned.count) PetscCall(SameType(model, workspace->owned.items[0]->vec, &same));
  if (!same || size != workspace->size) PetscCall(WorkspaceReset(workspace));
  workspace->size = size;
  PetscCall(PetscObjectGetComm((PetscObject)model, &workspace->comm));
  PetscCall(VecGetLocalSize(model, &workspace->n));
  PetscCall(IsOnHost(model, &workspace->host));
  if (lent) PetscCall(SameType(model, lent, &same));
  workspace->model        = model;
  workspace->source_count = 0;
  workspace->renumbered   = PETSC_FALSE;
  workspace->lent.vec     = same ? lent : NULL;
  workspace->lent.live    = PETSC_FALSE;
  for (PetscInt i = 0; i < workspace->owned.count; i++) workspace->owned.items[i]->live = PETSC_FALSE;
  for (PetscInt i = 0; i < workspace->borrowed.count; i++) workspace->borrowed.items[i]->live = PETSC_FALSE;
  if (workspace->costs.model[WORK_PASS] == 0) {
    PetscMPIInt ranks;

    PetscCallMPI(MPI_Comm_size(workspace->comm, &ranks));
    CostsStart(&workspace->costs, (PetscReal)workspace->size / ranks, ranks);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode VectorListDestroy(VectorList *list)
{
  PetscFunctionBegin;
  for (PetscInt i = 0; i < list->count; i++) PetscCall(PetscFree(list->items[i]));
  PetscCall(PetscFree(list->items));
  *list = (VectorList){0};
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode VectorListAppend(VectorList *list, Vector **vector)
{
  PetscFunctionBegin;
  if (list->count == list->capacity) {
    Vector **grown;

    list->capacity = 2 * list->capacity + 8;
    PetscCall(PetscMalloc1(list->capacity, &grown));
    for (PetscInt i = 0; i < list->count; i++) grown[i] = list->items[i];
    PetscCall(PetscFree(list->items));
    list->items = grown;
  }
  PetscCall(PetscNew(vector));
  list->items[list->count++] = *vector;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static Vector *VectorListFindFree(const VectorList *list)
{
  for (PetscInt i = 0; i < list->count; i++)
    if (!list->items[i]->live) return list->items[i];
  return NULL;
}

PetscErrorCode WorkspaceReset(Workspace *workspace)
{
  PetscFunctionBegin;
  for (PetscInt i = 0; i < workspace->owned.count; i++) {
    PetscCall(VecDestroy(&workspace->owned.items[i]->vec));
    PetscCall(StreamFree(&workspace->owned.items[i]->storage));
  }
  PetscCall(VectorListDestroy(&workspace->owned));
  PetscCall(VectorListDestroy(&workspace->borrowed));
  PetscCall(PetscFree2(workspace->vecs, workspace->arrays));
  workspace->width = 0;
  workspace->costs = (Costs){.measuring = workspace->costs.measuring};
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* As VecDuplicate(), but aligned to a cache line for the kernels. */
static PetscErrorCode CreateHostVec(const Workspace *workspace, Vector *vector)
{
  const size_t bytes = (size_t)workspace->n * sizeof(PetscScalar);
  PetscInt     block;
  PetscBool    sequential;
  PetscScalar *array;

  PetscFunctionBegin;
  PetscCall(StreamAllocate(bytes, &vector->storage));
  array = vector->storage;
  PetscCall(PetscArrayzero(array, workspace->n));
  PetscCall(VecGetBlockSize(workspace->model, &block));
  PetscCall(PetscObjectTypeCompare((PetscObject)workspace->model, VECSEQ, &sequential));
  if (sequential) PetscCall(VecCreateSeqWithArray(workspace->comm, block, workspace->size, array, &vector->vec));
  else PetscCall(VecCreateMPIWithArray(workspace->comm, block, workspace->n, workspace->size, array, &vector->vec));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CreateVector(Workspace *workspace, Vector **vector)
{
  const PetscReal start = CostsNow(&workspace->costs);

  PetscFunctionBegin;
  PetscCall(VectorListAppend(&workspace->owned, vector));
  if (workspace->host) PetscCall(CreateHostVec(workspace, *vector));
  else PetscCall(VecDuplicate(workspace->model, &(*vector)->vec));
  CostsCharge(&workspace->costs, WORK_TOUCH, 1, start);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode WorkspaceTake(Workspace *workspace, Vector **vector)
{
  PetscFunctionBegin;
  *vector = workspace->lent.vec && !workspace->lent.live ? &workspace->lent : VectorListFindFree(&workspace->owned);
  if (!*vector) PetscCall(CreateVector(workspace, vector));
  (*vector)->live = PETSC_TRUE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode WorkspaceBorrow(Workspace *workspace, Vec vec, Borrowing use, Vector **vector)
{
  PetscFunctionBegin;
  *vector = VectorListFindFree(&workspace->borrowed);
  if (!*vector) PetscCall(VectorListAppend(&workspace->borrowed, vector));
  (*vector)->vec       = vec;
  (*vector)->live      = PETSC_TRUE;
  (*vector)->read_only = (PetscBool)(use == BORROW_INPUT);
  (*vector)->copy      = NULL;
  PetscFunctionReturn(PETSC_SUCCESS);
}

void VectorRelease(Vector **vector)
{
  if (!*vector) return;
  if ((*vector)->copy) (*vector)->copy->live = PETSC_FALSE;
  (*vector)->live = PETSC_FALSE;
  *vector         = NULL;
}

PetscInt WorkspaceCountFree(const Workspace *workspace)
{
  PetscInt count = workspace->lent.vec && !workspace->lent.live;

  for (PetscInt i = 0; i < workspace->owned.count; i++) count += !workspace->owned.items[i]->live;
  return count;
}
