/* The highest frequency of a second-order problem, from the norm of the matrix and from Ritz values. */
#include "method/wave.h"

enum {
  LEAST_STEPS = 6, /* after which the length of the solve is roughly known */
  USUAL_STEPS = 16,
  MOST_STEPS  = 64
};

/* The share of a series that its probe may take. */
static const PetscReal PROBE_SHARE = 0.05;

/* A series of up to this degree on the segment that the norm gives is too short to gain from a probe. */
static const PetscReal SHORT_DEGREE = 24;

/* The least that the segment reaches beyond the Ritz values. It costs half as much in products. */
static const PetscReal PUSH = 0.02;

/* Ritz values that fill the segment have their median at half its length. */
static const PetscReal GAP_MEDIAN = 0.25;

/* Above this the short recurrence is too far from Lanczos's for its Ritz values to mean much. */
static const PetscReal MOST_ASYMMETRY = 0.2;

/*
  The chance that k Lanczos steps from a random vector fall short of the largest eigenvalue by the share e is at most
  1.648 sqrt(n) exp(-(2k - 1) sqrt(e)) (Kuczynski and Wozniakowski, SIAM J. Matrix Anal. Appl. 13, 1992).
*/
static const PetscReal CHANCE = 1e-6, CHANCE_FACTOR = 1.648;

typedef struct {
  PetscReal radius, median; /* of the moduli */
  PetscBool negative;       /* all are real and not positive, but for rounding */
} RitzValues;

