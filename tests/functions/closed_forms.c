/* Functions of grids, whose answers come from sine transforms, and of small defective matrices; and refusals. */
#include "functions/catalogue.h"

/* Free ends reflect, as in the Laplacian of a graph. */
typedef enum { FIXED, FREE } Ends;

/* (tridiag(-lower, 2, -1/lower) in x, the same with lower = 1 in y) + shift I, on nx x ny points. */
typedef struct {
  PetscInt  nx, ny;
  PetscReal shift, lower;
  Ends      ends;
} Grid;

static PetscErrorCode GridCreateMatrix(Grid grid, Mat *A)
{
  PetscFunctionBeginUser;
  PetscCall(SampleCreate(PETSC_COMM_WORLD, grid.nx * grid.ny, 5, A));
  for (PetscInt row = 0; row < grid.nx * grid.ny; row++) {
    const PetscInt  x = row % grid.nx, y = row / grid.nx, steps[4] = {-1, 1, -grid.nx, grid.nx};
    const int       inside[4]  = {x > 0, x<grid.nx - 1, y> 0, y < grid.ny - 1};
    const PetscReal weights[4] = {grid.lower, 1 / grid.lower, 1, 1};
    PetscReal       diagonal   = 0;

    for (int k = 0; k < (grid.ny > 1 ? 4 : 2); k++) {
      if (inside[k]) PetscCall(SampleAdd(*A, row, row + steps[k], -weights[k]));
      if (inside[k] || grid.ends == FIXED) diagonal++;
    }
    PetscCall(SampleAdd(*A, row, row, diagonal + grid.shift));
  }
  PetscCall(SampleAssemble(*A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static long double Angle(Grid grid, PetscInt n, PetscInt k)
{
  return acosl(-1) * (grid.ends == FREE ? (long double)k / n : (k + 1.0L) / (n + 1));
}

/* To the orthonormal modes along one direction, or back. */
static PetscErrorCode Transform(Grid grid, PetscInt n, PetscInt stride, PetscBool back, Value v[])
{
  const PetscInt period = grid.ends == FREE ? 4 * n : 2 * (n + 1), size = grid.nx * grid.ny;
  long double   *wave;
  Value         *out;

  PetscFunctionBeginUser;
  PetscCall(PetscCalloc2(period, &wave, size, &out));
  for (PetscInt i = 0; i < period; i++)
    wave[i] = grid.ends == FREE ? cosl(2 * acosl(-1) * i / period) * sqrtl(2.0L / n)
                                : sinl(2 * acosl(-1) * i / period) * sqrtl(2.0L / (n + 1));
  for (PetscInt row = 0; row < size; row++)
    for (PetscInt to = row / stride % n, from = 0; from < n; from++) {
      const PetscInt mode = back ? from : to, point = back ? to : from;
      const PetscInt phase = grid.ends == FREE ? mode * (2 * point + 1) : (mode + 1) * (point + 1);

      out[row] += wave[phase % period] * (grid.ends == FREE && !mode ? sqrtl(0.5L) : 1) * v[row + (from - to) * stride];
    }
  PetscCall(PetscArraycpy(v, out, size));
  PetscCall(PetscFree2(wave, out));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* b_j = sin(j^2), and f(alpha A) b. */
static PetscErrorCode GridSolve(Grid grid, Kind kind, PetscScalar alpha, Vec b, Vec exact)
{
  const PetscInt size = grid.nx * grid.ny;
  Value         *v;
  PetscScalar   *entries;

  PetscFunctionBeginUser;
  PetscCall(PetscMalloc2(size, &v, size, &entries));
  for (PetscInt j = 0; j < size; j++) entries[j] = sin((j + 1.0) * (j + 1.0));
  for (PetscInt j = 0; j < size; j++) v[j] = entries[j] / powl(grid.lower, j % grid.nx);
  PetscCall(SampleFill(b, entries));
  for (int back = 0; back < 2; back++) {
    PetscCall(Transform(grid, grid.nx, 1, (PetscBool)back, v));
    PetscCall(Transform(grid, grid.ny, grid.nx, (PetscBool)back, v));
    for (PetscInt j = 0; j < size && !back; j++) {
      const long double sx = sinl(Angle(grid, grid.nx, j % grid.nx) / 2);
      const long double sy = grid.ny > 1 ? sinl(Angle(grid, grid.ny, j / grid.nx) / 2) : 0;

      v[j] *= Formula(kind, alpha * (4 * sx * sx + 4 * sy * sy + grid.shift));
    }
  }
  for (PetscInt j = 0; j < size; j++) entries[j] = ToScalar(v[j] * powl(grid.lower, j % grid.nx));
  PetscCall(SampleFill(exact, entries));
  PetscCall(PetscFree2(v, entries));
  PetscFunctionReturn(PETSC_SUCCESS);
}

typedef struct {
  Kind        kind;
  PetscScalar alpha;
  PetscReal   tol;
  PetscInt    most_products, most_solves;
  PetscBool   shell;
} Demand;

/* Solves twice, as the second solve starts from what the first has learnt. */
static PetscErrorCode CheckGrid(Grid grid, Demand demand)
{
  Mat      A, shell;
  MFN      mfn;
  Vec      b, x, exact;
  PetscInt products, solves;
  char     label[100];

  PetscFunctionBeginUser;
  PetscCall(PetscSNPrintf(label, sizeof(label), "%s on %d x %d%s", KindName(demand.kind), (int)grid.nx, (int)grid.ny,
                          demand.shell ? ", shell" : ""));
  PetscCall(GridCreateMatrix(grid, &A));
  PetscCall(SampleShell(A, &shell));
  PetscCall(MatCreateVecs(A, &b, &x));
  PetscCall(VecDuplicate(b, &exact));
  PetscCall(GridSolve(grid, demand.kind, demand.alpha, b, exact));
  PetscCall(CreateSolver(demand.shell ? shell : A, demand.kind, demand.alpha, 1, demand.tol, &mfn));
  for (int repeat = 0; repeat < 2; repeat++) {
    PetscCall(MFNSolve(mfn, b, x));
    PetscCall(ExpectSolved(mfn, x, exact, 0, label));
    PetscCall(MFNARTGetProducts(mfn, &products));
    PetscCall(MFNARTGetSolves(mfn, &solves));
    EXPECT(products <= demand.most_products && solves <= demand.most_solves, "%s: %d products and %d solves", label,
           (int)products, (int)solves);
  }
  PetscCall(MFNDestroy(&mfn));
  PetscCall(VecDestroy(&exact));
  PetscCall(VecDestroy(&b));
  PetscCall(VecDestroy(&x));
  PetscCall(MatDestroy(&shell));
  PetscCall(MatDestroy(&A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Laplacian(void)
{
  PetscFunctionBeginUser;
  for (Kind kind = 0; kind < F_COUNT; kind++) {
    PetscCall(CheckGrid((Grid){40, 30, 0.01, 1, FIXED}, (Demand){kind, 1, 1e-8, 400, 0, PETSC_FALSE}));
    PetscCall(CheckGrid((Grid){25, 20, 0, 1, FIXED}, (Demand){kind, 1, 1e-10, 1200, 0, PETSC_TRUE}));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Convection(void)
{
  PetscFunctionBeginUser;
  for (Kind kind = 0; kind < F_COUNT; kind++)
    PetscCall(CheckGrid((Grid){30, 20, 0.25, 1.5, FIXED}, (Demand){kind, 1, 1e-8, 1000, 0, PETSC_FALSE}));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Singular(void)
{
  PetscFunctionBeginUser;
  for (int shell = 0; shell < 2; shell++) {
    PetscCall(CheckGrid((Grid){30, 25, 0, 1, FREE}, (Demand){F_SQRT, 1, 1e-10, 3000, 0, (PetscBool)shell}));
    PetscCall(CheckGrid((Grid){5, 4, 0, 1, FREE}, (Demand){F_SQRT, 1, 1e-12, 20, 0, (PetscBool)shell}));
    PetscCall(CheckGrid((Grid){30, 25, 0, 1, FREE}, (Demand){F_PHI_BY_DIVISION, 100, 1e-10, 500, 0, (PetscBool)shell}));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The condition number is 1e8, and polynomials would take 1e5 products. The shift is exact in the diagonal. */
static PetscErrorCode IllConditioned(void)
{
  const Grid path = {1200, 1, 0x1p-25, 1, FREE};

  PetscFunctionBeginUser;
  for (Kind kind = F_SQRT; kind <= F_LOG; kind++)
    PetscCall(CheckGrid(path, (Demand){kind, 1, 1e-8, 40000, 100, PETSC_FALSE}));
  PetscCall(CheckGrid((Grid){1200, 1, 0, 1, FREE}, (Demand){F_SQRT, 1, 1e-8, 40000, 100, PETSC_FALSE}));
  PetscCall(CheckGrid(path, (Demand){F_PHI_BY_DIVISION, 1e7, 1e-7, 40000, 100, PETSC_FALSE}));
  PetscCall(CheckGrid((Grid){1200, 1, 0, 1, FIXED}, (Demand){F_RESOLVENT, 0.7, 1e-8, 40000, 100, PETSC_FALSE}));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The last column of a function of the Jordan block at 2 holds its Taylor coefficients, from Cauchy's integral. */
static PetscErrorCode CheckJordan(Kind kind, PetscInt n)
{
  enum { NODES = 128 };
  PetscScalar column[8], unit[8] = {0};
  Mat         A;
  MFN         mfn;
  Vec         x, exact;

  PetscFunctionBeginUser;
  for (PetscInt k = 0; k < n; k++) {
    Value sum = 0;

    for (int j = 0; j < NODES; j++) {
      const Value w = cexpl(2 * acosl(-1) * I * j / NODES);

      sum += Formula(kind, 2 + w) * cpowl(w, -k) / NODES;
    }
    column[n - 1 - k] = ToScalar(sum);
  }
  unit[n - 1] = 1;
  PetscCall(SampleTridiagonal(n, 0, 2, 1, &A));
  PetscCall(MatCreateVecs(A, &x, &exact));
  PetscCall(SampleFill(x, unit));
  PetscCall(SampleFill(exact, column));
  PetscCall(CreateSolver(A, kind, 1, 1, 1e-12, &mfn));
  PetscCall(MFNSolve(mfn, x, x));
  PetscCall(ExpectSolved(mfn, x, exact, 0, KindName(kind)));
  PetscCall(MFNDestroy(&mfn));
  PetscCall(VecDestroy(&exact));
  PetscCall(VecDestroy(&x));
  PetscCall(MatDestroy(&A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Defective(void)
{
  PetscFunctionBeginUser;
  for (Kind kind = 0; kind < F_COUNT; kind++)
    for (PetscInt n = 1; n < 8; n += 5) PetscCall(CheckJordan(kind, n));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* On a graph's Laplacian L, sqrt(L) 1 = 0, and invsqrt(L) L b = sqrt(L) b although invsqrt has no value at 0. */
static PetscErrorCode CheckNullSpace(Grid grid)
{
  Mat A;
  MFN root, inverse_root;
  Vec b, x, exact;

  PetscFunctionBeginUser;
  PetscCall(GridCreateMatrix(grid, &A));
  PetscCall(MatCreateVecs(A, &b, &x));
  PetscCall(VecDuplicate(b, &exact));
  PetscCall(CreateSolver(A, F_SQRT, 0.1, 1, 1e-8, &root));
  PetscCall(CreateSolver(A, F_INVSQRT, 1, 1, 1e-8, &inverse_root));
  PetscCall(GridSolve(grid, F_SQRT, 1, b, exact));
  PetscCall(MatMult(A, b, x));
  PetscCall(MFNSolve(inverse_root, x, x));
  PetscCall(ExpectSolved(inverse_root, x, exact, 0, "invsqrt in the range"));
  PetscCall(VecSet(b, 0.3));
  PetscCall(VecSet(exact, 0));
  PetscCall(MFNSolve(root, b, x));
  PetscCall(ExpectSolved(root, x, exact, 1e-12, "sqrt of a constant"));
  PetscCall(MFNDestroy(&root));
  PetscCall(MFNDestroy(&inverse_root));
  PetscCall(VecDestroy(&exact));
  PetscCall(VecDestroy(&b));
  PetscCall(VecDestroy(&x));
  PetscCall(MatDestroy(&A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode NullSpace(void)
{
  PetscFunctionBeginUser;
  for (PetscInt m = 5; m <= 25; m += 20) PetscCall(CheckNullSpace((Grid){m, m + 1, 0, 1, FREE}));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Restarts(void)
{
  PetscFunctionBeginUser;
  PetscCall(SuiteSetOptions("-mfn_art_basis arnoldi"));
  for (Kind kind = 0; kind < F_COUNT; kind++) {
    PetscCall(CheckGrid((Grid){20, 20, 0.1, 1, FIXED}, (Demand){kind, 1, 1e-8, 400, 0, PETSC_FALSE}));
    PetscCall(CheckGrid((Grid){20, 20, 0.25, 1.5, FIXED}, (Demand){kind, 1, 1e-8, 400, 0, PETSC_FALSE}));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ExpectRefusal(Grid grid, Kind kind, PetscReal tol, const char *cause)
{
  MFNConvergedReason reason;
  const char        *message;
  Mat                A;
  MFN                mfn;
  Vec                x;

  PetscFunctionBeginUser;
  PetscCall(GridCreateMatrix(grid, &A));
  PetscCall(MatCreateVecs(A, &x, NULL));
  PetscCall(SampleRough(x, 0, 0.5));
  PetscCall(CreateSolver(A, kind, 1, 1, tol, &mfn));
  PetscCall(MFNARTSetQuiet(mfn, PETSC_TRUE));
  PetscCall(MFNSolve(mfn, x, x));
  PetscCall(MFNARTGetMessage(mfn, &message));
  PetscCall(MFNGetConvergedReason(mfn, &reason));
  EXPECT(reason < 0 && strstr(message, cause), "%s on %d x %d: no \"%s\" in \"%s\"", KindName(kind), (int)grid.nx,
         (int)grid.ny, cause, message);
  PetscCall(MFNDestroy(&mfn));
  PetscCall(VecDestroy(&x));
  PetscCall(MatDestroy(&A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Refusals(void)
{
  PetscFunctionBeginUser;
  for (PetscInt m = 5; m <= 25; m += 20) {
    PetscCall(ExpectRefusal((Grid){m, m, -1, 1, FIXED}, F_SQRT, 1e-8, "branch cut of FN sqrt"));
    PetscCall(ExpectRefusal((Grid){m, 6, -1, 1.1, FIXED}, F_LOG, 1e-8, "branch cut of FN log"));
    PetscCall(ExpectRefusal((Grid){m, m, 0, 1, FREE}, F_INVSQRT, 1e-8, "branch point of FN invsqrt at 0"));
    PetscCall(ExpectRefusal((Grid){m, m, 1, 1, FREE}, F_RESOLVENT, 1e-8, "pole of FN rational at 1"));
    PetscCall(ExpectRefusal((Grid){m, m, 1e-10, 1, FREE}, F_INVSQRT, 1e-10, "Rounding"));
    PetscCall(ExpectRefusal((Grid){m, m, -1000, 1, FIXED}, F_PHI_BY_DIVISION, 1e-8, "overflows"));
    PetscCall(ExpectRefusal((Grid){m, m, NAN, 1, FIXED}, F_SQRT, 1e-8, "NaN"));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv)
{
  const SuiteCase cases[] = {
      {"laplacian", Laplacian, "every function within the tolerance, assembled and as a shell", NULL},
      {"convection", Convection, "every function within the tolerance", NULL},
      {"singular", Singular, "the square root and a removable singularity within the tolerance", NULL},
      {"ill_conditioned", IllConditioned, "within the tolerance in at most 100 linear solves", NULL},
      {"defective", Defective, "every function within 1e-12", NULL},
      {"null_space", NullSpace, "vectors wholly inside it and wholly outside", NULL},
      {"restarts", Restarts, "every function within the tolerance by restarted Arnoldi", NULL},
      {"refusals", Refusals, "the message names the cut, the pole or the cause", NULL},
  };

  return SuiteMain(argc, argv, cases, PETSC_STATIC_ARRAY_LENGTH(cases));
}

/*TEST

   test:
      suffix: 1

   test:
      suffix: parallel
      nsize: 2
      output_file: output/closed_forms_1.out

TEST*/
