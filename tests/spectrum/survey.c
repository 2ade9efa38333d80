/* What the survey reads from the entries, against LAPACK's eigenvalues of seeded random pencils. */
#include <petsc/private/petscimpl.h>
#include <slepcblaslapack.h>
#include <stdlib.h>
#include "dense/dense.h"
#include "linear/matrix_entries.h"
#include "problems/problems.h"
#include "spectrum/survey.h"
#include "support/suite.h"

/* LARGE is beyond the components whose eigenvalues the survey computes itself. */
enum { DRAWS = 6, SMALL = 60, LARGE = 270 };

static const PetscReal TIME = 0.1;

/* Every rank holds all of it. M is unused without mass. */
static struct {
  PetscInt    n;
  PetscBool   has_mass;
  PetscScalar t, A[LARGE * LARGE], M[LARGE * LARGE];
} pencil;

#define A(i, j) pencil.A[(i) + (j)*pencil.n]
#define M(i, j) pencil.M[(i) + (j)*pencil.n]

static unsigned short state[3];

static PetscReal Uniform(PetscReal low, PetscReal high)
{
  return low + (high - low) * erand48(state);
}

static PetscReal Decades(PetscReal low, PetscReal high)
{
  return pow(10, Uniform(low, high));
}

static PetscInt Any(PetscInt count)
{
  return (PetscInt)Uniform(0, (PetscReal)count);
}

/* Of modulus 1; in a real build, 1. */
static PetscScalar Phase(PetscReal largest_angle)
{
  return PointToScalar(cexp(I * PetscDefined(USE_COMPLEX) * Uniform(-largest_angle, largest_angle)));
}

static void Flow(PetscInt from, PetscInt to, PetscReal rate)
{
  A(to, from) += rate;
  A(from, from) -= rate;
}

static void Link(PetscInt i, PetscInt j, PetscReal rate)
{
  Flow(i, j, rate);
  Flow(j, i, rate);
}

static void Diffusion(void)
{
  for (PetscInt i = 1; i < pencil.n; i++) {
    Link(i, i - 1, Decades(2, 5));
    Link(i, Any(i), Decades(2, 5));
  }
}

static void LumpedMass(void)
{
  pencil.has_mass = PETSC_TRUE;
  for (PetscInt i = 0; i < pencil.n; i++) M(i, i) = Decades(-1, 1);
}

/* Elements of four nodes, whose mass matrix is not diagonally dominant. */
static void ElementMass(void)
{
  pencil.has_mass = PETSC_TRUE;
  for (PetscInt first = 0; first + 3 < pencil.n; first++) {
    const PetscReal volume = Decades(-1, 0);

    for (PetscInt i = first; i < first + 4; i++)
      for (PetscInt j = first; j < first + 4; j++) M(i, j) += volume * (i == j ? 2 : 1);
  }
}

static void ChangeUnits(void)
{
  for (PetscInt i = 0; i < pencil.n; i++) {
    const PetscReal unit = Decades(-6, 6);

    for (PetscInt j = 0; j < pencil.n; j++) {
      A(i, j) *= unit;
      A(j, i) /= unit;
    }
  }
}

static void Hermitian(void)
{
  for (PetscInt k = 0; k < 3 * pencil.n; k++) {
    const PetscInt    i = Any(pencil.n), j = Any(pencil.n);
    const PetscScalar entry = Uniform(-1e3, 1e3) * Phase(3);

    A(i, j) += entry;
    A(j, i) += PetscConj(entry);
  }
  if (Any(2)) ElementMass();
}

/* Dirichlet conditions replace rows, with or without mass. */
static void FiniteElements(void)
{
  Diffusion();
  (Any(2) ? ElementMass : LumpedMass)();
  for (PetscInt i = 0; i < pencil.n; i += 7) {
    for (PetscInt j = 0; j < pencil.n; j++) A(i, j) = M(i, j) = 0;
    A(i, i) = -1;
    M(i, i) = (PetscReal)Any(2);
  }
}

