/* Linear solves on their own, against solutions that are known by construction. */
#include <sys/resource.h>
#include <unistd.h>
#include "contracts/graphs.h"
#include "linear/linear_solver.h"
#include "support/suite.h"

typedef struct {
  LinearMethod method;
  PetscBool    transpose;
  const char  *refusal; /* a word of the failure's message, or NULL if it must be solved */
  /* Results. */
  LinearDefault choice;
} Trial;

/* Solves S x = S known. S is destroyed. */
static PetscErrorCode Solve(Mat S, Trial *trial, const char *what)
{
  LinearSolver solver    = {.prefix = "s_", .name = "S", .owner = (PetscObject)S, .method = trial->method};
  Workspace    workspace = {0};
  Failure      failure   = {0};
  PetscReal    error;
  Vec          known, b, x;

  PetscFunctionBeginUser;
  PetscCall(MatCreateVecs(S, &known, &b));
  PetscCall(VecDuplicate(b, &x));
  PetscCall(SampleRough(known, 0, 2));
  PetscCall((trial->transpose ? MatMultTranspose : MatMult)(S, known, b));
  PetscCall(WorkspaceBegin(&workspace, b, NULL));
  PetscCall(LinearSolverSetMatrices(&solver, S, S));
  PetscCall(LinearSolverSolve(&solver, &workspace, trial->transpose, 1e-11, b, x, &failure));
  PetscCall(VecAXPY(x, -1, known));
  PetscCall(VecNorm(x, NORM_INFINITY, &error));
  if (trial->refusal) EXPECT(strstr(failure.message, trial->refusal) != NULL, "%s: '%s'", what, failure.message);
  else EXPECT(!failure.reason && error < 1e-7, "%s: error %g. %s", what, (double)error, failure.message);
  trial->choice = solver.choice;
  PetscCall(LinearSolverDestroy(&solver));
  PetscCall(WorkspaceReset(&workspace));
  PetscCall(VecDestroy(&known));
  PetscCall(VecDestroy(&b));
  PetscCall(VecDestroy(&x));
  PetscCall(MatDestroy(&S));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CreateShiftedGrid(PetscInt dimensions, PetscInt side, Mat *S)
{
  PetscFunctionBeginUser;
  PetscCall(CreateGrid(PETSC_COMM_WORLD, dimensions, side, 0.1, S));
  PetscCall(MatScale(*S, -10));
  PetscCall(MatShift(*S, 1));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Scales each equation by up to 15 orders of magnitude either way. */
static PetscErrorCode CreateScaled(PetscBool transpose, Mat *S)
{
  PetscScalar sizes[100];
  Vec         scales;

  PetscFunctionBeginUser;
  PetscCall(CreateShiftedGrid(2, 10, S));
  for (PetscInt i = 0; i < 100; i++) sizes[i] = PetscPowRealInt(10, Scramble(0, i, 31) - 15);
  PetscCall(MatCreateVecs(*S, &scales, NULL));
  PetscCall(SampleFill(scales, sizes));
  PetscCall(MatDiagonalScale(*S, transpose ? NULL : scales, transpose ? scales : NULL));
  PetscCall(VecDestroy(&scales));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CreatePenalised(Mat *S)
{
  PetscFunctionBeginUser;
  PetscCall(CreateShiftedGrid(1, 60, S));
  PetscCall(SampleAdd(*S, 0, 0, 1e30));
  PetscCall(SampleAssemble(*S));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode WideRows(void)
{
  const char *const options[] = {"", "-s_pc_type jacobi", PetscDefined(HAVE_MUMPS) ? "-s_mat_mumps_icntl_14 30" : ""};
  Mat               S;

  PetscFunctionBeginUser;
  for (size_t i = 0; i < PETSC_STATIC_ARRAY_LENGTH(options); i++) {
    PetscCall(SuiteSetOptions("%s", options[i]));
    for (int transpose = 0; transpose < 2; transpose++) {
      PetscCall(CreateScaled((PetscBool)transpose, &S));
      PetscCall(Solve(S, &(Trial){.transpose = (PetscBool)transpose}, "scaled rows"));
    }
    PetscCall(CreatePenalised(&S));
    PetscCall(Solve(S, &(Trial){0}, "a penalty"));
  }
  /* This gets the penalised row right, and with it the norm of the residual, but no other row. */
  PetscCall(SuiteSetOptions("-s_pc_type jacobi -s_ksp_type preonly"));
  PetscCall(CreatePenalised(&S));
  PetscCall(Solve(S, &(Trial){.refusal = "residual"}, "a weak solver"));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Defaults(void)
{
  Trial trial = {0};
  Mat   S;

  PetscFunctionBeginUser;
  PetscCall(SuiteSetOptions("%s", ""));
  PetscCall(CreateShiftedGrid(2, 30, &S));
  PetscCall(Solve(S, &trial, "a small grid"));
  EXPECT(trial.choice == LINEAR_PETSC_LU, "a small grid gets choice %d", (int)trial.choice);
  if (!PetscDefined(HAVE_MUMPS)) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(SampleTridiagonal(40, 1, 0, -1, &S));
  PetscCall(Solve(S, &trial, "a zero diagonal"));
  EXPECT(trial.choice == LINEAR_MUMPS, "a zero diagonal gets choice %d", (int)trial.choice);
  PetscCall(SuiteSetOptions("-s_pc_factor_mat_solver_type mumps"));
  PetscCall(CreateShiftedGrid(1, 30, &S));
  PetscCall(Solve(S, &trial, "MUMPS by option"));
  EXPECT(trial.choice == LINEAR_MUMPS, "asking for MUMPS gets choice %d", (int)trial.choice);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Multigrid(void)
{
  Trial trial = {.method = LINEAR_METHOD_AMG};
  Mat   S;

  PetscFunctionBeginUser;
  PetscCall(SuiteSetOptions("%s", ""));
  for (int transpose = 0; transpose < 2; transpose++) {
    trial.transpose = (PetscBool)transpose;
    PetscCall(CreateShiftedGrid(3, 12, &S));
    PetscCall(Solve(S, &trial, "diffusion"));
    EXPECT(trial.choice == LINEAR_BOOMERAMG, "diffusion ends with choice %d", (int)trial.choice);
  }
  PetscCall(CreateGrid(PETSC_COMM_WORLD, 2, 30, 40, &S));
  PetscCall(MatShift(S, -1));
  PetscCall(Solve(S, &trial, "convection"));
  EXPECT(trial.choice == LINEAR_PETSC_LU, "convection ends with choice %d", (int)trial.choice);
  PetscCall(SuiteSetOptions("-s_pc_type jacobi"));
  PetscCall(CreateShiftedGrid(2, 12, &S));
  PetscCall(Solve(S, &trial, "Jacobi by option"));
  EXPECT(trial.choice == LINEAR_USERS_PC, "asking for Jacobi gets choice %d", (int)trial.choice);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The limit on the address space stands for a small machine. */
static PetscErrorCode TooLarge(void)
{
  const char *const options[] = {"", PetscDefined(HAVE_MUMPS) ? "-s_pc_factor_mat_solver_type mumps" : ""};
  struct rlimit     before, limit;
  Forecast          forecast;
  char              line[128];
  FILE             *sizes;
  Mat               S, copies[2];

  PetscFunctionBeginUser;
  PetscCall(CreateShiftedGrid(14, 2, &S));
  for (int i = 0; i < 2; i++) PetscCall(MatDuplicate(S, MAT_COPY_VALUES, &copies[i]));
  PetscCheck((sizes = fopen("/proc/self/statm", "r")) && fgets(line, sizeof(line), sizes) && !fclose(sizes) &&
                 !getrlimit(RLIMIT_AS, &before),
             PETSC_COMM_SELF, PETSC_ERR_SYS, "The size of the process is unknown");
  limit          = before;
  limit.rlim_cur = (rlim_t)(strtod(line, NULL) * (double)sysconf(_SC_PAGESIZE) + 1.5e8);
  EXPECT(!setrlimit(RLIMIT_AS, &limit), "the limit was refused");
  PetscCall(ForecastLinearSolves(S, NULL, -1, &forecast));
  EXPECT(!forecast.method && strstr(forecast.reason, "memory"), "%s", forecast.reason);
  for (int i = 0; i < 2; i++) {
    PetscCall(SuiteSetOptions("%s", options[i]));
    PetscCall(Solve(copies[i], &(Trial){.method = i ? LINEAR_METHOD_NONE : LINEAR_METHOD_LU, .refusal = "GB"}, "LU"));
  }
  EXPECT(!setrlimit(RLIMIT_AS, &before), "the limit stays");
  PetscCall(MatDestroy(&S));
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv)
{
  const SuiteCase cases[] = {
      {"wide_rows", WideRows, "every unknown is right, or the solve fails", NULL},
      {"defaults", Defaults, "PETSc's LU unless it needs pivoting or MUMPS is asked for", NULL},
      {"multigrid", Multigrid, "also transposed, and gives way to LU or the user's PC", "hypre"},
      {"too_large", TooLarge, "a failure that names the memory", "memory"},
  };

  return SuiteMain(argc, argv, cases, PETSC_STATIC_ARRAY_LENGTH(cases));
}

/*TEST

   test:
      suffix: 1
      nsize: {{1 3}}

   test:
      suffix: hypre
      requires: hypre !complex
      nsize: {{1 2}}
      args: -group hypre

   test:
      suffix: memory
      requires: defined(PETSC_USE_PROC_FOR_SIZE)
      nsize: {{1 2}}
      args: -group memory

TEST*/
