/* The MFN, and the ways into a solve. */
#include "core.h"

static const char OPTIONS_KEY[] = "mfnart_python_options";

/* What all solves are given. */
typedef struct {
  MFN          mfn;
  double       tol;
  int          normalize;
  PyObject    *heartbeat;
  PetscOptions options; /* the solver's own, which stand in for the process's while it works; or NULL */
} Call;

/* The vectors of a Python list, in which None is NULL. */
typedef struct {
  PetscInt count;
  Vec     *items;
} Vectors;

static int ToVectors(PyObject *list, void *result)
{
  Vectors *vectors = result;

  if (!list) {
    PyMem_Free(vectors->items);
    return 0;
  }
  vectors->count = (PetscInt)PyList_Size(list);
  if (vectors->count < 0) return 0;
  if (!(vectors->items = PyMem_Calloc((size_t)vectors->count + 1, sizeof(Vec)))) return PyErr_NoMemory() != NULL;
  for (PetscInt i = 0; i < vectors->count; i++)
    if (!ToObject(PyList_GetItem(list, i), &vectors->items[i])) return ToVectors(NULL, vectors);
  return Py_CLEANUP_SUPPORTED;
}

static void OptionsDestroy(PyObject *capsule)
{
  PetscOptions options = PyCapsule_GetPointer(capsule, OPTIONS_KEY);

  if (PetscIsRunning()) (void)PetscOptionsDestroy(&options);
}

static int ToOptions(PyObject *capsule, void *options)
{
  *(PetscOptions *)options = capsule == Py_None ? NULL : PyCapsule_GetPointer(capsule, OPTIONS_KEY);
  return !PyErr_Occurred();
}

static PyObject *Options(PETSC_UNUSED PyObject *module, PyObject *args)
{
  const char  *text;
  PetscOptions options;

  if (!PyArg_ParseTuple(args, "s", &text) || !Try(PetscOptionsCreate(&options))) return NULL;

  PyObject *capsule = PyCapsule_New(options, OPTIONS_KEY, OptionsDestroy);

  if (capsule && !Try(PetscOptionsInsertString(options, text))) Py_CLEAR(capsule);
  return capsule;
}

static PyObject *UnusedOptions(PETSC_UNUSED PyObject *module, PyObject *capsule)
{
  PetscOptions options;
  PetscInt     count;
  char       **names, **values;

  if (!ToOptions(capsule, &options) || !Try(PetscOptionsLeftGet(options, &count, &names, &values))) return NULL;

  PyObject *list = PyList_New(count);

  for (PetscInt i = 0; list && i < count; i++) (void)PyList_SetItem(list, i, PyUnicode_FromFormat("-%s", names[i]));
  if (!Try(PetscOptionsLeftRestore(options, &count, &names, &values))) Py_CLEAR(list);
  return list;
}

static PetscErrorCode SetUp(MFN mfn, Mat A, Mat M, Mat C, PetscOptions options)
{
  PetscFunctionBegin;
  PetscCall(MFNSetOperator(mfn, A));
  PetscCall(MFNSetType(mfn, MFNART));
  PetscCall(MFNARTSetQuiet(mfn, PETSC_TRUE));
  if (M) PetscCall(MFNARTSetMassMatrix(mfn, M));
  if (C) PetscCall(MFNARTSetDampingMatrix(mfn, C));
  if (!options) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscOptionsPush(options));
  const PetscErrorCode error = MFNSetFromOptions(mfn);

  PetscCall(PetscOptionsPop());
  PetscFunctionReturn(error);
}

static PyObject *Create(PETSC_UNUSED PyObject *module, PyObject *args)
{
  Mat          A, M, C;
  PetscOptions options;
  MFN          mfn;

  if (!PyArg_ParseTuple(args, "O&O&O&O&", ToObject, &A, ToObject, &M, ToObject, &C, ToOptions, &options) ||
      !Try(MFNCreate(PetscObjectComm((PetscObject)A), &mfn)))
    return NULL;

  PyObject *capsule = CapsuleCreate(mfn, args);

  if (capsule && !Try(SetUp(mfn, A, M, C, options))) Py_CLEAR(capsule);
  return capsule;
}

