/*
  Exponential Rosenbrock methods (Hochbruck, Ostermann and Schweitzer, SIAM J. Numer. Anal. 47, 2009).

  Round (t_n, u_n), f = f_n + J (u - u_n) + s df/dt + D(s), where the remainder D is O(s^2). The linear part is solved
  exactly, which gives the stages and the method of order 2. A polynomial through D at the stages then corrects it:

    order 3 (exprb32): D(s) = a s^2 through D(h)
    order 4:           D(s) = a s^2 + b s^3 through D(ch) and D(h)

  The stages of order 4 are independent, as in Luan and Ostermann's parallel methods, so one basis gives both. The
  term of highest degree is the error estimate.

  The model meets algebraic equations only to O(s^2) at a stage, which would cost an order. So each stage and each
  result is projected onto them.
*/
#include "ts/stepper.h"

/* c. The error of the quadrature is least at 3/5. An irrational number near it keeps a periodic source from looking
   constant at all the stages. */
static const PetscReal NODE = GOLDEN_SECTION;

static PetscErrorCode FlowOfLinearPart(TS ts, PetscInt count, const PetscReal times[], Vec u[])
{
  return ModelFlow(ts, 2, count, times, u);
}

/* Completes a stage as PETSc's methods do: announces it, hands it to the user and, if wanted, evaluates f there,
   into source[3 + i]. */
