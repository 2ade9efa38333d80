/* The parts of the program that runs one solve for the benchmark and for the paper's tables. */
#ifndef MFNART_RUNS_MEASURE_H
#define MFNART_RUNS_MEASURE_H

#include <mfnart.h>
#include "compat.h"

/* What MatSetOperation() takes. */
#if PETSC_VERSION_LT(3, 24, 0)
typedef void (*MatOperationPointer)(void);
#else
typedef PetscErrorCodeFn *MatOperationPointer;
#endif

typedef enum { FUNCTION_EXP, FUNCTION_SQRT, FUNCTION_INVSQRT, FUNCTION_LOG, FUNCTION_FERMI } TaskFunction;
extern const char *const function_names[];

/* x = f(t A)^solves b, computed by that many solves in a row. */
typedef struct {
  Mat          A;
  Mat          assembled; /* A itself, or the matrix that a shell hides */
  Vec          b;
  PetscScalar  t;
  PetscInt     solves;
  TaskFunction function;
  PetscInt     laplacian_side; /* 0 unless A is a shifted Laplacian */
} Task;

PetscErrorCode TaskCreateFromOptions(Task *task);
PetscErrorCode TaskExport(Task *task, const char *folder);
PetscErrorCode TaskDestroy(Task *task);
PetscErrorCode ShellCreate(Mat like, PetscErrorCode (*multiply)(Mat, Vec, Vec), void *context, Mat *shell);

PetscErrorCode TaskSetFunction(const Task *task, PetscScalar t, FN fn);

/* Five points, with the diagonal 4, on an m x m grid; and the exact x for a task on it. */
PetscErrorCode LaplacianCreate(PetscInt m, Mat *A);
PetscErrorCode LaplacianSolve(const Task *task, FN fn, Vec x);

/* Totals over all ranks. */
typedef struct {
  double resident, peak; /* bytes */
} Memory;

PetscErrorCode MemoryResetPeak(void);
PetscErrorCode MemoryRead(Memory *memory);
PetscErrorCode ProbeMachine(const Task *task);

/* Solves the task tightly with SLEPc's krylov alone, and saves the result. */
PetscErrorCode ReferenceSave(const Task *task, const char *path);
PetscErrorCode ReferenceCompare(const Task *task, const char *path, Vec x, PetscReal *error);

PetscErrorCode HistoryMonitor(MFN mfn, PetscInt cycle, PetscReal bound, void *context);

#endif
