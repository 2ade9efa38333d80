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
  PetscCheck(solver->is_exponential || !options->source, comm, PETSC_ERR_USER_INPUT, "-source needs -fn_type exp");
  for (PetscInt k = 0; k < options->times.count; k++)
    PetscCheck(solver->is_exponential || options->times.sorted[k] != 0, comm, PETSC_ERR_USER_INPUT,
               "-t scales the matrix, and only -fn_type exp takes 0");
  PetscCheck(solver->is_mfnart || !(options->mass || options->source), comm, PETSC_ERR_USER_INPUT,
             "%s needs -mfn_type art, rt, res or nh", options->mass ? "-mass" : "-source");
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SolverCountVectors(const Solver *solver, PetscInt *vectors)
{
  PetscInt ncv;

  PetscFunctionBeginUser;
  PetscCall(MFNGetDimensions(solver->mfn, &ncv));
  *vectors = PetscMin(ncv > 0 ? ncv : USUAL_NCV, PETSC_MAX_INT - OTHER_VECTORS) + OTHER_VECTORS;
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
  PetscCall(ResultsPut(solver->results, solver->first + index, x));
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

static PetscErrorCode SolveByRays(Solver *solver, const Problem *problem)
{
  const Times *times   = &solver->results->options->times;
  const Vec    terms[] = {problem->b, problem->g};
  PetscInt     count;

  PetscFunctionBeginUser;
  for (solver->first = 0; solver->first < times->count; solver->first += count) {
    count = TimesOnRay(times, solver->first);
    PetscCall(MFNARTSolveTimesCallback(solver->mfn, problem->g ? 1 : 0, terms, count, times->sorted + solver->first,
                                       Receive, solver));
    PetscCall(AddUpWork(solver));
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
  if (!solver->is_mfnart) PetscCall(MFNMonitorSet(solver->mfn, StopAtNaN, NULL, NULL));
  for (PetscInt k = 0; k < times->count; k++) {
    const PetscScalar t = times->sorted[k];

    if (t == 0 || largest == 0) PetscCall(VecCopy(b, x));
    else PetscCall(SolveOneTime(solver, t, b, x));
    PetscCall(ResultsPut(solver->results, k, x));
  }
  PetscCall(VecDestroy(&x));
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
  if (solver->is_mfnart && solver->is_exponential) PetscCall(SolveByRays(solver, problem));
  else PetscCall(SolveTimeByTime(solver, problem->b));
  PetscCall(ProgressEnd());
  PetscCall(Report(solver, MPI_Wtime() - start));
  PetscFunctionReturn(PETSC_SUCCESS);
}
