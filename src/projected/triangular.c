/* The algorithms are those of Higham, Functions of Matrices (SIAM, 2008), with Taylor series in place of Pade's. */
#include "projected/triangular.h"

/* Below this norm, so many terms of the series of exp and of artanh reach rounding. */
static const PetscReal SERIES_NORM = 0.25;
enum { EXP_TERMS = 13, ARTANH_TERMS = 10, MOST_ROOTS = 64 };

PetscReal PointsNorm(PetscInt n, const Point x[])
{
  PetscReal norm = 0;

  for (PetscInt i = 0; i < n; i++) norm = hypot(norm, cabs(x[i]));
  return norm;
}

static PetscReal InverseFactorial(PetscInt k)
{
  return 1 / tgamma((PetscReal)k + 1);
}

/* Taylor's terms fall from the first if |z| <= index; beyond that the recurrence is stable. */
Point PhiValue(PetscInt index, Point z)
{
  Point value = 0, term = 1;

  if (index && cabs(z) <= (PetscReal)index) {
    for (PetscInt j = index + 1; cabs(term) > ROUNDOFF / 4; j++) {
      value += term;
      term *= z / (PetscReal)j;
    }
    return value * InverseFactorial(index);
  }
  value = cexp(z);
  for (PetscInt k = 0; k < index; k++) value = (value - InverseFactorial(k)) / z;
  return value;
}

