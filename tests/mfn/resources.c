/* Products, reductions and repeatability. */
#include "support/check.h"

static PetscErrorCode CreateGridProblem(TestProblem *problem)
{
  Mat A;

  PetscFunctionBeginUser;
  PetscCall(SampleConvectionDiffusion(40, 0.1, &A));
  PetscCall(TestProblemCreate(A, 150, 0.5, problem));
  problem->ncv = 20;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SolveTwice(TestProblem *problem)
{
  Vec       x[2];
  MFN       mfn;
  PetscBool same;

  PetscFunctionBeginUser;
  for (int i = 0; i < 2; i++) {
    PetscCall(VecDuplicate(problem->exact, &x[i]));
    PetscCall(CheckCreateSolver(problem, &mfn));
    PetscCall(MFNSetErrorIfNotConverged(mfn, PETSC_TRUE));
    PetscCall(MFNARTSetCost(mfn, MFNART_COST_MODEL));
    PetscCall(MFNSolve(mfn, problem->b[0], x[i]));
    PetscCall(MFNSolve(mfn, x[i], x[i]));
    PetscCall(MFNDestroy(&mfn));
  }
  PetscCall(VecEqual(x[0], x[1], &same));
  EXPECT(same, "two runs differ");
  for (int i = 0; i < 2; i++) PetscCall(VecDestroy(&x[i]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Repeatable(void)
{
  TestProblem problem;

  PetscFunctionBeginUser;
  PetscCall(CreateGridProblem(&problem));
  PetscCall(CheckForEach(SOLVERS_POLYNOMIAL, SolveTwice, &problem));
  /* MUMPS on several ranks does not repeat itself. */
  PetscCall(
      CheckForEach((const char *[]){"-mfn_type art -mfn_sai -mfn_sai_pc_type bjacobi", NULL}, SolveTwice, &problem));
  PetscCall(TestProblemDestroy(&problem));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscInt shell_products;

static PetscErrorCode CountProduct(Mat shell, Vec x, Vec y)
{
  Mat A;

  PetscFunctionBeginUser;
  shell_products++;
  PetscCall(MatShellGetContext(shell, (void *)&A));
  PetscCall(MatMult(A, x, y));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CompareProducts(TestProblem *problem)
{
  PetscInt products;
  MFN      mfn;

  PetscFunctionBeginUser;
  PetscCall(CheckCreateSolver(problem, &mfn));
  for (int round = 0; round < 2; round++) {
    shell_products = 0;
    PetscCall(MFNSolve(mfn, problem->b[0], problem->exact));
    PetscCall(MFNARTGetProducts(mfn, &products));
    EXPECT(products == shell_products, "%d products reported, %d made", (int)products, (int)shell_products);
  }
  PetscCall(MFNDestroy(&mfn));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Products(void)
{
  TestProblem problem;

  PetscFunctionBeginUser;
  PetscCall(CreateGridProblem(&problem));
  PetscCall(SampleShell(problem.A, &problem.form));
  PetscCall(MatShellSetOperation(problem.form, MATOP_MULT, (MatOperationPointer)CountProduct));
  PetscCall(CheckForEach(
      (const char *[]){"-mfn_type art", "-mfn_type rt -mfn_art_basis chebyshev", "-mfn_type res", "-mfn_type nh", NULL},
      CompareProducts, &problem));
  PetscCall(TestProblemDestroy(&problem));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CountReductions(TestProblem *problem)
{
  PetscLogDouble reductions, flops[2];
  PetscInt       products, cycles;
  MFNARTBasis    basis;
  MFN            mfn;

  PetscFunctionBeginUser;
  PetscCall(CheckCreateSolver(problem, &mfn));
  PetscCall(MFNSetUp(mfn));
  PetscCall(PetscGetFlops(&flops[0]));
  reductions = petsc_allreduce_ct;
  PetscCall(MFNSolve(mfn, problem->b[0], problem->exact));
  reductions = petsc_allreduce_ct - reductions;
  PetscCall(PetscGetFlops(&flops[1]));
  PetscCall(MFNARTGetProducts(mfn, &products));
  PetscCall(MFNARTGetCycles(mfn, &cycles));
  PetscCall(MFNARTGetBasis(mfn, &basis));
  PetscCall(SuiteNote("%g reductions, %d products, %d cycles", reductions, (int)products, (int)cycles));
  EXPECT(reductions > 0 && reductions <= (basis == MFNART_BASIS_CHEBYSHEV ? 0.2 : 1) * products + 4 * cycles + 40,
         "%g reductions for %d products in %d cycles", reductions, (int)products, (int)cycles);
  EXPECT(flops[1] - flops[0] > 8 * 800 * products, "%g flops logged for %d products", flops[1] - flops[0],
         (int)products);
  PetscCall(MFNDestroy(&mfn));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Reductions(void)
{
  const char *const solvers[] = {"-mfn_type art -mfn_art_basis incomplete -mfn_art_pack never",
                                 "-mfn_type rt -mfn_art_basis incomplete -mfn_art_pack always",
                                 "-mfn_type art -mfn_art_basis chebyshev -mfn_art_pack always", NULL};
  TestProblem       problem;

  PetscFunctionBeginUser;
  PetscCall(CreateGridProblem(&problem));
  problem.t = 500;
  PetscCall(CheckForEach(solvers, CountReductions, &problem));
  PetscCall(TestProblemDestroy(&problem));
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv)
{
  const SuiteCase cases[] = {
      {"products", Products, "the count is the shell's", NULL},
      {"repeatable", Repeatable, "the cost model repeats bit for bit", "parallel"},
      {"reductions", Reductions, "one a step on the short recurrence, and few with Chebyshev", "parallel"},
  };

  return SuiteMain(argc, argv, cases, PETSC_STATIC_ARRAY_LENGTH(cases));
}

/*TEST

   test:
      suffix: 1

   test:
      suffix: parallel
      nsize: 2
      requires: !defined(PETSC_USE_DEBUG)
      args: -group parallel

TEST*/
