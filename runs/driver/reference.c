/* Reference solutions, made by SLEPc's krylov or a sine transform, without any code of mfnart. */
#include "measure.h"

/* No measured run has this length, so none shares the reference's rounding errors. */
static const PetscInt  REFERENCE_LENGTH    = 27;
static const PetscReal REFERENCE_TOLERANCE = 1e-13;

static PetscErrorCode MultiplyByInverse(Mat shell, Vec x, Vec y)
{
  KSP ksp;

  PetscFunctionBeginUser;
  PetscCall(MatShellGetContext(shell, (void *)&ksp));
  PetscCall(KSPSolve(ksp, x, y));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* B = (I - t A / 10)^-1, by an LU factorisation that ksp keeps. */
static PetscErrorCode CreateInverse(Mat A, PetscScalar t, KSP *ksp, Mat *B)
{
  Mat shifted;
  PC  pc;

  PetscFunctionBeginUser;
  PetscCall(MatDuplicate(A, MAT_COPY_VALUES, &shifted));
  PetscCall(MatScale(shifted, -t / 10));
  PetscCall(MatShift(shifted, 1));
  PetscCall(KSPCreate(PETSC_COMM_WORLD, ksp));
  PetscCall(KSPSetOperators(*ksp, shifted, shifted));
  PetscCall(MatDestroy(&shifted));
  PetscCall(KSPSetType(*ksp, KSPPREONLY));
  PetscCall(KSPSetErrorIfNotConverged(*ksp, PETSC_TRUE));
  PetscCall(KSPGetPC(*ksp, &pc));
  PetscCall(PCSetType(pc, PCLU));
  PetscCall(ShellCreate(A, MultiplyByInverse, *ksp, B));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* exp(tA) = f(B) for f(z) = exp(10 (z - 1) / z). */
static PetscErrorCode SetFunctionOfInverse(FN fn)
{
  PetscScalar numerator[] = {10, -10}, denominator[] = {1, 0};
  FN          inner, outer;

  PetscFunctionBeginUser;
  PetscCall(FNCreate(PETSC_COMM_WORLD, &inner));
  PetscCall(FNSetType(inner, FNRATIONAL));
  PetscCall(FNRationalSetNumerator(inner, 2, numerator));
  PetscCall(FNRationalSetDenominator(inner, 2, denominator));
  PetscCall(FNCreate(PETSC_COMM_WORLD, &outer));
  PetscCall(FNSetType(outer, FNEXP));
  PetscCall(FNSetType(fn, FNCOMBINE));
  PetscCall(FNCombineSetChildren(fn, FN_COMBINE_COMPOSE, inner, outer));
  PetscCall(FNDestroy(&inner));
  PetscCall(FNDestroy(&outer));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Very stiff problems are beyond krylov on A itself, so -reference_inverted gives it the inverse B. */
static PetscErrorCode SolveTightly(const Task *task, Vec x)
{
  const PetscScalar t        = task->t * (PetscReal)task->solves;
  PetscBool         inverted = PETSC_FALSE;
  KSP               ksp      = NULL;
  Mat               B        = NULL;
  PetscInt          n;
  MFN               mfn;
  FN                fn;

  PetscFunctionBeginUser;
  PetscCall(PetscOptionsGetBool(NULL, NULL, "-reference_inverted", &inverted, NULL));
  PetscCall(MFNCreate(PETSC_COMM_WORLD, &mfn));
  PetscCall(MFNSetType(mfn, MFNKRYLOV));
  PetscCall(MFNGetFN(mfn, &fn));
  if (inverted) {
    PetscCall(CreateInverse(task->assembled, t, &ksp, &B));
    PetscCall(SetFunctionOfInverse(fn));
  } else PetscCall(TaskSetFunction(task, t, fn));
  PetscCall(MFNSetOperator(mfn, inverted ? B : task->assembled));
  PetscCall(VecGetSize(x, &n));
  PetscCall(MFNSetDimensions(mfn, PetscMin(n, REFERENCE_LENGTH)));
  PetscCall(MFNSetTolerances(mfn, REFERENCE_TOLERANCE, 200));
  PetscCall(MFNSetErrorIfNotConverged(mfn, PETSC_TRUE));
  PetscCall(task->laplacian_side && !inverted ? LaplacianSolve(task, fn, x) : MFNSolve(mfn, task->b, x));
  PetscCall(MFNDestroy(&mfn));
  PetscCall(MatDestroy(&B));
  PetscCall(KSPDestroy(&ksp));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode OpenBinary(const char *path, PetscFileMode mode, PetscViewer *viewer)
{
  PetscFunctionBeginUser;
  PetscCall(PetscViewerCreate(PETSC_COMM_WORLD, viewer));
  PetscCall(PetscViewerSetType(*viewer, PETSCVIEWERBINARY));
  PetscCall(PetscViewerBinarySkipInfo(*viewer));
  PetscCall(PetscViewerFileSetMode(*viewer, mode));
  PetscCall(PetscViewerFileSetName(*viewer, path));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SaveVector(Vec x, const char *path)
{
  PetscViewer viewer;

  PetscFunctionBeginUser;
  PetscCall(OpenBinary(path, FILE_MODE_WRITE, &viewer));
  PetscCall(VecView(x, viewer));
  PetscCall(PetscViewerDestroy(&viewer));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ReferenceSave(const Task *task, const char *path)
{
  Vec x;

  PetscFunctionBeginUser;
  PetscCall(VecDuplicate(task->b, &x));
  PetscCall(SolveTightly(task, x));
  PetscCall(SaveVector(x, path));
  PetscCall(VecDestroy(&x));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The folder gets tA and b as the files "matrix" and "vector". */
PetscErrorCode TaskExport(Task *task, const char *folder)
{
  char        path[PETSC_MAX_PATH_LEN];
  PetscViewer viewer;

  PetscFunctionBeginUser;
  PetscCall(MatScale(task->assembled, task->t * (PetscReal)task->solves));
  PetscCall(PetscSNPrintf(path, sizeof path, "%s/matrix", folder));
  PetscCall(OpenBinary(path, FILE_MODE_WRITE, &viewer));
  PetscCall(MatView(task->assembled, viewer));
  PetscCall(PetscViewerDestroy(&viewer));
  PetscCall(PetscSNPrintf(path, sizeof path, "%s/vector", folder));
  PetscCall(SaveVector(task->b, path));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The error relative to the solution's norm, or for the exponential to ||b|| if that is larger. */
PetscErrorCode ReferenceCompare(const Task *task, const char *path, Vec x, PetscReal *error)
{
  PetscViewer viewer;
  Vec         reference;
  PetscReal   initial_norm, final_norm;

  PetscFunctionBeginUser;
  PetscCall(VecDuplicate(task->b, &reference));
  PetscCall(OpenBinary(path, FILE_MODE_READ, &viewer));
  PetscCall(VecLoad(reference, viewer));
  PetscCall(PetscViewerDestroy(&viewer));
  PetscCall(VecNorm(task->b, NORM_2, &initial_norm));
  PetscCall(VecNorm(reference, NORM_2, &final_norm));
  PetscCall(VecAXPY(reference, -1, x));
  PetscCall(VecNorm(reference, NORM_2, error));
  *error /= PetscMax(task->function == FUNCTION_EXP ? initial_norm : 0, final_norm);
  PetscCall(VecDestroy(&reference));
  PetscFunctionReturn(PETSC_SUCCESS);
}
