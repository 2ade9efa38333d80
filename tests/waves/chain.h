/* Chains of springs, M u'' + C u' = A u + g with three diagonals each, and their motion by Taylor steps in long double.
 */
#ifndef TESTS_WAVES_CHAIN_H
#define TESTS_WAVES_CHAIN_H

#include <complex.h>
#include <mfnart.h>
#include "support/draw.h"
#include "support/suite.h"

#if defined(PETSC_USE_COMPLEX)
typedef long double complex Exact;
#else
typedef long double Exact;
#endif

enum { MOST_LINKS = 400, TAYLOR_TERMS = 36, SHUFFLE = 401 /* a prime beyond any length */ };

/* Row i has the entries of the columns i - 1, i and i + 1. */
typedef PetscScalar Bands[MOST_LINKS][3];

typedef struct {
  PetscInt    n;
  PetscBool   has_mass, damped, shell, shuffled;
  Bands       A, M, C;
  PetscScalar data[3][MOST_LINKS]; /* u(0), u'(0) and g */
  PetscReal   rate;                /* no mode turns, grows or decays faster */
} Chain;

/* Unit springs and masses at rest, with fixed or free ends. The highest frequency is just below 2. */
static inline void ChainStart(PetscInt n, PetscBool free_ends, Chain *chain)
{
  *chain = (Chain){.n = n, .rate = 2};
  for (PetscInt i = 0; i < n; i++) {
    chain->A[i][0] = i > 0;
    chain->A[i][2] = i < n - 1;
    chain->A[i][1] = free_ends ? -chain->A[i][0] - chain->A[i][2] : -2;
    chain->M[i][1] = 1;
  }
}

static inline Exact BandsRow(const Bands bands, PetscInt n, PetscInt i, const Exact x[])
{
  return (i ? bands[i][0] * x[i - 1] : 0) + bands[i][1] * x[i] + (i < n - 1 ? bands[i][2] * x[i + 1] : 0);
}

static inline void ChainSolveMass(const Chain *chain, Exact x[])
{
  Exact upper[MOST_LINKS];

  for (PetscInt i = 0; i < chain->n; i++) {
    const Exact pivot = chain->M[i][1] - (i ? chain->M[i][0] * upper[i - 1] : 0);

    upper[i] = chain->M[i][2] / pivot;
    x[i]     = (x[i] - (i ? chain->M[i][0] * x[i - 1] : 0)) / pivot;
  }
  for (PetscInt i = chain->n - 2; i >= 0; i--) x[i] -= upper[i] * x[i + 1];
}

/* Moves state = {u, u'} on by the time span. */
static inline void ChainAdvance(const Chain *chain, Exact span, Exact state[2][MOST_LINKS])
{
  const PetscInt n = chain->n, steps = 1 + (PetscInt)(cabsl((long double complex)span) * chain->rate / 4);
  Exact          u[MOST_LINKS], v[MOST_LINKS], force[MOST_LINKS];

  for (PetscInt step = 0; step < steps; step++) {
    for (PetscInt i = 0; i < n; i++) u[i] = state[0][i], v[i] = state[1][i];
    for (int k = 1; k <= TAYLOR_TERMS; k++) {
      const Exact factor = span / steps / k;

      for (PetscInt i = 0; i < n; i++)
        force[i] = BandsRow(chain->A, n, i, u) - (chain->damped ? BandsRow(chain->C, n, i, v) : 0) +
                   (k == 1 ? chain->data[2][i] : 0);
      if (chain->has_mass) ChainSolveMass(chain, force);
      for (PetscInt i = 0; i < n; i++) {
        state[0][i] += u[i] = factor * v[i];
        state[1][i] += v[i] = factor * force[i];
      }
    }
  }
}

/* The unknown that stands for link i. */
static inline PetscInt ChainUnknown(const Chain *chain, PetscInt i)
{
  return chain->shuffled ? i * SHUFFLE % chain->n : i;
}

