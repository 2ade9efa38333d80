/*
  Source terms, as extra unknowns (Al-Mohy and Higham, SIAM J. Sci. Comput. 33, 2011). In the time s = 0..1,
    y' = B y + sum_j s^j/j! c_j   becomes   y' = B y + sum_j (c_j/w_j) z_j,  z_j' = (w_j/w_{j-1}) z_{j-1},
  with z_j = w_j s^j/j!. The weight w_j bounds the effect on y of an error of w_j in z_j, so errors in y and z count
  alike whatever the sizes of the c_j. The z_j are the source unknowns of a Vector.
*/
#ifndef MFNART_SOURCE_TERMS_H
#define MFNART_SOURCE_TERMS_H

#include "vector/workspace.h"

typedef struct {
  PetscInt    order;                /* the number of source unknowns */
  PetscReal   weight[MOST_SOURCES]; /* w_j */
  PetscBool   reweighed;
  PetscInt    count;               /* the terms that are not zero: */
  PetscInt    index[MOST_SOURCES]; /* their j, */
  Vector     *vectors[MOST_SOURCES];
  PetscScalar factor[MOST_SOURCES]; /* and c_j/w_j = factor vector */
} SourceTerms;

/* Adds c_j = size phase vector/norm, in ascending order of j, to a zeroed SourceTerms. */
void SourceTermsAdd(SourceTerms *terms, PetscInt j, Vector *vector, PetscReal norm, PetscReal size, PetscScalar phase);

/* Fixes the weights, and returns sum_j ||c_j||/(j+1)!, which bounds the response. */
PetscReal SourceTermsFinish(SourceTerms *terms);

/* Multiplies the weights, for when the response is that much smaller than its bound. The equation stays the same. */
void SourceTermsReweigh(SourceTerms *terms, PetscReal factor);

/* The exact z at time s, divided by unit. */
void SourceTermsEvaluate(const SourceTerms *terms, PetscReal s, PetscReal unit, PetscScalar z[]);

/* The derivative of z, and the weights with which the vectors enter y', times scale. */
void SourceTermsDerive(const SourceTerms *terms, const PetscScalar z[], PetscScalar derivative[]);
void SourceTermsWeights(const SourceTerms *terms, const PetscScalar z[], PetscScalar scale, PetscScalar weights[]);

/* The passes over a vector that the terms add to a product. */
static inline PetscReal SourceTermsPasses(const SourceTerms *terms)
{
  return terms->order ? 2 + (PetscReal)terms->count : 0;
}

/* Solves (I - gamma J) solution = z, where J is that derivative. */
void SourceTermsInvert(const SourceTerms *terms, PetscReal gamma, const PetscScalar z[], PetscScalar solution[]);

#endif
