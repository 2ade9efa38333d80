#include "packed/strips.h"
#include "kernels/stream.h"
#include "packed/mirror.h"
#include "packed/plans.h"

/* After PATIENCE slices in a row that cannot be packed, only one in STRIDE is tried until one can. */
enum { PATIENCE = 32, STRIDE = 17 };

/* A slice that reaches this many slices away has left the cache. It takes as many of them to judge a matrix by. */
enum { FAR_REACH = 4096 };

/* Patterns to remember. Separated fields have one set each, and more at the ends of their blocks. */
enum { MOST_PLANS = 256, MOST_PLANS_BY_FIELDS = 2048 };

/* Terms with a map, beyond a share of the matrix. A matrix with more patterns is packed anew at each refill. */
enum { MOST_MAPS = 1 << 14 };

/* Each part of a slice's values, after a zero that the source -1 finds. */
typedef struct {
  PetscReal parts[PARTS][1 + MOST_ENTRIES];
  PetscBool present[PARTS]; /* whether any is not zero */
} Values;

typedef struct {
  Strips       *strips;
  const Source *source;
  Copy         *copy;
  Plans         plans[PARTS];
  Mirror        mirror;
  PetscBool     given_up;
  PetscInt      entries;                     /* so far */
  size_t        limit;                       /* on each pool, so far */
  PetscInt      far;                         /* slices so far beyond FAR_REACH */
  PetscInt      failures;                    /* in a row */
  PetscInt      reach;                       /* of the slice at hand; -1 until known */
  PetscInt      starts[SLICE + 1], *columns; /* room for its pattern, where the source has an order */
} Packer;

/*
  The terms that a pool may serve after so many entries: a start for small matrices, and 1.3 times the bytes of the
  entries, which with the tables keeps the copy within 1.5 times. Emptier strips would be slower to stream than rows.
*/
static size_t Allowance(PetscInt entries)
{
  const size_t start = 8192, entry = sizeof(PetscScalar) + sizeof(int32_t);
  const size_t term = SLICE * sizeof(PetscReal) + 2 * sizeof(uint32_t);

  return PARTS * start + 13 * entry * (size_t)entries / (10 * term);
}

static inline void SplitValues(PetscInt count, const PetscScalar scalars[], Values *values)
{
  for (PetscInt k = 0; k < count; k += SLICE / PARTS) StreamLookAhead(scalars + k);
  for (int part = 0; part < PARTS; part++) {
    PetscReal *reals = values->parts[part] + 1;
    PetscInt   e     = 0;

    reals[-1] = 0;
    for (PetscInt k = 0; k < count; k++) reals[k] = ((const PetscReal *)scalars)[PARTS * k + part];
    while (e < count && reals[e] == 0) e++;
    values->present[part] = (PetscBool)(e < count);
  }
}

/* Reads a slice of count <= MOST_ENTRIES entries. With an order, its pattern goes to ends and columns unless NULL. */
static inline void ReadSlice(const Source *source, PetscInt slice, PetscInt count, PetscInt ends[], PetscInt columns[],
                             Values *values)
{
  PetscScalar scalars[MOST_ENTRIES];

  if (source->order) SplitValues(CopySlice(source, slice, 0, ends, columns, scalars), scalars, values);
  else SplitValues(count, source->csr.values + source->csr.starts[slice * SLICE], values);
}

static inline void DealStrip(const PetscReal values[], const int16_t sources[SLICE], PetscReal strip[SLICE])
{
#pragma GCC unroll 8
  for (int lane = 0; lane < SLICE; lane++) strip[lane] = values[sources[lane]];
}

static inline PetscBool IsStrip(const PetscReal values[], const int16_t sources[SLICE], const PetscReal strip[SLICE])
{
  uint64_t different = 0;

#pragma GCC unroll 8
  for (int lane = 0; lane < SLICE; lane++)
    different |= DifferentBits(values + sources[lane], strip + lane, sizeof(*strip));
  return (PetscBool)!different;
}

