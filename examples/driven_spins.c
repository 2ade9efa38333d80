static const char help[] =
    "Integrates a driven Heisenberg ring, i y' = (H + sin(t) V) y, from the Neel state with the TS type magnus.\n"
    "Prints t and each site's mean spin after every step. Takes -sites EVEN_NUMBER and the -ts_ options.\n";

#include <mfnartts.h>

/* With real scalars, the real and imaginary parts of y are unknowns of their own. */
enum { PARTS = PetscDefined(USE_COMPLEX) ? 1 : 2, MOST_SITES = 28 };

/* Bit i of a state is the spin at site i. Only states with as many ups as downs take part. */
typedef struct {
  PetscInt sites, count, *states;
  Mat      terms[2]; /* -i H and -i V */
} Ring;

/* A[row, column] = -i energy */
static PetscErrorCode SetEnergy(Mat A, PetscInt row, PetscInt column, PetscReal energy)
{
#if defined(PETSC_USE_COMPLEX)
  return MatSetValue(A, row, column, -PETSC_i * energy, INSERT_VALUES);
#else
  PetscCall(MatSetValue(A, 2 * row, 2 * column + 1, energy, INSERT_VALUES));
  return MatSetValue(A, 2 * row + 1, 2 * column, -energy, INSERT_VALUES);
#endif
}

/* H = sum_i S_i . S_(i+1) + sin((i+1)^2) S^z_i, and V = sum_i (-1)^i S^z_i. */
static PetscErrorCode SetRow(const Ring *ring, PetscInt row)
{
  const PetscInt state  = ring->states[row];
  PetscReal      energy = 0, drive = 0;
  PetscInt       column;

  PetscFunctionBeginUser;
  for (PetscInt i = 0; i < ring->sites; i++) {
    const PetscInt  j    = (i + 1) % ring->sites;
    const PetscReal spin = (PetscReal)(state >> i & 1) - 0.5, next = (PetscReal)(state >> j & 1) - 0.5;

    energy += spin * (next + PetscSinReal((PetscReal)PetscSqr(i + 1)));
    drive += i % 2 ? -spin : spin;
    if (spin == next) continue;
    PetscCall(PetscFindInt(state ^ (1 << i | 1 << j), ring->count, ring->states, &column));
    PetscCall(SetEnergy(ring->terms[0], row, column, 0.5));
  }
  PetscCall(SetEnergy(ring->terms[0], row, row, energy));
  PetscCall(SetEnergy(ring->terms[1], row, row, drive));
  PetscFunctionReturn(0);
}

static PetscErrorCode CreateRing(Ring *ring, Vec *y)
{
  const PetscInt all  = 1 << ring->sites;
  PetscInt       rows = PETSC_DECIDE, first, neel;

  PetscFunctionBeginUser;
  PetscCall(PetscMalloc1(all, &ring->states));
  for (PetscInt state = 0; state < all; state++)
    if (2 * __builtin_popcount((unsigned)state) == ring->sites) ring->states[ring->count++] = state;
  PetscCall(PetscSplitOwnership(PETSC_COMM_WORLD, &rows, &ring->count));
  for (int k = 0; k < 2; k++)
    PetscCall(MatCreateAIJ(PETSC_COMM_WORLD, PARTS * rows, PARTS * rows, PETSC_DETERMINE, PETSC_DETERMINE,
                           k ? 1 : ring->sites + 1, NULL, k ? 0 : ring->sites, NULL, &ring->terms[k]));
  PetscCall(MatGetOwnershipRange(ring->terms[0], &first, NULL));
  for (PetscInt i = 0; i < rows; i++) PetscCall(SetRow(ring, first / PARTS + i));
  for (int k = 0; k < 2; k++) {
    PetscCall(MatAssemblyBegin(ring->terms[k], MAT_FINAL_ASSEMBLY));
    PetscCall(MatAssemblyEnd(ring->terms[k], MAT_FINAL_ASSEMBLY));
  }
  PetscCall(MatCreateVecs(ring->terms[0], y, NULL));
  PetscCall(PetscFindInt(all / 3, ring->count, ring->states, &neel)); /* 0101...01 */
  PetscCall(VecSetValue(*y, PARTS * neel, 1, INSERT_VALUES));
  PetscCall(VecAssemblyBegin(*y));
  PetscCall(VecAssemblyEnd(*y));
  PetscFunctionReturn(0);
}

