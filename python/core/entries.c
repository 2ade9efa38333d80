/* Passes over the entries of a CSR matrix, which NumPy would make several times as slowly. */
#include "core.h"

/* The values are real or complex, whatever PETSc's scalars are. */
typedef struct {
  PetscInt        rows, entries;
  const PetscInt *starts, *columns;
  const double   *values;
  int             is_complex;
} Csr;

typedef struct {
  double real, imaginary;
} Complex;

static int ToCsr(PyObject *tuple, void *csr)
{
  Array starts, columns, values;

  if (!PyArg_ParseTuple(tuple, "O&O&O&", ToArray, &starts, ToArray, &columns, ToArray, &values)) return 0;

  const PetscInt entries = ArrayLength(columns, PetscInt);

  *(Csr *)csr = (Csr){.rows       = ArrayLength(starts, PetscInt) - 1,
                      .entries    = entries,
                      .starts     = starts.data,
                      .columns    = columns.data,
                      .values     = values.data,
                      .is_complex = values.bytes > entries * (Py_ssize_t)sizeof(double)};
  return 1;
}

static inline Complex Entry(const Csr *A, size_t k)
{
  return A->is_complex ? (Complex){A->values[2 * k], A->values[2 * k + 1]} : (Complex){A->values[k], 0};
}

/* SciPy does not check the indices that it is given, and PETSc would read wherever they point. */
static PyObject *Survey(PETSC_UNUSED PyObject *module, PyObject *tuple)
{
  Csr    A;
  double norm  = 0;
  bool   valid = true, sorted = true;

  if (!ToCsr(tuple, &A)) return NULL;
  for (PetscInt i = 0; i < A.rows; i++) valid &= A.starts[i] <= A.starts[i + 1];
  valid &= A.starts[0] == 0 && A.starts[A.rows] <= A.entries;
  for (PetscInt i = 0; i < A.rows && valid; i++) {
    double   sum      = 0;
    PetscInt previous = -1;

    for (PetscInt k = A.starts[i]; k < A.starts[i + 1]; k++) {
      const Complex a = Entry(&A, (size_t)k);

      sum += fabs(a.real) + fabs(a.imaginary);
      valid &= (size_t)A.columns[k] < (size_t)A.rows;
      sorted &= A.columns[k] > previous;
      previous = A.columns[k];
    }
    norm = PetscMax(norm, sum);
  }
  if (!valid) return PyErr_Format(PyExc_ValueError, "the indices of the sparse matrix are out of range");
  return Py_BuildValue("dN", norm, PyBool_FromLong(sorted));
}

/* A matrix that is being written, row after row. */
typedef struct {
  PetscInt *starts, *columns;
  double   *values;
  size_t    entries;
} Rows;

/* Zeros are written too, and then overwritten, which saves a branch. */
static inline void Append(Rows *rows, PetscInt column, double value)
{
  rows->columns[rows->entries] = column;
  rows->values[rows->entries]  = value;
  rows->entries += value != 0;
}

/* A row of the block [x -y; y x], which stands for the entry x + iy. */
static inline void AppendBlock(Rows *rows, int part, PetscInt column, Complex a)
{
  Append(rows, 2 * column, part ? a.imaginary : a.real);
  Append(rows, 2 * column + 1, part ? a.real : -a.imaginary);
}

static inline Complex Times(Complex a, Complex b)
{
  return (Complex){a.real * b.real - a.imaginary * b.imaginary, a.real * b.imaginary + a.imaginary * b.real};
}

static inline void AppendRow(const Csr *A, PetscInt i, int part, Complex phase, double shift, Rows *rows)
{
  const PetscInt end      = A->starts[i + 1];
  PetscInt       k        = A->starts[i];
  Complex        diagonal = {0, 0};

  for (; k < end && A->columns[k] < i; k++) AppendBlock(rows, part, A->columns[k], Times(phase, Entry(A, (size_t)k)));
  if (k < end && A->columns[k] == i) diagonal = Times(phase, Entry(A, (size_t)k++));
  diagonal.imaginary -= shift;
  AppendBlock(rows, part, i, diagonal);
  for (; k < end; k++) AppendBlock(rows, part, A->columns[k], Times(phase, Entry(A, (size_t)k)));
}

/* The real matrix that acts on the interleaved parts of a vector as phase A - i shift does on the vector. */
static PyObject *RealForm(PETSC_UNUSED PyObject *module, PyObject *args)
{
  Csr     A;
  Complex phase;
  double  shift;
  Array   starts, columns, values;

  if (!PyArg_ParseTuple(args, "O&ddd(O&O&O&)", ToCsr, &A, &phase.real, &phase.imaginary, &shift, ToArray, &starts,
                        ToArray, &columns, ToArray, &values))
    return NULL;

  Rows rows = {starts.data, columns.data, values.data, 0};

  rows.starts[0] = 0;
  for (PetscInt i = 0; i < A.rows; i++) {
    for (int part = 0; part < 2; part++) {
      AppendRow(&A, i, part, phase, shift, &rows);
      rows.starts[2 * i + part + 1] = (PetscInt)rows.entries;
    }
  }
  return PyLong_FromSize_t(rows.entries);
}

PyMethodDef EntryMethods[] = {{"survey", Survey, METH_O, NULL}, {"real_form", RealForm, METH_VARARGS, NULL}, {0}};
