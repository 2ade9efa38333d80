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

PetscReal MethodExpectedLife(Method method, const Progress *progress)
{
  const PetscReal digits    = PetscMax(LEAST_DIGITS, -PetscLogReal(progress->threshold));
  const PetscReal decay     = progress->reached > 0 ? progress->decay : SpectrumDecayOfB(method->spectrum);
  const PetscReal remaining = ProgressRemaining(progress);

  if (method->equation->sources.order || decay * remaining < SURE_DECAY * digits) return remaining;
  return 2 * digits / decay;
}

EllipseDemand MethodDemand(Method method, const Progress *progress, PetscReal span)
{
  return (EllipseDemand){
      .span   = span,
      .digits = PetscClipInterval(-PetscLogReal(progress->threshold * span), LEAST_DIGITS, MOST_DIGITS),
      .growth = PetscClipInterval(PetscLogReal(SERIES_HEADROOM * progress->headroom), LEAST_GROWTH, MOST_GROWTH),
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
