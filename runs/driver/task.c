/* The problems that can be measured. */
#include "expmv/read.h"
#include "problems/problems.h"
#include "measure.h"

typedef enum { TASK_CD, TASK_MAXWELL, TASK_HEISENBERG, TASK_LAPLACIAN, TASK_FILE } TaskKind;
static const char *const task_kinds[] = {"cd", "maxwell", "heisenberg", "laplacian", "file", "TaskKind", "TASK_", NULL};

enum { MOST_SITES = 30 };

static PetscErrorCode FillRough(Vec b)
{
  PetscInt     first, last;
  PetscScalar *values;

  PetscFunctionBeginUser;
  PetscCall(VecGetOwnershipRange(b, &first, &last));
  PetscCall(VecGetArray(b, &values));
  for (PetscInt j = first + 1; j <= last; j++) values[j - 1 - first] = PetscSinReal((PetscReal)j * (PetscReal)j);
  PetscCall(VecRestoreArray(b, &values));
  PetscCall(VecNormalize(b, NULL));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The sum of S_i . S_{i+1} over an open chain of spins 1/2. Bit i of a row's number is spin i. */
static PetscErrorCode HeisenbergCreate(PetscInt sites, Problem *problem)
{
  PetscInt first, last;

  PetscFunctionBeginUser;
  PetscCheck(sites >= 2 && sites <= MOST_SITES, PETSC_COMM_WORLD, PETSC_ERR_ARG_OUTOFRANGE,
             "-sites must be from 2 to %d", MOST_SITES);
  const PetscInt n = (PetscInt)1 << sites;
  PetscCall(MatCreateAIJ(PETSC_COMM_WORLD, PETSC_DECIDE, PETSC_DECIDE, n, n, sites, NULL, sites, NULL, &problem->A));
  PetscCall(MatGetOwnershipRange(problem->A, &first, &last));
  for (PetscInt row = first; row < last; row++) {
    PetscInt    count = 1, columns[MOST_SITES] = {row};
    PetscScalar values[MOST_SITES] = {0};

    for (PetscInt site = 0; site + 1 < sites; site++) {
      const PetscBool opposite = ((row >> site) ^ (row >> (site + 1))) & 1 ? PETSC_TRUE : PETSC_FALSE;

      values[0] += opposite ? -0.25 : 0.25;
      if (!opposite) continue;
      columns[count]  = row ^ ((PetscInt)3 << site);
      values[count++] = 0.5;
    }
    PetscCall(MatSetValues(problem->A, 1, &row, count, columns, values, INSERT_VALUES));
  }
  PetscCall(MatAssemblyBegin(problem->A, MAT_FINAL_ASSEMBLY));
  PetscCall(MatAssemblyEnd(problem->A, MAT_FINAL_ASSEMBLY));
  PetscCall(MatCreateVecs(problem->A, &problem->b, NULL));
  PetscCall(FillRough(problem->b));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Without -vector, b is all ones, as in expmv. */
static PetscErrorCode FileCreate(Problem *problem)
{
  char      path[PETSC_MAX_PATH_LEN] = "";
  PetscBool has_vector;

  PetscFunctionBeginUser;
  PetscCall(PetscOptionsGetString(NULL, NULL, "-matrix", path, sizeof path, NULL));
  PetscCall(ReadMatrix(PETSC_COMM_WORLD, path, &problem->A));
  PetscCall(MatCreateVecs(problem->A, &problem->b, NULL));
  PetscCall(PetscOptionsGetString(NULL, NULL, "-vector", path, sizeof path, &has_vector));
  PetscCall(has_vector ? ReadVector(path, problem->b) : VecSet(problem->b, 1));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ProblemCreateFromOptions(Task *task, Problem *problem)
{
  TaskKind  kind = TASK_CD;
  PetscInt  m = 40, sites = 18;
  PetscReal peclet = 10;

  PetscFunctionBeginUser;
  PetscCall(PetscOptionsGetEnum(NULL, NULL, "-problem", task_kinds, (PetscEnum *)&kind, NULL));
  PetscCall(PetscOptionsGetInt(NULL, NULL, "-m", &m, NULL));
  PetscCall(PetscOptionsGetReal(NULL, NULL, "-pe", &peclet, NULL));
  PetscCall(PetscOptionsGetInt(NULL, NULL, "-sites", &sites, NULL));
  if (kind == TASK_CD) PetscCall(ConvectionDiffusionCreate(PETSC_COMM_WORLD, m, peclet, problem));
  else if (kind == TASK_MAXWELL) PetscCall(MaxwellCreate(PETSC_COMM_WORLD, m, problem));
  else if (kind == TASK_HEISENBERG) PetscCall(HeisenbergCreate(sites, problem));
  else if (kind == TASK_LAPLACIAN) {
    task->laplacian_side = m;
    PetscCall(LaplacianCreate(m, &problem->A));
    PetscCall(MatCreateVecs(problem->A, &problem->b, NULL));
    PetscCall(FillRough(problem->b));
  } else PetscCall(FileCreate(problem));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* PetscRandom's default seed makes the order the same in every run. */
static PetscErrorCode CreateShuffle(PetscInt n, IS *shuffle)
{
  PetscRandom random;
  PetscInt   *order;
  PetscReal   draw;

  PetscFunctionBeginUser;
  PetscCall(PetscRandomCreate(PETSC_COMM_SELF, &random));
  PetscCall(PetscRandomSetType(random, PETSCRANDER48));
  PetscCall(PetscCalloc1(n, &order));
  for (PetscInt i = 0; i < n; i++) {
    PetscCall(PetscRandomGetValueReal(random, &draw));
    const PetscInt j = PetscMin(i, (PetscInt)(draw * (PetscReal)(i + 1)));
    order[i]         = order[j];
    order[j]         = i;
  }
  PetscCall(PetscRandomDestroy(&random));
  PetscCall(ISCreateGeneral(PETSC_COMM_WORLD, n, order, PETSC_OWN_POINTER, shuffle));
  PetscCall(ISSetPermutation(*shuffle));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Renumber(Problem *problem)
{
  PetscMPIInt ranks;
  PetscInt    n;
  IS          shuffle;
  Mat         renumbered;

  PetscFunctionBeginUser;
  PetscCallMPI(MPI_Comm_size(PETSC_COMM_WORLD, &ranks));
  PetscCheck(ranks == 1, PETSC_COMM_WORLD, PETSC_ERR_SUP, "-renumber runs on one rank only");
  PetscCall(VecGetSize(problem->b, &n));
  PetscCall(CreateShuffle(n, &shuffle));
  PetscCall(MatPermute(problem->A, shuffle, shuffle, &renumbered));
  PetscCall(VecPermute(problem->b, shuffle, PETSC_FALSE));
  PetscCall(ISDestroy(&shuffle));
  PetscCall(MatDestroy(&problem->A));
  problem->A = renumbered;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode MultiplyByHidden(Mat shell, Vec x, Vec y)
{
  Mat hidden;

  PetscFunctionBeginUser;
  PetscCall(MatShellGetContext(shell, (void *)&hidden));
  PetscCall(MatMult(hidden, x, y));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ShellCreate(Mat like, PetscErrorCode (*multiply)(Mat, Vec, Vec), void *context, Mat *shell)
{
  PetscInt local, global;

  PetscFunctionBeginUser;
  PetscCall(MatGetLocalSize(like, &local, NULL));
  PetscCall(MatGetSize(like, &global, NULL));
  PetscCall(MatCreateShell(PETSC_COMM_WORLD, local, local, global, global, context, shell));
  PetscCall(MatShellSetOperation(*shell, MATOP_MULT, (MatOperationPointer)multiply));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ScaleFromOptions(PetscScalar *scale)
{
  PetscBool imaginary = PETSC_FALSE;
  PetscReal t         = 1;

  PetscFunctionBeginUser;
  PetscCall(PetscOptionsGetReal(NULL, NULL, "-t", &t, NULL));
  PetscCall(PetscOptionsGetBool(NULL, NULL, "-imaginary", &imaginary, NULL));
#if defined(PETSC_USE_COMPLEX)
  *scale = imaginary ? -PETSC_i * t : t;
#else
  PetscCheck(!imaginary, PETSC_COMM_WORLD, PETSC_ERR_SUP, "-imaginary needs a complex PETSc");
  *scale = t;
#endif
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode TaskCreateFromOptions(Task *task)
{
  Problem   problem  = {0};
  PetscBool renumber = PETSC_FALSE, shell = PETSC_FALSE;
  PetscReal shift = 0;

  PetscFunctionBeginUser;
  *task = (Task){.solves = 1};
  PetscCall(ScaleFromOptions(&task->t));
  PetscCall(PetscOptionsGetInt(NULL, NULL, "-solves", &task->solves, NULL));
  PetscCall(PetscOptionsGetBool(NULL, NULL, "-renumber", &renumber, NULL));
  PetscCall(PetscOptionsGetBool(NULL, NULL, "-shell", &shell, NULL));
  PetscCall(PetscOptionsGetEnum(NULL, NULL, "-function", function_names, (PetscEnum *)&task->function, NULL));
  PetscCall(PetscOptionsGetReal(NULL, NULL, "-shift", &shift, NULL));
  PetscCall(ProblemCreateFromOptions(task, &problem));
  if (shift != 0) PetscCall(MatShift(problem.A, shift));
  if (renumber) task->laplacian_side = 0;
  if (renumber) PetscCall(Renumber(&problem));
  PetscCall(DMDestroy(&problem.grid));
  task->A = task->assembled = problem.A;
  task->b                   = problem.b;
  if (shell) PetscCall(ShellCreate(problem.A, MultiplyByHidden, problem.A, &task->A));
  else PetscCall(PetscObjectReference((PetscObject)task->A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode TaskDestroy(Task *task)
{
  PetscFunctionBeginUser;
  PetscCall(MatDestroy(&task->A));
  PetscCall(MatDestroy(&task->assembled));
  PetscCall(VecDestroy(&task->b));
  PetscFunctionReturn(PETSC_SUCCESS);
}
