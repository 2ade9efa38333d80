/*
  Restarts for shift-and-invert. Its residual is not small at early times, so the error estimate of inverted.h decides.
  A cycle that falls short restarts at an earlier time if one meets the tolerance. Otherwise it is followed by NH
  cycles, which extend the same small matrix and need the same factorisation.
*/
#include "spectrum/oscillation.h"
#include "restart/krylov.h"
#include "restart/methods.h"

enum { LONGEST_CHAIN = 150, ALWAYS_TESTED = 40, RESIDUAL_SAMPLES = 500, MOST_HALVINGS = 6 };

static const PetscReal DEFAULT_GAMMA = 0.1; /* van den Eshof and Hochbruck's, as in the paper */
static const PetscReal SOLVES_SHARE  = 0.1; /* of the error allowed, for inexact linear solves */

/* The cycles towards one time. Errors are relative to ||y||. */
typedef struct {
  PetscReal    end;
  PetscInt     size, ld;
  PetscScalar *G, *u;
  PetscReal    error;   /* at the end, when last tested */
  PetscReal    reached; /* the latest time up to which the end and all outputs are accurate */
  Vector      *sum, *start;
} Chain;

/* The error does not shrink with the span, so each restart also gets a share that sums to little over all of them. */
static PetscReal Allowed(const March *march, PetscReal end)
{
  const PetscReal cycles = (PetscReal)march->cycles + 1;

  return MarchThreshold(march) * (0.65 * (end - march->reached) + 0.2 / (cycles * cycles));
}

