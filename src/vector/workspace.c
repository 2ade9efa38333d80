/* Where the solver's vectors come from. */
#include <sys/mman.h>
#include "vector/workspace.h"

enum { CACHE_LINE = 64, HUGE_PAGE = 2 << 20 };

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
  PetscBool same = PETSC_FALSE;

  PetscFunctionBegin;
  if (workspace->allocated) PetscCall(SameType(model, workspace->pool[0]->vec, &same));
  if (workspace->allocated && !same) PetscCall(WorkspaceReset(workspace));
  PetscCall(PetscObjectGetComm((PetscObject)model, &workspace->comm));
  PetscCall(VecGetLocalSize(model, &workspace->n));
  PetscCall(IsOnHost(model, &workspace->host));
  if (lent) PetscCall(SameType(model, lent, &same));
  workspace->model        = model;
  workspace->source_count = 0;
  workspace->lent.vec     = same ? lent : NULL;
  workspace->lent.taken   = PETSC_FALSE;
  for (PetscInt i = 0; i < workspace->allocated; i++) workspace->pool[i]->taken = PETSC_FALSE;
  if (workspace->costs.model[WORK_PASS] == 0) {
    PetscInt    size;
    PetscMPIInt ranks;

    PetscCall(VecGetSize(model, &size));
    PetscCallMPI(MPI_Comm_size(workspace->comm, &ranks));
    CostsStart(&workspace->costs, (PetscReal)size / ranks, ranks);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode WorkspaceReset(Workspace *workspace)
{
  PetscFunctionBegin;
  for (PetscInt i = 0; i < workspace->allocated; i++) {
    PetscCall(VecDestroy(&workspace->pool[i]->vec));
    PetscCall(PetscFree(workspace->pool[i]->storage));
    PetscCall(PetscFree(workspace->pool[i]));
  }
  PetscCall(PetscFree(workspace->pool));
  PetscCall(PetscFree2(workspace->vecs, workspace->arrays));
  workspace->allocated = workspace->capacity = workspace->width = 0;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static char *AlignUp(char *address, size_t alignment)
{
  return address + (alignment - (uintptr_t)address % alignment) % alignment;
}

/* Touching a new vector can cost as much as ten products, and huge pages cut that by a third. */
static void AdviseHugePages(char *start, size_t bytes)
{
#if defined(MADV_HUGEPAGE)
  char        *first   = AlignUp(start, HUGE_PAGE);
  const size_t skipped = (size_t)(first - start);

  if (bytes >= skipped + HUGE_PAGE) (void)madvise(first, (bytes - skipped) / HUGE_PAGE * HUGE_PAGE, MADV_HUGEPAGE);
#else
  (void)start, (void)bytes;
#endif
}

/* As VecDuplicate(), but aligned to a cache line for the kernels. */
static PetscErrorCode CreateHostVec(const Workspace *workspace, Vector *column)
{
  const size_t bytes = (size_t)workspace->n * sizeof(PetscScalar);
  PetscInt     size, block;
  PetscBool    sequential;
  PetscScalar *array;

  PetscFunctionBegin;
  PetscCall(PetscMalloc(bytes + CACHE_LINE, &column->storage));
  array = (PetscScalar *)AlignUp((char *)column->storage, CACHE_LINE);
  AdviseHugePages((char *)array, bytes);
  PetscCall(PetscArrayzero(array, workspace->n));
  PetscCall(VecGetSize(workspace->model, &size));
  PetscCall(VecGetBlockSize(workspace->model, &block));
  PetscCall(PetscObjectTypeCompare((PetscObject)workspace->model, VECSEQ, &sequential));
  if (sequential) PetscCall(VecCreateSeqWithArray(workspace->comm, block, size, array, &column->vec));
  else PetscCall(VecCreateMPIWithArray(workspace->comm, block, workspace->n, size, array, &column->vec));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode AddVector(Workspace *workspace, Vector **column)
{
  const PetscReal start = CostsNow(&workspace->costs);

  PetscFunctionBegin;
  if (workspace->allocated == workspace->capacity) {
    Vector **grown;

    workspace->capacity = 2 * workspace->capacity + 8;
    PetscCall(PetscMalloc1(workspace->capacity, &grown));
    for (PetscInt i = 0; i < workspace->allocated; i++) grown[i] = workspace->pool[i];
    PetscCall(PetscFree(workspace->pool));
    workspace->pool = grown;
  }
  PetscCall(PetscNew(column));
  if (workspace->host) PetscCall(CreateHostVec(workspace, *column));
  else PetscCall(VecDuplicate(workspace->model, &(*column)->vec));
  workspace->pool[workspace->allocated++] = *column;
  CostsCharge(&workspace->costs, WORK_TOUCH, 1, start);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode WorkspaceTake(Workspace *workspace, Vector **column)
{
  PetscFunctionBegin;
  *column = workspace->lent.vec && !workspace->lent.taken ? &workspace->lent : NULL;
  for (PetscInt i = 0; i < workspace->allocated && !*column; i++)
    if (!workspace->pool[i]->taken) *column = workspace->pool[i];
  if (!*column) PetscCall(AddVector(workspace, column));
  (*column)->taken = PETSC_TRUE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

void VectorRelease(Vector **column)
{
  if (*column) (*column)->taken = PETSC_FALSE;
  *column = NULL;
}

PetscInt WorkspaceCountFree(const Workspace *workspace)
{
  PetscInt count = workspace->lent.vec && !workspace->lent.taken;

  for (PetscInt i = 0; i < workspace->allocated; i++) count += !workspace->pool[i]->taken;
  return count;
}
