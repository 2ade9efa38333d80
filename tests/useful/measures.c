/* What the error is measured against, the warning where x has no digits, and answers beyond the range of doubles. */
#include "support/suite.h"
#include "ingredients.h"
#include "verdict.h"

static const int LENGTHS[] = {6, 550};

static Known known;
static Exact x[MOST_UNKNOWNS];

typedef struct {
  Trial       trial;
  PetscReal   log_norm;
  long double error; /* relative to ||b|| */
} Outcome;

static Grid Begin(int n, double diffusion, Exact reaction)
{
  KnownBegin(&known, (unsigned)n);
  FillPositive(&known, n, known.b);
  return (Grid){n, 1, .reaction = BlockTridiagonal(1, 0, reaction, 0), BlockTridiagonal(1, 0, 1, 0), diffusion};
}

static PetscErrorCode Solve(const char *options, Outcome *outcome)
{
  PetscBool normalize;
  Posed     posed;
  MFN       mfn;

  PetscFunctionBeginUser;
  PetscCall(SuiteSetOptions("%s", options));
  PetscCall(PosedCreate(&known, &posed));
  PetscCall(PosedCreateSolver(&posed, &mfn));
  PetscCall(PosedSolve(&posed, mfn, &outcome->trial));
  PetscCall(PosedGetSolution(&posed, x));
  PetscCall(MFNARTGetNormalize(mfn, &normalize));
  outcome->log_norm = NAN;
  if (normalize) PetscCall(MFNARTGetLogNorm(mfn, &outcome->log_norm));
  outcome->error = KnownDistance(&known, 0, x, known.x[EXACT]) / KnownDistance(&known, 0, known.b, NULL);
  PetscCall(MFNDestroy(&mfn));
  PetscCall(PosedDestroy(&posed));
  PetscFunctionReturn(PETSC_SUCCESS);
}

#define DESCRIBED(outcome) "%s", TrialDescribe(&known, &(outcome).trial)

