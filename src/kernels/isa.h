/* Everything that is compiled once for each instruction set. */
#ifndef MFNART_ISA_H
#define MFNART_ISA_H

#include "kernels/irregular.h"
#include "kernels/regular.h"

#if defined(__x86_64__) && defined(PETSC_USE_REAL_DOUBLE)
#define HAVE_X86_KERNELS 1
#endif

typedef struct {
  Kernels kernels; /* first, so that what KernelsFind() returns leads back here */

  /* A hash of a long array, at the speed of memory. */
  uint64_t (*hash)(size_t bytes, const void *data, uint64_t seed);

  /* Apply the pass to the slices from first up to end. A step returns their share of next^H next. */
  PetscReal (*advance_regular)(const Regular *own, const Regular *coupling, const LocalRows *local, const Pass *pass,
                               size_t first, size_t end);
  PetscReal (*advance_irregular)(const Irregular *matrix, const Pass *pass, size_t first, size_t end);
  PetscReal (*advance_block)(const Irregular *matrix, const Pass *pass, size_t first, size_t end);

  TermCosts costs;
} InstructionSet;

extern const InstructionSet InstructionSetPortable;
#if defined(HAVE_X86_KERNELS)
extern const InstructionSet InstructionSetAVX2, InstructionSetAVX512;
#endif

static inline const InstructionSet *InstructionSetOf(const Kernels *kernels)
{
  return (const InstructionSet *)kernels;
}

#endif
