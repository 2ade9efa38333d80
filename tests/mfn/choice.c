/* Which basis art takes, under counted and under measured costs. The matrices are diagonal, so the answer is known. */
#include "support/check.h"
#include "support/draw.h"

enum { ROWS = 20000, OUTLIERS = 4 };

typedef struct {
  const char *name;
  PetscReal   width;              /* the eigenvalues fill [-width, 0], */
  PetscReal   outlier;            /* but for a few at multiples of this, unless it is 0 */
  PetscReal   smooth;             /* b falls off like exp(smooth eigenvalue) */
  PetscBool   chebyshev;          /* or else Krylov is the right choice */
  PetscInt    products;           /* the most that the right choice may take, */
  PetscInt    products_if_misled; /* and any choice */
} Spectrum;

/*
  Chebyshev needs about sqrt(width log(1/tol)) products: 430 for a width of 1e4, and 4300 for 1e6. Restarted Krylov
  needs up to three times as many, unless it can remove outliers or b is smooth. A short solve ends before any choice is
  made.
*/
static const Spectrum SPECTRA[] = {
    {"rough and long", .width = 1e4, .chebyshev = PETSC_TRUE, .products = 560, .products_if_misled = 1300},
    {"outliers", .width = 10, .outlier = -2.5e5, .products = 200, .products_if_misled = 5600},
    {"smooth", .width = 400, .smooth = 300, .products = 30, .products_if_misled = 130},
    {"short", .width = 0.1, .products = 8, .products_if_misled = 8},
};

/* The solver measures with MPI_Wtime(), which MPI's profiling interface lets a program replace. */
typedef enum { TIMER_REAL, TIMER_STOPPED, TIMER_ERRATIC, TIMER_PRODUCTS } TimerKind;

static struct {
  TimerKind kind;
  double    seconds;
  Draw      draw;
} timer;

double MPI_Wtime(void)
{
  if (timer.kind == TIMER_REAL) return PMPI_Wtime();
  if (timer.kind == TIMER_ERRATIC) timer.seconds += DrawMagnitude(&timer.draw, -8, 0);
  if (timer.kind == TIMER_PRODUCTS) timer.seconds += 1e-6;
  return timer.seconds;
}

static PetscErrorCode MultiplyInOneSecond(Mat shell, Vec x, Vec y)
{
  Mat A;

  PetscFunctionBeginUser;
  timer.seconds += 1;
  PetscCall(MatShellGetContext(shell, (void *)&A));
  PetscCall(MatMult(A, x, y));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CreateProblem(const Spectrum *spectrum, TestProblem *problem)
{
  PetscScalar *b, *exact;
  Mat          A;

  PetscFunctionBeginUser;
  PetscCall(SampleCreate(PETSC_COMM_WORLD, ROWS, 1, &A));
  PetscCall(PetscMalloc2(ROWS, &b, ROWS, &exact));
  for (PetscInt i = 0; i < ROWS; i++) {
    const PetscReal value = i < OUTLIERS && spectrum->outlier != 0 ? spectrum->outlier * (PetscReal)(i + 1)
                                                                   : -spectrum->width * PetscSqr((PetscReal)i / ROWS);

    PetscCall(SampleAdd(A, i, i, value));
    b[i]     = PetscExpReal(spectrum->smooth * value);
    exact[i] = PetscExpReal((1 + spectrum->smooth) * value);
  }
  PetscCall(SampleAssemble(A));
  PetscCall(TestProblemCreate(A, 1, 0, problem));
  PetscCall(SampleFill(problem->b[0], b));
  PetscCall(SampleFill(problem->exact, exact));
  PetscCall(PetscFree2(b, exact));
  PetscCall(VecNorm(problem->b[0], NORM_2, &problem->size));
  PetscCall(PetscStrncpy(problem->label, spectrum->name, sizeof(problem->label)));
  if (timer.kind == TIMER_PRODUCTS) {
    PetscCall(SampleShell(A, &problem->form));
    PetscCall(MatShellSetOperation(problem->form, MATOP_MULT, (MatOperationPointer)MultiplyInOneSecond));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The answer must be right in any case. The choice must be right too if the costs can be trusted. */
static PetscErrorCode CheckChoice(const Spectrum *spectrum, PetscBool trusted)
{
  TestProblem problem;
  MFN         mfn;
  MFNARTBasis basis;
  PetscInt    products, fewest;

  PetscFunctionBeginUser;
  PetscCall(CreateProblem(spectrum, &problem));
  PetscCall(CheckCreateSolver(&problem, &mfn));
  PetscCall(CheckSolve(&problem, mfn));
  PetscCall(MFNARTGetLastCycle(mfn, NULL, NULL, NULL, &basis, NULL));
  PetscCall(MFNARTGetProducts(mfn, &products));
  PetscCallMPI(MPI_Allreduce(&products, &fewest, 1, MPIU_INT, MPI_MIN, PETSC_COMM_WORLD));
  EXPECT(products == fewest, "%s: the ranks disagree, with %d and %d products", spectrum->name, (int)products,
         (int)fewest);
  EXPECT(products <= (trusted ? spectrum->products : spectrum->products_if_misled), "%s: %d products", spectrum->name,
         (int)products);
  if (trusted)
    EXPECT((basis == MFNART_BASIS_CHEBYSHEV) == spectrum->chebyshev, "%s: basis %d", spectrum->name, (int)basis);
  PetscCall(MFNDestroy(&mfn));
  PetscCall(TestProblemDestroy(&problem));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckChoices(const char *options, TimerKind kind, PetscBool trusted)
{
  PetscMPIInt rank;

  PetscFunctionBeginUser;
  PetscCallMPI(MPI_Comm_rank(PETSC_COMM_WORLD, &rank));
  PetscCall(SuiteSetOptions("-mfn_sai 0 %s", options));
  timer.kind = kind;
  timer.draw = DrawStart(1, rank);
  for (size_t i = 0; i < PETSC_STATIC_ARRAY_LENGTH(SPECTRA); i++) PetscCall(CheckChoice(&SPECTRA[i], trusted));
  timer.kind = TIMER_REAL;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Measured(void)
{
  return CheckChoices("", TIMER_REAL, PETSC_FALSE);
}

static PetscErrorCode CostlyProducts(void)
{
  return CheckChoices("", TIMER_PRODUCTS, PETSC_TRUE);
}

static PetscErrorCode StoppedTimer(void)
{
  return CheckChoices("", TIMER_STOPPED, PETSC_FALSE);
}

static PetscErrorCode ErraticTimer(void)
{
  return CheckChoices("", TIMER_ERRATIC, PETSC_FALSE);
}

static PetscErrorCode Counted(void)
{
  return CheckChoices("-mfn_art_cost model", TIMER_ERRATIC, PETSC_TRUE);
}

int main(int argc, char **argv)
{
  const SuiteCase cases[] = {
      {"measured", Measured, "right answers, in no more products than the worse basis takes", NULL},
      {"stopped_timer", StoppedTimer, "the same", NULL},
      {"erratic_timer", ErraticTimer, "the same, though each rank measures other times", NULL},
      {"costly_products", CostlyProducts, "the basis that takes fewer", NULL},
      {"counted", Counted, "Chebyshev for a long, rough solve and Krylov for the others, whatever the timer", NULL},
  };

  return SuiteMain(argc, argv, cases, PETSC_STATIC_ARRAY_LENGTH(cases));
}

/*TEST

   test:
      suffix: 1
      nsize: {{1 2}}

TEST*/
