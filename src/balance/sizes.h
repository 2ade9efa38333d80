/* How large each unknown becomes, given the vectors b[j]. */
#ifndef MFNART_SIZES_H
#define MFNART_SIZES_H

#include "balance/analysis.h"
#include "balance/balance.h"

/* Collective. Each row's size over the largest. None is found if y is 0, or if something is not finite. */
PetscErrorCode SizesEstimate(const Analysis *analysis, const BalanceProblem *problem, PetscReal size[],
                             PetscBool *found);

/* Collective, for islands without sources. The largest size of any over the smallest that is not 0. */
PetscErrorCode SizesOfIslands(const Analysis *analysis, Vec b, PetscReal *spread);

#endif
