/* What the matrices and t say about units. It holds for any vectors b[j]. */
#ifndef MFNART_ANALYSIS_H
#define MFNART_ANALYSIS_H

#include "balance/condensed.h"
#include "balance/rates.h"

typedef struct {
  PetscBool  needed;  /* false if the matrices are to be left alone whatever the vectors; nothing below is then set */
  PetscBool  islands; /* no group feeds another, as in a graph of several parts; unit and condensed are then not set */
  PetscBool  finite;  /* false if the rates overflow at this t */
  Inertia    inertia;
  PetscReal *unit;      /* for each row, a unit in which no coupling is too fast */
  PetscBool  boundary;  /* whether the uncoupled rows are boundary conditions */
  PetscBool  one_field; /* whether the others all have one size in those units */
  Groups     groups;    /* of the unknowns that have one size in those units */
  Condensed  condensed;
} Analysis;

/* All are collective. A and M are plain AIJ, M may be NULL, and t is not 0. */
PetscErrorCode AnalysisCreate(Mat A, Mat M, PetscScalar t, PetscBool transpose, Analysis *analysis);
PetscErrorCode AnalysisDestroy(Analysis *analysis);

/* Sets the rest of an analysis that has found islands. */
PetscErrorCode AnalysisComplete(Mat A, Mat M, PetscScalar t, PetscBool transpose, Analysis *analysis);

/* The first, cheap part of an analysis alone: whether the matrices are one field as they stand. */
PetscErrorCode AnalysisIsOneField(Mat A, Mat M, PetscScalar t, PetscBool *one_field);

#endif
