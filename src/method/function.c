/*
  x = f(B) b for a function that is no evolution in time. All cycles but the last are partial.

  There are three ways, and what each costs shows only as the spectrum does. So they are tried in the order of STAGES,
  each up to the cost at which the next becomes the better bet.
*/
#include "method/function_task.h"
#include <float.h>

/* A step of the series without the packed matrix, beside its product, and the most that a first try may take in all. */
static const PetscReal STEP_PASSES = 6, FIRST_TRY_PASSES = 1.5e4;

/* A first try may also take this many times the cost of a forecast, and in a small space at most so many steps for each
   dimension. */
static const PetscReal FIRST_TRY_FORECASTS = 4, SMALL_SPACE_STEPS = 20;

/* Enough steps of Arnoldi to deal with a few outliers, and the most whose projected matrix can be afforded. */
static const PetscReal TRIAL_STEPS = 60, MOST_ARNOLDI_STEPS = 2000;

/* What a rational basis typically takes, and limits on the solves with one pole. */
static const PetscReal TYPICAL_POLES = 6, TYPICAL_SOLVES = 50, LEAST_POLE_STEPS = 4, MOST_POLE_STEPS = 12;

/* x cannot be told from zero below this times ||b|| and the largest value of f. */
static const PetscReal CANCELLATION = 256 * PETSC_MACHINE_EPSILON;

typedef enum { WAY_SERIES, WAY_ARNOLDI, WAY_RATIONAL, WAYS } Way;

/* Why a way has failed, from the least telling to the most. */
enum { CAUSE_SLOW = 1, CAUSE_LINEAR_SOLVE, CAUSE_ROUNDING, CAUSE_OBSTACLE };

typedef struct {
  Task      task;
  size_t    stage;
  PetscBool begun, running; /* the solve, and the stage */
  PetscBool stuck[WAYS];
  Forecast  forecast;
  Failure   cause; /* the best explanation so far of why a way has failed */
  int       cause_rank;
  /* What the region was found for. */
  PetscScalar t;
  PetscBool   transpose;
} State;

typedef struct {
  Way way;
  /* Sets the task's most_steps, which starts as 0 and so skips the stage. */
  PetscErrorCode (*allow)(Method method);
} Stage;

PetscReal TaskReference(const Task *task)
{
  return fmax(task->norm, fmin(1, CANCELLATION / task->method->settings->tol) * task->largest * task->b_norm);
}

