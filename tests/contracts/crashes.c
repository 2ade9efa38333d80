/* Ordinary uses that must neither crash nor hang. */
#include "contracts/forms.h"

/* Each of these leaves the MFN not set up, so that MFNSetOperator() does not reset it. */
static PetscErrorCode Grow(PETSC_UNUSED TestProblem *none)
{
  const PetscInt sizes[] = {1, 10, 300, 12};

  PetscFunctionBeginUser;
  for (int by_dimensions = 0; by_dimensions < 2; by_dimensions++) {
    MFN mfn = NULL;

    for (size_t i = 0; i < PETSC_STATIC_ARRAY_LENGTH(sizes); i++) {
      TestProblem problem;

      PetscCall(CreateLaplacianProblem(sizes[i], 1, &problem));
      if (!mfn) PetscCall(CheckCreateSolver(&problem, &mfn));
      PetscCall(by_dimensions ? MFNSetDimensions(mfn, 20) : MFNSetTolerances(mfn, problem.tol, PETSC_DEFAULT));
      PetscCall(MFNSetOperator(mfn, problem.A));
      PetscCall(CheckAgain(&problem, mfn));
      PetscCall(TestProblemDestroy(&problem));
    }
    PetscCall(MFNDestroy(&mfn));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode LargerOperator(void)
{
  const char *const solvers[] = {"-mfn_type art", "-mfn_type rt -mfn_art_pack always", "-mfn_sai",
                                 "-mfn_sai -mfn_sai_pc_type bjacobi", NULL};

  return CheckForEach(solvers, Grow, NULL);
}

/* With the shift 1/2, the last rank's block of I - shift A has a zero row. The whole matrix is regular. */
static PetscErrorCode SolveWithSingularBlock(TestProblem *problem)
{
  MFN mfn;

  PetscFunctionBeginUser;
  problem->refusal = REFUSAL_LINEAR_SOLVE;
  PetscCall(CheckCreateSolver(problem, &mfn));
  PetscCall(CheckSolve(problem, mfn));
  problem->refusal = REFUSAL_NONE;
  PetscCall(MFNARTSetSAIShift(mfn, 0.05));
  PetscCall(CheckSolve(problem, mfn));
  PetscCall(MFNDestroy(&mfn));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SingularBlock(void)
{
#define BLOCKS "-mfn_sai -mfn_sai_shift 0.5 -mfn_sai_sub_pc_type lu -mfn_sai_pc_type "
  const char *const solvers[] = {BLOCKS "bjacobi -mfn_sai_ksp_type preonly", BLOCKS "bjacobi",
                                 BLOCKS "bjacobi -mfn_sai_ksp_type richardson",
                                 BLOCKS "asm -mfn_sai_pc_asm_overlap 0 -mfn_sai_ksp_type preonly", NULL};
  TestProblem       problem;
  Mat               A;

  PetscFunctionBeginUser;
  PetscCall(SampleCreate(PETSC_COMM_WORLD, 20, 4, &A));
  PetscCall(SampleAddTridiagonal(A, 0, 19, 1, -2, 1));
  PetscCall(SampleAdd(A, 19, 19, 2));
  PetscCall(SampleAdd(A, 19, 0, 1));
  PetscCall(SampleAdd(A, 0, 19, -1));
  PetscCall(SampleAssemble(A));
  PetscCall(TestProblemCreate(A, 1, 1, &problem));
  PetscCall(TestProblemComputeReference(&problem));
  PetscCall(CheckForEach(solvers, SolveWithSingularBlock, &problem));
  PetscCall(TestProblemDestroy(&problem));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The traps are those of -fp_trap. */
static PetscErrorCode SolveTrapping(TestProblem *problem)
{
  MFN mfn;
  Vec x;

  PetscFunctionBeginUser;
  PetscCall(VecDuplicate(problem->exact, &x));
  PetscCall(CheckCreateSolver(problem, &mfn));
  PetscCall(PetscFPTrapPush(PETSC_FP_TRAP_ON));
  PetscCall(MFNARTSolvePhi(mfn, problem->p, problem->b, problem->t, x));
  PetscCall(PetscFPTrapPop());
  PetscCall(CheckResult(problem, mfn, x, problem->exact));
  PetscCall(MFNDestroy(&mfn));
  PetscCall(VecDestroy(&x));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Traps(void)
{
  TestProblem problem;
  Mat         A;

  PetscFunctionBeginUser;
  PetscCall(SampleTridiagonal(100, 150, -200, 50, &A));
  PetscCall(TestProblemCreate(A, 1, 1, &problem));
  PetscCall(TestProblemComputeReference(&problem));
  PetscCall(CheckForEach(SOLVERS_POLYNOMIAL, SolveTrapping, &problem));
  PetscCall(CheckForEach(SOLVERS_SAI_BRIEF, SolveTrapping, &problem));
  PetscCall(TestProblemDestroy(&problem));
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv)
{
  const SuiteCase cases[] = {
      {"larger_operator", LargerOperator, "solved, though the MFN was not reset", NULL},
      {"traps", Traps, "no floating-point exception stops a solve", NULL},
      {"singular_block", SingularBlock, "all ranks decline, and then solve with another shift", "parallel"},
  };

  return SuiteMain(argc, argv, cases, PETSC_STATIC_ARRAY_LENGTH(cases));
}

/*TEST

   test:
      suffix: 1
      nsize: {{1 2}}

   test:
      suffix: parallel
      nsize: 2
      args: -group parallel

TEST*/
