/* Every difference between the supported releases of PETSc and SLEPc, 3.18 to 3.26. */
#ifndef MFNART_COMPAT_H
#define MFNART_COMPAT_H

#include <petscsys.h>

#if PETSC_VERSION_LT(3, 18, 0)
#error "mfnart needs PETSc and SLEPc 3.18 or newer"
#endif

#if !defined(PETSC_USE_REAL_DOUBLE)
#error "mfnart needs a PETSc configured --with-precision=double"
#endif

#if PETSC_VERSION_LT(3, 19, 0)
#define PETSC_SUCCESS 0
#endif

/* The number of ranks that a PetscSF reports. */
#if PETSC_VERSION_LT(3, 22, 0)
typedef PetscInt RankCount;
#else
typedef PetscMPIInt       RankCount;
#endif

#if PETSC_VERSION_LT(3, 23, 0)
typedef PetscOptionItems *OptionItems;
#else
typedef PetscOptionItems  OptionItems;
#endif

/* What MatShellSetOperation() takes. */
#if PETSC_VERSION_LT(3, 24, 0)
typedef void (*MatOperationPointer)(void);
#else
typedef PetscErrorCodeFn *MatOperationPointer;
#endif

/* Whether a KSP scales its matrices in place, which went with -ksp_diagonal_scale. It needs kspimpl.h. */
#if PETSC_VERSION_LT(3, 26, 0)
#define KSPScalesMatrices(ksp) ((ksp)->dscale)
#else
#define KSPScalesMatrices(ksp) PETSC_FALSE
#endif

/* Sets the void * function that frees a container's pointer, which gets that pointer out of its argument. */
#if PETSC_VERSION_LT(3, 23, 0)
#define ContainerSetDestroy(container, destroy) PetscContainerSetUserDestroy(container, destroy)
#define ContainerPointer(argument)              (argument)
#else
#define ContainerSetDestroy(container, destroy) PetscContainerSetCtxDestroy(container, (PetscCtxDestroyFn *)(destroy))
#define ContainerPointer(argument)              (*(void **)(argument))
#endif

/* Lets go of a viewer that came from the options database. */
#if PETSC_VERSION_GE(3, 21, 0) && PETSC_VERSION_LT(3, 22, 0)
#define OptionsViewerDestroy PetscOptionsRestoreViewer
#else
#define OptionsViewerDestroy PetscViewerDestroy
#endif

#endif
