#include "taylor.h"
#include "sys/compat.h"

/* The series stop where the next term is below the rounding error, for norms of 1/16 and 2. */
enum { MATRIX_TERMS = 9, VECTOR_TERMS = 24, GROWTH_SAMPLES = 16, POWER_STEPS = 12 };

/* *left = *left right + weight *left */
static PetscErrorCode MultiplyAndAdd(Mat *left, Mat right, PetscScalar weight)
{
  Mat product;

  PetscFunctionBeginUser;
  PetscCall(MatMatMult(*left, right, MAT_INITIAL_MATRIX, 1, &product));
  PetscCall(MatProductClear(product));
  PetscCall(MatAXPY(product, weight, *left, SAME_NONZERO_PATTERN));
  PetscCall(MatDestroy(left));
  *left = product;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Raises *largest to ||I + F||, found by the power method. */
static PetscErrorCode RecordNorm(Mat F, PetscReal *largest)
{
  Vec         v, w;
  PetscRandom random;
  PetscReal   square = 0;

  PetscFunctionBeginUser;
  PetscCall(MatCreateVecs(F, &v, &w));
  PetscCall(PetscRandomCreate(PETSC_COMM_SELF, &random));
  PetscCall(PetscRandomSetType(random, PETSCRANDER48));
  PetscCall(PetscRandomSetSeed(random, 1));
  PetscCall(PetscRandomSeed(random));
  PetscCall(PetscRandomSetInterval(random, -1, 1));
  PetscCall(VecSetRandom(v, random));
  for (PetscInt step = 0; step < POWER_STEPS; step++) {
    PetscCall(MatMultAdd(F, v, v, w));
    PetscCall(VecConjugate(w));
    PetscCall(MatMultTransposeAdd(F, w, w, v));
    PetscCall(VecConjugate(v));
    PetscCall(VecNorm(v, NORM_2, &square));
    if (square > 0) PetscCall(VecScale(v, 1 / square));
  }
  *largest = PetscMax(*largest, PetscSqrtReal(square));
  PetscCall(PetscRandomDestroy(&random));
  PetscCall(VecDestroy(&v));
  PetscCall(VecDestroy(&w));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* F = exp(s K) - I by scaling and squaring; without the I, slow modes keep their digits. largest may be NULL. */
static PetscErrorCode ExponentialMinusIdentity(Mat K, PetscReal s, Mat *F, PetscReal *largest)
{
  Mat       small;
  PetscReal norm;
  int       squarings = 0;

  PetscFunctionBeginUser;
  PetscCall(MatNorm(K, NORM_1, &norm));
  while (ldexp(s * norm, 4 - squarings) > 1) squarings++;
  PetscCall(MatConvert(K, MATSEQDENSE, MAT_INITIAL_MATRIX, &small));
  PetscCall(MatScale(small, ldexp(s, -squarings)));
  PetscCall(MatDuplicate(small, MAT_DO_NOT_COPY_VALUES, F));
  for (PetscInt term = MATRIX_TERMS; term > 0; term--) {
    PetscCall(MatShift(*F, 1));
    PetscCall(MultiplyAndAdd(F, small, 0));
    PetscCall(MatScale(*F, 1 / (PetscReal)term));
  }
  for (int i = 0; i < squarings; i++) {
    PetscCall(MultiplyAndAdd(F, *F, 2));
    if (largest) PetscCall(RecordNorm(*F, largest));
  }
  PetscCall(MatDestroy(&small));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ApplyDense(Mat K, Vec v)
{
  Mat F;
  Vec start;

  PetscFunctionBeginUser;
  PetscCall(ExponentialMinusIdentity(K, 1, &F, NULL));
  PetscCall(VecDuplicate(v, &start));
  PetscCall(VecCopy(v, start));
  PetscCall(MatMultAdd(F, start, start, v));
  PetscCall(VecDestroy(&start));
  PetscCall(MatDestroy(&F));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ApplyInSteps(Mat K, PetscInt steps, Vec v)
{
  Vec sum, product;

  PetscFunctionBeginUser;
  PetscCall(MatCreateVecs(K, &sum, &product));
  for (PetscInt step = 0; step < steps; step++) {
    PetscCall(VecCopy(v, sum));
    for (PetscInt term = VECTOR_TERMS; term > 0; term--) {
      PetscCall(MatMult(K, sum, product));
      PetscCall(VecWAXPY(sum, 1 / (PetscReal)(steps * term), product, v));
    }
    PetscCall(VecCopy(sum, v));
  }
  PetscCall(VecDestroy(&sum));
  PetscCall(VecDestroy(&product));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode TaylorApply(Mat K, Vec v)
{
  MatInfo   info;
  PetscInt  n;
  PetscReal norm;

  PetscFunctionBeginUser;
  PetscCall(MatGetSize(K, &n, NULL));
  PetscCall(MatGetInfo(K, MAT_LOCAL, &info));
  PetscCall(MatNorm(K, NORM_1, &norm));
  /* Whichever is cheaper. */
  if (10 * norm * (info.nz_used + 200) < PetscPowRealInt((PetscReal)n, 3))
    PetscCall(ApplyInSteps(K, 1 + (PetscInt)(norm / 2), v));
  else PetscCall(ApplyDense(K, v));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Gershgorin's bound on the largest eigenvalue of the Hermitian part, which bounds the rate of growth. */
static PetscErrorCode BoundGrowthRate(Mat K, PetscReal *rate)
{
  Mat      twice;
  PetscInt n;

  PetscFunctionBeginUser;
  PetscCall(MatGetSize(K, &n, NULL));
  PetscCall(MatHermitianTranspose(K, MAT_INITIAL_MATRIX, &twice));
  PetscCall(MatAXPY(twice, 1, K, DIFFERENT_NONZERO_PATTERN));
  *rate = 0;
  for (PetscInt i = 0; i < n; i++) {
    const PetscInt    *columns;
    const PetscScalar *values;
    PetscInt           count;
    PetscReal          edge = 0;

    PetscCall(MatGetRow(twice, i, &count, &columns, &values));
    for (PetscInt j = 0; j < count; j++) edge += columns[j] == i ? PetscRealPart(values[j]) : PetscAbsScalar(values[j]);
    PetscCall(MatRestoreRow(twice, i, &count, &columns, &values));
    *rate = PetscMax(*rate, edge / 2);
  }
  PetscCall(MatDestroy(&twice));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode TaylorGrowth(Mat K, PetscReal *growth)
{
  Mat       step, F;
  PetscReal rate = 0;

  PetscFunctionBeginUser;
  *growth = 1;
  PetscCall(BoundGrowthRate(K, &rate));
  if (rate < 1e-6) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(ExponentialMinusIdentity(K, 1.0 / GROWTH_SAMPLES, &step, growth));
  PetscCall(MatDuplicate(step, MAT_COPY_VALUES, &F));
  for (PetscInt sample = 1; sample < GROWTH_SAMPLES; sample++) {
    PetscCall(MultiplyAndAdd(&F, step, 1));
    PetscCall(MatAXPY(F, 1, step, SAME_NONZERO_PATTERN));
    PetscCall(RecordNorm(F, growth));
  }
  PetscCall(MatDestroy(&step));
  PetscCall(MatDestroy(&F));
  PetscFunctionReturn(PETSC_SUCCESS);
}
