/* An array in NumPy's .npy format, from a file or from a member of an archive, read one item at a time. */
#ifndef EXPMV_ARRAY_H
#define EXPMV_ARRAY_H

#include "reader.h"
#include "scalar.h"

#define NPY_MAGIC "\x93NUMPY"

enum { ARRAY_MOST_DIMENSIONS = 3, ARRAY_BUFFER_BYTES = 1 << 16 };

/* Returns fewer bytes than asked for only at the end or after a failure. */
typedef size_t ArrayReadFn(void *input, void *bytes, size_t size);

typedef struct {
  /* Set by the caller, who also puts in the buffer whatever it has already taken from the input. */
  Failure     *failure;
  const char  *name; /* for messages: "the array", or a member's name */
  ArrayReadFn *read;
  void        *input;
  double       most_bytes; /* that the input can hold */
  char         buffer[ARRAY_BUFFER_BYTES];
  size_t       filled, used;

  ScalarType type; /* of a string, only the bytes */
  bool       is_string, is_fortran;
  int        dimensions;
  int64_t    sizes[ARRAY_MOST_DIMENSIONS]; /* 1 beyond the dimensions */
  int64_t    count, taken;                 /* of items */
  char      *held;                         /* see ArrayHoldInRowOrder() */
} Array;

/* Reads and checks the header. */
bool ArrayOpen(Array *array);
void ArrayClose(Array *array);

/* Fails unless the items are numbers that this build can hold, or integers. */
bool ArrayCheckValues(const Array *array);
bool ArrayCheckIntegers(const Array *array);

/* Reads an array in Fortran's order into memory, so that items then come in C's order, the last index fastest. */
bool ArrayHoldInRowOrder(Array *array);

/* The next item's bytes, valid until the next call, or NULL after a failure. */
const char *ArrayNextItem(Array *array);
bool        ArrayNextInteger(Array *array, int64_t *value);

/* Passes the items that are left, and checks that the input ends there. That also checks its checksum. */
bool ArrayFinish(Array *array);

/* Sets the reader's shape for a dense matrix or vector. The array must be the first member of the reader's state. */
bool DenseArrayOpen(Reader *reader);

static inline bool ArrayRefuseNotFinite(const Array *array, int64_t row, int64_t column)
{
  return Fail(array->failure, 0, "entry [%" PRId64 ", %" PRId64 "] is NaN or Inf, which are not allowed", row, column);
}

#endif
