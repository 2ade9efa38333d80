#include "stream.h"
#include <errno.h>
#include <fcntl.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

enum { BUFFER_BYTES = 1 << 16 };

static bool CheckState(Stream *stream)
{
  int code = Z_OK;

  (void)gzerror(stream->file, &code);
  if (code == Z_OK) return true;
  if (code == Z_ERRNO) return Fail(stream->failure, 0, "cannot read: %s", strerror(errno));
  return Fail(stream->failure, 0, "the gzip data is %s; copy or compress the file again",
              code == Z_BUF_ERROR ? "cut short" : "damaged");
}

bool StreamOpen(Stream *stream, Failure *failure)
{
  struct stat status;
  const int   descriptor = open(failure->subject, O_RDONLY);

  *stream = (Stream){.failure = failure, .stored = -1};
  if (descriptor < 0) return Fail(failure, 0, "cannot open: %s", strerror(errno));
  if (!fstat(descriptor, &status) && S_ISREG(status.st_mode)) stream->stored = status.st_size;
  stream->file = gzdopen(descriptor, "rb");
  if (!stream->file) {
    (void)close(descriptor);
    return Fail(failure, 0, "out of memory");
  }
  (void)gzbuffer(stream->file, BUFFER_BYTES);
  stream->gzipped = !gzdirect(stream->file);
  return CheckState(stream);
}

void StreamClose(Stream *stream)
{
  if (stream->file) (void)gzclose(stream->file);
  stream->file = NULL;
}

size_t StreamRead(Stream *stream, void *bytes, size_t size)
{
  const int count = gzread(stream->file, bytes, (unsigned)size);

  return CheckState(stream) && count > 0 ? (size_t)count : 0;
}

bool StreamSeek(Stream *stream, int64_t offset)
{
  if (gzseek(stream->file, (z_off_t)offset, SEEK_SET) >= 0) return true;
  return Fail(stream->failure, 0, "cannot seek: %s", strerror(errno));
}

double StreamMostBytes(const Stream *stream)
{
  const double beyond_any_file = 1e18; /* and so every count that passes fits an int64_t */

  if (stream->stored < 0) return beyond_any_file;
  return (double)stream->stored * (stream->gzipped ? DEFLATE_BEST_RATIO : 1);
}
