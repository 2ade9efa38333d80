#include "restart/march.h"

/* The share of the tolerance that the residual may use; the rest is left for rounding. */
static const PetscReal TRUNCATION_SHARE = 0.85;

/* y is rescaled when its norm leaves this range, so that squares stay finite. */
static const PetscReal LARGEST_NORM = 1e40;

/*
  An error made when the solution has grown may be amplified by all of the growth again, so it is held to tol ||b||
  until that falls below rounding. Under a normal matrix only the growth that is still to come can act on it.
*/
static PetscReal Reference(const March *march)
{
  const PetscBool normal = (PetscBool)(march->experience.normal && !march->workspace.source_count);
  const PetscReal share  = normal ? 1 : PetscMin(1, 64 * PETSC_MACHINE_EPSILON / march->settings.tol);

  return PetscMax(march->scale, share * march->norm);
}

/* Each entry of the tail's residual acts on y as strongly as the residual of y does. */
static PetscReal Amplification(const March *march)
{
  return PetscSqrtReal((PetscReal)(1 + march->op.source_terms.order));
}

PetscReal MarchThreshold(const March *march)
{
  return TRUNCATION_SHARE * march->settings.tol * Reference(march) / march->norm / Amplification(march);
}

PetscReal MarchHeadroom(const March *march)
{
  return march->settings.tol * PetscMax(1, march->scale / march->norm) / ROUNDOFF;
}

PetscReal MarchGrowthLimit(const March *march, PetscReal matrix_norm)
{
  return PetscClipInterval(0.04 * MarchHeadroom(march) / (1 + matrix_norm), 10, LARGEST_NORM);
}

PetscReal MarchLife(const March *march)
{
  const PetscReal digits = PetscMax(3, -PetscLogReal(MarchThreshold(march)));

  /* The first estimates of the decay are far too fast, and a wasted cycle costs the square root of its span. */
  if (march->workspace.source_count || march->decay * MarchRemaining(march) < 100 * digits)
    return MarchRemaining(march);
  return 2 * digits / march->decay;
}

PetscReal MarchErrorBound(const March *march)
{
  return march->error + march->noise;
}

PetscErrorCode MarchCompleteSum(March *march, Vector *sum, PetscReal end, PetscReal *norm)
{
  PetscScalar square;

  PetscFunctionBegin;
  SourceTermsEvaluate(&march->op.source_terms, end, march->unit, sum->sources);
  PetscCall(VectorsDot(&march->workspace, 1, &sum, sum, &square));
  *norm = PetscSqrtReal(PetscRealPart(square));
  PetscFunctionReturn(PETSC_SUCCESS);
}

void MarchAccount(March *march, const Errors *errors, PetscReal norm)
{
  const PetscReal largest = PetscMax(march->scale, PetscMax(march->norm, norm));

  if (!isfinite(norm * march->unit * PetscAbsScalar(march->request.beta))) {
    Fail(&march->failure, MFN_DIVERGED_BREAKDOWN,
         "The solution overflows after %.3g of t; check the sign of t, shorten it, or subtract a multiple of the "
         "identity from the matrix",
         (double)march->reached);
    return;
  }
  march->error += errors->truncation * Amplification(march) / Reference(march) + errors->drift / largest;
  march->noise = hypot(march->noise, errors->noise / largest);
  if (MarchErrorBound(march) <= march->settings.tol || march->lenient) return;
  Fail(&march->failure, MFN_DIVERGED_BREAKDOWN,
       "Rounding errors, which grow with ||tA||, put the tolerance %.1e out of reach: they come to %.1e in the cycle "
       "from %.3g of t; "
       "loosen -mfn_tol or shorten t",
       (double)march->settings.tol, (double)MarchErrorBound(march), (double)march->reached);
}

PetscReal MarchOutputTime(const March *march, PetscInt index)
{
  const Request *request = &march->request;

  if (request->times[index] == march->op.t) return 1;
  return PetscMin(1, PetscAbsScalar(request->times[index]) / PetscAbsScalar(march->op.t));
}

