/*
  What the three ways to x = f(B) b share. function.c tries them in turn. Each starts from b, takes cycles until it has
  a verdict other than VERDICT_GOING, and is then ended. All functions that return an error code are collective.
*/
#ifndef MFNART_FUNCTION_TASK_H
#define MFNART_FUNCTION_TASK_H

#include "method/function_region.h"
#include "projected/schur_form.h"

typedef enum {
  VERDICT_GOING,
  VERDICT_SOLVED,
  VERDICT_COSTLY, /* it would take more than most_steps */
  VERDICT_STUCK
} Verdict;

/* A basis, and the approximation from it. Coefficients are those of x/||b||. */
typedef struct {
  Arnoldi      arnoldi;
  SchurForm    form;    /* of the restarts so far, */
  Vector      *restart; /* and its w */
  PetscInt     cycles, count;
  PetscScalar *coefficients; /* count of them, in the last basis */
  PetscReal    changes[3];   /* of x with the last cycles, the latest first */
  PetscInt     blocked;      /* cycles in a row with a Ritz value on an obstacle */
  PetscScalar *H;            /* of a rational basis, */
  PetscReal   *defects;      /* the norms of what inexact solves leave of each B v beside V and w, */
  PetscInt     projected;    /* and how many of its vectors that covers */
} Subspace;

typedef struct {
  Method         method;
  Vector        *b;
  PetscReal      b_norm;
  ScalarFunction f;
  Region         region;
  PetscReal      largest;    /* |f| at the Ritz values */
  PetscReal      most_steps; /* for the way under trial */
  PetscInt       pole_steps; /* the solves that are worth one set-up of the KSP */
  PetscBool      measures_drift;
  Subspace       subspace;
  /* The outcome of the last cycle. */
  PetscInt  length;
  Vector   *x;
  PetscReal norm, truncation, rounding;
  Obstacle  obstacle; /* the last that a Ritz value met */
} Task;

/* The share of the tolerance that truncation may use. Convergence is geometric, so leaving more to rounding is cheap.
 */
#define FUNCTION_TRUNCATION_SHARE 0.3

/* What the tolerance refers to: ||x||, unless x is lost in the rounding of the largest values of f. */
PetscReal TaskReference(const Task *task);

static inline PetscReal TaskAllowance(const Task *task)
{
  return task->method->settings->tol * TaskReference(task);
}

static inline PetscBool WantsArnoldi(const Settings *settings)
{
  return (PetscBool)(settings->basis == MFNART_BASIS_ARNOLDI || settings->basis == MFNART_BASIS_INCOMPLETE);
}

PetscErrorCode TaskMeasure(const Task *task, Vector *vector, PetscReal *norm);

/* b, or (B - root) b in a vector of its own if the region is deflated. */
PetscErrorCode TaskTakeStart(const Task *task, Vector **start, PetscReal *norm);
void           TaskReleaseStart(const Task *task, Vector **start);

/* Why a way has failed, from the least telling to the most. */
typedef enum { CAUSE_NONE, CAUSE_SLOW, CAUSE_OPERATOR, CAUSE_OVERFLOW, CAUSE_ROUNDING, CAUSE_OBSTACLE } Cause;

typedef struct {
  Cause   cause;
  Failure failure;
} Diagnosis;

/* Records why the way under trial has failed, unless the diagnosis already has a better reason. */
void TaskDiagnose(const Task *task, Verdict verdict, Diagnosis *diagnosis);

/* Makes it a failure of the equation if the region proves f(B) undefined. */
void TaskCheckEnds(const Task *task);

PetscErrorCode TaskSumSeries(Task *task, Verdict *verdict);
PetscErrorCode TaskRestartArnoldi(Task *task, Verdict *verdict);
PetscErrorCode TaskAddPole(Task *task, Verdict *verdict);

/* The first pole, as the gamma of shift_invert.h. */
PetscReal TaskFirstGamma(const Task *task);

/* An approximation from a Schur form: y = f(T) start. */
typedef struct {
  Point    *y;     /* NULL if f is undefined or overflows at a Ritz value */
  PetscReal bound; /* of the error, relative to ||b||; an estimate unless the form is diagonal */
} Approximation;

/* Also puts the coefficients in the subspace, and records by how much they change x. It does not communicate. */
PetscErrorCode SubspaceApproximate(Task *task, const SchurForm *form, PetscBool restarted,
                                   Approximation *approximation);

/* Sets the task's truncation, and its rounding if that is needed for the verdict. The task's norm must be set. */
PetscErrorCode SubspaceJudge(Task *task, const SchurForm *form, const Approximation *approximation,
                             PetscBool by_changes, Verdict *verdict);

/* Whether the step before has exhausted the Krylov space, but for rounding. */
PetscBool SubspaceIsInvariant(const Arnoldi *arnoldi);

/* x = V coefficients ||b||, or that added to x. */
PetscErrorCode SubspaceAddToSolution(Task *task);

/* Gives back the vectors, if they are the present solve's, and frees the rest. */
PetscErrorCode SubspaceDestroy(Subspace *subspace, PetscBool release);

#endif