static PetscErrorCode Coefficients(PETSC_UNUSED TS ts, PetscReal t, PetscScalar f[], PETSC_UNUSED void *context)
{
  f[0] = 1;
  f[1] = PetscSinReal(t);
  return 0;
}

static PetscErrorCode PrintSpins(PETSC_UNUSED TS ts, PETSC_UNUSED PetscInt step, PetscReal t, Vec y, void *context)
{
  const Ring        *ring              = context;
  PetscReal          spins[MOST_SITES] = {0};
  const PetscScalar *amplitudes;
  PetscInt           first, end;

  PetscFunctionBeginUser;
  PetscCall(VecGetOwnershipRange(y, &first, &end));
  PetscCall(VecGetArrayRead(y, &amplitudes));
  for (PetscInt k = first; k < end; k++) {
    const PetscReal probability = PetscSqr(PetscAbsScalar(amplitudes[k - first]));

    for (PetscInt i = 0; i < ring->sites; i++)
      spins[i] += ring->states[k / PARTS] >> i & 1 ? probability / 2 : -probability / 2;
  }
  PetscCall(VecRestoreArrayRead(y, &amplitudes));
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, spins, MOST_SITES, MPIU_REAL, MPIU_SUM, PETSC_COMM_WORLD));
  PetscCall(PetscPrintf(PETSC_COMM_WORLD, "%11.8f", (double)t));
  for (PetscInt i = 0; i < ring->sites; i++) PetscCall(PetscPrintf(PETSC_COMM_WORLD, " %9.6f", (double)spins[i]));
  PetscCall(PetscPrintf(PETSC_COMM_WORLD, "\n"));
  PetscFunctionReturn(0);
}

int main(int argc, char **argv)
{
  Ring      ring = {.sites = 12};
  PetscReal norm;
  Vec       y;
  TS        ts;

  PetscCall(SlepcInitialize(&argc, &argv, NULL, help));
  PetscCall(MFNARTInitializePackage());
  PetscCall(PetscOptionsGetInt(NULL, NULL, "-sites", &ring.sites, NULL));
  PetscCheck(ring.sites >= 4 && ring.sites <= MOST_SITES && ring.sites % 2 == 0, PETSC_COMM_WORLD,
             PETSC_ERR_ARG_OUTOFRANGE, "-sites must be even, from 4 to %d", MOST_SITES);
  PetscCall(CreateRing(&ring, &y));

  PetscCall(TSCreate(PETSC_COMM_WORLD, &ts));
  PetscCall(TSSetType(ts, TSMAGNUS));
  PetscCall(TSMagnusSetTerms(ts, 2, ring.terms, Coefficients, NULL));
  PetscCall(TSSetMaxTime(ts, 20));
  PetscCall(TSSetExactFinalTime(ts, TS_EXACTFINALTIME_MATCHSTEP));
  PetscCall(TSSetTolerances(ts, 1e-8, NULL, 1e-8, NULL));
  PetscCall(TSMonitorSet(ts, PrintSpins, &ring, NULL));
  PetscCall(TSSetFromOptions(ts));
  PetscCall(TSSolve(ts, y));
  PetscCall(VecNorm(y, NORM_2, &norm));
  PetscCall(PetscPrintf(PETSC_COMM_WORLD, "# drift of the norm %.1e\n", (double)PetscAbsReal(norm - 1)));

  PetscCall(TSDestroy(&ts));
  for (int k = 0; k < 2; k++) PetscCall(MatDestroy(&ring.terms[k]));
  PetscCall(PetscFree(ring.states));
  PetscCall(VecDestroy(&y));
  PetscCall(SlepcFinalize());
  return 0;
}
