/* Random plain vectors, in a column or on a line. */
#ifndef TESTS_EXPMV_SAMPLES_PLAIN_H
#define TESTS_EXPMV_SAMPLES_PLAIN_H

#include "sample.h"

static inline void PutPlain(Sample *sample)
{
  const bool  is_row = Below(2);
  const char *quote = PICK("", "", "\"", "'"), *separator = PICK(" ", "\t", ",", ", ", ";");
  const char *before = PICK("", "", " ", ";"), *after = PICK("", "", ",", ",,", ";", " # note");

  if (Below(2))
    Put(&sample->bytes, "%s%s", PICK("b", "\"value\",", "2D start", "# note", "u(0) in K"), sample->newline);
  for (int i = 0; i < sample->n; i++) {
    const double real = RandomValue(), imaginary = sample->numbers == 2 ? RandomValue() : 0;

    sample->dense[i] = MakeScalar(real, imaginary);
    Put(&sample->bytes, "%s%s%.17e", is_row && i ? separator : before, quote, real);
    if (sample->numbers == 2) Put(&sample->bytes, "%+.17gj", imaginary);
    Put(&sample->bytes, "%s", quote);
    if (!is_row || i + 1 == sample->n) Put(&sample->bytes, "%s%s", after, sample->newline);
  }
  if (!Below(6)) Widen(&sample->bytes, Below(2));
}

#endif
