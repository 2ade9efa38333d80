/*
  PETSc's binary format. MatLoad() trusts the file, and cannot tell that another build of PETSc wrote it. All is
  big-endian. A Vec is: class, rows, values. A Mat is: class, rows, columns, entries (-1 if dense), then, if sparse, the
  rows' lengths and the column indices, then the values by rows. The class shows the width of an index; the size of a
  value shows only in where the object ends.
*/
#include "reader.h"
#include <petscmat.h>
#include "precision.h"

enum { FIRST_CLASS = 1211200, LAST_CLASS = 1211299, BLOCK_ENTRIES = 2048, LARGEST_VALUE_BYTES = 32 };

typedef struct {
  Stream     lengths, columns, values; /* three places in the one file */
  int        index_bytes;
  ScalarType type;
  bool       is_vector, is_dense;
  int64_t    row, row_end; /* the current row, and the number of entries up to its end */
} Binary;

/* Offsets in the file. */
typedef struct {
  int64_t lengths, columns, values, end;
} Extent;

/* The values of PETSc's builds, the likeliest first. */
static const struct {
  Precision   precision;
  ScalarType  type;
  const char *kind, *precision_name;
} builds[] = {{PRECISION_DOUBLE, {KIND_REAL, 8, true}, "real", "double"},
              {PRECISION_DOUBLE, {KIND_COMPLEX, 16, true}, "complex", "double"},
              {PRECISION_SINGLE, {KIND_REAL, 4, true}, "real", "single"},
              {PRECISION_SINGLE, {KIND_COMPLEX, 8, true}, "complex", "single"},
              {PRECISION_QUADRUPLE, {KIND_REAL, 16, true}, "real", "quadruple"},
              {PRECISION_QUADRUPLE, {KIND_COMPLEX, 32, true}, "complex", "quadruple"}};
enum { BUILDS = sizeof builds / sizeof *builds };

static inline int64_t DecodeIndex(const void *bytes, int width)
{
  return DecodeSigned(bytes, width, true);
}

static bool IsClass(int64_t id)
{
  return id >= FIRST_CLASS && id <= LAST_CLASS;
}

bool PetscFileDetect(const char *head, size_t length)
{
  return (length >= 4 && IsClass(DecodeIndex(head, 4))) || (length >= 8 && IsClass(DecodeIndex(head, 8)));
}

static bool ReadExactly(Stream *stream, void *bytes, size_t size)
{
  return StreamRead(stream, bytes, size) == size || Fail(stream->failure, 0, "the PETSc binary file is cut short");
}

static bool ReadIndex(Stream *stream, int width, int64_t *value)
{
  char bytes[8];

  if (!ReadExactly(stream, bytes, (size_t)width)) return false;
  *value = DecodeIndex(bytes, width);
  return true;
}

/* Reading gzipped data to its end also checks its checksum. */
static int64_t MeasureFile(Stream *stream)
{
  char    bytes[1 << 14];
  int64_t size = 0;

  if (!stream->gzipped) return stream->stored;
  if (!StreamSeek(stream, 0)) return 0;
  for (size_t count; (count = StreamRead(stream, bytes, sizeof bytes)) > 0;) size += (int64_t)count;
  return size;
}

/* The class of the object that starts at this offset, or 0. */
static int64_t ClassAt(Reader *reader, int64_t offset, int width)
{
  char bytes[8];

  if (!StreamSeek(&reader->stream, offset) || StreamRead(&reader->stream, bytes, (size_t)width) < (size_t)width)
    return 0;
  return IsClass(DecodeIndex(bytes, width)) ? DecodeIndex(bytes, width) : 0;
}