static inline PetscBool IsAt(const Packer *packer, const PetscReal values[], const int16_t sources[SLICE],
                             uint32_t place)
{
  const PetscReal *strips = (const PetscReal *)packer->strips->regular.strips.data;

  return (PetscBool)(place != POOL_FULL && IsStrip(values, sources, strips + place));
}

/* The place of the strip, or POOL_FULL. The ribbon may be NULL. */
static inline uint32_t AddStrip(Packer *packer, const PetscReal values[], const int16_t sources[SLICE],
                                PoolRoom *ribbon)
{
  PetscReal strip[SLICE];

  DealStrip(values, sources, strip);
  return PoolAddInRoom(&packer->strips->regular.strips, ribbon ? ribbon : &(PoolRoom){0}, ribbon ? RIBBON : SLICE,
                       strip, sizeof(PetscReal), SLICE, SLICE * packer->limit);
}

/*
  The place of the list of a slice's strips, or POOL_FULL. Most often a strip is where the same term of the plan's last
  slice had it. Those that may have a mirror wait for the others.
*/
static uint32_t AddStrips(Packer *packer, PetscInt slice, int part, const PetscReal values[], const Plan *plan)
{
  Regular        *regular  = &packer->strips->regular;
  const size_t    count    = plan->slice.count;
  const PetscBool mirrored = (PetscBool)(packer->mirror.in_use && !part && plan->slice.form == FORM_DIAGONALS);
  const int32_t  *offsets  = (const int32_t *)regular->terms.data + plan->slice.terms;
  const uint32_t *guesses =
      plan->slice.list == POOL_FULL ? NULL : (const uint32_t *)regular->lists.data + plan->slice.list;
  uint32_t list[MOST_TERMS];
  uint8_t  waiting[MOST_TERMS];
  size_t   waits = 0, kept = 0;

  for (size_t t = 0; t < count; t++) {
    const int16_t *sources = plan->sources + t * SLICE;

    list[t] = guesses ? guesses[t] : POOL_FULL;
    if (IsAt(packer, values, sources, list[t])) kept++;
    else if (mirrored && offsets[t] < 0) waiting[waits++] = (uint8_t)t;
    else {
      list[t] =
          AddStrip(packer, values, sources, mirrored && offsets[t] ? MirrorRibbon(&packer->mirror, offsets[t]) : NULL);
      if (list[t] == POOL_FULL) return POOL_FULL;
    }
  }
  for (size_t k = 0; k < waits; k++) {
    const size_t   t       = waiting[k];
    const int16_t *sources = plan->sources + t * SLICE;

    list[t] = MirrorFind(regular, slice, (Diagonals){count, offsets, list}, offsets[t]);
    if (!IsAt(packer, values, sources, list[t])) list[t] = AddStrip(packer, values, sources, NULL);
    if (list[t] == POOL_FULL) return POOL_FULL;
  }
  if (guesses && kept == count) return plan->slice.list;
  return PoolAdd(&regular->lists, list, sizeof(uint32_t), count, packer->limit);
}

static uint32_t AddMap(Pool *maps, const Plan *plan)
{
  const size_t count = plan->slice.count;
  int16_t      map[MOST_TERMS + 1][SLICE];

  if (maps->used + count + 1 > maps->capacity) return POOL_FULL;
  memcpy(map, plan->sources, count * sizeof(*map));
  memset(map[count], 0, sizeof(*map));
  map[count][0] = (int16_t)(plan->starts[SLICE] - plan->dropped_count);
  return PoolAdd(maps, map, sizeof(*map), count + 1, maps->capacity);
}

