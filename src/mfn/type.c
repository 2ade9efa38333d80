/* The MFN types rt, art, res and nh: their registration and their life cycle. */
#include "sys/events.h"
#include "mfn/type.h"
#include "ts/exprb.h"

enum { DEFAULT_NCV = 30 };

Events events;

static PetscBool registered = PETSC_FALSE;

Solver *SolverFind(MFN mfn)
{
  return mfn && mfn->ops->solve == MFNSolve_ART ? (Solver *)mfn->data : NULL;
}

PetscErrorCode SolverGet(MFN mfn, Solver **solver)
{
  PetscFunctionBegin;
  PetscCheck(mfn, PETSC_COMM_SELF, PETSC_ERR_ARG_NULL, "The MFN is NULL");
  *solver = SolverFind(mfn);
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
  return MarchReset(&SolverFind(mfn)->march);
}

static PetscErrorCode MFNDestroy_ART(MFN mfn)
{
  Solver *solver = SolverFind(mfn);
  March  *march  = &solver->march;

  PetscFunctionBegin;
  PetscCall(MarchReset(march));
  PetscCall(LinearSolverDestroy(&march->inverse.solver));
  PetscCall(LinearSolverDestroy(&march->op.mass));
  PetscCall(MatDestroy(&march->inverse.approximation));
  PetscCall(MatDestroy(&march->op.M));
  PetscCall(OptionsViewerDestroy(&solver->monitor));
  PetscCall(OptionsViewerDestroy(&solver->curve_viewer));
  PetscCall(PetscFree(mfn->data));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Create(MFN mfn, Method method)
{
  Solver *solver;

  PetscFunctionBegin;
  PetscCall(PetscNew(&solver));
  MarchInitialise(&solver->march, (PetscObject)mfn);
  solver->march.settings.method           = method;
  solver->march.workspace.kernels         = KernelsFind(MFNART_KERNELS_AUTO);
  solver->march.workspace.costs.measuring = PETSC_TRUE;
  mfn->data                               = solver;
  mfn->ops->solve                         = MFNSolve_ART;
  mfn->ops->setup                         = MFNSetUp_ART;
  mfn->ops->setfromoptions                = MFNSetFromOptions_ART;
  mfn->ops->view                          = MFNView_ART;
  mfn->ops->reset                         = MFNReset_ART;
  mfn->ops->destroy                       = MFNDestroy_ART;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode MFNCreate_RT(MFN mfn)
{
  return Create(mfn, METHOD_RT);
}

static PetscErrorCode MFNCreate_ART(MFN mfn)
{
  return Create(mfn, METHOD_ART);
}

static PetscErrorCode MFNCreate_Res(MFN mfn)
{
  return Create(mfn, METHOD_RES);
}

static PetscErrorCode MFNCreate_NH(MFN mfn)
{
  return Create(mfn, METHOD_NH);
}

static PetscErrorCode FinalizePackage(void)
{
  registered = PETSC_FALSE;
  return PETSC_SUCCESS;
}

/*@
  MFNARTInitializePackage - Registers the MFN types rt, art, res and nh, and the TS type exprb.

  Call it after SlepcInitialize() in a program that links the library. Further calls do nothing.
@*/
PetscErrorCode MFNARTInitializePackage(void)
{
  PetscFunctionBegin;
  if (registered) PetscFunctionReturn(PETSC_SUCCESS);
  registered = PETSC_TRUE;
  PetscCall(MFNRegister(MFNRT, MFNCreate_RT));
  PetscCall(MFNRegister(MFNART, MFNCreate_ART));
  PetscCall(MFNRegister(MFNRES, MFNCreate_Res));
  PetscCall(MFNRegister(MFNNH, MFNCreate_NH));
  PetscCall(TSExpRBRegister());
  PetscCall(PetscLogEventRegister("MFNARTPack", MFN_CLASSID, &events.pack));
  PetscCall(PetscLogEventRegister("MFNARTProduct", MFN_CLASSID, &events.product));
  PetscCall(PetscLogEventRegister("MFNARTRecur", MFN_CLASSID, &events.recur));
  PetscCall(PetscLogEventRegister("MFNARTVectors", MFN_CLASSID, &events.vectors));
  PetscCall(PetscLogEventRegister("MFNARTProjected", MFN_CLASSID, &events.projected));
  PetscCall(PetscRegisterFinalize(FinalizePackage));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* What PETSc calls for -dll_append. */
MFNART_EXTERN PetscErrorCode PetscDLLibraryRegister_mfnart(void);

PetscErrorCode PetscDLLibraryRegister_mfnart(void)
{
  return MFNARTInitializePackage();
}
