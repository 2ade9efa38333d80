#include "packed/conversion.h"
#include "kernels/entries.h"
#include "kernels/isa.h"
#include "packed/packed.h"

/* Older releases of PETSc do not declare it, and export it only in some builds. */
extern PetscErrorCode MatMPISELLGetSeqSELL(Mat, Mat *, Mat *, const PetscInt *[]) __attribute__((weak));

static PetscErrorCode IsSparse(Mat A, PetscBool *sparse)
{
  PetscFunctionBegin;
  PetscCall(PetscObjectTypeCompareAny((PetscObject)A, sparse, MATSEQAIJ, MATMPIAIJ, MATSEQBAIJ, MATMPIBAIJ, MATSEQSBAIJ,
                                      MATMPISBAIJ, MATSEQSELL, MatMPISELLGetSeqSELL ? MATMPISELL : "", ""));
  if (*sparse) PetscCall(MatAssembled(A, sparse));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode IsNestOfAij(Mat A, PetscBool *is)
{
  PetscInt rows, columns;
  Mat    **blocks;

  PetscFunctionBegin;
  PetscCall(PetscObjectTypeCompare((PetscObject)A, MATNEST, is));
  if (!*is) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MatNestGetSubMats(A, &rows, &columns, &blocks));
  for (PetscInt k = 0; k < rows * columns && *is; k++) {
    const Mat block = blocks[k / columns][k % columns];

    if (block) PetscCall(PetscObjectTypeCompareAny((PetscObject)block, is, MATSEQAIJ, MATMPIAIJ, ""));
    if (block && *is) PetscCall(MatAssembled(block, is));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PackedAccepts(Mat A, PetscBool *accepts)
{
  PetscBool aij;

  PetscFunctionBegin;
  PetscCall(EntriesAvailable(A, accepts));
  PetscCall(PetscObjectTypeCompareAny((PetscObject)A, &aij, MATSEQAIJ, MATMPIAIJ, ""));
  if (*accepts || aij) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(IsSparse(A, accepts));
  if (!*accepts) PetscCall(IsNestOfAij(A, accepts));
  if (*accepts) PetscCall(MatHasCongruentLayouts(A, accepts));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A fixed vector without any pattern, and A times it. Both are plain Vecs, also for a nest. */
static PetscErrorCode Probe(Mat A, Vec *x, Vec *product)
{
  PetscScalar *entries;
  PetscInt     first, end;

  PetscFunctionBegin;
  PetscCall(MatGetOwnershipRange(A, &first, &end));
  PetscCall(VecCreate(PetscObjectComm((PetscObject)A), x));
  PetscCall(VecSetSizes(*x, end - first, PETSC_DECIDE));
  PetscCall(VecSetType(*x, VECSTANDARD));
  PetscCall(VecDuplicate(*x, product));
  PetscCall(VecGetArrayWrite(*x, &entries));
  for (PetscInt i = first; i < end; i++)
    entries[i - first] = (PetscReal)(int32_t)HashMix(1, (uint64_t)i) / (PetscReal)INT32_MAX;
  PetscCall(VecRestoreArrayWrite(*x, &entries));
  PetscCall(MatMult(A, *x, *product));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The values of other types are private to PETSc, and a nest does not notice when its blocks change. */
PetscErrorCode PackedFingerprint(Mat A, uint64_t *fingerprint)
{
  const PetscScalar *entries;
  PetscBool          readable, accepted;
  PetscInt           rows;
  Vec                x, product;

  PetscFunctionBegin;
  *fingerprint = 0;
  PetscCall(EntriesAvailable(A, &readable));
  PetscCall(PackedAccepts(A, &accepted));
  if (readable) PetscCall(EntriesFingerprint(A, fingerprint));
  if (readable || !accepted) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(Probe(A, &x, &product));
  PetscCall(VecGetLocalSize(product, &rows));
  PetscCall(VecGetArrayRead(product, &entries));
  *fingerprint = InstructionSetPortable.hash((size_t)rows * sizeof(*entries), entries, 0);
  PetscCall(VecRestoreArrayRead(product, &entries));
  PetscCall(VecDestroy(&x));
  PetscCall(VecDestroy(&product));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* MatConvert() fails on these in PETSc 3.18. */
static PetscErrorCode ConvertDistributedSell(Mat A, Mat *aij)
{
  const PetscInt *ghost_columns;
  PetscInt        first, end, *lengths[2], *global, longest = 0;
  Mat             blocks[2];

  PetscFunctionBegin;
  PetscCheck(MatMPISELLGetSeqSELL, PETSC_COMM_SELF, PETSC_ERR_SUP,
             "This PETSc cannot give the rows of a distributed SELL matrix");
  PetscCall(MatMPISELLGetSeqSELL(A, &blocks[0], &blocks[1], &ghost_columns));
  PetscCall(MatGetOwnershipRange(A, &first, &end));
  PetscCall(PetscMalloc2(end - first, &lengths[0], end - first, &lengths[1]));
  for (int b = 0; b < 2; b++) {
    for (PetscInt i = 0, count; i < end - first; i++) {
      PetscCall(MatGetRow(blocks[b], i, &count, NULL, NULL));
      lengths[b][i] = count;
      longest       = PetscMax(longest, count);
      PetscCall(MatRestoreRow(blocks[b], i, &count, NULL, NULL));
    }
  }
  PetscCall(MatCreateAIJ(PetscObjectComm((PetscObject)A), end - first, end - first, PETSC_DETERMINE, PETSC_DETERMINE, 0,
                         lengths[0], 0, lengths[1], aij));
  PetscCall(PetscFree2(lengths[0], lengths[1]));
  PetscCall(PetscMalloc1(longest, &global));
  for (int b = 0; b < 2; b++) {
    for (PetscInt row = first, count; row < end; row++) {
      const PetscInt    *columns;
      const PetscScalar *values;

      PetscCall(MatGetRow(blocks[b], row - first, &count, &columns, &values));
      for (PetscInt k = 0; k < count; k++) global[k] = b ? ghost_columns[columns[k]] : first + columns[k];
      PetscCall(MatSetValues(*aij, 1, &row, count, global, values, INSERT_VALUES));
      PetscCall(MatRestoreRow(blocks[b], row - first, &count, &columns, &values));
    }
  }
  PetscCall(PetscFree(global));
  PetscCall(MatAssemblyBegin(*aij, MAT_FINAL_ASSEMBLY));
  PetscCall(MatAssemblyEnd(*aij, MAT_FINAL_ASSEMBLY));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ConvertByType(Mat A, Mat *aij)
{
  PetscBool sell, baij;
  Mat       duplicate = NULL;

  PetscFunctionBegin;
  PetscCall(PetscObjectTypeCompare((PetscObject)A, MATMPISELL, &sell));
  PetscCall(PetscObjectTypeCompare((PetscObject)A, MATMPIBAIJ, &baij));
  /* MatConvert() would take the caller's matrix apart and assemble it again, which counts as a change. */
  if (baij) PetscCall(MatDuplicate(A, MAT_COPY_VALUES, &duplicate));
  if (baij) PetscCall(MatSetOption(duplicate, MAT_NEW_NONZERO_LOCATIONS, PETSC_TRUE));
  PetscCall(sell ? ConvertDistributedSell(A, aij) : MatConvert(baij ? duplicate : A, MATAIJ, MAT_INITIAL_MATRIX, aij));
  PetscCall(MatDestroy(&duplicate));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Sums in another order differ by rounding, which grows with the length of the rows. */
static const PetscReal SAME_PRODUCT = 1000 * PETSC_MACHINE_EPSILON;

static PetscErrorCode Convert(Mat A, Mat *aij)
{
  PetscReal size, difference;
  Vec       x, product;

  PetscFunctionBegin;
  PetscCall(ConvertByType(A, aij));
  PetscCall(Probe(A, &x, &product));
  PetscCall(VecNorm(product, NORM_INFINITY, &size));
  PetscCall(VecScale(product, -1));
  PetscCall(MatMultAdd(*aij, x, product, product));
  PetscCall(VecNorm(product, NORM_INFINITY, &difference));
  if (!(difference <= SAME_PRODUCT * size)) PetscCall(MatDestroy(aij));
  PetscCall(VecDestroy(&x));
  PetscCall(VecDestroy(&product));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ConversionCreate(Mat A, PetscBool transpose, Mat *rows)
{
  PetscBool readable, accepted;
  Mat       aij = NULL;

  PetscFunctionBegin;
  *rows = NULL;
  PetscCall(EntriesAvailable(A, &readable));
  PetscCall(PackedAccepts(A, &accepted));
  if (readable) PetscCall(PetscObjectReference((PetscObject)(aij = A)));
  else if (accepted) PetscCall(Convert(A, &aij));
  if (aij && transpose) {
    PetscCall(MatTranspose(aij, MAT_INITIAL_MATRIX, rows));
    PetscCall(MatDestroy(&aij));
  } else *rows = aij;
  PetscFunctionReturn(PETSC_SUCCESS);
}
