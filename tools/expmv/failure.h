/* What went wrong in code that runs on one rank, kept until all ranks can raise it together. */
#ifndef EXPMV_FAILURE_H
#define EXPMV_FAILURE_H

#include <stdbool.h>
#include <stdint.h>
#include <petscsys.h>
#include "compat.h"

typedef struct {
  const char *subject;    /* the file or option that the message is about */
  char        text[1536]; /* empty while all is well */
} Failure;

/* Records "subject:line: cause", without the line if it is 0. The first failure is the one kept. */
void FailureRecord(Failure *failure, int64_t line, const char *format, ...) __attribute__((format(printf, 3, 4), cold));

/* Records a failure and is false, for "return Fail(...)". */
#define Fail(...) (FailureRecord(__VA_ARGS__), false)

/* Prints "warning: subject: text" at once, from this rank, to PETSC_STDERR. */
void Warn(const Failure *failure, const char *format, ...) __attribute__((format(printf, 2, 3)));

static inline bool Failed(const Failure *failure)
{
  return failure->text[0] != '\0';
}

/* Collective. Raises on every rank the failure of the lowest rank that has one. */
PetscErrorCode FailureRaise(MPI_Comm comm, Failure *failure);

#endif
