/* The first problems of the sweep: with no options, none is wrong and few lack digits. */
#include "support/suite.h"
#include "kinds.h"
#include "verdict.h"

static PetscErrorCode Slice(void)
{
  static Known known;
  PetscInt     count = 6 * KINDS, first = 0, right = 0;

  PetscFunctionBeginUser;
  /* Measured costs would make a failure hard to repeat. */
  PetscCall(SuiteSetOptions("-mfn_art_cost model"));
  PetscCall(PetscOptionsGetInt(NULL, NULL, "-first", &first, NULL));
  PetscCall(PetscOptionsGetInt(NULL, NULL, "-count", &count, NULL));
  for (PetscInt seed = first; seed < first + count; seed++) {
    const char *variant = KindsDraw((unsigned)seed, 0, &known);
    Posed       posed;
    Trial       trial;
    MFN         mfn;

    PetscCall(PosedCreate(&known, &posed));
    PetscCall(PosedCreateSolver(&posed, &mfn));
    PetscCall(PosedSolve(&posed, mfn, &trial));
    EXPECT(trial.verdict < VERDICT_WRONG, "%d %s/%s: %s", (int)seed, KindName(seed % KINDS), variant,
           TrialDescribe(&known, &trial));
    right += trial.verdict == VERDICT_RIGHT;
    PetscCall(MFNDestroy(&mfn));
    PetscCall(PosedDestroy(&posed));
  }
  EXPECT(right >= 0.95 * (double)count, "only %d of %d are right", (int)right, (int)count);
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv)
{
  const SuiteCase cases[] = {{"slice", Slice, "none is wrong, and 95% have all their digits", NULL}};

  return SuiteMain(argc, argv, cases, PETSC_STATIC_ARRAY_LENGTH(cases));
}

/*TEST

   test:
      suffix: 1

   test:
      suffix: parallel
      nsize: 2
      args: -first 102 -count 51
      output_file: output/property_1.out

TEST*/
