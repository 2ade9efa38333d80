/* Matrices on which an enclosure of the spectrum goes wrong, a basis loses rank, or short cycles cancel. */
#include "support/check.h"

enum { ROWS = 120 };

/* Shift-and-invert must decline a spectrum that fills a long stretch of the imaginary axis, and solve the rest. */
static PetscErrorCode CheckEverySolver(TestProblem *problem, const char *sai_refusal)
{
  PetscFunctionBeginUser;
  PetscCall(CheckSolvers(SOLVERS_POLYNOMIAL, problem));
  problem->refusal = sai_refusal;
  PetscCall(CheckForEach((const char *[]){"-mfn_type art -mfn_sai", NULL}, CheckNewSolver, problem));
  problem->refusal = REFUSAL_NONE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Once with the entries to go by, and once without. */
static PetscErrorCode CheckAndDestroy(TestProblem *problem, const char *sai_refusal)
{
  PetscFunctionBeginUser;
  PetscCall(CheckEverySolver(problem, sai_refusal));
  PetscCall(SampleShell(problem->A, &problem->form));
  PetscCall(PetscStrlcat(problem->label, " shell", sizeof(problem->label)));
  PetscCall(CheckForEach(SOLVERS_POLYNOMIAL, CheckNewSolver, problem));
  PetscCall(TestProblemDestroy(problem));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode BarelyTouched(void)
{
  const struct {
    PetscReal decay, frequency, weight;
  } blocks[] = {{-4.3, 0, 1e-14}, {-40, 0, 1e-30}, {0, 1.5, 1e-7}, {0, 8, 1e-12}, {0.15, 0, 1e-7}};
  TestProblem problem;
  Mat         A;

  PetscFunctionBeginUser;
  for (size_t i = 0; i < PETSC_STATIC_ARRAY_LENGTH(blocks); i++) {
    PetscCall(SampleCreate(PETSC_COMM_WORLD, 62, 3, &A));
    PetscCall(SampleAddTridiagonal(A, 0, 60, 1, -2, 1));
    PetscCall(SampleAddRotation(A, 60, blocks[i].decay, blocks[i].frequency));
    PetscCall(SampleAssemble(A));
    PetscCall(TestProblemCreate(A, 40, 0.2, &problem));
    PetscCall(VecSetValues(problem.b[0], 2, (PetscInt[]){60, 61}, (PetscScalar[]){blocks[i].weight, 0}, INSERT_VALUES));
    PetscCall(VecAssemblyBegin(problem.b[0]));
    PetscCall(VecAssemblyEnd(problem.b[0]));
    PetscCall(PetscSNPrintf(problem.label, sizeof(problem.label), "%g + %gi", blocks[i].decay, blocks[i].frequency));
    problem.ncv = 14;
    problem.tol = 1e-9;
    PetscCall(CheckAndDestroy(&problem, REFUSAL_NONE));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Cross(void)
{
  TestProblem problem;
  Mat         A;

  PetscFunctionBeginUser;
  PetscCall(SampleCreate(PETSC_COMM_WORLD, ROWS, 3, &A));
  PetscCall(SampleAddTridiagonal(A, 0, ROWS / 2, 1, -2, 1));
  PetscCall(SampleAddTridiagonal(A, ROWS / 2, ROWS / 2, 1, 0, -1));
  PetscCall(SampleAssemble(A));
  PetscCall(TestProblemCreate(A, 60, 0, &problem));
  problem.ncv = 20;
  PetscCall(CheckAndDestroy(&problem, REFUSAL_UNSUITED));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Eigenvalues say nothing here: a Jordan block, a nilpotent matrix, and central differences of strong convection. */
static PetscErrorCode NonNormal(void)
{
  const PetscReal bands[][4] = {{0, -1, 1, 60}, {0, 0, 1, 8}, {3, -2, -1, 15}, {0, -1, 1.3, 25}};
  TestProblem     problem;
  Mat             A;

  PetscFunctionBeginUser;
  for (size_t i = 0; i < PETSC_STATIC_ARRAY_LENGTH(bands); i++) {
    PetscCall(SampleTridiagonal(80, bands[i][0], bands[i][1], bands[i][2], &A));
    PetscCall(TestProblemCreate(A, bands[i][3], 0.5, &problem));
    PetscCall(PetscSNPrintf(problem.label, sizeof(problem.label), "bands %d", (int)i));
    problem.ncv = 16;
    PetscCall(CheckAndDestroy(&problem, REFUSAL_NONE));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Restarts over the whole interval pass through sums near exp(|tA|/ncv) that cancel again. */
static PetscErrorCode Cancellation(void)
{
  TestProblem problem;
  Mat         A;

  PetscFunctionBeginUser;
  PetscCall(SampleTridiagonal(300, 1, 0, -1, &A));
  PetscCall(TestProblemCreate(A, 90, 0, &problem));
  problem.ncv = 5;
  problem.tol = 1e-6;
  PetscCall(CheckEverySolver(&problem, REFUSAL_UNSUITED));
  PetscCall(TestProblemDestroy(&problem));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* After two steps the residual is a sine, with zeros where equally spaced samples fall. */
static PetscErrorCode ResidualZeros(void)
{
  TestProblem problem;
  Mat         A;

  PetscFunctionBeginUser;
  PetscCall(SampleCreate(PETSC_COMM_WORLD, 40, 3, &A));
  for (PetscInt i = 0; i < 39; i++) PetscCall(SampleAddRotation(A, i, 0, i == 1 ? 1e-6 : 1));
  PetscCall(SampleAssemble(A));
  PetscCall(TestProblemCreate(A, 24 * PETSC_PI, 0, &problem));
  PetscCall(SampleFill(problem.b[0], (PetscScalar[40]){1}));
  problem.ncv = 12;
  PetscCall(CheckAndDestroy(&problem, REFUSAL_UNSUITED));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Rounding grows by e^gap beside x, and may take its digits. The solver must then say so, and only then. */
static PetscErrorCode ExpectDigitsOrWarning(const TestProblem *problem, PetscReal gap)
{
  const char *message;
  PetscReal   error, norm;
  MFN         mfn;
  Vec         x;

  PetscFunctionBeginUser;
  PetscCall(VecDuplicate(problem->exact, &x));
  PetscCall(CheckCreateSolver(problem, &mfn));
  PetscCall(MFNSolve(mfn, problem->b[0], x));
  PetscCall(MFNARTGetMessage(mfn, &message));
  PetscCall(VecAXPY(x, -1, problem->exact));
  PetscCall(VecNorm(x, NORM_2, &error));
  PetscCall(VecNorm(problem->exact, NORM_2, &norm));
  EXPECT(*message ? ldexp(exp(gap), -48) > problem->tol : error <= problem->tol * norm, "gap %g: error %g. %s",
         (double)gap, (double)(error / norm), message);
  PetscCall(MFNDestroy(&mfn));
  PetscCall(VecDestroy(&x));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* b is the decaying mode of [0 a; a 0]. */
static PetscErrorCode Saddle(void)
{
  PetscFunctionBeginUser;
  PetscCall(SuiteSetOptions("-mfn_type art"));
  for (PetscInt a = 2; a <= 11; a++) {
    const PetscReal decay = PetscExpReal((PetscReal)-a);
    TestProblem     problem;
    Mat             A;

    PetscCall(SampleTridiagonal(2, (PetscReal)a, 0, (PetscReal)a, &A));
    PetscCall(TestProblemCreate(A, 1, 0, &problem));
    PetscCall(SampleFill(problem.b[0], (PetscScalar[]){1, -1}));
    PetscCall(SampleFill(problem.exact, (PetscScalar[]){decay, -decay}));
    problem.tol = a < 7 ? 1e-12 : 1e-8;
    PetscCall(ExpectDigitsOrWarning(&problem, 2 * (PetscReal)a));
    PetscCall(TestProblemDestroy(&problem));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The same in a large matrix: b is a sum of sines from the decaying end of the spectrum of tridiag(a, 0, a). */
static PetscErrorCode ExcitedStates(void)
{
  enum { SITES = 1000, MODES = 20 };
  static PetscScalar start[SITES], end[SITES];

  PetscFunctionBeginUser;
  PetscCall(SuiteSetOptions("-mfn_type art"));
  for (PetscInt a = 2; a <= 11; a += 3) {
    TestProblem problem;
    Mat         A;

    for (PetscInt j = 0; j < SITES; j++) {
      start[j] = end[j] = 0;
      for (PetscInt k = SITES; k > SITES - 5 * MODES; k -= 5) {
        const PetscReal mode = PetscSinReal(PETSC_PI * (PetscReal)((j + 1) * k % (2 * SITES + 2)) / (SITES + 1));

        start[j] += mode;
        end[j] += mode * PetscExpReal(2 * (PetscReal)a * PetscCosReal(PETSC_PI * (PetscReal)k / (SITES + 1)));
      }
    }
    PetscCall(SampleTridiagonal(SITES, (PetscReal)a, 0, (PetscReal)a, &A));
    PetscCall(TestProblemCreate(A, 1, 0, &problem));
    PetscCall(SampleFill(problem.b[0], start));
    PetscCall(SampleFill(problem.exact, end));
    PetscCall(ExpectDigitsOrWarning(&problem, 4 * (PetscReal)a));
    PetscCall(TestProblemDestroy(&problem));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Two species that are each born at one rate, and die at the rate 1, with fewer than SPECIES_LIMIT of each. */
enum { SPECIES_LIMIT = 120, BIRTH_RATE = 40 };

static PetscErrorCode CreateBirthAndDeath(Mat *A)
{
  PetscFunctionBeginUser;
  PetscCall(SampleCreate(PETSC_COMM_WORLD, SPECIES_LIMIT * SPECIES_LIMIT, 5, A));
  for (PetscInt state = 0; state < SPECIES_LIMIT * SPECIES_LIMIT; state++)
    for (PetscInt stride = 1; stride <= SPECIES_LIMIT; stride *= SPECIES_LIMIT) {
      const PetscInt  count = state / stride % SPECIES_LIMIT;
      const PetscReal birth = count + 1 < SPECIES_LIMIT ? BIRTH_RATE : 0, death = (PetscReal)count;

      if (birth > 0) PetscCall(SampleAdd(*A, state + stride, state, birth));
      if (death > 0) PetscCall(SampleAdd(*A, state - stride, state, death));
      PetscCall(SampleAdd(*A, state, state, -birth - death));
    }
  PetscCall(SampleAssemble(*A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscReal Poisson(PetscInt count, PetscReal mean)
{
  return PetscExpReal((PetscReal)count * PetscLogReal(mean) - mean - lgamma((double)count + 1));
}

/* From one state, the probe sees neither the drift in its Ritz values nor the fast rows. No cycle may go to waste. */
static PetscErrorCode MarkovChain(void)
{
  const PetscReal t = 2, mean = BIRTH_RATE * (1 - PetscExpReal(-t));
  TestProblem     problem;
  PetscInt        first, end, products, cycles;
  PetscReal       error, norm;
  Mat             A;
  MFN             mfn;
  Vec             x;

  PetscFunctionBeginUser;
  PetscCall(CreateBirthAndDeath(&A));
  PetscCall(TestProblemCreate(A, t, 0, &problem));
  PetscCall(VecDuplicate(problem.b[0], &x));
  PetscCall(VecGetOwnershipRange(x, &first, &end));
  for (PetscInt i = first; i < end; i++) {
    PetscCall(VecSetValue(problem.b[0], i, i == 0, INSERT_VALUES));
    PetscCall(VecSetValue(problem.exact, i, Poisson(i / SPECIES_LIMIT, mean) * Poisson(i % SPECIES_LIMIT, mean),
                          INSERT_VALUES));
  }
  for (int k = 0; k < 2; k++) {
    PetscCall(SuiteSetOptions("-mfn_type art %s", k ? "-mfn_art_basis chebyshev" : ""));
    PetscCall(CheckCreateSolver(&problem, &mfn));
    PetscCall(MFNSolve(mfn, problem.b[0], x));
    PetscCall(MFNARTGetProducts(mfn, &products));
    PetscCall(MFNGetIterationNumber(mfn, &cycles));
    PetscCall(VecNorm(problem.exact, NORM_2, &norm));
    PetscCall(VecAXPY(x, -1, problem.exact));
    PetscCall(VecNorm(x, NORM_2, &error));
    EXPECT(error < problem.tol * norm, "error %g", (double)(error / norm));
    EXPECT(!k || (cycles == 1 && products < 400), "%d cycles, %d products", (int)cycles, (int)products);
    PetscCall(MFNDestroy(&mfn));
  }
  PetscCall(VecDestroy(&x));
  PetscCall(TestProblemDestroy(&problem));
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv)
{
  const SuiteCase cases[] = {
      {"barely_touched", BarelyTouched, "error below 1e-9 times the growth", NULL},
      {"cross", Cross, "error below 1e-8", NULL},
      {"non_normal", NonNormal, "error below 1e-8 times the growth", NULL},
      {"cancellation", Cancellation, "error below 1e-6", NULL},
      {"residual_zeros", ResidualZeros, "error below 1e-8", NULL},
      {"saddle", Saddle, "right, or with a warning where rounding comes near the tolerance", NULL},
      {"excited_states", ExcitedStates, "likewise", NULL},
      {"markov_chain", MarkovChain, "error below 1e-8, in one Chebyshev cycle", NULL},
  };

  return SuiteMain(argc, argv, cases, PETSC_STATIC_ARRAY_LENGTH(cases));
}

/*TEST

   test:
      suffix: 1

   test:
      suffix: parallel
      nsize: 2
      args: -stride 7
      output_file: output/spectra_1.out

TEST*/
