/* A badly partitioned matrix is solved on a better partition, and the caller sees nothing of that. */
#include <complex.h>
#include "support/check.h"
#include "support/draw.h"

/* A periodic grid whose nodes are scattered over all ranks, and then a few rows that nothing links to. */
enum { SIDE = 130, NODES = SIDE * SIDE, LONE = 20, MODES = 4 };

static const PetscReal TOLERANCE = 1e-8, LONE_RATE = -1e-3;

typedef struct {
  PetscReal speed, drift;
} Rates;

static PetscInt row_of[NODES];

static void Shuffle(void)
{
  Draw draw = DrawStart(1, 0);

  for (PetscInt node = 0; node < NODES; node++) {
    const PetscInt other = DrawIndex(&draw, node + 1);

    row_of[node]  = row_of[other];
    row_of[other] = node;
  }
}

static PetscInt RowOfNode(PetscInt i, PetscInt j)
{
  return row_of[(i + SIDE) % SIDE * SIDE + (j + SIDE) % SIDE];
}

static PetscErrorCode Fill(Rates rates, Mat A)
{
  PetscFunctionBeginUser;
  PetscCall(MatZeroEntries(A));
  for (PetscInt node = 0; node < NODES; node++) {
    const PetscInt i = node / SIDE, j = node % SIDE, row = RowOfNode(i, j);

    PetscCall(SampleAdd(A, row, row, -4 * rates.speed));
    for (int step = -1; step <= 1; step += 2) {
      PetscCall(SampleAdd(A, row, RowOfNode(i + step, j), rates.speed + step * rates.drift));
      PetscCall(SampleAdd(A, row, RowOfNode(i, j + step), rates.speed));
    }
  }
  for (PetscInt row = NODES; row < NODES + LONE; row++) PetscCall(SampleAdd(A, row, row, LONE_RATE));
  PetscCall(SampleAssemble(A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The solution at time t from a sum of Fourier modes. */
static PetscErrorCode Evaluate(Rates rates, PetscReal t, Vec x)
{
  const int    waves[MODES][2] = {{0, 1}, {2, 1}, {19, 40}, {65, 64}};
  PetscScalar *values;
  PetscInt     first, end;

  PetscFunctionBeginUser;
  PetscCall(VecGetOwnershipRange(x, &first, &end));
  PetscCall(VecSet(x, PetscExpReal(t * LONE_RATE)));
  PetscCall(VecGetArray(x, &values));
  for (PetscInt node = 0; node < NODES; node++) {
    const PetscInt i = node / SIDE, j = node % SIDE, row = RowOfNode(i, j);

    if (row < first || row >= end) continue;
    values[row - first] = 0;
    for (int k = 0; k < MODES; k++) {
      const double         a = 2 * PETSC_PI * waves[k][0] / SIDE, b = 2 * PETSC_PI * waves[k][1] / SIDE;
      const double complex rate = rates.speed * (2 * cos(a) + 2 * cos(b) - 4) + 2 * I * rates.drift * sin(a);

      values[row - first] += creal(cexp(t * rate + I * (a * (double)i + b * (double)j)));
    }
  }
  PetscCall(VecRestoreArray(x, &values));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Compare(Rates rates, PetscReal t, Vec x)
{
  PetscReal error, norm;
  Vec       exact;

  PetscFunctionBeginUser;
  PetscCall(VecDuplicate(x, &exact));
  PetscCall(Evaluate(rates, t, exact));
  PetscCall(VecNorm(exact, NORM_2, &norm));
  PetscCall(VecAXPY(exact, -1, x));
  PetscCall(VecNorm(exact, NORM_2, &error));
  EXPECT(error <= TOLERANCE * norm, "the error is %.2e at t = %g", error / norm, t);
  PetscCall(VecDestroy(&exact));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ExpectMigration(MFN mfn)
{
  const char *view;

  PetscFunctionBeginUser;
  PetscCall(SuiteCaptureBegin(stdout));
  PetscCall(MFNView(mfn, PETSC_VIEWER_STDOUT_WORLD));
  PetscCall(SuiteCaptureEnd(&view));
  EXPECT(strstr(view, "repartitioned") != NULL, "the rows have stayed:\n%s", view);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Solves(void)
{
  const PetscReal   t        = 200;
  const PetscScalar times[2] = {t / 3, t};
  Rates             rates    = {1, 0.02};
  Mat               A;
  MFN               mfn;
  Vec               b, x[2];

  PetscFunctionBeginUser;
  Shuffle();
  PetscCall(SampleCreate(PETSC_COMM_WORLD, NODES + LONE, 5, &A));
  PetscCall(Fill(rates, A));
  PetscCall(MatCreateVecs(A, &b, &x[0]));
  PetscCall(VecDuplicate(b, &x[1]));
  PetscCall(Evaluate(rates, 0, b));
  PetscCall(SuiteSetOptions("-mfn_sai 0"));
  PetscCall(CheckCreateSolver(&(TestProblem){.A = A, .t = t, .beta = 1, .tol = TOLERANCE}, &mfn));
  PetscCall(MFNSolve(mfn, b, x[0]));
  PetscCall(ExpectMigration(mfn));
  PetscCall(Compare(rates, t, x[0]));
  PetscCall(MFNSolveTranspose(mfn, b, x[0]));
  PetscCall(Compare((Rates){rates.speed, -rates.drift}, t, x[0]));
  rates.speed = 1.5;
  PetscCall(Fill(rates, A));
  PetscCall(MFNARTSolveTimes(mfn, 0, &b, 2, times, x));
  PetscCall(ExpectMigration(mfn));
  for (int i = 0; i < 2; i++) PetscCall(Compare(rates, PetscRealPart(times[i]), x[i]));
  PetscCall(MFNSolve(mfn, b, b));
  PetscCall(Compare(rates, t, b));
  PetscCall(MFNDestroy(&mfn));
  PetscCall(MatDestroy(&A));
  PetscCall(VecDestroy(&b));
  for (int i = 0; i < 2; i++) PetscCall(VecDestroy(&x[i]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv)
{
  const SuiteCase cases[] = {{"solves", Solves, "error below 1e-8; transposed, with new entries, and in place", NULL}};

  return SuiteMain(argc, argv, cases, PETSC_STATIC_ARRAY_LENGTH(cases));
}

/*TEST

   test:
      suffix: 1
      nsize: {{2 3}}

TEST*/
