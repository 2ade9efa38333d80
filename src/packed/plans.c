/* A cache of the shapes met so far. Patterns are compared in the matrix itself, relative to each slice's first row. */
#include "packed/plans.h"
#include "kernels/hash.h"

enum { MOST_PLANS = 256, WAYS = 4 };

/* The use of a pattern at which it earns a search for permuted terms, and may have strips that are mostly empty. */
enum { FREQUENT = 4 };

PetscErrorCode PlansCreate(const LocalRows *local, int part, TermCosts costs, Pool *terms, Plans *plans)
{
  const PetscInt slices = local->rows / SLICE;
  PetscInt       widest = 1;
  size_t         stride;

  PetscFunctionBegin;
  *plans = (Plans){.local = local, .part = part, .costs = costs, .terms = terms, .size = WAYS};
  while (plans->size < (size_t)PetscMin(8 + slices / 16, MOST_PLANS)) plans->size *= 2;
  for (PetscInt slice = 0; slice < slices; slice++) widest = PetscMax(widest, EntriesOfSlice(local, slice));
  widest = PetscMin(widest, MOST_ENTRIES);
  stride = (size_t)widest + SLICE * (size_t)PetscMin(widest, MOST_TERMS);
  PetscCall(PetscMalloc2(plans->size, &plans->table, plans->size * stride, &plans->storage));
  for (size_t k = 0; k < plans->size; k++) {
    int16_t *storage = plans->storage + k * stride;

    plans->table[k] = (Plan){.example = -1, .next = plans->table, .dropped = storage, .sources = storage + widest};
  }
  plans->last = plans->table;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PlansDestroy(Plans *plans)
{
  PetscFunctionBegin;
  PetscCall(PetscFree2(plans->table, plans->storage));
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

static inline PetscBool Matches(const Plan *plan, const Csr *csr, PetscInt slice)
{
  const PetscInt *starts = csr->starts + slice * SLICE, *known;

  if (plan->example < 0) return PETSC_FALSE;
  known = csr->starts + plan->example * SLICE;
  return (PetscBool)(DifferBy(starts + 1, known + 1, SLICE, starts[0] - known[0]) &&
                     DifferBy(csr->columns + starts[0], csr->columns + known[0], starts[SLICE] - starts[0],
                              (slice - plan->example) * SLICE));
}

static uint64_t HashPattern(const Csr *csr, PetscInt slice)
{
  const PetscInt *starts = csr->starts + slice * SLICE;
  uint64_t        hash   = 0;

  for (int lane = 0; lane < SLICE; lane++) hash = hash * 31 + (uint64_t)(starts[lane + 1] - starts[lane]);
  for (PetscInt k = starts[0]; k < starts[SLICE]; k++) hash = hash * 33 + (uint64_t)(csr->columns[k] - slice * SLICE);
  return HashMix(0, hash);
}

/* Stored zeros get no place, unless an earlier slice with the same pattern needed it. */
static void ListEntries(const Plans *plans, PetscInt slice, Plan *plan, Pattern *pattern)
{
  const PetscInt  *starts = plans->local->own.starts + slice * SLICE, *columns = plans->local->own.columns + starts[0];
  const PetscReal *values = PartOfSlice(plans->local, slice, plans->part);
  int              kept = 0, dropped = 0;
  uint8_t          needed[MOST_ENTRIES];

  memset(needed, plan->uses > 1, (size_t)(starts[SLICE] - starts[0]));
  for (int k = 0; k < plan->dropped_count; k++) needed[plan->dropped[k]] = 0;
  for (int lane = 0; lane < SLICE; lane++) {
    for (PetscInt e = starts[lane] - starts[0], end = starts[lane + 1] - starts[0]; e < end; e++) {
      if (values[PARTS * e] == 0 && !needed[e]) {
        plan->dropped[dropped++] = (int16_t)e;
        continue;
      }
      pattern->columns[kept]   = (int32_t)(columns[e] - slice * SLICE);
      pattern->lanes[kept]     = (uint8_t)lane;
      pattern->entries[kept++] = (int16_t)e;
    }
  }
  pattern->count      = kept;
  plan->dropped_count = dropped;
}

static void MakePlan(Plans *plans, PetscInt slice, size_t limit, Plan *plan)
{
  TermCosts costs  = plans->costs;
  PetscReal budget = RowsCost(EntriesOfSlice(plans->local, slice));
  Pattern   pattern;
  Shape     shape;

  ListEntries(plans, slice, plan, &pattern);
  if (plan->uses < FREQUENT) {
    costs.permuted = 0;
    budget         = PetscMin(budget, costs.diagonal * (2 + (PetscReal)pattern.count / 4));
  }
  ShapeFind(&pattern, costs, budget, &shape);
  plan->slice = (Slice){.list = POOL_FULL, .form = FORM_ROWS};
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

static inline PetscBool DropsNonzero(const Plans *plans, PetscInt slice, const Plan *plan)
{
  const PetscReal *values = PartOfSlice(plans->local, slice, plans->part);
  PetscReal        size   = 0;

  for (int k = 0; k < plan->dropped_count; k++) size += PetscAbsReal(values[(ptrdiff_t)PARTS * plan->dropped[k]]);
  return (PetscBool)(size != 0);
}

/* The plan that matches, or else the longest unused of those that could, emptied. */
static Plan *LookUp(Plans *plans, PetscInt slice)
{
  const uint64_t hash = HashPattern(&plans->local->own, slice);
  Plan          *ways = plans->table + (hash & (plans->size - WAYS)), *oldest = ways;

  for (Plan *plan = ways; plan < ways + WAYS; plan++) {
    if (plan->hash == hash && Matches(plan, &plans->local->own, slice)) return plan;
    if (plan->example < oldest->example) oldest = plan;
  }
  oldest->hash = hash;
  oldest->uses = oldest->dropped_count = 0;
  return oldest;
}

Plan *PlansFind(Plans *plans, PetscInt slice, size_t limit)
{
  Plan *plan = plans->last->next;

  if (!Matches(plan, &plans->local->own, slice)) plan = LookUp(plans, slice);
  plan->uses++;
  if (plan->uses == 1 || plan->uses == FREQUENT || DropsNonzero(plans, slice, plan))
    MakePlan(plans, slice, limit, plan);
  plan->example     = slice;
  plans->last->next = plan;
  plans->last       = plan;
  return plan;
}
