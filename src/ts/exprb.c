/* The TS type "exprb": its life cycle, options and view. The methods are in scheme.c. */
#include "ts/exprb.h"
#include "ts/stepper.h"

static const char MFN_PREFIX[] = "ts_exprb_";

static PetscErrorCode FinalizeSlepc(void)
{
  PetscBool initialized;

  PetscFunctionBegin;
  PetscCall(SlepcInitialized(&initialized));
  if (initialized) PetscCall(SlepcFinalize());
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A program that knows only PETSc has not started SLEPc, and will not stop it. */
static PetscErrorCode InitializeSlepc(void)
{
  PetscBool initialized;

  PetscFunctionBegin;
  PetscCall(SlepcInitialized(&initialized));
  if (initialized) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(SlepcInitialize(NULL, NULL, NULL, NULL));
  PetscCall(PetscRegisterFinalize(FinalizeSlepc));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode InheritPrefix(TS ts, MFN mfn)
{
  PetscFunctionBegin;
  PetscCall(PetscObjectSetOptions((PetscObject)mfn, ((PetscObject)ts)->options));
  PetscCall(MFNSetOptionsPrefix(mfn, ((PetscObject)ts)->prefix));
  PetscCall(MFNAppendOptionsPrefix(mfn, MFN_PREFIX));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CreateMFN(TS ts)
{
  Stepper *stepper = ts->data;

  PetscFunctionBegin;
  PetscCall(InitializeSlepc());
  PetscCall(MFNCreate(PetscObjectComm((PetscObject)ts), &stepper->mfn));
  PetscCall(PetscObjectIncrementTabLevel((PetscObject)stepper->mfn, (PetscObject)ts, 1));
  PetscCall(InheritPrefix(ts, stepper->mfn));
  PetscCall(MFNSetType(stepper->mfn, MFNART));
  PetscCall(MFNARTSetQuiet(stepper->mfn, PETSC_TRUE));
  stepper->given_tolerance = PETSC_SQRT_MACHINE_EPSILON;
  PetscCall(MFNSetTolerances(stepper->mfn, stepper->given_tolerance, PETSC_DEFAULT));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode TSReset_ExpRB(TS ts)
{
  Stepper *stepper   = ts->data;
  Vec     *vectors[] = {&stepper->start,     &stepper->zero,    &stepper->probe,  &stepper->projection,
                        &stepper->companion, &stepper->work[0], &stepper->work[1]};

  PetscFunctionBegin;
  if (stepper->jacobian.matrix) {
    PetscCall(MFNARTSetMassMatrix(stepper->mfn, NULL));
    PetscCall(MFNARTSetSAIPreconditioningMatrix(stepper->mfn, NULL));
    PetscCall(MFNReset(stepper->mfn));
  }
  PetscCall(ConstraintsReset(&stepper->constraints));
  PetscCall(MassReset(&stepper->mass));
  PetscCall(JacobianReset(&stepper->jacobian));
  for (size_t i = 0; i < PETSC_STATIC_ARRAY_LENGTH(vectors); i++) PetscCall(VecDestroy(vectors[i]));
  for (int j = 1; j <= EXPRB_MAX_PHI; j++) PetscCall(VecDestroy(&stepper->source[j]));
  for (int j = 1; j <= EXPRB_MAX_PHI; j++) PetscCall(VecDestroy(&stepper->shifted[j]));
  for (int i = 0; i < EXPRB_MAX_STAGES; i++) PetscCall(VecDestroy(&stepper->stage[i]));
  for (int i = 0; i <= EXPRB_MAX_TIMES; i++) PetscCall(VecDestroy(&stepper->samples[i]));
  stepper->has_model = stepper->has_companion = PETSC_FALSE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode TSSetUp_ExpRB(TS ts)
{
  Stepper *stepper = ts->data;

  PetscFunctionBegin;
  PetscCall(TSReset_ExpRB(ts));
  PetscCall(VecDuplicate(ts->vec_sol, &stepper->start));
  PetscCall(VecDuplicate(ts->vec_sol, &stepper->companion));
  for (int j = 1; j <= EXPRB_MAX_PHI; j++) PetscCall(VecDuplicate(ts->vec_sol, &stepper->source[j]));
  for (int i = 0; i < EXPRB_MAX_STAGES; i++) PetscCall(VecDuplicate(ts->vec_sol, &stepper->stage[i]));
  for (int i = 0; i < 2; i++) PetscCall(VecDuplicate(ts->vec_sol, &stepper->work[i]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode TSDestroy_ExpRB(TS ts)
{
  Stepper *stepper = ts->data;

  PetscFunctionBegin;
  PetscCall(TSReset_ExpRB(ts));
  PetscCall(MFNDestroy(&stepper->mfn));
  PetscCall(PetscFree(ts->data));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode TSSetFromOptions_ExpRB(TS ts, OptionItems PetscOptionsObject)
{
  Stepper    *stepper = ts->data;
  PetscInt    order   = stepper->order;
  const char *prefix;
  PetscBool   inherited;

  PetscFunctionBegin;
  PetscOptionsHeadBegin(PetscOptionsObject, "Exponential Rosenbrock options");
  PetscCall(
      PetscOptionsInt("-ts_exprb_order", "Order of the method: 2, 3 or 4", "TSExpRBSetOrder", order, &order, NULL));
  PetscOptionsHeadEnd();
  PetscCall(TSExpRBSetOrder(ts, order));
  /* The TS may have got its prefix after its type. A prefix that the user gave the MFN stays. */
  PetscCall(MFNGetOptionsPrefix(stepper->mfn, &prefix));
  PetscCall(PetscStrendswith(prefix ? prefix : "", MFN_PREFIX, &inherited));
  if (inherited) PetscCall(InheritPrefix(ts, stepper->mfn));
  PetscCall(MFNSetFromOptions(stepper->mfn));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ViewLastStep(const Stepper *stepper, PetscViewer viewer)
{
  static const char *const sources[] = {"", "the RHS Jacobian", "the implicit Jacobian", "the SNES's Jacobian"};
  const char              *jacobian  = stepper->form.matrix_free ? "matrix-free" : sources[stepper->form.source];

  PetscFunctionBegin;
  PetscCall(PetscViewerASCIIPrintf(viewer, "linearised with: %s\n", jacobian));
  PetscCall(PetscViewerASCIIPrintf(viewer, "mass matrix: %s\n", stepper->mass.matrix ? "constant" : "identity"));
  if (stepper->constraints.rows) PetscCall(PetscViewerASCIIPrintf(viewer, "with algebraic equations\n"));
  PetscCall(PetscViewerASCIIPrintf(
      viewer, "phi solves=%" PetscInt_FMT ", failed=%" PetscInt_FMT ", products=%" PetscInt_FMT "\n",
      stepper->phi_solves, stepper->failed_solves, stepper->products));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode TSView_ExpRB(TS ts, PetscViewer viewer)
{
  static const char *const orders[] = {"2", "3(2)", "4(3)"};
  const Stepper           *stepper  = ts->data;
  PetscBool                ascii;

  PetscFunctionBegin;
  PetscCall(PetscObjectTypeCompare((PetscObject)viewer, PETSCVIEWERASCII, &ascii));
  if (!ascii) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscViewerASCIIPrintf(viewer, "exponential Rosenbrock method of order %s\n", orders[stepper->order - 2]));
  if (stepper->jacobian.matrix) PetscCall(ViewLastStep(stepper, viewer));
  PetscCall(MFNView(stepper->mfn, viewer));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* What the SNES differences: the residual -f or, while M is sought, a multiple of M x. */
static PetscErrorCode SNESTSFormFunction_ExpRB(PETSC_UNUSED SNES snes, Vec x, Vec residual, TS ts)
{
  Stepper *stepper = ts->data;

  PetscFunctionBegin;
  if (stepper->mass.sampling) {
    PetscCall(MassSample(ts, x, residual));
  } else {
    PetscCall(Evaluate(ts, stepper->time, x, residual));
    PetscCall(VecScale(residual, -1));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SNESTSFormJacobian_ExpRB(PETSC_UNUSED SNES snes, Vec x, Mat A, Mat B, TS ts)
{
  Stepper *stepper = ts->data;

  PetscFunctionBegin;
  PetscCall(TSComputeIJacobian(ts, stepper->time, x, stepper->zero ? stepper->zero : x, 0, A, B, PETSC_FALSE));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode TSCreate_ExpRB(TS ts)
{
  Stepper *stepper;

  PetscFunctionBegin;
  PetscCall(PetscNew(&stepper));
  stepper->order          = 4;
  ts->data                = stepper;
  ts->default_adapt_type  = TSADAPTBASIC;
  ts->ops->setup          = TSSetUp_ExpRB;
  ts->ops->reset          = TSReset_ExpRB;
  ts->ops->destroy        = TSDestroy_ExpRB;
  ts->ops->setfromoptions = TSSetFromOptions_ExpRB;
  ts->ops->view           = TSView_ExpRB;
  ts->ops->step           = TSStep_ExpRB;
  ts->ops->rollback       = TSRollBack_ExpRB;
  ts->ops->interpolate    = TSInterpolate_ExpRB;
  ts->ops->evaluatestep   = TSEvaluateStep_ExpRB;
  ts->ops->evaluatewlte   = TSEvaluateWLTE_ExpRB;
  ts->ops->snesfunction   = SNESTSFormFunction_ExpRB;
  ts->ops->snesjacobian   = SNESTSFormJacobian_ExpRB;
  PetscCall(CreateMFN(ts));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode TSExpRBRegister(void)
{
  PetscFunctionBegin;
  PetscCall(TSRegister(TSEXPRB, TSCreate_ExpRB));
  PetscFunctionReturn(PETSC_SUCCESS);
}
