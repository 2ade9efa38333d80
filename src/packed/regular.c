/* Makes the regular format in one pass over this rank's own columns, with no temporary array of their size. */
#include <string.h>
#include "packed/format.h"
#include "packed/plans.h"

/* After PATIENCE slices in a row that cannot be packed, only one in STRIDE is tried until one can. */
enum { PATIENCE = 32, STRIDE = 17 };

typedef struct {
  Copy            *copy;
  Regular         *regular;
  const LocalRows *local;
  Plans            plans[PARTS];
  size_t           limit;    /* on each pool, so far */
  PetscInt         failures; /* in a row */
} Packer;

/*
  The terms that a pool may serve after so many entries: one and a half times the bytes of those, and a start for small
  matrices. Emptier strips would be slower to stream than the rows.
*/
static size_t Allowance(PetscInt entries)
{
  const size_t start = 8192, entry = sizeof(PetscScalar) + sizeof(int32_t);
  const size_t term = SLICE * sizeof(PetscReal) + 2 * sizeof(uint32_t);

  return PARTS * start + 3 * entry * (size_t)entries / (2 * term);
}

/* The place of the strip, or POOL_FULL. Most often it is where the same term of the plan's last slice had it. */
static inline uint32_t AddStrip(Packer *packer, const PetscReal *values, const int16_t sources[SLICE], uint32_t guess)
{
  static const PetscReal zero = 0;
  Pool                  *pool = &packer->regular->strips;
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
  Pool           *pool    = &packer->regular->lists;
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
  packer->copy->cycles += cycles;
  return PETSC_TRUE;
}

/* How many slices away the farthest entry of x is that this slice needs from its own rank. */
static inline PetscInt SliceReach(const LocalRows *local, PetscInt slice)
{
  const PetscInt *starts = local->own.starts, *columns = local->own.columns, end = SliceEnd(local, slice);
  PetscInt        lowest = slice * SLICE, highest = lowest;

  for (PetscInt row = slice * SLICE; row < end; row++) {
    if (starts[row] == starts[row + 1]) continue;
    lowest  = PetscMin(lowest, columns[starts[row]]);
    highest = PetscMax(highest, columns[starts[row + 1] - 1]);
  }
  return PetscMax(slice - lowest / SLICE, highest / SLICE - slice);
}

