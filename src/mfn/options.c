/* The options database. */
#include "mfn/type.h"

const char *const BasisNames[]   = {"auto", "arnoldi", "incomplete", "chebyshev", "MFNARTBasis", "MFNART_BASIS_", NULL};
const char *const CostNames[]    = {"time", "model", "MFNARTCost", "MFNART_COST_", NULL};
const char *const PackNames[]    = {"auto", "never", "always", "MFNARTPack", "MFNART_PACK_", NULL};
const char *const KernelsNames[] = {"auto", "portable", "avx2", "avx512", "MFNARTKernels", "MFNART_KERNELS_", NULL};
const char *const RelativeToNames[] = {"auto", "b", "x", "MFNARTRelativeTo", "MFNART_RELATIVE_TO_", NULL};
const char *const RestartNames[]    = {"accurate", "minimum", "MFNARTSAIRestart", "MFNART_SAI_RESTART_", NULL};

static PetscErrorCode SAIFromOptions(MFN mfn, OptionItems PetscOptionsObject)
{
  Settings *settings = &SolverOf(mfn)->settings;
  PetscReal shift    = settings->shift;
  PetscBool set;

  PetscFunctionBegin;
  PetscCall(PetscOptionsBool("-mfn_sai", "Force shift-and-invert on or off; otherwise art chooses", "MFNARTSetSAI",
                             settings->sai, &settings->sai, &set));
  if (set) settings->sai_forced = PETSC_TRUE;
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
  Solver           *solver   = SolverOf(mfn);
  Settings         *settings = &solver->settings;
  MFNARTKernels     kernels  = settings->kernels;
  PetscBool         keep     = (PetscBool)!settings->forgets;
  PetscViewer       monitor  = NULL;
  PetscViewerFormat format;
  PetscBool         set;

  PetscFunctionBegin;
  PetscOptionsHeadBegin(PetscOptionsObject, "MFN options of rt, art, res and nh");
  PetscCall(PetscOptionsEnum("-mfn_art_relative_to", "The norm that the tolerance refers to", "MFNARTSetRelativeTo",
                             RelativeToNames, (PetscEnum)settings->relative_to, (PetscEnum *)&settings->relative_to,
                             NULL));
  PetscCall(PetscOptionsBool("-mfn_art_normalize", "Return x with norm 1", "MFNARTSetNormalize", settings->normalize,
                             &settings->normalize, NULL));
  PetscCall(PetscOptionsEnum("-mfn_art_basis", "How the basis is built", "MFNARTSetBasis", BasisNames,
                             (PetscEnum)settings->basis, (PetscEnum *)&settings->basis, NULL));
  PetscCall(PetscOptionsEnum("-mfn_art_cost", "Compare measured time, or counted work, which repeats", "MFNARTSetCost",
                             CostNames, (PetscEnum)settings->cost, (PetscEnum *)&settings->cost, NULL));
  PetscCall(PetscOptionsEnum("-mfn_art_pack", "When to copy an AIJ matrix into a faster form", "MFNARTSetPack",
                             PackNames, (PetscEnum)settings->pack, (PetscEnum *)&settings->pack, NULL));
  PetscCall(PetscOptionsEnum("-mfn_art_kernels", "Instruction set", "MFNARTSetKernels", KernelsNames,
                             (PetscEnum)kernels, (PetscEnum *)&kernels, &set));
  if (set) PetscCall(MFNARTSetKernels(mfn, kernels));
  PetscCall(PetscOptionsBool("-mfn_art_keep", "Leave what was learnt with the Mat, for the next MFN", NULL, keep, &keep,
                             NULL));
  settings->forgets = (PetscBool)!keep;
  PetscCall(PetscOptionsBool("-mfn_art_quiet", "Do not print failures and warnings", "MFNARTSetQuiet", solver->quiet,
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
  solver->has_options = PETSC_TRUE;
  if (settings->sai) PetscCall(LinearSolverShowHelp(&solver->shift_solver));
  if (settings->M) PetscCall(LinearSolverShowHelp(&solver->mass_solver));
  PetscFunctionReturn(PETSC_SUCCESS);
}
