static const char help[] = "Checks the structure that the paper's two matrices must have.\n";

#include "sys/compat.h"
#include "problems/problems.h"

static PetscErrorCode Report(const char *claim, int holds)
{
  PetscFunctionBeginUser;
  PetscCall(PetscPrintf(PETSC_COMM_WORLD, "%s: %s\n", claim, holds ? "yes" : "NO"));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckStorage(Mat A, PetscInt nonzeros)
{
  MatInfo info;

  PetscFunctionBeginUser;
  PetscCall(MatGetInfo(A, MAT_GLOBAL_SUM, &info));
  PetscCall(Report("  stores the stencil's entries alone", (PetscInt)info.nz_used == nonzeros));
  PetscCall(Report("  is allocated exactly", (PetscInt)info.nz_allocated == nonzeros && info.mallocs == 0));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckConvectionDiffusion(PetscInt m)
{
  Problem   moving, still;
  Mat       sum;
  PetscReal distance;

  PetscFunctionBeginUser;
  PetscCall(PetscPrintf(PETSC_COMM_WORLD, "Convection-diffusion, m = %" PetscInt_FMT "\n", m));
  PetscCall(ConvectionDiffusionCreate(PETSC_COMM_WORLD, m, 37.7, &moving));
  PetscCall(ConvectionDiffusionCreate(PETSC_COMM_WORLD, m, 0, &still));
  PetscCall(CheckStorage(moving.A, 5 * m * m - 4 * m));
  PetscCall(MatTranspose(moving.A, MAT_INITIAL_MATRIX, &sum));
  PetscCall(MatAXPY(sum, 1, moving.A, DIFFERENT_NONZERO_PATTERN));
  PetscCall(MatAXPY(sum, -2, still.A, DIFFERENT_NONZERO_PATTERN));
  PetscCall(MatNorm(sum, NORM_INFINITY, &distance));
  PetscCall(Report("  has diffusion as its symmetric part", distance < 1e-11));
  PetscCall(MatDestroy(&sum));
  PetscCall(ProblemDestroy(&moving));
  PetscCall(ProblemDestroy(&still));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Energy is conserved if and only if every x is orthogonal to A x in the energy's inner product. */
static PetscErrorCode CheckMaxwell(PetscInt m)
{
  Problem   problem;
  Vec       slope;
  PetscReal of_x, of_slope, of_sum;

  PetscFunctionBeginUser;
  PetscCall(PetscPrintf(PETSC_COMM_WORLD, "Maxwell, m = %" PetscInt_FMT "\n", m));
  PetscCall(MaxwellCreate(PETSC_COMM_WORLD, m, &problem));
  /* Each of the 3 m (m - 1)^2 inner edges borders four faces, and is coupled to them both ways. */
  PetscCall(CheckStorage(problem.A, 24 * m * (m - 1) * (m - 1)));
  PetscCall(VecDuplicate(problem.b, &slope));
  PetscCall(VecSetRandom(problem.b, NULL));
  PetscCall(MatMult(problem.A, problem.b, slope));
  PetscCall(MaxwellEnergy(problem.b, &of_x));
  PetscCall(MaxwellEnergy(slope, &of_slope));
  PetscCall(VecAXPY(slope, 1, problem.b));
  PetscCall(MaxwellEnergy(slope, &of_sum));
  PetscCall(Report("  conserves energy", of_slope > 0 && PetscAbsReal(of_sum - of_x - of_slope) < 1e-12 * of_sum));
  PetscCall(VecDestroy(&slope));
  PetscCall(ProblemDestroy(&problem));
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv)
{
  PetscCall(PetscInitialize(&argc, &argv, NULL, help));
  PetscCall(CheckConvectionDiffusion(7));
  PetscCall(CheckConvectionDiffusion(29));
  PetscCall(CheckMaxwell(2));
  PetscCall(CheckMaxwell(13));
  PetscCall(PetscFinalize());
  return 0;
}

/*TEST

  test:
    suffix: structure
    nsize: {{1 3}}

TEST*/
