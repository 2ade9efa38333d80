#include "basis/chebyshev.h"
#include "spectrum/oscillation.h"
#include "spectrum/enclosure.h"

enum { AMPLIFYING_BATCH = 8, STEPS_BESIDE_ENTRIES = 200, STEPS_ALONE = 2000 };

static const PetscReal DAMPED = -40; /* exp of this is below any tolerance */

typedef struct {
  PetscInt           count;
  const PetscInt    *columns;
  const PetscScalar *values;
} Row;

/*
  A diagonal scaling turns a pair of entries b_ij, b_ji into two of the value sqrt(b_ij b_ji). Its real part acts like
  diffusion and its imaginary part like rotation, which gives each row a Gershgorin box that no scaling changes.
*/
static PetscReal RowFrequency(PetscInt i, const Row *row, const Row *column, PetscScalar scale)
{
  double right = 0, frequency = 0;

  for (PetscInt a = 0, b = 0; a < row->count; a++) {
    const Point entry = scale * row->values[a];
    Point       root;

    while (b < column->count && column->columns[b] < row->columns[a]) b++;
    if (b == column->count || column->columns[b] != row->columns[a]) continue;
    root = row->columns[a] == i ? entry : csqrt(entry * scale * column->values[b]);
    right += creal(root);
    frequency += fabs(cimag(root));
  }
  return right > DAMPED ? frequency : 0;
}

static PetscErrorCode FromEntries(const Equation *equation, Mat assembled, PetscReal time, PetscReal *frequency)
{
  Mat      A, transposed;
  Vector  *mass;
  PetscInt first, end;

  PetscFunctionBegin;
  PetscCall(WorkspaceTake(equation->workspace, &mass));
  PetscCall(equation->M ? MatGetDiagonal(equation->M, mass->vec) : VecSet(mass->vec, 1));
  PetscCall(MatrixCopyToAIJ(assembled, &A));
  PetscCall(VecReciprocal(mass->vec));
  if (equation->M) PetscCall(MatDiagonalScale(A, mass->vec, NULL));
  PetscCall(MatTranspose(A, MAT_INITIAL_MATRIX, &transposed));
  PetscCall(MatGetOwnershipRange(A, &first, &end));
  for (PetscInt i = first; i < end; i++) {
    Row row, column;

    PetscCall(MatGetRow(A, i, &row.count, &row.columns, &row.values));
    PetscCall(MatGetRow(transposed, i, &column.count, &column.columns, &column.values));
    *frequency = fmax(*frequency, RowFrequency(i, &row, &column, time * equation->t) / time);
    PetscCall(MatRestoreRow(transposed, i, &column.count, &column.columns, &column.values));
    PetscCall(MatRestoreRow(A, i, &row.count, &row.columns, &row.values));
  }
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, frequency, 1, MPIU_REAL, MPIU_MAX, equation->workspace->comm));
  PetscCall(MatDestroy(&A));
  PetscCall(MatDestroy(&transposed));
  VectorRelease(&mass);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Takes in the Ritz values from this vector, and finds their leftmost real part. */
