/* What the user has asked for. The MFN writes it between solves; everything else only reads it. */
#ifndef MFNART_SETTINGS_H
#define MFNART_SETTINGS_H

#include <mfnart.h>
#include <mfnartheartbeat.h>
#include "sys/compat.h"

enum { DEFAULT_MOST_CYCLES = 1000000 };

/* One for each MFN type. */
typedef enum { RESTART_RT, RESTART_ART, RESTART_RES, RESTART_NH } Restart;

typedef struct {
  MFNARTHeartbeatFn *heartbeat; /* may be NULL */
  void              *heartbeat_context;

  Restart          restart;
  PetscInt         ncv, most_cycles;
  PetscReal        tol;
  MFNARTBasis      basis;
  MFNARTCost       cost;
  MFNARTPack       pack;
  MFNARTKernels    kernels;
  PetscBool        sai, sai_forced; /* sai is false unless it is forced */
  MFNARTRelativeTo relative_to;
  PetscBool        normalize;
  PetscBool        forgets; /* what was learnt of a matrix goes with the MFN, and does not stay with the Mat */
  PetscReal        shift;   /* its modulus; 0 for the default */
  MFNARTSAIRestart sai_restart;
  Mat              M, approximation; /* either may be NULL */
} Settings;

/* Whether x is to be right relative to its own norm. A normalised x has nothing else to be relative to. */
static inline PetscBool WantsDigitsOfX(const Settings *settings)
{
  return (PetscBool)(settings->relative_to != MFNART_RELATIVE_TO_B || settings->normalize);
}

/* Collective. Lets the caller show progress, or stop the solve. A method calls it between the steps of a long cycle. */
static inline PetscErrorCode Heartbeat(const Settings *settings, PetscReal done)
{
  return settings->heartbeat ? settings->heartbeat(done, settings->heartbeat_context) : PETSC_SUCCESS;
}

/* Whether the solver is free to pick among the bases. */
static inline PetscBool ChoosesBasis(const Settings *settings)
{
  return (PetscBool)(settings->restart == RESTART_ART && settings->basis == MFNART_BASIS_AUTO);
}

static inline PetscBool RestartsByTime(const Settings *settings)
{
  return (PetscBool)(settings->restart == RESTART_RT || settings->restart == RESTART_ART);
}

/* The paper's restart for shift-and-invert goes on when it misses the tolerance. */
static inline PetscBool RestartsAtMinimum(const Settings *settings)
{
  return (PetscBool)(settings->sai && settings->sai_restart == MFNART_SAI_RESTART_MINIMUM && RestartsByTime(settings));
}

#endif
