/*
  The small problem of a cycle. With B V = V H + outflow v e_k^T and a unit start vector, the approximation is V u(s),
  u(s) = exp(sH) e_1, and its residual has the norm outflow |u_k(s)|.
*/
#ifndef MFNART_PROJECTION_H
#define MFNART_PROJECTION_H

#include "projected/propagator.h"

typedef struct {
  PetscInt     size;
  PetscScalar *H;
  PetscReal    outflow;
  PetscReal    rate; /* that has been taken from the diagonal of H, so that u(s) lacks a factor exp(rate s) */
  Propagator   propagator;
  size_t       capacity;
} Projection;

/* How far a cycle can be trusted, for a start vector of norm 1. */
typedef struct {
  PetscReal delta;
  PetscReal residual;      /* the largest residual norm on [0, delta] */
  PetscReal error;         /* its integral, which bounds the error */
  PetscReal norm_integral; /* the integral of ||u||, by which rounding errors in H act */
  PetscReal peak;          /* the largest ||u|| */
} Reach;

/* What must hold at all times up to the reach. */
typedef struct {
  PetscReal threshold;   /* the most for the residual, */
  PetscReal relative;    /* and for the residual so far divided by ||u||; 0 for no limit */
  PetscReal least, most; /* for ||u|| */
} ReachLimits;

/* Takes the leading size columns of a Hessenberg matrix that has one more row. */
PetscErrorCode ProjectionSet(Projection *projection, PetscInt size, const PetscScalar *H, PetscInt ld);
PetscErrorCode ProjectionDestroy(Projection *projection);

/* An upper bound on the rate of growth of exp(sH), from Gershgorin's discs for its Hermitian part. */
PetscReal ProjectionGrowthBound(const Projection *projection);

/* Factors exp(rate s) out of the solution and its residual. */
void ProjectionShift(Projection *projection, PetscReal rate);

/* The largest delta <= horizon within the limits. */
PetscErrorCode ProjectionFindReach(Projection *projection, PetscReal horizon, ReachLimits limits, Reach *reach);

/* u(s), for s up to the reach last found. */
PetscErrorCode ProjectionSolution(Projection *projection, PetscReal s, PetscScalar u[]);

#endif
