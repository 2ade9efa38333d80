/*
  A file of any supported format as a shape and a sequence of entries. It runs on one rank and knows nothing of MPI.

  A format has two functions. Its Detect recognises it by the first bytes. Its Open reads the header, fills in the
  shape, and sets next. Open takes little time and memory whatever the header declares: the caller checks the shape
  against its limits before it asks for entries. reader.c tries the formats in turn.
*/
#ifndef EXPMV_READER_H
#define EXPMV_READER_H

#include <inttypes.h>
#include "text.h"

/*
  Indices count from 0. A symmetric file may store each pair in either triangle, but not in both. To let the row's owner
  check that, entries that come from the second triangle to appear carry ~column in place of column.
*/
typedef struct {
  PetscInt    row, column;
  PetscScalar value;
} Entry;

typedef struct {
  int64_t rows, columns;
  double  entries;      /* the most that will be delivered, mirror images included */
  double  buffer_bytes; /* what the reader itself will allocate */
  int64_t line;         /* where the file declares it, or 0 */
} Shape;

/* Of the PETSc that wrote a binary file. Each is a real number's size in bytes. */
typedef enum { PRECISION_UNKNOWN = 0, PRECISION_SINGLE = 4, PRECISION_DOUBLE = 8, PRECISION_QUADRUPLE = 16 } Precision;

typedef struct Reader Reader;
struct Reader {
  /* Set by the caller. */
  Failure  *failure;
  int64_t   vector_length; /* 0 when a matrix is wanted */
  Precision precision;

  Stream  stream;
  Text    text;
  Shape   shape;
  int64_t declared, taken; /* stored entries: in all, and so far */
  bool    finished;
  void   *state; /* the format's own */
  /* Delivers up to capacity >= 2 entries, and sets finished once the whole file has been checked. */
  bool (*next)(Reader *reader, Entry entries[], int capacity, int *count);
  /* Releases what the state points to. It may be NULL. */
  void (*close)(void *state);
};

/* ReaderClose() is due whether or not this succeeds. */
bool ReaderOpen(Reader *reader);
void ReaderClose(Reader *reader);

/* For the formats: zeroed memory that ReaderClose() frees, or NULL after a failure. */
void *ReaderCreateState(Reader *reader, size_t bytes);

/* For the formats: fails unless the file is large enough for this many entries, which take at least this many bytes. */
bool ReaderCheckRoom(Reader *reader, double entries, double bytes);

/* Binary formats are detected by the head, which has been taken from the stream. */
bool PetscFileDetect(const char *head, size_t length);
bool PetscFileOpen(Reader *reader);

bool NpyDetect(const char *head, size_t length);
bool NpyOpen(Reader *reader, const char *head, size_t length);

bool NpzDetect(const char *head, size_t length);
bool NpzOpen(Reader *reader);

/* By the first lines of the file. */
bool BoeingDetect(const Text *text);
bool BoeingOpen(Reader *reader);

/* By the line at the cursor. */
bool MarketDetect(const Text *text);
bool MarketOpen(Reader *reader);

/* Whatever else may be a vector. title_line is the last line above it that was a title, or 0. */
bool PlainIsTitle(const Text *text);
bool PlainOpen(Reader *reader, int64_t title_line);

#endif
