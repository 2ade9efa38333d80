/* Setters, getters, options, prefixes, monitors and views. */
#include <string.h>
#include "support/check.h"

typedef struct {
  MFNARTBasis      basis;
  MFNARTCost       cost;
  MFNARTPack       pack;
  MFNARTKernels    kernels;
  PetscBool        quiet, sai;
  PetscReal        shift;
  MFNARTSAIRestart restart;
} Settings;

static const Settings DEFAULTS = {
    MFNART_BASIS_AUTO,          MFNART_COST_TIME, MFNART_PACK_AUTO, MFNART_KERNELS_AUTO, PETSC_FALSE, PETSC_FALSE, 0,
    MFNART_SAI_RESTART_ACCURATE};
static const Settings CHANGED = {MFNART_BASIS_INCOMPLETE,
                                 MFNART_COST_MODEL,
                                 MFNART_PACK_NEVER,
                                 MFNART_KERNELS_PORTABLE,
                                 PETSC_TRUE,
                                 PETSC_TRUE,
                                 0.25,
                                 MFNART_SAI_RESTART_MINIMUM};
static const char     CHANGING_OPTIONS[] =
    "-my_mfn_art_basis incomplete -my_mfn_art_cost model -my_mfn_art_pack never -my_mfn_art_kernels portable "
    "-my_mfn_art_quiet -my_mfn_sai -my_mfn_sai_shift 0.25 -my_mfn_sai_restart minimum";
static const MFNType TYPES[] = {MFNRT, MFNART, MFNRES, MFNNH};

