#include <float.h>
#include <stdlib.h>
#include "known.h"

void KnownBegin(Known *known, unsigned seed)
{
  /* Neighbouring seeds would start erand48() on nearly the same numbers. */
  const uint64_t mixed = (seed + UINT64_C(1)) * UINT64_C(0x9E3779B97F4A7C15);

  known->n = known->entry_count = 0;
  known->has_mass = known->shell = PETSC_FALSE;
  known->t                       = 1;
  known->tol                     = 1e-8;
  for (int k = 0; k < 3; k++) known->random[k] = (unsigned short)((mixed ^ mixed >> 29) >> 16 * (k + 1));
  for (int i = 0; i < MOST_UNKNOWNS; i++) {
    known->b[i] = known->g[i] = 0;
    known->part[i]            = 0;
    known->place[i]           = i;
  }
}

double KnownUniform(Known *known, double low, double high)
{
  return low + (high - low) * erand48(known->random);
}

void KnownAddEntry(Known *known, int row, int column, Exact of_A, Exact of_M)
{
  if (known->entry_count == MOST_ENTRIES || row >= MOST_UNKNOWNS)
    SETERRABORT(PETSC_COMM_SELF, PETSC_ERR_ARG_SIZ, "The problem is too large; raise MOST_UNKNOWNS");
  if (of_A != 0 || of_M != 0) known->entries[known->entry_count++] = (KnownEntry){row, column, of_A, of_M};
}

Exact KnownRound(Known *known, int answer, Exact value)
{
  double error;

  if (answer == EXACT) return value;
  error = KnownUniform(known, -0.5, 0.5);
  return value * (1 + (long double)DBL_EPSILON * (error + copysign(0.5, error)));
}

/* Multiplies along the axis whose index has the given stride. */
static void ApplyAlongAxis(const Block *block, int stride, int n, Exact x[])
{
  for (int first = 0; first < n; first++) {
    Exact line[LARGEST_BLOCK] = {0};

    if (first / stride % block->size) continue;
    for (int i = 0; i < block->size; i++)
      for (int j = 0; j < block->size; j++) line[i] += block->a[i][j] * x[first + j * stride];
    for (int i = 0; i < block->size; i++) x[first + i * stride] = line[i];
  }
}

void KnownAddProduct(Known *known, int count, const Block blocks[])
{
  const int first = known->n;
  int       n     = 1;

  for (int axis = 0; axis < count; axis++) n *= blocks[axis].size;
  for (int i = 0; i < n; i++) {
    KnownAddEntry(known, first + i, first + i, 0, 1);
    for (int answer = 0; answer < ANSWERS; answer++)
      known->x[answer][first + i] = KnownRound(known, answer, known->b[first + i]);
  }
  for (int axis = 0, stride = 1; axis < count; stride *= blocks[axis++].size) {
    const int size = blocks[axis].size;

    for (int i = 0; i < n; i++)
      for (int j = 0, own = i / stride % size; j < size; j++)
        KnownAddEntry(known, first + i, first + i + (j - own) * stride, blocks[axis].a[own][j], 0);
    for (int answer = 0; answer < ANSWERS; answer++) {
      Block rounded, exponential;

      rounded.size = size;
      for (int i = 0; i < size; i++)
        for (int j = 0; j < size; j++) rounded.a[i][j] = KnownRound(known, answer, blocks[axis].a[i][j]);
      BlockExponential(&rounded, &exponential);
      ApplyAlongAxis(&exponential, stride, n, known->x[answer] + first);
    }
  }
  known->n += n;
}

