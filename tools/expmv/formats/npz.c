/*
  A zip archive of NumPy arrays: one dense array, or a sparse matrix from scipy.sparse.save_npz(). That has the members
  format, shape and data, and row and col (coo), indices and indptr (csr, csc, bsr), or offsets (dia).
*/
#include "archive.h"

bool NpzDetect(const char *head, size_t length)
{
  return length >= 4 && (!memcmp(head, "PK\3\4", 4) || !memcmp(head, "PK\5\6", 4));
}

#if defined(EXPMV_HAVE_LIBZIP)

typedef struct Npz Npz;

/* Gives the row and column of the next item of data. A row of -1 marks padding. */
typedef bool LocateFn(Npz *npz, int64_t *row, int64_t *column);

struct Npz {
  Member       data; /* first, for DenseArrayOpen() */
  Member       format, sizes, pointers, rows, columns;
  Archive      archive;
  const Shape *shape;
  LocateFn    *locate;
  int64_t      stored; /* the items of data in use; SciPy may keep more */

  /* Compressed formats. A line is a row or column of blocks, and csr and csc have blocks of 1 x 1. */
  bool    by_columns;
  int64_t lines, line, line_end; /* the number of lines, the current one, and the blocks up to its end */
  int64_t index;                 /* of the current block, or the offset of the current diagonal */
};

static bool ReadIndex(Array *array, int64_t size, int64_t *index)
{
  if (!ArrayNextInteger(array, index)) return false;
  return (*index >= 0 && *index < size) ||
         Fail(array->failure, 0, "%s holds %" PRId64 ", out of the range 0 to %" PRId64, array->name, *index, size - 1);
}

/* A one-dimensional array may have no rows. */
static bool LocateCoordinates(Npz *npz, int64_t *row, int64_t *column)
{
  *row = 0;
  return (!npz->rows.file || ReadIndex(&npz->rows.array, npz->shape->rows, row)) &&
         ReadIndex(&npz->columns.array, npz->shape->columns, column);
}

/* Moves on to the line of the next block or, after the last block, through the empty lines that remain. */
static bool AdvanceLine(Npz *npz)
{
  const int64_t blocks = npz->columns.array.taken;

  while (npz->line_end == blocks && npz->line + 1 < npz->lines) {
    const bool is_start = npz->pointers.array.taken == 0;

    if (!ArrayNextInteger(&npz->pointers.array, &npz->line_end)) return false;
    if (npz->line_end < blocks || npz->line_end > (is_start ? 0 : npz->columns.array.count))
      return Fail(npz->archive.failure, 0, "indptr.npy should start at 0 and rise to at most %" PRId64,
                  npz->columns.array.count);
    npz->line += !is_start;
  }
  return true;
}

static bool LocateCompressed(Npz *npz, int64_t *row, int64_t *column)
{
  const Array  *data   = &npz->data.array;
  const int64_t height = data->sizes[1], width = data->sizes[2], within = data->taken % (height * width);

  if (within == 0) {
    if (!AdvanceLine(npz)) return false;
    *row = -1;
    if (npz->line_end == npz->columns.array.taken) return true;
    if (!ReadIndex(&npz->columns.array, npz->by_columns ? npz->shape->rows : npz->shape->columns / width, &npz->index))
      return false;
    npz->stored = data->taken + height * width;
  }
  *row    = data->taken >= npz->stored ? -1 : npz->by_columns ? npz->index : npz->line * height + within / width;
  *column = npz->by_columns ? npz->line : npz->index * width + within % width;
  return true;
}

/* data[k, j] is the entry in column j of the diagonal at offsets[k]. */
static bool LocateDiagonals(Npz *npz, int64_t *row, int64_t *column)
{
  *column = npz->data.array.taken % npz->data.array.sizes[1];
  if (*column == 0 && !ArrayNextInteger(&npz->columns.array, &npz->index)) return false;
  const bool inside = *column < npz->shape->columns && npz->index <= *column && npz->index > *column - npz->shape->rows;
  *row              = inside ? *column - npz->index : -1;
  return true;
}

