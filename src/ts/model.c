/* The model of a step, M u' = J (u - u_n) + a polynomial in time: sets it up at (t_n, u_n), and solves it. */
#include "ts/stepper.h"

/* A step that one solve cannot cover is taken in pieces, which grow or shrink by this factor. So many are enough
   to shrink to the rounding of the step's length and grow back. */
enum { PIECE_FACTOR = 16, MOST_PIECES = 40 };

/* For the algebraic equations. Newton's method may start far away; a stage starts near, or the step is too long. */
enum { MOST_NEWTON_STEPS = 50, MOST_PROJECTION_STEPS = 12 };

/* A solve for the algebraic unknowns must leave M u alone, and no later iteration would mend that. */
static const PetscReal PROJECTION_RTOL = 1e-2 * PETSC_SQRT_MACHINE_EPSILON;

/* The Newton step that brings the algebraic rows of f to zero and keeps M u; settled if it is too small to matter.
   Uses work[1], which may be f. */
static PetscErrorCode NewtonStep(TS ts, Vec u, Vec f, Vec step, PetscBool *settled)
{
  Stepper  *stepper = ts->data;
  PetscReal allowed, size, length;

  PetscFunctionBegin;
  PetscCall(VecPointwiseMult(stepper->work[1], f, stepper->constraints.algebraic_weights));
  PetscCall(PhiSolveMass(ts, PROJECTION_RTOL, stepper->work[1], step));
  PetscCall(PhiAllowedError(ts, PHI_FLOW, &allowed));
  PetscCall(VecNorm(u, NORM_2, &size));
  PetscCall(VecNorm(step, NORM_2, &length));
  *settled = (PetscBool)(length <= allowed + ROUNDING_LEVEL * size);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode LineariseOnce(TS ts)
{
  Stepper *stepper = ts->data;

  PetscFunctionBegin;
  PetscCall(PhiSetAllowance(ts, stepper->start));
  PetscCall(MassUpdate(ts));
  if (!StepperFailed(stepper)) PetscCall(Evaluate(ts, stepper->time, stepper->start, stepper->source[1]));
  if (!StepperFailed(stepper)) PetscCall(RequireFinite(ts, stepper->source[1]));
  if (!StepperFailed(stepper)) PetscCall(JacobianUpdate(ts));
  if (!StepperFailed(stepper)) PetscCall(ConstraintsUpdate(ts));
  if (!StepperFailed(stepper)) PetscCall(PhiSetMatrices(ts));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Initial values, or those after an event, need not satisfy the algebraic equations. u_n is then moved onto them, as
   the first step of an implicit method would do. */
PetscErrorCode ModelLinearise(TS ts)
{
  Stepper  *stepper = ts->data;
  PetscBool settled;

  PetscFunctionBegin;
  for (int iteration = 0; iteration < MOST_NEWTON_STEPS; iteration++) {
    PetscCall(LineariseOnce(ts));
    if (StepperFailed(stepper) || !stepper->constraints.rows) PetscFunctionReturn(PETSC_SUCCESS);
    PetscCall(NewtonStep(ts, stepper->start, stepper->source[1], stepper->work[0], &settled));
    if (settled) PetscFunctionReturn(PETSC_SUCCESS);
    PetscCall(VecAXPY(stepper->start, 1, stepper->work[0]));
  }
  PetscCall(StepperFail(stepper, "Newton's method finds no solution of the algebraic equations near these values"));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Moves u onto the algebraic equations at t_n + elapsed, if there are any. moved, unless NULL, is by how much. */
PetscErrorCode ModelProject(TS ts, PetscReal elapsed, Vec u, Vec moved)
{
  Stepper  *stepper = ts->data;
  Vec       step = stepper->work[0], f = stepper->work[1];
  PetscBool settled = PETSC_FALSE;

  PetscFunctionBegin;
  if (!stepper->constraints.rows) PetscFunctionReturn(PETSC_SUCCESS);
  if (moved) PetscCall(VecZeroEntries(moved));
  for (int iteration = 0; iteration < MOST_PROJECTION_STEPS && !settled; iteration++) {
    PetscCall(Evaluate(ts, stepper->time + elapsed, u, f));
    PetscCall(RequireFinite(ts, f));
    if (StepperFailed(stepper)) PetscFunctionReturn(PETSC_SUCCESS);
    PetscCall(NewtonStep(ts, u, f, step, &settled));
    PetscCall(VecAXPY(u, 1, step));
    if (moved) PetscCall(VecAXPY(moved, 1, step));
  }
  if (!settled) PetscCall(StepperFail(stepper, "the iteration for the algebraic equations does not converge"));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* y = J x, with the model's J. */
PetscErrorCode ModelApply(TS ts, Vec x, Vec y)
{
  PetscFunctionBegin;
  PetscCall(JacobianApply(ts, x, y));
  if (((Stepper *)ts->data)->constraints.rows) PetscCall(ConstraintsReplaceRows(ts, x, y));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Given u_from at the time from, u[i] is the model's solution spans[i] later. u_from is none of the u[i]. */
PetscErrorCode ModelContinue(TS ts, PetscInt last, PetscReal from, Vec u_from, PetscInt count, const PetscReal spans[],
                             Vec u[])
{
  Stepper *stepper              = ts->data;
  Vec      b[EXPRB_MAX_PHI + 1] = {NULL};

  PetscFunctionBegin;
  for (PetscInt j = 1; j <= last; j++) {
    PetscReal weight = 1;

    PetscCall(StepperNeedVec(stepper, &stepper->shifted[j]));
    b[j] = stepper->shifted[j];
    PetscCall(VecZeroEntries(b[j]));
    for (PetscInt k = j; k <= last; k++) {
      if (k != 2 || !stepper->autonomous) PetscCall(VecAXPY(b[j], weight, stepper->source[k]));
      weight *= from / (PetscReal)(k - j + 1);
    }
  }
  PetscCall(VecWAXPY(stepper->work[0], -1, stepper->start, u_from));
  PetscCall(ModelApply(ts, stepper->work[0], stepper->work[1]));
  PetscCall(VecAXPY(b[1], 1, stepper->work[1]));
  PetscCall(PhiSolve(ts, PHI_FLOW, b, count, spans, u));
  for (PetscInt i = 0; i < count && !StepperFailed(stepper); i++) PetscCall(VecAXPY(u[i], 1, u_from));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode FlowAtOnce(TS ts, PetscInt last, PetscInt count, const PetscReal times[], Vec u[])
{
  Stepper        *stepper              = ts->data;
  const PetscReal span                 = times[count - 1];
  Vec             b[EXPRB_MAX_PHI + 1] = {NULL}, constant = stepper->work[0];
  PetscReal       start_norm, slope_norm, constant_norm;

  PetscFunctionBegin;
  for (PetscInt j = 1; j <= last; j++) b[j] = stepper->source[j];
  if (stepper->autonomous) b[2] = NULL;
  /* The MFN's error is relative to its data. For the increment they are h f_n, which in a long stiff step dwarfs u_n;
     for u itself they are u_n and h (f_n - J u_n). */
  PetscCall(VecNorm(stepper->start, NORM_2, &start_norm));
  PetscCall(PhiSourceNorm(ts, b[1], &slope_norm));
  if (span * slope_norm > start_norm && !stepper->form.matrix_free) {
    PetscCall(ModelApply(ts, stepper->start, constant));
    PetscCall(VecAYPX(constant, -1, b[1]));
    PetscCall(PhiSourceNorm(ts, constant, &constant_norm));
    if (start_norm + span * constant_norm < span * slope_norm) {
      b[0] = stepper->start;
      b[1] = constant_norm > 0 ? constant : NULL;
    }
  }
  PetscCall(PhiSolve(ts, PHI_FLOW, b, count, times, u));
  if (b[0] || StepperFailed(stepper)) PetscFunctionReturn(PETSC_SUCCESS);
  for (PetscInt i = 0; i < count; i++) PetscCall(VecAXPY(u[i], 1, stepper->start));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Each piece starts from the slope that the last has left, which is small once the fast modes have settled. */
static PetscErrorCode FlowInPieces(TS ts, PetscInt last, PetscReal end, Vec u)
{
  Stepper  *stepper   = ts->data;
  PetscReal remaining = end, piece = end / PIECE_FACTOR;
  Vec       next;

  PetscFunctionBegin;
  PetscCall(VecDuplicate(u, &next));
  PetscCall(VecCopy(stepper->start, u));
  for (int tries = 0; remaining > 0 && tries < MOST_PIECES; tries++) {
    stepper->failure[0] = '\0';
    PetscCall(ModelContinue(ts, last, end - remaining, u, 1, &piece, &next));
    if (StepperFailed(stepper)) {
      piece /= PIECE_FACTOR;
      continue;
    }
    PetscCall(VecCopy(next, u));
    remaining -= piece;
    piece = PetscMin(remaining, piece * PIECE_FACTOR);
  }
  if (remaining > 0 && !StepperFailed(stepper)) PetscCall(StepperFail(stepper, "the step is too long"));
  PetscCall(VecDestroy(&next));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*
  u[i] is the solution of the model with sources up to last, at t_n + times[i]. A linear problem may ask for a step so
  long that the rounding of one solve exceeds the tolerance.
*/
PetscErrorCode ModelFlow(TS ts, PetscInt last, PetscInt count, const PetscReal times[], Vec u[])
{
  Stepper           *stepper = ts->data;
  MFNConvergedReason reason;

  PetscFunctionBegin;
  PetscCall(FlowAtOnce(ts, last, count, times, u));
  if (!StepperFailed(stepper) || ts->problem_type != TS_LINEAR) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MFNGetConvergedReason(stepper->mfn, &reason));
  if (reason != MFN_DIVERGED_BREAKDOWN) PetscFunctionReturn(PETSC_SUCCESS);
  for (PetscInt i = 0; i < count && (!i || !StepperFailed(stepper)); i++)
    PetscCall(FlowInPieces(ts, last, times[i], u[i]));
  PetscFunctionReturn(PETSC_SUCCESS);
}
