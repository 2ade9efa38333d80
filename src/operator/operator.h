/* B = t M^-1 A, or its transpose, extended by the source terms. Time then runs from 0 to 1. */
#ifndef MFNART_OPERATOR_H
#define MFNART_OPERATOR_H

#include "operator/source_terms.h"
#include "operator/linear_solver.h"
#include "operator/snapshot.h"
#include "packed/packed.h"

typedef enum {
  PACKING_UNTRIED,
  PACKING_CURRENT,
  PACKING_STALE, /* the entries have changed since */
  PACKING_REFUSED
} Packing;

typedef struct {
  Workspace *workspace;
  Failure   *failure;
  /* The problem at hand. */
  Mat         A, M;
  PetscScalar t;
  PetscBool   transpose;
  SourceTerms source_terms;
  PetscInt    products; /* in this solve */
  /* What is kept while the matrices stay the same. */
  Snapshot       snapshots[2];
  PetscInt       version;      /* goes up with every change to them */
  PetscReal      uses;         /* products since then */
  PetscReal      earlier_uses; /* and before that */
  PetscBool      has_entries;
  MFNARTPack     pack;
  Packing        packing;
  Packed         packed;
  const Kernels *packed_kernels;
  LinearSolver   mass;
  Snapshot       mass_snapshot;
  PetscBool      mass_ready;
} Operator;

/* Starts a solve, with no source terms. */
PetscErrorCode OperatorBegin(Operator *op, Mat A, PetscScalar t, PetscBool transpose);

/* Frees all that was derived from the matrices. */
PetscErrorCode OperatorReset(Operator *op);

/* Packs the matrix if that will pay, given that about this many products are to come. */
PetscErrorCode OperatorExpect(Operator *op, PetscReal products);
PetscBool      OperatorIsPacked(const Operator *op);

/* B v = factor w. Leaving the factor to the caller's next pass saves one here. */
PetscErrorCode OperatorApply(Operator *op, const Vector *v, Vector *w, PetscScalar *factor);

/* The passes over a vector that the source terms add to it. */
static inline PetscReal OperatorSourcePasses(const Operator *op)
{
  return op->source_terms.order ? 2 + (PetscReal)op->source_terms.count : 0;
}

/* x = M^-1 b */
PetscErrorCode OperatorSolveMass(Operator *op, Vec b, Vec x);

/* Records products that were taken on the packed matrix directly. */
void OperatorCount(Operator *op, PetscInt products);

/* A box round the eigenvalues of rotation A, as in entries.h, if the entries give one. */
PetscErrorCode OperatorBoundSpectrum(Operator *op, PetscScalar rotation, PetscReal box[4], PetscBool *found);

#endif
