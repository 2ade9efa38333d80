/*
  Uses all of the interface of release 0.1.0, whose headers stand unchanged beside this file.
  A = diag(-1, ..., -ROWS), so that every answer has a closed form.
*/
#include <math.h>
#include <string.h>
#include "mfnart.h"

#define REQUIRE(condition) PetscCheck(condition, PETSC_COMM_SELF, PETSC_ERR_PLIB, "Not true: %s", #condition)

enum { ROWS = 200 };

static const PetscReal TIME = 0.5, TOLERANCE = 1e-8;

static Mat A;
static Vec ones, x;

/* Compares with the solution of mass y' = A y + source, y(0) = 1. The slack covers the norms of the inputs. */
static PetscErrorCode CheckSolution(Vec y, PetscReal t, PetscReal mass, PetscReal source)
{
  const PetscScalar *values;
  PetscInt           first, end;

  PetscFunctionBeginUser;
  PetscCall(VecGetOwnershipRange(y, &first, &end));
  PetscCall(VecGetArrayRead(y, &values));
  for (PetscInt i = first; i < end; i++) {
    const PetscReal rate = (PetscReal)i + 1, exact = source / rate + (1 - source / rate) * exp(-rate * t / mass);

    REQUIRE(PetscAbsScalar(values[i - first] - exact) <= 2 * sqrt(ROWS) * TOLERANCE);
  }
  PetscCall(VecRestoreArrayRead(y, &values));
  PetscFunctionReturn(0);
}

/* The solver takes these options, and leaves none unread. */
static PetscErrorCode CreateSolver(MFNType type, const char *options, MFN *mfn)
{
  FN       fn;
  PetscInt unused;

  PetscFunctionBeginUser;
  PetscCall(PetscOptionsClear(NULL));
  PetscCall(PetscOptionsInsertString(NULL, options));
  PetscCall(MFNCreate(PETSC_COMM_WORLD, mfn));
  PetscCall(MFNSetOperator(*mfn, A));
  PetscCall(MFNSetType(*mfn, type));
  PetscCall(MFNGetFN(*mfn, &fn));
  PetscCall(FNSetType(fn, FNEXP));
  PetscCall(FNSetScale(fn, TIME, 1));
  PetscCall(MFNSetTolerances(*mfn, TOLERANCE, PETSC_DEFAULT));
  PetscCall(MFNSetErrorIfNotConverged(*mfn, PETSC_TRUE));
  PetscCall(MFNSetFromOptions(*mfn));
  PetscCall(PetscOptionsAllUsed(NULL, &unused));
  PetscCheck(!unused, PETSC_COMM_SELF, PETSC_ERR_PLIB, "An option was not read: %s", options);
  PetscFunctionReturn(0);
}

static PetscErrorCode SolveAndDestroy(MFN *mfn)
{
  PetscFunctionBeginUser;
  PetscCall(MFNSolve(*mfn, ones, x));
  PetscCall(CheckSolution(x, TIME, 1, 0));
  PetscCall(MFNDestroy(mfn));
  PetscFunctionReturn(0);
}

