#include "sys/events.h"
#include "dense/lowrank.h"
#include "restart/plan.h"
#include "restart/series.h"

enum {
  MOST_COEFFICIENTS = 1 << 23,
  MOST_DIRECT_SUMS  = 256, /* each costs a multiply-add at every step */
  FEW_SUMS          = 3    /* too few to gain from mixing */
};

/* The share of the cycle's error that mixing the outputs from fewer sums may take. */
static const PetscReal MIXING_SHARE = 0.2;

PetscErrorCode PlanDestroy(Plan *plan)
{
  PetscFunctionBegin;
  if (plan->coefficients != plan->a) PetscCall(PetscFree(plan->coefficients));
  plan->coefficients = NULL;
  PetscCall(PetscFree2(plan->a, plan->bounds));
  PetscCall(PetscFree(plan->mixing));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static void FillCoefficients(const March *march, const Plan *plan, PetscScalar *C)
{
  for (PetscInt i = 0; i < plan->outputs; i++, C += plan->terms)
    ExpSeriesCoefficients(&plan->ellipse, MarchOutputTime(march, march->delivered + i) - march->reached, plan->terms,
                          C);
  for (PetscInt j = 0; j < plan->terms; j++) C[j] = plan->a[j];
}

/* Leaves no sums if the outputs cannot be served within the memory that ncv allows. */
static PetscErrorCode PlanSums(const March *march, Plan *plan)
{
  const PetscInt columns = plan->outputs + 1, most = PetscMin(columns, march->settings.ncv);
  const size_t   terms = (size_t)plan->terms;
  PetscScalar   *C;

  PetscFunctionBegin;
  if (terms * (size_t)columns > MOST_COEFFICIENTS) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscMalloc1(terms * (size_t)columns, &C));
  FillCoefficients(march, plan, C);
  if (columns > PetscMin(most, FEW_SUMS)) {
    PetscCall(PetscMalloc1(terms * (size_t)most, &plan->coefficients));
    PetscCall(PetscMalloc1((size_t)most * (size_t)columns, &plan->mixing));
    plan->mixing_ld = most;
    LowRankFactor(plan->terms, columns, C, MIXING_SHARE * plan->allowed, most, plan->coefficients, plan->mixing,
                  &plan->sums, &plan->remainder);
    if (plan->remainder <= MIXING_SHARE * plan->allowed) PetscFunctionReturn(PetscFree(C));
    PetscCall(PetscFree(plan->coefficients));
    PetscCall(PetscFree(plan->mixing));
    plan->remainder = 0;
    plan->sums      = 0;
    /* The caller's own vectors can hold a sum each. */
    if (!march->request.x || columns > MOST_DIRECT_SUMS) PetscFunctionReturn(PetscFree(C));
    FillCoefficients(march, plan, C);
  }
  plan->coefficients = C;
  plan->sums         = columns;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode PlanUntil(const March *march, const Ellipse *ellipse, PetscReal end, Plan *plan)
{
  const PetscReal span = end - march->reached;

  PetscFunctionBegin;
  *plan         = (Plan){.ellipse  = *ellipse,
                         .span     = span,
                         .end      = end,
                         .allowed  = span * MarchThreshold(march),
                         .headroom = span * MarchHeadroom(march)};
  plan->terms   = (PetscInt)(2 * ExpSeriesEstimateDegree(ellipse, span, SeriesDemand(march, span).digits + 2)) + 24;
  plan->outputs = MarchOutputsBefore(march, end);
  PetscCall(PetscMalloc2(plan->terms, &plan->a, plan->terms, &plan->bounds));
  ExpSeriesCoefficients(ellipse, span, plan->terms, plan->a);
  ExpSeriesErrorBounds(ellipse, span, plan->terms, plan->a, plan->bounds);
  if (plan->outputs) PetscCall(PlanSums(march, plan));
  else {
    plan->sums         = 1;
    plan->coefficients = plan->a;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PlanCreate(March *march, const Ellipse *ellipse, PetscReal span, Plan *plan)
{
  const PetscReal remaining = MarchRemaining(march), first_output = MarchOutputTime(march, march->delivered);
  PetscReal       cycles = PetscCeilReal(remaining / PetscMin(span, march->span_limit) * (1 - 1e-9));

  PetscFunctionBegin;
  PetscCall(PetscLogEventBegin(events.projected, 0, 0, 0, 0));
  /* The limit need not stop a cycle short of the next output. */
  PetscCall(PlanUntil(march, ellipse,
                      PetscMax(MarchEnd(march, remaining / cycles), PetscMin(first_output, MarchEnd(march, span))),
                      plan));
  while (!plan->sums) {
    cycles            = PetscCeilReal(1.25 * cycles);
    march->span_limit = remaining / cycles;
    PetscCall(PlanDestroy(plan));
    PetscCall(PlanUntil(march, ellipse, PetscMax(MarchEnd(march, march->span_limit), first_output), plan));
  }
  march->span_limit *= 1.1; /* outputs may thin out later on */
  PetscCall(PetscLogEventEnd(events.projected, 0, 0, 0, 0));
  PetscFunctionReturn(PETSC_SUCCESS);
}
