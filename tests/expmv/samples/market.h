/* Random Matrix Market files. */
#ifndef TESTS_EXPMV_SAMPLES_MARKET_H
#define TESTS_EXPMV_SAMPLES_MARKET_H

#include "sample.h"

static inline void EndLine(Sample *sample)
{
  Put(&sample->bytes, "%s", PICK("", "", " ", "\t % note"));
  while (Put(&sample->bytes, "%s", sample->newline), !Below(8)) Put(&sample->bytes, "%s", PICK("", "  ", "% 1 1 1"));
}

static inline void PutValue(Sample *sample, int i, int j)
{
  double parts[2] = {1, 0};

  for (int k = 0; k < sample->numbers; k++) {
    parts[k] = k == 1 && i == j && sample->symmetry == HERMITIAN ? 0 : RandomValue();
    Put(&sample->bytes, "%s", PICK(" ", "\t", "   "));
    Put(&sample->bytes, Below(2) ? "%.17g" : Below(2) ? "%+.16E" : "%.24e", parts[k]);
  }
  EndLine(sample);
  AddEntry(sample, i, j, MakeScalar(parts[0], parts[1]));
}

/* Half of the entries fall in one row. Each pair of a symmetric matrix keeps to one triangle, which varies. */
static inline void PutCoordinates(Sample *sample)
{
  const int n = sample->n, count = sample->symmetry == SKEW && n == 1 ? 0 : Below(n > 100 ? 60000 : 20 * n);
  const int long_row = Below(n);

  Put(&sample->bytes, " %d", count);
  EndLine(sample);
  for (int k = 0; k < count;) {
    const int  i = Below(2) ? long_row : Below(n), j = Below(n);
    const bool swap = sample->symmetry != GENERAL && (i < j) != ((i + j) % 3 == 0);

    if (i == j && sample->symmetry == SKEW) continue;
    Put(&sample->bytes, "%s%d %d", PICK("", "", " "), 1 + (swap ? j : i), 1 + (swap ? i : j));
    PutValue(sample, swap ? j : i, swap ? i : j);
    k++;
  }
}

static inline void PutMarket(Sample *sample)
{
  static const char *const fields[]     = {"pattern", "real", "complex"};
  static const char *const symmetries[] = {"general", "symmetric", "skew-symmetric", "Hermitian"};
  const bool               array        = sample->n < 100 && sample->numbers && !Below(3);

  Put(&sample->bytes, "%%%%MatrixMarket matrix %s %s %s", array ? "array" : "coordinate", fields[sample->numbers],
      symmetries[sample->symmetry]);
  EndLine(sample);
  Put(&sample->bytes, "%d %d", sample->n, sample->n);
  if (array) {
    EndLine(sample);
    for (int j = 0; j < sample->n; j++)
      for (int i = sample->symmetry == GENERAL ? 0 : j + (sample->symmetry == SKEW); i < sample->n; i++)
        PutValue(sample, i, j);
  } else PutCoordinates(sample);
  if (!Below(6)) Widen(&sample->bytes, Below(2));
}

#endif
