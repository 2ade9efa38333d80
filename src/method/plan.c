#include "method/plan.h"
#include "dense/lowrank.h"
#include "sys/events.h"

enum {
  SPARE_TERMS       = 24, /* beyond twice the estimate, for vectors that grow */
  MOST_COEFFICIENTS = 1 << 23,
  MOST_DIRECT_SUMS  = 256, /* each costs a multiply-add at every step */
  FEW_SUMS          = 3    /* too few to gain from mixing */
};

/* The share of the cycle's error that mixing the outputs from fewer sums may take. */
static const PetscReal MIXING_SHARE = 0.2;

/* If x is to have its own digits, mixing aims this much lower, but not below what rounding leaves. */
static const PetscReal MIXING_RESERVE = 1e-3, FINEST_MIXING = 1e-14;

/* The factors by which the cycles multiply while their sums are too many, and by which the limit then eases, as the
   outputs may thin out later on. */
static const PetscReal MORE_CYCLES = 1.25, RELAXATION = 1.1;

static const PetscReal STEEP_RISE = 100;

PetscErrorCode PlanDestroy(Plan *plan)
{
  PetscFunctionBegin;
  if (plan->coefficients != plan->a) PetscCall(PetscFree(plan->coefficients));
  plan->coefficients = NULL;
  PetscCall(PetscFree2(plan->a, plan->bounds));
  PetscCall(PetscFree(plan->mixing));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static Ellipse DampedEllipse(const Plan *plan)
{
  return (Ellipse){plan->ellipse.centre - plan->rate, plan->ellipse.q, plan->ellipse.p};
}

static void FillCoefficients(const Progress *progress, const Plan *plan, PetscScalar *C)
{
  const Ellipse damped = DampedEllipse(plan);

  for (PetscInt i = 0; i < plan->outputs; i++, C += plan->terms)
    ExpSeriesCoefficients(&damped, ProgressOutputTime(progress, i) - progress->reached, plan->terms, C);
  for (PetscInt j = 0; j < plan->terms; j++) C[j] = plan->a[j];
}

/* Leaves no sums if the outputs cannot be served within the memory that ncv allows. */
static PetscErrorCode PlanSums(Method method, const Progress *progress, Plan *plan)
{
  const PetscInt columns = plan->outputs + 1, most = PetscMin(columns, method->settings->ncv);
  const size_t   terms = (size_t)plan->terms;
  /* The outputs may turn out smaller than y, and the factors cannot be refined later. */
  const PetscReal allowed = MIXING_SHARE * plan->allowed * (progress->relative > 0 ? MIXING_RESERVE : 1);
  PetscScalar    *C;

  PetscFunctionBegin;
  if (terms * (size_t)columns > MOST_COEFFICIENTS) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscMalloc1(terms * (size_t)columns, &C));
  FillCoefficients(progress, plan, C);
  if (columns > PetscMin(most, FEW_SUMS)) {
    PetscCall(PetscMalloc1(terms * (size_t)most, &plan->coefficients));
    PetscCall(PetscMalloc1((size_t)most * (size_t)columns, &plan->mixing));
    plan->mixing_ld = most;
    LowRankFactor(plan->terms, columns, C, PetscMax(allowed, PetscMin(MIXING_SHARE * plan->allowed, FINEST_MIXING)),
                  most, plan->coefficients, plan->mixing, &plan->sums, &plan->remainder);
    if (plan->remainder <= MIXING_SHARE * plan->allowed) PetscFunctionReturn(PetscFree(C));
    PetscCall(PetscFree(plan->coefficients));
    PetscCall(PetscFree(plan->mixing));
    plan->remainder = 0;
    plan->sums      = 0;
    /* The caller's own vectors can hold a sum each. */
    if (!progress->outputs.x || columns > MOST_DIRECT_SUMS) PetscFunctionReturn(PetscFree(C));
    FillCoefficients(progress, plan, C);
  }
  plan->coefficients = C;
  plan->sums         = columns;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode PlanUntil(Method method, const Progress *progress, const Ellipse *ellipse, PetscReal end,
                                Plan *plan)
{
  const PetscReal span = end - progress->reached;

  PetscFunctionBegin;
  *plan = (Plan){.ellipse  = *ellipse,
                 .span     = span,
                 .end      = end,
                 .allowed  = span * progress->threshold,
                 .headroom = span * progress->headroom};
  if (MethodMayDamp(method, progress)) plan->rate = EllipseCommonRate(ellipse);

  const Ellipse damped = DampedEllipse(plan);

  plan->terms =
      (PetscInt)(2 * ExpSeriesEstimateDegree(&damped, span, MethodDemand(method, progress, span).digits + 2)) +
      SPARE_TERMS;
  plan->outputs = ProgressOutputsBefore(progress, end);
  PetscCall(PetscMalloc2(plan->terms, &plan->a, plan->terms, &plan->bounds));
  ExpSeriesCoefficients(&damped, span, plan->terms, plan->a);
  ExpSeriesErrorBounds(&damped, span, plan->terms, plan->a, plan->bounds);
  if (plan->outputs) PetscCall(PlanSums(method, progress, plan));
  else {
    plan->sums         = 1;
    plan->coefficients = plan->a;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A low guess of the solution's size after this span, as a share of ||y|| with its source unknowns. */
static PetscReal ShareAfter(Method method, const Progress *progress, PetscReal span)
{
  return progress->state_norm / progress->norm + PetscPowRealInt(span, method->equation->sources.order);
}

/* The coefficients of an output on the way are right only to the rounding of y. One that sources have hardly begun to
   raise from rest would be lost in that, and so gets a cycle of its own. Returns its time, or 0. */
static PetscReal EarlyEnd(Method method, const Progress *progress, PetscReal span)
{
  const PetscReal early = ProgressOutputTime(progress, 0) - progress->reached;
  const PetscReal share = ShareAfter(method, progress, early);

  if (progress->relative == 0 || share * progress->relative > 10 * FINEST_MIXING) return 0;
  return share * STEEP_RISE < ShareAfter(method, progress, span) ? ProgressOutputTime(progress, 0) : 0;
}

PetscErrorCode PlanCreate(Method method, const Progress *progress, const Ellipse *ellipse, PetscReal span,
                          PetscReal *span_limit, Plan *plan)
{
  const PetscReal remaining = ProgressRemaining(progress), first_output = ProgressOutputTime(progress, 0);
  PetscReal       cycles = PetscCeilReal(remaining / PetscMin(span, *span_limit) * (1 - 1e-9));

  PetscFunctionBegin;
  PetscCall(PetscLogEventBegin(events.projected, 0, 0, 0, 0));
  /* The limit need not stop a cycle short of the next output. */
  const PetscReal end =
      PetscMax(ProgressEnd(progress, remaining / cycles), PetscMin(first_output, ProgressEnd(progress, span)));
  const PetscReal early = EarlyEnd(method, progress, end - progress->reached);

  PetscCall(PlanUntil(method, progress, ellipse, early > 0 ? early : end, plan));
  while (!plan->sums) {
    cycles      = PetscCeilReal(MORE_CYCLES * cycles);
    *span_limit = remaining / cycles;
    PetscCall(PlanDestroy(plan));
    PetscCall(PlanUntil(method, progress, ellipse, PetscMax(ProgressEnd(progress, *span_limit), first_output), plan));
  }
  *span_limit *= RELAXATION;
  PetscCall(PetscLogEventEnd(events.projected, 0, 0, 0, 0));
  PetscFunctionReturn(PETSC_SUCCESS);
}
