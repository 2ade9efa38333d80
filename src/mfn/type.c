/* The MFN types rt, art, res and nh: their life cycle. */
#include "mfn/type.h"
#include "mfn/register.h"

enum { DEFAULT_NCV = 30 };

PetscErrorCode SolverFind(MFN mfn, Solver **solver)
{
  PetscFunctionBegin;
  CheckObject(mfn, MFN_CLASSID, "The MFN");
  *solver = mfn->ops->solve == MFNSolve_ART ? SolverOf(mfn) : NULL;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SolverGet(MFN mfn, Solver **solver)
{
  PetscFunctionBegin;
  PetscCall(SolverFind(mfn, solver));
  PetscCheck(*solver, PetscObjectComm((PetscObject)mfn), PETSC_ERR_ARG_WRONGSTATE,
             "This needs an MFN of type art, rt, res or nh, not %s; call MFNSetType() first",
             ((PetscObject)mfn)->type_name ? ((PetscObject)mfn)->type_name : "one with no type");
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Nothing is allocated here: vectors are made as cycles need them, and the MFN's BV is left alone. */
static PetscErrorCode MFNSetUp_ART(MFN mfn)
{
  PetscInt size;

  PetscFunctionBegin;
  PetscCall(MatGetSize(mfn->A, &size, NULL));
  if (mfn->ncv < 0) mfn->ncv = PetscMin(DEFAULT_NCV, size);
  if (mfn->max_it < 0) mfn->max_it = DEFAULT_MOST_CYCLES;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode MFNReset_ART(MFN mfn)
{
  return DriverReset(SolverOf(mfn)->driver);
}

static PetscErrorCode MFNDestroy_ART(MFN mfn)
{
  Solver *solver = SolverOf(mfn);

  PetscFunctionBegin;
  PetscCall(DriverDestroy(&solver->driver));
  PetscCall(LinearSolverDestroy(&solver->shift_solver));
  PetscCall(LinearSolverDestroy(&solver->mass_solver));
  PetscCall(MatDestroy(&solver->settings.approximation));
  PetscCall(MatDestroy(&solver->settings.M));
  PetscCall(OptionsViewerDestroy(&solver->monitor));
  PetscCall(OptionsViewerDestroy(&solver->curve_viewer));
  PetscCall(PetscFree(mfn->data));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Create(MFN mfn, Restart restart)
{
  PetscObject owner = (PetscObject)mfn;
  Solver     *solver;

  PetscFunctionBegin;
  PetscCall(PetscNew(&solver));
  solver->settings.restart = restart;
  solver->mass_solver =
      (LinearSolver){.prefix = "mfn_mass_", .name = "the mass matrix", .owner = owner, .often_used = PETSC_TRUE};
  solver->shift_solver = (LinearSolver){.prefix = "mfn_sai_", .name = "the shifted matrix of -mfn_sai", .owner = owner};
  PetscCall(DriverCreate(&solver->settings, &solver->mass_solver, &solver->shift_solver, &solver->driver));
  mfn->data                = solver;
  mfn->ops->solve          = MFNSolve_ART;
  mfn->ops->setup          = MFNSetUp_ART;
  mfn->ops->setfromoptions = MFNSetFromOptions_ART;
  mfn->ops->view           = MFNView_ART;
  mfn->ops->reset          = MFNReset_ART;
  mfn->ops->destroy        = MFNDestroy_ART;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode MFNCreate_RT(MFN mfn)
{
  return Create(mfn, RESTART_RT);
}

static PetscErrorCode MFNCreate_ART(MFN mfn)
{
  return Create(mfn, RESTART_ART);
}

static PetscErrorCode MFNCreate_Res(MFN mfn)
{
  return Create(mfn, RESTART_RES);
}

static PetscErrorCode MFNCreate_NH(MFN mfn)
{
  return Create(mfn, RESTART_NH);
}

PetscErrorCode MFNTypesRegister(void)
{
  PetscFunctionBegin;
  PetscCall(MFNRegister(MFNRT, MFNCreate_RT));
  PetscCall(MFNRegister(MFNART, MFNCreate_ART));
  PetscCall(MFNRegister(MFNRES, MFNCreate_Res));
  PetscCall(MFNRegister(MFNNH, MFNCreate_NH));
  PetscFunctionReturn(PETSC_SUCCESS);
}
