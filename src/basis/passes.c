/* The passes over vectors that space.h declares. */
#include "basis/space.h"
#include "sys/events.h"
#include "projected/dense.h"

/* Makes room for the arguments of a pass over count vectors. */
static PetscErrorCode Widen(Space *space, PetscInt count)
{
  PetscFunctionBegin;
  if (count <= space->width) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscFree2(space->vecs, space->arrays));
  space->width = 2 * count + 16;
  PetscCall(PetscMalloc2(space->width, &space->vecs, space->width, &space->arrays));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Fetches the arrays of the first count of space->vecs; those from index `written` on are for writing. */
static PetscErrorCode BeginPass(Space *space, PetscInt count, PetscInt written, PetscReal *start)
{
  PetscFunctionBegin;
  PetscCall(PetscLogEventBegin(events.vectors, 0, 0, 0, 0));
  for (PetscInt j = 0; j < count && space->host; j++) {
    if (j < written) PetscCall(VecGetArrayRead(space->vecs[j], (const PetscScalar **)&space->arrays[j]));
    else PetscCall(VecGetArray(space->vecs[j], &space->arrays[j]));
  }
  *start = ClockWall(&space->clock);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode EndPass(Space *space, PetscInt count, PetscInt written, PetscReal start, PetscInt multiply_adds)
{
  PetscFunctionBegin;
  ClockCharge(&space->clock, WORK_PASS, (PetscReal)count, start);
  for (PetscInt j = 0; j < count && space->host; j++) {
    if (j < written) PetscCall(VecRestoreArrayRead(space->vecs[j], (const PetscScalar **)&space->arrays[j]));
    else PetscCall(VecRestoreArray(space->vecs[j], &space->arrays[j]));
  }
  if (space->host) PetscCall(PetscLogFlops(2.0 * (double)multiply_adds * (double)space->n));
  PetscCall(PetscLogEventEnd(events.vectors, 0, 0, 0, 0));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static const PetscScalar *const *Inputs(const Space *space)
{
  return (const PetscScalar *const *)space->arrays;
}

static PetscScalar TailDot(const Space *space, const Column *v, const Column *w)
{
  PetscScalar dot = 0;

  for (PetscInt i = 0; i < space->tail; i++) dot += PetscConj(v->tail[i]) * w->tail[i];
  return dot;
}

/* Only the kernels' dots are local; those of Vec are summed already. */
static PetscErrorCode SumDots(Space *space, PetscInt count, PetscScalar dots[])
{
  PetscFunctionBegin;
  if (space->host) PetscCall(SpaceSum(space, count * (PetscDefined(USE_COMPLEX) ? 2 : 1), (PetscReal *)dots));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SpaceDots(Space *space, PetscInt count, Column *const V[], const Column *w, PetscScalar dots[])
{
  PetscReal start;

  PetscFunctionBegin;
  PetscCall(Widen(space, count + 1));
  for (PetscInt j = 0; j < count; j++) space->vecs[j] = V[j]->vec;
  space->vecs[count] = w->vec;
  PetscCall(BeginPass(space, count + 1, count + 1, &start));
  if (space->host) space->kernels->dots(space->n, count, Inputs(space), space->arrays[count], dots);
  else PetscCall(VecMDot(w->vec, count, space->vecs, dots));
  PetscCall(EndPass(space, count + 1, count + 1, start, count));
  PetscCall(SumDots(space, count, dots));
  for (PetscInt j = 0; j < count; j++) dots[j] += TailDot(space, V[j], w);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SpaceWindow(Space *space, Column *u, Column *v, Column *w, PetscScalar dots[5])
{
  Column *const columns[3] = {u, v, w};
  PetscReal     start;

  PetscFunctionBegin;
  if (!space->host) {
    PetscCall(SpaceDots(space, 3, columns, w, dots));
    PetscCall(SpaceDots(space, 2, columns, v, dots + 3));
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  PetscCall(Widen(space, 3));
  for (PetscInt j = 0; j < 3; j++) space->vecs[j] = columns[j]->vec;
  PetscCall(BeginPass(space, 3, 3, &start));
  space->kernels->window(space->n, space->arrays[0], space->arrays[1], space->arrays[2], dots);
  PetscCall(EndPass(space, 3, 3, start, 5));
  PetscCall(SumDots(space, 5, dots));
  for (PetscInt j = 0; j < 5; j++) dots[j] += TailDot(space, columns[j % 3], j < 3 ? w : v);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscBool IsFirstRank(const Space *space)
{
  PetscMPIInt rank = 0;

  (void)MPI_Comm_rank(space->comm, &rank);
  return (PetscBool)(rank == 0);
}

/* y = sum_j c[j] space->vecs[j] */
static PetscErrorCode CombineVecs(Space *space, PetscInt count, const PetscScalar c[], Vec y, PetscReal *square)
{
  PetscReal start, local = 0;

  PetscFunctionBegin;
  space->vecs[count] = y;
  PetscCall(BeginPass(space, count + 1, count, &start));
  if (space->host) local = space->kernels->combine(space->n, count, c, Inputs(space), space->arrays[count]);
  else {
    if (y != space->vecs[0]) PetscCall(VecCopy(space->vecs[0], y));
    PetscCall(VecScale(y, c[0]));
    if (count > 1) PetscCall(VecMAXPY(y, count - 1, c + 1, space->vecs + 1));
    if (square) PetscCall(VecNorm(y, NORM_2, &local));
    local = IsFirstRank(space) ? local * local : 0;
  }
  PetscCall(EndPass(space, count + 1, count, start, count + 1));
  if (square) *square = local;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SpaceCombine(Space *space, PetscInt count, const PetscScalar c[], Column *const V[], Column *y,
                            PetscReal *square)
{
  PetscFunctionBegin;
  PetscCall(Widen(space, count + 1));
  for (PetscInt j = 0; j < count; j++) space->vecs[j] = V[j]->vec;
  PetscCall(CombineVecs(space, count, c, y->vec, square));
  for (PetscInt i = 0; i < space->tail; i++) {
    PetscScalar sum = 0;

    for (PetscInt j = 0; j < count; j++) sum += c[j] * V[j]->tail[i];
    y->tail[i] = sum;
  }
  if (square) *square += SpaceTailShare(space, y->tail);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SpaceAddVecs(Space *space, PetscScalar keep, PetscInt count, const PetscScalar c[], const Vec V[], Vec y)
{
  PetscScalar weights[MOST_SOURCES + 1] = {keep};

  PetscFunctionBegin;
  PetscCall(Widen(space, count + 2));
  space->vecs[0] = y;
  for (PetscInt j = 0; j < count; j++) {
    space->vecs[j + 1] = V[j];
    weights[j + 1]     = c[j];
  }
  PetscCall(CombineVecs(space, count + 1, weights, y, NULL));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SpaceAccumulate(Space *space, PetscInt count, Column *const V[], PetscInt sum_count,
                               const PetscScalar c[], PetscInt ld, Column *const sums[])
{
  PetscReal start;

  PetscFunctionBegin;
  PetscCall(Widen(space, count + sum_count));
  for (PetscInt j = 0; j < count; j++) space->vecs[j] = V[j]->vec;
  for (PetscInt i = 0; i < sum_count; i++) space->vecs[count + i] = sums[i]->vec;
  PetscCall(BeginPass(space, count + sum_count, count, &start));
  if (space->host) space->kernels->accumulate(space->n, count, Inputs(space), sum_count, c, ld, space->arrays + count);
  else
    for (PetscInt i = 0; i < sum_count; i++)
      PetscCall(VecMAXPY(sums[i]->vec, count, c + (size_t)i * (size_t)ld, space->vecs));
  PetscCall(EndPass(space, count + sum_count, count, start, count * sum_count));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscReal SpaceTailShare(const Space *space, const PetscScalar tail[])
{
  PetscReal square = 0;

  if (!space->tail || !IsFirstRank(space)) return 0;
  for (PetscInt i = 0; i < space->tail; i++) square += AbsSquared(tail[i]);
  return square;
}

PetscErrorCode SpaceSum(Space *space, PetscInt count, PetscReal values[])
{
  PetscFunctionBegin;
  if (space->clock.reduction == 0) PetscFunctionReturn(PETSC_SUCCESS); /* one rank */
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, values, (PetscMPIInt)count, MPIU_REAL, MPIU_SUM, space->comm));
  space->clock.counted += space->clock.reduction;
  PetscFunctionReturn(PETSC_SUCCESS);
}
