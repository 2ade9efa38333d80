#include "solve.h"
#include <mfnart.h>
#include "terminal/progress.h"

enum { USUAL_NCV = 30, OTHER_VECTORS = 6 };

PetscErrorCode SolverCreate(MPI_Comm comm, const Options *options, Solver *solver)
{
  FN function;

  PetscFunctionBeginUser;
  *solver = (Solver){0};
  PetscCall(MFNCreate(comm, &solver->mfn));
  PetscCall(MFNGetFN(solver->mfn, &function));
  PetscCall(FNSetType(function, FNEXP));
  PetscCall(MFNARTInitializePackage());
  PetscCall(MFNSetType(solver->mfn, MFNART));
  PetscCall(MFNSetFromOptions(solver->mfn));
  PetscCall(PetscObjectTypeCompareAny((PetscObject)solver->mfn, &solver->is_mfnart, MFNRT, MFNART, MFNRES, MFNNH, ""));
  PetscCall(PetscObjectTypeCompare((PetscObject)function, FNEXP, &solver->is_exponential));
  const char *term = options->velocity ? "-velocity" : options->source ? "-source" : NULL;

  PetscCheck(solver->is_exponential || !term, comm, PETSC_ERR_USER_INPUT, "%s needs -fn_type exp", term);
  for (PetscInt k = 0; k < options->times.count; k++)
    PetscCheck(solver->is_exponential || options->times.sorted[k] != 0, comm, PETSC_ERR_USER_INPUT,
               "-t scales the matrix, and only -fn_type exp takes 0");
  PetscCheck(solver->is_mfnart || !(options->mass || term), comm, PETSC_ERR_USER_INPUT,
             "%s needs -mfn_type art, rt, res or nh", options->mass ? "-mass" : term);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SolverCountVectors(const Solver *solver, const Options *options, PetscInt *vectors)
{
  const PetscInt kept   = options->velocity ? (options->output_velocity ? 2 : 1) * options->times.count : 0;
  const PetscInt others = OTHER_VECTORS + kept;
  PetscInt       ncv;

  PetscFunctionBeginUser;
  PetscCall(MFNGetDimensions(solver->mfn, &ncv));
  *vectors = PetscMin(ncv > 0 ? ncv : USUAL_NCV, PETSC_MAX_INT - others) + others;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Receive(MFN mfn, PetscInt index, PetscScalar time, Vec x, void *context)
{
  const Solver *solver = context;
  PetscBool     normalize;
  PetscReal     log_norm;
  char          text[TIME_TEXT_BYTES];

  PetscFunctionBeginUser;
  PetscCall(MFNARTGetNormalize(mfn, &normalize));
  PetscCall(MFNARTGetLogNorm(mfn, &log_norm));
  if (normalize)
    PetscCall(PetscFPrintf(solver->results->comm, solver->results->report, "Log norm     %.15g at t = %s\n",
                           (double)log_norm, TimeText(time, text)));
  PetscCall(ResultsPut(solver->results, SERIES_X, solver->start, solver->first + index, x));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Of a solve by one of mfnart's types, which must have converged. */
static PetscErrorCode AddUpWork(Solver *solver)
{
  MFNConvergedReason reason;
  const char        *message;
  PetscInt           cycles, products, solves;
  PetscReal          bound;

  PetscFunctionBeginUser;
  PetscCall(MFNGetConvergedReason(solver->mfn, &reason));
  PetscCall(MFNARTGetMessage(solver->mfn, &message));
  PetscCheck(reason > 0, solver->results->comm, PETSC_ERR_NOT_CONVERGED, "the solver did not converge: %s", message);
  if (message[0]) PetscCall(PetscFPrintf(solver->results->comm, PETSC_STDERR, "expmv: warning: %s\n", message));
  PetscCall(MFNARTGetCycles(solver->mfn, &cycles));
  PetscCall(MFNARTGetProducts(solver->mfn, &products));
  PetscCall(MFNARTGetSolves(solver->mfn, &solves));
  PetscCall(MFNARTGetErrorBound(solver->mfn, &bound));
  solver->cycles += cycles;
  solver->products += products;
  solver->solves += solves;
  solver->error_bound = PetscMax(solver->error_bound, bound);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SolveSecondOrder(Solver *solver, const Problem *problem, Vec b, PetscInt count)
{
  const Options *options = solver->results->options;
  Vec           *x, *velocities = NULL;

  PetscFunctionBeginUser;
  PetscCall(VecDuplicateVecs(b, count, &x));
  if (options->output_velocity) PetscCall(VecDuplicateVecs(b, count, &velocities));
  PetscCall(MFNARTSolveSecondOrder(solver->mfn, b, problem->velocity, problem->g, count,
                                   options->times.sorted + solver->first, x, velocities));
  PetscCall(AddUpWork(solver));
  for (PetscInt k = 0; k < count; k++) {
    PetscCall(ResultsPut(solver->results, SERIES_X, solver->start, solver->first + k, x[k]));
    if (velocities)
      PetscCall(ResultsPut(solver->results, SERIES_VELOCITY, solver->start, solver->first + k, velocities[k]));
  }
  PetscCall(VecDestroyVecs(count, &x));
  if (velocities) PetscCall(VecDestroyVecs(count, &velocities));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SolveFirstOrder(Solver *solver, const Problem *problem, Vec b, PetscInt count)
{
  PetscFunctionBeginUser;
  PetscCall(MFNARTSolveTimesCallback(solver->mfn, problem->g ? 1 : 0, (Vec[]){b, problem->g}, count,
                                     solver->results->options->times.sorted + solver->first, Receive, solver));
  PetscCall(AddUpWork(solver));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SolveByRays(Solver *solver, const Problem *problem, Vec b)
{
  const Times *times = &solver->results->options->times;
  PetscInt     count;

  PetscFunctionBeginUser;
  for (solver->first = 0; solver->first < times->count; solver->first += count) {
    count = TimesOnRay(times, solver->first);
    PetscCall((problem->velocity ? SolveSecondOrder : SolveFirstOrder)(solver, problem, b, count));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SolveOneTime(Solver *solver, PetscScalar t, Vec b, Vec x)
{
  FN                 function;
  MFNConvergedReason reason;
  PetscInt           cycles;
  char               time[TIME_TEXT_BYTES];

  PetscFunctionBeginUser;
  PetscCall(MFNGetFN(solver->mfn, &function));
  PetscCall(FNSetScale(function, t, 1));
  PetscCall(MFNSolve(solver->mfn, b, x));
  if (solver->is_mfnart) PetscFunctionReturn(AddUpWork(solver));
  PetscCall(MFNGetConvergedReason(solver->mfn, &reason));
  PetscCheck(reason > 0, solver->results->comm, PETSC_ERR_NOT_CONVERGED,
             "the solver did not converge at t = %s (%s); raise -mfn_max_it or -mfn_ncv, or try -mfn_type art",
             TimeText(t, time), MFNConvergedReasons[reason]);
  PetscCall(MFNGetIterationNumber(solver->mfn, &cycles));
  solver->cycles += cycles;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* After an overflow SLEPc's krylov would go on, at a growing cost, to its last iteration. */
static PetscErrorCode StopAtNaN(MFN mfn, PETSC_UNUSED PetscInt cycle, PetscReal estimate, PETSC_UNUSED void *context)
{
  PetscFunctionBeginUser;
  PetscCheck(!PetscIsNanReal(estimate), PetscObjectComm((PetscObject)mfn), PETSC_ERR_FP,
             "the solver overflows; check the signs of A and t, take a shorter time, or try -mfn_type art");
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Each time starts from b, so that errors do not add up. SLEPc refuses t = 0 and b = 0. */
static PetscErrorCode SolveTimeByTime(Solver *solver, Vec b)
{
  const Times *times = &solver->results->options->times;
  PetscReal    largest;
  Vec          x;

  PetscFunctionBeginUser;
  PetscCall(VecNorm(b, NORM_INFINITY, &largest));
  PetscCall(VecDuplicate(b, &x));
  for (PetscInt k = 0; k < times->count; k++) {
    const PetscScalar t = times->sorted[k];

    if (t == 0 || largest == 0) PetscCall(VecCopy(b, x));
    else PetscCall(SolveOneTime(solver, t, b, x));
    PetscCall(ResultsPut(solver->results, SERIES_X, solver->start, k, x));
  }
  PetscCall(VecDestroy(&x));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A block solve has one time, no further terms, and no norm for each column. */
static PetscErrorCode SuitsBlock(const Solver *solver, const Problem *problem, PetscBool *suits)
{
  PetscBool normalize;

  PetscFunctionBeginUser;
  *suits = PETSC_FALSE;
  if (!solver->is_mfnart || problem->g || problem->velocity) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MFNARTGetNormalize(solver->mfn, &normalize));
  *suits = (PetscBool)(solver->results->starts > 1 && solver->results->options->times.count == 1 && !normalize);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SolveBlockInPlace(Solver *solver, Mat B)
{
  FN function;

  PetscFunctionBeginUser;
  PetscCall(MFNGetFN(solver->mfn, &function));
  PetscCall(FNSetScale(function, solver->results->options->times.sorted[0], 1));
  PetscCall(MFNARTSolveBlock(solver->mfn, B, B));
  PetscCall(AddUpWork(solver));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SolveColumns(Solver *solver, const Problem *problem)
{
  PetscBool as_block;
  Vec       column;

  PetscFunctionBeginUser;
  PetscCall(SuitsBlock(solver, problem, &as_block));
  if (as_block) PetscCall(SolveBlockInPlace(solver, problem->B));
  PetscCall(MatCreateVecs(problem->A, &column, NULL));
  for (solver->start = 0; solver->start < solver->results->starts; solver->start++) {
    PetscCall(MatGetColumnVector(problem->B, column, solver->start));
    if (as_block) PetscCall(ResultsPut(solver->results, SERIES_X, solver->start, 0, column));
    else if (solver->is_mfnart && solver->is_exponential) PetscCall(SolveByRays(solver, problem, column));
    else PetscCall(SolveTimeByTime(solver, column));
  }
  PetscCall(VecDestroy(&column));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Report(const Solver *solver, double seconds)
{
  MPI_Comm comm   = solver->results->comm;
  FILE    *report = solver->results->report;
  MFNType  type;

  PetscFunctionBeginUser;
  PetscCall(MFNGetType(solver->mfn, &type));
  PetscCall(PetscFPrintf(comm, report, "Solver       %s: cycles %" PetscInt_FMT, type, solver->cycles));
  if (solver->is_mfnart) PetscCall(PetscFPrintf(comm, report, ", products %" PetscInt_FMT, solver->products));
  if (solver->solves) PetscCall(PetscFPrintf(comm, report, ", linear solves %" PetscInt_FMT, solver->solves));
  PetscCall(PetscFPrintf(comm, report, ", %.3f s\n", seconds));
  if (solver->is_mfnart) PetscCall(PetscFPrintf(comm, report, "Error bound  %.1e\n", (double)solver->error_bound));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SolverRun(Solver *solver, const Problem *problem, Results *results)
{
  const double start = MPI_Wtime();

  PetscFunctionBeginUser;
  solver->results = results;
  PetscCall(MFNSetOperator(solver->mfn, problem->A));
  PetscCall(ProgressBegin(solver->mfn));
  PetscCall(MFNARTSetQuiet(solver->mfn, PETSC_TRUE));
  if (solver->is_mfnart) PetscCall(MFNARTSetMassMatrix(solver->mfn, problem->M));
  else PetscCall(MFNMonitorSet(solver->mfn, StopAtNaN, NULL, NULL));
  if (problem->C) PetscCall(MFNARTSetDampingMatrix(solver->mfn, problem->C));
  PetscCall(SolveColumns(solver, problem));
  PetscCall(ProgressEnd());
  PetscCall(Report(solver, MPI_Wtime() - start));
  PetscFunctionReturn(PETSC_SUCCESS);
}
