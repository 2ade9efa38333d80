/* The caller's function that hears from a solve more often than a monitor does. */
#include "mfn/type.h"

/*@
  MFNARTSetHeartbeat - Sets a function that is called after each cycle, and every few dozen steps within a long one.

  Logically Collective

  Input Parameters:
+ mfn       - the solver
. heartbeat - called on all ranks with the fraction of the solve that is done; NULL for none
- context   - passed on to heartbeat

  Level: advanced

  Notes:
  A single Chebyshev cycle may take the whole solve, so a monitor can neither show progress nor stop it in time.

  The fraction is an estimate, and falls if work has to be repeated. To stop the solve, return an error on all ranks.

.seealso: `MFNMonitorSet()`, `MFNARTGetLastCycle()`
@*/
PetscErrorCode MFNARTSetHeartbeat(MFN mfn, MFNARTHeartbeatFn *heartbeat, void *context)
{
  Solver *solver;

  PetscFunctionBegin;
  PetscCall(SolverFind(mfn, &solver));
  if (!solver) PetscFunctionReturn(PETSC_SUCCESS);
  solver->settings.heartbeat         = heartbeat;
  solver->settings.heartbeat_context = context;
  PetscFunctionReturn(PETSC_SUCCESS);
}
