/* Grids of species, solved by sine or Fourier modes: each mode leaves one small block. */
#include "known.h"

static const long double PI = 3.141592653589793238462643383279502884L;

/* Along an axis of n nodes; a single node has no neighbours, not even walls. */
static long double Angle(const Grid *grid, int n, int mode)
{
  if (n == 1) return 0;
  return grid->periodic ? 2 * PI * mode / n : PI * (mode + 1) / (n + 1);
}

/* The unitary transform along one axis of the `total` values; sign -1 leads to the modes and +1 back. */
static void Transform(const Grid *grid, int n, int stride, int total, int sign, Exact v[])
{
  static Exact      table[2 * MOST_UNKNOWNS + 2], line[MOST_UNKNOWNS];
  const int         period = grid->periodic ? n : 2 * (n + 1), offset = !grid->periodic;
  const long double scale = sqrtl((grid->periodic ? 1.0L : 4.0L) / period);

  if (n == 1) return;
  for (int k = 0; k < period; k++)
    table[k] = scale * (grid->periodic ? cexpl(sign * 2 * PI * I * k / n) : sinl(2 * PI * k / period));
  for (int first = 0; first < total; first++) {
    if (first / stride % n) continue;
    for (int i = 0; i < n; i++) {
      Exact sum = 0;

      for (int j = 0, k = offset * (i + 1); j < n; j++) {
        sum += grid->periodic ? table[k] * v[first + j * stride] : creall(table[k]) * v[first + j * stride];
        k += i + offset;
        if (k >= period) k -= period;
      }
      line[i] = sum;
    }
    for (int i = 0; i < n; i++) v[first + i * stride] = line[i];
  }
}

static void TransformBothAxes(const Grid *grid, int sign, Exact v[])
{
  const int species = grid->reaction.size, total = species * grid->nx * grid->ny;

  Transform(grid, grid->nx, species, total, sign, v);
  Transform(grid, grid->ny, species * grid->nx, total, sign, v);
}

/* Advances x by x' = block x + g. */
static void Advance(Block *block, const Exact g[], Exact x[])
{
  const int   n    = block->size;
  long double size = 0;
  Exact       start[LARGEST_BLOCK + 1];
  Block       exponential;

  for (int i = 0; i < n; i++) size += cabsl(g[i]);
  for (int i = 0; i < n; i++) start[i] = x[i];
  if (size > 0 && n == 1 && cabsl(block->a[0][0]) > 0.1) {
    const Exact steady = -g[0] / block->a[0][0];

    x[0] = steady + cexpl(block->a[0][0]) * (x[0] - steady);
    return;
  }
  if (size > 0) {
    for (int i = 0; i < n; i++) block->a[i][n] = g[i] / size;
    for (int j = 0; j <= n; j++) block->a[n][j] = 0;
    start[block->size++] = size;
  }
  BlockExponential(block, &exponential);
  for (int i = 0; i < n; i++) {
    x[i] = 0;
    for (int j = 0; j < block->size; j++) x[i] += exponential.a[i][j] * start[j];
  }
}

/* The stencil's centre is rounded apart from its arms, which shifts all modes alike. */
static void AdvanceModes(Known *known, const Grid *grid, int answer, const Exact g[], Exact x[])
{
  const int         species  = grid->reaction.size;
  const long double shift    = 2 * ((grid->nx > 1) + (grid->ny > 1)) * creall(KnownRound(known, answer, 1) - 1);
  const long double drift    = creall(KnownRound(known, answer, grid->drift));
  Block             reaction = grid->reaction, block;

  for (int i = 0; i < species; i++)
    for (int j = 0; j < species; j++) reaction.a[i][j] = KnownRound(known, answer, reaction.a[i][j]);
  for (int mode = 0; mode < grid->nx * grid->ny; mode++) {
    const long double along = Angle(grid, grid->nx, mode % grid->nx), across = Angle(grid, grid->ny, mode / grid->nx);
    const long double sines[2]  = {sinl(along / 2), sinl(across / 2)};
    const long double laplacian = -4 * (sines[0] * sines[0] + sines[1] * sines[1]);
    const long double mass      = 1 + grid->consistency * laplacian;
    const Exact       motion = grid->diffusion * (laplacian + shift) - (drift != 0 ? 2 * I * drift * sinl(along) : 0);
    Exact             source[LARGEST_BLOCK];

    block.size = species;
    for (int i = 0; i < species; i++) {
      source[i] = g[mode * species + i] / mass;
      for (int j = 0; j < species; j++) block.a[i][j] = (reaction.a[i][j] + motion * grid->mobility.a[i][j]) / mass;
    }
    Advance(&block, source, x + mode * species);
  }
}

