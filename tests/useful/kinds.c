/* Each kind makes a problem of about n unknowns, and returns the name of the variant that it chose. */
#include "ingredients.h"
#include "kinds.h"

/* Without entries only products serve, which limits the norm that one may ask for. */
static const double LARGEST_SHELL_NORM = 1e4;

/* Problems that need a looser tolerance, or whose answer nears the ends of the range of doubles, are drawn again. */
static const double LOOSEST_TOLERANCE = 1e-4, DETERMINED_MARGIN = 30, WIDEST_RANGE = 1e250;

static double factors[MOST_UNKNOWNS];

static void AddGrid(Known *known, const Grid *grid)
{
  FillAny(known, GridUnknowns(grid), KnownNextStart(known));
  KnownAddGrid(known, grid);
}

static void AddProduct(Known *known, int count, const Block blocks[], void (*fill)(Known *, int, Exact[]))
{
  int n = 1;

  for (int axis = 0; axis < count; axis++) n *= blocks[axis].size;
  fill(known, n, KnownNextStart(known));
  KnownAddProduct(known, count, blocks);
}

/* The block at every node of a box with closed walls. Only its first species is present at first, if so asked. */
static void AddInBox(Known *known, int n, const Block *block, double diffusion, int first_only)
{
  Block     blocks[AXES] = {*block};
  const int count        = AxesOfSize(known, n, blocks);
  int       total        = block->size;

  for (int axis = 1; axis < count; axis++) {
    MakeDiffusion(known, diffusion, &blocks[axis]);
    total *= blocks[axis].size;
  }
  FillPositive(known, total, KnownNextStart(known));
  for (int i = 0; i < total && first_only; i++) KnownNextStart(known)[i] *= i % block->size == 0;
  KnownAddProduct(known, count, blocks);
}

static int FirstAxis(Known *known, int n)
{
  if (n <= LARGEST_BLOCK) return n;
  return n > 1000 ? 8 + Pick(known, LARGEST_BLOCK - 7) : 3 + Pick(known, LARGEST_BLOCK - 2);
}

static Grid Heat(Known *known, int n)
{
  Grid grid = GridOfSize(known, n, 1);

  grid.diffusion = GridDiffusionFor(&grid, Decades(known, -3, 0.7));
  return grid;
}

static void PartsBySpecies(Known *known, int species)
{
  for (int i = 0; i < known->n; i++) known->part[i] = 1 + i % species;
}

static const char *Diffusion(Known *known, int n)
{
  Grid grid = Heat(known, n);

  grid.mobility.a[0][0] = Phase(known, 1);
  if (!Pick(known, 3)) FillAny(known, GridUnknowns(&grid), KnownNextSource(known));
  AddGrid(known, &grid);
  return "grid";
}

static const char *Transport(Known *known, int n)
{
  const double speed        = Decades(known, 0, 2.3);
  Block        blocks[AXES] = {{.size = FirstAxis(known, n)}};
  Grid         grid         = GridOfSize(known, n, 1);
  int          count;

  switch (Pick(known, 3)) {
  case 0:
    grid.periodic  = 1;
    grid.drift     = n > 2 ? speed : 0; /* on two nodes it would cancel in the assembly, but for its rounding */
    grid.diffusion = speed * Decades(known, -2, 2);
    AddGrid(known, &grid);
    return "periodic";
  case 1:
    FillPositive(known, n, KnownNextStart(known));
    KnownAddCascade(known, n, -fmin(speed, n), fmin(speed, n));
    return "upwind";
  default:
    count = AxesOfSize(known, n, blocks);
    for (int axis = 0; axis < count; axis++) {
      const double drift = KnownUniform(known, 0, 4), diffusion = Decades(known, -1, 1);

      blocks[axis] = BlockTridiagonal(blocks[axis].size, diffusion + drift, -2 * diffusion, diffusion - drift);
    }
    AddProduct(known, count, blocks, FillAny);
    return "open";
  }
}

