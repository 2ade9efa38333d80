/*
  Checks of the arguments of public functions. PETSc's PetscValid* macros do nothing in an optimised build, which is
  what most users have; these always run.
*/
#ifndef MFNART_ARGUMENTS_H
#define MFNART_ARGUMENTS_H

#include <petsc/private/petscimpl.h>
#include "sys/compat.h"

#define CheckPointer(pointer, name) PetscCheck(pointer, PETSC_COMM_SELF, PETSC_ERR_ARG_NULL, "%s is NULL", name)

#define CheckObject(object, class_id, name)                                                                            \
  do {                                                                                                                 \
    CheckPointer(object, name);                                                                                        \
    PetscCheck(((PetscObject)(object))->classid == (class_id), PETSC_COMM_SELF, PETSC_ERR_ARG_WRONG,                   \
               "%s is an object of the wrong class, or has been destroyed", name);                                     \
  } while (0)

#endif