static int ToCall(PyObject *tuple, void *result)
{
  Call *call = result;

  return PyArg_ParseTuple(tuple, "O&O&dpO", ToObject, &call->mfn, ToOptions, &call->options, &call->tol,
                          &call->normalize, &call->heartbeat);
}

/* Python's signal handlers run here. An exception on one rank stops them all. */
static PetscErrorCode Beat(PetscReal done, void *context)
{
  const Call *call   = context;
  PyObject   *result = PyErr_CheckSignals() ? NULL : PyObject_CallFunction(call->heartbeat, "d", (double)done);
  int         raised = !result;

  PetscFunctionBegin;
  Py_XDECREF(result);
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &raised, 1, MPI_INT, MPI_LOR, PetscObjectComm((PetscObject)call->mfn)));
  PetscCheck(!raised, PETSC_COMM_SELF, PYTHON_RAISED, "An exception on another rank has stopped the solve");
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Begin(Call *call)
{
  PetscInt most_cycles;

  PetscFunctionBegin;
  PetscCall(MFNGetTolerances(call->mfn, NULL, &most_cycles));
  PetscCall(MFNSetTolerances(call->mfn, call->tol, most_cycles));
  PetscCall(MFNARTSetNormalize(call->mfn, (PetscBool)call->normalize));
  PetscCall(MFNARTSetHeartbeat(call->mfn, Beat, call));
  if (call->options) PetscCall(PetscOptionsPush(call->options));
  PetscFunctionReturn(PETSC_SUCCESS);
}

typedef struct {
  MFNConvergedReason reason;
  const char        *message;
  PetscReal          error_bound;
  PetscInt           products, solves;
} Outcome;

