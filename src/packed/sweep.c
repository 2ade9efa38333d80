/*
  Products and recurrences with a packed matrix, several steps to a sweep over it.

  Each step follows the one before it through the rows at a lag of one band, which is enough for both the entries that
  it reads and those that it overwrites, so the two vectors are updated in place. A slice takes only as many steps as
  its distance from the border. The wedge that this leaves is then filled in step by step, with one halo exchange for
  each.

  A solution that starts from a point, such as a vacuum or a single state of a Markov chain, spreads by one band at a
  step. The slices that it has not reached are zero, and are passed over.
*/
#include "packed/reals.h"

enum {
  PIECE  = 64, /* slices that the kernels take at a time; the other sums then find them in the first-level cache */
  PIECES = 8   /* that one step takes before the next has its turn; on fewer, prefetching never gets going */
};

/* The arguments of PackedRecur(), with arrays for its vectors. */
typedef struct {
  PetscInt              count;
  const RecurrenceStep *steps;
  RecurrenceSources     sources;
  const PetscScalar   **source_arrays;
  const RecurrenceSums *sums;
  PetscScalar          *pair[2], *sum_arrays[MOST_FUSED_SUMS];
  Axis                  axis; /* as in a Pass */
} Recurrence;

typedef struct {
  PetscInt first, end;
} SliceRange;

enum { LOW_BORDER, NONZEROS, HIGH_BORDER, RANGES };

typedef struct {
  Packed            packed;
  const Recurrence *recurrence; /* NULL for a single product */
  PetscInt          done;       /* its steps before this sweep */
  LocalRows         local;
  PetscInt          depth;
  Pass              passes[DEEPEST];
  PetscReal         squares[DEEPEST];
  SliceRange support[RANGES]; /* outside them, the vectors stay zero throughout the sweep; by their first slices */
} Sweep;

/* The first sum is part of the pass. Every second step adds its two vectors to the others, while they are at hand. */
static void AddToOtherSums(const Sweep *sweep, PetscInt k, PetscInt first, PetscInt end)
{
  const Recurrence *recurrence = sweep->recurrence;
  const PetscInt    s = sweep->done + k, columns = sweep->packed->copy.columns, row = first * SLICE * columns,
                 terms       = s ? 2 : 1;
  const PetscScalar *made[2] = {sweep->passes[k].v + row, sweep->passes[k].next + row};
  PetscScalar       *targets[MOST_FUSED_SUMS];

  if (!recurrence || recurrence->sums->count < 2 || (recurrence->count - 1 - s) % 2) return;
  const RecurrenceSums *sums = recurrence->sums;
  for (PetscInt i = 1; i < sums->count; i++) targets[i - 1] = recurrence->sum_arrays[i] + row;
  sweep->packed->copy.isa->kernels.accumulate(SliceEnd(&sweep->local, end - 1) * columns - row, terms, made + 2 - terms,
                                              sums->count - 1, sums->weights + sums->ld + s + 1 - terms, sums->ld,
                                              targets);
}

static void Advance(Sweep *sweep, PetscInt k, PetscInt first, PetscInt end)
{
  const Copy *copy = &sweep->packed->copy;

  for (const SliceRange *range = sweep->support; range < sweep->support + RANGES && first < end; range++) {
    const PetscInt from = PetscMax(first, range->first), to = PetscMin(end, range->end);

    if (from >= to) continue;
    sweep->squares[k] += copy->format->advance(copy, &sweep->local, &sweep->passes[k], from, to);
    AddToOtherSums(sweep, k, from, to);
    first = to;
  }
}

/*
  Takes step k on those slices from first up to end whose distance is at least nearest and at most farthest.
  cursor is a segment that starts no later than first, and is moved along.
*/
static void AdvanceWhere(Sweep *sweep, PetscInt k, PetscInt first, PetscInt end, PetscInt nearest, PetscInt farthest,
                         const Segment **cursor)
{
  for (PetscInt slice = first; slice < end;) {
    const Segment  *segment = *cursor;
    const PetscBool chosen  = (PetscBool)(segment->distance >= nearest && segment->distance <= farthest);

    slice = PetscMax(slice, PetscMin(segment->end, end));
    if (segment->end <= end) ++*cursor;
    if (chosen && slice < end) continue;
    if (chosen || first < segment->first) Advance(sweep, k, first, chosen ? end : segment->first);
    first = slice;
  }
}