static const char *Waves(Known *known, int n)
{
  const double speed = Decades(known, 0, 2.2);
  const int    wave  = !PetscDefined(USE_COMPLEX) || Pick(known, 2);
  Grid         grid  = GridOfSize(known, n, 1 + wave);

  grid.diffusion = speed;
  if (wave) {
    grid.mobility         = BlockTridiagonal(2, 1, 0, -1);
    grid.reaction.a[1][1] = Pick(known, 2) ? 0 : -Decades(known, -1, 1);
  } else {
    grid.mobility.a[0][0] = I;
    known->t              = (PetscScalar)-I;
  }
  AddGrid(known, &grid);
  return wave ? "beam" : "Schroedinger";
}

static const char *Random(Known *known, int n)
{
  Block     blocks[AXES] = {{.size = FirstAxis(known, n)}};
  const int count        = AxesOfSize(known, n, blocks);

  for (int axis = 0; axis < count; axis++) MakeRandom(known, Decades(known, -1, 1.7), &blocks[axis]);
  AddProduct(known, count, blocks, FillAny);
  return "product";
}

/* In its natural units, all species of the problem have the same size. */
static const char *Units(Known *known, int n)
{
  const int variant              = Pick(known, 3);
  const int species              = variant == 2 ? FirstAxis(known, n) : 2;
  Grid      grid                 = GridOfSize(known, n, species);
  double    units[LARGEST_BLOCK] = {0};

  if (variant == 0) {
    const double speed = Decades(known, 0, 2);

    grid.reaction = BlockTridiagonal(2, 0, 0, speed);
    grid.mobility = BlockTridiagonal(2, speed, 0, 0);
    for (int i = Pick(known, 2); i < GridUnknowns(&grid); i += 2) known->b[i] = KnownUniform(known, -1, 1);
    KnownAddGrid(known, &grid);
  } else if (variant == 1) {
    grid.diffusion = GridDiffusionFor(&grid, Decades(known, -2, 0.3));
    MakeRandom(known, Decades(known, 0.5, 1.3), &grid.reaction);
    FillPositive(known, GridUnknowns(&grid), known->b);
    KnownAddGrid(known, &grid);
  } else {
    MakeMarkov(known, 0.3, 1.3, Pick(known, 2), &grid.reaction);
    AddInBox(known, n, &grid.reaction, Decades(known, -1, 2), 0);
  }
  for (int s = 0; s < species; s++) units[s] = Decades(known, -8, 8);
  for (int i = 0; i < known->n; i++) factors[i] = units[i % species];
  KnownChangeUnits(known, factors);
  PartsBySpecies(known, species);
  return (const char *[]){"string", "reaction", "exchange"}[variant];
}

static const char *Humps(Known *known, int n)
{
  const double rate = Decades(known, 0, 2.2), gain = KnownUniform(known, 1.2, 6);
  Block        block = BlockTridiagonal(FirstAxis(known, n), Pick(known, 3) ? gain * rate : -gain * rate, -rate, 0);

  if (!Pick(known, 3)) {
    FillAny(known, n, KnownNextStart(known));
    KnownAddCascade(known, n, -fmin(rate, 30), gain * fmin(rate, 30));
    return "cascade";
  }
  for (int i = 0; i < block.size; i++) block.a[i][i] *= KnownUniform(known, 0.5, 1);
  AddInBox(known, n, &block, Decades(known, -1, 2), 0);
  return "box";
}

