/*
  The complex Schur form of a decomposition B W = W T + w r^T, in which b = W start and w has norm 1.

  W gathers the bases of all restarts, of which only the last is at hand. The eigenvalues are sorted by their real
  parts: a quotient of exponentials of T then cancels nothing, however much they differ in size.
*/
#ifndef MFNART_SCHUR_FORM_H
#define MFNART_SCHUR_FORM_H

#include "projected/triangular.h"

typedef struct {
  PetscInt  size, last; /* of T, and of the last basis */
  Point    *T, *start, *r;
  Point    *mixing;   /* last x size: takes coordinates in W to those in the last basis */
  PetscReal norm;     /* of T */
  PetscBool diagonal; /* but for rounding */
} SchurForm;

/*
  Extends a form, which may be zeros, by a basis that starts from its w. H is (count + 1) x count, with the residual's
  row last. If LAPACK finds no eigenvalues, the result has size 0.
*/
PetscErrorCode SchurFormExtend(const SchurForm *form, PetscInt count, const PetscScalar H[], PetscInt ld,
                               SchurForm *extended);
PetscErrorCode SchurFormDestroy(SchurForm *form);

static inline Point SchurFormEigenvalue(const SchurForm *form, PetscInt i)
{
  return ENTRY(form->T, form->size, i, i);
}

/* Coordinate i of W x in the last basis. */
Point SchurFormCoordinate(const SchurForm *form, PetscInt i, const Point x[]);

/* r^T (T - z I)^-1 x. It overwrites x with the solution. */
Point SchurFormResidual(const SchurForm *form, Point z, Point x[]);

#endif