static bool ReadHeader(Reader *reader, int64_t offset)
{
  Binary       *binary  = reader->state;
  Shape        *shape   = &reader->shape;
  const int     width   = binary->index_bytes;
  const int64_t id      = ClassAt(reader, offset, width);
  int64_t       entries = -1;

  if (id != MAT_FILE_CLASSID && id != VEC_FILE_CLASSID)
    return Fail(reader->failure, 0, "this PETSc binary file holds neither a Mat nor a Vec, but class %" PRId64, id);
  binary->is_vector = id == VEC_FILE_CLASSID;
  shape->columns    = 1;
  if (!ReadIndex(&reader->stream, width, &shape->rows)) return false;
  if (!binary->is_vector &&
      !(ReadIndex(&reader->stream, width, &shape->columns) && ReadIndex(&reader->stream, width, &entries)))
    return false;
  if (shape->rows < 0 || shape->columns < 0 || entries < -1) return Fail(reader->failure, 0, "a size is negative");
  binary->is_dense = entries == -1;
  shape->entries   = binary->is_dense ? (double)shape->rows * (double)shape->columns : (double)entries;
  return true;
}

static bool LocateObject(Reader *reader, int64_t offset, int64_t size, Extent *extent)
{
  Binary      *binary = reader->state;
  const Shape *shape  = &reader->shape;
  const int    width  = binary->index_bytes;

  if (!ReadHeader(reader, offset)) return false;
  extent->lengths = offset + (int64_t)width * (binary->is_vector ? 2 : 4);

  const double indices = binary->is_dense ? 0 : (double)shape->rows + shape->entries;
  const double least   = (double)extent->lengths + width * indices + PRECISION_SINGLE * shape->entries;
  if (least > (double)size)
    return Fail(reader->failure, 0,
                "%" PRId64 " x %" PRId64 " with %.15g entries is declared, more than the file's %" PRId64
                " bytes can hold; it is cut short, or the sizes are wrong",
                shape->rows, shape->columns, shape->entries, size);
  reader->declared = (int64_t)shape->entries;
  extent->columns  = extent->lengths + (binary->is_dense ? 0 : width * shape->rows);
  extent->values   = extent->lengths + width * (int64_t)indices;
  for (int build = 0; build < BUILDS; build++) {
    if (reader->precision && reader->precision != builds[build].precision) continue;
    binary->type = builds[build].type;
    extent->end  = extent->values + binary->type.bytes * reader->declared;
    if (extent->end == size || (extent->end < size && ClassAt(reader, extent->end, width))) return true;
  }
  return Fail(
      reader->failure, 0,
      "the file's %" PRId64 " bytes fit neither %" PRId64 " real nor as many complex entries; it is cut short%s", size,
      reader->declared, reader->precision ? ", damaged, or not in the precision of -binary_precision" : " or damaged");
}

static int FindBuild(ScalarKind kind, int bytes)
{
  for (int build = 0; build < BUILDS; build++)
    if (builds[build].type.kind == kind && builds[build].type.bytes == bytes) return build;
  return -1;
}

/* Samples the values from the first block that is not all zero, as the start of a vector often is. */
static Evidence WeighValues(Reader *reader, const Extent *extent, ScalarType usual, ScalarType other)
{
  char block[LARGEST_VALUE_BYTES * BLOCK_ENTRIES];

  if (!StreamSeek(&reader->stream, extent->values)) return EVIDENCE_NONE;
  for (int64_t left = extent->end - extent->values; left > 0; left -= (int64_t)sizeof block) {
    const size_t size = (size_t)PetscMin(left, (int64_t)sizeof block);

    if (!ReadExactly(&reader->stream, block, size)) break;
    if (block[0] || memcmp(block, block + 1, size - 1) != 0)
      return EvidenceForOtherType(block, size / (size_t)usual.bytes, usual, other);
  }
  return EVIDENCE_NONE;
}

