/*
  Residual-time restarting for a second-order problem (Botchev, Knizhnerman and Schweitzer, arXiv 2206.06909).

  Each cause has a basis with B V = V H + h v e_k^T. Its response is V y(s), where y'' = H y + e_1 from rest for the
  force, and the derivative of such a y for the impulse. The residual is h y_k(s) v, and acts as a force.
*/
#include "dense/exponential.h"
#include "method/wave.h"

enum {
  CHECK_STEPS      = 5,  /* between looks at whether a basis covers what remains */
  SAMPLES          = 32, /* of the residual, after which their spacing doubles */
  MOST_HALVINGS    = 40, /* of a first spacing that is too wide, by 2^HALVINGS_AT_ONCE */
  HALVINGS_AT_ONCE = 4
};

/* The first spacing, in radians of the highest frequency. */
static const PetscReal SPACING = 0.25;

/* A projection whose norm stands for so many times the highest frequency mixes units, and its rounding is unknown. */
static const PetscReal MOST_INFLATION = 8;

/* The passes over a vector that a step of the short recurrence and its term of the result add to a product. */
static const PetscReal STEP_PASSES = 9;

static PetscInt Length(const Wave *wave)
{
  return PetscMin(wave->settings->ncv, wave->workspace->size);
}

PetscReal WaveKrylovCost(const Wave *wave)
{
  const PetscReal *model = wave->workspace->costs.model;

  return (PetscReal)Length(wave) * (model[WORK_PRODUCT] + STEP_PASSES * model[WORK_PASS]) +
         CostOfProjection(2 * Length(wave));
}

/* The small problem in first-order form, for the state (y, y'/omega, 1/omega^2), which starts as the last of these. */
typedef struct {
  PetscInt     k, size;
  PetscReal    omega;
  PetscScalar *propagator, *spare, *state, *next;
} SmallProblem;

