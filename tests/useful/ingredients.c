#include "ingredients.h"

/* The reference's transforms take the square of a line's length. */
enum { LONGEST_LINE = 600 };

int Pick(Known *known, int count)
{
  return (int)KnownUniform(known, 0, count);
}

double Decades(Known *known, double low, double high)
{
  return pow(10, KnownUniform(known, low, high));
}

Exact Phase(Known *known, double largest_angle)
{
  if (!PetscDefined(USE_COMPLEX) || Pick(known, 2)) return 1;
  return cexp(I * KnownUniform(known, -largest_angle, largest_angle));
}

void FillPositive(Known *known, int n, Exact v[])
{
  for (int i = 0; i < n; i++) v[i] = KnownUniform(known, 0.1, 1);
}

void FillAny(Known *known, int n, Exact v[])
{
  const int    style  = Pick(known, 5);
  const double centre = KnownUniform(known, 0, n), width = 1 + 0.2 * n;

  for (int i = 0; i < n; i++) {
    if (style == 0) v[i] = i == (int)centre;
    else if (style == 1) v[i] = exp(-pow((i - centre) / width, 2));
    else if (style == 2) v[i] = 1;
    else {
      v[i] = KnownUniform(known, style == 3 ? -1 : 0, 1);
      v[i] *= Phase(known, 1);
    }
  }
}

Grid GridOfSize(Known *known, int n, int species)
{
  const int nodes = PetscMax(n / species, 2);
  Grid      grid  = {.nx = nodes, .ny = 1, .diffusion = 1};

  if (nodes > LONGEST_LINE || (nodes > 20 && Pick(known, 2))) {
    grid.ny = (int)KnownUniform(known, PetscMax(3, nodes / 150), sqrt(nodes));
    grid.nx = nodes / grid.ny;
  }
  grid.reaction.size = species;
  grid.mobility      = BlockTridiagonal(species, 0, 1, 0);
  return grid;
}

int GridUnknowns(const Grid *grid)
{
  return grid->nx * grid->ny * grid->reaction.size;
}

double GridDiffusionFor(const Grid *grid, double rate)
{
  const double along = PETSC_PI / (grid->nx + 1), across = grid->ny > 1 ? PETSC_PI / (grid->ny + 1) : 0;

  return rate / (along * along + across * across);
}

int AxesOfSize(Known *known, int n, Block blocks[AXES])
{
  int count = 1;

  for (n /= blocks[0].size; count < AXES && n > 1; count++) {
    const int balanced = count == 1 && n > LARGEST_BLOCK ? (int)sqrt(n) + Pick(known, 2) : n;

    blocks[count] = (Block){.size = PetscMin(balanced, LARGEST_BLOCK)};
    n /= blocks[count].size;
  }
  return count;
}

void MakeDiffusion(Known *known, double rate, Block *block)
{
  *block = (Block){.size = block->size};
  for (int i = 1; i < block->size; i++) {
    const double conductance = rate * KnownUniform(known, 0.3, 1);

    BlockAddFlow(block, i, i - 1, conductance);
    BlockAddFlow(block, i - 1, i, conductance);
  }
}

/* A ring or a line makes it irreducible. */
void MakeMarkov(Known *known, double slowest_decade, double fastest_decade, int reversible, Block *block)
{
  const int n = block->size;

  *block = (Block){.size = n};
  for (int i = 0; i < n - reversible; i++) {
    const int to = reversible ? i : Pick(known, n), from = reversible ? i + 1 : i;

    BlockAddFlow(block, i, (i + 1) % n, Decades(known, slowest_decade, fastest_decade));
    if (to != from) BlockAddFlow(block, from, to, Decades(known, slowest_decade, fastest_decade));
  }
}

/* Its Hermitian part has no eigenvalue much above 1. */
void MakeRandom(Known *known, double norm, Block *block)
{
  const int n = block->size;

  *block = (Block){.size = n};
  for (int k = 0; k < 2 * n; k++) {
    const int i = k % n, j = k < n ? (i + 1) % n : Pick(known, n);
    Exact     skew = norm / 4 * KnownUniform(known, -1, 1), hermitian = norm / 8 * KnownUniform(known, -1, 1);

    if (i == j) continue;
    skew *= Phase(known, 3);
    block->a[i][j] += hermitian + skew;
    block->a[j][i] += hermitian - conjl(skew);
    block->a[i][i] -= cabsl(hermitian);
    block->a[j][j] -= cabsl(hermitian);
  }
  for (int i = 0; i < n; i++) block->a[i][i] += KnownUniform(known, -1, 1);
}