static void Solve(Known *known, const Grid *grid, int answer)
{
  static Exact g[MOST_UNKNOWNS];
  const int    total      = grid->reaction.size * grid->nx * grid->ny;
  const Exact  from_wall  = grid->wall_value * grid->diffusion * grid->mobility.a[0][0];
  Exact       *x          = known->x[answer] + known->n;
  int          has_source = 0;

  for (int i = 0; i < total; i++) {
    const int walls = (i % grid->nx == 0) + (i % grid->nx == grid->nx - 1);

    x[i] = KnownRound(known, answer, known->b[known->n + i]);
    g[i] = KnownRound(known, answer, known->g[known->n + i] + walls * from_wall);
    has_source |= g[i] != 0;
  }
  TransformBothAxes(grid, -1, x);
  if (has_source) TransformBothAxes(grid, -1, g);
  AdvanceModes(known, grid, answer, g, x);
  TransformBothAxes(grid, 1, x);
}

static void Couple(Known *known, const Grid *grid, int node, int other, double laplacian, double difference)
{
  const int species = grid->reaction.size;

  for (int i = 0; i < species; i++)
    for (int j = 0; j < species; j++)
      KnownAddEntry(known, known->n + node * species + i, known->n + other * species + j,
                    (grid->diffusion * laplacian + (long double)grid->drift * difference) * grid->mobility.a[i][j],
                    i == j ? grid->consistency * laplacian : 0);
}

static void AddNode(Known *known, const Grid *grid, int node)
{
  const int species = grid->reaction.size, first = known->n + node * species;

  for (int i = 0; i < species; i++)
    for (int j = 0; j < species; j++) KnownAddEntry(known, first + i, first + j, grid->reaction.a[i][j], i == j);
  for (int axis = 0; axis < 2; axis++) {
    const int n = axis ? grid->ny : grid->nx, stride = axis ? grid->nx : 1, own = node / stride % n;

    if (n == 1) continue;
    Couple(known, grid, node, node, -2, 0);
    for (int side = -1; side <= 1; side += 2) {
      const int other = (own + side + n) % n;

      if (grid->periodic || other == own + side)
        Couple(known, grid, node, node + (other - own) * stride, 1, axis ? 0 : -side);
    }
  }
}

/* A penalty pulls the wall to its value at once, from that of the node beside it. */
static void AddWall(Known *known, const Grid *grid, int beside)
{
  const Exact coupling = grid->diffusion * grid->mobility.a[0][0];
  const Exact pull     = grid->wall == WALL_PENALTY ? grid->penalty : 1;
  const int   wall     = known->n;

  if (grid->wall == WALL_ELIMINATED) {
    known->g[beside] += coupling * grid->wall_value;
    return;
  }
  KnownAddEntry(known, beside, wall, coupling, 0);
  KnownAddEntry(known, wall, wall, -pull, grid->wall == WALL_PENALTY);
  if (grid->wall == WALL_PENALTY) KnownAddEntry(known, wall, beside, coupling, 0);
  else known->has_mass = PETSC_TRUE;
  known->g[wall] = pull * grid->wall_value;
  known->b[wall] = grid->wall == WALL_PENALTY ? known->b[beside] : grid->wall_value;
  for (int answer = 0; answer < ANSWERS; answer++) known->x[answer][wall] = grid->wall_value;
  known->n++;
}

void KnownAddGrid(Known *known, const Grid *grid)
{
  const int first = known->n, nodes = grid->nx * grid->ny;

  for (int node = 0; node < nodes; node++) AddNode(known, grid, node);
  for (int answer = 0; answer < ANSWERS; answer++) Solve(known, grid, answer);
  known->n += nodes * grid->reaction.size;
  if (grid->consistency != 0) known->has_mass = PETSC_TRUE;
  for (int line = 0; line < grid->ny && (grid->wall != WALL_ELIMINATED || grid->wall_value != 0); line++) {
    AddWall(known, grid, first + line * grid->nx);
    AddWall(known, grid, first + (line + 1) * grid->nx - 1);
  }
}

void KnownAddBlock(Known *known, const Block *block)
{
  KnownAddGrid(known, &(Grid){.nx = 1, .ny = 1, .reaction = *block});
}
