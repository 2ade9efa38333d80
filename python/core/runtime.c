/* Starts and ends PETSc as a guest in Python's process, and turns its errors into exceptions. */
#include "core.h"
#include <unistd.h>

static char  message[2048]; /* of the error under way */
static pid_t starter;       /* the process that has to end SLEPc, which a forked child is not */

static PetscErrorCode KeepMessage(PETSC_UNUSED MPI_Comm comm, PETSC_UNUSED int line, const char *function,
                                  PETSC_UNUSED const char *file, PetscErrorCode code, PetscErrorType type,
                                  const char *text, PETSC_UNUSED void *context)
{
  if (type == PETSC_ERROR_REPEAT && message[0]) return code;
  if (text && text[0] && text[0] != ' ') (void)snprintf(message, sizeof(message), "%s", text);
  else (void)snprintf(message, sizeof(message), "%s() failed with PETSc error %d", function, (int)code);
  return code;
}

void CatchErrors(void)
{
  message[0] = '\0';
  (void)PetscPushErrorHandler(KeepMessage, NULL);
}

bool RaiseError(PetscErrorCode code)
{
  (void)PetscPopErrorHandler();
  if (PyErr_Occurred()) return false;
  if (!code) return true;

  PyObject *errors = PyImport_ImportModule("mfnart._errors");
  PyObject *type   = errors ? PyObject_GetAttrString(errors, "SolverError") : NULL;

  if (type) PyErr_SetString(code == PETSC_ERR_MEM ? PyExc_MemoryError : type, message);
  Py_XDECREF(type);
  Py_XDECREF(errors);
  return false;
}

bool PetscIsRunning(void)
{
  int ended = 0;

  (void)MPI_Finalized(&ended);
  return PetscInitializeCalled && !PetscFinalizeCalled && !ended;
}

static void End(void)
{
  if (getpid() == starter && PetscIsRunning()) (void)SlepcFinalize();
}

static PetscErrorCode StartSlepc(bool private_world)
{
  /* Python keeps its command line and its signals, and no file of options is read. */
  static char  *words[]     = {"mfnart", "-no_signal_handler", "-skip_petscrc", NULL};
  static char **arguments   = words;
  static int    count       = 3;
  int           mpi_started = 0;

  if (!PetscInitializeCalled) {
    (void)MPI_Initialized(&mpi_started);
    if (mpi_started && private_world) PETSC_COMM_WORLD = MPI_COMM_SELF;
    PETSC_MPI_THREAD_REQUIRED = MPI_THREAD_SERIALIZED;
  }
  return SlepcInitialize(&count, &arguments, NULL, NULL);
}

/* PETSc frees its copy of a communicator with the last object on it, so each solve would have MPI make another. */
static PetscErrorCode KeepCommunicator(void)
{
  PetscContainer keeper;

  PetscFunctionBegin;
  PetscCall(PetscContainerCreate(PETSC_COMM_SELF, &keeper));
  PetscCall(PetscObjectRegisterDestroy((PetscObject)keeper));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PyObject *Start(PETSC_UNUSED PyObject *module, PyObject *args)
{
  int private_world, mpi_ended = 0;

  if (!PyArg_ParseTuple(args, "p", &private_world)) return NULL;
  (void)MPI_Finalized(&mpi_ended);
  if (mpi_ended) return PyErr_Format(PyExc_RuntimeError, "MPI has been finalised, and mfnart needs it");
  if (!SlepcInitializeCalled) {
    if (StartSlepc(private_world)) return PyErr_Format(PyExc_RuntimeError, "PETSc and SLEPc could not be started");
    starter = getpid();
    (void)Py_AtExit(End);
  }
  return Try(MFNARTInitializePackage()) && Try(KeepCommunicator()) ? Py_NewRef(Py_None) : NULL;
}

PyMethodDef RuntimeMethods[] = {{"start", Start, METH_VARARGS, NULL}, {0}};
