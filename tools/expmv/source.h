/* The bytes of a file or pipe, decompressed if they are gzipped. */
#ifndef EXPMV_SOURCE_H
#define EXPMV_SOURCE_H

#include <zlib.h>
#include "failure.h"

typedef struct {
  gzFile   file;
  Failure *failure;
  int64_t  stored; /* the size on disk, or -1 for a pipe */
  bool     gzipped;
} Source;

/* Opens the file that is the failure's subject. */
bool SourceOpen(Source *source, Failure *failure);
void SourceClose(Source *source);

/* Returns fewer bytes than asked for only at the end or after a failure. */
size_t SourceRead(Source *source, void *bytes, size_t size);
bool   SourceSeek(Source *source, int64_t offset);

/* An upper bound on the number of bytes, known without reading them. */
double SourceMostBytes(const Source *source);

#endif
