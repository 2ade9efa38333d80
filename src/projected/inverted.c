#include <petscsys.h>
#include <petscblaslapack.h>
#include "sys/events.h"
#include "projected/inverted.h"

enum { AXIS_SAMPLES = 48, FREQUENCY_SAMPLES = 48, PARABOLA_SAMPLES = 32 };

/* The samples cover the spectrum rather than the field of values; the largest |g| was seen up to 6 times too small. */
static const PetscReal SAFETY = 10;

/* An eigenvalue of G below this is that of an infinitely fast mode, whatever sign rounding has given it. */
static const PetscReal INSTANT = 1e-14;

/* Less decay than exp(-this) over the horizon is not worth factoring out. */
static const PetscReal MARKED_DECAY = 5;

/* The real axis and the places where B may oscillate, for a spectrum whose right end is `edge`. */
static Point *ChooseRegion(const Inverted *inverted, PetscReal edge, PetscReal horizon, Oscillation oscillation,
                           Point *point)
{
  const double frequency = oscillation.frequency;

  for (int i = 0; i < AXIS_SAMPLES; i++) {
    const double angle = PETSC_PI / 2 * i / (AXIS_SAMPLES - 0.5), root = tan(angle);

    *point++ = edge - root * root / inverted->gamma;
  }
  *point++ = -1e12 / inverted->gamma;
  for (int i = 0; i < FREQUENCY_SAMPLES && frequency * horizon > 0.01; i++) {
    /* Half of them evenly spaced and half geometrically, the two signs in turn. */
    const double part = (double)(i - i % 2 + 2) / FREQUENCY_SAMPLES, lowest = PetscMin(frequency, 1 / horizon);
    const double omega = i % 2 ? part * frequency : lowest * pow(frequency / lowest, part);

    *point++ = edge + (i / 2 % 2 ? I : -I) * omega;
  }
  for (int i = 0; i < PARABOLA_SAMPLES && oscillation.transport * horizon > 0.01; i++) {
    const double damping = 0.05 * pow(1.3, i) / horizon - edge;

    *point++ = -damping + (i % 2 ? I : -I) * sqrt(oscillation.transport * damping);
  }
  return point;
}

/* The surroundings of the Ritz values, and the region. */
static void ChoosePoints(Inverted *inverted, const Point ritz[], PetscReal horizon, Oscillation oscillation)
{
  const double rate  = inverted->rate;
  Point       *point = ChooseRegion(inverted, rate, horizon, oscillation, inverted->points);

  for (PetscInt i = 0; i < inverted->size; i++) {
    *point++ = creal(ritz[i]) + 0.3 / horizon + 1.05 * I * cimag(ritz[i]);
    if (creal(ritz[i]) < rate) *point++ = rate + 0.6 * (creal(ritz[i]) - rate) + I * cimag(ritz[i]);
  }
  inverted->damped_samples = (PetscInt)(point - inverted->points);
  if (rate != 0) point = ChooseRegion(inverted, 0, horizon, oscillation, point);
  inverted->samples = (PetscInt)(point - inverted->points);
}

/* Turns the eigenvalues of the Schur form T of G into Ritz values of B, and finds the largest real part. */
static PetscReal ToRitzValues(const Inverted *inverted, PetscScalar *T, Point values[])
{
  const PetscInt k         = inverted->size;
  PetscReal      rightmost = -PETSC_MAX_REAL;

  for (PetscInt i = 0; i < k; i++) {
    if (cabs(values[i]) < INSTANT) {
      values[i] = T[i + i * k] = INSTANT;
      if (i + 1 < k) T[i + 1 + i * k] = 0;
    }
    values[i] = (1 - 1 / values[i]) / inverted->gamma;
    rightmost = PetscMax(rightmost, creal(values[i]));
  }
  return rightmost;
}

/* Basis vector j is q_j(Z) applied to the first; the q_j obey the recurrence in G. The last is left times outflow. */
static void EvaluateBasis(Inverted *inverted, const PetscScalar *G, PetscInt ld)
{
  const PetscInt k = inverted->size;

  for (PetscInt sample = 0; sample < inverted->samples; sample++) {
    const Point zeta = 1 / (1 - inverted->gamma * inverted->points[sample]);
    Point      *q    = inverted->values + (size_t)sample * (size_t)(k + 1);

    q[0] = 1;
    for (PetscInt j = 0; j < k; j++) {
      q[j + 1] = zeta * q[j];
      for (PetscInt i = 0; i <= j; i++) q[j + 1] -= G[i + j * ld] * q[i];
      if (j + 1 < k) q[j + 1] /= PetscRealPart(G[j + 1 + j * ld]);
    }
  }
}

