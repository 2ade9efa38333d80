#include <petscsys.h>
#include <petscblaslapack.h>
#include "sys/events.h"
#include "projected/rational.h"

enum { AXIS_SAMPLES = 48, FREQUENCY_SAMPLES = 48, PARABOLA_SAMPLES = 32 };

/* The samples cover the spectrum rather than the field of values; the largest |g| was seen up to 6 times too small. */
static const PetscReal SAFETY = 10;

/* The negative real axis, the places where B may oscillate, and the surroundings of the Ritz values. */
static void ChoosePoints(Rational *rational, const Point inverted[], PetscReal horizon, Oscillation oscillation)
{
  const double frequency = oscillation.frequency;
  Point       *point     = rational->points;

  for (int i = 0; i < AXIS_SAMPLES; i++) {
    const double angle = PETSC_PI / 2 * i / (AXIS_SAMPLES - 0.5), root = tan(angle);

    *point++ = -root * root / rational->gamma;
  }
  *point++ = -1e12 / rational->gamma;
  for (int i = 0; i < FREQUENCY_SAMPLES && frequency * horizon > 0.01; i++) {
    /* Half of them evenly spaced and half geometrically, the two signs in turn. */
    const double part = (double)(i - i % 2 + 2) / FREQUENCY_SAMPLES, lowest = PetscMin(frequency, 1 / horizon);
    const double omega = i % 2 ? part * frequency : lowest * pow(frequency / lowest, part);

    *point++ = (i / 2 % 2 ? I : -I) * omega;
  }
  for (int i = 0; i < PARABOLA_SAMPLES && oscillation.transport * horizon > 0.01; i++) {
    const double damping = 0.05 * pow(1.3, i) / horizon;

    *point++ = -damping + (i % 2 ? I : -I) * sqrt(oscillation.transport * damping);
  }
  for (PetscInt i = 0; i < rational->size; i++) {
    const Point ritz = (1 - 1 / inverted[i]) / rational->gamma;

    *point++ = creal(ritz) + 0.3 / horizon + 1.05 * I * cimag(ritz);
    if (creal(ritz) < 0) *point++ = 0.6 * creal(ritz) + I * cimag(ritz);
  }
  rational->samples = (PetscInt)(point - rational->points);
}

/* Basis vector j is q_j(Z) applied to the first; the q_j obey the recurrence in G. The last is left times outflow. */
static void EvaluateBasis(Rational *rational, const PetscScalar *G, PetscInt ld)
{
  const PetscInt k = rational->size;

  for (PetscInt sample = 0; sample < rational->samples; sample++) {
    const Point zeta = 1 / (1 - rational->gamma * rational->points[sample]);
    Point      *q    = rational->values + (size_t)sample * (size_t)(k + 1);

    q[0] = 1;
    for (PetscInt j = 0; j < k; j++) {
      q[j + 1] = zeta * q[j];
      for (PetscInt i = 0; i <= j; i++) q[j + 1] -= G[i + j * ld] * q[i];
      if (j + 1 < k) q[j + 1] /= PetscRealPart(G[j + 1 + j * ld]);
    }
  }
}

