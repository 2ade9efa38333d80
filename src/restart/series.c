/*
  The series converges whatever the ellipse; a wrong one only makes its vectors grow. Their norms enter the error
  bound, so the cycle takes more steps or is discarded, and accuracy never rests on the enclosure.
*/
#include "basis/chebyshev.h"
#include "restart/plan.h"
#include "restart/series.h"

enum { MOST_DISCARDS = 5, FIRST_BATCH = 18 };

/* Growth of the vectors beyond which the cycle's prospects are looked into. */
static const PetscReal SUSPICIOUS = 1e3;

/* Slower growth a step comes from points that a probe can place only roughly, which will do at the damped end. */
static const PetscReal RESOLVED_RATE = 0.03;

/* Norms of the vectors so far, relative to ||y||. */
typedef struct {
  PetscInt  steps;
  PetscReal peak, last;
  PetscReal envelope;   /* max_j |kappa|^(steps - j) ||v_j|| */
  PetscReal rate;       /* log growth a step over the last batch */
  PetscReal terms;      /* sum_j |a_j|^2 ||v_j||^2 */
  PetscInt  onset;      /* the last step at which the growth was still modest, */
  PetscReal onset_peak; /* and the peak then */
} Growth;

EllipseDemand SeriesDemand(const March *march, PetscReal span)
{
  const PetscReal threshold = MarchThreshold(march);

  return (EllipseDemand){.span   = span,
                         .digits = PetscClipInterval(-PetscLogReal(threshold * span), 3, 80),
                         .growth = PetscClipInterval(PetscLogReal(1e-4 * MarchHeadroom(march)), 2, 12),
                         .origin = (PetscBool)(march->workspace.source_count > 0)};
}

PetscBool SeriesIsUsable(const March *march)
{
  return (PetscBool)(march->experience.discards < MOST_DISCARDS);
}