static void AlgebraicRows(void)
{
  Diffusion();
  LumpedMass();
  for (PetscInt i = 0; i < pencil.n; i += 3) M(i, i) = 0;
}

static void Reversible(void)
{
  Diffusion();
  for (PetscInt j = 0; j < pencil.n; j++) {
    const PetscReal population = Decades(-2, 2);

    for (PetscInt i = 0; i < pencil.n; i++) A(i, j) /= population;
  }
}

static void DiffusionInUnits(void)
{
  Diffusion();
  ChangeUnits();
}

static void DecayChains(void)
{
  for (PetscInt i = 1; i < pencil.n; i++) {
    Flow(i, Any(i), Decades(-12, 12));
    Flow(i, i - 1, Decades(-12, 12));
  }
}

/* Fast decays one way and slow captures the other. */
static void Burnup(void)
{
  for (PetscInt i = 2; i < pencil.n; i++) {
    if (i % 4) Flow(i, i - 1, Decades(3, 8));
    else Flow(i, i - 2, Decades(-3, -1));
    Flow(i - 2, i, Decades(-3, -1));
  }
}

/* Cells of four nodes turn, so the flow has no divergence and closed streamlines. */
static void Recirculation(void)
{
  const PetscReal speed = Decades(0, 3);

  for (PetscInt i = 1; i < pencil.n; i++) Link(i, i - 1, Decades(2, 3));
  for (PetscInt first = 0; first + 3 < pencil.n; first += 3) {
    Link(first, first + 3, Decades(2, 3));
    for (PetscInt k = 0; k < 4; k++) {
      A(first + k, first + (k + 1) % 4) += speed;
      A(first + (k + 1) % 4, first + k) -= speed;
    }
  }
  if (Any(2)) (Any(2) ? ElementMass : LumpedMass)();
}

static void Ring(void)
{
  const PetscReal rate = Decades(2, 4);

  for (PetscInt i = 0; i < pencil.n; i++) Flow(i, (i + 1) % pencil.n, rate * Uniform(1, 3));
}

static void Markov(void)
{
  Ring();
  for (PetscInt i = 1; i < pencil.n; i++) Flow(i, Any(i), Decades(-2, 3));
}

static void ComplexTime(void)
{
  Diffusion();
  pencil.t *= Phase(1.5);
}

static void Unitary(void)
{
  for (PetscInt i = 1; i < pencil.n; i++) {
    const PetscInt j = Any(i);

    A(i, j) = Decades(1, 3) * Phase(3);
    A(j, i) = -PetscConj(A(i, j));
  }
}

static void Wave(void)
{
  const PetscInt  half      = pencil.n / 2;
  const PetscReal stiffness = Decades(2, 8);

  for (PetscInt i = 0; i < half; i++) {
    A(i, half + i) = 1;
    A(half + i, i) = -2 * stiffness;
    if (i) A(half + i, i - 1) = A(half + i - 1, i) = stiffness;
  }
}

/* Diffusion with one oscillation, hidden in one of several ways. */
static void Hidden(PetscInt way)
{
  const PetscInt last = pencil.n - 1;

  for (PetscInt i = 1; i < last - 2; i++) Link(i, i - 1, Decades(2, 5));
  Link(0, last, 1e-6);
  pencil.has_mass = PETSC_TRUE;
  for (PetscInt i = 0; i < pencil.n; i++) M(i, i) = 1;
  if (way == 0) { /* a light oscillator */
    A(last, last - 1) = -(A(last - 1, last) = 1);
    M(last, last) = M(last - 1, last - 1) = 1e-4;
  } else if (way == 1) { /* a cycle of three, in other units */
    A(last, last - 1)     = 1e9;
    A(last - 1, last - 2) = -(A(last - 2, last) = 1);
  } else if (way == 2) { /* a skew part in M */
    A(last, last) = A(last - 1, last - 1) = -1e7;
    M(last, last - 1)                     = -(M(last - 1, last) = 1e4);
  } else if (way == 3) { /* an indefinite M with a positive diagonal */
    A(last, last)     = -(A(last - 1, last - 1) = 1e4);
    M(last, last - 1) = M(last - 1, last) = 2;
  } else if (way == 4) { /* a negative mass */
    A(last, last - 1) = A(last - 1, last) = 1e4;
    M(last, last)                         = -1;
  } else { /* a cycle through an algebraic unknown */
    A(last, last - 1) = A(last - 1, last - 2) = 1e3;
    A(last - 2, last - 2) = A(last - 2, last) = -1;
    M(last - 2, last - 2)                     = 0;
  }
}

