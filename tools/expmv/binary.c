/*
  PETSc's binary format. MatLoad() trusts the file, and cannot tell that another build of PETSc wrote it. All is
  big-endian. A Vec is: class, rows, values. A Mat is: class, rows, columns, entries (-1 if dense), then, if sparse, the
  rows' lengths and the column indices, then the values by rows. The class shows the width of an index; whether values
  are complex shows only in where the object ends.
*/
#include "reader.h"
#include <string.h>
#include <petscmat.h>

enum { FIRST_CLASS = 1211200, LAST_CLASS = 1211299, BLOCK_ENTRIES = 2048 };

/* Offsets in the file. */
typedef struct {
  int64_t lengths, columns, values, end;
} Extent;

static inline int64_t DecodeIndex(const void *bytes, int width)
{
  const unsigned char *b    = bytes;
  uint64_t             bits = 0;

  for (int i = 0; i < width; i += 4)
    bits = bits << 32 | ((uint32_t)b[i] << 24 | (uint32_t)b[i + 1] << 16 | (uint32_t)b[i + 2] << 8 | b[i + 3]);
  return width == 4 ? (int32_t)bits : (int64_t)bits;
}

static inline double DecodeReal(const void *bytes)
{
  const int64_t bits = DecodeIndex(bytes, sizeof bits);
  double        value;

  memcpy(&value, &bits, sizeof value);
  return value;
}

static bool IsClass(int64_t id)
{
  return id >= FIRST_CLASS && id <= LAST_CLASS;
}

bool BinaryDetect(const char *head, size_t length)
{
  return (length >= 4 && IsClass(DecodeIndex(head, 4))) || (length >= 8 && IsClass(DecodeIndex(head, 8)));
}

static bool ReadExactly(Source *source, void *bytes, size_t size)
{
  return SourceRead(source, bytes, size) == size || Fail(source->failure, 0, "the PETSc binary file is cut short");
}

static bool ReadIndex(Source *source, int width, int64_t *value)
{
  char bytes[8];

  if (!ReadExactly(source, bytes, (size_t)width)) return false;
  *value = DecodeIndex(bytes, width);
  return true;
}

/* Reading gzipped data to its end also checks its checksum. */
static int64_t MeasureFile(Source *source)
{
  char    bytes[1 << 14];
  int64_t size = 0;

  if (!source->gzipped) return source->stored;
  if (!SourceSeek(source, 0)) return 0;
  for (size_t count; (count = SourceRead(source, bytes, sizeof bytes)) > 0;) size += (int64_t)count;
  return size;
}

/* The class of the object that starts at this offset, or 0. */
static int64_t ClassAt(Reader *reader, int64_t offset, int width)
{
  char bytes[8];

  if (!SourceSeek(&reader->source, offset) || SourceRead(&reader->source, bytes, (size_t)width) < (size_t)width)
    return 0;
  return IsClass(DecodeIndex(bytes, width)) ? DecodeIndex(bytes, width) : 0;
}

static bool ReadHeader(Reader *reader, int64_t offset)
{
  Binary       *binary  = &reader->binary;
  Shape        *shape   = &reader->shape;
  const int     width   = binary->index_bytes;
  const int64_t id      = ClassAt(reader, offset, width);
  int64_t       entries = -1;

  if (id != MAT_FILE_CLASSID && id != VEC_FILE_CLASSID)
    return Fail(reader->failure, 0, "this PETSc binary file holds neither a Mat nor a Vec, but class %" PRId64, id);
  binary->is_vector = id == VEC_FILE_CLASSID;
  shape->columns    = 1;
  if (!ReadIndex(&reader->source, width, &shape->rows)) return false;
  if (!binary->is_vector &&
      !(ReadIndex(&reader->source, width, &shape->columns) && ReadIndex(&reader->source, width, &entries)))
    return false;
  if (shape->rows < 0 || shape->columns < 0 || entries < -1) return Fail(reader->failure, 0, "a size is negative");
  binary->is_dense = entries == -1;
  shape->entries   = binary->is_dense ? (double)shape->rows * (double)shape->columns : (double)entries;
  return true;
}

static bool LocateObject(Reader *reader, int64_t offset, int64_t size, Extent *extent)
{
  Binary      *binary = &reader->binary;
  const Shape *shape  = &reader->shape;
  const int    width  = binary->index_bytes;

  if (!ReadHeader(reader, offset)) return false;
  extent->lengths = offset + (int64_t)width * (binary->is_vector ? 2 : 4);

  const double indices = binary->is_dense ? 0 : (double)shape->rows + shape->entries;
  const double least   = (double)extent->lengths + width * indices + 8 * shape->entries;
  if (least > (double)size)
    return Fail(reader->failure, 0,
                "%" PRId64 " x %" PRId64 " with %.15g entries is declared, more than the file's %" PRId64
                " bytes can hold; it is cut short, or not in double precision",
                shape->rows, shape->columns, shape->entries, size);
  reader->declared = (int64_t)shape->entries;
  extent->columns  = extent->lengths + (binary->is_dense ? 0 : width * shape->rows);
  extent->values   = extent->lengths + width * (int64_t)indices;
  for (int64_t parts = 1; parts <= 2; parts++) {
    binary->is_complex = parts == 2;
    extent->end        = extent->values + 8 * parts * reader->declared;
    if (extent->end == size || (extent->end < size && ClassAt(reader, extent->end, width))) return true;
  }
  return Fail(reader->failure, 0,
              "the file's %" PRId64 " bytes fit neither %" PRId64 " real nor as many complex entries; it is cut short, "
              "damaged, or not in double precision",
              size, reader->declared);
}

