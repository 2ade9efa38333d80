/* Exponential Rosenbrock methods as a type of PETSc's TS. The manual is docs/time-stepping.md. */
#ifndef MFNARTTS_H
#define MFNARTTS_H

#include <petscts.h>
#include "mfnart.h"

#define TSEXPRB "exprb"

/* The setter does nothing on a TS of another type; a getter raises an error. */
MFNART_EXTERN PetscErrorCode TSExpRBSetOrder(TS ts, PetscInt order);
MFNART_EXTERN PetscErrorCode TSExpRBGetOrder(TS ts, PetscInt *order);
MFNART_EXTERN PetscErrorCode TSExpRBGetMFN(TS ts, MFN *mfn);

#endif
