/* A cache of the shapes met so far. Each pattern remembers which one followed it, and that is tried first. */
#include "packed/plans.h"
#include "kernels/hash.h"

enum { WAYS = 4 }; /* places in the table for each hash */

/* The use of a pattern at which it earns a search for permuted terms, and may have strips that are mostly empty. */
enum { FREQUENT = 4 };

PetscErrorCode PlansCreate(PetscInt patterns, PetscInt widest, TermCosts costs, Pool *terms, Plans *plans)
{
  const size_t stride = (size_t)widest + SLICE * (size_t)PetscMin(widest, MOST_TERMS);

  PetscFunctionBegin;
  *plans = (Plans){.costs = costs, .terms = terms, .size = WAYS};
  while (plans->size < (size_t)patterns) plans->size *= 2;
  PetscCall(PetscMalloc3(plans->size, &plans->table, plans->size * (size_t)widest, &plans->columns,
                         plans->size * stride, &plans->storage));
  for (size_t k = 0; k < plans->size; k++) {
    int16_t *storage = plans->storage + k * stride;

    plans->table[k] = (Plan){.example = -1,
                             .columns = plans->columns + k * (size_t)widest,
                             .next    = plans->table,
                             .dropped = storage,
                             .sources = storage + widest};
  }
  plans->last = plans->table;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PlansDestroy(Plans *plans)
{
  PetscFunctionBegin;
  PetscCall(PetscFree3(plans->table, plans->columns, plans->storage));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Whether a[i] - b[i] = difference for all i < count. */
static inline PetscBool DifferBy(const PetscInt *a, const PetscInt *b, PetscInt count, PetscInt difference)
{
  typedef PetscInt Four __attribute__((vector_size(4 * sizeof(PetscInt))));
  Four             wrong = {0}, x, y;
  PetscInt         i     = 0;

  for (; i + 4 <= count; i += 4) {
    memcpy(&x, a + i, sizeof(x));
    memcpy(&y, b + i, sizeof(y));
    wrong |= (x - y) ^ difference;
  }
  for (; i < count; i++) wrong[0] |= (a[i] - b[i]) ^ difference;
  return (PetscBool) !(wrong[0] | wrong[1] | wrong[2] | wrong[3]);
}

static inline PetscBool Matches(const Plan *plan, const SlicePattern *slice)
{
  return (PetscBool)(plan->example >= 0 && DifferBy(slice->starts + 1, plan->starts + 1, SLICE, slice->starts[0]) &&
                     DifferBy(slice->columns, plan->columns, slice->count, slice->slice * SLICE));
}

static uint64_t HashPattern(const SlicePattern *slice)
{
  uint64_t hash = 0;

  for (int lane = 0; lane < SLICE; lane++) hash = hash * 31 + (uint64_t)(slice->starts[lane + 1] - slice->starts[lane]);
  for (PetscInt k = 0; k < slice->count; k++) hash = hash * 33 + (uint64_t)(slice->columns[k] - slice->slice * SLICE);
  return HashMix(0, hash);
}

/* Stored zeros get no place, unless an earlier slice with the same pattern needed it. */
static void ListEntries(const PetscReal values[], Plan *plan, Pattern *pattern)
{
  int     kept = 0, dropped = 0;
  uint8_t needed[MOST_ENTRIES];

  memset(needed, plan->uses > 1, (size_t)plan->starts[SLICE]);
  for (int k = 0; k < plan->dropped_count; k++) needed[plan->dropped[k]] = 0;
  for (int lane = 0; lane < SLICE; lane++) {
    for (PetscInt e = plan->starts[lane], end = plan->starts[lane + 1]; e < end; e++) {
      if (values[e] == 0 && !needed[e]) {
        plan->dropped[dropped++] = (int16_t)e;
        continue;
      }
      pattern->columns[kept]   = (int32_t)plan->columns[e];
      pattern->lanes[kept]     = (uint8_t)lane;
      pattern->entries[kept++] = (int16_t)e;
    }
  }
  pattern->count      = kept;
  plan->dropped_count = dropped;
}

static void MakePlan(Plans *plans, const PetscReal values[], size_t limit, Plan *plan)
{
  TermCosts costs  = plans->costs;
  PetscReal budget = RowsCost(plan->starts[SLICE]);
  Pattern   pattern;
  Shape     shape;

  ListEntries(values, plan, &pattern);
  if (plan->uses < FREQUENT) {
    costs.permuted = 0;
    budget         = PetscMin(budget, costs.diagonal * (2 + (PetscReal)pattern.count / 4));
  }
  ShapeFind(&pattern, costs, budget, &shape);
  plan->slice = (Slice){.list = POOL_FULL, .form = FORM_ROWS};
  plan->map   = POOL_FULL;
  if (shape.form == FORM_ROWS) return;
  plan->slice.terms = PoolAdd(plans->terms, &shape.terms, sizeof(int32_t), shape.words, limit);
  if (plan->slice.terms == POOL_FULL) return;
  plan->slice.count = (uint8_t)shape.count;
  plan->slice.form  = shape.form;
  plan->cycles      = shape.cycles;
  plan->lowest      = shape.lowest;
  plan->highest     = shape.highest;
  memcpy(plan->sources, shape.sources, (size_t)shape.count * SLICE * sizeof(int16_t));
}

static inline PetscBool DropsNonzero(const PetscReal values[], const Plan *plan)
{
  int nonzero = 0;

  for (int k = 0; k < plan->dropped_count; k++) nonzero |= values[plan->dropped[k]] != 0;
  return (PetscBool)nonzero;
}

/* The plan that matches, or else the longest unused of those that could, with only the pattern set. */
static Plan *LookUp(Plans *plans, const SlicePattern *slice)
{
  const uint64_t hash = HashPattern(slice);
  Plan          *ways = plans->table + (hash & (plans->size - WAYS)), *oldest = ways;

  for (Plan *plan = ways; plan < ways + WAYS; plan++) {
    if (plan->hash == hash && Matches(plan, slice)) return plan;
    if (plan->example < oldest->example) oldest = plan;
  }
  oldest->hash  = hash;
  oldest->reach = ReachOf(slice->slice, slice->count, slice->columns);
  oldest->uses = oldest->dropped_count = 0;
  for (int lane = 0; lane <= SLICE; lane++) oldest->starts[lane] = slice->starts[lane] - slice->starts[0];
  for (PetscInt k = 0; k < slice->count; k++) oldest->columns[k] = slice->columns[k] - slice->slice * SLICE;
  return oldest;
}

Plan *PlansFind(Plans *plans, const SlicePattern *pattern, const PetscReal values[], size_t limit)
{
  Plan *plan = plans->last->next;

  if (!Matches(plan, pattern)) plan = LookUp(plans, pattern);
  plan->uses++;
  if (plan->uses == 1 || plan->uses == FREQUENT || DropsNonzero(values, plan)) MakePlan(plans, values, limit, plan);
  plan->example     = pattern->slice;
  plans->last->next = plan;
  plans->last       = plan;
  return plan;
}