static PetscErrorCode FindRitzValues(const Arnoldi *arnoldi, PetscInt steps, RitzValues *ritz)
{
  PetscScalar *H;
  Point        values[MOST_STEPS];
  PetscReal    moduli[MOST_STEPS], stray = 0;
  PetscBool    found;

  PetscFunctionBegin;
  PetscCall(PetscMalloc1(steps * steps, &H));
  DenseCopyHessenberg(steps, arnoldi->H, arnoldi->ld, H);
  *ritz = (RitzValues){.radius = DenseNorm1(steps, H)};
  PetscCall(DenseSchur(steps, H, NULL, values, &found));
  PetscCall(PetscFree(H));
  if (!found) PetscFunctionReturn(PETSC_SUCCESS);
  for (PetscInt i = 0; i < steps; i++) {
    moduli[i] = cabs(values[i]);
    stray     = fmax(stray, fmax(creal(values[i]), fabs(cimag(values[i]))));
  }
  PetscCall(PetscSortReal(steps, moduli));
  *ritz =
      (RitzValues){moduli[steps - 1], moduli[steps / 2], (PetscBool)(stray <= NORMAL_ASYMMETRY * moduli[steps - 1])};
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Extend(const Wave *wave, PetscInt steps, Arnoldi *arnoldi)
{
  PetscFunctionBegin;
  while (arnoldi->steps < PetscMin(steps, WorkspaceDimension(wave->workspace)) && !arnoldi->invariant &&
         !WaveFailed(wave))
    PetscCall(ArnoldiStep(arnoldi, wave->B));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode BeginBasis(const Wave *wave, Vector *start, PetscReal norm, PetscBool full, Arnoldi *arnoldi)
{
  PetscFunctionBegin;
  ArnoldiEnd(arnoldi);
  PetscCall(ArnoldiBegin(arnoldi, wave->workspace, start, norm, MOST_STEPS, full));
  if (!full) ArnoldiForget(arnoldi);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* (2k - 1) sqrt(e), for the CHANCE. */
static PetscReal Certainty(const Wave *wave)
{
  return log(CHANCE_FACTOR * sqrt((PetscReal)wave->workspace->size) / CHANCE);
}

/* For a ceiling, k steps make a series of this degree longer by degree e/2, and the sum of both is least here. */
static PetscInt ChooseSteps(const Wave *wave, PetscReal degree, PetscBool for_ceiling)
{
  if (for_ceiling) return (PetscInt)fmin(cbrt(degree * pow(Certainty(wave), 2) / 4), MOST_STEPS);
  return (PetscInt)fmin(PROBE_SHARE * degree, USUAL_STEPS);
}

static PetscErrorCode Conclude(const Wave *wave, const Arnoldi *arnoldi, Frequencies *frequencies)
{
  const PetscReal root = Certainty(wave) / (PetscReal)(2 * arnoldi->steps - 1);
  RitzValues      ritz, earlier;

  PetscFunctionBegin;
  PetscCall(FindRitzValues(arnoldi, arnoldi->steps, &ritz));
  PetscCall(FindRitzValues(arnoldi, arnoldi->invariant ? arnoldi->steps : (2 * arnoldi->steps + 2) / 3, &earlier));
  frequencies->gaps     = (PetscBool)(ritz.median < GAP_MEDIAN * ritz.radius);
  frequencies->definite = (PetscBool)(ritz.negative && !arnoldi->full && ArnoldiLooksNormal(arnoldi));
  frequencies->level    = 2 * asinh(root);
  if (frequencies->definite && root < 1)
    frequencies->ceiling = fmin(frequencies->ceiling, ritz.radius / (1 - root * root));
  frequencies->radius =
      fmin(frequencies->ceiling, ritz.radius + fmax(PUSH * ritz.radius, ritz.radius - earlier.radius));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* From a random vector, which unlike smooth data touches the highest modes. */
static PetscErrorCode Probe(Wave *wave, PetscBool wants_ceiling)
{
  Arnoldi    arnoldi = {0};
  Vector    *start;
  PetscReal  norm;
  RitzValues ritz;

  PetscFunctionBegin;
  PetscCall(WorkspaceTake(wave->workspace, &start));
  PetscCall(VecSetRandom(start->vec, NULL));
  PetscCall(VecShift(start->vec, -PointToScalar(0.5 + 0.5 * I)));
  PetscCall(WaveMeasure(wave, start, &norm));
  PetscCall(BeginBasis(wave, start, norm, PETSC_FALSE, &arnoldi));
  PetscCall(Extend(wave, LEAST_STEPS, &arnoldi));
  if (!WaveFailed(wave)) {
    const PetscReal asymmetry = ArnoldiAsymmetry(&arnoldi);

    PetscCall(FindRitzValues(&arnoldi, arnoldi.steps, &ritz));
    wave->frequencies->radius = fmin(ritz.radius, wave->frequencies->ceiling);
    const PetscReal degree    = WaveSeriesDegree(wave, 1);
    const PetscInt  steps =
        ChooseSteps(wave, degree, (PetscBool)(wants_ceiling && asymmetry <= NORMAL_ASYMMETRY && degree > SHORT_DEGREE));

    PetscCall(OperatorExpect(wave->B, degree));
    if (asymmetry > MOST_ASYMMETRY) PetscCall(BeginBasis(wave, start, norm, PETSC_TRUE, &arnoldi));
    PetscCall(Extend(wave, PetscMax(steps, LEAST_STEPS), &arnoldi));
  }
  if (!WaveFailed(wave)) PetscCall(Conclude(wave, &arnoldi, wave->frequencies));
  ArnoldiEnd(&arnoldi);
  PetscCall(ArnoldiDestroy(&arnoldi));
  VectorRelease(&start);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A shell may have changed unseen. A series checks its radius as it goes, but nothing checks a ceiling. */
static PetscBool Recall(const Equation *equation, PetscBool wants_ceiling, Frequencies *frequencies)
{
  const PetscScalar ratio = frequencies->scale == 0 ? 0 : equation->t / frequencies->scale;
  const PetscReal   size  = PetscAbsScalar(ratio);

  if (frequencies->seen_version != equation->seen_version || !isnormal(size) ||
      PetscAbsScalar(ratio - size) > NORMAL_ASYMMETRY * size)
    return PETSC_FALSE;
  if (frequencies->version != equation->version) {
    if (wants_ceiling && frequencies->definite) return PETSC_FALSE;
    frequencies->ceiling = INFINITY;
  }
  frequencies->radius *= size;
  frequencies->ceiling *= size;
  frequencies->scale = equation->t;
  return PETSC_TRUE;
}

PetscErrorCode WaveFindFrequencies(Wave *wave, PetscBool wants_ceiling)
{
  const Equation *equation    = wave->equation;
  Frequencies    *frequencies = wave->frequencies;
  PetscReal       norm        = INFINITY;

  PetscFunctionBegin;
  if (Recall(equation, wants_ceiling, frequencies)) PetscFunctionReturn(PETSC_SUCCESS);
  if (equation->plain_aij && !equation->M) PetscCall(MatNorm(equation->A, NORM_INFINITY, &norm));
  if (isfinite(norm)) norm *= PetscAbsScalar(equation->t);
  else norm = INFINITY;
  *frequencies = (Frequencies){.radius = norm, .ceiling = norm};
  if (isfinite(norm)) {
    if (WaveSeriesDegree(wave, 1) <= SHORT_DEGREE) PetscFunctionReturn(PETSC_SUCCESS);
    PetscCall(OperatorExpect(wave->B, WaveSeriesDegree(wave, 1)));
  }
  PetscCall(Probe(wave, wants_ceiling));
  if (WaveFailed(wave)) PetscFunctionReturn(PETSC_SUCCESS);
  frequencies->scale        = equation->t;
  frequencies->version      = equation->version;
  frequencies->seen_version = equation->seen_version;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode WaveExplainGrowth(Wave *wave, Vector *grown, PetscReal norm, PetscBool *widened)
{
  Frequencies *frequencies = wave->frequencies;
  Arnoldi      arnoldi     = {0};
  RitzValues   ritz        = {0};

  PetscFunctionBegin;
  if (frequencies->radius < frequencies->ceiling || frequencies->definite) {
    PetscCall(BeginBasis(wave, grown, norm, PETSC_TRUE, &arnoldi));
    PetscCall(Extend(wave, LEAST_STEPS, &arnoldi));
    if (!WaveFailed(wave)) PetscCall(FindRitzValues(&arnoldi, arnoldi.steps, &ritz));
    ArnoldiEnd(&arnoldi);
    PetscCall(ArnoldiDestroy(&arnoldi));
  }
  *widened = (PetscBool)(ritz.radius > pow(WaveOmega(wave), 2));
  if (*widened) frequencies->radius = fmin((1 + PUSH) * ritz.radius, fmax(frequencies->ceiling, ritz.radius));
  else wave->grown = PETSC_TRUE;
  if (!*widened || ritz.radius > frequencies->ceiling) frequencies->definite = PETSC_FALSE;
  PetscFunctionReturn(PETSC_SUCCESS);
}
