/* The TS type "exprb": its options and view. The methods are in scheme.c. */
#include "ts/exprb.h"
#include "ts/stepper.h"

static PetscErrorCode TSSetFromOptions_ExpRB(TS ts, OptionItems PetscOptionsObject)
{
  Stepper *stepper = ts->data;
  PetscInt order   = stepper->order;

  PetscFunctionBegin;
  PetscOptionsHeadBegin(PetscOptionsObject, "Exponential Rosenbrock options");
  PetscCall(
      PetscOptionsInt("-ts_exprb_order", "Order of the method: 2, 3 or 4", "TSExpRBSetOrder", order, &order, NULL));
  PetscOptionsHeadEnd();
  PetscCall(TSExpRBSetOrder(ts, order));
  PetscCall(StepperSetFromOptions(ts));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode TSView_ExpRB(TS ts, PetscViewer viewer)
{
  static const char *const orders[]  = {"2", "3(2)", "4(3)"};
  static const char *const sources[] = {"", "the RHS Jacobian", "the implicit Jacobian", "the SNES's Jacobian"};
  const Stepper           *stepper   = SystemGetWorker(ts)->data;
  const PetscInt           order     = ((Stepper *)ts->data)->order;
  const char              *jacobian  = stepper->form.matrix_free ? "matrix-free" : sources[stepper->form.source];
  PetscBool                ascii;

  PetscFunctionBegin;
  PetscCall(PetscObjectTypeCompare((PetscObject)viewer, PETSCVIEWERASCII, &ascii));
  if (!ascii) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscViewerASCIIPrintf(viewer, "exponential Rosenbrock method of order %s\n", orders[order - 2]));
  if (stepper != ts->data)
    PetscCall(PetscViewerASCIIPrintf(viewer, "second-order equation, as a first-order system\n"));
  if (stepper->jacobian.matrix) PetscCall(PetscViewerASCIIPrintf(viewer, "linearised with: %s\n", jacobian));
  PetscCall(StepperView(SystemGetWorker(ts), viewer));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* As for alpha2, a u' from TS2SetSolution() makes even an IFunction one of u and u''. */
static PetscErrorCode TSStep_ExpRB(TS ts)
{
  Stepper *stepper = ts->data;
  DM       dm;
  DMTS     callbacks;

  PetscFunctionBegin;
  PetscCall(TSGetDM(ts, &dm));
  PetscCall(DMGetDMTS(dm, &callbacks));
  stepper->integrator = callbacks->ops->i2function || ts->vec_dot ? &SECOND_ORDER_ROSENBROCK : &ROSENBROCK;
  if (!stepper->integrator->second_order) PetscCall(SystemReset(stepper));
  PetscCall(TSStep_Stepper(ts));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode TSCreate_ExpRB(TS ts)
{
  PetscFunctionBegin;
  PetscCall(StepperCreate(ts, &ROSENBROCK));
  ts->ops->setfromoptions = TSSetFromOptions_ExpRB;
  ts->ops->step           = TSStep_ExpRB;
  ts->ops->view           = TSView_ExpRB;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode TSExpRBRegister(void)
{
  PetscFunctionBegin;
  PetscCall(TSRegister(TSEXPRB, TSCreate_ExpRB));
  PetscFunctionReturn(PETSC_SUCCESS);
}