/* From the Schur form T, which is overwritten: H = (I - T^-1)/gamma, and the residual's row. */
static PetscErrorCode InvertSchurForm(Inverted *inverted, PetscScalar *T, PetscScalar *H)
{
  const PetscInt k = inverted->size;
  PetscBLASInt   n = (PetscBLASInt)k, info, *pivots;

  PetscFunctionBegin;
  PetscCall(PetscMalloc1(k, &pivots));
  for (PetscInt i = 0; i < k * k; i++) H[i] = i % (k + 1) ? 0 : 1;
  LAPACKgetrf_(&n, &n, T, &n, pivots, &info);
  if (!info) LAPACKgetrs_("N", &n, &n, T, &n, pivots, H, &n, &info);
  PetscCall(PetscFree(pivots));
  for (PetscInt j = 0; j < k; j++) {
    inverted->row[j] = 0;
    for (PetscInt i = 0; i < k; i++) {
      inverted->row[j] += inverted->Q[k - 1 + i * k] * H[i + j * k];
      H[i + j * k] = ((i == j ? 1 : 0) - H[i + j * k]) / inverted->gamma - (i == j ? inverted->rate : 0);
    }
  }
  /* A very fast mode between two slow ones makes their coupling a difference of huge numbers. */
  inverted->rounding = 0;
  for (PetscInt j = 0; j < k; j++)
    for (PetscInt i = 0; i < j; i++) {
      const PetscReal rate = 1 + PetscMax(PetscAbsScalar(H[i + i * k]), PetscAbsScalar(H[j + j * k]));

      inverted->rounding = PetscMax(inverted->rounding, ROUNDOFF * PetscAbsScalar(H[i + j * k]) / rate);
    }
  inverted->usable = (PetscBool)(!info && isfinite(DenseNorm1(k, H)));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode InvertedSet(Inverted *inverted, PetscInt size, const PetscScalar *G, PetscInt ld, PetscReal gamma,
                           PetscReal horizon, Oscillation oscillation, PetscBool may_damp)
{
  const size_t k = (size_t)size, most_samples = 2 * (AXIS_SAMPLES + 1 + FREQUENCY_SAMPLES + PARABOLA_SAMPLES + k);
  PetscScalar *T, *H;
  Point       *eigenvalues;

  PetscFunctionBegin;
  PetscCall(PetscLogEventBegin(events.projected, 0, 0, 0, 0));
  PetscCall(DenseReserve(k * k + 2 * k, &inverted->capacity, &inverted->Q));
  PetscCall(PetscFree2(inverted->points, inverted->values));
  PetscCall(PetscMalloc2(most_samples, &inverted->points, most_samples * (k + 1), &inverted->values));
  PetscCall(PetscMalloc3(k * k, &T, k * k, &H, k, &eigenvalues));
  inverted->size    = size;
  inverted->gamma   = gamma;
  inverted->outflow = PetscAbsScalar(G[size + (size - 1) * ld]);
  inverted->row     = inverted->Q + k * k;
  inverted->work    = inverted->row + k;
  DenseCopyHessenberg(size, G, ld, T);
  PetscCall(DenseSchur(size, T, inverted->Q, eigenvalues, &inverted->usable));
  if (inverted->usable) {
    const PetscReal rightmost = ToRitzValues(inverted, T, eigenvalues);

    inverted->rate = may_damp && rightmost * horizon < -MARKED_DECAY ? rightmost : 0;
    PetscCall(InvertSchurForm(inverted, T, H));
  }
  if (inverted->usable) {
    PetscCall(PropagatorSet(&inverted->propagator, size, H, horizon));
    ChoosePoints(inverted, eigenvalues, horizon, oscillation);
    EvaluateBasis(inverted, G, ld);
  }
  PetscCall(PetscFree3(T, H, eigenvalues));
  PetscCall(PetscLogEventEnd(events.projected, 0, 0, 0, 0));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode InvertedDestroy(Inverted *inverted)
{
  PetscFunctionBegin;
  PetscCall(PetscFree(inverted->Q));
  PetscCall(PetscFree2(inverted->points, inverted->values));
  PetscCall(PropagatorDestroy(&inverted->propagator));
  PetscCall(PetscMemzero(inverted, sizeof(*inverted)));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Leaves Q^H u(s) in the work space. */
static PetscErrorCode Propagate(Inverted *inverted, PetscReal s)
{
  PetscFunctionBegin;
  for (PetscInt j = 0; j < inverted->size; j++)
    inverted->work[j] = PetscConj(inverted->Q[(size_t)j * (size_t)inverted->size]);
  PetscCall(PropagatorAdvance(&inverted->propagator, s, inverted->work));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*
  g(z) = (exp(sz) - sum_j u_j q_j)/q_{k+1}, since the error is the numerator applied to the first vector. That has
  norm 1 as well, so the numerator alone serves where it is smaller; near a Ritz value the quotient is noise.
*/
static double LargestErrorFunction(const Inverted *inverted, PetscReal s, const PetscScalar u[], PetscBool damped)
{
  const PetscInt k = inverted->size, end = damped ? inverted->damped_samples : inverted->samples;
  const double   rate = damped ? inverted->rate : 0, factor = exp(s * (inverted->rate - rate));
  double         largest = 0;

  for (PetscInt sample = damped ? 0 : inverted->damped_samples; sample < end; sample++) {
    const Point *q          = inverted->values + (size_t)sample * (size_t)(k + 1);
    Point        difference = cexp(s * (inverted->points[sample] - rate));
    double       value;

    if (!isfinite(cabs(q[k]))) continue; /* so far out that g is nothing */
    for (PetscInt j = 0; j < k; j++) difference -= factor * u[j] * q[j];
    value = cabs(difference) / fmax(1, cabs(q[k]) / inverted->outflow);
    if (!(value <= largest)) largest = isnan(value) ? INFINITY : value;
  }
  return largest;
}

PetscErrorCode InvertedSolution(Inverted *inverted, PetscReal s, PetscScalar u[], InvertedError *error)
{
  const PetscInt k = inverted->size;

  PetscFunctionBegin;
  PetscCall(Propagate(inverted, s));
  DenseApply(k, inverted->Q, inverted->work, 0, u);
  *error = (InvertedError){PETSC_MAX_REAL, PETSC_MAX_REAL};
  if (!isfinite(DenseVectorNorm(k, u))) PetscFunctionReturn(PETSC_SUCCESS);
  /* The last coefficient is about the change that the last step made, which shows non-normality that g misses. */
  error->damped = PetscMin(1, SAFETY * inverted->outflow) * PetscAbsScalar(u[k - 1]);
  if (inverted->outflow > 0)
    error->damped = PetscMax(error->damped, SAFETY * LargestErrorFunction(inverted, s, u, PETSC_TRUE));
  error->damped = PetscMax(error->damped, inverted->rounding);
  error->plain  = error->damped * PetscExpReal(s * inverted->rate);
  if (inverted->outflow > 0)
    error->plain = PetscMax(error->plain, SAFETY * LargestErrorFunction(inverted, s, u, PETSC_FALSE));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The rounding of an Arnoldi step is in proportion to its whole column, and has a part along every vector. */
static void Perturb(PetscInt k, const PetscScalar *G, PetscInt ld, PetscScalar *perturbed)
{
  uint32_t random = 1;

  DenseCopyHessenberg(k, G, ld, perturbed);
  for (PetscInt j = 0; j < k; j++) {
    const PetscReal size = PETSC_MACHINE_EPSILON * DenseVectorNorm(j + 2, G + j * ld);

    for (PetscInt i = 0; i < k; i++) {
      random = 1664525 * random + 1013904223;
      perturbed[i + j * k] += size * (ldexp(random, -31) - 1);
    }
  }
}

PetscErrorCode InvertedSensitivity(Inverted *inverted, const PetscScalar *G, PetscInt ld, PetscReal s,
                                   PetscReal *change)
{
  const PetscInt k     = inverted->size;
  Inverted       other = {0};
  PetscScalar   *perturbed, *Q, *reduced, *difference;

  PetscFunctionBegin;
  *change = PETSC_INFINITY;
  PetscCall(PetscCalloc4(k * k + 1, &perturbed, k * k, &Q, k, &reduced, k, &difference));
  Perturb(k, G, ld, perturbed);
  PetscCall(DenseReduce(k, perturbed, Q));
  PetscCall(
      InvertedSet(&other, k, perturbed, k, inverted->gamma, s, (Oscillation){0}, (PetscBool)(inverted->rate != 0)));
  if (other.usable) {
    PetscCall(Propagate(&other, s));
    DenseApply(k, other.Q, other.work, 0, reduced);
    DenseApply(k, Q, reduced, 0, difference);
    PetscCall(Propagate(inverted, s));
    DenseApply(k, inverted->Q, inverted->work, -PetscExpReal(s * (other.rate - inverted->rate)), difference);
    *change = fmin(DenseVectorNorm(k, difference), PETSC_INFINITY);
  }
  PetscCall(InvertedDestroy(&other));
  PetscCall(PetscFree4(perturbed, Q, reduced, difference));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode InvertedResidual(Inverted *inverted, PetscReal s, PetscReal *residual)
{
  PetscScalar sum = 0;

  PetscFunctionBegin;
  PetscCall(Propagate(inverted, s));
  for (PetscInt j = 0; j < inverted->size; j++) sum += inverted->row[j] * inverted->work[j];
  *residual = inverted->outflow / inverted->gamma * PetscAbsScalar(sum) * PetscExpReal(s * inverted->rate);
  PetscFunctionReturn(PETSC_SUCCESS);
}
