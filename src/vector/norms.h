/* Guards against PETSc's cache of norms. */
#ifndef MFNART_NORMS_H
#define MFNART_NORMS_H

#include <petsc/private/petscimpl.h>
#include <petscvec.h>
#include "sys/compat.h"

/* In state 0, as when a Vec is made from an array, PETSc 3.18 takes its other norms for zero once it has cached one. */
static inline PetscErrorCode VecDistrustFirstNorms(Vec vec)
{
  return ((PetscObject)vec)->state ? PETSC_SUCCESS : PetscObjectStateIncrease((PetscObject)vec);
}

#endif
