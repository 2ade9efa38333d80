/* The setters and getters of what involves a linear solver: shift-and-invert and the mass matrix. */
#include "mfn/type.h"

static PetscErrorCode ReplaceMatrix(Mat matrix, Mat *held)
{
  PetscFunctionBegin;
  PetscCall(PetscObjectReference((PetscObject)matrix));
  PetscCall(MatDestroy(held));
  *held = matrix;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  MFNARTSetSAI - Forces shift-and-invert on or off. It builds the basis with (M - shift A)^-1 in place of A, and suits
  very stiff problems.

  Logically Collective

  Input Parameters:
+ mfn - the solver
- use - whether to use it

  Options Database Key:
. -mfn_sai <bool> - whether to use it

  Level: intermediate

.seealso: `MFNARTGetSAI()`, `MFNARTSetSAIAutomatic()`, `MFNARTSetSAIShift()`, `MFNARTGetSAIKSP()`
@*/
PetscErrorCode MFNARTSetSAI(MFN mfn, PetscBool use)
{
  Solver *solver;

  PetscFunctionBegin;
  PetscCall(SolverFind(mfn, &solver));
  if (!solver) PetscFunctionReturn(PETSC_SUCCESS);
  solver->settings.sai        = use;
  solver->settings.sai_forced = PETSC_TRUE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  MFNARTGetSAI - Gets whether shift-and-invert is forced on.

  Not Collective

  Input Parameter:
. mfn - the solver

  Output Parameter:
. use - its value

  Level: intermediate

.seealso: `MFNARTSetSAI()`
@*/
PetscErrorCode MFNARTGetSAI(MFN mfn, PetscBool *use)
{
  Solver *solver;

  PetscFunctionBegin;
  PetscCall(SolverGet(mfn, &solver));
  CheckPointer(use, "use");
  *use = solver->settings.sai;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  MFNARTSetSAIAutomatic - Leaves it to the solver whether to use shift-and-invert, as it is until `MFNARTSetSAI()` is
  called.

  Logically Collective

  Input Parameters:
+ mfn       - the solver
- automatic - true to let the type art choose; false to keep what `MFNARTGetSAI()` says

  Level: intermediate

.seealso: `MFNARTGetSAIAutomatic()`, `MFNARTSetSAI()`
@*/
PetscErrorCode MFNARTSetSAIAutomatic(MFN mfn, PetscBool automatic)
{
  Solver *solver;

  PetscFunctionBegin;
  PetscCall(SolverFind(mfn, &solver));
  if (!solver) PetscFunctionReturn(PETSC_SUCCESS);
  solver->settings.sai_forced = (PetscBool)!automatic;
  if (automatic) solver->settings.sai = PETSC_FALSE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  MFNARTGetSAIAutomatic - Gets what `MFNARTSetSAIAutomatic()` sets.

  Not Collective

  Input Parameter:
. mfn - the solver

  Output Parameter:
. automatic - its value

  Level: intermediate

.seealso: `MFNARTSetSAIAutomatic()`
@*/
PetscErrorCode MFNARTGetSAIAutomatic(MFN mfn, PetscBool *automatic)
{
  Solver *solver;

  PetscFunctionBegin;
  PetscCall(SolverGet(mfn, &solver));
  CheckPointer(automatic, "automatic");
  *automatic = (PetscBool)!solver->settings.sai_forced;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  MFNARTSetSAIShift - Sets the shift in M - shift A.

  Logically Collective

  Input Parameters:
+ mfn   - the solver
- shift - its modulus, or 0 for |t|/10; its sign or phase is that of t

  Options Database Key:
. -mfn_sai_shift <modulus> - the shift

  Level: advanced

.seealso: `MFNARTGetSAIShift()`, `MFNARTSetSAI()`
@*/
PetscErrorCode MFNARTSetSAIShift(MFN mfn, PetscReal shift)
{
  Solver *solver;

  PetscFunctionBegin;
  PetscCall(SolverFind(mfn, &solver));
  if (!solver) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCheck(shift >= 0 && isfinite(shift), PetscObjectComm((PetscObject)mfn), PETSC_ERR_ARG_OUTOFRANGE,
             "-mfn_sai_shift must be positive, or 0 for the default, not %g; it takes its sign from t", (double)shift);
  solver->settings.shift = shift;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  MFNARTGetSAIShift - Gets what `MFNARTSetSAIShift()` sets.

  Not Collective

  Input Parameter:
. mfn - the solver

  Output Parameter:
. shift - its value

  Level: advanced

.seealso: `MFNARTSetSAIShift()`
@*/
PetscErrorCode MFNARTGetSAIShift(MFN mfn, PetscReal *shift)
{
  Solver *solver;

  PetscFunctionBegin;
  PetscCall(SolverGet(mfn, &solver));
  CheckPointer(shift, "shift");
  *shift = solver->settings.shift;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  MFNARTSetSAIRestart - Chooses where a shift-and-invert cycle that falls short restarts.

  Logically Collective

  Input Parameters:
+ mfn     - the solver
- restart - `MFNART_SAI_RESTART_ACCURATE`, the default, which keeps the tolerance; or `MFNART_SAI_RESTART_MINIMUM`, at
            the residual's minimum as in the paper

  Options Database Key:
. -mfn_sai_restart <accurate|minimum> - the restart

  Level: advanced

.seealso: `MFNARTGetSAIRestart()`, `MFNARTSetSAI()`
@*/
PetscErrorCode MFNARTSetSAIRestart(MFN mfn, MFNARTSAIRestart restart)
{
  Solver *solver;

  PetscFunctionBegin;
  PetscCall(SolverFind(mfn, &solver));
  if (!solver) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(CheckChoice(mfn, restart, MFNART_SAI_RESTART_MINIMUM, "MFNARTSAIRestart"));
  solver->settings.sai_restart = restart;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  MFNARTGetSAIRestart - Gets what `MFNARTSetSAIRestart()` sets.

  Not Collective

  Input Parameter:
. mfn - the solver

  Output Parameter:
. restart - its value

  Level: advanced

.seealso: `MFNARTSetSAIRestart()`
@*/
PetscErrorCode MFNARTGetSAIRestart(MFN mfn, MFNARTSAIRestart *restart)
{
  Solver *solver;

  PetscFunctionBegin;
  PetscCall(SolverGet(mfn, &solver));
  CheckPointer(restart, "restart");
  *restart = solver->settings.sai_restart;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckApproximation(MFN mfn, Mat approximation)
{
  PetscBool entries;

  PetscFunctionBegin;
  CheckObject(approximation, MAT_CLASSID, "The preconditioning matrix");
  PetscCall(MatrixHasEntries(approximation, &entries));
  PetscCheck(entries, PetscObjectComm((PetscObject)mfn), PETSC_ERR_ARG_WRONG,
             "The preconditioning matrix must hold its entries; for a preconditioner without any, set a PCSHELL on "
             "MFNARTGetSAIKSP()");
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  MFNARTSetSAIPreconditioningMatrix - Gives an assembled matrix near A, for when A has no entries.

  Logically Collective

  Input Parameters:
+ mfn                - the solver
- approximation_of_A - the preconditioner is built from M - shift times this; NULL removes it

  Level: advanced

.seealso: `MFNARTGetSAIPreconditioningMatrix()`, `MFNARTSetSAI()`, `MFNARTGetSAIKSP()`
@*/
PetscErrorCode MFNARTSetSAIPreconditioningMatrix(MFN mfn, Mat approximation_of_A)
{
  Solver *solver;

  PetscFunctionBegin;
  PetscCall(SolverFind(mfn, &solver));
  if (!solver) PetscFunctionReturn(PETSC_SUCCESS);
  if (approximation_of_A) PetscCall(CheckApproximation(mfn, approximation_of_A));
  PetscCall(ReplaceMatrix(approximation_of_A, &solver->settings.approximation));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  MFNARTGetSAIPreconditioningMatrix - Gets what `MFNARTSetSAIPreconditioningMatrix()` sets.

  Not Collective

  Input Parameter:
. mfn - the solver

  Output Parameter:
. approximation_of_A - its value

  Level: advanced

.seealso: `MFNARTSetSAIPreconditioningMatrix()`
@*/
PetscErrorCode MFNARTGetSAIPreconditioningMatrix(MFN mfn, Mat *approximation_of_A)
{
  Solver *solver;

  PetscFunctionBegin;
  PetscCall(SolverGet(mfn, &solver));
  CheckPointer(approximation_of_A, "approximation_of_A");
  *approximation_of_A = solver->settings.approximation;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  MFNARTGetSAIKSP - Gets the KSP of shift-and-invert, whose options start with -mfn_sai_.

  Collective

  Input Parameter:
. mfn - the solver

  Output Parameter:
. ksp - the KSP, which the solver owns

  Level: advanced

.seealso: `MFNARTSetSAI()`, `MFNARTGetMassKSP()`
@*/
PetscErrorCode MFNARTGetSAIKSP(MFN mfn, KSP *ksp)
{
  Solver *solver;

  PetscFunctionBegin;
  PetscCall(SolverGet(mfn, &solver));
  CheckPointer(ksp, "ksp");
  PetscCall(LinearSolverGetKSP(&solver->shift_solver, ksp));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  MFNARTSetMassMatrix - Makes the solves those of M y' = A y.

  Logically Collective

  Input Parameters:
+ mfn - the solver
- M   - the mass matrix, laid out like A; NULL removes it

  Level: intermediate

  Note:
  Unlike the other setters this is an error on an MFN of another type, which would solve a different problem.

.seealso: `MFNARTGetMassMatrix()`, `MFNARTGetMassKSP()`
@*/
PetscErrorCode MFNARTSetMassMatrix(MFN mfn, Mat M)
{
  Solver *solver;

  PetscFunctionBegin;
  PetscCall(SolverGet(mfn, &solver));
  if (M) CheckObject(M, MAT_CLASSID, "The mass matrix");
  PetscCall(ReplaceMatrix(M, &solver->settings.M));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  MFNARTGetMassMatrix - Gets what `MFNARTSetMassMatrix()` sets.

  Not Collective

  Input Parameter:
. mfn - the solver

  Output Parameter:
. M - its value

  Level: intermediate

.seealso: `MFNARTSetMassMatrix()`
@*/
PetscErrorCode MFNARTGetMassMatrix(MFN mfn, Mat *M)
{
  Solver *solver;

  PetscFunctionBegin;
  PetscCall(SolverGet(mfn, &solver));
  CheckPointer(M, "M");
  *M = solver->settings.M;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  MFNARTGetMassKSP - Gets the KSP for the mass matrix, whose options start with -mfn_mass_.

  Collective

  Input Parameter:
. mfn - the solver

  Output Parameter:
. ksp - the KSP, which the solver owns

  Level: advanced

.seealso: `MFNARTSetMassMatrix()`, `MFNARTGetSAIKSP()`
@*/
PetscErrorCode MFNARTGetMassKSP(MFN mfn, KSP *ksp)
{
  Solver *solver;

  PetscFunctionBegin;
  PetscCall(SolverGet(mfn, &solver));
  CheckPointer(ksp, "ksp");
  PetscCall(LinearSolverGetKSP(&solver->mass_solver, ksp));
  PetscFunctionReturn(PETSC_SUCCESS);
}
