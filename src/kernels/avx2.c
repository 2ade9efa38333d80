/* The kernels for AVX2 with FMA. */
#include "kernels/isa.h"

#if defined(HAVE_X86_KERNELS)
#include "kernels/x86.h"

#define TARGET __attribute__((target("avx2,fma")))
#define LANES  4
typedef double Lanes __attribute__((vector_size(LANES * sizeof(double))));

#if defined(PETSC_USE_COMPLEX)
static inline TARGET Lanes SwapPairs(Lanes x)
{
  return _mm256_permute_pd(x, 0x5);
}

static inline TARGET Lanes Spread(const double *strip, size_t r)
{
  return _mm256_permute_pd(_mm256_broadcast_pd((const __m128d *)(strip + 2 * r)), 0xC);
}
#endif

static inline TARGET Lanes LoadEach(const PetscScalar *const from[])
{
  return LoadEach256(from);
}

#include "kernels/passes.h"
#include "kernels/regular_product.h"
#include "kernels/irregular_product.h"
#include "kernels/block_product.h"

const InstructionSet InstructionSetAVX2 = {
    .kernels           = {MFNART_KERNELS_AVX2, Dots, Window, Combine, Accumulate, Multiply},
    .hash              = Hash,
    .advance_regular   = AdvanceRegular,
    .advance_irregular = AdvanceIrregular,
    .advance_block     = AdvanceBlock,
    .costs             = {.diagonal = 2.2 * PARTS},
};
#endif