static PetscErrorCode FromRitzValues(Operator op, Arnoldi *arnoldi, Vector *start, PetscReal norm, PetscReal time,
                                     Oscillation *oscillation, PetscReal *leftmost)
{
  RitzValues ritz;

  PetscFunctionBegin;
  PetscCall(ArnoldiProbe(arnoldi, op, start, norm, PROBE_STEPS));
  PetscCall(RitzValuesCompute(arnoldi->steps, arnoldi->H, arnoldi->ld, 1, &ritz));
  for (PetscInt i = 0; i < ritz.count; i++) {
    const double imaginary = fabs(cimag(ritz.values[i]));

    /* The real part of an unconverged Ritz value is uncertain by a fair share of its size. */
    if (time * (creal(ritz.values[i]) + 0.1 * imaginary) > DAMPED)
      oscillation->frequency = fmax(oscillation->frequency, 1.2 * imaginary);
    else oscillation->transport = fmax(oscillation->transport, 2 * imaginary * imaginary / -creal(ritz.values[i]));
    *leftmost = fmin(*leftmost, creal(ritz.values[i]));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*
  Chebyshev polynomials on [-2d, 0] leave diffusion as it is, and amplify an eigenvalue i omega by
  exp(steps sqrt(omega/d)). Gives the last vector, and by how much it has grown.
*/
static PetscErrorCode Amplify(Operator op, Vector *start, PetscReal norm, PetscReal d, PetscInt most_steps,
                              Vector **last, PetscReal *growth)
{
  const Ellipse  segment = {-d, d / 2, d / 2};
  const PetscInt steps   = (PetscInt)PetscMin(2 * PetscSqrtReal(d) + AMPLIFYING_BATCH, (PetscReal)most_steps);
  PetscReal      norms[AMPLIFYING_BATCH];
  Chebyshev      chebyshev;

  PetscFunctionBegin;
  *growth = 1;
  ChebyshevBegin(&chebyshev, op, &segment, start, (RunningSums){0}, 3);
  do {
    PetscCall(ChebyshevAdvance(&chebyshev, AMPLIFYING_BATCH, norms));
    *growth = norms[AMPLIFYING_BATCH - 1] / norm;
  } while (chebyshev.steps < steps && *growth < 1e6 && !OperatorGetEquation(op)->failure->reason);
  PetscCall(ChebyshevEnd(&chebyshev, last));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* From a random vector, which unlike b touches every eigenvalue. */
static PetscErrorCode FromProducts(Operator op, Arnoldi *arnoldi, PetscInt most_steps, PetscReal time,
                                   Oscillation *oscillation)
{
  const Equation *equation = OperatorGetEquation(op);
  Vector         *start, *amplified = NULL;
  PetscReal       norm, leftmost = 0, growth = 1;

  PetscFunctionBegin;
  PetscCall(WorkspaceTake(equation->workspace, &start));
  PetscCall(VecSetRandom(start->vec, NULL));
  PetscCall(VecShift(start->vec, -0.5));
  PetscCall(PetscArrayzero(start->sources, equation->workspace->source_count));
  PetscCall(VecNorm(start->vec, NORM_2, &norm));
  PetscCall(FromRitzValues(op, arnoldi, start, norm, time, oscillation, &leftmost));
  /* A slow oscillation hides among the Ritz values of much stiffer diffusion. */
  if (-leftmost > 10 * (1 + oscillation->frequency) && !equation->failure->reason)
    PetscCall(Amplify(op, start, norm, -0.6 * leftmost, most_steps, &amplified, &growth));
  VectorRelease(&start);
  if (growth > 2 && growth < 1e50)
    PetscCall(FromRitzValues(op, arnoldi, amplified, growth * norm, time, oscillation, &leftmost));
  VectorRelease(&amplified);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode OscillationFind(Operator op, Arnoldi *arnoldi, PetscReal time, Oscillation *oscillation)
{
  const Equation *equation = OperatorGetEquation(op);
  Mat             assembled;
  PetscBool       entries;

  PetscFunctionBegin;
  *oscillation = (Oscillation){0};
  PetscCall(MatrixHasEntries(equation->A, &entries));
  assembled = entries ? equation->A : equation->approximation;
  if (equation->M) PetscCall(MatrixHasEntries(equation->M, &entries));
  if (equation->M && !entries) assembled = NULL;
  if (assembled) PetscCall(FromEntries(equation, assembled, time, &oscillation->frequency));
  /* With a mass matrix, products would cost a second factorisation. */
  if (!assembled || !equation->M)
    PetscCall(FromProducts(op, arnoldi, assembled ? STEPS_BESIDE_ENTRIES : STEPS_ALONE, time, oscillation));
  PetscFunctionReturn(PETSC_SUCCESS);
}
