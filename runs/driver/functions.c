/* Functions other than the exponential, and a Laplacian on which a sine transform gives their exact answers. */
#include "measure.h"

const char *const function_names[] = {FNEXP, FNSQRT, FNINVSQRT, FNLOG, "fermi", "TaskFunction", "FUNCTION_", NULL};

/* The Fermi function is 1/(1 + exp(5z)). */
static const PetscReal INVERSE_TEMPERATURE = 5;

PetscErrorCode TaskSetFunction(const Task *task, PetscScalar t, FN fn)
{
  PetscScalar denominator[] = {1, 1};
  FN          inner, outer;

  PetscFunctionBeginUser;
  PetscCall(FNSetType(fn, task->function == FUNCTION_FERMI ? FNCOMBINE : function_names[task->function]));
  PetscCall(FNSetScale(fn, t, 1));
  if (task->function != FUNCTION_FERMI) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(FNCreate(PETSC_COMM_WORLD, &inner));
  PetscCall(FNSetType(inner, FNEXP));
  PetscCall(FNSetScale(inner, INVERSE_TEMPERATURE, 1));
  PetscCall(FNCreate(PETSC_COMM_WORLD, &outer));
  PetscCall(FNSetType(outer, FNRATIONAL));
  PetscCall(FNRationalSetDenominator(outer, 2, denominator));
  PetscCall(FNCombineSetChildren(fn, FN_COMBINE_COMPOSE, inner, outer));
  PetscCall(FNDestroy(&inner));
  PetscCall(FNDestroy(&outer));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode LaplacianCreate(PetscInt m, Mat *A)
{
  const PetscScalar values[] = {4, -1, -1, -1, -1};
  PetscInt          first, end;

  PetscFunctionBeginUser;
  PetscCall(MatCreateAIJ(PETSC_COMM_WORLD, PETSC_DECIDE, PETSC_DECIDE, m * m, m * m, 5, NULL, 4, NULL, A));
  PetscCall(MatGetOwnershipRange(*A, &first, &end));
  for (PetscInt row = first; row < end; row++) {
    const PetscInt columns[] = {row, row % m ? row - 1 : -1, (row + 1) % m ? row + 1 : -1, row - m,
                                row + m < m * m ? row + m : -1};

    PetscCall(MatSetValues(*A, 1, &row, 5, columns, values, INSERT_VALUES));
  }
  PetscCall(MatAssemblyBegin(*A, MAT_FINAL_ASSEMBLY));
  PetscCall(MatAssemblyEnd(*A, MAT_FINAL_ASSEMBLY));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Each of two passes transforms the rows and transposes. The whole is its own inverse. */
static PetscErrorCode SineTransform(PetscInt m, PetscScalar x[])
{
  PetscScalar *old;
  PetscReal   *sines;

  PetscFunctionBeginUser;
  PetscCall(PetscMalloc2(m * m, &old, 2 * (m + 1), &sines));
  for (PetscInt i = 0; i < 2 * (m + 1); i++)
    sines[i] = PetscSqrtReal(2 / (PetscReal)(m + 1)) * PetscSinReal(PETSC_PI * (PetscReal)i / (PetscReal)(m + 1));
  for (int pass = 0; pass < 2; pass++) {
    PetscCall(PetscArraycpy(old, x, m * m));
    PetscCall(PetscArrayzero(x, m * m));
    for (PetscInt k = 0; k < m * m; k++)
      for (PetscInt j = 0; j < m; j++) x[k] += sines[(k / m + 1) * (j + 1) % (2 * (m + 1))] * old[k % m * m + j];
  }
  PetscCall(PetscFree2(old, sines));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode LaplacianSolve(const Task *task, FN fn, Vec x)
{
  const PetscInt m = task->laplacian_side;
  PetscScalar   *values, diagonal, value;
  PetscInt       n;

  PetscFunctionBeginUser;
  PetscCall(VecGetLocalSize(x, &n));
  PetscCheck(n == m * m, PETSC_COMM_WORLD, PETSC_ERR_SUP, "The sine transform runs on one rank only");
  PetscCall(MatGetValue(task->assembled, 0, 0, &diagonal));
  PetscCall(VecCopy(task->b, x));
  PetscCall(VecGetArray(x, &values));
  PetscCall(SineTransform(m, values));
  for (PetscInt i = 0; i < m; i++)
    for (PetscInt j = 0; j < m; j++) {
      const PetscReal across = PetscSinReal(PETSC_PI / 2 * (PetscReal)(i + 1) / (PetscReal)(m + 1));
      const PetscReal along  = PetscSinReal(PETSC_PI / 2 * (PetscReal)(j + 1) / (PetscReal)(m + 1));

      PetscCall(FNEvaluateFunction(fn, 4 * (across * across + along * along) + (diagonal - 4), &value));
      values[i * m + j] *= value;
    }
  PetscCall(SineTransform(m, values));
  PetscCall(VecRestoreArray(x, &values));
  PetscFunctionReturn(PETSC_SUCCESS);
}
