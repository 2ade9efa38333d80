/* An append-only store that keeps one copy of items which repeat. */
#ifndef MFNART_POOL_H
#define MFNART_POOL_H

#include "kernels/hash.h"
#include "kernels/kernels.h"

#define POOL_FULL UINT32_MAX

typedef struct {
  uint32_t check, place; /* part of an item's hash, and where it is */
} PoolEntry;

/* Sizes and places count the elements of the items. */
typedef struct {
  size_t     used, capacity; /* only the part in use is ever touched */
  char      *data;           /* aligned to a cache line */
  PoolEntry *index;          /* forgets old items, so that it stays in the cache when nothing repeats */
  size_t     index_size;
} Pool;

/* Empties the pool, which starts as zeros, and keeps its memory if that is large enough. */
PetscErrorCode PoolReset(Pool *pool, size_t element_bytes, size_t capacity, size_t items_remembered);
PetscErrorCode PoolDestroy(Pool *pool);

/* Word by word, which is quicker than memcmp() on words that have just been stored. bytes is a multiple of 4. */
static inline uint64_t DifferentBits(const void *a, const void *b, size_t bytes)
{
  uint64_t different = 0, x, y;
  size_t   i         = 0;

  for (; i + sizeof(x) <= bytes; i += sizeof(x)) {
    memcpy(&x, (const char *)a + i, sizeof(x));
    memcpy(&y, (const char *)b + i, sizeof(y));
    different |= x ^ y;
  }
  return different | (i < bytes && memcmp((const char *)a + i, (const char *)b + i, 4) != 0);
}

/* Elements that are set aside, so that items which do not come in turn can lie side by side. It starts as zeros. */
typedef struct {
  size_t next, end;
} PoolRoom;

/* As PoolAdd(), but a new item goes in the room. When that is full, it gets `more` elements at the end of the pool. */
static inline uint32_t PoolAddInRoom(Pool *pool, PoolRoom *room, size_t more, const void *item, size_t element_bytes,
                                     size_t elements, size_t limit)
{
  const size_t   bytes = elements * element_bytes;
  const uint64_t hash  = HashShort(item, bytes);
  const uint32_t check = (uint32_t)(hash >> 32);
  PoolEntry     *entry = &pool->index[hash & (pool->index_size - 1)];

  if (entry->check == check && entry->place + elements <= pool->used &&
      !DifferentBits(pool->data + entry->place * element_bytes, item, bytes))
    return entry->place;
  if (room->next + elements > room->end) {
    if (pool->used + more > PetscMin(limit, pool->capacity)) return POOL_FULL;
    *room      = (PoolRoom){pool->used, pool->used + more};
    pool->used = room->end;
  }
  memcpy(pool->data + room->next * element_bytes, item, bytes);
  *entry = (PoolEntry){check, (uint32_t)room->next};
  room->next += elements;
  return entry->place;
}

/* The place of a copy of the item, or POOL_FULL if adding it would make more than limit elements. */
static inline uint32_t PoolAdd(Pool *pool, const void *item, size_t element_bytes, size_t elements, size_t limit)
{
  return PoolAddInRoom(pool, &(PoolRoom){0}, elements, item, element_bytes, elements, limit);
}

#endif
