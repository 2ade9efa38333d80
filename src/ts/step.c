/* A step as TS sees it: attempts until TSAdapt accepts one, and what may be asked of it afterwards. */
#include "ts/stepper.h"

/* No TSAdapt accepts a step whose weighted error is beyond this, so it is not searched for events. */
static const PetscReal HOPELESS_ERROR = 100;

/* The user's code has had control, and may have called its functions anywhere or changed their data. */
static void Resume(Stepper *stepper)
{
  stepper->visit      = (Visit){0};
  stepper->failure[0] = '\0';
  stepper->callbacks++;
}

PetscErrorCode StepBegin(TS ts)
{
  Stepper *stepper = ts->data;

  PetscFunctionBegin;
  Resume(stepper);
  if (!ts->steps) stepper->phi_solves = stepper->failed_solves = stepper->products = 0;
  stepper->has_model = stepper->has_companion = PETSC_FALSE;
  stepper->step_order                         = stepper->order;
  stepper->time                               = ts->ptime;
  stepper->step                               = ts->time_step;
  PetscCall(Announce(ts, stepper->time));
  PetscCall(VecCopy(ts->vec_sol, stepper->start));
  PetscCall(ProblemClassify(ts));
  /* TSAdaptCheckStage() would refuse every stage for the last failure of another method. */
  PetscCall(SNESSetConvergedReason(ts->snes, SNES_CONVERGED_ITERATING));
  PetscCall(stepper->integrator->begin(ts));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode StepAttempt(TS ts)
{
  Stepper  *stepper = ts->data;
  PetscBool adaptive;

  PetscFunctionBegin;
  stepper->failure[0]    = '\0';
  stepper->step          = ts->time_step;
  stepper->has_companion = PETSC_FALSE;
  PetscCall(stepper->integrator->attempt(ts));
  PetscCall(PhiIsAdaptive(ts, &adaptive));
  if (adaptive && !StepperFailed(stepper)) PetscCall(stepper->integrator->find_companion(ts));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ShortenAfterFailure(TS ts)
{
  const Stepper *stepper = ts->data;
  TSAdapt        adapt   = ts->adapt;

  PetscFunctionBegin;
  PetscCall(
      PetscInfo(ts, "Step %" PetscInt_FMT " of length %g: %s\n", ts->steps, (double)stepper->step, stepper->failure));
  if (ts->time_step != stepper->step) PetscFunctionReturn(PETSC_SUCCESS); /* TSAdaptCheckStage() has done it */
  ts->time_step *= adapt->scale_solve_failed;
  adapt->timestepjustdecreased += adapt->timestepjustdecreased_delay;
  if (!adapt->monitor) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscViewerASCIIPrintf(
      adapt->monitor, "      TSAdapt %s step %3" PetscInt_FMT " rejected t=%-11g+%10.3e retrying with dt=%-10.3e: %s\n",
      StepperName(ts), ts->steps, (double)ts->ptime, (double)stepper->step, (double)ts->time_step, stepper->failure));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Makes the attempt anew, and shorter, if it holds events that its ends would not show. */
static PetscErrorCode StopAtHiddenEvents(TS ts, PetscBool *stopped)
{
  Stepper  *stepper = ts->data;
  PetscReal length, error = 0;
  PetscBool adaptive;

  PetscFunctionBegin;
  if (!ts->event || ts->event->iterctr > 0) PetscFunctionReturn(PETSC_SUCCESS); /* a bracket has been searched */
  PetscCall(PhiIsAdaptive(ts, &adaptive));
  if (adaptive) PetscCall(TSEvaluateWLTE_Stepper(ts, ts->adapt->wnormtype, NULL, &error));
  if (error > HOPELESS_ERROR) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(EventsLimitStep(ts, &length));
  if (StepperFailed(stepper) || length >= stepper->step) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscInfo(ts, "Step %" PetscInt_FMT " is cut from %g to %g, so as not to pass over events\n", ts->steps,
                      (double)stepper->step, (double)length));
  *stopped      = PETSC_TRUE;
  ts->time_step = length;
  PetscCall(TSRollBack_Stepper(ts));
  PetscCall(StepAttempt(ts));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* On entry, accept says whether this is the first attempt at the step. Fixed steps go on with the length planned. */
static PetscErrorCode Judge(TS ts, PetscReal planned, PetscReal *next_step, PetscBool *accept)
{
  const Stepper *stepper = ts->data;
  const PetscInt order   = stepper->step_order;
  TSEvent        event   = ts->event;
  PetscBool      adaptive;
  PetscErrorCode code;

  PetscFunctionBegin;
  PetscCall(PhiIsAdaptive(ts, &adaptive));
  PetscCall(TSAdaptCandidatesClear(ts->adapt));
  PetscCall(TSAdaptCandidateAdd(ts->adapt, stepper->pair.name, order, 2, 1, (PetscReal)(order - 1), PETSC_TRUE));
  /* TSAdapt accepts the step after an event unseen. Here that may be very long, and the event has changed f. */
  if (adaptive && event && !event->iterctr) ts->event = NULL;
  code      = TSAdaptChoose(ts->adapt, ts, adaptive ? ts->time_step : planned, NULL, next_step, accept);
  ts->event = event;
  PetscCall(code);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* TSStep() would raise the error too, but without its cause. */
static PetscErrorCode GiveUp(TS ts)
{
  const Stepper *stepper = ts->data;

  PetscFunctionBegin;
  if (!ts->reason) ts->reason = TS_DIVERGED_STEP_REJECTED;
  PetscCheck(!ts->errorifstepfailed || !StepperFailed(stepper), PetscObjectComm((PetscObject)ts),
             PETSC_ERR_NOT_CONVERGED, "%s cannot step on from t = %g, last trying dt = %g: %s", StepperName(ts),
             (double)ts->ptime, (double)stepper->step, stepper->failure);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode TSStep_Stepper(TS ts)
{
  Stepper  *stepper   = ts->data;
  PetscReal next_step = ts->time_step;
  PetscBool accept = PETSC_TRUE, stopped = PETSC_FALSE;

  PetscFunctionBegin;
  PetscCheck(ts->time_step > 0, PetscObjectComm((PetscObject)ts), PETSC_ERR_ARG_OUTOFRANGE,
             "%s needs a positive time step, not %g; set one with TSSetTimeStep()", StepperName(ts),
             (double)ts->time_step);
  PetscCall(StepBegin(ts));
  if (StepperFailed(stepper)) {
    PetscCall(GiveUp(ts));
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  for (PetscInt rejections = 1;; rejections++) {
    const PetscReal planned = ts->time_step;

    PetscCall(StepAttempt(ts));
    if (!StepperFailed(stepper) && !stopped) PetscCall(StopAtHiddenEvents(ts, &stopped));
    if (StepperFailed(stepper)) {
      PetscCall(ShortenAfterFailure(ts));
      accept = PETSC_FALSE;
    } else {
      PetscCall(Judge(ts, planned, &next_step, &accept));
      if (accept) break;
      ts->time_step = next_step;
    }
    PetscCall(TSRollBack_Stepper(ts));
    ts->reject++;
    if (ts->reason || (ts->max_reject >= 0 && rejections > ts->max_reject) || ts->ptime + ts->time_step == ts->ptime) {
      PetscCall(GiveUp(ts));
      PetscFunctionReturn(PETSC_SUCCESS);
    }
  }
  PetscCall(MassCheckStep(ts));
  if (stepper->integrator->check) PetscCall(stepper->integrator->check(ts));
  PetscCall(Announce(ts, stepper->time + stepper->step)); /* monitors and indicators may read its data too */
  stepper->has_model = PETSC_TRUE;
  ts->ptime += ts->time_step;
  ts->time_step = next_step;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode TSRollBack_Stepper(TS ts)
{
  Stepper *stepper = ts->data;

  PetscFunctionBegin;
  PetscCall(VecCopy(stepper->start, ts->vec_sol));
  if (stepper->system) PetscCall(VecCopy(stepper->rates.start, ts->vec_dot));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Once a step is over, the user may have changed f, and differences must not straddle the change. */
PetscErrorCode StepReopen(TS ts)
{
  Stepper *stepper = ts->data;

  PetscFunctionBegin;
  Resume(stepper);
  if (!stepper->form.matrix_free || !stepper->jacobian.differences) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MatMFFDResetHHistory(stepper->jacobian.differences));
  if (stepper->constraints.rows) PetscCall(MatMFFDResetHHistory(stepper->constraints.matrix));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* There is no shorter step to fall back on. */
static PetscErrorCode CloseStep(TS ts)
{
  Stepper *stepper = ts->data;

  PetscFunctionBegin;
  PetscCheck(!StepperFailed(stepper), PetscObjectComm((PetscObject)ts), PETSC_ERR_NOT_CONVERGED,
             "%s cannot evaluate its last step again: %s", StepperName(ts), stepper->failure);
  if (stepper->visit.announced) PetscCall(Announce(ts, ts->ptime));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* This solves the equation again, and so has the step's order. A polynomial in t would miss the fast modes. */
PetscErrorCode TSInterpolate_Stepper(TS ts, PetscReal t, Vec u)
{
  Stepper        *stepper = ts->data;
  const PetscReal elapsed = t - stepper->time;

  PetscFunctionBegin;
  if (t == ts->ptime) PetscFunctionReturn(VecCopy(ts->vec_sol, u));
  PetscCheck(stepper->has_model && t >= stepper->time && t <= stepper->time + stepper->step,
             PetscObjectComm((PetscObject)ts), PETSC_ERR_ARG_WRONGSTATE,
             "%s can interpolate only within the step that it has just taken; take a step first", StepperName(ts));
  PetscCall(StepReopen(ts));
  PetscCall(stepper->integrator->interpolate(ts, 1, &elapsed, &u));
  PetscCall(CloseStep(ts));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode RequireCompanion(TS ts)
{
  Stepper *stepper = ts->data;

  PetscFunctionBegin;
  if (stepper->has_companion) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCheck(stepper->has_model, PetscObjectComm((PetscObject)ts), PETSC_ERR_ARG_WRONGSTATE,
             "%s has no step to evaluate; take a step first", StepperName(ts));
  PetscCall(StepReopen(ts));
  PetscCall(stepper->integrator->find_companion(ts));
  PetscCall(CloseStep(ts));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode TSEvaluateStep_Stepper(TS ts, PetscInt order, Vec u, PetscBool *done)
{
  Stepper        *stepper   = ts->data;
  const PetscInt  other     = stepper->pair.companion_order;
  const PetscBool available = (PetscBool)(order == stepper->step_order || order == other);

  PetscFunctionBegin;
  if (done) *done = available;
  PetscCheck(done || available, PetscObjectComm((PetscObject)ts), PETSC_ERR_SUP,
             "This step of %s has no solution of order %" PetscInt_FMT "; use -ts_adapt_type basic, dsp or none",
             StepperName(ts), order);
  if (!available) PetscFunctionReturn(PETSC_SUCCESS);
  if (order != stepper->step_order) PetscCall(RequireCompanion(ts));
  PetscCall(VecCopy(order != stepper->step_order ? stepper->companion : ts->vec_sol, u));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* order is the power of h with which the estimate falls. */
PetscErrorCode TSEvaluateWLTE_Stepper(TS ts, NormType type, PetscInt *order, PetscReal *error)
{
  Stepper  *stepper = ts->data;
  PetscReal absolute, relative, of_rate = 0;

  PetscFunctionBegin;
  PetscCall(RequireCompanion(ts));
  PetscCall(TSErrorWeightedNorm(ts, ts->vec_sol, stepper->companion, type, error, &absolute, &relative));
  if (stepper->system)
    PetscCall(TSErrorWeightedNorm(ts, ts->vec_dot, stepper->rates.companion, type, &of_rate, &absolute, &relative));
  if (of_rate > *error) *error = of_rate;
  if (order) *order = stepper->pair.estimate_order;
  PetscFunctionReturn(PETSC_SUCCESS);
}
