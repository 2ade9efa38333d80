/* Small inputs of the kinds that break matrix exponential codes, put to every type and basis. */
#include "support/check.h"

/*
  Where the norm grows, the error must also stay below 100 tol ||x||. Shift-and-invert has an outcome of its own: it
  must solve diffusion and whatever has a small ||tA||, and decline long transport, fast oscillation and fast growth.
*/
static PetscErrorCode CheckEverySolver(TestProblem *problem, const char *sai_refusal)
{
  const char *const refusal = problem->refusal;
  PetscReal         norm;

  PetscFunctionBeginUser;
  if (!refusal) {
    PetscCall(TestProblemComputeReference(problem));
    PetscCall(VecNorm(problem->exact, NORM_2, &norm));
    problem->growth = PetscMin(problem->growth, 100 * PetscMax(1, norm / problem->size));
  }
  PetscCall(CheckForEach(SOLVERS_POLYNOMIAL, CheckNewSolver, problem));
  problem->refusal = sai_refusal;
  PetscCall(CheckForEach(sai_refusal ? SOLVERS_SAI_BRIEF : SOLVERS_SAI, CheckNewSolver, problem));
  problem->refusal = refusal;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckAndDestroy(TestProblem *problem, const char *sai_refusal)
{
  PetscFunctionBeginUser;
  PetscCall(CheckEverySolver(problem, sai_refusal));
  PetscCall(TestProblemDestroy(problem));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CreateTridiagonalProblem(PetscInt n, PetscScalar lower, PetscScalar diagonal, PetscScalar upper,
                                               PetscScalar t, TestProblem *problem)
{
  Mat A;

  PetscFunctionBeginUser;
  PetscCall(SampleTridiagonal(n, lower, diagonal, upper, &A));
  PetscCall(TestProblemCreate(A, t, 0, problem));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode StiffRough(void)
{
  const PetscReal scale = 201 * 201;
  TestProblem     problem;

  PetscFunctionBeginUser;
  PetscCall(CreateTridiagonalProblem(200, scale, -2 * scale, scale, 0.01, &problem));
  PetscCall(VecShift(problem.b[0], 0.3));
  PetscCall(CheckEverySolver(&problem, REFUSAL_NONE));
  problem.in_place = PETSC_TRUE;
  PetscCall(CheckAndDestroy(&problem, REFUSAL_NONE));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Transport(void)
{
  TestProblem problem;

  PetscFunctionBeginUser;
  PetscCall(CreateTridiagonalProblem(2000, 1, -1, 0, 500, &problem));
  PetscCall(VecShift(problem.b[0], 1));
  PetscCall(CheckAndDestroy(&problem, REFUSAL_UNSUITED));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckTwoOperators(TestProblem problems[])
{
  MFN       mfn;
  PetscBool sai;

  PetscFunctionBeginUser;
  PetscCall(CheckCreateSolver(&problems[0], &mfn));
  PetscCall(MFNARTGetSAI(mfn, &sai));
  /* The first operator transports over 100 cells; the second has enough diffusion for shift-and-invert. */
  problems[0].refusal = sai ? REFUSAL_UNSUITED : REFUSAL_NONE;
  PetscCall(CheckSolve(&problems[0], mfn));
  PetscCall(MFNSetOperator(mfn, problems[1].A));
  PetscCall(CheckSolve(&problems[1], mfn));
  PetscCall(MFNDestroy(&mfn));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Transposed(void)
{
  TestProblem problems[2];

  PetscFunctionBeginUser;
  PetscCall(CreateTridiagonalProblem(500, 1, -1, 0, 100, &problems[0]));
  PetscCall(CreateTridiagonalProblem(500, 0.2, -1, 0.8, 100, &problems[1]));
  for (int i = 0; i < 2; i++) {
    problems[i].transposed = PETSC_TRUE;
    PetscCall(TestProblemComputeReference(&problems[i]));
  }
  PetscCall(CheckForEach(SOLVERS_POLYNOMIAL, CheckTwoOperators, problems));
  PetscCall(CheckForEach(SOLVERS_SAI_BRIEF, CheckTwoOperators, problems));
  for (int i = 0; i < 2; i++) PetscCall(TestProblemDestroy(&problems[i]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode NegativeTime(void)
{
  TestProblem problem;

  PetscFunctionBeginUser;
  PetscCall(CreateTridiagonalProblem(100, 1, -2, 1, -5, &problem));
  PetscCall(CheckAndDestroy(&problem, REFUSAL_UNSUITED));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Growth(void)
{
  TestProblem problem;

  PetscFunctionBeginUser;
  PetscCall(CreateTridiagonalProblem(100, 0, 1, -0.3, 10, &problem));
  PetscCall(VecSet(problem.b[0], 1));
  /* The default shift, t/10, makes I - shift A singular. */
  PetscCall(CheckAndDestroy(&problem, REFUSAL_LINEAR_SOLVE));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Breakdown(void)
{
  TestProblem problem;

  PetscFunctionBeginUser;
  PetscCall(CreateTridiagonalProblem(5, 0, 2, 0, 1, &problem));
  PetscCall(SampleShell(problem.A, &problem.form));
  PetscCall(CheckAndDestroy(&problem, REFUSAL_NONE));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Stationary(void)
{
  Mat         A;
  TestProblem problem;

  PetscFunctionBeginUser;
  PetscCall(SampleLaplacian(64, 1, &A));
  PetscCall(SampleAdd(A, 0, 63, 1));
  PetscCall(SampleAdd(A, 63, 0, 1));
  PetscCall(SampleAssemble(A));
  PetscCall(TestProblemCreate(A, 1000, 0, &problem));
  PetscCall(VecSet(problem.b[0], 1));
  PetscCall(CheckAndDestroy(&problem, REFUSAL_NONE));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Tiny(void)
{
  TestProblem problem;

  PetscFunctionBeginUser;
  PetscCall(CreateTridiagonalProblem(1, 0, -3, 0, 1, &problem));
  PetscCall(VecSet(problem.b[0], 2));
  PetscCall(CheckAndDestroy(&problem, REFUSAL_NONE));
  PetscCall(CreateTridiagonalProblem(2, 2, 0, 2, 0.3, &problem));
  PetscCall(SampleFill(problem.b[0], (PetscScalar[]){1, 0}));
  PetscCall(CheckAndDestroy(&problem, REFUSAL_NONE));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode WeakCoupling(void)
{
  TestProblem problem;

  PetscFunctionBeginUser;
  PetscCall(CreateTridiagonalProblem(2, 1e-8, 0, 1e-8, 1, &problem));
  PetscCall(SampleFill(problem.b[0], (PetscScalar[]){1, 0}));
  problem.tol = 1e-12;
  PetscCall(CheckAndDestroy(&problem, REFUSAL_NONE));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static const PetscReal UNITS[] = {1, 1e-12, 1e150, 1e-150, 1e250, 1e-250};
enum { UNIT_COUNT = PETSC_STATIC_ARRAY_LENGTH(UNITS) };

static PetscErrorCode CompareSteps(TestProblem problems[])
{
  PetscInt products[UNIT_COUNT];
  MFN      mfn;

  PetscFunctionBeginUser;
  for (int i = 0; i < UNIT_COUNT; i++) {
    PetscCall(CheckCreateSolver(&problems[i], &mfn));
    PetscCall(CheckSolve(&problems[i], mfn));
    PetscCall(MFNARTGetProducts(mfn, &products[i]));
    EXPECT(products[i] == products[0], "%d products in units of %g, not %d", (int)products[i], UNITS[i],
           (int)products[0]);
    PetscCall(MFNDestroy(&mfn));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Units(void)
{
  const char *const rt[] = {"-mfn_type rt", "-mfn_type rt -mfn_art_basis arnoldi -mfn_ncv 10",
                            "-mfn_type rt -mfn_art_basis incomplete", "-mfn_type rt -mfn_art_basis chebyshev", NULL};
  TestProblem       problems[UNIT_COUNT];

  PetscFunctionBeginUser;
  for (int i = 0; i < UNIT_COUNT; i++) {
    PetscCall(CreateTridiagonalProblem(50, UNITS[i], -2 * UNITS[i], UNITS[i], 20 / UNITS[i], &problems[i]));
    PetscCall(PetscSNPrintf(problems[i].label, sizeof(problems[i].label), "unit %g", UNITS[i]));
    PetscCall(CheckEverySolver(&problems[i], REFUSAL_NONE));
  }
  PetscCall(CheckForEach(rt, CompareSteps, problems));
  for (int i = 0; i < UNIT_COUNT; i++) PetscCall(TestProblemDestroy(&problems[i]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ShortRestart(void)
{
  TestProblem problem;

  PetscFunctionBeginUser;
  PetscCall(CreateTridiagonalProblem(100, 1, -2, 1, 5, &problem));
  problem.ncv = 4;
  problem.tol = 1e-5;
  PetscCall(CheckAndDestroy(&problem, REFUSAL_NONE));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Overflow(void)
{
  TestProblem problem;

  PetscFunctionBeginUser;
  PetscCall(CreateTridiagonalProblem(100, 1, 798, 1, 1, &problem));
  PetscCall(VecSet(problem.b[0], 1));
  problem.refusal  = REFUSAL_OVERFLOW;
  problem.in_place = PETSC_TRUE;
  PetscCall(CheckAndDestroy(&problem, REFUSAL_UNSUITED));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode NotANumber(void)
{
  const PetscReal poisons[] = {NAN, INFINITY};
  TestProblem     problem;

  PetscFunctionBeginUser;
  for (int i = 0; i < 2; i++) {
    PetscCall(CreateTridiagonalProblem(50, 1, -2, 1, 1, &problem));
    PetscCall(SampleAdd(problem.A, 45, 46, poisons[i]));
    PetscCall(SampleAssemble(problem.A));
    problem.refusal  = REFUSAL_NAN;
    problem.in_place = PETSC_TRUE;
    PetscCall(CheckAndDestroy(&problem, REFUSAL_NAN));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ExpectPromptRefusal(TestProblem *problem)
{
  PetscInt products, solves;
  MFN      mfn;

  PetscFunctionBeginUser;
  PetscCall(CheckCreateSolver(problem, &mfn));
  PetscCall(CheckSolve(problem, mfn));
  PetscCall(MFNARTGetProducts(mfn, &products));
  PetscCall(MFNARTGetSolves(mfn, &solves));
  EXPECT(products + solves <= 2000, "gave up only after %d steps", (int)(products + solves));
  PetscCall(MFNDestroy(&mfn));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode OutOfReach(void)
{
  Mat         A;
  TestProblem problem;

  PetscFunctionBeginUser;
  PetscCall(SampleCreate(PETSC_COMM_WORLD, 200, 2, &A));
  for (PetscInt i = 0; i < 100; i++) PetscCall(SampleAddRotation(A, 2 * i, 0, -1e7 * (PetscReal)(i + 1)));
  PetscCall(SampleAssemble(A));
  PetscCall(TestProblemCreate(A, 1, 0, &problem));
  problem.ncv     = 3;
  problem.tol     = 1e-14;
  problem.refusal = "loosen -mfn_tol";
  PetscCall(CheckForEach(SOLVERS_POLYNOMIAL, ExpectPromptRefusal, &problem));
  problem.refusal = "drop -mfn_sai";
  PetscCall(CheckForEach(SOLVERS_SAI_BRIEF, ExpectPromptRefusal, &problem));
  PetscCall(TestProblemDestroy(&problem));
  PetscFunctionReturn(PETSC_SUCCESS);
}

#if defined(PETSC_USE_COMPLEX)
static PetscErrorCode Schroedinger(void)
{
  TestProblem problem;

  PetscFunctionBeginUser;
  PetscCall(CreateTridiagonalProblem(300, 1, -2, 1, -5 * PETSC_i, &problem));
  for (PetscInt j = 0; j < 300; j++) PetscCall(SampleAdd(problem.A, j, j, (PetscReal)(j + 1) / 300));
  PetscCall(SampleAssemble(problem.A));
  PetscCall(CheckEverySolver(&problem, REFUSAL_NONE));
  PetscCall(MatScale(problem.A, -PETSC_i));
  problem.t = 5;
  PetscCall(CheckAndDestroy(&problem, REFUSAL_NONE));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ComplexScale(void)
{
  TestProblem problem;

  PetscFunctionBeginUser;
  PetscCall(CreateTridiagonalProblem(100, 1, -2, 1, 1 + 2 * PETSC_i, &problem));
  problem.beta = 0.6 - 0.8 * PETSC_i;
  PetscCall(CheckAndDestroy(&problem, REFUSAL_NONE));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ComplexTranspose(void)
{
  const PetscScalar scale = 1 + 3 * PETSC_i;
  TestProblem       problem;

  PetscFunctionBeginUser;
  PetscCall(CreateTridiagonalProblem(100, scale, -2 * scale, scale + 0.5 * PETSC_i, 2, &problem));
  problem.transposed = PETSC_TRUE;
  PetscCall(CheckAndDestroy(&problem, REFUSAL_NONE));
  PetscFunctionReturn(PETSC_SUCCESS);
}
#endif

int main(int argc, char **argv)
{
  const SuiteCase cases[] = {
    {"stiff_rough", StiffRough, "error below 1e-8, also in place", NULL},
    {"transport", Transport, "error below 1e-8", NULL},
    {"transposed", Transposed, "error below 1e-8 for two operators in turn", NULL},
    {"negative_time", NegativeTime, "error below 1e-8 times the growth", NULL},
    {"growth", Growth, "error below 1e-8 times the growth", NULL},
    {"breakdown", Breakdown, "error below 1e-8 times the growth", NULL},
    {"stationary", Stationary, "error below 1e-8", NULL},
    {"tiny", Tiny, "error below 1e-8", NULL},
    {"weak_coupling", WeakCoupling, "error below 1e-12", NULL},
    {"units", Units, "error below 1e-8, and rt takes the same steps", NULL},
    {"short_restart", ShortRestart, "error below 1e-5", NULL},
    {"overflow", Overflow, "declined, with b intact", NULL},
    {"nan", NotANumber, "declined, with b intact", NULL},
    {"out_of_reach", OutOfReach, "declined at once, with advice", NULL},
#if defined(PETSC_USE_COMPLEX)
    {"schroedinger", Schroedinger, "error below 1e-8", "complex"},
    {"complex_scale", ComplexScale, "error below 1e-8", "complex"},
    {"complex_transpose", ComplexTranspose, "error below 1e-8 times the growth", "complex"},
#endif
  };

  return SuiteMain(argc, argv, cases, PETSC_STATIC_ARRAY_LENGTH(cases));
}

/*TEST

   test:
      suffix: 1

   test:
      suffix: parallel
      nsize: 3
      args: -stride 9
      output_file: output/hard_cases_1.out

   test:
      suffix: complex
      requires: complex
      nsize: {{1 3}}
      args: -group complex

TEST*/
