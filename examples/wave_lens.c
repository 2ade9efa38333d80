static const char help[] =
    "A pulse crosses a membrane with free edges, and a heavy disc in the middle focuses it: M u'' = A u.\n"
    "Takes -m POINTS, -view_frames ascii:FILE::append and the -mfn_ options.\n";

#include <mfnart.h>

enum { FRAMES = 4 };

/* Each cell is joined by a spring to each of its neighbours. */
static PetscErrorCode Assemble(PetscInt m, Mat A, Mat M, Vec u0)
{
  const PetscReal h = 1 / (PetscReal)m;
  PetscInt        first, end;

  PetscFunctionBeginUser;
  PetscCall(MatGetOwnershipRange(A, &first, &end));
  for (PetscInt row = first; row < end; row++) {
    const PetscInt i = row % m, j = row / m;
    const PetscInt neighbours[] = {i > 0 ? row - 1 : -1, i < m - 1 ? row + 1 : -1, j > 0 ? row - m : -1,
                                   j < m - 1 ? row + m : -1};
    const PetscReal x = ((PetscReal)i + 0.5) * h, y = ((PetscReal)j + 0.5) * h;
    const PetscReal density = hypot(x - 0.45, y - 0.5) < 0.2 ? 2.5 : 1;

    for (int k = 0; k < 4; k++)
      if (neighbours[k] >= 0)
        PetscCall(MatSetValues(A, 1, &row, 2, (PetscInt[]){neighbours[k], row}, (PetscScalar[]){1, -1}, ADD_VALUES));
    PetscCall(MatSetValue(M, row, row, density * h * h, INSERT_VALUES));
    PetscCall(VecSetValue(u0, row, exp(-1000 * x * x), INSERT_VALUES));
  }
  PetscCall(MatAssemblyBegin(A, MAT_FINAL_ASSEMBLY));
  PetscCall(MatAssemblyEnd(A, MAT_FINAL_ASSEMBLY));
  PetscCall(MatAssemblyBegin(M, MAT_FINAL_ASSEMBLY));
  PetscCall(MatAssemblyEnd(M, MAT_FINAL_ASSEMBLY));
  PetscCall(VecAssemblyBegin(u0));
  PetscCall(VecAssemblyEnd(u0));
  PetscFunctionReturn(0);
}

/* x^T B x / 2 */
static PetscErrorCode Energy(Mat B, Vec x, PetscReal *energy)
{
  Vec product;

  PetscFunctionBeginUser;
  PetscCall(VecDuplicate(x, &product));
  PetscCall(MatMult(B, x, product));
  PetscCall(VecDotRealPart(product, x, energy));
  PetscCall(VecDestroy(&product));
  *energy /= 2;
  PetscFunctionReturn(0);
}

int main(int argc, char **argv)
{
  const PetscScalar times[FRAMES] = {0, 0.45, 0.7, 0.95};
  PetscInt          m             = 300;
  PetscReal         kinetic, work;
  Mat               A, M;
  Vec               u0, *u, *v;
  MFN               mfn;

  PetscCall(SlepcInitialize(&argc, &argv, NULL, help));
  PetscCall(MFNARTInitializePackage());
  PetscCall(PetscOptionsGetInt(NULL, NULL, "-m", &m, NULL));
  PetscCall(MatCreateAIJ(PETSC_COMM_WORLD, PETSC_DECIDE, PETSC_DECIDE, m * m, m * m, 5, NULL, 4, NULL, &A));
  PetscCall(MatCreateAIJ(PETSC_COMM_WORLD, PETSC_DECIDE, PETSC_DECIDE, m * m, m * m, 1, NULL, 0, NULL, &M));
  PetscCall(MatCreateVecs(A, &u0, NULL));
  PetscCall(Assemble(m, A, M, u0));
  PetscCall(VecDuplicateVecs(u0, FRAMES, &u));
  PetscCall(VecDuplicateVecs(u0, FRAMES, &v));

  PetscCall(MFNCreate(PETSC_COMM_WORLD, &mfn));
  PetscCall(MFNSetType(mfn, MFNART));
  PetscCall(MFNSetOperator(mfn, A));
  PetscCall(MFNARTSetMassMatrix(mfn, M));
  PetscCall(MFNSetErrorIfNotConverged(mfn, PETSC_TRUE));
  PetscCall(MFNSetFromOptions(mfn));
  PetscCall(MFNARTSolveSecondOrder(mfn, u0, NULL, NULL, FRAMES, times, u, v));

  for (int k = 0; k < FRAMES; k++) {
    PetscCall(Energy(M, v[k], &kinetic));
    PetscCall(Energy(A, u[k], &work));
    PetscCall(PetscPrintf(PETSC_COMM_WORLD, "t = %.2f  kinetic energy %11.8f  total %.8f\n",
                          (double)PetscRealPart(times[k]), (double)kinetic, (double)(kinetic - work)));
    PetscCall(VecViewFromOptions(u[k], NULL, "-view_frames"));
  }

  PetscCall(MFNDestroy(&mfn));
  PetscCall(VecDestroyVecs(FRAMES, &u));
  PetscCall(VecDestroyVecs(FRAMES, &v));
  PetscCall(VecDestroy(&u0));
  PetscCall(MatDestroy(&A));
  PetscCall(MatDestroy(&M));
  PetscCall(SlepcFinalize());
  return 0;
}
