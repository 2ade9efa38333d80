static const char help[] =
    "Times one solve, from MFNCreate() on, and prints lines of the form 'result name=value ...'.\n"
    "  -problem cd|maxwell|heisenberg|file   with -m, -pe, -sites, or -matrix FILE and -vector FILE\n"
    "  -problem laplacian                    with -m\n"
    "  -function F, -shift S                 exp, sqrt, invsqrt, log or fermi; add S I to the matrix\n"
    "  -t T, -imaginary                      the scale is T, or -iT\n"
    "  -solves N                             N solves in a row, each from the last one's result\n"
    "  -shell, -renumber                     hide the matrix in a MatShell; permute it at random\n"
    "  -again N                              also time N more solvers in the same process, and give the best\n"
    "  -reference FILE                       give the error against this vector\n"
    "  -save_reference FILE                  make that vector with SLEPc's krylov (-reference_inverted if stiff)\n"
    "  -history                              print residuals by step and by time\n"
    "  -probe                                measure memory bandwidth and MatMult()\n"
    "  -export FOLDER                        write tA and b there, as PETSc binary files\n\n";

#include "measure.h"

typedef struct {
  double             seconds;
  double             reductions, messages, bytes; /* of the first rank, as -log_view counts them */
  PetscInt           products, solves, cycles;
  PetscReal          bound;
  MFNConvergedReason reason;
  Memory             memory;
} Outcome;

/* SLEPc's types count no products, so the matrix counts them: one more call through a pointer for each. */
static PetscErrorCode (*uncounted_product)(Mat, Vec, Vec);
static PetscInt counted_products;

static PetscErrorCode CountedProduct(Mat A, Vec x, Vec y)
{
  counted_products++;
  return uncounted_product(A, x, y);
}

