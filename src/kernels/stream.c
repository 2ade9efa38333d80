#include "kernels/stream.h"

#if defined(__linux__)
#include <sys/mman.h>
#endif

enum { CACHE_LINE = 64, PAGE = 4096, HUGE_PAGE = 2 << 20, COLOURS = 32 };

static char *AlignUp(char *address, size_t alignment)
{
  return address + (0 - (uintptr_t)address) % alignment;
}

/* Huge pages are quicker to touch and to stream through. */
static void AdviseHugePages(char *start, const char *end)
{
#if defined(MADV_HUGEPAGE)
  start = AlignUp(start, HUGE_PAGE);
  if (end - start >= HUGE_PAGE) (void)madvise(start, (size_t)(end - start) & -(size_t)HUGE_PAGE, MADV_HUGEPAGE);
#else
  (void)start, (void)end;
#endif
}

/* What PetscMalloc() returned is kept just before the array. */
static void HandOut(char *allocation, char *data, void *address)
{
  memcpy(data - sizeof(allocation), &allocation, sizeof(allocation));
  memcpy(address, &data, sizeof(data));
}

PetscErrorCode StreamReserve(size_t bytes, void *address)
{
  char *allocation, *data;

  PetscFunctionBegin;
  PetscCall(PetscMalloc(sizeof(allocation) + CACHE_LINE + bytes, &allocation));
  data = AlignUp(allocation + sizeof(allocation), CACHE_LINE);
  if (bytes > HUGE_PAGE) AdviseHugePages(data + HUGE_PAGE / 2, data + bytes);
  HandOut(allocation, data, address);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode StreamAllocate(size_t bytes, void *address)
{
  const size_t room = bytes + HUGE_PAGE / 4; /* a last huge page is taken if it would be mostly full */
  char        *allocation, *page;

  PetscFunctionBegin;
  if (room < HUGE_PAGE) PetscFunctionReturn(StreamReserve(bytes, address));
  PetscCall(PetscMalloc(HUGE_PAGE + room, &allocation));
  page = AlignUp(allocation, HUGE_PAGE);
  AdviseHugePages(page, page + room);
  /* Arrays that all began at the same place in a page would compete for the same sets of the cache. */
  HandOut(allocation, page + (1 + (uintptr_t)page / HUGE_PAGE % COLOURS) * (PAGE + CACHE_LINE), address);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode StreamFree(void *address)
{
  char *allocation, *data;

  PetscFunctionBegin;
  memcpy(&data, address, sizeof(data));
  if (!data) PetscFunctionReturn(PETSC_SUCCESS);
  memcpy(&allocation, data - sizeof(allocation), sizeof(allocation));
  PetscCall(PetscFree(allocation));
  memcpy(address, &allocation, sizeof(allocation));
  PetscFunctionReturn(PETSC_SUCCESS);
}
