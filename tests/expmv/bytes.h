/* For the tests of the readers: seeded random choices, and files made in memory. */
#ifndef TESTS_EXPMV_BYTES_H
#define TESTS_EXPMV_BYTES_H

#include <stdarg.h>
#include <zlib.h>
#include "expmv/failure.h"
#include "expmv/number.h"

#define COUNT(list) (sizeof(list) / sizeof *(list))
#define PICK(...)   ((const char *[]){__VA_ARGS__})[Below(sizeof((const char *[]){__VA_ARGS__}) / sizeof(char *))]

typedef struct {
  char  *data;
  size_t size, capacity;
} Bytes;

/* The same sequence on every rank and machine: Steele, Lea and Flood's SplitMix64. */
static inline uint64_t RandomBits(void)
{
  static uint64_t state = 2018;
  uint64_t        bits  = state += 0x9E3779B97F4A7C15;

  bits = (bits ^ bits >> 30) * 0xBF58476D1CE4E5B9;
  bits = (bits ^ bits >> 27) * 0x94D049BB133111EB;
  return bits ^ bits >> 31;
}

static inline int Below(size_t bound)
{
  return (int)(RandomBits() % bound);
}

static inline void PutBytes(Bytes *bytes, const void *data, size_t size)
{
  if (bytes->size + size >= bytes->capacity) {
    char *grown = realloc(bytes->data, bytes->capacity = 2 * (bytes->size + size) + 1);

    if (!grown) abort();
    bytes->data = grown;
  }
  if (size) memcpy(bytes->data + bytes->size, data, size);
  bytes->size += size;
}

static inline __attribute__((format(printf, 2, 3))) void Put(Bytes *bytes, const char *format, ...)
{
  char    text[1024];
  va_list arguments;

  va_start(arguments, format);
  (void)vsnprintf(text, sizeof text, format, arguments);
  va_end(arguments);
  PutBytes(bytes, text, strlen(text));
}

static inline void PutBigEndian(Bytes *bytes, int64_t value, int width)
{
  for (int i = width - 1; i >= 0; i--) PutBytes(bytes, &(unsigned char){(unsigned char)((uint64_t)value >> 8 * i)}, 1);
}

static inline void PutLittleEndian(Bytes *bytes, int64_t value, int width)
{
  for (int i = 0; i < width; i++) PutBigEndian(bytes, (int64_t)((uint64_t)value >> 8 * i), 1);
}

static inline void PutDouble(Bytes *bytes, double value)
{
  int64_t bits;

  memcpy(&bits, &value, sizeof bits);
  PutBigEndian(bytes, bits, sizeof bits);
}

/* IEEE 754's format of 2, 4, 8 or 16 bytes, big-endian. The value is cut, not rounded, and must be normal there. */
static inline void PutReal(Bytes *bytes, double value, int width)
{
  const int exponent_bits = width == 2 ? 5 : width == 4 ? 8 : width == 8 ? 11 : 15;
  int       exponent      = 0;
  double    rest          = value ? 2 * frexp(fabs(value), &exponent) - 1 : 0;
  const int biased        = value ? exponent - 2 + (1 << (exponent_bits - 1)) : 0;

  rest = ldexp(rest, 15 - exponent_bits);
  PutBigEndian(bytes, (value < 0) << 15 | biased << (15 - exponent_bits) | (int)rest, 2);
  for (int i = 2; i < width; i++) {
    rest = 256 * (rest - floor(rest));
    PutBigEndian(bytes, (int)rest, 1);
  }
}

static inline void Gzip(Bytes *bytes)
{
  const size_t capacity = compressBound(bytes->size) + 32;
  char        *packed   = malloc(capacity);
  z_stream     stream   = {.next_in   = (Bytef *)bytes->data,
                           .avail_in  = (uInt)bytes->size,
                           .next_out  = (Bytef *)packed,
                           .avail_out = (uInt)capacity};

  if (deflateInit2(&stream, 1, Z_DEFLATED, 16 + MAX_WBITS, 8, Z_DEFAULT_STRATEGY) != Z_OK ||
      deflate(&stream, Z_FINISH) != Z_STREAM_END || deflateEnd(&stream) != Z_OK)
    abort();
  free(bytes->data);
  *bytes = (Bytes){packed, stream.total_out, capacity};
}

static inline void Widen(Bytes *bytes, bool big_endian)
{
  Bytes wide = {0};

  PutBytes(&wide, big_endian ? "\xFE\xFF" : "\xFF\xFE", 2);
  for (size_t i = 0; i < bytes->size; i++)
    PutBigEndian(&wide, (unsigned char)bytes->data[i] << (big_endian ? 0 : 8), 2);
  free(bytes->data);
  *bytes = wide;
}

static inline void Mutate(Bytes *bytes)
{
  const size_t at = (size_t)Below(bytes->size), rest = bytes->size - at;
  Bytes        changed = {0};
  size_t       dropped = 0;

  PutBytes(&changed, bytes->data, at + 1);
  switch (Below(6)) {
  case 0:
    changed.data[at] = (char)Below(256);
    break;
  case 1:
    changed.data[at] = (char)('0' + Below(10));
    break;
  case 2:
    changed.data[at] = (char)(changed.data[at] ^ 1 << Below(8));
    break;
  case 4:
    dropped = (size_t)Below(Below(4) ? PetscMin(rest, 8) : rest);
    break;
  case 3:
    PutBytes(&changed, bytes->data + at, (size_t)Below(PetscMin(rest, 40)));
    break;
  default:
    Put(&changed, "%s",
        PICK("-", "\n", "\r", " ", ",", ".", "%", "e999", "e-999", "nan", "2147483648", "99999999999999999999", "(",
             ")", "\"", ";", "#N/A", "P", "X", "E ", "0"));
  }
  PutBytes(&changed, bytes->data + at + 1 + dropped, rest - 1 - dropped);
  free(bytes->data);
  *bytes = changed;
}

#endif
