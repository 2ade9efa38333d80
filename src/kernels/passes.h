/*
  The bodies of the passes in kernels.h, included once for each instruction set. Each has a part that works on one
  register, called first for the full registers and then for the remainder.
*/
#ifndef MFNART_PASSES_H
#define MFNART_PASSES_H

#include "kernels/hash.h"
#include "kernels/lanes.h"

/* Long lists of vectors are taken GROUP at a time, over a STRETCH of entries that stays in the first-level cache. */
enum { GROUP = 4, STRETCH = 2048 / PARTS };

INLINE void DotsAt(PetscInt i, PetscInt count, int m, const PetscScalar *const V[], const PetscScalar *w, Dot sums[])
{
  const Lanes wi = LoadSome(w + i, count);

  UNROLLED for (int j = 0; j < m; j++) DotAdd(&sums[j], LoadSome(V[j] + i, count), wi);
}

INLINE void DotsOfGroup(PetscInt i, PetscInt end, int m, const PetscScalar *const V[], const PetscScalar *w,
                        PetscScalar dots[])
{
  Dot sums[GROUP] = {0};

  for (; i + SCALARS <= end; i += SCALARS) DotsAt(i, SCALARS, m, V, w, sums);
  if (i < end) DotsAt(i, end - i, m, V, w, sums);
  UNROLLED for (int j = 0; j < m; j++) dots[j] += DotTotal(sums[j]);
}

static TARGET void Dots(PetscInt n, PetscInt m, const PetscScalar *const V[], const PetscScalar *w, PetscScalar dots[])
{
  for (PetscInt j = 0; j < m; j++) dots[j] = 0;
  for (PetscInt i = 0, end; i < n; i = end) {
    end = i + PetscMin(n - i, STRETCH);
    for (PetscInt j = 0; j < m; j += GROUP) {
      if (m - j == 1) DotsOfGroup(i, end, 1, V + j, w, dots + j);
      else if (m - j == 2) DotsOfGroup(i, end, 2, V + j, w, dots + j);
      else if (m - j == 3) DotsOfGroup(i, end, 3, V + j, w, dots + j);
      else DotsOfGroup(i, end, GROUP, V + j, w, dots + j);
    }
  }
}

INLINE void WindowAt(PetscInt count, const PetscScalar *u, const PetscScalar *v, const PetscScalar *w, Dot sums[5])
{
  const Lanes ui = LoadSome(u, count), vi = LoadSome(v, count), wi = LoadSome(w, count);

  DotAdd(&sums[0], ui, wi);
  DotAdd(&sums[1], vi, wi);
  sums[2].straight += wi * wi;
  DotAdd(&sums[3], ui, vi);
  sums[4].straight += vi * vi;
}

static TARGET void Window(PetscInt n, const PetscScalar *u, const PetscScalar *v, const PetscScalar *w,
                          PetscScalar dots[5])
{
  Dot      sums[5] = {0};
  PetscInt i       = 0;

  for (; i + SCALARS <= n; i += SCALARS) WindowAt(SCALARS, u + i, v + i, w + i, sums);
  if (i < n) WindowAt(n - i, u + i, v + i, w + i, sums);
  UNROLLED for (int j = 0; j < 5; j++) dots[j] = DotTotal(sums[j]);
}

INLINE Lanes CombineAt(PetscInt i, PetscInt count, int m, const Factor c[], const PetscScalar *const V[], int add,
                       PetscScalar *y)
{
  Lanes yi = {0};

  if (add) yi = LoadSome(y + i, count);
  UNROLLED for (int j = 0; j < m; j++) yi = PlusTimes(yi, c[j], LoadSome(V[j] + i, count));
  StoreSome(y + i, count, yi);
  return yi * yi;
}

INLINE PetscReal CombineGroup(PetscInt i, PetscInt end, int m, const PetscScalar c[], const PetscScalar *const V[],
                              int add, PetscScalar *y)
{
  const PetscScalar *vectors[GROUP]; /* a copy that the stores to y cannot alias */
  Factor             factors[GROUP];
  Lanes              squares = {0};

  UNROLLED for (int j = 0; j < m; j++)
  {
    vectors[j] = V[j];
    factors[j] = FactorOf(c[j]);
  }
  for (; i + SCALARS <= end; i += SCALARS) squares += CombineAt(i, SCALARS, m, factors, vectors, add, y);
  if (i < end) squares += CombineAt(i, end - i, m, factors, vectors, add, y);
  return Total(squares);
}

