#include "failure.h"
#include <inttypes.h>
#include <stdarg.h>

void FailureRecord(Failure *failure, int64_t line, const char *format, ...)
{
  char    cause[768];
  char    place[24] = "";
  va_list arguments;

  if (Failed(failure)) return;
  va_start(arguments, format);
  (void)vsnprintf(cause, sizeof cause, format, arguments);
  va_end(arguments);
  if (line > 0) (void)snprintf(place, sizeof place, ":%" PRId64, line);
  (void)snprintf(failure->text, sizeof failure->text, "%.700s%s: %s", failure->subject, place, cause);
}

void Warn(const Failure *failure, const char *format, ...)
{
  char    text[768];
  va_list arguments;

  va_start(arguments, format);
  (void)vsnprintf(text, sizeof text, format, arguments);
  va_end(arguments);
  (void)fprintf(PETSC_STDERR, "warning: %s: %s\n", failure->subject, text);
}

PetscErrorCode FailureRaise(MPI_Comm comm, Failure *failure)
{
  PetscMPIInt rank, size, first;

  PetscFunctionBeginUser;
  PetscCallMPI(MPI_Comm_rank(comm, &rank));
  PetscCallMPI(MPI_Comm_size(comm, &size));
  first = Failed(failure) ? rank : size;
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &first, 1, MPI_INT, MPI_MIN, comm));
  if (first == size) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCallMPI(MPI_Bcast(failure->text, sizeof failure->text, MPI_CHAR, first, comm));
  SETERRQ(comm, PETSC_ERR_USER_INPUT, "%s", failure->text);
}