/* The plan that now holds one part of the slice, or NULL if that stays in rows. */
static const Plan *PackPart(Packer *packer, const SlicePattern *pattern, int part, const PetscReal values[])
{
  const PetscInt first = pattern->slice * SLICE;
  Plan          *plan  = PlansFind(&packer->plans[part], pattern, values, packer->limit);

  packer->reach = plan->reach;
  if (plan->slice.form == FORM_ROWS) return NULL;
  if (plan->lowest < -first || plan->highest > packer->source->columns - first - SLICE) return NULL;
  plan->slice.list = AddStrips(packer, pattern->slice, part, values, plan);
  if (plan->slice.list == POOL_FULL) return NULL;
  if (plan->map == POOL_FULL) plan->map = AddMap(&packer->strips->maps, plan);
  packer->strips->map_of[part][pattern->slice] = plan->map;
  return plan;
}

/*
  Stray entries, such as the shortcuts in a lattice, take a strip and a miss of the cache each. Where they leave the
  copy nearly as large as the irregular format, that is faster, and the remaining slices are not tried.
*/
static PetscBool IsFullOfStrays(const Packer *packer, PetscInt slice)
{
  const Regular *regular = &packer->strips->regular;
  const size_t   value   = regular->parts[PARTS - 1] ? sizeof(PetscScalar) : sizeof(PetscReal);
  const size_t   bytes =
      regular->strips.used * sizeof(PetscReal) + (regular->terms.used + regular->lists.used) * sizeof(int32_t);

  return (PetscBool)(packer->far > PetscMax(FAR_REACH, slice / 2) && bytes > (value + 3) * (size_t)packer->entries);
}

/* Whether all parts could be packed, and together beat the rows. */
static PetscBool PackSlice(Packer *packer, PetscInt slice, PetscInt count, Slice parts[PARTS])
{
  const Source *source  = packer->source;
  SlicePattern  pattern = {slice, count, packer->starts, packer->columns};
  PetscReal     cycles  = 0;
  Values        values;

  if (RowsOfSlice(source, slice) < SLICE || count > MOST_ENTRIES) return PETSC_FALSE;
  if (packer->given_up || (packer->failures >= PATIENCE && packer->failures % STRIDE)) return PETSC_FALSE;
  ReadSlice(source, slice, count, packer->starts + 1, packer->columns, &values);
  if (!source->order) {
    pattern.starts  = source->csr.starts + slice * SLICE;
    pattern.columns = source->csr.columns + pattern.starts[0];
  }
  packer->limit = Allowance(packer->entries);
  for (int part = 0; part < PARTS; part++) {
    const Plan *plan;

    parts[part] = (Slice){.form = FORM_DIAGONALS};
    if (!values.present[part]) continue;
    plan = PackPart(packer, &pattern, part, values.parts[part] + 1);
    if (!plan) return PETSC_FALSE;
    parts[part] = plan->slice;
    cycles += plan->cycles;
  }
  if (cycles > RowsCost(count)) return PETSC_FALSE;
  packer->copy->cycles += cycles;
  return PETSC_TRUE;
}

/* In the Mat's own order, the ends of each row tell. */
static PetscInt FindReach(Packer *packer, PetscInt slice)
{
  const Source   *source = packer->source;
  const PetscInt *starts = source->csr.starts + slice * SLICE;
  PetscInt        ends[2 * SLICE], count = 0;

  if (source->order) return ReachOf(slice, CopySlice(source, slice, 0, NULL, packer->columns, NULL), packer->columns);
  for (PetscInt lane = 0; lane < RowsOfSlice(source, slice); lane++) {
    if (starts[lane] == starts[lane + 1]) continue;
    ends[count++] = source->csr.columns[starts[lane]];
    ends[count++] = source->csr.columns[starts[lane + 1] - 1];
  }
  return ReachOf(slice, count, ends);
}

