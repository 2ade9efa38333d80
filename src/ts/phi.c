/* The inner solves: their matrices, and how their tolerances follow from the TS's. */
#include "ts/stepper.h"

typedef struct {
  PetscReal share;   /* of the allowance that the solve's error may take */
  PetscReal loosest; /* relative tolerance */
} Accuracy;

/* The estimate measures the lower of two orders, so the step's true error lies well below the allowance, and the
   solves that enter the result must too. The estimate itself needs only a digit. A Magnus step is a
   product of several solves, whose errors alone change a norm that the equation conserves. */
static const Accuracy ACCURACIES[] = {[PHI_FLOW]       = {0.02, 1e-4},
                                      [PHI_CORRECTION] = {0.02, 1e-2},
                                      [PHI_ESTIMATE]   = {0.2, 0.2},
                                      [PHI_FACTOR]     = {0.002, 1e-6}};

/* Fixed steps may be far shorter than the tolerances require, and their inner errors add up. */
static const PetscReal FIXED_STEP_SHARE = 1e-3;

/* A correction below this part of its allowed error is not computed. All that a linear problem with constant
   coefficients leaves to correct is rounding, so there the part is larger. */
static const PetscReal NEGLIGIBLE = 1e-4, NEGLIGIBLE_IF_LINEAR = 1e-2;

/* The norms that scale a tolerance need few digits. */
static const PetscReal NORM_RTOL = 1e-3;

/* The part of a step in which even the stiffest J changes nothing. */
static const PetscReal INSTANT = 1e-4 * PETSC_MACHINE_EPSILON;

/* A solve with a singular matrix misses the probe by about one of its entries, which are near 1. */
static const PetscReal SINGULAR_ERROR = 1e-3;

/* A solution that falls below this part of its size within a step is solved for again, up to so many times. */
static const PetscReal STEEP_DECAY = 0.1;
enum { MOST_PASSES = 4 };

