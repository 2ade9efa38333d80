#include "driver/selector.h"

/* The share of the best method's cost that goes on finding out whether another has become cheaper. */
static const PetscReal EXPLORING = 0.03;

/* The first try may take more, as a probe is too short to show what a few outliers or a fast decay are worth. */
static const PetscReal FIRST_EXPLORING = 0.2;

/* The farther behind a method is, the more a try of it is charged, up to this factor. */
static const PetscReal MOST_SURCHARGE = 4;

/* Each product adds rounding, so on a small problem it counts for this many seconds more than it takes. */
static const PetscReal PRODUCT_WORTH = 1e-6;

/* Growth of the solution beyond which the estimate of shift-and-invert is not relied on by choice. */
static const PetscReal STRONG_GROWTH = 1e4;

static const PetscReal LAST_RESORT = 1e12; /* seconds, more than any other method would take */

/* A method's standing in the solve under way. */
typedef struct {
  Method    method;
  PetscBool ruled_out;
  PetscBool candidate, probed; /* for the next cycle */
  Estimate  estimate;
  PetscInt  cycles;
  PetscBool weighed; /* it has won a cycle against others */
} Standing;

struct Selector_ {
  MethodContext context;
  Method       *methods;
  Standing     *first, *end, *chosen;
  Failure       failure; /* the first of a method that was ruled out */
  PetscInt      version; /* of the matrices that the budget was saved with */
  PetscReal     budget;  /* the cost that may go on exploring */
};

PetscErrorCode SelectorCreate(MethodContext context, Selector *selector)
{
  size_t count = 0;

  PetscFunctionBegin;
  PetscCall(PetscNew(selector));
  (*selector)->context = context;
  PetscCall(MethodsCreate(context, &(*selector)->methods));
  while ((*selector)->methods[count]) count++;
  PetscCall(PetscCalloc1(count, &(*selector)->first));
  (*selector)->end = (*selector)->first + count;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SelectorDestroy(Selector *selector)
{
  PetscFunctionBegin;
  if (!*selector) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MethodsDestroy(&(*selector)->methods));
  PetscCall(PetscFree((*selector)->first));
  PetscCall(PetscFree(*selector));
  PetscFunctionReturn(PETSC_SUCCESS);
}

void SelectorBegin(Selector selector, PetscBool repeat)
{
  if (selector->version != selector->context.equation->seen_version) selector->budget = 0;
  selector->version = selector->context.equation->seen_version;
  if (!repeat) selector->failure.reason = MFN_CONVERGED_ITERATING;
  for (Standing *next = selector->first; next < selector->end; next++) {
    if (!repeat) *next = (Standing){.method = selector->methods[next - selector->first]};
    MethodBegin(next->method);
  }
}

/* Returns their number, and chooses the first for now. A required method is the only candidate. */
static PetscInt MarkCandidates(Selector selector, PetscBool *required)
{
  PetscInt count = 0;

  *required = PETSC_FALSE;
  for (Standing *next = selector->first; next < selector->end && !*required; next++) {
    const Role role = next->ruled_out ? ROLE_UNUSED : MethodGetRole(next->method);

    next->candidate = (PetscBool)(role != ROLE_UNUSED);
    next->probed    = PETSC_FALSE;
    *required       = (PetscBool)(role == ROLE_REQUIRED);
    if (*required || (next->candidate && !count++)) selector->chosen = next;
  }
  return *required ? 1 : count;
}

/* Linear solves cannot press an error below rounding, as a polynomial can; its products cannot bear great stiffness. */
static PetscBool IsLastResort(const Progress *progress, const Standing *standing)
{
  const Family family = MethodGetFamily(standing->method);

  if (progress->too_uneven && !MethodIsEntrywise(standing->method)) return PETSC_TRUE;
  if (family == FAMILY_INVERTING)
    return (PetscBool)((progress->relative < ROUNDOFF || progress->norm > STRONG_GROWTH * progress->scale) &&
                       !progress->too_stiff);
  return (PetscBool)(family == FAMILY_POLYNOMIAL && progress->too_stiff);
}

static void Adjust(const Progress *progress, Standing *standing)
{
  Estimate *estimate = &standing->estimate;

  if (estimate->total == PETSC_MAX_REAL || progress->relative == 0) return;
  if (IsLastResort(progress, standing)) {
    estimate->total   = LAST_RESORT * (1 + estimate->total);
    estimate->guessed = PETSC_FALSE;
  } else if (estimate->products < PETSC_MAX_REAL) estimate->total += PRODUCT_WORTH * estimate->products;
}

