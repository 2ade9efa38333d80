/* The way into a second-order solve, and the choice between the equation's own form and the first-order one. */
#include "driver/second_order.h"
#include "mfn/first_order.h"

enum { STIFFNESS, DAMPING, MASS, MATRICES };

enum { INPUTS = HALVES + 1 };

struct SecondOrder {
  Mat C;
  /* What is derived from the matrices. */
  Snapshot       snapshots[MATRICES];
  Mat            divided[MASS]; /* A and C, with their rows divided by a diagonal M; or NULL */
  Vec            reciprocals;   /* of that diagonal */
  PetscBool      massless;      /* M has a zero on its diagonal */
  Frequencies    frequencies;
  FirstOrderForm first_order;
  const char    *form; /* of the last solve */
};

static PetscErrorCode Forget(SecondOrder *state)
{
  PetscFunctionBegin;
  for (int i = 0; i < MASS; i++) PetscCall(MatDestroy(&state->divided[i]));
  PetscCall(VecDestroy(&state->reciprocals));
  PetscCall(FirstOrderReset(&state->first_order));
  state->massless = PETSC_FALSE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SecondOrderReset(SecondOrder *second_order)
{
  PetscFunctionBegin;
  if (!second_order) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(Forget(second_order));
  *second_order = (SecondOrder){.C = second_order->C};
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SecondOrderView(const SecondOrder *second_order, PetscViewer viewer)
{
  PetscFunctionBegin;
  if (second_order && second_order->C) PetscCall(PetscViewerASCIIPrintf(viewer, "with a damping matrix\n"));
  if (second_order && second_order->form)
    PetscCall(PetscViewerASCIIPrintf(viewer, "last second-order solve: in %s form%s\n", second_order->form,
                                     second_order->reciprocals ? ", divided by the diagonal mass matrix" : ""));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SecondOrderDestroy(SecondOrder *second_order)
{
  PetscFunctionBegin;
  PetscCall(SecondOrderReset(second_order));
  if (second_order) PetscCall(MatDestroy(&second_order->C));
  PetscCall(PetscFree(second_order));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode GetState(MFN mfn, SecondOrder **state)
{
  Solver *solver;

  PetscFunctionBegin;
  PetscCall(SolverGet(mfn, &solver));
  if (!solver->second_order) PetscCall(PetscNew(&solver->second_order));
  *state = solver->second_order;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode IsDiagonal(Mat M, PetscBool *diagonal)
{
  Mat       rest;
  Vec       zeros;
  PetscReal norm;

  PetscFunctionBegin;
  PetscCall(MatrixCopyToAIJ(M, &rest));
  PetscCall(MatCreateVecs(rest, &zeros, NULL));
  PetscCall(VecSet(zeros, 0));
  PetscCall(MatDiagonalSet(rest, zeros, INSERT_VALUES));
  PetscCall(MatNorm(rest, NORM_INFINITY, &norm));
  PetscCall(VecDestroy(&zeros));
  PetscCall(MatDestroy(&rest));
  *diagonal = (PetscBool)(norm == 0);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A lumped mass is the rule for waves. Divided into the other matrices, it needs no solves, and they can be packed. */
static PetscErrorCode DivideByMass(const Mat matrices[MATRICES], SecondOrder *state)
{
  PetscBool divide;
  PetscReal least;
  Vec       moduli;

  PetscFunctionBegin;
  PetscCall(MatrixHasEntries(matrices[MASS], &divide));
  if (!divide) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MatCreateVecs(matrices[MASS], &moduli, NULL));
  PetscCall(MatGetDiagonal(matrices[MASS], moduli));
  PetscCall(VecAbs(moduli));
  PetscCall(VecMin(moduli, NULL, &least));
  state->massless = (PetscBool)(least == 0);
  divide          = (PetscBool)!state->massless;
  for (int i = 0; i < MASS && divide; i++)
    if (matrices[i]) PetscCall(MatrixHasEntries(matrices[i], &divide));
  if (divide) PetscCall(IsDiagonal(matrices[MASS], &divide));
  if (!divide) PetscFunctionReturn(VecDestroy(&moduli));
  state->reciprocals = moduli;
  PetscCall(MatGetDiagonal(matrices[MASS], state->reciprocals));
  PetscCall(VecReciprocal(state->reciprocals));
  for (int i = 0; i < MASS; i++) {
    if (!matrices[i]) continue;
    PetscCall(MatrixCopyToAIJ(matrices[i], &state->divided[i]));
    PetscCall(MatDiagonalScale(state->divided[i], state->reciprocals, NULL));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Update(MPI_Comm comm, const Mat matrices[MATRICES], SecondOrder *state)
{
  Change change;

  PetscFunctionBegin;
  PetscCall(SnapshotsUpdate(comm, MATRICES, matrices, state->snapshots, &change));
  if (change == CHANGE_NONE) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(Forget(state));
  if (matrices[MASS]) PetscCall(DivideByMass(matrices, state));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* This changes the settings, which the caller restores. */
static PetscErrorCode SolveInEitherForm(MFN mfn, SecondOrder *state, SecondOrderProblem *problem)
{
  Solver   *solver   = SolverOf(mfn);
  Settings *settings = &solver->settings;
  Status    earlier  = {0};

  PetscFunctionBegin;
  settings->approximation = NULL;
  if (state->reciprocals) settings->M = NULL;
  if (!state->C && !state->massless && !settings->sai) {
    state->form = "its own";
    PetscCall(SolverPrepare(mfn, &problem->common));
    PetscCall(DriverSolveSecondOrder(solver->driver, problem, &state->frequencies));
    earlier = *DriverGetStatus(solver->driver);
    if (earlier.failure.reason != MFN_DIVERGED_BREAKDOWN) PetscFunctionReturn(PETSC_SUCCESS);
    PetscCall(PetscInfo(mfn, "Turning to the first-order form: %s\n", earlier.failure.message));
  }
  state->form = "first-order";
  PetscCall(FirstOrderSolve(mfn, problem, state->reciprocals ? state->divided[DAMPING] : state->C, &earlier,
                            &state->first_order));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The solver tells overflow and NaN by their results, so -fp_trap is suspended. */
static PetscErrorCode Solve(MFN mfn, SecondOrder *state, SecondOrderProblem problem)
{
  Settings      *settings = &SolverOf(mfn)->settings;
  const Settings given    = *settings;
  Vec            divided  = NULL;

  PetscFunctionBegin;
  PetscCall(Update(PetscObjectComm((PetscObject)mfn), (Mat[]){mfn->A, state->C, given.M}, state));
  problem.common.A = state->reciprocals ? state->divided[STIFFNESS] : mfn->A;
  if (state->reciprocals && problem.g) {
    PetscCall(VecDuplicate(state->reciprocals, &divided));
    PetscCall(VecPointwiseMult(divided, state->reciprocals, problem.g));
    problem.g = divided;
  }
  PetscCall(PetscFPTrapPush(PETSC_FP_TRAP_OFF));
  const PetscErrorCode error = SolveInEitherForm(mfn, state, &problem);

  settings->M             = given.M;
  settings->approximation = given.approximation;
  PetscCall(PetscFPTrapPop());
  PetscCall(VecDestroy(&divided));
  PetscCall(error);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscBool IsResult(const SecondOrderProblem *problem, Vec vec)
{
  for (Half half = 0; half < HALVES; half++)
    for (PetscInt i = 0; problem->results[half] && i < problem->common.count; i++)
      if (problem->results[half][i] == vec) return PETSC_TRUE;
  return PETSC_FALSE;
}

/* Delivers the outputs at time 0, and takes them off the problem. */
static PetscErrorCode DeliverStart(SecondOrderProblem *problem)
{
  PetscFunctionBegin;
  for (; problem->common.count && problem->common.times[0] == 0; problem->common.count--, problem->common.times++)
    for (Half half = 0; half < HALVES && problem->results[half]; half++) {
      Vec result = *problem->results[half]++;

      PetscCall(problem->start[half] ? VecCopy(problem->start[half], result) : VecSet(result, 0));
    }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* An input that is also a result is read from a copy, and gets its values back if the solve fails. */
static PetscErrorCode SolveFromCopies(MFN mfn, SecondOrder *state, SecondOrderProblem problem)
{
  Driver    driver          = SolverOf(mfn)->driver;
  Vec      *inputs[INPUTS]  = {&problem.start[DISPLACEMENT], &problem.start[VELOCITY], &problem.g};
  Vec       callers[INPUTS] = {NULL};
  PetscReal norm;

  PetscFunctionBegin;
  for (int i = 0; i < INPUTS; i++) {
    if (!IsResult(&problem, *inputs[i])) continue;
    callers[i] = *inputs[i];
    PetscCall(VecDuplicate(callers[i], inputs[i]));
    PetscCall(VecCopy(callers[i], *inputs[i]));
  }
  PetscCall(DeliverStart(&problem));
  if (!problem.common.count) {
    PetscCall(VecNorm(problem.results[DISPLACEMENT][-1], NORM_2, &norm));
    DriverSetStatus(driver, &(Status){.reached = 1, .log_norm = log(norm)});
  }
  const PetscErrorCode error = problem.common.count ? Solve(mfn, state, problem) : PETSC_SUCCESS;

  for (int i = 0; i < INPUTS; i++) {
    if (callers[i] && (error || DriverGetStatus(driver)->failure.reason)) PetscCall(VecCopy(*inputs[i], callers[i]));
    if (callers[i]) PetscCall(VecDestroy(inputs[i]));
  }
  PetscCall(error);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static int CompareAddresses(const void *first, const void *second)
{
  const uintptr_t one = (uintptr_t) * (const Vec *)first, other = (uintptr_t) * (const Vec *)second;

  return (one > other) - (one < other);
}

static PetscErrorCode CheckResults(MPI_Comm comm, const SecondOrderProblem *problem)
{
  const PetscInt count = problem->common.count, total = problem->results[VELOCITY] ? HALVES * count : count;
  PetscBool      distinct = PETSC_TRUE;
  Vec           *sorted;

  PetscFunctionBegin;
  PetscCheck(problem->results[DISPLACEMENT], comm, PETSC_ERR_ARG_NULL, "The array of result vectors u is NULL");
  for (PetscInt i = 0; i < total; i++) {
    CheckObject(problem->results[i / count][i % count], VEC_CLASSID, "A result vector");
    PetscCall(VecSetErrorIfLocked(problem->results[i / count][i % count], i < count ? 7 : 8));
  }
  PetscCall(PetscMalloc1(total, &sorted));
  for (PetscInt i = 0; i < total; i++) sorted[i] = problem->results[i / count][i % count];
  qsort((void *)sorted, (size_t)total, sizeof(Vec), CompareAddresses);
  for (PetscInt i = 1; i < total; i++)
    if (sorted[i] == sorted[i - 1]) distinct = PETSC_FALSE;
  PetscCall(PetscFree(sorted));
  PetscCheck(distinct, comm, PETSC_ERR_ARG_IDN, "Each of the results in u and v needs a vector of its own");
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode NoteWrongSize(Vec vec, PetscInt n, int *wrong)
{
  PetscInt size = n;

  PetscFunctionBegin;
  if (vec) CheckObject(vec, VEC_CLASSID, "One of u0, v0 and g");
  if (vec) PetscCall(VecGetLocalSize(vec, &size));
  *wrong |= size != n;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A mismatch may show on some ranks only, so they compare notes before any raises the error. */
static PetscErrorCode CheckLayouts(MPI_Comm comm, const Mat matrices[MATRICES], const SecondOrderProblem *problem)
{
  static const char *const names[]             = {"operator's columns", "damping matrix", "mass matrix", "vectors"};
  int                      wrong[MATRICES + 1] = {0};
  PetscInt                 n, rows, columns;

  PetscFunctionBegin;
  PetscCall(MatGetLocalSize(matrices[STIFFNESS], &n, NULL));
  for (int i = 0; i < MATRICES; i++) {
    if (matrices[i]) PetscCall(MatGetLocalSize(matrices[i], &rows, &columns));
    wrong[i] = matrices[i] && (rows != n || columns != n);
  }
  PetscCall(NoteWrongSize(problem->g, n, &wrong[MATRICES]));
  for (Half half = 0; half < HALVES; half++) {
    PetscCall(NoteWrongSize(problem->start[half], n, &wrong[MATRICES]));
    for (PetscInt i = 0; problem->results[half] && i < problem->common.count; i++)
      PetscCall(NoteWrongSize(problem->results[half][i], n, &wrong[MATRICES]));
  }
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, wrong, MATRICES + 1, MPI_INT, MPI_LOR, comm));
  for (int i = 0; i <= MATRICES; i++)
    PetscCheck(!wrong[i], comm, PETSC_ERR_ARG_SIZ, "The %s must have the size and the layout of the operator's rows",
               names[i]);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  MFNARTSolveSecondOrder - Solves M u'' + C u' = A u + g from u(0) and u'(0), at each of a list of times.

  Collective

  Input Parameters:
+ mfn   - the solver; for a wave its operator A is minus the stiffness matrix
. u0    - u(0), or NULL for zero
. v0    - u'(0), or NULL for zero
. g     - the constant force, or NULL for zero
. count - the number of times
- times - on one ray from 0, sorted by modulus; they may repeat, and may be 0

  Output Parameters:
+ u - count distinct vectors, for u at the times; u0, v0 and g may be among them
- v - the same for u', or NULL if that is not wanted

  Level: beginner

  Notes:
  The tolerance holds for each u and each u' relative to its own norm. If one of them is too small for that, the solver
  warns as `MFNARTSetRelativeTo()` describes. The MFN's FN is not used.

  Without damping, a solve takes about w t/2 products for the highest frequency w, and twice as many if it has to
  follow u0 and v0 separately.

.seealso: `MFNARTSetMassMatrix()`, `MFNARTSetDampingMatrix()`, `MFNARTSolveTimes()`
@*/
PetscErrorCode MFNARTSolveSecondOrder(MFN mfn, Vec u0, Vec v0, Vec g, PetscInt count, const PetscScalar times[],
                                      Vec u[], Vec v[])
{
  SecondOrderProblem problem = {{.beta = 1, .count = count, .times = times}, {u0, v0}, g, {u, v}};
  SecondOrder       *state;
  MPI_Comm           comm;

  PetscFunctionBegin;
  PetscCall(GetState(mfn, &state));
  comm = PetscObjectComm((PetscObject)mfn);
  PetscCheck(count >= 0 && (times || !count), comm, PETSC_ERR_ARG_OUTOFRANGE,
             "times must hold count entries, with count at least 0");
  PetscCheck(!SolverOf(mfn)->settings.normalize, comm, PETSC_ERR_SUP,
             "A second-order solve cannot be normalised; turn -mfn_art_normalize off");
  PetscCall(MFNSetUp(mfn));
  mfn->its = 0;
  if (!count) {
    mfn->reason = MFN_CONVERGED_TOL;
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  PetscCall(CheckTimes(comm, count, times));
  PetscCall(CheckResults(comm, &problem));
  PetscCall(CheckLayouts(comm, (Mat[]){mfn->A, state->C, SolverOf(mfn)->settings.M}, &problem));
  problem.common.t     = times[count - 1];
  problem.common.model = u[0];
  PetscCall(MFNViewFromOptions(mfn, NULL, "-mfn_view_pre"));
  PetscCall(PetscLogEventBegin(MFN_Solve, mfn, 0, 0, 0));
  PetscCall(SolveFromCopies(mfn, state, problem));
  PetscCall(PetscLogEventEnd(MFN_Solve, mfn, 0, 0, 0));
  mfn->its = DriverGetStatus(SolverOf(mfn)->driver)->cycles;
  PetscCall(SolverConclude(mfn, NULL, NULL));
  PetscCall(SolverViewFromOptions(mfn, u0, u[count - 1]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  MFNARTSetDampingMatrix - Sets the C of M u'' + C u' = A u + g, for `MFNARTSolveSecondOrder()`.

  Logically Collective

  Input Parameters:
+ mfn - the solver
- C   - the damping matrix, laid out like A; NULL removes it

  Level: intermediate

  Note:
  No other solve uses it. A damped problem is solved in first-order form, on vectors twice as long.

.seealso: `MFNARTGetDampingMatrix()`, `MFNARTSolveSecondOrder()`, `MFNARTSetMassMatrix()`
@*/
PetscErrorCode MFNARTSetDampingMatrix(MFN mfn, Mat C)
{
  SecondOrder *state;

  PetscFunctionBegin;
  PetscCall(GetState(mfn, &state));
  if (C) CheckObject(C, MAT_CLASSID, "The damping matrix");
  PetscCall(PetscObjectReference((PetscObject)C));
  PetscCall(MatDestroy(&state->C));
  state->C = C;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  MFNARTGetDampingMatrix - Gets what `MFNARTSetDampingMatrix()` sets.

  Not Collective

  Input Parameter:
. mfn - the solver

  Output Parameter:
. C - its value

  Level: intermediate

.seealso: `MFNARTSetDampingMatrix()`
@*/
PetscErrorCode MFNARTGetDampingMatrix(MFN mfn, Mat *C)
{
  Solver *solver;

  PetscFunctionBegin;
  PetscCall(SolverGet(mfn, &solver));
  CheckPointer(C, "C");
  *C = solver->second_order ? solver->second_order->C : NULL;
  PetscFunctionReturn(PETSC_SUCCESS);
}
