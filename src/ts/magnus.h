#ifndef MFNART_TS_MAGNUS_H
#define MFNART_TS_MAGNUS_H

#include <petscsys.h>

/* Makes TSMAGNUS known to PETSc. */
PetscErrorCode TSMagnusRegister(void);

#endif
