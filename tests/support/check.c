#include <string.h>
#include <petsctime.h>
#include "check.h"

const char *const SOLVERS_POLYNOMIAL[] = {
    "-mfn_type art",
    "-mfn_type art -mfn_art_cost model",
    "-mfn_type art -mfn_art_cost model -mfn_art_pack always",
    "-mfn_type art -mfn_art_basis arnoldi -mfn_art_cost model -mfn_art_pack never",
    "-mfn_type art -mfn_art_basis incomplete -mfn_art_pack always",
    "-mfn_type art -mfn_art_basis chebyshev -mfn_art_pack never",
    "-mfn_type art -mfn_art_basis chebyshev -mfn_art_cost model -mfn_art_pack always",
    "-mfn_type rt",
    "-mfn_type rt -mfn_art_basis arnoldi -mfn_art_pack always",
    "-mfn_type rt -mfn_art_basis incomplete -mfn_art_pack never",
    "-mfn_type rt -mfn_art_basis chebyshev -mfn_art_pack always -mfn_art_kernels portable",
    "-mfn_type res",
    "-mfn_type res -mfn_art_basis arnoldi -mfn_art_pack never",
    "-mfn_type res -mfn_art_basis incomplete -mfn_art_pack always",
    "-mfn_type res -mfn_art_basis chebyshev -mfn_art_pack never",
    "-mfn_type nh",
    "-mfn_type nh -mfn_art_basis arnoldi -mfn_art_pack always -mfn_art_kernels portable",
    "-mfn_type nh -mfn_art_basis incomplete -mfn_art_pack never",
    "-mfn_type nh -mfn_art_basis chebyshev -mfn_art_pack always",
    NULL};

const char *const SOLVERS_BRIEF[] = {"-mfn_type art",
                                     "-mfn_type art -mfn_art_basis chebyshev -mfn_art_cost model -mfn_art_pack always",
                                     "-mfn_type rt -mfn_art_basis chebyshev -mfn_art_pack never",
                                     "-mfn_type rt -mfn_art_basis arnoldi -mfn_art_pack always",
                                     "-mfn_type res -mfn_art_basis incomplete",
                                     "-mfn_type nh",
                                     "-mfn_type art -mfn_sai",
                                     NULL};

const char *const SOLVERS_SAI[] = {"-mfn_type art -mfn_sai", "-mfn_type rt -mfn_sai", "-mfn_type res -mfn_sai",
                                   "-mfn_type nh -mfn_sai", NULL};

const char *const SOLVERS_SAI_BRIEF[] = {"-mfn_type art -mfn_sai", "-mfn_type nh -mfn_sai", NULL};

