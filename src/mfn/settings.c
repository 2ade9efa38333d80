/* The setters and getters of the options. */
#include "mfn/type.h"

static PetscErrorCode CheckChoice(MFN mfn, unsigned value, unsigned last, const char *type)
{
  PetscFunctionBegin;
  PetscCheck(value <= last, PetscObjectComm((PetscObject)mfn), PETSC_ERR_ARG_OUTOFRANGE, "%d is no value of %s",
             (int)value, type);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ReplaceMatrix(Mat matrix, Mat *held)
{
  PetscFunctionBegin;
  PetscCall(PetscObjectReference((PetscObject)matrix));
  PetscCall(MatDestroy(held));
  *held = matrix;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  MFNARTSetBasis - Chooses how the basis is built (-mfn_art_basis). The default, auto, takes the cheapest.
@*/
PetscErrorCode MFNARTSetBasis(MFN mfn, MFNARTBasis basis)
{
  Solver *solver = SolverFind(mfn);

  PetscFunctionBegin;
  if (!solver) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(CheckChoice(mfn, basis, MFNART_BASIS_CHEBYSHEV, "MFNARTBasis"));
  solver->march.settings.basis = basis;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  MFNARTGetBasis - Gets what MFNARTSetBasis() sets.
@*/
PetscErrorCode MFNARTGetBasis(MFN mfn, MFNARTBasis *basis)
{
  Solver *solver;

  PetscFunctionBegin;
  PetscCall(SolverGet(mfn, &solver));
  *basis = solver->march.settings.basis;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  MFNARTSetCost - Chooses between measured time and counted work, which repeats bit for bit (-mfn_art_cost).
@*/
PetscErrorCode MFNARTSetCost(MFN mfn, MFNARTCost cost)
{
  Solver *solver = SolverFind(mfn);

  PetscFunctionBegin;
  if (!solver) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(CheckChoice(mfn, cost, MFNART_COST_MODEL, "MFNARTCost"));
  solver->march.workspace.costs.measuring = (PetscBool)(cost == MFNART_COST_TIME);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  MFNARTGetCost - Gets what MFNARTSetCost() sets.
@*/
PetscErrorCode MFNARTGetCost(MFN mfn, MFNARTCost *cost)
{
  Solver *solver;

  PetscFunctionBegin;
  PetscCall(SolverGet(mfn, &solver));
  *cost = solver->march.workspace.costs.measuring ? MFNART_COST_TIME : MFNART_COST_MODEL;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  MFNARTSetPack - Says when an AIJ matrix is copied into a faster form (-mfn_art_pack); by default when that pays.
@*/
PetscErrorCode MFNARTSetPack(MFN mfn, MFNARTPack pack)
{
  Solver *solver = SolverFind(mfn);

  PetscFunctionBegin;
  if (!solver) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(CheckChoice(mfn, pack, MFNART_PACK_ALWAYS, "MFNARTPack"));
  solver->march.op.pack = pack;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  MFNARTGetPack - Gets what MFNARTSetPack() sets.
@*/
PetscErrorCode MFNARTGetPack(MFN mfn, MFNARTPack *pack)
{
  Solver *solver;

  PetscFunctionBegin;
  PetscCall(SolverGet(mfn, &solver));
  *pack = solver->march.op.pack;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  MFNARTSetKernels - Forces an instruction set (-mfn_art_kernels). One that the processor lacks is an error.
@*/
PetscErrorCode MFNARTSetKernels(MFN mfn, MFNARTKernels kernels)
{
  Solver *solver = SolverFind(mfn);
  int     available;

  PetscFunctionBegin;
  if (!solver) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(CheckChoice(mfn, kernels, MFNART_KERNELS_AVX512, "MFNARTKernels"));
  available = KernelsFind(kernels) != NULL;
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &available, 1, MPI_INT, MPI_MIN, PetscObjectComm((PetscObject)mfn)));
  PetscCheck(available, PetscObjectComm((PetscObject)mfn), PETSC_ERR_SUP_SYS,
             "This processor or build lacks those kernels; use -mfn_art_kernels auto");
  solver->kernels                 = kernels;
  solver->march.workspace.kernels = KernelsFind(kernels);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  MFNARTGetKernels - Gets what MFNARTSetKernels() sets.
@*/
PetscErrorCode MFNARTGetKernels(MFN mfn, MFNARTKernels *kernels)
{
  Solver *solver;

  PetscFunctionBegin;
  PetscCall(SolverGet(mfn, &solver));
  *kernels = solver->kernels;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  MFNARTSetQuiet - Stops a failed solve from printing its cause on stderr (-mfn_art_quiet).
@*/
PetscErrorCode MFNARTSetQuiet(MFN mfn, PetscBool quiet)
{
  Solver *solver = SolverFind(mfn);

  PetscFunctionBegin;
  if (!solver) PetscFunctionReturn(PETSC_SUCCESS);
  solver->quiet = quiet;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  MFNARTGetQuiet - Gets what MFNARTSetQuiet() sets.
@*/
PetscErrorCode MFNARTGetQuiet(MFN mfn, PetscBool *quiet)
{
  Solver *solver;

  PetscFunctionBegin;
  PetscCall(SolverGet(mfn, &solver));
  *quiet = solver->quiet;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  MFNARTSetSAI - Builds the basis with (M - shift A)^-1 in place of A (-mfn_sai), for very stiff problems.
@*/
PetscErrorCode MFNARTSetSAI(MFN mfn, PetscBool use)
{
  Solver *solver = SolverFind(mfn);

  PetscFunctionBegin;
  if (!solver) PetscFunctionReturn(PETSC_SUCCESS);
  solver->march.settings.sai = use;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  MFNARTGetSAI - Gets what MFNARTSetSAI() sets.
@*/
PetscErrorCode MFNARTGetSAI(MFN mfn, PetscBool *use)
{
  Solver *solver;

  PetscFunctionBegin;
  PetscCall(SolverGet(mfn, &solver));
  *use = solver->march.settings.sai;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  MFNARTSetSAIShift - Sets the modulus of the shift (-mfn_sai_shift), whose sign or phase is t's. 0 means |t|/10.
@*/
PetscErrorCode MFNARTSetSAIShift(MFN mfn, PetscReal shift)
{
  Solver *solver = SolverFind(mfn);

  PetscFunctionBegin;
  if (!solver) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCheck(shift >= 0 && isfinite(shift), PetscObjectComm((PetscObject)mfn), PETSC_ERR_ARG_OUTOFRANGE,
             "-mfn_sai_shift must be positive, or 0 for the default, not %g; it takes its sign from t", (double)shift);
  solver->march.settings.shift = shift;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  MFNARTGetSAIShift - Gets what MFNARTSetSAIShift() sets.
@*/
PetscErrorCode MFNARTGetSAIShift(MFN mfn, PetscReal *shift)
{
  Solver *solver;

  PetscFunctionBegin;
  PetscCall(SolverGet(mfn, &solver));
  *shift = solver->march.settings.shift;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  MFNARTSetSAIRestart - Chooses the accurate restart, or the paper's at the residual's minimum (-mfn_sai_restart).
@*/
PetscErrorCode MFNARTSetSAIRestart(MFN mfn, MFNARTSAIRestart restart)
{
  Solver *solver = SolverFind(mfn);

  PetscFunctionBegin;
  if (!solver) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(CheckChoice(mfn, restart, MFNART_SAI_RESTART_MINIMUM, "MFNARTSAIRestart"));
  solver->march.settings.sai_restart = restart;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  MFNARTGetSAIRestart - Gets what MFNARTSetSAIRestart() sets.
@*/
PetscErrorCode MFNARTGetSAIRestart(MFN mfn, MFNARTSAIRestart *restart)
{
  Solver *solver;

  PetscFunctionBegin;
  PetscCall(SolverGet(mfn, &solver));
  *restart = solver->march.settings.sai_restart;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  MFNARTSetSAIPreconditioningMatrix - Gives an assembled matrix near A, for when A has no entries.

  The preconditioner is built from M - shift times this matrix. NULL removes it.
@*/
PetscErrorCode MFNARTSetSAIPreconditioningMatrix(MFN mfn, Mat approximation_of_A)
{
  Solver   *solver  = SolverFind(mfn);
  PetscBool entries = PETSC_TRUE;

  PetscFunctionBegin;
  if (!solver) PetscFunctionReturn(PETSC_SUCCESS);
  if (approximation_of_A) PetscCall(MatrixHasEntries(approximation_of_A, &entries));
  PetscCheck(entries, PetscObjectComm((PetscObject)mfn), PETSC_ERR_ARG_WRONG,
             "The preconditioning matrix must hold its entries; for a preconditioner without any, set a PCSHELL on "
             "MFNARTGetSAIKSP()");
  PetscCall(ReplaceMatrix(approximation_of_A, &solver->march.inverse.approximation));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  MFNARTGetSAIPreconditioningMatrix - Gets what MFNARTSetSAIPreconditioningMatrix() sets.
@*/
PetscErrorCode MFNARTGetSAIPreconditioningMatrix(MFN mfn, Mat *approximation_of_A)
{
  Solver *solver;

  PetscFunctionBegin;
  PetscCall(SolverGet(mfn, &solver));
  *approximation_of_A = solver->march.inverse.approximation;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  MFNARTGetSAIKSP - Gets the KSP of shift-and-invert, whose options start with -mfn_sai_.
@*/
PetscErrorCode MFNARTGetSAIKSP(MFN mfn, KSP *ksp)
{
  Solver *solver;

  PetscFunctionBegin;
  PetscCall(SolverGet(mfn, &solver));
  PetscCall(LinearSolverGetKSP(&solver->march.inverse.solver, ksp));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  MFNARTSetMassMatrix - Makes the solves those of M y' = A y. NULL removes M.

  Unlike the other setters this is an error on an MFN of another type, which would solve a different problem.
@*/
PetscErrorCode MFNARTSetMassMatrix(MFN mfn, Mat M)
{
  Solver *solver;

  PetscFunctionBegin;
  PetscCall(SolverGet(mfn, &solver));
  PetscCall(ReplaceMatrix(M, &solver->march.op.M));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  MFNARTGetMassMatrix - Gets the mass matrix, or NULL.
@*/
PetscErrorCode MFNARTGetMassMatrix(MFN mfn, Mat *M)
{
  Solver *solver;

  PetscFunctionBegin;
  PetscCall(SolverGet(mfn, &solver));
  *M = solver->march.op.M;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  MFNARTGetMassKSP - Gets the KSP for the mass matrix, whose options start with -mfn_mass_.
@*/
PetscErrorCode MFNARTGetMassKSP(MFN mfn, KSP *ksp)
{
  Solver *solver;

  PetscFunctionBegin;
  PetscCall(SolverGet(mfn, &solver));
  PetscCall(LinearSolverGetKSP(&solver->march.op.mass, ksp));
  PetscFunctionReturn(PETSC_SUCCESS);
}