/* Unless the user has named the precision, checks that the values do not look like another type of the same size. */
static bool CheckPrecision(Reader *reader, const Extent *extent)
{
  const ScalarType type  = ((const Binary *)reader->state)->type;
  const int        usual = FindBuild(type.kind, type.bytes);
  const int        other = FindBuild(type.kind == KIND_REAL ? KIND_COMPLEX : KIND_REAL, type.bytes);

  if (reader->precision) return true;
  if (other < 0) {
    Warn(
        reader->failure,
        "by its size the file is in %s precision, unless it is cut short or damaged; confirm with -binary_precision %s",
        builds[usual].precision_name, builds[usual].precision_name);
    return true;
  }
  const Evidence evidence = WeighValues(reader, extent, type, builds[other].type);
  if (evidence == EVIDENCE_STRONG)
    return Fail(reader->failure, 0,
                "the values look like %s numbers in %s precision, which take as many bytes as %s doubles, and the "
                "file does not say which; add -binary_precision %s, or -binary_precision double",
                builds[other].kind, builds[other].precision_name, builds[usual].kind, builds[other].precision_name);
  if (evidence == EVIDENCE_WEAK)
    Warn(reader->failure,
         "the values are read as %s doubles, but could be %s numbers in %s precision; say which with "
         "-binary_precision double or %s",
         builds[usual].kind, builds[other].kind, builds[other].precision_name, builds[other].precision_name);
  return !Failed(reader->failure);
}

/* Moves on to the row of the next entry or, after the last entry, through the empty rows that remain. */
static bool AdvanceRow(Reader *reader)
{
  Binary *binary = reader->state;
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

static bool PetscFileNext(Reader *reader, Entry entries[], int capacity, int *count)
{
  Binary      *binary = reader->state;
  const size_t block  = (size_t)PetscMin(PetscMin(capacity, BLOCK_ENTRIES), reader->declared - reader->taken);
  const size_t width = (size_t)binary->index_bytes, value_bytes = (size_t)binary->type.bytes;
  char         columns[8 * BLOCK_ENTRIES], values[LARGEST_VALUE_BYTES * BLOCK_ENTRIES];

  *count = 0;
  if (!binary->is_dense && !ReadExactly(&binary->columns, columns, block * width)) return false;
  if (!ReadExactly(&binary->values, values, block * value_bytes)) return false;
  for (size_t i = 0; i < block; i++, reader->taken++) {
    if (binary->row_end == reader->taken && !AdvanceRow(reader)) return false;
    const PetscScalar value  = DecodeScalar(values + i * value_bytes, binary->type);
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

static bool OpenAt(Stream *stream, Failure *failure, int64_t offset)
{
  return StreamOpen(stream, failure) && StreamSeek(stream, offset);
}

static void PetscFileClose(void *state)
{
  Binary *binary = state;

  StreamClose(&binary->lengths);
  StreamClose(&binary->columns);
  StreamClose(&binary->values);
}

bool PetscFileOpen(Reader *reader)
{
  const bool vector_wanted = reader->vector_length > 0;
  Binary    *binary        = ReaderCreateState(reader, sizeof *binary);
  Failure   *failure       = reader->failure;
  Extent     extent;

  if (!binary) return false;
  reader->next  = PetscFileNext;
  reader->close = PetscFileClose;
  if (reader->stream.stored < 0) return Fail(failure, 0, "PETSc binary cannot be read from a pipe; save it to a file");
  const int64_t size  = MeasureFile(&reader->stream);
  const int     width = binary->index_bytes = ClassAt(reader, 0, 4) ? 4 : 8;

  if (Failed(failure) || !LocateObject(reader, 0, size, &extent)) return false;
  /* PETSc's programs often save a matrix and its vector in one file. */
  if (vector_wanted && !binary->is_vector && ClassAt(reader, extent.end, width) == VEC_FILE_CLASSID &&
      !LocateObject(reader, extent.end, size, &extent))
    return false;
  if (!vector_wanted && binary->is_vector) return Fail(failure, 0, "the file holds a PETSc Vec, where a Mat is needed");
  if (!CheckPrecision(reader, &extent)) return false;
  if (binary->type.kind == KIND_COMPLEX && !PetscDefined(USE_COMPLEX))
    return Fail(failure, 0, "the data is complex, " NEEDS_COMPLEX);
  if (ClassAt(reader, extent.end, width) == (binary->is_vector ? VEC_FILE_CLASSID : MAT_FILE_CLASSID))
    Warn(failure, "the file holds several %s; the first is used", binary->is_vector ? "vectors" : "matrices");
  binary->row = -1;
  return OpenAt(&binary->lengths, failure, extent.lengths) && OpenAt(&binary->columns, failure, extent.columns) &&
         OpenAt(&binary->values, failure, extent.values);
}