/* From the Schur form T, which is overwritten: H = (I - T^-1)/gamma, and the residual's row. */
static PetscErrorCode InvertSchurForm(Rational *rational, PetscScalar *T, PetscScalar *H)
{
  const PetscInt k = rational->size;
  PetscBLASInt   n = (PetscBLASInt)k, info, *pivots;

  PetscFunctionBegin;
  PetscCall(PetscMalloc1(k, &pivots));
  for (PetscInt i = 0; i < k * k; i++) H[i] = i % (k + 1) ? 0 : 1;
  LAPACKgetrf_(&n, &n, T, &n, pivots, &info);
  if (!info) LAPACKgetrs_("N", &n, &n, T, &n, pivots, H, &n, &info);
  PetscCall(PetscFree(pivots));
  for (PetscInt j = 0; j < k; j++) {
    rational->row[j] = 0;
    for (PetscInt i = 0; i < k; i++) {
      rational->row[j] += rational->Q[k - 1 + i * k] * H[i + j * k];
      H[i + j * k] = ((i == j ? 1 : 0) - H[i + j * k]) / rational->gamma;
    }
  }
  rational->usable = (PetscBool)(!info && isfinite(DenseNorm1(k, H)));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode RationalSet(Rational *rational, PetscInt size, const PetscScalar *G, PetscInt ld, PetscReal gamma,
                           PetscReal horizon, Oscillation oscillation)
{
  const size_t k = (size_t)size, most_samples = AXIS_SAMPLES + 1 + FREQUENCY_SAMPLES + PARABOLA_SAMPLES + 2 * k;
  PetscScalar *T, *H;
  Point       *inverted;

  PetscFunctionBegin;
  PetscCall(PetscLogEventBegin(events.projected, 0, 0, 0, 0));
  PetscCall(DenseReserve(k * k + 2 * k, &rational->capacity, &rational->Q));
  PetscCall(PetscFree2(rational->points, rational->values));
  PetscCall(PetscMalloc2(most_samples, &rational->points, most_samples * (k + 1), &rational->values));
  PetscCall(PetscMalloc3(k * k, &T, k * k, &H, k, &inverted));
  rational->size    = size;
  rational->gamma   = gamma;
  rational->outflow = PetscAbsScalar(G[size + (size - 1) * ld]);
  rational->row     = rational->Q + k * k;
  rational->work    = rational->row + k;
  DenseCopyHessenberg(size, G, ld, T);
  PetscCall(DenseSchur(size, T, rational->Q, inverted, &rational->usable));
  if (rational->usable) PetscCall(InvertSchurForm(rational, T, H));
  if (rational->usable) {
    PetscCall(PropagatorSet(&rational->propagator, size, H, horizon));
    ChoosePoints(rational, inverted, horizon, oscillation);
    EvaluateBasis(rational, G, ld);
  }
  PetscCall(PetscFree3(T, H, inverted));
  PetscCall(PetscLogEventEnd(events.projected, 0, 0, 0, 0));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode RationalDestroy(Rational *rational)
{
  PetscFunctionBegin;
  PetscCall(PetscFree(rational->Q));
  PetscCall(PetscFree2(rational->points, rational->values));
  PetscCall(PropagatorDestroy(&rational->propagator));
  PetscCall(PetscMemzero(rational, sizeof(*rational)));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Leaves Q^H u(s) in the work space. */
static PetscErrorCode Propagate(Rational *rational, PetscReal s)
{
  PetscFunctionBegin;
  for (PetscInt j = 0; j < rational->size; j++)
    rational->work[j] = PetscConj(rational->Q[(size_t)j * (size_t)rational->size]);
  PetscCall(PropagatorAdvance(&rational->propagator, s, rational->work));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*
  g(z) = (exp(sz) - sum_j u_j q_j)/q_{k+1}, since the error is the numerator applied to the first vector. That has
  norm 1 as well, so the numerator alone serves where it is smaller; near a Ritz value the quotient is noise.
*/
static double LargestErrorFunction(const Rational *rational, PetscReal s, const PetscScalar u[])
{
  const PetscInt k       = rational->size;
  double         largest = 0;

  for (PetscInt sample = 0; sample < rational->samples; sample++) {
    const Point *q          = rational->values + (size_t)sample * (size_t)(k + 1);
    Point        difference = cexp(s * rational->points[sample]);
    double       value;

    if (!isfinite(cabs(q[k]))) continue; /* so far out that g is nothing */
    for (PetscInt j = 0; j < k; j++) difference -= u[j] * q[j];
    value = cabs(difference) / fmax(1, cabs(q[k]) / rational->outflow);
    if (!(value <= largest)) largest = isnan(value) ? INFINITY : value;
  }
  return largest;
}

PetscErrorCode RationalSolution(Rational *rational, PetscReal s, PetscScalar u[], PetscReal *error)
{
  const PetscInt k = rational->size;

  PetscFunctionBegin;
  PetscCall(Propagate(rational, s));
  DenseApply(k, rational->Q, rational->work, 0, u);
  *error = PETSC_MAX_REAL;
  if (!isfinite(DenseVectorNorm(k, u))) PetscFunctionReturn(PETSC_SUCCESS);
  /* The last coefficient is about the change that the last step made, which shows non-normality that g misses. */
  *error = PetscMin(1, SAFETY * rational->outflow) * PetscAbsScalar(u[k - 1]);
  if (rational->outflow > 0) *error = PetscMax(*error, SAFETY * LargestErrorFunction(rational, s, u));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode RationalResidual(Rational *rational, PetscReal s, PetscReal *residual)
{
  PetscScalar sum = 0;

  PetscFunctionBegin;
  PetscCall(Propagate(rational, s));
  for (PetscInt j = 0; j < rational->size; j++) sum += rational->row[j] * rational->work[j];
  *residual = rational->outflow / rational->gamma * PetscAbsScalar(sum);
  PetscFunctionReturn(PETSC_SUCCESS);
}
