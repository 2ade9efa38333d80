/* The solver renumbers a shuffled mesh for itself. The caller must see its own numbering wherever it gets a vector. */
#include <mfnart.h>
#include "support/draw.h"
#include "support/suite.h"

enum { SIDE = 280, NODES = SIDE * SIDE, TIMES = 6 };

static const PetscScalar times[TIMES] = {0, 0.5, 40, 40, 150, 400};
static const int         waves[][2]   = {{1, 2}, {3, 5}, {17, 4}, {90, 120}};

static PetscInt node_of[NODES]; /* the node of the mesh that each row stands for */

/* The solution of y' = A y + source b from y(0) = b, where b is a sum of four eigenvectors. */
static PetscErrorCode FillSolution(PetscReal t, PetscReal source, Vec x)
{
  PetscScalar *entries;
  PetscInt     first, end;

  PetscFunctionBeginUser;
  PetscCall(VecGetOwnershipRange(x, &first, &end));
  PetscCall(VecGetArrayWrite(x, &entries));
  for (PetscInt i = first; i < end; i++) {
    const PetscInt column = node_of[i] % SIDE + 1, row = node_of[i] / SIDE + 1;

    entries[i - first] = 0;
    for (size_t m = 0; m < PETSC_STATIC_ARRAY_LENGTH(waves); m++) {
      const double p = PETSC_PI * waves[m][0] / (SIDE + 1), q = PETSC_PI * waves[m][1] / (SIDE + 1);
      const double rate = 2 * cos(p) + 2 * cos(q) - 4;

      entries[i - first] +=
          sin(p * (double)column) * sin(q * (double)row) * (exp(t * rate) + source * expm1(t * rate) / rate);
    }
  }
  PetscCall(VecRestoreArrayWrite(x, &entries));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CreateShuffledLaplacian(Mat *A)
{
  static PetscInt row_of[NODES];
  Draw            draw = DrawStart(1, 0);
  PetscInt        first, end;

  PetscFunctionBeginUser;
  /* Within each half, so that each of two ranks has a mesh of its own. */
  for (PetscInt i = 0; i < NODES; i++) {
    const PetscInt other = i - DrawIndex(&draw, i % (NODES / 2) + 1);

    node_of[i]     = node_of[other];
    node_of[other] = i;
  }
  for (PetscInt i = 0; i < NODES; i++) row_of[node_of[i]] = i;
  PetscCall(MatCreateAIJ(PETSC_COMM_WORLD, PETSC_DECIDE, PETSC_DECIDE, NODES, NODES, 5, NULL, 4, NULL, A));
  PetscCall(MatGetOwnershipRange(*A, &first, &end));
  for (PetscInt i = first; i < end; i++) {
    const PetscInt node = node_of[i];

    PetscCall(MatSetValue(*A, i, i, -4, INSERT_VALUES));
    if (node % SIDE) PetscCall(MatSetValue(*A, i, row_of[node - 1], 1, INSERT_VALUES));
    if (node % SIDE < SIDE - 1) PetscCall(MatSetValue(*A, i, row_of[node + 1], 1, INSERT_VALUES));
    if (node >= SIDE) PetscCall(MatSetValue(*A, i, row_of[node - SIDE], 1, INSERT_VALUES));
    if (node + SIDE < NODES) PetscCall(MatSetValue(*A, i, row_of[node + SIDE], 1, INSERT_VALUES));
  }
  PetscCall(MatAssemblyBegin(*A, MAT_FINAL_ASSEMBLY));
  PetscCall(MatAssemblyEnd(*A, MAT_FINAL_ASSEMBLY));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckOutput(PETSC_UNUSED MFN mfn, PetscInt index, PetscScalar time, Vec x, void *source)
{
  PetscReal norm, error;
  Vec       exact;

  PetscFunctionBeginUser;
  PetscCall(VecDuplicate(x, &exact));
  PetscCall(FillSolution(PetscRealPart(time), *(PetscReal *)source, exact));
  PetscCall(VecNorm(exact, NORM_2, &norm));
  PetscCall(VecAXPY(exact, -1, x));
  PetscCall(VecNorm(exact, NORM_2, &error));
  EXPECT(error <= 1e-7 * norm, "output %d errs by %g", (int)index, error / norm);
  PetscCall(VecDestroy(&exact));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckSolves(MFN mfn, Vec b, Vec x[], PetscReal source)
{
  const Vec terms[2] = {b, source > 0 ? b : NULL};

  PetscFunctionBeginUser;
  PetscCall(MFNARTSolveTimesCallback(mfn, 1, terms, TIMES, times, CheckOutput, &source));
  PetscCall(MFNARTSolveTimes(mfn, 1, terms, TIMES, times, x));
  for (PetscInt i = 0; i < TIMES; i++) PetscCall(CheckOutput(mfn, i, times[i], x[i], &source));
  PetscCall(VecCopy(b, x[0]));
  PetscCall(MFNARTSolvePhi(mfn, 1, (Vec[]){x[0], terms[1]}, times[TIMES - 1], x[0]));
  PetscCall(CheckOutput(mfn, TIMES - 1, times[TIMES - 1], x[0], &source));
  PetscCall(CheckOutput(mfn, 0, 0, b, &source));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Outputs(void)
{
  const char *const options[] = {"", "-mfn_art_basis chebyshev", "-mfn_art_basis arnoldi -mfn_art_pack always"};
  const char       *view;
  Mat               A;
  Vec               b, *x;
  MFN               mfn;

  PetscFunctionBeginUser;
  PetscCall(CreateShuffledLaplacian(&A));
  PetscCall(MatCreateVecs(A, &b, NULL));
  PetscCall(VecDuplicateVecs(b, TIMES, &x));
  PetscCall(FillSolution(0, 0, b));
  for (size_t i = 0; i < PETSC_STATIC_ARRAY_LENGTH(options); i++) {
    PetscCall(SuiteSetOptions("-mfn_type art %s", options[i]));
    PetscCall(MFNCreate(PETSC_COMM_WORLD, &mfn));
    PetscCall(MFNSetOperator(mfn, A));
    PetscCall(MFNSetFromOptions(mfn));
    for (int source = 0; source < 2; source++) PetscCall(CheckSolves(mfn, b, x, source));
    PetscCall(SuiteCaptureBegin(stdout));
    PetscCall(MFNView(mfn, PETSC_VIEWER_STDOUT_WORLD));
    PetscCall(SuiteCaptureEnd(&view));
    EXPECT(!i || strstr(view, "renumbered"), "the mesh was not renumbered");
    PetscCall(MFNDestroy(&mfn));
  }
  PetscCall(VecDestroyVecs(TIMES, &x));
  PetscCall(VecDestroy(&b));
  PetscCall(MatDestroy(&A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv)
{
  const SuiteCase cases[] = {{"outputs", Outputs, "in the caller's numbering, also in callbacks and in place", NULL}};

  return SuiteMain(argc, argv, cases, PETSC_STATIC_ARRAY_LENGTH(cases));
}

/*TEST

   test:
      suffix: 1
      nsize: {{1 2}}

TEST*/
