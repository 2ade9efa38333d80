/* Measurements of the process and the machine: memory in use (Linux), memory bandwidth and the time of a product. */
#include <malloc.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include "measure.h"

enum { STREAM_LENGTH = 1 << 25, TRIALS = 10 };

/* Assembly's freed pages go back to the system first, or a solver would reuse them unseen. */
PetscErrorCode MemoryResetPeak(void)
{
  PetscFunctionBeginUser;
  malloc_trim(0);
  FILE *file = fopen("/proc/self/clear_refs", "w");
  PetscCheck(file, PETSC_COMM_SELF, PETSC_ERR_FILE_OPEN, "Measuring peak memory needs Linux's /proc/self/clear_refs");
  const int written = fputs("5", file);
  PetscCheck(!fclose(file) && written >= 0, PETSC_COMM_SELF, PETSC_ERR_FILE_WRITE, "Cannot reset the peak of memory");
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MemoryRead(Memory *memory)
{
  char   line[256];
  double bytes[2] = {0, 0};

  PetscFunctionBeginUser;
  FILE *file = fopen("/proc/self/status", "r");
  PetscCheck(file, PETSC_COMM_SELF, PETSC_ERR_FILE_OPEN, "Measuring memory needs Linux's /proc/self/status");
  while (fgets(line, sizeof line, file)) {
    if (!strncmp(line, "VmRSS:", 6)) bytes[0] = 1024 * strtod(line + 6, NULL);
    if (!strncmp(line, "VmHWM:", 6)) bytes[1] = 1024 * strtod(line + 6, NULL);
  }
  PetscCheck(!fclose(file), PETSC_COMM_SELF, PETSC_ERR_FILE_READ, "Cannot read /proc/self/status");
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, bytes, 2, MPI_DOUBLE, MPI_SUM, PETSC_COMM_WORLD));
  *memory = (Memory){.resident = bytes[0], .peak = bytes[1]};
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The best time of y = A x or, without a matrix, of y += 2 x. */
static PetscErrorCode BestTime(Mat A, Vec x, double *best)
{
  Vec y;

  PetscFunctionBeginUser;
  PetscCall(VecDuplicate(x, &y));
  PetscCall(VecSet(y, 1));
  *best = PETSC_MAX_REAL;
  for (int trial = 0; trial < TRIALS; trial++) {
    PetscCallMPI(MPI_Barrier(PETSC_COMM_WORLD));
    const double start = MPI_Wtime();
    PetscCall(A ? MatMult(A, x, y) : VecAXPY(y, 2, x));
    PetscCallMPI(MPI_Barrier(PETSC_COMM_WORLD));
    const double seconds = MPI_Wtime() - start;
    *best                = PetscMin(*best, seconds);
  }
  PetscCall(VecDestroy(&y));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ProbeMachine(const Task *task)
{
  Vec      stream;
  MatInfo  info;
  PetscInt n;
  double   stream_seconds, product_seconds;

  PetscFunctionBeginUser;
  PetscCall(VecCreateMPI(PETSC_COMM_WORLD, PETSC_DECIDE, STREAM_LENGTH, &stream));
  PetscCall(VecSet(stream, 1));
  PetscCall(BestTime(NULL, stream, &stream_seconds));
  PetscCall(VecDestroy(&stream));
  PetscCall(BestTime(task->assembled, task->b, &product_seconds));
  PetscCall(MatGetInfo(task->assembled, MAT_GLOBAL_SUM, &info));
  PetscCall(VecGetSize(task->b, &n));
  const double product_bytes = info.nz_used * (double)(sizeof(PetscScalar) + sizeof(PetscInt)) +
                               (double)n * (double)(2 * sizeof(PetscScalar) + sizeof(PetscInt));
  PetscCall(PetscPrintf(PETSC_COMM_WORLD, "result bandwidth=%.4e product_seconds=%.4e product_bytes=%.4e\n",
                        3.0 * STREAM_LENGTH * sizeof(PetscScalar) / stream_seconds, product_seconds, product_bytes));
  PetscFunctionReturn(PETSC_SUCCESS);
}
