#include "problem.h"
#include "sys/compat.h"
#include "samples.h"
#include "taylor.h"

/* y' = K y + sum_j s^(j-1)/(j-1)! b[j], y(0) = b[0], whole on each rank. */
typedef struct {
  Mat      K;
  PetscInt n, p;
  Vec      b[PROBLEM_MOST_VECTORS];
} WholeSystem;

PetscErrorCode TestProblemCreate(Mat A, PetscScalar t, PetscReal offset, TestProblem *problem)
{
  PetscFunctionBeginUser;
  *problem = (TestProblem){.A = A, .t = t, .beta = 1, .tol = 1e-8, .size = 1, .growth = 1};
  PetscCall(MatCreateVecs(A, &problem->b[0], &problem->exact));
  PetscCall(SampleRough(problem->b[0], 0, offset));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode TestProblemDestroy(TestProblem *problem)
{
  PetscFunctionBeginUser;
  PetscCall(MatDestroy(&problem->form));
  PetscCall(MatDestroy(&problem->A));
  PetscCall(MatDestroy(&problem->M));
  for (PetscInt j = 0; j < PROBLEM_MOST_VECTORS; j++) PetscCall(VecDestroy(&problem->b[j]));
  PetscCall(VecDestroy(&problem->exact));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode TestProblemAddSources(TestProblem *problem, PetscInt p)
{
  PetscReal weight = 1;

  PetscFunctionBeginUser;
  problem->p      = p;
  problem->by_phi = PETSC_TRUE;
  for (PetscInt j = 1; j <= p; j++) {
    if (problem->t != 0) weight *= (PetscReal)j / PetscAbsScalar(problem->t);
    if (!problem->b[j]) PetscCall(VecDuplicate(problem->exact, &problem->b[j]));
    PetscCall(SampleRough(problem->b[j], 100 * j, 0.3));
    PetscCall(VecScale(problem->b[j], weight));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode GatherMatrix(Mat A, Mat *whole)
{
  Mat     *copies;
  IS       all;
  PetscInt n;

  PetscFunctionBeginUser;
  PetscCall(MatGetSize(A, &n, NULL));
  PetscCall(ISCreateStride(PETSC_COMM_SELF, n, 0, 1, &all));
  PetscCall(MatCreateSubMatrices(A, 1, &all, &all, MAT_INITIAL_MATRIX, &copies));
  PetscCall(MatDuplicate(copies[0], MAT_COPY_VALUES, whole));
  PetscCall(MatDestroySubMatrices(1, &copies));
  PetscCall(ISDestroy(&all));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Gathers v, or zeros if it is NULL. */
static PetscErrorCode GatherVector(Vec layout, Vec v, Vec *whole)
{
  VecScatter scatter;

  PetscFunctionBeginUser;
  PetscCall(VecScatterCreateToAll(layout, &scatter, whole));
  PetscCall(VecSet(*whole, 0));
  if (v) {
    PetscCall(VecScatterBegin(scatter, v, *whole, INSERT_VALUES, SCATTER_FORWARD));
    PetscCall(VecScatterEnd(scatter, v, *whole, INSERT_VALUES, SCATTER_FORWARD));
  }
  PetscCall(VecScatterDestroy(&scatter));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode DivideByMass(Mat mass, WholeSystem *system)
{
  Mat M, quotient;
  Vec source;

  PetscFunctionBeginUser;
  PetscCall(GatherMatrix(mass, &M));
  PetscCall(MatConvert(M, MATSEQDENSE, MAT_INPLACE_MATRIX, &M));
  PetscCall(MatConvert(system->K, MATSEQDENSE, MAT_INPLACE_MATRIX, &system->K));
  PetscCall(MatDuplicate(M, MAT_DO_NOT_COPY_VALUES, &quotient));
  PetscCall(MatLUFactor(M, NULL, NULL, NULL));
  PetscCall(MatMatSolve(M, system->K, quotient));
  PetscCall(MatDestroy(&system->K));
  PetscCall(MatConvert(quotient, MATSEQAIJ, MAT_INITIAL_MATRIX, &system->K));
  PetscCall(VecDuplicate(system->b[0], &source));
  for (PetscInt j = 1; j <= system->p; j++) {
    PetscCall(VecCopy(system->b[j], source));
    PetscCall(MatSolve(M, source, system->b[j]));
  }
  PetscCall(VecDestroy(&source));
  PetscCall(MatDestroy(&quotient));
  PetscCall(MatDestroy(&M));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The problem's system, in units that make the given time 1. */
static PetscErrorCode GatherSystem(const TestProblem *problem, PetscScalar time, WholeSystem *system)
{
  PetscFunctionBeginUser;
  system->p = problem->p;
  PetscCall(MatGetSize(problem->A, &system->n, NULL));
  PetscCall(GatherMatrix(problem->A, &system->K));
  for (PetscInt j = 0; j <= system->p; j++) PetscCall(GatherVector(problem->exact, problem->b[j], &system->b[j]));
  if (problem->M) PetscCall(DivideByMass(problem->M, system));
  if (problem->transposed) PetscCall(MatTranspose(system->K, MAT_INPLACE_MATRIX, &system->K));
  PetscCall(MatScale(system->K, time));
  for (PetscInt j = 1; j <= system->p; j++) PetscCall(VecScale(system->b[j], PetscPowScalarInt(time, j)));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode DestroySystem(WholeSystem *system)
{
  PetscFunctionBeginUser;
  PetscCall(MatDestroy(&system->K));
  for (PetscInt j = 0; j <= system->p; j++) PetscCall(VecDestroy(&system->b[j]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* ||v||, also where its square is out of range. */
static PetscErrorCode GetNormSafely(Vec v, PetscReal *norm)
{
  Vec       scaled;
  PetscReal largest;

  PetscFunctionBeginUser;
  PetscCall(VecNorm(v, NORM_INFINITY, &largest));
  largest = PetscMax(largest, 1e-300);
  PetscCall(VecDuplicate(v, &scaled));
  PetscCall(VecAXPBY(scaled, 1 / largest, 0, v));
  PetscCall(VecNorm(scaled, NORM_2, norm));
  *norm *= largest;
  PetscCall(VecDestroy(&scaled));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode GetSize(const WholeSystem *system, PetscReal *size)
{
  PetscReal norm, factorial = 1;

  PetscFunctionBeginUser;
  *size = 0;
  for (PetscInt j = 0; j <= system->p; j++) {
    PetscCall(GetNormSafely(system->b[j], &norm));
    *size += norm / factorial;
    factorial *= (PetscReal)(j + 1);
  }
  if (*size == 0) *size = 1;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Removes the sources: unknown n + j - 1 of the larger system is size s^(j-1)/(j-1)!. */
static PetscErrorCode Augment(const WholeSystem *system, Mat *K, Vec *start)
{
  const PetscInt     n = system->n, *columns;
  const PetscScalar *values;
  PetscInt           count;
  PetscReal          size;

  PetscFunctionBeginUser;
  PetscCall(GetSize(system, &size));
  PetscCall(SampleCreate(PETSC_COMM_SELF, n + system->p, n <= 100 ? n + system->p : 12, K));
  PetscCall(MatCreateVecs(*K, start, NULL));
  for (PetscInt i = 0; i < n; i++) {
    PetscCall(MatGetRow(system->K, i, &count, &columns, &values));
    PetscCall(MatSetValues(*K, 1, &i, count, columns, values, ADD_VALUES));
    PetscCall(MatRestoreRow(system->K, i, &count, &columns, &values));
  }
  for (PetscInt j = 0; j <= system->p; j++) {
    PetscCall(VecGetArrayRead(system->b[j], &values));
    for (PetscInt i = 0; i < n; i++) {
      if (j) PetscCall(SampleAdd(*K, i, n + j - 1, values[i] / size));
      else PetscCall(VecSetValue(*start, i, values[i], INSERT_VALUES));
    }
    PetscCall(VecRestoreArrayRead(system->b[j], &values));
    if (j > 1) PetscCall(SampleAdd(*K, n + j - 1, n + j - 2, 1));
  }
  if (system->p) PetscCall(VecSetValue(*start, n, size, INSERT_VALUES));
  PetscCall(VecAssemblyBegin(*start));
  PetscCall(VecAssemblyEnd(*start));
  PetscCall(SampleAssemble(*K));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SolveSystem(const WholeSystem *system, PetscScalar beta, Vec exact)
{
  Mat                K;
  Vec                y;
  const PetscScalar *values;

  PetscFunctionBeginUser;
  PetscCall(Augment(system, &K, &y));
  PetscCall(TaylorApply(K, y));
  PetscCall(VecGetArrayRead(y, &values));
  PetscCall(SampleFill(exact, values));
  PetscCall(VecRestoreArrayRead(y, &values));
  PetscCall(VecScale(exact, beta));
  PetscCall(VecDestroy(&y));
  PetscCall(MatDestroy(&K));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode TestProblemEvaluate(const TestProblem *problem, PetscScalar time, Vec exact)
{
  WholeSystem system = {0};

  PetscFunctionBeginUser;
  PetscCall(GatherSystem(problem, time, &system));
  PetscCall(SolveSystem(&system, problem->beta, exact));
  PetscCall(DestroySystem(&system));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode TestProblemComputeReference(TestProblem *problem)
{
  WholeSystem system = {0};

  PetscFunctionBeginUser;
  PetscCall(GatherSystem(problem, problem->t, &system));
  PetscCall(SolveSystem(&system, problem->beta, problem->exact));
  PetscCall(TaylorGrowth(system.K, &problem->growth));
  PetscCall(GetSize(&system, &problem->size));
  problem->size *= PetscAbsScalar(problem->beta);
  PetscCall(MatNorm(system.K, NORM_1, &problem->norm));
  problem->noise = PETSC_MACHINE_EPSILON * (20 + problem->norm);
  PetscCall(DestroySystem(&system));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode TestProblemGetError(const TestProblem *problem, Vec x, Vec exact, PetscReal *error)
{
  Vec difference;

  PetscFunctionBeginUser;
  PetscCall(VecDuplicate(exact, &difference));
  PetscCall(VecWAXPY(difference, -1, exact, x));
  PetscCall(GetNormSafely(difference, error));
  *error /= problem->size;
  PetscCall(VecDestroy(&difference));
  PetscFunctionReturn(PETSC_SUCCESS);
}