static bool Finish(Reader *reader, Npz *npz)
{
  Member *const members[] = {&npz->data, &npz->pointers, &npz->rows, &npz->columns};

  reader->finished = true;
  if (npz->pointers.file && !AdvanceLine(npz)) return false;
  for (size_t i = 0; i < sizeof members / sizeof *members; i++)
    if (members[i]->file && !ArrayFinish(&members[i]->array)) return false;
  return true;
}

static bool SparseNext(Reader *reader, Entry entries[], int capacity, int *count)
{
  Npz   *npz  = reader->state;
  Array *data = &npz->data.array;

  *count = 0;
  if (reader->shape.buffer_bytes > 0 && !data->held && !ArrayHoldInRowOrder(data)) return false;
  while (*count < capacity && data->taken < data->count) {
    int64_t     row = -1, column = 0;
    const char *item = npz->locate(npz, &row, &column) ? ArrayNextItem(data) : NULL;

    if (!item) return false;
    const PetscScalar value = DecodeScalar(item, data->type);
    /* Blocks and diagonals are filled up with zeros. */
    if (row < 0 || (value == 0 && data->dimensions > 1)) continue;
    if (!IsFinite(value)) return ArrayRefuseNotFinite(data, row, column);
    entries[(*count)++] = (Entry){(PetscInt)row, (PetscInt)column, value};
  }
  return data->taken < data->count || Finish(reader, npz);
}

static bool OpenIntegers(Npz *npz, Member *member, const char *name, int64_t count)
{
  if (!MemberOpen(member, &npz->archive, name) || !ArrayCheckIntegers(&member->array)) return false;
  return member->array.count == count ||
         Fail(npz->archive.failure, 0, "%s has %" PRId64 " entries, but the shape and data.npy call for %" PRId64, name,
              member->array.count, count);
}

static bool OpenData(Reader *reader, Npz *npz, int dimensions)
{
  const Array *data = &npz->data.array;

  if (!MemberOpen(&npz->data, &npz->archive, "data.npy") || !ArrayCheckValues(data)) return false;
  /* The indices are read through even if each block or diagonal is empty. */
  reader->shape.entries = fmax((double)data->count, (double)data->sizes[0]);
  if (data->is_fortran && dimensions > 1) reader->shape.buffer_bytes = (double)data->count * data->type.bytes;
  return data->dimensions == dimensions ||
         Fail(reader->failure, 0, "data.npy has %d dimensions, but this format needs %d", data->dimensions, dimensions);
}

static bool OpenCoordinates(Reader *reader, Npz *npz)
{
  npz->locate = LocateCoordinates;
  if (!OpenData(reader, npz, 1)) return false;
  const int64_t count = npz->data.array.count;
  if (npz->sizes.array.count == 1 && ArchiveHas(&npz->archive, "coords.npy"))
    return OpenIntegers(npz, &npz->columns, "coords.npy", count);
  return OpenIntegers(npz, &npz->rows, "row.npy", count) && OpenIntegers(npz, &npz->columns, "col.npy", count);
}

static bool OpenCompressed(Reader *reader, Npz *npz, bool by_columns, bool blocked)
{
  const Shape   *shape = &reader->shape;
  const int64_t *sizes = npz->data.array.sizes;

  if (!OpenData(reader, npz, blocked ? 3 : 1)) return false;
  if (!sizes[1] || !sizes[2] || shape->rows % sizes[1] || shape->columns % sizes[2])
    return Fail(reader->failure, 0, "blocks of %" PRId64 " x %" PRId64 " do not divide the shape", sizes[1], sizes[2]);
  npz->locate     = LocateCompressed;
  npz->by_columns = by_columns;
  npz->lines      = by_columns ? shape->columns : shape->rows / sizes[1];
  npz->line       = -1;
  return OpenIntegers(npz, &npz->columns, "indices.npy", sizes[0]) &&
         OpenIntegers(npz, &npz->pointers, "indptr.npy", npz->lines + 1);
}

static bool OpenDiagonals(Reader *reader, Npz *npz)
{
  npz->locate = LocateDiagonals;
  return OpenData(reader, npz, 2) && OpenIntegers(npz, &npz->columns, "offsets.npy", npz->data.array.sizes[0]);
}

