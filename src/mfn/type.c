/* The MFN types rt, art, res and nh: their life cycle. */
#include "mfn/type.h"
#include "driver/keep.h"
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
PetscErrorCode MFNSetUp_ART(MFN mfn)
{
  Solver   *solver = SolverOf(mfn);
  PetscInt  size;
  PetscBool taken;

  PetscFunctionBegin;
  PetscCall(MatGetSize(mfn->A, &size, NULL));
  const PetscBool by_default = (PetscBool)(mfn->ncv < 0 || mfn->ncv == solver->cut_ncv);

  if (by_default) mfn->ncv = PetscMin(DEFAULT_NCV, size);
  solver->cut_ncv = by_default && mfn->ncv < DEFAULT_NCV ? mfn->ncv : 0;
  if (mfn->max_it < 0) mfn->max_it = DEFAULT_MOST_CYCLES;
  PetscCall(DriverTakeFrom(mfn->A, &solver->driver, &taken));
  if (taken) PetscCall(MatGetLocalSize(mfn->A, &solver->local_size, NULL));
  if (taken) PetscCall(InPlaceReset(&solver->in_place));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SolverReset(Solver *solver)
{
  PetscFunctionBegin;
  PetscCall(DriverReset(solver->driver));
  PetscCall(InPlaceReset(&solver->in_place));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode MFNReset_ART(MFN mfn)
{
  Solver *solver = SolverOf(mfn);

  PetscFunctionBegin;
  PetscCall(DriverLeaveWith(mfn->A, &solver->driver));
  PetscCall(SolverReset(solver));
  PetscCall(SecondOrderReset(solver->second_order));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SolverDestroy(void *contents)
{
  Solver *solver = ContainerPointer(contents);

  PetscFunctionBegin;
  PetscCall(DriverDestroy(&solver->driver));
  PetscCall(LinearSolverDestroy(&solver->shift_solver));
  PetscCall(LinearSolverDestroy(&solver->mass_solver));
  PetscCall(MatDestroy(&solver->settings.approximation));
  PetscCall(MatDestroy(&solver->settings.M));
  PetscCall(OptionsViewerDestroy(&solver->monitor));
  PetscCall(OptionsViewerDestroy(&solver->curve_viewer));
  PetscCall(SecondOrderDestroy(solver->second_order));
  PetscCall(PetscFree(solver));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The Solver belongs to the MFN rather than to its type, so that the settings survive MFNSetType(). */
static PetscErrorCode SolverAttach(MFN mfn, Solver **attached)
{
  const char *const key   = "mfnart_solver";
  const PetscObject owner = (PetscObject)mfn;
  PetscContainer    container;
  Solver           *solver;

  PetscFunctionBegin;
  PetscCall(PetscObjectQuery(owner, key, (PetscObject *)&container));
  if (container) PetscFunctionReturn(PetscContainerGetPointer(container, (void **)attached));
  PetscCall(PetscNew(&solver));
  solver->mass_solver =
      (LinearSolver){.prefix = "mfn_mass_", .name = "the mass matrix", .owner = owner, .often_used = PETSC_TRUE};
  solver->shift_solver = (LinearSolver){.prefix = "mfn_sai_", .name = "the shifted matrix of -mfn_sai", .owner = owner};
  PetscCall(DriverCreate(&solver->settings, &solver->mass_solver, &solver->shift_solver, &solver->driver));
  PetscCall(PetscContainerCreate(PetscObjectComm(owner), &container));
  PetscCall(PetscContainerSetPointer(container, solver));
  PetscCall(ContainerSetDestroy(container, SolverDestroy));
  PetscCall(PetscObjectCompose(owner, key, (PetscObject)container));
  PetscCall(PetscContainerDestroy(&container));
  *attached = solver;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A monitor is the only way into the solve of another type. */
static PetscErrorCode WarnOfMass(MFN mfn, PetscInt cycle, PETSC_UNUSED PetscReal error, void *context)
{
  const Solver *solver = context;

  PetscFunctionBegin;
  if (cycle > 1 || mfn->ops->solve == MFNSolve_ART || !solver->settings.M || solver->quiet)
    PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscFPrintf(PetscObjectComm((PetscObject)mfn), PETSC_STDERR,
                         "MFN type %s ignores the mass matrix; use type art, rt, res or nh\n",
                         ((PetscObject)mfn)->type_name));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Also called for a change of type. */
static PetscErrorCode MFNDestroy_ART(MFN mfn)
{
  Solver *solver = SolverOf(mfn);

  PetscFunctionBegin;
  PetscCall(SolverReset(solver));
  mfn->data = NULL;
  if (((PetscObject)mfn)->refct > 0 && solver->settings.M && mfn->numbermonitors < MAXMFNMONITORS)
    PetscCall(MFNMonitorSet(mfn, WarnOfMass, solver, NULL));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Create(MFN mfn, Restart restart)
{
  Solver *solver = NULL;

  PetscFunctionBegin;
  PetscCall(SolverAttach(mfn, &solver));
  if (mfn->numbermonitors && mfn->monitor[mfn->numbermonitors - 1] == WarnOfMass) mfn->numbermonitors--;
  solver->settings.restart = restart;
  solver->replacement      = NULL;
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

PetscErrorCode MFNCreate_ART(MFN mfn)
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
