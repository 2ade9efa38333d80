/* The units that src/balance chooses, and the copies that it makes. */
#include <petsc/private/petscimpl.h>
#include "balance/balance.h"
#include "gallery.h"

typedef struct {
  PetscInt  n;
  PetscBool scaled;
  PetscReal unit[2 * CELLS]; /* all 1 if nothing is scaled */
} Units;

static PetscErrorCode Update(Balance balance, const Model *model, BalanceProblem problem, Balanced *balanced)
{
  const Vec b[2] = {model->b, model->g};

  problem.A = model->A;
  problem.M = model->M;
  problem.t = model->t;
  problem.p = model->g != NULL;
  problem.b = b;
  return BalanceUpdate(balance, &problem, balanced);
}

static PetscErrorCode Choose(const Model *model, PetscBool transpose, Units *units)
{
  PetscScalar values[2 * CELLS];
  PetscReal   largest = 0;
  Balance     balance;
  Balanced    balanced;

  PetscFunctionBeginUser;
  PetscCall(BalanceCreate(&balance));
  PetscCall(Update(balance, model, (BalanceProblem){.transpose = transpose}, &balanced));
  PetscCall(MatGetSize(model->A, &units->n, NULL));
  units->scaled = (PetscBool)(balanced.units != NULL);
  if (units->scaled) PetscCall(GetAll(balanced.units, values));
  else EXPECT(balanced.A == model->A && balanced.M == model->M && !balanced.sources, "copies without units");
  for (PetscInt i = 0; i < units->n; i++) {
    units->unit[i] = units->scaled ? PetscRealPart(values[i]) : 1;
    largest        = PetscMax(largest, units->unit[i]);
    EXPECT(units->unit[i] == ldexp(1, ilogb(units->unit[i])), "unit %g is no power of two", (double)units->unit[i]);
  }
  EXPECT(largest == 1, "the largest unit is %g", (double)largest);
  PetscCall(BalanceDestroy(&balance));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The largest of unit_i / |size_i| over the smallest. */
static PetscReal Misfit(const Units *units, const PetscScalar size[])
{
  PetscReal least = PETSC_MAX_REAL, most = 0;

  for (PetscInt i = 0; i < units->n; i++) {
    least = PetscMin(least, units->unit[i] / PetscAbsScalar(size[i]));
    most  = PetscMax(most, units->unit[i] / PetscAbsScalar(size[i]));
  }
  return most / least;
}

static PetscErrorCode LeftAlone(void)
{
  const PetscReal times[] = {1e-9, -1, 1e6};
  Model           model;
  Units           units;

  PetscFunctionBeginUser;
  for (Ordinary kind = 0; kind < ORDINARY_KINDS; kind++) {
    PetscCall(CreateOrdinary(PETSC_COMM_WORLD, kind, &model));
    PetscCall(SetEntries(model.b, 0, 1, 1, 1e-16));
    /* In a very short time, the states that lie further on along one-way transitions are traces. */
    for (int k = kind == MARKOV ? 2 : 0; k < 6; k++) {
      model.t = times[k / 2];
      PetscCall(Choose(&model, (PetscBool)(k % 2), &units));
      EXPECT(!units.scaled, "kind %d is scaled at t = %g", (int)kind, (double)times[k / 2]);
    }
    PetscCall(ModelDestroy(&model));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Scattered units of a matrix that is not symmetric in size cannot be told from a slope of the solution. */
static PetscErrorCode Covariance(void)
{
  PetscScalar sizes[2 * CELLS];
  Model       model, whole;
  Units       units, on_one;
  Vec         scale, whole_scale;

  PetscFunctionBeginUser;
  for (Ordinary kind = 0; kind <= FIRST_ORDER_WAVE; kind++)
    for (Rescaling rescaling = 0; rescaling < RESCALINGS; rescaling++) {
      const PetscReal allowed = kind < SYMMETRISABLE_KINDS ? 8 : rescaling == SCATTERED ? 1e6 : 128;

      PetscCall(CreateOrdinary(PETSC_COMM_WORLD, kind, &model));
      PetscCall(CreateOrdinary(PETSC_COMM_SELF, kind, &whole));
      PetscCall(SampleRough(model.b, 0, 2));
      PetscCall(SampleRough(whole.b, 0, 2));
      PetscCall(Rescale(&model, rescaling, kind, &scale));
      PetscCall(Rescale(&whole, rescaling, kind, &whole_scale));
      PetscCall(Choose(&model, PETSC_FALSE, &units));
      PetscCall(Choose(&whole, PETSC_FALSE, &on_one));
      PetscCall(GetAll(scale, sizes));
      PetscCall(
          SuiteNote("kind %d, rescaling %d: misfit %g\n", (int)kind, (int)rescaling, (double)Misfit(&units, sizes)));
      EXPECT(Misfit(&units, sizes) <= allowed, "kind %d, rescaling %d: off by %g", (int)kind, (int)rescaling,
             (double)Misfit(&units, sizes));
      EXPECT(!memcmp(units.unit, on_one.unit, units.n * sizeof(PetscReal)),
             "kind %d, rescaling %d: other units on one rank", (int)kind, (int)rescaling);
      PetscCall(VecDestroy(&scale));
      PetscCall(VecDestroy(&whole_scale));
      PetscCall(ModelDestroy(&model));
      PetscCall(ModelDestroy(&whole));
    }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ExpectSizes(const char *name, Model *model, PetscBool transpose, const PetscScalar sizes[],
                                  PetscReal allowed)
{
  Units units;

  PetscFunctionBeginUser;
  PetscCall(Choose(model, transpose, &units));
  EXPECT(Misfit(&units, sizes) <= allowed, "%s: the units are off by %g", name, (double)Misfit(&units, sizes));
  PetscCall(ModelDestroy(model));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CreateSmall(PetscInt n, const PetscScalar entries[], PetscInt start, Model *model)
{
  PetscFunctionBeginUser;
  *model = (Model){0};
  PetscCall(SampleCreate(PETSC_COMM_WORLD, n, n, &model->A));
  for (PetscInt k = 0; k < n * n; k++)
    if (entries[k] != 0) PetscCall(SampleAdd(model->A, k / n, k % n, entries[k]));
  PetscCall(ModelFinish(model, start, 1));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SmallSystems(void)
{
  const struct {
    const char *name;
    PetscInt    n;
    PetscScalar entries[9], sizes[3];
  } systems[] = {
      {"oscillator", 2, {0, 1, -1e18, 0}, {1, 1e9}},
      {"rare transition", 2, {-1e-9, 1e-9, 1e-9, -1e-9}, {1, 1e-9}},
      {"free flight", 2, {0, 0, 1e9, 0}, {1, 1e9}},
      {"short-lived parent", 3, {-1e9, 0, 0, 1e9, -1e-6, 0, 0, 1e-6, 0}, {1, 1, 1e-6}},
      {"fast equilibrium with a leak", 3, {-1e3, 1e9, 0, 1e3, -1e9 - 1e-3, 0, 0, 1e-3, 0}, {1, 1e-6, 1e-9}},
      {"fast pair that leaks", 3, {0, 0, 0, 1, -1e6, 1.5e6, 0, 1e6, -3e6}, {1, 2e-6, 7e-7}},
      {"weakly driven oscillator", 3, {0, 0, 0, 1e-9, 0, 1, 0, -1, 0}, {1, 1e-9, 1e-9}},
      {"loop of three", 3, {0, 0, -1e-12, 1e6, 0, 0, 0, 1e6, 0}, {1, 1e6, 1e12}},
      {"idle input in a small unit", 2, {-1, 1e12, 0, -1}, {1, 1e-12}},
  };
  Model model;

  PetscFunctionBeginUser;
  for (size_t k = 0; k < PETSC_STATIC_ARRAY_LENGTH(systems); k++) {
    PetscCall(CreateSmall(systems[k].n, systems[k].entries, 0, &model));
    PetscCall(ExpectSizes(systems[k].name, &model, PETSC_FALSE, systems[k].sizes, 8));
  }
  PetscCall(CreateSmall(2, (const PetscScalar[]){-1e3, 0, 0, 30}, 0, &model));
  PetscCall(SetEntries(model.b, 1, 1, 2, 1e-12));
  PetscCall(ExpectSizes("seed of an unstable mode", &model, PETSC_FALSE, (const PetscScalar[]){1, 1e-12}, 2));
  PetscCall(CreateSmall(2, (const PetscScalar[]){-1, 0, 0, -1e30}, 0, &model));
  PetscCall(VecDuplicate(model.b, &model.g));
  PetscCall(SetEntries(model.g, 1, 1, 2, 1e36));
  PetscCall(ExpectSizes("penalty", &model, PETSC_FALSE, (const PetscScalar[]){1, 1e6}, 2));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode LargeSystems(void)
{
  PetscScalar sizes[2 * CELLS];
  Model       model;

  PetscFunctionBeginUser;
  PetscCall(CreateChains(PETSC_COMM_WORLD, &model));
  for (PetscInt i = 0; i < CHAINS * NUCLIDES; i++) sizes[i] = ChainAmount(i % CHAINS, i / CHAINS);
  PetscCall(ExpectSizes("decay chains", &model, PETSC_FALSE, sizes, 8));
  /* Slow diffusion does not make a trace as large as what feeds it. */
  PetscCall(CreateTraceSpecies(PETSC_COMM_WORLD, 1, &model));
  model.t = 1e-6;
  for (PetscInt i = 0; i < 2 * CELLS; i++) sizes[i] = i < CELLS ? 1 : model.t;
  PetscCall(ExpectSizes("trace in a short time", &model, PETSC_FALSE, sizes, 2));

  /* Nearly all of a long cascade grows alike, by e^(4 t), and never by 5 a step. */
  PetscCall(SampleCreate(PETSC_COMM_WORLD, 2 * CELLS, 2, &model.A));
  PetscCall(SampleAddTridiagonal(model.A, 0, 2 * CELLS, 5, -1, 0));
  PetscCall(ModelFinish(&model, 0, 1));
  PetscCall(VecSet(model.b, 1));
  for (PetscInt i = 0; i < 2 * CELLS; i++) sizes[i] = 1;
  PetscCall(ExpectSizes("long cascade", &model, PETSC_FALSE, sizes, 1e3));

  /* A lone unstable mode is no boundary condition. */
  PetscCall(SampleCreate(PETSC_COMM_WORLD, CELLS + 1, ROW_LENGTH, &model.A));
  PetscCall(AddStencil(model.A, 0, 0, 1, -4, 1));
  PetscCall(SampleAdd(model.A, CELLS, CELLS, 30));
  PetscCall(ModelFinish(&model, 0, 1));
  sizes[CELLS] = 1e-12;
  PetscCall(SetEntries(model.b, CELLS, 1, CELLS + 1, sizes[CELLS]));
  PetscCall(ExpectSizes("seed beside a field", &model, PETSC_FALSE, sizes, 2));

  /* One long chain, each nuclide ten times as fast as its parent. */
  PetscCall(SampleCreate(PETSC_COMM_WORLD, 30, 2, &model.A));
  for (PetscInt i = 0; i < 30; i++) {
    sizes[i] = PetscPowRealInt(10, -i);
    PetscCall(SampleAdd(model.A, i, i, -1 / sizes[i]));
    if (i > 0) PetscCall(SampleAdd(model.A, i, i - 1, 1 / sizes[i - 1]));
  }
  PetscCall(ModelFinish(&model, 0, 1));
  PetscCall(ExpectSizes("long chain", &model, PETSC_FALSE, sizes, 8));
  for (int k = 0; k < 4; k++) {
    const PetscReal rate = k % 2 ? 1e-9 : 1e9;

    PetscCall(CreateTraceSpecies(PETSC_COMM_WORLD, rate, &model));
    if (k / 2) PetscCall(MatTranspose(model.A, MAT_INPLACE_MATRIX, &model.A));
    for (PetscInt i = 0; i < 2 * CELLS; i++) sizes[i] = i < CELLS ? 1 : rate * model.t;
    PetscCall(ExpectSizes("trace species", &model, (PetscBool)(k / 2), sizes, 4));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A field and a pair of states that exchange at this rate. One Balance sees them start alike, and then far apart. */
static PetscErrorCode CheckIslands(PetscReal rate, PetscReal pair_start, PetscBool scaled_at_first)
{
  PetscScalar units[2 * CELLS];
  Balance     balance;
  Balanced    balanced;
  Model       model = {0};

  PetscFunctionBeginUser;
  PetscCall(SampleCreate(PETSC_COMM_WORLD, CELLS + 2, ROW_LENGTH, &model.A));
  PetscCall(AddStencil(model.A, 1, 1, 1, -4, 1));
  PetscCall(AddFlow(model.A, 0, CELLS + 1, rate));
  PetscCall(AddFlow(model.A, CELLS + 1, 0, rate));
  PetscCall(ModelFinish(&model, MIDDLE, 1));
  PetscCall(BalanceCreate(&balance));
  PetscCall(SetEntries(model.b, 0, 1, 1, pair_start));
  PetscCall(Update(balance, &model, (BalanceProblem){0}, &balanced));
  EXPECT(!balanced.units == !scaled_at_first, "rate %g, start %g", (double)rate, (double)pair_start);
  PetscCall(SetEntries(model.b, 0, 1, 1, 0x1p-40));
  PetscCall(Update(balance, &model, (BalanceProblem){0}, &balanced));
  EXPECT(balanced.units != NULL, "a small island is not scaled at the rate %g", (double)rate);
  if (balanced.units) PetscCall(GetAll(balanced.units, units));
  EXPECT(!balanced.units || (units[0] == 0x1p-40 && units[1] == 1), "the units are not those of b");
  PetscCall(BalanceDestroy(&balance));
  PetscCall(ModelDestroy(&model));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Islands(void)
{
  PetscFunctionBeginUser;
  PetscCall(CheckIslands(1, 0.1, PETSC_FALSE));
  PetscCall(CheckIslands(1, 0, PETSC_FALSE));
  PetscCall(CheckIslands(1e-6, 0.1, PETSC_TRUE)); /* the second state gets only a trace */
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Expects copy = diag(left) original diag(right), to the last bit. */
static PetscErrorCode ExpectScaled(Mat copy, Mat original, Vec left, Vec right)
{
  PetscReal difference;
  Mat       expected;

  PetscFunctionBeginUser;
  PetscCall(MatDuplicate(original, MAT_COPY_VALUES, &expected));
  PetscCall(MatDiagonalScale(expected, left, right));
  PetscCall(MatAXPY(expected, -1, copy, DIFFERENT_NONZERO_PATTERN));
  PetscCall(MatNorm(expected, NORM_INFINITY, &difference));
  EXPECT(difference == 0, "a copy is off by %g", (double)difference);
  PetscCall(MatDestroy(&expected));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ExpectCopies(const Model *model, const Model *given, BalanceProblem problem)
{
  Balance   balance;
  Balanced  balanced;
  PetscBool inverse_sources;
  Vec       inverse;

  PetscFunctionBeginUser;
  PetscCall(BalanceCreate(&balance));
  problem.approximation = given->A;
  PetscCall(Update(balance, given, problem, &balanced));
  PetscCheck(balanced.units, PETSC_COMM_WORLD, PETSC_ERR_PLIB, "Nothing was scaled");
  PetscCall(VecDuplicate(balanced.units, &inverse));
  PetscCall(VecCopy(balanced.units, inverse));
  PetscCall(VecReciprocal(inverse));
  PetscCall(VecEqual(balanced.sources, inverse, &inverse_sources));
  EXPECT(inverse_sources || (model->M && !problem.transpose && !problem.phi_function),
         "the sources' factors are wrong");
  Vec left  = problem.transpose ? balanced.units : balanced.sources,
      right = problem.transpose ? inverse : balanced.units;
  if (!problem.phi_function) {
    PetscCall(ExpectScaled(balanced.A, model->A, left, right));
    PetscCall(ExpectScaled(balanced.approximation, model->A, left, right));
    if (model->M) PetscCall(ExpectScaled(balanced.M, model->M, left, right));
  }
  PetscCall(VecDestroy(&inverse));
  PetscCall(BalanceDestroy(&balance));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Identity(Mat A, Vec x, Vec y)
{
  (void)A;
  return VecCopy(x, y);
}

static PetscErrorCode Copies(void)
{
  const MatType    types[] = {MATBAIJ, MATDENSE, MATAIJPERM, MATSBAIJ, PetscGlobalSize == 1 ? MATSELL : MATAIJ};
  PetscObjectState before, after;
  Units            units;
  Model            model, other;
  Vec              scale;

  PetscFunctionBeginUser;
  for (int k = 0; k < 6; k++) {
    PetscCall(CreateOrdinary(PETSC_COMM_WORLD, k % 2 ? FINITE_ELEMENTS : CONVECTION, &model));
    PetscCall(Rescale(&model, SCATTERED, k, &scale));
    PetscCall(ExpectCopies(&model, &model, (BalanceProblem){.transpose = k / 2 == 1, .phi_function = k / 2 == 2}));
    PetscCall(VecDestroy(&scale));
    PetscCall(ModelDestroy(&model));
  }
  PetscCall(CreateSmall(3, (const PetscScalar[]){-1, 1e-9, 0, 1e-9, -2, 1e-9, 0, 1e-9, -3}, 0, &model));
  PetscCall(MatSetOption(model.A, MAT_SYMMETRIC, PETSC_TRUE));
  for (size_t k = 0; k < PETSC_STATIC_ARRAY_LENGTH(types); k++) {
    other = model;
    PetscCall(MatConvert(model.A, types[k], MAT_INITIAL_MATRIX, &other.A));
    PetscCall(PetscObjectStateGet((PetscObject)other.A, &before));
    PetscCall(ExpectCopies(&model, &other, (BalanceProblem){0}));
    PetscCall(PetscObjectStateGet((PetscObject)other.A, &after));
    EXPECT(after == before, "the caller's %s matrix has changed", types[k]);
    PetscCall(MatSetOperation(other.A, MATOP_MULT, (MatOperationPointer)Identity));
    PetscCall(Choose(&other, PETSC_FALSE, &units));
    EXPECT(!units.scaled, "a %s matrix with another product is scaled", types[k]);
    PetscCall(MatDestroy(&other.A));
  }
  PetscCall(ModelDestroy(&model));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The identity of the scaled matrix, or 0 if there is none. */
static PetscErrorCode Identify(Balance balance, const Model *model, PetscInt version, PetscObjectId *id)
{
  Balanced  balanced;
  PetscBool known, symmetric;

  PetscFunctionBeginUser;
  *id = 0;
  PetscCall(Update(balance, model, (BalanceProblem){.version = version, .rough_version = version}, &balanced));
  if (!balanced.units) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscObjectGetId((PetscObject)balanced.A, id));
  PetscCall(ExpectScaled(balanced.A, model->A, balanced.sources, balanced.units));
  PetscCall(MatIsSymmetricKnown(balanced.A, &known, &symmetric));
  EXPECT(!known || !symmetric, "the copy claims to be symmetric");
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Reuse(void)
{
  PetscObjectId first, id;
  Balance       balance;
  Model         model;
  Vec           scale;

  PetscFunctionBeginUser;
  PetscCall(BalanceCreate(&balance));
  PetscCall(CreateTraceSpecies(PETSC_COMM_WORLD, 1e-9, &model));
  PetscCall(Identify(balance, &model, 1, &first));
  PetscCall(VecScale(model.b, 1e20));
  model.t *= 5;
  PetscCall(Identify(balance, &model, 1, &id));
  EXPECT(first && id == first, "a larger b and a longer time made new copies");
  model.t *= 1000;
  PetscCall(Identify(balance, &model, 1, &id));
  EXPECT(id && id != first, "a far longer time kept the units");
  PetscCall(VecSet(model.b, 1));
  PetscCall(Identify(balance, &model, 1, &id));
  EXPECT(!id, "parts of one size are scaled");
  PetscCall(ModelDestroy(&model));

  /* Ordinary over long times, and not over a short one. */
  PetscCall(CreateTraceSpecies(PETSC_COMM_WORLD, 1, &model));
  for (int k = 0; k < 4; k++) {
    model.t = (const PetscReal[]){1, 100, 10, 1e-6}[k];
    PetscCall(Identify(balance, &model, 0, &id));
    EXPECT(!id == (k < 3), "time %d is wrongly scaled or left alone", k);
  }
  PetscCall(ModelDestroy(&model));

  /* Other sizes, then new entries in the same units, and in others. */
  for (PetscInt version = 2; version < 6; version++) {
    PetscCall(CreateOrdinary(PETSC_COMM_WORLD, version == 2 ? FIRST_ORDER_WAVE : DIFFUSION, &model));
    PetscCall(MatScale(model.A, (PetscScalar)version));
    PetscCall(Rescale(&model, EVERY_OTHER, 0, &scale));
    if (version == 5) {
      PetscCall(ModelDestroy(&model));
      PetscCall(CreateOrdinary(PETSC_COMM_WORLD, DIFFUSION, &model));
    }
    PetscCall(Identify(balance, &model, version, &id));
    EXPECT(!id == (version == 5), "version %d is wrongly scaled or left alone", (int)version);
    PetscCall(VecDestroy(&scale));
    PetscCall(ModelDestroy(&model));
  }

  PetscCall(CreateSmall(2, (const PetscScalar[]){-1, 1e-9, 1e-9, -1}, 0, &model));
  PetscCall(MatSetOption(model.A, MAT_SYMMETRIC, PETSC_TRUE));
  PetscCall(MatSetOption(model.A, MAT_SYMMETRY_ETERNAL, PETSC_TRUE));
  PetscCall(Identify(balance, &model, 6, &id));
  EXPECT(id != 0, "a rare transition is left alone");
  PetscCall(ModelDestroy(&model));
  PetscCall(BalanceDestroy(&balance));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Unreadable(void)
{
  enum { NAN_ENTRY, INFINITE_ENTRY, NAN_VECTOR, ZERO_VECTOR, ZERO_TIME, HUGE_TIME, SHELL, SHELL_MASS, FAULTS };
  Model model, given;
  Units units;
  Mat   shell;

  PetscFunctionBeginUser;
  for (int fault = 0; fault < FAULTS; fault++) {
    const PetscScalar corner = fault == NAN_ENTRY ? NAN : fault == INFINITE_ENTRY ? INFINITY : -1;

    PetscCall(CreateSmall(2, (const PetscScalar[]){0, 1, -1e18, corner}, 0, &model));
    PetscCall(SampleShell(model.A, &shell));
    if (fault == NAN_VECTOR) PetscCall(SetEntries(model.b, 1, 1, 2, NAN));
    if (fault == ZERO_VECTOR) PetscCall(VecSet(model.b, 0));
    given = model;
    if (fault == ZERO_TIME || fault == HUGE_TIME) given.t = fault == ZERO_TIME ? 0 : 1e300;
    if (fault == SHELL) given.A = shell;
    if (fault == SHELL_MASS) given.M = shell;
    PetscCall(Choose(&given, PETSC_FALSE, &units));
    EXPECT(!units.scaled, "fault %d is scaled", fault);
    PetscCall(MatDestroy(&shell));
    PetscCall(ModelDestroy(&model));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* In a path that is numbered at random, nearly every step changes rank. */
static PetscErrorCode Scrambled(void)
{
  enum { N = 2 * CELLS, STRIDE = 101 };
  PetscScalar sizes[N];
  Model       model = {0};

  PetscFunctionBeginUser;
  PetscCall(SampleCreate(PETSC_COMM_WORLD, N, 3, &model.A));
  for (PetscInt i = 0; i < N; i++) {
    const PetscReal rate = i + 1 == CELLS ? 1e-9 : 1;

    sizes[i * STRIDE % N] = i < CELLS ? 1 : 1e-9;
    if (i + 1 < N) PetscCall(AddFlow(model.A, i * STRIDE % N, (i + 1) * STRIDE % N, rate));
    if (i + 1 < N) PetscCall(AddFlow(model.A, (i + 1) * STRIDE % N, i * STRIDE % N, rate));
  }
  PetscCall(ModelFinish(&model, 0, 1));
  PetscCall(ExpectSizes("two paths", &model, PETSC_FALSE, sizes, 2));
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv)
{
  const SuiteCase cases[] = {
      {"left_alone", LeftAlone, "ordinary matrices are not scaled, at any time", NULL},
      {"covariance", Covariance, "the units follow a rescaling, and are those of one rank", NULL},
      {"small_systems", SmallSystems, "the units are the sizes of the unknowns", NULL},
      {"large_systems", LargeSystems, "the units are the sizes of the nuclides and fields", NULL},
      {"islands", Islands, "parts that do not meet are scaled only if they start far apart", NULL},
      {"scrambled", Scrambled, "groups are found across any partition", NULL},
      {"copies", Copies, "exact, for several types of matrix", NULL},
      {"reuse", Reuse, "copies are kept while they serve, and no longer", NULL},
      {"unreadable", Unreadable, "shells, NaN, Inf and zeros are left alone", NULL},
  };

  return SuiteMain(argc, argv, cases, PETSC_STATIC_ARRAY_LENGTH(cases));
}

/*TEST

   test:
      suffix: 1
      nsize: {{1 2 3}}

TEST*/