static PetscErrorCode ChooseShift(March *march, PetscReal *horizon)
{
  Experience     *experience = &march->experience;
  const PetscReal size = PetscAbsScalar(march->op.t), first = MarchOutputTime(march, march->delivered);

  PetscFunctionBegin;
  *horizon = march->span_limit;
  if (march->settings.shift > 0) PetscCall(InversePrepare(&march->inverse, march->settings.shift / size, 1 + 1e-12));
  else {
    /* One shift serves times within a few decades; very early outputs need their own. */
    PetscCall(InversePrepare(&march->inverse, first < DEFAULT_GAMMA / 25 ? 5 * first : DEFAULT_GAMMA,
                             march->cycles ? 25 : 3));
    *horizon = PetscMin(*horizon, 200 * march->inverse.gamma);
  }
  if (experience->oscillation_shift == march->inverse.shift) PetscFunctionReturn(PETSC_SUCCESS);
  /* Damping is judged over the shortest time that this shift may serve. */
  PetscCall(OscillationFind(&march->op, march->inverse.approximation, &march->arnoldi,
                            PetscMin(first, march->inverse.gamma), &experience->oscillation));
  experience->oscillation.frequency /= size;
  experience->oscillation.transport /= size;
  experience->oscillation_shift = march->inverse.shift;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Leaves u at that time. Where the solution grows the error is measured against it, as the promise allows. */
static PetscErrorCode Estimate(March *march, Chain *chain, PetscReal end, PetscReal *error)
{
  PetscScalar tail[MOST_SOURCES];
  PetscReal   steady;

  PetscFunctionBegin;
  *error = PETSC_MAX_REAL;
  if (!march->inverted.usable) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(InvertedSolution(&march->inverted, end - march->reached, chain->u, error));
  SourceTermsEvaluate(&march->op.source_terms, end, march->unit, tail);
  steady = PetscMax(march->scale + DenseVectorNorm(march->workspace.source_count, tail), march->norm);
  if (*error < PETSC_MAX_REAL && !chain->sum)
    *error /= PetscMax(1, DenseVectorNorm(chain->size, chain->u) * march->norm / steady);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Test(March *march, Chain *chain)
{
  const Oscillation *of_A    = &march->experience.oscillation;
  const PetscReal    size    = PetscAbsScalar(march->op.t);
  const PetscInt     outputs = MarchOutputsBefore(march, chain->end);
  PetscReal          error   = 0;

  PetscFunctionBegin;
  PetscCall(InvertedSet(&march->inverted, chain->size, chain->G, chain->ld, march->inverse.gamma,
                        chain->end - march->reached, (Oscillation){size * of_A->frequency, size * of_A->transport}));
  chain->reached = march->reached;
  for (PetscInt i = 0; i <= outputs; i++) {
    const PetscReal time = i < outputs ? MarchOutputTime(march, march->delivered + i) : chain->end;

    PetscCall(Estimate(march, chain, time, &error));
    if (error > Allowed(march, time)) break;
    chain->reached = time;
  }
  chain->error = outputs ? 1 : error;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Later vectors enter with coefficients as small as the error, so their solves may be as much less accurate. */
static PetscReal SolveTolerance(const March *march, const Chain *chain)
{
  const PetscReal strict =
      SOLVES_SHARE / 4 * Allowed(march, chain->end) * PetscMin(1, march->inverse.gamma / (chain->end - march->reached));

  return PetscMin(strict / PetscClipInterval(chain->error, strict, 1), 1e-3);
}

static PetscErrorCode BuildCycle(March *march, Chain *chain)
{
  Arnoldi       *arnoldi = &march->arnoldi;
  const PetscInt offset = chain->size, length = march->settings.ncv;

  PetscFunctionBegin;
  PetscCall(ArnoldiBegin(arnoldi, &march->workspace, offset ? chain->start : march->y, offset ? 1 : march->norm, length,
                         PETSC_TRUE));
  while (arnoldi->steps < length && !arnoldi->invariant && chain->reached < chain->end) {
    const PetscInt j = arnoldi->steps;
    Vector        *next;

    PetscCall(ArnoldiNextVector(arnoldi, &next));
    PetscCall(InverseApply(&march->inverse, SolveTolerance(march, chain), arnoldi->V[j], next));
    if (!march->failure.reason) PetscCall(ArnoldiOrthogonalise(arnoldi, 1, &march->failure));
    if (march->failure.reason) break;
    for (PetscInt i = 0; i <= j + 1; i++)
      chain->G[offset + i + (offset + j) * chain->ld] = arnoldi->H[i + j * arnoldi->ld];
    chain->size++;
    if (chain->size <= ALWAYS_TESTED || chain->size % 5 == 0 || j + 1 == length || arnoldi->invariant)
      PetscCall(Test(march, chain));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The paper's restart, whatever its error. */
static PetscErrorCode ResidualMinimum(March *march, Chain *chain)
{
  const PetscReal span     = chain->end - march->reached;
  PetscReal       smallest = PETSC_MAX_REAL, residual;

  PetscFunctionBegin;
  for (PetscInt i = 1; i <= RESIDUAL_SAMPLES && march->inverted.usable; i++) {
    const PetscReal s = span * (PetscReal)i / RESIDUAL_SAMPLES;

    PetscCall(InvertedResidual(&march->inverted, s, &residual));
    if (!(residual < smallest)) continue;
    smallest       = residual;
    chain->reached = i < RESIDUAL_SAMPLES ? march->reached + s : chain->end;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Tries the span times first, first ratio, first ratio^2 and so on, and notes the first that is accurate. */
static PetscErrorCode FindEarlierTime(March *march, Chain *chain, PetscReal ratio, PetscInt tries)
{
  PetscReal span = chain->end - march->reached, error;

  PetscFunctionBegin;
  for (PetscInt i = 0; i < tries && chain->reached == march->reached; i++) {
    span *= ratio;
    PetscCall(Estimate(march, chain, march->reached + span, &error));
    if (error <= Allowed(march, march->reached + span)) chain->reached = march->reached + span;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Solution(March *march, PetscReal s, PetscScalar u[])
{
  PetscReal error;

  return InvertedSolution(&march->inverted, s, u, &error);
}

static PetscErrorCode Conclude(March *march, Chain *chain)
{
  const PetscReal end   = chain->reached;
  const PetscInt  first = chain->size - march->arnoldi.steps;
  Vector         *next  = chain->sum;
  Cycle           cycle = {.length = march->arnoldi.steps, .basis = MFNART_BASIS_ARNOLDI};
  PetscReal       norm, stiffness;
  Errors          errors;

  PetscFunctionBegin;
  PetscCall(Estimate(march, chain, end, &cycle.residual));
  if (next) {
    PetscCall(ArnoldiAccumulate(&march->arnoldi, chain->u + first, march->norm, next));
    PetscCall(MarchCompleteSum(march, next, end, &norm));
  } else PetscCall(KrylovNextVector(march, chain->u, &next, &norm));
  chain->sum = NULL;
  PetscCall(InverseStiffness(&march->inverse, next, &stiffness));
  errors.truncation = march->norm * (cycle.residual + SOLVES_SHARE * Allowed(march, end));
  errors.drift      = ROUNDOFF / 2 * stiffness * (end - march->reached);
  errors.noise      = march->norm * ROUNDOFF * (4 + (end - march->reached) / march->inverse.gamma) *
                 DenseVectorNorm(chain->size, chain->u);
  MarchAccount(march, &errors, norm);
  PetscCall(KrylovConclude(march, Solution, next, norm, end, cycle));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Adds the cycle's share of the solution to the sum, unless it is so large that it could only cancel. */
static PetscErrorCode Continue(March *march, Chain *chain, PetscBool *sound)
{
  Arnoldi    *arnoldi = &march->arnoldi;
  const Cycle cycle   = {.length = arnoldi->steps, .basis = MFNART_BASIS_ARNOLDI, .residual = chain->error};

  PetscFunctionBegin;
  *sound = (PetscBool)(chain->error < PETSC_MAX_REAL && !arnoldi->invariant &&
                       chain->size + march->settings.ncv < chain->ld &&
                       DenseVectorNorm(chain->size, chain->u) <= MarchGrowthLimit(march, 1 / march->inverse.gamma));
  if (!*sound) PetscFunctionReturn(PETSC_SUCCESS);
  if (!chain->sum) {
    PetscCall(WorkspaceTake(&march->workspace, &chain->sum));
    PetscCall(VecSet(chain->sum->vec, 0));
  }
  PetscCall(ArnoldiAccumulate(arnoldi, chain->u + chain->size - arnoldi->steps, march->norm, chain->sum));
  VectorRelease(&chain->start);
  chain->start = ArnoldiTakeLast(arnoldi);
  ArnoldiEnd(arnoldi);
  PetscCall(MarchReport(march, cycle));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The small matrix tells, without another solve, whether a shorter interval would have succeeded. */
static PetscErrorCode GiveUp(March *march, Chain *chain)
{
  PetscFunctionBegin;
  PetscCall(FindEarlierTime(march, chain, 0.5, MOST_HALVINGS));
  march->span_limit = chain->reached - march->reached;
  if (march->span_limit < 1e-3 * PetscMin(1, 10 * march->inverse.gamma))
    Fail(&march->failure, MFN_DIVERGED_BREAKDOWN,
         "Shift-and-invert does not suit this matrix: %" PetscInt_FMT
         " solves did not converge, as happens when the solution oscillates, is "
         "carried along or grows rather than decays, or when -mfn_tol is near rounding; drop -mfn_sai, or change "
         "-mfn_sai_shift",
         chain->size);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode RunChain(March *march, Chain *chain)
{
  const PetscBool by_time = (PetscBool)(march->settings.method == METHOD_RT || march->settings.method == METHOD_ART);
  PetscBool       sound   = PETSC_TRUE;

  PetscFunctionBegin;
  PetscCall(BuildCycle(march, chain));
  if (march->failure.reason) PetscFunctionReturn(PETSC_SUCCESS);
  if (chain->reached == march->reached) {
    /* NH cycles serve one time only: the next output, if there is one on the way. */
    chain->end = PetscMin(chain->end, MarchOutputTime(march, march->delivered));
    if (march->lenient) PetscCall(ResidualMinimum(march, chain));
    else if (by_time) PetscCall(FindEarlierTime(march, chain, 0.8, 5));
  }
  if (chain->reached == march->reached) PetscCall(Estimate(march, chain, chain->end, &chain->error));
  while (chain->reached == march->reached) {
    PetscCall(Continue(march, chain, &sound));
    if (!sound) PetscFunctionReturn(GiveUp(march, chain));
    if (!march->failure.reason) PetscCall(BuildCycle(march, chain));
    if (march->failure.reason) PetscFunctionReturn(PETSC_SUCCESS);
  }
  PetscCall(Conclude(march, chain));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SAICycles(March *march)
{
  const PetscInt ncv   = march->settings.ncv;
  Chain          chain = {.ld = PetscMax(LONGEST_CHAIN, ncv) + 1, .error = 1, .reached = march->reached};
  PetscReal      horizon;

  PetscFunctionBegin;
  PetscCall(ChooseShift(march, &horizon));
  if (march->failure.reason) PetscFunctionReturn(PETSC_SUCCESS);
  chain.end = MarchEnd(march, horizon * (1 + 1e-9));
  PetscCall(PetscCalloc2((size_t)chain.ld * (size_t)chain.ld, &chain.G, chain.ld, &chain.u));
  PetscCall(RunChain(march, &chain));
  ArnoldiEnd(&march->arnoldi);
  VectorRelease(&chain.sum);
  VectorRelease(&chain.start);
  PetscCall(PetscFree2(chain.G, chain.u));
  PetscFunctionReturn(PETSC_SUCCESS);
}