static PetscErrorCode AddSlice(Packer *packer, PetscInt slice)
{
  Regular       *regular = packer->regular;
  const PetscInt entries = EntriesOfSlice(packer->local, slice);
  Slice          parts[PARTS];

  PetscFunctionBeginHot;
  if (PackSlice(packer, slice, parts)) packer->failures = 0;
  else {
    for (int part = 0; part < PARTS; part++) parts[part] = (Slice){.form = FORM_ROWS};
    packer->failures++;
    packer->copy->cycles += RowsCost(entries);
    packer->copy->borrowed_bytes +=
        (size_t)entries * (sizeof(PetscScalar) + sizeof(PetscInt)) + SLICE * sizeof(PetscInt);
  }
  for (int part = 0; part < PARTS; part++) {
    if (!regular->parts[part] && parts[part].count) PetscCall(PetscCalloc1(regular->count, &regular->parts[part]));
    if (regular->parts[part]) regular->parts[part][slice] = parts[part];
  }
  packer->copy->in_form[parts[0].form]++;
  packer->copy->most_links = PetscMax(packer->copy->most_links, entries);
  CopyRecordReach(packer->copy, SliceReach(packer->local, slice));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The kernels have a quicker loop for runs, with the offsets in registers. It takes real entries only. */
static void MarkRuns(Regular *regular)
{
  Slice *slices = regular->parts[0];

  if (PARTS > 1 && regular->parts[PARTS - 1]) return;
  for (PetscInt first = 0, end = 0; first < regular->count; first = end) {
    const Slice head = slices[first];

    while (end < regular->count && slices[end].terms == head.terms && slices[end].count == head.count &&
           slices[end].form == head.form)
      end++;
    if (end - first < SHORTEST_RUN || head.form != FORM_DIAGONALS || !head.count || head.count > MOST_DIAGONALS_IN_RUN)
      continue;
    for (PetscInt slice = first; slice < end; slice++) slices[slice].run = (uint16_t)PetscMin(end - slice, UINT16_MAX);
  }
}

static PetscErrorCode Reset(Regular *regular, const LocalRows *local)
{
  const PetscInt count = SliceCount(local->rows), entries = local->own.starts[local->rows];
  const size_t   capacity = PetscMin(Allowance(entries), PARTS * (size_t)entries);

  PetscFunctionBegin;
  for (int part = count == regular->count; part < PARTS; part++) PetscCall(PetscFree(regular->parts[part]));
  if (!regular->parts[0]) PetscCall(PetscMalloc1(count, &regular->parts[0]));
  *regular = (Regular){.count  = count,
                       .parts  = {regular->parts[0]},
                       .terms  = regular->terms,
                       .lists  = regular->lists,
                       .strips = regular->strips};
  PetscCall(PoolReset(&regular->terms, sizeof(int32_t), capacity, PetscMin(count, 1 << 10)));
  PetscCall(PoolReset(&regular->lists, sizeof(uint32_t), capacity, PetscMin(count, 1 << 12)));
  PetscCall(PoolReset(&regular->strips, sizeof(PetscReal), SLICE * capacity, PetscMin(2 * count, 1 << 15)));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static size_t BytesOf(const Regular *regular)
{
  size_t bytes = regular->strips.used * sizeof(PetscReal);

  for (int part = 0; part < PARTS; part++) bytes += regular->parts[part] ? (size_t)regular->count * sizeof(Slice) : 0;
  return bytes + (regular->terms.used + regular->lists.used) * sizeof(uint32_t);
}

/* Which strips repeat, and which entries are zero, depends on the values, so new ones are packed from the start. */
static PetscErrorCode Refill(Copy *copy, const LocalRows *local)
{
  Regular *regular = copy->data;
  Packer   packer  = {.copy = copy, .regular = regular, .local = local};

  PetscFunctionBegin;
  *copy = (Copy){.format = copy->format, .isa = copy->isa, .slices = copy->slices, .data = regular};
  PetscCall(Reset(regular, local));
  for (int part = 0; part < PARTS; part++)
    PetscCall(PlansCreate(local, part, copy->isa->costs, &regular->terms, &packer.plans[part]));
  for (PetscInt slice = 0; slice < regular->count; slice++) PetscCall(AddSlice(&packer, slice));
  MarkRuns(regular);
  copy->bytes = BytesOf(regular);
  for (int part = 0; part < PARTS; part++) PetscCall(PlansDestroy(&packer.plans[part]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Create(Copy *copy, const LocalRows *local, const PackedOptions *options)
{
  PetscFunctionBegin;
  (void)options;
  PetscCall(PetscCalloc(sizeof(Regular), &copy->data));
  PetscCall(Refill(copy, local));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Destroy(Copy *copy)
{
  Regular *regular = copy->data;

  PetscFunctionBegin;
  for (int part = 0; part < PARTS; part++) PetscCall(PetscFree(regular->parts[part]));
  PetscCall(PoolDestroy(&regular->terms));
  PetscCall(PoolDestroy(&regular->lists));
  PetscCall(PoolDestroy(&regular->strips));
  PetscCall(PetscFree(copy->data));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscReal Advance(const Copy *copy, const LocalRows *local, const Pass *pass, size_t first, size_t end)
{
  return copy->isa->advance_regular(copy->data, local, pass, first, end);
}

static PetscInt ListLinks(const Copy *copy, const LocalRows *local, PetscInt slice, PetscInt links[])
{
  const PetscInt *columns = local->own.columns + local->own.starts[slice * SLICE], count = EntriesOfSlice(local, slice);

  (void)copy;
  for (PetscInt k = 0; k < count; k++) links[k] = (PetscInt)((size_t)columns[k] / SLICE);
  return count;
}

/* With a smaller gain, most rows were left in place, and the irregular format is faster. */
const Format FormatRegular = {
    .name       = "regular",
    .forms      = {"by diagonals", "permuted", "left in place"},
    .most_cost  = 0.75,
    .create     = Create,
    .refill     = Refill,
    .destroy    = Destroy,
    .advance    = Advance,
    .list_links = ListLinks,
};
