/* What the tests of the kernels share, beside their matrices. */
#ifndef MFNART_TESTS_KERNELS_SUPPORT_H
#define MFNART_TESTS_KERNELS_SUPPORT_H

#include "packed/packedimpl.h"
#include "structures.h"

#define Expect(condition) PetscCheck(condition, PETSC_COMM_SELF, PETSC_ERR_PLIB, "Not true: %s", #condition)

/* The kernels that -kernels names. If the processor lacks them, the program ends with the status of a skipped test. */
static inline PetscErrorCode KernelsFromOptions(const Kernels **kernels)
{
  enum { SKIPPED = 200 };
  static const char *const names[] = {"auto", "portable", "avx2", "avx512"};
  PetscInt                 id      = MFNART_KERNELS_AUTO;

  PetscFunctionBeginUser;
  PetscCall(PetscOptionsGetEList(NULL, NULL, "-kernels", names, PETSC_STATIC_ARRAY_LENGTH(names), &id, NULL));
  *kernels = KernelsFind((MFNARTKernels)id);
  if (!*kernels) {
    PetscCall(PetscFinalize());
    exit(SKIPPED);
  }
  Expect(id == MFNART_KERNELS_AUTO || (*kernels)->id == (MFNARTKernels)id);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static inline PetscErrorCode DrawVector(Mat A, uint64_t seed, Vec *x)
{
  PetscScalar *entries;
  PetscInt     first, end;

  PetscFunctionBeginUser;
  PetscCall(MatCreateVecs(A, x, NULL));
  PetscCall(VecGetOwnershipRange(*x, &first, &end));
  PetscCall(VecGetArrayWrite(*x, &entries));
  for (PetscInt i = first; i < end; i++) entries[i - first] = DrawScalar(seed, i, -1);
  PetscCall(VecRestoreArrayWrite(*x, &entries));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static inline PetscErrorCode SetEntry(Mat A, PetscInt row, PetscInt column, PetscScalar value)
{
  PetscFunctionBeginUser;
  PetscCall(MatSetValue(A, row, column, value, INSERT_VALUES));
  PetscCall(MatAssemblyBegin(A, MAT_FINAL_ASSEMBLY));
  PetscCall(MatAssemblyEnd(A, MAT_FINAL_ASSEMBLY));
  PetscFunctionReturn(PETSC_SUCCESS);
}

typedef enum { TO_PACKED, FROM_PACKED } Direction;

static inline PetscErrorCode Reorder(Packed packed, Direction direction, Vec x)
{
  const PetscInt *order = PackedGetOrdering(packed);
  PetscScalar    *entries, *before;
  PetscInt        n;

  PetscFunctionBeginUser;
  PetscCall(VecGetLocalSize(x, &n));
  PetscCall(VecGetArray(x, &entries));
  PetscCall(PetscMalloc1(n, &before));
  PetscCall(PetscArraycpy(before, entries, n));
  for (PetscInt i = 0; i < n && order; i++) {
    if (direction == TO_PACKED) entries[i] = before[order[i]];
    else entries[order[i]] = before[i];
  }
  PetscCall(PetscFree(before));
  PetscCall(VecRestoreArray(x, &entries));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* y = A x, with both in A's own numbering. */
static inline PetscErrorCode MultiplyPacked(Packed packed, Vec x, Vec y)
{
  PetscFunctionBeginUser;
  PetscCall(VecSet(y, (PetscReal)INFINITY)); /* must not be read */
  PetscCall(Reorder(packed, TO_PACKED, x));
  PetscCall(PackedMult(packed, x, y));
  PetscCall(Reorder(packed, FROM_PACKED, x));
  PetscCall(Reorder(packed, FROM_PACKED, y));
  PetscFunctionReturn(PETSC_SUCCESS);
}

#endif
