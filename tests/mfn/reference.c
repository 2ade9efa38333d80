/* The answers that the other tests rely on, against closed forms. */
#include "support/check.h"

static PetscErrorCode ExpectAnswer(TestProblem *problem, Vec known, PetscReal growth)
{
  PetscReal error;

  PetscFunctionBeginUser;
  PetscCall(TestProblemComputeReference(problem));
  PetscCall(TestProblemGetError(problem, known, problem->exact, &error));
  EXPECT(error <= problem->noise * growth, "error %.1e", error);
  EXPECT(PetscAbsReal(problem->growth / growth - 1) < 0.01, "growth %g, not %g", problem->growth, growth);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Sines are the Laplacian's eigenvectors. Short times go through the steps, long ones through the squaring. */
static PetscErrorCode Sines(void)
{
  enum { N = 60 };
  const PetscReal times[] = {0.5, 3000};
  PetscScalar     start[N], end[N];
  TestProblem     problem;
  Mat             A;
  Vec             known;

  PetscFunctionBeginUser;
  for (int k = 0; k < 2; k++) {
    for (int i = 0; i < N; i++) {
      start[i] = end[i] = 0;
      for (int mode = 1; mode <= N; mode += 7) {
        const PetscReal angle = PETSC_PI * mode / (N + 1), shape = PetscSinReal(angle * (i + 1));

        start[i] += shape;
        end[i] += shape * PetscExpReal(-4 * times[k] * PetscSqr(PetscSinReal(angle / 2)));
      }
    }
    PetscCall(SampleLaplacian(N, 1, &A));
    PetscCall(TestProblemCreate(A, times[k], 0, &problem));
    PetscCall(VecDuplicate(problem.exact, &known));
    PetscCall(SampleFill(problem.b[0], start));
    PetscCall(SampleFill(known, end));
    PetscCall(ExpectAnswer(&problem, known, 1));
    PetscCall(VecDestroy(&known));
    PetscCall(TestProblemDestroy(&problem));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* exp([0 3; 0 0]^T) = [1 0; 3 1], of norm (3 + sqrt(13))/2. */
static PetscErrorCode Shear(void)
{
  TestProblem problem;
  Mat         A;
  Vec         known;

  PetscFunctionBeginUser;
  PetscCall(SampleTridiagonal(2, 0, 0, 1, &A));
  PetscCall(TestProblemCreate(A, 3, 0, &problem));
  PetscCall(VecDuplicate(problem.exact, &known));
  PetscCall(SampleFill(problem.b[0], (PetscScalar[]){1, 2}));
  PetscCall(SampleFill(known, (PetscScalar[]){2, 10}));
  problem.transposed = PETSC_TRUE;
  problem.beta       = 2;
  PetscCall(ExpectAnswer(&problem, known, (3 + PetscSqrtReal(13)) / 2));
  PetscCall(VecDestroy(&known));
  PetscCall(TestProblemDestroy(&problem));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* 2 y' = -2 y + 4 + 6 s with y(0) = 1 has y = 2 exp(-s) - 1 + 3 s. */
static PetscErrorCode Sources(void)
{
  TestProblem problem;
  Mat         A;
  Vec         known;

  PetscFunctionBeginUser;
  PetscCall(SampleTridiagonal(3, 0, -2, 0, &A));
  PetscCall(TestProblemCreate(A, 1.5, 0, &problem));
  PetscCall(SampleTridiagonal(3, 0, 2, 0, &problem.M));
  PetscCall(TestProblemAddSources(&problem, 2));
  PetscCall(VecSet(problem.b[0], 1));
  PetscCall(VecSet(problem.b[1], 4));
  PetscCall(VecSet(problem.b[2], 6));
  PetscCall(VecDuplicate(problem.exact, &known));
  PetscCall(VecSet(known, 2 * PetscExpReal(-1.5) + 3.5));
  PetscCall(ExpectAnswer(&problem, known, 1));
  PetscCall(VecDestroy(&known));
  PetscCall(TestProblemDestroy(&problem));
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv)
{
  const SuiteCase cases[] = {
      {"sines", Sines, "error at the rounding level", NULL},
      {"shear", Shear, "error at the rounding level, and the right growth", NULL},
      {"sources", Sources, "error at the rounding level", NULL},
  };

  return SuiteMain(argc, argv, cases, PETSC_STATIC_ARRAY_LENGTH(cases));
}

/*TEST

   test:
      suffix: 1
      nsize: 2

TEST*/
