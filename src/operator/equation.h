/*
  The equation being solved: y' = B y + sources for times from 0 to 1, with B = t M^-1 A or its transpose.

  The driver sets it at the start of a solve. Operators and methods read it, and whatever they derive from the matrices
  stays valid for as long as `version` is the same. A shell may change unseen, so its version is new at every solve;
  what is only a guess, or is checked again as it is used, may be kept for as long as `seen_version` is the same.
  That also outlasts slight changes of the entries.
*/
#ifndef MFNART_EQUATION_H
#define MFNART_EQUATION_H

#include "linear/linear_solver.h"
#include "operator/sketch.h"
#include "operator/snapshot.h"
#include "operator/source_terms.h"

/* How much the matrices have been used. */
typedef struct {
  PetscInt  products, solves; /* in this solve */
  PetscReal present, earlier; /* products with this version of the matrices, and with the one before */
  PetscReal total;            /* with all versions */
  PetscReal lasting;          /* since a factorisation would last have been lost */
} Usage;

typedef struct {
  Workspace    *workspace;
  Failure      *failure;
  LinearSolver *mass_solver, *shift_solver;
  Mat           A, M;          /* M is NULL for the identity */
  Mat           approximation; /* of A, to precondition with; may be NULL */
  PetscScalar   t;
  PetscBool     transpose;
  MFNARTPack    pack;
  FN            function; /* if not NULL, y(1) is this function of B, without its scales, times y(0) */
  SourceTerms   sources;
  PetscInt      version, seen_version;
  PetscInt      given_version; /* of the caller's own matrices, which EquationSubstitute() leaves as it is */
  PetscInt      rough_version; /* the same, but it stays while no entry moves by more than a factor of 2 */
  PetscBool     follows_drift; /* changes are graded; otherwise none is slight */
  PetscBool     balanced;      /* the matrices are copies in other units */
  PetscBool     algebraic;     /* M has zero rows, so B does not exist and the source vectors are not divided by M */
  PetscBool     plain_aij;     /* the kernels can read the entries of A */
  Mat           converted;     /* an AIJ copy of the caller's A, or NULL */
  Usage         usage;         /* operators add to it */
  /* The equation's own. */
  Snapshot  snapshots[3], substitutes[2], mass_snapshot;
  Sketch    sketch;
  PetscBool mass_ready;
} Equation;

/*
  A block is one equation for several vectors at once, with one norm. Only packed products serve it, so its solve fails
  where it would take anything else.
*/
static inline PetscBool EquationIsBlock(const Equation *equation)
{
  return (PetscBool)(equation->workspace->columns > 1);
}

/* Collective. Starts a solve with the matrices that have been set. */
PetscErrorCode EquationBegin(Equation *equation);

/* Collective. Goes on with an AIJ copy of an A of another sparse type, which is made once for each version. */
PetscErrorCode EquationConvert(Equation *equation);

/* Collective. Goes on with copies of the matrices in other units; or, if A is NULL, with the caller's own. */
PetscErrorCode EquationSubstitute(Equation *equation, Mat A, Mat M, Mat approximation);

/* Frees what the linear solvers hold of the matrices. */
PetscErrorCode EquationResetSolvers(Equation *equation);

/* Frees all that is derived from the matrices. The next solve has a new version. */
PetscErrorCode EquationReset(Equation *equation);

/* Collective. x = M^-1 b, or M^-T b if the equation is transposed. */
PetscErrorCode EquationSolveMass(Equation *equation, Vec b, Vec x);

/* Whether both A and M have entries that can be copied and added. */
PetscErrorCode EquationHasEntries(const Equation *equation, PetscBool *has);

#endif
