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
  Csr     A;
  double  norm  = 0;
  bool    valid = true, sorted = true;
  Complex low = {INFINITY, INFINITY}, high = {-INFINITY, -INFINITY}; /* the corners of a box round the diagonal */

  if (!ToCsr(tuple, &A)) return NULL;
  for (PetscInt i = 0; i < A.rows; i++) valid &= A.starts[i] <= A.starts[i + 1];
  valid &= A.starts[0] == 0 && A.starts[A.rows] <= A.entries;
  for (PetscInt i = 0; i < A.rows && valid; i++) {
    double   sum      = 0;
    PetscInt previous = -1;
    Complex  diagonal = {0, 0};

    for (PetscInt k = A.starts[i]; k < A.starts[i + 1]; k++) {
      const Complex a = Entry(&A, (size_t)k);

      sum += fabs(a.real) + fabs(a.imaginary);
      valid &= (size_t)A.columns[k] < (size_t)A.rows;
      sorted &= A.columns[k] > previous;
      previous = A.columns[k];
      if (previous == i) diagonal = a;
    }
    norm = PetscMax(norm, sum);
    low  = (Complex){PetscMin(low.real, diagonal.real), PetscMin(low.imaginary, diagonal.imaginary)};
    high = (Complex){PetscMax(high.real, diagonal.real), PetscMax(high.imaginary, diagonal.imaginary)};
  }
  if (!valid) return PyErr_Format(PyExc_ValueError, "the indices of the sparse matrix are out of range");
  return Py_BuildValue("dNNN", norm, PyComplex_FromDoubles(low.real, low.imaginary),
                       PyComplex_FromDoubles(high.real, high.imaginary), PyBool_FromLong(sorted));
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

typedef struct {
  PetscInt column;
  Complex  value;
} Term;

/* The real form of phase A - shift. Each run of unknowns has its real parts first, and then its imaginary ones. */
typedef struct {
  Csr      A;
  Complex  phase, shift;
  PetscInt run; /* a power of two */
  Term    *row; /* of the complex matrix, with its diagonal entry */
} RealForm;

/* Returns the length. */
static inline PetscInt LoadRow(RealForm *form, PetscInt i)
{
  const Csr     *A   = &form->A;
  const PetscInt end = A->starts[i + 1];
  PetscInt       k = A->starts[i], length = 0;
  Complex        diagonal = {0, 0};

  for (; k < end && A->columns[k] < i; k++)
    form->row[length++] = (Term){A->columns[k], Times(form->phase, Entry(A, (size_t)k))};
  if (k < end && A->columns[k] == i) diagonal = Times(form->phase, Entry(A, (size_t)k++));
  form->row[length++] = (Term){i, {diagonal.real - form->shift.real, diagonal.imaginary - form->shift.imaginary}};
  for (; k < end; k++) form->row[length++] = (Term){A->columns[k], Times(form->phase, Entry(A, (size_t)k))};
  return length;
}

/* The entry x + iy stands as the block [x -y; y x]; part chooses its row. */
static inline void AppendRow(RealForm *form, PetscInt i, int part, Rows *rows)
{
  const PetscInt length = LoadRow(form, i);

  for (PetscInt begin = 0, end; begin < length; begin = end) {
    const PetscInt first = form->row[begin].column & -form->run;
    const PetscInt after = first + PetscMin(form->run, form->A.rows - first);

    for (end = begin; end < length && form->row[end].column < after; end++)
      Append(rows, first + form->row[end].column, part ? form->row[end].value.imaginary : form->row[end].value.real);
    for (PetscInt k = begin; k < end; k++)
      Append(rows, after + form->row[k].column, part ? form->row[k].value.real : -form->row[k].value.imaginary);
  }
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
  if (!(form.row = PyMem_Malloc((size_t)form.A.rows * sizeof(*form.row)))) return PyErr_NoMemory();

  Rows      rows  = {columns.data, values.data, 0};
  PetscInt *start = starts.data;

  *start++ = 0;
  for (PetscInt first = 0; first < form.A.rows; first += run) {
    for (int part = 0; part < 2; part++) {
      for (PetscInt i = first; i < PetscMin(first + run, form.A.rows); i++) {
        AppendRow(&form, i, part, &rows);
        *start++ = (PetscInt)rows.entries;
      }
    }
  }
  PyMem_Free(form.row);
  return PyLong_FromSize_t(rows.entries);
}

PyMethodDef EntryMethods[] = {{"survey", Survey, METH_O, NULL}, {"real_form", WriteRealForm, METH_VARARGS, NULL}, {0}};
