/* Which basis art takes under counted costs. The matrices are diagonal, so the answer is known. */
#include "support/check.h"

enum { ROWS = 20000, OUTLIERS = 4 };

typedef struct {
  PetscReal width;   /* the eigenvalues fill [-width, 0], */
  PetscReal outlier; /* but for a few at multiples of this, unless it is 0 */
  PetscReal smooth;  /* b falls off like exp(smooth eigenvalue) */
  PetscBool chebyshev;
  PetscInt  most_products;
} Choice;

static PetscErrorCode CreateProblem(const Choice *choice, Mat *A, Vec *b, Vec *exact)
{
  PetscInt first, end;

  PetscFunctionBeginUser;
  PetscCall(SampleCreate(PETSC_COMM_WORLD, ROWS, 1, A));
  PetscCall(MatCreateVecs(*A, b, exact));
  PetscCall(VecGetOwnershipRange(*b, &first, &end));
  for (PetscInt i = first; i < end; i++) {
    const PetscReal value = i < OUTLIERS && choice->outlier != 0 ? choice->outlier * (PetscReal)(i + 1)
                                                                 : -choice->width * PetscSqr((PetscReal)i / ROWS);

    PetscCall(SampleAdd(*A, i, i, value));
    PetscCall(VecSetValue(*b, i, PetscExpReal(choice->smooth * value), INSERT_VALUES));
    PetscCall(VecSetValue(*exact, i, PetscExpReal((1 + choice->smooth) * value), INSERT_VALUES));
  }
  PetscCall(SampleAssemble(*A));
  for (int i = 0; i < 2; i++) {
    PetscCall(VecAssemblyBegin(i ? *b : *exact));
    PetscCall(VecAssemblyEnd(i ? *b : *exact));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Expect(Choice choice)
{
  Mat         A;
  Vec         b, exact;
  MFN         mfn;
  MFNARTBasis basis;
  PetscInt    products;
  PetscReal   size, error;

  PetscFunctionBeginUser;
  PetscCall(CreateProblem(&choice, &A, &b, &exact));
  PetscCall(VecNorm(b, NORM_2, &size));
  PetscCall(MFNCreate(PETSC_COMM_WORLD, &mfn));
  PetscCall(MFNSetOperator(mfn, A));
  PetscCall(MFNSetType(mfn, MFNART));
  PetscCall(MFNARTSetCost(mfn, MFNART_COST_MODEL));
  PetscCall(MFNSetErrorIfNotConverged(mfn, PETSC_TRUE));
  PetscCall(MFNARTSolvePhi(mfn, 0, &b, 1, b));
  PetscCall(MFNARTGetLastCycle(mfn, NULL, NULL, NULL, &basis, NULL));
  PetscCall(MFNARTGetProducts(mfn, &products));
  PetscCall(VecAXPY(b, -1, exact));
  PetscCall(VecNorm(b, NORM_2, &error));
  EXPECT(error <= 1e-8 * size, "error %g", (double)(error / size));
  EXPECT((basis == MFNART_BASIS_CHEBYSHEV) == choice.chebyshev && products <= choice.most_products,
         "basis %d and %d products", (int)basis, (int)products);
  PetscCall(MFNDestroy(&mfn));
  PetscCall(MatDestroy(&A));
  PetscCall(VecDestroy(&b));
  PetscCall(VecDestroy(&exact));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Chebyshev needs about sqrt(width log(1/tol)) products: 430 for a width of 1e4, and 4300 for 1e6. */
static PetscErrorCode RoughAndLong(void)
{
  return Expect((Choice){.width = 1e4, .chebyshev = PETSC_TRUE, .most_products = 560});
}

static PetscErrorCode Outliers(void)
{
  return Expect((Choice){.width = 10, .outlier = -2.5e5, .most_products = 200});
}

static PetscErrorCode Smooth(void)
{
  return Expect((Choice){.width = 400, .smooth = 300, .most_products = 30});
}

static PetscErrorCode Short(void)
{
  return Expect((Choice){.width = 0.1, .most_products = 8});
}

int main(int argc, char **argv)
{
  const SuiteCase cases[] = {
      {"rough_and_long", RoughAndLong, "Chebyshev", NULL},
      {"outliers", Outliers, "Krylov", NULL},
      {"smooth", Smooth, "Krylov", NULL},
      {"short", Short, "Krylov", NULL},
  };

  return SuiteMain(argc, argv, cases, PETSC_STATIC_ARRAY_LENGTH(cases));
}

/*TEST

   test:
      suffix: 1
      nsize: {{1 2}}

TEST*/
