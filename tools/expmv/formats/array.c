/*
  The format (numpy.lib.format): a magic string, a version, the header's length, the header, and the items. The header
  is a Python dictionary such as {'descr': '<f8', 'fortran_order': False, 'shape': (3, 4), }.
*/
#include "array.h"
#include <errno.h>
#include <stdlib.h>
#include "expmv/capacity.h"

enum {
  LONGEST_HEADER = 10000, /* NumPy's own limit */
  LONGEST_STRING = 64     /* the only string needed is the name of a sparse format */
};

/* The next bytes of the input, in one piece, or NULL. */
static const char *Take(Array *array, size_t size)
{
  if (array->filled - array->used < size) {
    array->filled -= array->used;
    memmove(array->buffer, array->buffer + array->used, array->filled);
    array->used = 0;
    array->filled += array->read(array->input, array->buffer + array->filled, sizeof array->buffer - array->filled);
    if (array->filled < size) FailureRecord(array->failure, 0, "%s is cut short", array->name);
    if (Failed(array->failure)) return NULL;
  }
  array->used += size;
  return array->buffer + array->used - size;
}

static bool RefuseHeader(const Array *array, const char *cause)
{
  return Fail(array->failure, 0, "the header of %s is damaged: %s", array->name, cause);
}

/* The start of the key's value, or an empty string. */
static const char *FindValue(const char *header, const char *key)
{
  const char *p = strstr(header, key);

  if (!p || !IsQuote(p[strlen(key)])) return "";
  p += strlen(key) + 1;
  p += strspn(p, " ");
  return *p == ':' ? p + 1 + strspn(p + 1, " ") : "";
}

static bool IsPowerOfTwoWithin(long bytes, long least, long most)
{
  return bytes >= least && bytes <= most && !(bytes & (bytes - 1));
}

static bool ParseType(Array *array, const char *p)
{
  static const struct {
    char       code;
    ScalarKind kind;
    int        least_bytes, most_bytes;
  } kinds[] = {{'b', KIND_BOOLEAN, 1, 1},
               {'i', KIND_SIGNED, 1, 8},
               {'u', KIND_UNSIGNED, 1, 8},
               {'f', KIND_REAL, 2, 8},
               {'c', KIND_COMPLEX, 8, 16}};
  char *end;

  if (*p == '[') return Fail(array->failure, 0, "%s has named fields; save one field as a plain array", array->name);
  if (!IsQuote(p[0]) || !p[1] || !strchr("<>|=", p[1]) || !IsLetter(p[2]))
    return RefuseHeader(array, "it gives no dtype");
  const char code  = p[2];
  const long bytes = strtol(p + 3, &end, 10);

  if (code == 'O')
    return Fail(array->failure, 0, "%s holds pickled Python objects; save a sparse matrix with scipy.sparse.save_npz",
                array->name);
  array->type.big_endian = p[1] == '>' || (p[1] != '<' && __BYTE_ORDER__ == __ORDER_BIG_ENDIAN__);
  array->is_string       = (code == 'S' || code == 'U') && bytes > 0 && bytes <= LONGEST_STRING;
  if (array->is_string) {
    array->type.bytes = (int)bytes * (code == 'U' ? 4 : 1);
    return true;
  }
  for (size_t i = 0; i < sizeof kinds / sizeof *kinds; i++) {
    if (code != kinds[i].code || *end != *p || !IsPowerOfTwoWithin(bytes, kinds[i].least_bytes, kinds[i].most_bytes))
      continue;
    array->type.kind  = kinds[i].kind;
    array->type.bytes = (int)bytes;
    return true;
  }
  return Fail(array->failure, 0, "%s has the dtype %c%ld, which %s; convert it with astype(%s)", array->name, code,
              bytes, code == 'f' || code == 'c' ? "differs between machines" : "is no number",
              code == 'c' ? "complex" : "float");
}

static bool ParseSizes(Array *array, const char *p)
{
  for (int d = 0; d < ARRAY_MOST_DIMENSIONS; d++) array->sizes[d] = 1;
  if (*p++ != '(') return RefuseHeader(array, "it gives no shape");
  for (p += strspn(p, " "); IsDigit(*p); p += strspn(p, "L, ")) {
    char *end;

    if (array->dimensions == ARRAY_MOST_DIMENSIONS)
      return Fail(array->failure, 0, "%s has too many dimensions; reshape it", array->name);
    errno                             = 0;
    array->sizes[array->dimensions++] = strtoll(p, &end, 10);
    if (errno) return RefuseHeader(array, "a size is too large");
    p = end;
  }
  return *p == ')' || RefuseHeader(array, "the shape is not a list of sizes");
}

