/* Packs this rank's own columns in one pass over them, with no temporary array of the matrix's size. */
#include <string.h>
#include "packed/plans.h"

/* After PATIENCE slices in a row that cannot be packed, only one in STRIDE is tried until one can. */
enum { PATIENCE = 32, STRIDE = 17 };

typedef struct {
  Sliced          *sliced;
  const LocalRows *local;
  Plans            plans[PARTS];
  size_t           limit;    /* on each pool, so far */
  PetscInt         failures; /* in a row */
} Packer;

/* The terms that a pool may serve after so many entries. Half-empty strips would be slower to stream than the rows. */
static size_t Allowance(PetscInt entries)
{
  return PARTS * (8192 + (size_t)entries / (SLICE / 2));
}

/* The place of the strip, or POOL_FULL. Most often it is where the same term of the plan's last slice had it. */
static inline uint32_t AddStrip(Packer *packer, const PetscReal *values, const int16_t sources[SLICE], uint32_t guess)
{
  static const PetscReal zero = 0;
  Pool                  *pool = &packer->sliced->strips;
  PetscReal              strip[SLICE];

#pragma GCC unroll 8
  for (int lane = 0; lane < SLICE; lane++)
    strip[lane] = *(sources[lane] < 0 ? &zero : values + (ptrdiff_t)PARTS * sources[lane]);
  if (guess != POOL_FULL && SameBits((const PetscReal *)pool->data + guess, strip, sizeof(strip))) return guess;
  return PoolAdd(pool, strip, sizeof(PetscReal), SLICE, SLICE * packer->limit);
}

/* The place of the list of a slice's strips, or POOL_FULL. */
static uint32_t AddStrips(Packer *packer, const PetscReal *values, const Plan *plan)
{
  Pool           *pool    = &packer->sliced->lists;
  const size_t    count   = plan->slice.count;
  const uint32_t *guesses = plan->slice.list == POOL_FULL ? NULL : (const uint32_t *)pool->data + plan->slice.list;
  uint32_t        list[MOST_TERMS], different = !guesses;

  for (size_t t = 0; t < count; t++) {
    const uint32_t guess = guesses ? guesses[t] : POOL_FULL;

    list[t] = AddStrip(packer, values, plan->sources + t * SLICE, guess);
    if (list[t] == POOL_FULL) return POOL_FULL;
    different |= list[t] ^ guess;
  }
  return different ? PoolAdd(pool, list, sizeof(uint32_t), count, packer->limit) : plan->slice.list;
}

/* The plan that now holds one part of the slice, or NULL if that stays in rows. */
static const Plan *PackPart(Packer *packer, PetscInt slice, int part)
{
  Plan *plan = PlansFind(&packer->plans[part], slice, packer->limit);

  if (plan->slice.form == FORM_ROWS) return NULL;
  if (plan->lowest < -slice * SLICE || plan->highest > packer->local->rows - (slice + 1) * SLICE) return NULL;
  plan->slice.list = AddStrips(packer, PartOfSlice(packer->local, slice, part), plan);
  return plan->slice.list == POOL_FULL ? NULL : plan;
}

static PetscBool PartIsZero(const LocalRows *local, PetscInt slice, int part)
{
  const PetscReal *values = PartOfSlice(local, slice, part);
  const PetscInt   count  = EntriesOfSlice(local, slice);

  for (PetscInt e = 0; e < count; e++)
    if (values[PARTS * e] != 0) return PETSC_FALSE;
  return PETSC_TRUE;
}

/* Whether all parts could be packed, and together beat the rows. */
static PetscBool PackSlice(Packer *packer, PetscInt slice, Slice parts[PARTS])
{
  const PetscInt entries = EntriesOfSlice(packer->local, slice);
  PetscReal      cycles  = 0;

  if (slice >= packer->local->rows / SLICE || entries > MOST_ENTRIES) return PETSC_FALSE;
  if (packer->failures >= PATIENCE && packer->failures % STRIDE) return PETSC_FALSE;
  packer->limit = Allowance(packer->local->own.starts[(slice + 1) * SLICE]);
  for (int part = 0; part < PARTS; part++) {
    const Plan *plan;

    parts[part] = (Slice){.form = FORM_DIAGONALS};
    if (PartIsZero(packer->local, slice, part)) continue;
    plan = PackPart(packer, slice, part);
    if (!plan) return PETSC_FALSE;
    parts[part] = plan->slice;
    cycles += plan->cycles;
  }
  if (cycles > RowsCost(entries)) return PETSC_FALSE;
  packer->sliced->cycles += cycles;
  return PETSC_TRUE;
}

