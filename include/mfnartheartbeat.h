/* A way to follow, and to stop, a solve whose cycles are long. */
#ifndef MFNARTHEARTBEAT_H
#define MFNARTHEARTBEAT_H

#include "mfnart.h"

/* Receives the fraction of the solve that is done. An error that it returns ends the solve. */
typedef PetscErrorCode MFNARTHeartbeatFn(PetscReal done, void *context);

MFNART_EXTERN PetscErrorCode MFNARTSetHeartbeat(MFN mfn, MFNARTHeartbeatFn *heartbeat, void *context);

#endif