PetscInt MarchOutputsBefore(const March *march, PetscReal end)
{
  PetscInt index = march->delivered;

  while (index < march->request.count && MarchOutputTime(march, index) < end) index++;
  return index - march->delivered;
}

PetscErrorCode MarchDeliver(March *march, PetscInt count, PetscScalar c[], Vector *const V[])
{
  const Request *request = &march->request;
  Vector         wrapped, *target = &wrapped;

  PetscFunctionBegin;
  for (PetscInt j = 0; j < count; j++) c[j] *= request->beta * march->unit;
  if (request->x) wrapped.vec = request->x[march->delivered];
  else PetscCall(WorkspaceTake(&march->workspace, &target));
  if (count > 1 || c[0] != 1 || V[0]->vec != target->vec)
    PetscCall(VectorsCombine(&march->workspace, count, c, V, target, NULL));
  if (!request->x) {
    PetscCall(request->deliver(request->context, march->delivered, target->vec));
    VectorRelease(&target);
  }
  march->delivered++;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MarchDeliverState(March *march, PetscReal end)
{
  PetscFunctionBegin;
  while (march->delivered < march->request.count && MarchOutputTime(march, march->delivered) <= end) {
    PetscScalar one = 1;

    PetscCall(MarchDeliver(march, 1, &one, &march->y));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MarchReport(March *march, Cycle cycle)
{
  PetscFunctionBegin;
  march->last = cycle;
  march->cycles++;
  if (march->reached < 1 && march->cycles >= march->settings.most_cycles)
    Fail(&march->failure, MFN_DIVERGED_ITS,
         "After %" PetscInt_FMT " cycles only %.3g of t is done; raise -mfn_max_it or -mfn_ncv", march->cycles,
         (double)march->reached);
  PetscCall(march->request.report(march->request.context));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Rescale(March *march)
{
  const PetscScalar factor = 1 / march->norm;

  PetscFunctionBegin;
  PetscCall(VectorsCombine(&march->workspace, 1, &factor, &march->y, march->y, NULL));
  march->unit *= march->norm;
  march->scale /= march->norm;
  march->norm = 1;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Whether zero is as good an answer as any: y is below rounding, or within the tolerance with most of t still to go. */
static PetscBool HasVanished(const March *march, PetscReal end)
{
  const PetscReal allowed = (1 - end) * march->settings.tol * (end < 0.1 ? 0.5 : 0.01);

  return (PetscBool)(end < 1 && !march->workspace.source_count &&
                     march->norm <= march->scale * (end < 0.1 ? allowed : PetscMin(ROUNDOFF, allowed)));
}

PetscErrorCode MarchAdvance(March *march, Vector *next, PetscReal norm, PetscReal end, Cycle cycle)
{
  const PetscReal before    = march->norm;
  const PetscReal tail_norm = DenseVectorNorm(march->workspace.source_count, next->sources);

  PetscFunctionBegin;
  cycle.residual *= march->norm / Reference(march);
  VectorRelease(&march->y);
  march->y = next;
  /* The exact tail replaces the computed one. */
  SourceTermsEvaluate(&march->op.source_terms, end, march->unit, next->sources);
  march->norm  = hypot(PetscSqrtReal(PetscMax(0, (norm - tail_norm) * (norm + tail_norm))),
                       DenseVectorNorm(march->workspace.source_count, next->sources));
  march->decay = PetscLogReal(before / march->norm) / (end - march->reached);
  if (HasVanished(march, end)) {
    PetscCall(MarchDeliverState(march, end));
    PetscCall(VecSet(next->vec, 0));
    march->error += march->norm / march->scale;
    end = 1;
  }
  cycle.delta    = end - march->reached;
  march->reached = end;
  if (march->norm > LARGEST_NORM) PetscCall(Rescale(march));
  PetscCall(MarchDeliverState(march, end));
  PetscCall(MarchReport(march, cycle));
  PetscFunctionReturn(PETSC_SUCCESS);
}