/* x_i = exp(diagonal) sum_j feed^j / j! b_(i-j) */
void KnownAddCascade(Known *known, int n, Exact diagonal, double feed)
{
  const int first = known->n, terms = (int)(1.5 * fabs(feed)) + 60; /* the rest is below 1e-20 of the largest */

  for (int i = first; i < first + n; i++) {
    KnownAddEntry(known, i, i, diagonal, 1);
    if (i > first) KnownAddEntry(known, i, i - 1, feed, 0);
  }
  for (int answer = 0; answer < ANSWERS; answer++) {
    const Exact       decay  = cexpl(KnownRound(known, answer, diagonal));
    const long double rate   = creall(KnownRound(known, answer, feed));
    long double       weight = 1;
    Exact            *x      = known->x[answer] + first;

    for (int i = 0; i < n; i++) x[i] = 0;
    for (int j = 0; j < PetscMin(n, terms); j++) {
      const long double rounded = creall(KnownRound(known, answer, weight));

      for (int i = j; i < n; i++) x[i] += rounded * known->b[first + i - j];
      weight *= rate / (j + 1);
    }
    for (int i = 0; i < n; i++) x[i] *= decay;
  }
  known->n += n;
}

void KnownAddFollower(Known *known, int i, double ratio, double rate)
{
  const int z = known->n++;

  KnownAddEntry(known, z, i, rate, 0);
  KnownAddEntry(known, z, z, -rate / ratio, 0);
  KnownAddEntry(known, i, i, rate, 0);
  KnownAddEntry(known, i, z, -rate / ratio, 0);
  known->b[z] = ratio * known->b[i];
  for (int answer = 0; answer < ANSWERS; answer++) known->x[answer][z] = ratio * known->x[answer][i];
  known->has_mass = PETSC_TRUE;
}

void KnownChangeUnits(Known *known, const double units[])
{
  for (KnownEntry *entry = known->entries; entry < known->entries + known->entry_count; entry++) {
    const long double ratio = (long double)units[entry->row] / units[entry->column];

    entry->of_A *= ratio;
    entry->of_M *= ratio;
  }
  for (int i = 0; i < known->n; i++) {
    known->b[i] *= units[i];
    known->g[i] *= units[i];
    for (int answer = 0; answer < ANSWERS; answer++) known->x[answer][i] *= units[i];
  }
}

void KnownWeigh(Known *known, const double weights[])
{
  for (KnownEntry *entry = known->entries; entry < known->entries + known->entry_count; entry++) {
    entry->of_A *= weights[entry->row];
    entry->of_M *= weights[entry->row];
  }
  for (int i = 0; i < known->n; i++) known->g[i] *= weights[i];
  known->has_mass = PETSC_TRUE;
}

void KnownShuffle(Known *known)
{
  for (int i = known->n - 1; i > 0; i--) {
    const int j = (int)KnownUniform(known, 0, i + 1), place = known->place[i];

    known->place[i] = known->place[j];
    known->place[j] = place;
  }
}

double KnownNorm(const Known *known)
{
  static double sums[MOST_UNKNOWNS], masses[MOST_UNKNOWNS];
  double        norm = 0;

  for (int i = 0; i < known->n; i++) sums[i] = masses[i] = 0;
  for (const KnownEntry *entry = known->entries; entry < known->entries + known->entry_count; entry++) {
    sums[entry->row] += cabs((double complex)entry->of_A);
    if (entry->row == entry->column) masses[entry->row] += (double)creall(entry->of_M);
  }
  for (int i = 0; i < known->n; i++) norm = fmax(norm, sums[i] / fabs(masses[i]));
  return norm;
}

long double KnownDistance(const Known *known, int part, const Exact v[], const Exact w[])
{
  long double sum = 0;

  for (int i = 0; i < known->n; i++) {
    if (part && known->part[i] != part) continue;
    const Exact difference = w ? v[i] - w[i] : v[i];

    sum += creall(difference) * creall(difference) + cimagl(difference) * cimagl(difference);
  }
  return sqrtl(sum);
}

double KnownUncertainty(const Known *known)
{
  double largest = DBL_EPSILON;

  for (int part = 0; part < MOST_PARTS; part++) {
    const long double size = KnownDistance(known, part, known->x[EXACT], NULL);

    if (size > 0)
      largest = fmax(largest, (double)(KnownDistance(known, part, known->x[EXACT], known->x[ROUNDED]) / size));
  }
  return largest;
}
