static const char help[] =
    "Solves u'' = A u once, and prints the time taken, set-up included, and the error of u.\n"
    "  -matrix, -displacement, -velocity FILE   A, u(0) and u'(0), as PETSc binary; the last may be left out\n"
    "  -t T                                     the time\n"
    "  -solver second|first|ts                  MFNARTSolveSecondOrder(), or an MFN or TS on the first-order form\n"
    "  -unit TAU                                the MFN's unknowns are u and TAU u'\n"
    "  -steps N                                 the MFN is called for N equal steps; the TS takes N fixed ones\n"
    "  -reference FILE, -save FILE              the exact u, and where this one goes\n";

#include <mfnart.h>
#include <petscts.h>
#include "compat.h"

typedef struct {
  Mat       A;
  Vec       u, v; /* the start; u is overwritten with the result */
  PetscReal t;
  PetscInt  steps;
  PetscInt  products; /* 0 if they are not known */
  double    start;    /* of the clock */
} Wave;

static PetscErrorCode OpenFile(const char *option, PetscFileMode mode, PetscViewer *viewer)
{
  char      path[PETSC_MAX_PATH_LEN];
  PetscBool given;

  PetscFunctionBeginUser;
  *viewer = NULL;
  PetscCall(PetscOptionsGetString(NULL, NULL, option, path, sizeof(path), &given));
  if (given) PetscCall(PetscViewerBinaryOpen(PETSC_COMM_WORLD, path, mode, viewer));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Zero if the option is absent. */
static PetscErrorCode LoadVector(const char *option, Mat A, Vec *x)
{
  PetscViewer viewer;

  PetscFunctionBeginUser;
  PetscCall(MatCreateVecs(A, x, NULL));
  PetscCall(OpenFile(option, FILE_MODE_READ, &viewer));
  PetscCall(viewer ? VecLoad(*x, viewer) : VecSet(*x, 0));
  PetscCall(PetscViewerDestroy(&viewer));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SolveSecondOrder(Wave *wave)
{
  const PetscScalar t = wave->t;
  MFN               mfn;

  PetscFunctionBeginUser;
  wave->start = MPI_Wtime();
  PetscCall(MFNCreate(PETSC_COMM_WORLD, &mfn));
  PetscCall(MFNSetType(mfn, MFNART));
  PetscCall(MFNSetOperator(mfn, wave->A));
  PetscCall(MFNSetFromOptions(mfn));
  PetscCall(MFNARTSolveSecondOrder(mfn, wave->u, wave->v, NULL, 1, &t, &wave->u, NULL));
  PetscCall(MFNARTGetProducts(mfn, &wave->products));
  PetscCall(MFNDestroy(&mfn));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Each rank holds its part of u, and then its part of the velocity. */
static PetscErrorCode Stack(const Wave *wave, IS halves[2], Vec *y)
{
  PetscInt first, end;

  PetscFunctionBeginUser;
  PetscCall(VecGetOwnershipRange(wave->u, &first, &end));
  PetscCall(VecCreateMPI(PETSC_COMM_WORLD, 2 * (end - first), PETSC_DETERMINE, y));
  for (PetscInt i = 0; i < 2; i++) {
    PetscCall(ISCreateStride(PETSC_COMM_WORLD, end - first, 2 * first + i * (end - first), 1, &halves[i]));
    PetscCall(VecISCopy(*y, halves[i], SCATTER_FORWARD, i ? wave->v : wave->u));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Unstack(Wave *wave, IS halves[2], Vec *y)
{
  PetscFunctionBeginUser;
  PetscCall(VecISCopy(*y, halves[0], SCATTER_REVERSE, wave->u));
  for (int i = 0; i < 2; i++) PetscCall(ISDestroy(&halves[i]));
  PetscCall(VecDestroy(y));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The assembly of the doubled matrix is not timed. */
static PetscErrorCode SolveFirstOrder(Wave *wave)
{
  PetscReal unit = 1;
  PetscInt  n;
  Mat       blocks[4] = {NULL, NULL, wave->A, NULL}, doubled;
  IS        halves[2];
  Vec       y;
  MFN       mfn;
  FN        function;

  PetscFunctionBeginUser;
  PetscCall(PetscOptionsGetReal(NULL, NULL, "-unit", &unit, NULL));
  PetscCall(VecGetLocalSize(wave->u, &n));
  PetscCall(MatCreateAIJ(PETSC_COMM_WORLD, n, n, PETSC_DETERMINE, PETSC_DETERMINE, 1, NULL, 0, NULL, &blocks[1]));
  PetscCall(MatAssemblyBegin(blocks[1], MAT_FINAL_ASSEMBLY));
  PetscCall(MatAssemblyEnd(blocks[1], MAT_FINAL_ASSEMBLY));
  PetscCall(MatShift(blocks[1], 1 / unit));
  PetscCall(MatScale(wave->A, unit));
  PetscCall(VecScale(wave->v, unit));
  PetscCall(MatCreateNest(PETSC_COMM_WORLD, 2, NULL, 2, NULL, blocks, &doubled));
  PetscCall(MatConvert(doubled, MATAIJ, MAT_INPLACE_MATRIX, &doubled));
  PetscCall(Stack(wave, halves, &y));
  wave->start = MPI_Wtime();
  PetscCall(MFNCreate(PETSC_COMM_WORLD, &mfn));
  PetscCall(MFNSetOperator(mfn, doubled));
  PetscCall(MFNGetFN(mfn, &function));
  PetscCall(FNSetType(function, FNEXP));
  PetscCall(FNSetScale(function, wave->t / (PetscReal)wave->steps, 1));
  PetscCall(MFNSetFromOptions(mfn));
  for (PetscInt step = 0; step < wave->steps; step++) PetscCall(MFNSolve(mfn, y, y));
  PetscCall(MFNDestroy(&mfn));
  PetscCall(MatDestroy(&doubled));
  PetscCall(MatDestroy(&blocks[1]));
  PetscCall(Unstack(wave, halves, &y));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Drift(PETSC_UNUSED TS ts, PETSC_UNUSED PetscReal t, Vec v, Vec rate, PETSC_UNUSED void *context)
{
  return VecCopy(v, rate);
}

static PetscErrorCode Kick(PETSC_UNUSED TS ts, PETSC_UNUSED PetscReal t, Vec u, Vec rate, void *context)
{
  Wave *wave = context;

  wave->products++;
  return MatMult(wave->A, u, rate);
}

/* Works on the halves where they lie. */
static PetscErrorCode RightSide(TS ts, PetscReal t, Vec y, Vec rate, void *context)
{
  const Wave        *wave = context;
  const PetscScalar *from;
  PetscScalar       *to;
  PetscInt           n;

  PetscFunctionBeginUser;
  PetscCall(VecGetLocalSize(wave->u, &n));
  PetscCall(VecGetArrayRead(y, &from));
  PetscCall(VecGetArrayWrite(rate, &to));
  PetscCall(PetscArraycpy(to, from + n, n));
  PetscCall(VecPlaceArray(wave->u, from));
  PetscCall(VecPlaceArray(wave->v, to + n));
  PetscCall(Kick(ts, t, wave->u, wave->v, context));
  PetscCall(VecResetArray(wave->u));
  PetscCall(VecResetArray(wave->v));
  PetscCall(VecRestoreArrayWrite(rate, &to));
  PetscCall(VecRestoreArrayRead(y, &from));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Integrate(Wave *wave)
{
  IS      halves[2];
  Vec     y;
  TS      ts;
  TSAdapt adapt;

  PetscFunctionBeginUser;
  PetscCall(Stack(wave, halves, &y));
  wave->start = MPI_Wtime();
  PetscCall(TSCreate(PETSC_COMM_WORLD, &ts));
  PetscCall(TSSetRHSFunction(ts, NULL, RightSide, wave));
  PetscCall(TSRHSSplitSetIS(ts, "position", halves[0]));
  PetscCall(TSRHSSplitSetIS(ts, "momentum", halves[1]));
  PetscCall(TSRHSSplitSetRHSFunction(ts, "position", NULL, Drift, wave));
  PetscCall(TSRHSSplitSetRHSFunction(ts, "momentum", NULL, Kick, wave));
  PetscCall(TSSetTimeStep(ts, wave->t / (PetscReal)wave->steps));
  PetscCall(TSSetMaxSteps(ts, wave->steps));
  PetscCall(TSGetAdapt(ts, &adapt));
  PetscCall(TSAdaptSetType(adapt, TSADAPTNONE));
  PetscCall(TSSetExactFinalTime(ts, TS_EXACTFINALTIME_STEPOVER));
  PetscCall(TSSetFromOptions(ts));
  PetscCall(TSSolve(ts, y));
  PetscCall(TSDestroy(&ts));
  PetscCall(Unstack(wave, halves, &y));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Report(const Wave *wave)
{
  const double seconds = MPI_Wtime() - wave->start;
  PetscViewer  viewer;
  PetscReal    size, error;
  Vec          reference;

  PetscFunctionBeginUser;
  PetscCall(OpenFile("-save", FILE_MODE_WRITE, &viewer));
  if (viewer) PetscCall(VecView(wave->u, viewer));
  PetscCall(PetscViewerDestroy(&viewer));
  PetscCall(LoadVector("-reference", wave->A, &reference));
  PetscCall(VecNorm(reference, NORM_2, &size));
  PetscCall(VecAXPY(reference, -1, wave->u));
  PetscCall(VecNorm(reference, NORM_2, &error));
  PetscCall(VecDestroy(&reference));
  PetscCall(PetscPrintf(PETSC_COMM_WORLD, "result seconds=%g error=%g products=%" PetscInt_FMT "\n", seconds,
                        (double)(size > 0 ? error / size : 0), wave->products));
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv)
{
  static const char *const names[]                 = {"second", "first", "ts"};
  static PetscErrorCode (*const solvers[])(Wave *) = {SolveSecondOrder, SolveFirstOrder, Integrate};
  Wave        wave                                 = {.t = 1, .steps = 1};
  PetscInt    solver                               = 0;
  PetscViewer viewer;

  PetscCall(SlepcInitialize(&argc, &argv, NULL, help));
  PetscCall(MFNARTInitializePackage());
  PetscCall(PetscOptionsGetEList(NULL, NULL, "-solver", names, PETSC_STATIC_ARRAY_LENGTH(names), &solver, NULL));
  PetscCall(PetscOptionsGetReal(NULL, NULL, "-t", &wave.t, NULL));
  PetscCall(PetscOptionsGetInt(NULL, NULL, "-steps", &wave.steps, NULL));
  PetscCall(OpenFile("-matrix", FILE_MODE_READ, &viewer));
  PetscCheck(viewer, PETSC_COMM_WORLD, PETSC_ERR_USER_INPUT, "Name the matrix with -matrix FILE");
  PetscCall(MatCreate(PETSC_COMM_WORLD, &wave.A));
  PetscCall(MatLoad(wave.A, viewer));
  PetscCall(PetscViewerDestroy(&viewer));
  PetscCall(LoadVector("-displacement", wave.A, &wave.u));
  PetscCall(LoadVector("-velocity", wave.A, &wave.v));
  PetscCall(solvers[solver](&wave));
  PetscCall(Report(&wave));
  PetscCall(VecDestroy(&wave.u));
  PetscCall(VecDestroy(&wave.v));
  PetscCall(MatDestroy(&wave.A));
  PetscCall(SlepcFinalize());
  return 0;
}
