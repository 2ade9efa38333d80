/* What work costs, in seconds: measured, or counted from a model so that runs repeat bit for bit. */
#ifndef MFNART_COSTS_H
#define MFNART_COSTS_H

#include <petsctime.h>
#include "sys/compat.h"

typedef enum {
  WORK_PASS,       /* reading or writing one vector */
  WORK_TOUCH,      /* the first write to a new vector, which makes the system supply its pages */
  WORK_PRODUCT,    /* applying the operator */
  WORK_RECURRENCE, /* a Chebyshev step on the packed matrix; 0 if there is none */
  WORK_KINDS
} Work;

enum { MOST_READINGS = 4 };

typedef struct {
  PetscBool measuring;
  PetscReal model[WORK_KINDS];    /* the same on all ranks, as is agreed */
  PetscReal agreed[WORK_KINDS];   /* 0 until measured */
  PetscReal observed[WORK_KINDS]; /* the least that this rank has seen, which is the least disturbed */
  PetscReal reduction;            /* the model's cost of one; 0 on one rank */
  PetscReal counted;              /* the model's total so far */
  PetscReal excluded;             /* measured time that was spent once and will not recur */
} Costs;

/* Sets the model for vectors of this many local entries, and forgets all measurements. */
void CostsStart(Costs *costs, PetscReal entries, PetscMPIInt ranks);

/* Replaces the model of one kind of work, in passes. */
void CostsSetModel(Costs *costs, Work work, PetscReal passes);

/* The wall time, for CostsCharge() and CostsExclude(). */
PetscReal CostsNow(const Costs *costs);

/* The cost of all work so far on this rank, from an arbitrary origin. */
PetscReal CostsSpent(const Costs *costs);

/* Records that `units` of work were done since the wall time `start`. */
void CostsCharge(Costs *costs, Work work, PetscReal units, PetscReal start);

/* Leaves the time since `start` out of CostsSpent(). */
void CostsExclude(Costs *costs, PetscReal start);

/* Collective. Gives every rank the slowest rank's measurements, and its values of up to MOST_READINGS others. */
PetscErrorCode CostsAgree(Costs *costs, MPI_Comm comm, PetscInt count, PetscReal readings[]);

/* The cost of one unit of work, the same on all ranks. */
PetscReal CostOf(const Costs *costs, Work work);

/* The model's cost of arithmetic on small matrices, counted in operations on scalars. */
PetscReal CostOfFlops(PetscReal flops);

/* The model's cost of one search along the residual curve of a k x k matrix. */
PetscReal CostOfProjection(PetscInt k);

#endif
