static const char help[] =
    "Checks the vector passes of one instruction set against plain loops and the portable ones.\n";

#include "support.h"

enum { LONGEST = 4200, VECTORS = 11, SUMS = 3, NUMBERS = VECTORS + 6 };

/* What all the passes leave behind. Vectors start at every alignment, and the entries round them must stay. */
typedef struct {
  PetscScalar store[VECTORS + SUMS][LONGEST + VECTORS + SUMS], numbers[NUMBERS];
} Outcome;

static void PlainDots(PetscInt n, PetscInt m, const PetscScalar *const V[], const PetscScalar *w, PetscScalar dots[])
{
  for (PetscInt j = 0; j < m; j++) {
    dots[j] = 0;
    for (PetscInt i = 0; i < n; i++) dots[j] += PetscConj(V[j][i]) * w[i];
  }
}

static void PlainWindow(PetscInt n, const PetscScalar *u, const PetscScalar *v, const PetscScalar *w,
                        PetscScalar dots[5])
{
  const PetscScalar *const V[3] = {u, v, w};

  PlainDots(n, 3, V, w, dots);
  PlainDots(n, 2, V, v, dots + 3);
}

static PetscReal PlainCombine(PetscInt n, PetscInt m, const PetscScalar c[], const PetscScalar *const V[],
                              PetscScalar *y)
{
  PetscReal squares = 0;

  for (PetscInt i = 0; i < n; i++) {
    PetscScalar x = 0;

    for (PetscInt j = 0; j < m; j++) x += c[j] * V[j][i];
    y[i] = x;
    squares += PetscRealPart(PetscConj(x) * x);
  }
  return squares;
}

static void PlainAccumulate(PetscInt n, PetscInt m, const PetscScalar *const V[], PetscInt count, const PetscScalar c[],
                            PetscInt ld, PetscScalar *const S[])
{
  for (PetscInt k = 0; k < count; k++)
    for (PetscInt j = 0; j < m; j++)
      for (PetscInt i = 0; i < n; i++) S[k][i] += c[j + k * ld] * V[j][i];
}

static void RunPasses(const Kernels *kernels, PetscInt n, PetscInt m, Outcome *outcome)
{
  PetscScalar        c[VECTORS * SUMS], *X[VECTORS + SUMS], **S = X + VECTORS;
  const PetscScalar *V[VECTORS];

  for (PetscInt j = 0; j < VECTORS + SUMS; j++) {
    X[j] = outcome->store[j] + j;
    for (PetscInt i = 0; i < n + VECTORS + SUMS; i++) outcome->store[j][i] = DrawScalar(1, i, j);
  }
  for (PetscInt j = 0; j < VECTORS; j++) V[j] = X[j];
  for (PetscInt j = 0; j < VECTORS * SUMS; j++) c[j] = DrawScalar(2, j, m);
  for (PetscInt j = 0; j < NUMBERS; j++) outcome->numbers[j] = 7;

  kernels->window(n, V[0], V[1], V[2], outcome->numbers);
  kernels->dots(n, m, V, V[m - 1], outcome->numbers + 6);
  kernels->accumulate(n, m, V, SUMS, c, VECTORS, S);
  for (PetscInt i = 0; m % 2 && i < n; i++) S[0][i] = (PetscReal)NAN; /* must not be read */
  outcome->numbers[5] = kernels->combine(n, m, c, V, m % 2 ? S[0] : X[0]);
}

static PetscBool Agree(PetscInt n, const Outcome *a, const Outcome *b)
{
  const PetscReal tolerance = 200 * PETSC_MACHINE_EPSILON;
  int             agree     = 1;

  for (PetscInt j = 0; j < VECTORS + SUMS; j++)
    for (PetscInt i = 0; i < n + VECTORS + SUMS; i++)
      agree &= PetscAbsScalar(a->store[j][i] - b->store[j][i]) <= tolerance;
  for (PetscInt j = 0; j < NUMBERS; j++)
    agree &= PetscAbsScalar(a->numbers[j] - b->numbers[j]) <= tolerance * (PetscReal)n;
  return (PetscBool)agree;
}

static PetscErrorCode CheckPasses(const Kernels *kernels, PetscInt n, PetscInt m)
{
  static const Kernels loops = {
      .dots = PlainDots, .window = PlainWindow, .combine = PlainCombine, .accumulate = PlainAccumulate};
  static Outcome plain, portable, tuned;

  PetscFunctionBeginUser;
  RunPasses(&loops, n, m, &plain);
  RunPasses(KernelsFind(MFNART_KERNELS_PORTABLE), n, m, &portable);
  RunPasses(kernels, n, m, &tuned);
  PetscCheck(Agree(n, &tuned, &plain) && Agree(n, &tuned, &portable), PETSC_COMM_SELF, PETSC_ERR_PLIB,
             "The kernels differ for %" PetscInt_FMT " vectors of length %" PetscInt_FMT, m, n);
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv)
{
  const Kernels *kernels;

  PetscFunctionBeginUser;
  PetscCall(PetscInitialize(&argc, &argv, NULL, help));
  PetscCall(KernelsFromOptions(&kernels));
  for (PetscInt m = 1; m <= VECTORS; m++) {
    for (PetscInt n = 0; n < 20; n++) PetscCall(CheckPasses(kernels, n, m));
    PetscCall(CheckPasses(kernels, 2048, m));
    PetscCall(CheckPasses(kernels, LONGEST - m, m));
  }
  PetscCall(PetscPrintf(PETSC_COMM_WORLD, "The kernels agree with plain loops\n"));
  PetscCall(PetscFinalize());
  return 0;
}

/*TEST

   testset:
      output_file: output/passes_all.out
      test:
         suffix: portable
         args: -kernels portable
      test:
         suffix: avx2
         args: -kernels avx2
      test:
         suffix: avx512
         args: -kernels avx512

TEST*/
