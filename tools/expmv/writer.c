#include "writer.h"
#include <errno.h>
#include <float.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>
#include <unistd.h>
#include <petscvec.h>

enum { BLOCK_VALUES = 1 << 20, BUFFER_BYTES = 1 << 17, DIGITS = DBL_DECIMAL_DIG };

static const struct {
  const char *suffix;
  Format      format;
} suffixes[] = {{".mtx", FORMAT_MARKET}, {".mm", FORMAT_MARKET},    {".txt", FORMAT_TABLE},
                {".bin", FORMAT_BINARY}, {".petsc", FORMAT_BINARY}, {".dat", FORMAT_BINARY}};

static bool EndsWith(const char *name, size_t length, const char *suffix)
{
  return length >= strlen(suffix) && !strncasecmp(name + length - strlen(suffix), suffix, strlen(suffix));
}

static bool ChooseFormat(Writer *writer, bool *gzipped)
{
  const char *slash  = strrchr(writer->failure->subject, '/');
  const char *name   = slash ? slash + 1 : writer->failure->subject;
  size_t      length = strlen(name);

  *gzipped = EndsWith(name, length, ".gz");
  if (*gzipped) length -= strlen(".gz");
  for (size_t i = 0; i < sizeof suffixes / sizeof *suffixes; i++) {
    writer->format = suffixes[i].format;
    if (EndsWith(name, length, suffixes[i].suffix)) return true;
  }
  writer->format = FORMAT_MARKET;
  return !memchr(name, '.', length) ||
         Fail(
             writer->failure, 0,
             "the name gives no known format; end it in .mtx (Matrix Market), .txt (plain columns), or .bin, .petsc or "
             ".dat (PETSc binary), with .gz to compress");
}

static PetscInt CountColumns(const Writer *writer)
{
  return writer->starts * writer->times->count;
}

static bool NeedsScratch(const Writer *writer)
{
  for (PetscInt k = 0; k < writer->times->count; k++)
    if (writer->times->positions[k] != k) return true;
  return writer->format == FORMAT_TABLE && CountColumns(writer) > 1;
}

static bool CannotWrite(const Writer *writer)
{
  return Fail(writer->failure, 0, "cannot write: %s", strerror(errno));
}

bool WriterSetStarts(Writer *writer, PetscInt starts)
{
  writer->starts = starts;
  if (writer->scratch < 0 && NeedsScratch(writer)) writer->scratch = ReplacementScratch(&writer->replacement);
  return !Failed(writer->failure);
}

bool WriterOpen(Writer *writer, const Times *times, Failure *failure)
{
  bool gzipped = false;

  *writer = (Writer){.failure = failure, .times = times, .scratch = -1};
  if (!ChooseFormat(writer, &gzipped) || !ReplacementOpen(&writer->replacement, failure)) return false;
  (void)WriterSetStarts(writer, 1);
  /* zlib closes its descriptor, and the replacement must sync its own after that. Digits gain little from high levels.
   */
  writer->file = gzdopen(dup(writer->replacement.descriptor), gzipped ? "wb1" : "wbT");
  if (!writer->file) return CannotWrite(writer);
  (void)gzbuffer(writer->file, BUFFER_BYTES);
  return !Failed(failure);
}

static bool WriteBigEndian(Writer *writer, uint64_t bits, unsigned size)
{
  unsigned char bytes[sizeof bits];

  for (unsigned i = 0; i < size; i++) bytes[i] = (unsigned char)(bits >> 8 * (size - 1 - i));
  return gzwrite(writer->file, bytes, size) > 0;
}

static bool WriteValue(Writer *writer, PetscScalar value, char separator)
{
  const double parts[2] = {(double)PetscRealPart(value), (double)PetscImaginaryPart(value)};
  uint64_t     bits[2];

  if (writer->format == FORMAT_BINARY) {
    memcpy(bits, parts, sizeof bits);
    return WriteBigEndian(writer, bits[0], 8) && (!PetscDefined(USE_COMPLEX) || WriteBigEndian(writer, bits[1], 8));
  }
  if (!PetscDefined(USE_COMPLEX)) return gzprintf(writer->file, "%.*g%c", DIGITS, parts[0], separator) > 0;
  return gzprintf(writer->file, writer->format == FORMAT_TABLE ? "%.*g%+.*gj%c" : "%.*g %.*g%c", DIGITS, parts[0],
                  DIGITS, parts[1], separator) > 0;
}

