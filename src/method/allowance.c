/* What the allowance of a Progress means for a cycle, in the terms that several methods need. */
#include "method/methodimpl.h"

/* Accuracies are counted in factors of e. Fewer than the least make estimates meaningless; more cannot be had. */
static const PetscReal LEAST_DIGITS = 3, MOST_DIGITS = 80;

/* The first estimates of the decay are far too fast, and a wasted cycle costs the square root of its span. So a life
   is cut short only if the solution would vanish this many times over. */
static const PetscReal SURE_DECAY = 100;

/* The share of the headroom that the growth of a series may use, and limits on the logarithm of that growth. */
static const PetscReal SERIES_HEADROOM = 1e-4, LEAST_GROWTH = 2, MOST_GROWTH = 12;

/* The same for the coefficients of a Krylov basis. Beyond the most, their squares could overflow. */
static const PetscReal KRYLOV_HEADROOM = 0.04, LEAST_FACTOR = 10, MOST_FACTOR = 1e40;

/* A cycle's rounding is about this many times that of y. Its result may always fall to the second share of y, since
   shorter cycles would gain little, and never below the third. */
static const PetscReal CYCLE_ROUNDINGS = 1e3, HARMLESS_DECAY = 1e-4, DEEPEST_DECAY = 1e-9;

/* Shorter cycles would gain little on one that grows by exp(this). */
static const PetscReal HARMLESS_RISE = 5;

/* A span chosen from a measured change is shorter by this factor, so that the next is not discarded too. */
static const PetscReal SPAN_SAFETY = 0.7;

PetscBool MethodMayDamp(Method method, const Progress *progress)
{
  return (PetscBool)(progress->relative > 0 && !method->equation->sources.order);
}

PetscReal LeastResult(const Progress *progress)
{
  if (progress->relative == 0) return 0;
  return PetscClipInterval(CYCLE_ROUNDINGS / progress->headroom, DEEPEST_DECAY, HARMLESS_DECAY);
}

/* The share of its span that a cycle can take before its result falls to the rounding of y. */
static PetscReal ShareBeforeFall(const Progress *progress, const Cycle *cycle)
{
  const PetscReal least = LeastResult(progress), span = cycle->end - progress->reached;
  const PetscReal share = PetscMax(cycle->norm / progress->norm, ROUNDOFF);

  if (share >= least || cycle->errors.noise <= progress->headroom * ROUNDOFF * cycle->norm ||
      cycle->rate * span + PetscLogReal(share) < progress->log_floor)
    return 1;
  /* A result at the level of its errors has hidden some of the decay. */
  return SPAN_SAFETY * PetscLogReal(least) / PetscLogReal(share) /
         (cycle->norm < 10 * (cycle->errors.noise + cycle->errors.truncation) ? 2 : 1);
}

/* The terms of a series are as large for a part of y that stays as for one that grows, and so is their rounding. */
static PetscReal ShareBeforeRise(const Progress *progress, const Cycle *cycle)
{
  const PetscReal factored = cycle->rate * (cycle->end - progress->reached);
  const PetscReal rise     = factored + PetscLogReal(cycle->norm / progress->norm);
  const PetscReal excess =
      factored + PetscLogReal(cycle->errors.noise / (progress->headroom * ROUNDOFF * progress->norm));

  if (!progress->has_parts || !(excess > 0) || !(rise > HARMLESS_RISE)) return 1;
  return SPAN_SAFETY * PetscMax(rise - excess, HARMLESS_RISE) / rise;
}

void CycleCheckDigits(const Progress *progress, Cycle *cycle, PetscReal *shorter_span)
{
  const PetscReal share = PetscMin(ShareBeforeFall(progress, cycle), ShareBeforeRise(progress, cycle));

  if (!(share < 1)) return;
  *shorter_span = share * (cycle->end - progress->reached);
  VectorRelease(&cycle->next);
  cycle->outcome = CYCLE_DISCARDED;
}

static PetscReal TimeToFall(Method method, const Progress *progress, PetscReal digits)
{
  const PetscReal decay     = progress->reached > 0 ? progress->decay : SpectrumDecayOfB(method->spectrum);
  const PetscReal remaining = ProgressRemaining(progress);

  if (method->equation->sources.order || decay * remaining < SURE_DECAY * digits) return remaining;
  return 2 * digits / decay;
}

PetscReal MethodUsefulSpan(Method method, const Progress *progress)
{
  return TimeToFall(method, progress, PetscMax(LEAST_DIGITS, -PetscLogReal(progress->threshold)));
}

PetscReal MethodExpectedLife(Method method, const Progress *progress)
{
  if (progress->relative == 0) return MethodUsefulSpan(method, progress);
  return TimeToFall(method, progress, PetscMax(LEAST_DIGITS, -progress->log_floor));
}

EllipseDemand MethodDemand(Method method, const Progress *progress, PetscReal span)
{
  return (EllipseDemand){
      .span   = span,
      .digits = PetscClipInterval(-PetscLogReal(progress->threshold * span), LEAST_DIGITS, MOST_DIGITS),
      .growth = PetscClipInterval(PetscLogReal(SERIES_HEADROOM * progress->headroom), LEAST_GROWTH, MOST_GROWTH),
      .damped = MethodMayDamp(method, progress),
      .origin = (PetscBool)(method->equation->sources.order > 0)};
}

PetscReal GrowthLimit(const Progress *progress, PetscReal matrix_norm)
{
  return PetscClipInterval(KRYLOV_HEADROOM * progress->headroom / (1 + matrix_norm), LEAST_FACTOR, MOST_FACTOR);
}

PetscErrorCode MethodCompleteSum(Method method, const Progress *progress, Vector **sum, PetscReal end, Cycle *cycle)
{
  PetscScalar square;

  PetscFunctionBegin;
  SourceTermsEvaluate(&method->equation->sources, end, progress->unit, (*sum)->sources);
  PetscCall(VectorsDot(method->workspace, 1, sum, *sum, &square));
  cycle->outcome = CYCLE_COMPLETE;
  cycle->end     = end;
  cycle->next    = *sum;
  cycle->norm    = PetscSqrtReal(PetscRealPart(square));
  *sum           = NULL;
  PetscFunctionReturn(PETSC_SUCCESS);
}
