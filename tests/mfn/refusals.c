/* What cannot be done ends in an error or a negative reason that names the cause, and leaves the MFN usable. */
#include <string.h>
#include "support/check.h"

static PetscErrorCode CreateProblem(TestProblem *problem)
{
  Mat A;

  PetscFunctionBeginUser;
  PetscCall(SampleLaplacian(100, 1, &A));
  PetscCall(TestProblemCreate(A, 300, 0.5, problem));
  problem->ncv = 10;
  PetscCall(TestProblemComputeReference(problem));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckOnProblem(CheckFn *check, const char *const solvers[])
{
  TestProblem problem;

  PetscFunctionBeginUser;
  PetscCall(CreateProblem(&problem));
  PetscCall(CheckForEach(solvers, check, &problem));
  PetscCall(TestProblemDestroy(&problem));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode NonsenseOptions(void)
{
  const char *const options[][2] = {{"-mfn_art_basis", "lanczos"}, {"-mfn_art_cost", "free"},
                                    {"-mfn_art_pack", "7"},        {"-mfn_art_kernels", "sse9"},
                                    {"-mfn_sai_restart", "often"}, {"-mfn_sai", "maybe"},
                                    {"-mfn_sai_shift", "large"}};
  MFN               mfn;

  PetscFunctionBeginUser;
  for (size_t i = 0; i < PETSC_STATIC_ARRAY_LENGTH(options); i++) {
    PetscCall(SuiteSetOptions("-mfn_type art %s %s", options[i][0], options[i][1]));
    PetscCall(MFNCreate(PETSC_COMM_WORLD, &mfn));
    EXPECT_ERROR(MFNSetFromOptions(mfn), options[i][1]);
    PetscCall(MFNDestroy(&mfn));
  }
  /* PETSc's option parser leaks when it raises an error, so this case has a run of its own. */
  SuiteAllowLeaks();
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode PassNonsense(TestProblem *problem)
{
  MFN mfn;

  PetscFunctionBeginUser;
  PetscCall(CheckCreateSolver(problem, &mfn));
  EXPECT_ERROR(MFNARTSetBasis(mfn, (MFNARTBasis)17), "17 is no value of MFNARTBasis");
  EXPECT_ERROR(MFNARTSetCost(mfn, (MFNARTCost)17), "17 is no value of MFNARTCost");
  EXPECT_ERROR(MFNARTSetPack(mfn, (MFNARTPack)-1), "-1 is no value of MFNARTPack");
  EXPECT_ERROR(MFNARTSetKernels(mfn, (MFNARTKernels)17), "17 is no value of MFNARTKernels");
  EXPECT_ERROR(MFNARTSetSAIRestart(mfn, (MFNARTSAIRestart)17), "17 is no value of MFNARTSAIRestart");
  EXPECT_ERROR(MFNARTSetSAIShift(mfn, NAN), "shift");
  EXPECT_ERROR(MFNARTSetSAIShift(mfn, INFINITY), "shift");
  EXPECT_ERROR(MFNARTSolvePhi(mfn, -1, problem->b, 1, problem->exact), "p at least 0");
  PetscCall(CheckSolve(problem, mfn));
  PetscCall(MFNDestroy(&mfn));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode NonsenseArguments(void)
{
  return CheckOnProblem(PassNonsense, SOLVERS_BRIEF);
}

/* Either form of refusal will do. */
static PetscErrorCode SolveOrRaise(MFN mfn, Vec b)
{
  Vec            x;
  PetscErrorCode code;

  PetscCall(MFNSetErrorIfNotConverged(mfn, PETSC_TRUE));
  PetscCall(VecDuplicate(b, &x));
  PetscCall(VecCopy(b, x));
  code = MFNSolve(mfn, x, x);
  PetscCall(VecDestroy(&x));
  return code;
}

static PetscErrorCode PassOtherFunction(TestProblem *problem)
{
  MFN mfn;
  FN  fn;

  PetscFunctionBeginUser;
  PetscCall(CheckCreateSolver(problem, &mfn));
  PetscCall(MFNGetFN(mfn, &fn));
  for (int round = 0; round < 2; round++) {
    PetscCall(FNSetType(fn, FNCOMBINE));
    EXPECT_ERROR(SolveOrRaise(mfn, problem->b[0]), "two children");
    PetscCall(FNSetType(fn, FNEXP));
    PetscCall(CheckSolve(problem, mfn));
  }
  PetscCall(MFNDestroy(&mfn));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode OtherFunction(void)
{
  return CheckOnProblem(PassOtherFunction, SOLVERS_BRIEF);
}

static PetscErrorCode PassNonFinite(TestProblem *problem)
{
  const PetscReal poisons[] = {NAN, INFINITY};
  MFN             mfn;
  FN              fn;
  Vec             b;

  PetscFunctionBeginUser;
  PetscCall(CheckCreateSolver(problem, &mfn));
  PetscCall(MFNGetFN(mfn, &fn));
  PetscCall(VecDuplicate(problem->exact, &b));
  for (int i = 0; i < 2; i++) {
    PetscCall(VecSet(b, 1));
    PetscCall(VecSetValue(b, 99, poisons[i], INSERT_VALUES));
    PetscCall(VecAssemblyBegin(b));
    PetscCall(VecAssemblyEnd(b));
    EXPECT_ERROR(SolveOrRaise(mfn, b), "b holds NaN or Inf");
  }
  /* A debugging PETSc stops a NaN argument by itself. */
  PetscCall(FNSetScale(fn, INFINITY, 1));
  EXPECT_ERROR(SolveOrRaise(mfn, problem->b[0]), "must be finite");
  PetscCall(FNSetScale(fn, 1, INFINITY));
  EXPECT_ERROR(SolveOrRaise(mfn, problem->b[0]), "must be finite");
  PetscCall(VecSet(b, 1e100));
  PetscCall(FNSetScale(fn, 1, 1e300));
  EXPECT_ERROR(SolveOrRaise(mfn, b), "overflows");
  PetscCall(CheckSolve(problem, mfn));
  PetscCall(VecDestroy(&b));
  PetscCall(MFNDestroy(&mfn));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode NonFinite(void)
{
  return CheckOnProblem(PassNonFinite, SOLVERS_BRIEF);
}

static PetscErrorCode LimitCycles(TestProblem *problem)
{
  TestProblem        doomed = *problem;
  MFNConvergedReason reason;
  PetscInt           iterations;
  const char        *message, *text;
  MFN                mfn;

  PetscFunctionBeginUser;
  doomed.refusal  = "-mfn_max_it";
  doomed.in_place = PETSC_TRUE;
  PetscCall(CheckCreateSolver(problem, &mfn));
  PetscCall(MFNSetTolerances(mfn, problem->tol, 1));
  for (int quiet = 0; quiet < 2; quiet++) {
    PetscCall(MFNARTSetQuiet(mfn, (PetscBool)quiet));
    PetscCall(SuiteCaptureBegin(PETSC_STDERR));
    PetscCall(CheckSolve(&doomed, mfn));
    PetscCall(SuiteCaptureEnd(&text));
    PetscCall(MFNARTGetMessage(mfn, &message));
    EXPECT(quiet ? !text[0] : strstr(text, message) != NULL, "stderr has \"%s\" with quiet %d", text, quiet);
  }
  PetscCall(MFNGetConvergedReason(mfn, &reason));
  PetscCall(MFNGetIterationNumber(mfn, &iterations));
  EXPECT(reason == MFN_DIVERGED_ITS && iterations <= 1, "reason %d after %d cycles", reason, (int)iterations);
  EXPECT_ERROR(SolveOrRaise(mfn, problem->b[0]), "-mfn_max_it");
  EXPECT_ERROR(MFNARTSolvePhi(mfn, 0, problem->b, problem->t, problem->exact), "-mfn_max_it");
  PetscCall(TestProblemComputeReference(problem));
  PetscCall(MFNSetTolerances(mfn, problem->tol, 100000));
  PetscCall(CheckSolve(problem, mfn));
  PetscCall(MFNARTGetMessage(mfn, &message));
  EXPECT(!message || !message[0], "a solve that converged left the message \"%s\"", message);
  PetscCall(MFNDestroy(&mfn));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode IterationLimit(void)
{
  return CheckOnProblem(LimitCycles,
                        (const char *[]){"-mfn_type art -mfn_art_basis incomplete",
                                         "-mfn_type rt -mfn_art_basis arnoldi", "-mfn_type res -mfn_art_basis arnoldi",
                                         "-mfn_type nh -mfn_art_basis incomplete", "-mfn_type rt -mfn_sai", NULL});
}

int main(int argc, char **argv)
{
  const SuiteCase cases[] = {
      {"nonsense_options", NonsenseOptions, "an error that names the value", "options"},
      {"nonsense_arguments", NonsenseArguments, "an error that names the argument", NULL},
      {"other_function", OtherFunction, "an error for FNCOMBINE without children", NULL},
      {"non_finite", NonFinite, "an error that names what is not finite", NULL},
      {"iteration_limit", IterationLimit, "a negative reason and a message", NULL},
  };

  return SuiteMain(argc, argv, cases, PETSC_STATIC_ARRAY_LENGTH(cases));
}

/*TEST

   test:
      suffix: 1
      nsize: 2

   test:
      suffix: options
      args: -group options

TEST*/