/* A one-dimensional sparse array is stored as one row. */
static bool ReadShape(Reader *reader, Npz *npz)
{
  Array *sizes = &npz->sizes.array;

  if (!MemberOpen(&npz->sizes, &npz->archive, "shape.npy") || !ArrayCheckIntegers(sizes)) return false;
  if (sizes->count != 1 && sizes->count != 2)
    return Fail(reader->failure, 0, "the sparse array has %" PRId64 " dimensions; reshape it", sizes->count);
  reader->shape.rows = 1;
  return (sizes->count == 1 || ReadIndex(sizes, INT64_MAX, &reader->shape.rows)) &&
         ReadIndex(sizes, INT64_MAX, &reader->shape.columns) && ArrayFinish(sizes);
}

/* Dropping the zero bytes serves for ASCII and for UTF-32 in either byte order. */
static bool ReadFormat(Npz *npz, char format[], size_t size)
{
  Array *array  = &npz->format.array;
  size_t length = 0;

  if (!MemberOpen(&npz->format, &npz->archive, "format.npy")) return false;
  if (!array->is_string || array->count != 1) return Fail(array->failure, 0, "format.npy should hold one string");
  const char *item = ArrayNextItem(array);
  for (int i = 0; item && i < array->type.bytes && length + 1 < size; i++)
    if (item[i]) format[length++] = (char)(IsLetter(item[i]) ? item[i] : '?');
  format[length] = '\0';
  return item && ArrayFinish(array);
}

static bool OpenSparse(Reader *reader, Npz *npz)
{
  char format[16] = "csr";

  reader->next = SparseNext;
  if (ArchiveHas(&npz->archive, "format.npy")) {
    if (!ReadFormat(npz, format, sizeof format)) return false;
  } else if (ArchiveHas(&npz->archive, "row.npy")) memcpy(format, "coo", sizeof "coo");
  else
    Warn(reader->failure, "the archive names no format, and is read as compressed rows (csr); if it holds compressed "
                          "columns, this gives the transpose, so save it with scipy.sparse.save_npz");
  if (!ReadShape(reader, npz)) return false;
  if (!strcmp(format, "coo")) return OpenCoordinates(reader, npz);
  if (!strcmp(format, "dia")) return OpenDiagonals(reader, npz);
  if (!strcmp(format, "csr") || !strcmp(format, "csc") || !strcmp(format, "bsr"))
    return OpenCompressed(reader, npz, !strcmp(format, "csc"), !strcmp(format, "bsr"));
  return Fail(reader->failure, 0, "the sparse format is \"%s\", and not csr, csc, coo, bsr or dia", format);
}

static void NpzClose(void *state)
{
  Npz          *npz       = state;
  Member *const members[] = {&npz->data, &npz->format, &npz->sizes, &npz->pointers, &npz->rows, &npz->columns};

  for (size_t i = 0; i < sizeof members / sizeof *members; i++) MemberClose(members[i]);
  ArchiveClose(&npz->archive);
}

bool NpzOpen(Reader *reader)
{
  Npz *npz = ReaderCreateState(reader, sizeof *npz);

  if (!npz) return false;
  reader->close = NpzClose;
  npz->shape    = &reader->shape;
  if (!ArchiveOpen(&npz->archive, &reader->stream)) return false;

  const Archive *archive = &npz->archive;
  const char    *first = ArchiveFirstName(archive), *suffix = strrchr(first, '.');
  if (ArchiveHas(archive, "format.npy") || ArchiveHas(archive, "indptr.npy") ||
      (ArchiveHas(archive, "row.npy") && ArchiveHas(archive, "col.npy")))
    return OpenSparse(reader, npz);
  if (!suffix || strcmp(suffix, ".npy") != 0)
    return Fail(reader->failure, 0, "this is a zip archive, but no .npz; unpack it, or save a spreadsheet as text");
  if (archive->members > 1)
    return Fail(reader->failure, 0,
                "the archive holds %" PRId64 " arrays; save one with numpy.save, or use scipy.sparse.save_npz",
                archive->members);
  return MemberOpen(&npz->data, archive, first) && DenseArrayOpen(reader);
}

#else

bool NpzOpen(Reader *reader)
{
  return Fail(reader->failure, 0,
              "this is a zip archive such as .npz; install libzip and build expmv again to read it");
}

#endif
