/* The C side of the Fortran module: adapters for callbacks, which take everything by reference and end in ierr. */
#include <mfnart.h>
#include <mfnartheartbeat.h>
#include "sys/compat.h"

typedef void Subroutine(void);
typedef void OutputSubroutine(MFN *mfn, PetscInt *index, PetscScalar *time, Vec *x, void *context,
                              PetscErrorCode *ierr);
typedef void CoefficientsSubroutine(TS *ts, PetscReal *t, PetscScalar f[], void *context, PetscErrorCode *ierr);
typedef void HeartbeatSubroutine(PetscReal *done, void *context, PetscErrorCode *ierr);

typedef struct {
  Subroutine *subroutine;
  void       *context;
} Callback;

PetscErrorCode MFNARTRefuseArgument_Fortran(const char message[])
{
  SETERRQ(PETSC_COMM_SELF, PETSC_ERR_ARG_WRONG, "%s", message);
}

static PetscErrorCode FreeCallback(void *argument)
{
  return PetscFree(ContainerPointer(argument));
}

/* The Callback that an object keeps under a name, and frees with itself. It is made on first use. */
static PetscErrorCode GetCallback(PetscObject owner, const char name[], Callback **callback)
{
  PetscContainer container;

  PetscFunctionBegin;
  PetscCall(PetscObjectQuery(owner, name, (PetscObject *)&container));
  if (container) {
    PetscCall(PetscContainerGetPointer(container, (void **)callback));
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  PetscCall(PetscNew(callback));
  PetscCall(PetscContainerCreate(PETSC_COMM_SELF, &container));
  PetscCall(PetscContainerSetPointer(container, *callback));
  PetscCall(ContainerSetDestroy(container, FreeCallback));
  PetscCall(PetscObjectCompose(owner, name, (PetscObject)container));
  PetscCall(PetscContainerDestroy(&container));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CallOutput(MFN mfn, PetscInt index, PetscScalar time, Vec x, void *context)
{
  const Callback *callback = context;
  PetscErrorCode  ierr     = PETSC_SUCCESS;

  ((OutputSubroutine *)callback->subroutine)(&mfn, &index, &time, &x, callback->context, &ierr);
  return ierr;
}

PetscErrorCode MFNARTSolveTimesCallback_Fortran(MFN mfn, PetscInt p, const Vec b[], PetscInt count,
                                                const PetscScalar times[], Subroutine *output, void *context)
{
  return MFNARTSolveTimesCallback(mfn, p, b, count, times, output ? CallOutput : NULL, &(Callback){output, context});
}

static PetscErrorCode CallCoefficients(TS ts, PetscReal t, PetscScalar f[], void *context)
{
  const Callback *callback = context;
  PetscErrorCode  ierr     = PETSC_SUCCESS;

  ((CoefficientsSubroutine *)callback->subroutine)(&ts, &t, f, callback->context, &ierr);
  return ierr;
}

PetscErrorCode TSMagnusSetTerms_Fortran(TS ts, PetscInt count, const Mat terms[], Subroutine *coefficients,
                                        void *context)
{
  Callback *callback;

  PetscFunctionBegin;
  PetscCall(GetCallback((PetscObject)ts, __func__, &callback));
  PetscCall(TSMagnusSetTerms(ts, count, terms, coefficients ? CallCoefficients : NULL, callback));
  *callback = (Callback){coefficients, context}; /* last, so that a refused call leaves the old one */
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CallHeartbeat(PetscReal done, void *context)
{
  const Callback *callback = context;
  PetscErrorCode  ierr     = PETSC_SUCCESS;

  ((HeartbeatSubroutine *)callback->subroutine)(&done, callback->context, &ierr);
  return ierr;
}

PetscErrorCode MFNARTSetHeartbeat_Fortran(MFN mfn, Subroutine *heartbeat, void *context)
{
  Callback *callback;

  PetscFunctionBegin;
  PetscCall(GetCallback((PetscObject)mfn, __func__, &callback));
  PetscCall(MFNARTSetHeartbeat(mfn, heartbeat ? CallHeartbeat : NULL, callback));
  *callback = (Callback){heartbeat, context};
  PetscFunctionReturn(PETSC_SUCCESS);
}