static PetscErrorCode FinishStage(TS ts, PetscInt i, PetscReal elapsed, PetscBool evaluate)
{
  Stepper        *stepper = ts->data;
  const PetscReal t       = stepper->time + elapsed;

  PetscFunctionBegin;
  if (stepper->constraints.rows) PetscCall(StepperNeedVec(stepper, &stepper->projection));
  PetscCall(ModelProject(ts, elapsed, stepper->stage[i], stepper->projection));
  if (StepperFailed(stepper)) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(Announce(ts, t));
  PetscCall(TSPostStage(ts, t, i, stepper->stage));
  PetscCall(CheckState(ts, elapsed, stepper->stage[i]));
  if (evaluate && !StepperFailed(stepper)) PetscCall(Evaluate(ts, t, stepper->stage[i], stepper->source[3 + i]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Turns D from f(t_n + s, u) into D(s) = f(t_n + s, u) - f_n - J (u - u_n) - s df/dt. */
static PetscErrorCode Remainder(TS ts, PetscReal s, Vec u, Vec D)
{
  Stepper *stepper   = ts->data;
  Vec      increment = stepper->work[0], product = stepper->work[1];

  PetscFunctionBegin;
  PetscCall(VecWAXPY(increment, -1, stepper->start, u));
  PetscCall(ModelApply(ts, increment, product));
  PetscCall(VecAXPBYPCZ(D, -1, -1, 1, stepper->source[1], product));
  if (!stepper->autonomous) PetscCall(VecAXPY(D, -s, stepper->source[2]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Turns source[3] and source[4] from f at the stages into the second and third derivatives of the polynomial for D. */
static PetscErrorCode FitRemainder(TS ts)
{
  Stepper        *stepper = ts->data;
  const PetscReal h       = stepper->step;
  Vec             second = stepper->source[3], third = stepper->source[4];

  PetscFunctionBegin;
  if (stepper->step_order < 4) {
    PetscCall(Remainder(ts, h, stepper->stage[0], second));
    PetscCall(VecScale(second, 2 / (h * h)));
  } else {
    const PetscReal s = NODE * h;

    /* D(s)/s^2 = a + b s, and D(h)/h^2 = a + b h */
    PetscCall(Remainder(ts, s, stepper->stage[0], second));
    PetscCall(Remainder(ts, h, stepper->stage[1], third));
    PetscCall(VecAXPBY(third, -6 / (s * s * (h - s)), 6 / (h * h * (h - s)), second));
    PetscCall(VecAXPBY(second, -s / 3, 2 / (s * s), third));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* u = base + weight sum_{j = first..last} h^j phi_j(hJ) source[j], projected. A base that is a stage counts without
   its own projection. */
static PetscErrorCode AddTerms(TS ts, PhiPurpose purpose, PetscInt first, PetscInt last, PetscReal weight, Vec base,
                               Vec u)
{
  Stepper *stepper              = ts->data;
  Vec      b[EXPRB_MAX_PHI + 1] = {NULL};

  PetscFunctionBegin;
  for (PetscInt j = first; j <= last; j++) b[j] = stepper->source[j];
  PetscCall(PhiSolve(ts, purpose, b, 1, &stepper->step, &stepper->work[0]));
  if (StepperFailed(stepper)) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(VecWAXPY(u, weight, stepper->work[0], base));
  if (stepper->constraints.rows && base != ts->vec_sol) PetscCall(VecAXPY(u, -1, stepper->projection));
  PetscCall(ModelProject(ts, stepper->step, u, NULL));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Tries a step of length stepper->step from stepper->start into the TS's solution. */
static PetscErrorCode Attempt(TS ts)
{
  Stepper        *stepper = ts->data;
  const PetscInt  order = stepper->step_order, stages = order == 4 ? 2 : 1;
  const PetscReal times[EXPRB_MAX_STAGES] = {stages == 2 ? NODE * stepper->step : stepper->step, stepper->step};

  PetscFunctionBegin;
  PetscCall(DifferentiateInTime(ts));
  PetscCall(PhiFlowToTolerance(ts, FlowOfLinearPart, stages, times, stepper->stage));
  for (PetscInt i = 0; i < stages && !StepperFailed(stepper); i++)
    PetscCall(FinishStage(ts, i, times[i], (PetscBool)(order > 2)));
  if (StepperFailed(stepper)) PetscFunctionReturn(PETSC_SUCCESS);
  if (order == 2) {
    PetscCall(VecCopy(stepper->stage[0], ts->vec_sol));
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  PetscCall(FitRemainder(ts));
  PetscCall(AddTerms(ts, PHI_CORRECTION, 3, order, 1, stepper->stage[stages - 1], ts->vec_sol));
  if (!StepperFailed(stepper)) PetscCall(CheckState(ts, stepper->step, ts->vec_sol));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The companion has one order less than the step; that of order 2, with nothing below it, has one more. */
static PetscErrorCode FindCompanion(TS ts)
{
  Stepper *stepper = ts->data;

  PetscFunctionBegin;
  if (stepper->has_companion) PetscFunctionReturn(PETSC_SUCCESS);
  if (stepper->step_order == 2) {
    PetscCall(Evaluate(ts, stepper->time + stepper->step, stepper->stage[0], stepper->source[3]));
    PetscCall(FitRemainder(ts));
    PetscCall(AddTerms(ts, PHI_ESTIMATE, 3, 3, 1, stepper->stage[0], stepper->companion));
  } else if (stepper->step_order == 3) {
    PetscCall(VecCopy(stepper->stage[0], stepper->companion));
  } else {
    PetscCall(AddTerms(ts, PHI_ESTIMATE, 4, 4, -1, ts->vec_sol, stepper->companion));
  }
  stepper->has_companion = (PetscBool)!StepperFailed(stepper);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Begin(TS ts)
{
  static const Pair pairs[] = {{"2", 3, 3}, {"32", 2, 3}, {"43", 3, 4}};
  Stepper          *stepper = ts->data;

  PetscFunctionBegin;
  stepper->pair = pairs[stepper->step_order - 2];
  for (int j = 1; j <= EXPRB_MAX_PHI; j++) PetscCall(StepperNeedVec(stepper, &stepper->source[j]));
  for (int i = 0; i < EXPRB_MAX_STAGES; i++) PetscCall(StepperNeedVec(stepper, &stepper->stage[i]));
  PetscCall(ModelLinearise(ts));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The model holds all through the step, however stiff the problem. */
static PetscErrorCode Interpolate(TS ts, PetscInt count, const PetscReal times[], Vec u[])
{
  return ModelFlow(ts, ((Stepper *)ts->data)->step_order, count, times, u);
}

static PetscErrorCode Proceed(TS ts, PetscReal from, Vec u_from, PetscInt count, const PetscReal spans[], Vec u[])
{
  return ModelContinue(ts, ((Stepper *)ts->data)->step_order, from, u_from, count, spans, u);
}

const Integrator ROSENBROCK = {.mfn_prefix     = "ts_exprb_",
                               .begin          = Begin,
                               .attempt        = Attempt,
                               .find_companion = FindCompanion,
                               .interpolate    = Interpolate,
                               .proceed        = Proceed};
