/* The kernels for AVX-512. */
#include "kernels/isa.h"

#if defined(HAVE_X86_KERNELS)
#include "kernels/x86.h"

#define TARGET __attribute__((target("avx512f,avx2,fma")))
#define LANES  8
typedef double Lanes __attribute__((vector_size(LANES * sizeof(double))));

#if defined(PETSC_USE_COMPLEX)
static inline TARGET Lanes SwapPairs(Lanes x)
{
  return _mm512_permute_pd(x, 0x55);
}

static inline TARGET Lanes Spread(const double *strip, size_t r)
{
  return _mm512_permutexvar_pd(_mm512_set_epi64(3, 3, 2, 2, 1, 1, 0, 0) + 4 * (long long)r, _mm512_loadu_pd(strip));
}
#else
#define HAVE_PERMUTE 1

/* count is at least 1. The number of instructions limits this loop, hence the unrolling. */
static inline __attribute__((always_inline)) TARGET Lanes PermutedProduct(size_t count, const void *terms,
                                                                          const uint32_t *list, const double *values,
                                                                          const double *x)
{
  Lanes y = {0};

  for (const PermutedGroup *group = terms;; group++, list += PERMUTED_GROUP, count -= PERMUTED_GROUP) {
    const __m512i picks = _mm512_loadu_si512(group->picks);

#pragma GCC unroll 16
    for (unsigned t = 0; t < PERMUTED_GROUP; t++) {
      const Lanes first = _mm512_loadu_pd(x + group->offsets[t][0]), second = _mm512_loadu_pd(x + group->offsets[t][1]);

      y += _mm512_load_pd(values + list[t]) * _mm512_permutex2var_pd(first, _mm512_srli_epi64(picks, 4 * t), second);
      if (t + 1 == count) return y;
    }
  }
}
#endif

static inline TARGET Lanes LoadEach(const PetscScalar *const from[])
{
  return _mm512_insertf64x4(_mm512_castpd256_pd512(LoadEach256(from)), LoadEach256(from + 4 / PARTS), 1);
}

#include "kernels/passes.h"
#include "kernels/regular_product.h"
#include "kernels/irregular_product.h"
#include "kernels/block_product.h"

const InstructionSet InstructionSetAVX512 = {
    .kernels           = {MFNART_KERNELS_AVX512, Dots, Window, Combine, Accumulate, Multiply},
    .hash              = Hash,
    .advance_regular   = AdvanceRegular,
    .advance_irregular = AdvanceIrregular,
    .advance_block     = AdvanceBlock,
    .costs             = {.diagonal = 1.5 * PARTS, .permuted = PARTS == 1 ? 2.5 : 0},
};
#endif
