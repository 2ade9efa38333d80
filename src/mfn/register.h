#ifndef MFNART_MFN_REGISTER_H
#define MFNART_MFN_REGISTER_H

#include "sys/compat.h"

/* Registers the MFN types rt, art, res and nh. */
PetscErrorCode MFNTypesRegister(void);

/* Reads -mfn_art_replace. */
PetscErrorCode ReplacementsSetFromOptions(void);

#endif
