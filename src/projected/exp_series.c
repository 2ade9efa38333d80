/* The coefficients are scaled Bessel functions: a_j = 2 f_j for j >= 1, with exp(s (centre + p w + q/w)) = sum f_j w^j.
 */
#include "projected/exp_series.h"

/* The largest real part on the confocal ellipse |w| = radius, less that of the centre. */
static PetscReal Extent(const Ellipse *ellipse, PetscReal radius)
{
  return PetscSqrtReal(AbsSquared(ellipse->p * radius + PetscConj(ellipse->q) / radius));
}

PetscReal EllipseRightmost(const Ellipse *ellipse)
{
  return PetscRealPart(ellipse->centre) + Extent(ellipse, 1);
}

PetscReal EllipseCommonRate(const Ellipse *ellipse)
{
  const PetscReal centre = PetscRealPart(ellipse->centre), extent = Extent(ellipse, 1);

  return PetscClipInterval(0, centre - extent, centre + extent);
}

PetscReal EllipseLevel(const Ellipse *ellipse, Point z)
{
  const Point half = (z - ellipse->centre) / (2 * ellipse->p), root = csqrt(half * half - ellipse->q / ellipse->p);

  return log(fmax(cabs(half + root), cabs(half - root)));
}

PetscReal ExpSeriesEstimateDegree(const Ellipse *ellipse, PetscReal s, PetscReal digits)
{
  /* Damping is not counted on, as the error bound does not count on it either. */
  const PetscReal offset = PetscMax(PetscRealPart(ellipse->centre), -Extent(ellipse, 1));
  PetscReal       best = PETSC_MAX_REAL, logarithm = 16, radius = PetscExpReal(logarithm);

  /* The estimate has one minimum in the radius, so the search stops once it rises. */
  for (int halving = 0; halving < 28; halving++) {
    const PetscReal degree = (s * (offset + Extent(ellipse, radius)) + digits) / logarithm;

    if (degree > best) break;
    best   = degree;
    radius = PetscSqrtReal(radius);
    logarithm /= 2;
  }
  return best;
}

/* Miller's method: j f_j = s (p f_{j-1} - q f_{j+1}) is stable downwards, from far enough up for the start to fade. */
void ExpSeriesCoefficients(const Ellipse *ellipse, PetscReal s, PetscInt count, PetscScalar a[])
{
  const PetscReal   size = s * ellipse->p, huge = 1e100, extent = Extent(ellipse, 1);
  const PetscScalar kappa = ellipse->q / ellipse->p;
  /* The series is normalised at the rightmost point, where its terms do not cancel. */
  const PetscScalar w = extent > 0 ? (ellipse->p + ellipse->q) / extent : 1, mirror = kappa * PetscConj(w);
  const Ellipse     centred = {-extent, ellipse->q, ellipse->p};
  const PetscReal   fading  = ExpSeriesEstimateDegree(&centred, s, 40);
  const PetscInt start = (PetscInt)PetscMax(fading, PetscSqrtReal((PetscReal)count * (PetscReal)count + 80 * size)) + 8;
  PetscScalar    above = 0, f = 1, outer = 0, inner = 0, factor;
  PetscInt       live = count;

  for (PetscInt j = 0; j < count; j++) a[j] = j ? 0 : 1;
  if (size < 1 / huge) return;
  for (PetscInt j = start; j > 0; j--) {
    const PetscScalar below = (PetscReal)j / size * f + kappa * above;

    if (j < count) a[j] = 2 * f;
    outer = (outer + f) * w;
    inner = (inner + f) * mirror;
    above = f;
    f     = below;
    if (PetscAbsReal(PetscRealPart(f)) + PetscAbsReal(PetscImaginaryPart(f)) < huge) continue;
    factor = 1 / PetscAbsScalar(f);
    f *= factor, above *= factor, outer *= factor, inner *= factor;
    for (PetscInt i = j; i < live; i++) a[i] *= factor;
    while (live > j && a[live - 1] == 0) live--;
  }
  a[0]   = f;
  factor = PetscExpScalar(s * (ellipse->centre + ellipse->p * w + ellipse->q * PetscConj(w))) / (f + outer + inner);
  for (PetscInt j = 0; j < count; j++) a[j] *= factor;
}

/*
  The Galerkin approximation of dimension k on this basis has the residual (k/s) a_k(s) v_k, up to terms in a_3k.
  Once k is past the turning point |a_k| grows like s^power with a power that falls as s grows, so the residual's
  integral is at most k |a_k| / power. The partial sum differs from that approximation by sum_m kappa^m a_{k+m} v_{k-m}.
*/
void ExpSeriesErrorBounds(const Ellipse *ellipse, PetscReal s, PetscInt count, const PetscScalar a[], PetscReal bound[])
{
  const PetscReal damping = PetscMin(0, EllipseRightmost(ellipse)), undamp = PetscExpReal(-s * damping);
  const PetscReal drift = PetscRealPart(ellipse->centre) - damping;
  PetscReal       tail  = PetscAbsScalar(a[count - 1]);
  PetscInt        k     = count - 2;

  for (PetscInt j = 0; j < count; j++) bound[j] = PETSC_MAX_REAL;
  for (; k > 0; k--) {
    const PetscReal size = PetscAbsScalar(a[k]);
    const PetscReal power =
        (PetscReal)k + (size > 0 ? s * (2 * PetscRealPart(ellipse->q * a[k + 1] / a[k]) + drift) : 0);

    if (!(power >= 1)) break;
    tail += size;
    bound[k] = undamp * (PetscReal)k * size / power + tail;
  }
}
