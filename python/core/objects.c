/* PETSc's matrices, vectors and functions, made from Python's. None copies an array. */
#include "core.h"

static const char CAPSULE_NAME[] = "mfnart.PetscObject";

/* The last reference to a shell of petsc4py's runs Python code, which must not meet an exception under way. */
static void CapsuleDestroy(PyObject *capsule)
{
  PetscObject object = PyCapsule_GetPointer(capsule, CAPSULE_NAME);
  PyObject   *type, *value, *traceback;

  PyErr_Fetch(&type, &value, &traceback);
  if (PetscIsRunning() && !Try(PetscObjectDestroy(&object))) PyErr_WriteUnraisable(NULL);
  Py_XDECREF((PyObject *)PyCapsule_GetContext(capsule));
  PyErr_Restore(type, value, traceback);
}

PyObject *CapsuleCreate(void *object, PyObject *owner)
{
  PyObject *capsule = PyCapsule_New(object, CAPSULE_NAME, CapsuleDestroy);

  if (capsule) (void)PyCapsule_SetContext(capsule, Py_XNewRef(owner));
  return capsule;
}

int ToObject(PyObject *capsule, void *object)
{
  void *pointer = capsule == Py_None ? NULL : PyCapsule_GetPointer(capsule, CAPSULE_NAME);

  memcpy(object, &pointer, sizeof(pointer));
  return pointer || capsule == Py_None;
}

int ToArray(PyObject *buffer, void *array)
{
  Py_buffer view;

  if (PyObject_GetBuffer(buffer, &view, PyBUF_SIMPLE)) return 0;
  *(Array *)array = (Array){view.buf, view.len};
  PyBuffer_Release(&view);
  return 1;
}

static PyObject *Borrow(PETSC_UNUSED PyObject *module, PyObject *handle)
{
  PetscObject object = PyLong_AsVoidPtr(handle);

  if (!object) return PyErr_Format(PyExc_ValueError, "a petsc4py object has not been created, or has been destroyed");
  return Try(PetscObjectReference(object)) ? CapsuleCreate(object, NULL) : NULL;
}

static PyObject *Vector(PETSC_UNUSED PyObject *module, PyObject *buffer)
{
  Array entries;
  Vec   x;

  if (!ToArray(buffer, &entries) ||
      !Try(VecCreateSeqWithArray(PETSC_COMM_SELF, 1, ArrayLength(entries, PetscScalar), entries.data, &x)))
    return NULL;
  return CapsuleCreate(x, buffer);
}

static PyObject *Block(PETSC_UNUSED PyObject *module, PyObject *args)
{
  Array      entries;
  Py_ssize_t columns;
  Mat        X;

  if (!PyArg_ParseTuple(args, "O&n", ToArray, &entries, &columns)) return NULL;
  entries.bytes /= columns;
  if (!Try(MatCreateSeqDense(PETSC_COMM_SELF, ArrayLength(entries, PetscScalar), (PetscInt)columns, entries.data, &X)))
    return NULL;
  return CapsuleCreate(X, args);
}

static PyObject *Sparse(PETSC_UNUSED PyObject *module, PyObject *args)
{
  Array starts, columns, values;
  Mat   A;

  if (!PyArg_ParseTuple(args, "O&O&O&", ToArray, &starts, ToArray, &columns, ToArray, &values)) return NULL;

  const PetscInt n = ArrayLength(starts, PetscInt) - 1;

  if (!Try(MatCreateSeqAIJWithArrays(PETSC_COMM_SELF, n, n, starts.data, columns.data, values.data, &A))) return NULL;
  return CapsuleCreate(A, args);
}

