/*
  Cycles from time 0 to time 1, and again with less truncation if an output has turned out smaller than expected.

  An error in u' can move u by as much as itself times the time left, and one in u can change u' by omega times itself.
  The state that a cycle hands on is held to both.
*/
#include "driver/second_order.h"
#include <float.h>
#include <petsc/private/petscimpl.h>
#include "driver/digits.h"
#include "driver/driverimpl.h"
#include "vector/norms.h"

enum { MOST_PASSES = 3 };

/* The share of the tolerance for truncation. Two more digits take few terms, and allow for some cancellation. */
static const PetscReal TRUNCATION_SHARE = 0.01, LEAST_ACCURACY = 1e-20;

/* A repeat aims this far below what it needs. */
static const PetscReal REPEAT_MARGIN = 10;

/* Beyond this the first-order form is asked, which may have a better method, or else says what to do. */
static const PetscReal MOST_PRODUCTS = 1e8;

/* Limits on the memory for a cycle's coefficients: for one target, and for all. */
static const PetscReal MOST_TERMS = 1 << 20, MOST_COEFFICIENTS = 1 << 23;

/* Restarts take more products and add to the error, so they must be modelled to gain this factor. */
static const PetscReal RESTART_GAIN = 2.5;

/* For the same reasons a longer cycle is preferred even if it is modelled to cost this much more. */
static const PetscReal LENGTH_GAIN = 1.25;

/* The share of the series' cost that a trial of Krylov cycles may take; and if the spectrum has gaps. */
static const PetscReal TRIAL_SHARE = 0.05, GAP_TRIAL_SHARE = 0.5;

/* The rounding of B u, in units of roundoff times ||B|| ||u||. */
static const PetscReal PRODUCT_ROUNDING = 0.5;

typedef struct {
  Driver                    driver;
  const SecondOrderProblem *problem;
  Outputs                  *outputs;
  Wave                      wave;
  PetscReal                 unit; /* of u and of t u' */
  PetscBool                 tries_krylov;
  Digits                    digits;
  PetscReal                 truncation[HALVES], rounding[HALVES]; /* of the state */
  PetscReal                 highest[HALVES];                      /* of WaveSize() */
  Target                   *targets;                              /* room for those of any cycle */
} Pass;

/* What a cycle delivers. Its targets are the state at its end, and then the outputs before that, the latest first. */
typedef struct {
  PetscReal   start, end;
  PetscInt    halves; /* of the state */
  PetscInt    inner, count;
  MFNARTBasis basis;
} Plan;

static PetscInt CountHalves(const Pass *pass)
{
  return pass->problem->results[VELOCITY] ? HALVES : 1;
}

/*
  How far a half is moved by the rounding of B u up to the time s, relative to ||u||. That acts as a random force, to
  which the modes below the frequency 1/s respond in full. In a string they are one in s omega, and otherwise fewer.
*/
static PetscReal ProductRounding(const Wave *wave, Half half, PetscReal s)
{
  const PetscReal force = PRODUCT_ROUNDING * ROUNDOFF * wave->frequencies->radius;

  return force * s * (half == VELOCITY ? 1 : s) / sqrt(1 + s * WaveOmega(wave));
}

