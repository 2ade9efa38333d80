/*
  Up to BLOCK_COLUMNS columns, each scaled to norm 1, are solved as one long vector. The error of that vector bounds the
  error of each column, so a column whose result is not much smaller than the others' has its own promise kept. The rest
  are left for another group, or for a solve of their own.
*/
#include "function/function.h"
#include "mfn/block.h"
#include "packed/packed.h"

enum {
  LEAST_COLUMNS = 4,  /* fewer are quicker one by one */
  LEAST_ROWS    = 100 /* a smaller matrix may get a dense exponential */
};

/* The tolerance of the long vector is this much tighter: 3 for its norm, the rest for results that differ in size. */
static const PetscReal MARGIN = 10;

/* Below this the margin would be lost in rounding. */
static const PetscReal LEAST_TOLERANCE = 1e-12;

/* Norms beyond this factor from 1 come near overflow or underflow, which a column's own solve reports. */
static const PetscReal SAFE_RANGE = 1e280;

typedef struct {
  PetscInt  count, columns[BLOCK_COLUMNS];
  PetscReal norms[BLOCK_COLUMNS]; /* of the inputs */
  Vec       b, x;                 /* row by row; columns beyond the count are zero */
} Group;

static PetscBool IsSafe(PetscReal norm)
{
  return (PetscBool)(norm < SAFE_RANGE && norm > 1 / SAFE_RANGE);
}

static PetscErrorCode Suits(const Block *block, PetscBool *suits)
{
  MFN             mfn      = block->mfn;
  const Settings *settings = &SolverOf(mfn)->settings;
  PetscInt        size;

  PetscFunctionBegin;
  PetscCall(MatGetSize(mfn->A, &size, NULL));
  *suits = (PetscBool)(block->columns >= LEAST_COLUMNS && size >= LEAST_ROWS && size < PETSC_MAX_INT / BLOCK_COLUMNS &&
                       mfn->tol >= LEAST_TOLERANCE && !settings->M && !settings->sai && !settings->normalize &&
                       settings->pack != MFNART_PACK_NEVER);
  if (*suits) PetscCall(PetscObjectTypeCompare((PetscObject)mfn->fn, FNEXP, suits));
  if (*suits) PetscCall(PackedSuitsBlocks(mfn->A, suits));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The norms of the columns of B. That of a column whose squares leave the range of doubles comes out unsafe. */
static PetscErrorCode MeasureInputs(const Block *block, PetscReal norms[])
{
  PetscFunctionBegin;
  for (PetscInt j = 0; j < block->columns; j++) {
    const PetscScalar *input = InputOf(block, j);

    norms[j] = 0;
    for (PetscInt i = 0; i < block->rows; i++) norms[j] += AbsSquared(input[i]);
  }
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, norms, (int)block->columns, MPIU_REAL, MPIU_SUM,
                             PetscObjectComm((PetscObject)block->mfn)));
  for (PetscInt j = 0; j < block->columns; j++) norms[j] = IsSafe(norms[j]) ? PetscSqrtReal(norms[j]) : 0;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static void ChooseColumns(const Block *block, const PetscReal norms[], Group *group)
{
  group->count = 0;
  for (PetscInt j = 0; j < block->columns && group->count < BLOCK_COLUMNS; j++) {
    if (block->solved[j] || norms[j] == 0) continue;
    group->columns[group->count] = j;
    group->norms[group->count++] = norms[j];
  }
}