PetscErrorCode TaskMeasure(const Task *task, Vector *vector, PetscReal *norm)
{
  PetscScalar square;

  PetscFunctionBegin;
  PetscCall(VectorsDot(task->method->workspace, 1, &vector, vector, &square));
  *norm = PetscSqrtReal(PetscRealPart(square));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode TaskTakeStart(const Task *task, Vector **start, PetscReal *norm)
{
  PetscScalar c[2] = {0, -PointToScalar(task->region.root)};

  PetscFunctionBegin;
  *start = task->b;
  *norm  = task->b_norm;
  if (!task->region.deflated) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(WorkspaceTake(task->method->workspace, start));
  PetscCall(OperatorApply(task->method->B, task->b, *start, &c[0]));
  PetscCall(VectorsCombine(task->method->workspace, 2, c, (Vector *[]){*start, task->b}, *start, NULL));
  PetscCall(TaskMeasure(task, *start, norm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

void TaskReleaseStart(const Task *task, Vector **start)
{
  if (*start != task->b) VectorRelease(start);
}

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
  if (method->workspace->size <= SMALL_DIMENSION)
    task->most_steps = fmin(task->most_steps, SMALL_SPACE_STEPS * (PetscReal)method->workspace->size);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode AllowTrial(Method method)
{
  if (IsAutomatic(method->settings)) ((State *)method->state)->task.most_steps = TRIAL_STEPS;
  return PETSC_SUCCESS;
}

static PetscErrorCode AllowCostOfPoles(Method method)
{
  State          *state    = method->state;
  const Equation *equation = method->equation;
  Forecast       *forecast = &state->forecast;

  PetscFunctionBegin;
  if (!IsAutomatic(method->settings) || !state->task.region.count) PetscFunctionReturn(PETSC_SUCCESS);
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

/* The outermost Ritz values of a Hermitian matrix have eigenvalues beyond them, so that their obstacle is proof. */
static void CheckEnds(Task *task)
{
  const Region *region = &task->region;
  char          text[128];

  for (int end = 0; end < 2 && region->on_line && region->count && !region->invariant; end++) {
    const Obstacle obstacle = ScalarFunctionObstacle(&task->f, RegionPoint(region, end, region->ends[end].seen),
                                                     EIGENVALUE_ROUNDING * region->norm);

    if (!obstacle.node) continue;
    ObstacleDescribe(obstacle, text, sizeof(text));
    Fail(task->method->equation->failure, MFN_DIVERGED_BREAKDOWN,
         "The spectrum of the scaled matrix touches %s; check the signs of the matrix and the FN's scale, or shift it",
         text);
  }
}

/* Keeps the most telling of the reasons for which the ways have failed. */
static void Explain(State *state, Verdict verdict)
{
  const Task        *task    = &state->task;
  const Region      *region  = &task->region;
  const Failure     *failure = task->method->equation->failure;
  const Point        middle  = RegionPoint(region, 1, (region->ends[1].seen - region->ends[0].seen) / 2);
  const Singularity *point   = ScalarFunctionSingularityNear(&task->f, middle, 2 * region->norm);
  const PetscBool    rounding =
      (PetscBool)(verdict == VERDICT_STUCK && task->rounding > (1 - FUNCTION_TRUNCATION_SHARE) * TaskAllowance(task));
  const int rank      = failure->reason       ? CAUSE_LINEAR_SOLVE
                        : task->obstacle.node ? CAUSE_OBSTACLE
                        : rounding            ? CAUSE_ROUNDING
                                              : CAUSE_SLOW;
  char      text[128] = "a singularity of the function";

  if (rank < state->cause_rank) return;
  state->cause_rank = rank;
  state->cause      = *failure;
  if (rank == CAUSE_OBSTACLE) {
    ObstacleDescribe(task->obstacle, text, sizeof(text));
    Fail(&state->cause, MFN_DIVERGED_BREAKDOWN,
         "The spectrum of the scaled matrix touches %s; check the signs of the matrix and the FN's scale, or shift it",
         text);
  }
  if (point && point->kind != SINGULARITY_REMOVABLE)
    ObstacleDescribe((Obstacle){point->node, point->z, PETSC_FALSE}, text, sizeof(text));
  if (rank == CAUSE_ROUNDING)
    Fail(&state->cause, MFN_DIVERGED_BREAKDOWN,
         "Rounding errors, which grow as the spectrum nears %s, come to %.1e and put the tolerance %.1e out of reach; "
         "loosen -mfn_tol",
         text, (double)(task->rounding / TaskReference(task)), (double)task->method->settings->tol);
  if (task->subspace.blocked || task->largest > PETSC_SQRT_MACHINE_EPSILON * PETSC_MAX_REAL)
    Fail(&state->cause, MFN_DIVERGED_BREAKDOWN,
         "The function overflows or gives NaN on the spectrum; check its scales");
  Fail(&state->cause, MFN_DIVERGED_ITS,
       "No approximation converges: the spectrum of the scaled matrix surrounds or all but touches %s; shift the "
       "matrix, loosen -mfn_tol, or try -mfn_sai with a preconditioner",
       text);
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
  Fail(method->equation->failure, state->cause.reason ? state->cause.reason : MFN_DIVERGED_BREAKDOWN, "%s",
       state->cause.reason ? state->cause.message : "No eigenvalues of the projected matrix were found");
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode LeaveStage(Method method, Way way, Verdict verdict)
{
  State *state = method->state;
  Task  *task  = &state->task;

  PetscFunctionBegin;
  if (verdict != VERDICT_SOLVED) Explain(state, verdict);
  /* Restarts would take long to meet the same rounding, or the same eigenvalue. */
  if (way == WAY_RATIONAL && state->cause_rank >= CAUSE_ROUNDING && method->workspace->size > SMALL_DIMENSION)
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
  CheckEnds(task);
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
                                   .timeless   = PETSC_TRUE,
                                   .role       = GetRole,
                                   .begin      = Begin,
                                   .take_cycle = TakeCycle,
                                   .end_cycle  = EndCycle,
                                   .destroy    = Destroy};