static const char *Decay(Known *known, int n)
{
  const double depth        = Decades(known, 1, 2.6);
  Block        blocks[AXES] = {{.size = FirstAxis(known, n)}};
  Grid         grid         = Heat(known, n);
  int          count;

  switch (Pick(known, 3)) {
  case 0:
    grid.reaction.a[0][0] = -depth * Phase(known, 0.5);
    AddGrid(known, &grid);
    return "absorption";
  case 1:
    grid.diffusion = GridDiffusionFor(&grid, depth);
    AddGrid(known, &grid);
    return "cooling";
  default:
    count = AxesOfSize(known, n, blocks);
    for (int axis = 0; axis < count; axis++) {
      const Exact hopping = depth * Phase(known, 3) * (Pick(known, 2) ? 1 : -1);

      blocks[axis] = BlockTridiagonal(blocks[axis].size, hopping, -2 * depth, conjl(hopping));
      for (int i = 0; i < blocks[axis].size; i++) blocks[axis].a[i][i] -= depth * KnownUniform(known, 0, 1);
    }
    AddProduct(known, count, blocks, FillAny);
    return "ground-state";
  }
}

/* A mode that starts far below the tolerance ends as large as the rest, or larger. */
static const char *Seeds(Known *known, int n)
{
  const double growth = KnownUniform(known, 10, 40), weight = exp(-growth) * Decades(known, -2, 3);
  const int    variant = Pick(known, 4);
  const Block  seeds[] = {BlockTridiagonal(1, 0, growth, 0), BlockTridiagonal(2, -20, growth, 20),
                          BlockTridiagonal(2, growth + 5, -5, growth + 5),
                          BlockTridiagonal(2, -growth - 5, -5, -growth - 5)};
  Grid         grid    = Heat(known, n);

  grid.reaction.a[0][0] = Pick(known, 2) ? 0 : -Decades(known, 0, 3);
  AddGrid(known, &grid);
  KnownNextStart(known)[0] = weight;
  KnownAddBlock(known, &seeds[variant]);
  return (const char *[]){"diagonal", "spiral", "positive-pair", "negative-pair"}[variant];
}

static Block DecayChain(Known *known, int size, double fastest_decade)
{
  Block chain = {.size = size};

  for (int i = 0; i + 1 < size; i++) {
    const double rate = Decades(known, i ? -12 : -3, i ? fastest_decade : 1);

    BlockAddFlow(&chain, i, i + 1, rate);
    if (i + 2 < size && !Pick(known, 3)) BlockAddFlow(&chain, i, i + 2, rate * Decades(known, -4, 0));
  }
  return chain;
}

static const char *WideRates(Known *known, int n)
{
  const double fastest = KnownUniform(known, 4, 18);
  const int    variant = Pick(known, 3);
  Block        chain   = DecayChain(known, FirstAxis(known, n), fastest);

  if (variant == 2) {
    for (int i = 0; i < n; i++) {
      chain.size    = 1;
      chain.a[0][0] = i ? -Decades(known, -12, fastest) : -1;
      AddProduct(known, 1, &chain, FillPositive);
    }
    return "diagonal";
  }
  for (int i = 1; i < chain.size && variant; i++) BlockAddFlow(&chain, i, Pick(known, i), Decades(known, -4, 0));
  AddInBox(known, n, &chain, Decades(known, -2, 2), Pick(known, 2));
  return variant ? "burnup" : "chain";
}

/* Species that are fed slowly stay many orders below their parent, and each is wanted. */
static const char *Daughters(Known *known, int n)
{
  const int stiff = Pick(known, 2);
  Block     chain = {.size = PetscMin(n, 3 + Pick(known, 3))};

  for (int i = 0; i + 1 < chain.size; i++)
    BlockAddFlow(&chain, i, i + 1, Decades(known, i ? -6 : -11, i && stiff ? 6 : -3));
  AddInBox(known, n, &chain, Decades(known, -3, 1), 1);
  PartsBySpecies(known, chain.size);
  return stiff ? "stiff" : "slow";
}

static const char *Penalties(Known *known, int n)
{
  Grid  grid = Heat(known, n);
  Block rod  = BlockTridiagonal(PetscMin(n, LARGEST_BLOCK), 30, -60, 30);

  if (n <= 2 * LARGEST_BLOCK && Pick(known, 2)) {
    const double penalty = Decades(known, 4, 14);

    rod.a[0][0] -= penalty;
    known->g[0] = 100 * penalty;
    FillAny(known, rod.size, known->b);
    KnownAddBlock(known, &rod);
    return "moderate";
  }
  grid.wall       = WALL_PENALTY;
  grid.wall_value = Pick(known, 4) ? Decades(known, -1, 2) : 0;
  grid.penalty    = fmax(grid.diffusion, 1) * Decades(known, 15, 28);
  AddGrid(known, &grid);
  return "walls";
}

