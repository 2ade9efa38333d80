/* The kernels for any processor and precision, on pairs of reals, which compilers map to SSE2, NEON or scalars. */
#include "kernels/isa.h"

#define TARGET
#define LANES 2
typedef PetscReal Lanes __attribute__((vector_size(LANES * sizeof(PetscReal))));

#if defined(PETSC_USE_COMPLEX)
static inline Lanes SwapPairs(Lanes x)
{
  return (Lanes){x[1], x[0]};
}

/* The values for register r of a slice, each twice. */
static inline Lanes Spread(const PetscReal *strip, size_t r)
{
  return (Lanes){strip[r], strip[r]};
}
#endif

/* One scalar from each address. */
static inline Lanes LoadEach(const PetscScalar *const from[])
{
#if defined(PETSC_USE_COMPLEX)
  return (Lanes){PetscRealPart(*from[0]), PetscImaginaryPart(*from[0])};
#else
  return (Lanes){*from[0], *from[1]};
#endif
}

#include "kernels/passes.h"
#include "kernels/regular_product.h"
#include "kernels/irregular_product.h"
#include "kernels/block_product.h"

const InstructionSet InstructionSetPortable = {
    .kernels           = {MFNART_KERNELS_PORTABLE, Dots, Window, Combine, Accumulate, Multiply},
    .hash              = Hash,
    .advance_regular   = AdvanceRegular,
    .advance_irregular = AdvanceIrregular,
    .advance_block     = AdvanceBlock,
    .costs             = {.diagonal = 4 * PARTS},
};
