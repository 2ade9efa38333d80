/* With no options, x has digits on problems of the kinds that users bring. Each is posed small and large. */
#include "support/suite.h"
#include "ingredients.h"
#include "verdict.h"

static Known  known;
static double factors[MOST_UNKNOWNS];

/* The nodes of the grids; products of blocks take ny alone, along two axes. */
static const struct {
  int nx, ny;
} SIZES[] = {{5, 1}, {120, 1}, {64, 12}};

typedef struct {
  PetscBool may_decline, may_warn;
  PetscInt  most_work; /* products and solves; 0 for any */
} Demand;

static PetscErrorCode Check(const char *options, Demand demand)
{
  Posed posed;
  Trial trial;
  MFN   mfn;

  PetscFunctionBeginUser;
  EXPECT(KnownUncertainty(&known) < known.tol, "rounding moves the answer by %g", KnownUncertainty(&known));
  /* Measured costs would make the work differ from run to run. */
  PetscCall(SuiteSetOptions("%s%s", options, demand.most_work ? " -mfn_art_cost model" : ""));
  PetscCall(PosedCreate(&known, &posed));
  PetscCall(PosedCreateSolver(&posed, &mfn));
  PetscCall(PosedSolve(&posed, mfn, &trial));
  PetscCall(SuiteNote("%s", TrialDescribe(&known, &trial)));
  EXPECT(trial.verdict == VERDICT_RIGHT || (demand.may_warn && trial.verdict == VERDICT_WARNED) ||
             (demand.may_decline && trial.verdict == VERDICT_DECLINED && trial.message[0]),
         "%s", TrialDescribe(&known, &trial));
  EXPECT(!demand.most_work || trial.products + trial.solves <= demand.most_work, "too much work: %s",
         TrialDescribe(&known, &trial));
  PetscCall(MFNDestroy(&mfn));
  PetscCall(PosedDestroy(&posed));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckSizes(void (*pose)(Grid), const char *options, Demand demand)
{
  PetscFunctionBeginUser;
  for (size_t i = 0; i < PETSC_STATIC_ARRAY_LENGTH(SIZES); i++) {
    Grid grid = {.nx = SIZES[i].nx, .ny = SIZES[i].ny, .reaction.size = 1, .mobility = BlockTridiagonal(1, 0, 1, 0)};

    grid.diffusion = GridDiffusionFor(&grid, 0.5);
    KnownBegin(&known, (unsigned)i);
    pose(grid);
    /* A turned time leaves the answer as it is, and makes every entry complex. */
    if (PetscDefined(USE_COMPLEX)) known.t *= (PetscScalar)cexp(0.4 * I * (double)i);
    PetscCall(Check(options, demand));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckDefault(void (*pose)(Grid))
{
  return CheckSizes(pose, "", (Demand){0});
}

static void AddGrid(const Grid *grid)
{
  FillPositive(&known, GridUnknowns(grid), KnownNextStart(&known));
  KnownAddGrid(&known, grid);
}

/* The block in each cell of a closed box, starting from its first `present` species. */
static void AddInBox(const Grid *grid, const Block *block, int present, double diffusion)
{
  const int side      = grid->nx < 10 ? 1 : (grid->ny > 1 ? grid->ny : 4);
  Block     blocks[3] = {*block, {.size = side}, {.size = side}};

  MakeDiffusion(&known, diffusion, &blocks[1]);
  MakeDiffusion(&known, diffusion, &blocks[2]);
  for (int cell = 0; cell < side * side; cell++) FillPositive(&known, present, known.b + cell * block->size);
  KnownAddProduct(&known, 3, blocks);
}

static void MeasureSpecies(int count, const double units[])
{
  for (int i = 0; i < known.n; i++) {
    known.part[i] = 1 + i % count;
    factors[i]    = units ? units[i % count] : 1;
  }
  KnownChangeUnits(&known, factors);
}

/* Displacements in metres and velocities in metres a second, for nanoseconds. */
static void Membrane(Grid grid)
{
  grid.diffusion = 1;
  grid.reaction  = BlockTridiagonal(2, 0, 0, 40);
  grid.mobility  = BlockTridiagonal(2, 40, 0, 0);
  for (int i = 1; i < GridUnknowns(&grid); i += 2) known.b[i] = KnownUniform(&known, 0, 1);
  KnownAddGrid(&known, &grid);
  MeasureSpecies(2, (double[]){5e-11, 1});
  known.t = 2e-9;
}

static void Exchange(Grid grid)
{
  Block block = {.size = 4};

  MakeMarkov(&known, 0, 1, 0, &block);
  AddInBox(&grid, &block, 1, 5);
  MeasureSpecies(4, (double[]){1, 6e23, 1e-9, 1e5});
}

static PetscErrorCode Units(void)
{
  PetscFunctionBeginUser;
  PetscCall(CheckSizes(Membrane, "", (Demand){.most_work = 600}));
  PetscCall(CheckSizes(Exchange, "", (Demand){.most_work = 200}));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* It grows by 1e4 before it decays. */
static void Hump(Grid grid)
{
  const Block block = BlockTridiagonal(9, 120, -30, 0);

  AddInBox(&grid, &block, 9, 3);
  known.tol = 1e-6;
}

/* The same, until the hump has long passed. */
static void SpentHump(Grid grid)
{
  const Block block = BlockTridiagonal(9, 800, -200, 0);

  AddInBox(&grid, &block, 9, 3);
  known.tol = 1e-5;
}

static void Seed(Grid grid, Block seed)
{
  grid.reaction.a[0][0] = -500;
  AddGrid(&grid);
  KnownNextStart(&known)[0] = 1e-13;
  KnownAddBlock(&known, &seed);
}

static void GrowingSeed(Grid grid)
{
  Seed(grid, BlockTridiagonal(1, 0, 28, 0));
}

static void SpirallingSeed(Grid grid)
{
  Seed(grid, BlockTridiagonal(2, -15, 28, 15));
}

static PetscErrorCode Growth(void)
{
  PetscFunctionBeginUser;
  PetscCall(CheckDefault(Hump));
  PetscCall(CheckDefault(GrowingSeed));
  PetscCall(CheckDefault(SpirallingSeed));
  /* Rounding at the top of the hump could, by its norm alone, outlast the solution. */
  PetscCall(CheckSizes(SpentHump, "", (Demand){.may_warn = PETSC_TRUE}));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static void Cooling(Grid grid)
{
  grid.diffusion = GridDiffusionFor(&grid, 60);
  AddGrid(&grid);
}

static void Absorption(Grid grid)
{
  grid.reaction.a[0][0] = -300;
  AddGrid(&grid);
}

static void AbsorptionShell(Grid grid)
{
  Absorption(grid);
  known.shell = PETSC_TRUE;
}

static PetscErrorCode Decay(void)
{
  PetscFunctionBeginUser;
  PetscCall(CheckDefault(Cooling));
  PetscCall(CheckDefault(Absorption));
  PetscCall(CheckDefault(AbsorptionShell));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static Block Chain(int size, const double rates[])
{
  Block block = {.size = size};

  for (int i = 0; i + 1 < size; i++) BlockAddFlow(&block, i, i + 1, rates[i]);
  return block;
}

static void FastDaughters(Grid grid)
{
  const Block block = Chain(7, (double[]){0.8, 3e4, 2e2, 5e12, 1e-14, 7e7});

  AddInBox(&grid, &block, 1, 2);
}

/* Slow captures close cycles through the fast decays. */
static void Burnup(Grid grid)
{
  Block block = Chain(8, (double[]){0.3, 4e5, 2e1, 1e-16, 6e13, 9e2, 2e-3});

  BlockAddFlow(&block, 3, 1, 0.2);
  BlockAddFlow(&block, 3, 4, 0.05);
  BlockAddFlow(&block, 6, 0, 0.01);
  AddInBox(&grid, &block, 1, 2);
}

static PetscErrorCode WideRates(void)
{
  PetscFunctionBeginUser;
  PetscCall(CheckSizes(FastDaughters, "", (Demand){.most_work = 400}));
  PetscCall(CheckSizes(Burnup, "", (Demand){.most_work = 400}));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static void LongLivedParent(Grid grid)
{
  const Block block = Chain(4, (double[]){5e-11, 0.1, 30});

  AddInBox(&grid, &block, 1, 0.01);
  MeasureSpecies(4, NULL);
  known.tol = 1e-6;
}

static PetscErrorCode Daughters(void)
{
  return CheckDefault(LongLivedParent);
}

static void PenaltyWalls(Grid grid)
{
  grid.wall       = WALL_PENALTY;
  grid.wall_value = 37;
  grid.penalty    = 1e25;
  AddGrid(&grid);
}

static void StrongHeater(Grid grid)
{
  grid.diffusion       = GridDiffusionFor(&grid, 1e4);
  known.g[grid.nx / 3] = 1e12;
  KnownAddGrid(&known, &grid);
}

static PetscErrorCode Sources(void)
{
  PetscFunctionBeginUser;
  PetscCall(CheckDefault(PenaltyWalls));
  PetscCall(CheckSizes(PenaltyWalls, "-mfn_sai", (Demand){0}));
  PetscCall(CheckDefault(StrongHeater));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static void AlgebraicWalls(Grid grid)
{
  grid.consistency = 1.0 / 12;
  grid.wall        = WALL_ALGEBRAIC;
  grid.wall_value  = 37;
  AddGrid(&grid);
}

static void AlgebraicInterior(Grid grid)
{
  AddGrid(&grid);
  for (int i = 0; i < GridUnknowns(&grid); i += 4) KnownAddFollower(&known, i, -1, -grid.diffusion);
}

static PetscErrorCode ZeroMass(void)
{
  PetscFunctionBeginUser;
  PetscCall(CheckDefault(AlgebraicWalls));
  PetscCall(CheckDefault(AlgebraicInterior));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static void SettledChain(Grid grid)
{
  const int side      = grid.nx < 10 ? 2 : (grid.ny > 1 ? 9 : 4);
  Block     blocks[3] = {{.size = side + 1}, {.size = side}, {.size = side}};

  for (int axis = 0; axis < 3; axis++) MakeMarkov(&known, 4, 6, 0, &blocks[axis]);
  known.b[0] = 1;
  KnownAddProduct(&known, 3, blocks);
}

static void Outliers(Grid grid)
{
  grid.diffusion = 0.5;
  AddGrid(&grid);
  for (int k = 1; k <= 3; k++) {
    const Block stiff = BlockTridiagonal(1, 0, -2e4 * k * k, 0);

    KnownNextStart(&known)[0] = 1;
    KnownAddBlock(&known, &stiff);
  }
}

static void UniformGrowth(Grid grid)
{
  grid.diffusion = 0.5;
  grid.reaction  = BlockTridiagonal(1, 0, 300, 0);
  AddGrid(&grid);
}

static PetscErrorCode Work(void)
{
  PetscFunctionBeginUser;
  PetscCall(CheckSizes(UniformGrowth, "-mfn_art_basis chebyshev", (Demand){.most_work = 60}));
  PetscCall(CheckSizes(SettledChain, "", (Demand){.most_work = 2000}));
  PetscCall(CheckSizes(Outliers, "", (Demand){.most_work = 150}));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Beside diffusion, the last two unknowns turn by 3000 radians. */
static void Oscillator(Grid grid)
{
  const Block turn = BlockTridiagonal(2, -3e3, 0, 3e3);

  AddGrid(&grid);
  KnownNextStart(&known)[0] = 1;
  KnownAddBlock(&known, &turn);
  for (int i = 0; i < known.n; i++) factors[i] = 1;
  known.tol = 1e-5;
}

static void LightOscillator(Grid grid)
{
  Oscillator(grid);
  factors[known.n - 1] = factors[known.n - 2] = 1e-7;
  KnownWeigh(&known, factors);
}

static void OscillatorInUnits(Grid grid)
{
  Oscillator(grid);
  factors[known.n - 1] = 1e-10;
  KnownChangeUnits(&known, factors);
}

static PetscErrorCode ShiftAndInvert(void)
{
  void (*const poses[])(Grid) = {LightOscillator, OscillatorInUnits, Hump, GrowingSeed};

  PetscFunctionBeginUser;
  PetscCall(CheckDefault(LightOscillator));
  PetscCall(CheckDefault(OscillatorInUnits));
  for (size_t i = 0; i < PETSC_STATIC_ARRAY_LENGTH(poses); i++)
    PetscCall(CheckSizes(poses[i], "-mfn_sai", (Demand){.may_decline = PETSC_TRUE}));
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv)
{
  const SuiteCase cases[] = {
      {"units", Units, "each species has its digits, at the usual cost", NULL},
      {"growth", Growth, "humps and unstable seeds are followed", NULL},
      {"decay", Decay, "x has digits however far it has fallen", NULL},
      {"wide_rates", WideRates, "rates over 30 orders are solved cheaply", NULL},
      {"daughters", Daughters, "each has its digits", NULL},
      {"sources", Sources, "x has digits however large t g is", NULL},
      {"zero_mass", ZeroMass, "algebraic rows are solved", NULL},
      {"work", Work, "settled chains and outliers are cheap", NULL},
      {"shift_and_invert", ShiftAndInvert, "right or declined", NULL},
  };

  return SuiteMain(argc, argv, cases, PETSC_STATIC_ARRAY_LENGTH(cases));
}

/*TEST

   test:
      suffix: 1
      nsize: {{1 2}}

TEST*/
