/*
  With z = -(omega sin phi)^2 the polynomial v_k is cos(2 k phi), so the Jacobi-Anger expansion gives the cosine the
  coefficients 2 J_2k(s omega). The others follow from 2 J_n' = J_{n-1} - J_{n+1}.
*/
#include "projected/cos_series.h"

/* The exponential's series on this segment has the coefficients 2 J_n(s omega), but J_0(s omega) for the first. */
static Ellipse Frequencies(PetscReal omega)
{
  return (Ellipse){.q = -omega / 2, .p = omega / 2};
}

PetscReal CosSeriesEstimateDegree(PetscReal omega, PetscReal s, PetscReal digits)
{
  const Ellipse frequencies = Frequencies(omega);

  return ExpSeriesEstimateDegree(&frequencies, s, digits) / 2;
}

/* a[n] becomes the integral over s of a[n], for n below the last two. */
static void Integrate(PetscReal omega, PetscInt count, PetscScalar a[])
{
  PetscScalar sums[2] = {0, 0};

  for (PetscInt n = count - 1; n >= 0; n--) {
    sums[n % 2] += a[n];
    a[n] = 2 / omega * sums[1 - n % 2];
  }
}

PetscErrorCode CosSeriesCoefficients(PetscReal omega, PetscReal s, int integrals, PetscInt count, PetscScalar c[])
{
  const Ellipse  frequencies = Frequencies(omega);
  const PetscInt orders      = 2 * count + 2;
  PetscScalar   *a;

  PetscFunctionBegin;
  PetscCall(PetscMalloc1(orders, &a));
  ExpSeriesCoefficients(&frequencies, s, orders, a);
  a[0] *= 2;
  for (int i = 0; i < integrals; i++) Integrate(omega, orders, a);
  for (PetscInt k = 0; k < count; k++)
    c[k] = integrals < 0 ? omega / 2 * ((k ? a[2 * k - 1] : -a[1]) - a[2 * k + 1]) : a[2 * k];
  c[0] /= 2;
  PetscCall(PetscFree(a));
  PetscFunctionReturn(PETSC_SUCCESS);
}
