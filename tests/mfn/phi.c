/* Phi functions, through FNPHI and through MFNARTSolvePhi(). */
#include "support/check.h"

enum { ROWS = 60 };

static PetscErrorCode CreateProblem(PetscReal t, PetscInt p, TestProblem *problem)
{
  Mat A;

  PetscFunctionBeginUser;
  PetscCall(SampleTridiagonal(ROWS, 1.05, -2, 0.95, &A));
  PetscCall(TestProblemCreate(A, t, 0.5, problem));
  PetscCall(TestProblemAddSources(problem, p));
  problem->ncv = 15;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The problem has the one source b[p], so that its answer is beta t^p phi_p(tA) b[p]. */
static PetscErrorCode CheckThroughFN(TestProblem *problem)
{
  MFN mfn;
  FN  fn;
  Vec x;

  PetscFunctionBeginUser;
  PetscCall(CheckCreateSolver(problem, &mfn));
  PetscCall(MFNGetFN(mfn, &fn));
  PetscCall(FNSetType(fn, FNPHI));
  PetscCall(FNPhiSetIndex(fn, problem->p));
  PetscCall(FNSetScale(fn, problem->t, problem->beta * PetscPowScalarInt(problem->t, problem->p)));
  PetscCall(VecDuplicate(problem->exact, &x));
  PetscCall(VecCopy(problem->b[problem->p], x));
  if (problem->transposed) PetscCall(MFNSolveTranspose(mfn, x, x));
  else PetscCall(MFNSolve(mfn, problem->b[problem->p], x));
  PetscCall(CheckResult(problem, mfn, x, problem->exact));
  PetscCall(VecDestroy(&x));
  PetscCall(MFNDestroy(&mfn));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SinglePhi(void)
{
  const PetscInt  indices[] = {0, 1, 1, 2, 3, 6, 10};
  const PetscReal times[]   = {20, 20, -0.5, 1e-5, 100, 20, 20};
  TestProblem     problem;

  PetscFunctionBeginUser;
  for (size_t i = 0; i < PETSC_STATIC_ARRAY_LENGTH(indices); i++) {
    PetscCall(CreateProblem(times[i], indices[i], &problem));
    for (PetscInt j = 0; j < problem.p; j++) PetscCall(VecDestroy(&problem.b[j]));
    PetscCall(PetscSNPrintf(problem.label, sizeof(problem.label), "phi_%d, t %g", (int)problem.p, times[i]));
    problem.beta       = -1.5;
    problem.transposed = (PetscBool)(i % 2);
    PetscCall(TestProblemComputeReference(&problem));
    PetscCall(CheckForEach(SOLVERS_BRIEF, CheckThroughFN, &problem));
    PetscCall(TestProblemDestroy(&problem));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Sizes(void)
{
  /* NAN stands for a NULL vector. */
  const PetscReal sizes[][4] = {{1, 1, 1, 1},           {0, 1, 0, 0},        {NAN, NAN, NAN, 1},    {1, NAN, 0, NAN},
                                {1e-12, 1e12, 1, 1e-6}, {1e12, 1e-12, 1, 1}, {1e-100, 1, 1, 1e100}, {0, 0, 1e-140, NAN},
                                {0, NAN, 0, NAN},       {NAN, NAN, NAN, NAN}};
  TestProblem     problem;

  PetscFunctionBeginUser;
  for (size_t i = 0; i < PETSC_STATIC_ARRAY_LENGTH(sizes); i++) {
    PetscCall(CreateProblem(25, 3, &problem));
    for (PetscInt j = 0; j <= 3; j++) {
      if (PetscIsNanReal(sizes[i][j])) PetscCall(VecDestroy(&problem.b[j]));
      else PetscCall(VecScale(problem.b[j], sizes[i][j]));
    }
    PetscCall(PetscSNPrintf(problem.label, sizeof(problem.label), "sizes %d", (int)i));
    PetscCall(CheckSolvers(SOLVERS_BRIEF, &problem));
    PetscCall(TestProblemDestroy(&problem));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Times(void)
{
  const PetscReal times[] = {0, 1e-30, 1e-7, -0.7, 2000};
  TestProblem     problem;

  PetscFunctionBeginUser;
  for (size_t i = 0; i < PETSC_STATIC_ARRAY_LENGTH(times); i++) {
    PetscCall(CreateProblem(times[i], 2, &problem));
    PetscCall(PetscSNPrintf(problem.label, sizeof(problem.label), "t %g", times[i]));
    PetscCall(CheckSolvers(SOLVERS_BRIEF, &problem));
    PetscCall(TestProblemDestroy(&problem));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A periodic Laplacian with a source in its null space, and then the zero matrix. */
static PetscErrorCode Singular(void)
{
  TestProblem problem;

  PetscFunctionBeginUser;
  PetscCall(CreateProblem(50, 3, &problem));
  PetscCall(SampleAdd(problem.A, 0, ROWS - 1, 1.05));
  PetscCall(SampleAdd(problem.A, ROWS - 1, 0, 0.95));
  PetscCall(SampleAssemble(problem.A));
  PetscCall(VecSet(problem.b[1], 0.1));
  PetscCall(CheckSolvers(SOLVERS_BRIEF, &problem));
  PetscCall(MatZeroEntries(problem.A));
  PetscCall(CheckSolvers(SOLVERS_BRIEF, &problem));
  PetscCall(TestProblemDestroy(&problem));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* b[1] = -A b[0], so that nothing moves. */
static PetscErrorCode SteadyState(void)
{
  TestProblem problem;

  PetscFunctionBeginUser;
  PetscCall(CreateProblem(50, 1, &problem));
  PetscCall(MatMult(problem.A, problem.b[0], problem.b[1]));
  PetscCall(VecScale(problem.b[1], -1));
  PetscCall(CheckSolvers(SOLVERS_BRIEF, &problem));
  PetscCall(TestProblemDestroy(&problem));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckOverEachVector(TestProblem *problem)
{
  MFN mfn;
  Vec x;

  PetscFunctionBeginUser;
  PetscCall(CheckCreateSolver(problem, &mfn));
  PetscCall(VecDuplicate(problem->exact, &x));
  for (PetscInt j = 0; j <= 2; j++) {
    Vec b[3] = {problem->b[0], problem->b[1], problem->b[2]};

    PetscCall(VecCopy(b[j], x));
    b[j] = x;
    PetscCall(MFNARTSolvePhi(mfn, 2, b, problem->t, x));
    PetscCall(CheckResult(problem, mfn, x, problem->exact));
  }
  PetscCall(VecDestroy(&x));
  PetscCall(MFNDestroy(&mfn));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode InPlace(void)
{
  TestProblem problem;

  PetscFunctionBeginUser;
  PetscCall(CreateProblem(40, 2, &problem));
  PetscCall(TestProblemComputeReference(&problem));
  PetscCall(CheckForEach(SOLVERS_BRIEF, CheckOverEachVector, &problem));
  PetscCall(TestProblemDestroy(&problem));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CompareWithExponential(TestProblem *problem)
{
  PetscInt steps[2], solves;
  MFN      mfn;

  PetscFunctionBeginUser;
  for (int i = 0; i < 2; i++) {
    PetscCall(CheckCreateSolver(problem, &mfn));
    PetscCall(MFNARTSetCost(mfn, MFNART_COST_MODEL));
    PetscCall(MFNSetErrorIfNotConverged(mfn, PETSC_TRUE));
    PetscCall(MFNARTSolvePhi(mfn, i ? problem->p : 0, problem->b, problem->t, problem->exact));
    PetscCall(MFNARTGetProducts(mfn, &steps[i]));
    PetscCall(MFNARTGetSolves(mfn, &solves));
    if (solves) steps[i] = solves;
    PetscCall(MFNDestroy(&mfn));
  }
  PetscCall(SuiteNote("%d steps, and %d for the exponential", (int)steps[1], (int)steps[0]));
  EXPECT(2 * steps[1] <= 3 * steps[0], "%d steps, and %d for the exponential", (int)steps[1], (int)steps[0]);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Cost(void)
{
  TestProblem problem;
  Mat         A;

  PetscFunctionBeginUser;
  PetscCall(SampleLaplacian(1000, 1, &A));
  PetscCall(TestProblemCreate(A, 200, 0.5, &problem));
  PetscCall(TestProblemAddSources(&problem, 3));
  problem.ncv = 30;
  PetscCall(CheckForEach(SOLVERS_BRIEF, CompareWithExponential, &problem));
  PetscCall(TestProblemDestroy(&problem));
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv)
{
  const SuiteCase cases[] = {
      {"fnphi", SinglePhi, "error below 1e-8 for indices up to 10", NULL},
      {"sizes", Sizes, "error below 1e-8 for zero, missing, huge and tiny vectors", NULL},
      {"times", Times, "error below 1e-8 for zero, tiny, negative and long t", NULL},
      {"singular", Singular, "error below 1e-8", NULL},
      {"steady_state", SteadyState, "error below 1e-8", NULL},
      {"in_place", InPlace, "error below 1e-8", NULL},
      {"cost", Cost, "at most 1.5 times the steps of one exponential", NULL},
  };

  return SuiteMain(argc, argv, cases, PETSC_STATIC_ARRAY_LENGTH(cases));
}

/*TEST

   test:
      suffix: 1

   test:
      suffix: parallel
      nsize: 3
      args: -stride 3
      output_file: output/phi_1.out

TEST*/
