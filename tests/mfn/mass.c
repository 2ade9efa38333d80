/* M y' = A y, for linear finite elements on a line. */
#include "support/output_times.h"

enum { NODES = 50 };

static PetscErrorCode CreateProblem(TestProblem *problem)
{
  const PetscReal h = 1.0 / (NODES + 1);
  Mat             A;

  PetscFunctionBeginUser;
  PetscCall(SampleTridiagonal(NODES, 1 / h + 1, -2 / h, 1 / h - 1, &A));
  PetscCall(TestProblemCreate(A, 0.005, 0.5, problem));
  PetscCall(SampleTridiagonal(NODES, h / 6, 2 * h / 3, h / 6, &problem->M));
  /* A heavier part, so that M and A do not commute. */
  PetscCall(SampleAddTridiagonal(problem->M, 10, 15, h / 6, 2 * h / 3, h / 8));
  PetscCall(SampleAssemble(problem->M));
  problem->ncv = 15;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Exponential(void)
{
  TestProblem problem;

  PetscFunctionBeginUser;
  PetscCall(CreateProblem(&problem));
  PetscCall(CheckSolvers(SOLVERS_POLYNOMIAL, &problem));
  PetscCall(CheckForEach(SOLVERS_SAI, CheckNewSolver, &problem));
  problem.transposed = PETSC_TRUE;
  PetscCall(CheckSolvers(SOLVERS_BRIEF, &problem));
  problem.transposed = PETSC_FALSE;
  PetscCall(SampleShell(problem.A, &problem.form));
  PetscCall(CheckSolvers(SOLVERS_BRIEF, &problem));
  PetscCall(TestProblemDestroy(&problem));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SourcesAndTimes(void)
{
  OutputTimes timed;

  PetscFunctionBeginUser;
  PetscCall(CreateProblem(&timed.problem));
  PetscCall(TestProblemAddSources(&timed.problem, 2));
  for (int j = 1; j <= 2; j++) PetscCall(VecScale(timed.problem.b[j], 1.0 / NODES));
  PetscCall(OutputTimesComputeReference(&timed, 4, (PetscReal[]){0, 0.2, 0.25, 1}));
  PetscCall(CheckForEach(SOLVERS_BRIEF, OutputTimesCheckNewSolver, &timed.problem));
  PetscCall(OutputTimesDestroy(&timed));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A loose tolerance of the KSP is overridden; too few iterations cannot be. */
static PetscErrorCode Solvers(void)
{
  const char *const iterative[] = {"-mfn_mass_ksp_type gmres -mfn_mass_pc_type jacobi",
                                   "-mfn_mass_ksp_type gmres -mfn_mass_pc_type jacobi -mfn_mass_ksp_rtol 1e-3",
                                   "-mfn_mass_pc_type bjacobi -mfn_art_basis chebyshev",
                                   "-mfn_sai -mfn_sai_pc_type bjacobi", NULL};
  const char *const too_weak[]  = {"-mfn_sai 0 -mfn_mass_ksp_type gmres -mfn_mass_pc_type none -mfn_mass_ksp_max_it 2",
                                   NULL};
  TestProblem       problem;

  PetscFunctionBeginUser;
  PetscCall(CreateProblem(&problem));
  PetscCall(CheckSolvers(iterative, &problem));
  problem.refusal = REFUSAL_LINEAR_SOLVE;
  PetscCall(CheckForEach(too_weak, CheckNewSolver, &problem));
  PetscCall(TestProblemDestroy(&problem));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Singular(void)
{
  const PetscInt row = NODES - 3;
  TestProblem    problem;

  PetscFunctionBeginUser;
  PetscCall(CreateProblem(&problem));
  PetscCall(MatZeroRows(problem.M, 1, &row, 0, NULL, NULL));
  problem.refusal  = "mass matrix";
  problem.in_place = PETSC_TRUE;
  PetscCall(CheckSolvers((const char *[]){"-mfn_type art -mfn_sai 0", "-mfn_type nh -mfn_sai 0", NULL}, &problem));
  PetscCall(TestProblemDestroy(&problem));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ChangeMass(PETSC_UNUSED TestProblem *none)
{
  TestProblem problem;
  MFN         mfn;
  Mat         M;

  PetscFunctionBeginUser;
  PetscCall(CreateProblem(&problem));
  PetscCall(CheckCreateSolver(&problem, &mfn));
  for (int round = 0; round < 4; round++) {
    if (round == 1) PetscCall(MatScale(problem.M, 0.7));
    if (round >= 2) PetscCall(MatDestroy(&problem.M));
    if (round == 2) PetscCall(SampleTridiagonal(NODES, 0, 0.02, 0, &problem.M));
    if (round >= 2) PetscCall(MFNARTSetMassMatrix(mfn, problem.M));
    PetscCall(MFNARTGetMassMatrix(mfn, &M));
    EXPECT(M == problem.M, "the getter returns another matrix");
    PetscCall(PetscSNPrintf(problem.label, sizeof(problem.label), "after %d changes", round));
    PetscCall(TestProblemComputeReference(&problem));
    PetscCall(CheckSolve(&problem, mfn));
  }
  PetscCall(MFNDestroy(&mfn));
  PetscCall(TestProblemDestroy(&problem));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Changes(void)
{
  return CheckForEach(SOLVERS_BRIEF, ChangeMass, NULL);
}

/* A solver that was chosen for one kind of matrix must give way when another kind comes. */
static PetscErrorCode ChangeKind(TestProblem *problem)
{
  MFN mfn;
  Mat shell;

  PetscFunctionBeginUser;
  PetscCall(SampleShell(problem->M, &shell));
  PetscCall(CheckCreateSolver(problem, &mfn));
  for (int round = 0; round < 3; round++) {
    PetscCall(MFNARTSetMassMatrix(mfn, round == 1 ? shell : problem->M));
    PetscCall(CheckSolve(problem, mfn));
  }
  PetscCall(MFNDestroy(&mfn));
  PetscCall(MatDestroy(&shell));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Kinds(void)
{
  TestProblem problem;

  PetscFunctionBeginUser;
  PetscCall(CreateProblem(&problem));
  PetscCall(TestProblemComputeReference(&problem));
  PetscCall(CheckForEach((const char *[]){"-mfn_type art", "-mfn_type art -mfn_sai", NULL}, ChangeKind, &problem));
  PetscCall(TestProblemDestroy(&problem));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SetMassAndSolve(MFN mfn, Mat M, Vec b)
{
  const PetscErrorCode code = MFNARTSetMassMatrix(mfn, M);

  return code ? code : MFNSolve(mfn, b, b);
}

static PetscErrorCode WrongSize(void)
{
  TestProblem problem;
  MFN         mfn;
  Mat         M;

  PetscFunctionBeginUser;
  PetscCall(CreateProblem(&problem));
  PetscCall(CheckCreateSolver(&problem, &mfn));
  PetscCall(SampleTridiagonal(NODES + 1, 0, 1, 0, &M));
  EXPECT_ERROR(SetMassAndSolve(mfn, M, problem.b[0]), "mass");
  PetscCall(MatDestroy(&M));
  PetscCall(MFNDestroy(&mfn));
  PetscCall(TestProblemDestroy(&problem));
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv)
{
  const SuiteCase cases[] = {
      {"exponential", Exponential, "error below 1e-8 times the growth", NULL},
      {"sources_and_times", SourcesAndTimes, "errors below 1e-8 times the growth", NULL},
      {"solvers", Solvers, "iterative solves are tight enough, or declined", NULL},
      {"singular", Singular, "declined, with b intact", NULL},
      {"changes", Changes, "error below 1e-8 times the growth after each change", NULL},
      {"kinds", Kinds, "the same when a shell takes the place of entries", NULL},
      {"wrong_size", WrongSize, "an error that names the mass matrix", NULL},
  };

  return SuiteMain(argc, argv, cases, PETSC_STATIC_ARRAY_LENGTH(cases));
}

/*TEST

   test:
      suffix: 1

   test:
      suffix: parallel
      nsize: 2
      args: -stride 3
      output_file: output/mass_1.out

TEST*/
