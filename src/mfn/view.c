/* -mfn_view and -mfn_art_monitor. */
#include "mfn/type.h"

static const char *const TypeNames[] = {"residual-time", "adaptive residual-time", "residual", "Niehoff-Hochbruck"};

static PetscErrorCode ViewLinear(const LinearSolver *solver, PetscViewer viewer)
{
  PetscFunctionBegin;
  if (solver->choice != LINEAR_UNSET) PetscCall(KSPView(solver->ksp, viewer));
  else PetscCall(PetscViewerASCIIPrintf(viewer, "  its KSP has not been used\n"));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ViewSAI(const Solver *solver, const Status *status, PetscViewer viewer)
{
  const Settings *settings = &solver->settings;
  const PetscReal shift    = status->shift != 0 ? PetscAbsScalar(status->shift) : settings->shift;

  PetscFunctionBegin;
  PetscCall(PetscViewerASCIIPrintf(viewer, "shift-and-invert: %s\n",
                                   settings->sai          ? "on"
                                   : settings->sai_forced ? "off"
                                                          : "automatic"));
  if (!settings->sai && !status->solves) PetscFunctionReturn(PETSC_SUCCESS);
  if (shift > 0) PetscCall(PetscViewerASCIIPrintf(viewer, "  shift: %g\n", (double)shift));
  else PetscCall(PetscViewerASCIIPrintf(viewer, "  shift: a tenth of t\n"));
  PetscCall(PetscViewerASCIIPrintf(viewer, "  restart: %s\n", RestartNames[settings->sai_restart]));
  PetscCall(ViewLinear(&solver->shift_solver, viewer));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MFNView_ART(MFN mfn, PetscViewer viewer)
{
  const Solver   *solver   = SolverOf(mfn);
  const Settings *settings = &solver->settings;
  const Status   *status   = DriverGetStatus(solver->driver);
  PetscBool       ascii;

  PetscFunctionBegin;
  PetscCall(PetscObjectTypeCompare((PetscObject)viewer, PETSCVIEWERASCII, &ascii));
  if (!ascii) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(ReplacementView(solver, viewer));
  PetscCall(PetscViewerASCIIPrintf(viewer, "restarting: %s\n", TypeNames[settings->restart]));
  PetscCall(PetscViewerASCIIPrintf(viewer, "tolerance relative to: %s\n", RelativeToNames[settings->relative_to]));
  if (settings->normalize)
    PetscCall(PetscViewerASCIIPrintf(viewer, "normalised: the last log norm was %.16g\n", (double)status->log_norm));
  PetscCall(PetscViewerASCIIPrintf(viewer, "basis: %s\n", BasisNames[settings->basis]));
  PetscCall(PetscViewerASCIIPrintf(viewer, "cost: %s\n", CostNames[settings->cost]));
  PetscCall(PetscViewerASCIIPrintf(viewer, "kernels: %s\n", KernelsNames[KernelsFind(settings->kernels)->id]));
  PetscCall(PetscViewerASCIIPrintf(viewer, "pack: %s\n", PackNames[settings->pack]));
  PetscCall(DriverView(solver->driver, viewer));
  if (solver->quiet) PetscCall(PetscViewerASCIIPrintf(viewer, "quiet: failures are not printed\n"));
  PetscCall(ViewSAI(solver, status, viewer));
  if (settings->M) {
    PetscCall(PetscViewerASCIIPrintf(viewer, "with a mass matrix\n"));
    PetscCall(ViewLinear(&solver->mass_solver, viewer));
  }
  PetscCall(SecondOrderView(solver->second_order, viewer));
  if (status->cycles)
    PetscCall(PetscViewerASCIIPrintf(viewer,
                                     "last solve: %" PetscInt_FMT " cycles, %" PetscInt_FMT " products, %" PetscInt_FMT
                                     " linear solves, error bound %.2e\n",
                                     status->cycles, status->products, status->solves, (double)status->error_bound));
  if (status->failure.message[0])
    PetscCall(PetscViewerASCIIPrintf(viewer, "%s: %s\n", status->failure.reason ? "failure" : "warning",
                                     status->failure.message));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SolverViewCycle(MFN mfn, PetscViewer viewer)
{
  const Status   *status = DriverGetStatus(SolverOf(mfn)->driver);
  const PetscReal size   = PetscAbsScalar(status->t);
  const Method    method = status->last.method; /* a second-order cycle has none */
  const Family    family = method ? MethodGetFamily(method) : FAMILY_POLYNOMIAL;
  const char     *name =
      family == FAMILY_POLYNOMIAL || family == FAMILY_FUNCTION ? BasisNames[status->last.basis] : MethodGetName(method);

  PetscFunctionBegin;
  PetscCall(PetscViewerASCIIAddTab(viewer, ((PetscObject)mfn)->tablevel));
  PetscCall(PetscViewerASCIIPrintf(
      viewer, "%3" PetscInt_FMT " MFN time %.6e delta %.4e length %3" PetscInt_FMT " basis %s residual %.3e\n",
      status->cycles, (double)(status->reached * size), (double)(status->last.span * size), status->last.length, name,
      (double)status->last.residual));
  PetscCall(PetscViewerASCIISubtractTab(viewer, ((PetscObject)mfn)->tablevel));
  PetscFunctionReturn(PETSC_SUCCESS);
}
