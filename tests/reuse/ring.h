/* A ring whose nodes are numbered at random. Its matrix is irregular, but its eigenvectors are Fourier modes. */
#ifndef TESTS_RING_H
#define TESTS_RING_H

#include <complex.h>
#include "support/check.h"
#include "support/draw.h"

enum { RING_NODES = 1200, RING_REACH = 10, WAVE_MODES = 12 };

typedef struct {
  PetscInt  row_of[RING_NODES], node_of[RING_NODES];
  PetscReal speed, drift, loss; /* node i gains (speed + drift sign(d))/d^2 (y_(i + d) - y_i), and loses loss y_i */
  Mat       A;
} Ring;

/* size times the sum of cos(2 pi mode node/RING_NODES + mode), over modes from first on in steps of stride. */
typedef struct {
  PetscReal size;
  PetscInt  first, stride;
} Wave;

typedef double complex ScalarFn(double complex z);

static inline PetscReal RingWeight(const Ring *ring, PetscInt d)
{
  return (ring->speed + (d > 0 ? ring->drift : -ring->drift)) / (PetscReal)(d * d);
}

/* Gives the matrix the entries that speed, drift and loss now call for. */
static inline PetscErrorCode RingFill(const Ring *ring)
{
  PetscFunctionBeginUser;
  PetscCall(MatZeroEntries(ring->A));
  for (PetscInt node = 0; node < RING_NODES; node++) {
    PetscReal diagonal = -ring->loss;

    for (PetscInt d = -RING_REACH; d <= RING_REACH; d++) {
      if (!d) continue;
      PetscCall(SampleAdd(ring->A, ring->row_of[node], ring->row_of[(node + d + RING_NODES) % RING_NODES],
                          RingWeight(ring, d)));
      diagonal -= RingWeight(ring, d);
    }
    PetscCall(SampleAdd(ring->A, ring->row_of[node], ring->row_of[node], diagonal));
  }
  PetscCall(SampleAssemble(ring->A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Nodes change places only within windows of this size, so 1 leaves a constant stencil. */
static inline PetscErrorCode RingCreate(PetscInt window, PetscReal drift, PetscReal loss, Ring *ring)
{
  Draw draw = DrawStart(1, window);

  PetscFunctionBeginUser;
  *ring = (Ring){.speed = 1, .drift = drift, .loss = loss};
  for (PetscInt node = 0; node < RING_NODES; node++) {
    const PetscInt other = node - DrawIndex(&draw, node % window + 1);

    ring->row_of[node]  = ring->row_of[other];
    ring->row_of[other] = node;
  }
  for (PetscInt node = 0; node < RING_NODES; node++) ring->node_of[ring->row_of[node]] = node;
  PetscCall(SampleCreate(PETSC_COMM_WORLD, RING_NODES, 2 * RING_REACH + 1, &ring->A));
  PetscCall(RingFill(ring));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* This rank's entries of f(t A) wave, for a real t. */
static inline void RingEvaluate(const Ring *ring, Wave wave, ScalarFn *f, PetscReal t, PetscScalar values[])
{
  PetscInt first, end;

  (void)MatGetOwnershipRange(ring->A, &first, &end);
  for (PetscInt row = first; row < end; row++) values[row - first] = 0;
  for (PetscInt k = 0, mode = wave.first; k < WAVE_MODES; k++, mode += wave.stride) {
    const double   angle      = 2 * PETSC_PI * (double)mode / RING_NODES;
    double complex eigenvalue = -ring->loss;

    for (PetscInt d = -RING_REACH; d <= RING_REACH; d++)
      if (d) eigenvalue += RingWeight(ring, d) * (cexp(I * angle * (double)d) - 1);
    const double complex factor = f(t * eigenvalue);

    for (PetscInt row = first; row < end; row++)
      values[row - first] += wave.size * creal(factor * cexp(I * (angle * (double)ring->node_of[row] + (double)mode)));
  }
}

/* Collective. ||values - f(t A) wave|| relative to the second; for a zero wave, ||values||. */
static inline PetscErrorCode RingGetError(const Ring *ring, Wave wave, ScalarFn *f, PetscReal t,
                                          const PetscScalar values[], PetscReal *error)
{
  const PetscReal unit = wave.size != 0 ? wave.size : 1;
  PetscScalar     exact[RING_NODES];
  PetscReal       squares[2] = {0};
  PetscInt        rows;

  PetscFunctionBeginUser;
  PetscCall(MatGetLocalSize(ring->A, &rows, NULL));
  RingEvaluate(ring, wave, f, t, exact);
  for (PetscInt i = 0; i < rows; i++) {
    squares[0] += PetscSqr(PetscAbsScalar(values[i] - exact[i]) / unit);
    squares[1] += PetscSqr(PetscAbsScalar(exact[i]) / unit);
  }
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, squares, 2, MPIU_REAL, MPIU_SUM, PETSC_COMM_WORLD));
  *error = PetscSqrtReal(wave.size != 0 ? squares[0] / squares[1] : squares[0]);
  PetscFunctionReturn(PETSC_SUCCESS);
}

#define RING_TOLERANCE 1e-8

/* A quiet MFN for exp(t A), set from the options database. */
static inline PetscErrorCode RingCreateSolver(Mat A, PetscReal t, MFN *mfn)
{
  return CheckCreateSolver(&(TestProblem){.A = A, .t = t, .beta = 1, .tol = RING_TOLERANCE}, mfn);
}

#endif
