/* Functions as FNs and as formulas, and the check of one solve. */
#ifndef TESTS_CATALOGUE_H
#define TESTS_CATALOGUE_H

#include <complex.h>
#include "support/check.h"

typedef long double complex Value;

typedef enum {
  F_SQRT,
  F_INVSQRT,
  F_LOG,
  F_RATIONAL,
  F_FERMI,
  F_EXP_OF_ROOT,
  F_PHI_BY_DIVISION,
  F_SUM,
  F_PRODUCT,
  F_COUNT,
  F_RESOLVENT /* 1/(z - 1), which is left out of sweeps */
} Kind;

static inline const char *KindName(Kind kind)
{
  return (const char *[]){"sqrt",         "invsqrt", "log",     "rational", "Fermi",    "exp(-sqrt)",
                          "(1 - e^-z)/z", "sum",     "product", "",         "resolvent"}[kind];
}

static inline Value Formula(Kind kind, Value z)
{
  switch (kind) {
  case F_SQRT:
    return csqrtl(z);
  case F_INVSQRT:
    return 1 / csqrtl(z);
  case F_LOG:
    return clogl(z);
  case F_RATIONAL:
    return (z + 2) / (z * z + 3 * z + 0.5L);
  case F_FERMI:
    return creall(z) > 1000 ? 0 : 1 / (1 + cexpl(5 * z));
  case F_EXP_OF_ROOT:
    return cexpl(-csqrtl(z));
  case F_PHI_BY_DIVISION:
    return cabsl(z) < 1e-5L ? 1 - z / 2 + z * z / 6 : (1 - cexpl(-z)) / z;
  case F_SUM:
    return 3 * csqrtl(2 * z) - clogl(z + 1);
  case F_PRODUCT: /* invsqrt times phi_2(-z) */
    return (cabsl(z) < 1e-3L ? 0.5L - z / 6 + z * z / 24 - z * z * z / 120 : (cexpl(-z) - 1 + z) / (z * z)) / csqrtl(z);
  default:
    return 1 / (z - 1);
  }
}

static inline FN Leaf(FNType type, PetscScalar alpha, PetscScalar beta)
{
  FN fn;

  PetscCallAbort(PETSC_COMM_WORLD, FNCreate(PETSC_COMM_WORLD, &fn));
  PetscCallAbort(PETSC_COMM_WORLD, FNSetType(fn, type));
  PetscCallAbort(PETSC_COMM_WORLD, FNSetScale(fn, alpha, beta));
  return fn;
}

static inline FN Quotient(PetscInt np, PetscScalar p[], PetscInt nq, PetscScalar q[])
{
  FN fn = Leaf(FNRATIONAL, 1, 1);

  if (np) PetscCallAbort(PETSC_COMM_WORLD, FNRationalSetNumerator(fn, np, p));
  if (nq) PetscCallAbort(PETSC_COMM_WORLD, FNRationalSetDenominator(fn, nq, q));
  return fn;
}

/* Takes over the children. */
static inline FN Combine(FNCombineType type, FN first, FN second)
{
  FN fn = Leaf(FNCOMBINE, 1, 1);

  PetscCallAbort(PETSC_COMM_WORLD, FNCombineSetChildren(fn, type, first, second));
  PetscCallAbort(PETSC_COMM_WORLD, FNDestroy(&first));
  PetscCallAbort(PETSC_COMM_WORLD, FNDestroy(&second));
  return fn;
}

static inline FN CreateFN(Kind kind)
{
  FN phi;

  switch (kind) {
  case F_SQRT:
  case F_INVSQRT:
  case F_LOG:
    return Leaf(KindName(kind), 1, 1);
  case F_RATIONAL:
    return Quotient(2, (PetscScalar[]){1, 2}, 3, (PetscScalar[]){1, 3, 0.5});
  case F_FERMI:
    return Combine(FN_COMBINE_COMPOSE, Leaf(FNEXP, 5, 1), Quotient(0, NULL, 2, (PetscScalar[]){1, 1}));
  case F_EXP_OF_ROOT:
    return Combine(FN_COMBINE_COMPOSE, Leaf(FNSQRT, 1, 1), Leaf(FNEXP, -1, 1));
  case F_PHI_BY_DIVISION:
    return Combine(FN_COMBINE_DIVIDE, Combine(FN_COMBINE_ADD, Leaf(FNEXP, -1, -1), Quotient(0, NULL, 0, NULL)),
                   Quotient(2, (PetscScalar[]){1, 0}, 0, NULL));
  case F_SUM:
    return Combine(FN_COMBINE_ADD, Leaf(FNSQRT, 2, 3),
                   Combine(FN_COMBINE_COMPOSE, Quotient(2, (PetscScalar[]){1, 1}, 0, NULL), Leaf(FNLOG, 1, -1)));
  case F_PRODUCT:
    phi = Leaf(FNPHI, -1, 1);
    PetscCallAbort(PETSC_COMM_WORLD, FNPhiSetIndex(phi, 2));
    return Combine(FN_COMBINE_MULTIPLY, Leaf(FNINVSQRT, 1, 1), phi);
  default:
    return Quotient(0, NULL, 2, (PetscScalar[]){1, -1});
  }
}

static inline PetscScalar ToScalar(Value z)
{
#if defined(PETSC_USE_COMPLEX)
  return (PetscScalar)z;
#else
  return (PetscScalar)creall(z);
#endif
}

/* An art for beta f(alpha A), set from the options database. */
static inline PetscErrorCode CreateSolver(Mat A, Kind kind, PetscScalar alpha, PetscScalar beta, PetscReal tol,
                                          MFN *mfn)
{
  FN fn = CreateFN(kind);

  PetscFunctionBeginUser;
  PetscCall(FNSetScale(fn, alpha, beta));
  PetscCall(MFNCreate(PETSC_COMM_WORLD, mfn));
  PetscCall(MFNSetType(*mfn, MFNART));
  PetscCall(MFNSetOperator(*mfn, A));
  PetscCall(MFNSetFN(*mfn, fn));
  PetscCall(MFNSetTolerances(*mfn, tol, PETSC_DEFAULT));
  PetscCall(MFNSetFromOptions(*mfn));
  PetscCall(FNDestroy(&fn));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Expects that the last solve converged, to within the tolerance times ||exact||, plus the slack. It overwrites x. */
static inline PetscErrorCode ExpectSolved(MFN mfn, Vec x, Vec exact, PetscReal slack, const char *label)
{
  MFNConvergedReason reason;
  PetscReal          tol, norm, error;
  PetscInt           products, solves, cycles;

  PetscFunctionBeginUser;
  PetscCall(MFNGetConvergedReason(mfn, &reason));
  PetscCall(MFNGetTolerances(mfn, &tol, NULL));
  PetscCall(MFNGetIterationNumber(mfn, &cycles));
  PetscCall(MFNARTGetProducts(mfn, &products));
  PetscCall(MFNARTGetSolves(mfn, &solves));
  PetscCall(VecNorm(exact, NORM_2, &norm));
  PetscCall(VecAXPY(x, -1, exact));
  PetscCall(VecNorm(x, NORM_2, &error));
  PetscCall(SuiteNote("%s: error %.2g of the tolerance, %d cycles, %d products, %d solves", label,
                      (double)(error / (tol * norm + slack)), (int)cycles, (int)products, (int)solves));
  EXPECT(reason > 0, "%s: declined", label);
  EXPECT(reason <= 0 || error <= tol * norm + slack, "%s: error %g at tolerance %g", label, (double)(error / norm),
         (double)tol);
  PetscFunctionReturn(PETSC_SUCCESS);
}

#endif