PetscErrorCode CheckForEach(const char *const solvers[], CheckFn *check, TestProblem *problem)
{
  static PetscInt calls;
  PetscInt        stride    = 1;
  char            only[128] = "";

  PetscFunctionBeginUser;
  PetscCall(PetscOptionsGetInt(NULL, NULL, "-stride", &stride, NULL));
  PetscCall(PetscOptionsGetString(NULL, NULL, "-only", only, sizeof(only), NULL));
  for (char *blank = strchr(only, '+'); blank; blank = strchr(blank, '+')) *blank = ' ';
  for (PetscInt i = 0, first = calls++; solvers[i]; i++) {
    if ((i && (i + first) % stride) || !strstr(solvers[i], only)) continue;
    PetscCall(SuiteSetOptions("%s", solvers[i]));
    PetscCall(check(problem));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode CheckCreateSolver(const TestProblem *problem, MFN *mfn)
{
  FN        fn;
  PetscBool sai;

  PetscFunctionBeginUser;
  PetscCall(MFNCreate(PetscObjectComm((PetscObject)problem->A), mfn));
  PetscCall(MFNSetOperator(*mfn, problem->form ? problem->form : problem->A));
  PetscCall(MFNGetFN(*mfn, &fn));
  PetscCall(FNSetType(fn, FNEXP));
  PetscCall(FNSetScale(fn, problem->t == 0 ? 1 : problem->t, problem->beta));
  PetscCall(MFNSetType(*mfn, MFNART));
  PetscCall(MFNSetTolerances(*mfn, problem->tol, PETSC_DEFAULT));
  if (problem->ncv) PetscCall(MFNSetDimensions(*mfn, problem->ncv));
  PetscCall(MFNSetFromOptions(*mfn));
  PetscCall(MFNARTSetQuiet(*mfn, PETSC_TRUE));
  if (problem->M) PetscCall(MFNARTSetMassMatrix(*mfn, problem->M));
  PetscCall(MFNARTGetSAI(*mfn, &sai));
  if (sai && problem->form) {
    PetscBool is_shell;

    PetscCall(PetscObjectTypeCompare((PetscObject)problem->form, MATSHELL, &is_shell));
    if (is_shell) PetscCall(MFNARTSetSAIPreconditioningMatrix(*mfn, problem->A));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckError(const TestProblem *problem, MFN mfn, Vec x, Vec exact)
{
  PetscReal error, bound;

  PetscFunctionBeginUser;
  PetscCall(TestProblemGetError(problem, x, exact, &error));
  PetscCall(MFNARTGetErrorBound(mfn, &bound));
  error /= problem->growth;
  EXPECT(error <= problem->tol + problem->noise, "%s: BROKEN PROMISE, error %.2e, tol %.2e, bound %.2e, growth %.2g",
         problem->label, error, problem->tol, bound, problem->growth);
  EXPECT(error <= 1.001 * bound + problem->noise || !(error <= problem->tol + problem->noise),
         "%s: error %.2e is above the reported bound %.2e", problem->label, error, bound);
  EXPECT(bound <= 1.001 * problem->tol, "%s: converged with bound %.2e, tol %.2e", problem->label, bound, problem->tol);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode CheckResult(const TestProblem *problem, MFN mfn, Vec x, Vec exact)
{
  MFNConvergedReason reason;
  const char        *message;

  PetscFunctionBeginUser;
  PetscCall(MFNGetConvergedReason(mfn, &reason));
  PetscCall(MFNARTGetMessage(mfn, &message));
  if (problem->refusal) {
    EXPECT(reason < 0, "%s: converged, but must be declined with \"%s\"", problem->label, problem->refusal);
    EXPECT(reason >= 0 || (problem->refusal[0] && strstr(message, problem->refusal)), "%s: \"%s\" is not in \"%s\"",
           problem->label, problem->refusal, message);
  } else {
    EXPECT(reason > 0, "%s: declined, \"%s\"", problem->label, message);
    if (reason > 0) PetscCall(CheckError(problem, mfn, x, exact));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode NoteSolve(const TestProblem *problem, MFN mfn, Vec x, PetscLogDouble seconds)
{
  MFNConvergedReason reason;
  PetscInt           products, solves, cycles;
  PetscReal          error, bound;
  const char        *message;

  PetscFunctionBeginUser;
  PetscCall(MFNGetConvergedReason(mfn, &reason));
  PetscCall(MFNARTGetProducts(mfn, &products));
  PetscCall(MFNARTGetSolves(mfn, &solves));
  PetscCall(MFNARTGetCycles(mfn, &cycles));
  PetscCall(MFNARTGetErrorBound(mfn, &bound));
  PetscCall(MFNARTGetMessage(mfn, &message));
  PetscCall(TestProblemGetError(problem, x, problem->exact, &error));
  PetscCall(SuiteNote("%s: error %.1e bound %.1e products %d solves %d cycles %d seconds %.4f %s", problem->label,
                      error / problem->growth, bound, (int)products, (int)solves, (int)cycles, seconds,
                      reason > 0 ? "" : message));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* In place, x stands for b[0]. */
static PetscErrorCode Solve(const TestProblem *problem, MFN mfn, Vec x)
{
  Vec b[PROBLEM_MOST_VECTORS];
  FN  fn;

  PetscFunctionBeginUser;
  PetscCall(PetscArraycpy(b, problem->b, PROBLEM_MOST_VECTORS));
  if (problem->in_place) {
    PetscCall(VecCopy(b[0], x));
    b[0] = x;
  } else PetscCall(VecSet(x, NAN));
  if (problem->by_phi) {
    PetscCall(MFNARTSolvePhi(mfn, problem->p, b, problem->t, x));
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  PetscCall(MFNGetFN(mfn, &fn));
  PetscCall(FNSetScale(fn, problem->t, problem->beta));
  if (problem->transposed) PetscCall(MFNSolveTranspose(mfn, b[0], x));
  else PetscCall(MFNSolve(mfn, b[0], x));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode CheckSolve(const TestProblem *problem, MFN mfn)
{
  MFNConvergedReason reason;
  PetscLogDouble     start, end;
  PetscBool          intact;
  Vec                x;

  PetscFunctionBeginUser;
  PetscCall(VecDuplicate(problem->exact, &x));
  PetscCall(PetscTime(&start));
  PetscCall(Solve(problem, mfn, x));
  PetscCall(PetscTime(&end));
  PetscCall(NoteSolve(problem, mfn, x, end - start));
  PetscCall(CheckResult(problem, mfn, x, problem->exact));
  PetscCall(MFNGetConvergedReason(mfn, &reason));
  if (reason < 0 && problem->in_place) {
    PetscCall(VecEqual(x, problem->b[0], &intact));
    EXPECT(intact, "%s: a failed solve in place lost b", problem->label);
  }
  PetscCall(VecDestroy(&x));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode CheckNewSolver(TestProblem *problem)
{
  MFN mfn;

  PetscFunctionBeginUser;
  PetscCall(CheckCreateSolver(problem, &mfn));
  PetscCall(CheckSolve(problem, mfn));
  PetscCall(MFNDestroy(&mfn));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode CheckSolvers(const char *const solvers[], TestProblem *problem)
{
  PetscFunctionBeginUser;
  if (!problem->refusal) PetscCall(TestProblemComputeReference(problem));
  PetscCall(CheckForEach(solvers, CheckNewSolver, problem));
  PetscFunctionReturn(PETSC_SUCCESS);
}