/* The option gives the value; so does the setter on a solver without options, which then solves. */
#define CHECK_SETTING(Name, Type, value, options)                                                                      \
  do {                                                                                                                 \
    Type found[2];                                                                                                     \
    MFN  mfn;                                                                                                          \
    PetscCall(CreateSolver(MFNART, options, &mfn));                                                                    \
    PetscCall(MFNARTGet##Name(mfn, &found[0]));                                                                        \
    PetscCall(MFNDestroy(&mfn));                                                                                       \
    PetscCall(CreateSolver(MFNART, "", &mfn));                                                                         \
    PetscCall(MFNARTSet##Name(mfn, value));                                                                            \
    PetscCall(MFNARTGet##Name(mfn, &found[1]));                                                                        \
    REQUIRE(found[0] == (value) && found[1] == (value));                                                               \
    PetscCall(SolveAndDestroy(&mfn));                                                                                  \
  } while (0)

static PetscErrorCode Settings(void)
{
  PetscFunctionBeginUser;
  CHECK_SETTING(Basis, MFNARTBasis, MFNART_BASIS_AUTO, "-mfn_art_basis auto");
  CHECK_SETTING(Basis, MFNARTBasis, MFNART_BASIS_ARNOLDI, "-mfn_art_basis arnoldi");
  CHECK_SETTING(Basis, MFNARTBasis, MFNART_BASIS_INCOMPLETE, "-mfn_art_basis incomplete");
  CHECK_SETTING(Basis, MFNARTBasis, MFNART_BASIS_CHEBYSHEV, "-mfn_art_basis chebyshev");
  CHECK_SETTING(Cost, MFNARTCost, MFNART_COST_TIME, "-mfn_art_cost time");
  CHECK_SETTING(Cost, MFNARTCost, MFNART_COST_MODEL, "-mfn_art_cost model");
  CHECK_SETTING(Pack, MFNARTPack, MFNART_PACK_AUTO, "-mfn_art_pack auto");
  CHECK_SETTING(Pack, MFNARTPack, MFNART_PACK_NEVER, "-mfn_art_pack never");
  CHECK_SETTING(Pack, MFNARTPack, MFNART_PACK_ALWAYS, "-mfn_art_pack always");
  CHECK_SETTING(Quiet, PetscBool, PETSC_TRUE, "-mfn_art_quiet");
  CHECK_SETTING(SAI, PetscBool, PETSC_TRUE, "-mfn_sai");
  CHECK_SETTING(SAI, PetscBool, PETSC_FALSE, "-mfn_sai 0");
  CHECK_SETTING(SAIShift, PetscReal, 0.25, "-mfn_sai_shift 0.25");
  CHECK_SETTING(SAIRestart, MFNARTSAIRestart, MFNART_SAI_RESTART_ACCURATE, "-mfn_sai_restart accurate");
  CHECK_SETTING(SAIRestart, MFNARTSAIRestart, MFNART_SAI_RESTART_MINIMUM, "-mfn_sai_restart minimum");
  PetscFunctionReturn(0);
}

#if defined(__x86_64__)
#define PROCESSOR_HAS(feature) __builtin_cpu_supports(feature)
#else
#define PROCESSOR_HAS(feature) 0
#endif

static PetscErrorCode Kernels(void)
{
  PetscFunctionBeginUser;
  CHECK_SETTING(Kernels, MFNARTKernels, MFNART_KERNELS_AUTO, "-mfn_art_kernels auto");
  CHECK_SETTING(Kernels, MFNARTKernels, MFNART_KERNELS_PORTABLE, "-mfn_art_kernels portable");
  if (PROCESSOR_HAS("avx2")) CHECK_SETTING(Kernels, MFNARTKernels, MFNART_KERNELS_AVX2, "-mfn_art_kernels avx2");
  else PetscCall(PetscPrintf(PETSC_COMM_WORLD, "Skipped: MFNART_KERNELS_AVX2, which this processor lacks\n"));
  if (PROCESSOR_HAS("avx512vl"))
    CHECK_SETTING(Kernels, MFNARTKernels, MFNART_KERNELS_AVX512, "-mfn_art_kernels avx512");
  else PetscCall(PetscPrintf(PETSC_COMM_WORLD, "Skipped: MFNART_KERNELS_AVX512, which this processor lacks\n"));
  PetscFunctionReturn(0);
}

static PetscErrorCode Types(void)
{
  const MFNType types[] = {MFNRT, MFNART, MFNRES, MFNNH};
  MFN           mfn;

  PetscFunctionBeginUser;
  for (size_t i = 0; i < PETSC_STATIC_ARRAY_LENGTH(types); i++) {
    PetscCall(CreateSolver(types[i], "-mfn_ncv 12", &mfn));
    PetscCall(SolveAndDestroy(&mfn));
  }
  PetscFunctionReturn(0);
}

static PetscErrorCode CheckPrefix(KSP ksp, const char *expected)
{
  const char *prefix;

  PetscFunctionBeginUser;
  PetscCall(KSPGetOptionsPrefix(ksp, &prefix));
  REQUIRE(prefix && !strcmp(prefix, expected));
  PetscFunctionReturn(0);
}

static PetscErrorCode LinearSolves(void)
{
  Mat      M, found;
  KSP      ksp;
  MFN      mfn;
  PetscInt solves;

  PetscFunctionBeginUser;
  PetscCall(MatDuplicate(A, MAT_DO_NOT_COPY_VALUES, &M));
  PetscCall(MatShift(M, 2));
  PetscCall(CreateSolver(MFNART, "-mfn_sai", &mfn));
  PetscCall(MFNARTSetMassMatrix(mfn, M));
  PetscCall(MFNARTGetMassMatrix(mfn, &found));
  REQUIRE(found == M);
  PetscCall(MFNARTSetSAIPreconditioningMatrix(mfn, A));
  PetscCall(MFNARTGetSAIPreconditioningMatrix(mfn, &found));
  REQUIRE(found == A);
  PetscCall(MFNARTGetSAIKSP(mfn, &ksp));
  PetscCall(CheckPrefix(ksp, "mfn_sai_"));
  PetscCall(MFNARTGetMassKSP(mfn, &ksp));
  PetscCall(CheckPrefix(ksp, "mfn_mass_"));
  PetscCall(MFNSolve(mfn, ones, x));
  PetscCall(CheckSolution(x, TIME, 2, 0));
  PetscCall(MFNARTGetSolves(mfn, &solves));
  REQUIRE(solves > 0);
  PetscCall(MFNDestroy(&mfn));
  PetscCall(MatDestroy(&M));
  PetscFunctionReturn(0);
}

static PetscErrorCode CheckOutput(PETSC_UNUSED MFN mfn, PetscInt index, PetscScalar time, Vec y, void *context)
{
  PetscInt *outputs = context;

  PetscFunctionBeginUser;
  REQUIRE(index == *outputs);
  ++*outputs;
  PetscCall(CheckSolution(y, PetscRealPart(time), 1, 1));
  PetscFunctionReturn(0);
}

static PetscErrorCode SourcesAndTimes(void)
{
  const Vec         b[]     = {ones, ones};
  const PetscScalar times[] = {TIME / 5, TIME};
  MFNARTOutputFn   *output  = CheckOutput;
  PetscInt          outputs = 0;
  Vec              *y;
  MFN               mfn;

  PetscFunctionBeginUser;
  PetscCall(CreateSolver(MFNART, "", &mfn));
  PetscCall(MFNARTSolvePhi(mfn, 1, b, TIME, x));
  PetscCall(CheckSolution(x, TIME, 1, 1));
  PetscCall(VecDuplicateVecs(x, 2, &y));
  PetscCall(MFNARTSolveTimes(mfn, 1, b, 2, times, y));
  for (int i = 0; i < 2; i++) PetscCall(CheckSolution(y[i], PetscRealPart(times[i]), 1, 1));
  PetscCall(VecDestroyVecs(2, &y));
  PetscCall(MFNARTSolveTimesCallback(mfn, 1, b, 2, times, output, &outputs));
  REQUIRE(outputs == 2);
  PetscCall(MFNDestroy(&mfn));
  PetscFunctionReturn(0);
}

/* The order of the bounds in both entries, and an untouched third, show that MFNARTResidual has its layout. */
static PetscErrorCode CheckCurve(MFN mfn, PetscReal delta)
{
  const PetscReal s[]      = {delta / 2, delta};
  MFNARTResidual  curve[3] = {[2].residual = -1};

  PetscFunctionBeginUser;
  PetscCall(MFNARTGetResidualCurve(mfn, 0, 2, s, curve));
  for (int i = 0; i < 2; i++) {
    REQUIRE(curve[i].residual >= 0 && curve[i].residual <= curve[i].change && curve[i].residual <= curve[i].faber);
    REQUIRE(curve[i].change <= curve[i].phi && curve[i].phi <= 1.001 * curve[i].log_norm);
  }
  REQUIRE(curve[2].residual == -1);
  PetscFunctionReturn(0);
}

static PetscErrorCode Results(void)
{
  PetscReal   bound, reached, delta, residual;
  PetscInt    products, cycles, iterations, length;
  MFNARTBasis basis;
  const char *message;
  MFN         mfn;

  PetscFunctionBeginUser;
  PetscCall(CreateSolver(MFNRT,
                         "-mfn_ncv 12 -mfn_art_basis arnoldi -mfn_art_monitor ascii:monitor.txt "
                         "-mfn_art_view_residual ascii:residual.txt",
                         &mfn));
  PetscCall(MFNSolve(mfn, ones, x));
  PetscCall(MFNARTGetErrorBound(mfn, &bound));
  PetscCall(MFNARTGetProducts(mfn, &products));
  PetscCall(MFNARTGetCycles(mfn, &cycles));
  PetscCall(MFNGetIterationNumber(mfn, &iterations));
  REQUIRE(bound > 0 && bound <= TOLERANCE && cycles > 1 && cycles == iterations && products > cycles);
  PetscCall(MFNARTGetLastCycle(mfn, &reached, &delta, &length, &basis, &residual));
  REQUIRE(reached == 1 && delta > 0 && delta < 1 && length <= 12 && basis == MFNART_BASIS_ARNOLDI && residual >= 0);
  PetscCall(CheckCurve(mfn, delta));

  PetscCall(MFNSetErrorIfNotConverged(mfn, PETSC_FALSE));
  PetscCall(MFNSetTolerances(mfn, TOLERANCE, 1));
  PetscCall(MFNARTSetQuiet(mfn, PETSC_TRUE));
  PetscCall(MFNSolve(mfn, ones, x));
  PetscCall(MFNARTGetMessage(mfn, &message));
  REQUIRE(strstr(message, "-mfn_max_it"));
  PetscCall(MFNDestroy(&mfn));
  PetscFunctionReturn(0);
}

static PetscErrorCode TimeStepping(void)
{
  PetscInt  order;
  PetscReal tolerance;
  MFN       mfn;
  TS        ts;

  PetscFunctionBeginUser;
  PetscCall(PetscOptionsClear(NULL));
  PetscCall(PetscOptionsInsertString(NULL, "-ts_exprb_order 2 -ts_exprb_mfn_tol 1e-11"));
  PetscCall(TSCreate(PETSC_COMM_WORLD, &ts));
  PetscCall(TSSetType(ts, TSEXPRB));
  PetscCall(TSSetRHSFunction(ts, NULL, TSComputeRHSFunctionLinear, NULL));
  PetscCall(TSSetRHSJacobian(ts, A, A, TSComputeRHSJacobianConstant, NULL));
  PetscCall(TSSetMaxTime(ts, TIME));
  PetscCall(TSSetExactFinalTime(ts, TS_EXACTFINALTIME_MATCHSTEP));
  PetscCall(TSSetFromOptions(ts));
  PetscCall(TSExpRBGetOrder(ts, &order));
  REQUIRE(order == 2);
  PetscCall(TSExpRBSetOrder(ts, 3));
  PetscCall(TSExpRBGetOrder(ts, &order));
  PetscCall(TSExpRBGetMFN(ts, &mfn));
  PetscCall(MFNGetTolerances(mfn, &tolerance, NULL));
  REQUIRE(order == 3 && tolerance == 1e-11);
  PetscCall(VecCopy(ones, x));
  PetscCall(TSSolve(ts, x));
  PetscCall(CheckSolution(x, TIME, 1, 0));
  PetscCall(TSDestroy(&ts));
  PetscFunctionReturn(0);
}

int main(int argc, char **argv)
{
  PetscInt first, end;

  PetscCall(SlepcInitialize(&argc, &argv, NULL, NULL));
  PetscCall(MFNARTInitializePackage());
  PetscCall(MatCreateAIJ(PETSC_COMM_WORLD, PETSC_DECIDE, PETSC_DECIDE, ROWS, ROWS, 1, NULL, 0, NULL, &A));
  PetscCall(MatGetOwnershipRange(A, &first, &end));
  for (PetscInt i = first; i < end; i++) PetscCall(MatSetValue(A, i, i, -(PetscReal)(i + 1), INSERT_VALUES));
  PetscCall(MatAssemblyBegin(A, MAT_FINAL_ASSEMBLY));
  PetscCall(MatAssemblyEnd(A, MAT_FINAL_ASSEMBLY));
  PetscCall(MatCreateVecs(A, &ones, &x));
  PetscCall(VecSet(ones, 1));

  PetscCall(Types());
  PetscCall(Settings());
  PetscCall(Kernels());
  PetscCall(LinearSolves());
  PetscCall(SourcesAndTimes());
  PetscCall(Results());
  PetscCall(TimeStepping());

  PetscCall(VecDestroy(&ones));
  PetscCall(VecDestroy(&x));
  PetscCall(MatDestroy(&A));
  PetscCall(SlepcFinalize());
  return 0;
}
