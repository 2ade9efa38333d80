/* Finds in which form the user has given the problem, and refuses what neither integrator can honour. */
#include <petscdm.h>
#include <petsc/private/snesimpl.h>
#include "ts/stepper.h"

static PetscErrorCode RefuseOtherForms(TS ts, DMTS callbacks)
{
  MPI_Comm             comm         = PetscObjectComm((PetscObject)ts);
  const TSEquationType type         = ts->equation_type;
  const PetscBool      second_order = ((Stepper *)ts->data)->integrator->second_order;

  PetscFunctionBegin;
  PetscCheck(!callbacks->ops->i2function || second_order, comm, PETSC_ERR_SUP,
             "%s cannot take a second-order equation; write it as a first-order system, or use -ts_type exprb",
             StepperName(ts));
  PetscCheck(callbacks->ops->i2function || callbacks->ops->ifunction || callbacks->ops->rhsfunction, comm,
             PETSC_ERR_USER, "%s has no equation to solve; call TSSetRHSFunction() or TSSetIFunction()",
             StepperName(ts));
  PetscCheck(type <= TS_EQ_DAE_SEMI_EXPLICIT_INDEX1 || (type >= TS_EQ_IMPLICIT && type <= TS_EQ_DAE_IMPLICIT_INDEX1),
             comm, PETSC_ERR_SUP,
             "%s cannot take a DAE of index 2 or more, which TSSetEquationType() declares this to be; reduce the "
             "index, or use -ts_type bdf",
             StepperName(ts));
  PetscCheck(!callbacks->ops->transientvar, comm, PETSC_ERR_SUP,
             "%s cannot take a transient variable; use -ts_type bdf", StepperName(ts));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A step solves no nonlinear system into which bounds could enter. Infinite ones bound nothing. */
static PetscErrorCode RefuseBounds(TS ts, DM dm)
{
  SNES      snes;
  PetscBool variational, from_dm, bounded;

  PetscFunctionBegin;
  PetscCall(TSGetSNES(ts, &snes));
  PetscCall(PetscObjectTypeCompareAny((PetscObject)snes, &variational, SNESVINEWTONRSLS, SNESVINEWTONSSLS, ""));
  PetscCall(DMHasVariableBounds(dm, &from_dm));
  if (snes->usersetbounds) bounded = (PetscBool)(snes->ntruebounds > 0);
  else bounded = (PetscBool)(snes->ops->computevariablebounds || (variational && from_dm));
  PetscCheck(!bounded, PetscObjectComm((PetscObject)ts), PETSC_ERR_SUP,
             "%s cannot keep variables within bounds; remove them, or use -ts_type beuler with -snes_type "
             "vinewtonrsls",
             StepperName(ts));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode RefuseSensitivities(TS ts)
{
  PetscFunctionBegin;
  PetscCheck(!ts->forward_solve && !ts->adjoint_solve && !(ts->quadraturets && ts->costintegralfwd),
             PetscObjectComm((PetscObject)ts), PETSC_ERR_SUP,
             "%s computes no sensitivities, adjoints or cost integrals; use -ts_type cn or rk", StepperName(ts));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The order of the methods rests on the whole Jacobian. Where the callbacks give only a part, as in most IMEX
   programs, products come from differences of f. */
static PetscErrorCode ChooseJacobian(TS ts, DMTS callbacks, Form *form)
{
  const PetscBool needs_dF = (PetscBool)(form->has_F && !form->F_is_mass);
  const PetscBool has_dG   = (PetscBool)(callbacks->ops->rhsjacobian != NULL);
  PetscErrorCode (*snes_jacobian)(SNES, Vec, Mat, Mat, void *);
  SNES      snes;
  Mat       A;
  PetscBool free_operator, free_all, whole, A_is_free = PETSC_FALSE;

  PetscFunctionBegin;
  PetscCall(TSGetSNES(ts, &snes));
  PetscCall(SNESGetJacobian(snes, &A, NULL, &snes_jacobian, NULL));
  PetscCall(SNESGetUseMatrixFree(snes, &free_operator, &free_all));
  if (A) PetscCall(PetscObjectTypeCompare((PetscObject)A, MATMFFD, &A_is_free));
  if (form->G_is_product && has_dG && !needs_dF) {
    form->source      = JACOBIAN_RHS;
    form->matrix_free = PETSC_FALSE;
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  if (free_all && !free_operator) {
    form->source = JACOBIAN_NONE;
    whole        = PETSC_FALSE;
  } else if (snes_jacobian && snes_jacobian != SNESTSFormJacobian && !form->F_is_mass) {
    form->source = JACOBIAN_SNES;
    whole        = PETSC_TRUE;
  } else if (needs_dF && form->has_dF) {
    form->source = JACOBIAN_IMPLICIT;
    whole        = (PetscBool)(!callbacks->ops->rhsfunction || (has_dG && (!A || A != ts->Arhs)));
  } else {
    form->source = has_dG ? JACOBIAN_RHS : JACOBIAN_NONE;
    whole        = (PetscBool)(has_dG && !needs_dF);
  }
  form->matrix_free = (PetscBool)(!whole || free_operator || A_is_free);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Called at every step, since a program may change its callbacks at any time. */
PetscErrorCode ProblemClassify(TS ts)
{
  Stepper *stepper = ts->data;
  Form    *form    = &stepper->form;
  DM       dm;
  DMTS     callbacks;

  PetscFunctionBegin;
  PetscCall(TSGetDM(ts, &dm));
  PetscCall(DMGetDMTS(dm, &callbacks));
  PetscCall(RefuseOtherForms(ts, callbacks));
  PetscCall(RefuseBounds(ts, dm));
  PetscCall(RefuseSensitivities(ts));
  if (stepper->integrator->second_order) {
    *form = (Form){0};
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  form->has_F        = (PetscBool)(callbacks->ops->ifunction != NULL);
  form->has_dF       = (PetscBool)(callbacks->ops->ijacobian != NULL);
  form->F_is_mass    = (PetscBool)(callbacks->ops->ifunction == TSComputeIFunctionLinear ||
                                callbacks->ops->ijacobian == TSComputeIJacobianConstant);
  form->G_is_product = (PetscBool)(callbacks->ops->rhsfunction == TSComputeRHSFunctionLinear);
  form->constant_dG  = (PetscBool)(callbacks->ops->rhsjacobian == TSComputeRHSJacobianConstant);
  PetscCall(ChooseJacobian(ts, callbacks, form));
  if (form->has_F && !stepper->zero) {
    PetscCall(VecDuplicate(stepper->start, &stepper->zero));
    PetscCall(VecZeroEntries(stepper->zero));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}