PetscErrorCode PhiIsAdaptive(TS ts, PetscBool *adaptive)
{
  PetscBool fixed;

  PetscFunctionBegin;
  PetscCall(PetscObjectTypeCompareAny((PetscObject)ts->adapt, &fixed, TSADAPTNONE, TSADAPTHISTORY, TSADAPTCFL, ""));
  *adaptive = (PetscBool)!fixed;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* At most 30% too small. VecAbs() would call hypot(), which costs as much as several products. */
static PetscErrorCode RoughModuli(Vec x)
{
  PetscScalar *entries;
  PetscInt     n;

  PetscFunctionBegin;
  PetscCall(VecGetLocalSize(x, &n));
  PetscCall(VecGetArray(x, &entries));
  for (PetscInt i = 0; i < n; i++)
    entries[i] = PetscMax(PetscAbsReal(PetscImaginaryPart(entries[i])), PetscAbsReal(PetscRealPart(entries[i])));
  PetscCall(VecRestoreArray(x, &entries));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The MFN bounds the 2-norm of its error, wherever that falls, so the smallest weight of the TS's norm counts. */
PetscErrorCode PhiSetAllowance(TS ts, Vec u)
{
  Stepper *stepper = ts->data;
  Vec      weights = stepper->work[0];
  PetscInt N;

  PetscFunctionBegin;
  PetscCall(VecCopy(u, weights));
  PetscCall(RoughModuli(weights));
  if (ts->vrtol) PetscCall(VecPointwiseMult(weights, weights, ts->vrtol));
  else PetscCall(VecScale(weights, ts->rtol));
  if (ts->vatol) PetscCall(VecAXPY(weights, 1, ts->vatol));
  else PetscCall(VecShift(weights, ts->atol));
  PetscCall(VecMin(weights, NULL, &stepper->allowance));
  PetscCall(VecGetSize(u, &N));
  if (ts->adapt->wnormtype == NORM_2) stepper->allowance *= PetscSqrtReal((PetscReal)N);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A relative tolerance refers to the end of the step, where a decaying solution may be far smaller. */
PetscErrorCode PhiFlowToTolerance(TS ts, FlowFn *flow, PetscInt count, const PetscReal times[], Vec u[])
{
  Stepper  *stepper = ts->data;
  PetscReal before, after, allowance;

  PetscFunctionBegin;
  PetscCall(VecNorm(stepper->start, NORM_2, &before));
  PetscCall(PhiSetAllowance(ts, stepper->start));
  for (int pass = 0; pass < MOST_PASSES; pass++) {
    PetscCall(flow(ts, count, times, u));
    if (StepperFailed(stepper)) break;
    PetscCall(VecNorm(u[count - 1], NORM_2, &after));
    if (after >= STEEP_DECAY * before) break;
    before    = after;
    allowance = stepper->allowance;
    PetscCall(PhiSetAllowance(ts, u[count - 1]));
    if (stepper->allowance >= STEEP_DECAY * allowance) break;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PhiAllowedError(TS ts, PhiPurpose purpose, PetscReal *allowed)
{
  PetscBool adaptive = PETSC_TRUE;

  PetscFunctionBegin;
  PetscCall(PhiIsAdaptive(ts, &adaptive));
  *allowed = ACCURACIES[purpose].share * ((Stepper *)ts->data)->allowance * (adaptive ? 1 : FIXED_STEP_SHARE);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* That of the ODE which the MFN solves; NULL for the identity. */
static Mat MassMatrix(const Stepper *stepper)
{
  return stepper->constraints.rows ? stepper->constraints.mass : stepper->mass.matrix;
}

/* With the mass matrix of that ODE. */
PetscErrorCode PhiSolveMass(TS ts, PetscReal rtol, Vec b, Vec x)
{
  Stepper  *stepper = ts->data;
  KSP       ksp;
  PetscReal own_rtol, atol, dtol;
  PetscInt  iterations;

  PetscFunctionBegin;
  if (!MassMatrix(stepper)) PetscFunctionReturn(VecCopy(b, x));
  PetscCall(MFNARTGetMassKSP(stepper->mfn, &ksp));
  PetscCall(KSPGetTolerances(ksp, &own_rtol, &atol, &dtol, &iterations));
  PetscCall(KSPSetTolerances(ksp, rtol, atol, dtol, iterations));
  PetscCall(KSPSolve(ksp, b, x));
  PetscCall(KSPSetTolerances(ksp, own_rtol, atol, dtol, iterations));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* ||M^-1 b||, for a source of that ODE. Uses work[1]. */
static PetscErrorCode RateNorm(TS ts, Vec b, PetscReal *norm)
{
  Stepper *stepper = ts->data;

  PetscFunctionBegin;
  PetscCall(VecNorm(b, NORM_2, norm));
  if (!MassMatrix(stepper) || *norm == 0 || PetscIsInfOrNanReal(*norm)) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PhiSolveMass(ts, NORM_RTOL, b, stepper->work[1]));
  PetscCall(VecNorm(stepper->work[1], NORM_2, norm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The rate at which a constant source of the model moves the solution. Uses work[1]. */
PetscErrorCode PhiSourceNorm(TS ts, Vec source, PetscReal *norm)
{
  const Vec b[EXPRB_MAX_PHI + 1] = {NULL, source};
  Vec       reduced[EXPRB_MAX_PHI + 1];

  PetscFunctionBegin;
  PetscCall(ConstraintsReduceSources(ts, b, reduced));
  PetscCall(RateNorm(ts, reduced[1], norm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* sum_j t^j/j! ||b[j]||, to which the MFN's tolerance refers. */
static PetscErrorCode Size(TS ts, const Vec b[], PetscReal t, PetscReal *size)
{
  PetscReal factor = 1, norm;

  PetscFunctionBegin;
  *size = 0;
  if (b[0]) PetscCall(VecNorm(b[0], NORM_2, size));
  for (int j = 1; j <= EXPRB_MAX_PHI; j++) {
    factor *= t / j;
    if (!b[j]) continue;
    PetscCall(RateNorm(ts, b[j], &norm));
    *size += factor * norm;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Yields to a tolerance that the user has set. */
static PetscErrorCode SetTolerance(Stepper *stepper, PetscReal tolerance)
{
  PetscReal current;
  PetscInt  cycles;

  PetscFunctionBegin;
  PetscCall(MFNGetTolerances(stepper->mfn, &current, &cycles));
  if (current > 0 && current != stepper->given_tolerance) {
    stepper->given_tolerance = 0;
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  stepper->given_tolerance = tolerance;
  PetscCall(MFNSetTolerances(stepper->mfn, tolerance, cycles));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Over a vanishing time the source M p moves the solution along p, but only if M is regular. This solve also has the
   MFN set up its KSP for M. */
static PetscErrorCode CheckMassIsRegular(TS ts)
{
  Stepper           *stepper = ts->data;
  const Vec          b[]     = {NULL, stepper->work[1]};
  const PetscReal    instant = INSTANT * stepper->step;
  PetscReal          error;
  MFNConvergedReason reason;
  const char        *message;

  PetscFunctionBegin;
  PetscCall(MatMult(MassMatrix(stepper), stepper->probe, b[1]));
  PetscCall(SetTolerance(stepper, PETSC_SQRT_MACHINE_EPSILON));
  PetscCall(MFNARTSolvePhi(stepper->mfn, 1, b, instant, stepper->work[0]));
  PetscCall(MFNGetConvergedReason(stepper->mfn, &reason));
  PetscCall(MFNARTGetMessage(stepper->mfn, &message));
  PetscCall(VecAXPBY(stepper->work[0], -1, 1 / instant, stepper->probe));
  PetscCall(VecNorm(stepper->work[0], NORM_2, &error));
  stepper->mass_solvable = (PetscBool)(reason > 0 && error < SINGULAR_ERROR);
  PetscCheck(stepper->mass_solvable, PetscObjectComm((PetscObject)ts), PETSC_ERR_SUP, "%s %s, or use -ts_type bdf. %s",
             StepperName(ts),
             stepper->constraints.rows
                 ? "cannot solve the algebraic equations for their unknowns. If the index is 2 or more, reduce it"
                 : "cannot solve with the mass matrix dF/du'. If it is singular, write each algebraic equation "
                   "as a row without u'",
             message);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Gives the MFN the matrices of the model. One that it already has is left alone, to keep what it knows of it. */
PetscErrorCode PhiSetMatrices(TS ts)
{
  Stepper           *stepper     = ts->data;
  const Constraints *constraints = &stepper->constraints;
  Mat                A           = constraints->rows ? constraints->matrix : stepper->jacobian.matrix;
  Mat                B           = constraints->rows ? constraints->approximation : stepper->jacobian.approximation;
  Mat                M           = MassMatrix(stepper), old_A, old_B, old_M;

  PetscFunctionBegin;
  PetscCall(MFNGetOperator(stepper->mfn, &old_A));
  PetscCall(MFNARTGetSAIPreconditioningMatrix(stepper->mfn, &old_B));
  PetscCall(MFNARTGetMassMatrix(stepper->mfn, &old_M));
  if (A != old_A) PetscCall(MFNSetOperator(stepper->mfn, A));
  if (M != old_M) PetscCall(MFNARTSetMassMatrix(stepper->mfn, M));
  /* With no approximation to give, one that the user has given the MFN stays. */
  if (B != old_B && (B || stepper->gave_approximation)) PetscCall(MFNARTSetSAIPreconditioningMatrix(stepper->mfn, B));
  stepper->gave_approximation = (PetscBool)(B != NULL);
  if (A != old_A || M != old_M) stepper->mass_solvable = PETSC_FALSE;
  if (M && !stepper->mass_solvable) PetscCall(CheckMassIsRegular(ts));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* t^j phi_j(tJ) b = (-t)^j phi_j((-t)(-J)) (-1)^j b */
static PetscErrorCode SignOddSources(const Stepper *stepper, const Vec b[])
{
  PetscFunctionBegin;
  for (int j = 1; j <= EXPRB_MAX_PHI; j += 2)
    if (b[j]) PetscCall(VecScale(b[j], stepper->jacobian.sign));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Solve(Stepper *stepper, const Vec b[], PetscInt count, const PetscReal times[], Vec x[])
{
  PetscScalar        signed_times[EXPRB_MAX_TIMES];
  PetscInt           p = EXPRB_MAX_PHI, products;
  MFNConvergedReason reason;
  const char        *message;

  PetscFunctionBegin;
  while (p > 0 && !b[p]) p--;
  for (PetscInt i = 0; i < count; i++) signed_times[i] = stepper->jacobian.sign * times[i];
  PetscCall(SignOddSources(stepper, b));
  PetscCall(MFNARTSolveTimes(stepper->mfn, p, b, count, signed_times, x));
  PetscCall(SignOddSources(stepper, b));
  PetscCall(MFNARTGetProducts(stepper->mfn, &products));
  stepper->products += products;
  stepper->phi_solves++;
  PetscCall(MFNGetConvergedReason(stepper->mfn, &reason));
  if (reason > 0) PetscFunctionReturn(PETSC_SUCCESS);
  stepper->failed_solves++;
  PetscCall(MFNARTGetMessage(stepper->mfn, &message));
  PetscCall(PetscSNPrintf(stepper->failure, sizeof stepper->failure, "a phi solve failed: %s", message));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* x[i] = sum_j times[i]^j phi_j(times[i] J) sources[j], j = 0..EXPRB_MAX_PHI, or the stepper fails. Uses work[1]. */
PetscErrorCode PhiSolve(TS ts, PhiPurpose purpose, const Vec sources[], PetscInt count, const PetscReal times[],
                        Vec x[])
{
  Stepper        *stepper    = ts->data;
  const PetscReal negligible = ts->problem_type == TS_LINEAR ? NEGLIGIBLE_IF_LINEAR : NEGLIGIBLE;
  Vec             b[EXPRB_MAX_PHI + 1];
  PetscReal       allowed, size;

  PetscFunctionBegin;
  PetscCall(ConstraintsReduceSources(ts, sources, b));
  PetscCall(Size(ts, b, times[count - 1], &size));
  if (PetscIsInfOrNanReal(size)) PetscFunctionReturn(StepperFail(stepper, NOT_FINITE));
  PetscCall(PhiAllowedError(ts, purpose, &allowed));
  if (size <= (purpose == PHI_FLOW || purpose == PHI_FACTOR ? 0 : negligible * allowed)) {
    for (PetscInt i = 0; i < count; i++) PetscCall(VecZeroEntries(x[i]));
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  PetscCall(SetTolerance(stepper, PetscClipInterval(allowed / size, ROUNDING_LEVEL, ACCURACIES[purpose].loosest)));
  PetscCall(JacobianRestore(ts));
  PetscCall(Solve(stepper, b, count, times, x));
  PetscFunctionReturn(PETSC_SUCCESS);
}
