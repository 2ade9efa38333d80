/* The known answers satisfy the equations that the library is handed, by a method that shares nothing with theirs. */
#include "support/suite.h"
#include "kinds.h"
#include "verdict.h"

enum { LARGEST = 40, STEPS = 4000, DRAWS_OF_KIND = 4 };

/* If halving the steps changes x by more, they do not resolve the problem, and another is drawn. */
static const double LARGEST_CHANGE = 0.03;

/* Both lengths of step would damp a faster oscillation away, and agree. */
static const double FASTEST_TURN = 100;

static Known known;

/* Implicit Euler steps, (M - h A) x_new = M x + h g, which damp what is stiff and need no inverse of M. */
static PetscErrorCode Integrate(const Posed *posed, int steps, Exact x[])
{
  const PetscScalar h = known.t / steps;
  Mat               system;
  Vec               right;

  PetscFunctionBeginUser;
  PetscCall(MatConvert(posed->A, MATDENSE, MAT_INITIAL_MATRIX, &system));
  PetscCall(MatScale(system, -h));
  PetscCall(posed->M ? MatAXPY(system, 1, posed->M, DIFFERENT_NONZERO_PATTERN) : MatShift(system, 1));
  PetscCall(MatLUFactor(system, NULL, NULL, NULL));
  PetscCall(VecDuplicate(posed->b, &right));
  PetscCall(VecCopy(posed->b, posed->x));
  for (int step = 0; step < steps; step++) {
    PetscCall(posed->M ? MatMult(posed->M, posed->x, right) : VecCopy(posed->x, right));
    if (posed->g) PetscCall(VecAXPY(right, h, posed->g));
    PetscCall(MatSolve(system, right, posed->x));
  }
  PetscCall(PosedGetSolution(posed, x));
  PetscCall(VecDestroy(&right));
  PetscCall(MatDestroy(&system));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Extrapolation removes the first order of the error, and what it removed bounds the rest. */
static PetscErrorCode Compare(unsigned seed, const char *variant, int *compared)
{
  const long double size = KnownDistance(&known, 0, known.x[EXACT], NULL);
  Exact             coarse[LARGEST], fine[LARGEST];
  long double       change, error;
  Posed             posed;

  PetscFunctionBeginUser;
  PetscCall(PosedCreate(&known, &posed));
  PetscCall(Integrate(&posed, STEPS / 2, coarse));
  PetscCall(Integrate(&posed, STEPS, fine));
  PetscCall(PosedDestroy(&posed));
  change = KnownDistance(&known, 0, coarse, fine) / KnownDistance(&known, 0, fine, NULL);
  if (change > LARGEST_CHANGE) PetscFunctionReturn(PETSC_SUCCESS);
  for (int i = 0; i < known.n; i++) fine[i] = 2 * fine[i] - coarse[i];
  error = KnownDistance(&known, 0, fine, known.x[EXACT]) / size;
  PetscCall(SuiteNote("%u %s/%s: error %Lg, change %Lg", seed, KindName(seed % KINDS), variant, error, change));
  EXPECT(error <= change + known.tol, "%u %s/%s: error %Lg, change %Lg", seed, KindName(seed % KINDS), variant, error,
         change);
  ++*compared;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SmallProblems(void)
{
  PetscFunctionBeginUser;
  for (int kind = 0; kind < KINDS; kind++)
    for (int compared = 0, seed = kind; compared < DRAWS_OF_KIND; seed += KINDS) {
      const char *variant = KindsDraw((unsigned)seed, LARGEST / 2, &known);

      if (!strcmp(KindName(kind), "oscillators") && KnownNorm(&known) > FASTEST_TURN) continue;
      if (known.n <= LARGEST) PetscCall(Compare((unsigned)seed, variant, &compared));
    }
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv)
{
  const SuiteCase cases[] = {{"small_problems", SmallProblems, "implicit Euler converges to the known answers", NULL}};

  return SuiteMain(argc, argv, cases, PETSC_STATIC_ARRAY_LENGTH(cases));
}

/*TEST

   test:
      suffix: 1

TEST*/
