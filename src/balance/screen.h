/* The first part of an analysis. Most matrices are a single field with no mismatch, which takes two passes and no copy.
 */
#ifndef MFNART_SCREEN_H
#define MFNART_SCREEN_H

#include "balance/analysis.h"

/* Outside fields, unknowns have a similar size only if this share of one can pass to the other in the time. */
#define LEAST_PASSED 0.25

/* Collective. Sets needed, inertia, boundary, one_field, islands and groups, in an analysis that starts as zeros. */
PetscErrorCode Screen(Mat A, Mat M, PetscScalar t, Analysis *analysis);

/* Collective. Sets one_field: whether all unknowns but the boundary's form one group. */
PetscErrorCode FindOneField(const Couplings *couplings, const Groups *groups, Analysis *analysis);

#endif
