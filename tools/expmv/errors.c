#include "errors.h"
#include <unistd.h>
#include "replace.h"

enum { BARRIER_TIMEOUT_SECONDS = 5 };

static char     message[2048];
static MPI_Comm error_comm =
    MPI_COMM_NULL; /* apart from the solver's traffic, which an error may have left half done */

static PetscErrorCode KeepMessage(MPI_Comm comm, int line, const char *function, const char *file, PetscErrorCode code,
                                  PetscErrorType type, const char *text, void *context)
{
  (void)comm, (void)line, (void)file, (void)type, (void)context;
  if (message[0]) return code;
  if (code == PETSC_ERR_MEM) text = "out of memory; use more nodes or lower -mfn_ncv";
  if (text && text[0] && text[0] != ' ') (void)snprintf(message, sizeof message, "%s", text);
  else
    (void)snprintf(message, sizeof message, "%s() failed with PETSc error %d; -on_error_abort shows more", function,
                   (int)code);
  return code;
}

static void PrintMessage(void)
{
  if (message[0]) (void)fprintf(stderr, "expmv: %s\n", message);
}

PetscErrorCode ErrorsCatch(void)
{
  PetscBool aborts, debugs;

  PetscFunctionBeginUser;
  PetscCallMPI(MPI_Comm_dup(PETSC_COMM_WORLD, &error_comm));
  PetscCall(PetscOptionsHasName(NULL, NULL, "-on_error_abort", &aborts));
  PetscCall(PetscOptionsHasName(NULL, NULL, "-on_error_attach_debugger", &debugs));
  if (!aborts && !debugs) PetscCall(PetscPushErrorHandler(KeepMessage, NULL));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ErrorsRelease(void)
{
  PetscFunctionBeginUser;
  PetscCall(PetscPopErrorHandler());
  PetscCallMPI(MPI_Comm_free(&error_comm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* An error's communicator does not tell: PETSc raises a bad option's on PETSC_COMM_SELF, but on every rank. */
static bool AllRanksFailed(void)
{
  const double deadline = MPI_Wtime() + BARRIER_TIMEOUT_SECONDS;
  MPI_Request  request;
  int          completed = 0;

  if (error_comm == MPI_COMM_NULL || MPI_Ibarrier(error_comm, &request)) return false;
  while (!MPI_Test(&request, &completed, MPI_STATUS_IGNORE) && !completed && MPI_Wtime() < deadline) (void)usleep(1000);
  return completed;
}

int ErrorsEndRun(void)
{
  int rank = 0;

  ReplacementAbandon();
  (void)fflush(stdout);
  if (!AllRanksFailed()) {
    PrintMessage();
    (void)MPI_Abort(PETSC_COMM_WORLD, EXIT_FAILURE);
  }
  (void)MPI_Comm_rank(error_comm, &rank);
  if (rank == 0) PrintMessage();
  /* PetscFinalize() would bury the message under reports of the objects and options left over. */
  (void)MPI_Finalize();
  return EXIT_FAILURE;
}
