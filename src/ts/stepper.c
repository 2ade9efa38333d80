/* The life cycle that the TS types share. */
#include "sys/arguments.h"
#include "ts/stepper.h"
#include "vector/norms.h"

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
  PetscCall(MFNAppendOptionsPrefix(mfn, ((Stepper *)ts->data)->integrator->mfn_prefix));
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
  /* A step asks for an absolute error, and prepares its Jacobian for shift-and-invert only if that is forced. */
  PetscCall(MFNARTSetRelativeTo(stepper->mfn, MFNART_RELATIVE_TO_B));
  PetscCall(MFNARTSetSAI(stepper->mfn, PETSC_FALSE));
  stepper->given_tolerance = PETSC_SQRT_MACHINE_EPSILON;
  PetscCall(MFNSetTolerances(stepper->mfn, stepper->given_tolerance, PETSC_DEFAULT));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode TSReset_Stepper(TS ts)
{
  Stepper *stepper   = ts->data;
  Vec     *vectors[] = {&stepper->start,     &stepper->zero,    &stepper->probe,  &stepper->projection,
                        &stepper->companion, &stepper->work[0], &stepper->work[1]};

  PetscFunctionBegin;
  PetscCall(SystemReset(stepper));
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

static PetscErrorCode TSSetUp_Stepper(TS ts)
{
  Stepper *stepper = ts->data;

  PetscFunctionBegin;
  PetscCall(ts->ops->reset(ts));
  PetscCall(VecDistrustFirstNorms(ts->vec_sol));
  PetscCall(VecDuplicate(ts->vec_sol, &stepper->start));
  PetscCall(VecDuplicate(ts->vec_sol, &stepper->companion));
  for (int i = 0; i < 2; i++) PetscCall(VecDuplicate(ts->vec_sol, &stepper->work[i]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode TSDestroy_Stepper(TS ts)
{
  Stepper *stepper = ts->data;

  PetscFunctionBegin;
  PetscCall(TSReset_Stepper(ts));
  PetscCall(MFNDestroy(&stepper->mfn));
  PetscCall(PetscFree(ts->data));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode StepperSetFromOptions(TS ts)
{
  Stepper    *stepper = ts->data;
  const char *prefix;
  PetscBool   inherited;

  PetscFunctionBegin;
  /* The TS may have got its prefix after its type. A prefix that the user gave the MFN stays. */
  PetscCall(MFNGetOptionsPrefix(stepper->mfn, &prefix));
  PetscCall(PetscStrendswith(prefix ? prefix : "", stepper->integrator->mfn_prefix, &inherited));
  if (inherited) PetscCall(InheritPrefix(ts, stepper->mfn));
  PetscCall(MFNSetFromOptions(stepper->mfn));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ViewLastStep(const Stepper *stepper, PetscViewer viewer)
{
  PetscFunctionBegin;
  PetscCall(PetscViewerASCIIPrintf(viewer, "mass matrix: %s\n", stepper->mass.matrix ? "constant" : "identity"));
  if (stepper->constraints.rows) PetscCall(PetscViewerASCIIPrintf(viewer, "with algebraic equations\n"));
  PetscCall(PetscViewerASCIIPrintf(
      viewer, "phi solves=%" PetscInt_FMT ", failed=%" PetscInt_FMT ", products=%" PetscInt_FMT "\n",
      stepper->phi_solves, stepper->failed_solves, stepper->products));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode StepperView(TS ts, PetscViewer viewer)
{
  const Stepper *stepper = ts->data;

  PetscFunctionBegin;
  if (stepper->jacobian.matrix) PetscCall(ViewLastStep(stepper, viewer));
  PetscCall(MFNView(stepper->mfn, viewer));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* What the SNES differences: the residual -f or, while M is sought, a multiple of M x. */
static PetscErrorCode SNESTSFormFunction_Stepper(PETSC_UNUSED SNES snes, Vec x, Vec residual, TS ts)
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

static PetscErrorCode SNESTSFormJacobian_Stepper(PETSC_UNUSED SNES snes, Vec x, Mat A, Mat B, TS ts)
{
  Stepper *stepper = ts->data;

  PetscFunctionBegin;
  PetscCall(TSComputeIJacobian(ts, stepper->time, x, stepper->zero ? stepper->zero : x, 0, A, B, PETSC_FALSE));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode StepperCreate(TS ts, const Integrator *integrator)
{
  Stepper *stepper;

  PetscFunctionBegin;
  PetscCall(PetscNew(&stepper));
  stepper->integrator    = integrator;
  stepper->order         = 4;
  ts->data               = stepper;
  ts->default_adapt_type = TSADAPTBASIC;
  ts->ops->setup         = TSSetUp_Stepper;
  ts->ops->reset         = TSReset_Stepper;
  ts->ops->destroy       = TSDestroy_Stepper;
  ts->ops->step          = TSStep_Stepper;
  ts->ops->rollback      = TSRollBack_Stepper;
  ts->ops->interpolate   = TSInterpolate_Stepper;
  ts->ops->evaluatestep  = TSEvaluateStep_Stepper;
  ts->ops->evaluatewlte  = TSEvaluateWLTE_Stepper;
  ts->ops->snesfunction  = SNESTSFormFunction_Stepper;
  ts->ops->snesjacobian  = SNESTSFormJacobian_Stepper;
  PetscCall(CreateMFN(ts));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* stepper is NULL for a TS of another type. */
PetscErrorCode StepperFind(TS ts, TSType type, Stepper **stepper)
{
  PetscBool match;

  PetscFunctionBegin;
  CheckObject(ts, TS_CLASSID, "ts");
  PetscCall(PetscObjectTypeCompare((PetscObject)ts, type, &match));
  *stepper = match ? ts->data : NULL;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode StepperGet(TS ts, TSType type, Stepper **stepper)
{
  PetscFunctionBegin;
  PetscCall(StepperFind(ts, type, stepper));
  PetscCheck(*stepper, PETSC_COMM_SELF, PETSC_ERR_ARG_WRONG, "This TS is not of type %s; call TSSetType() first", type);
  PetscFunctionReturn(PETSC_SUCCESS);
}