static bool OpenAt(Source *source, Failure *failure, int64_t offset)
{
  return SourceOpen(source, failure) && SourceSeek(source, offset);
}

bool BinaryOpen(Reader *reader, bool vector_wanted)
{
  Binary  *binary  = &reader->binary;
  Failure *failure = reader->failure;
  Extent   extent;

  if (reader->source.stored < 0) return Fail(failure, 0, "PETSc binary cannot be read from a pipe; save it to a file");
  const int64_t size  = MeasureFile(&reader->source);
  const int     width = binary->index_bytes = ClassAt(reader, 0, 4) ? 4 : 8;

  if (Failed(failure) || !LocateObject(reader, 0, size, &extent)) return false;
  /* PETSc's programs often save a matrix and its vector in one file. */
  if (vector_wanted && !binary->is_vector && ClassAt(reader, extent.end, width) == VEC_FILE_CLASSID &&
      !LocateObject(reader, extent.end, size, &extent))
    return false;
  if (!vector_wanted && binary->is_vector) return Fail(failure, 0, "the file holds a PETSc Vec, where a Mat is needed");
  if (binary->is_complex && !PetscDefined(USE_COMPLEX)) return Fail(failure, 0, "the data is complex, " NEEDS_COMPLEX);
  if (ClassAt(reader, extent.end, width) == (binary->is_vector ? VEC_FILE_CLASSID : MAT_FILE_CLASSID))
    (void)fprintf(stderr, "warning: %s holds several %s; the first is used\n", failure->subject,
                  binary->is_vector ? "vectors" : "matrices");
  binary->row  = -1;
  reader->next = BinaryNext;
  return OpenAt(&binary->lengths, failure, extent.lengths) && OpenAt(&binary->columns, failure, extent.columns) &&
         OpenAt(&binary->values, failure, extent.values);
}

/* Moves on to the row of the next entry or, after the last entry, through the empty rows that remain. */
static bool AdvanceRow(Reader *reader)
{
  Binary *binary = &reader->binary;
  bool    fits   = true;

  while (fits && binary->row_end == reader->taken && binary->row + 1 < reader->shape.rows) {
    int64_t length = reader->shape.columns;

    if (!binary->is_dense && !ReadIndex(&binary->lengths, binary->index_bytes, &length)) return false;
    fits = length >= 0 && length <= reader->declared - reader->taken;
    binary->row++;
    if (fits) binary->row_end += length;
  }
  if (fits && (binary->row_end > reader->taken || reader->taken == reader->declared)) return true;
  return Fail(reader->failure, 0,
              "the rows' lengths do not add up to the %" PRId64 " entries declared; the file is damaged",
              reader->declared);
}

bool BinaryNext(Reader *reader, Entry entries[], int capacity, int *count)
{
  Binary      *binary = &reader->binary;
  const size_t block  = (size_t)PetscMin(PetscMin(capacity, BLOCK_ENTRIES), reader->declared - reader->taken);
  const size_t width = (size_t)binary->index_bytes, value_bytes = binary->is_complex ? 16 : 8;
  char         columns[8 * BLOCK_ENTRIES], values[16 * BLOCK_ENTRIES];

  *count = 0;
  if (!binary->is_dense && !ReadExactly(&binary->columns, columns, block * width)) return false;
  if (!ReadExactly(&binary->values, values, block * value_bytes)) return false;
  for (size_t i = 0; i < block; i++, reader->taken++) {
    if (binary->row_end == reader->taken && !AdvanceRow(reader)) return false;
    const char       *bytes  = values + i * value_bytes;
    const PetscScalar value  = MakeScalar(DecodeReal(bytes), binary->is_complex ? DecodeReal(bytes + 8) : 0);
    const int64_t     column = binary->is_dense ? reader->taken - binary->row * reader->shape.columns
                                                : DecodeIndex(columns + i * width, binary->index_bytes);

    if (column < 0 || column >= reader->shape.columns)
      return Fail(reader->failure, 0,
                  "row %" PRId64 " has the column index %" PRId64 ", out of the range 0 to %" PRId64, binary->row,
                  column, reader->shape.columns - 1);
    if (!IsFinite(value))
      return Fail(reader->failure, 0, "row %" PRId64 " (counting from 0) holds NaN or Inf, which are not allowed",
                  binary->row);
    if (!binary->is_dense || value != 0) entries[(*count)++] = (Entry){(PetscInt)binary->row, (PetscInt)column, value};
  }
  reader->finished = reader->taken == reader->declared;
  return !reader->finished || AdvanceRow(reader);
}
