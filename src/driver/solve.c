/* The solve: cycles from time 0 to time 1, and again with a smaller allowance if the accounts call for it. */
#include "driver/driverimpl.h"

/* y is rescaled when its norm leaves this range, so that squares stay finite. */
static const PetscReal SMALLEST_NORM = 1e-40, LARGEST_NORM = 1e40;

static const PetscReal LARGEST_SCALE = 1e250; /* b beside a y that has decayed past underflow */

static const PetscReal LEAST_TOLERANCE = 4 * PETSC_MACHINE_EPSILON;

static PetscBool Failed(Driver driver)
{
  return (PetscBool)(driver->status.failure.reason != MFN_CONVERGED_ITERATING);
}

/* Of the unit of y, with beta. A beta of zero changes nothing but the outputs. */
static PetscReal LogUnit(Driver driver)
{
  const PetscReal beta = PetscAbsScalar(driver->problem->beta);

  return UnitLog(driver->unit) + (beta > 0 ? PetscLogReal(beta) : 0);
}

/* The norms of a solution that lacks a factor exp(log_factor) beside the unit of y. */
static PetscErrorCode Measure(Driver driver, const Vector *y, PetscReal state_norm, PetscReal log_factor,
                              LogNorms *norms)
{
  PetscReal norm = state_norm;

  PetscFunctionBegin;
  if (driver->units) PetscCall(VectorWeightedNorm(&driver->workspace, driver->units->vec, y, &norm));
  log_factor += LogUnit(driver);
  *norms = (LogNorms){PetscLogReal(state_norm) + log_factor, PetscLogReal(norm) + log_factor};
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode DeliverState(Driver driver, PetscReal end)
{
  const PetscReal log_norm = driver->problem->beta == 0 ? -INFINITY : driver->log_norm;

  return OutputsDeliverState(&driver->delivery, end, driver->unit, log_norm, &driver->progress);
}

/* Sets y at time 0. A single result vector serves as work space until it is filled. */
static PetscErrorCode BeginPass(Driver driver)
{
  const Problem     *problem  = driver->problem;
  const SourceTerms *sources  = &driver->equation.sources;
  Progress          *progress = &driver->progress;
  PetscReal          given_size;
  LogNorms           norms;

  PetscFunctionBegin;
  *progress          = (Progress){.outputs = progress->outputs};
  driver->checkpoint = (Checkpoint){0};
  driver->units      = NULL;
  PetscCall(
      WorkspaceBegin(&driver->workspace, problem->model, problem->x && problem->count == 1 ? problem->x[0] : NULL));
  if (driver->balanced.units)
    PetscCall(WorkspaceBorrow(&driver->workspace, driver->balanced.units, BORROW_INPUT, &driver->units));
  PetscCall(StartFromProblem(problem, &driver->balanced, &driver->equation, progress, &driver->unit, &given_size));
  PetscCall(OperatorBegin(driver->B));
  SelectorBegin(driver->selector, driver->repeat);
  driver->repeat = PETSC_FALSE;
  if (!progress->y) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(Measure(driver, progress->y, progress->state_norm, 0, &norms));
  driver->log_norm = norms.callers;

  const PetscReal log_beta = LogUnit(driver) - UnitLog(driver->unit);

  AccountsOpen(&driver->accounts, norms, PetscLogReal(given_size) + log_beta,
               PetscLogReal(sources->weight[0]) + log_beta);
  if (progress->scale == 0 || problem->t == 0) progress->reached = 1;
  PetscCall(DeliverState(driver, progress->reached));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Gives y the exact source unknowns of the time reached. */
static void SetSourceUnknowns(Driver driver)
{
  const SourceTerms *sources  = &driver->equation.sources;
  Progress          *progress = &driver->progress;

  SourceTermsEvaluate(sources, progress->reached, progress->unit, progress->y->sources);
  progress->norm = hypot(progress->state_norm, DenseVectorNorm(sources->order, progress->y->sources));
}

static void ScaleUnit(Driver driver, PetscReal factor, PetscReal logarithm)
{
  Progress *progress = &driver->progress;

  driver->unit    = UnitTimes(driver->unit, factor, logarithm);
  progress->unit  = UnitValue(driver->unit);
  progress->scale = PetscMin(progress->scale / factor * PetscExpReal(-logarithm), LARGEST_SCALE);
}

/* Makes the cycle's result the new y. */
static PetscErrorCode MoveOn(Driver driver, const Cycle *cycle, PetscReal state_norm)
{
  Progress       *progress = &driver->progress;
  const PetscReal before = progress->norm, span = cycle->end - progress->reached;

  PetscFunctionBegin;
  VectorRelease(&progress->y);
  progress->y          = cycle->next;
  progress->state_norm = state_norm;
  progress->reached    = cycle->end;
  if (cycle->rate != 0) ScaleUnit(driver, 1, cycle->rate * span);
  SetSourceUnknowns(driver);
  progress->decay = PetscLogReal(before / progress->norm) / span - cycle->rate;
  if (progress->norm <= LARGEST_NORM &&
      (progress->norm >= SMALLEST_NORM || progress->relative == 0 || progress->norm == 0))
    PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(VectorsCombine(&driver->workspace, 1, &(PetscScalar){1 / progress->norm}, &progress->y, progress->y, NULL));
  ScaleUnit(driver, progress->norm, 0);
  progress->state_norm /= progress->norm;
  progress->norm = 1;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Beside large source unknowns, the norm of the rest cannot be had by subtraction. */
static PetscErrorCode StateNorm(Driver driver, const Cycle *cycle, PetscReal *norm)
{
  const PetscReal sources = DenseVectorNorm(driver->equation.sources.order, cycle->next->sources);

  PetscFunctionBegin;
  *norm = PetscSqrtReal(PetscMax(0, (cycle->norm - sources) * (cycle->norm + sources)));
  if (*norm < 0.01 * sources && WantsDigitsOfX(driver->settings)) PetscCall(VecNorm(cycle->next->vec, NORM_2, norm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Books a complete cycle, or else discards it. A method that has spent the tolerance leaves the way to another. */
static void Book(Driver driver, Cycle *cycle, LogNorms norms)
{
  const Progress *progress = &driver->progress;
  Accounts       *accounts = &driver->accounts;
  const PetscBool allowed  = AccountsAllowanceHolds(accounts, progress);

  if (!isfinite(cycle->norm) || (norms.callers > PetscLogReal(PETSC_MAX_REAL) && !driver->settings->normalize))
    Fail(&driver->status.failure, MFN_DIVERGED_BREAKDOWN,
         "The solution overflows after %.3g of t; check the sign of t, shorten it, or use -mfn_art_normalize",
         (double)progress->reached);
  else if (allowed) {
    AccountsBook(accounts, progress, LogUnit(driver), cycle, norms);
    const PetscBool spent = Failed(driver);

    if (!spent)
      driver->repeat =
          AccountsCallForRepeat(accounts, cycle, (PetscBool)(ProgressOutputTime(progress, 0) <= cycle->end));
    if (spent || (Failed(driver) && AccountsBlameMethod(accounts, cycle))) {
      SelectorRuleOut(driver->selector);
      driver->repeat = (PetscBool)!Failed(driver);
    }
  }
  if (allowed && !driver->repeat && !Failed(driver)) return;
  VectorRelease(&cycle->next);
  cycle->outcome = CYCLE_DISCARDED;
}

/* Unless booking discards the cycle: delivers the outputs up to its end, and moves on to there. */
static PetscErrorCode Advance(Driver driver, Method method, Cycle *cycle)
{
  Progress *progress = &driver->progress;
  PetscReal state_norm;
  LogNorms  norms;

  PetscFunctionBegin;
  PetscCall(StateNorm(driver, cycle, &state_norm));
  PetscCall(Measure(driver, cycle->next, state_norm, cycle->rate * (cycle->end - progress->reached), &norms));
  Book(driver, cycle, norms);
  if (cycle->outcome == CYCLE_DISCARDED) PetscFunctionReturn(PETSC_SUCCESS);
  cycle->residual *= progress->norm / driver->accounts.reference;
  PetscCall(OutputsDeliverPassed(&driver->delivery, method, cycle, driver->unit, progress));
  PetscCall(MethodEndCycle(method));
  PetscCall(MoveOn(driver, cycle, state_norm));
  driver->log_norm = norms.callers;
  PetscCall(DeliverState(driver, progress->reached));
  if (!AccountsWriteOff(&driver->accounts, progress) || Failed(driver)) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(VecSet(progress->y->vec, 0));
  progress->reached = 1;
  driver->log_norm  = -INFINITY;
  PetscCall(DeliverState(driver, 1));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Report(Driver driver, Method method, const Cycle *cycle)
{
  Progress *progress = &driver->progress;
  Status   *status   = &driver->status;

  PetscFunctionBegin;
  status->cycles++;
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

/* The weights are the true size of what the sources add, so the accounts start from them. */
static void ReweighSources(Driver driver, PetscReal factor)
{
  Progress    *progress = &driver->progress;
  SourceTerms *sources  = &driver->equation.sources;

  if (driver->equation.algebraic) progress->scale = progress->state_norm + sources->weight[0] * factor / progress->unit;
  SourceTermsReweigh(sources, factor);
  SetSourceUnknowns(driver);
  AccountsReweighSources(&driver->accounts, PetscLogReal(factor));
}

static PetscErrorCode Accept(Driver driver, Method method, Cycle *cycle)
{
  Progress       *progress = &driver->progress;
  const PetscReal start    = progress->reached;

  PetscFunctionBegin;
  if (Failed(driver)) {
    VectorRelease(&cycle->next);
    cycle->outcome = CYCLE_DISCARDED;
    SelectorRuleOut(driver->selector);
  } else if (cycle->source_response > 0) ReweighSources(driver, cycle->source_response);
  if (cycle->outcome == CYCLE_COMPLETE) PetscCall(Advance(driver, method, cycle));
  if (cycle->outcome == CYCLE_DISCARDED) PetscFunctionReturn(MethodEndCycle(method));
  progress->last_span = progress->reached - start;
  PetscCall(Report(driver, method, cycle));
  if (cycle->outcome == CYCLE_PARTIAL || progress->reached == 1 || Failed(driver)) PetscFunctionReturn(PETSC_SUCCESS);
  ProspectsCheck(driver->settings, &driver->equation, progress, UnitLog(driver->unit) + PetscLogReal(progress->norm),
                 cycle->length, &driver->checkpoint);
  if (Failed(driver)) SelectorRuleOut(driver->selector);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Residual-time restarting: go as far as a cycle can be trusted, and start again from there. */
static PetscErrorCode TakeCycles(Driver driver)
{
  Progress *progress = &driver->progress;
  Cycle     cycle    = {.outcome = CYCLE_COMPLETE};
  Method    method;

  PetscFunctionBegin;
  while (progress->reached < 1 && !driver->repeat && !Failed(driver)) {
    AccountsAllow(&driver->accounts, LogUnit(driver), progress);
    PetscCall(SelectorChoose(driver->selector, progress, cycle.outcome, &method));
    if (driver->problem->block && MethodGetFamily(method) != FAMILY_POLYNOMIAL) {
      Fail(&driver->status.failure, MFN_DIVERGED_BREAKDOWN, "A block needs a polynomial method");
      break;
    }
    PetscCall(MethodTakeCycle(method, progress, &cycle));
    PetscCall(Accept(driver, method, &cycle));
    PetscCall(Heartbeat(driver->settings, progress->reached));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* After a pass that failed: whether to start afresh, with all methods and lesser demands. */
static PetscErrorCode Relax(Driver driver, PetscBool *relax)
{
  PetscFunctionBegin;
  *relax = AccountsDropDoubt(&driver->accounts);
  if (!*relax && AccountsRelax(&driver->accounts)) {
    *relax = PETSC_TRUE;
    if (driver->accounts.unbalanced) PetscCall(DriverDropUnits(driver, relax));
  }
  if (*relax) driver->status.failure = (Failure){0};
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode DriverSolve(Driver driver, const Problem *problem)
{
  PetscBool relax = PETSC_FALSE;

  PetscFunctionBegin;
  PetscCall(DriverPrepare(driver, problem));
  driver->repeat = PETSC_FALSE;
  do {
    PetscCall(BeginPass(driver));
    if (driver->settings->tol < LEAST_TOLERANCE)
      Fail(&driver->status.failure, MFN_DIVERGED_BREAKDOWN,
           "The tolerance %.1e is below the rounding of a single step; loosen -mfn_tol", (double)driver->settings->tol);
    PetscCall(TakeCycles(driver));
    relax = PETSC_FALSE;
    if (Failed(driver) && !problem->block) PetscCall(Relax(driver, &relax));
  } while (driver->repeat || relax);
  AccountsClose(&driver->accounts);
  /* A result vector that has served as work space is left with the solution at the time reached. */
  if (driver->workspace.lent.vec && driver->progress.y) PetscCall(DeliverState(driver, 1));
  PetscFunctionReturn(PETSC_SUCCESS);
}
