/* What the programs need of PETSc and its oldest supported release lacks. */
#ifndef MFNART_TOOLS_COMPAT_H
#define MFNART_TOOLS_COMPAT_H

#include <petscsys.h>

#if PETSC_VERSION_LT(3, 19, 0)
#define PETSC_SUCCESS 0
#endif

#endif
