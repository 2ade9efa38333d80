#include "packed/conversion.h"
#include "kernels/entries.h"
#include "kernels/isa.h"
#include "packed/distributed.h"
#include "packed/packed.h"

static PetscErrorCode IsSparse(Mat A, PetscBool *sparse)
{
  PetscFunctionBegin;
  PetscCall(PetscObjectTypeCompareAny((PetscObject)A, sparse, MATSEQAIJ, MATMPIAIJ, MATSEQBAIJ, MATMPIBAIJ, MATSEQSBAIJ,
                                      MATMPISBAIJ, MATSEQSELL, DistributedCanReadSell() ? MATMPISELL : "", ""));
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

/* MatConvert() would take the caller's matrix apart and assemble it again, which counts as a change. */
static PetscErrorCode ConvertDuplicate(Mat A, Mat *aij)
{
  Mat duplicate;

  PetscFunctionBegin;
  PetscCall(MatDuplicate(A, MAT_COPY_VALUES, &duplicate));
  PetscCall(MatSetOption(duplicate, MAT_NEW_NONZERO_LOCATIONS, PETSC_TRUE));
  PetscCall(MatConvert(duplicate, MATAIJ, MAT_INITIAL_MATRIX, aij));
  PetscCall(MatDestroy(&duplicate));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ConvertByType(Mat A, Mat *aij)
{
  static const struct {
    MatType type;
    PetscErrorCode (*convert)(Mat A, Mat *aij);
  } special[] = {
      {MATMPIBAIJ, ConvertDuplicate}, {MATMPISBAIJ, DistributedConvertSbaij}, {MATMPISELL, DistributedConvertSell}};
  PetscBool match;

  PetscFunctionBegin;
  for (size_t k = 0; k < PETSC_STATIC_ARRAY_LENGTH(special); k++) {
    PetscCall(PetscObjectTypeCompare((PetscObject)A, special[k].type, &match));
    if (match) PetscFunctionReturn(special[k].convert(A, aij));
  }
  PetscCall(MatConvert(A, MATAIJ, MAT_INITIAL_MATRIX, aij));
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