static const char *Sources(Known *known, int n)
{
  const int variant = Pick(known, 3), at_rest = Pick(known, 2);
  Grid      grid = Heat(known, n);

  if (variant == 2) grid.reaction.a[0][0] = -Decades(known, 2, 9);
  else grid.diffusion = GridDiffusionFor(&grid, Decades(known, -1, 6));
  if (variant == 0) grid.wall_value = Decades(known, 0, 3);
  else {
    const double strength = Decades(known, 0, 12);

    FillAny(known, GridUnknowns(&grid), known->g);
    for (int i = 0; i < GridUnknowns(&grid); i++) known->g[i] *= strength;
  }
  if (!at_rest) FillAny(known, GridUnknowns(&grid), known->b);
  KnownAddGrid(known, &grid);
  return (const char *[]){"walls", "heater", "relaxation"}[variant];
}

static void WeighAtRandom(Known *known)
{
  const double level = Decades(known, -6, 2), spread = KnownUniform(known, 0, 3);

  for (int i = 0; i < known->n; i++) factors[i] = level * Decades(known, -spread, 0);
  KnownWeigh(known, factors);
}

static const char *Mass(Known *known, int n)
{
  const int variant = Pick(known, 3);
  Grid      grid    = Heat(known, n);

  if (variant) grid.consistency = grid.ny > 1 ? 1.0 / 12 : 1.0 / 6;
  if (variant == 2) {
    grid.periodic = 1;
    grid.drift    = Decades(known, -1, 1.5);
  }
  if (!Pick(known, 3)) FillAny(known, GridUnknowns(&grid), known->g);
  AddGrid(known, &grid);
  if (!variant) WeighAtRandom(known);
  return (const char *[]){"lumped", "consistent", "convection"}[variant];
}

static const char *ZeroMass(Known *known, int n)
{
  const int walls = Pick(known, 2);
  Grid      grid  = Heat(known, n);

  if (Pick(known, 2)) grid.consistency = grid.ny > 1 ? 1.0 / 12 : 1.0 / 6;
  if (walls) {
    grid.wall       = WALL_ALGEBRAIC;
    grid.wall_value = Pick(known, 4) ? Decades(known, -1, 2) : 0;
  }
  AddGrid(known, &grid);
  for (int i = 0; !walls && i < GridUnknowns(&grid); i += 2 + Pick(known, 8))
    KnownAddFollower(known, i, -KnownUniform(known, 0.5, 2), -grid.diffusion);
  if (grid.consistency == 0 && Pick(known, 2)) WeighAtRandom(known);
  return walls ? "walls" : "interior";
}

static const char *Settled(Known *known, int n)
{
  const int    reversible = Pick(known, 2);
  const double fastest = KnownUniform(known, 3, 7), slowest = fmax(1.5, fastest - KnownUniform(known, 1, 4));
  Block        blocks[AXES] = {{.size = FirstAxis(known, n)}};
  const int    count        = AxesOfSize(known, n, blocks);

  for (int axis = 0; axis < count; axis++) MakeMarkov(known, slowest, fastest, reversible, &blocks[axis]);
  known->b[0] = 1;
  KnownAddProduct(known, count, blocks);
  return reversible ? "reversible" : "irreversible";
}

static const char *Outliers(Known *known, int n)
{
  const int waves = !Pick(known, 3);
  Grid      grid  = GridOfSize(known, n, 1);

  grid.periodic  = waves;
  grid.drift     = waves ? Decades(known, -0.5, 1) : 0;
  grid.diffusion = waves ? 0 : Decades(known, -1, 1);
  AddGrid(known, &grid);
  for (int k = Pick(known, 4); k >= 0; k--) {
    const double rate  = Decades(known, 3, 7);
    const Block  stiff = BlockTridiagonal(1 + k % 2, rate / 3, -rate, rate / 3);

    AddProduct(known, 1, &stiff, FillPositive);
  }
  return waves ? "beside-waves" : "beside-diffusion";
}

