/* Tells the formats apart by content. */
#include "reader.h"
#include <string.h>

enum { HEAD_BYTES = 512 };

/* Files that people download or save matrices as, and that would otherwise look like garbled text. */
static const struct {
  size_t      offset;
  const char *magic, *advice;
} foreign[] = {
    {257, "ustar", "a tar archive; unpack it and name the .mtx file inside"},
    {0, "PK\3\4", "a zip archive (or .npz, or .xlsx); unpack it, or save it as Matrix Market"},
    {0, "BZh", "compressed with bzip2; decompress it, or use gzip"},
    {0, "\3757zXZ", "compressed with xz; decompress it, or use gzip"},
    {0, "\x28\xB5\x2F\xFD", "compressed with zstd; decompress it, or use gzip"},
    {0, "\x1F\x8B", "gzipped twice; decompress it once"},
    {0, "\x89HDF", "an HDF5 file; save it as Matrix Market or PETSc binary"},
    {0, "MATLAB ", "a MATLAB file; save it with mmwrite or PetscBinaryWrite"},
    {0, "\x93NUMPY", "a NumPy file; save it with scipy.io.mmwrite"},
    {0, "Mat Object:", "PETSc's ASCII view; save it with a binary viewer"},
    {0, "Vec Object:", "PETSc's ASCII view; save it with a binary viewer"},
};

static bool RefuseForeign(Failure *failure, const char *head, size_t length)
{
  for (size_t i = 0; i < sizeof foreign / sizeof *foreign; i++) {
    const size_t magic_length = strlen(foreign[i].magic);

    if (foreign[i].offset + magic_length <= length && !memcmp(head + foreign[i].offset, foreign[i].magic, magic_length))
      return Fail(failure, 0, "this is %s", foreign[i].advice);
  }
  return true;
}

bool ReaderOpen(Reader *reader, Failure *failure, int64_t vector_length)
{
  char head[HEAD_BYTES];

  *reader = (Reader){.failure = failure};
  if (!SourceOpen(&reader->source, failure)) return false;
  const size_t length = SourceRead(&reader->source, head, sizeof head);
  if (Failed(failure)) return false;
  if (BinaryDetect(head, length)) return BinaryOpen(reader, vector_length > 0);
  if (!RefuseForeign(failure, head, length) || !TextOpen(&reader->text, &reader->source, head, length)) return false;

  Text *text = &reader->text;
  for (; TextSkipEmptyLines(text); TextSkipLine(text)) {
    if (MarketDetect(text)) return MarketOpen(reader);
    if (IsComment(*text->cursor)) continue;
    if (!vector_length)
      return Fail(failure, text->line,
                  "neither PETSc binary nor Matrix Market, which starts with a banner such as "
                  "\"%%%%MatrixMarket matrix coordinate real general\"");
    ColumnOpen(reader, vector_length);
    return true;
  }
  return Fail(failure, 0, "the file is empty, or holds only comments");
}

void ReaderClose(Reader *reader)
{
  TextClose(&reader->text);
  SourceClose(&reader->source);
  SourceClose(&reader->binary.lengths);
  SourceClose(&reader->binary.columns);
  SourceClose(&reader->binary.values);
}
