/*
  Reads the user's F(t, u, u') = G(t, u) as M u' = f(t, u), with f = G(t, u) - F(t, u, 0).

  Programs rely on the order in which PETSc calls them. The pre-stage callback may set the data for a time, and a
  Jacobian may use what the last evaluation of f has left behind. So all evaluations pass through here.
*/
#include <petsc/private/snesimpl.h>
#include "ts/stepper.h"

#if PETSC_VERSION_LT(3, 25, 0)
#define OUTSIDE_DOMAIN(snes) ((snes)->domainerror)
#else
#define OUTSIDE_DOMAIN(snes) ((snes)->functiondomainerror)
#endif

/* The spacing of the differences in time, as a part of the step. Their error falls as its square, to a millionth. */
static const PetscReal TIME_INCREMENT = 1.0 / 1024;

/* Of the change over two increments, smooth data leave a straight line by little and a jump by all. */
static const PetscReal BEND_OF_A_JUMP = 0.9;

/* Tells the pre-stage callback of t, unless that is the last time it was told of. */
PetscErrorCode Announce(TS ts, PetscReal t)
{
  Stepper *stepper = ts->data;
  Visit   *visit   = &stepper->visit;

  PetscFunctionBegin;
  if (visit->announced && visit->time == t) PetscFunctionReturn(PETSC_SUCCESS);
  *visit = (Visit){.announced = PETSC_TRUE, .time = t};
  stepper->callbacks++;
  PetscCall(TSPreStage(ts, t));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode BeginEvaluation(TS ts, PetscReal t, Vec u)
{
  Stepper *stepper = ts->data;

  PetscFunctionBegin;
  PetscCall(Announce(ts, t));
  stepper->callbacks++;
  if (u != stepper->start) stepper->visit.at_start = PETSC_FALSE;
  OUTSIDE_DOMAIN(ts->snes) = PETSC_FALSE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* SNESSetFunctionDomainError() is not collective. As in SNES, an infinity carries it to the next norm. */
static PetscErrorCode EndEvaluation(TS ts, Vec value)
{
  PetscScalar *entries;
  PetscInt     n;

  PetscFunctionBegin;
  PetscCall(VecGetLocalSize(value, &n));
  PetscCall(VecGetArray(value, &entries)); /* on all ranks, so that all forget a cached norm */
  if (OUTSIDE_DOMAIN(ts->snes) && n > 0) entries[0] = INFINITY;
  PetscCall(VecRestoreArray(value, &entries));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* f is sign times value. A caller that scales the value anyway saves a pass. */
PetscErrorCode EvaluateUpToSign(TS ts, PetscReal t, Vec u, Vec value, PetscReal *sign)
{
  Stepper *stepper = ts->data;

  PetscFunctionBegin;
  PetscCall(BeginEvaluation(ts, t, u));
  if (stepper->form.has_F) PetscCall(TSComputeIFunction(ts, t, u, stepper->zero, value, PETSC_FALSE));
  else PetscCall(TSComputeRHSFunction(ts, t, u, value));
  PetscCall(EndEvaluation(ts, value));
  *sign                   = stepper->form.has_F ? -1 : 1;
  stepper->visit.at_start = (PetscBool)(u == stepper->start && t == stepper->time);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode Evaluate(TS ts, PetscReal t, Vec u, Vec f)
{
  PetscReal sign;

  PetscFunctionBegin;
  PetscCall(EvaluateUpToSign(ts, t, u, f, &sign));
  PetscCall(VecScale(f, sign));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* F(t, u, rate), without G. */
PetscErrorCode EvaluateLeft(TS ts, PetscReal t, Vec u, Vec rate, Vec F)
{
  PetscFunctionBegin;
  PetscCall(BeginEvaluation(ts, t, u));
  PetscCall(TSComputeIFunction(ts, t, u, rate, F, PETSC_TRUE));
  PetscCall(EndEvaluation(ts, F));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode EvaluateSecondOrder(TS ts, PetscReal t, Vec u, Vec rate, Vec acceleration, Vec F)
{
  PetscFunctionBegin;
  PetscCall(BeginEvaluation(ts, t, u));
  PetscCall(TSComputeI2Function(ts, t, u, rate, acceleration, F));
  PetscCall(EndEvaluation(ts, F));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Makes f(t_n, u_n) the last evaluation. */
PetscErrorCode ReturnToStart(TS ts)
{
  Stepper *stepper = ts->data;
  Vec      f;

  PetscFunctionBegin;
  if (stepper->visit.at_start) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(VecDuplicate(stepper->start, &f));
  PetscCall(Evaluate(ts, stepper->time, stepper->start, f));
  PetscCall(VecDestroy(&f));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Fails the attempt if a value of the user's function is not finite. */
PetscErrorCode RequireFinite(TS ts, Vec f)
{
  PetscReal norm;

  PetscFunctionBegin;
  PetscCall(VecNorm(f, NORM_2, &norm));
  if (PetscIsInfOrNanReal(norm)) PetscCall(StepperFail(ts->data, NOT_FINITE));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Lets the user's checks refuse a state. TSAdaptCheckStage() shortens the step itself. */
PetscErrorCode CheckState(TS ts, PetscReal elapsed, Vec u)
{
  Stepper  *stepper = ts->data;
  PetscBool valid;

  PetscFunctionBegin;
  PetscCall(Announce(ts, stepper->time + elapsed));
  PetscCall(TSAdaptCheckStage(ts->adapt, ts, stepper->time + elapsed, u, &valid));
  if (!valid) PetscCall(StepperFail(stepper, "a stage left the function's domain"));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode NeedProbe(TS ts)
{
  Stepper *stepper = ts->data;

  PetscFunctionBegin;
  if (stepper->probe) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(VecDuplicate(stepper->start, &stepper->probe));
  PetscCall(VecSetRandom(stepper->probe, NULL));
  PetscCall(VecShift(stepper->probe, 0.5));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* change = f(t, u_n) - f(t_n, u_n) */
static PetscErrorCode ChangeInTime(TS ts, PetscReal t, Vec change)
{
  Stepper *stepper = ts->data;

  PetscFunctionBegin;
  PetscCall(Evaluate(ts, t, stepper->start, change));
  PetscCall(VecAXPY(change, -1, stepper->source[1]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* source[2] = df/dt, by a second-order difference that stays inside the step and so has the step's time scale. */
PetscErrorCode DifferentiateInTime(TS ts)
{
  Stepper        *stepper = ts->data;
  const PetscReal t       = stepper->time;
  const PetscReal nominal = PetscMax(TIME_INCREMENT * stepper->step, 4 * PETSC_MACHINE_EPSILON * PetscAbsReal(t));
  const PetscReal near = (t + nominal) - t, far = (t + 2 * nominal) - t;
  Vec             near_change = stepper->source[2], far_change = stepper->work[0], bend = stepper->work[1];
  PetscReal       near_norm, far_norm, bend_norm;

  PetscFunctionBegin;
  PetscCall(ChangeInTime(ts, t + near, near_change));
  PetscCall(VecNorm(near_change, NORM_2, &near_norm));
  stepper->autonomous = (PetscBool)(near_norm == 0);
  if (stepper->autonomous) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(ChangeInTime(ts, t + far, far_change));
  PetscCall(VecWAXPY(bend, -far / near, near_change, far_change));
  PetscCall(VecNorm(far_change, NORM_2, &far_norm));
  PetscCall(VecNorm(bend, NORM_2, &bend_norm));
  /* A quotient across a jump would ruin the step. */
  stepper->autonomous = (PetscBool)(bend_norm > BEND_OF_A_JUMP * far_norm);
  PetscCall(VecAXPBY(near_change, -near / far / (far - near), 1 / near, bend));
  PetscFunctionReturn(PETSC_SUCCESS);
}
