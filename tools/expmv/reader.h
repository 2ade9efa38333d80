/* A file of any supported format as a shape and a stream of entries. It runs on one rank and knows nothing of MPI. */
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
  double  entries; /* the most that will be delivered, mirror images included */
  int64_t line;    /* where the file declares it, or 0 */
} Shape;

typedef enum { SYMMETRY_GENERAL, SYMMETRY_SYMMETRIC, SYMMETRY_SKEW, SYMMETRY_HERMITIAN } Symmetry;

typedef struct {
  bool     vector;  /* the object is "vector", so entries have one index */
  bool     array;   /* entries have no indices */
  int      numbers; /* in a value: 0 for a pattern, 2 for complex */
  Symmetry symmetry;
  int      triangle;    /* of the first entry off the diagonal: 1 below, -1 above, 0 before it */
  int64_t  row, column; /* of an array's next entry */
} Market;

typedef struct {
  Source  lengths, columns, values; /* three places in the one file */
  int     index_bytes;
  bool    is_vector, is_dense, is_complex;
  int64_t row, row_end; /* the current row, and the number of entries up to its end */
} Binary;

typedef struct Reader Reader;
struct Reader {
  Failure *failure;
  Source   source;
  Text     text;
  Shape    shape;
  int64_t  declared, taken; /* stored entries: in all, and so far */
  bool     finished;
  Market   market;
  Binary   binary;
  /* Delivers up to capacity >= 2 entries, and sets finished once the whole file has been checked. */
  bool (*next)(Reader *reader, Entry entries[], int capacity, int *count);
};

/* vector_length is 0 when a matrix is wanted. The caller checks the shape before it asks for entries. */
bool ReaderOpen(Reader *reader, Failure *failure, int64_t vector_length);
void ReaderClose(Reader *reader);

bool MarketDetect(const Text *text);
bool MarketOpen(Reader *reader);
bool MarketNext(Reader *reader, Entry entries[], int capacity, int *count);

void ColumnOpen(Reader *reader, int64_t length);

bool BinaryDetect(const char *head, size_t length);
bool BinaryOpen(Reader *reader, bool vector_wanted);
bool BinaryNext(Reader *reader, Entry entries[], int capacity, int *count);

#endif
