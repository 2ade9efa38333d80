static const char help[] =
    "Draws Gaussian random fields x = Q^(-1/2) z on a periodic grid, from white noise z and the precision matrix\n"
    "Q = Laplacian + I / length^2. Takes -m POINTS, -length CELLS, -draws N and the -mfn_ options.\n";

#include <mfnart.h>

static PetscErrorCode CreatePrecision(PetscInt m, PetscReal length, Mat *Q)
{
  const PetscScalar values[] = {4 + 1 / (length * length), -1, -1, -1, -1};
  PetscInt          first, end;

  PetscFunctionBeginUser;
  PetscCall(MatCreateAIJ(PETSC_COMM_WORLD, PETSC_DECIDE, PETSC_DECIDE, m * m, m * m, 5, NULL, 4, NULL, Q));
  PetscCall(MatGetOwnershipRange(*Q, &first, &end));
  for (PetscInt row = first; row < end; row++) {
    const PetscInt i = row / m, j = row % m;
    const PetscInt columns[] = {row, i * m + (j + 1) % m, i * m + (j + m - 1) % m, (i + 1) % m * m + j,
                                (i + m - 1) % m * m + j};

    PetscCall(MatSetValues(*Q, 1, &row, 5, columns, values, ADD_VALUES));
  }
  PetscCall(MatAssemblyBegin(*Q, MAT_FINAL_ASSEMBLY));
  PetscCall(MatAssemblyEnd(*Q, MAT_FINAL_ASSEMBLY));
  PetscFunctionReturn(0);
}

int main(int argc, char **argv)
{
  PetscInt    m = 100, draws = 5;
  PetscReal   length = 10, norm;
  PetscScalar energy;
  PetscRandom random;
  Mat         Q;
  Vec         z, x;
  MFN         mfn;
  FN          fn;

  PetscCall(SlepcInitialize(&argc, &argv, NULL, help));
  PetscCall(MFNARTInitializePackage());
  PetscCall(PetscOptionsGetInt(NULL, NULL, "-m", &m, NULL));
  PetscCall(PetscOptionsGetReal(NULL, NULL, "-length", &length, NULL));
  PetscCall(PetscOptionsGetInt(NULL, NULL, "-draws", &draws, NULL));
  PetscCall(CreatePrecision(m, length, &Q));
  PetscCall(MatCreateVecs(Q, &z, &x));
  PetscCall(PetscRandomCreate(PETSC_COMM_WORLD, &random));
  PetscCall(PetscRandomSetFromOptions(random));

  /* One solver serves all draws, and keeps what it learns about Q. */
  PetscCall(MFNCreate(PETSC_COMM_WORLD, &mfn));
  PetscCall(MFNSetOperator(mfn, Q));
  PetscCall(MFNSetType(mfn, MFNART));
  PetscCall(MFNGetFN(mfn, &fn));
  PetscCall(FNSetType(fn, FNINVSQRT));
  PetscCall(MFNSetErrorIfNotConverged(mfn, PETSC_TRUE));
  PetscCall(MFNSetFromOptions(mfn));

  for (int draw = 1; draw <= draws; draw++) {
    /* Box and Muller's formula makes normal numbers from pairs of uniform ones. */
    PetscScalar *noise;
    PetscReal    u, v;
    PetscInt     n;

    PetscCall(VecGetLocalSize(z, &n));
    PetscCall(VecGetArrayWrite(z, &noise));
    for (PetscInt i = 0; i < n; i++) {
      PetscCall(PetscRandomGetValueReal(random, &u));
      PetscCall(PetscRandomGetValueReal(random, &v));
      noise[i] = PetscSqrtReal(-2 * PetscLogReal(1 - u)) * PetscCosReal(2 * PETSC_PI * v);
    }
    PetscCall(VecRestoreArrayWrite(z, &noise));
    PetscCall(MFNSolve(mfn, z, x));

    /* A check: x^T Q x must equal z^T z. */
    PetscCall(VecNorm(z, NORM_2, &norm));
    PetscCall(MatMult(Q, x, z));
    PetscCall(VecDot(z, x, &energy));
    PetscCall(VecNorm(x, NORM_2, &u));
    PetscCall(PetscPrintf(PETSC_COMM_WORLD, "draw %d  root mean square %.3f  x'Qx / z'z %.6f\n", draw,
                          (double)u / (double)m, (double)(PetscRealPart(energy) / (norm * norm))));
  }

  PetscCall(MFNDestroy(&mfn));
  PetscCall(PetscRandomDestroy(&random));
  PetscCall(VecDestroy(&z));
  PetscCall(VecDestroy(&x));
  PetscCall(MatDestroy(&Q));
  PetscCall(SlepcFinalize());
  return 0;
}