static PetscErrorCode Set(MFN mfn, const Settings *settings)
{
  PetscFunctionBeginUser;
  PetscCall(MFNARTSetBasis(mfn, settings->basis));
  PetscCall(MFNARTSetCost(mfn, settings->cost));
  PetscCall(MFNARTSetPack(mfn, settings->pack));
  PetscCall(MFNARTSetKernels(mfn, settings->kernels));
  PetscCall(MFNARTSetQuiet(mfn, settings->quiet));
  PetscCall(MFNARTSetSAI(mfn, settings->sai));
  PetscCall(MFNARTSetSAIShift(mfn, settings->shift));
  PetscCall(MFNARTSetSAIRestart(mfn, settings->restart));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ExpectSettings(MFN mfn, const Settings *expected)
{
  Settings found;

  PetscFunctionBeginUser;
  PetscCall(MFNARTGetBasis(mfn, &found.basis));
  PetscCall(MFNARTGetCost(mfn, &found.cost));
  PetscCall(MFNARTGetPack(mfn, &found.pack));
  PetscCall(MFNARTGetKernels(mfn, &found.kernels));
  PetscCall(MFNARTGetQuiet(mfn, &found.quiet));
  PetscCall(MFNARTGetSAI(mfn, &found.sai));
  PetscCall(MFNARTGetSAIShift(mfn, &found.shift));
  PetscCall(MFNARTGetSAIRestart(mfn, &found.restart));
  EXPECT(found.basis == expected->basis && found.cost == expected->cost, "basis %d, cost %d", found.basis, found.cost);
  EXPECT(found.pack == expected->pack && found.kernels == expected->kernels, "pack %d, kernels %d", found.pack,
         found.kernels);
  EXPECT(found.quiet == expected->quiet && found.sai == expected->sai, "quiet %d, sai %d", found.quiet, found.sai);
  EXPECT(found.shift == expected->shift && found.restart == expected->restart, "shift %g, restart %d", found.shift,
         found.restart);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Setters(void)
{
  MFN         mfn;
  MFNARTBasis basis;

  PetscFunctionBeginUser;
  for (size_t i = 0; i < PETSC_STATIC_ARRAY_LENGTH(TYPES); i++) {
    PetscCall(MFNCreate(PETSC_COMM_WORLD, &mfn));
    PetscCall(MFNSetType(mfn, TYPES[i]));
    PetscCall(ExpectSettings(mfn, &DEFAULTS));
    PetscCall(Set(mfn, &CHANGED));
    PetscCall(MFNSetFromOptions(mfn));
    PetscCall(ExpectSettings(mfn, &CHANGED));
    PetscCall(Set(mfn, &DEFAULTS));
    PetscCall(ExpectSettings(mfn, &DEFAULTS));
    PetscCall(MFNSetType(mfn, MFNKRYLOV));
    PetscCall(Set(mfn, &CHANGED));
    EXPECT_ERROR(MFNARTGetBasis(mfn, &basis), "not krylov");
    PetscCall(MFNDestroy(&mfn));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ExpectKSP(KSP ksp, const char *prefix)
{
  const char *found;

  PetscFunctionBeginUser;
  PetscCall(KSPGetOptionsPrefix(ksp, &found));
  EXPECT(found && !strcmp(found, prefix), "prefix %s, not %s", found, prefix);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Prefixes(void)
{
  MFN mine, other;
  KSP ksp;

  PetscFunctionBeginUser;
  for (size_t i = 0; i < PETSC_STATIC_ARRAY_LENGTH(TYPES); i++) {
    PetscCall(SuiteSetOptions("-mfn_type art -my_mfn_type %s %s", TYPES[i], CHANGING_OPTIONS));
    PetscCall(MFNCreate(PETSC_COMM_WORLD, &mine));
    PetscCall(MFNCreate(PETSC_COMM_WORLD, &other));
    PetscCall(MFNSetOptionsPrefix(mine, "my_"));
    PetscCall(MFNSetFromOptions(mine));
    PetscCall(MFNSetFromOptions(other));
    PetscCall(ExpectSettings(mine, &CHANGED));
    PetscCall(ExpectSettings(other, &DEFAULTS));
    PetscCall(MFNARTGetSAIKSP(mine, &ksp));
    PetscCall(ExpectKSP(ksp, "my_mfn_sai_"));
    PetscCall(MFNARTGetMassKSP(mine, &ksp));
    PetscCall(ExpectKSP(ksp, "my_mfn_mass_"));
    PetscCall(MFNDestroy(&mine));
    PetscCall(MFNDestroy(&other));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CreateProblem(TestProblem *problem)
{
  Mat A;

  PetscFunctionBeginUser;
  PetscCall(SampleLaplacian(100, 1, &A));
  PetscCall(TestProblemCreate(A, 30, 0.5, problem));
  problem->ncv = 10;
  PetscCall(TestProblemComputeReference(problem));
  PetscFunctionReturn(PETSC_SUCCESS);
}

typedef struct {
  PetscInt  calls;
  PetscReal reached;
} Watch;

static PetscErrorCode WatchCycle(MFN mfn, PetscInt iteration, PetscReal estimate, void *context)
{
  Watch      *watch = context;
  PetscReal   reached, delta, residual;
  PetscInt    length;
  MFNARTBasis basis;

  PetscFunctionBeginUser;
  PetscCall(MFNARTGetLastCycle(mfn, NULL, NULL, NULL, NULL, NULL));
  PetscCall(MFNARTGetLastCycle(mfn, &reached, &delta, &length, &basis, &residual));
  watch->calls++;
  EXPECT(iteration == watch->calls, "cycle %d is called %d", (int)watch->calls, (int)iteration);
  EXPECT(PetscAbsReal(watch->reached + delta - reached) < 1e-12 && delta >= 0, "%g + %g is not %g", watch->reached,
         delta, reached);
  EXPECT(basis != MFNART_BASIS_AUTO && length > 0 && (length <= 10 || basis == MFNART_BASIS_CHEBYSHEV),
         "basis %d, length %d", basis, (int)length);
  EXPECT(estimate >= 0 && residual >= 0, "estimate %g, residual %g", estimate, residual);
  watch->reached = reached;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CaptureSolve(TestProblem *problem, MFN mfn, const char **text)
{
  PetscFunctionBeginUser;
  PetscCall(SuiteCaptureBegin(stdout));
  PetscCall(MFNSolve(mfn, problem->b[0], problem->exact));
  PetscCall(SuiteCaptureEnd(text));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode WatchSolve(TestProblem *problem)
{
  Watch       watch = {0, 0};
  PetscInt    cycles, iterations, lines = 0;
  const char *text;
  MFN         mfn;

  PetscFunctionBeginUser;
  PetscCall(PetscOptionsSetValue(NULL, "-mfn_art_monitor", NULL));
  PetscCall(CheckCreateSolver(problem, &mfn));
  PetscCall(MFNMonitorSet(mfn, WatchCycle, &watch, NULL));
  PetscCall(CaptureSolve(problem, mfn, &text));
  PetscCall(MFNARTGetCycles(mfn, &cycles));
  PetscCall(MFNGetIterationNumber(mfn, &iterations));
  for (const char *line = strstr(text, "delta"); line; line = strstr(line + 1, "delta")) lines++;
  EXPECT(cycles == watch.calls && cycles == iterations && cycles == lines && !strstr(text, "FAILED"),
         "%d cycles, %d iterations, %d calls and these lines:\n%.800s", (int)cycles, (int)iterations, (int)watch.calls,
         text);
  EXPECT(PetscAbsReal(watch.reached - 1) < 1e-12, "the last cycle reached %g", watch.reached);
  PetscCall(MFNDestroy(&mfn));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Monitors(void)
{
  TestProblem problem;

  PetscFunctionBeginUser;
  PetscCall(CreateProblem(&problem));
  PetscCall(CheckForEach(SOLVERS_BRIEF, WatchSolve, &problem));
  PetscCall(TestProblemDestroy(&problem));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ExpectOutput(const char *options, const char *const words[])
{
  const char *text;
  TestProblem problem;
  MFN         mfn;

  PetscFunctionBeginUser;
  PetscCall(CreateProblem(&problem));
  PetscCall(SuiteSetOptions("%s", options));
  PetscCall(SuiteCaptureBegin(stdout));
  PetscCall(CheckCreateSolver(&problem, &mfn));
  PetscCall(MFNSolve(mfn, problem.b[0], problem.exact));
  PetscCall(SuiteCaptureEnd(&text));
  for (int i = 0; words[i]; i++) EXPECT(strstr(text, words[i]) != NULL, "\"%s\" is not shown", words[i]);
  PetscCall(MFNDestroy(&mfn));
  PetscCall(TestProblemDestroy(&problem));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Views(void)
{
  PetscFunctionBeginUser;
  PetscCall(ExpectOutput(
      "-mfn_view -mfn_art_basis chebyshev -mfn_art_cost model -mfn_art_pack never -mfn_art_kernels portable",
      (const char *[]){"type: art", "chebyshev", "model", "never", "portable", NULL}));
  PetscCall(ExpectOutput("-mfn_view -mfn_type rt -mfn_sai -mfn_sai_shift 2.75",
                         (const char *[]){"type: rt", "2.75", "accurate", "KSP Object: (mfn_sai_)", NULL}));
  PetscCall(ExpectOutput("-mfn_view_pre -mfn_type nh -mfn_sai", (const char *[]){"type: nh", NULL}));
  PetscCall(ExpectOutput("-mfn_converged_reason -mfn_monitor",
                         (const char *[]){"CONVERGED_TOL", "MFN Error estimate", NULL}));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* PETSc lists the options of a prefix only the first time, so this one is new. */
static PetscErrorCode Help(void)
{
  const char *const names[] = {"-new_mfn_art_basis",   "-new_mfn_art_cost",  "-new_mfn_art_pack",
                               "-new_mfn_art_kernels", "-new_mfn_art_quiet", "-new_mfn_art_monitor",
                               "-new_mfn_sai:",        "-new_mfn_sai_shift", "-new_mfn_sai_restart",
                               "-new_mfn_sai_pc_type"};
  const char       *text;
  MFN               mfn;

  PetscFunctionBeginUser;
  PetscCall(SuiteSetOptions("-help -new_mfn_type art -new_mfn_sai"));
  PetscCall(SuiteCaptureBegin(stdout));
  PetscCall(MFNCreate(PETSC_COMM_WORLD, &mfn));
  PetscCall(MFNSetOptionsPrefix(mfn, "new_"));
  PetscCall(MFNSetFromOptions(mfn));
  PetscCall(MFNDestroy(&mfn));
  PetscCall(SuiteCaptureEnd(&text));
  for (size_t i = 0; i < PETSC_STATIC_ARRAY_LENGTH(names); i++)
    EXPECT(strstr(text, names[i]) != NULL, "%s is not listed", names[i]);
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv)
{
  const SuiteCase cases[] = {
      {"setters", Setters, "each getter returns what was set", NULL},
      {"prefixes", Prefixes, "options follow the prefix", NULL},
      {"monitors", Monitors, "one call and one line a cycle", NULL},
      {"views", Views, "every setting is shown", NULL},
      {"help", Help, "every option is listed", NULL},
  };

  return SuiteMain(argc, argv, cases, PETSC_STATIC_ARRAY_LENGTH(cases));
}

/*TEST

   test:
      suffix: 1
      nsize: 2

TEST*/
