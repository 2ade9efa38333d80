#include "mfn/first_order.h"
#include <float.h>
#include "driver/digits.h"
#include "linear/doubled.h"

enum { MOST_ATTEMPTS = 3 };

/* The share of the tolerance for the doubled vector. For smooth data, tau u' is that much smaller than u. */
static const PetscReal FIRST_SHARE = 1e-4;

/* A repeat aims this far below what it needs. */
static const PetscReal REPEAT_MARGIN = 10;

/* No tolerance is asked for below this times the radians of the highest frequency, or of this many if it has fewer. */
static const PetscReal RADIAN_ROUNDING = 8 * PETSC_MACHINE_EPSILON, LEAST_RADIANS = 16;

/* The doubled matrices are kept while tau would change by less than this factor. */
static const PetscReal TAU_RANGE = 8;

/* An output may share a cycle, and its error, with later ones. If the motion rises by more, it gets a solve of its own.
 */
static const PetscReal MOST_RISE = 100;

/* Of one output, in the units of the doubled vector. */
typedef struct {
  PetscReal halves[HALVES], whole;
  PetscReal highest; /* of the whole, so far */
} Norms;

typedef struct {
  MFN                       mfn;
  const SecondOrderProblem *problem;
  PetscReal                 tau, frequency;
  Vec                       origin; /* from which the doubled vector measures u; NULL for zero */
  Vec                       spare;  /* for a velocity that is not wanted */
  PetscReal                 data;   /* the norm of the doubled start */
  Norms                    *norms;
  PetscErrorCode (*report)(void *); /* the MFN's */
} Receiver;