static PetscErrorCode Interleave(const Block *block, const Group *group)
{
  const PetscScalar *inputs[BLOCK_COLUMNS];
  PetscReal          factors[BLOCK_COLUMNS];
  PetscScalar       *b;

  PetscFunctionBegin;
  for (PetscInt j = 0; j < BLOCK_COLUMNS; j++) {
    inputs[j]  = InputOf(block, group->columns[j < group->count ? j : 0]);
    factors[j] = j < group->count ? 1 / group->norms[j] : 0;
  }
  PetscCall(VecGetArrayWrite(group->b, &b));
  for (PetscInt i = 0; i < block->rows; i++)
    for (PetscInt j = 0; j < BLOCK_COLUMNS; j++) b[i * BLOCK_COLUMNS + j] = factors[j] * inputs[j][i];
  PetscCall(VecRestoreArrayWrite(group->b, &b));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SolveGroup(const Block *block, Group *group, PetscReal *beta)
{
  Solver *solver  = SolverOf(block->mfn);
  Problem problem = {.A = block->mfn->A, .block = PETSC_TRUE, .model = group->b, .count = 1};

  PetscFunctionBegin;
  PetscCall(SolverPrepare(block->mfn, &problem));
  PetscCall(FunctionPose(block->mfn->fn, group->b, &problem));
  problem.x = &group->x;
  solver->settings.tol /= MARGIN;
  *beta = PetscAbsScalar(problem.beta);
  PetscCall(DriverSolve(solver->driver, &problem));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The columns' bounds from that of the long vector, and their norms. */
static PetscErrorCode ShareBound(const Block *block, const Group *group, PetscReal beta, PetscReal bounds[],
                                 PetscReal norms[])
{
  const Solver      *solver                 = SolverOf(block->mfn);
  const PetscReal    least                  = WantsDigitsOfX(&solver->settings) ? 0 : beta;
  PetscReal          squares[BLOCK_COLUMNS] = {0}, total = 0;
  const PetscScalar *x;

  PetscFunctionBegin;
  PetscCall(VecGetArrayRead(group->x, &x));
  for (PetscInt i = 0; i < block->rows; i++)
    for (PetscInt j = 0; j < BLOCK_COLUMNS; j++) squares[j] += AbsSquared(x[i * BLOCK_COLUMNS + j]);
  PetscCall(VecRestoreArrayRead(group->x, &x));
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, squares, BLOCK_COLUMNS, MPIU_REAL, MPIU_SUM,
                             PetscObjectComm((PetscObject)block->mfn)));
  for (PetscInt j = 0; j < group->count; j++) {
    norms[j] = PetscSqrtReal(squares[j]);
    total    = hypot(total, PetscMax(norms[j], least));
  }
  for (PetscInt j = 0; j < group->count; j++) {
    bounds[j] = DriverGetStatus(solver->driver)->error_bound * total / PetscMax(norms[j], least);
    norms[j] *= group->norms[j];
    if (!IsSafe(squares[j]) || !IsSafe(norms[j])) bounds[j] = INFINITY;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Delivers the columns whose promise is kept, and counts them. */
static PetscErrorCode Deliver(Block *block, const Group *group, PetscReal beta, PetscInt *count)
{
  PetscReal          bounds[BLOCK_COLUMNS], norms[BLOCK_COLUMNS];
  PetscInt           kept[BLOCK_COLUMNS];
  PetscScalar       *results[BLOCK_COLUMNS];
  const PetscScalar *x;

  PetscFunctionBegin;
  PetscCall(ShareBound(block, group, beta, bounds, norms));
  for (PetscInt j = 0; j < group->count; j++) {
    const PetscInt column = group->columns[j];

    if (!(bounds[j] <= block->mfn->tol)) continue;
    block->solved[column]      = PETSC_TRUE;
    block->summary.error_bound = PetscMax(block->summary.error_bound, bounds[j]);
    if (column == block->columns - 1) block->summary.log_norm = PetscLogReal(norms[j]);
    results[*count]  = ResultOf(block, column);
    kept[(*count)++] = j;
  }
  PetscCall(VecGetArrayRead(group->x, &x));
  for (PetscInt i = 0; i < block->rows; i++)
    for (PetscInt k = 0; k < *count; k++) results[k][i] = group->norms[kept[k]] * x[i * BLOCK_COLUMNS + kept[k]];
  PetscCall(VecRestoreArrayRead(group->x, &x));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A failure or a warning may be due to one column or to the grouping, so it is left for the single solves to report. */
static PetscErrorCode SolveGroups(Block *block, PetscReal norms[], Group *group)
{
  PetscReal beta = 0;

  PetscFunctionBegin;
  PetscCall(MeasureInputs(block, norms));
  for (PetscInt delivered = 2; delivered > 1;) {
    ChooseColumns(block, norms, group);
    if (group->count < LEAST_COLUMNS) break;
    PetscCall(Interleave(block, group));
    PetscCall(SolveGroup(block, group, &beta));
    const Status *status = DriverGetStatus(SolverOf(block->mfn)->driver);

    block->summary.t = status->t;
    block->summary.cycles += status->cycles;
    block->summary.products += group->count * status->products;
    delivered = 0;
    if (!status->failure.message[0]) PetscCall(Deliver(block, group, beta, &delivered));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode BlockSolveTogether(Block *block)
{
  Group      group;
  PetscReal *norms;
  PetscBool  suits;

  PetscFunctionBegin;
  PetscCall(Suits(block, &suits));
  if (!suits) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscMalloc1(block->columns, &norms));
  PetscCall(
      VecCreateMPI(PetscObjectComm((PetscObject)block->mfn), block->rows * BLOCK_COLUMNS, PETSC_DETERMINE, &group.b));
  PetscCall(VecSetBlockSize(group.b, BLOCK_COLUMNS));
  PetscCall(VecDuplicate(group.b, &group.x));
  PetscCall(PetscFPTrapPush(PETSC_FP_TRAP_OFF));
  const PetscErrorCode error = SolveGroups(block, norms, &group);

  PetscCall(PetscFPTrapPop());
  PetscCall(VecDestroy(&group.b));
  PetscCall(VecDestroy(&group.x));
  PetscCall(PetscFree(norms));
  PetscCall(error);
  PetscFunctionReturn(PETSC_SUCCESS);
}
