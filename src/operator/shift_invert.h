/* The Operator (I - gamma B)^-1, through a KSP on M - shift A with shift = gamma t. It uses the caller's numbering. */
#ifndef MFNART_SHIFT_INVERT_H
#define MFNART_SHIFT_INVERT_H

#include "operator/operator.h"

PetscErrorCode ShiftInvertCreate(Equation *equation, Operator *inverse);

/*
  Comes before the products of each solve. Makes gamma the one wanted, or keeps the present set-up if its gamma is
  within a factor `slack` of that.
*/
PetscErrorCode ShiftInvertPrepare(Operator inverse, PetscReal wanted, PetscReal slack, PetscReal *gamma);

PetscBool ShiftInvertIsPrepared(Operator inverse, PetscReal wanted, PetscReal slack);

/* What the linear solves would cost; they then follow its advice. NULL if finding out would itself not be affordable.
 */
PetscErrorCode ShiftInvertForecast(Operator inverse, PetscReal gamma, PetscReal affordable, const Forecast **forecast);

/* What the KSP was last set up for; 0 if nothing. */
PetscScalar ShiftInvertGetShift(Operator inverse);

/* The relative residual of the linear solves to come. */
void ShiftInvertSetTolerance(Operator inverse, PetscReal rtol);

/* About || |B| |y| ||, from the diagonals; eps times it is the error of forming the shifted matrix. 0 if unknown. */
PetscErrorCode ShiftInvertStiffness(Operator inverse, const Vector *y, PetscReal *stiffness);

/* The same after (I - gamma B)^-1 has acted on it, which takes a solve. It needs entries. */
PetscErrorCode ShiftInvertDampedStiffness(Operator inverse, const Vector *y, PetscReal *stiffness);

/* About how large y gets from the source terms alone, as a share of their weight. It takes a solve. */
PetscErrorCode ShiftInvertSourceResponse(Operator inverse, PetscReal *response);

/* For when the KSP has been reset. */
void ShiftInvertForget(Operator inverse);

#endif
