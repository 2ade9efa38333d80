/* MFNARTSolveBlock(): the columns of a dense matrix, together where that works and otherwise one by one. */
#include "mfn/block.h"

static PetscErrorCode CheckMatrix(MFN mfn, Mat matrix, const char *name, PetscInt columns)
{
  MPI_Comm  comm = PetscObjectComm((PetscObject)mfn);
  PetscBool dense;
  PetscInt  size[2], rows[2];
  int       fits;

  PetscFunctionBegin;
  PetscCallMPI(MPI_Comm_compare(comm, PetscObjectComm((PetscObject)matrix), &fits));
  PetscCheck(fits == MPI_IDENT || fits == MPI_CONGRUENT, comm, PETSC_ERR_ARG_NOTSAMECOMM,
             "%s must be on the communicator of the MFN", name);
  PetscCall(PetscObjectBaseTypeCompareAny((PetscObject)matrix, &dense, MATSEQDENSE, MATMPIDENSE, ""));
  PetscCheck(dense, comm, PETSC_ERR_ARG_WRONG, "%s must be a dense matrix; make it with MatCreateDense()", name);
  PetscCall(MatSetUp(matrix));
  PetscCall(MatGetSize(matrix, &size[0], &size[1]));
  PetscCheck(columns < 0 || size[1] == columns, comm, PETSC_ERR_ARG_SIZ,
             "%s has %" PetscInt_FMT " columns, but B has %" PetscInt_FMT, name, size[1], columns);
  PetscCall(MatGetLocalSize(matrix, &rows[0], NULL));
  PetscCall(MatGetLocalSize(mfn->A, &rows[1], NULL));
  fits = rows[0] == rows[1];
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &fits, 1, MPI_INT, MPI_LAND, comm));
  PetscCheck(fits, comm, PETSC_ERR_ARG_SIZ, "%s must have as many rows as the operator, divided among the ranks alike",
             name);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Adds the driver's last solve to the summary. The first failure is the one to report, or else the first warning. */
static void Summarise(Block *block, PetscInt column)
{
  const Status *last    = DriverGetStatus(SolverOf(block->mfn)->driver);
  const Status  earlier = block->summary;
  Status       *summary = &block->summary;

  *summary = *last;
  if (column < block->columns - 1) summary->log_norm = earlier.log_norm;
  summary->cycles += earlier.cycles;
  summary->products += earlier.products;
  summary->solves += earlier.solves;
  summary->reached     = PetscMin(last->reached, earlier.reached);
  summary->error_bound = PetscMax(last->error_bound, earlier.error_bound);
  summary->failure     = earlier.failure;
  block->failed += last->failure.reason != MFN_CONVERGED_ITERATING;
  if (!last->failure.message[0] || earlier.failure.reason || (earlier.failure.message[0] && !last->failure.reason))
    return;
  summary->failure = (Failure){0};
  Fail(&summary->failure, last->failure.reason, "In column %" PetscInt_FMT ": %s", column, last->failure.message);
}