static void AdvanceInterior(Sweep *sweep)
{
  const PetscInt   slices = sweep->packed->copy.slices, lag = BandOf(&sweep->packed->copy);
  const PetscInt   piece = sweep->depth > 1 ? PIECE : slices;
  const PetscInt64 turn  = (PetscInt64)PIECES * piece;
  const Segment   *cursors[DEEPEST];

  for (PetscInt k = 0; k < DEEPEST; k++) cursors[k] = sweep->packed->schedule.segments;
  for (PetscInt64 front = 0; front < slices + (PetscInt64)lag * (sweep->depth - 1); front += turn) {
    for (PetscInt k = 0; k < sweep->depth; k++) {
      for (PetscInt64 first = front - (PetscInt64)lag * k, end = first + turn; first < end; first += piece)
        AdvanceWhere(sweep, k, (PetscInt)PetscClipInterval(first, 0, slices),
                     (PetscInt)PetscClipInterval(first + piece, 0, slices), k + 1, DEEPEST, &cursors[k]);
    }
  }
}

static void AdvanceWedge(Sweep *sweep, PetscInt k, PetscInt nearest, PetscInt farthest)
{
  const Segment *cursor = sweep->packed->schedule.segments;

  AdvanceWhere(sweep, k, 0, sweep->packed->copy.slices, nearest, farthest, &cursor);
}

static inline PetscBool IsZeroSlice(const Sweep *sweep, const PetscScalar v[], PetscInt slice)
{
  const size_t     width = sweep->passes->axis == AXIS_NONE ? (size_t)(PARTS * sweep->packed->copy.columns) : 1;
  const size_t     count = width * (size_t)(SliceEnd(&sweep->local, slice) - slice * SLICE);
  const PetscReal *reals = (const PetscReal *)v + width * (size_t)slice * SLICE;
  uint64_t         bits  = 0;

  if (count < width * SLICE) {
    for (size_t i = 0; i < count; i++) bits |= reals[i] != 0;
    return (PetscBool)!bits;
  }
  for (size_t j = 0; j < width; j++, reals += SLICE) {
    uint64_t words[SLICE * sizeof(PetscReal) / sizeof(uint64_t)];

    memcpy(words, reals, sizeof(words));
    for (size_t i = 0; i < PETSC_STATIC_ARRAY_LENGTH(words); i++) bits |= words[i];
  }
  return (PetscBool) !(bits << 1); /* without the sign */
}

/* Widens the range to the slices in which v is not zero. It reads only the zeros at both ends. */
static void CoverNonzeros(const Sweep *sweep, const PetscScalar v[], SliceRange *range)
{
  PetscInt first = 0, end = sweep->packed->copy.slices;

  while (first < range->first && IsZeroSlice(sweep, v, first)) first++;
  while (end > PetscMax(range->end, first) && IsZeroSlice(sweep, v, end - 1)) end--;
  if (first < end) *range = (SliceRange){PetscMin(range->first, first), PetscMax(range->end, end)};
}

/* Other ranks and the sources can bring values in at any step, so their slices count as reached. */
static void FindSupport(Sweep *sweep)
{
  const Recurrence *recurrence = sweep->recurrence;
  const Schedule   *schedule   = &sweep->packed->schedule;
  const PetscInt    slices     = sweep->packed->copy.slices;
  SliceRange       *support    = sweep->support;

  for (int i = 0; i < RANGES; i++) support[i] = (SliceRange){slices, 0};
  for (const Segment *segment = schedule->segments; segment < schedule->segments + schedule->count; segment++) {
    SliceRange *border = &support[segment->first < slices / 2 ? LOW_BORDER : HIGH_BORDER];

    if (!segment->distance) *border = (SliceRange){PetscMin(border->first, segment->first), segment->end};
  }
  CoverNonzeros(sweep, sweep->passes->v, &support[NONZEROS]);
  if (!recurrence) return;
  CoverNonzeros(sweep, sweep->passes->next, &support[NONZEROS]);
  for (PetscInt i = 0; i < recurrence->sources.count; i++)
    CoverNonzeros(sweep, recurrence->source_arrays[i], &support[NONZEROS]);
}

static int CompareRanges(const void *one, const void *other)
{
  const PetscInt a = ((const SliceRange *)one)->first, b = ((const SliceRange *)other)->first;

  return (a > b) - (a < b);
}

