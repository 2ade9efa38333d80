/*
  Real data has few digits, or magnitudes close to one another. Read in the wrong precision it loses both: 1 and -2 in
  complex single precision become the doubles 0.0078125 and -2, and the second half of a double becomes an imaginary
  part of any magnitude at all. So each reading is charged the bits that it takes to describe the distinct values, and
  the cheaper one is the likelier (the principle of minimum description length).
*/
#include "precision.h"
#include <float.h>
#include <limits.h>
#include <stdlib.h>

enum {
  MOST_VALUES   = 200, /* distinct ones; more add no certainty */
  FULL_WITHIN   = 4,   /* bits; 15 of 16 numbers that were rounded to their format come this close to filling it */
  HANDICAP_BITS = 1,   /* a value, against the other type, so that a tie in a long sample stays a tie */
  WEAK_BITS     = 2,   /* the gain in all that earns a warning */
  STRONG_BITS   = 16,  /* and a refusal: odds of 65,000 to 1 */
  INVALID_BITS  = 128  /* for NaN, Inf or a subnormal number */
};

/* A number beyond 1e15 or below 1e-15 seldom has a short binary significand, unless its exponent was misread. */
enum { FIRST_HALF_DIGITS = DBL_MANT_DIG - 32, EXTREME_EXPONENT = 50, EXTREME_BITS = 8 };

/* In bits a value. Powers of two gain a little less than this when they are read as singles. */
static const double least_mean_gain = 0.6;

typedef struct {
  ScalarType type;
  int        exponents[2]; /* of the last real and imaginary parts that were not zero */
  double     bits;
} Description;

static int SignificandBits(int width)
{
  return width == 4 ? FLT_MANT_DIG : width == 8 ? DBL_MANT_DIG : 113;
}

static int BinaryDigits(const char *bytes, int width)
{
  int zeros = 0, last = width - 1;

  for (; last > 0 && !bytes[last]; last--) zeros += 8;
  return PetscMax(1, SignificandBits(width) - zeros - __builtin_ctz((unsigned char)bytes[last] | 0x100));
}

/* The fewest decimal digits that give the value back, or 0 if it needs nearly all that its format has. */
static int DecimalDigits(double value, int width)
{
  char text[32];

  for (int digits = 1; digits < (width == 4 ? FLT_DIG : DBL_DIG); digits++) {
    (void)snprintf(text, sizeof text, "%.*e", digits - 1, value);
    if ((width == 4 ? strtof(text, NULL) : strtod(text, NULL)) == value) return digits;
  }
  return 0;
}

/* A number must also give its length, unless it fills its format or is a large whole one, as 1/h^2 often is. */
static double DigitCost(const char *bytes, int width, double value)
{
  const int    binary = BinaryDigits(bytes, width), decimal = width <= 8 ? DecimalDigits(value, width) : 0;
  const double length     = log2(PetscMin(SignificandBits(width), DBL_MANT_DIG));
  const bool   is_full    = binary > SignificandBits(width) - FULL_WITHIN;
  const bool   is_whole   = width == 8 && value == floor(value) && fabs(value) < UINT32_MAX && binary > CHAR_BIT;
  const bool   is_extreme = width >= 8 && binary <= FIRST_HALF_DIGITS && abs(ilogb(value)) > EXTREME_EXPONENT;
  const double cost       = binary + (is_full || is_whole ? 0 : length) + (is_extreme ? EXTREME_BITS : 0);

  return decimal ? fmin(cost, decimal * log2(10) + length) : cost;
}

/*
  Real parts may spread widely, so a jump of their exponent costs only its logarithm. An imaginary part is near the last
  one or its own real part, and a jump across the format's range costs about as much as all the digits.
*/
static double ExponentCost(Description *description, int part, int width, int exponent)
{
  int jump = abs(exponent - description->exponents[part]);

  description->exponents[part] = exponent;
  if (part == 0) return log2(1 + jump);
  jump = PetscMin(jump, abs(exponent - description->exponents[0]));
  return 1 + fmax(log2(1 + jump), (double)jump * SignificandBits(width) / (width == 4 ? FLT_MAX_EXP / 2 : DBL_MAX_EXP));
}

static void Describe(Description *description, const char *bytes)
{
  const int parts = description->type.kind == KIND_COMPLEX ? 2 : 1, width = description->type.bytes / parts;

  for (int part = 0; part < parts; part++, bytes += width) {
    const double value   = DecodeReal(bytes, width, true);
    const bool   is_zero = value == 0 && !(bytes[0] & 0x7F) && BinaryDigits(bytes, width) == 1;

    if (is_zero) continue;
    if (!isfinite(value) || fabs(value) < (width == 4 ? FLT_MIN : DBL_MIN)) description->bits += INVALID_BITS;
    else description->bits += DigitCost(bytes, width, value) + ExponentCost(description, part, width, ilogb(value));
  }
}

/* Zero, and a value that differs from an earlier one at most in sign, add nothing. */
static bool IsNew(const char *value, const char *const seen[], int count, size_t size)
{
  for (int k = 0; k < count; k++)
    if (!((value[0] ^ seen[k][0]) & 0x7F) && !memcmp(value + 1, seen[k] + 1, size - 1)) return false;
  return true;
}

/*
  Short doubles, such as x (1 - x) on a dyadic grid, leave their second halves all but empty, and so cost little in the
  other reading too. What sets true singles apart is that they reach the first half's last bit at any magnitude, whereas
  numbers on a grid end at the same absolute place.
*/
static bool MayBeShortDoubles(const char *const values[], int count, size_t size)
{
  enum { TOO_FEW_TO_TELL = 10 };
  int longest = 0, finest_place = INT_MAX, at_finest = 0;

  for (int k = 0; k < count; k++) {
    const double value  = DecodeReal(values[k], sizeof value, true);
    const int    digits = BinaryDigits(values[k], sizeof value);

    if (digits > FLT_MANT_DIG || !isnormal(value) || (size > sizeof value && DecodeUnsigned(values[k] + 8, 8, true)))
      return false;
    const int place = ilogb(value) - digits;
    at_finest       = place < finest_place ? 1 : at_finest + (place == finest_place);
    finest_place    = PetscMin(finest_place, place);
    longest         = PetscMax(longest, digits);
  }
  /* On a grid, every other value is an odd multiple of the spacing. */
  return size > sizeof(double) || longest < FIRST_HALF_DIGITS || count < TOO_FEW_TO_TELL || 3 * at_finest >= count;
}

Evidence EvidenceForOtherType(const char *bytes, size_t count, ScalarType usual, ScalarType other)
{
  static const char zero[16];
  const char       *seen[1 + MOST_VALUES] = {zero};
  const size_t      size                  = (size_t)usual.bytes;
  Description       as_usual = {.type = usual}, as_other = {.type = other};
  int               distinct = 0;

  for (; count > 0 && distinct < MOST_VALUES; count--, bytes += size) {
    if (!IsNew(bytes, seen, 1 + distinct, size)) continue;
    seen[++distinct] = bytes;
    Describe(&as_usual, bytes);
    Describe(&as_other, bytes);
  }
  const double gain = as_usual.bits - as_other.bits - HANDICAP_BITS * distinct;
  if (gain < fmax(WEAK_BITS, least_mean_gain * distinct)) return EVIDENCE_NONE;
  return gain < STRONG_BITS || MayBeShortDoubles(seen + 1, distinct, size) ? EVIDENCE_WEAK : EVIDENCE_STRONG;
}
