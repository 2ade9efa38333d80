#include "projected/bounds.h"
#include "projected/exp_series.h"
#include <petscblaslapack.h>

enum { SHAPES = 16, EXTRA_TERMS = 40, MOST_TERMS = 200000 };

/* A rectangle round the field of values of H, with half-sides along axis and across it. */
typedef struct {
  PetscScalar centre, axis;
  PetscReal   along, across;
} Box;

typedef struct {
  PetscInt     size;
  PetscReal    outflow, norm, log_norm; /* h_{k+1,k}, ||H||_2, and the largest real part in the field of values */
  Box          box;
  Propagator   augmented; /* of [H I; 0 0], whose exponential is [exp(sH) s phi_1(sH); 0 I] */
  PetscScalar *H, *phi, *square, *column;
} Bounds;

/* The least and the largest eigenvalue of a Hermitian matrix, which is overwritten. */
static PetscErrorCode HermitianRange(PetscInt k, PetscScalar *S, PetscReal range[2])
{
  PetscBLASInt n = (PetscBLASInt)k, length = 3 * n, info;
  PetscScalar *work;
  PetscReal   *values;

  PetscFunctionBegin;
  PetscCall(PetscMalloc2(3 * k, &work, 4 * k, &values));
  PetscCall(PetscFPTrapPush(PETSC_FP_TRAP_OFF));
#if defined(PETSC_USE_COMPLEX)
  LAPACKsyev_("N", "U", &n, S, &n, values, work, &length, values + k, &info);
#else
  LAPACKsyev_("N", "U", &n, S, &n, values, work, &length, &info);
#endif
  PetscCall(PetscFPTrapPop());
  range[0] = values[0];
  range[1] = values[k - 1];
  PetscCall(PetscFree2(work, values));
  PetscCheck(!info, PETSC_COMM_SELF, PETSC_ERR_LIB, "LAPACK found no eigenvalues for the residual's bounds");
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Overwrites M, and a work matrix. */
static PetscErrorCode SpectralNorm(PetscInt k, PetscScalar *M, PetscScalar *work, PetscReal *norm)
{
  const PetscBLASInt n   = (PetscBLASInt)k;
  const PetscScalar  one = 1, zero = 0;
  const PetscReal    scale = DenseNorm1(k, M);
  PetscReal          range[2];

  PetscFunctionBegin;
  *norm = isfinite(scale) ? 0 : PETSC_INFINITY;
  if (!isfinite(scale) || scale == 0) PetscFunctionReturn(PETSC_SUCCESS);
  for (PetscInt i = 0; i < k * k; i++) M[i] /= scale;
  BLASgemm_("C", "N", &n, &n, &n, &one, M, &n, M, &n, &zero, work, &n);
  PetscCall(HermitianRange(k, work, range));
  *norm = scale * PetscSqrtReal(range[1]);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The range of Re(conj(direction) z) over the field of values. */
static PetscErrorCode FieldRange(Bounds *bounds, PetscScalar direction, PetscReal range[2])
{
  const PetscInt k = bounds->size;

  PetscFunctionBegin;
  for (PetscInt j = 0; j < k; j++)
    for (PetscInt i = 0; i < k; i++)
      bounds->square[i + j * k] =
          (PetscConj(direction) * bounds->H[i + j * k] + direction * PetscConj(bounds->H[j + i * k])) / 2;
  PetscCall(HermitianRange(k, bounds->square, range));
  PetscFunctionReturn(PETSC_SUCCESS);
}

#if defined(PETSC_USE_COMPLEX)
/* The eigenvalues spread most along the square root of the trace of (H - mean I)^2. */
static PetscErrorCode FindBox(Bounds *bounds)
{
  const PetscInt k    = bounds->size;
  PetscScalar    mean = 0, moment = 0, axis = 1;
  PetscReal      along[2], across[2];

  PetscFunctionBegin;
  for (PetscInt j = 0; j < k; j++) mean += bounds->H[j + j * k] / (PetscReal)k;
  for (PetscInt j = 0; j < k; j++)
    for (PetscInt i = 0; i < k; i++)
      moment += (bounds->H[i + j * k] - (i == j ? mean : 0)) * (bounds->H[j + i * k] - (i == j ? mean : 0));
  if (isnormal(PetscAbsScalar(moment))) axis = PetscSqrtScalar(moment / PetscAbsScalar(moment));
  PetscCall(FieldRange(bounds, axis, along));
  PetscCall(FieldRange(bounds, PETSC_i * axis, across));
  bounds->box = (Box){axis * PetscCMPLX(along[0] + along[1], across[0] + across[1]) / 2, axis,
                      (along[1] - along[0]) / 2, (across[1] - across[0]) / 2};
  PetscFunctionReturn(PETSC_SUCCESS);
}
#else
/* The field of values is symmetric about the real axis, and as high as the skew part's norm. */
static PetscErrorCode FindBox(Bounds *bounds)
{
  const PetscInt k = bounds->size;
  PetscReal along[2], across;

  PetscFunctionBegin;
  PetscCall(FieldRange(bounds, 1, along));
  for (PetscInt j = 0; j < k; j++)
    for (PetscInt i = 0; i < k; i++) bounds->phi[i + j * k] = (bounds->H[i + j * k] - bounds->H[j + i * k]) / 2;
  PetscCall(SpectralNorm(k, bounds->phi, bounds->square, &across));
  bounds->box = (Box){(along[0] + along[1]) / 2, 1, (along[1] - along[0]) / 2, across};
  PetscFunctionReturn(PETSC_SUCCESS);
}
#endif

static PetscErrorCode SetAugmented(Bounds *bounds, PetscReal horizon)
{
  const PetscInt k = bounds->size;
  PetscScalar   *augmented;

  PetscFunctionBegin;
  PetscCall(PetscCalloc1(4 * k * k, &augmented));
  for (PetscInt j = 0; j < k; j++) {
    PetscCall(PetscArraycpy(augmented + j * 2 * k, bounds->H + j * k, k));
    augmented[j + (k + j) * 2 * k] = 1;
  }
  PetscCall(PropagatorSet(&bounds->augmented, 2 * k, augmented, horizon));
  PetscCall(PetscFree(augmented));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode BoundsSetUp(Bounds *bounds, const Projection *cycle, PetscInt k, PetscReal horizon)
{
  const PetscScalar *H  = cycle->H;
  const PetscInt     ld = cycle->size;
  PetscReal          real_parts[2];

  PetscFunctionBegin;
  *bounds = (Bounds){.size = k, .outflow = k < ld ? PetscAbsScalar(H[k + (k - 1) * ld]) : cycle->outflow};
  PetscCall(PetscMalloc4(k * k, &bounds->H, k * k, &bounds->phi, k * k, &bounds->square, 2 * k, &bounds->column));
  DenseCopyHessenberg(k, H, ld, bounds->H);
  for (PetscInt j = 0; j < k; j++) bounds->H[j + j * k] += cycle->rate;
  PetscCall(PetscArraycpy(bounds->phi, bounds->H, k * k));
  PetscCall(SpectralNorm(k, bounds->phi, bounds->square, &bounds->norm));
  PetscCall(FieldRange(bounds, 1, real_parts));
  bounds->log_norm = real_parts[1];
  PetscCall(FindBox(bounds));
  PetscCall(SetAugmented(bounds, horizon));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode AugmentedColumn(Bounds *bounds, PetscReal s, PetscInt j)
{
  PetscFunctionBegin;
  PetscCall(PetscArrayzero(bounds->column, 2 * bounds->size));
  bounds->column[j] = 1;
  PetscCall(PropagatorAdvance(&bounds->augmented, s, bounds->column));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Lemma 1 bounds |u_k(s) - u_k(0)|. The paper takes u_k(0) = 0, which fails for k = 1; `start` mends that. */
static PetscErrorCode EvaluateLemma(Bounds *bounds, PetscReal s, MFNARTResidual *point)
{
  const PetscInt  k     = bounds->size;
  const PetscReal start = k == 1 ? 1 : 0, exponent = s * bounds->log_norm;
  PetscReal       phi_norm;

  PetscFunctionBegin;
  PetscCall(AugmentedColumn(bounds, s, 0));
  point->residual = bounds->outflow * PetscAbsScalar(bounds->column[k - 1]);
  bounds->column[0] -= 1;
  point->change = bounds->outflow * (start + DenseVectorNorm(k, bounds->column));
  for (PetscInt j = 0; j < k; j++) {
    PetscCall(AugmentedColumn(bounds, s, k + j));
    PetscCall(PetscArraycpy(bounds->phi + j * k, bounds->column, k));
  }
  PetscCall(SpectralNorm(k, bounds->phi, bounds->square, &phi_norm));
  point->phi      = bounds->outflow * (start + bounds->norm * phi_norm);
  point->log_norm = bounds->outflow * (start + bounds->norm * s * (exponent == 0 ? 1 : expm1(exponent) / exponent));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* One of the ellipses through the box's corners: the higher the shape, the longer and thinner. */
static Ellipse EllipseRoundBox(const Bounds *bounds, int shape)
{
  const Box      *box   = &bounds->box;
  const PetscReal angle = ldexp(PETSC_PI / 4, -shape), least = PETSC_MACHINE_EPSILON * (1 + bounds->norm);
  const PetscBool wide = (PetscBool)(box->along >= box->across);
  const PetscReal a    = box->along / (wide ? PetscCosReal(angle) : PetscSinReal(angle)) + least;
  const PetscReal b    = box->across / (wide ? PetscSinReal(angle) : PetscCosReal(angle)) + least;

  return (Ellipse){box->centre, box->axis * box->axis * (a - b) / 2, (a + b) / 2};
}

/* Proposition 1: 2 outflow sum_{j >= k-1} |f_j(s)|, and 2 f_j = a_j. Any ellipse will do, so the least bound is kept.
 */
static PetscErrorCode EvaluateFaber(const Bounds *bounds, PetscReal s, PetscReal *bound)
{
  PetscFunctionBegin;
  *bound = PETSC_INFINITY;
  for (int shape = 0; shape < SHAPES; shape++) {
    const Ellipse   ellipse = EllipseRoundBox(bounds, shape);
    const PetscReal degree  = ExpSeriesEstimateDegree(&ellipse, s, 60);
    PetscScalar    *a;
    PetscReal       tail = 0;

    if (!(degree < MOST_TERMS) || s * EllipseRightmost(&ellipse) > 600) continue;
    const PetscInt count = PetscMax(bounds->size, (PetscInt)degree) + EXTRA_TERMS;
    PetscCall(PetscMalloc1(count, &a));
    ExpSeriesCoefficients(&ellipse, s, count, a);
    for (PetscInt j = count - 1; j >= bounds->size - 1; j--) tail += PetscAbsScalar(a[j]);
    PetscCall(PetscFree(a));
    if (bounds->outflow * tail < *bound) *bound = bounds->outflow * tail;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode BoundsEvaluate(const Projection *cycle, PetscInt length, PetscInt count, const PetscReal s[],
                              MFNARTResidual curve[])
{
  Bounds    bounds;
  PetscReal horizon = 0;

  PetscFunctionBegin;
  for (PetscInt i = 0; i < count; i++) horizon = PetscMax(horizon, s[i]);
  PetscCall(BoundsSetUp(&bounds, cycle, length, horizon > 0 ? horizon : 1));
  for (PetscInt i = 0; i < count; i++) {
    PetscCall(EvaluateLemma(&bounds, s[i], &curve[i]));
    PetscCall(EvaluateFaber(&bounds, s[i], &curve[i].faber));
  }
  PetscCall(PropagatorDestroy(&bounds.augmented));
  PetscCall(PetscFree4(bounds.H, bounds.phi, bounds.square, bounds.column));
  PetscFunctionReturn(PETSC_SUCCESS);
}
