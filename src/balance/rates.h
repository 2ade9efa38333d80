/* From A, M and t to the sizes of the entries of t M^-1 A, as far as the diagonal of M gives them. */
#ifndef MFNART_RATES_H
#define MFNART_RATES_H

#include "kernels/csr.h"

typedef struct {
  PetscReal   *weight;   /* 1/|m_ii| for each row; NULL without M. A zero row of M counts as a very fast one. */
  PetscReal   *held;     /* the same, but 0 where an equation holds one unknown fixed, which then acts as a constant */
  PetscScalar *diagonal; /* a_ii/m_ii; NULL without M */
  PetscBool    usable;   /* false, on all ranks, if the diagonal of M says nothing of some row */
  PetscBool    lumped;   /* whether M is diagonal */
} Inertia;

/* All are collective, and take plain AIJ matrices. M may be NULL. */
PetscErrorCode InertiaCreate(Mat A, Mat M, PetscScalar t, Inertia *inertia);
PetscErrorCode InertiaDestroy(Inertia *inertia);

/* a_ii/m_ii for one of this rank's rows of A. Not collective. */
PetscScalar InertiaDiagonal(const Inertia *inertia, const Csr *own, PetscInt row);

/* A new matrix of those sizes, or its transpose, and the rate max(0, -Re t a_ii/m_ii) at which each row decays. */
PetscErrorCode RatesCreate(Mat A, Mat M, const Inertia *inertia, PetscScalar t, PetscBool transpose, Mat *rates,
                           PetscReal decay[]);

/* A = diag(left) A diag(right) */
PetscErrorCode ScaleByArrays(Mat A, const PetscReal left[], const PetscReal right[]);

/* v = values, of which each rank has its own. */
PetscErrorCode FillFromArray(Vec v, const PetscReal values[]);

#endif
