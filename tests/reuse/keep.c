/* What an MFN has learnt stays with the Mat: it serves the next MFN, never outlives a change, and goes with the Mat. */
#include "linear/matrix_entries.h"
#include "reuse/ring.h"

static const PetscReal TIME = 40;
static const Wave      WAVE = {1, 1, 49};

static double complex Identity(PETSC_UNUSED double complex z)
{
  return 1;
}

/* The ring's matrix must equal the MFN's. */
static PetscErrorCode Solve(const Ring *ring, MFN mfn)
{
  PetscScalar *values;
  PetscReal    error;
  Vec          b, x;

  PetscFunctionBeginUser;
  PetscCall(MatCreateVecs(ring->A, &b, &x));
  PetscCall(VecGetArray(b, &values));
  RingEvaluate(ring, WAVE, Identity, 0, values);
  PetscCall(VecRestoreArray(b, &values));
  PetscCall(MFNSolve(mfn, b, x));
  PetscCall(VecGetArray(x, &values));
  PetscCall(RingGetError(ring, WAVE, cexp, TIME, values, &error));
  PetscCall(VecRestoreArray(x, &values));
  EXPECT(error <= RING_TOLERANCE, "the error is %.2e at the speed %g", error, ring->speed);
  PetscCall(VecDestroy(&b));
  PetscCall(VecDestroy(&x));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SolveWithNew(const Ring *ring, Mat A)
{
  MFN mfn;

  PetscFunctionBeginUser;
  PetscCall(RingCreateSolver(A, TIME, &mfn));
  PetscCall(Solve(ring, mfn));
  PetscCall(MFNDestroy(&mfn));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Whether a new MFN has a packed matrix before it has solved anything. */
static PetscErrorCode ExpectInheritance(const char *first, const char *second, PetscBool expected)
{
  const char *view;
  Ring        ring;
  MFN         mfn;

  PetscFunctionBeginUser;
  PetscCall(RingCreate(RING_NODES, 0, 0, &ring));
  PetscCall(SuiteSetOptions("%s", first));
  PetscCall(SolveWithNew(&ring, ring.A));
  PetscCall(SuiteSetOptions("%s", second));
  PetscCall(RingCreateSolver(ring.A, TIME, &mfn));
  PetscCall(MFNSetUp(mfn));
  PetscCall(SuiteCaptureBegin(stdout));
  PetscCall(MFNView(mfn, PETSC_VIEWER_STDOUT_WORLD));
  PetscCall(SuiteCaptureEnd(&view));
  EXPECT(!strstr(view, "packed matrix") == !expected, "'%s' after '%s' shows\n%s", second, first, view);
  EXPECT(!strstr(view, "last solve") && !strstr(view, "method "), "a new MFN tells of another's solve:\n%s", view);
  PetscCall(Solve(&ring, mfn));
  PetscCall(MFNDestroy(&mfn));
  PetscCall(MatDestroy(&ring.A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Inheritance(void)
{
  PetscFunctionBeginUser;
  PetscCall(ExpectInheritance("", "", PETSC_TRUE));
  PetscCall(ExpectInheritance("-mfn_art_keep 0", "", PETSC_FALSE));
  PetscCall(ExpectInheritance("", "-mfn_art_keep 0", PETSC_FALSE));
  PetscCall(ExpectInheritance("", "-mfn_art_kernels portable", PETSC_FALSE));
  PetscCall(ExpectInheritance("-mfn_art_cost model", "-mfn_art_cost model", PETSC_FALSE));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Doubles the entries, and leaves the object state as it is. */
static PetscErrorCode DoubleUnseen(Ring *ring)
{
  PetscScalar *values;
  Mat          blocks[2];
  MatInfo      info;

  PetscFunctionBeginUser;
  PetscCall(MatrixGetBlocks(ring->A, blocks, NULL));
  for (int k = 0; k < 2 && blocks[k]; k++) {
    PetscCall(MatGetInfo(blocks[k], MAT_LOCAL, &info));
    PetscCall(MatSeqAIJGetCSRAndMemType(blocks[k], NULL, NULL, &values, NULL));
    for (PetscInt i = 0; i < (PetscInt)info.nz_used; i++) values[i] *= 2;
  }
  ring->speed *= 2;
  ring->drift *= 2;
  ring->loss *= 2;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Slight changes and sudden ones, between an MFN that lasts and new ones. */
static PetscErrorCode CheckChanges(PetscInt window)
{
  const PetscReal speeds[] = {1, 1, 1.001, 1.05, 1.3, 1.9, 1.2, 0.05, 4};
  Ring            ring;
  MFN             lasting;

  PetscFunctionBeginUser;
  PetscCall(RingCreate(window, 0, 0.01, &ring));
  PetscCall(RingCreateSolver(ring.A, TIME, &lasting));
  for (size_t i = 0; i < PETSC_STATIC_ARRAY_LENGTH(speeds); i++) {
    ring.speed = speeds[i];
    ring.drift = i == 4 ? 0.5 : 0;
    PetscCall(RingFill(&ring));
    PetscCall(SolveWithNew(&ring, ring.A));
    if (i % 3 == 2) PetscCall(MFNSetOperator(lasting, ring.A));
    PetscCall(Solve(&ring, lasting));
  }
  PetscCall(DoubleUnseen(&ring));
  PetscCall(SolveWithNew(&ring, ring.A));
  PetscCall(Solve(&ring, lasting));
  PetscCall(MatDestroy(&ring.A));
  PetscCall(MFNDestroy(&lasting));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Changes(void)
{
  PetscFunctionBeginUser;
  PetscCall(CheckChanges(1));
  PetscCall(CheckChanges(RING_NODES));
  PetscCall(SuiteSetOptions("-mfn_sai"));
  PetscCall(CheckChanges(1));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Once it has seen the entries change, the solver needs no more products than for a matrix that stays. */
static PetscErrorCode Drift(void)
{
  PetscInt drifting, staying;
  Ring     ring;
  MFN      mfn;

  PetscFunctionBeginUser;
  PetscCall(SuiteSetOptions("-mfn_art_basis chebyshev"));
  PetscCall(RingCreate(RING_NODES, 0, 0.01, &ring));
  PetscCall(RingCreateSolver(ring.A, TIME, &mfn));
  for (int step = 0; step < 5; step++) {
    ring.speed *= 1.1;
    PetscCall(RingFill(&ring));
    PetscCall(Solve(&ring, mfn));
  }
  PetscCall(MFNARTGetProducts(mfn, &drifting));
  PetscCall(Solve(&ring, mfn));
  PetscCall(MFNARTGetProducts(mfn, &staying));
  EXPECT(drifting <= staying, "%d products after a change, and %d without", (int)drifting, (int)staying);
  PetscCall(MFNDestroy(&mfn));
  PetscCall(MatDestroy(&ring.A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ExpectNoReferenceLeft(Mat A, const char *kind)
{
  PetscInt references;
  Vec      b, x;
  MFN      mfn;

  PetscFunctionBeginUser;
  PetscCall(MatCreateVecs(A, &b, &x));
  PetscCall(SampleRough(b, 0, 1));
  for (int round = 0; round < 3; round++) {
    PetscCall(RingCreateSolver(A, TIME, &mfn));
    PetscCall((round == 1 ? MFNSolveTranspose : MFNSolve)(mfn, b, x));
    PetscCall(MFNDestroy(&mfn));
    PetscCall(PetscObjectGetReference((PetscObject)A, &references));
    EXPECT(references == 1, "%s has %d references, and so would never be freed", kind, (int)references);
  }
  PetscCall(VecDestroy(&b));
  PetscCall(VecDestroy(&x));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The harness reports memory that is not freed. */
static PetscErrorCode Freeing(void)
{
  Ring ring;
  Mat  other;
  Vec  units;

  PetscFunctionBeginUser;
  PetscCall(RingCreate(1, 0.05, 0, &ring));
  PetscCall(ExpectNoReferenceLeft(ring.A, "AIJ"));
  PetscCall(MatConvert(ring.A, MATBAIJ, MAT_INITIAL_MATRIX, &other));
  PetscCall(ExpectNoReferenceLeft(other, "BAIJ"));
  PetscCall(MatDestroy(&other));
  PetscCall(MatCreateTranspose(ring.A, &other));
  PetscCall(ExpectNoReferenceLeft(other, "a matrix without entries"));
  PetscCall(MatDestroy(&other));
  PetscCall(MatCreateVecs(ring.A, &units, NULL));
  PetscCall(SampleRough(units, 0, 0));
  PetscCall(VecScale(units, 15));
  PetscCall(VecExp(units));
  PetscCall(MatDiagonalScale(ring.A, units, NULL));
  PetscCall(VecReciprocal(units));
  PetscCall(MatDiagonalScale(ring.A, NULL, units));
  PetscCall(ExpectNoReferenceLeft(ring.A, "a badly scaled matrix"));
  PetscCall(VecDestroy(&units));
  PetscCall(MatDestroy(&ring.A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* These keep the entries as entries: a factorisation and the survey need them. */
static PetscErrorCode Types(void)
{
  const MatType types[] = {MATBAIJ, MATSBAIJ, MATAIJPERM};
  PetscBool     entries;
  Ring          ring;
  Mat           other;

  PetscFunctionBeginUser;
  for (size_t i = 0; i < PETSC_STATIC_ARRAY_LENGTH(types); i++) {
    PetscCall(RingCreate(1, 0, 0.01, &ring));
    PetscCall(MatSetOption(ring.A, MAT_SYMMETRIC, PETSC_TRUE));
    PetscCall(MatConvert(ring.A, types[i], MAT_INITIAL_MATRIX, &other));
    PetscCall(MatrixHasEntries(other, &entries));
    EXPECT(entries, "%s is taken to have no entries", types[i]);
    PetscCall(SolveWithNew(&ring, other));
    PetscCall(MatShift(other, -0.02));
    ring.loss += 0.02;
    PetscCall(SolveWithNew(&ring, other));
    PetscCall(MatDestroy(&other));
    PetscCall(MatDestroy(&ring.A));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv)
{
  const SuiteCase cases[] = {
      {"inheritance", Inheritance, "a new MFN finds the packed matrix, unless that is turned off", NULL},
      {"changes", Changes, "error below 1e-8 after each change", NULL},
      {"drift", Drift, "slight changes cost no products", NULL},
      {"freeing", Freeing, "nothing keeps the Mat alive", NULL},
      {"types", Types, "other types than AIJ are followed through a change", NULL},
  };

  return SuiteMain(argc, argv, cases, PETSC_STATIC_ARRAY_LENGTH(cases));
}

/*TEST

   test:
      suffix: 1

   test:
      suffix: parallel
      nsize: 2
      output_file: output/keep_1.out

TEST*/
