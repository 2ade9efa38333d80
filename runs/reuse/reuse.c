/* Measures the tables of docs/reuse.md, and prints them in Markdown. */
#include <petsctime.h>
#include "reuse.h"

static const char help[] = "Times many solves with one matrix, and matrices of other types than AIJ.\n"
                           "  -table new,entries,block,types  the tables to measure\n"
                           "  -grid NAME                      only this matrix\n"
                           "  -t T, -solves N, -repeat N      other values than the table's own\n";

enum { COLUMNS = 8 };
static const PetscReal TOLERANCE = 1e-6, REFERENCE_TOLERANCE = 1e-11;

/* A run of solves from one b. */
typedef struct {
  Mat       A;
  MatType   type;        /* that the solver gets in place of A's, or NULL */
  Mat       mean, swing; /* unless NULL, A is mean + sin(step/5) swing */
  Vec       b, x;
  PetscReal t;
  PetscInt  solves, repeats;
  PetscBool transpose, new_solvers;
  PetscInt  ncv; /* of SLEPc's krylov; 0 for art */
  PetscReal tolerance;
} Run;

/* With the operator set, as a program has it that makes a solver for one use. */
static PetscErrorCode CreateSolver(const Run *run, MFN *mfn)
{
  FN fn;
  BV basis;

  PetscFunctionBeginUser;
  PetscCall(MFNCreate(PETSC_COMM_WORLD, mfn));
  PetscCall(MFNSetOperator(*mfn, run->A));
  PetscCall(MFNGetFN(*mfn, &fn));
  PetscCall(FNSetType(fn, FNEXP));
  PetscCall(FNSetScale(fn, run->t, 1));
  PetscCall(MFNSetType(*mfn, run->ncv ? MFNKRYLOV : MFNART));
  PetscCall(MFNSetTolerances(*mfn, run->tolerance, run->ncv ? 1000 : PETSC_DEFAULT));
  PetscCall(MFNSetErrorIfNotConverged(*mfn, PETSC_TRUE));
  if (!run->ncv) PetscFunctionReturn(MFNSetFromOptions(*mfn));
  PetscCall(MFNSetDimensions(*mfn, run->ncv));
  PetscCall(MFNGetBV(*mfn, &basis));
  PetscCall(BVSetOrthogonalization(basis, BV_ORTHOG_CGS, BV_ORTHOG_REFINE_NEVER, PETSC_DEFAULT, BV_ORTHOG_BLOCK_GS));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A Mat of its own for each measurement, so that none finds what another has left on it. */
static PetscErrorCode Duplicate(Mat A, Mat *fresh)
{
  return MatDuplicate(A, MAT_COPY_VALUES, fresh);
}

/* The clock stops while the entries are changed. */
static PetscErrorCode TimeOnce(Run run, PetscInt first_step, PetscLogDouble *seconds)
{
  MFN mfn = NULL;

  PetscFunctionBeginUser;
  *seconds = 0;
  PetscCall(run.type ? CreateOfType(run.A, run.type, &run.A) : Duplicate(run.A, &run.A));
  for (PetscInt step = first_step; step < run.solves; step++) {
    if (run.swing) PetscCall(MatCopy(run.mean, run.A, SAME_NONZERO_PATTERN));
    if (run.swing) PetscCall(MatAXPY(run.A, PetscSinReal((PetscReal)step / 5), run.swing, SAME_NONZERO_PATTERN));
    PetscCall(PetscTimeSubtract(seconds));
    if (!mfn) PetscCall(CreateSolver(&run, &mfn));
    PetscCall((run.transpose ? MFNSolveTranspose : MFNSolve)(mfn, run.b, run.x));
    if (run.new_solvers || step == run.solves - 1) PetscCall(MFNDestroy(&mfn));
    PetscCall(PetscTimeAdd(seconds));
  }
  PetscCall(MatDestroy(&run.A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The relative error of x, as the result of the run's last solve. */
static PetscErrorCode GetError(Run run, PetscReal *error)
{
  const Vec      x = run.x;
  PetscLogDouble seconds;
  PetscReal      norm;

  PetscFunctionBeginUser;
  run.ncv       = 30;
  run.tolerance = REFERENCE_TOLERANCE;
  PetscCall(VecDuplicate(x, &run.x));
  PetscCall(TimeOnce(run, run.solves - 1, &seconds));
  PetscCall(VecNorm(run.x, NORM_2, &norm));
  PetscCall(VecAXPY(run.x, -1, x));
  PetscCall(VecNorm(run.x, NORM_2, error));
  *error /= norm;
  PetscCall(VecDestroy(&run.x));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Time(Run run, PetscLogDouble *least)
{
  PetscLogDouble seconds;

  PetscFunctionBeginUser;
  *least = PETSC_MAX_REAL;
  for (PetscInt i = 0; i < run.repeats; i++) {
    PetscCall(TimeOnce(run, 0, &seconds));
    *least = PetscMin(*least, seconds);
  }
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, least, 1, MPI_DOUBLE, MPI_MAX, PETSC_COMM_WORLD));
  PetscFunctionReturn(PETSC_SUCCESS);
}

#define PRINT(...) PetscCall(PetscPrintf(PETSC_COMM_WORLD, __VA_ARGS__))

static PetscErrorCode RowOfNewSolvers(PETSC_UNUSED const Grid *grid, Run run)
{
  PetscLogDouble one, many;
  PetscReal      error;

  PetscFunctionBeginUser;
  PetscCall(Time(run, &one));
  run.new_solvers = PETSC_TRUE;
  PetscCall(Time(run, &many));
  PetscCall(GetError(run, &error));
  PRINT(" %.3f | %.3f | %.2f | %.0e |\n", one, many, many / one, (double)error);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Krylov's ncv is tuned on the last few solves. */
static PetscErrorCode TuneKrylov(Run *run)
{
  const PetscInt lengths[] = {4, 6, 8, 10, 14, 20, 30};
  PetscLogDouble least     = PETSC_MAX_REAL, seconds;
  Run            trial     = *run;
  PetscReal      error;

  PetscFunctionBeginUser;
  trial.solves = PetscMin(run->solves, 5);
  for (size_t i = 0; i < PETSC_STATIC_ARRAY_LENGTH(lengths); i++) {
    trial.ncv = lengths[i];
    PetscCall(Time(trial, &seconds));
    if (seconds >= least) continue;
    PetscCall(GetError(trial, &error));
    if (error > TOLERANCE) continue;
    least    = seconds;
    run->ncv = lengths[i];
  }
  PetscCheck(run->ncv, PETSC_COMM_WORLD, PETSC_ERR_NOT_CONVERGED, "No ncv gives krylov a right answer");
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode RowOfNewEntries(const Grid *grid, Run run)
{
  PetscLogDouble art, krylov;
  PetscReal      errors[2];

  PetscFunctionBeginUser;
  run.mean = run.A;
  PetscCall(GridCreateMatrix(grid, 2, &run.swing));
  PetscCall(MatScale(run.swing, 0.3));
  PetscCall(Time(run, &art));
  PetscCall(GetError(run, &errors[0]));
  PetscCall(TuneKrylov(&run));
  PetscCall(Time(run, &krylov));
  PetscCall(GetError(run, &errors[1]));
  PRINT(" %.3f | %.0e | %.3f | %.0e | %d | %.1f |\n", art, (double)errors[0], krylov, (double)errors[1], (int)run.ncv,
        krylov / art);
  PetscCall(MatDestroy(&run.swing));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode TimeBlock(Run run, Mat B, Mat X, PetscLogDouble *least)
{
  MFN mfn;

  PetscFunctionBeginUser;
  PetscLogDouble seconds = 0;

  PetscCall(Duplicate(run.A, &run.A));
  PetscCall(PetscTimeSubtract(&seconds));
  PetscCall(CreateSolver(&run, &mfn));
  PetscCall(MFNARTSolveBlock(mfn, B, X));
  PetscCall(MFNDestroy(&mfn));
  PetscCall(PetscTimeAdd(&seconds));
  PetscCall(MatDestroy(&run.A));
  *least = PetscMin(*least, seconds);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The single solves share one MFN. */
static PetscErrorCode RowOfBlock(PETSC_UNUSED const Grid *grid, Run run)
{
  PetscLogDouble singles, block = PETSC_MAX_REAL;
  PetscReal      error;
  PetscInt       rows;
  Mat            B, X;
  Vec            column;

  PetscFunctionBeginUser;
  PetscCall(MatGetLocalSize(run.A, &rows, NULL));
  PetscCall(MatCreateDense(PETSC_COMM_WORLD, rows, PETSC_DECIDE, PETSC_DETERMINE, run.solves, NULL, &B));
  for (PetscInt j = 0; j < run.solves; j++) {
    PetscCall(MatDenseGetColumnVecWrite(B, j, &column));
    PetscCall(FillRough(j, column));
    PetscCall(MatDenseRestoreColumnVecWrite(B, j, &column));
  }
  PetscCall(MatAssemblyBegin(B, MAT_FINAL_ASSEMBLY));
  PetscCall(MatAssemblyEnd(B, MAT_FINAL_ASSEMBLY));
  PetscCall(Duplicate(B, &X));
  PetscCall(Time(run, &singles));
  for (PetscInt i = 0; i < run.repeats; i++) PetscCall(TimeBlock(run, B, X, &block));
  PetscCall(MatGetColumnVector(X, run.x, 0));
  PetscCall(GetError(run, &error));
  PRINT(" %.3f | %.3f | %.1f | %.0e |\n", singles, block, singles / block, (double)error);
  PetscCall(MatDestroy(&B));
  PetscCall(MatDestroy(&X));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode RowOfTypes(PETSC_UNUSED const Grid *grid, Run run)
{
  const MatType  types[] = {NULL, MATBAIJ, MATSBAIJ, MATSELL, MATAIJPERM, MATNEST};
  PetscLogDouble aij, seconds;
  PetscReal      norm, difference, largest = 0;
  Run            other = run;

  PetscFunctionBeginUser;
  PetscCall(Time(run, &aij));
  PetscCall(GetError(run, &largest));
  PetscCall(VecNorm(run.x, NORM_2, &norm));
  PetscCall(VecDuplicate(run.x, &other.x));
  PRINT(" %.3f |", aij);
  const PetscReal error_of_aij = largest;

  for (size_t i = 0; i < PETSC_STATIC_ARRAY_LENGTH(types); i++) {
    other.transpose = (PetscBool)!types[i];
    other.type      = types[i];
    PetscCall(Time(other, &seconds));
    PetscCall(VecAXPY(other.x, -1, run.x));
    PetscCall(VecNorm(other.x, NORM_2, &difference));
    largest = PetscMax(largest, error_of_aij + difference / norm);
    PRINT(" %.2f |", seconds / aij);
  }
  PRINT(" %.0e |\n", (double)largest);
  PetscCall(VecDestroy(&other.x));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static const Grid SMALL[] = {{"rock", 3, 46, 1, 1, PETSC_FALSE}, {"mesh", 2, 300, 3, 1, PETSC_TRUE}, {0}};
static const Grid LARGE[] = {{"rock", 3, 80, 1, 1, PETSC_FALSE},
                             {"mesh", 2, 600, 3, 1, PETSC_TRUE},
                             {"bricks", 3, 64, 3, 1, PETSC_TRUE},
                             {"solid", 3, 36, 3, 3, PETSC_FALSE},
                             {0}};

typedef struct {
  const char *name, *heading;
  PetscErrorCode (*row)(const Grid *grid, Run run);
  const Grid *grids;
  PetscInt    solves;
  PetscReal   times[2]; /* the second may be 0 */
} Table;

static const Table TABLES[] = {
    {"new", "One MFN | A new MFN for each | Ratio | Error", RowOfNewSolvers, SMALL, 200, {1, 20}},
    {"entries", "art | Error | krylov | Error | Its ncv | Ratio", RowOfNewEntries, SMALL, 50, {20, 300}},
    {"block", "Single solves | Block | Ratio | Error", RowOfBlock, LARGE, COLUMNS, {1000}},
    {"types", "AIJ | Transposed | BAIJ | SBAIJ | SELL | AIJPERM | Nest | Error", RowOfTypes, LARGE, 1, {1000}},
};

static PetscErrorCode MeasureGrid(const Table *table, const Grid *grid)
{
  Run       run = {.solves = table->solves, .repeats = 2, .tolerance = TOLERANCE};
  PetscBool given;
  PetscInt  size;

  PetscFunctionBeginUser;
  PetscCall(PetscOptionsGetInt(NULL, NULL, "-solves", &run.solves, NULL));
  PetscCall(PetscOptionsGetInt(NULL, NULL, "-repeat", &run.repeats, NULL));
  PetscCall(PetscOptionsGetReal(NULL, NULL, "-t", &run.t, &given));
  PetscCall(GridCreateMatrix(grid, 1, &run.A));
  PetscCall(MatGetSize(run.A, &size, NULL));
  PetscCall(MatCreateVecs(run.A, &run.b, &run.x));
  PetscCall(FillRough(0, run.b));
  for (int i = 0; i < (given ? 1 : 2) && table->times[i] > 0; i++) {
    if (!given) run.t = table->times[i];
    PRINT("| %s | %" PetscInt_FMT " | %.0f |", grid->name, size, (double)run.t);
    PetscCall(table->row(grid, run));
  }
  PetscCall(MatDestroy(&run.A));
  PetscCall(VecDestroy(&run.b));
  PetscCall(VecDestroy(&run.x));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* An option that is not given lists everything. */
static PetscErrorCode IsListed(const char *option, const char *name, PetscBool *listed)
{
  char list[128] = "";

  PetscFunctionBeginUser;
  PetscCall(PetscOptionsGetString(NULL, NULL, option, list, sizeof(list), NULL));
  *listed = (PetscBool)(!list[0] || strstr(list, name));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode MeasureTable(const Table *table)
{
  PetscBool listed;

  PetscFunctionBeginUser;
  PetscCall(IsListed("-table", table->name, &listed));
  if (!listed) PetscFunctionReturn(PETSC_SUCCESS);
  PRINT("<!-- %s -->\n| Matrix | Unknowns | t | %s |\n|---|---|---|---|", table->name, table->heading);
  for (const char *bar = table->heading; (bar = strchr(bar, '|')); bar++) PRINT("---|");
  PRINT("\n");
  for (const Grid *grid = table->grids; grid->name; grid++) {
    PetscCall(IsListed("-grid", grid->name, &listed));
    if (listed) PetscCall(MeasureGrid(table, grid));
  }
  PRINT("<!-- end -->\n");
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv)
{
  PetscCall(SlepcInitialize(&argc, &argv, NULL, help));
  PetscCall(MFNARTInitializePackage());
  for (size_t i = 0; i < PETSC_STATIC_ARRAY_LENGTH(TABLES); i++) PetscCall(MeasureTable(&TABLES[i]));
  PetscCall(SlepcFinalize());
  return 0;
}
