#include <sys/resource.h>
#include <unistd.h>
#include "linear/memory.h"

static const double KILOBYTE = 1024;

/* The number after the key at the start of a line of folder/name. Anything else, such as "max", gives `otherwise`. */
static double ReadNumber(const char *folder, const char *name, const char *key, double otherwise)
{
  char   path[PETSC_MAX_PATH_LEN], line[256], *end;
  double value = otherwise;
  FILE  *file;

  if (snprintf(path, sizeof(path), "%s/%s", folder, name) >= (int)sizeof(path)) return otherwise;
  if (!(file = fopen(path, "r"))) return otherwise;
  while (fgets(line, sizeof(line), file)) {
    if (strncmp(line, key, strlen(key)) != 0) continue;
    const double number = strtod(line + strlen(key), &end);

    if (end != line + strlen(key)) value = number;
    break;
  }
  (void)fclose(file);
  return value;
}

/* The files of one version of Linux's control groups. */
typedef struct {
  const char *controller; /* in /proc/self/cgroup, before the group's path */
  const char *mount, *limit, *usage;
  const char *reclaimable; /* in memory.stat */
} Hierarchy;

static const Hierarchy HIERARCHIES[] = {
    {"::", "/sys/fs/cgroup", "memory.max", "memory.current", "inactive_file "},
    {":memory:", "/sys/fs/cgroup/memory", "memory.limit_in_bytes", "memory.usage_in_bytes", "total_inactive_file "},
};

/* The limits of all groups above this one hold too. */
static double LeftInGroup(const Hierarchy *hierarchy, const char *group, double left)
{
  char folder[2 * PETSC_MAX_PATH_LEN];

  (void)snprintf(folder, sizeof(folder), "%s%s", hierarchy->mount, group);
  for (; strlen(folder) >= strlen(hierarchy->mount); *strrchr(folder, '/') = 0) {
    const double limit = ReadNumber(folder, hierarchy->limit, "", -1);

    if (limit < 0) continue;
    left = fmin(left, limit - ReadNumber(folder, hierarchy->usage, "", 0) +
                          ReadNumber(folder, "memory.stat", hierarchy->reclaimable, 0));
  }
  return left;
}

static double LeftOnNode(void)
{
  const double installed = (double)sysconf(_SC_PHYS_PAGES) * (double)sysconf(_SC_PAGESIZE);
  double       left      = KILOBYTE * ReadNumber("/proc", "meminfo", "MemAvailable:", installed / 2 / KILOBYTE);
  FILE        *groups    = fopen("/proc/self/cgroup", "r");
  char         line[PETSC_MAX_PATH_LEN];

  if (!groups) return left;
  while (fgets(line, sizeof(line), groups)) {
    line[strcspn(line, "\n")] = 0;
    for (size_t i = 0; i < PETSC_STATIC_ARRAY_LENGTH(HIERARCHIES); i++) {
      const char *found = strstr(line, HIERARCHIES[i].controller);

      if (found) left = LeftInGroup(&HIERARCHIES[i], found + strlen(HIERARCHIES[i].controller), left);
    }
  }
  (void)fclose(groups);
  return left;
}

static double LeftInProcess(int resource, const char *usage, double left)
{
  struct rlimit limit;

  if (getrlimit(resource, &limit) || limit.rlim_cur == RLIM_INFINITY) return left;
  return fmin(left, (double)limit.rlim_cur - KILOBYTE * ReadNumber("/proc/self", "status", usage, 0));
}

/* Ranks outside the communicator cannot be asked. They may be doing the same, one to a core. */
static PetscErrorCode CountRanksOnNode(MPI_Comm comm, PetscMPIInt *count)
{
  PetscMPIInt ranks, world;

  PetscFunctionBegin;
  PetscCallMPI(MPI_Comm_size(comm, &ranks));
  PetscCallMPI(MPI_Comm_size(MPI_COMM_WORLD, &world));
  *count = ranks;
#if defined(PETSC_HAVE_MPI_PROCESS_SHARED_MEMORY)
  if (ranks > 1) {
    MPI_Comm node;

    PetscCallMPI(MPI_Comm_split_type(comm, MPI_COMM_TYPE_SHARED, 0, MPI_INFO_NULL, &node));
    PetscCallMPI(MPI_Comm_size(node, count));
    PetscCallMPI(MPI_Comm_free(&node));
  }
#endif
  if (world > ranks) *count = PetscMax(*count, (PetscMPIInt)PetscMin(world, sysconf(_SC_NPROCESSORS_ONLN)));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MemoryAvailable(MPI_Comm comm, PetscReal *bytes)
{
  PetscMPIInt sharing;

  PetscFunctionBegin;
  PetscCall(CountRanksOnNode(comm, &sharing));
  *bytes = fmax(0, LeftInProcess(RLIMIT_AS, "VmSize:", LeftInProcess(RLIMIT_DATA, "VmData:", LeftOnNode() / sharing)));
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, bytes, 1, MPIU_REAL, MPIU_MIN, comm));
  PetscFunctionReturn(PETSC_SUCCESS);
}