/* Also finds the fewest products that any would take. One that has nothing left to do ends the search. */
static PetscErrorCode FindCheapest(Selector selector, const Progress *progress, Standing **best, PetscReal *products)
{
  PetscReal to_beat = PETSC_MAX_REAL;

  PetscFunctionBegin;
  *best     = selector->chosen;
  *products = PETSC_MAX_REAL;
  for (Standing *next = selector->first; next < selector->end && to_beat > 0; next++) {
    if (!next->candidate) continue;
    PetscCall(MethodEstimate(next->method, progress, to_beat, &next->estimate));
    *products = PetscMin(*products, next->estimate.products);
    Adjust(progress, next);
    if (!(next->estimate.total < to_beat)) continue;
    to_beat = next->estimate.total;
    *best   = next;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscBool IsWorthTrying(Selector selector, const Estimate *rival, const Estimate *best)
{
  if (!rival->guessed || rival->total == PETSC_MAX_REAL) return PETSC_FALSE;
  if (rival->untried && rival->cycle < FIRST_EXPLORING * best->total) return PETSC_TRUE;
  if (selector->budget + EXPLORING * best->total < rival->cycle) return PETSC_FALSE;
  selector->budget -= rival->cycle * PetscMin(rival->total / best->total, MOST_SURCHARGE);
  return PETSC_TRUE;
}

static PetscErrorCode Weigh(Selector selector, const Progress *progress, PetscBool probed)
{
  Workspace *workspace = selector->context.equation->workspace;
  Standing  *best;
  PetscReal  products;

  PetscFunctionBegin;
  PetscCall(FindCheapest(selector, progress, &best, &products));
  if (best->estimate.total > 0 && best->estimate.total < PETSC_MAX_REAL) {
    /* The operator may now prepare itself, which changes what a step costs. */
    PetscCall(OperatorExpect(selector->context.B, products < PETSC_MAX_REAL ? products : 0));
    if (probed) PetscCall(CostsAgree(&workspace->costs, workspace->comm, 0, NULL));
    PetscCall(FindCheapest(selector, progress, &best, &products));
  }
  selector->chosen = best;
  best->weighed    = PETSC_TRUE;
  if (best->estimate.total == PETSC_MAX_REAL && selector->failure.reason)
    *selector->context.equation->failure = selector->failure;
  if (best->estimate.total == 0 || best->estimate.total == PETSC_MAX_REAL) PetscFunctionReturn(PETSC_SUCCESS);
  for (Standing *next = selector->first; next < selector->end && selector->chosen == best; next++)
    if (next->candidate && next != best && IsWorthTrying(selector, &next->estimate, &best->estimate))
      selector->chosen = next;
  if (selector->chosen == best && !probed && !best->estimate.guessed)
    selector->budget += EXPLORING * best->estimate.cycle;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ChooseAfresh(Selector selector, const Progress *progress)
{
  PetscBool required, probed = PETSC_FALSE;

  PetscFunctionBegin;
  if ((MarkCandidates(selector, &required) == 1 && !selector->failure.reason) || required)
    PetscFunctionReturn(PETSC_SUCCESS);
  for (Standing *next = selector->first; next < selector->end; next++) {
    if (next->candidate) PetscCall(MethodProbe(next->method, progress, &next->probed));
    if (next->probed) probed = PETSC_TRUE;
  }
  PetscCall(Weigh(selector, progress, probed));
  for (Standing *next = selector->first; next < selector->end; next++)
    if (next->probed && next != selector->chosen) PetscCall(MethodEndCycle(next->method));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SelectorChoose(Selector selector, const Progress *progress, Outcome last, Method *method)
{
  PetscFunctionBegin;
  if (last != CYCLE_PARTIAL) PetscCall(ChooseAfresh(selector, progress));
  selector->chosen->cycles++;
  *method = selector->chosen->method;
  PetscFunctionReturn(PETSC_SUCCESS);
}

void SelectorRuleOut(Selector selector)
{
  Failure     *failure = selector->context.equation->failure;
  Standing    *failed  = selector->chosen;
  const Family family  = MethodGetFamily(failed->method);
  PetscBool    required;

  if (EquationIsBlock(selector->context.equation)) return; /* its columns have more to fall back on */
  if (!selector->failure.reason) selector->failure = *failure;
  if (failed->estimate.total == PETSC_MAX_REAL && failed->weighed) return; /* none was left */
  for (Standing *next = selector->first; next < selector->end; next++)
    if (next == failed || (family == FAMILY_POLYNOMIAL && MethodGetFamily(next->method) == family))
      next->ruled_out = PETSC_TRUE;
  *failure = MarkCandidates(selector, &required) ? (Failure){0} : selector->failure;
}

PetscErrorCode SelectorView(Selector selector, PetscViewer viewer)
{
  PetscFunctionBegin;
  for (const Standing *next = selector->first; next < selector->end && next->method; next++) {
    const char *name = MethodGetName(next->method), *remark = next->estimate.remark;
    const char *verdict = next->ruled_out ? "failed"
                          : !next->cycles ? "not used"
                          : next->weighed ? "used, as the cheapest"
                                          : "used";

    if (next->cycles || remark)
      PetscCall(PetscViewerASCIIPrintf(viewer, "method %s: %s%s%s\n", name, verdict, remark ? "; " : "",
                                       remark ? remark : ""));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}