static bool WriteMarketHeader(Writer *writer)
{
  char time[TIME_TEXT_BYTES];
  bool fine = gzprintf(writer->file, "%%%%MatrixMarket matrix array %s general\n",
                       PetscDefined(USE_COMPLEX) ? "complex" : "real") > 0;

  for (PetscInt k = 0; fine && k < CountColumns(writer); k++)
    fine = gzprintf(writer->file, "%% column %" PetscInt_FMT ": t = %s\n", k + 1,
                    TimeText(writer->times->listed[k % writer->times->count], time)) > 0;
  return fine &&
         gzprintf(writer->file, "%" PetscInt_FMT " %" PetscInt_FMT "\n", writer->rows, CountColumns(writer)) > 0;
}

static bool WriteSolution(Writer *writer, const PetscScalar x[])
{
  bool fine = true;

  if (writer->format == FORMAT_MARKET && !writer->written) fine = WriteMarketHeader(writer);
  if (writer->format == FORMAT_BINARY)
    fine = WriteBigEndian(writer, VEC_FILE_CLASSID, sizeof(PetscInt)) &&
           WriteBigEndian(writer, (uint64_t)writer->rows, sizeof(PetscInt));
  for (PetscInt i = 0; fine && i < writer->rows; i++) fine = WriteValue(writer, x[i], '\n');
  writer->written++;
  return fine || CannotWrite(writer);
}

static bool SeekScratch(Writer *writer, PetscInt position, PetscInt row)
{
  return lseek(writer->scratch, ((off_t)position * writer->rows + row) * (off_t)sizeof(PetscScalar), SEEK_SET) >= 0;
}

static bool Store(Writer *writer, PetscInt position, const PetscScalar x[])
{
  const size_t size = (size_t)writer->rows * sizeof *x;
  ssize_t      part = SeekScratch(writer, position, 0);

  for (size_t done = 0; part > 0 && done < size; done += (size_t)part)
    part = write(writer->scratch, (const char *)x + done, size - done);
  return part > 0 || CannotWrite(writer);
}

static bool Fetch(Writer *writer, PetscInt position, PetscInt row, PetscInt count, PetscScalar x[])
{
  const size_t size = (size_t)count * sizeof *x;
  ssize_t      part = SeekScratch(writer, position, row);

  for (size_t done = 0; part > 0 && done < size; done += (size_t)part)
    part = read(writer->scratch, (char *)x + done, size - done);
  return part > 0 || CannotWrite(writer);
}

bool WriterPut(Writer *writer, PetscInt position, PetscInt rows, const PetscScalar x[])
{
  writer->rows = rows;
  return writer->scratch < 0 ? WriteSolution(writer, x) : Store(writer, position, x);
}

/* A table has a line for each row, so the stored solutions are transposed a block of rows at a time. */
static bool WriteTable(Writer *writer, PetscScalar block[], PetscInt block_rows)
{
  const PetscInt count = CountColumns(writer);

  for (PetscInt first = 0, rows = 0; first < writer->rows; first += rows) {
    rows = PetscMin(block_rows, writer->rows - first);
    for (PetscInt k = 0; k < count; k++)
      if (!Fetch(writer, k, first, rows, block + k * rows)) return false;
    for (PetscInt i = 0; i < rows; i++)
      for (PetscInt k = 0; k < count; k++)
        if (!WriteValue(writer, block[k * rows + i], k + 1 < count ? ' ' : '\n')) return CannotWrite(writer);
  }
  return true;
}

static bool WriteStored(Writer *writer)
{
  const PetscInt count      = CountColumns(writer);
  const bool     table      = writer->format == FORMAT_TABLE;
  const PetscInt block_rows = PetscClipInterval(BLOCK_VALUES / count, 1, writer->rows);
  PetscScalar   *block      = calloc((size_t)(table ? block_rows * count : writer->rows), sizeof *block);
  bool           fine       = block || CannotWrite(writer);

  if (table) fine = fine && WriteTable(writer, block, block_rows);
  else
    for (PetscInt k = 0; fine && k < count; k++)
      fine = Fetch(writer, k, 0, writer->rows, block) && WriteSolution(writer, block);
  free(block);
  (void)close(writer->scratch);
  return fine;
}

bool WriterCommit(Writer *writer)
{
  if (writer->scratch >= 0 && !WriteStored(writer)) return false;
  return gzclose(writer->file) == Z_OK ? ReplacementCommit(&writer->replacement) : CannotWrite(writer);
}
