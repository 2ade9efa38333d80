/*
  Arithmetic on one vector register. The including file defines TARGET (function attributes), LANES, the type Lanes of
  that many reals and, in complex builds, SwapPairs(). A complex number takes two adjacent lanes, as it does in memory.
*/
#ifndef MFNART_LANES_H
#define MFNART_LANES_H

#include <string.h>
#include "kernels/isa.h"

/* Loops over registers have constant bounds once inlined, and must be unrolled for the arrays to stay in registers. */
#define INLINE   static inline __attribute__((always_inline)) TARGET
#define UNROLLED _Pragma("GCC unroll 16")

enum { SCALARS = LANES / PARTS }; /* in a register */

/* A scalar made ready to multiply a register. */
typedef struct {
  Lanes real, imaginary;
} Factor;

/* An inner product being summed. */
typedef struct {
  Lanes straight, crossed;
} Dot;

/* The first count scalars, then zeros. */
INLINE Lanes LoadSome(const PetscScalar *from, PetscInt count)
{
  Lanes x = {0};

  memcpy(&x, from, (size_t)count * sizeof(PetscScalar));
  return x;
}

INLINE void StoreSome(PetscScalar *to, PetscInt count, Lanes x)
{
  memcpy(to, &x, (size_t)count * sizeof(PetscScalar));
}

INLINE Lanes Alternate(PetscReal even, PetscReal odd)
{
  Lanes x = {0};

  UNROLLED for (int i = 0; i < LANES; i++) x[i] = i % 2 ? odd : even;
  return x;
}

INLINE PetscReal Total(Lanes x)
{
  PetscReal even = x[0], odd = x[1];

  UNROLLED for (int i = 2; i < LANES; i += 2)
  {
    even += x[i];
    odd += x[i + 1];
  }
  return even + odd;
}

INLINE Factor FactorOf(PetscScalar a)
{
  return (Factor){Alternate(PetscRealPart(a), PetscRealPart(a)),
                  Alternate(-PetscImaginaryPart(a), PetscImaginaryPart(a))};
}

INLINE Lanes Times(Factor a, Lanes x)
{
#if defined(PETSC_USE_COMPLEX)
  return a.real * x + a.imaginary * SwapPairs(x);
#else
  return a.real * x;
#endif
}

/* Never called in real builds. */
INLINE Lanes TimesI(Lanes x)
{
#if defined(PETSC_USE_COMPLEX)
  x = Alternate(-1, 1) * SwapPairs(x);
#endif
  return x;
}

INLINE Lanes PlusTimes(Lanes y, Factor a, Lanes x)
{
#if defined(PETSC_USE_COMPLEX)
  y += a.imaginary * SwapPairs(x);
#endif
  return y + a.real * x;
}

/* dot += x^H y */
INLINE void DotAdd(Dot *dot, Lanes x, Lanes y)
{
  dot->straight += x * y;
#if defined(PETSC_USE_COMPLEX)
  dot->crossed += x * SwapPairs(y);
#endif
}

INLINE PetscScalar DotTotal(Dot dot)
{
#if defined(PETSC_USE_COMPLEX)
  return PetscCMPLX(Total(dot.straight), Total(dot.crossed * Alternate(1, -1)));
#else
  return Total(dot.straight);
#endif
}

#endif