/* Sets entries i to end of y to the combination, or adds it to them; returns the sum of their squares. */
static TARGET PetscReal CombineStretch(PetscInt i, PetscInt end, PetscInt m, const PetscScalar c[],
                                       const PetscScalar *const V[], int add, PetscScalar *y)
{
  PetscReal squares = 0;

  for (PetscInt j = 0; j < m; j += GROUP, add = 1) {
    if (m - j == 1) squares = CombineGroup(i, end, 1, c + j, V + j, add, y);
    else if (m - j == 2) squares = CombineGroup(i, end, 2, c + j, V + j, add, y);
    else if (m - j == 3) squares = CombineGroup(i, end, 3, c + j, V + j, add, y);
    else squares = CombineGroup(i, end, GROUP, c + j, V + j, add, y);
  }
  return squares;
}

static TARGET PetscReal Combine(PetscInt n, PetscInt m, const PetscScalar c[], const PetscScalar *const V[],
                                PetscScalar *y)
{
  PetscReal squares = 0;

  for (PetscInt i = 0, end; i < n; i = end) {
    end = i + PetscMin(n - i, STRETCH);
    squares += CombineStretch(i, end, m, c, V, 0, y);
  }
  return squares;
}

static TARGET void Accumulate(PetscInt n, PetscInt m, const PetscScalar *const V[], PetscInt count,
                              const PetscScalar c[], PetscInt ld, PetscScalar *const S[])
{
  for (PetscInt i = 0, end; i < n; i = end) {
    end = i + PetscMin(n - i, STRETCH);
    for (PetscInt k = 0; k < count; k++) CombineStretch(i, end, m, c + k * ld, V, 1, S[k]);
  }
}

INLINE void MultiplyAt(PetscInt count, const PetscScalar *d, const PetscScalar *x, PetscScalar *y)
{
  Factor a = {.real = LoadSome(d, count)};

#if defined(PETSC_USE_COMPLEX)
  const Lanes swapped = SwapPairs(a.real);

  a = (Factor){Alternate(1, 0) * a.real + Alternate(0, 1) * swapped,
               Alternate(0, 1) * a.real + Alternate(-1, 0) * swapped};
#endif
  StoreSome(y, count, Times(a, LoadSome(x, count)));
}

static TARGET void Multiply(PetscInt n, const PetscScalar *d, const PetscScalar *x, PetscScalar *y)
{
  PetscInt i = 0;

  for (; i + SCALARS <= n; i += SCALARS) MultiplyAt(SCALARS, d + i, x + i, y + i);
  if (i < n) MultiplyAt(n - i, d + i, x + i, y + i);
}

typedef uint64_t Words __attribute__((vector_size(LANES * sizeof(uint64_t))));

/* Each round is one-to-one in its state and in its input, so a change to one word always changes that lane. */
INLINE void HashRound(Words state[GROUP], const char *data)
{
  UNROLLED for (size_t j = 0; j < GROUP; j++)
  {
    Words x;

    memcpy(&x, data + j * sizeof(x), sizeof(x));
    x += state[j];
    x ^= x >> 29;
    state[j] = x + (x << 19);
  }
}

static TARGET uint64_t Hash(size_t bytes, const void *data, uint64_t seed)
{
  Words  state[GROUP]        = {0};
  char   rest[sizeof(state)] = {0};
  size_t done                = 0;

  for (; done + sizeof(rest) <= bytes; done += sizeof(rest)) HashRound(state, (const char *)data + done);
  if (done < bytes) memcpy(rest, (const char *)data + done, bytes - done);
  HashRound(state, rest);
  seed += bytes;
  UNROLLED for (int j = 0; j < GROUP; j++)
  {
    for (int i = 0; i < LANES; i++) seed = HashMix(seed, state[j][i]);
  }
  return seed;
}

#endif
