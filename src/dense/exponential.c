/*
  Scaling and squaring from a Taylor polynomial. Unlike a Pade approximant that needs no solve, so a change of units
  changes nothing. Each diagonal entry is also carried as its difference from 1, so that slow rates survive the
  squarings that fast ones call for.
*/
#include "dense/exponential.h"

enum { TAYLOR_DEGREE = 12 };

/* The norm that the matrix is scaled to. An entry that is m steps from the diagonal needs at least m/12 squarings. */
static const PetscReal SCALED_NORM = 0.125;
enum { LEAST_SQUARINGS = 4 };

/* The matrix is rescaled when its norm passes 2 to this power, or its inverse. */
enum { RESCALING = 100 };

typedef struct {
  PetscInt     k;
  PetscScalar *off, *work; /* the matrix without its diagonal, and room for another */
  PetscScalar *diagonal;
  PetscScalar *excess; /* diagonal - 1, while the exponent is 0 */
  PetscReal    exponent;
} Power;

static int Squarings(PetscReal norm)
{
  int exponent;

  (void)frexp(norm / SCALED_NORM, &exponent);
  return PetscMax(exponent, LEAST_SQUARINGS);
}

PetscReal DenseExponentialProducts(PetscReal norm)
{
  return TAYLOR_DEGREE + Squarings(norm);
}

/* exp(X) - I = X (I + X/2 (I + X/3 (...))) */
static void Start(Power *power, const PetscScalar *X)
{
  const PetscInt k = power->k;

  for (PetscInt i = 0; i < k * k; i++) power->off[i] = X[i];
  for (PetscInt m = TAYLOR_DEGREE; m > 1; m--) {
    for (PetscInt i = 0; i < k * k; i++) power->work[i] = power->off[i] / (PetscReal)m;
    for (PetscInt i = 0; i < k; i++) power->work[i + i * k] += 1;
    DenseProduct(k, X, power->work, 0, power->off);
  }
  for (PetscInt i = 0; i < k; i++) {
    power->excess[i]      = power->off[i + i * k];
    power->diagonal[i]    = 1 + power->excess[i];
    power->off[i + i * k] = 0;
  }
}

static void Square(Power *power)
{
  const PetscInt k = power->k;
  PetscScalar   *d = power->diagonal, *excess = power->excess;

  DenseProduct(k, power->off, power->off, 0, power->work);
  for (PetscInt j = 0; j < k; j++)
    for (PetscInt i = 0; i < k; i++)
      if (i != j) power->off[i + j * k] = power->work[i + j * k] + power->off[i + j * k] * (d[i] + d[j]);
  for (PetscInt i = 0; i < k; i++) {
    const PetscScalar returning = power->work[i + i * k];

    excess[i] = excess[i] * (2 + excess[i]) + returning;
    d[i]      = d[i] * d[i] + returning;
    if (power->exponent == 0 && PetscAbsScalar(excess[i]) < 0.5) d[i] = 1 + excess[i];
    else excess[i] = d[i] - 1;
  }
  power->exponent *= 2;
}

static void Rescale(Power *power)
{
  const PetscInt k       = power->k;
  PetscReal      largest = 0, factor;
  int            exponent;

  /* Large entries off the diagonal may be a matter of units, and go by themselves when the diagonal is scaled. */
  for (PetscInt i = 0; i < k; i++) largest = PetscMax(largest, PetscAbsScalar(power->diagonal[i]));
  (void)frexp(largest, &exponent);
  if (abs(exponent) < RESCALING || !isfinite(largest)) return;
  factor = ldexp(1, -exponent);
  for (PetscInt i = 0; i < k * k; i++) power->off[i] *= factor;
  for (PetscInt i = 0; i < k; i++) power->diagonal[i] *= factor;
  power->exponent += exponent;
}

PetscErrorCode DenseExponential(PetscInt k, PetscScalar *X, PetscReal *exponent)
{
  const int       squarings = Squarings(DenseNorm1(k, X));
  const PetscReal scale     = ldexp(1, -squarings);
  Power           power     = {.k = k};

  PetscFunctionBegin;
  PetscCall(PetscMalloc4(k * k, &power.off, k * k, &power.work, k, &power.diagonal, k, &power.excess));
  for (PetscInt i = 0; i < k * k; i++) X[i] *= scale;
  Start(&power, X);
  for (int i = 0; i < squarings; i++) {
    Square(&power);
    Rescale(&power);
  }
  PetscCall(PetscArraycpy(X, power.off, k * k));
  for (PetscInt i = 0; i < k; i++) X[i + i * k] = power.diagonal[i];
  *exponent = power.exponent;
  PetscCall(PetscFree4(power.off, power.work, power.diagonal, power.excess));
  PetscFunctionReturn(PETSC_SUCCESS);
}
