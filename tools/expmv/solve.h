/* The solver, chosen by the options: the project's types take all times of a ray at once, any other one at a time. */
#ifndef EXPMV_SOLVE_H
#define EXPMV_SOLVE_H

#include <slepcmfn.h>
#include "results.h"

/* M x' = A x + g from each column of B; with a velocity, M x'' + C x' = A x + g. Only A and B are never NULL. */
typedef struct {
  Mat A, M, C, B;
  Vec g, velocity;
} Problem;

typedef struct {
  MFN       mfn;
  PetscBool is_mfnart, is_exponential;
  Results  *results;
  PetscInt  start; /* the column of B under way */
  PetscInt  first; /* among the sorted times, the first of the ray under way */
  PetscInt  cycles, products, solves;
  PetscReal error_bound; /* the largest over the rays */
} Solver;

/* Refuses options that the chosen type cannot serve. */
PetscErrorCode SolverCreate(MPI_Comm comm, const Options *options, Solver *solver);

/* How many vectors the solve may hold. */
PetscErrorCode SolverCountVectors(const Solver *solver, const Options *options, PetscInt *vectors);

/* Puts the solution for every time into the results, and reports the work, or raises an error. */
PetscErrorCode SolverRun(Solver *solver, const Problem *problem, Results *results);

#endif
