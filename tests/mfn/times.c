/* The solution at a list of times. */
#include "support/output_times.h"

enum { MANY = 200 };

static PetscErrorCode CreateProblem(PetscScalar t, PetscInt p, TestProblem *problem)
{
  Mat A;

  PetscFunctionBeginUser;
  PetscCall(SampleTridiagonal(60, 1.05, -2, 0.95, &A));
  PetscCall(MatScale(A, PetscAbsScalar(t) / t));
  PetscCall(TestProblemCreate(A, t, 0.5, problem));
  PetscCall(TestProblemAddSources(problem, p));
  problem->ncv = 15;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* For the exponential, and then in place with sources on another ray. */
static PetscErrorCode CheckAt(PetscInt count, const PetscReal fractions[])
{
#if defined(PETSC_USE_COMPLEX)
  const PetscScalar ends[] = {60, -9 + 17 * PETSC_i};
#else
  const PetscScalar ends[] = {60, -20};
#endif
  OutputTimes timed;

  PetscFunctionBeginUser;
  for (PetscInt i = 0; i < 2; i++) {
    PetscCall(CreateProblem(ends[i], 2 * i, &timed.problem));
    timed.problem.in_place = (PetscBool)i;
    PetscCall(OutputTimesComputeReference(&timed, count, fractions));
    PetscCall(CheckForEach(SOLVERS_BRIEF, OutputTimesCheckNewSolver, &timed.problem));
    PetscCall(OutputTimesDestroy(&timed));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Uneven(void)
{
  return CheckAt(8, (PetscReal[]){1e-9, 1e-4, 0.003, 0.1, 0.11, 0.5, 1 - 1e-13, 1});
}

static PetscErrorCode Repeated(void)
{
  return CheckAt(7, (PetscReal[]){0, 0, 0.3, 0.3, 0.3, 1, 1});
}

static PetscErrorCode FarFromZero(void)
{
  return CheckAt(4, (PetscReal[]){0.97, 0.98, 0.99, 1});
}

static PetscErrorCode Dense(void)
{
  PetscReal fractions[41];

  for (int i = 0; i <= 40; i++) fractions[i] = i / 40.0;
  return CheckAt(41, fractions);
}

static PetscErrorCode OnlyZero(void)
{
  return CheckAt(2, (PetscReal[]){0, 0});
}

static PetscErrorCode CountOutput(PETSC_UNUSED MFN mfn, PETSC_UNUSED PetscInt index, PETSC_UNUSED PetscScalar time,
                                  PETSC_UNUSED Vec x, void *count)
{
  ++*(PetscInt *)count;
  return PETSC_SUCCESS;
}

typedef struct {
  TestProblem problem; /* first, so that an CheckFn can get at the rest */
  Vec        *vectors; /* for the outputs, or NULL for a callback */
  PetscReal   most;    /* products, as a multiple of the last time's */
} Budget;

static PetscErrorCode CompareWithLastAlone(TestProblem *problem)
{
  const Budget  *budget = (Budget *)problem;
  PetscScalar    times[MANY];
  PetscLogDouble before, peak[2];
  PetscInt       products[2], rows, outputs = 0;
  MFN            mfn;

  PetscFunctionBeginUser;
  for (int i = 0; i < MANY; i++) times[i] = problem->t * (i + 1) / MANY;
  for (int all = 0; all < 2; all++) {
    const PetscInt count = all ? MANY : 1;

    PetscCall(PetscMallocGetCurrentUsage(&before));
    PetscCall(PetscMallocPushMaximumUsage(0));
    PetscCall(CheckCreateSolver(problem, &mfn));
    PetscCall(MFNARTSetCost(mfn, MFNART_COST_MODEL));
    if (budget->vectors) PetscCall(MFNARTSolveTimes(mfn, 0, problem->b, count, times + MANY - count, budget->vectors));
    else PetscCall(MFNARTSolveTimesCallback(mfn, 0, problem->b, count, times + MANY - count, CountOutput, &outputs));
    PetscCall(MFNARTGetProducts(mfn, &products[all]));
    PetscCall(MFNDestroy(&mfn));
    PetscCall(PetscMallocPopMaximumUsage(0, &peak[all]));
  }
  PetscCall(VecGetLocalSize(problem->exact, &rows));
  PetscCall(SuiteNote("%d products, and %d for the last time alone", (int)products[1], (int)products[0]));
  EXPECT(budget->vectors || outputs == MANY + 1, "%d outputs", (int)outputs);
  EXPECT(products[1] <= budget->most * products[0], "%d products, and %d for the last time alone", (int)products[1],
         (int)products[0]);
  EXPECT(before > 0 && peak[1] - peak[0] < 0.5 * MANY * rows * sizeof(PetscScalar), "%g more bytes than for one time",
         peak[1] - peak[0]);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Cost(void)
{
  const char *const solvers[] = {"-mfn_type art", "-mfn_type rt", "-mfn_type rt -mfn_art_basis arnoldi",
                                 "-mfn_type art -mfn_art_basis incomplete", NULL};
  /* This wave needs 50 running sums. With a callback and a smaller ncv, Chebyshev cycles must be shorter. */
  const struct {
    int       wave, into_vectors, ncv;
    PetscReal most;
  } kinds[] = {{0, 0, 30, 1.2}, {0, 1, 30, 1.2}, {1, 1, 30, 1.2}, {1, 0, 60, 1.2}, {1, 0, 30, 1.4}};

  PetscFunctionBeginUser;
  for (size_t i = 0; i < PETSC_STATIC_ARRAY_LENGTH(kinds); i++) {
    const int wave   = kinds[i].wave;
    Budget    budget = {.most = kinds[i].most};
    Mat       A;

    PetscCall(SampleTridiagonal(6000, 1, wave ? 0 : -2, wave ? -1 : 1, &A));
    PetscCall(TestProblemCreate(A, wave ? 60 : 400, 0.5, &budget.problem));
    budget.problem.ncv = kinds[i].ncv;
    if (kinds[i].into_vectors) PetscCall(VecDuplicateVecs(budget.problem.exact, MANY, &budget.vectors));
    PetscCall(CheckForEach(solvers, CompareWithLastAlone, &budget.problem));
    if (budget.vectors) PetscCall(VecDestroyVecs(MANY, &budget.vectors));
    PetscCall(TestProblemDestroy(&budget.problem));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* From rest, the source of order p has made s^p/p! (g + s A g/(p + 1)) of the solution at a tiny time s. */
static PetscErrorCode FromRest(void)
{
  enum { COUNT = 4 };
  const PetscScalar times[COUNT] = {1e-30, 1e-11, 1e-6, 30};
  PetscReal         error, norm;
  Mat               A;
  MFN               mfn;
  Vec               g, expected, *x;

  PetscFunctionBeginUser;
  PetscCall(SampleConvectionDiffusion(40, 0.1, &A));
  PetscCall(MatCreateVecs(A, &g, &expected));
  PetscCall(SampleRough(g, 0, 1));
  PetscCall(VecDuplicateVecs(g, COUNT, &x));
  for (PetscInt p = 1; p <= 2; p++) {
    PetscCall(CheckCreateSolver(&(TestProblem){.A = A, .t = 1, .beta = 1, .tol = 1e-8}, &mfn));
    PetscCall(MFNARTSolveTimes(mfn, p, (Vec[]){NULL, p == 1 ? g : NULL, g}, COUNT, times, x));
    for (int i = 0; i < COUNT - 1; i++) {
      PetscCall(MatMult(A, g, expected));
      PetscCall(VecAYPX(expected, times[i] / (PetscReal)(p + 1), g));
      PetscCall(VecScale(expected, p == 1 ? times[i] : times[i] * times[i] / 2));
      PetscCall(VecNorm(expected, NORM_2, &norm));
      PetscCall(VecAXPY(expected, -1, x[i]));
      PetscCall(VecNorm(expected, NORM_2, &error));
      EXPECT(error <= 1e-8 * norm, "p = %d: output %d has the error %.1e", (int)p, i, error / norm);
    }
    PetscCall(MFNDestroy(&mfn));
  }
  PetscCall(VecDestroyVecs(COUNT, &x));
  PetscCall(VecDestroy(&g));
  PetscCall(VecDestroy(&expected));
  PetscCall(MatDestroy(&A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A Vec that is made from an array has never been written to, as far as PETSc knows. */
static PetscErrorCode FromArray(void)
{
  PetscScalar entries[3] = {1, 1, 1};
  PetscReal   norm;
  Mat         A;
  MFN         mfn;
  Vec         b, x;

  PetscFunctionBeginUser;
  PetscCall(MatCreateConstantDiagonal(PETSC_COMM_WORLD, 3, 3, PETSC_DETERMINE, PETSC_DETERMINE, -1, &A));
  PetscCall(VecCreateMPIWithArray(PETSC_COMM_WORLD, 1, 3, PETSC_DETERMINE, entries, &b));
  PetscCall(VecDuplicate(b, &x));
  PetscCall(VecNorm(b, NORM_1, &norm));
  PetscCall(CheckCreateSolver(&(TestProblem){.A = A, .t = 1, .beta = 1, .tol = 1e-8}, &mfn));
  PetscCall(MFNARTSolvePhi(mfn, 0, &b, 1, x));
  PetscCall(VecNorm(x, NORM_INFINITY, &norm));
  EXPECT(PetscAbsReal(norm - exp(-1)) < 1e-8, "the largest entry is %g", norm);
  PetscCall(MFNDestroy(&mfn));
  PetscCall(VecDestroy(&b));
  PetscCall(VecDestroy(&x));
  PetscCall(MatDestroy(&A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode BadLists(void)
{
  PetscInt    outputs = 0;
  TestProblem problem;
  MFN         mfn;

  PetscFunctionBeginUser;
  PetscCall(CreateProblem(1, 0, &problem));
  PetscCall(TestProblemComputeReference(&problem));
  PetscCall(CheckCreateSolver(&problem, &mfn));
  EXPECT_ERROR(MFNARTSolveTimesCallback(mfn, 0, problem.b, 3, (PetscScalar[]){1, 3, 2}, CountOutput, &outputs), "ime");
  EXPECT_ERROR(MFNARTSolveTimesCallback(mfn, 0, problem.b, 2, (PetscScalar[]){-1, 2}, CountOutput, &outputs), "ime");
  EXPECT_ERROR(MFNARTSolveTimesCallback(mfn, 0, problem.b, 3, (PetscScalar[]){1, NAN, 2}, CountOutput, &outputs),
               "ime");
  EXPECT_ERROR(MFNARTSolveTimesCallback(mfn, 0, problem.b, -1, (PetscScalar[]){1}, CountOutput, &outputs), "ime");
#if defined(PETSC_USE_COMPLEX)
  EXPECT_ERROR(MFNARTSolveTimesCallback(mfn, 0, problem.b, 2, (PetscScalar[]){1, 2 * PETSC_i}, CountOutput, &outputs),
               "ime");
#endif
  EXPECT(outputs == 0, "%d outputs from bad lists", (int)outputs);
  PetscCall(CheckSolve(&problem, mfn));
  PetscCall(MFNDestroy(&mfn));
  PetscCall(TestProblemDestroy(&problem));
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv)
{
  const SuiteCase cases[] = {
      {"uneven", Uneven, "errors below 1e-8", NULL},
      {"repeated", Repeated, "errors below 1e-8", NULL},
      {"far_from_zero", FarFromZero, "errors below 1e-8", NULL},
      {"dense", Dense, "errors below 1e-8", NULL},
      {"only_zero", OnlyZero, "x = b", NULL},
      {"cost", Cost, "200 times for little more than the products of the last", NULL},
      {"from_rest", FromRest, "the earliest outputs have their own digits", NULL},
      {"from_array", FromArray, "a norm that the caller has taken does no harm", NULL},
      {"bad_lists", BadLists, "an error before any output", NULL},
  };

  return SuiteMain(argc, argv, cases, PETSC_STATIC_ARRAY_LENGTH(cases));
}

/*TEST

   test:
      suffix: 1
      args: -malloc_debug

   test:
      suffix: parallel
      nsize: 2
      args: -stride 7
      output_file: output/times_1.out

TEST*/
