/* What SLEPc's callers may hand to an MFN in a single solve. */
#include "support/check.h"

enum { GRID = 10, ROWS = GRID * GRID };

static PetscErrorCode CreateProblem(PetscReal speed, TestProblem *problem)
{
  Mat A;

  PetscFunctionBeginUser;
  PetscCall(SampleConvectionDiffusion(GRID, speed, &A));
  PetscCall(TestProblemCreate(A, 6, 0.5, problem));
  problem->ncv = 12;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Scales(void)
{
  const PetscReal sizes[][2] = {{1, -2.5},  {1e-150, 1},     {1e150, 1},     {1, 1e-250},
                                {1, 1e250}, {1e-140, 1e200}, {1e140, 1e-200}};
  TestProblem     problem;

  PetscFunctionBeginUser;
  PetscCall(CreateProblem(0.5, &problem));
  for (size_t i = 0; i < PETSC_STATIC_ARRAY_LENGTH(sizes); i++) {
    PetscCall(SampleRough(problem.b[0], 0, 0.5));
    PetscCall(VecScale(problem.b[0], sizes[i][0]));
    problem.beta     = sizes[i][1];
    problem.in_place = (PetscBool)(i % 2);
    PetscCall(PetscSNPrintf(problem.label, sizeof(problem.label), "b %g, beta %g", sizes[i][0], sizes[i][1]));
    PetscCall(CheckSolvers(SOLVERS_BRIEF, &problem));
  }
  PetscCall(TestProblemDestroy(&problem));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* From a step that changes nothing to one after which nothing is left. */
static PetscErrorCode Times(void)
{
  const PetscReal times[] = {1e-300, 1e-20, 1e-9, 1e-4, -1e-4, 400, 1e4};
  TestProblem     problem;

  PetscFunctionBeginUser;
  PetscCall(CreateProblem(0.1, &problem));
  for (size_t i = 0; i < PETSC_STATIC_ARRAY_LENGTH(times); i++) {
    problem.t = times[i];
    PetscCall(PetscSNPrintf(problem.label, sizeof(problem.label), "t %g", times[i]));
    PetscCall(CheckSolvers(SOLVERS_BRIEF, &problem));
  }
  PetscCall(TestProblemDestroy(&problem));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* After one step the residual does not vanish at s = 0, so restarts in time cannot begin. Other methods can. */
static PetscErrorCode CheckLengthOne(TestProblem *problem)
{
  const char *const in_time[] = {"-mfn_type rt -mfn_art_basis arnoldi", "-mfn_type art -mfn_art_basis incomplete",
                                 NULL};
  const char *const others[]  = {"-mfn_type art -mfn_art_basis chebyshev",
                                 "-mfn_type rt -mfn_art_basis chebyshev",
                                 "-mfn_type res",
                                 "-mfn_type nh",
                                 "-mfn_type art -mfn_sai",
                                 NULL};

  PetscFunctionBeginUser;
  problem->ncv = 1;
  problem->tol = 1e-2;
  PetscCall(CheckSolvers(others, problem));
  problem->refusal = "raise -mfn_ncv";
  PetscCall(CheckSolvers(in_time, problem));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* eps ||tA|| is 1e-14 here. */
static PetscErrorCode Settings(void)
{
  const struct {
    PetscInt    ncv;
    PetscReal   tol;
    const char *refusal;
  } settings[] = {{2, 1e-2, REFUSAL_NONE},    {3, 1e-3, REFUSAL_NONE},       {ROWS, 1e-8, REFUSAL_NONE},
                  {1000, 1e-8, REFUSAL_NONE}, {20, 0.5, REFUSAL_NONE},       {20, 10, REFUSAL_NONE},
                  {30, 1e-12, REFUSAL_NONE},  {30, 5e-16, REFUSAL_ROUNDING}, {30, 1e-30, REFUSAL_ROUNDING}};
  TestProblem problem;

  PetscFunctionBeginUser;
  PetscCall(CreateProblem(0.1, &problem));
  PetscCall(CheckLengthOne(&problem));
  for (size_t i = 0; i < PETSC_STATIC_ARRAY_LENGTH(settings); i++) {
    problem.ncv     = settings[i].ncv;
    problem.tol     = settings[i].tol;
    problem.refusal = settings[i].refusal;
    PetscCall(PetscSNPrintf(problem.label, sizeof(problem.label), "ncv %d, tol %g", (int)problem.ncv, problem.tol));
    PetscCall(CheckSolvers(SOLVERS_BRIEF, &problem));
  }
  PetscCall(TestProblemDestroy(&problem));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode EmptyMatrix(void)
{
  TestProblem problem;
  Mat         A;

  PetscFunctionBeginUser;
  PetscCall(SampleTridiagonal(20, 0, 0, 0, &A));
  PetscCall(TestProblemCreate(A, 3, 0, &problem));
  PetscCall(CheckSolvers(SOLVERS_BRIEF, &problem));
  PetscCall(TestProblemDestroy(&problem));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode MatrixTypes(void)
{
  const MatType types[] = {MATDENSE, MATBAIJ, MATSBAIJ, MATSELL, MATAIJPERM, MATSHELL};
  TestProblem   problem;

  PetscFunctionBeginUser;
  for (size_t i = 0; i < PETSC_STATIC_ARRAY_LENGTH(types); i++) {
    const int symmetric = !strcmp(types[i], MATSBAIJ);

    PetscCall(CreateProblem(symmetric ? 0 : 0.5, &problem));
    PetscCall(PetscStrncpy(problem.label, types[i], sizeof(problem.label)));
    if (symmetric) PetscCall(MatSetOption(problem.A, MAT_SYMMETRIC, PETSC_TRUE));
    PetscCall(MatConvert(problem.A, types[i], MAT_INITIAL_MATRIX, &problem.form));
    PetscCall(CheckSolvers(SOLVERS_BRIEF, &problem));
    /* PETSc 3.18's transposed product with a SELL matrix is wrong in an incomplete last slice. */
    problem.transposed = (PetscBool)(strcmp(types[i], MATSELL) != 0);
    PetscCall(CheckSolvers(SOLVERS_BRIEF, &problem));
    PetscCall(TestProblemDestroy(&problem));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The system of two copies of the problem. Its vectors have no array of their own. */
static PetscErrorCode CheckNested(TestProblem *problem)
{
  TestProblem nested = *problem;
  Vec         b[2]   = {problem->b[0], problem->b[0]}, x[2];
  MFN         mfn;

  PetscFunctionBeginUser;
  PetscCall(
      MatCreateNest(PETSC_COMM_WORLD, 2, NULL, 2, NULL, (Mat[]){problem->A, NULL, NULL, problem->A}, &nested.form));
  PetscCall(MatNestSetVecType(nested.form, VECNEST));
  for (int i = 0; i < 2; i++) PetscCall(VecDuplicate(problem->exact, &x[i]));
  PetscCall(VecCreateNest(PETSC_COMM_WORLD, 2, NULL, b, &nested.b[0]));
  PetscCall(VecCreateNest(PETSC_COMM_WORLD, 2, NULL, x, &nested.exact));
  PetscCall(CheckCreateSolver(&nested, &mfn));
  PetscCall(MFNSolve(mfn, nested.b[0], nested.exact));
  for (int i = 0; i < 2; i++) {
    PetscCall(CheckResult(problem, mfn, x[i], problem->exact));
    PetscCall(VecDestroy(&x[i]));
  }
  PetscCall(MFNDestroy(&mfn));
  PetscCall(VecDestroy(&nested.b[0]));
  PetscCall(VecDestroy(&nested.exact));
  PetscCall(MatDestroy(&nested.form));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Nested(void)
{
  TestProblem problem;

  PetscFunctionBeginUser;
  PetscCall(CreateProblem(0.5, &problem));
  PetscCall(TestProblemComputeReference(&problem));
  PetscCall(CheckForEach(SOLVERS_POLYNOMIAL, CheckNested, &problem));
  PetscCall(TestProblemDestroy(&problem));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckWithOwnBV(TestProblem *problem)
{
  const BVType types[] = {BVVECS, BVCONTIGUOUS, BVSVEC, BVMAT};
  BV           basis;
  MFN          mfn;

  PetscFunctionBeginUser;
  for (size_t i = 0; i < PETSC_STATIC_ARRAY_LENGTH(types); i++) {
    PetscCall(CheckCreateSolver(problem, &mfn));
    PetscCall(BVCreate(PETSC_COMM_WORLD, &basis));
    PetscCall(BVSetType(basis, types[i]));
    if (i) PetscCall(BVSetSizesFromVec(basis, problem->exact, 7 * (PetscInt)i));
    PetscCall(MFNSetBV(mfn, basis));
    PetscCall(BVDestroy(&basis));
    PetscCall(CheckSolve(problem, mfn));
    PetscCall(MFNDestroy(&mfn));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SuppliedBV(void)
{
  TestProblem problem;

  PetscFunctionBeginUser;
  PetscCall(CreateProblem(0.5, &problem));
  PetscCall(TestProblemComputeReference(&problem));
  PetscCall(CheckForEach(SOLVERS_BRIEF, CheckWithOwnBV, &problem));
  PetscCall(TestProblemDestroy(&problem));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckDiffusionOn(Mat A, PetscReal t)
{
  TestProblem problem;

  PetscFunctionBeginUser;
  PetscCall(SampleAddTridiagonal(A, 0, ROWS, 1.1, -2, 0.9));
  PetscCall(SampleAssemble(A));
  PetscCall(TestProblemCreate(A, t, 0, &problem));
  PetscCall(CheckSolvers(SOLVERS_BRIEF, &problem));
  PetscCall(TestProblemDestroy(&problem));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The groups solve different problems at once, so a call on the world's communicator would hang. */
static PetscErrorCode Subcommunicators(void)
{
  PetscMPIInt rank;
  MPI_Comm    group;
  Mat         A;

  PetscFunctionBeginUser;
  PetscCallMPI(MPI_Comm_rank(PETSC_COMM_WORLD, &rank));
  PetscCallMPI(MPI_Comm_split(PETSC_COMM_WORLD, rank > 0, -rank, &group));
  PetscCall(SampleCreate(group, ROWS, 3, &A));
  PetscCall(CheckDiffusionOn(A, rank ? 40 : 2));
  PetscCallMPI(MPI_Comm_free(&group));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The last rank has nearly all the rows: the one before it has one, and any others have none. */
static PetscErrorCode UnevenLayout(void)
{
  PetscMPIInt rank, size;
  PetscInt    rows;
  Mat         A;

  PetscFunctionBeginUser;
  PetscCallMPI(MPI_Comm_rank(PETSC_COMM_WORLD, &rank));
  PetscCallMPI(MPI_Comm_size(PETSC_COMM_WORLD, &size));
  rows = rank == size - 1 ? ROWS - (size > 1) : rank == size - 2;
  PetscCall(MatCreateAIJ(PETSC_COMM_WORLD, rows, rows, ROWS, ROWS, 3, NULL, 2, NULL, &A));
  PetscCall(CheckDiffusionOn(A, 40));
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv)
{
  const SuiteCase cases[] = {
      {"scales", Scales, "error below 1e-8 for huge and tiny b and beta", NULL},
      {"times", Times, "error below 1e-8 for t from 1e-300 to 1e4", NULL},
      {"settings", Settings, "any ncv and tolerance is met or declined", NULL},
      {"empty_matrix", EmptyMatrix, "x = b", NULL},
      {"matrix_types", MatrixTypes, "error below 1e-8, also transposed", NULL},
      {"nested", Nested, "error below 1e-8", NULL},
      {"supplied_bv", SuppliedBV, "error below 1e-8", NULL},
      {"subcommunicators", Subcommunicators, "error below 1e-8", NULL},
      {"uneven_layout", UnevenLayout, "error below 1e-8", NULL},
  };

  return SuiteMain(argc, argv, cases, PETSC_STATIC_ARRAY_LENGTH(cases));
}

/*TEST

   test:
      suffix: 1

   test:
      suffix: parallel
      nsize: 3
      args: -stride 2
      output_file: output/contract_1.out

TEST*/
