/*
  F(t, u, u', u'') = 0 for exprb. An inner TS holds the first-order system u' - v = 0, F(t, u, v, v') = 0 on doubled
  vectors, and makes the attempts. The user's TS keeps the step control and the events, and is the one callbacks see.
*/
#include "linear/doubled.h"
#include "linear/matrix_entries.h"
#include "ts/stepper.h"

/* F's Jacobian is linear in its two shifts. At this power of two, dF/du is lost in rounding rather than the rest. */
static const PetscReal FAR = 1 / PETSC_MACHINE_EPSILON;

struct System {
  TS        inner;
  Mat       jacobian;   /* doubled; NULL if the inner TS takes differences */
  Vec       u, v, a, F; /* like the user's solution */
  Vec       result;     /* doubled */
  PetscReal window;     /* the time of the inner samples[0], from t_n */
};

static TS InnerOf(TS ts)
{
  return ((Stepper *)ts->data)->system->inner;
}

static PetscErrorCode Split(Vec doubled, Vec u, Vec v)
{
  PetscFunctionBegin;
  PetscCall(DoubledGet(doubled, 0, 1, u));
  PetscCall(DoubledGet(doubled, 1, 1, v));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Join(Vec u, Vec v, Vec doubled)
{
  PetscFunctionBegin;
  PetscCall(DoubledSet(doubled, 0, 1, u));
  PetscCall(DoubledSet(doubled, 1, 1, v));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SystemFunction(PETSC_UNUSED TS inner, PetscReal t, Vec y, Vec rate, Vec residual, void *context)
{
  TS             ts     = context;
  struct System *system = ((Stepper *)ts->data)->system;

  PetscFunctionBegin;
  PetscCall(Split(y, system->u, system->v));
  PetscCall(DoubledGet(rate, 1, 1, system->a));
  PetscCall(EvaluateSecondOrder(ts, t, system->u, system->v, system->a, system->F));
  PetscCall(DoubledSet(residual, 1, 1, system->F));
  PetscCall(DoubledGet(rate, 0, 1, system->F));
  PetscCall(VecAXPY(system->F, -1, system->v));
  PetscCall(DoubledSet(residual, 0, 1, system->F));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The rows (shift, -1) and (dF/du, dF/du' + shift dF/du''), at the arguments in the system. */
static PetscErrorCode FillJacobian(TS ts, PetscReal t, PetscReal shift)
{
  struct System *system = ((Stepper *)ts->data)->system;
  Mat            J, P, stiffness, rest;

  PetscFunctionBegin;
  PetscCall(Announce(ts, t));
  PetscCall(TSGetI2Jacobian(ts, &J, &P, NULL, NULL));
  PetscCall(TSComputeI2Jacobian(ts, t, system->u, system->v, system->a, 0, 0, J, P));
  PetscCall(MatrixCopyToAIJ(J, &stiffness));
  PetscCall(TSComputeI2Jacobian(ts, t, system->u, system->v, system->a, FAR, FAR * shift, J, P));
  PetscCall(MatrixCopyToAIJ(J, &rest));
  PetscCall(MatAXPY(rest, -1, stiffness, UNKNOWN_NONZERO_PATTERN));
  const DoubledBlocks blocks = {{{{shift, NULL}, {-1, NULL}}, {{1, stiffness}, {1 / FAR, rest}}}};

  if (system->jacobian) PetscCall(DoubledFillMatrix(&blocks, system->jacobian));
  else PetscCall(DoubledCreateMatrix(system->u, &blocks, &system->jacobian));
  PetscCall(MatDestroy(&stiffness));
  PetscCall(MatDestroy(&rest));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SystemJacobian(PETSC_UNUSED TS inner, PetscReal t, Vec y, Vec rate, PetscReal shift,
                                     PETSC_UNUSED Mat A, PETSC_UNUSED Mat B, void *context)
{
  TS             ts     = context;
  struct System *system = ((Stepper *)ts->data)->system;

  PetscFunctionBegin;
  PetscCall(Split(y, system->u, system->v));
  PetscCall(DoubledGet(rate, 1, 1, system->a));
  PetscCall(FillJacobian(ts, t, shift));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The user's callbacks get the displacement. */
static PetscErrorCode ForwardPostStage(TS inner, PetscReal t, PetscInt index, Vec stages[])
{
  TS ts;

  PetscFunctionBegin;
  PetscCall(TSGetApplicationContext(inner, &ts));
  Stepper *stepper = ts->data;

  PetscCall(StepperNeedVec(stepper, &stepper->stage[index]));
  PetscCall(Split(stages[index], stepper->stage[index], stepper->system->v));
  PetscCall(Announce(ts, t));
  PetscCall(TSPostStage(ts, t, index, stepper->stage));
  PetscCall(Join(stepper->stage[index], stepper->system->v, stages[index]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ForwardDomainCheck(TS inner, PetscReal t, Vec y, PetscBool *valid)
{
  TS ts;

  PetscFunctionBegin;
  PetscCall(TSGetApplicationContext(inner, &ts));
  Vec u = ((Stepper *)ts->data)->system->u;

  PetscCall(DoubledGet(y, 0, 1, u));
  PetscCall(Announce(ts, t));
  PetscCall(TSAdaptCheckStage(ts->adapt, ts, t, u, valid));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Only an assembled Jacobian of the whole equation can be doubled. */
static PetscErrorCode HasJacobian(TS ts, PetscBool *has)
{
  PetscErrorCode (*from_snes)(SNES, Vec, Mat, Mat, void *);
  PetscBool free_operator, free_all;
  DMTS      callbacks;
  Mat       J;

  PetscFunctionBegin;
  PetscCall(DMGetDMTS(ts->dm, &callbacks));
  PetscCall(SNESGetJacobian(ts->snes, NULL, NULL, &from_snes, NULL));
  PetscCall(SNESGetUseMatrixFree(ts->snes, &free_operator, &free_all));
  *has =
      (PetscBool)(callbacks->ops->i2function ? callbacks->ops->i2jacobian != NULL : callbacks->ops->ijacobian != NULL);
  *has = (PetscBool)(*has && !callbacks->ops->rhsfunction && !free_operator && !free_all &&
                     (!from_snes || from_snes == SNESTSFormJacobian));
  if (*has) PetscCall(TSGetI2Jacobian(ts, &J, NULL, NULL, NULL));
  if (*has) PetscCall(HasStoredEntries(J, has));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The first call of the user's Jacobian gives the pattern. Like all others, it follows one of F. */
static PetscErrorCode CreateJacobian(TS ts)
{
  const Stepper *stepper = ts->data;
  struct System *system  = stepper->system;

  PetscFunctionBegin;
  PetscCall(VecCopy(ts->vec_sol, system->u));
  PetscCall(VecCopy(ts->vec_dot, system->v));
  PetscCall(VecZeroEntries(system->a));
  PetscCall(EvaluateSecondOrder(ts, stepper->time, system->u, system->v, system->a, system->F));
  PetscCall(FillJacobian(ts, stepper->time, 1));
  PetscCall(TSSetIJacobian(system->inner, system->jacobian, system->jacobian, SystemJacobian, ts));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CreateSystem(TS ts)
{
  Stepper       *stepper = ts->data, *inner;
  struct System *system;
  PetscBool      has_jacobian;
  Vec            y;

  PetscFunctionBegin;
  PetscCall(PetscNew(&system));
  stepper->system      = system;
  Vec *const vectors[] = {
      &system->u, &system->v, &system->a, &system->F, &stepper->rates.start, &stepper->rates.companion};

  for (size_t i = 0; i < PETSC_STATIC_ARRAY_LENGTH(vectors); i++) PetscCall(StepperNeedVec(stepper, vectors[i]));
  PetscCall(DoubledCreateVec(ts->vec_sol, &system->result));
  PetscCall(TSCreate(PetscObjectComm((PetscObject)ts), &system->inner));
  PetscCall(TSSetOptionsPrefix(system->inner, "ts_exprb_system_"));
  PetscCall(TSSetType(system->inner, TSEXPRB));
  inner = system->inner->data;
  PetscCall(MFNDestroy(&inner->mfn));
  PetscCall(PetscObjectReference((PetscObject)(inner->mfn = stepper->mfn)));
  inner->given_tolerance = stepper->given_tolerance;
  PetscCall(VecDuplicate(system->result, &y));
  PetscCall(TSSetSolution(system->inner, y));
  PetscCall(VecDestroy(&y));
  PetscCall(TSSetApplicationContext(system->inner, ts));
  PetscCall(TSSetIFunction(system->inner, NULL, SystemFunction, ts));
  PetscCall(TSSetPostStage(system->inner, ForwardPostStage));
  PetscCall(TSSetFunctionDomainError(system->inner, ForwardDomainCheck));
  PetscCall(HasJacobian(ts, &has_jacobian));
  if (has_jacobian) PetscCall(CreateJacobian(ts));
  PetscCall(TSSetUp(system->inner));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SystemReset(Stepper *stepper)
{
  struct System *system = stepper->system;

  PetscFunctionBegin;
  if (!system) PetscFunctionReturn(PETSC_SUCCESS);
  Vec *const vectors[] = {&system->u,
                          &system->v,
                          &system->a,
                          &system->F,
                          &system->result,
                          &stepper->rates.start,
                          &stepper->rates.companion};

  for (size_t i = 0; i < PETSC_STATIC_ARRAY_LENGTH(vectors); i++) PetscCall(VecDestroy(vectors[i]));
  for (int k = 0; k <= EXPRB_MAX_TIMES; k++) PetscCall(VecDestroy(&stepper->rates.samples[k]));
  stepper->given_tolerance = ((Stepper *)system->inner->data)->given_tolerance;
  PetscCall(MatDestroy(&system->jacobian));
  PetscCall(TSDestroy(&system->inner));
  PetscCall(PetscFree(stepper->system));
  PetscFunctionReturn(PETSC_SUCCESS);
}

TS SystemGetWorker(TS ts)
{
  return ((Stepper *)ts->data)->system ? InnerOf(ts) : ts;
}

static PetscErrorCode DoubleTolerance(Vec given, Vec like, Vec *doubled)
{
  PetscFunctionBegin;
  if (!given) PetscFunctionReturn(VecDestroy(doubled));
  if (!*doubled) PetscCall(VecDuplicate(like, doubled));
  PetscCall(Join(given, given, *doubled));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* As in PETSc's alpha2, u' has the tolerances of u. */
static PetscErrorCode CopySettings(TS ts, TS inner)
{
  PetscBool adaptive;

  PetscFunctionBegin;
  PetscCall(PhiIsAdaptive(ts, &adaptive));
  PetscCall(TSAdaptSetType(inner->adapt, adaptive ? TSADAPTBASIC : TSADAPTNONE));
  PetscCall(DoubleTolerance(ts->vatol, inner->vec_sol, &inner->vatol));
  PetscCall(DoubleTolerance(ts->vrtol, inner->vec_sol, &inner->vrtol));
  inner->adapt->wnormtype         = ts->adapt->wnormtype;
  inner->atol                     = ts->atol;
  inner->rtol                     = ts->rtol;
  inner->problem_type             = ts->problem_type;
  inner->steps                    = ts->steps;
  inner->ptime                    = ts->ptime;
  inner->time_step                = ts->time_step;
  ((Stepper *)inner->data)->order = ((Stepper *)ts->data)->order;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode TakeOutcome(TS ts)
{
  Stepper       *stepper = ts->data;
  const Stepper *inner   = InnerOf(ts)->data;

  stepper->pair      = inner->pair;
  stepper->allowance = inner->allowance;
  return StepperFail(stepper, inner->failure);
}

static PetscErrorCode Begin(TS ts)
{
  Stepper *stepper = ts->data;

  PetscFunctionBegin;
  PetscCheck(ts->vec_dot, PetscObjectComm((PetscObject)ts), PETSC_ERR_ARG_WRONGSTATE,
             "A second-order equation needs u' at the start; call TS2SetSolution()");
  if (!stepper->system) PetscCall(CreateSystem(ts));
  PetscCall(VecCopy(ts->vec_dot, stepper->rates.start));
  PetscCall(Join(ts->vec_sol, ts->vec_dot, InnerOf(ts)->vec_sol));
  PetscCall(CopySettings(ts, InnerOf(ts)));
  PetscCall(StepBegin(InnerOf(ts)));
  PetscCall(TakeOutcome(ts));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Attempt(TS ts)
{
  TS inner = InnerOf(ts);

  PetscFunctionBegin;
  inner->time_step = ts->time_step;
  PetscCall(StepAttempt(inner));
  PetscCall(Split(inner->vec_sol, ts->vec_sol, ts->vec_dot));
  PetscCall(TakeOutcome(ts));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode FindCompanion(TS ts)
{
  Stepper       *stepper = ts->data;
  const Stepper *inner   = InnerOf(ts)->data;

  PetscFunctionBegin;
  if (!inner->has_companion) PetscCall(StepReopen(InnerOf(ts)));
  PetscCall(ROSENBROCK.find_companion(InnerOf(ts)));
  PetscCall(Split(inner->companion, stepper->companion, stepper->rates.companion));
  stepper->has_companion = inner->has_companion;
  PetscCall(TakeOutcome(ts));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Check(TS ts)
{
  return MassCheckStep(InnerOf(ts));
}

/* When TSSolve() interpolates back to the final time, it forgets u'. */
static PetscErrorCode Interpolate(TS ts, PetscInt count, const PetscReal times[], Vec u[])
{
  const Stepper *stepper = ts->data;
  struct System *system  = stepper->system;

  PetscFunctionBegin;
  PetscCall(StepReopen(system->inner));
  for (PetscInt i = 0; i < count; i++) {
    const PetscBool is_final =
        (PetscBool)(ts->reason == TS_CONVERGED_TIME && times[i] == ts->max_time - stepper->time &&
                    ts->exact_final_time == TS_EXACTFINALTIME_INTERPOLATE);

    PetscCall(ROSENBROCK.interpolate(system->inner, 1, &times[i], &system->result));
    PetscCall(Split(system->result, u[i], is_final ? ts->vec_dot : system->v));
  }
  PetscCall(TakeOutcome(ts));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The search for events either tries a window again, or goes on from its last sample. */
static PetscErrorCode Proceed(TS ts, PetscReal from, PETSC_UNUSED Vec u_from, PetscInt count, const PetscReal spans[],
                              Vec u[])
{
  Stepper       *stepper = ts->data, *inner = InnerOf(ts)->data;
  struct System *system = stepper->system;

  PetscFunctionBegin;
  for (PetscInt k = 0; k <= count; k++) PetscCall(StepperNeedVec(inner, &inner->samples[k]));
  if (from == 0 || from != system->window)
    PetscCall(VecCopy(from == 0 ? inner->start : inner->samples[count], inner->samples[0]));
  system->window    = from;
  inner->failure[0] = '\0';
  PetscCall(ROSENBROCK.proceed(system->inner, from, inner->samples[0], count, spans, inner->samples + 1));
  for (PetscInt k = 1; k <= count; k++) {
    PetscCall(StepperNeedVec(stepper, &stepper->rates.samples[k]));
    PetscCall(Split(inner->samples[k], u[k - 1], stepper->rates.samples[k]));
  }
  PetscCall(TakeOutcome(ts));
  PetscFunctionReturn(PETSC_SUCCESS);
}

const Integrator SECOND_ORDER_ROSENBROCK = {.mfn_prefix     = "ts_exprb_",
                                            .second_order   = PETSC_TRUE,
                                            .begin          = Begin,
                                            .attempt        = Attempt,
                                            .find_companion = FindCompanion,
                                            .check          = Check,
                                            .interpolate    = Interpolate,
                                            .proceed        = Proceed};
