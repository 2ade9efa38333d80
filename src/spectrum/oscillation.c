#include "basis/chebyshev.h"
#include "spectrum/oscillation.h"
#include "spectrum/enclosure.h"
#include "spectrum/survey.h"

enum { AMPLIFYING_BATCH = 8, STEPS_BESIDE_ENTRIES = 200, STEPS_ALONE = 2000 };

/* A parabola wider than this costs shift-and-invert more solves than the probe costs products. */
static const PetscReal WIDE_TRANSPORT = 100;

/* Takes in the Ritz values from this vector, and finds their leftmost real part. */
static PetscErrorCode FromRitzValues(Operator op, Arnoldi *arnoldi, Vector *start, PetscReal norm, PetscReal time,
                                     Oscillation *oscillation, PetscReal *leftmost)
{
  RitzValues ritz;

  PetscFunctionBegin;
  PetscCall(ArnoldiProbe(arnoldi, op, start, norm, PROBE_STEPS));
  PetscCall(RitzValuesCompute(arnoldi->steps, arnoldi->H, arnoldi->ld, 1, &ritz));
  for (PetscInt i = 0; i < ritz.count; i++) {
    const double imaginary = fabs(cimag(ritz.values[i]));

    /* The real part of an unconverged Ritz value is uncertain by a fair share of its size. */
    if (time * (creal(ritz.values[i]) + 0.1 * imaginary) > -DAMPED_EXPONENT)
      oscillation->frequency = fmax(oscillation->frequency, 1.2 * imaginary);
    else oscillation->transport = fmax(oscillation->transport, 2 * imaginary * imaginary / -creal(ritz.values[i]));
    *leftmost = fmin(*leftmost, creal(ritz.values[i]));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*
  Chebyshev polynomials on [-2d, 0] leave diffusion as it is, and amplify an eigenvalue i omega by
  exp(steps sqrt(omega/d)). Gives the last vector, and by how much it has grown.
*/
static PetscErrorCode Amplify(Operator op, Vector *start, PetscReal norm, PetscReal d, PetscInt most_steps,
                              Vector **last, PetscReal *growth)
{
  const Ellipse  segment = {-d, d / 2, d / 2};
  const PetscInt steps   = (PetscInt)PetscMin(2 * PetscSqrtReal(d) + AMPLIFYING_BATCH, (PetscReal)most_steps);
  PetscReal      norms[AMPLIFYING_BATCH];
  Chebyshev      chebyshev;

  PetscFunctionBegin;
  *growth = 1;
  ChebyshevBegin(&chebyshev, op, &segment, start, (RunningSums){0}, 3);
  do {
    PetscCall(ChebyshevAdvance(&chebyshev, AMPLIFYING_BATCH, norms));
    *growth = norms[AMPLIFYING_BATCH - 1] / norm;
  } while (chebyshev.steps < steps && *growth < 1e6 && !OperatorGetEquation(op)->failure->reason);
  PetscCall(ChebyshevEnd(&chebyshev, last));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* From a random vector, which unlike b touches every eigenvalue. */
static PetscErrorCode FromProducts(Operator op, Arnoldi *arnoldi, PetscInt most_steps, PetscReal time,
                                   Oscillation *oscillation)
{
  const Equation *equation = OperatorGetEquation(op);
  Vector         *start, *amplified = NULL;
  PetscReal       norm, leftmost = 0, growth = 1;

  PetscFunctionBegin;
  PetscCall(WorkspaceTake(equation->workspace, &start));
  PetscCall(VecSetRandom(start->vec, NULL));
  PetscCall(VecShift(start->vec, -0.5));
  PetscCall(PetscArrayzero(start->sources, equation->workspace->source_count));
  PetscCall(VecNorm(start->vec, NORM_2, &norm));
  PetscCall(FromRitzValues(op, arnoldi, start, norm, time, oscillation, &leftmost));
  /* A slow oscillation hides among the Ritz values of much stiffer diffusion. */
  if (-leftmost > 10 * (1 + oscillation->frequency) && !equation->failure->reason)
    PetscCall(Amplify(op, start, norm, -0.6 * leftmost, most_steps, &amplified, &growth));
  VectorRelease(&start);
  if (growth > 2 && growth < 1e50)
    PetscCall(FromRitzValues(op, arnoldi, amplified, growth * norm, time, oscillation, &leftmost));
  VectorRelease(&amplified);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode OscillationFind(Operator B, Arnoldi *arnoldi, PetscReal time, Oscillation *oscillation)
{
  const Equation   *equation = OperatorGetEquation(B);
  OscillationSurvey survey   = {0};
  PetscBool         entries;
  Mat               assembled;

  PetscFunctionBegin;
  PetscCall(MatrixHasEntries(equation->A, &entries));
  assembled = entries ? equation->A : equation->approximation;
  if (assembled) PetscCall(SurveyOscillation(assembled, equation->M, equation->t, time, &survey));
  *oscillation = (Oscillation){survey.frequency, survey.transport};
  /* The entries' parabola knows of no gap in the spectrum, so for a wide one products can do better. */
  if (equation->algebraic || (entries && survey.settled && survey.transport < WIDE_TRANSPORT))
    PetscFunctionReturn(PETSC_SUCCESS);
  oscillation->transport = 0;
  PetscCall(FromProducts(B, arnoldi, assembled ? STEPS_BESIDE_ENTRIES : STEPS_ALONE, time, oscillation));
  PetscFunctionReturn(PETSC_SUCCESS);
}
