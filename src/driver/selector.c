#include "driver/selector.h"

/* The share of the best method's cost that goes on finding out whether another has become cheaper. */
static const PetscReal EXPLORING = 0.03;

/* The first try may take more, as a probe is too short to show what a few outliers or a fast decay are worth. */
static const PetscReal FIRST_EXPLORING = 0.2;

/* The farther behind a method is, the more a try of it is charged, up to this factor. */
static const PetscReal MOST_SURCHARGE = 4;

typedef struct {
  Method    method;
  PetscBool probed;
  Estimate  estimate;
} Candidate;

struct Selector_ {
  MethodContext context;
  Method       *methods, chosen;
  Candidate    *candidates;
  PetscInt      count;   /* of those */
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
  PetscCall(PetscMalloc1(count, &(*selector)->candidates));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SelectorDestroy(Selector *selector)
{
  PetscFunctionBegin;
  if (!*selector) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MethodsDestroy(&(*selector)->methods));
  PetscCall(PetscFree((*selector)->candidates));
  PetscCall(PetscFree(*selector));
  PetscFunctionReturn(PETSC_SUCCESS);
}

void SelectorBegin(Selector selector)
{
  if (selector->version != selector->context.equation->seen_version) selector->budget = 0;
  selector->version = selector->context.equation->seen_version;
  for (Method *method = selector->methods; *method; method++) MethodBegin(*method);
}

/* A required method is the only candidate. */
static void ListCandidates(Selector selector)
{
  selector->count = 0;
  for (Method *method = selector->methods; *method; method++) {
    const Role role = MethodGetRole(*method);

    if (role == ROLE_REQUIRED) selector->count = 0;
    if (role != ROLE_UNUSED) selector->candidates[selector->count++] = (Candidate){.method = *method};
    if (role == ROLE_REQUIRED) return;
  }
}

/* Also finds the fewest products that any would take. One that has nothing left to do ends the search. */
static PetscErrorCode FindCheapest(Selector selector, const Progress *progress, Candidate **best, PetscReal *products)
{
  PetscFunctionBegin;
  *best     = selector->candidates;
  *products = PETSC_MAX_REAL;
  for (Candidate *next = *best; next < selector->candidates + selector->count; next++) {
    PetscCall(MethodEstimate(next->method, progress, &next->estimate));
    *products = PetscMin(*products, next->estimate.products);
    if (next->estimate.total < (*best)->estimate.total) *best = next;
    if (next->estimate.total == 0) break;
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

static PetscErrorCode Weigh(Selector selector, const Progress *progress, PetscBool probed, Candidate **chosen)
{
  Workspace *workspace = selector->context.equation->workspace;
  Candidate *best;
  PetscReal  products;

  PetscFunctionBegin;
  PetscCall(FindCheapest(selector, progress, chosen, &products));
  if ((*chosen)->estimate.total == 0) PetscFunctionReturn(PETSC_SUCCESS);
  /* The operator may now prepare itself, which changes what a step costs. */
  PetscCall(OperatorExpect(selector->context.B, products));
  if (probed) PetscCall(CostsAgree(&workspace->costs, workspace->comm, 0, NULL));
  PetscCall(FindCheapest(selector, progress, &best, &products));
  for (*chosen = selector->candidates; *chosen < selector->candidates + selector->count; ++*chosen)
    if (*chosen != best && IsWorthTrying(selector, &(*chosen)->estimate, &best->estimate))
      PetscFunctionReturn(PETSC_SUCCESS);
  *chosen = best;
  if (!probed && !best->estimate.guessed) selector->budget += EXPLORING * best->estimate.cycle;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SelectorChoose(Selector selector, const Progress *progress, Outcome last, Method *method)
{
  Candidate *candidates = selector->candidates, *chosen = candidates;
  PetscBool  probed = PETSC_FALSE;

  PetscFunctionBegin;
  *method = selector->chosen;
  if (last == CYCLE_PARTIAL) PetscFunctionReturn(PETSC_SUCCESS);
  ListCandidates(selector);
  for (PetscInt i = 0; i < selector->count && selector->count > 1; i++) {
    PetscCall(MethodProbe(candidates[i].method, progress, &candidates[i].probed));
    if (candidates[i].probed) probed = PETSC_TRUE;
  }
  if (selector->count > 1) PetscCall(Weigh(selector, progress, probed, &chosen));
  for (PetscInt i = 0; i < selector->count; i++)
    if (candidates[i].probed && candidates + i != chosen) PetscCall(MethodEndCycle(candidates[i].method));
  *method = selector->chosen = chosen->method;
  PetscFunctionReturn(PETSC_SUCCESS);
}
