/*
  The leading 19 digits are multiplied by a power of ten held to 64 bits. That leaves 11 bits beyond a double's 53, and
  they settle the rounding unless they lie within the product's error of a tie, which strtod() then decides.
  The idea is that of Lemire, "Number parsing at a gigabyte per second" (2021). docs/expmv.md has the measured gain.
*/
#include "number.h"
#include <float.h>
#include <stdint.h>
#include <stdlib.h>
#include <string.h>

enum { MOST_DIGITS = 19, POWER_RANGE = 330, SPARE_BITS = 11, TIE = 1 << (SPARE_BITS - 1) };

/* digits * 10^exponent */
typedef struct {
  uint64_t digits;
  int64_t  exponent;
  bool     truncated; /* later digits were dropped */
} Decimal;

/* bits * 2^(exponent - 64), with the top bit set */
typedef struct {
  uint64_t bits;
  int      exponent;
} Power;

static Power PowerOfTen(int64_t exponent)
{
  static Power table[2 * POWER_RANGE + 1];
  Power       *power = &table[exponent + POWER_RANGE];

  if (__builtin_expect(!power->bits, 0)) {
    char text[16];

    (void)snprintf(text, sizeof text, "1e%d", (int)exponent);
    power->bits = (uint64_t)ldexpl(frexpl(strtold(text, NULL), &power->exponent), 64);
  }
  return *power;
}

/* False near a tie and outside the normal range. */
static inline bool RoundQuickly(Decimal decimal, double *value)
{
#if LDBL_MANT_DIG >= 64 && LDBL_MAX_10_EXP > 330 && defined(__SIZEOF_INT128__)
  if (decimal.exponent < -POWER_RANGE || decimal.exponent > POWER_RANGE) return false;
  const Power    power   = PowerOfTen(decimal.exponent);
  const int      zeros   = __builtin_clzll(decimal.digits);
  const uint64_t product = (uint64_t)(((__uint128_t)(decimal.digits << zeros) * power.bits) >> 64);
  const int      shift   = (int)(~product >> 63);
  const uint64_t bits    = product << shift;
  const int      biased  = power.exponent - zeros - shift + 63 + DBL_MAX_EXP - 1;
  /* In units of the last bit: 2 from the power, 2 from the product's dropped half, 2^64/10^18 from dropped digits. */
  const int error = decimal.truncated ? 24 : 4;

  if (abs((int)(bits & (2 * TIE - 1)) - TIE) <= error || biased < 1 || biased > 2 * DBL_MAX_EXP - 3) return false;
  /* The significand's leading one, and any carry from rounding, add to the exponent. */
  const uint64_t pattern = ((uint64_t)(biased - 1) << 52) + (bits >> SPARE_BITS) + ((bits & TIE) != 0);
  memcpy(value, &pattern, sizeof pattern);
  return true;
#else
  return false;
#endif
}

/* Rewrites the number as strtod() takes it in any locale. No tie between doubles has more than 768 digits. */
static double RoundExactly(const char *first, const char *end, int64_t exponent)
{
  enum { KEPT = 800 };
  char text[KEPT + 32];
  int  length  = 0;
  bool nonzero = false;

  for (const char *p = first; p < end; p++) {
    if (*p == '.' || (*p == '0' && !length)) continue;
    if (length < KEPT) text[length++] = *p;
    else {
      nonzero |= *p != '0';
      exponent++;
    }
  }
  (void)snprintf(text + length, sizeof text - length, "%de%lld", nonzero, (long long)exponent - 1);
  return strtod(text, NULL);
}

/* Appends a run of digits to *digits, which wraps round beyond 19 of them. */
static inline const char *AppendDigits(const char *p, uint64_t *digits)
{
  for (; IsDigit(*p); p++) *digits = 10 * *digits + (uint64_t)(*p - '0');
  return p;
}

static inline const char *AppendManyDigits(const char *p, uint64_t *digits)
{
#if __BYTE_ORDER__ == __ORDER_LITTLE_ENDIAN__
  for (;; p += 8) {
    uint64_t word;

    memcpy(&word, p, sizeof word);
    word ^= 0x3030303030303030;
    if ((word | (word + 0x7676767676767676)) & 0x8080808080808080) break; /* some byte exceeds 9 */
    word    = (10 * word + (word >> 8)) & 0x00FF00FF00FF00FF;
    word    = (100 * word + (word >> 16)) & 0x0000FFFF0000FFFF;
    *digits = 100000000 * *digits + (uint32_t)(10000 * word + (word >> 32));
  }
#endif
  return AppendDigits(p, digits);
}

static Decimal KeepLeadingDigits(const char *first, const char *end, int64_t exponent)
{
  Decimal decimal = {0, exponent, false};
  int     kept    = 0;

  for (const char *p = first; p < end; p++) {
    if (*p == '.') continue;
    if (kept < MOST_DIGITS) {
      decimal.digits = 10 * decimal.digits + (uint64_t)(*p - '0');
      kept += decimal.digits != 0;
    } else {
      decimal.exponent++;
      decimal.truncated = true;
    }
  }
  return decimal;
}

static inline const char *AddExponent(const char *text, int64_t *exponent)
{
  const int64_t beyond_any_double = 1000000000;
  int64_t       magnitude         = 0;

  if ((*text | 0x20) != 'e' && (*text | 0x20) != 'd') return text;
  const char *p = text + 1 + (text[1] == '-' || text[1] == '+');
  if (!IsDigit(*p)) return text;
  for (; IsDigit(*p); p++)
    if (magnitude < beyond_any_double) magnitude = 10 * magnitude + (*p - '0');
  *exponent += text[1] == '-' ? -magnitude : magnitude;
  return p;
}

const char *ParseReal(const char *text, double *value)
{
  static const double sign[] = {1, -1};
  const char         *first  = text + ((*text == '-') | (*text == '+'));
  uint64_t            digits = 0;
  const char         *end    = AppendDigits(first, &digits);
  int64_t             count = end - first, exponent = 0;
  double              magnitude = 0;

  if (*end == '.') {
    const char *fraction = end + 1;

    end      = AppendManyDigits(fraction, &digits);
    exponent = fraction - end;
    count -= exponent;
  }
  if (!count) return NULL;
  const char   *after = AddExponent(end, &exponent);
  const Decimal decimal =
      count <= MOST_DIGITS ? (Decimal){digits, exponent, false} : KeepLeadingDigits(first, end, exponent);
  if (decimal.digits && !RoundQuickly(decimal, &magnitude)) magnitude = RoundExactly(first, end, exponent);
  *value = sign[*text == '-'] * magnitude;
  return after;
}

static const char *ParseImaginary(const char *text, double *value)
{
  const char *unit = ParseReal(text, value);

  if (!unit) {
    *value = *text == '-' ? -1 : 1;
    unit   = text + (*text == '-' || *text == '+');
  }
  return *unit == 'i' || *unit == 'j' ? unit + 1 : NULL;
}

const char *ParseComplex(const char *text, double *real, double *imaginary)
{
  const bool  bracketed = *text == '(';
  const char *end       = ParseImaginary(text + bracketed, imaginary);

  *real = 0;
  if (!end) {
    *imaginary = 0;
    end        = ParseReal(text + bracketed, real);
    if (end && (*end == '+' || *end == '-')) end = ParseImaginary(end, imaginary);
  }
  if (!end || !bracketed) return end;
  /* In a spreadsheet, (2) means -2. */
  return *end == ')' && (end[-1] == 'i' || end[-1] == 'j') ? end + 1 : NULL;
}