static PetscErrorCode SolveAlone(Block *block, PetscInt column)
{
  const PetscScalar *result;
  PetscScalar       *input;

  PetscFunctionBegin;
  PetscCall(VecGetArrayWrite(block->b, &input));
  PetscCall(PetscArraycpy(input, InputOf(block, column), block->rows));
  PetscCall(VecRestoreArrayWrite(block->b, &input));
  PetscCall(MFNSolve_ART(block->mfn, block->b, block->x));
  Summarise(block, column);
  if (block->mfn->reason < 0) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(VecGetArrayRead(block->x, &result));
  PetscCall(PetscArraycpy(ResultOf(block, column), result, block->rows));
  PetscCall(VecRestoreArrayRead(block->x, &result));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SolveColumns(Block *block)
{
  PetscFunctionBegin;
  PetscCall(BlockSolveTogether(block));
  for (PetscInt column = 0; column < block->columns; column++)
    if (!block->solved[column]) PetscCall(SolveAlone(block, column));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The single solves do not report, raise or hand over their failures, since the block has one outcome. */
static PetscErrorCode SolveQuietly(Block *block)
{
  MFN                      mfn    = block->mfn;
  Solver                  *solver = SolverOf(mfn);
  const PetscBool          quiet = solver->quiet, raises = mfn->errorifnotconverged;
  const Replacement *const replacement = solver->replacement;

  solver->quiet            = PETSC_TRUE;
  solver->replacement      = NULL;
  mfn->errorifnotconverged = mfn->transpose_solve = PETSC_FALSE;
  const PetscErrorCode error                      = SolveColumns(block);

  solver->quiet            = quiet;
  solver->replacement      = replacement;
  mfn->errorifnotconverged = raises;
  return error;
}

/* An error leaves nothing behind. */
static PetscErrorCode SolveOnArrays(Mat B, Mat X, Block *block)
{
  PetscFunctionBegin;
  PetscCall(MatGetLocalSize(B, &block->rows, NULL));
  PetscCall(MatDenseGetLDA(B, &block->B_ld));
  PetscCall(MatDenseGetLDA(X, &block->X_ld));
  PetscCall(MatCreateVecs(block->mfn->A, &block->b, &block->x));
  PetscCall(PetscCalloc1(block->columns, &block->solved));
  PetscCall(MatDenseGetArray(X, &block->X));
  if (B == X) block->B = block->X;
  else PetscCall(MatDenseGetArrayRead(B, &block->B));
  const PetscErrorCode error = SolveQuietly(block);

  if (B != X) PetscCall(MatDenseRestoreArrayRead(B, &block->B));
  PetscCall(MatDenseRestoreArray(X, &block->X));
  PetscCall(PetscFree(block->solved));
  PetscCall(VecDestroy(&block->b));
  PetscCall(VecDestroy(&block->x));
  PetscCall(error);
  PetscCall(MatAssemblyBegin(X, MAT_FINAL_ASSEMBLY));
  PetscCall(MatAssemblyEnd(X, MAT_FINAL_ASSEMBLY));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Conclude(const Block *block)
{
  MFN            mfn     = block->mfn;
  MPI_Comm       comm    = PetscObjectComm((PetscObject)mfn);
  const Failure *failure = &block->summary.failure;

  PetscFunctionBegin;
  DriverSetStatus(SolverOf(mfn)->driver, &block->summary);
  mfn->its    = block->summary.cycles;
  mfn->errest = block->summary.error_bound;
  mfn->reason = block->failed ? failure->reason : MFN_CONVERGED_TOL;
  PetscCheck(!block->failed || !mfn->errorifnotconverged, comm, PETSC_ERR_NOT_CONVERGED, "%s", failure->message);
  if (!failure->message[0] || SolverOf(mfn)->quiet) PetscFunctionReturn(PETSC_SUCCESS);
  if (block->failed)
    PetscCall(PetscFPrintf(comm, PETSC_STDERR,
                           "MFN %s did not converge for %" PetscInt_FMT " of %" PetscInt_FMT " columns. %s\n",
                           ((PetscObject)mfn)->type_name, block->failed, block->columns, failure->message));
  else
    PetscCall(
        PetscFPrintf(comm, PETSC_STDERR, "MFN %s warning: %s\n", ((PetscObject)mfn)->type_name, failure->message));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  MFNARTSolveBlock - Computes X = f(A) B, with the promise of `MFNSolve()` for each column.

  Collective

  Input Parameters:
+ mfn - the solver
- B   - a dense matrix whose rows are divided among the ranks as the operator's are; columns may be zero

  Output Parameter:
. X - a dense matrix of the same shape; it may be B

  Level: intermediate

  Notes:
  For the exponential of a matrix that can be packed, eight columns at a time share their products.

  A column that cannot be solved is left in X as it was, and the others are still solved. The reason is then negative,
  and `MFNARTGetMessage()` names the first such column.

  Afterwards the error bound is the largest of any column, and cycles, products and solves are totals. The logarithm of
  the norm is that of the last column.

.seealso: `MFNSolve()`, `MFNARTSolveTimes()`
@*/
PetscErrorCode MFNARTSolveBlock(MFN mfn, Mat B, Mat X)
{
  Block   block = {.mfn = mfn, .summary = {.reached = 1}};
  Solver *solver;

  PetscFunctionBegin;
  PetscCall(SolverGet(mfn, &solver));
  CheckObject(B, MAT_CLASSID, "B");
  CheckObject(X, MAT_CLASSID, "X");
  PetscCall(MFNSetUp(mfn));
  PetscCheck(X != mfn->A && X != solver->settings.M, PetscObjectComm((PetscObject)mfn), PETSC_ERR_ARG_IDN,
             "X must not be the operator or the mass matrix");
  PetscCall(CheckMatrix(mfn, B, "B", -1));
  PetscCall(MatGetSize(B, NULL, &block.columns));
  PetscCall(CheckMatrix(mfn, X, "X", block.columns));
  PetscCall(MFNViewFromOptions(mfn, NULL, "-mfn_view_pre"));
  PetscCall(PetscLogEventBegin(MFN_Solve, mfn, B, X, 0));
  PetscCall(SolveOnArrays(B, X, &block));
  PetscCall(PetscLogEventEnd(MFN_Solve, mfn, B, X, 0));
  PetscCall(Conclude(&block));
  PetscCall(MFNViewFromOptions(mfn, NULL, "-mfn_view"));
  PetscCall(MFNConvergedReasonViewFromOptions(mfn));
  PetscFunctionReturn(PETSC_SUCCESS);
}
