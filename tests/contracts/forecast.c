/* The forecast of linear solves, against real factorisations. */
#include "contracts/graphs.h"
#include "linear/factorisation.h"
#include "linear/forecast.h"
#include "support/suite.h"

static const PetscBool MULTIGRID = (PetscBool)(PetscDefined(HAVE_HYPRE) && !PetscDefined(USE_COMPLEX));

/* The entries of PETSc's factors, and the count and the estimate of them. A is destroyed. */
static PetscErrorCode Fills(Mat A, MatOrderingType ordering, PetscReal *real, Fill *counted, Fill *estimated)
{
  const PetscInt *order;
  MatFactorInfo   settings;
  GraphShape      shape;
  MatInfo         info;
  Graph           graph;
  Mat             factor;
  IS              rows, columns;

  PetscFunctionBeginUser;
  PetscCall(MatShift(A, -1));
  PetscCall(MatSetOption(A, MAT_USE_INODES, PETSC_FALSE));
  PetscCall(MatGetOrdering(A, ordering, &rows, &columns));
  PetscCall(MatGetFactor(A, MATSOLVERPETSC, MAT_FACTOR_LU, &factor));
  PetscCall(MatFactorInfoInitialize(&settings));
  settings.fill = 5;
  PetscCall(MatLUFactorSymbolic(factor, A, rows, columns, &settings));
  PetscCall(MatGetInfo(factor, MAT_LOCAL, &info));
  *real = info.nz_used;
  PetscCall(GraphCreate(A, &graph));
  PetscCall(ISGetIndices(rows, &order));
  PetscCall(FillCount(&graph, order, counted));
  PetscCall(ISRestoreIndices(rows, &order));
  PetscCall(FillEstimate(&graph, estimated, &shape));
  PetscCall(GraphDestroy(&graph));
  PetscCall(ISDestroy(&rows));
  PetscCall(ISDestroy(&columns));
  PetscCall(MatDestroy(&factor));
  PetscCall(MatDestroy(&A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Count(void)
{
  const MatOrderingType orderings[] = {MATORDERINGNATURAL, MATORDERINGND, MATORDERINGRCM, MATORDERINGQMD};

  PetscFunctionBeginUser;
  for (PetscInt seed = 0; seed < 100; seed++) {
    PetscReal real;
    Fill      counted, estimated;
    Mat       A;

    PetscCall(CreateRandomGraph(PETSC_COMM_SELF, seed, 1 + Scramble(seed, 0, 80), 1 + seed % 3, &A));
    PetscCall(Fills(A, orderings[seed % 4], &real, &counted, &estimated));
    EXPECT(counted.entries == real, "seed %d: %g entries counted of %g", (int)seed, counted.entries, real);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Estimate(void)
{
  const PetscInt sides[] = {3000, 70, 14};

  PetscFunctionBeginUser;
  for (PetscInt dimensions = 1; dimensions <= 3; dimensions++) {
    PetscReal real;
    Fill      counted, estimated;
    Mat       A;

    PetscCall(CreateGrid(PETSC_COMM_SELF, dimensions, sides[dimensions - 1], 0, &A));
    PetscCall(Fills(A, dimensions > 1 ? MATORDERINGND : MATORDERINGNATURAL, &real, &counted, &estimated));
    EXPECT(estimated.entries > real / 1.5 && estimated.entries < 1.5 * real, "%g entries estimated of %g",
           estimated.entries, real);
    EXPECT(estimated.flops > counted.flops / 2 && estimated.flops < 2 * counted.flops, "%g flops estimated of %g",
           estimated.flops, counted.flops);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A is destroyed. */
static PetscErrorCode ExpectMethod(Mat A, Mat M, PetscReal scale, LinearMethod method, const char *what,
                                   Forecast *forecast)
{
  PetscReal own, range[2];

  PetscFunctionBeginUser;
  PetscCall(ForecastOwnSeconds(A, M, &own));
  PetscCall(ForecastLinearSolves(A, M, scale, forecast));
  EXPECT(forecast->method == method, "%s: %s", what, forecast->reason);
  EXPECT(!method || own < PetscMax(1e-3, forecast->setup_seconds / 5), "%s: the forecast is dear", what);
  range[0] = forecast->setup_seconds;
  range[1] = -range[0];
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, range, 2, MPIU_REAL, MPIU_MAX, PETSC_COMM_WORLD));
  EXPECT(range[0] == -range[1], "%s: the ranks disagree", what);
  PetscCall(MatDestroy(&A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Methods(void)
{
  const MatType types[] = {MATAIJ, MATBAIJ, MATSELL, MATDENSE};
  Forecast      forecast;
  Mat           A, M, shell;

  PetscFunctionBeginUser;
  for (size_t i = 0; i < PETSC_STATIC_ARRAY_LENGTH(types); i++) {
    PetscCall(CreateGrid(PETSC_COMM_WORLD, 2, 12, 0, &A));
    PetscCall(SampleTridiagonal(144, 1, 4, 1, &M));
    PetscCall(MatConvert(A, types[i], MAT_INPLACE_MATRIX, &A));
    PetscCall(ExpectMethod(A, i % 2 ? NULL : M, 100, LINEAR_METHOD_LU, types[i], &forecast));
    PetscCall(MatDestroy(&M));
  }
  PetscCall(CreateRandomGraph(PETSC_COMM_WORLD, 1, 5000, 1, &A));
  PetscCall(SampleShell(A, &shell));
  PetscCall(ExpectMethod(shell, NULL, 100, LINEAR_METHOD_NONE, "a shell", &forecast));
  PetscCall(ExpectMethod(A, NULL, 100, LINEAR_METHOD_LU, "a tree", &forecast));
  EXPECT(forecast.bytes < 5e6, "a tree does not fill in, but %g bytes are forecast", forecast.bytes);
  PetscCall(CreateGrid(PETSC_COMM_WORLD, 3, 36, 0.1, &A));
  PetscCall(ExpectMethod(A, NULL, 100, MULTIGRID ? LINEAR_METHOD_AMG : LINEAR_METHOD_LU, "diffusion", &forecast));
  PetscCall(CreateGrid(PETSC_COMM_WORLD, 3, 36, 5, &A));
  PetscCall(ExpectMethod(A, NULL, 100, LINEAR_METHOD_LU, "convection", &forecast));
  PetscCall(CreateGrid(PETSC_COMM_WORLD, 3, 36, 0, &A));
  PetscCall(ExpectMethod(A, NULL, -0.5, LINEAR_METHOD_LU, "an indefinite matrix", &forecast));
  PetscCall(CreateGrid(PETSC_COMM_WORLD, 14, 2, 0, &A));
  PetscCall(ForecastLinearSolves(A, NULL, 100, &forecast));
  EXPECT(forecast.method != LINEAR_METHOD_AMG && forecast.bytes > 2e8, "a hypercube: %g bytes, %s", forecast.bytes,
         forecast.reason);
  PetscCall(MatDestroy(&A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv)
{
  const SuiteCase cases[] = {
      {"count", Count, "the entries of PETSc's factors exactly", NULL},
      {"estimate", Estimate, "within a half of the entries on grids", NULL},
      {"methods", Methods, "multigrid for large elliptic meshes only", NULL},
  };

  return SuiteMain(argc, argv, cases, PETSC_STATIC_ARRAY_LENGTH(cases));
}

/*TEST

   test:
      suffix: 1
      nsize: {{1 3}}

TEST*/
