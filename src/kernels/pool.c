/* An append-only store that keeps one copy of items which repeat. */
#include "kernels/pool.h"
#include "kernels/stream.h"

PetscErrorCode PoolReset(Pool *pool, size_t element_bytes, size_t capacity, size_t items_remembered)
{
  PetscFunctionBegin;
  capacity = PetscMin(capacity, POOL_FULL - 1);
  if (!pool->data || capacity > pool->capacity) {
    PetscCall(PoolDestroy(pool));
    PetscCall(StreamReserve(capacity * element_bytes, &pool->data));
    pool->capacity   = capacity;
    pool->index_size = 64;
    while (pool->index_size < items_remembered) pool->index_size *= 2;
    PetscCall(PetscMalloc1(pool->index_size, &pool->index));
  }
  pool->used = 0;
  PetscCall(PetscArrayzero(pool->index, pool->index_size));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PoolDestroy(Pool *pool)
{
  PetscFunctionBegin;
  PetscCall(StreamFree(&pool->data));
  PetscCall(PetscFree(pool->index));
  PetscFunctionReturn(PETSC_SUCCESS);
}