static PetscErrorCode AddSlice(Packer *packer, PetscInt slice)
{
  Regular       *regular = &packer->strips->regular;
  Copy          *copy    = packer->copy;
  const PetscInt count   = EntriesOfSlice(packer->source, slice);
  Slice          parts[PARTS];

  PetscFunctionBeginHot;
  packer->entries += count;
  packer->reach = -1;
  if (PackSlice(packer, slice, count, parts)) packer->failures = 0;
  else {
    for (int part = 0; part < PARTS; part++) parts[part] = (Slice){.form = FORM_ROWS};
    packer->failures++;
    copy->cycles += RowsCost(count);
    copy->row_bytes += (size_t)count * (sizeof(PetscScalar) + sizeof(PetscInt)) + SLICE * sizeof(PetscInt);
  }
  for (int part = 0; part < PARTS; part++) {
    if (!regular->parts[part] && parts[part].count) PetscCall(PetscCalloc1(regular->count, &regular->parts[part]));
    if (regular->parts[part]) regular->parts[part][slice] = parts[part];
  }
  copy->in_form[parts[0].form]++;
  if (packer->reach < 0) packer->reach = FindReach(packer, slice);
  CopyRecordReach(copy, packer->reach);
  packer->far += packer->source->own && packer->reach > FAR_REACH;
  if (IsFullOfStrays(packer, slice)) packer->given_up = PETSC_TRUE;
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

/* Keeps the memory of an earlier build, which was for the same pattern. */
static PetscErrorCode Reset(Strips *strips, const Source *source)
{
  Regular       *regular = &strips->regular;
  const PetscInt count = SliceCount(source->rows), entries = source->csr.starts[source->rows];
  const size_t   capacity = PetscMin(Allowance(entries), PARTS * (size_t)entries);

  PetscFunctionBegin;
  regular->count = count;
  for (int part = 1; part < PARTS; part++) PetscCall(PetscFree(regular->parts[part]));
  if (!regular->parts[0]) PetscCall(PetscMalloc1(count, &regular->parts[0]));
  for (int part = 0; part < PARTS; part++)
    if (!strips->map_of[part]) PetscCall(PetscMalloc1(count, &strips->map_of[part]));
  PetscCall(PoolReset(&regular->terms, sizeof(int32_t), capacity, PetscMin(count, 1 << 10)));
  PetscCall(PoolReset(&regular->lists, sizeof(uint32_t), capacity, PetscMin(count, 1 << 12)));
  PetscCall(PoolReset(&regular->strips, sizeof(PetscReal), SLICE * capacity, PetscMin(2 * count, 1 << 15)));
  PetscCall(PoolReset(&strips->maps, SLICE * sizeof(int16_t), PetscMin(2 * capacity, MOST_MAPS + capacity / 16),
                      PetscMin(count, 1 << 12)));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static size_t BytesOf(const Regular *regular)
{
  size_t bytes = regular->strips.used * sizeof(PetscReal);

  for (int part = 0; part < PARTS; part++) bytes += regular->parts[part] ? (size_t)regular->count * sizeof(Slice) : 0;
  return bytes + (regular->terms.used + regular->lists.used) * sizeof(uint32_t);
}

PetscErrorCode StripsBuild(Strips *strips, const Source *source, TermCosts costs, Copy *copy)
{
  const PetscInt patterns = PetscMin(8 + source->rows / SLICE / 16, source->order ? MOST_PLANS_BY_FIELDS : MOST_PLANS);
  Packer         packer   = {.strips = strips, .source = source, .copy = copy};

  PetscFunctionBegin;
  PetscCall(Reset(strips, source));
  packer.mirror.in_use = (PetscBool)(source->own && MirrorPays(&source->csr, source->rows));
  for (PetscInt slice = 0; slice < copy->slices; slice++)
    copy->most_links = PetscMax(copy->most_links, EntriesOfSlice(source, slice));
  if (source->order) PetscCall(PetscMalloc1(copy->most_links, &packer.columns));
  for (int part = 0; part < PARTS; part++)
    PetscCall(PlansCreate(patterns, PetscClipInterval(copy->most_links, 1, MOST_ENTRIES), costs, &strips->regular.terms,
                          &packer.plans[part]));
  for (PetscInt slice = 0; slice < copy->slices; slice++) PetscCall(AddSlice(&packer, slice));
  MarkRuns(&strips->regular);
  copy->bytes = BytesOf(&strips->regular);
  PetscCall(PetscFree(strips->written));
  PetscCall(PetscMalloc1(strips->regular.strips.used / SLICE, &strips->written));
  for (int part = 0; part < PARTS; part++) PetscCall(PlansDestroy(&packer.plans[part]));
  PetscCall(PetscFree(packer.columns));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The first term to use a strip fills it, and the others compare. One that starts inside a strip only ever compares. */
static inline PetscBool RefillPart(Strips *strips, const Slice *slice, uint32_t map, PetscInt count,
                                   const PetscReal values[])
{
  const uint32_t *list    = (const uint32_t *)strips->regular.lists.data + slice->list;
  const int16_t  *sources = (const int16_t *)strips->maps.data + (size_t)map * SLICE;
  PetscReal      *pool    = (PetscReal *)strips->regular.strips.data;
  const size_t    lanes   = (size_t)slice->count * SLICE;
  PetscInt        missing = 0;
  uint8_t         others[MOST_TERMS];
  size_t          compared = 0;

  for (size_t t = 0; t < slice->count; t++) {
    if (list[t] % SLICE || strips->written[list[t] / SLICE]) others[compared++] = (uint8_t)t;
    else {
      DealStrip(values, sources + t * SLICE, pool + list[t]);
      strips->written[list[t] / SLICE] = 1;
    }
  }
  for (size_t k = 0; k < compared; k++) {
    const uint32_t place = list[others[k]];

    if (!strips->written[place / SLICE] || !strips->written[(place + SLICE - 1) / SLICE] ||
        !IsStrip(values, sources + others[k] * SLICE, pool + place))
      return PETSC_FALSE;
  }
  if (sources[lanes] == count) return PETSC_TRUE;
  for (PetscInt e = 0; e < count; e++) missing += values[e] != 0;
  for (size_t k = 0; k < lanes; k++) missing -= values[sources[k]] != 0;
  return (PetscBool)!missing;
}

PetscBool StripsRefill(Strips *strips, const Source *source)
{
  const Regular *regular = &strips->regular;

  if (regular->strips.used) memset(strips->written, 0, regular->strips.used / SLICE);
  for (PetscInt s = 0; s < regular->count; s++) {
    const PetscInt count = EntriesOfSlice(source, s);
    Values         values;

    if (regular->parts[0][s].form == FORM_ROWS) continue;
    ReadSlice(source, s, count, NULL, NULL, &values);
    for (int part = 0; part < PARTS; part++) {
      if (!regular->parts[part] || !regular->parts[part][s].count) {
        if (values.present[part]) return PETSC_FALSE;
      } else if (strips->map_of[part][s] == POOL_FULL ||
                 !RefillPart(strips, &regular->parts[part][s], strips->map_of[part][s], count, values.parts[part] + 1))
        return PETSC_FALSE;
    }
  }
  return PETSC_TRUE;
}

PetscErrorCode StripsDestroy(Strips *strips)
{
  PetscFunctionBegin;
  for (int part = 0; part < PARTS; part++) {
    PetscCall(PetscFree(strips->regular.parts[part]));
    PetscCall(PetscFree(strips->map_of[part]));
  }
  PetscCall(PoolDestroy(&strips->regular.terms));
  PetscCall(PoolDestroy(&strips->regular.lists));
  PetscCall(PoolDestroy(&strips->regular.strips));
  PetscCall(PoolDestroy(&strips->maps));
  PetscCall(PetscFree(strips->written));
  PetscFunctionReturn(PETSC_SUCCESS);
}
