#include "capacity.h"
#include <stdlib.h>
#include <sys/mman.h>
#include <sys/resource.h>
#include <unistd.h>

/* The number in a control group's file, which says "max" or is absent when there is no limit. */
static double GroupLimit(const char *path)
{
  char  text[32] = "";
  FILE *file     = fopen(path, "r");

  if (!file) return HUGE_VAL;
  const double limit = fgets(text, sizeof text, file) ? strtod(text, NULL) : 0;
  (void)fclose(file);
  return limit > 0 ? limit : HUGE_VAL;
}

static double NodeBytes(void)
{
  const long   pages    = sysconf(_SC_PHYS_PAGES);
  const double physical = pages > 0 ? (double)pages * (double)sysconf(_SC_PAGESIZE) : HUGE_VAL;

  return fmin(physical,
              fmin(GroupLimit("/sys/fs/cgroup/memory.max"), GroupLimit("/sys/fs/cgroup/memory/memory.limit_in_bytes")));
}

PetscErrorCode MemoryCapacity(MPI_Comm comm, double *bytes)
{
  PetscMPIInt   size, neighbours;
  MPI_Comm      node;
  struct rlimit limit;

  PetscFunctionBeginUser;
  PetscCallMPI(MPI_Comm_size(comm, &size));
  PetscCallMPI(MPI_Comm_split_type(comm, MPI_COMM_TYPE_SHARED, 0, MPI_INFO_NULL, &node));
  PetscCallMPI(MPI_Comm_size(node, &neighbours));
  PetscCallMPI(MPI_Comm_free(&node));
  *bytes = NodeBytes() / neighbours;
  if (!getrlimit(RLIMIT_AS, &limit) && limit.rlim_cur != RLIM_INFINITY) *bytes = fmin(*bytes, (double)limit.rlim_cur);
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, bytes, 1, MPI_DOUBLE, MPI_MIN, comm));
  *bytes *= size;
  PetscFunctionReturn(PETSC_SUCCESS);
}

void *MemoryResize(void *block, size_t count, size_t item_bytes)
{
  const size_t bytes   = PetscMax(count, 1) * item_bytes;
  char        *resized = realloc(block, bytes);

#if defined(MADV_HUGEPAGE)
  /* Touching small pages for the first time would cost as much as parsing. */
  if (resized && bytes >= (size_t)1 << 22) {
    const size_t into_page = (uintptr_t)resized % (size_t)sysconf(_SC_PAGESIZE);

    (void)madvise(resized - into_page, bytes + into_page, MADV_HUGEPAGE);
  }
#endif
  return resized;
}
