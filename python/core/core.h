/*
  mfnart._core: the thin layer between the Python package and the library. _core.pyi describes its functions.

  PETSc's objects travel as capsules, and arrays as contiguous buffers of PETSc's own scalar and index types. The
  interpreter's lock is held throughout; other threads and signal handlers run when a solve calls back.
*/
#ifndef MFNART_CORE_H
#define MFNART_CORE_H

#define PY_SSIZE_T_CLEAN
#define Py_LIMITED_API 0x030B0000 /* one build serves Python 3.11 and all later ones */
#include <Python.h>
#include <mfnart.h>
#include <mfnartheartbeat.h>
#include <stdbool.h>

#if PETSC_VERSION_LT(3, 19, 0)
#define PETSC_SUCCESS 0
#endif

/* What a callback returns when Python's exception is set, which then reaches the caller as it is. */
#define PYTHON_RAISED PETSC_ERR_USER

/* Makes a call to PETSc. False if that failed, with a Python exception in place of PETSc's traceback. */
#define Try(call) (CatchErrors(), RaiseError(call))
void CatchErrors(void);
bool RaiseError(PetscErrorCode code);

/* Whether PETSc can still be called: objects may be collected after it has ended. */
bool PetscIsRunning(void);

/* Takes over a reference to the object, and keeps the owner of its arrays alive for as long. */
PyObject *CapsuleCreate(void *object, PyObject *owner);

/* Converters for "O&". An object may be None, which gives NULL. An array is valid while its Python object lives. */
typedef struct {
  void      *data;
  Py_ssize_t bytes;
} Array;
int ToObject(PyObject *capsule, void *object);
int ToArray(PyObject *buffer, void *array);

#define ArrayLength(array, type) ((PetscInt)((array).bytes / (Py_ssize_t)sizeof(type)))

extern PyMethodDef RuntimeMethods[], ObjectMethods[], EntryMethods[], NormMethods[], SolverMethods[];

#endif