static void SpreadSupport(Sweep *sweep)
{
  const PetscInt   slices = sweep->packed->copy.slices;
  const PetscInt64 spread = (PetscInt64)sweep->depth * FarthestReach(&sweep->packed->copy);

  if (spread >= slices) {
    for (int i = 0; i < RANGES; i++) sweep->support[i] = (SliceRange){0, slices};
    return;
  }
  if (!sweep->done) FindSupport(sweep);
  for (SliceRange *range = sweep->support; range < sweep->support + RANGES; range++)
    if (range->first < range->end)
      *range =
          (SliceRange){(PetscInt)PetscMax(range->first - spread, 0), (PetscInt)PetscMin(range->end + spread, slices)};
  qsort(sweep->support, RANGES, sizeof(*sweep->support), CompareRanges);
}

/* A product is written to a vector that holds anything. */
static void ClearOutsideSupport(const Sweep *sweep)
{
  const size_t columns = (size_t)sweep->packed->copy.columns, rows = (size_t)sweep->local.rows;
  size_t       first = 0;

  for (int i = 0; i <= RANGES && first < rows; i++) {
    const size_t end = i < RANGES ? PetscMin((size_t)sweep->support[i].first * SLICE, rows) : rows;

    if (first < end) memset(sweep->passes->next + first * columns, 0, (end - first) * columns * sizeof(PetscScalar));
    if (i < RANGES) first = PetscMax(end, PetscMax(first, (size_t)sweep->support[i].end * SLICE));
  }
}

