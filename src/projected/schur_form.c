#include "projected/schur_form.h"
#include <slepcblaslapack.h>

/* What rounding leaves above the diagonal for a normal matrix, relative to its norm. */
static const PetscReal NORMAL_COUPLING = 64 * PETSC_MACHINE_EPSILON;

/* Overwrites S with Q^H S Q, which in real builds has blocks of two on its diagonal. */
static PetscErrorCode Decompose(PetscInt k, PetscScalar S[], PetscScalar Q[], Point values[], PetscBool *found)
{
  PetscBLASInt n = (PetscBLASInt)k, first = 1, info = 0;
  PetscScalar *reflectors, *rotation, *tau, *work;

  PetscFunctionBegin;
  PetscCall(PetscMalloc4(k * k, &reflectors, k * k, &rotation, k, &tau, k, &work));
  PetscCall(PetscArraycpy(reflectors, S, k * k));
  LAPACKgehrd_(&n, &first, &n, reflectors, &n, tau, work, &n, &info);
  DenseCopyHessenberg(k, reflectors, k, S);
  LAPACKorghr_(&n, &first, &n, reflectors, &n, tau, work, &n, &info);
  PetscCall(DenseSchur(k, S, rotation, values, found));
  if (*found) DenseProduct(k, reflectors, rotation, 0, Q);
  PetscCall(PetscFree4(reflectors, rotation, tau, work));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* (x, y) = (c x + s y, conj(c) y - conj(s) x), for count pairs. */
static void RotatePairs(PetscInt count, size_t stride, Point c, Point s, Point x[], Point y[])
{
  for (size_t i = 0; i < (size_t)count * stride; i += stride) {
    const Point held = x[i];

    x[i] = c * held + s * y[i];
    y[i] = conj(c) * y[i] - conj(s) * held;
  }
}

/* Makes the block at k triangular with this diagonal. (c, s) is its eigenvector for the first value. */
static void Rotate(SchurForm *form, PetscInt k, Point c, Point s, Point first, Point second)
{
  const PetscInt  n    = form->size;
  const PetscReal norm = hypot(cabs(c), cabs(s));
  Point          *T    = form->T;

  c /= norm;
  s /= norm;
  RotatePairs(k + 2, 1, c, s, &ENTRY(T, n, 0, k), &ENTRY(T, n, 0, k + 1));
  RotatePairs(1, 1, c, s, form->r + k, form->r + k + 1);
  RotatePairs(form->last, 1, c, s, &ENTRY(form->mixing, form->last, 0, k), &ENTRY(form->mixing, form->last, 0, k + 1));
  RotatePairs(n - k, (size_t)n, conj(c), conj(s), &ENTRY(T, n, k, k), &ENTRY(T, n, k + 1, k));
  RotatePairs(1, 1, conj(c), conj(s), form->start + k, form->start + k + 1);
  ENTRY(T, n, k, k)         = first;
  ENTRY(T, n, k + 1, k)     = 0;
  ENTRY(T, n, k + 1, k + 1) = second;
}

/* Splits the blocks of the last basis, whose eigenvalues are given, and moves those to their places. */
static void Sort(SchurForm *form, const Point values[])
{
  const PetscInt n = form->size;
  Point         *T = form->T;

  for (PetscInt k = 0; k + 1 < form->last; k++)
    if (ENTRY(T, n, k + 1, k) != 0)
      Rotate(form, k, values[k] - ENTRY(T, n, k + 1, k + 1), ENTRY(T, n, k + 1, k), values[k], values[k + 1]);
  for (PetscInt i = form->last - 1; i >= 0; i--)
    for (PetscInt k = i; k + 1 < n && creal(ENTRY(T, n, k, k)) > creal(ENTRY(T, n, k + 1, k + 1)); k++) {
      const Point upper = ENTRY(T, n, k, k), lower = ENTRY(T, n, k + 1, k + 1);

      Rotate(form, k, ENTRY(T, n, k, k + 1), lower - upper, lower, upper);
    }
}

static void Measure(SchurForm *form)
{
  PetscReal coupling = 0;

  for (PetscInt j = 0; j < form->size; j++) {
    form->norm = fmax(form->norm, cabs(SchurFormEigenvalue(form, j)));
    for (PetscInt i = 0; i < j; i++) coupling = fmax(coupling, cabs(ENTRY(form->T, form->size, i, j)));
  }
  form->norm     = fmax(form->norm, coupling);
  form->diagonal = (PetscBool)(coupling <= NORMAL_COUPLING * form->norm);
}

/* The new basis comes first, since the old residual drives it and T is upper triangular. */
static PetscErrorCode Join(const SchurForm *form, PetscInt count, const PetscScalar S[], const PetscScalar Q[],
                           SchurForm *joined)
{
  const PetscInt n = form->size + count;

  PetscFunctionBegin;
  *joined = (SchurForm){.size = n, .last = count};
  PetscCall(
      PetscCalloc4((size_t)n * (size_t)n, &joined->T, n, &joined->start, n, &joined->r, count * n, &joined->mixing));
  for (PetscInt j = 0; j < count; j++) {
    for (PetscInt i = 0; i < count; i++) ENTRY(joined->mixing, count, i, j) = ENTRY(Q, count, i, j);
    for (PetscInt i = 0; i < PetscMin(j + 2, count); i++) ENTRY(joined->T, n, i, j) = ENTRY(S, count, i, j);
    if (!form->size) joined->start[j] = PetscConj(ENTRY(Q, count, 0, j));
  }
  for (PetscInt j = 0; j < form->size; j++) {
    Point *column = &ENTRY(joined->T, n, 0, count + j);

    for (PetscInt i = 0; i < count; i++) column[i] = PetscConj(ENTRY(Q, count, 0, i)) * form->r[j];
    PetscCall(PetscArraycpy(column + count, &ENTRY(form->T, form->size, 0, j), j + 1));
    joined->start[count + j] = form->start[j];
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SchurFormExtend(const SchurForm *form, PetscInt count, const PetscScalar H[], PetscInt ld,
                               SchurForm *extended)
{
  PetscScalar *S, *Q;
  Point       *values;
  PetscBool    found;

  PetscFunctionBegin;
  *extended = (SchurForm){0};
  PetscCall(PetscMalloc3(count * count, &S, count * count, &Q, count, &values));
  for (PetscInt j = 0; j < count; j++) PetscCall(PetscArraycpy(S + j * count, H + j * ld, count));
  PetscCall(Decompose(count, S, Q, values, &found));
  if (found) {
    PetscCall(Join(form, count, S, Q, extended));
    for (PetscInt j = 0; j < count; j++)
      for (PetscInt i = 0; i < count; i++) extended->r[j] += ENTRY(H, ld, count, i) * ENTRY(Q, count, i, j);
    Sort(extended, values);
    Measure(extended);
  }
  PetscCall(PetscFree3(S, Q, values));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SchurFormDestroy(SchurForm *form)
{
  PetscFunctionBegin;
  PetscCall(PetscFree4(form->T, form->start, form->r, form->mixing));
  *form = (SchurForm){0};
  PetscFunctionReturn(PETSC_SUCCESS);
}

Point SchurFormCoordinate(const SchurForm *form, PetscInt i, const Point x[])
{
  Point sum = 0;

  for (PetscInt j = 0; j < form->size; j++) sum += ENTRY(form->mixing, form->last, i, j) * x[j];
  return sum;
}

Point SchurFormResidual(const SchurForm *form, Point z, Point x[])
{
  Point sum = 0;

  TriangularSolveShifted(form->size, form->T, z, x);
  for (PetscInt i = 0; i < form->size; i++) sum += form->r[i] * x[i];
  return sum;
}