PetscErrorCode FirstOrderReset(FirstOrderForm *form)
{
  PetscFunctionBegin;
  PetscCall(MatDestroy(&form->A));
  PetscCall(MatDestroy(&form->M));
  *form = (FirstOrderForm){0};
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The root mean square of the frequencies, which is near the highest in all but its order of magnitude. */
static PetscErrorCode EstimateFrequency(Mat A, Mat M, Vec like, PetscReal *frequency)
{
  Vec       random, product;
  PetscReal stiffness, mass;

  PetscFunctionBegin;
  PetscCall(VecDuplicate(like, &random));
  PetscCall(VecDuplicate(like, &product));
  PetscCall(VecSetRandom(random, NULL));
  PetscCall(VecShift(random, -0.5));
  PetscCall(MatMult(A, random, product));
  PetscCall(VecNorm(product, NORM_1, &stiffness));
  if (M) PetscCall(MatMult(M, random, product));
  PetscCall(VecNorm(M ? product : random, NORM_1, &mass));
  PetscCall(VecDestroy(&random));
  PetscCall(VecDestroy(&product));
  *frequency = sqrt(stiffness) / sqrt(mass);
  if (!isfinite(*frequency)) *frequency = 0;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Update(const Problem *common, Mat M, Mat C, FirstOrderForm *form)
{
  PetscFunctionBegin;
  if (!form->A) PetscCall(EstimateFrequency(common->A, M, common->model, &form->frequency));
  const PetscReal tau = exp2(logb(fmax(fmin(1 / form->frequency, PetscAbsScalar(common->t)), DBL_MIN)));

  if (form->A && tau < TAU_RANGE * form->tau && form->tau < TAU_RANGE * tau) PetscFunctionReturn(PETSC_SUCCESS);
  form->tau = tau;
  PetscCall(MatDestroy(&form->A));
  PetscCall(DoubledCreateMatrix(
      common->model, &(DoubledBlocks){{{{0, NULL}, {1 / tau, NULL}}, {{tau, common->A}, {C ? -1 : 0, C}}}}, &form->A));
  if (M && !form->M)
    PetscCall(
        DoubledCreateMatrix(common->model, &(DoubledBlocks){{{{1, NULL}, {0, NULL}}, {{0, NULL}, {1, M}}}}, &form->M));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The largest modulus, since squares could overflow or underflow, times the norm of x divided by it. */
static PetscErrorCode SafeNorm(Vec x, Vec spare, PetscReal *norm)
{
  PetscReal largest;

  PetscFunctionBegin;
  PetscCall(VecNorm(x, NORM_INFINITY, &largest));
  *norm = largest;
  if (!isnormal(largest)) PetscFunctionReturn(PETSC_SUCCESS);
  if (x != spare) PetscCall(VecCopy(x, spare));
  PetscCall(VecScale(spare, 1 / largest));
  PetscCall(PetscObjectStateIncrease((PetscObject)spare)); /* or a cached norm would be scaled */
  PetscCall(VecNorm(spare, NORM_2, norm));
  *norm *= largest;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Receive(void *context, PetscInt index, Vec doubled)
{
  const Receiver *receiver = context;
  Norms          *norms    = &receiver->norms[index];

  PetscFunctionBegin;
  norms->whole = 0;
  for (Half half = 0; half < HALVES; half++) {
    const Vec      *results = receiver->problem->results[half];
    const PetscReal unit    = half == VELOCITY ? receiver->tau : 1;
    Vec             x       = results ? results[index] : receiver->spare;

    PetscCall(DoubledGet(doubled, (int)half, 1 / unit, x));
    PetscCall(SafeNorm(x, receiver->spare, &norms->halves[half]));
    norms->halves[half] *= unit;
    norms->whole = hypot(norms->whole, norms->halves[half]);
    if (half == VELOCITY || !receiver->origin) continue;
    PetscCall(VecAXPY(x, 1, receiver->origin));
    PetscCall(SafeNorm(x, receiver->spare, &norms->halves[half]));
  }
  norms->highest = fmax(norms->whole, index ? norms[-1].highest : receiver->data);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Report(void *context)
{
  const Receiver *receiver = context;

  return receiver->report(receiver->mfn);
}

/* How many of the first outputs come before the motion has risen. */
static PetscInt CountEarly(const Norms norms[], PetscInt count)
{
  PetscInt early = 0;

  while (MOST_RISE * norms[early].highest < norms[count - 1].highest) early++;
  return early;
}

/* The error of the doubled vector may lie in either half. */
static void Judge(const Receiver *receiver, PetscInt count, const Status *status, PetscBool at_floor, Digits *digits)
{
  const SecondOrderProblem *problem  = receiver->problem;
  const Settings           *settings = &SolverOf(receiver->mfn)->settings;
  const PetscBool of_data = (PetscBool)(status->failure.message[0] || settings->relative_to == MFNART_RELATIVE_TO_B);

  for (PetscInt i = CountEarly(receiver->norms, count); i < count; i++) {
    const Norms    *norms = &receiver->norms[i];
    const PetscReal rise  = norms->highest > 0 ? receiver->norms[count - 1].highest / norms->highest : 1;
    const PetscReal error = status->error_bound * rise * (of_data ? norms->highest : norms->whole);

    for (Half half = 0; half < HALVES && problem->results[half]; half++)
      DigitsRecord(digits, settings,
                   (Measurement){half, problem->common.times[i], norms->halves[half], norms->highest,
                                 at_floor ? 0 : error, at_floor ? error : 0});
  }
}

static void AddWork(const Status *status, Status *total)
{
  const Status before = *total;

  *total = *status;
  total->cycles += before.cycles;
  total->products += before.products;
  total->solves += before.solves;
}

/* Solves with a tolerance so much tighter that each half meets its own; or, if that fails, with a looser one. */
static PetscErrorCode Attempt(const Receiver *receiver, const Problem *doubled, Digits *digits, Status *total)
{
  Solver         *solver   = SolverOf(receiver->mfn);
  Settings       *settings = &solver->settings;
  const Digits    before   = *digits;
  const PetscReal tol      = settings->tol;
  PetscReal       asked    = FIRST_SHARE * tol;
  PetscReal       least    = RADIAN_ROUNDING * fmax(receiver->frequency * PetscAbsScalar(doubled->t), LEAST_RADIANS);

  PetscFunctionBegin;
  for (int attempt = 1;; attempt++) {
    asked                      = fmin(fmax(asked, least), tol);
    settings->tol              = asked;
    const PetscErrorCode error = DriverSolve(solver->driver, doubled);

    settings->tol = tol;
    PetscCall(error);
    const Status *status = DriverGetStatus(solver->driver);

    AddWork(status, total);
    if (status->failure.reason) {
      if (asked == tol) break;
      least = attempt == 1 ? sqrt(asked * tol) : tol;
      continue;
    }
    *digits           = before;
    digits->shortfall = 0;
    Judge(receiver, doubled->count, status, (PetscBool)(asked <= least), digits);
    if (digits->shortfall == 0 || attempt >= MOST_ATTEMPTS) break;
    asked = fmin(asked, status->error_bound) / (REPEAT_MARGIN * digits->shortfall);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The first-order solve speaks of its own vectors, and of a normalising that is not on offer here. */
static void Reword(Failure *failure)
{
  static const char *const messages[][2] = {
      {"holds NaN or Inf", "One of u0, v0 and g holds NaN or Inf"},
      {"The solution overflows",
       "The solution overflows; check the sign of A, which is minus the stiffness, or shorten t"}};

  for (size_t i = 0; i < PETSC_STATIC_ARRAY_LENGTH(messages); i++)
    if (strstr(failure->message, messages[i][0]))
      (void)snprintf(failure->message, sizeof(failure->message), "%s", messages[i][1]);
}

static PetscErrorCode SolveForAllTimes(const Receiver *receiver, Problem doubled, Status total)
{
  Solver       *solver = SolverOf(receiver->mfn);
  const Problem whole  = doubled;
  Digits        digits = {0};

  PetscFunctionBegin;
  while (doubled.count) {
    doubled.t = doubled.times[doubled.count - 1];
    PetscCall(Attempt(receiver, &doubled, &digits, &total));
    doubled.count = total.failure.reason ? 0 : CountEarly(receiver->norms, doubled.count);
  }
  Reword(&total.failure);
  DigitsConclude(&digits, &solver->settings, &total.failure);
  total.t           = whole.t;
  total.error_bound = digits.bound;
  total.log_norm    = log(receiver->norms[whole.count - 1].halves[DISPLACEMENT]);
  DriverSetStatus(solver->driver, &total);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* In less than a radian u hardly moves, and would hide the errors of u'. It is then measured from its start. */
static PetscErrorCode Pose(Receiver *receiver, Problem *doubled, PetscInt *products)
{
  const SecondOrderProblem *problem = receiver->problem;
  const PetscReal           units[] = {1, receiver->tau};
  Vec                       start[] = {problem->start[DISPLACEMENT], problem->start[VELOCITY]}, force = problem->g;

  PetscFunctionBegin;
  if (start[DISPLACEMENT] && receiver->frequency * PetscAbsScalar(doubled->t) < 1) {
    receiver->origin    = start[DISPLACEMENT];
    start[DISPLACEMENT] = NULL;
    force               = receiver->spare;
    PetscCall(MatMult(problem->common.A, receiver->origin, force));
    if (problem->g) PetscCall(VecAXPY(force, 1, problem->g));
    ++*products;
  }
  doubled->p = force ? 1 : 0;
  for (PetscInt j = 0; j <= doubled->p; j++) PetscCall(DoubledCreateVec(problem->common.model, &doubled->b[j]));
  doubled->model = doubled->b[0];
  for (Half half = 0; half < HALVES && force; half++)
    PetscCall(DoubledSet(doubled->b[1], (int)half, units[half], half == VELOCITY ? force : NULL));
  for (Half half = 0; half < HALVES; half++) {
    PetscReal norm = 0;

    PetscCall(DoubledSet(doubled->b[0], (int)half, units[half], start[half]));
    if (start[half]) PetscCall(SafeNorm(start[half], receiver->spare, &norm));
    receiver->data = hypot(receiver->data, units[half] * norm);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FirstOrderSolve(MFN mfn, const SecondOrderProblem *problem, Mat C, const Status *earlier,
                               FirstOrderForm *form)
{
  Settings      *settings = &SolverOf(mfn)->settings;
  const Problem *common   = &problem->common;
  Problem        doubled  = *common;
  Status         total    = *earlier;

  PetscFunctionBegin;
  total.products += !form->A;
  PetscCall(Update(common, settings->M, C, form));
  Receiver receiver = {.mfn = mfn, .problem = problem, .tau = form->tau, .frequency = form->frequency};

  settings->M = form->M;
  doubled.A   = form->A;
  PetscCall(VecDuplicate(common->model, &receiver.spare));
  PetscCall(PetscCalloc1(common->count, &receiver.norms));
  PetscCall(Pose(&receiver, &doubled, &total.products));
  PetscErrorCode error = SolverPrepare(mfn, &doubled);

  receiver.report = doubled.report;
  doubled.report  = Report;
  doubled.deliver = Receive;
  doubled.context = &receiver;
  if (!error) error = SolveForAllTimes(&receiver, doubled, total);
  for (PetscInt j = 0; j <= doubled.p; j++) PetscCall(VecDestroy(&doubled.b[j]));
  PetscCall(PetscFree(receiver.norms));
  PetscCall(VecDestroy(&receiver.spare));
  PetscCall(error);
  PetscFunctionReturn(PETSC_SUCCESS);
}
