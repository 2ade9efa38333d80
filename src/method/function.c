/*
  x = f(B) b for a function that is no evolution in time. All cycles but the last are partial.

  There are three ways, and what each costs shows only as the spectrum does. So they are tried in the order of STAGES,
  each up to the cost at which the next becomes the better bet.
*/
#include "method/function_task.h"
#include <float.h>

/* A step of the series without the packed matrix, beside its product, and the most that a first try may take in all. */
static const PetscReal STEP_PASSES = 6, FIRST_TRY_PASSES = 1.5e4;

/* A first try may also take this many times the cost of a forecast. */
static const PetscReal FIRST_TRY_FORECASTS = 4;

/* Enough steps of Arnoldi to deal with a few outliers, and the most whose projected matrix can be afforded. */
static const PetscReal TRIAL_STEPS = 60, MOST_ARNOLDI_STEPS = 2000;

/* What a rational basis typically takes, and limits on the solves with one pole. */
static const PetscReal TYPICAL_POLES = 6, TYPICAL_SOLVES = 50, LEAST_POLE_STEPS = 4, MOST_POLE_STEPS = 12;

/* Up to the first dimension a complete Arnoldi basis is the cheapest way, and up to the second an affordable one. */
enum { TINY_DIMENSION = 48, SMALL_DIMENSION = 1000 };

typedef enum { WAY_SERIES, WAY_ARNOLDI, WAY_RATIONAL, WAYS } Way;

typedef struct {
  Task      task;
  size_t    stage;
  PetscBool begun, running; /* the solve, and the stage */
  PetscBool stuck[WAYS];
  Forecast  forecast;
  Diagnosis diagnosis;
  /* What the region was found for. */
  PetscScalar t;
  PetscBool   transpose;
} State;

typedef struct {
  Way way;
  /* Sets the task's most_steps, which starts as 0 and so skips the stage. */
  PetscErrorCode (*allow)(Method method);
} Stage;

static PetscBool IsAutomatic(const Settings *settings)
{
  return (PetscBool)(settings->basis == MFNART_BASIS_AUTO && !settings->sai);
}

/* In the seconds of the model, as the forecast's are. */
static PetscReal StepSeconds(Method method)
{
  const PetscReal *model = method->workspace->costs.model;

  return model[WORK_RECURRENCE] > 0 ? model[WORK_RECURRENCE] : model[WORK_PRODUCT] + STEP_PASSES * model[WORK_PASS];
}

static PetscErrorCode AllowTiny(Method method)
{
  if (IsAutomatic(method->settings) && method->workspace->size <= TINY_DIMENSION)
    ((State *)method->state)->task.most_steps = TINY_DIMENSION;
  return PETSC_SUCCESS;
}

static PetscErrorCode AllowRequiredArnoldi(Method method)
{
  Task *task = &((State *)method->state)->task;

  if (!method->settings->sai && (WantsArnoldi(method->settings) || task->region.invariant))
    task->most_steps = MOST_ARNOLDI_STEPS;
  return PETSC_SUCCESS;
}

static PetscErrorCode AllowRequiredPoles(Method method)
{
  if (method->settings->sai) ((State *)method->state)->task.most_steps = INFINITY;
  return PETSC_SUCCESS;
}

