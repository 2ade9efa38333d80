/* Rough copies of reals. */
#ifndef MFNART_COARSE_H
#define MFNART_COARSE_H

#include <stdint.h>
#include <string.h>

/* The leading 16 bits of a double: its whole range, to within 7%. Fresh memory is much of what a look at A costs. */
typedef uint16_t Coarse;

static inline Coarse ToCoarse(double x)
{
  uint64_t bits;

  memcpy(&bits, &x, sizeof(bits));
  return (Coarse)(bits >> 48);
}

static inline double FromCoarse(Coarse coarse)
{
  const uint64_t bits = (uint64_t)coarse << 48;
  double         x;

  memcpy(&x, &bits, sizeof(x));
  return x;
}

#endif