static void RecordReach(Sliced *sliced, PetscInt reach)
{
  const int digits = reach ? 32 - __builtin_clz((unsigned)reach) : 0;

  sliced->reach[digits].slices++;
  sliced->reach[digits].farthest = PetscMax(sliced->reach[digits].farthest, reach);
}

static PetscErrorCode AddSlice(Packer *packer, PetscInt slice)
{
  Sliced *sliced = packer->sliced;
  Slice   parts[PARTS];

  PetscFunctionBeginHot;
  if (PackSlice(packer, slice, parts)) packer->failures = 0;
  else {
    const PetscInt entries = EntriesOfSlice(packer->local, slice);

    for (int part = 0; part < PARTS; part++) parts[part] = (Slice){.form = FORM_ROWS};
    packer->failures++;
    sliced->cycles += RowsCost(entries);
    sliced->unpackedBytes += (size_t)entries * (sizeof(PetscScalar) + sizeof(PetscInt)) + SLICE * sizeof(PetscInt);
  }
  for (int part = 0; part < PARTS; part++) {
    if (!sliced->parts[part] && parts[part].count) PetscCall(PetscCalloc1(sliced->count, &sliced->parts[part]));
    if (sliced->parts[part]) sliced->parts[part][slice] = parts[part];
  }
  sliced->inForm[parts[0].form]++;
  RecordReach(sliced, SliceReach(packer->local, slice));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The kernels have a quicker loop for runs, with the offsets in registers. It takes real entries only. */
static void MarkRuns(Sliced *sliced)
{
  Slice *slices = sliced->parts[0];

  if (PARTS > 1 && sliced->parts[PARTS - 1]) return;
  for (PetscInt first = 0, end = 0; first < sliced->count; first = end) {
    const Slice head = slices[first];

    while (end < sliced->count && slices[end].terms == head.terms && slices[end].count == head.count &&
           slices[end].form == head.form)
      end++;
    if (end - first < SHORTEST_RUN || head.form != FORM_DIAGONALS || !head.count || head.count > MOST_DIAGONALS_IN_RUN)
      continue;
    for (PetscInt slice = first; slice < end; slice++) slices[slice].run = (uint16_t)PetscMin(end - slice, UINT16_MAX);
  }
}

static PetscErrorCode Reset(Sliced *sliced, const LocalRows *local)
{
  const PetscInt count = local->rows / SLICE + (local->rows % SLICE > 0), entries = local->own.starts[local->rows];
  const size_t   capacity = PetscMin(Allowance(entries), PARTS * (size_t)entries);

  PetscFunctionBegin;
  for (int part = count == sliced->count; part < PARTS; part++) PetscCall(PetscFree(sliced->parts[part]));
  if (!sliced->parts[0]) PetscCall(PetscMalloc1(count, &sliced->parts[0]));
  *sliced = (Sliced){.count  = count,
                     .parts  = {sliced->parts[0]},
                     .terms  = sliced->terms,
                     .lists  = sliced->lists,
                     .strips = sliced->strips};
  PetscCall(PoolReset(&sliced->terms, sizeof(int32_t), capacity, PetscMin(count, 1 << 10)));
  PetscCall(PoolReset(&sliced->lists, sizeof(uint32_t), capacity, PetscMin(count, 1 << 12)));
  PetscCall(PoolReset(&sliced->strips, sizeof(PetscReal), SLICE * capacity, PetscMin(2 * count, 1 << 15)));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SlicedBuild(Sliced *sliced, const LocalRows *local, TermCosts costs)
{
  Packer packer = {.sliced = sliced, .local = local};

  PetscFunctionBegin;
  PetscCall(Reset(sliced, local));
  for (int part = 0; part < PARTS; part++)
    PetscCall(PlansCreate(local, part, costs, &sliced->terms, &packer.plans[part]));
  for (PetscInt slice = 0; slice < sliced->count; slice++) PetscCall(AddSlice(&packer, slice));
  MarkRuns(sliced);
  for (int part = 0; part < PARTS; part++) PetscCall(PlansDestroy(&packer.plans[part]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SlicedDestroy(Sliced *sliced)
{
  PetscFunctionBegin;
  for (int part = 0; part < PARTS; part++) PetscCall(PetscFree(sliced->parts[part]));
  PetscCall(PoolDestroy(&sliced->terms));
  PetscCall(PoolDestroy(&sliced->lists));
  PetscCall(PoolDestroy(&sliced->strips));
  PetscFunctionReturn(PETSC_SUCCESS);
}
