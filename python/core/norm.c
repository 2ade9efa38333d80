/* The norm of M^-1 A, roughly, for matrices whose entries Python does not have at hand. */
#include "core.h"

/* The ratio of the two ends of the spectrum that is assumed of a mass matrix without entries. */
static const PetscReal USUAL_CONDITION = 8;

/* NULL for a matrix without entries, whose diagonal might be promised and then refused. */
static PetscErrorCode GetDiagonal(Mat A, Vec *diagonal)
{
  PetscBool has_entries;

  PetscFunctionBegin;
  *diagonal = NULL;
  PetscCall(MatHasOperation(A, MATOP_GET_ROW, &has_entries));
  if (!has_entries) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MatCreateVecs(A, NULL, diagonal));
  PetscCall(MatGetDiagonal(A, *diagonal));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A few steps of the power method, from a vector that has a share of every mode. The weights of the rows may be NULL.
 */
static PetscErrorCode Iterate(Mat A, Vec weights, PetscReal *norm)
{
  enum { STEPS = 3 };
  Vec          v[2];
  PetscScalar *entries;
  PetscInt     first, end;
  PetscReal    growth;

  PetscFunctionBegin;
  PetscCall(MatCreateVecs(A, &v[0], &v[1]));
  PetscCall(VecGetOwnershipRange(v[0], &first, &end));
  PetscCall(VecGetArrayWrite(v[0], &entries));
  for (PetscInt i = first; i < end; i++) entries[i - first] = sin((i + 1.0) * (i + 1.0));
  PetscCall(VecRestoreArrayWrite(v[0], &entries));
  PetscCall(VecNorm(v[0], NORM_2, &growth));

  PetscErrorCode error = PETSC_SUCCESS;

  *norm = 0;
  for (int step = 0; step < STEPS && isnormal(growth); step++) {
    const Vec x = v[step % 2], y = v[1 - step % 2];

    PetscCall(VecScale(x, 1 / growth));
    if ((error = MatMult(A, x, y))) break;
    if (weights) PetscCall(VecPointwiseMult(y, y, weights));
    PetscCall(VecNorm(y, NORM_2, &growth));
    *norm = fmax(*norm, growth);
  }
  PetscCall(VecDestroy(&v[0]));
  PetscCall(VecDestroy(&v[1]));
  PetscFunctionReturn(error);
}

/* The diagonal shows a few stiff rows, which the power method would be slow to find among many. */
static PetscErrorCode WeightedNorm(Mat A, Vec weights, PetscReal *norm)
{
  Vec       diagonal;
  PetscReal largest = 0;

  PetscFunctionBegin;
  PetscCall(Iterate(A, weights, norm));
  PetscCall(GetDiagonal(A, &diagonal));
  if (diagonal && weights) PetscCall(VecPointwiseMult(diagonal, diagonal, weights));
  if (diagonal) PetscCall(VecNorm(diagonal, NORM_INFINITY, &largest));
  PetscCall(VecDestroy(&diagonal));
  *norm = fmax(*norm, largest);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Each row is measured against its own mass, since the lightest set the pace. Rows without any do not count. */
static PetscErrorCode EstimateNorm(Mat A, Mat M, PetscReal *norm)
{
  Vec       weights = NULL;
  PetscReal mass    = 1;

  PetscFunctionBegin;
  if (M) PetscCall(GetDiagonal(M, &weights));
  if (weights) PetscCall(VecReciprocal(weights));
  if (M) PetscCall(Iterate(M, weights, &mass));

  /* The spectrum of a finite-element mass reaches below its diagonal by about the square of its reach above. */
  const PetscReal      factor = weights ? PetscSqr(PetscMax(mass, 1)) : M && mass > 0 ? USUAL_CONDITION / mass : 1;
  const PetscErrorCode error  = WeightedNorm(A, weights, norm);

  PetscCall(VecDestroy(&weights));
  *norm *= factor;
  PetscFunctionReturn(error);
}

static PyObject *Norm(PETSC_UNUSED PyObject *module, PyObject *args)
{
  Mat       A, M;
  PetscReal norm = 0;

  if (!PyArg_ParseTuple(args, "O&O&", ToObject, &A, ToObject, &M) || !Try(EstimateNorm(A, M, &norm))) return NULL;
  return PyFloat_FromDouble(norm);
}

PyMethodDef NormMethods[] = {{"estimate_norm", Norm, METH_VARARGS, NULL}, {0}};
