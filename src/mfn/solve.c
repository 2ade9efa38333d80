/* The ways into a solve: SLEPc's MFNSolve(), and the library's own for source terms and many times. */
#include "function/function.h"
#include "mfn/type.h"

/* What an ncv that was chosen for another type is raised to. Shorter cycles can take too many. */
enum { LEAST_REPLACED_NCV = 16 };

static PetscErrorCode ReportCycle(void *context)
{
  MFN           mfn    = (MFN)context;
  const Solver *solver = SolverOf(mfn);
  const Status *status = DriverGetStatus(solver->driver);

  PetscFunctionBegin;
  mfn->its    = status->cycles;
  mfn->nv     = status->last.length;
  mfn->errest = status->error_bound;
  if (solver->monitor) PetscCall(SolverViewCycle(mfn, solver->monitor));
  if (solver->curve_viewer) PetscCall(SolverViewCurve(mfn, solver->curve_viewer));
  /* Until cycles over a whole interval are complete, their residual is all there is to show. */
  PetscCall(MFNMonitor(mfn, mfn->its, status->last.span > 0 ? mfn->errest : status->last.residual));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The solver's own vectors lack the DM, the ghost points and the mapping of the caller's. */
static PetscErrorCode DeliverOutput(void *context, PetscInt index, Vec x)
{
  MFN           mfn    = (MFN)context;
  const Solver *solver = SolverOf(mfn);

  PetscFunctionBegin;
  PetscCall(VecCopy(x, solver->output_vector));
  PetscCall(solver->output(mfn, index, solver->output_times[index], solver->output_vector, solver->output_context));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A mismatch may show on some ranks only, so they compare notes before any raises the error. */
static PetscErrorCode CheckSizes(MFN mfn, const Problem *problem)
{
  enum { RESIZED = 16 };
  Solver         *solver      = SolverOf(mfn);
  const Settings *settings    = &solver->settings;
  const Mat       matrices[3] = {problem->A, settings->M, settings->approximation};
  MPI_Comm        comm        = PetscObjectComm((PetscObject)mfn);
  PetscInt        n, rows, columns;
  int             wrong = 0;

  PetscFunctionBegin;
  PetscCall(MatGetLocalSize(problem->A, &n, NULL));
  for (int i = 0; i < 3; i++) {
    if (!matrices[i]) continue;
    PetscCall(MatGetLocalSize(matrices[i], &rows, &columns));
    if (rows != n || columns != n) wrong |= 1 << i;
  }
  for (PetscInt i = 0; i <= problem->p + (problem->x ? problem->count : 0); i++) {
    Vec vector = i <= problem->p ? problem->b[i] : problem->x[i - problem->p - 1];

    if (vector) PetscCall(VecGetLocalSize(vector, &rows));
    if (vector && rows != n) wrong |= 8;
  }
  if (n != solver->local_size) wrong |= RESIZED;
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &wrong, 1, MPI_INT, MPI_BOR, comm));
  /* MFNSetOperator() resets only an MFN that is set up, which MFNSetTolerances() and others undo. */
  if (wrong & RESIZED) PetscCall(SolverReset(solver));
  solver->local_size = n;
  wrong &= ~RESIZED;
  PetscCheck(!(wrong & 1), comm, PETSC_ERR_ARG_SIZ,
             "The matrix must have its rows and columns divided among the ranks alike");
  PetscCheck(!(wrong & 6), comm, PETSC_ERR_ARG_SIZ, "The %s matrix must have the size and the layout of the operator",
             wrong & 2 ? "mass" : "preconditioning");
  PetscCheck(!wrong, comm, PETSC_ERR_ARG_SIZ,
             "The vectors must have the size and the layout of the operator; make them with MatCreateVecs()");
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The solver tells overflow and NaN by their results, so -fp_trap is suspended. An error leaves nothing behind. */
static PetscErrorCode Drive(Solver *solver, Problem *problem)
{
  PetscFunctionBegin;
  if (!problem->x) PetscCall(VecDuplicate(problem->model, &solver->output_vector));
  PetscCall(InPlaceBegin(&solver->in_place, problem));
  PetscCall(PetscFPTrapPush(PETSC_FP_TRAP_OFF));
  const PetscErrorCode error  = DriverSolve(solver->driver, problem);
  const PetscBool      solved = (PetscBool)(!error && !DriverGetStatus(solver->driver)->failure.reason);

  PetscCall(PetscFPTrapPop());
  PetscCall(InPlaceEnd(&solver->in_place, problem, solved));
  PetscCall(VecDestroy(&solver->output_vector));
  PetscCall(error);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SolverPrepare(MFN mfn, Problem *problem)
{
  Solver  *solver = SolverOf(mfn);
  MPI_Comm comm   = PetscObjectComm((PetscObject)mfn);
  PetscInt given_size, size;

  PetscFunctionBegin;
  PetscCheck(isfinite(PetscAbsScalar(problem->t)) && isfinite(PetscAbsScalar(problem->beta)), comm,
             PETSC_ERR_ARG_OUTOFRANGE, "The time and the scale must be finite");
  PetscCheck(mfn->tol > 0 && isfinite(mfn->tol), comm, PETSC_ERR_ARG_OUTOFRANGE,
             "-mfn_tol must be positive and finite");
  PetscCall(CheckSizes(mfn, problem));
  PetscCall(MatGetSize(mfn->A, &given_size, NULL));
  PetscCall(MatGetSize(problem->A, &size, NULL));
  /* SLEPc cuts ncv to the size of its matrix, but source terms and velocities add dimensions. */
  solver->settings.ncv         = mfn->ncv == given_size ? size + problem->p : mfn->ncv;
  solver->settings.tol         = mfn->tol;
  solver->settings.most_cycles = mfn->max_it;
  if (solver->replacement) {
    solver->settings.ncv         = PetscMax(solver->settings.ncv, PetscMin(LEAST_REPLACED_NCV, size));
    solver->settings.most_cycles = PetscMax(mfn->max_it, DEFAULT_MOST_CYCLES);
  }
  problem->deliver = DeliverOutput;
  problem->report  = ReportCycle;
  problem->context = mfn;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Many callers never look at the reason, so a failure or warning is printed. */
PetscErrorCode SolverConclude(MFN mfn, Vec b, Vec x)
{
  Solver       *solver = SolverOf(mfn);
  MPI_Comm      comm   = PetscObjectComm((PetscObject)mfn);
  const Status *status = DriverGetStatus(solver->driver);

  PetscFunctionBegin;
  mfn->errest = status->error_bound;
  mfn->reason = status->failure.reason ? status->failure.reason : MFN_CONVERGED_TOL;
  if (mfn->reason < 0 && b && ReplacementCanFallBack(solver))
    PetscFunctionReturn(ReplacementFallBack(mfn, status->failure.message, b, x));
  PetscCheck(mfn->reason > 0 || !mfn->errorifnotconverged, comm, PETSC_ERR_NOT_CONVERGED, "%s",
             status->failure.message);
  if (status->failure.message[0] && !solver->quiet)
    PetscCall(PetscFPrintf(comm, PETSC_STDERR, "MFN %s %s: %s\n", ((PetscObject)mfn)->type_name,
                           mfn->reason > 0 ? "warning" : "did not converge", status->failure.message));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SolverViewFromOptions(MFN mfn, Vec b, Vec x)
{
  PetscFunctionBegin;
  PetscCall(MFNViewFromOptions(mfn, NULL, "-mfn_view"));
  PetscCall(MFNConvergedReasonViewFromOptions(mfn));
  PetscCall(MatViewFromOptions(mfn->A, (PetscObject)mfn, "-mfn_view_mat"));
  if (b) PetscCall(VecViewFromOptions(b, (PetscObject)mfn, "-mfn_view_rhs"));
  if (x) PetscCall(VecViewFromOptions(x, (PetscObject)mfn, "-mfn_view_solution"));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* b is that of MFNSolve(), or NULL. */
static PetscErrorCode Run(MFN mfn, Vec b, Problem *problem)
{
  PetscFunctionBegin;
  problem->A = mfn->A;
  PetscCall(SolverPrepare(mfn, problem));
  PetscCall(Drive(SolverOf(mfn), problem));
  PetscCall(SolverConclude(mfn, b, b ? problem->x[0] : NULL));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MFNSolve_ART(MFN mfn, Vec b, Vec x)
{
  Problem problem = {.transpose = mfn->transpose_solve, .model = b, .count = 1, .x = &x};

  PetscFunctionBegin;
  PetscCall(FunctionPose(mfn->fn, b, &problem));
  PetscCall(Run(mfn, b, &problem));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode CheckTimes(MPI_Comm comm, PetscInt count, const PetscScalar times[])
{
  const PetscScalar last = times[count - 1];

  PetscFunctionBegin;
  for (PetscInt i = 0; i < count; i++) {
    const PetscReal size = PetscAbsScalar(times[i]);

    PetscCheck(isfinite(size), comm, PETSC_ERR_ARG_OUTOFRANGE, "Time %" PetscInt_FMT " is not finite", i);
    PetscCheck(!i || size >= PetscAbsScalar(times[i - 1]), comm, PETSC_ERR_ARG_WRONG,
               "The times must be sorted by modulus, but time %" PetscInt_FMT " is nearer to 0 than the one before", i);
  }
  for (PetscInt i = 0; i < count; i++)
    PetscCheck(times[i] == 0 || PetscAbsScalar(times[i] / PetscAbsScalar(times[i]) - last / PetscAbsScalar(last)) <=
                                    16 * PETSC_MACHINE_EPSILON,
               comm, PETSC_ERR_ARG_WRONG,
               "Time %" PetscInt_FMT
               " differs from the last in sign or phase; solve for each direction in a call of its own",
               i);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckArguments(MPI_Comm comm, const Vec b[], const Problem *problem)
{
  PetscFunctionBegin;
  PetscCheck(problem->p >= 0 && b, comm, PETSC_ERR_ARG_OUTOFRANGE, "b must hold p + 1 entries, with p at least 0");
  PetscCheck(problem->p <= MOST_SOURCES, comm, PETSC_ERR_ARG_OUTOFRANGE,
             "The index of a phi function can be at most %d", MOST_SOURCES);
  PetscCheck(problem->count >= 0 && (problem->times || !problem->count), comm, PETSC_ERR_ARG_OUTOFRANGE,
             "times must hold count entries, with count at least 0");
  for (PetscInt j = 0; j <= problem->p; j++)
    if (b[j]) CheckObject(b[j], VEC_CLASSID, "One of the vectors b[j]");
  for (PetscInt i = 0; problem->x && i < problem->count; i++) {
    PetscCheck(problem->x[i], comm, PETSC_ERR_ARG_NULL, "Result vector %" PetscInt_FMT " is NULL", i);
    CheckObject(problem->x[i], VEC_CLASSID, "A result vector");
    PetscCall(VecSetErrorIfLocked(problem->x[i], 6));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* What MFNSolve() does round a type's solve, without its refusal of a zero vector or time. */
static PetscErrorCode SolveDirectly(MFN mfn, const Vec b[], Problem problem)
{
  Solver  *solver;
  MPI_Comm comm;
  Vec      made = NULL;

  PetscFunctionBegin;
  PetscCall(SolverGet(mfn, &solver));
  comm = PetscObjectComm((PetscObject)mfn);
  PetscCall(CheckArguments(comm, b, &problem));
  PetscCall(MFNSetUp(mfn));
  mfn->its = 0;
  if (!problem.count) {
    mfn->reason = MFN_CONVERGED_TOL;
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  PetscCall(CheckTimes(comm, problem.count, problem.times));
  PetscCall(PetscArraycpy(problem.b, b, problem.p + 1));
  problem.t     = problem.times[problem.count - 1];
  problem.beta  = 1;
  problem.model = problem.x ? problem.x[0] : NULL;
  for (PetscInt j = problem.p; j >= 0; j--)
    if (problem.b[j]) problem.model = problem.b[j];
  if (!problem.model) PetscCall(MatCreateVecs(mfn->A, &made, NULL));
  if (made) problem.model = made;
  PetscCall(MFNViewFromOptions(mfn, NULL, "-mfn_view_pre"));
  PetscCall(PetscLogEventBegin(MFN_Solve, mfn, 0, 0, 0));
  PetscCall(Run(mfn, NULL, &problem));
  PetscCall(PetscLogEventEnd(MFN_Solve, mfn, 0, 0, 0));
  PetscCall(VecDestroy(&made));
  PetscCall(SolverViewFromOptions(mfn, problem.b[0], problem.x ? problem.x[problem.count - 1] : NULL));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  MFNARTSolvePhi - Solves M y' = A y + sum_{j=1..p} s^(j-1)/(j-1)! b[j] up to the time t, at about the cost of one
  exponential.

  Collective

  Input Parameters:
+ mfn - the solver
. p   - the number of source terms
. b   - y(0) in b[0], and the sources in b[1..p]; any may be zero or NULL
- t   - the time, which may be 0

  Output Parameter:
. x - y(t); it may be one of the b[j]

  Level: beginner

  Note:
  Without a mass matrix, x is the sum of t^j phi_j(tA) b[j]. The MFN's FN is not used.

.seealso: `MFNSolve()`, `MFNARTSolveTimes()`, `MFNARTSetMassMatrix()`
@*/
PetscErrorCode MFNARTSolvePhi(MFN mfn, PetscInt p, const Vec b[], PetscScalar t, Vec x)
{
  return SolveDirectly(mfn, b, (Problem){.p = p, .count = 1, .times = &t, .x = &x});
}

/*@
  MFNARTSolveTimes - As `MFNARTSolvePhi()`, for each of a list of times, in one run.

  Collective

  Input Parameters:
+ mfn   - the solver
. p     - the number of source terms
. b     - y(0) in b[0], and the sources in b[1..p]; any may be zero or NULL
. count - the number of times
- times - on one ray from 0, sorted by modulus; they may repeat, and may be 0

  Output Parameter:
. x - count distinct vectors, for the solutions

  Level: intermediate

.seealso: `MFNARTSolvePhi()`, `MFNARTSolveTimesCallback()`
@*/
PetscErrorCode MFNARTSolveTimes(MFN mfn, PetscInt p, const Vec b[], PetscInt count, const PetscScalar times[], Vec x[])
{
  PetscFunctionBegin;
  CheckObject(mfn, MFN_CLASSID, "The MFN");
  PetscCheck(x || !count, PetscObjectComm((PetscObject)mfn), PETSC_ERR_ARG_NULL, "The array of result vectors is NULL");
  PetscCall(SolveDirectly(mfn, b, (Problem){.p = p, .count = count, .times = times, .x = x}));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  MFNARTSolveTimesCallback - As `MFNARTSolveTimes()`, handing each solution in turn to a function, so that memory does
  not grow with their number.

  Collective

  Input Parameters:
+ mfn     - the solver
. p       - the number of source terms
. b       - y(0) in b[0], and the sources in b[1..p]; any may be zero or NULL
. count   - the number of times
. times   - on one ray from 0, sorted by modulus; they may repeat, and may be 0
. output  - called on all ranks with each solution
- context - passed on to output

  Level: intermediate

  Note:
  output must not solve with the same MFN, or change the matrix or the b[j].

.seealso: `MFNARTSolveTimes()`
@*/
PetscErrorCode MFNARTSolveTimesCallback(MFN mfn, PetscInt p, const Vec b[], PetscInt count, const PetscScalar times[],
                                        MFNARTOutputFn *output, void *context)
{
  Solver *solver;

  PetscFunctionBegin;
  PetscCall(SolverGet(mfn, &solver));
  PetscCheck(output, PetscObjectComm((PetscObject)mfn), PETSC_ERR_ARG_NULL, "The output function is NULL");
  solver->output         = output;
  solver->output_times   = times;
  solver->output_context = context;
  PetscCall(SolveDirectly(mfn, b, (Problem){.p = p, .count = count, .times = times}));
  PetscFunctionReturn(PETSC_SUCCESS);
}
