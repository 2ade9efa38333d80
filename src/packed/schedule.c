/* The band, the depth of a sweep, and each slice's distance from the border. */
#include <string.h>
#include <unistd.h>
#include "packed/schedule.h"

static PetscInt FarthestReach(const Sliced *sliced)
{
  PetscInt farthest = 0;

  for (int k = 0; k < REACH_CLASSES; k++) farthest = PetscMax(farthest, sliced->reach[k].farthest);
  return farthest;
}

PetscInt BandOf(const Sliced *sliced)
{
  const PetscInt farthest = FarthestReach(sliced);
  PetscInt       outside = sliced->count, band = 0;

  for (int k = 0; k < REACH_CLASSES && outside > sliced->count / 16; k++) {
    outside -= sliced->reach[k].slices;
    band = PetscMax(band, sliced->reach[k].farthest);
  }
  return band < farthest / 4 ? band : farthest;
}

static PetscReal PrivateCacheBytes(void)
{
  static long bytes;

#if defined(_SC_LEVEL2_CACHE_SIZE)
  if (!bytes)
    bytes = sysconf(_SC_LEVEL2_CACHE_SIZE); /* kept, since asking the processor is slow in a virtual machine */
#endif
  return bytes > 0 ? (PetscReal)bytes : 512 * 1024;
}

PetscInt DepthOf(const Sliced *sliced)
{
  const PetscReal cache = PrivateCacheBytes(), slices = (PetscReal)PetscMax(sliced->count, 1);
  const PetscReal perSlice = 3 * SLICE * sizeof(PetscScalar) + (PetscReal)SlicedBytes(sliced) / slices;
  const PetscReal steps    = cache / (perSlice * (PetscReal)PetscMax(BandOf(sliced), 1));

  if (steps >= 8) return (PetscInt)PetscMin(steps / 2, DEEPEST);
  /* A wide band still gains from the shared cache, of which a core can count on several times its own. */
  return (PetscInt)PetscMax(1, PetscMin(8 * steps, 8));
}

static PetscErrorCode MarkBorder(const Sliced *sliced, const LocalRows *local, PetscSF halo, uint8_t distances[])
{
  const PetscInt *starts = local->own.starts, band = BandOf(sliced);
  const PetscBool anyFar = (PetscBool)(band < FarthestReach(sliced));

  PetscFunctionBegin;
  if (halo) {
    const PetscInt *offsets, *sent;
    RankCount       neighbours;

    PetscCall(PetscSFGetLeafRanks(halo, &neighbours, NULL, &offsets, &sent));
    for (PetscInt k = 0; k < offsets[neighbours]; k++) distances[sent[k] / SLICE] = 0;
  }
  for (PetscInt slice = 0; slice < sliced->count && (anyFar || local->ghosts); slice++) {
    const PetscInt first = slice * SLICE, end = SliceEnd(local, slice);

    if (local->ghosts && local->coupling.starts[first] < local->coupling.starts[end]) distances[slice] = 0;
    if (!anyFar || SliceReach(local, slice) <= band) continue;
    distances[slice] = 0;
    for (PetscInt k = starts[first]; k < starts[end]; k++) distances[local->own.columns[k] / SLICE] = 0;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Gives the distance depth to the slices that depth bands could link to the border. The others need no search. */
static void MarkNear(PetscInt count, PetscInt64 range, uint8_t depth, uint8_t distances[])
{
  for (int backwards = 0; backwards < 2; backwards++) {
    PetscInt64 left = 0;

    for (PetscInt i = 0; i < count; i++) {
      uint8_t *distance = &distances[backwards ? count - 1 - i : i];

      if (!*distance) left = range;
      else if (left-- > 0) *distance = depth;
    }
  }
}

/* Links count both ways: a slice must not run ahead of what it reads, nor overwrite what another has yet to read. */
static PetscBool Relax(const LocalRows *local, PetscInt slice, uint8_t distances[])
{
  const PetscInt *columns = local->own.columns;
  const PetscInt  first = local->own.starts[slice * SLICE], end = local->own.starts[SliceEnd(local, slice)];
  int             own = distances[slice], farthest = 0;
  PetscBool       changed;

  for (PetscInt k = first; k < end; k++) {
    const int other = distances[(size_t)columns[k] / SLICE];

    own      = PetscMin(own, other + 1);
    farthest = PetscMax(farthest, other);
  }
  changed          = (PetscBool)(own < distances[slice]);
  distances[slice] = (uint8_t)own;
  if (farthest <= own + 1) return changed;
  for (PetscInt k = first; k < end; k++) {
    uint8_t *other = &distances[(size_t)columns[k] / SLICE];

    *other = (uint8_t)PetscMin(*other, own + 1);
  }
  return PETSC_TRUE;
}

static void FindDistances(const Sliced *sliced, const LocalRows *local, uint8_t depth, uint8_t distances[])
{
  int changed = 1;

  MarkNear(sliced->count, (PetscInt64)depth * BandOf(sliced), depth, distances);
  for (int backwards = 0; changed; backwards = !backwards) {
    changed = 0;
    for (PetscInt i = 0; i < sliced->count; i++) {
      const PetscInt slice = backwards ? sliced->count - 1 - i : i;

      if (distances[slice] <= depth && Relax(local, slice, distances)) changed = 1;
    }
  }
}

/* Returns their number; segments may be NULL. */
static PetscInt ListSegments(PetscInt slices, const uint8_t distances[], PetscInt depth, Segment segments[])
{
  PetscInt count = 0;

  for (PetscInt first = 0, end = 0; first < slices; first = end, count++) {
    const PetscInt distance = PetscMin(distances[first], depth);

    while (end < slices && PetscMin(distances[end], depth) == distance) end++;
    if (segments) segments[count] = (Segment){first, end, distance};
  }
  return count;
}

PetscErrorCode ScheduleBuild(Schedule *schedule, const Sliced *sliced, const LocalRows *local, PetscSF halo,
                             PetscInt depth)
{
  uint8_t *distances;

  PetscFunctionBegin;
  PetscCall(ScheduleDestroy(schedule));
  PetscCall(PetscMalloc1(sliced->count + 1, &distances));
  memset(distances, (int)depth + 1, (size_t)sliced->count);
  PetscCall(MarkBorder(sliced, local, halo, distances));
  if (!memchr(distances, 0, (size_t)sliced->count)) {
    depth = DEEPEST;
    memset(distances, DEEPEST, (size_t)sliced->count);
  } else if (depth > 1) FindDistances(sliced, local, (uint8_t)depth, distances);
  PetscCall(PetscMalloc1(ListSegments(sliced->count, distances, depth, NULL), &schedule->segments));
  schedule->count = ListSegments(sliced->count, distances, depth, schedule->segments);
  schedule->depth = depth;
  PetscCall(PetscFree(distances));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ScheduleDestroy(Schedule *schedule)
{
  PetscFunctionBegin;
  PetscCall(PetscFree(schedule->segments));
  *schedule = (Schedule){0};
  PetscFunctionReturn(PETSC_SUCCESS);
}
