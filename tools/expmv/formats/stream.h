/* The bytes of a file or pipe, decompressed if they are gzipped. */
#ifndef EXPMV_STREAM_H
#define EXPMV_STREAM_H

#include <zlib.h>
#include "expmv/failure.h"

/* A match of 258 bytes takes at least 2 bits. */
enum { DEFLATE_BEST_RATIO = 1032 };

typedef struct {
  gzFile   file;
  Failure *failure;
  int64_t  stored; /* the size on disk, or -1 for a pipe */
  bool     gzipped;
} Stream;

/* Opens the file that is the failure's subject. */
bool StreamOpen(Stream *stream, Failure *failure);
void StreamClose(Stream *stream);

/* Returns fewer bytes than asked for only at the end or after a failure. */
size_t StreamRead(Stream *stream, void *bytes, size_t size);
bool   StreamSeek(Stream *stream, int64_t offset);

/* An upper bound on the number of bytes, known without reading them. */
double StreamMostBytes(const Stream *stream);

#endif