static PetscErrorCode Attainable(void)
{
  PetscFunctionBeginUser;
  for (size_t i = 0; i < PETSC_STATIC_ARRAY_LENGTH(LENGTHS); i++) {
    const Grid grid = Begin(LENGTHS[i], 40, -80);
    Outcome    outcome;

    KnownAddGrid(&known, &grid);
    PetscCall(Solve("-mfn_art_relative_to auto", &outcome));
    EXPECT(outcome.trial.verdict == VERDICT_RIGHT, DESCRIBED(outcome));
    PetscCall(Solve("-mfn_art_relative_to x", &outcome));
    EXPECT(outcome.trial.verdict == VERDICT_RIGHT && outcome.trial.bound <= known.tol, DESCRIBED(outcome));
    PetscCall(Solve("-mfn_art_relative_to b", &outcome));
    EXPECT(outcome.trial.verdict != VERDICT_DECLINED && !outcome.trial.message[0] && outcome.error <= known.tol,
           DESCRIBED(outcome));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* b is the fastest mode, so x is only what rounding b put into the slow ones. */
static PetscErrorCode Unattainable(void)
{
  PetscFunctionBeginUser;
  for (size_t i = 0; i < PETSC_STATIC_ARRAY_LENGTH(LENGTHS); i++) {
    const Grid grid = Begin(LENGTHS[i], 30, 0);
    Outcome    outcome;

    for (int j = 0; j < grid.nx; j++) known.b[j] = (j % 2 ? -1 : 1) * sinl(acosl(-1) * (j + 1) / (grid.nx + 1));
    KnownAddGrid(&known, &grid);
    PetscCall(Solve("", &outcome));
    EXPECT(outcome.trial.verdict == VERDICT_WARNED && outcome.error <= known.tol, DESCRIBED(outcome));
    PetscCall(Solve("-mfn_art_relative_to x", &outcome));
    EXPECT(outcome.trial.verdict == VERDICT_DECLINED && outcome.trial.message[0], DESCRIBED(outcome));
    PetscCall(Solve("-mfn_art_relative_to b", &outcome));
    EXPECT(outcome.trial.verdict != VERDICT_DECLINED && !outcome.trial.message[0] && outcome.error <= known.tol,
           DESCRIBED(outcome));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckNormalized(void)
{
  const long double norm = KnownDistance(&known, 0, known.x[EXACT], NULL);
  long double       error;
  Outcome           outcome;

  PetscFunctionBeginUser;
  PetscCall(Solve("-mfn_art_normalize", &outcome));
  for (int i = 0; i < known.n; i++) x[i] *= norm;
  error = KnownDistance(&known, 0, x, known.x[EXACT]) / norm;
  EXPECT(outcome.trial.verdict != VERDICT_DECLINED && !outcome.trial.message[0], DESCRIBED(outcome));
  EXPECT(error <= 10 * known.tol && fabsl(outcome.log_norm - logl(norm)) <= 10 * known.tol,
         "n %d%s: error %Lg, logarithm %.12g in place of %.12Lg", known.n, known.shell ? " shell" : "", error,
         outcome.log_norm, logl(norm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The logarithm comes from a shift, or from diffusion alone, forwards or backwards in time. */
static PetscErrorCode Normalize(void)
{
  const struct {
    double diffusion, reaction;
  } rates[] = {{20, 1}, {20, 2500}, {20, -2500}, {-400, 0}};

  PetscFunctionBeginUser;
  for (size_t i = 0; i < PETSC_STATIC_ARRAY_LENGTH(LENGTHS); i++) {
    Grid grid;

    for (size_t k = 0; k < PETSC_STATIC_ARRAY_LENGTH(rates); k++) {
      grid = Begin(LENGTHS[i], rates[k].diffusion, rates[k].reaction + 7 * I * PetscDefined(USE_COMPLEX));
      KnownAddGrid(&known, &grid);
      PetscCall(CheckNormalized());
      known.shell = PETSC_TRUE;
      PetscCall(CheckNormalized());
    }
    grid           = Begin(LENGTHS[i], 0, 0);
    grid.diffusion = GridDiffusionFor(&grid, 900);
    known.tol      = 1e-6;
    KnownAddGrid(&known, &grid);
    PetscCall(CheckNormalized());
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Without normalizing, such an x cannot be stored. */
static PetscErrorCode OutOfRange(void)
{
  PetscFunctionBeginUser;
  for (size_t i = 0; i < PETSC_STATIC_ARRAY_LENGTH(LENGTHS); i++)
    for (int sign = -1; sign <= 1; sign += 2) {
      const Grid grid = Begin(LENGTHS[i], 20, sign * 900);
      Outcome    outcome;

      KnownAddGrid(&known, &grid);
      PetscCall(Solve("", &outcome));
      EXPECT(outcome.trial.verdict == (sign > 0 ? VERDICT_DECLINED : VERDICT_WARNED) &&
                 strstr(outcome.trial.message, "-mfn_art_normalize"),
             DESCRIBED(outcome));
    }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Setters(void)
{
  MFNARTRelativeTo relative_to;
  PetscBool        normalize;
  MFN              mfn;

  PetscFunctionBeginUser;
  PetscCall(MFNCreate(PETSC_COMM_WORLD, &mfn));
  PetscCall(MFNSetType(mfn, MFNART));
  PetscCall(MFNARTGetRelativeTo(mfn, &relative_to));
  PetscCall(MFNARTGetNormalize(mfn, &normalize));
  EXPECT(relative_to == MFNART_RELATIVE_TO_AUTO && !normalize, "the defaults are %d and %d", relative_to, normalize);
  PetscCall(MFNARTSetRelativeTo(mfn, MFNART_RELATIVE_TO_X));
  PetscCall(MFNARTSetNormalize(mfn, PETSC_TRUE));
  PetscCall(MFNARTGetRelativeTo(mfn, &relative_to));
  PetscCall(MFNARTGetNormalize(mfn, &normalize));
  EXPECT(relative_to == MFNART_RELATIVE_TO_X && normalize, "the setters left %d and %d", relative_to, normalize);
  PetscCall(MFNDestroy(&mfn));
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv)
{
  const SuiteCase cases[] = {
      {"attainable", Attainable, "each measure is met", NULL},
      {"unattainable", Unattainable, "auto warns, x declines, b is met", NULL},
      {"normalize", Normalize, "direction and logarithm are right past overflow and underflow", NULL},
      {"out_of_range", OutOfRange, "the message names -mfn_art_normalize", NULL},
      {"setters", Setters, "the getters agree", NULL},
  };

  return SuiteMain(argc, argv, cases, PETSC_STATIC_ARRAY_LENGTH(cases));
}

/*TEST

   test:
      suffix: 1
      nsize: {{1 2}}

TEST*/