/* The function gets a copy of x, so that it may keep or change it. */
static PetscErrorCode CallProduct(PyObject *product, Py_ssize_t bytes, const PetscScalar x[], PetscScalar y[])
{
  PyObject *result = PyObject_CallFunction(product, "N", PyByteArray_FromStringAndSize((const char *)x, bytes));
  Array     image;

  if (result && ToArray(result, &image)) {
    if (image.bytes == bytes) memcpy(y, image.data, (size_t)bytes);
    else PyErr_SetString(PyExc_ValueError, "the operator returned a vector of another length");
  }
  Py_XDECREF(result);
  return PyErr_Occurred() ? PYTHON_RAISED : PETSC_SUCCESS;
}

static PetscErrorCode MultiplyInPython(Mat A, Vec x, Vec y)
{
  PyObject          *product;
  const PetscScalar *in;
  PetscScalar       *out;
  PetscInt           n;

  PetscFunctionBegin;
  PetscCall(MatShellGetContext(A, &product));
  PetscCall(VecGetLocalSize(x, &n));
  PetscCall(VecGetArrayRead(x, &in));
  PetscCall(VecGetArrayWrite(y, &out));
  const PetscErrorCode error = CallProduct(product, n * (Py_ssize_t)sizeof(*in), in, out);

  PetscCall(VecRestoreArrayWrite(y, &out));
  PetscCall(VecRestoreArrayRead(x, &in));
  PetscFunctionReturn(error);
}

static PetscErrorCode CreateShell(PetscInt n, PyObject *product, Mat *A)
{
#if PETSC_VERSION_LT(3, 24, 0)
  typedef void PetscErrorCodeFn(void);
#endif

  PetscFunctionBegin;
  PetscCall(MatCreateShell(PETSC_COMM_SELF, n, n, n, n, product, A));
  PetscCall(MatShellSetOperation(*A, MATOP_MULT, (PetscErrorCodeFn *)(void (*)(void))MultiplyInPython));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PyObject *Shell(PETSC_UNUSED PyObject *module, PyObject *args)
{
  Py_ssize_t n;
  PyObject  *product;
  Mat        A;

  if (!PyArg_ParseTuple(args, "nO", &n, &product) || !Try(CreateShell((PetscInt)n, product, &A))) return NULL;
  return CapsuleCreate(A, args);
}

typedef struct {
  const char *type;
  int         index; /* of a phi function, or the FNCombineType */
  Array       numerator, denominator;
  FN          left, right;
} FunctionNode;

/* Each setter does nothing on an FN of another type. */
static PetscErrorCode CreateFunction(MFN mfn, const FunctionNode *node, FN *fn)
{
  PetscFunctionBegin;
  PetscCall(FNCreate(PetscObjectComm((PetscObject)mfn), fn));
  PetscCall(FNSetType(*fn, node->type));
  PetscCall(FNPhiSetIndex(*fn, node->index));
  PetscCall(FNRationalSetNumerator(*fn, ArrayLength(node->numerator, PetscScalar), node->numerator.data));
  PetscCall(FNRationalSetDenominator(*fn, ArrayLength(node->denominator, PetscScalar), node->denominator.data));
  if (node->left) PetscCall(FNCombineSetChildren(*fn, (FNCombineType)node->index, node->left, node->right));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PyObject *Function(PETSC_UNUSED PyObject *module, PyObject *args)
{
  FunctionNode node = {0};
  MFN          mfn;
  FN           fn;

  if (!PyArg_ParseTuple(args, "O&siO&O&|O&O&", ToObject, &mfn, &node.type, &node.index, ToArray, &node.numerator,
                        ToArray, &node.denominator, ToObject, &node.left, ToObject, &node.right) ||
      !Try(CreateFunction(mfn, &node, &fn)))
    return NULL;
  return CapsuleCreate(fn, NULL);
}

PyMethodDef ObjectMethods[] = {{"borrow", Borrow, METH_O, NULL},
                               {"vector", Vector, METH_O, NULL},
                               {"block", Block, METH_VARARGS, NULL},
                               {"sparse", Sparse, METH_VARARGS, NULL},
                               {"shell", Shell, METH_VARARGS, NULL},
                               {"function", Function, METH_VARARGS, NULL},
                               {0}};
