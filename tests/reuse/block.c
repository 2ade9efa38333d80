/* MFNARTSolveBlock() keeps the promise for each column. */
#include "reuse/ring.h"

enum { MOST_COLUMNS = 19 };

/* X = f(t A) B, where each column of B is a wave. */
typedef struct {
  Ring      ring;
  PetscInt  columns;
  Wave      waves[MOST_COLUMNS];
  ScalarFn *f;
  PetscReal t;
  PetscBool in_place;
  MFN       mfn;
  Mat       B, X;
} Block;

static double complex Identity(PETSC_UNUSED double complex z)
{
  return 1;
}

static PetscErrorCode FillInput(const Block *block)
{
  PetscScalar *values;

  PetscFunctionBeginUser;
  for (PetscInt j = 0; j < block->columns; j++) {
    PetscCall(MatDenseGetColumn(block->B, j, &values));
    RingEvaluate(&block->ring, block->waves[j], Identity, 0, values);
    PetscCall(MatDenseRestoreColumn(block->B, &values));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Each column has some slow modes, and so decays little. */
static PetscErrorCode BlockCreate(PetscInt columns, PetscReal t, Block *block)
{
  PetscFunctionBeginUser;
  *block = (Block){.columns = columns, .f = cexp, .t = t};
  for (PetscInt j = 0; j < columns; j++) block->waves[j] = (Wave){1, j % 3, 47 + j};
  PetscCall(RingCreate(RING_NODES, 0.05, 0.01, &block->ring));
  PetscCall(RingCreateSolver(block->ring.A, t, &block->mfn));
  PetscCall(MatCreateDense(PETSC_COMM_WORLD, PETSC_DECIDE, PETSC_DECIDE, RING_NODES, columns, NULL, &block->B));
  PetscCall(SampleAssemble(block->B));
  PetscCall(MatDuplicate(block->B, MAT_DO_NOT_COPY_VALUES, &block->X));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode BlockDestroy(Block *block)
{
  PetscFunctionBeginUser;
  PetscCall(MFNDestroy(&block->mfn));
  PetscCall(MatDestroy(&block->B));
  PetscCall(MatDestroy(&block->X));
  PetscCall(MatDestroy(&block->ring.A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckColumn(const Block *block, Mat matrix, PetscInt j, ScalarFn *f, PetscReal allowed)
{
  PetscScalar *values;
  PetscReal    error;

  PetscFunctionBeginUser;
  PetscCall(MatDenseGetColumn(matrix, j, &values));
  PetscCall(RingGetError(&block->ring, block->waves[j], f, block->t, values, &error));
  PetscCall(MatDenseRestoreColumn(matrix, &values));
  EXPECT(error <= allowed, "column %d of %d has the error %.2e, above %.2e", (int)j, (int)block->columns, error,
         allowed);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode BlockCheck(const Block *block)
{
  Mat                X = block->in_place ? block->B : block->X;
  MFNConvergedReason reason;
  PetscReal          bound;
  const char        *message;

  PetscFunctionBeginUser;
  PetscCall(FillInput(block));
  PetscCall(MFNARTSolveBlock(block->mfn, block->B, X));
  PetscCall(MFNGetConvergedReason(block->mfn, &reason));
  PetscCall(MFNARTGetErrorBound(block->mfn, &bound));
  PetscCall(MFNARTGetMessage(block->mfn, &message));
  EXPECT(reason > 0 && !message[0], "the reason is %d: %s", (int)reason, message);
  EXPECT(bound <= RING_TOLERANCE, "the bound is %.2e", bound);
  for (PetscInt j = 0; j < block->columns; j++) {
    PetscCall(CheckColumn(block, X, j, block->f, RING_TOLERANCE));
    if (!block->in_place) PetscCall(CheckColumn(block, block->B, j, Identity, 0));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Widths(void)
{
  const PetscInt widths[] = {8, 0, 1, 5, MOST_COLUMNS};
  Block          block;

  PetscFunctionBeginUser;
  for (size_t i = 0; i < PETSC_STATIC_ARRAY_LENGTH(widths); i++) {
    PetscCall(BlockCreate(widths[i], 40, &block));
    block.in_place = (PetscBool)(i % 2);
    PetscCall(BlockCheck(&block));
    PetscCall(BlockDestroy(&block));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckSizes(PETSC_UNUSED TestProblem *none)
{
  const PetscReal sizes[] = {1e-290, 0, 1e290, 1, 1e-160, 1e160, 0, 1e-30, 3, 1e-5};
  Block           block;

  PetscFunctionBeginUser;
  PetscCall(BlockCreate(PETSC_STATIC_ARRAY_LENGTH(sizes), 10, &block));
  for (PetscInt j = 0; j < block.columns; j++) block.waves[j].size = sizes[j];
  PetscCall(BlockCheck(&block));
  PetscCall(BlockDestroy(&block));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Sizes(void)
{
  return CheckForEach(SOLVERS_BRIEF, CheckSizes, NULL);
}

/* Columns without slow modes end far smaller than the others. */
static PetscErrorCode CheckDecay(PETSC_UNUSED TestProblem *none)
{
  Block block;

  PetscFunctionBeginUser;
  PetscCall(BlockCreate(11, 40, &block));
  for (PetscInt j = 0; j < block.columns; j++) block.waves[j] = (Wave){1, 3 * j, 1};
  PetscCall(BlockCheck(&block));
  PetscCall(BlockDestroy(&block));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Decay(void)
{
  return CheckForEach(SOLVERS_BRIEF, CheckDecay, NULL);
}

/* Single solves would take a cycle each. */
static PetscErrorCode Sharing(void)
{
  Block    block;
  PetscInt cycles;

  PetscFunctionBeginUser;
  PetscCall(SuiteSetOptions("-mfn_type art -mfn_art_basis chebyshev"));
  PetscCall(BlockCreate(16, 40, &block));
  PetscCall(BlockCheck(&block));
  PetscCall(MFNGetIterationNumber(block.mfn, &cycles));
  EXPECT(cycles < block.columns / 2, "%d cycles", (int)cycles);
  PetscCall(BlockDestroy(&block));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static double complex Phi1(double complex z)
{
  return (cexp(z) - 1) / z;
}

static PetscErrorCode Functions(void)
{
  Block block;
  FN    fn;

  PetscFunctionBeginUser;
  PetscCall(BlockCreate(8, 40, &block));
  PetscCall(MFNGetFN(block.mfn, &fn));
  PetscCall(FNSetType(fn, FNPHI));
  block.f = Phi1;
  PetscCall(BlockCheck(&block));
  PetscCall(FNSetType(fn, FNSQRT));
  PetscCall(FNSetScale(fn, block.t = -2, 1));
  block.f = csqrt;
  PetscCall(BlockCheck(&block));
  PetscCall(BlockDestroy(&block));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Failure(void)
{
  enum { SPOILT = 2 };
  MFNConvergedReason reason;
  const char        *message;
  Block              block;

  PetscFunctionBeginUser;
  PetscCall(BlockCreate(9, 40, &block));
  block.waves[SPOILT].size = NAN;
  PetscCall(FillInput(&block));
  PetscCall(MFNARTSolveBlock(block.mfn, block.B, block.X));
  PetscCall(MFNGetConvergedReason(block.mfn, &reason));
  PetscCall(MFNARTGetMessage(block.mfn, &message));
  EXPECT(reason < 0 && strstr(message, "column 2") && strstr(message, REFUSAL_NAN), "the reason is %d: %s", (int)reason,
         message);
  block.waves[SPOILT].size = 0; /* as X was */
  for (PetscInt j = 0; j < block.columns; j++) PetscCall(CheckColumn(&block, block.X, j, cexp, RING_TOLERANCE));
  PetscCall(MFNSetErrorIfNotConverged(block.mfn, PETSC_TRUE));
  EXPECT_ERROR(MFNARTSolveBlock(block.mfn, block.B, block.X), "column 2");
  PetscCall(BlockCheck(&block));
  PetscCall(BlockDestroy(&block));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Misuse(void)
{
  Block block;
  Mat   narrow, low;

  PetscFunctionBeginUser;
  PetscCall(BlockCreate(3, 1, &block));
  PetscCall(MatCreateDense(PETSC_COMM_WORLD, PETSC_DECIDE, PETSC_DECIDE, RING_NODES, 2, NULL, &narrow));
  PetscCall(MatCreateDense(PETSC_COMM_WORLD, PETSC_DECIDE, PETSC_DECIDE, RING_NODES - 1, 3, NULL, &low));
  EXPECT_ERROR(MFNARTSolveBlock(block.mfn, NULL, block.X), "B is NULL");
  EXPECT_ERROR(MFNARTSolveBlock(block.mfn, block.ring.A, block.X), "must be a dense");
  EXPECT_ERROR(MFNARTSolveBlock(block.mfn, block.B, block.ring.A), "must not be the operator");
  EXPECT_ERROR(MFNARTSolveBlock(block.mfn, block.B, narrow), "X has 2 columns");
  EXPECT_ERROR(MFNARTSolveBlock(block.mfn, low, block.X), "as many rows");
  PetscCall(BlockCheck(&block));
  PetscCall(MatDestroy(&narrow));
  PetscCall(MatDestroy(&low));
  PetscCall(BlockDestroy(&block));
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv)
{
  const SuiteCase cases[] = {
      {"widths", Widths, "any number of columns, in place or not", NULL},
      {"sizes", Sizes, "each column has its digits, from 1e-290 to 1e290", NULL},
      {"decay", Decay, "each column has its digits, however much faster than the others it decays", NULL},
      {"sharing", Sharing, "columns share their cycles", NULL},
      {"functions", Functions, "phi_1 and the square root", NULL},
      {"failure", Failure, "a column with NaN is named, and the others are solved", NULL},
      {"misuse", Misuse, "wrong matrices are errors", NULL},
  };

  return SuiteMain(argc, argv, cases, PETSC_STATIC_ARRAY_LENGTH(cases));
}

/*TEST

   test:
      suffix: 1

   test:
      suffix: parallel
      nsize: 3
      output_file: output/block_1.out

TEST*/