static PetscErrorCode SmallProblemCreate(const Arnoldi *basis, SmallProblem *small)
{
  const PetscInt k = basis->steps, size = 2 * k + 1;

  PetscFunctionBegin;
  *small = (SmallProblem){.k = k, .size = size};
  PetscCall(PetscMalloc4(size * size, &small->propagator, size * size, &small->spare, size, &small->state, size,
                         &small->next));
  DenseCopyHessenberg(k, basis->H, basis->ld, small->spare);
  small->omega = sqrt(fmax(DenseNorm1(k, small->spare), 1));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SmallProblemDestroy(SmallProblem *small)
{
  return PetscFree4(small->propagator, small->spare, small->state, small->next);
}

/* Goes back to time 0, with steps of length s. */
static PetscErrorCode SmallProblemBegin(const Arnoldi *basis, PetscReal s, SmallProblem *small)
{
  const PetscInt k = small->k, size = small->size;
  PetscScalar   *X = small->propagator;
  PetscReal      exponent;

  PetscFunctionBegin;
  PetscCall(PetscArrayzero(X, size * size));
  for (PetscInt j = 0; j < k; j++) {
    X[j + (k + j) * size] = s * small->omega;
    for (PetscInt i = 0; i < PetscMin(j + 2, k); i++)
      X[k + i + j * size] = s / small->omega * basis->H[i + j * basis->ld];
  }
  X[k + 2 * k * size] = s * small->omega;
  PetscCall(DenseExponential(size, X, &exponent));
  for (PetscInt i = 0; i < size * size; i++) X[i] *= exp2(exponent);
  PetscCall(PetscArrayzero(small->state, size));
  small->state[2 * k] = pow(small->omega, -2);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SmallProblemStep(SmallProblem *small)
{
  DenseApply(small->size, small->propagator, small->state, 0, small->next);
  return PetscArraycpy(small->state, small->next, small->size);
}

/* The modulus of the last entry of the cause's response. */
static PetscReal LastEntry(const SmallProblem *small, WaveCause cause)
{
  return cause == FORCE ? PetscAbsScalar(small->state[small->k - 1])
                        : small->omega * PetscAbsScalar(small->state[2 * small->k - 1]);
}

/* Follows the residual, whose norm is weight times the last entry, for as long as its mean is within the allowance. */
static PetscErrorCode Follow(SmallProblem *small, WaveCause cause, PetscReal weight, PetscReal spacing,
                             PetscReal remaining, PetscReal allowed, PetscReal *reach)
{
  PetscReal integral = 0, before = 0;

  PetscFunctionBegin;
  *reach = 0;
  for (PetscInt sample = 1; *reach < remaining; sample++) {
    PetscCall(SmallProblemStep(small));
    const PetscReal residual = weight * LastEntry(small, cause);

    integral += spacing * fmax(before, residual);
    if (!isfinite(residual) || integral > allowed * (*reach + spacing)) break;
    *reach += spacing;
    before = residual;
    if (sample % SAMPLES || sample == SAMPLES) continue;
    DenseProduct(small->size, small->propagator, small->propagator, 0, small->spare);
    PetscCall(PetscArraycpy(small->propagator, small->spare, small->size * small->size));
    spacing *= 2;
  }
  *reach = fmin(*reach, remaining);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode FindReach(const Wave *wave, const Arnoldi *basis, WaveCause cause, PetscReal remaining,
                                PetscReal allowed, PetscReal *reach)
{
  const PetscInt k = basis->steps;
  SmallProblem   small;

  PetscFunctionBegin;
  PetscCall(SmallProblemCreate(basis, &small));
  const PetscBool usable = (PetscBool)(small.omega <= MOST_INFLATION * WaveOmega(wave));

  *reach = usable && basis->invariant ? remaining : 0;
  for (int halvings = 0; usable && *reach == 0 && halvings <= MOST_HALVINGS; halvings += HALVINGS_AT_ONCE) {
    const PetscReal spacing = ldexp(fmin(SPACING / small.omega, remaining), -halvings);

    PetscCall(SmallProblemBegin(basis, spacing, &small));
    PetscCall(Follow(&small, cause, basis->start_norm * PetscAbsScalar(basis->H[k + (k - 1) * basis->ld]), spacing,
                     remaining, allowed, reach));
  }
  PetscCall(SmallProblemDestroy(&small));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Cuts the span to what this basis covers. */
static PetscErrorCode Build(Wave *wave, WaveCause cause, PetscReal allowed, PetscBool hopeful, WaveKrylov *krylov)
{
  const PetscInt  length = Length(wave);
  const PetscBool whole  = (PetscBool)(length == wave->workspace->size);
  Arnoldi        *basis  = &krylov->bases[cause];
  PetscReal       reach  = 0;

  PetscFunctionBegin;
  PetscCall(ArnoldiBegin(basis, wave->workspace, wave->causes[cause], wave->norms[cause], length,
                         (PetscBool)(whole || wave->settings->basis == MFNART_BASIS_ARNOLDI)));
  while (reach < krylov->span && basis->steps < length && !basis->invariant) {
    PetscCall(ArnoldiStep(basis, wave->B));
    if (WaveFailed(wave)) break;
    /* What is left of a product that has exhausted the space is rounding. */
    if (whole && basis->steps == length) basis->invariant = PETSC_TRUE;
    if (basis->invariant || basis->steps == length || (hopeful && basis->steps % CHECK_STEPS == 0))
      PetscCall(FindReach(wave, basis, cause, krylov->span, allowed, &reach));
  }
  krylov->span = reach;
  if (!basis->invariant) krylov->residual += allowed;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode WaveKrylovBuild(Wave *wave, PetscReal remaining, PetscReal allowed, PetscBool hopeful,
                               WaveKrylov *krylov)
{
  PetscFunctionBegin;
  *krylov = (WaveKrylov){.span = remaining};
  for (WaveCause cause = 0; cause < CAUSES && krylov->span > 0; cause++)
    if (wave->causes[cause]) PetscCall(Build(wave, cause, allowed / (PetscReal)WaveCountCauses(wave), hopeful, krylov));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Adds V times y, or its first or second derivative. */
static PetscErrorCode AddResponse(Arnoldi *basis, int derivatives, Target *target)
{
  const PetscInt k = basis->steps;
  SmallProblem   small;

  PetscFunctionBegin;
  PetscCall(SmallProblemCreate(basis, &small));
  PetscCall(SmallProblemBegin(basis, target->s, &small));
  /* The derivatives solve the same small problem, from y' = e_1 and then from y = e_1. */
  if (derivatives) {
    small.state[2 * k]                    = 0;
    small.state[derivatives == 1 ? k : 0] = derivatives == 1 ? 1 / small.omega : 1;
  }
  PetscCall(SmallProblemStep(&small));
  PetscCall(ArnoldiAccumulate(basis, small.state, basis->start_norm, target->vector));
  target->rounding +=
      ROUNDOFF * ((PetscReal)k + target->s * small.omega) * basis->start_norm * DenseVectorNorm(k, small.state);
  PetscCall(SmallProblemDestroy(&small));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode WaveKrylovEvaluate(const Wave *wave, WaveKrylov *krylov, Target *target)
{
  PetscFunctionBegin;
  PetscCall(WaveStartTarget(wave, 0, target));
  for (WaveCause cause = 0; cause < CAUSES; cause++)
    if (wave->causes[cause]) PetscCall(AddResponse(&krylov->bases[cause], (int)cause + (int)target->half, target));
  target->truncation = krylov->residual * target->s * (target->half == VELOCITY ? 1 : target->s / 2);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode WaveKrylovDestroy(WaveKrylov *krylov)
{
  PetscFunctionBegin;
  for (int cause = 0; cause < CAUSES; cause++) {
    ArnoldiEnd(&krylov->bases[cause]);
    PetscCall(ArnoldiDestroy(&krylov->bases[cause]));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}