PetscErrorCode SeriesEnclose(March *march)
{
  Experience *experience = &march->experience;
  RitzValues  ritz;
  PetscReal   box[4];
  PetscBool   bounded = PETSC_FALSE;

  PetscFunctionBegin;
  PetscCall(RitzValuesCompute(march->arnoldi.steps, march->arnoldi.H, march->arnoldi.ld, march->op.t, &ritz));
  if (!ritz.count) {
    experience->discards = MOST_DISCARDS;
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  /* When holding the eigenvalues has twice not been enough, the matrix is too far from normal for their bounds to help.
   */
  if (experience->discards < 2)
    PetscCall(OperatorBoundSpectrum(&march->op, PointToScalar(ritz.rotation), box, &bounded));
  EnclosureAdd(&experience->enclosure, &ritz, bounded ? box : NULL, ldexp(0.015, (int)experience->discards));
  if (!march->cycles && !experience->discards) {
    march->decay = PETSC_MAX_REAL;
    for (PetscInt i = 0; i < ritz.count; i++) march->decay = fmin(march->decay, -creal(march->op.t * ritz.values[i]));
    experience->normal = ArnoldiLooksNormal(&march->arnoldi);
  }
  if (march->workspace.source_count) experience->enclosure_time = 4 * PetscAbsScalar(march->op.t);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The first degree at which the bound is met if the vectors grow on at this rate; 0 if there is none. */
static PetscInt DegreeNeeded(const Plan *plan, const Growth *growth, PetscReal rate)
{
  const PetscReal factor   = PetscExpReal(rate);
  PetscReal       envelope = growth->envelope;

  for (PetscInt k = PetscMax(growth->steps, 1); k < plan->terms && isfinite(growth->peak); k++) {
    if (plan->bounds[k] * envelope + plan->remainder * PetscMax(growth->peak, envelope) <= plan->allowed) return k;
    /* Terms this large would cancel, and leave their rounding behind. */
    if (rate > 0 && PetscAbsScalar(plan->a[k]) * envelope > PetscMax(4, 0.02 * plan->headroom / (PetscReal)k)) break;
    envelope *= factor;
  }
  return 0;
}

static PetscErrorCode SumSeries(March *march, const Plan *plan, Chebyshev *chebyshev, Growth *growth,
                                PetscBool *complete)
{
  PetscInt degree;

  PetscFunctionBegin;
  *growth = (Growth){.peak = 1, .last = 1, .envelope = 1, .onset_peak = 1, .terms = AbsSquared(plan->a[0])};
  degree  = DegreeNeeded(plan, growth, 0);
  PetscCall(OperatorExpect(&march->op, (PetscReal)degree * MarchRemaining(march) / plan->span));
  while (growth->steps < degree && !march->failure.reason) {
    const PetscInt  count  = PetscMin(degree - growth->steps, growth->steps ? CHEBYSHEV_BATCH : FIRST_BATCH);
    const PetscReal before = growth->peak;
    PetscReal       norms[CHEBYSHEV_BATCH];

    PetscCall(ChebyshevAdvance(chebyshev, count, norms));
    for (PetscInt s = 0; s < count; s++) {
      growth->last     = norms[s] / march->norm;
      growth->peak     = isfinite(growth->last) ? PetscMax(growth->peak, growth->last) : PETSC_INFINITY;
      growth->envelope = PetscMax(growth->last, PetscAbsScalar(plan->ellipse.q) / plan->ellipse.p * growth->envelope);
      growth->terms += AbsSquared(plan->a[++growth->steps]) * growth->last * growth->last;
      if (growth->peak > PetscSqrtReal(SUSPICIOUS)) continue;
      growth->onset      = growth->steps;
      growth->onset_peak = growth->peak;
    }
    growth->rate = PetscLogReal(growth->peak / before) / (PetscReal)count;
    degree       = DegreeNeeded(plan, growth, 0);
    if (growth->peak > SUSPICIOUS && !DegreeNeeded(plan, growth, growth->rate)) degree = 0;
  }
  *complete = (PetscBool)(degree > 0 && isfinite(growth->last) && !march->failure.reason);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*
  The vector that grew is rich in whatever the ellipse missed, so a probe from it finds that. Convection under stiff
  diffusion lies too close to the ellipse for a probe to resolve, but then the rate of growth says how close.
*/
static PetscErrorCode Widen(March *march, const Plan *plan, const Growth *growth, Vector *grown)
{
  Experience       *experience = &march->experience;
  Arnoldi          *arnoldi    = &march->arnoldi;
  const PetscScalar factor     = 1 / (growth->last * march->norm);
  const PetscBool   usable     = (PetscBool)(isfinite(growth->last) && growth->last > 1);
  const PetscReal   rate       = growth->steps > growth->onset ? PetscLogReal(growth->peak / growth->onset_peak) /
                                                             (PetscReal)(growth->steps - growth->onset)
                                                               : 0;
  RitzValues        ritz;
  PetscReal         explained = 0;

  PetscFunctionBegin;
  PetscCall(PetscInfo(NULL, "Discarding a Chebyshev cycle whose vectors grew by %g in %" PetscInt_FMT " steps\n",
                      (double)growth->peak, growth->steps));
  if (++experience->discards > 2) experience->longest_series = plan->span / 2 * PetscAbsScalar(march->op.t);
  if (experience->enclosure.count + PROBE_STEPS > ENCLOSURE_CAPACITY) experience->discards = MOST_DISCARDS;
  if (march->failure.reason || !SeriesIsUsable(march)) PetscFunctionReturn(PETSC_SUCCESS);
  if (usable) PetscCall(VectorsCombine(&march->workspace, 1, &factor, &grown, grown, NULL));
  PetscCall(ArnoldiProbe(arnoldi, &march->op, usable ? grown : march->y, usable ? 1 : march->norm, PROBE_STEPS));
  if (march->failure.reason) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(RitzValuesCompute(arnoldi->steps, arnoldi->H, arnoldi->ld, 1, &ritz));
  for (PetscInt i = 0; i < ritz.count; i++)
    if (rate > RESOLVED_RATE || creal(ritz.values[i]) < PetscRealPart(plan->ellipse.centre))
      explained = PetscMax(explained, EllipseLevel(&plan->ellipse, ritz.values[i]));
  if (usable && explained < rate / 2) EnclosureFatten(&experience->enclosure, march->op.t, &plan->ellipse, 1.1 * rate);
  else PetscCall(SeriesEnclose(march));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The running sums of a cycle. Where each is an output and the caller has given vectors for those, it lies there. */
typedef struct {
  Vector **columns, *wrapped;
} Sums;

static PetscErrorCode SumsTake(March *march, const Plan *plan, Sums *sums)
{
  const PetscInt direct = march->request.x && !plan->mixing ? plan->outputs : 0;

  PetscFunctionBegin;
  PetscCall(PetscCalloc2(plan->sums, &sums->columns, direct, &sums->wrapped));
  for (PetscInt i = 0; i < direct; i++) {
    sums->wrapped[i].vec = march->request.x[march->delivered + i];
    sums->columns[i]     = &sums->wrapped[i];
  }
  for (PetscInt i = direct; i < plan->sums; i++) PetscCall(WorkspaceTake(&march->workspace, &sums->columns[i]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SumsGive(const Plan *plan, Sums *sums)
{
  PetscFunctionBegin;
  for (PetscInt i = 0; i < plan->sums; i++) VectorRelease(&sums->columns[i]);
  PetscCall(PetscFree2(sums->columns, sums->wrapped));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode NextVector(March *march, const Plan *plan, Sums *sums, Vector **next, PetscReal *norm)
{
  PetscFunctionBegin;
  if (plan->mixing) {
    PetscCall(WorkspaceTake(&march->workspace, next));
    PetscCall(VectorsCombine(&march->workspace, plan->sums,
                             plan->mixing + (size_t)plan->outputs * (size_t)plan->mixing_ld, sums->columns, *next,
                             NULL));
  } else {
    *next                        = sums->columns[plan->outputs];
    sums->columns[plan->outputs] = NULL;
  }
  PetscCall(MarchCompleteSum(march, *next, plan->end, norm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode DeliverOutputs(March *march, const Plan *plan, const Sums *sums)
{
  PetscFunctionBegin;
  for (PetscInt i = 0; i < plan->outputs; i++) {
    PetscScalar one = 1;

    if (plan->mixing)
      PetscCall(MarchDeliver(march, plan->sums, plan->mixing + (size_t)i * (size_t)plan->mixing_ld, sums->columns));
    else PetscCall(MarchDeliver(march, 1, &one, sums->columns + i));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Books the cycle and moves y on, unless the terms of the series have cancelled so much that rounding spoils it. */
static PetscErrorCode Conclude(March *march, const Plan *plan, const Growth *growth, Sums *sums, PetscBool *accepted)
{
  const PetscReal k = (PetscReal)growth->steps, terms = march->norm * PetscSqrtReal(growth->terms);
  const PetscReal size   = plan->span * (PetscAbsScalar(plan->ellipse.centre) + 2 * plan->ellipse.p);
  const Cycle     cycle  = {.length   = growth->steps,
                            .basis    = MFNART_BASIS_CHEBYSHEV,
                            .residual = k * PetscAbsScalar(plan->a[growth->steps]) / plan->span * growth->last};
  Errors          errors = {.truncation =
                                march->norm * (growth->envelope * plan->bounds[growth->steps] + growth->peak * plan->remainder)};
  Vector         *next;
  PetscReal       norm;

  PetscFunctionBegin;
  PetscCall(NextVector(march, plan, sums, &next, &norm));
  errors.drift = ROUNDOFF * size / 2 * norm;
  errors.noise = ROUNDOFF * (4 + k / 2) * terms;
  *accepted    = (PetscBool)(isfinite(norm) &&
                          (terms <= 4 * PetscMax(march->norm, norm) ||
                           errors.noise <= 0.1 * march->settings.tol * plan->span * PetscMax(march->scale, norm)));
  if (*accepted) MarchAccount(march, &errors, norm);
  if (!*accepted || march->failure.reason) {
    VectorRelease(&next);
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  march->experience.discards = 0;
  march->experience.longest_series *= 1.5;
  PetscCall(DeliverOutputs(march, plan, sums));
  for (PetscInt i = 0; i < plan->sums; i++) VectorRelease(&sums->columns[i]);
  PetscCall(MarchAdvance(march, next, norm, plan->end, cycle));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode RunPlan(March *march, const Plan *plan)
{
  const PetscInt own_sums = march->request.x && !plan->mixing ? 1 : plan->sums;
  const PetscInt held = plan->sums > 1 ? PetscClipInterval(march->settings.ncv + 1 - own_sums, 3, CHEBYSHEV_RING) : 3;
  Chebyshev      chebyshev;
  Sums           sums;
  Growth         growth;
  Vector        *last = NULL;
  PetscBool      good = PETSC_FALSE;

  PetscFunctionBegin;
  PetscCall(SumsTake(march, plan, &sums));
  ChebyshevBegin(&chebyshev, &march->op, &plan->ellipse, march->y,
                 (RunningSums){plan->sums, plan->terms, plan->coefficients, sums.columns}, held);
  PetscCall(SumSeries(march, plan, &chebyshev, &growth, &good));
  PetscCall(ChebyshevEnd(&chebyshev, growth.steps ? &last : NULL));
  if (good) PetscCall(Conclude(march, plan, &growth, &sums, &good));
  PetscCall(SumsGive(plan, &sums));
  if (!good) PetscCall(Widen(march, plan, &growth, last));
  VectorRelease(&last);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SeriesCycle(March *march)
{
  const EllipseDemand demand = SeriesDemand(march, MarchLife(march));
  Ellipse             ellipse;
  Plan                plan;
  PetscReal           span;

  PetscFunctionBegin;
  EnclosureFit(&march->experience.enclosure, march->op.t, &demand, &ellipse);
  span = EllipseCycleSpan(&ellipse, &demand);
  /* A tolerance that rounding puts out of reach should show after a short cycle, not after the longest. */
  span = PetscMin(span, 4 * MarchHeadroom(march) / (PetscAbsScalar(ellipse.centre) + 2 * ellipse.p));
  if (march->experience.longest_series > 0)
    span = PetscMin(span, march->experience.longest_series / PetscAbsScalar(march->op.t));
  if (!(MarchEnd(march, span) > march->reached)) {
    march->experience.discards = MOST_DISCARDS;
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  PetscCall(PlanCreate(march, &ellipse, span, &plan));
  PetscCall(RunPlan(march, &plan));
  PetscCall(PlanDestroy(&plan));
  PetscFunctionReturn(PETSC_SUCCESS);
}
