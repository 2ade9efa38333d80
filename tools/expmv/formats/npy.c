/* A dense matrix or vector in NumPy's .npy format. */
#include "array.h"

static bool DenseArrayNext(Reader *reader, Entry entries[], int capacity, int *count)
{
  Array        *array   = reader->state;
  const int64_t fastest = array->sizes[array->is_fortran ? 0 : 1];

  for (*count = 0; *count < capacity && array->taken < array->count;) {
    const int64_t place = array->taken;
    const char   *item  = ArrayNextItem(array);

    if (!item) return false;
    const PetscScalar value = DecodeScalar(item, array->type);
    if (value == 0) continue;

    const int64_t row    = array->is_fortran ? place % fastest : place / fastest;
    const int64_t column = array->is_fortran ? place / fastest : place % fastest;
    if (!IsFinite(value)) return ArrayRefuseNotFinite(array, row, column);
    entries[(*count)++] = (Entry){(PetscInt)row, (PetscInt)column, value};
  }
  reader->finished = array->taken == array->count;
  return !reader->finished || ArrayFinish(array);
}

bool DenseArrayOpen(Reader *reader)
{
  const Array *array = reader->state;

  if (array->dimensions > 2) return Fail(reader->failure, 0, "%s has too many dimensions; reshape it", array->name);
  reader->shape = (Shape){.rows = array->sizes[0], .columns = array->sizes[1], .entries = (double)array->count};
  reader->next  = DenseArrayNext;
  return ArrayCheckValues(array);
}

static size_t ReadStream(void *stream, void *bytes, size_t size)
{
  return StreamRead(stream, bytes, size);
}

bool NpyDetect(const char *head, size_t length)
{
  return length >= strlen(NPY_MAGIC) && !memcmp(head, NPY_MAGIC, strlen(NPY_MAGIC));
}

bool NpyOpen(Reader *reader, const char *head, size_t length)
{
  Array *array = ReaderCreateState(reader, sizeof *array);

  if (!array) return false;
  array->failure    = reader->failure;
  array->name       = "the array";
  array->read       = ReadStream;
  array->input      = &reader->stream;
  array->most_bytes = StreamMostBytes(&reader->stream);
  array->filled     = length;
  memcpy(array->buffer, head, length);
  return ArrayOpen(array) && DenseArrayOpen(reader);
}