static PetscErrorCode AllowFirstTry(Method method)
{
  Task     *task = &((State *)method->state)->task;
  PetscReal seconds;

  PetscFunctionBegin;
  if (!IsAutomatic(method->settings)) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(ForecastOwnSeconds(method->equation->A, method->equation->M, &seconds));
  seconds          = seconds < PETSC_INFINITY ? FIRST_TRY_FORECASTS * seconds : 0;
  task->most_steps = fmax(seconds, FIRST_TRY_PASSES * method->workspace->costs.model[WORK_PASS]) / StepSeconds(method);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode AllowTrial(Method method)
{
  const PetscReal size = (PetscReal)method->workspace->size;

  if (IsAutomatic(method->settings))
    ((State *)method->state)->task.most_steps = size <= 2 * TRIAL_STEPS ? size : TRIAL_STEPS;
  return PETSC_SUCCESS;
}

static PetscErrorCode AllowCostOfPoles(Method method)
{
  State          *state    = method->state;
  const Equation *equation = method->equation;
  Forecast       *forecast = &state->forecast;

  PetscFunctionBegin;
  if (!IsAutomatic(method->settings) || method->settings->sai_forced || !state->task.region.count)
    PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(ForecastLinearSolves(equation->A, equation->M, TaskFirstGamma(&state->task) * equation->t, forecast));
  if (forecast->method == LINEAR_METHOD_NONE) PetscFunctionReturn(PETSC_SUCCESS);
  state->task.most_steps =
      (TYPICAL_POLES * forecast->setup_seconds + TYPICAL_SOLVES * forecast->solve_seconds) / StepSeconds(method);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode AllowPoles(Method method)
{
  State          *state    = method->state;
  const Forecast *forecast = &state->forecast;

  if (forecast->method == LINEAR_METHOD_NONE) return PETSC_SUCCESS;
  method->equation->shift_solver->method = forecast->method;
  state->task.most_steps                 = INFINITY;
  state->task.pole_steps =
      (PetscInt)PetscClipInterval(forecast->setup_seconds / forecast->solve_seconds, LEAST_POLE_STEPS, MOST_POLE_STEPS);
  return PETSC_SUCCESS;
}

static PetscErrorCode AllowAnySeries(Method method)
{
  if (!method->settings->sai && !WantsArnoldi(method->settings)) ((State *)method->state)->task.most_steps = INFINITY;
  return PETSC_SUCCESS;
}

static PetscErrorCode AllowAnyArnoldi(Method method)
{
  if (!method->settings->sai && !WantsArnoldi(method->settings))
    ((State *)method->state)->task.most_steps = MOST_ARNOLDI_STEPS;
  return PETSC_SUCCESS;
}

/* All but the first come after a probe. */
static const Stage STAGES[] = {
    {WAY_ARNOLDI, AllowTiny},    {WAY_ARNOLDI, AllowRequiredArnoldi}, {WAY_RATIONAL, AllowRequiredPoles},
    {WAY_SERIES, AllowFirstTry}, {WAY_ARNOLDI, AllowTrial},           {WAY_SERIES, AllowCostOfPoles},
    {WAY_RATIONAL, AllowPoles},  {WAY_SERIES, AllowAnySeries},        {WAY_ARNOLDI, AllowAnyArnoldi}};

static Role GetRole(PETSC_UNUSED Method method)
{
  return ROLE_REQUIRED;
}

static void Begin(Method method, PetscBool new_matrix)
{
  State *state = method->state;

  state->begun = PETSC_FALSE;
  if (new_matrix) state->task.region = (Region){0};
}

/* The region of the last solve is kept if it is this one's too. */
static PetscErrorCode BeginTask(Method method, const Progress *progress)
{
  State             *state    = method->state;
  Task              *task     = &state->task;
  const Equation    *equation = method->equation;
  Region            *region   = &task->region;
  const Singularity *root;

  PetscFunctionBegin;
  PetscCall(SubspaceDestroy(&task->subspace, PETSC_FALSE)); /* of a solve that an error cut short */
  PetscCall(ScalarFunctionSet(&task->f, equation->function));
  (void)RegionExplore(region, &task->f);
  root = ScalarFunctionSingularityNear(&task->f, region->root, 0);
  if (state->t != equation->t || state->transpose != equation->transpose ||
      state->stage == PETSC_STATIC_ARRAY_LENGTH(STAGES) || region->invariant || 2 * region->probes > MOST_PROBES ||
      (region->deflated && !(root && root->kind == SINGULARITY_BOUNDED)))
    *region = (Region){0};
  *state =
      (State){.task  = {method, progress->y, progress->norm, task->f, *region, .pole_steps = (PetscInt)MOST_POLE_STEPS},
              .begun = PETSC_TRUE,
              .t     = equation->t,
              .transpose = equation->transpose};
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Probe(Task *task)
{
  Region   *region = &task->region;
  Vector   *start;
  PetscReal norm;

  PetscFunctionBegin;
  while (!region->count && region->probes < 2 && !MethodFailed(task->method)) {
    PetscCall(TaskTakeStart(task, &start, &norm));
    if (norm > 0) PetscCall(RegionProbe(region, task->method, &task->f, start, norm));
    else region->probes++;
    TaskReleaseStart(task, &start);
  }
  task->largest = fmin(RegionExplore(region, &task->f), PETSC_MAX_REAL);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Moves on to a stage that applies, or fails. */
static PetscErrorCode EnterStage(Method method)
{
  State *state = method->state;
  Task  *task  = &state->task;

  PetscFunctionBegin;
  for (; state->stage < PETSC_STATIC_ARRAY_LENGTH(STAGES); state->stage++) {
    const Stage *stage = &STAGES[state->stage];

    task->most_steps = 0;
    if (state->stage) PetscCall(Probe(task));
    if (!MethodFailed(method)) PetscCall(stage->allow(method));
    state->running = (PetscBool)(task->most_steps > 0 && !state->stuck[stage->way] &&
                                 (task->region.count || stage->way == WAY_ARNOLDI));
    if (state->running || MethodFailed(method)) PetscFunctionReturn(PETSC_SUCCESS);
  }
  Fail(method->equation->failure,
       state->diagnosis.failure.reason ? state->diagnosis.failure.reason : MFN_DIVERGED_BREAKDOWN, "%s",
       state->diagnosis.failure.reason ? state->diagnosis.failure.message
                                       : "No eigenvalues of the projected matrix were found");
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode LeaveStage(Method method, Way way, Verdict verdict)
{
  State *state = method->state;
  Task  *task  = &state->task;

  PetscFunctionBegin;
  if (verdict != VERDICT_SOLVED) TaskDiagnose(task, verdict, &state->diagnosis);
  /* Arnoldi would take long to meet the same rounding or eigenvalue, unless that came from a lack of normality. */
  if (way == WAY_RATIONAL && state->diagnosis.cause >= CAUSE_ROUNDING &&
      (task->region.on_line || method->workspace->size > SMALL_DIMENSION))
    state->stuck[WAY_ARNOLDI] = PETSC_TRUE;
  /* Where the KSP was this method's own idea, its failure leaves the other ways. */
  if (way == WAY_RATIONAL && !method->settings->sai) *method->equation->failure = (Failure){0};
  PetscCall(SubspaceDestroy(&task->subspace, PETSC_TRUE));
  VectorRelease(&task->x);
  task->obstacle    = (Obstacle){0};
  task->rounding    = 0;
  state->stuck[way] = (PetscBool)(verdict == VERDICT_STUCK);
  state->running    = PETSC_FALSE;
  if (verdict != VERDICT_SOLVED) state->stage++;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode TakeCycle(Method method, const Progress *progress, Cycle *cycle)
{
  static PetscErrorCode (*const take[WAYS])(Task *, Verdict *) = {TaskSumSeries, TaskRestartArnoldi, TaskAddPole};
  State  *state                                                = method->state;
  Task   *task                                                 = &state->task;
  Verdict verdict;
  Way     way;

  PetscFunctionBegin;
  if (!state->begun) PetscCall(BeginTask(method, progress));
  if (!state->running) PetscCall(EnterStage(method));
  TaskCheckEnds(task);
  if (MethodFailed(method)) {
    state->stage = PETSC_STATIC_ARRAY_LENGTH(STAGES);
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  way              = STAGES[state->stage].way;
  task->length     = 0;
  task->truncation = task->norm = task->b_norm;
  if (way == WAY_SERIES) PetscCall(Probe(task));
  PetscCall(take[way](task, &verdict));
  *cycle = (Cycle){.outcome  = task->length ? CYCLE_PARTIAL : CYCLE_DISCARDED,
                   .length   = task->length,
                   .basis    = way == WAY_SERIES ? MFNART_BASIS_CHEBYSHEV : MFNART_BASIS_ARNOLDI,
                   .residual = fmin((task->truncation + task->rounding) / fmax(TaskReference(task), DBL_MIN), 1)};
  if (verdict == VERDICT_SOLVED) PetscCall(MethodCompleteSum(method, progress, &task->x, 1, cycle));
  if (verdict != VERDICT_GOING || MethodFailed(method)) PetscCall(LeaveStage(method, way, verdict));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A stage gives back its own vectors, since it outlasts a cycle. */
static PetscErrorCode EndCycle(PETSC_UNUSED Method method)
{
  return PETSC_SUCCESS;
}

static PetscErrorCode Destroy(Method method)
{
  Task *task = &((State *)method->state)->task;

  PetscFunctionBegin;
  PetscCall(SubspaceDestroy(&task->subspace, PETSC_FALSE));
  PetscCall(ScalarFunctionDestroy(&task->f));
  PetscFunctionReturn(PETSC_SUCCESS);
}

const MethodKind FunctionMethod = {.size       = sizeof(State),
                                   .name       = "function",
                                   .family     = FAMILY_FUNCTION,
                                   .role       = GetRole,
                                   .begin      = Begin,
                                   .take_cycle = TakeCycle,
                                   .end_cycle  = EndCycle,
                                   .destroy    = Destroy};
