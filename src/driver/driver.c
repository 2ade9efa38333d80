#include "driver/driver.h"
#include "driver/accounts.h"
#include "driver/outputs.h"
#include "driver/prospects.h"
#include "driver/selector.h"
#include "driver/start.h"
#include "operator/shift_invert.h"

/* y is rescaled when its norm passes this, so that squares stay finite. */
static const PetscReal LARGEST_NORM = 1e40;

static const PetscReal LEAST_TOLERANCE = 4 * PETSC_MACHINE_EPSILON;

struct Driver_ {
  const Settings *settings;
  Status          status;
  /* Kept until a reset. */
  Workspace workspace;
  Equation  equation;
  Operator  B, inverse;
  Spectrum  spectrum;
  Selector  selector;
  /* The solve under way. */
  const Problem *problem;
  Progress       progress;
  Accounts       accounts;
  Checkpoint     checkpoint;
};

PetscErrorCode DriverCreate(const Settings *settings, LinearSolver *mass_solver, LinearSolver *shift_solver,
                            Driver *driver)
{
  PetscFunctionBegin;
  PetscCall(PetscNew(driver));
  (*driver)->settings = settings;
  (*driver)->equation = (Equation){.workspace    = &(*driver)->workspace,
                                   .failure      = &(*driver)->status.failure,
                                   .mass_solver  = mass_solver,
                                   .shift_solver = shift_solver};
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode DriverReset(Driver driver)
{
  PetscFunctionBegin;
  PetscCall(SelectorDestroy(&driver->selector));
  PetscCall(SpectrumDestroy(&driver->spectrum));
  PetscCall(OperatorDestroy(&driver->inverse));
  PetscCall(OperatorDestroy(&driver->B));
  PetscCall(EquationReset(&driver->equation));
  PetscCall(WorkspaceReset(&driver->workspace));
  PetscCall(OutputsDestroy(&driver->progress.outputs));
  driver->status.last.method = NULL;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode DriverDestroy(Driver *driver)
{
  PetscFunctionBegin;
  PetscCall(DriverReset(*driver));
  PetscCall(PetscFree(*driver));
  PetscFunctionReturn(PETSC_SUCCESS);
}

const Status *DriverGetStatus(Driver driver)
{
  Status *status = &driver->status;

  status->reached     = driver->progress.reached;
  status->error_bound = AccountsErrorBound(&driver->accounts);
  status->cycles      = driver->progress.cycles;
  status->products    = driver->equation.usage.products;
  status->solves      = driver->equation.usage.solves;
  status->shift       = driver->inverse ? ShiftInvertGetShift(driver->inverse) : 0;
  return status;
}

PetscErrorCode DriverView(Driver driver, PetscViewer viewer)
{
  return OperatorView(driver->B, viewer);
}

static PetscErrorCode CreateParts(Driver driver)
{
  PetscFunctionBegin;
  PetscCall(OperatorCreate(&driver->equation, &driver->B));
  PetscCall(ShiftInvertCreate(&driver->equation, &driver->inverse));
  PetscCall(SpectrumCreate(driver->B, &driver->spectrum));
  PetscCall(
      SelectorCreate((MethodContext){driver->settings, &driver->equation, driver->B, driver->inverse, driver->spectrum},
                     &driver->selector));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Sets up the equation and y at time 0. */
static PetscErrorCode Begin(Driver driver)
{
  const Problem  *problem  = driver->problem;
  const Settings *settings = driver->settings;
  Equation       *equation = &driver->equation;

  PetscFunctionBegin;
  driver->progress                  = (Progress){.outputs = driver->progress.outputs};
  driver->checkpoint                = (Checkpoint){0};
  driver->workspace.kernels         = KernelsFind(settings->kernels);
  driver->workspace.costs.measuring = (PetscBool)(settings->cost == MFNART_COST_TIME);
  equation->A                       = problem->A;
  equation->M                       = settings->M;
  equation->approximation           = settings->approximation;
  equation->t                       = problem->t;
  equation->transpose               = problem->transpose;
  equation->function                = problem->function;
  equation->pack                    = settings->pack;
  AccountsBegin(&driver->accounts, settings, equation, driver->spectrum);
  PetscCall(WorkspaceBegin(&driver->workspace, problem->model, OutputsSpareVector(problem)));
  PetscCall(EquationBegin(equation));
  PetscCall(StartFromProblem(problem, equation, &driver->progress));
  PetscCall(OperatorBegin(driver->B));
  SpectrumBegin(driver->spectrum);
  SelectorBegin(driver->selector);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Makes the cycle's result the new y, with the exact source unknowns in place of the computed ones. */
static PetscErrorCode MoveOn(Driver driver, const Cycle *cycle)
{
  const SourceTerms *sources  = &driver->equation.sources;
  Progress          *progress = &driver->progress;
  const PetscReal    before = progress->norm, computed = DenseVectorNorm(sources->order, cycle->next->sources);

  PetscFunctionBegin;
  VectorRelease(&progress->y);
  progress->y = cycle->next;
  SourceTermsEvaluate(sources, cycle->end, progress->unit, progress->y->sources);
  progress->norm    = hypot(PetscSqrtReal(PetscMax(0, (cycle->norm - computed) * (cycle->norm + computed))),
                            DenseVectorNorm(sources->order, progress->y->sources));
  progress->decay   = PetscLogReal(before / progress->norm) / (cycle->end - progress->reached);
  progress->reached = cycle->end;
  if (progress->norm <= LARGEST_NORM) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(VectorsCombine(&driver->workspace, 1, &(PetscScalar){1 / progress->norm}, &progress->y, progress->y, NULL));
  progress->unit *= progress->norm;
  progress->scale /= progress->norm;
  progress->norm = 1;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Books a complete cycle, or else discards it. */
static void Book(Driver driver, Cycle *cycle)
{
  const Progress *progress = &driver->progress;
  const PetscBool allowed  = AccountsAllowanceHolds(&driver->accounts, progress);

  if (!isfinite(cycle->norm * progress->unit * PetscAbsScalar(driver->problem->beta)))
    Fail(&driver->status.failure, MFN_DIVERGED_BREAKDOWN,
         "The solution overflows after %.3g of t; check the sign of t, shorten it, or subtract a multiple of the "
         "identity from the matrix",
         (double)progress->reached);
  else if (allowed) AccountsBook(&driver->accounts, progress, cycle);
  if (allowed && !driver->status.failure.reason) return;
  VectorRelease(&cycle->next);
  cycle->outcome = CYCLE_DISCARDED;
}

/* Delivers the outputs up to the end of a cycle that has been booked, and moves on to there. */
static PetscErrorCode Advance(Driver driver, Method method, Cycle *cycle)
{
  const Problem *problem   = driver->problem;
  Progress      *progress  = &driver->progress;
  Workspace     *workspace = &driver->workspace;

  PetscFunctionBegin;
  cycle->residual *= progress->norm / driver->accounts.reference;
  PetscCall(OutputsDeliverPassed(problem, workspace, method, cycle->end, progress));
  PetscCall(MethodEndCycle(method));
  PetscCall(MoveOn(driver, cycle));
  PetscCall(OutputsDeliverState(problem, workspace, progress->reached, progress));
  if (!AccountsWriteOff(&driver->accounts, progress)) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(VecSet(progress->y->vec, 0));
  progress->reached = 1;
  PetscCall(OutputsDeliverState(problem, workspace, 1, progress));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Report(Driver driver, Method method, const Cycle *cycle)
{
  Progress *progress = &driver->progress;
  Status   *status   = &driver->status;

  PetscFunctionBegin;
  status->last.method   = method;
  status->last.span     = progress->last_span;
  status->last.length   = cycle->length;
  status->last.basis    = cycle->basis;
  status->last.residual = cycle->residual;
  if (++progress->cycles >= driver->settings->most_cycles && progress->reached < 1)
    Fail(&status->failure, MFN_DIVERGED_ITS,
         "After %" PetscInt_FMT " cycles only %.3g of t is done; raise -mfn_max_it or -mfn_ncv", progress->cycles,
         (double)progress->reached);
  PetscCall(driver->problem->report(driver->problem->context));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Accept(Driver driver, Method method, Cycle *cycle)
{
  Progress       *progress = &driver->progress;
  const PetscReal start    = progress->reached;

  PetscFunctionBegin;
  if (cycle->outcome == CYCLE_COMPLETE) Book(driver, cycle);
  if (cycle->outcome == CYCLE_DISCARDED) PetscCall(MethodEndCycle(method));
  else {
    if (cycle->outcome == CYCLE_COMPLETE) PetscCall(Advance(driver, method, cycle));
    progress->last_span = progress->reached - start;
    PetscCall(Report(driver, method, cycle));
  }
  if (cycle->outcome != CYCLE_PARTIAL && progress->reached < 1)
    ProspectsCheck(driver->settings, &driver->equation, progress, driver->status.last.length, &driver->checkpoint);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Residual-time restarting: go as far as a cycle can be trusted, and start again from there. */
static PetscErrorCode TakeCycles(Driver driver)
{
  Progress *progress = &driver->progress;
  Cycle     cycle    = {.outcome = CYCLE_COMPLETE};
  Method    method;

  PetscFunctionBegin;
  while (progress->reached < 1 && !driver->status.failure.reason) {
    AccountsAllow(&driver->accounts, progress);
    PetscCall(SelectorChoose(driver->selector, progress, cycle.outcome, &method));
    PetscCall(MethodTakeCycle(method, progress, &cycle));
    PetscCall(Accept(driver, method, &cycle));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode DriverSolve(Driver driver, const Problem *problem)
{
  Progress *progress = &driver->progress;

  PetscFunctionBegin;
  if (!driver->selector) PetscCall(CreateParts(driver));
  driver->problem = problem;
  driver->status  = (Status){.t = problem->t};
  PetscCall(OutputsBegin(problem, &progress->outputs));
  PetscCall(Begin(driver));
  if (driver->settings->tol < LEAST_TOLERANCE)
    Fail(&driver->status.failure, MFN_DIVERGED_BREAKDOWN,
         "The tolerance %.1e is below the rounding of a single step; loosen -mfn_tol", (double)driver->settings->tol);
  if (!progress->y) PetscFunctionReturn(PETSC_SUCCESS);
  if (progress->scale == 0 || problem->t == 0) progress->reached = 1;
  PetscCall(OutputsDeliverState(problem, &driver->workspace, progress->reached, progress));
  PetscCall(TakeCycles(driver));
  AccountsClose(&driver->accounts);
  /* A result vector that has served as work space is left with the solution at the time reached. */
  if (driver->workspace.lent.vec) PetscCall(OutputsDeliverState(problem, &driver->workspace, 1, progress));
  PetscFunctionReturn(PETSC_SUCCESS);
}
