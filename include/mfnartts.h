/* Exponential integrators as types of PETSc's TS. The manual is docs/time-stepping.md and docs/magnus.md. */
#ifndef MFNARTTS_H
#define MFNARTTS_H

#include <petscts.h>
#include "mfnart.h"

#define TSEXPRB  "exprb"
#define TSMAGNUS "magnus"

/* Gives the f_k(t) of A(t) = sum_k f_k(t) A_k. */
typedef PetscErrorCode TSMagnusCoefficientsFn(TS ts, PetscReal t, PetscScalar f[], void *context);

/* A setter does nothing on a TS of another type; a getter raises an error. */
MFNART_EXTERN PetscErrorCode TSExpRBSetOrder(TS ts, PetscInt order);
MFNART_EXTERN PetscErrorCode TSExpRBGetOrder(TS ts, PetscInt *order);
MFNART_EXTERN PetscErrorCode TSExpRBGetMFN(TS ts, MFN *mfn);
MFNART_EXTERN PetscErrorCode TSMagnusSetScheme(TS ts, PetscInt order, PetscInt exponentials);
MFNART_EXTERN PetscErrorCode TSMagnusGetScheme(TS ts, PetscInt *order, PetscInt *exponentials);
MFNART_EXTERN PetscErrorCode TSMagnusGetMFN(TS ts, MFN *mfn);

/* Declares A(t) = sum_k f_k(t) terms[k], on a TS of any type. */
MFNART_EXTERN PetscErrorCode TSMagnusSetTerms(TS ts, PetscInt count, const Mat terms[],
                                              TSMagnusCoefficientsFn *coefficients, void *context);

#endif
