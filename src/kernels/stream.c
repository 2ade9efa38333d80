#include "kernels/stream.h"

#if defined(__linux__)
#include <sys/mman.h>
#endif

enum { CACHE_LINE = 64, HUGE_PAGE = 2 << 20 };

/* Huge pages are quicker to touch and to stream through. An array that stays small never reaches them. */
static void AdviseHugePages(char *data, size_t bytes)
{
#if defined(MADV_HUGEPAGE)
  const size_t skipped = HUGE_PAGE / 2 + (0 - ((uintptr_t)data + HUGE_PAGE / 2)) % HUGE_PAGE;

  if (bytes >= skipped + HUGE_PAGE)
    (void)madvise(data + skipped, (bytes - skipped) & -(size_t)HUGE_PAGE, MADV_HUGEPAGE);
#else
  (void)data, (void)bytes;
#endif
}

/* What PetscMalloc() returned is kept just before the aligned memory. */
PetscErrorCode StreamAllocate(size_t bytes, void *address)
{
  char *allocation, *data;

  PetscFunctionBegin;
  PetscCall(PetscMalloc(sizeof(allocation) + CACHE_LINE + bytes, &allocation));
  data = allocation + sizeof(allocation);
  data += (0 - (uintptr_t)data) % CACHE_LINE;
  memcpy(data - sizeof(allocation), &allocation, sizeof(allocation));
  AdviseHugePages(data, bytes);
  memcpy(address, &data, sizeof(data));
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