static PetscErrorCode End(const Call *call, PetscErrorCode error, Outcome *outcome)
{
  PetscFunctionBegin;
  if (call->options) PetscCall(PetscOptionsPop());
  PetscCall(error);
  PetscCall(MFNGetConvergedReason(call->mfn, &outcome->reason));
  PetscCall(MFNARTGetMessage(call->mfn, &outcome->message));
  PetscCall(MFNARTGetErrorBound(call->mfn, &outcome->error_bound));
  PetscCall(MFNARTGetProducts(call->mfn, &outcome->products));
  PetscCall(MFNARTGetSolves(call->mfn, &outcome->solves));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Runs a solve with the call's settings, and gives its outcome as a tuple. */
static PyObject *Run(Call *call, PetscErrorCode (*solve)(MFN mfn, void *problem), void *problem)
{
  Outcome outcome = {0};

  if (!Try(Begin(call)) || !Try(End(call, solve(call->mfn, problem), &outcome))) return NULL;
  return Py_BuildValue("NsdLL", PyBool_FromLong(outcome.reason > 0), outcome.message, (double)outcome.error_bound,
                       (long long)outcome.products, (long long)outcome.solves);
}

/* An initial value problem of the first or the second order. */
typedef struct {
  Vectors given, x, velocities;
  Array   times, log_norms;
} Evolution;

static PyObject *RunEvolution(Call *call, PetscErrorCode (*solve)(MFN mfn, void *problem), Evolution *evolution)
{
  PyObject *outcome = Run(call, solve, evolution);

  PyMem_Free(evolution->given.items);
  PyMem_Free(evolution->x.items);
  PyMem_Free(evolution->velocities.items);
  return outcome;
}

static PetscErrorCode KeepOutput(MFN mfn, PetscInt index, PETSC_UNUSED PetscScalar time, Vec x, void *problem)
{
  const Evolution *evolution = problem;

  PetscFunctionBegin;
  PetscCall(VecCopy(x, evolution->x.items[index]));
  PetscCall(MFNARTGetLogNorm(mfn, (PetscReal *)evolution->log_norms.data + index));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Only a callback can learn the norm of each output, but it costs a copy and may shorten the cycles. */
static PetscErrorCode SolveFirstOrder(MFN mfn, void *problem)
{
  const Evolution *e = problem;

  if (e->log_norms.bytes)
    return MFNARTSolveTimesCallback(mfn, e->given.count - 1, e->given.items, e->x.count, e->times.data, KeepOutput,
                                    problem);
  return MFNARTSolveTimes(mfn, e->given.count - 1, e->given.items, e->x.count, e->times.data, e->x.items);
}

static PyObject *FirstOrder(PETSC_UNUSED PyObject *module, PyObject *args)
{
  Call      call;
  Evolution e = {0};

  if (!PyArg_ParseTuple(args, "O&O&O&O&O&", ToCall, &call, ToVectors, &e.given, ToArray, &e.times, ToVectors, &e.x,
                        ToArray, &e.log_norms))
    return NULL;
  return RunEvolution(&call, SolveFirstOrder, &e);
}

static PetscErrorCode SolveSecondOrder(MFN mfn, void *problem)
{
  const Evolution *e     = problem;
  const Vec       *given = e->given.items;

  return MFNARTSolveSecondOrder(mfn, given[0], given[1], given[2], e->x.count, e->times.data, e->x.items,
                                e->velocities.items);
}

static PyObject *SecondOrder(PETSC_UNUSED PyObject *module, PyObject *args)
{
  Call      call;
  Evolution e = {0};

  if (!PyArg_ParseTuple(args, "O&O&O&O&O&", ToCall, &call, ToVectors, &e.given, ToArray, &e.times, ToVectors, &e.x,
                        ToVectors, &e.velocities))
    return NULL;
  return RunEvolution(&call, SolveSecondOrder, &e);
}

/* x = f(tA) b, where b and x are both vectors or both dense matrices. */
typedef struct {
  FN          f;
  Array       t;
  PetscObject b, x;
} Application;

/* Not by a norm: PETSc 3.18 takes all other norms of a vector that was never written to for zero, once it has one. */
static PetscErrorCode IsZero(Vec b, int *is_zero)
{
  const PetscScalar *entries;
  PetscInt           n;

  PetscFunctionBegin;
  PetscCall(VecGetLocalSize(b, &n));
  PetscCall(VecGetArrayRead(b, &entries));
  *is_zero = 1;
  for (PetscInt i = 0; i < n && *is_zero; i++) *is_zero = entries[i] == 0;
  PetscCall(VecRestoreArrayRead(b, &entries));
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, is_zero, 1, MPI_INT, MPI_LAND, PetscObjectComm((PetscObject)b)));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SolveFunction(MFN mfn, void *problem)
{
  const Application *application = problem;
  PetscClassId       class_id;

  PetscFunctionBegin;
  PetscCall(FNSetScale(application->f, *(PetscScalar *)application->t.data, 1));
  PetscCall(MFNSetFN(mfn, application->f));
  PetscCall(PetscObjectGetClassId(application->b, &class_id));
  if (class_id == MAT_CLASSID) PetscFunctionReturn(MFNARTSolveBlock(mfn, (Mat)application->b, (Mat)application->x));

  const Vec b = (Vec)application->b, x = (Vec)application->x;
  int       is_zero;

  PetscCall(IsZero(b, &is_zero));
  /* MFNSolve() refuses a b of zero, which is its own result. */
  PetscCall(is_zero ? MFNARTSolvePhi(mfn, 0, &b, 0, x) : MFNSolve(mfn, b, x));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PyObject *Apply(PETSC_UNUSED PyObject *module, PyObject *args)
{
  Call        call;
  Application a;

  if (!PyArg_ParseTuple(args, "O&O&O&O&O&", ToCall, &call, ToObject, &a.f, ToArray, &a.t, ToObject, &a.b, ToObject,
                        &a.x))
    return NULL;
  return Run(&call, SolveFunction, &a);
}

PyMethodDef SolverMethods[] = {{"options", Options, METH_VARARGS, NULL},
                               {"unused_options", UnusedOptions, METH_O, NULL},
                               {"create", Create, METH_VARARGS, NULL},
                               {"first_order", FirstOrder, METH_VARARGS, NULL},
                               {"second_order", SecondOrder, METH_VARARGS, NULL},
                               {"apply", Apply, METH_VARARGS, NULL},
                               {0}};
