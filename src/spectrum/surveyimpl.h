/* What the parts of the survey share. */
#ifndef MFNART_SURVEYIMPL_H
#define MFNART_SURVEYIMPL_H

#include "dense/dense.h"
#include "kernels/csr.h"
#include "spectrum/survey.h"

/* Sums and differences of entries below this share of their terms are what assembly leaves of an exact 0. */
#define ASSEMBLY_ROUNDING (64 * PETSC_MACHINE_EPSILON)

static inline PetscReal BeyondRounding(PetscReal sum, PetscReal terms)
{
  return PetscAbsReal(sum) > ASSEMBLY_ROUNDING * terms ? sum : 0;
}

/* The largest |Im| that a survey allows among the eigenvalues that outlive the time. */
static inline PetscReal HighestFrequency(OscillationSurvey survey, PetscReal time)
{
  return survey.frequency + PetscSqrtReal(survey.transport * DAMPED_EXPONENT / time);
}

/* A new reference to A where its rows can be read in place, or else a copy; NULL if it has no entries. */
PetscErrorCode SurveyGetAij(Mat A, Mat *aij);

/* A row of a matrix and the same row of its Hermitian transpose, merged. Entries that are not stored read as 0. */
typedef struct {
  PetscInt           counts[2], next[2];
  const PetscInt    *columns[2];
  const PetscScalar *values[2];
  PetscInt           column;        /* j, after MirroredRowNext() */
  PetscScalar        entry, mirror; /* a_ij and conj(a_ji) */
} MirroredRow;

PetscErrorCode MirroredRowGet(Mat A, Mat adjoint, PetscInt i, MirroredRow *row);
PetscBool      MirroredRowNext(MirroredRow *row);
PetscErrorCode MirroredRowRestore(Mat A, Mat adjoint, PetscInt i, MirroredRow *row);

/*
  Bounds the eigenvalues of A x = lambda M x by the field of values, for an M with x^H M x >= sum_i weights_i |x_i|^2.
  It is settled if the bound is finite and owes nothing to growth, which mostly comes from units and makes it loose.
*/
PetscErrorCode SurveyFieldOfValues(Mat A, Vec weights, PetscReal time, OscillationSurvey *survey);

/* Finds such weights, if M is Hermitian and positive definite but for zero rows. */
PetscErrorCode SurveyMassWeights(Mat M, Vec weights, PetscBool *found);

/* Bounds the eigenvalues of the AIJ matrix B by the cycles of its graph. */
PetscErrorCode SurveyCycles(Mat B, PetscReal time, OscillationSurvey *survey);

#endif
