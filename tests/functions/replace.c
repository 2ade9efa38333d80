/* -mfn_art_replace, for a program that fixes its type and never reads the MFN's options. */
#include "functions/catalogue.h"

/* Limits that suit neither type's default, as an old program might set them. */
static PetscErrorCode SolveAsOldProgram(MFNType type, PetscReal tol, MFN *mfn, Vec *x)
{
  Mat A;
  FN  fn;

  PetscFunctionBeginUser;
  PetscCall(SampleLaplacian(300, 1, &A));
  PetscCall(MatCreateVecs(A, x, NULL));
  PetscCall(SampleRough(*x, 0, 0.5));
  PetscCall(MFNCreate(PETSC_COMM_WORLD, mfn));
  if (type) PetscCall(MFNSetType(*mfn, type));
  PetscCall(MFNSetOperator(*mfn, A));
  PetscCall(MFNGetFN(*mfn, &fn));
  PetscCall(FNSetType(fn, FNEXP));
  PetscCall(FNSetScale(fn, 2, 1));
  PetscCall(MFNSetDimensions(*mfn, 3));
  PetscCall(MFNSetTolerances(*mfn, tol, type && !strcmp(type, MFNEXPOKIT) ? 5000 : 20));
  PetscCall(MFNSetErrorIfNotConverged(*mfn, PETSC_TRUE));
  PetscCall(MFNSolve(*mfn, *x, *x));
  PetscCall(MatDestroy(&A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Solves with the type as it is and replaced. Expects the same answer, and this text in the view. */
static PetscErrorCode Compare(MFNType type, PetscReal tol, PetscReal agreement, const char *text)
{
  const MFNType name = type ? type : MFNKRYLOV;
  MFN           mfn;
  Vec           x[2];
  PetscReal     norm, difference;
  const char   *view;

  PetscFunctionBeginUser;
  for (int replaced = 0; replaced < 2; replaced++) {
    MFNType   got;
    PetscBool answer;

    PetscCall(MFNARTSetReplaced(name, (PetscBool)replaced));
    PetscCall(MFNARTGetReplaced(name, &answer));
    EXPECT(answer == (PetscBool)replaced, "the getter of %s differs from the setter", name);
    PetscCall(SolveAsOldProgram(type, tol, &mfn, &x[replaced]));
    PetscCall(MFNGetType(mfn, &got));
    EXPECT(!strcmp(got, replaced ? MFNART : name), "asked for %s, and got %s", name, got);
    PetscCall(SuiteCaptureBegin(stdout));
    PetscCall(MFNView(mfn, NULL));
    PetscCall(SuiteCaptureEnd(&view));
    EXPECT(!strstr(view, text) == !replaced, "\"%s\" in the view: %s", text, view);
    PetscCall(MFNDestroy(&mfn));
  }
  PetscCall(MFNARTSetReplaced(name, PETSC_FALSE));
  PetscCall(VecNorm(x[0], NORM_2, &norm));
  PetscCall(VecAXPY(x[1], -1, x[0]));
  PetscCall(VecNorm(x[1], NORM_2, &difference));
  EXPECT(difference <= agreement * norm, "%s: the answers differ by %g", name, (double)(difference / norm));
  PetscCall(VecDestroy(&x[0]));
  PetscCall(VecDestroy(&x[1]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Types(void)
{
  PetscFunctionBeginUser;
  PetscCall(Compare(NULL, 1e-8, 1e-7, "in place of krylov"));
  PetscCall(Compare(MFNKRYLOV, 1e-8, 1e-7, "in place of krylov"));
  PetscCall(Compare(MFNEXPOKIT, 1e-6, 1e-5, "in place of expokit"));
  EXPECT_ERROR(MFNARTSetReplaced("rt", PETSC_TRUE), "krylov and expokit");
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Options(void)
{
  PetscFunctionBeginUser;
  PetscCall(SuiteSetOptions("-mfn_art_basis arnoldi"));
  PetscCall(Compare(MFNKRYLOV, 1e-8, 1e-7, "basis: arnoldi"));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Declined(void)
{
  PetscFunctionBeginUser;
  PetscCall(SuiteSetOptions("-mfn_art_quiet"));
  PetscCall(Compare(MFNKRYLOV, 1e-17, 1e-14, "left to krylov: 1"));
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv)
{
  const SuiteCase cases[] = {
      {"types", Types, "krylov, expokit and no type give art, and the same answers", NULL},
      {"options", Options, "art reads its own without being asked", NULL},
      {"declined", Declined, "a tolerance below rounding is left to the old type", NULL},
  };

  return SuiteMain(argc, argv, cases, PETSC_STATIC_ARRAY_LENGTH(cases));
}

/*TEST

   test:
      suffix: 1
      nsize: {{1 2}}

TEST*/
