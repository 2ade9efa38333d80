#include "source.h"
#include <errno.h>
#include <fcntl.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

enum { BUFFER_BYTES = 1 << 16, DEFLATE_BEST_RATIO = 1032 };

static bool CheckStream(Source *source)
{
  int code = Z_OK;

  (void)gzerror(source->file, &code);
  if (code == Z_OK) return true;
  if (code == Z_ERRNO) return Fail(source->failure, 0, "cannot read: %s", strerror(errno));
  return Fail(source->failure, 0, "the gzip data is %s; copy or compress the file again",
              code == Z_BUF_ERROR ? "cut short" : "damaged");
}

bool SourceOpen(Source *source, Failure *failure)
{
  struct stat status;
  const int   descriptor = open(failure->subject, O_RDONLY);

  *source = (Source){.failure = failure, .stored = -1};
  if (descriptor < 0) return Fail(failure, 0, "cannot open: %s", strerror(errno));
  if (!fstat(descriptor, &status) && S_ISREG(status.st_mode)) source->stored = status.st_size;
  source->file = gzdopen(descriptor, "rb");
  if (!source->file) {
    (void)close(descriptor);
    return Fail(failure, 0, "out of memory");
  }
  (void)gzbuffer(source->file, BUFFER_BYTES);
  source->gzipped = !gzdirect(source->file);
  return CheckStream(source);
}

void SourceClose(Source *source)
{
  if (source->file) (void)gzclose(source->file);
  source->file = NULL;
}

size_t SourceRead(Source *source, void *bytes, size_t size)
{
  const int count = gzread(source->file, bytes, (unsigned)size);

  return CheckStream(source) && count > 0 ? (size_t)count : 0;
}

bool SourceSeek(Source *source, int64_t offset)
{
  if (gzseek(source->file, (z_off_t)offset, SEEK_SET) >= 0) return true;
  return Fail(source->failure, 0, "cannot seek: %s", strerror(errno));
}

double SourceMostBytes(const Source *source)
{
  if (source->stored < 0) return HUGE_VAL;
  return (double)source->stored * (source->gzipped ? DEFLATE_BEST_RATIO : 1);
}
