/*
  Source terms, as extra unknowns (Al-Mohy and Higham, SIAM J. Sci. Comput. 33, 2011). In the time s = 0..1,
    y' = B y + sum_j s^j/j! c_j   becomes   y' = B y + sum_j (c_j/w_j) z_j,  z_j' = (w_j/w_{j-1}) z_{j-1},
  with z_j = w_j s^j/j!. The weight w_j bounds the effect on y of an error of w_j in z_j, so errors in y and z count
  alike whatever the sizes of the c_j. The z_j are the tail of a Vector.
*/
#ifndef MFNART_SOURCE_TERMS_H
#define MFNART_SOURCE_TERMS_H

#include "vector/workspace.h"

typedef struct {
  PetscInt    order;                /* the length of the tail */
  PetscReal   weight[MOST_SOURCES]; /* w_j */
  PetscInt    count;                /* the terms that are not zero: */
  PetscInt    index[MOST_SOURCES];  /* their j, */
  Vec         vectors[MOST_SOURCES];
  PetscScalar factor[MOST_SOURCES]; /* and c_j/w_j = factor vector */
} SourceTerms;

/* Adds c_j = size phase vector/norm, in ascending order of j, to a zeroed SourceTerms. */
void SourceTermsAdd(SourceTerms *terms, PetscInt j, Vec vector, PetscReal norm, PetscReal size, PetscScalar phase);

/* Fixes the weights, and returns sum_j ||c_j||/(j+1)!, which bounds the response. */
PetscReal SourceTermsFinish(SourceTerms *terms);

/* The exact tail at time s, divided by unit. */
void SourceTermsEvaluate(const SourceTerms *terms, PetscReal s, PetscReal unit, PetscScalar tail[]);

/* The tail's own derivative, and the weights with which the vectors enter y', times scale. */
void SourceTermsDerive(const SourceTerms *terms, const PetscScalar tail[], PetscScalar derivative[]);
void SourceTermsWeights(const SourceTerms *terms, const PetscScalar tail[], PetscScalar scale, PetscScalar weights[]);

/* Solves (I - gamma J) solution = tail, where J is that derivative. */
void SourceTermsInvert(const SourceTerms *terms, PetscReal gamma, const PetscScalar tail[], PetscScalar solution[]);

#endif
