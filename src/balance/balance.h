/*
  Chooses the units in which a problem is solved: y = units .* z, such that every part of z has a similar size and the
  scaled matrix shows no growth that only the units had caused. Units are powers of two, so scaling does not round.

  z solves the same kind of problem as y, with the same t, transpose and phi_function, on the matrices of Balanced, from
  z(0) = b[0] ./ units, and with sources .* b[j] in place of b[j] for j >= 1.

  A part that grows or decays by itself gets the unit of its start, as no one unit suits all times. So ||z||/||y|| can
  climb during a solve. Updating again, from the y reached and for the time left, brings it back near 1.
*/
#ifndef MFNART_BALANCE_H
#define MFNART_BALANCE_H

#include <petscmat.h>
#include "sys/compat.h"

typedef struct BalanceState *Balance;

/* M y' = A y + sum_{j=1..p} s^(j-1)/(j-1)! b[j], y(0) = b[0], up to time t. All layouts agree. */
typedef struct {
  Mat         A;
  Mat         M;             /* or NULL for I */
  Mat         approximation; /* of A, for the preconditioner; or NULL */
  PetscInt    version;       /* changes whenever one of the three does, or is replaced */
  PetscInt    rough_version; /* the same, but for changes too slight to call for units where none were needed */
  PetscScalar t;
  PetscBool   transpose;    /* (M^-1 A)^T stands for M^-1 A, and M^-T b[j] for M^-1 b[j] */
  PetscBool   phi_function; /* the b[j] enter as they are, with neither t^j nor M^-1 */
  PetscInt    p;
  const Vec  *b; /* b[0..p]; any may be NULL */
} BalanceProblem;

/* Borrowed until the next BalanceUpdate() or BalanceReset(). */
typedef struct {
  Mat       A, M, approximation; /* the caller's own if units is NULL, and otherwise scaled AIJ copies */
  Vec       units;               /* NULL if nothing is scaled; the largest entry is 1 */
  Vec       sources;             /* NULL if nothing is scaled */
  PetscBool depends_on_b;        /* if not, nothing would be scaled for any b */
} Balanced;

PetscErrorCode BalanceCreate(Balance *balance);
PetscErrorCode BalanceDestroy(Balance *balance);

/* Frees all that was derived from the matrices. */
PetscErrorCode BalanceReset(Balance balance);

/*
  Collective. The scaled copies stay the same objects with the same entries while the version is the same and the units
  that the problem calls for stay near those in use. Matrices that have no entries, or NaN or Inf, are left alone.
*/
PetscErrorCode BalanceUpdate(Balance balance, const BalanceProblem *problem, Balanced *balanced);

/* One line on an ASCII viewer if the last problem was scaled, and otherwise nothing. */
PetscErrorCode BalanceView(Balance balance, PetscViewer viewer);

#endif
