/* What the last solve did, or what the one under way has done when called from a monitor. */
#include "mfn/type.h"

/*@
  MFNARTGetErrorBound - Gets the bound on the error that was reached.

  Not Collective

  Input Parameter:
. mfn - the solver

  Output Parameter:
. relative_bound - the bound

  Level: intermediate

  Note:
  It is relative to ||x|| if the tolerance was met for x, and otherwise to the larger of ||x|| and ||b||. It includes
  the growth that the solver has seen. Under `MFNART_RELATIVE_TO_B` it is relative to ||b||, and is still to be
  multiplied by the growth of exp(stA).

.seealso: `MFNARTSetRelativeTo()`, `MFNARTGetMessage()`
@*/
PetscErrorCode MFNARTGetErrorBound(MFN mfn, PetscReal *relative_bound)
{
  Solver *solver;

  PetscFunctionBegin;
  PetscCall(SolverGet(mfn, &solver));
  CheckPointer(relative_bound, "relative_bound");
  *relative_bound = DriverGetStatus(solver->driver)->error_bound;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  MFNARTGetLogNorm - Gets the natural logarithm of the norm of the solution last delivered, before any normalising.

  Not Collective

  Input Parameter:
. mfn - the solver

  Output Parameter:
. log_norm - the logarithm; minus infinity if the solution is zero

  Level: intermediate

  Note:
  With many times, call it from the output function to get that of each.

.seealso: `MFNARTSetNormalize()`, `MFNARTSolveTimesCallback()`
@*/
PetscErrorCode MFNARTGetLogNorm(MFN mfn, PetscReal *log_norm)
{
  Solver *solver;

  PetscFunctionBegin;
  PetscCall(SolverGet(mfn, &solver));
  CheckPointer(log_norm, "log_norm");
  *log_norm = DriverGetStatus(solver->driver)->log_norm;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  MFNARTGetProducts - Gets the number of products with A.

  Not Collective

  Input Parameter:
. mfn - the solver

  Output Parameter:
. products - their number, not counting those inside linear solves

  Level: intermediate

.seealso: `MFNARTGetSolves()`, `MFNARTGetCycles()`
@*/
PetscErrorCode MFNARTGetProducts(MFN mfn, PetscInt *products)
{
  Solver *solver;

  PetscFunctionBegin;
  PetscCall(SolverGet(mfn, &solver));
  CheckPointer(products, "products");
  *products = DriverGetStatus(solver->driver)->products;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  MFNARTGetSolves - Gets the number of shift-and-invert steps.

  Not Collective

  Input Parameter:
. mfn - the solver

  Output Parameter:
. solves - their number; each is a linear solve

  Level: intermediate

.seealso: `MFNARTGetProducts()`, `MFNARTSetSAI()`
@*/
PetscErrorCode MFNARTGetSolves(MFN mfn, PetscInt *solves)
{
  Solver *solver;

  PetscFunctionBegin;
  PetscCall(SolverGet(mfn, &solver));
  CheckPointer(solves, "solves");
  *solves = DriverGetStatus(solver->driver)->solves;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  MFNARTGetCycles - Gets the number of cycles.

  Not Collective

  Input Parameter:
. mfn - the solver

  Output Parameter:
. cycles - their number, which is also the MFN's iteration number

  Level: intermediate

.seealso: `MFNARTGetLastCycle()`, `MFNGetIterationNumber()`
@*/
PetscErrorCode MFNARTGetCycles(MFN mfn, PetscInt *cycles)
{
  Solver *solver;

  PetscFunctionBegin;
  PetscCall(SolverGet(mfn, &solver));
  CheckPointer(cycles, "cycles");
  *cycles = DriverGetStatus(solver->driver)->cycles;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  MFNARTGetMessage - Gets the cause and the cure of a failure, or the warning that x lacks digits.

  Not Collective

  Input Parameter:
. mfn - the solver

  Output Parameter:
. message - the text, which the solver owns; empty if there is nothing to say

  Level: beginner

.seealso: `MFNARTSetQuiet()`, `MFNGetConvergedReason()`
@*/
PetscErrorCode MFNARTGetMessage(MFN mfn, const char **message)
{
  Solver *solver;

  PetscFunctionBegin;
  PetscCall(SolverGet(mfn, &solver));
  CheckPointer(message, "message");
  *message = DriverGetStatus(solver->driver)->failure.message;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  MFNARTGetLastCycle - Describes the last cycle. It is meant for monitors.

  Not Collective

  Input Parameter:
. mfn - the solver

  Output Parameters:
+ reached  - the time reached, as a fraction of t
. delta    - the cycle's span, as a fraction of t
. length   - its steps
. basis    - its basis
- residual - |t| times the largest norm of its residual, on the scale of the tolerance

  Level: advanced

  Note:
  Any output may be NULL.

.seealso: `MFNMonitorSet()`, `MFNARTGetResidualCurve()`
@*/
PetscErrorCode MFNARTGetLastCycle(MFN mfn, PetscReal *reached, PetscReal *delta, PetscInt *length, MFNARTBasis *basis,
                                  PetscReal *residual)
{
  Solver       *solver;
  const Status *status;

  PetscFunctionBegin;
  PetscCall(SolverGet(mfn, &solver));
  status = DriverGetStatus(solver->driver);
  if (reached) *reached = status->reached;
  if (delta) *delta = status->last.span;
  if (length) *length = status->last.length;
  if (basis) *basis = status->last.basis;
  if (residual) *residual = status->last.residual;
  PetscFunctionReturn(PETSC_SUCCESS);
}
