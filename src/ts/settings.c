/* The public functions of TSEXPRB. */
#include "sys/arguments.h"
#include "ts/stepper.h"

/*MC
  TSEXPRB - Exponential Rosenbrock methods for M u' = f(t, u), with a constant M that may have rows of zeros

  Options Database Keys:
+ -ts_exprb_order <4> - the order: 2, 3 or 4
- -ts_exprb_mfn_*     - the options of the `MFN` that evaluates the phi functions

  Level: beginner

  Note:
  Each step linearises f and solves the linear part exactly, so stiffness does not limit its length, and no
  preconditioner is needed. docs/time-stepping.md has the methods, and the forms of problem that they take.

.seealso: `TSSetType()`, `MFNARTInitializePackage()`, `TSExpRBSetOrder()`, `TSExpRBGetMFN()`
M*/

/*@
  TSExpRBSetOrder - Chooses the exponential Rosenbrock method by its order.

  Logically Collective

  Input Parameters:
+ ts    - the time stepper; one of another type is left as it is
- order - 2, 3 or 4 (the default)

  Options Database Key:
. -ts_exprb_order <order> - the order

  Level: intermediate

  Note:
  It takes effect with the next step.

.seealso: `TSEXPRB`, `TSExpRBGetOrder()`
@*/
PetscErrorCode TSExpRBSetOrder(TS ts, PetscInt order)
{
  Stepper *stepper;

  PetscFunctionBegin;
  PetscCall(StepperFind(ts, TSEXPRB, &stepper));
  PetscValidLogicalCollectiveInt(ts, order, 2);
  if (!stepper) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCheck(order >= 2 && order <= 4, PetscObjectComm((PetscObject)ts), PETSC_ERR_ARG_OUTOFRANGE,
             "exprb has no method of order %" PetscInt_FMT "; choose -ts_exprb_order 2, 3 or 4", order);
  stepper->order = order;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  TSExpRBGetOrder - Returns the order of the exponential Rosenbrock method.

  Not Collective

  Input Parameter:
. ts - the time stepper, of type `TSEXPRB`

  Output Parameter:
. order - the order of the next step

  Level: intermediate

.seealso: `TSEXPRB`, `TSExpRBSetOrder()`
@*/
PetscErrorCode TSExpRBGetOrder(TS ts, PetscInt *order)
{
  Stepper *stepper;

  PetscFunctionBegin;
  PetscCall(StepperGet(ts, TSEXPRB, &stepper));
  CheckPointer(order, "order");
  *order = stepper->order;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  TSExpRBGetMFN - Returns the `MFN` that evaluates the phi functions.

  Not Collective

  Input Parameter:
. ts - the time stepper, of type `TSEXPRB`

  Output Parameter:
. mfn - the solver, which belongs to ts and must not be destroyed

  Level: advanced

  Note:
  Its options prefix is that of ts followed by ts_exprb_. ts sets its operator, its mass matrix and, unless the caller
  sets one, its tolerance. Its type must be one of this library's.

.seealso: `TSEXPRB`, `MFNARTSetSAI()`, `MFNARTGetMassKSP()`
@*/
PetscErrorCode TSExpRBGetMFN(TS ts, MFN *mfn)
{
  Stepper *stepper;

  PetscFunctionBegin;
  PetscCall(StepperGet(ts, TSEXPRB, &stepper));
  CheckPointer(mfn, "mfn");
  *mfn = stepper->mfn;
  PetscFunctionReturn(PETSC_SUCCESS);
}