/* Stiff diffusion invites shift-and-invert, to which the oscillation looks like fast decay. */
static const char *Oscillators(Known *known, int n)
{
  const double frequency = Decades(known, 1, 3), size = Decades(known, -4, 0);
  const int    variant = Pick(known, 4);
  const Grid   grid    = Heat(known, n);
  Block        block   = BlockTridiagonal(2, -frequency, -KnownUniform(known, 0, 2), frequency);
  const int    first   = GridUnknowns(&grid);

  if (variant == 3) { /* the eigenvalues are the cube roots of -1, shifted to leave a pair undamped */
    block         = BlockTridiagonal(3, frequency, -frequency / 2, 0);
    block.a[0][2] = -frequency;
  }
  AddGrid(known, &grid);
  known->b[first] = size * KnownDistance(known, 0, known->b, NULL);
  KnownAddBlock(known, &block);
  for (int i = 0; i < known->n; i++) factors[i] = 1;
  factors[first + 1] = Decades(known, -9, -4);
  if (variant == 1) KnownChangeUnits(known, factors);
  factors[first] = factors[first + 1];
  if (variant == 2) KnownWeigh(known, factors);
  return (const char *[]){"plain", "units", "light", "three-cycle"}[variant];
}

static const struct {
  const char *name;
  const char *(*draw)(Known *, int);
  int needs_entries; /* products alone need not reveal what makes the problem hard */
} kinds[KINDS] = {
    {"diffusion", Diffusion, 0},
    {"transport", Transport, 0},
    {"waves", Waves, 0},
    {"random", Random, 0},
    {"units", Units, 1},
    {"humps", Humps, 1},
    {"decay", Decay, 0},
    {"seeds", Seeds, 1},
    {"wide-rates", WideRates, 1},
    {"daughters", Daughters, 1},
    {"penalties", Penalties, 1},
    {"sources", Sources, 0},
    {"mass", Mass, 0},
    {"zero-mass", ZeroMass, 1},
    {"settled", Settled, 0},
    {"outliers", Outliers, 0},
    {"oscillators", Oscillators, 0},
};

const char *KindName(int kind)
{
  return kinds[kind].name;
}

static int DrawSize(Known *known)
{
  const double limits[] = {2, 30, 500, 3000}, share = KnownUniform(known, 0, 1);
  const int    range = (share > 0.15) + (share > 0.6);

  return (int)Decades(known, log10(limits[range]), log10(limits[range + 1]));
}

const char *KindsDraw(unsigned seed, int size, Known *known)
{
  const int kind = (int)(seed % KINDS);

  for (unsigned attempt = 0;; attempt++) {
    const char *variant;
    long double norm;

    KnownBegin(known, seed + (attempt << 24));
    variant    = kinds[kind].draw(known, size ? size : DrawSize(known));
    norm       = KnownDistance(known, 0, known->x[EXACT], NULL);
    known->tol = fmax(pow(10, -4 - Pick(known, 8)), DETERMINED_MARGIN * KnownUncertainty(known));
    if (known->tol > LOOSEST_TOLERANCE || !(norm > 1 / WIDEST_RANGE && norm < WIDEST_RANGE)) continue;
    if (Pick(known, 2)) known->t *= Decades(known, -9, 6);
    if (!Pick(known, 8)) known->t *= -(PetscScalar)Phase(known, 3);
    if (!Pick(known, 4)) KnownShuffle(known);
    known->shell = (PetscBool)(!Pick(known, 4) && !kinds[kind].needs_entries && KnownNorm(known) < LARGEST_SHELL_NORM);
    return variant;
  }
}
