/* Writes a solution for each start and time, with the times as listed, whatever order they come in. It runs on one
 * rank. */
#ifndef EXPMV_WRITER_H
#define EXPMV_WRITER_H

#include <zlib.h>
#include "replace.h"
#include "times.h"

typedef enum { FORMAT_MARKET, FORMAT_BINARY, FORMAT_TABLE } Format;

typedef struct {
  Failure     *failure;
  const Times *times;
  Format       format;
  Replacement  replacement;
  gzFile       file;
  PetscInt     rows;
  PetscInt     starts;  /* the columns of b, each of which has all the times */
  PetscInt     written; /* solutions so far */
  int          scratch; /* holds the solutions that cannot be written yet; -1 if all can */
} Writer;

/* Opens the file that is the failure's subject, in the format that its name asks for. */
bool WriterOpen(Writer *writer, const Times *times, Failure *failure);

/* Before the first solution, if there are several starts. The position of a solution is then start * times + time. */
bool WriterSetStarts(Writer *writer, PetscInt starts);
bool WriterPut(Writer *writer, PetscInt position, PetscInt rows, const PetscScalar x[]);

/* Once every solution has been put, makes the file appear under its name. */
bool WriterCommit(Writer *writer);

#endif
