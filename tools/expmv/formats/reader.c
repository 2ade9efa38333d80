/* Tells the formats apart by content. */
#include "reader.h"
#include <stdlib.h>
#include <string.h>

enum {
  HEAD_BYTES       = 1024, /* holds the first three lines of Harwell-Boeing, even in UTF-16 */
  MOST_TITLE_LINES = 20    /* a file with more is prose, and is refused without reading on */
};

/* Files that people download or save matrices as, and that would otherwise look like garbled text. */
static const struct {
  size_t      offset;
  const char *magic, *advice;
} unsupported[] = {
    {257, "ustar", "a tar archive; unpack it and name the .mtx or .rb file inside"},
    {0, "BZh", "compressed with bzip2; decompress it, or use gzip"},
    {0, "\3757zXZ", "compressed with xz; decompress it, or use gzip"},
    {0, "\x28\xB5\x2F\xFD", "compressed with zstd; decompress it, or use gzip"},
    {0, "\x1F\x8B", "gzipped twice; decompress it once"},
    {0, "\x89HDF", "an HDF5 file; save it as Matrix Market or PETSc binary"},
    {0, "MATLAB ", "a MATLAB file; save it with mmwrite or PetscBinaryWrite"},
    {0, "Mat Object:", "PETSc's ASCII view; save it with a binary viewer"},
    {0, "Vec Object:", "PETSc's ASCII view; save it with a binary viewer"},
};

static bool RefuseUnsupported(Failure *failure, const char *head, size_t length)
{
  for (size_t i = 0; i < sizeof unsupported / sizeof *unsupported; i++) {
    const size_t offset = unsupported[i].offset, magic_length = strlen(unsupported[i].magic);

    if (offset + magic_length <= length && !memcmp(head + offset, unsupported[i].magic, magic_length))
      return Fail(failure, 0, "this is %s", unsupported[i].advice);
  }
  return true;
}

/* Passes comments and titles, up to a Matrix Market banner or the first number. */
static bool OpenText(Reader *reader)
{
  Text   *text        = &reader->text;
  int64_t first_title = 0, last_title = 0;
  int     titles = 0;

  if (BoeingDetect(text)) return BoeingOpen(reader);
  text->longest_line += TEXT_BYTES_PER_NUMBER * (size_t)reader->vector_length;
  for (; titles <= MOST_TITLE_LINES && TextSkipEmptyLines(text); TextSkipLine(text)) {
    if (MarketDetect(text)) return MarketOpen(reader);
    if (TextAtComment(text)) continue;
    if (!first_title) first_title = text->line;
    if (PlainIsTitle(text)) {
      last_title = text->line;
      titles++;
    } else if (reader->vector_length) return PlainOpen(reader, last_title);
    else break;
  }
  if (!first_title) return Fail(reader->failure, 0, "the file is empty, or holds only comments");
  if (reader->vector_length)
    return Fail(reader->failure, first_title, "expected numbers, but found only text from here to line %" PRId64,
                last_title);
  return Fail(reader->failure, first_title,
              "not PETSc binary, .npy, .npz, Harwell-Boeing or Matrix Market, which starts with a banner such as "
              "\"%%%%MatrixMarket matrix coordinate real general\"");
}

bool ReaderOpen(Reader *reader)
{
  char head[HEAD_BYTES];

  if (!StreamOpen(&reader->stream, reader->failure)) return false;
  const size_t length = StreamRead(&reader->stream, head, sizeof head);
  if (Failed(reader->failure)) return false;
  if (PetscFileDetect(head, length)) return PetscFileOpen(reader);
  if (NpyDetect(head, length)) return NpyOpen(reader, head, length);
  if (NpzDetect(head, length)) return NpzOpen(reader);
  return RefuseUnsupported(reader->failure, head, length) && TextOpen(&reader->text, &reader->stream, head, length) &&
         OpenText(reader);
}

void ReaderClose(Reader *reader)
{
  if (reader->close) reader->close(reader->state);
  free(reader->state);
  TextClose(&reader->text);
  StreamClose(&reader->stream);
}

void *ReaderCreateState(Reader *reader, size_t bytes)
{
  reader->state = calloc(1, bytes);
  if (!reader->state) FailureRecord(reader->failure, 0, "out of memory");
  return reader->state;
}

bool ReaderCheckRoom(Reader *reader, double entries, double bytes)
{
  return bytes <= StreamMostBytes(&reader->stream) ||
         Fail(reader->failure, reader->shape.line,
              "%.15g entries are declared, more than the file can hold; it is cut short, or the sizes are wrong",
              entries);
}
