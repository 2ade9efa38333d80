/* Problems of the sweep: the first with no options, and some that are hard for a forced method. */
#include "support/suite.h"
#include "kinds.h"
#include "verdict.h"

static Known known;

static PetscErrorCode Solve(unsigned seed, Trial *trial)
{
  const char *variant = KindsDraw(seed, 0, &known);
  Posed       posed;
  MFN         mfn;

  PetscFunctionBeginUser;
  PetscCall(PosedCreate(&known, &posed));
  PetscCall(PosedCreateSolver(&posed, &mfn));
  PetscCall(PosedSolve(&posed, mfn, trial));
  EXPECT(trial->verdict < VERDICT_WRONG, "%u %s/%s: %s", seed, KindName((int)(seed % KINDS)), variant,
         TrialDescribe(&known, trial));
  PetscCall(MFNDestroy(&mfn));
  PetscCall(PosedDestroy(&posed));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Slice(void)
{
  PetscInt count = 6 * KINDS, first = 0, right = 0;

  PetscFunctionBeginUser;
  /* Measured costs would make a failure hard to repeat. */
  PetscCall(SuiteSetOptions("-mfn_art_cost model"));
  PetscCall(PetscOptionsGetInt(NULL, NULL, "-first", &first, NULL));
  PetscCall(PetscOptionsGetInt(NULL, NULL, "-count", &count, NULL));
  for (PetscInt seed = first; seed < first + count; seed++) {
    Trial trial;

    PetscCall(Solve((unsigned)seed, &trial));
    right += trial.verdict == VERDICT_RIGHT;
  }
  EXPECT(right >= 0.95 * (double)count, "only %d of %d are right", (int)right, (int)count);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Complex builds draw other problems from these seeds, which need only not be wrong. */
static PetscErrorCode Growth(void)
{
  const struct {
    unsigned    seed;
    const char *options;
    Verdict     worst;
  } problems[] = {
      {9967, "-mfn_art_basis arnoldi", VERDICT_RIGHT},  /* an error meets the hump inside one long cycle */
      {9287, "-mfn_art_basis arnoldi", VERDICT_WARNED}, /* it could do so after x has lost its digits */
      {1041, "-mfn_art_basis incomplete -mfn_max_it 5", VERDICT_WARNED}, /* only the allowance of b is affordable */
      {10207, "-mfn_art_basis chebyshev", VERDICT_RIGHT},                /* one part grows by 1e9 within a series */
      {3084, "-mfn_sai", VERDICT_RIGHT},     /* the estimate cannot be pressed, and the series does better */
      {160, "-mfn_sai", VERDICT_RIGHT},      /* the same, where the Krylov basis is refused */
      {4526, "-mfn_sai", VERDICT_RIGHT},     /* the small matrix is sensitive, and the series does better */
      {1197, "-mfn_sai", VERDICT_RIGHT},     /* the series fails, so the first result stands */
      {7978, "-mfn_sai", VERDICT_WARNED},    /* rounding in the small matrix takes digits */
      {63007, "-mfn_sai", VERDICT_RIGHT},    /* a loose tolerance is met before the basis converges */
      {13860, "-mfn_sai", VERDICT_DECLINED}, /* or though it never does */
  };

  PetscFunctionBeginUser;
  for (size_t i = 0; i < PETSC_STATIC_ARRAY_LENGTH(problems); i++) {
    Trial trial;

    PetscCall(SuiteSetOptions("-mfn_art_cost model %s", problems[i].options));
    PetscCall(Solve(problems[i].seed, &trial));
    EXPECT(PetscDefined(USE_COMPLEX) || trial.verdict <= problems[i].worst, "%u: %s", problems[i].seed,
           TrialDescribe(&known, &trial));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv)
{
  const SuiteCase cases[] = {
      {"slice", Slice, "none is wrong, and 95% have all their digits", NULL},
      {"growth", Growth, "forced methods are not misled by humps and unstable seeds", NULL},
  };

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
