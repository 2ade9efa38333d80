/* A random file, and the matrix or vector that it stands for. */
#ifndef TESTS_EXPMV_SAMPLES_SAMPLE_H
#define TESTS_EXPMV_SAMPLES_SAMPLE_H

#include "../bytes.h"

enum { GENERAL, SYMMETRIC, SKEW, HERMITIAN };

typedef struct {
  int          n, columns; /* 1 column for a vector, otherwise n */
  int          symmetry;
  int          numbers; /* in a value */
  const char  *newline;
  bool         is_mutant; /* damage may then go inside a container, where no checksum stops it */
  PetscScalar *dense;     /* by rows */
  Bytes        bytes;
} Sample;

/* Entries of all sizes, so that a sum of repeats in another order would differ. */
static inline double RandomValue(void)
{
  return Below(4) ? ldexp((double)(int64_t)RandomBits(), Below(80) - 100) : Below(19) - 9;
}

/* Adds a stored entry and its mirror image. */
static inline void AddEntry(Sample *sample, int i, int j, PetscScalar value)
{
  sample->dense[i * sample->columns + j] += value;
  if (i != j && sample->symmetry != GENERAL)
    sample->dense[j * sample->n + i] += sample->symmetry == SKEW        ? -value
                                        : sample->symmetry == HERMITIAN ? PetscConj(value)
                                                                        : value;
}

#endif
