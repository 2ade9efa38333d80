/* Gives up on a solve that would take too long, well before it has. */
#ifndef MFNART_PROSPECTS_H
#define MFNART_PROSPECTS_H

#include "method/method.h"

/* Progress at the last checkpoint, which starts as zeros. They lie at doubling numbers of cycles. */
typedef struct {
  PetscInt  cycles, products;
  PetscReal reached, log_norm;
  PetscReal pace; /* time a cycle since the checkpoint before */
} Checkpoint;

/* Records a failure of the equation if the rest of the solve is hopeless. log_norm is the solution's, length the last
 * cycle's. */
void ProspectsCheck(const Settings *settings, const Equation *equation, const Progress *progress, PetscReal log_norm,
                    PetscInt length, Checkpoint *last);

#endif
