/* Shift-and-invert: its solvers, its restarts, and the matrices that it does not suit. */
#include <string.h>
#include "support/check.h"

static PetscErrorCode CreateStiffProblem(TestProblem *problem)
{
  Mat A;

  PetscFunctionBeginUser;
  PetscCall(SampleConvectionDiffusion(14, 0.05, &A));
  /* A fine part, so that ||tA|| is 1e5 and the slow modes have not died. */
  PetscCall(SampleAddTridiagonal(A, 90, 30, 2500, -5000, 2500));
  PetscCall(SampleAssemble(A));
  PetscCall(TestProblemCreate(A, 10, 0.3, problem));
  problem->tol = 1e-6;
  PetscCall(TestProblemComputeReference(problem));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckWithFewSolves(TestProblem *problem)
{
  PetscInt solves;
  MFN      mfn;

  PetscFunctionBeginUser;
  PetscCall(CheckCreateSolver(problem, &mfn));
  PetscCall(CheckSolve(problem, mfn));
  PetscCall(MFNARTGetSolves(mfn, &solves));
  EXPECT(solves > 0 && solves <= (problem->ncv < 30 ? 100 : 30), "%s: %d solves", problem->label, (int)solves);
  PetscCall(MFNDestroy(&mfn));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckAtEveryLength(const char *const solvers[], PetscBool as_shell)
{
  const PetscInt lengths[] = {5, 6, 10, 30};
  TestProblem    problem;

  PetscFunctionBeginUser;
  PetscCall(CreateStiffProblem(&problem));
  if (as_shell) PetscCall(SampleShell(problem.A, &problem.form));
  for (size_t i = 0; i < PETSC_STATIC_ARRAY_LENGTH(lengths); i++) {
    problem.ncv = lengths[i];
    PetscCall(PetscSNPrintf(problem.label, sizeof(problem.label), "ncv %d", (int)problem.ncv));
    PetscCall(CheckForEach(solvers, CheckWithFewSolves, &problem));
  }
  PetscCall(TestProblemDestroy(&problem));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Lengths(void)
{
  return CheckAtEveryLength(SOLVERS_SAI, PETSC_FALSE);
}

static PetscErrorCode Iterative(void)
{
  return CheckAtEveryLength((const char *[]){"-mfn_type art -mfn_sai -mfn_sai_pc_type bjacobi",
                                             "-mfn_type nh -mfn_sai -mfn_sai_ksp_type bcgs -mfn_sai_pc_type asm", NULL},
                            PETSC_FALSE);
}

static PetscErrorCode Shell(void)
{
  return CheckAtEveryLength(
      (const char *[]){"-mfn_type art -mfn_sai", "-mfn_type res -mfn_sai -mfn_sai_pc_type bjacobi", NULL}, PETSC_TRUE);
}

static PetscErrorCode BoomerAMG(void)
{
  return CheckAtEveryLength((const char *[]){"-mfn_type rt -mfn_sai -mfn_sai_pc_type hypre",
                                             "-mfn_type nh -mfn_sai -mfn_sai_pc_type hypre", NULL},
                            PETSC_FALSE);
}

static PetscErrorCode ExpectFactorisations(TestProblem *problem, MFN mfn, int expected, const char *when)
{
  PetscEventPerfInfo before, after;
  PetscLogEvent      event;

  PetscFunctionBeginUser;
  PetscCall(TestProblemComputeReference(problem));
  PetscCall(PetscLogEventGetId("MatLUFactorNum", &event));
  PetscCall(PetscLogEventGetPerfInfo(0, event, &before));
  PetscCall(CheckSolve(problem, mfn));
  PetscCall(PetscLogEventGetPerfInfo(0, event, &after));
  EXPECT(after.count - before.count == expected, "%d factorisations %s", after.count - before.count, when);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CountFactorisations(PETSC_UNUSED TestProblem *none)
{
  TestProblem problem;
  MFN         mfn;
  Mat         A;

  PetscFunctionBeginUser;
  PetscCall(SampleLaplacian(60, 100, &A));
  PetscCall(TestProblemCreate(A, 1, 0.3, &problem));
  problem.ncv = 6;
  PetscCall(CheckCreateSolver(&problem, &mfn));
  PetscCall(ExpectFactorisations(&problem, mfn, 1, "in the first solve"));
  problem.t = 1.3;
  PetscCall(ExpectFactorisations(&problem, mfn, 0, "for a longer t"));
  problem.t = 0.8;
  PetscCall(ExpectFactorisations(&problem, mfn, 0, "for a shorter t"));
  PetscCall(MatScale(A, 1.01));
  PetscCall(ExpectFactorisations(&problem, mfn, 1, "for new entries"));
  problem.t = 1e-3;
  PetscCall(ExpectFactorisations(&problem, mfn, 1, "for a far t"));
  PetscCall(MFNDestroy(&mfn));
  PetscCall(TestProblemDestroy(&problem));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Factorisations(void)
{
  PetscFunctionBeginUser;
  PetscCall(PetscLogDefaultBegin());
  PetscCall(CheckForEach(SOLVERS_SAI, CountFactorisations, NULL));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The same problem with the sign or phase moved from A to t, and with shifts of the user's own. */
static PetscErrorCode Shifts(void)
{
  const char *const solvers[] = {"-mfn_type art -mfn_sai", "-mfn_type nh -mfn_sai -mfn_sai_shift 0.2",
                                 "-mfn_type rt -mfn_sai -mfn_sai_shift 4", NULL};
  const PetscScalar phases[]  = {
     -1,
#if defined(PETSC_USE_COMPLEX)
    PETSC_i,
    0.6 - 0.8 * PETSC_i
#endif
  };
  TestProblem problem;

  PetscFunctionBeginUser;
  PetscCall(CreateStiffProblem(&problem));
  for (size_t i = 0; i < PETSC_STATIC_ARRAY_LENGTH(phases); i++) {
    problem.t *= phases[i];
    PetscCall(MatScale(problem.A, 1 / phases[i]));
    PetscCall(CheckForEach(solvers, CheckNewSolver, &problem));
  }
  PetscCall(TestProblemDestroy(&problem));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode FailedSolves(void)
{
  const struct {
    const char *options, *refusal;
  } solvers[] = {
      {"-mfn_sai_pc_type bjacobi -mfn_sai_ksp_rtol 1e-2", REFUSAL_NONE}, /* the tolerance is overridden */
      {"-mfn_sai_pc_type jacobi -mfn_sai_ksp_type preonly", REFUSAL_LINEAR_SOLVE},
      {"-mfn_sai_pc_type none -mfn_sai_ksp_max_it 2", REFUSAL_LINEAR_SOLVE},
      {"-mfn_sai_shift 1e9", REFUSAL_NONE},      /* a basis in A^-1 still finds the slow modes */
      {"-mfn_sai_shift 1e-9", "-mfn_sai_shift"}, /* the inverse is nearly I + shift A */
  };
  TestProblem problem;
  Mat         A;

  PetscFunctionBeginUser;
  PetscCall(CreateStiffProblem(&problem));
  problem.in_place = PETSC_TRUE;
  for (size_t i = 0; i < PETSC_STATIC_ARRAY_LENGTH(solvers); i++) {
    PetscCall(SuiteSetOptions("-mfn_sai %s", solvers[i].options));
    problem.refusal = solvers[i].refusal;
    PetscCall(CheckNewSolver(&problem));
  }
  PetscCall(TestProblemDestroy(&problem));
  /* I - A/2 has a zero row. */
  PetscCall(SampleCreate(PETSC_COMM_WORLD, 30, 3, &A));
  PetscCall(SampleAddTridiagonal(A, 0, 29, 1, -2, 1));
  PetscCall(SampleAdd(A, 29, 29, 2));
  PetscCall(SampleAssemble(A));
  PetscCall(TestProblemCreate(A, 5, 0.3, &problem));
  problem.refusal = REFUSAL_LINEAR_SOLVE;
  PetscCall(CheckSolvers((const char *[]){"-mfn_sai -mfn_sai_shift 0.5", NULL}, &problem));
  PetscCall(TestProblemDestroy(&problem));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode PublishedRestart(void)
{
  PetscReal   error, bound;
  const char *text;
  TestProblem problem;
  MFN         mfn;
  Vec         x;

  PetscFunctionBeginUser;
  PetscCall(CreateStiffProblem(&problem));
  PetscCall(SuiteSetOptions("-mfn_type rt -mfn_ncv 5 -mfn_sai -mfn_sai_restart minimum"));
  PetscCall(CheckCreateSolver(&problem, &mfn));
  PetscCall(MFNARTSetQuiet(mfn, PETSC_FALSE));
  PetscCall(VecDuplicate(problem.exact, &x));
  PetscCall(SuiteCaptureBegin(PETSC_STDERR));
  PetscCall(MFNSolve(mfn, problem.b[0], x));
  PetscCall(SuiteCaptureEnd(&text));
  PetscCall(TestProblemGetError(&problem, x, problem.exact, &error));
  PetscCall(MFNARTGetErrorBound(mfn, &bound));
  PetscCall(SuiteNote("error %.1e, bound %.1e, %s", error, bound, text));
  EXPECT(error <= bound && error < 0.05, "error %.1e, bound %.1e", error, bound);
  EXPECT(bound > problem.tol && text[0], "bound %.1e and the warning \"%s\"", bound, text);
  PetscCall(VecDestroy(&x));
  PetscCall(MFNDestroy(&mfn));
  PetscCall(TestProblemDestroy(&problem));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*
  The shifted inverse maps a fast oscillation to where the fast decay goes, but the oscillation never dies. Every weight
  is above the tolerance. An oscillation that is slower than the diffusion must be followed; one that is a thousand
  times faster cannot be, and must be declined.
*/
static PetscErrorCode HiddenOscillation(void)
{
  const PetscReal frequencies[] = {30, 1e3, 1e7}, weights[] = {1, 1e-3, 3e-5};
  TestProblem     problem;
  Mat             A;

  PetscFunctionBeginUser;
  for (int i = 0; i < 9; i++) {
    PetscCall(SampleCreate(PETSC_COMM_WORLD, 82, 3, &A));
    PetscCall(SampleAddTridiagonal(A, 0, 80, 3000, -6000, 3000));
    PetscCall(SampleAddRotation(A, 80, 0, frequencies[i / 3]));
    PetscCall(SampleAssemble(A));
    PetscCall(TestProblemCreate(A, 1, 0.3, &problem));
    PetscCall(VecSetValues(problem.b[0], 2, (PetscInt[]){80, 81}, (PetscScalar[]){weights[i % 3], 0}, INSERT_VALUES));
    PetscCall(VecAssemblyBegin(problem.b[0]));
    PetscCall(VecAssemblyEnd(problem.b[0]));
    PetscCall(PetscSNPrintf(problem.label, sizeof(problem.label), "frequency %g, weight %g", frequencies[i / 3],
                            weights[i % 3]));
    problem.tol     = 1e-6;
    problem.refusal = frequencies[i / 3] > 1e6 ? REFUSAL_UNSUITED : REFUSAL_NONE;
    PetscCall(CheckSolvers(SOLVERS_SAI_BRIEF, &problem));
    PetscCall(SampleShell(A, &problem.form));
    PetscCall(CheckForEach((const char *[]){"-mfn_sai", NULL}, CheckNewSolver, &problem));
    PetscCall(TestProblemDestroy(&problem));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Upwind transport round a ring oscillates too, though no two entries b_ij, b_ji show it. Few modes survive. */
static PetscErrorCode HiddenRing(void)
{
  const PetscReal weights[] = {1, 1e-2, 1e-4, 1e-5};
  TestProblem     problem;
  Mat             A;
  PetscScalar     b[240];

  PetscFunctionBeginUser;
  for (int k = 0; k < 4; k++) {
    PetscCall(SampleCreate(PETSC_COMM_WORLD, 240, 3, &A));
    PetscCall(SampleAddTridiagonal(A, 0, 40, 2000, -4000, 2000));
    PetscCall(SampleAddTridiagonal(A, 40, 200, 1500, -1500, 0));
    PetscCall(SampleAdd(A, 40, 239, 1500));
    PetscCall(SampleAssemble(A));
    PetscCall(TestProblemCreate(A, 1, 0, &problem));
    for (int i = 0; i < 240; i++) b[i] = i < 40 ? 1 : weights[k] * PetscSinReal(PETSC_PI * i / 100);
    PetscCall(SampleFill(problem.b[0], b));
    PetscCall(PetscSNPrintf(problem.label, sizeof(problem.label), "weight %g", weights[k]));
    problem.tol = 1e-6;
    PetscCall(CheckSolvers(SOLVERS_SAI_BRIEF, &problem));
    PetscCall(TestProblemDestroy(&problem));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv)
{
  const SuiteCase cases[] = {
      {"lengths", Lengths, "error below 1e-6 from length 5", NULL},
      {"iterative", Iterative, "error below 1e-6 from length 5", NULL},
      {"shell", Shell, "error below 1e-6 from length 5", NULL},
      {"shifts", Shifts, "error below 1e-6", NULL},
      {"failed_solves", FailedSolves, "solved if the linear solver can be made accurate, or else declined", NULL},
      {"published_restart", PublishedRestart, "a warning and an honest bound", NULL},
      {"hidden_oscillation", HiddenOscillation, "followed if slow, declined if fast", NULL},
      {"hidden_ring", HiddenRing, "error below 1e-6", NULL},
      {"factorisations", Factorisations, "one, until the matrix changes or t moves far", "mumps"},
      {"boomeramg", BoomerAMG, "error below 1e-6 from length 5", "hypre"},
  };

  return SuiteMain(argc, argv, cases, PETSC_STATIC_ARRAY_LENGTH(cases));
}

/*TEST

   test:
      suffix: 1
      nsize: {{1 2}}

   test:
      suffix: mumps
      requires: mumps
      nsize: {{1 2}}
      args: -group mumps

   test:
      suffix: hypre
      requires: hypre !complex
      nsize: {{1 2}}
      args: -group hypre

TEST*/
