#include <petscsys.h>
#include <slepcblaslapack.h>
#include "dense/dense.h"

void DenseProduct(PetscInt k, const PetscScalar *A, const PetscScalar *B, PetscScalar keep, PetscScalar *C)
{
  const PetscBLASInt n   = (PetscBLASInt)k;
  const PetscScalar  one = 1;

  BLASgemm_("N", "N", &n, &n, &n, &one, A, &n, B, &n, &keep, C, &n);
}

void DenseApply(PetscInt k, const PetscScalar *A, const PetscScalar *x, PetscScalar keep, PetscScalar *y)
{
  const PetscBLASInt n = (PetscBLASInt)k, stride = 1;
  const PetscScalar  one = 1;

  BLASgemv_("N", &n, &n, &one, A, &n, x, &stride, &keep, y, &stride);
}

PetscReal DenseNorm1(PetscInt k, const PetscScalar *A)
{
  PetscReal norm = 0;

  for (PetscInt j = 0; j < k; j++) {
    PetscReal sum = 0;

    for (PetscInt i = 0; i < k; i++) sum += PetscAbsScalar(A[i + j * k]);
    if (isnan(sum)) return sum;
    norm = PetscMax(norm, sum);
  }
  return norm;
}

PetscReal DenseVectorNorm(PetscInt k, const PetscScalar *x)
{
  PetscReal sum = 0;

  for (PetscInt i = 0; i < k; i++) sum += AbsSquared(x[i]);
  return PetscSqrtReal(sum);
}

void DenseCopyHessenberg(PetscInt k, const PetscScalar *H, PetscInt ld, PetscScalar *copy)
{
  for (PetscInt j = 0; j < k; j++)
    for (PetscInt i = 0; i < k; i++) copy[i + j * k] = i <= j + 1 ? H[i + j * ld] : 0;
}

PetscErrorCode DenseReduce(PetscInt k, PetscScalar *A, PetscScalar *Q)
{
  PetscBLASInt n = (PetscBLASInt)k, first = 1, info;
  PetscScalar *reflectors, *work;

  PetscFunctionBegin;
  PetscCall(PetscMalloc2(k, &reflectors, k, &work));
  LAPACKgehrd_(&n, &first, &n, A, &n, reflectors, work, &n, &info);
  PetscCall(PetscArraycpy(Q, A, k * k));
  LAPACKorghr_(&n, &first, &n, Q, &n, reflectors, work, &n, &info);
  PetscCall(PetscFree2(reflectors, work));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode DenseSchur(PetscInt k, PetscScalar *H, PetscScalar *Q, Point eigenvalues[], PetscBool *found)
{
  PetscBLASInt n = (PetscBLASInt)k, first = 1, info = 0;
  PetscScalar *work, *values;
  const char  *job = Q ? "S" : "E", *vectors = Q ? "I" : "N";

  PetscFunctionBegin;
  *found = PETSC_FALSE;
  if (!isfinite(DenseNorm1(k, H))) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscMalloc2(k, &work, 2 * k, &values));
  PetscCall(PetscFPTrapPush(PETSC_FP_TRAP_OFF));
#if defined(PETSC_USE_COMPLEX)
  LAPACKhseqr_(job, vectors, &n, &first, &n, H, &n, values, Q ? Q : work, &n, work, &n, &info);
  for (PetscInt i = 0; i < k; i++) eigenvalues[i] = values[i];
#else
  LAPACKhseqr_(job, vectors, &n, &first, &n, H, &n, values, values + k, Q ? Q : work, &n, work, &n, &info);
  for (PetscInt i = 0; i < k; i++) eigenvalues[i] = values[i] + I * values[k + i];
#endif
  PetscCall(PetscFPTrapPop());
  PetscCall(PetscFree2(work, values));
  *found = (PetscBool)(info == 0);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode DenseReserve(size_t count, size_t *capacity, PetscScalar **array)
{
  PetscFunctionBegin;
  if (count <= *capacity) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscFree(*array));
  *capacity = 0;
  PetscCall(PetscMalloc1(count, array));
  *capacity = count;
  PetscFunctionReturn(PETSC_SUCCESS);
}
