#include "operator/source_terms.h"

void SourceTermsAdd(SourceTerms *terms, PetscInt j, Vector *vector, PetscReal norm, PetscReal size, PetscScalar phase)
{
  const PetscInt term     = terms->count++;
  PetscReal      response = size;

  terms->order         = j + 1;
  terms->index[term]   = j;
  terms->vectors[term] = vector;
  terms->factor[term]  = phase * (size / norm);
  for (PetscInt i = j; i >= 0; i--) {
    response /= (PetscReal)(j - i + 1);
    terms->weight[i] += response;
  }
}

PetscReal SourceTermsFinish(SourceTerms *terms)
{
  for (PetscInt term = 0; term < terms->count; term++) terms->factor[term] /= terms->weight[terms->index[term]];
  return terms->weight[0];
}

void SourceTermsReweigh(SourceTerms *terms, PetscReal factor)
{
  terms->reweighed = PETSC_TRUE;
  for (PetscInt j = 0; j < terms->order; j++) terms->weight[j] *= factor;
  for (PetscInt term = 0; term < terms->count; term++) terms->factor[term] /= factor;
}

void SourceTermsEvaluate(const SourceTerms *terms, PetscReal s, PetscReal unit, PetscScalar z[])
{
  PetscReal monomial = 1;

  for (PetscInt j = 0; j < terms->order; j++) {
    z[j] = terms->weight[j] / unit * monomial;
    monomial *= s / (PetscReal)(j + 1);
  }
}

void SourceTermsDerive(const SourceTerms *terms, const PetscScalar z[], PetscScalar derivative[])
{
  for (PetscInt j = 0; j < terms->order; j++)
    derivative[j] = j ? terms->weight[j] / terms->weight[j - 1] * z[j - 1] : 0;
}

void SourceTermsWeights(const SourceTerms *terms, const PetscScalar z[], PetscScalar scale, PetscScalar weights[])
{
  for (PetscInt term = 0; term < terms->count; term++)
    weights[term] = scale * terms->factor[term] * z[terms->index[term]];
}

void SourceTermsInvert(const SourceTerms *terms, PetscReal gamma, const PetscScalar z[], PetscScalar solution[])
{
  for (PetscInt j = 0; j < terms->order; j++)
    solution[j] = z[j] + (j ? gamma * terms->weight[j] / terms->weight[j - 1] * solution[j - 1] : 0);
}
