/* The driver's life cycle, and what it sets up for a problem before the first cycle. */
#include "driver/driverimpl.h"
#include "kernels/entries.h"
#include "operator/shift_invert.h"

/* An unseen error in a small part stays small if units inflate the rates by no more than the first, and the
   entries allow no faster growth than the second. */
static const PetscReal HARMLESS_UNITS = 16, HARMLESS_GROWTH = 10;

PetscErrorCode DriverCreate(const Settings *settings, LinearSolver *mass_solver, LinearSolver *shift_solver,
                            Driver *driver)
{
  PetscFunctionBegin;
  PetscCall(PetscNew(driver));
  (*driver)->given    = settings;
  (*driver)->settings = &(*driver)->copied;
  (*driver)->equation = (Equation){.workspace    = &(*driver)->workspace,
                                   .failure      = &(*driver)->status.failure,
                                   .mass_solver  = mass_solver,
                                   .shift_solver = shift_solver};
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode DriverFreeVectors(Driver driver)
{
  return WorkspaceReset(&driver->workspace);
}

PetscErrorCode DriverReset(Driver driver)
{
  PetscFunctionBegin;
  PetscCall(SelectorDestroy(&driver->selector));
  PetscCall(BalanceDestroy(&driver->balance));
  PetscCall(SpectrumDestroy(&driver->spectrum));
  PetscCall(OperatorDestroy(&driver->inverse));
  PetscCall(OperatorDestroy(&driver->B));
  PetscCall(EquationReset(&driver->equation));
  PetscCall(DriverFreeVectors(driver));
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

  if (driver->status_is_set) return status;
  status->reached     = driver->progress.reached;
  status->error_bound = AccountsErrorBound(&driver->accounts);
  status->products    = driver->equation.usage.products;
  status->solves      = driver->equation.usage.solves;
  status->shift       = driver->inverse ? ShiftInvertGetShift(driver->inverse) : 0;
  return status;
}

void DriverSetStatus(Driver driver, const Status *status)
{
  driver->status        = *status;
  driver->status_is_set = PETSC_TRUE;
}

PetscErrorCode DriverView(Driver driver, PetscViewer viewer)
{
  PetscFunctionBegin;
  PetscCall(PetscViewerASCIIPrintf(viewer, "keep: %s\n", driver->given->forgets ? "off" : "on"));
  if (!driver->selector) PetscFunctionReturn(PETSC_SUCCESS);
  if (driver->balanced.units) PetscCall(BalanceView(driver->balance, viewer));
  PetscCall(OperatorView(driver->B, viewer));
  if (!driver->status.cycles) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(SelectorView(driver->selector, viewer));
  if (driver->accounts.passes > 1)
    PetscCall(PetscViewerASCIIPrintf(viewer, "passes from time 0: %" PetscInt_FMT "\n", driver->accounts.passes));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CreateParts(Driver driver)
{
  PetscFunctionBegin;
  PetscCall(OperatorCreate(&driver->equation, &driver->B));
  PetscCall(ShiftInvertCreate(&driver->equation, &driver->inverse));
  PetscCall(BalanceCreate(&driver->balance));
  PetscCall(SpectrumCreate(driver->settings, driver->B, &driver->spectrum));
  PetscCall(
      SelectorCreate((MethodContext){driver->settings, &driver->equation, driver->B, driver->inverse, driver->spectrum},
                     &driver->selector));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Units depend on b, so a block cannot be balanced. */
static PetscErrorCode CheckUnitsOfBlock(Driver driver, BalanceProblem given)
{
  Balanced balanced = {.depends_on_b = PETSC_TRUE};
  Vec      column;

  PetscFunctionBegin;
  PetscCall(MatCreateVecs(given.A, &column, NULL));
  given.b = &column;
  for (PetscInt j = 0; j < BLOCK_COLUMNS && balanced.depends_on_b && !balanced.units; j++) {
    PetscCall(VecStrideGather(driver->problem->b[0], j, column, INSERT_VALUES));
    PetscCall(BalanceUpdate(driver->balance, &given, &balanced));
  }
  if (balanced.units) Fail(&driver->status.failure, MFN_DIVERGED_BREAKDOWN, "A block cannot be balanced");
  PetscCall(VecDestroy(&column));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode BalanceUnknowns(Driver driver)
{
  const Problem *problem  = driver->problem;
  Equation      *equation = &driver->equation;
  Balanced      *balanced = &driver->balanced;

  PetscFunctionBegin;
  *balanced = (Balanced){0};
  if (WantsDigitsOfX(driver->settings) && problem->t != 0 && !problem->function) {
    const BalanceProblem given = {.A             = equation->A,
                                  .M             = equation->M,
                                  .approximation = equation->approximation,
                                  .version       = equation->given_version,
                                  .rough_version = equation->rough_version,
                                  .t             = problem->t,
                                  .transpose     = problem->transpose,
                                  .phi_function  = problem->phi_function,
                                  .p             = problem->p,
                                  .b             = problem->b};

    PetscCall(problem->block ? CheckUnitsOfBlock(driver, given) : BalanceUpdate(driver->balance, &given, balanced));
  }
  PetscCall(EquationSubstitute(equation, balanced->units ? balanced->A : NULL, balanced->M, balanced->approximation));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SurveyEntries(Driver driver, RateSurvey *survey)
{
  const Settings *settings = driver->settings;
  Equation       *equation = &driver->equation;

  PetscFunctionBegin;
  *survey = (RateSurvey){.growth_bound = PETSC_INFINITY};
  if (equation->t != 0 && !equation->function && (WantsDigitsOfX(settings) || equation->M))
    PetscCall(SpectrumSurvey(driver->spectrum, survey));
  if (driver->balanced.units) {
    RateSurvey given;

    PetscCall(
        SurveyRates(equation->converted ? equation->converted : driver->problem->A, settings->M, equation->t, &given));
    if (given.known) SpectrumLimitGrowth(driver->spectrum, &given, survey);
  }
  equation->algebraic = (PetscBool)(equation->M && survey->known && isinf(survey->stiffness));
  if (equation->algebraic && settings->sai_forced && !settings->sai)
    Fail(equation->failure, MFN_DIVERGED_BREAKDOWN,
         "The mass matrix has zeros on its diagonal, which only shift-and-invert can handle; use -mfn_sai");
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode DriverPrepare(Driver driver, const Problem *problem)
{
  const Settings *settings = driver->settings;
  Equation       *equation = &driver->equation;
  RateSurvey      survey;

  PetscFunctionBegin;
  driver->copied = *driver->given;
  if (!driver->selector) PetscCall(CreateParts(driver));
  driver->problem                   = problem;
  driver->status                    = (Status){.t = problem->t};
  driver->status_is_set             = PETSC_FALSE;
  driver->workspace.columns         = problem->block ? BLOCK_COLUMNS : 1;
  driver->workspace.kernels         = KernelsFind(settings->kernels);
  driver->workspace.costs.measuring = (PetscBool)(settings->cost == MFNART_COST_TIME);
  equation->A                       = problem->A;
  equation->M                       = settings->M;
  equation->approximation           = settings->approximation;
  equation->t                       = problem->t;
  equation->transpose               = problem->transpose;
  equation->function                = problem->function;
  equation->follows_drift           = (PetscBool)(WantsDigitsOfX(settings) && !problem->function);
  equation->pack                    = settings->pack;
  PetscCall(OutputsBegin(problem, &driver->progress.outputs));
  PetscCall(WorkspaceBegin(&driver->workspace, problem->model, NULL));
  PetscCall(EquationBegin(equation));
  /* Balancing and the survey read the entries, as packing does later. */
  if (WantsDigitsOfX(settings) && settings->pack != MFNART_PACK_NEVER) PetscCall(EquationConvert(equation));
  PetscCall(BalanceUnknowns(driver));
  SpectrumBegin(driver->spectrum);
  PetscCall(SurveyEntries(driver, &survey));
  AccountsBegin(&driver->accounts, settings, equation, driver->spectrum, &survey);
  driver->delivery =
      (Delivery){problem, &driver->workspace, driver->balanced.units, settings->normalize, &driver->status.log_norm};
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode DriverDropUnits(Driver driver, PetscBool *dropped)
{
  const RateSurvey *balanced = &driver->accounts.survey;
  RateSurvey        given;
  PetscReal         growth;

  PetscFunctionBegin;
  PetscCall(SurveyRates(driver->problem->A, driver->settings->M, driver->equation.t, &given));
  PetscCall(SurveyLogNorm(driver->problem->A, driver->settings->M, driver->equation.t, &growth));
  *dropped = (PetscBool)(given.norm <= HARMLESS_UNITS * balanced->norm && growth <= HARMLESS_GROWTH);
  if (!*dropped) PetscFunctionReturn(PETSC_SUCCESS);
  driver->balanced               = (Balanced){0};
  driver->delivery.units         = NULL;
  driver->equation.A             = driver->problem->A;
  driver->equation.M             = driver->settings->M;
  driver->equation.approximation = driver->settings->approximation;
  PetscCall(EntriesAvailable(driver->equation.A, &driver->equation.plain_aij));
  PetscCall(EquationSubstitute(&driver->equation, NULL, NULL, NULL));
  SpectrumBegin(driver->spectrum);
  PetscCall(SurveyEntries(driver, &driver->accounts.survey));
  PetscFunctionReturn(PETSC_SUCCESS);
}