/* Only the border waits for an exchange. It includes what is sent, so that is not written while it is under way. */
static PetscErrorCode RunSweep(Sweep *sweep)
{
  const Packed packed = sweep->packed;

  PetscFunctionBegin;
  if (packed->schedule.depth < sweep->depth)
    PetscCall(ScheduleBuild(&packed->schedule, &packed->copy, &sweep->local, packed->halo,
                            sweep->depth > 1 ? packed->depth : 1));
  SpreadSupport(sweep);
  if (!sweep->recurrence) ClearOutsideSupport(sweep);
  for (PetscInt k = 0; k < sweep->depth; k++) sweep->squares[k] = 0;
  for (PetscInt k = 0; k < sweep->depth; k++) {
    Pass              *pass = &sweep->passes[k];
    const MPI_Datatype type = pass->axis == AXIS_NONE ? packed->row_type : MPIU_REAL;

    if (packed->halo) PetscCall(PetscSFBcastBegin(packed->halo, type, pass->v, packed->ghosts, MPI_REPLACE));
    if (k == 0) AdvanceInterior(sweep);
    else AdvanceWedge(sweep, k, 1, k);
    if (packed->halo) PetscCall(PetscSFBcastEnd(packed->halo, type, pass->v, packed->ghosts, MPI_REPLACE));
    if (sweep->local.ghosts) pass->ghosts = packed->ghosts;
    AdvanceWedge(sweep, k, 0, 0);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscLogDouble ProductFlops(const LocalRows *local)
{
  const PetscInt coupling = local->ghosts ? local->coupling.starts[local->rows] : 0;

  return 2 * ((PetscLogDouble)local->own.starts[local->rows] + (PetscLogDouble)coupling);
}

PetscErrorCode PackedMult(Packed packed, Vec x, Vec y)
{
  Sweep sweep;
  Pass *pass = sweep.passes;

  PetscFunctionBegin;
  sweep.packed     = packed;
  sweep.recurrence = NULL;
  sweep.done       = 0;
  sweep.depth      = 1;
  *pass            = (Pass){0};
  PetscCall(PackedGetRows(packed, &sweep.local));
  PetscCall(VecGetArrayRead(x, &pass->v));
  PetscCall(VecGetArrayWrite(y, &pass->next));
  PetscCall(RunSweep(&sweep));
  PetscCall(VecRestoreArrayWrite(y, &pass->next));
  PetscCall(VecRestoreArrayRead(x, &pass->v));
  PetscCall(PetscLogFlops((PetscLogDouble)packed->copy.columns * ProductFlops(&sweep.local)));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A step has three successive vectors in registers, so only every third step needs to touch the sum. */
static Pass PassOf(const Recurrence *recurrence, PetscInt s)
{
  Pass pass = {.step         = &recurrence->steps[s],
               .v            = recurrence->pair[1 - s % 2],
               .next         = recurrence->pair[s % 2],
               .source_count = recurrence->sources.count,
               .sources      = recurrence->source_arrays,
               .axis         = recurrence->axis};

  if (pass.source_count) pass.source_weights = recurrence->sources.weights + s * pass.source_count;
  if (!recurrence->sums->count || (recurrence->count - 1 - s) % 3) return pass;
  pass.sum = recurrence->sum_arrays[0];
  for (PetscInt back = 0; back < 3 && back <= s; back++) pass.weights[2 - back] = recurrence->sums->weights[s - back];
  return pass;
}

static PetscErrorCode RunRecurrence(Packed packed, const Recurrence *recurrence, PetscReal squares[])
{
  const PetscInt count         = recurrence->count,
                 flops_per_row = 7 + 2 * (recurrence->sources.count + recurrence->sums->count);
  Sweep sweep;

  PetscFunctionBegin;
  sweep.packed     = packed;
  sweep.recurrence = recurrence;
  sweep.done       = 0;
  PetscCall(PackedGetRows(packed, &sweep.local));
  for (PetscInt sweeps = (count + packed->depth - 1) / packed->depth; sweeps > 0; sweeps--) {
    sweep.depth = (count - sweep.done) / sweeps;
    for (PetscInt k = 0; k < sweep.depth; k++) sweep.passes[k] = PassOf(recurrence, sweep.done + k);
    PetscCall(RunSweep(&sweep));
    for (PetscInt k = 0; k < sweep.depth; k++) squares[sweep.done++] = sweep.squares[k];
  }
  PetscCall(
      PetscLogFlops((PetscLogDouble)(count * packed->copy.columns) *
                    (ProductFlops(&sweep.local) + (PetscLogDouble)flops_per_row * (PetscLogDouble)sweep.local.rows)));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode RunInRealsIfPossible(Packed packed, Recurrence recurrence, PetscReal squares[])
{
  PetscFunctionBegin;
#if defined(PETSC_USE_COMPLEX)
  RecurrenceSums sums = *recurrence.sums;
  RealRecurrence real = {.axis = AXIS_NONE};

  if (sums.count == 1 && !recurrence.sources.count && !packed->options.block)
    PetscCall(RealRecurrenceBegin(packed, recurrence.count, recurrence.steps, sums.weights, recurrence.pair, &real));
  if (real.axis != AXIS_NONE) {
    sums.weights     = real.weights;
    recurrence.sums  = &sums;
    recurrence.steps = real.steps;
    recurrence.axis  = real.axis;
    PetscCall(RunRecurrence(packed, &recurrence, squares));
    RealRecurrenceEnd(&real, recurrence.pair);
    PetscFunctionReturn(PETSC_SUCCESS);
  }
#endif
  PetscCall(RunRecurrence(packed, &recurrence, squares));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PackedRecur(Packed packed, PetscInt count, const RecurrenceStep steps[],
                           const RecurrenceSources *sources, Vec pair[2], const RecurrenceSums *sums,
                           PetscReal squares[])
{
  Recurrence recurrence = {.count = count, .steps = steps, .sums = sums};
  const Vec  older      = pair[0];

  PetscFunctionBegin;
  if (sources) recurrence.sources = *sources;
  PetscCall(PetscMalloc1(recurrence.sources.count, &recurrence.source_arrays));
  for (PetscInt i = 0; i < recurrence.sources.count; i++)
    PetscCall(VecGetArrayRead(recurrence.sources.vectors[i], &recurrence.source_arrays[i]));
  for (int i = 0; i < 2; i++) PetscCall(VecGetArray(pair[i], &recurrence.pair[i]));
  for (PetscInt i = 0; i < sums->count; i++) PetscCall(VecGetArray(sums->vectors[i], &recurrence.sum_arrays[i]));
  PetscCall(RunInRealsIfPossible(packed, recurrence, squares));
  for (PetscInt i = 0; i < sums->count; i++) PetscCall(VecRestoreArray(sums->vectors[i], &recurrence.sum_arrays[i]));
  for (int i = 0; i < 2; i++) PetscCall(VecRestoreArray(pair[i], &recurrence.pair[i]));
  for (PetscInt i = 0; i < recurrence.sources.count; i++)
    PetscCall(VecRestoreArrayRead(recurrence.sources.vectors[i], &recurrence.source_arrays[i]));
  PetscCall(PetscFree(recurrence.source_arrays));
  if (count % 2) {
    pair[0] = pair[1];
    pair[1] = older;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}
