/*
  A Method answers "what would the rest of the solve cost?", and takes one cycle.

  A cycle starts from the y of a Progress, which it leaves as it is, and returns what it has made and an account of its
  errors. Only the driver books those, delivers outputs and moves the time on. A cycle that cannot be taken records a
  Failure of the equation. Functions that return an error code are collective, but for MethodEvaluateCurve().
  methodimpl.h says how to add a kind.
*/
#ifndef MFNART_METHOD_H
#define MFNART_METHOD_H

#include "method/progress.h"
#include "spectrum/spectrum.h"
#include "sys/settings.h"

typedef struct Method_ *Method;

/* What a method works with. All of it outlives it. */
typedef struct {
  const Settings *settings;
  Equation       *equation;
  Operator        B, inverse; /* see shift_invert.h */
  Spectrum        spectrum;
} MethodContext;

typedef enum {
  ROLE_UNUSED,
  ROLE_CANDIDATE, /* to be weighed against the other candidates */
  ROLE_REQUIRED   /* the settings ask for this method */
} Role;

/* Methods of one family need the same of the matrix, and polynomial ones fail for the same reasons. */
typedef enum {
  FAMILY_POLYNOMIAL,
  FAMILY_DENSE,
  FAMILY_INVERTING,
  FAMILY_FUNCTION /* serves an equation that has a function, and no other */
} Family;

/* Costs are those of sys/costs.h. */
typedef struct {
  PetscReal   products; /* with B, to the end of the solve */
  PetscReal   total;    /* to the end of the solve; PETSC_MAX_REAL if the method cannot say or cannot serve */
  PetscReal   cycle;    /* the next cycle alone */
  PetscBool   guessed;  /* the total could be far too high, and taking a cycle would show that */
  PetscBool   untried;  /* and no full cycle has been taken with this matrix */
  const char *remark;   /* for -mfn_view; may be NULL */
} Estimate;

/* What a cycle adds to the error, in the unit of y. */
typedef struct {
  PetscReal truncation;
  PetscReal drift; /* rounding that acts like an error in B, and so adds up over time */
  PetscReal noise; /* rounding that adds up like a random walk */
} Errors;

typedef enum {
  CYCLE_DISCARDED, /* it came to nothing, but the method has learnt how to do better, or has recorded a failure */
  CYCLE_PARTIAL,   /* the time stays as it is, and the next cycle of the same method goes on from this one */
  CYCLE_COMPLETE
} Outcome;

typedef struct {
  Outcome     outcome;
  PetscInt    length; /* products or solves */
  MFNARTBasis basis;
  PetscReal   residual; /* relative to ||y|| */
  /* If it is discarded: unless 0, the factor by which the source terms' weights should change. */
  PetscReal source_response;
  /* If it is complete. Its vectors and errors at the time s from its start lack a factor exp(rate s). */
  PetscReal rate;
  PetscReal peak; /* the largest norm on the way, relative to ||y||; 0 if unknown */
  PetscReal end;
  Vector   *next; /* the solution at that time, which passes to the driver */
  PetscReal norm; /* of that */
  Errors    errors;
  /* How far a trial perturbation as large as rounding moved the result, beyond those errors. */
  PetscReal sensitivity;
  PetscBool fallible;       /* the errors are rough estimates, so where they matter another method is worth a try */
  PetscBool entrywise;      /* as the method is */
  PetscReal condition;      /* if known to be large, the factor by which rounding y harms the result of any method */
  PetscBool exact_rounding; /* they do not count the source unknowns, and need no scaling to the norm of y alone */
} Cycle;

/* The residual of the last cycle as a function of time. */
typedef struct {
  const char *obstacle; /* why there is none, or NULL */
  PetscReal   span;     /* how far it is of interest */
  PetscReal   norm;     /* of the small matrix */
} CurveExtent;

/* One method of each kind, in the order of registration. The list ends with NULL. */
PetscErrorCode MethodsCreate(MethodContext context, Method **methods);
PetscErrorCode MethodsDestroy(Method **methods);

const char *MethodGetName(Method method);
Family      MethodGetFamily(Method method);
PetscBool   MethodIsEntrywise(Method method); /* whether a small part of y is safe from the rounding of a large one */
Role        MethodGetRole(Method method);

/* Starts a solve, once the equation and the spectrum have. */
void MethodBegin(Method method);

/* May take the first steps of a cycle, to learn what estimates need. MethodTakeCycle() then goes on from them. */
PetscErrorCode MethodProbe(Method method, const Progress *progress, PetscBool *probed);

/* A method that cannot get below the cost to beat need not look closely. */
PetscErrorCode MethodEstimate(Method method, const Progress *progress, PetscReal to_beat, Estimate *estimate);

PetscErrorCode MethodTakeCycle(Method method, const Progress *progress, Cycle *cycle);

/* The solution at output i of those that a complete cycle has passed. The driver may overwrite its coefficients. */
PetscErrorCode MethodInterpolate(Method method, const Progress *progress, PetscInt i, Combination *solution);

/* Gives back the vectors of a cycle that was complete or discarded, or of a probe that is not to be continued. */
PetscErrorCode MethodEndCycle(Method method);

/* The curve after `length` steps, at the times s[i] from the cycle's start. What does not apply is left as it is. */
CurveExtent    MethodGetCurve(Method method);
PetscErrorCode MethodEvaluateCurve(Method method, PetscInt length, PetscInt count, const PetscReal s[],
                                   MFNARTResidual curve[]);

#endif
