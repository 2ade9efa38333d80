/* Random Harwell-Boeing and Rutherford-Boeing files, assembled and elemental. */
#ifndef TESTS_EXPMV_SAMPLES_BOEING_H
#define TESTS_EXPMV_SAMPLES_BOEING_H

#include "sample.h"

typedef struct {
  Bytes       bytes;
  const char *newline;
  int         per_line, width, count;
} List;

static inline void PutField(List *list, const char *field)
{
  if (list->count && list->count % list->per_line == 0) Put(&list->bytes, "%s", list->newline);
  Put(&list->bytes, "%*s", list->width, field);
  list->count++;
}

static inline void PutWhole(List *list, int value)
{
  char field[16];

  (void)snprintf(field, sizeof field, "%d", value);
  PutField(list, field);
}

/* A negative value fills 23 columns. */
static inline void PutBoeingValue(Sample *sample, List *values, int i, int j)
{
  double parts[2] = {1, 0};
  char   field[32];

  for (int k = 0; k < sample->numbers; k++) {
    parts[k] = k == 1 && i == j && sample->symmetry == HERMITIAN ? 0 : RandomValue();
    (void)snprintf(field, sizeof field, "%.16E", parts[k]);
    *strchr(field, 'E') = *PICK("E", "D", "e", "d");
    PutField(values, field);
  }
  AddEntry(sample, i, j, MakeScalar(parts[0], parts[1]));
}

static int FirstRow(const Sample *sample, int column)
{
  return sample->symmetry == GENERAL ? 0 : column + (sample->symmetry == SKEW);
}

static inline void PutColumn(Sample *sample, int j, List *indices, List *values)
{
  for (int i = sample->n - 1; i >= FirstRow(sample, j); i--) {
    if (Below(3)) continue;
    PutWhole(indices, i + 1);
    PutBoeingValue(sample, values, i, j);
  }
}

/* The variables run round from a random one, so they are distinct and often out of order. */
static inline void PutElement(Sample *sample, List *indices, List *values)
{
  const int n = sample->n, size = Below(PetscMin(n, 4) + 1), first = Below(n);

  for (int j = 0; j < size; j++) {
    PutWhole(indices, (first + j) % n + 1);
    for (int i = FirstRow(sample, j); i < size; i++) PutBoeingValue(sample, values, (first + i) % n, (first + j) % n);
  }
}

/* Half of the lists are so narrow that their fields touch. */
static inline void PutBoeing(Sample *sample)
{
  const bool  is_elemental = sample->numbers && !Below(3);
  const int   n = sample->n, groups = is_elemental ? Below(2 * n) : n;
  const char *newline = sample->newline;
  List        lists[] = {
             {.newline = newline, .per_line = 1 + Below(12), .width = snprintf(NULL, 0, "%d", 8 * n + n * n) + Below(2)},
             {.newline = newline, .per_line = 1 + Below(20), .width = snprintf(NULL, 0, "%d", n) + Below(2)},
             {.newline = newline, .per_line = 1 + Below(3), .width = 23 + Below(2)}};

  PutWhole(&lists[0], 1);
  for (int group = 0; group < groups; group++) {
    if (is_elemental) PutElement(sample, &lists[1], &lists[2]);
    else PutColumn(sample, group, &lists[1], &lists[2]);
    PutWhole(&lists[0], lists[1].count + 1);
  }
  Put(&sample->bytes, "%s%s", PICK("A title", "", "% 1", "1 2 3"), newline);
  Put(&sample->bytes, "%14d%14d%14d%14d%s%s", 3, 1, 1, 1, PICK("", "   0"), newline);
  Put(&sample->bytes, "%c%c%c%25d%14d%14d%14d%s", PICK("PRC", "prc")[sample->numbers], "USZH"[sample->symmetry],
      "AE"[is_elemental], n, groups, lists[1].count, is_elemental ? lists[2].count / sample->numbers : 0, newline);
  Put(&sample->bytes, "(%dI%d)   (%di%d)", lists[0].per_line, lists[0].width, lists[1].per_line, lists[1].width);
  if (sample->numbers)
    Put(&sample->bytes, " (%s%d%s%d.16)", PICK("", "1P", "1P,"), lists[2].per_line, PICK("E", "D", "G", "ES"),
        lists[2].width);
  for (size_t k = 0; k < COUNT(lists); k++) {
    Put(&sample->bytes, "%s", newline);
    PutBytes(&sample->bytes, lists[k].bytes.data, lists[k].bytes.size);
    free(lists[k].bytes.data);
  }
}

#endif
