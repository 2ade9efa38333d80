/* What the user has asked for. The MFN writes it between solves; everything else only reads it. */
#ifndef MFNART_SETTINGS_H
#define MFNART_SETTINGS_H

#include <mfnart.h>

enum { DEFAULT_MOST_CYCLES = 1000000 };

/* One for each MFN type. */
typedef enum { RESTART_RT, RESTART_ART, RESTART_RES, RESTART_NH } Restart;

typedef struct {
  Restart          restart;
  PetscInt         ncv, most_cycles;
  PetscReal        tol;
  MFNARTBasis      basis;
  MFNARTCost       cost;
  MFNARTPack       pack;
  MFNARTKernels    kernels;
  PetscBool        sai;
  PetscReal        shift; /* its modulus; 0 for the default */
  MFNARTSAIRestart sai_restart;
  Mat              M, approximation; /* either may be NULL */
} Settings;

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