static PetscErrorCode Distribute(const PetscScalar dense[], MatType type, Mat *matrix)
{
  PetscInt first, end, n = pencil.n;

  PetscFunctionBeginUser;
  PetscCall(MatCreateAIJ(PETSC_COMM_WORLD, PETSC_DECIDE, PETSC_DECIDE, n, n, n, NULL, n, NULL, matrix));
  PetscCall(MatGetOwnershipRange(*matrix, &first, &end));
  for (PetscInt i = first; i < end; i++)
    for (PetscInt j = 0; j < n; j++)
      if (dense[i + j * n] != 0) PetscCall(MatSetValue(*matrix, i, j, dense[i + j * n], INSERT_VALUES));
  PetscCall(MatAssemblyBegin(*matrix, MAT_FINAL_ASSEMBLY));
  PetscCall(MatAssemblyEnd(*matrix, MAT_FINAL_ASSEMBLY));
  if (!strcmp(type, MATSBAIJ)) PetscCall(MatSetOption(*matrix, MAT_SYMMETRIC, PETSC_TRUE));
  PetscCall(MatConvert(*matrix, type, MAT_INPLACE_MATRIX, matrix));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The QZ algorithm does not balance, and is slow, so it is kept for an M with a zero row. */
static PetscErrorCode DivideByMass(void)
{
  PetscBLASInt n = (PetscBLASInt)pencil.n, pivots[LARGE], info;

  PetscFunctionBeginUser;
  for (PetscInt i = 0; i < n; i++)
    if (M(i, i) == 0) PetscFunctionReturn(PETSC_SUCCESS);
  LAPACKgesv_(&n, &n, pencil.M, &n, pivots, pencil.A, &n, &info);
  PetscCheck(!info, PETSC_COMM_SELF, PETSC_ERR_LIB, "M is singular");
  pencil.has_mass = PETSC_FALSE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Overwrites the pencil. Infinite eigenvalues come out as -infinity. */
static PetscErrorCode Eigenvalues(Point values[])
{
  PetscBLASInt n = (PetscBLASInt)pencil.n, one = 1, room = 16 * LARGE, info;
  PetscScalar  alpha[LARGE], beta[LARGE], work[16 * LARGE];
  PetscReal    imaginary[LARGE] = {0};

  PetscFunctionBeginUser;
  PetscCall(DivideByMass());
  for (PetscInt i = 0; i < n; i++) beta[i] = 1;
#if defined(PETSC_USE_COMPLEX)
  PetscReal real_work[8 * LARGE];

  if (pencil.has_mass)
    LAPACKggev_("N", "N", &n, pencil.A, &n, pencil.M, &n, alpha, beta, NULL, &one, NULL, &one, work, &room, real_work,
                &info);
  else LAPACKgeev_("N", "N", &n, pencil.A, &n, alpha, NULL, &one, NULL, &one, work, &room, real_work, &info);
#else
  if (pencil.has_mass)
    LAPACKggev_("N", "N", &n, pencil.A, &n, pencil.M, &n, alpha, imaginary, beta, NULL, &one, NULL, &one, work, &room,
                &info);
  else LAPACKgeev_("N", "N", &n, pencil.A, &n, alpha, imaginary, NULL, &one, NULL, &one, work, &room, &info);
#endif
  PetscCheck(!info, PETSC_COMM_SELF, PETSC_ERR_LIB, "LAPACK found no eigenvalues");
  for (PetscInt i = 0; i < n; i++)
    values[i] = PetscAbsScalar(beta[i]) < 1e-12 ? -INFINITY : pencil.t * (alpha[i] + I * imaginary[i]) / beta[i];
  PetscFunctionReturn(PETSC_SUCCESS);
}

static void Begin(PetscInt draw)
{
  state[0] = state[1] = state[2] = (unsigned short)(101 * draw + 7);
  PetscMemzero(&pencil, sizeof(pencil));
  pencil.n = draw ? 8 + 2 * Any(SMALL / 2) : LARGE;
  pencil.t = Uniform(0.5, 2);
}

typedef struct {
  RateSurvey        rates;
  OscillationSurvey oscillation;
  PetscReal         highest, allowed; /* |Im| of the lasting eigenvalues, and what the survey allows them */
} Result;

/* Checks all that the survey promises of any pencil. */
static PetscErrorCode Survey(const char *name, PetscInt draw, Result *result)
{
  const MatType      types[]   = {MATAIJ, MATAIJ, MATAIJ, MATDENSE, MATBAIJ};
  OscillationSurvey *found     = &result->oscillation;
  PetscReal          stiffness = 0, largest = 0;
  Point              values[LARGE];
  Mat                A, M = NULL;

  PetscFunctionBeginUser;
  PetscCall(Distribute(pencil.A, types[draw % 5], &A));
  if (pencil.has_mass) PetscCall(Distribute(pencil.M, types[draw % 4], &M));
  PetscCall(SurveyRates(A, M, pencil.t, &result->rates));
  PetscCall(SurveyOscillation(A, M, pencil.t, TIME, found));
  PetscCall(MatDestroy(&A));
  PetscCall(MatDestroy(&M));
  for (PetscInt i = 0; i < pencil.n; i++)
    stiffness = fmax(stiffness, PetscAbsScalar(pencil.t * A(i, i)) / (pencil.has_mass ? PetscAbsScalar(M(i, i)) : 1));
  EXPECT(result->rates.known &&
             (stiffness == result->rates.stiffness || fabs(result->rates.stiffness / stiffness - 1) < 1e-14),
         "%s %d: stiffness %g, not %g", name, (int)draw, result->rates.stiffness, stiffness);
  PetscCall(Eigenvalues(values));
  for (PetscInt i = 0; i < pencil.n; i++) largest = fmax(largest, isfinite(creal(values[i])) ? cabs(values[i]) : 0);
  EXPECT(isinf(result->rates.growth_bound) || largest <= result->rates.norm * (1 + 1e-9), "%s %d: norm", name,
         (int)draw);
  result->highest = 0;
  result->allowed = found->frequency + sqrt(found->transport * DAMPED_EXPONENT / TIME);
  for (PetscInt i = 0; i < pencil.n; i++) {
    const double damping = -creal(values[i]), frequency = fabs(cimag(values[i])), rounding = 1e-6 + 1e-11 * largest;

    EXPECT(-damping <= result->rates.growth_bound + rounding, "%s %d: growth %g above %g", name, (int)draw, -damping,
           result->rates.growth_bound);
    if (damping * TIME >= DAMPED_EXPONENT) continue;
    result->highest = fmax(result->highest, frequency);
    EXPECT(!found->settled || frequency <= found->frequency + sqrt(found->transport * fmax(damping, 0)) + rounding,
           "%s %d: %g + %g i lies outside frequency %g, transport %g", name, (int)draw, -damping, frequency,
           found->frequency, found->transport);
  }
  PetscCall(SuiteNote("%s %d: settled %d, frequency %g, transport %g, allows %g, highest %g, suspected growth %g", name,
                      (int)draw, found->settled, found->frequency, found->transport, result->allowed, result->highest,
                      result->rates.suspected_growth));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Kinds(void)
{
  /* The survey may allow `looseness` times the highest frequency, and `floor` more. */
  const struct {
    const char *name;
    void (*fill)(void);
    PetscBool settled, steady;
    PetscReal looseness, floor;
  } kinds[] = {
      {"Hermitian", Hermitian, PETSC_TRUE, PETSC_FALSE, 0, 0},
      {"finite elements", FiniteElements, PETSC_TRUE, PETSC_TRUE, 0, 0},
      {"algebraic rows", AlgebraicRows, PETSC_TRUE, PETSC_TRUE, 0, 0},
      {"reversible", Reversible, PETSC_TRUE, PETSC_TRUE, 0, 0},
      {"diffusion in units", DiffusionInUnits, PETSC_TRUE, PETSC_FALSE, 0, 0},
      {"decay chains", DecayChains, PETSC_TRUE, PETSC_TRUE, 0, 0},
      {"burnup", Burnup, PETSC_TRUE, PETSC_TRUE, 0, 4 / TIME},
      {"recirculation", Recirculation, PETSC_TRUE, PETSC_TRUE, 0, INFINITY},
      {"ring", Ring, PETSC_TRUE, PETSC_TRUE, 3, 0},
      {"Markov", Markov, PETSC_TRUE, PETSC_TRUE, 0, INFINITY},
      {"complex time", ComplexTime, PETSC_TRUE, PETSC_TRUE, 0, 15 * DAMPED_EXPONENT / TIME},
      {"unitary", Unitary, PETSC_TRUE, PETSC_TRUE, 3, 0},
      {"wave", Wave, PETSC_FALSE, PETSC_TRUE, 1.01, 0},
  };

  PetscFunctionBeginUser;
  for (size_t k = 0; k < PETSC_STATIC_ARRAY_LENGTH(kinds); k++)
    for (PetscInt draw = 0; draw < DRAWS; draw++) {
      const char *name = kinds[k].name;
      Result      result;

      Begin(draw);
      kinds[k].fill();
      PetscCall(Survey(name, draw, &result));
      EXPECT(result.oscillation.settled || !kinds[k].settled, "%s %d is not settled", name, (int)draw);
      EXPECT(result.allowed <= kinds[k].looseness * result.highest + kinds[k].floor &&
                 result.allowed >= result.highest / 2 - 1e-3,
             "%s %d: allows %g where the highest frequency is %g", name, (int)draw, result.allowed, result.highest);
      EXPECT(!kinds[k].steady || result.rates.suspected_growth == 0, "%s %d: suspects growth %g", name, (int)draw,
             result.rates.suspected_growth);
    }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode HiddenOscillations(void)
{
  PetscFunctionBeginUser;
  for (PetscInt way = 0; way < 6; way++)
    for (PetscInt draw = way % 2; draw < 3; draw++) {
      Result result;

      Begin(draw);
      Hidden(way);
      PetscCall(Survey("hidden", draw, &result));
      EXPECT(result.highest > 100, "way %d hides no oscillation", (int)way);
    }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Whatever their signs, sizes and mass, the bounds hold. */
static PetscErrorCode Arbitrary(void)
{
  PetscFunctionBeginUser;
  for (PetscInt draw = 1; draw < 200; draw++) {
    Result result;

    Begin(draw);
    pencil.n = 2 + Any(10);
    for (PetscInt i = 1; i < pencil.n; i++) Link(i, Any(i), Decades(0, 3));
    for (PetscInt i = 0; i < pencil.n; i++) A(i, i) -= Decades(0, 3) * Phase(1.5);
    for (PetscInt k = Any(4); k > 0; k--) {
      const PetscInt i = Any(pencil.n), j = Any(pencil.n);

      A(i, j) += Uniform(-1, 1) * Decades(0, 3) * Phase(3);
    }
    if (pencil.n > 3 && Any(2)) (Any(2) ? ElementMass : LumpedMass)();
    pencil.t *= Phase(0.3);
    PetscCall(Survey("arbitrary", draw, &result));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Growth(void)
{
  Result result;
  Mat    shell;

  PetscFunctionBeginUser;
  Begin(1);
  for (PetscInt i = 0; i < pencil.n; i++) A(i, i) = -1;
  for (PetscInt i = 1; i < pencil.n; i++) A(i - 1, i) = 5;
  PetscCall(Survey("cascade", 1, &result));
  EXPECT(PetscAbsScalar(result.rates.suspected_growth - 4 * pencil.t) < 1e-13, "cascade: %g",
         result.rates.suspected_growth);
  Begin(2);
  Unitary();
  A(3, 3) = 30;
  PetscCall(Survey("seed", 2, &result));
  EXPECT(PetscAbsScalar(result.rates.suspected_growth - 30 * pencil.t) < 1e-13, "seed: %g",
         result.rates.suspected_growth);
  PetscCall(MatCreateShell(PETSC_COMM_WORLD, PETSC_DECIDE, PETSC_DECIDE, 4, 4, NULL, &shell));
  PetscCall(SurveyRates(shell, NULL, 1, &result.rates));
  PetscCall(SurveyOscillation(shell, NULL, 1, TIME, &result.oscillation));
  EXPECT(!result.rates.known && isinf(result.rates.growth_bound) && !result.oscillation.settled, "a shell is known");
  PetscCall(MatDestroy(&shell));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The speed w is at most 2 and D at least 1/2, so the parabola's Pe^2 h^2 |w|^2 / D is at most 8 (Pe h)^2. */
static PetscErrorCode ConvectionDiffusion(void)
{
  OscillationSurvey found;
  Problem           problem;

  PetscFunctionBeginUser;
  PetscCall(ConvectionDiffusionCreate(PETSC_COMM_WORLD, 49, 200, &problem));
  PetscCall(SurveyOscillation(problem.A, NULL, 1, TIME, &found));
  EXPECT(found.settled && found.frequency == 0 && found.transport > 16 && found.transport < 8 * 16,
         "settled %d, frequency %g, transport %g", found.settled, found.frequency, found.transport);
  PetscCall(ProblemDestroy(&problem));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Distributed SELL matrices have no entries to offer in some builds of PETSc. */
static PetscErrorCode Types(void)
{
  const MatType types[] = {MATBAIJ, MATSBAIJ, MATSELL, MATAIJPERM, MATDENSE};

  PetscFunctionBeginUser;
  Begin(1);
  for (PetscInt i = 1; i < pencil.n; i++) Link(i, i - 1, 5);
  for (size_t k = 0; k < PETSC_STATIC_ARRAY_LENGTH(types); k++) {
    PetscObjectState before, after;
    PetscBool        entries;
    Result           result;
    Mat              A;

    PetscCall(Distribute(pencil.A, types[k], &A));
    PetscCall(MatrixHasEntries(A, &entries));
    PetscCall(PetscObjectStateGet((PetscObject)A, &before));
    PetscCall(SurveyRates(A, NULL, 2, &result.rates));
    PetscCall(SurveyOscillation(A, NULL, 2, TIME, &result.oscillation));
    PetscCall(PetscObjectStateGet((PetscObject)A, &after));
    EXPECT(before == after, "%s counts as changed", types[k]);
    EXPECT((!result.rates.known && (!entries || !strcmp(types[k], MATSELL))) ||
               (result.rates.stiffness == 20 && result.rates.norm == 40 && result.rates.growth_bound == 0 &&
                result.oscillation.settled),
           "%s: stiffness %g, norm %g", types[k], result.rates.stiffness, result.rates.norm);
    PetscCall(MatDestroy(&A));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv)
{
  const SuiteCase cases[] = {
      {"kinds", Kinds, "settled, with bounds that hold and are sharp", NULL},
      {"hidden", HiddenOscillations, "bounded or not settled", NULL},
      {"arbitrary", Arbitrary, "the bounds hold", NULL},
      {"convection_diffusion", ConvectionDiffusion, "settled by a parabola", NULL},
      {"types", Types, "read, and left as they were", NULL},
      {"growth", Growth, "suspected where the entries show it", NULL},
  };

  return SuiteMain(argc, argv, cases, PETSC_STATIC_ARRAY_LENGTH(cases));
}

/*TEST

   test:
      suffix: 1
      nsize: {{1 3}}

TEST*/
