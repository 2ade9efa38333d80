/* The options database, -mfn_view and -mfn_art_monitor. */
#include "mfn/type.h"

const char *const BasisNames[] = {"auto", "arnoldi", "incomplete", "chebyshev", "MFNARTBasis", "MFNART_BASIS_", NULL};
static const char *const CostNames[]    = {"time", "model", "MFNARTCost", "MFNART_COST_", NULL};
static const char *const PackNames[]    = {"auto", "never", "always", "MFNARTPack", "MFNART_PACK_", NULL};
static const char *const KernelsNames[] = {"auto",          "portable",        "avx2", "avx512",
                                           "MFNARTKernels", "MFNART_KERNELS_", NULL};
static const char *const RestartNames[] = {"accurate", "minimum", "MFNARTSAIRestart", "MFNART_SAI_RESTART_", NULL};
static const char *const MethodNames[]  = {"residual-time", "adaptive residual-time", "residual", "Niehoff-Hochbruck"};

static PetscErrorCode SAIFromOptions(MFN mfn, OptionItems PetscOptionsObject)
{
  March    *march    = &SolverFind(mfn)->march;
  Settings *settings = &march->settings;
  PetscReal shift    = settings->shift;

  PetscFunctionBegin;
  PetscCall(PetscOptionsBool("-mfn_sai", "Shift-and-invert, for very stiff problems", "MFNARTSetSAI", settings->sai,
                             &settings->sai, NULL));
  PetscCall(PetscOptionsReal("-mfn_sai_shift", "Modulus of the shift; 0 for |t|/10", "MFNARTSetSAIShift", shift, &shift,
                             NULL));
  PetscCall(MFNARTSetSAIShift(mfn, shift));
  PetscCall(PetscOptionsEnum("-mfn_sai_restart", "Keep the tolerance, or restart at the residual's minimum",
                             "MFNARTSetSAIRestart", RestartNames, (PetscEnum)settings->sai_restart,
                             (PetscEnum *)&settings->sai_restart, NULL));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MFNSetFromOptions_ART(MFN mfn, OptionItems PetscOptionsObject)
{
  Solver           *solver  = SolverFind(mfn);
  March            *march   = &solver->march;
  MFNARTKernels     kernels = solver->kernels;
  MFNARTCost        cost;
  PetscViewer       monitor = NULL;
  PetscViewerFormat format;
  PetscBool         set;

  PetscFunctionBegin;
  PetscCall(MFNARTGetCost(mfn, &cost));
  PetscOptionsHeadBegin(PetscOptionsObject, "MFN options of rt, art, res and nh");
  PetscCall(PetscOptionsEnum("-mfn_art_basis", "How the basis is built", "MFNARTSetBasis", BasisNames,
                             (PetscEnum)march->settings.basis, (PetscEnum *)&march->settings.basis, NULL));
  PetscCall(PetscOptionsEnum("-mfn_art_cost", "Compare measured time, or counted work, which repeats", "MFNARTSetCost",
                             CostNames, (PetscEnum)cost, (PetscEnum *)&cost, NULL));
  PetscCall(MFNARTSetCost(mfn, cost));
  PetscCall(PetscOptionsEnum("-mfn_art_pack", "When to copy an AIJ matrix into a faster form", "MFNARTSetPack",
                             PackNames, (PetscEnum)march->op.pack, (PetscEnum *)&march->op.pack, NULL));
  PetscCall(PetscOptionsEnum("-mfn_art_kernels", "Instruction set", "MFNARTSetKernels", KernelsNames,
                             (PetscEnum)kernels, (PetscEnum *)&kernels, &set));
  if (set) PetscCall(MFNARTSetKernels(mfn, kernels));
  PetscCall(PetscOptionsBool("-mfn_art_quiet", "Do not print why a solve failed", "MFNARTSetQuiet", solver->quiet,
                             &solver->quiet, NULL));
  PetscCall(PetscOptionsViewer("-mfn_art_monitor", "Print a line for each cycle", "MFNARTGetLastCycle", &monitor,
                               &format, &set));
  if (set) {
    PetscCall(OptionsViewerDestroy(&solver->monitor));
    solver->monitor = monitor;
  }
  PetscCall(PetscOptionsViewer("-mfn_art_view_residual", "Print each cycle's residual curve and its bounds",
                               "MFNARTGetResidualCurve", &monitor, &format, &set));
  if (set) {
    PetscCall(OptionsViewerDestroy(&solver->curve_viewer));
    solver->curve_viewer = monitor;
  }
  PetscCall(SAIFromOptions(mfn, PetscOptionsObject));
  PetscOptionsHeadEnd();
  if (march->settings.sai) PetscCall(LinearSolverShowHelp(&march->inverse.solver));
  if (march->op.M) PetscCall(LinearSolverShowHelp(&march->op.mass));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ViewLinear(const LinearSolver *solver, PetscViewer viewer)
{
  PetscFunctionBegin;
  if (solver->choice != LINEAR_UNSET) PetscCall(KSPView(solver->ksp, viewer));
  else PetscCall(PetscViewerASCIIPrintf(viewer, "  its KSP has not been used\n"));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ViewSAI(const March *march, PetscViewer viewer)
{
  const PetscReal shift = march->inverse.shift != 0 ? PetscAbsScalar(march->inverse.shift) : march->settings.shift;

  PetscFunctionBegin;
  PetscCall(PetscViewerASCIIPrintf(viewer, "shift-and-invert: %s\n", march->settings.sai ? "on" : "off"));
  if (!march->settings.sai) PetscFunctionReturn(PETSC_SUCCESS);
  if (shift > 0) PetscCall(PetscViewerASCIIPrintf(viewer, "  shift: %g\n", (double)shift));
  else PetscCall(PetscViewerASCIIPrintf(viewer, "  shift: a tenth of t\n"));
  PetscCall(PetscViewerASCIIPrintf(viewer, "  restart: %s\n", RestartNames[march->settings.sai_restart]));
  PetscCall(ViewLinear(&march->inverse.solver, viewer));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MFNView_ART(MFN mfn, PetscViewer viewer)
{
  const Solver *solver = SolverFind(mfn);
  const March  *march  = &solver->march;
  MFNARTCost    cost;
  PetscBool     ascii;

  PetscFunctionBegin;
  PetscCall(PetscObjectTypeCompare((PetscObject)viewer, PETSCVIEWERASCII, &ascii));
  if (!ascii) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MFNARTGetCost(mfn, &cost));
  PetscCall(PetscViewerASCIIPrintf(viewer, "restarting: %s\n", MethodNames[march->settings.method]));
  PetscCall(PetscViewerASCIIPrintf(viewer, "basis: %s\n", BasisNames[march->settings.basis]));
  PetscCall(PetscViewerASCIIPrintf(viewer, "cost: %s\n", CostNames[cost]));
  PetscCall(PetscViewerASCIIPrintf(viewer, "kernels: %s\n", KernelsNames[march->workspace.kernels->id]));
  PetscCall(PetscViewerASCIIPrintf(viewer, "pack: %s\n", PackNames[march->op.pack]));
  if (march->op.packed) PetscCall(PackedView(march->op.packed, viewer));
  if (solver->quiet) PetscCall(PetscViewerASCIIPrintf(viewer, "quiet: failures are not printed\n"));
  PetscCall(ViewSAI(march, viewer));
  if (march->op.M) {
    PetscCall(PetscViewerASCIIPrintf(viewer, "with a mass matrix\n"));
    PetscCall(ViewLinear(&march->op.mass, viewer));
  }
  if (march->cycles)
    PetscCall(PetscViewerASCIIPrintf(viewer,
                                     "last solve: %" PetscInt_FMT " cycles, %" PetscInt_FMT " products, %" PetscInt_FMT
                                     " linear solves, error bound %.2e\n",
                                     march->cycles, march->op.products, march->inverse.solves,
                                     (double)MarchErrorBound(march)));
  if (march->failure.reason) PetscCall(PetscViewerASCIIPrintf(viewer, "failure: %s\n", march->failure.message));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SolverMonitor(MFN mfn)
{
  const Solver   *solver = SolverFind(mfn);
  const March    *march  = &solver->march;
  const Cycle    *cycle  = &march->last;
  const PetscReal size   = PetscAbsScalar(march->op.t);

  PetscFunctionBegin;
  if (!solver->monitor) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscViewerASCIIAddTab(solver->monitor, ((PetscObject)mfn)->tablevel));
  PetscCall(PetscViewerASCIIPrintf(
      solver->monitor, "%3" PetscInt_FMT " MFN time %.6e delta %.4e length %3" PetscInt_FMT " basis %s residual %.3e\n",
      march->cycles, (double)(march->reached * size), (double)(cycle->delta * size), cycle->length,
      march->settings.sai ? "shift-and-invert" : BasisNames[cycle->basis], (double)cycle->residual));
  PetscCall(PetscViewerASCIISubtractTab(solver->monitor, ((PetscObject)mfn)->tablevel));
  PetscFunctionReturn(PETSC_SUCCESS);
}
