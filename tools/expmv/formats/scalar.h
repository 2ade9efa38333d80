/* Binary numbers of any width and byte order. */
#ifndef EXPMV_SCALAR_H
#define EXPMV_SCALAR_H

#include <string.h>
#include "expmv/number.h"

typedef enum { KIND_BOOLEAN, KIND_SIGNED, KIND_UNSIGNED, KIND_REAL, KIND_COMPLEX } ScalarKind;

/* Integers have 1, 2, 4 or 8 bytes. Reals, and each part of a complex number, are IEEE 754's of 2, 4, 8 or 16. */
typedef struct {
  ScalarKind kind;
  int        bytes;
  bool       big_endian;
} ScalarType;

static inline uint64_t DecodeUnsigned(const void *bytes, int width, bool big_endian)
{
  uint64_t bits = 0;

  /* With constant sizes, each copy is one load. */
  if (width == 8) memcpy(&bits, bytes, 8);
  else if (width == 4) memcpy(&bits, bytes, 4);
  else memcpy(&bits, bytes, (size_t)width);
  if (big_endian != (__BYTE_ORDER__ == __ORDER_BIG_ENDIAN__)) bits = __builtin_bswap64(bits);
  return big_endian ? bits >> (64 - 8 * width) : bits;
}

static inline int64_t DecodeSigned(const void *bytes, int width, bool big_endian)
{
  const uint64_t sign = (uint64_t)1 << (8 * width - 1);

  return (int64_t)((DecodeUnsigned(bytes, width, big_endian) ^ sign) - sign);
}

/* For the widths that C has no type for. leading holds the number's first 64 bits, from the top. */
static inline double DecodeByFields(uint64_t leading, int exponent_bits)
{
  const int    all_ones = (1 << exponent_bits) - 1, biased = (int)(leading >> (63 - exponent_bits)) & all_ones;
  const double fraction  = ldexp((double)(leading << (1 + exponent_bits)), -64);
  const double magnitude = ldexp(fraction + (biased > 0), PetscMax(biased, 1) - all_ones / 2);

  return (leading >> 63 ? -1 : 1) * (biased == all_ones ? INFINITY : magnitude);
}

/* The last 64 bits are scaled by the leading power of two, so the sum is rounded once. Only PETSc writes these. */
static inline double DecodeBigEndianQuadruple(const char *bytes)
{
  enum { EXPONENT_BITS = 15, LEADING_FRACTION_BITS = 48, FRACTION_BITS = 112, DROPPED_BITS = 11 };
  const uint64_t leading = DecodeUnsigned(bytes, 8, true), trailing = DecodeUnsigned(bytes + 8, 8, true);
  const double   power  = DecodeByFields(leading >> LEADING_FRACTION_BITS << LEADING_FRACTION_BITS, EXPONENT_BITS);
  const uint64_t sticky = trailing >> DROPPED_BITS | (trailing % (1 << DROPPED_BITS) != 0);

  return DecodeByFields(leading, EXPONENT_BITS) + power * ldexp((double)sticky, DROPPED_BITS - FRACTION_BITS);
}

static inline double DecodeReal(const char *bytes, int width, bool big_endian)
{
  enum { HALF_EXPONENT_BITS = 5 };

  if (width == 16) return DecodeBigEndianQuadruple(bytes);
  const union {
    uint64_t bits;
    double   value;
  } wide = {DecodeUnsigned(bytes, width, big_endian)};
  const union {
    uint32_t bits;
    float    value;
  } narrow = {(uint32_t)wide.bits};
  return width == 8 ? wide.value : width == 4 ? narrow.value : DecodeByFields(wide.bits << 48, HALF_EXPONENT_BITS);
}

static inline PetscScalar DecodeScalar(const char *bytes, ScalarType type)
{
  const int half = type.bytes / 2;

  switch (type.kind) {
  case KIND_BOOLEAN:
    return *bytes != 0;
  case KIND_SIGNED:
    return (PetscReal)DecodeSigned(bytes, type.bytes, type.big_endian);
  case KIND_UNSIGNED:
    return (PetscReal)DecodeUnsigned(bytes, type.bytes, type.big_endian);
  case KIND_REAL:
    return (PetscReal)DecodeReal(bytes, type.bytes, type.big_endian);
  default:
    return MakeScalar(DecodeReal(bytes, half, type.big_endian), DecodeReal(bytes + half, half, type.big_endian));
  }
}

#endif
