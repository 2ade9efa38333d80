/* What all the TS tests share: a time stepper with options of its own, and the way they report. */
#ifndef MFNART_TESTS_TS_HARNESS_H
#define MFNART_TESTS_TS_HARNESS_H

#include <petscdmda.h>
#include "mfnartts.h"
#include "sys/compat.h"

#if PETSC_VERSION_LT(3, 21, 0)
typedef PetscScalar EventValue;
#else
typedef PetscReal EventValue;
#endif

/* The course in time of the exact solutions. */
static inline PetscReal Amplitude(PetscReal t)
{
  return 1 + PetscSinReal(3 * t) / 2;
}

/* An exprb from t = 0 to 1 at tolerance 1e-7. Until DestroyStepper(), options is the whole options database. */
static inline PetscErrorCode CreateStepper(const char *options, TS *ts)
{
  PetscOptions database;

  PetscFunctionBeginUser;
  PetscCall(PetscOptionsCreate(&database));
  PetscCall(PetscOptionsInsertString(database, options));
  PetscCall(PetscOptionsSetValue(database, "-options_suppress_deprecated_warnings", NULL)); /* -ts_dt */
  PetscCall(PetscOptionsPush(database));
  PetscCall(TSCreate(PETSC_COMM_WORLD, ts));
  PetscCall(PetscObjectSetOptions((PetscObject)*ts, database));
  PetscCall(TSSetType(*ts, TSEXPRB));
  PetscCall(TSSetMaxTime(*ts, 1));
  PetscCall(TSSetExactFinalTime(*ts, TS_EXACTFINALTIME_MATCHSTEP));
  PetscCall(TSSetTolerances(*ts, 1e-7, NULL, 1e-7, NULL));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static inline PetscErrorCode DestroyStepper(TS *ts)
{
  PetscOptions database;

  PetscFunctionBeginUser;
  PetscCall(PetscObjectGetOptions((PetscObject)*ts, &database));
  PetscCall(TSDestroy(ts));
  PetscCall(PetscOptionsPop());
  PetscCall(PetscOptionsDestroy(&database));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static inline PetscErrorCode ReportBelow(const char *name, const char *quantity, PetscReal value, PetscReal limit)
{
  PetscFunctionBeginUser;
  if (value < limit) PetscCall(PetscPrintf(PETSC_COMM_WORLD, "%s: %s below %g\n", name, quantity, (double)limit));
  else PetscCall(PetscPrintf(PETSC_COMM_WORLD, "%s: FAILED, %s %g\n", name, quantity, (double)value));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static inline PetscErrorCode ReportThat(const char *claim, int holds)
{
  PetscFunctionBeginUser;
  PetscCall(PetscPrintf(PETSC_COMM_WORLD, "%s%s\n", holds ? "" : "FAILED: ", claim));
  PetscFunctionReturn(PETSC_SUCCESS);
}

enum { MESSAGE_LENGTH = 1024 };

/* An error handler that keeps the first message. */
static inline PetscErrorCode KeepMessage(PETSC_UNUSED MPI_Comm comm, PETSC_UNUSED int line,
                                         PETSC_UNUSED const char *function, PETSC_UNUSED const char *file,
                                         PetscErrorCode code, PetscErrorType type, const char *message, void *kept)
{
  if (type == PETSC_ERROR_INITIAL) (void)snprintf(kept, MESSAGE_LENGTH, "%s", message);
  return code;
}

/* SLEPc is left unstarted, as in a program that knows only PETSc. */
static inline PetscErrorCode StartTest(int *argc, char ***argv, const char *help)
{
  PetscFunctionBeginUser;
  PetscCall(PetscInitialize(argc, argv, NULL, help));
  PetscCall(MFNARTInitializePackage());
  PetscFunctionReturn(PETSC_SUCCESS);
}

#endif
