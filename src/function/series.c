/*
  On z = centre + p w + q/w a function that is analytic inside is c_0 + sum_j c_j (w^j + (q/p)^j w^-j). A Fourier
  transform gives the coefficients of both powers, so that their ratio tests whether it is.
*/
#include "function/series.h"

/* Far more than a smooth function needs, so that a narrow peak does not fall between them. */
enum { LEAST_NODES = 1024 };

/* The terms that reach rounding take 3/8 of the nodes, and a typical tolerance needs half of those. */
static const PetscReal NODES_A_TERM = 5;

/* The coefficients are resolved when the last of them add up to this times the largest value, */
static const PetscReal RESOLVED = 32 * PETSC_MACHINE_EPSILON;

/* or to this share of the tolerance, with so little gain from twice the nodes that they must be noise. */
static const PetscReal NOISE_SHARE = 0.25, LEAST_GAIN = 4;

Point SummandValue(Summand summand, Point z)
{
  const Point value = ScalarFunctionValue(summand.f, z);

  return summand.root ? (value - ScalarFunctionValue(summand.f, summand.root->z)) / (z - summand.root->z) : value;
}

/* x[j] = sum_k x[k] exp(-2 pi i j k/n), for a power of two. roots[k] = exp(-2 pi i k/n) for k < n/2. */
static void Transform(size_t n, const Point roots[], Point x[])
{
  for (size_t i = 1, j = 0; i < n; i++) {
    const Point held = x[i];
    size_t      bit  = n / 2;

    for (; j & bit; bit /= 2) j ^= bit;
    j |= bit;
    if (i >= j) continue;
    x[i] = x[j];
    x[j] = held;
  }
  for (size_t half = 1; half < n; half *= 2)
    for (size_t start = 0, stride = n / (2 * half); start < n; start += 2 * half)
      for (size_t k = 0; k < half; k++) {
        const Point odd = roots[k * stride] * x[start + half + k];

        x[start + half + k] = x[start + k] - odd;
        x[start + k] += odd;
      }
}

/* A node is measured from the nearer vertex, as a singularity just beyond that magnifies its rounding. */
static PetscReal Sample(Summand summand, const Ellipse *ellipse, Point axis, size_t n, Point roots[], Point values[])
{
  const PetscReal focal = creal(ellipse->q * conj(axis * axis)), along = ellipse->p + focal,
                  across = ellipse->p - focal;
  PetscReal largest      = 0;

  for (size_t k = 0; k < n / 2; k++) roots[k] = cexp(-2 * PETSC_PI * I * (PetscReal)k / (PetscReal)n);
  for (size_t k = 0; k <= n / 2; k++) {
    const PetscReal side   = k < n / 4 ? 1 : -1;
    const PetscReal sine   = sin(PETSC_PI * (PetscReal)(k < n / 4 ? k : n / 2 - k) / (PetscReal)n);
    const Point     foot   = (ellipse->centre + side * along * axis) - side * 2 * along * sine * sine * axis;
    const Point     rise   = k < n / 2 ? -I * across * cimag(roots[k]) * axis : 0;
    const size_t    mirror = (n - k) % n;

    values[k]      = SummandValue(summand, foot + rise);
    values[mirror] = rise == 0 ? values[k] : SummandValue(summand, foot - rise);
    if (!PointIsFinite(values[k]) || !PointIsFinite(values[mirror])) return INFINITY;
    largest = fmax(largest, fmax(cabs(values[k]), cabs(values[mirror])));
  }
  return largest;
}

/* What the negative powers hold beyond their due. c is the transform. */
static PetscReal Mismatch(const Ellipse *ellipse, Point axis, size_t n, const Point c[])
{
  const PetscReal ratio = creal(ellipse->q * conj(axis * axis)) / ellipse->p;
  PetscReal       power = 1, square = 0;

  for (size_t j = 1; j < n / 2; j++) {
    power *= ratio;
    square += pow(cabs(c[n - j] - power * c[j]) / (PetscReal)n, 2);
  }
  return sqrt(square);
}

/* Past the resolved terms come zeros: steps that add nothing may still be needed to bound the error. */
static PetscErrorCode Store(const Ellipse *ellipse, Point axis, size_t n, const Point c[], Series *series)
{
  const PetscInt resolved = (PetscInt)(3 * n / 8), terms = (PetscInt)(5 * n / 8);
  PetscScalar   *derivative;
  Point          scale = 2 / (PetscReal)n;

  PetscFunctionBegin;
  PetscCall(PetscCalloc2(2 * terms, &series->a, terms, &series->tail));
  series->terms = terms;
  derivative    = series->a + terms;
  for (PetscInt j = 0; j < resolved; j++) {
    series->a[j] = PointToScalar((j ? scale : scale / 2) * c[j]);
    scale *= conj(axis);
  }
  for (PetscInt j = resolved - 1; j >= 0; j--) {
    series->tail[j] = series->tail[j + 1] + PetscAbsScalar(series->a[j + 1]);
    derivative[j]   = ((PetscReal)(j + 1) * series->a[j + 1] + ellipse->q * derivative[j + 2]) / ellipse->p;
  }
  derivative[0] /= 2;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SeriesCreate(Summand summand, const Ellipse *ellipse, Point axis, PetscReal tol, PetscReal most_terms,
                            Series *series)
{
  PetscReal before = INFINITY;
  PetscBool done   = PETSC_FALSE;

  PetscFunctionBegin;
  *series = (Series){0};
  for (size_t n = LEAST_NODES; !done; n *= 2) {
    Point    *c, *roots;
    PetscReal largest, last = 0;

    PetscCall(PetscMalloc2(n, &c, n / 2, &roots));
    largest = Sample(summand, ellipse, axis, n, roots, c);
    done    = (PetscBool)!isfinite(largest);
    if (!done) {
      Transform(n, roots, c);
      for (size_t j = 3 * n / 8; j < n / 2; j++) last += 2 * cabs(c[j]) / (PetscReal)n;
      if (last <= RESOLVED * largest || (last <= NOISE_SHARE * tol * largest && LEAST_GAIN * last > before)) {
        series->uncertainty = last + Mismatch(ellipse, axis, n, c);
        if (series->uncertainty <= fmax(4 * last, RESOLVED * largest)) PetscCall(Store(ellipse, axis, n, c, series));
        done = PETSC_TRUE;
      }
    }
    if (!done && (PetscReal)n >= fmin(NODES_A_TERM * most_terms, 2 * MOST_SERIES_TERMS))
      done = series->too_long = PETSC_TRUE;
    before = last;
    PetscCall(PetscFree2(c, roots));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SeriesDestroy(Series *series)
{
  PetscFunctionBegin;
  PetscCall(PetscFree2(series->a, series->tail));
  *series = (Series){0};
  PetscFunctionReturn(PETSC_SUCCESS);
}