static PetscErrorCode Load(Pass *pass)
{
  const SecondOrderProblem *problem = pass->problem;
  Wave                     *wave    = &pass->wave;
  const PetscScalar         t = problem->common.t, factors[] = {1, t, t * t};
  const Vec                 inputs[]  = {problem->start[DISPLACEMENT], problem->start[VELOCITY], problem->g};
  Vector **const            vectors[] = {&wave->u, &wave->causes[IMPULSE], &wave->g};
  PetscReal                 size, largest = 0;
  Vector                   *given;

  PetscFunctionBegin;
  for (size_t i = 0; i < PETSC_STATIC_ARRAY_LENGTH(inputs); i++) {
    if (!inputs[i]) continue;
    PetscCall(VecDistrustFirstNorms(inputs[i]));
    PetscCall(VecNorm(inputs[i], NORM_INFINITY, &size));
    largest = fmax(largest, size * PetscAbsScalar(factors[i]));
  }
  pass->unit = largest > 0 ? exp2(logb(largest)) : 1;
  for (size_t i = 0; i < PETSC_STATIC_ARRAY_LENGTH(inputs); i++) {
    if (!inputs[i]) continue;
    PetscCall(WorkspaceTake(wave->workspace, vectors[i]));
    PetscCall(VecCopy(inputs[i], (*vectors[i])->vec));
    PetscCall(VecScale((*vectors[i])->vec, factors[i] / pass->unit));
  }
  if (!isnormal(pass->unit) || !isnormal(PetscAbsScalar(t * t)))
    Fail(wave->equation->failure, MFN_DIVERGED_BREAKDOWN, "The data or the time lie at the ends of the range");
  if (!wave->g || !wave->equation->M || WaveFailed(wave)) PetscFunctionReturn(PETSC_SUCCESS);
  given = wave->g;
  PetscCall(WorkspaceTake(wave->workspace, &wave->g));
  PetscCall(EquationSolveMass(wave->equation, given->vec, wave->g->vec));
  VectorRelease(&given);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode BeginPass(Pass *pass)
{
  const SecondOrderProblem *problem = pass->problem;
  Wave                     *wave    = &pass->wave;
  const PetscBool           one_sum = (PetscBool)(problem->common.count * CountHalves(pass) == 1);

  PetscFunctionBegin;
  pass->driver->progress.reached = 0;
  pass->driver->progress.cycles = pass->outputs->delivered = 0;
  PetscCall(WorkspaceBegin(wave->workspace, problem->common.model, NULL));
  PetscCall(OperatorBegin(wave->B));
  PetscCall(Load(pass));
  if (!WaveFailed(wave))
    PetscCall(WaveFindFrequencies(wave, (PetscBool)(one_sum && wave->causes[IMPULSE] && (wave->u || wave->g))));
  if (WaveFailed(wave)) PetscFunctionReturn(PETSC_SUCCESS);
  if (!DigitsAreInReach(wave->settings, ProductRounding(wave, DISPLACEMENT, 1)) ||
      WaveSeriesDegree(wave, 1) > MOST_PRODUCTS)
    Fail(wave->equation->failure, MFN_DIVERGED_BREAKDOWN, "The highest frequency is too high for products with A");
  else PetscCall(OperatorExpect(wave->B, WaveSeriesDegree(wave, 1)));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The cost of the rest of the solve, if cycles end like one that delivers the next `count` outputs. */
static PetscReal CostOfCycles(const Pass *pass, PetscInt count)
{
  const Progress *progress = &pass->driver->progress;
  const Wave     *wave     = &pass->wave;
  const PetscReal span     = ProgressOutputTime(progress, count - 1) - progress->reached;
  const PetscReal later    = (ProgressRemaining(progress) - span) / span;
  const PetscInt  extra    = later > 0 ? HALVES - CountHalves(pass) : 0;
  const PetscReal steps    = WaveSeriesDegree(wave, span);
  PetscReal       terms    = (PetscReal)extra * steps;

  for (PetscInt i = 0; i < count; i++)
    terms += (PetscReal)CountHalves(pass) * WaveSeriesDegree(wave, ProgressOutputTime(progress, i) - progress->reached);
  return ((PetscReal)WaveCountCauses(wave) + CAUSES * later) *
         WaveSeriesCost(wave, count * CountHalves(pass) + extra, steps, terms);
}

/* One cycle takes the fewest products, but each of its steps adds to the sums of all outputs to come. */
static PetscReal ChooseSeriesEnd(const Pass *pass)
{
  const Progress *progress = &pass->driver->progress;
  const PetscInt  left     = pass->outputs->count - pass->outputs->delivered;
  PetscReal       least = INFINITY, end = ProgressOutputTime(progress, 0);

  for (PetscInt count = 1; count < 2 * left; count += PetscMax(1, count / 2)) {
    const PetscInt  taken = PetscMin(count, left);
    const PetscReal time  = ProgressOutputTime(progress, taken - 1);
    const PetscReal terms = WaveSeriesTerms(&pass->wave, time - progress->reached);

    if (terms > MOST_TERMS || terms * (PetscReal)(HALVES * taken) > MOST_COEFFICIENTS) break;
    const PetscReal cost = CostOfCycles(pass, taken) * (time < 1 && !progress->cycles ? RESTART_GAIN : 1);

    if (cost <= LENGTH_GAIN * least) end = time;
    least = fmin(least, cost);
  }
  return fmin(end, progress->reached + MOST_TERMS / WaveOmega(&pass->wave));
}

static PetscErrorCode PlanTargets(Pass *pass, PetscReal end, Plan *plan)
{
  const Progress *progress = &pass->driver->progress;
  const Wave     *wave     = &pass->wave;
  const PetscReal start = progress->reached, span = end - start;
  Target         *target = pass->targets;

  PetscFunctionBegin;
  *plan = (Plan){start,
                 end,
                 end < 1 ? HALVES : CountHalves(pass),
                 ProgressOutputsBefore(progress, end),
                 0,
                 MFNART_BASIS_CHEBYSHEV};
  for (Half half = 0; (PetscInt)half < plan->halves; half++, target++) {
    const PetscReal other =
        half == VELOCITY ? WaveSize(wave, DISPLACEMENT, span) : WaveSize(wave, VELOCITY, span) / WaveOmega(wave);
    const PetscReal size = WaveSize(wave, half, span);

    *target =
        (Target){.s = span, .half = half, .allowed = wave->accuracy * (end < 1 ? span * fmin(size, other) : size)};
    PetscCall(WorkspaceTake(wave->workspace, &target->vector));
  }
  for (PetscInt i = plan->inner - 1; i >= 0; i--)
    for (Half half = 0; (PetscInt)half < CountHalves(pass); half++, target++) {
      const PetscReal s = ProgressOutputTime(progress, i) - start;

      *target = (Target){.s = s, .half = half, .allowed = wave->accuracy * WaveSize(wave, half, s)};
      PetscCall(WorkspaceBorrow(wave->workspace, pass->problem->results[half][pass->outputs->delivered + i],
                                BORROW_OUTPUT, &target->vector));
    }
  plan->count = (PetscInt)(target - pass->targets);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode TakeSeriesCycle(Pass *pass, Plan *plan, PetscBool *done)
{
  PetscFunctionBegin;
  *done = PETSC_FALSE;
  PetscCall(PlanTargets(pass, ChooseSeriesEnd(pass), plan));
  if (plan->count == 1) PetscCall(WaveSumBackwards(&pass->wave, pass->targets, done));
  if (!*done && !WaveFailed(&pass->wave)) PetscCall(WaveSumSeries(&pass->wave, plan->count, pass->targets, done));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscBool RequiresKrylov(const Settings *settings)
{
  return (PetscBool)(settings->basis != MFNART_BASIS_CHEBYSHEV && !ChoosesBasis(settings));
}

/* Of the rest of the solve, leaving the outputs aside. */
static PetscReal SeriesCost(const Pass *pass)
{
  const PetscReal steps = WaveSeriesDegree(&pass->wave, ProgressRemaining(&pass->driver->progress));

  return (PetscReal)WaveCountCauses(&pass->wave) * WaveSeriesCost(&pass->wave, 1, steps, 0);
}

/* A Krylov basis gains where a few frequencies stand apart, or where it spans all that the data can reach. */
static PetscBool IsKrylovWorthTrying(const Pass *pass)
{
  const Wave     *wave  = &pass->wave;
  const PetscReal share = wave->workspace->size <= wave->settings->ncv ? 1
                          : wave->frequencies->gaps                    ? GAP_TRIAL_SHARE
                                                                       : TRIAL_SHARE;

  if (!ChoosesBasis(wave->settings)) return RequiresKrylov(wave->settings);
  return (PetscBool)((PetscReal)WaveCountCauses(wave) * WaveKrylovCost(wave) < share * SeriesCost(pass));
}

static PetscErrorCode TakeKrylovCycle(Pass *pass, Plan *plan, PetscBool *done)
{
  const Progress *progress  = &pass->driver->progress;
  Wave           *wave      = &pass->wave;
  const PetscReal remaining = ProgressRemaining(progress);
  const PetscReal size      = fmin(WaveSize(wave, DISPLACEMENT, 1), WaveSize(wave, VELOCITY, 1));
  const PetscBool hopeful   = (PetscBool)(!progress->cycles || pass->driver->status.last.span > remaining);
  WaveKrylov      krylov;

  PetscFunctionBegin;
  PetscCall(WaveKrylovBuild(wave, remaining, wave->accuracy * size, hopeful, &krylov));
  const PetscReal cycles = (remaining - krylov.span) / krylov.span;

  if (!RequiresKrylov(wave->settings))
    pass->tries_krylov = (PetscBool)(cycles * CAUSES * WaveKrylovCost(wave) <= SeriesCost(pass));
  else if (cycles > (PetscReal)PetscMax(wave->settings->most_cycles, DEFAULT_MOST_CYCLES))
    Fail(wave->equation->failure, MFN_DIVERGED_BREAKDOWN, "Krylov cycles are too short");
  *done = (PetscBool)(pass->tries_krylov && !WaveFailed(wave));
  if (*done) PetscCall(PlanTargets(pass, ProgressEnd(progress, krylov.span), plan));
  for (PetscInt i = 0; i < plan->count; i++) PetscCall(WaveKrylovEvaluate(wave, &krylov, &pass->targets[i]));
  plan->basis = krylov.bases[FORCE].full || krylov.bases[IMPULSE].full ? MFNART_BASIS_ARNOLDI : MFNART_BASIS_INCOMPLETE;
  PetscCall(WaveKrylovDestroy(&krylov));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Errors that were made earlier are taken to grow as the solution has. A series has measured its own. */
static PetscErrorCode Deliver(Pass *pass, const Plan *plan, const Target *target, PetscInt index)
{
  const Problem    *common = &pass->problem->common;
  const Wave       *wave   = &pass->wave;
  const Half        half   = target->half;
  const PetscReal   s = plan->start + target->s, omega = WaveOmega(wave);
  const PetscScalar factor = half == VELOCITY ? pass->unit / common->t : pass->unit;
  PetscReal         norm;

  PetscFunctionBegin;
  PetscCall(WaveMeasure(wave, target->vector, &norm));
  const PetscReal growth  = fmax(1, norm / pass->highest[half]);
  const PetscReal carried = pass->truncation[half] + (half == VELOCITY ? omega : s) * pass->truncation[!half];
  const PetscReal u_norm  = fmax(pass->highest[DISPLACEMENT], half == VELOCITY ? 0 : norm);
  const PetscReal noise   = WaveCountCauses(wave) ? ProductRounding(wave, half, s) * u_norm : 0;

  DigitsRecord(
      &pass->digits, wave->settings,
      (Measurement){half, common->times[index], norm, (half == VELOCITY ? omega : 1) * u_norm,
                    growth * carried + (plan->basis == MFNART_BASIS_CHEBYSHEV ? 1 : growth) * target->truncation,
                    hypot(growth * pass->rounding[half], target->rounding) + noise});
  if (!isfinite(norm * PetscAbsScalar(factor)))
    Fail(wave->equation->failure, MFN_DIVERGED_BREAKDOWN, "The solution overflows");
  if (half == DISPLACEMENT) pass->driver->status.log_norm = log(norm) + log(pass->unit);
  PetscCall(WorkspaceExport(wave->workspace, (Combination){1, (PetscScalar[]){factor}, &target->vector},
                            pass->problem->results[half][index]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The residual of a Krylov cycle is a force, so all of its error is counted as one in the velocity. */
static void MoveOn(Pass *pass, const Plan *plan)
{
  Vector **const state[HALVES] = {&pass->wave.u, &pass->wave.causes[IMPULSE]};

  pass->driver->progress.reached = pass->wave.reached = plan->end;
  for (Half half = 0; (PetscInt)half < plan->halves; half++) {
    Target *target = &pass->targets[half];

    if (half == VELOCITY || plan->basis == MFNART_BASIS_CHEBYSHEV) pass->truncation[half] += target->truncation;
    pass->rounding[half] = hypot(pass->rounding[half], target->rounding);
    VectorRelease(state[half]);
    *state[half]   = target->vector;
    target->vector = NULL;
  }
}

static PetscErrorCode Accept(Pass *pass, const Plan *plan, PetscInt length)
{
  Driver         driver  = pass->driver;
  Outputs       *outputs = pass->outputs;
  const PetscInt halves  = CountHalves(pass);

  PetscFunctionBegin;
  for (PetscInt i = 0; i < plan->inner * halves; i++)
    PetscCall(Deliver(pass, plan, &pass->targets[plan->count - 1 - i], outputs->delivered + i / halves));
  for (outputs->delivered += plan->inner;
       outputs->delivered < outputs->count && outputs->times[outputs->delivered] <= plan->end; outputs->delivered++)
    for (PetscInt half = 0; half < halves; half++)
      PetscCall(Deliver(pass, plan, &pass->targets[half], outputs->delivered));
  driver->status.last.span     = plan->end - plan->start;
  driver->status.last.length   = length;
  driver->status.last.basis    = plan->basis;
  driver->status.last.residual = pass->targets->truncation / fmax(pass->highest[DISPLACEMENT], DBL_MIN);
  driver->status.cycles++;
  driver->accounts.error = pass->digits.bound;
  MoveOn(pass, plan);
  if (++driver->progress.cycles >= driver->settings->most_cycles && plan->end < 1)
    Fail(&driver->status.failure, MFN_DIVERGED_ITS,
         "After %" PetscInt_FMT " cycles only %.3g of t is done; raise -mfn_max_it or -mfn_ncv",
         driver->progress.cycles, (double)plan->end);
  PetscCall(pass->problem->common.report(pass->problem->common.context));
  PetscCall(Heartbeat(driver->settings, plan->end));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Each new state gets one cycle, which may take several attempts. */
static PetscErrorCode TakeCycle(Pass *pass)
{
  Wave          *wave   = &pass->wave;
  const PetscInt before = wave->equation->usage.products;
  PetscBool      done   = PETSC_FALSE;

  PetscFunctionBegin;
  PetscCall(WaveFindForce(wave));
  for (Half half = 0; half < HALVES; half++) {
    const PetscReal size = WaveSize(wave, half, 1);

    if (size > pass->highest[half] && pass->highest[half] > 0 && (wave->grown || pass->tries_krylov)) {
      pass->truncation[half] *= size / pass->highest[half];
      pass->rounding[half] *= size / pass->highest[half];
    }
    pass->highest[half] = fmax(pass->highest[half], size);
  }
  if (!pass->driver->progress.cycles) pass->tries_krylov = IsKrylovWorthTrying(pass);
  while (!done && !WaveFailed(wave)) {
    Plan plan = {0};

    PetscCall((pass->tries_krylov ? TakeKrylovCycle : TakeSeriesCycle)(pass, &plan, &done));
    if (done) PetscCall(Accept(pass, &plan, wave->equation->usage.products - before));
    for (PetscInt i = 0; i < plan.count; i++) VectorRelease(&pass->targets[i].vector);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The first-order solve's preparations are those of a time 0, for which it neither balances nor surveys. */
static PetscErrorCode Prepare(Driver driver, const Problem *common)
{
  Outputs *outputs = &driver->progress.outputs;
  Problem  at_rest = *common;

  PetscFunctionBegin;
  at_rest.t = 0;
  PetscCall(DriverPrepare(driver, &at_rest));
  PetscCall(OutputsBegin(common, outputs));
  PetscCall(PetscMemzero(&driver->equation.sources, sizeof(SourceTerms)));
  SelectorBegin(driver->selector, PETSC_FALSE);
  driver->problem               = common;
  driver->status.t              = common->t;
  driver->equation.t            = common->t * common->t;
  driver->accounts.keeps_ledger = PETSC_FALSE;
  driver->accounts.error = driver->accounts.noise = 0;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode DriverSolveSecondOrder(Driver driver, const SecondOrderProblem *problem, Frequencies *frequencies)
{
  const Settings *settings = driver->settings;
  Failure        *failure  = &driver->status.failure;
  Target         *targets;
  Pass            pass;

  PetscFunctionBegin;
  PetscCall(Prepare(driver, &problem->common));
  PetscCall(PetscMalloc1(HALVES * (problem->common.count + 1), &targets));
  PetscReal accuracy = TRUNCATION_SHARE * fmin(settings->tol, 1);

  do {
    pass = (Pass){driver, problem, &driver->progress.outputs,
                  .wave    = {settings, &driver->equation, &driver->workspace, driver->B, frequencies,
                              .accuracy = fmax(accuracy, LEAST_ACCURACY)},
                  .targets = targets};
    driver->accounts.passes++;
    PetscCall(BeginPass(&pass));
    while (driver->progress.reached < 1 && !failure->reason) PetscCall(TakeCycle(&pass));
    accuracy /= REPEAT_MARGIN * pass.digits.shortfall;
  } while (pass.digits.shortfall > 0 && pass.wave.accuracy > LEAST_ACCURACY && driver->accounts.passes < MOST_PASSES &&
           !failure->reason);
  PetscCall(PetscFree(targets));
  if (pass.wave.grown && pass.digits.worst > 0)
    Fail(failure, MFN_DIVERGED_BREAKDOWN, "The terms of a series have grown and cancelled");
  DigitsConclude(&pass.digits, settings, failure);
  PetscFunctionReturn(PETSC_SUCCESS);
}
