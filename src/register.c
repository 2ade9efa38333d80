/* The library's entry point: registers its types with SLEPc and PETSc. */
#include <mfnart.h>
#include "mfn/register.h"
#include "sys/events.h"
#include "ts/exprb.h"
#include "ts/magnus.h"

Events events;

static PetscBool registered = PETSC_FALSE;

static PetscErrorCode FinalizePackage(void)
{
  registered = PETSC_FALSE;
  return PETSC_SUCCESS;
}

/*@
  MFNARTInitializePackage - Registers the MFN types rt, art, res and nh, and the TS types exprb and magnus.

  Not Collective

  Options Database Key:
. -dll_append <libmfnart.so> - does the same for a program that does not link the library

  Level: beginner

  Note:
  Call it on every rank, after `SlepcInitialize()`. Further calls do nothing.

.seealso: `MFNSetType()`, `TSSetType()`
@*/
PetscErrorCode MFNARTInitializePackage(void)
{
  PetscFunctionBegin;
  if (registered) PetscFunctionReturn(PETSC_SUCCESS);
  registered = PETSC_TRUE;
  PetscCall(MFNTypesRegister());
  PetscCall(TSExpRBRegister());
  PetscCall(TSMagnusRegister());
  PetscCall(PetscLogEventRegister("MFNARTPack", MFN_CLASSID, &events.pack));
  PetscCall(PetscLogEventRegister("MFNARTProduct", MFN_CLASSID, &events.product));
  PetscCall(PetscLogEventRegister("MFNARTRecur", MFN_CLASSID, &events.recur));
  PetscCall(PetscLogEventRegister("MFNARTVectors", MFN_CLASSID, &events.vectors));
  PetscCall(PetscLogEventRegister("MFNARTProjected", MFN_CLASSID, &events.projected));
  PetscCall(PetscRegisterFinalize(FinalizePackage));
  PetscCall(ReplacementsSetFromOptions());
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* What PETSc calls for -dll_append. */
MFNART_EXTERN PetscErrorCode PetscDLLibraryRegister_mfnart(void);

PetscErrorCode PetscDLLibraryRegister_mfnart(void)
{
  return MFNARTInitializePackage();
}
