/* What the kernels for AVX2 and AVX-512 share. */
#ifndef MFNART_X86_H
#define MFNART_X86_H

#include <immintrin.h>
#include "kernels/slice.h"

/* 256 bits of scalars, one from each address. */
static inline __attribute__((always_inline, target("avx2"))) __m256d LoadEach256(const PetscScalar *const from[])
{
#if defined(PETSC_USE_COMPLEX)
  return _mm256_loadu2_m128d((const double *)from[1], (const double *)from[0]);
#else
  return _mm256_set_pd(*from[3], *from[2], *from[1], *from[0]);
#endif
}

#endif
