/*
  The small problem of shift-and-invert. With Z = (I - gamma B)^-1 and Z V = V G + outflow v e_k^T, the approximation
  is V u(s), u(s) = exp(sH) e_1, H = (I - G^-1)/gamma. Its error is g(B) v for a scalar function g known from G.
*/
#ifndef MFNART_INVERTED_H
#define MFNART_INVERTED_H

#include "projected/propagator.h"

/* How far from the real axis the spectrum of B may lie where it is not damped at once. */
typedef struct {
  PetscReal frequency; /* undamped oscillation: the imaginary axis up to here */
  PetscReal transport; /* convection with diffusion: the parabola Im^2 = -transport Re */
} Oscillation;

typedef struct {
  PetscInt     size;
  PetscReal    gamma, outflow;
  PetscReal    rate;     /* u(s) and its error lack a factor exp(rate s) */
  PetscReal    rounding; /* what cancellation in H may leave in u */
  PetscBool    usable;   /* false if G is singular or not finite; nothing may then be asked */
  PetscScalar *Q;        /* Schur vectors: in their basis the slow modes survive any stiffness */
  PetscScalar *row;      /* e_k^T G^-1 Q */
  PetscScalar *work;
  size_t       capacity;
  Propagator   propagator;              /* of Q^H H Q */
  PetscInt     samples, damped_samples; /* the first of them lie where the spectrum does if rate is its right end */
  Point       *points;                  /* where g is sampled */
  Point       *values; /* for each point, the size + 1 rational functions that the basis vectors stand for */
} Inverted;

/* Times may go up to the horizon. If may_damp, the slowest Ritz value becomes the rate where that decays much. */
PetscErrorCode InvertedSet(Inverted *inverted, PetscInt size, const PetscScalar *G, PetscInt ld, PetscReal gamma,
                           PetscReal horizon, Oscillation oscillation, PetscBool may_damp);
PetscErrorCode InvertedDestroy(Inverted *inverted);

/* Estimates of the error, for a start vector of norm 1. They are the same if the rate is 0. */
typedef struct {
  PetscReal damped; /* on the scale of u, if no mode decays more slowly than the rate */
  PetscReal plain;  /* with the factor exp(rate s), if no mode grows */
} InvertedError;

PetscErrorCode InvertedSolution(Inverted *inverted, PetscReal s, PetscScalar u[], InvertedError *error);

/* How far u(s) moves if the G that was set is perturbed by its rounding. Infinite if it then has no solution. */
PetscErrorCode InvertedSensitivity(Inverted *inverted, const PetscScalar *G, PetscInt ld, PetscReal s,
                                   PetscReal *change);

/* The norm of the residual at time s, divided by ||(I - gamma B) v||. */
PetscErrorCode InvertedResidual(Inverted *inverted, PetscReal s, PetscReal *residual);

#endif
