/* The TS type "magnus": its options, view and public functions. The methods are in magnus_scheme.c. */
#include "ts/magnus.h"
#include "sys/arguments.h"
#include "ts/magnus_state.h"

/*MC
  TSMAGNUS - Commutator-free Magnus methods for M u' = A(t) u + g(t), with a constant, regular M

  Options Database Keys:
+ -ts_magnus_order <4>        - the order: 2, 4 or 6
. -ts_magnus_exponentials <3> - the exponentials in a step: 1 for order 2, 3 or 2 for order 4, 5 for order 6
- -ts_magnus_mfn_*            - the options of the `MFN` that evaluates them

  Level: beginner

  Note:
  A step is a product of exponentials of sums of A at a few times, so it conserves the norm if A(t) is skew-Hermitian.
  docs/magnus.md has the methods, and the forms of problem that they take.

.seealso: `TSSetType()`, `TSEXPRB`, `TSMagnusSetScheme()`, `TSMagnusSetTerms()`, `TSMagnusGetMFN()`
M*/

/*@
  TSMagnusSetScheme - Chooses the commutator-free Magnus method.

  Logically Collective

  Input Parameters:
+ ts           - the time stepper; one of another type is left as it is
. order        - 2, 4 (the default) or 6
- exponentials - in a step, or `PETSC_DEFAULT`: 1 for order 2, 3 (the default) or 2 for order 4, 5 for order 6

  Options Database Keys:
+ -ts_magnus_order <order>               - the order
- -ts_magnus_exponentials <exponentials> - the exponentials

  Level: intermediate

  Note:
  It takes effect with the next step. One exponential of order 6 runs backwards, which does not suit strong damping.

.seealso: `TSMAGNUS`, `TSMagnusGetScheme()`
@*/
PetscErrorCode TSMagnusSetScheme(TS ts, PetscInt order, PetscInt exponentials)
{
  const MagnusScheme *scheme = MagnusSchemeFind(order, exponentials == PETSC_DEFAULT ? 0 : exponentials);
  Stepper            *stepper;

  PetscFunctionBegin;
  PetscCall(StepperFind(ts, TSMAGNUS, &stepper));
  PetscValidLogicalCollectiveInt(ts, order, 2);
  PetscValidLogicalCollectiveInt(ts, exponentials, 3);
  if (!stepper) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCheck(MagnusSchemeFind(order, 0), PetscObjectComm((PetscObject)ts), PETSC_ERR_ARG_OUTOFRANGE,
             "magnus has no method of order %" PetscInt_FMT "; choose -ts_magnus_order 2, 4 or 6", order);
  PetscCheck(scheme, PetscObjectComm((PetscObject)ts), PETSC_ERR_ARG_OUTOFRANGE,
             "magnus has no method of order %" PetscInt_FMT " with %" PetscInt_FMT
             " exponentials; order 2 has 1, order 4 has 2 or 3, and order 6 has 5",
             order, exponentials);
  stepper->order          = order;
  stepper->magnus->scheme = scheme;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  TSMagnusGetScheme - Returns which commutator-free Magnus method takes the next step.

  Not Collective

  Input Parameter:
. ts - the time stepper, of type `TSMAGNUS`

  Output Parameters:
+ order        - the order; may be NULL
- exponentials - in a step; may be NULL

  Level: intermediate

.seealso: `TSMAGNUS`, `TSMagnusSetScheme()`
@*/
PetscErrorCode TSMagnusGetScheme(TS ts, PetscInt *order, PetscInt *exponentials)
{
  Stepper *stepper;

  PetscFunctionBegin;
  PetscCall(StepperGet(ts, TSMAGNUS, &stepper));
  if (order) *order = stepper->order;
  if (exponentials) *exponentials = MagnusSchemeExponentials(stepper->magnus->scheme);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  TSMagnusGetMFN - Returns the `MFN` that evaluates the exponentials.

  Not Collective

  Input Parameter:
. ts - the time stepper, of type `TSMAGNUS`

  Output Parameter:
. mfn - the solver, which belongs to ts and must not be destroyed

  Level: advanced

  Note:
  Its options prefix is that of ts followed by ts_magnus_. ts sets its operator, its mass matrix and, unless the caller
  sets one, its tolerance. Its type must be one of this library's.

.seealso: `TSMAGNUS`, `MFNARTSetSAI()`
@*/
PetscErrorCode TSMagnusGetMFN(TS ts, MFN *mfn)
{
  Stepper *stepper;

  PetscFunctionBegin;
  PetscCall(StepperGet(ts, TSMAGNUS, &stepper));
  CheckPointer(mfn, "mfn");
  *mfn = stepper->mfn;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode TSSetFromOptions_Magnus(TS ts, OptionItems PetscOptionsObject)
{
  const Stepper *stepper = ts->data;
  PetscInt       order, exponentials;
  PetscBool      counted;

  PetscFunctionBegin;
  PetscCall(TSMagnusGetScheme(ts, &order, &exponentials));
  PetscOptionsHeadBegin(PetscOptionsObject, "Commutator-free Magnus options");
  PetscCall(
      PetscOptionsInt("-ts_magnus_order", "Order of the method: 2, 4 or 6", "TSMagnusSetScheme", order, &order, NULL));
  PetscCall(PetscOptionsInt("-ts_magnus_exponentials", "Exponentials in a step; order 4 has 3 or 2",
                            "TSMagnusSetScheme", exponentials, &exponentials, &counted));
  PetscOptionsHeadEnd();
  PetscCall(TSMagnusSetScheme(ts, order, counted || order == stepper->order ? exponentials : PETSC_DEFAULT));
  PetscCall(StepperSetFromOptions(ts));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode TSView_Magnus(TS ts, PetscViewer viewer)
{
  static const char *const origins[] = {[KNOWN_BY_ENTRIES]  = "the Jacobian's entries",
                                        [KNOWN_BY_FUNCTION] = "the function",
                                        [KNOWN_BY_TERMS]    = "the declared terms"};
  const Stepper           *stepper   = ts->data;
  const Magnus            *magnus    = stepper->magnus;
  PetscBool                ascii;

  PetscFunctionBegin;
  PetscCall(PetscObjectTypeCompare((PetscObject)viewer, PETSCVIEWERASCII, &ascii));
  if (!ascii) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscViewerASCIIPrintf(
      viewer, "commutator-free Magnus method of order %" PetscInt_FMT ", exponentials=%" PetscInt_FMT "\n",
      stepper->order, MagnusSchemeExponentials(magnus->scheme)));
  if (magnus->taken) {
    PetscCall(PetscViewerASCIIPrintf(viewer, "A(t) from: %s, samples=%" PetscInt_FMT "\n", origins[magnus->knowledge],
                                     magnus->taken));
    PetscCall(PetscViewerASCIIPrintf(viewer, "Taylor series=%" PetscInt_FMT ", products=%" PetscInt_FMT "\n",
                                     magnus->series.count, magnus->series.products));
  }
  PetscCall(StepperView(ts, viewer));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode TSReset_Magnus(TS ts)
{
  PetscFunctionBegin;
  PetscCall(TSReset_Stepper(ts));
  PetscCall(SamplesReset(MagnusOf(ts)));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode TSDestroy_Magnus(TS ts)
{
  Stepper *stepper = ts->data;

  PetscFunctionBegin;
  PetscCall(TSReset_Magnus(ts));
  PetscCall(PetscFree(stepper->magnus));
  PetscCall(TSDestroy_Stepper(ts));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode TSCreate_Magnus(TS ts)
{
  Stepper *stepper;

  PetscFunctionBegin;
  PetscCall(StepperCreate(ts, &COMMUTATOR_FREE));
  stepper = ts->data;
  PetscCall(PetscNew(&stepper->magnus));
  stepper->magnus->scheme = MagnusSchemeFind(stepper->order, 0);
  ts->ops->reset          = TSReset_Magnus;
  ts->ops->destroy        = TSDestroy_Magnus;
  ts->ops->setfromoptions = TSSetFromOptions_Magnus;
  ts->ops->evaluatewlte   = TSEvaluateWLTE_Magnus;
  ts->ops->view           = TSView_Magnus;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode TSMagnusRegister(void)
{
  PetscFunctionBegin;
  PetscCall(TSRegister(TSMAGNUS, TSCreate_Magnus));
  PetscFunctionReturn(PETSC_SUCCESS);
}