static bool ParseHeader(Array *array, const char *header)
{
  const char *order = FindValue(header, "fortran_order");

  array->is_fortran = !strncmp(order, "True", strlen("True"));
  if (!array->is_fortran && strncmp(order, "False", strlen("False")) != 0)
    return RefuseHeader(array, "it gives no order");
  if (!ParseType(array, FindValue(header, "descr")) || !ParseSizes(array, FindValue(header, "shape"))) return false;

  const double count = (double)array->sizes[0] * (double)array->sizes[1] * (double)array->sizes[2];
  if (count * array->type.bytes > array->most_bytes)
    return Fail(array->failure, 0,
                "%s declares %.15g entries, more than the file can hold; it is cut short, or the sizes are wrong",
                array->name, count);
  array->count = count ? array->sizes[0] * array->sizes[1] * array->sizes[2] : 0;
  return true;
}

bool ArrayOpen(Array *array)
{
  const size_t magic_bytes = strlen(NPY_MAGIC);
  const char  *bytes       = Take(array, magic_bytes + 2);
  char         header[LONGEST_HEADER + 1];

  if (!bytes) return false;
  const int version = (unsigned char)bytes[magic_bytes], length_bytes = version == 1 ? 2 : 4;
  if (!NpyDetect(bytes, magic_bytes)) return Fail(array->failure, 0, "%s is not in NumPy's format", array->name);
  if (version < 1 || version > 3)
    return Fail(array->failure, 0, "%s is in version %d of NumPy's format; 1 to 3 are read", array->name, version);
  bytes = Take(array, (size_t)length_bytes);
  if (!bytes) return false;

  const size_t length = DecodeUnsigned(bytes, length_bytes, false);
  if (length > LONGEST_HEADER)
    return Fail(array->failure, 0, "the header of %s is longer than %d bytes", array->name, LONGEST_HEADER);
  bytes = Take(array, length);
  if (!bytes) return false;
  memcpy(header, bytes, length);
  header[length] = '\0';
  return ParseHeader(array, header);
}

void ArrayClose(Array *array)
{
  free(array->held);
}

bool ArrayCheckValues(const Array *array)
{
  if (array->is_string) return Fail(array->failure, 0, "%s holds strings; convert it with astype(float)", array->name);
  return array->type.kind != KIND_COMPLEX || PetscDefined(USE_COMPLEX) ||
         Fail(array->failure, 0, "the data is complex, " NEEDS_COMPLEX);
}

bool ArrayCheckIntegers(const Array *array)
{
  return (!array->is_string && (array->type.kind == KIND_SIGNED || array->type.kind == KIND_UNSIGNED)) ||
         Fail(array->failure, 0, "%s should hold integers", array->name);
}

bool ArrayHoldInRowOrder(Array *array)
{
  const int64_t *sizes = array->sizes;
  const size_t   bytes = (size_t)array->type.bytes;

  array->held = MemoryResize(NULL, (size_t)array->count, bytes);
  if (!array->held) return Fail(array->failure, 0, "out of memory");
  for (int64_t k = 0; k < array->count; k++) {
    const int64_t first = k % sizes[0], second = k / sizes[0] % sizes[1], third = k / sizes[0] / sizes[1];
    const char   *item = Take(array, bytes);

    if (!item) return false;
    memcpy(array->held + (size_t)((first * sizes[1] + second) * sizes[2] + third) * bytes, item, bytes);
  }
  return true;
}

const char *ArrayNextItem(Array *array)
{
  const int64_t place = array->taken++;

  if (place >= array->count) {
    FailureRecord(array->failure, 0, "%s has too few entries", array->name);
    return NULL;
  }
  return array->held ? array->held + place * array->type.bytes : Take(array, (size_t)array->type.bytes);
}

bool ArrayNextInteger(Array *array, int64_t *value)
{
  const ScalarType type = array->type;
  const char      *item = ArrayNextItem(array);

  if (!item) return false;
  *value = type.kind == KIND_SIGNED ? DecodeSigned(item, type.bytes, type.big_endian)
                                    : (int64_t)PetscMin(DecodeUnsigned(item, type.bytes, type.big_endian), INT64_MAX);
  return true;
}

bool ArrayFinish(Array *array)
{
  char extra;

  while (array->taken < array->count)
    if (!ArrayNextItem(array)) return false;
  if (array->used < array->filled || array->read(array->input, &extra, 1))
    return Fail(array->failure, 0, "%s is followed by more data; its shape is wrong, or several arrays were saved",
                array->name);
  return !Failed(array->failure);
}
