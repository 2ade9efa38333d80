/*
  What linear solves with M - scale A would cost, found without factorising. M is NULL for the identity.
  Seconds are those of the model in sys/costs.h. Both functions are collective and answer alike on all ranks.
*/
#ifndef MFNART_FORECAST_H
#define MFNART_FORECAST_H

#include <petscmat.h>
#include "sys/compat.h"

typedef enum { LINEAR_METHOD_NONE, LINEAR_METHOD_LU, LINEAR_METHOD_AMG } LinearMethod;

typedef struct {
  LinearMethod method;        /* the cheaper of those that suit and fit; give it to LinearSolver.method */
  PetscReal    bytes;         /* of the factors or the multigrid levels, over all ranks */
  PetscReal    setup_seconds; /* for each new shift; PETSC_INFINITY with LINEAR_METHOD_NONE, as is the next */
  PetscReal    solve_seconds; /* for one LinearSolverSolve(), with its check */
  const char  *reason;        /* a phrase for -mfn_view, such as "the LU factors would not fit in memory" */
} Forecast;

/* From sizes alone, what ForecastLinearSolves() itself takes at least. PETSC_INFINITY if A or M has no entries. */
PetscErrorCode ForecastOwnSeconds(Mat A, Mat M, PetscReal *seconds);

/* Chooses for about 25 solves. */
PetscErrorCode ForecastLinearSolves(Mat A, Mat M, PetscScalar scale, Forecast *forecast);

#endif
