/* Random PETSc binary files, in each precision that the size of a value reveals, and in double. */
#ifndef TESTS_EXPMV_SAMPLES_PETSC_H
#define TESTS_EXPMV_SAMPLES_PETSC_H

#include "sample.h"

static inline void PutPetsc(Sample *sample)
{
  const int n = sample->n, width = Below(2) ? 4 : 8;
  const int parts = PetscMax(sample->numbers, 1), precision = Below(2) ? 8 : parts == 1 ? 4 : 16;
  Bytes     columns = {0}, values = {0};
  int64_t   header[] = {MAT_FILE_CLASSID, n, n, 0};

  for (int k = 0; k < n * n; k++) {
    if (k && Below(3)) continue;
    sample->dense[k] = MakeScalar(ldexp(1 + Below(1000), -Below(20)), parts > 1 ? Below(9) : 0);
    PutBigEndian(&columns, k % n, width);
    PutReal(&values, PetscRealPart(sample->dense[k]), precision);
    if (parts > 1) PutReal(&values, PetscImaginaryPart(sample->dense[k]), precision);
    header[3]++;
  }
  for (int k = 0; k < 4; k++) PutBigEndian(&sample->bytes, header[k], width);
  for (int i = 0; i < n; i++) {
    int length = 0;

    for (int j = 0; j < n; j++) length += sample->dense[i * n + j] != 0;
    PutBigEndian(&sample->bytes, length, width);
  }
  PutBytes(&sample->bytes, columns.data, columns.size);
  PutBytes(&sample->bytes, values.data, values.size);
  free(columns.data);
  free(values.data);
}

#endif
