#include <math.h>
#include "block.h"

/* The first term left out is 2^(-6 * 9) / 10! = 2e-23 of the first. Squaring restores the entries that it misses. */
enum { TAYLOR_TERMS = 9, SMALL_NORM_BITS = 6 };

Block BlockTridiagonal(int size, Exact lower, Exact diagonal, Exact upper)
{
  Block block = {.size = size};

  for (int i = 0; i < size; i++) block.a[i][i] = diagonal;
  for (int i = 1; i < size; i++) {
    block.a[i][i - 1] = lower;
    block.a[i - 1][i] = upper;
  }
  return block;
}

void BlockAddFlow(Block *block, int from, int to, double rate)
{
  block->a[to][from] += rate;
  block->a[from][from] -= rate;
}

/* left = factor left right, where the two may be the same. */
static void Multiply(Block *left, const Block *right, long double factor)
{
  const int n = left->size;
  Block     product;

  for (int i = 0; i < n; i++) {
    for (int j = 0; j < n; j++) product.a[i][j] = 0;
    for (int k = 0; k < n; k++) {
      if (left->a[i][k] == 0) continue;
      for (int j = 0; j < n; j++) product.a[i][j] += left->a[i][k] * right->a[k][j];
    }
  }
  for (int i = 0; i < n; i++)
    for (int j = 0; j < n; j++) left->a[i][j] = factor * product.a[i][j];
}

static long double Size(Exact z)
{
  return fabsl(creall(z)) + fabsl(cimagl(z));
}

/* Scaling and squaring. A diagonal entry near 1 would lose its rate to rounding, so its change is carried apart. */
void BlockExponential(const Block *block, Block *exponential)
{
  const int   n    = block->size;
  long double norm = 0, step;
  Exact       change[LARGEST_BLOCK + 1];
  int         squarings;

  exponential->size = n;
  if (n == 1) {
    exponential->a[0][0] = cexpl(block->a[0][0]);
    return;
  }
  for (int i = 0; i < n; i++)
    for (int j = 0; j < n; j++) {
      norm += Size(block->a[i][j]);
      exponential->a[i][j] = 0;
    }
  squarings = SMALL_NORM_BITS + (norm > 1 ? ilogbl(norm) + 1 : 0);
  step      = ldexpl(1, -squarings);
  for (int term = TAYLOR_TERMS; term > 0; term--) {
    for (int i = 0; i < n; i++) exponential->a[i][i] += 1;
    Multiply(exponential, block, step / term);
  }
  for (int i = 0; i < n; i++) {
    change[i] = exponential->a[i][i];
    exponential->a[i][i] += 1;
  }
  while (squarings--) {
    for (int i = 0; i < n; i++) {
      change[i] *= 2 + change[i];
      for (int k = 0; k < n; k++) change[i] += k == i ? 0 : exponential->a[i][k] * exponential->a[k][i];
    }
    Multiply(exponential, exponential, 1);
    for (int i = 0; i < n; i++) {
      if (Size(change[i]) < 0.5) exponential->a[i][i] = 1 + change[i];
      else change[i] = exponential->a[i][i] - 1;
    }
  }
}
