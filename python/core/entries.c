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

/*
  SciPy does not check the indices that it is given, and PETSc would read wherever they point. The loops take no notice
  of the rows, and so can be vectorised: the rows are sorted if the columns fall only where one begins.
*/
static PyObject *Check(PETSC_UNUSED PyObject *module, PyObject *tuple)
{
  Csr      A;
  PetscInt wrong = 0, falls = 0;

  if (!ToCsr(tuple, &A)) return NULL;
  for (PetscInt i = 0; i < A.rows; i++) wrong |= A.starts[i] > A.starts[i + 1];
  wrong |= A.starts[0] != 0 || A.starts[A.rows] > A.entries;

  const PetscInt end = wrong ? 0 : A.starts[A.rows];

  wrong |= end && (A.columns[0] < 0 || A.columns[0] >= A.rows);
  for (PetscInt k = 1; k < end; k++) {
    wrong |= (A.columns[k] < 0) | (A.columns[k] >= A.rows);
    falls += A.columns[k] <= A.columns[k - 1];
  }
  if (wrong) return PyErr_Format(PyExc_ValueError, "the indices of the sparse matrix are out of range");
  for (PetscInt i = 1; i < A.rows; i++) {
    const PetscInt k = A.starts[i];

    if (k > 0 && k < A.starts[i + 1]) falls -= A.columns[k] <= A.columns[k - 1];
  }
  return PyBool_FromLong(!falls);
}

static PyObject *Survey(PETSC_UNUSED PyObject *module, PyObject *args)
{
  Csr        A;
  Py_ssize_t stride;
  double     norm = 0;
  Complex    low = {INFINITY, INFINITY}, high = {-INFINITY, -INFINITY}; /* the corners of a box round the diagonal */

  if (!PyArg_ParseTuple(args, "O&n", ToCsr, &A, &stride)) return NULL;
  for (Py_ssize_t i = 0; i < A.rows; i += stride) {
    double   sum = 0;
    PetscInt own = -1;

    for (PetscInt k = A.starts[i]; k < A.starts[i + 1]; k++) {
      const Complex a = Entry(&A, (size_t)k);

      sum += fabs(a.real) + fabs(a.imaginary);
      own = A.columns[k] == i ? k : own;
    }

    const Complex diagonal = own < 0 ? (Complex){0, 0} : Entry(&A, (size_t)own);

    norm = PetscMax(norm, sum);
    low  = (Complex){PetscMin(low.real, diagonal.real), PetscMin(low.imaginary, diagonal.imaginary)};
    high = (Complex){PetscMax(high.real, diagonal.real), PetscMax(high.imaginary, diagonal.imaginary)};
  }
  return Py_BuildValue("dNN", norm, PyComplex_FromDoubles(low.real, low.imaginary),
                       PyComplex_FromDoubles(high.real, high.imaginary));
}

/* A matrix that is being written, row after row. */
typedef struct {
  PetscInt *columns;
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

static inline Complex Times(Complex a, Complex b)
{
  return (Complex){a.real * b.real - a.imaginary * b.imaginary, a.real * b.imaginary + a.imaginary * b.real};
}

/* The real form of phase A - shift. Each run of unknowns has its real parts first, and then its imaginary ones. */
typedef struct {
  Csr      A;
  Complex  phase, shift;
  PetscInt run; /* a power of two */
} RealForm;

/* Appends a range of another row's entries, with a factor and in later columns. */
static inline void AppendCopy(Rows *rows, const Rows *from, size_t begin, size_t end, PetscInt offset, double factor)
{
  for (size_t k = begin; k < end; k++, rows->entries++) {
    rows->columns[rows->entries] = from->columns[k] + offset;
    rows->values[rows->entries]  = factor * from->values[k];
  }
}

/* The entry x + iy stands as the block [x -y; y x]. In each run of columns, the right half is a copy of the left. */
static inline void AppendRows(const RealForm *form, PetscInt i, Rows *upper, Rows *lower)
{
  const Csr     *A   = &form->A;
  const PetscInt end = A->starts[i + 1];
  PetscInt       k = A->starts[i], diagonal = i; /* A->rows once it has been written */

  for (PetscInt column = k < end ? PetscMin(A->columns[k], i) : i; column < A->rows;) {
    const PetscInt first = column & -form->run, width = PetscMin(form->run, A->rows - first);
    const size_t   x = upper->entries, y = lower->entries;

    do {
      Complex a = k < end && A->columns[k] == column ? Times(form->phase, Entry(A, (size_t)k++)) : (Complex){0, 0};

      if (column == i) {
        a        = (Complex){a.real - form->shift.real, a.imaginary - form->shift.imaginary};
        diagonal = A->rows;
      }
      Append(upper, first + column, a.real);
      Append(lower, first + column, a.imaginary);
      column = k < end ? PetscMin(A->columns[k], diagonal) : diagonal;
    } while (column < first + width);

    const size_t x_end = upper->entries;

    AppendCopy(upper, lower, y, lower->entries, width, -1);
    AppendCopy(lower, upper, x, x_end, width, 1);
  }
}

/* The lower rows are written beyond the most that the upper ones can take, and then moved up to them. */
static void AppendRun(RealForm form, PetscInt first, PetscInt starts[], Rows *rows)
{
  const PetscInt count = PetscMin(form.run, form.A.rows - first);
  const size_t   gap   = 2 * ((size_t)(form.A.starts[first + count] - form.A.starts[first]) + (size_t)count) + 1;
  Rows           upper = *rows, lower = {rows->columns + rows->entries + gap, rows->values + rows->entries + gap, 0};

  for (PetscInt i = 0; i < count; i++) {
    starts[i] = (PetscInt)upper.entries;
    AppendRows(&form, first + i, &upper, &lower);
  }
  for (PetscInt i = 0; i < count; i++) starts[count + i] = (PetscInt)((size_t)starts[i] + lower.entries);
  memmove(upper.columns + upper.entries, lower.columns, lower.entries * sizeof(*lower.columns));
  memmove(upper.values + upper.entries, lower.values, lower.entries * sizeof(*lower.values));
  rows->entries = upper.entries + lower.entries;
}

static PyObject *WriteRealForm(PETSC_UNUSED PyObject *module, PyObject *args)
{
  RealForm form;
  Array    starts, columns, values;
  int      run;

  if (!PyArg_ParseTuple(args, "O&ddddi(O&O&O&)", ToCsr, &form.A, &form.phase.real, &form.phase.imaginary,
                        &form.shift.real, &form.shift.imaginary, &run, ToArray, &starts, ToArray, &columns, ToArray,
                        &values))
    return NULL;
  form.run = run;

  Rows      rows  = {columns.data, values.data, 0};
  PetscInt *start = starts.data;

  for (PetscInt first = 0; first < form.A.rows; first += run) AppendRun(form, first, start + 2 * (size_t)first, &rows);
  start[2 * (size_t)form.A.rows] = (PetscInt)rows.entries;
  return PyLong_FromSize_t(rows.entries);
}

PyMethodDef EntryMethods[] = {{"check", Check, METH_O, NULL},
                              {"survey", Survey, METH_VARARGS, NULL},
                              {"real_form", WriteRealForm, METH_VARARGS, NULL},
                              {0}};
