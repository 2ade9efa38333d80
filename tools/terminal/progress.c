#include "progress.h"
#include "compat.h"
#include <petsctime.h>
#include <unistd.h>

static const PetscLogDouble seconds_between_updates = 0.1;

static struct {
  PetscBool      is_mfnart; /* the MFN's type is one of mfnart's, which know how far they have come */
  PetscBool      is_shown;
  PetscLogDouble start, next_update;
} progress;

/* Ranks write into a pipe to their launcher, so under one it is the launcher's standard error that counts. */
static PetscBool EndsOnTerminal(void)
{
  char link[64], target[64] = "";

  if (isatty(STDERR_FILENO)) return PETSC_TRUE;
  if (!getenv("OMPI_COMM_WORLD_SIZE") && !getenv("PMI_RANK")) return PETSC_FALSE;
  snprintf(link, sizeof(link), "/proc/%d/fd/%d", (int)getppid(), STDERR_FILENO);
  if (readlink(link, target, sizeof(target) - 1) < 0) return PETSC_FALSE;
  return (PetscBool)(strstr(target, "/dev/pts/") || strstr(target, "/dev/tty"));
}

static PetscErrorCode ShowProgress(MFN mfn, PetscInt cycle, PETSC_UNUSED PetscReal estimate, PETSC_UNUSED void *context)
{
  PetscLogDouble now;
  PetscReal      reached;
  char           part_done[32] = "";

  PetscFunctionBeginUser;
  PetscCall(PetscTime(&now));
  if (now < progress.next_update) PetscFunctionReturn(PETSC_SUCCESS);
  if (progress.is_mfnart) {
    PetscCall(MFNARTGetLastCycle(mfn, &reached, NULL, NULL, NULL, NULL));
    snprintf(part_done, sizeof(part_done), "%5.1f%% of t, ", 100 * (double)reached);
  }
  /* The line ends at its start, so that any other output overwrites it. */
  fprintf(stderr, "\033[K%scycle %" PetscInt_FMT ", %.1f s\r", part_done, cycle, now - progress.start);
  progress.is_shown    = PETSC_TRUE;
  progress.next_update = now + seconds_between_updates;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ProgressBegin(MFN mfn)
{
  PetscBool has_monitor;

  PetscFunctionBeginUser;
  PetscCall(PetscOptionsHasName(NULL, NULL, "-mfn_monitor", &has_monitor));
  if (PetscGlobalRank != 0 || has_monitor || !EndsOnTerminal()) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscObjectTypeCompareAny((PetscObject)mfn, &progress.is_mfnart, MFNRT, MFNART, MFNRES, MFNNH, ""));
  PetscCall(PetscTime(&progress.start));
  progress.next_update = progress.start;
  PetscCall(MFNMonitorSet(mfn, ShowProgress, NULL, NULL));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ProgressEnd(void)
{
  PetscFunctionBeginUser;
  if (progress.is_shown) fputs("\033[K", stderr);
  progress.is_shown = PETSC_FALSE;
  PetscFunctionReturn(PETSC_SUCCESS);
}
