#include "vector/passes.h"
#include "sys/events.h"
#include "dense/dense.h"

/* Makes room for the arguments of a pass over count vectors. */
static PetscErrorCode Widen(Workspace *workspace, PetscInt count)
{
  PetscFunctionBegin;
  if (count <= workspace->width) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscFree2(workspace->vecs, workspace->arrays));
  workspace->width = 2 * count + 16;
  PetscCall(PetscMalloc2(workspace->width, &workspace->vecs, workspace->width, &workspace->arrays));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Fetches the arrays of the first count of workspace->vecs; those from index `written` on are for writing. */
static PetscErrorCode BeginPass(Workspace *workspace, PetscInt count, PetscInt written, PetscReal *start)
{
  PetscFunctionBegin;
  PetscCall(PetscLogEventBegin(events.vectors, 0, 0, 0, 0));
  for (PetscInt j = 0; j < count && workspace->host; j++) {
    if (j < written) PetscCall(VecGetArrayRead(workspace->vecs[j], (const PetscScalar **)&workspace->arrays[j]));
    else PetscCall(VecGetArray(workspace->vecs[j], &workspace->arrays[j]));
  }
  *start = CostsNow(&workspace->costs);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode EndPass(Workspace *workspace, PetscInt count, PetscInt written, PetscReal start,
                              PetscInt multiply_adds)
{
  PetscFunctionBegin;
  CostsCharge(&workspace->costs, WORK_PASS, (PetscReal)count, start);
  for (PetscInt j = 0; j < count && workspace->host; j++) {
    if (j < written) PetscCall(VecRestoreArrayRead(workspace->vecs[j], (const PetscScalar **)&workspace->arrays[j]));
    else PetscCall(VecRestoreArray(workspace->vecs[j], &workspace->arrays[j]));
  }
  if (workspace->host) PetscCall(PetscLogFlops(2.0 * (double)multiply_adds * (double)workspace->n));
  PetscCall(PetscLogEventEnd(events.vectors, 0, 0, 0, 0));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static const PetscScalar *const *Inputs(const Workspace *workspace)
{
  return (const PetscScalar *const *)workspace->arrays;
}

static PetscScalar SourceDot(const Workspace *workspace, const Vector *v, const Vector *w)
{
  PetscScalar dot = 0;

  for (PetscInt i = 0; i < workspace->source_count; i++) dot += PetscConj(v->sources[i]) * w->sources[i];
  return dot;
}

/* Only the kernels' dots are local; those of Vec are summed already. */
static PetscErrorCode SumDots(Workspace *workspace, PetscInt count, PetscScalar dots[])
{
  PetscFunctionBegin;
  if (workspace->host)
    PetscCall(WorkspaceSum(workspace, count * (PetscDefined(USE_COMPLEX) ? 2 : 1), (PetscReal *)dots));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode VectorsDot(Workspace *workspace, PetscInt count, Vector *const V[], const Vector *w, PetscScalar dots[])
{
  PetscReal start;

  PetscFunctionBegin;
  PetscCall(Widen(workspace, count + 1));
  for (PetscInt j = 0; j < count; j++) workspace->vecs[j] = V[j]->vec;
  workspace->vecs[count] = w->vec;
  PetscCall(BeginPass(workspace, count + 1, count + 1, &start));
  if (workspace->host) workspace->kernels->dots(workspace->n, count, Inputs(workspace), workspace->arrays[count], dots);
  else PetscCall(VecMDot(w->vec, count, workspace->vecs, dots));
  PetscCall(EndPass(workspace, count + 1, count + 1, start, count));
  PetscCall(SumDots(workspace, count, dots));
  for (PetscInt j = 0; j < count; j++) dots[j] += SourceDot(workspace, V[j], w);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode VectorsDotWindow(Workspace *workspace, Vector *u, Vector *v, Vector *w, PetscScalar dots[5])
{
  Vector *const vectors[3] = {u, v, w};
  PetscReal     start;

  PetscFunctionBegin;
  if (!workspace->host) {
    PetscCall(VectorsDot(workspace, 3, vectors, w, dots));
    PetscCall(VectorsDot(workspace, 2, vectors, v, dots + 3));
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  PetscCall(Widen(workspace, 3));
  for (PetscInt j = 0; j < 3; j++) workspace->vecs[j] = vectors[j]->vec;
  PetscCall(BeginPass(workspace, 3, 3, &start));
  workspace->kernels->window(workspace->n, workspace->arrays[0], workspace->arrays[1], workspace->arrays[2], dots);
  PetscCall(EndPass(workspace, 3, 3, start, 5));
  PetscCall(SumDots(workspace, 5, dots));
  for (PetscInt j = 0; j < 5; j++) dots[j] += SourceDot(workspace, vectors[j % 3], j < 3 ? w : v);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscBool IsFirstRank(const Workspace *workspace)
{
  PetscMPIInt rank = 0;

  (void)MPI_Comm_rank(workspace->comm, &rank);
  return (PetscBool)(rank == 0);
}

/* y = sum_j c[j] workspace->vecs[j] */
static PetscErrorCode CombineVecs(Workspace *workspace, PetscInt count, const PetscScalar c[], Vec y, PetscReal *square)
{
  PetscReal start, local = 0;

  PetscFunctionBegin;
  workspace->vecs[count] = y;
  PetscCall(BeginPass(workspace, count + 1, count, &start));
  if (workspace->host)
    local = workspace->kernels->combine(workspace->n, count, c, Inputs(workspace), workspace->arrays[count]);
  else {
    if (y != workspace->vecs[0]) PetscCall(VecCopy(workspace->vecs[0], y));
    PetscCall(VecScale(y, c[0]));
    if (count > 1) PetscCall(VecMAXPY(y, count - 1, c + 1, workspace->vecs + 1));
    if (square) PetscCall(VecNorm(y, NORM_2, &local));
    local = IsFirstRank(workspace) ? local * local : 0;
  }
  PetscCall(EndPass(workspace, count + 1, count, start, count + 1));
  if (square) *square = local;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode VectorsCombine(Workspace *workspace, PetscInt count, const PetscScalar c[], Vector *const V[], Vector *y,
                              PetscReal *square)
{
  PetscFunctionBegin;
  PetscCall(Widen(workspace, count + 1));
  for (PetscInt j = 0; j < count; j++) workspace->vecs[j] = V[j]->vec;
  PetscCall(CombineVecs(workspace, count, c, y->vec, square));
  for (PetscInt i = 0; i < workspace->source_count; i++) {
    PetscScalar sum = 0;

    for (PetscInt j = 0; j < count; j++) sum += c[j] * V[j]->sources[i];
    y->sources[i] = sum;
  }
  if (square) *square += WorkspaceSourceSquare(workspace, y->sources);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode VectorsAdd(Workspace *workspace, PetscScalar keep, PetscInt count, const PetscScalar c[],
                          Vector *const V[], Vec y)
{
  PetscScalar weights[MOST_SOURCES + 1] = {keep};

  PetscFunctionBegin;
  PetscCall(Widen(workspace, count + 2));
  workspace->vecs[0] = y;
  for (PetscInt j = 0; j < count; j++) {
    workspace->vecs[j + 1] = V[j]->vec;
    weights[j + 1]         = c[j];
  }
  PetscCall(CombineVecs(workspace, count + 1, weights, y, NULL));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode VectorsAccumulate(Workspace *workspace, PetscInt count, Vector *const V[], PetscInt sum_count,
                                 const PetscScalar c[], PetscInt ld, Vector *const sums[])
{
  PetscReal start;

  PetscFunctionBegin;
  PetscCall(Widen(workspace, count + sum_count));
  for (PetscInt j = 0; j < count; j++) workspace->vecs[j] = V[j]->vec;
  for (PetscInt i = 0; i < sum_count; i++) workspace->vecs[count + i] = sums[i]->vec;
  PetscCall(BeginPass(workspace, count + sum_count, count, &start));
  if (workspace->host)
    workspace->kernels->accumulate(workspace->n, count, Inputs(workspace), sum_count, c, ld, workspace->arrays + count);
  else
    for (PetscInt i = 0; i < sum_count; i++)
      PetscCall(VecMAXPY(sums[i]->vec, count, c + (size_t)i * (size_t)ld, workspace->vecs));
  PetscCall(EndPass(workspace, count + sum_count, count, start, count * sum_count));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode VectorWeightedNorm(Workspace *workspace, Vec weights, const Vector *v, PetscReal *norm)
{
  Vector   *product;
  PetscReal largest;

  PetscFunctionBegin;
  PetscCall(WorkspaceTake(workspace, &product));
  PetscCall(VecPointwiseMult(product->vec, weights, v->vec));
  /* Weights may be so small that the squares underflow. */
  PetscCall(VecNorm(product->vec, NORM_INFINITY, &largest));
  if (isnormal(largest)) PetscCall(VecScale(product->vec, 1 / largest));
  PetscCall(VecNorm(product->vec, NORM_2, norm));
  if (isnormal(largest)) *norm *= largest;
  VectorRelease(&product);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscReal WorkspaceSourceSquare(const Workspace *workspace, const PetscScalar sources[])
{
  PetscReal square = 0;

  if (!workspace->source_count || !IsFirstRank(workspace)) return 0;
  for (PetscInt i = 0; i < workspace->source_count; i++) square += AbsSquared(sources[i]);
  return square;
}

PetscErrorCode WorkspaceSum(Workspace *workspace, PetscInt count, PetscReal values[])
{
  PetscFunctionBegin;
  if (workspace->costs.reduction == 0) PetscFunctionReturn(PETSC_SUCCESS); /* one rank */
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, values, (PetscMPIInt)count, MPIU_REAL, MPIU_SUM, workspace->comm));
  workspace->costs.counted += workspace->costs.reduction;
  PetscFunctionReturn(PETSC_SUCCESS);
}