static PetscErrorCode CountProducts(Mat A)
{
  PetscFunctionBeginUser;
  if (uncounted_product) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MatGetOperation(A, MATOP_MULT, (MatOperationPointer *)&uncounted_product));
  PetscCall(MatSetOperation(A, MATOP_MULT, (MatOperationPointer)CountedProduct));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CreateSolver(const Task *task, MFN *mfn)
{
  FN        fn;
  PetscBool history = PETSC_FALSE;

  PetscFunctionBeginUser;
  PetscCall(MFNCreate(PETSC_COMM_WORLD, mfn));
  PetscCall(MFNSetOperator(*mfn, task->A));
  PetscCall(MFNGetFN(*mfn, &fn));
  PetscCall(TaskSetFunction(task, task->t, fn));
  PetscCall(MFNSetTolerances(*mfn, 1e-6, PETSC_DEFAULT));
  PetscCall(MFNSetFromOptions(*mfn));
  PetscCall(PetscOptionsGetBool(NULL, NULL, "-history", &history, NULL));
  if (history) PetscCall(MFNMonitorSet(*mfn, HistoryMonitor, NULL, NULL));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode AddWork(MFN mfn, PetscBool ours, Outcome *outcome)
{
  PetscInt products = counted_products, solves = 0, cycles;

  PetscFunctionBeginUser;
  counted_products = 0;
  PetscCall(MFNGetIterationNumber(mfn, &cycles));
  PetscCall(MFNGetConvergedReason(mfn, &outcome->reason));
  if (ours) {
    PetscCall(MFNARTGetProducts(mfn, &products));
    PetscCall(MFNARTGetSolves(mfn, &solves));
    PetscCall(MFNARTGetErrorBound(mfn, &outcome->bound));
  }
  outcome->products += products;
  outcome->solves += solves;
  outcome->cycles += cycles;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Adds sign times the running totals, so that calls with -1 and 1 leave what passed between them. */
static void AddTotals(double sign, Outcome *outcome)
{
  outcome->seconds += sign * MPI_Wtime();
#if defined(PETSC_USE_LOG)
  outcome->reductions += sign * petsc_allreduce_ct;
  outcome->messages += sign * (petsc_isend_ct + petsc_send_ct);
  outcome->bytes += sign * (petsc_isend_len + petsc_send_len);
#endif
}

static PetscErrorCode TimeSolver(const Task *task, Vec x, Outcome *outcome)
{
  MFN       mfn;
  PetscBool ours;

  PetscFunctionBeginUser;
  *outcome = (Outcome){0};
  PetscCallMPI(MPI_Barrier(PETSC_COMM_WORLD));
  AddTotals(-1, outcome);
  PetscCall(CreateSolver(task, &mfn));
  PetscCall(PetscObjectTypeCompareAny((PetscObject)mfn, &ours, MFNRT, MFNART, MFNRES, MFNNH, ""));
  if (!ours) PetscCall(CountProducts(task->assembled));
  for (PetscInt solve = 0; solve < task->solves && outcome->reason >= 0; solve++) {
    PetscCall(MFNSolve(mfn, solve ? x : task->b, x));
    PetscCall(AddWork(mfn, ours, outcome));
  }
  AddTotals(1, outcome);
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &outcome->seconds, 1, MPI_DOUBLE, MPI_MAX, PETSC_COMM_WORLD));
  PetscCall(MemoryRead(&outcome->memory));
  PetscCall(MFNDestroy(&mfn));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode PrintOutcome(const Outcome *outcome, const Memory *before, Vec x)
{
  PetscInt  n;
  PetscReal norm;

  PetscFunctionBeginUser;
  PetscCall(VecGetSize(x, &n));
  PetscCall(VecNorm(x, NORM_2, &norm));
  PetscCall(PetscPrintf(PETSC_COMM_WORLD,
                        "result n=%" PetscInt_FMT " reason=%d seconds=%.4e products=%" PetscInt_FMT
                        " solves=%" PetscInt_FMT " cycles=%" PetscInt_FMT " bound=%.3e norm=%.12e\n",
                        n, (int)outcome->reason, outcome->seconds, outcome->products, outcome->solves, outcome->cycles,
                        (double)outcome->bound, (double)norm));
  PetscCall(PetscPrintf(PETSC_COMM_WORLD,
                        "result peak_mb=%.1f added_mb=%.1f reductions=%.0f messages=%.0f bytes=%.0f\n",
                        outcome->memory.peak / 1e6, (outcome->memory.peak - before->resident) / 1e6,
                        outcome->reductions, outcome->messages, outcome->bytes));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A first solve also pays for loading code and for the first use of BLAS, which counts when n is small. */
static PetscErrorCode TimeAgain(const Task *task, Vec x)
{
  PetscInt again = 0;
  double   best  = PETSC_MAX_REAL;
  Outcome  outcome;

  PetscFunctionBeginUser;
  PetscCall(PetscOptionsGetInt(NULL, NULL, "-again", &again, NULL));
  for (PetscInt round = 0; round < again; round++) {
    PetscCall(TimeSolver(task, x, &outcome));
    best = PetscMin(best, outcome.seconds);
  }
  if (again > 0) PetscCall(PetscPrintf(PETSC_COMM_WORLD, "result warm_seconds=%.4e\n", best));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Measure(const Task *task)
{
  char      path[PETSC_MAX_PATH_LEN];
  PetscBool compare;
  PetscReal error;
  Memory    before;
  Outcome   outcome;
  Vec       x;

  PetscFunctionBeginUser;
  PetscCall(VecDuplicate(task->b, &x));
  PetscCall(VecCopy(task->b, x));
  PetscCall(MemoryResetPeak());
  PetscCall(MemoryRead(&before));
  PetscCall(TimeSolver(task, x, &outcome));
  PetscCall(PrintOutcome(&outcome, &before, x));
  PetscCall(PetscOptionsGetString(NULL, NULL, "-reference", path, sizeof path, &compare));
  if (compare) {
    PetscCall(ReferenceCompare(task, path, x, &error));
    PetscCall(PetscPrintf(PETSC_COMM_WORLD, "result error=%.3e\n", (double)error));
  }
  PetscCall(TimeAgain(task, x));
  PetscCall(VecDestroy(&x));
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv)
{
  char      path[PETSC_MAX_PATH_LEN], folder[PETSC_MAX_PATH_LEN];
  PetscBool save, export, probe = PETSC_FALSE;
  Task      task;

  PetscFunctionBeginUser;
  PetscCall(SlepcInitialize(&argc, &argv, NULL, help));
  PetscCall(MFNInitializePackage());
  PetscCall(MFNARTInitializePackage());
  PetscCall(PetscOptionsGetString(NULL, NULL, "-save_reference", path, sizeof path, &save));
  PetscCall(PetscOptionsGetString(NULL, NULL, "-export", folder, sizeof folder, &export));
  PetscCall(PetscOptionsGetBool(NULL, NULL, "-probe", &probe, NULL));
  PetscCall(PetscPrintf(PETSC_COMM_WORLD, "releases: SLEPc %d.%d.%d, mfnart %d.%d.%d\n", SLEPC_VERSION_MAJOR,
                        SLEPC_VERSION_MINOR, SLEPC_VERSION_SUBMINOR, MFNART_VERSION_MAJOR, MFNART_VERSION_MINOR,
                        MFNART_VERSION_PATCH));
  PetscCall(TaskCreateFromOptions(&task));
  if (save) PetscCall(ReferenceSave(&task, path));
  else if (export) PetscCall(TaskExport(&task, folder));
  else if (probe) PetscCall(ProbeMachine(&task));
  else PetscCall(Measure(&task));
  PetscCall(TaskDestroy(&task));
  PetscCall(SlepcFinalize());
  return 0;
}