static inline PetscErrorCode MultiplyByContext(Mat shell, Vec x, Vec y)
{
  Mat A;

  PetscFunctionBeginUser;
  PetscCall(MatShellGetContext(shell, &A));
  PetscCall(MatMult(A, x, y));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static inline PetscErrorCode ChainCreateMatrix(const Chain *chain, const Bands bands, PetscBool shell, Mat *matrix)
{
  PetscInt first, end;
  Mat      A;

  PetscFunctionBeginUser;
  PetscCall(MatCreateAIJ(PETSC_COMM_WORLD, PETSC_DECIDE, PETSC_DECIDE, chain->n, chain->n, 3, NULL, 3, NULL, &A));
  PetscCall(MatGetOwnershipRange(A, &first, &end));
  for (PetscInt i = 0; i < chain->n; i++)
    for (PetscInt j = PetscMax(i - 1, 0); j < PetscMin(i + 2, chain->n); j++)
      if (ChainUnknown(chain, i) >= first && ChainUnknown(chain, i) < end)
        PetscCall(MatSetValue(A, ChainUnknown(chain, i), ChainUnknown(chain, j), bands[i][j - i + 1], INSERT_VALUES));
  PetscCall(MatAssemblyBegin(A, MAT_FINAL_ASSEMBLY));
  PetscCall(MatAssemblyEnd(A, MAT_FINAL_ASSEMBLY));
  *matrix = A;
  if (!shell) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MatCreateShell(PETSC_COMM_WORLD, end - first, end - first, chain->n, chain->n, A, matrix));
  PetscCall(MatShellSetOperation(*matrix, MATOP_MULT, (MatOperationPointer)MultiplyByContext));
  PetscCall(PetscObjectCompose((PetscObject)*matrix, "entries", (PetscObject)A));
  PetscCall(MatDestroy(&A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static inline PetscErrorCode ChainCreateVec(const Chain *chain, const PetscScalar values[], Vec *x)
{
  PetscInt first, end;

  PetscFunctionBeginUser;
  PetscCall(VecCreate(PETSC_COMM_WORLD, x));
  PetscCall(VecSetSizes(*x, PETSC_DECIDE, chain->n));
  PetscCall(VecSetType(*x, VECSTANDARD));
  PetscCall(VecGetOwnershipRange(*x, &first, &end));
  for (PetscInt i = 0; i < chain->n; i++)
    if (ChainUnknown(chain, i) >= first && ChainUnknown(chain, i) < end)
      PetscCall(VecSetValue(*x, ChainUnknown(chain, i), values[i], INSERT_VALUES));
  PetscCall(VecAssemblyBegin(*x));
  PetscCall(VecAssemblyEnd(*x));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* ||x - exact|| / ||exact||; 0 if both are zero. */
static inline PetscErrorCode ChainError(const Chain *chain, Vec x, const Exact exact[], PetscReal *error)
{
  const PetscScalar *values;
  PetscInt           first, end;
  long double        wrong = 0, whole = 0;

  PetscFunctionBeginUser;
  PetscCall(VecGetOwnershipRange(x, &first, &end));
  PetscCall(VecGetArrayRead(x, &values));
  for (PetscInt i = 0; i < chain->n; i++) {
    const PetscInt unknown = ChainUnknown(chain, i);

    whole += cabsl((long double complex)exact[i] * exact[i]);
    if (unknown >= first && unknown < end)
      wrong += powl(cabsl((long double complex)values[unknown - first] - exact[i]), 2);
  }
  PetscCall(VecRestoreArrayRead(x, &values));
  *error = wrong == 0 ? 0 : (PetscReal)(wrong / whole);
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, error, 1, MPIU_REAL, MPIU_SUM, PETSC_COMM_WORLD));
  *error = PetscSqrtReal(*error);
  PetscFunctionReturn(PETSC_SUCCESS);
}

#endif