PetscErrorCode TriangularDuplicate(PetscInt n, const Point T[], Point **copy)
{
  PetscFunctionBegin;
  PetscCall(PetscMalloc1((size_t)n * (size_t)n, copy));
  PetscCall(PetscArraycpy(*copy, T, (size_t)n * (size_t)n));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscReal DistanceToMultipleOfI(PetscInt n, const Point T[], Point a)
{
  PetscReal norm = 0;

  for (PetscInt j = 0; j < n; j++) {
    PetscReal sum = cabs(ENTRY(T, n, j, j) - a);

    for (PetscInt i = 0; i < j; i++) sum += fabs(creal(ENTRY(T, n, i, j))) + fabs(cimag(ENTRY(T, n, i, j)));
    if (isnan(sum)) return sum;
    norm = PetscMax(norm, sum);
  }
  return norm;
}

PetscReal TriangularNorm1(PetscInt n, const Point T[])
{
  return DistanceToMultipleOfI(n, T, 0);
}

/* y += a x. Spelt out, since C's complex product tests for infinities and so is not vectorised. */
static void Axpy(PetscInt n, Point a, const Point *restrict x, Point *restrict y)
{
  const double re = creal(a), im = cimag(a), *from = (const double *)x;
  double      *to = (double *)y;

  for (size_t i = 0; i < 2 * (size_t)n; i += 2) {
    to[i] += re * from[i] - im * from[i + 1];
    to[i + 1] += re * from[i + 1] + im * from[i];
  }
}

/* With the leading count x count block. */
static void ApplyLeading(PetscInt count, PetscInt n, const Point T[], Point x[])
{
  for (PetscInt k = 0; k < count; k++) {
    Axpy(k, x[k], &ENTRY(T, n, 0, k), x);
    x[k] *= ENTRY(T, n, k, k);
  }
}

static void SolveLeading(PetscInt count, PetscInt n, const Point T[], Point shift, Point x[])
{
  for (PetscInt k = count - 1; k >= 0; k--) {
    x[k] /= ENTRY(T, n, k, k) - shift;
    Axpy(k, -x[k], &ENTRY(T, n, 0, k), x);
  }
}

void TriangularApply(PetscInt n, const Point T[], Point x[])
{
  ApplyLeading(n, n, T, x);
}

void TriangularSolveShifted(PetscInt n, const Point T[], Point shift, Point x[])
{
  SolveLeading(n, n, T, shift, x);
}

void TriangularScale(PetscInt n, Point a, Point T[])
{
  for (PetscInt j = 0; j < n && a != 1; j++)
    for (PetscInt i = 0; i <= j; i++) ENTRY(T, n, i, j) *= a;
}

void TriangularShift(PetscInt n, Point a, Point T[])
{
  for (PetscInt j = 0; j < n; j++) ENTRY(T, n, j, j) += a;
}

void TriangularAdd(PetscInt n, Point a, const Point A[], Point T[])
{
  for (PetscInt j = 0; j < n; j++) Axpy(j + 1, a, &ENTRY(A, n, 0, j), &ENTRY(T, n, 0, j));
}

void TriangularMultiply(PetscInt n, const Point A[], Point T[])
{
  for (PetscInt j = 0; j < n; j++) ApplyLeading(j + 1, n, A, &ENTRY(T, n, 0, j));
}

void TriangularSolve(PetscInt n, const Point A[], Point T[])
{
  for (PetscInt j = 0; j < n; j++) SolveLeading(j + 1, n, A, 0, &ENTRY(T, n, 0, j));
}

/* Bjoerck and Hammarling's recurrence. Two zero eigenvalues have a root if only rounding couples them. */
void TriangularSqrt(PetscInt n, Point T[])
{
  const PetscReal rounding = 64 * PETSC_MACHINE_EPSILON * TriangularNorm1(n, T);

  for (PetscInt j = 0; j < n; j++) {
    Point *column = &ENTRY(T, n, 0, j);

    column[j] = csqrt(column[j]);
    for (PetscInt k = j - 1; k >= 0; k--) {
      const Point sum = ENTRY(T, n, k, k) + column[j];

      column[k] = sum == 0 && cabs(column[k]) <= rounding ? 0 : column[k] / sum;
      Axpy(k, -column[k], &ENTRY(T, n, 0, k), column);
    }
  }
}

/* log T = 2^(roots + 1) artanh Y, with Y = (R + I)^-1 (R - I) for a repeated square root R. */
PetscErrorCode TriangularLog(PetscInt n, Point T[])
{
  Point *Y, *square;
  int    roots = 0;

  PetscFunctionBegin;
  for (; roots < MOST_ROOTS && DistanceToMultipleOfI(n, T, 1) > SERIES_NORM; roots++) TriangularSqrt(n, T);
  PetscCall(TriangularDuplicate(n, T, &Y));
  TriangularShift(n, -1, Y);
  TriangularShift(n, 1, T);
  TriangularSolve(n, T, Y);
  PetscCall(TriangularDuplicate(n, Y, &square));
  TriangularMultiply(n, Y, square);
  PetscCall(PetscArrayzero(T, (size_t)n * (size_t)n));
  for (int j = ARTANH_TERMS - 1; j >= 0; j--) {
    TriangularShift(n, 1.0 / (2 * j + 1), T);
    TriangularMultiply(n, j ? square : Y, T);
  }
  TriangularScale(n, roots < MOST_ROOTS ? ldexp(2, roots) : NAN, T);
  PetscCall(PetscFree(Y));
  PetscCall(PetscFree(square));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* 2^k phi_k(2Z) = exp(Z) phi_k(Z) + sum_{j=1..k} phi_j(Z)/(k - j)!, for the matrices phi_0 to phi_index in a row. */
static void DoubleArgument(PetscInt n, PetscInt index, Point phi[], Point work[])
{
  const size_t size = (size_t)n * (size_t)n;

  for (PetscInt k = index; k >= 0; k--) {
    memcpy(work, phi + (size_t)k * size, size * sizeof(Point));
    TriangularMultiply(n, phi, work);
    for (PetscInt j = 1; j <= k; j++) TriangularAdd(n, InverseFactorial(k - j), phi + (size_t)j * size, work);
    TriangularScale(n, ldexp(1, -(int)k), work);
    memcpy(phi + (size_t)k * size, work, size * sizeof(Point));
  }
}

PetscErrorCode TriangularPhi(PetscInt n, PetscInt index, Point T[])
{
  const size_t    size     = (size_t)n * (size_t)n;
  const PetscReal norm     = TriangularNorm1(n, T);
  int             halvings = isfinite(norm) && norm > SERIES_NORM ? (int)ceil(log2(norm / SERIES_NORM)) : 0;
  Point          *phi, *work;

  PetscFunctionBegin;
  PetscCall(PetscCalloc2((size_t)(index + 1) * size, &phi, size, &work));
  TriangularScale(n, ldexp(1, -halvings), T);
  for (PetscInt k = index + EXP_TERMS - 1; k >= 0; k--) {
    TriangularMultiply(n, T, work);
    TriangularShift(n, InverseFactorial(k), work);
    if (k <= index) PetscCall(PetscArraycpy(phi + (size_t)k * size, work, size));
  }
  for (int doubling = 1; doubling <= halvings; doubling++) {
    DoubleArgument(n, index, phi, work);
    /* Squaring loses the small eigenvalues of a stiff matrix, so the diagonal is put right each time. */
    for (PetscInt j = 0; j < n; j++) ENTRY(phi, n, j, j) = cexp(ldexp(1, doubling) * ENTRY(T, n, j, j));
  }
  PetscCall(PetscArraycpy(T, phi + (size_t)index * size, size));
  PetscCall(PetscFree2(phi, work));
  PetscFunctionReturn(PETSC_SUCCESS);
}
