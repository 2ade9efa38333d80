/* The band, the depth of a sweep, and each slice's distance from the border. */
#include <string.h>
#include <unistd.h>
#include "packed/schedule.h"

PetscInt FarthestReach(const Copy *copy)
{
  PetscInt farthest = 0;

  for (int k = 0; k < REACH_CLASSES; k++) farthest = PetscMax(farthest, copy->reach[k].farthest);
  return farthest;
}

PetscInt BandOf(const Copy *copy)
{
  const PetscInt farthest = FarthestReach(copy);
  PetscInt       outside = copy->slices, band = 0;

  for (int k = 0; k < REACH_CLASSES && outside > copy->slices / 16; k++) {
    outside -= copy->reach[k].slices;
    band = PetscMax(band, copy->reach[k].farthest);
  }
  return band < farthest / 4 ? band : farthest;
}

static PetscReal PrivateCacheBytes(void)
{
  static long bytes; /* kept, since asking the processor is slow in a virtual machine */

#if defined(_SC_LEVEL2_CACHE_SIZE)
  if (!bytes) bytes = sysconf(_SC_LEVEL2_CACHE_SIZE);
#endif
  return bytes > 0 ? (PetscReal)bytes : 512 * 1024;
}

enum {
  SHARED_CACHE = 8, /* how many times its private cache a core can count on having of the shared one */
  DEEP_ENOUGH  = 8  /* further steps gain less, and may fill only half of a cache */
};

/* A step has three vectors and the matrix under way, over one band. */
PetscInt DepthOf(const Copy *copy)
{
  const PetscReal slices = (PetscReal)PetscMax(copy->slices, 1);
  const PetscReal per_slice =
      (PetscReal)(3 * SLICE * copy->columns) * sizeof(PetscScalar) + (PetscReal)CopyTraffic(copy) / slices;
  const PetscReal steps = PrivateCacheBytes() / (per_slice * (PetscReal)PetscMax(BandOf(copy), 1));

  return (PetscInt)PetscClipInterval(SHARED_CACHE * steps / 2, PetscClipInterval(SHARED_CACHE * steps, 1, DEEP_ENOUGH),
                                     DEEPEST);
}

static PetscErrorCode MarkExchanged(const Copy *copy, const LocalRows *local, PetscSF halo, uint8_t distances[])
{
  const PetscInt *offsets, *sent, *starts = local->coupling.starts;
  RankCount       neighbours;

  PetscFunctionBegin;
  PetscCall(PetscSFGetLeafRanks(halo, &neighbours, NULL, &offsets, &sent));
  for (PetscInt k = 0; k < offsets[neighbours]; k++) distances[sent[k] / SLICE] = 0;
  for (PetscInt i = 0; i < local->rows && local->ghosts; i++) {
    const PetscInt row = copy->order ? copy->order[i] : i;

    if (starts[row] < starts[row + 1]) distances[i / SLICE] = 0;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Marks both ends of every link of the slices that reach beyond the band. links is a work array, here and below. */
static void MarkFar(const Copy *copy, const LocalRows *local, PetscInt links[], uint8_t distances[])
{
  const PetscInt band = BandOf(copy);

  if (band == FarthestReach(copy)) return;
  for (PetscInt slice = 0; slice < copy->slices; slice++) {
    const PetscInt count = copy->format->list_links(copy, local, slice, links);
    int            far   = 0;

    for (PetscInt k = 0; k < count; k++) far |= PetscAbsInt(links[k] - slice) > band;
    if (!far) continue;
    distances[slice] = 0;
    for (PetscInt k = 0; k < count; k++) distances[links[k]] = 0;
  }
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
static PetscBool Relax(PetscInt slice, PetscInt count, const PetscInt links[], uint8_t distances[])
{
  int       own = distances[slice], farthest = 0;
  PetscBool changed;

  for (PetscInt k = 0; k < count; k++) {
    own      = PetscMin(own, distances[links[k]] + 1);
    farthest = PetscMax(farthest, distances[links[k]]);
  }
  changed          = (PetscBool)(own < distances[slice]);
  distances[slice] = (uint8_t)own;
  if (farthest <= own + 1) return changed;
  for (PetscInt k = 0; k < count; k++) distances[links[k]] = (uint8_t)PetscMin(distances[links[k]], own + 1);
  return PETSC_TRUE;
}

static void FindDistances(const Copy *copy, const LocalRows *local, uint8_t depth, PetscInt links[],
                          uint8_t distances[])
{
  int changed = 1;

  MarkNear(copy->slices, (PetscInt64)depth * BandOf(copy), depth, distances);
  for (int backwards = 0; changed; backwards = !backwards) {
    changed = 0;
    for (PetscInt i = 0; i < copy->slices; i++) {
      const PetscInt slice = backwards ? copy->slices - 1 - i : i;

      if (distances[slice] > depth) continue;
      if (Relax(slice, copy->format->list_links(copy, local, slice, links), links, distances)) changed = 1;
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

PetscErrorCode ScheduleBuild(Schedule *schedule, const Copy *copy, const LocalRows *local, PetscSF halo, PetscInt depth)
{
  uint8_t  *distances;
  PetscInt *links;

  PetscFunctionBegin;
  PetscCall(ScheduleDestroy(schedule));
  PetscCall(PetscMalloc2(copy->slices + 1, &distances, copy->most_links, &links));
  memset(distances, (int)depth + 1, (size_t)copy->slices);
  if (halo) PetscCall(MarkExchanged(copy, local, halo, distances));
  MarkFar(copy, local, links, distances);
  if (!memchr(distances, 0, (size_t)copy->slices)) {
    depth = DEEPEST;
    memset(distances, DEEPEST, (size_t)copy->slices);
  } else if (depth > 1) FindDistances(copy, local, (uint8_t)depth, links, distances);
  PetscCall(PetscMalloc1(ListSegments(copy->slices, distances, depth, NULL), &schedule->segments));
  schedule->count = ListSegments(copy->slices, distances, depth, schedule->segments);
  schedule->depth = depth;
  PetscCall(PetscFree2(distances, links));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ScheduleDestroy(Schedule *schedule)
{
  PetscFunctionBegin;
  PetscCall(PetscFree(schedule->segments));
  *schedule = (Schedule){0};
  PetscFunctionReturn(PETSC_SUCCESS);
}
