/* Changes to a matrix between solves, which its state does not show. */
#include "contracts/forms.h"
#include "linear/matrix_entries.h"

static const char *const SOLVERS[] = {"-mfn_type art", "-mfn_type art -mfn_sai", "-mfn_type rt", NULL};

typedef PetscErrorCode ChangeFn(const Form *form);

/* Solves, changes the operator or the mass matrix, and solves again. */
static PetscErrorCode SolveAcross(FormKind kind, PetscBool mass, ChangeFn *prepare, ChangeFn *change)
{
  TestProblem problem;
  PetscReal   norms[2];
  Form        form;
  MFN         mfn;
  Mat        *plain = mass ? &problem.M : &problem.A, copy;

  PetscFunctionBeginUser;
  PetscCall(CreateLaplacianProblem(20, 1, &problem));
  PetscCall(PetscSNPrintf(problem.label, sizeof(problem.label), "%s as %s", mass ? "M" : "A", FORM_NAMES[kind]));
  /* PETSc 3.18 cannot multiply by a distributed SELL matrix that is diagonal. */
  if (mass)
    PetscCall(kind == FORM_SELL ? SampleTridiagonal(20, 1, 4, 1, &problem.M) : CreateGradedMass(20, &problem.M));
  PetscCall(MatDuplicate(*plain, MAT_COPY_VALUES, &copy));
  PetscCall(FormCreate(kind, copy, &form));
  if (prepare) PetscCall(prepare(&form));
  PetscCall(CheckCreateSolver(&problem, &mfn));
  PetscCall((mass ? MFNARTSetMassMatrix : MFNSetOperator)(mfn, form.outer));
  for (int solve = 0; solve < 2; solve++) {
    if (solve) PetscCall(change(&form));
    PetscCall(FormRead(&form, plain));
    PetscCall(MatNorm(*plain, NORM_INFINITY, &norms[solve]));
    PetscCall(CheckAgain(&problem, mfn));
  }
  EXPECT(norms[0] != norms[1], "%s: the change had no effect", problem.label);
  PetscCall(MFNDestroy(&mfn));
  PetscCall(FormDestroy(&form));
  PetscCall(TestProblemDestroy(&problem));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Double(const Form *form)
{
  return FormScaleBySum(form, 2);
}

static PetscErrorCode SumInEveryForm(PETSC_UNUSED TestProblem *none)
{
  PetscFunctionBeginUser;
  for (FormKind kind = 0; kind < FORM_KINDS; kind++)
    for (int mass = 0; mass < 2; mass++) PetscCall(SolveAcross(kind, (PetscBool)mass, NULL, Double));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Sum(void)
{
  return CheckForEach(SOLVERS, SumInEveryForm, NULL);
}

static PetscErrorCode StoreAndDouble(const Form *form)
{
  PetscFunctionBeginUser;
  PetscCall(MatSetOption(form->inner, MAT_NEW_NONZERO_LOCATIONS, PETSC_FALSE));
  PetscCall(MatStoreValues(form->inner));
  PetscCall(MatScale(form->inner, 2));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Retrieve(const Form *form)
{
  return MatRetrieveValues(form->inner);
}

static PetscErrorCode RetrieveInEveryForm(PETSC_UNUSED TestProblem *none)
{
  PetscFunctionBeginUser;
  for (FormKind kind = FORM_AIJ; kind <= FORM_SBAIJ; kind++)
    for (int mass = 0; mass < 2; mass++) PetscCall(SolveAcross(kind, (PetscBool)mass, StoreAndDouble, Retrieve));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode RetrievedValues(void)
{
  return CheckForEach(SOLVERS, RetrieveInEveryForm, NULL);
}

static PetscErrorCode ReplaceProducts(const Form *form)
{
  Mat other;

  PetscFunctionBeginUser;
  PetscCall(MatConvert(form->inner, MATAIJ, MAT_INITIAL_MATRIX, &other));
  PetscCall(MatScale(other, 2));
  PetscCall(GiveInnerProducts(form->outer, other));
  PetscCall(MatDestroy(&other));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ReplaceInEveryForm(PETSC_UNUSED TestProblem *none)
{
  PetscFunctionBeginUser;
  for (FormKind kind = FORM_AIJ; kind <= FORM_DENSE; kind++)
    for (int mass = 0; mass < 2; mass++) PetscCall(SolveAcross(kind, (PetscBool)mass, NULL, ReplaceProducts));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ReplacedProduct(void)
{
  return CheckForEach(SOLVERS, ReplaceInEveryForm, NULL);
}

/* PETSc picks its products by block size and symmetry, which must not be taken for a replacement. */
static PetscErrorCode OwnProduct(void)
{
  const MatType types[] = {MATAIJ, MATBAIJ, MATSBAIJ};

  PetscFunctionBeginUser;
  for (PetscInt variant = 0; variant < 3 * 9; variant++) {
    const PetscInt block = 1 + variant / 3;
    PetscBool      entries;
    Mat            A;

    PetscCall(MatCreate(PETSC_COMM_WORLD, &A));
    PetscCall(MatSetSizes(A, 2 * block, 2 * block, PETSC_DETERMINE, PETSC_DETERMINE));
    PetscCall(MatSetBlockSize(A, block));
    PetscCall(MatSetType(A, types[variant % 3]));
    PetscCall(MatSetUp(A));
    PetscCall(SampleAssemble(A));
    if (block == 1) PetscCall(MatSetOption(A, MAT_HERMITIAN, PETSC_TRUE));
    PetscCall(MatrixHasEntries(A, &entries));
    EXPECT(entries, "%s with blocks of %d has no entries", types[variant % 3], (int)block);
    PetscCall(MatDestroy(&A));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Shift-and-invert damps a weak, fast rotation out of sight unless it has searched for it in the present matrix. */
static PetscErrorCode RotateBlock(FormKind kind)
{
  enum { N = 42 };
  MFNConvergedReason reason;
  PetscScalar        b[N];
  TestProblem        problem;
  Form               form;
  MFN                mfn;
  Mat                A;
  Vec                x;

  PetscFunctionBeginUser;
  PetscCall(SampleCreate(PETSC_COMM_WORLD, N, 3, &A));
  PetscCall(SampleAddTridiagonal(A, 0, N - 2, 1, -2, 1));
  PetscCall(SampleAddRotation(A, N - 2, -1000, 0));
  PetscCall(SampleAssemble(A));
  PetscCall(FormCreate(kind, A, &form));
  PetscCall(SampleLaplacian(N, 1, &A));
  PetscCall(TestProblemCreate(A, 1, 0, &problem));
  for (int i = 0; i < N; i++) b[i] = i < N - 2 ? 1 + PetscSinReal((i + 1) * (i + 1)) : 2e-5;
  PetscCall(SampleFill(problem.b[0], b));
  PetscCall(FormRead(&form, &problem.A));
  PetscCall(CheckCreateSolver(&problem, &mfn));
  PetscCall(MFNSetOperator(mfn, form.outer));
  PetscCall(CheckAgain(&problem, mfn));
  PetscCall(SampleAddRotation(form.inner, N - 2, 1000, 1000));
  PetscCall(SampleAssemble(form.inner));
  PetscCall(FormRead(&form, &problem.A));
  PetscCall(TestProblemComputeReference(&problem));
  PetscCall(VecDuplicate(problem.exact, &x));
  PetscCall(MFNSolve(mfn, problem.b[0], x));
  PetscCall(MFNGetConvergedReason(mfn, &reason));
  if (reason < 0) problem.refusal = REFUSAL_UNSUITED;
  PetscCall(CheckResult(&problem, mfn, x, problem.exact));
  PetscCall(VecDestroy(&x));
  PetscCall(MFNDestroy(&mfn));
  PetscCall(FormDestroy(&form));
  PetscCall(TestProblemDestroy(&problem));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode NewRotation(void)
{
  PetscFunctionBeginUser;
  PetscCall(SuiteSetOptions("-mfn_sai"));
  for (FormKind kind = FORM_SHELL; kind < FORM_KINDS; kind++) PetscCall(RotateBlock(kind));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CountFactorisations(int *count)
{
  PetscEventPerfInfo info;
  PetscLogEvent      event;

  PetscFunctionBeginUser;
  PetscCall(PetscLogEventGetId("MatLUFactorNum", &event));
  PetscCall(PetscLogEventGetPerfInfo(0, event, &info));
  *count = info.count;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Unchanged(void)
{
  PetscFunctionBeginUser;
  PetscCall(PetscLogDefaultBegin());
  PetscCall(SuiteSetOptions("-mfn_sai"));
  for (FormKind kind = FORM_AIJ; kind <= FORM_DENSE; kind++) {
    TestProblem problem;
    Form        form;
    MFN         mfn;
    Mat         A;
    int         before, after;

    PetscCall(CreateLaplacianProblem(20, 1, &problem));
    PetscCall(SampleLaplacian(20, 1, &A));
    PetscCall(FormCreate(kind, A, &form));
    PetscCall(TestProblemComputeReference(&problem));
    PetscCall(CheckCreateSolver(&problem, &mfn));
    PetscCall(MFNSetOperator(mfn, form.outer));
    PetscCall(CountFactorisations(&before));
    for (int solve = 0; solve < 3; solve++) PetscCall(CheckSolve(&problem, mfn));
    PetscCall(CountFactorisations(&after));
    EXPECT(after - before == 1, "%d factorisations of %s", after - before, FORM_NAMES[kind]);
    PetscCall(MFNDestroy(&mfn));
    PetscCall(FormDestroy(&form));
    PetscCall(TestProblemDestroy(&problem));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv)
{
  const SuiteCase cases[] = {
      {"own_product", OwnProduct, "is recognised for every block size", NULL},
      {"sum", Sum, "MatAXPY() is seen in every form of A and M", NULL},
      {"retrieved_values", RetrievedValues, "MatRetrieveValues() is seen", NULL},
      {"replaced_product", ReplacedProduct, "the product counts, not the entries", NULL},
      {"new_rotation", NewRotation, "followed or declined, as by a new solver", NULL},
      {"unchanged", Unchanged, "one factorisation serves all solves", NULL},
  };

  return SuiteMain(argc, argv, cases, PETSC_STATIC_ARRAY_LENGTH(cases));
}

/*TEST

   test:
      suffix: 1
      nsize: {{1 2}}

TEST*/
