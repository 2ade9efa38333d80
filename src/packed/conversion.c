#include "packed/conversion.h"
#include "kernels/csr.h"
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

static PetscErrorCode CreateWithRoom(Mat A, Mat *aij)
{
  PetscInt first, end, *own, *other;

  PetscFunctionBegin;
  PetscCall(MatGetOwnershipRange(A, &first, &end));
  PetscCall(PetscCalloc2(end - first, &own, end - first, &other));
  for (PetscInt row = first, count; row < end; row++) {
    const PetscInt *columns;

    PetscCall(MatGetRow(A, row, &count, &columns, NULL));
    for (PetscInt k = 0; k < count; k++) (columns[k] >= first && columns[k] < end ? own : other)[row - first]++;
    PetscCall(MatRestoreRow(A, row, &count, &columns, NULL));
  }
  PetscCall(MatCreate(PetscObjectComm((PetscObject)A), aij));
  PetscCall(MatSetSizes(*aij, end - first, end - first, PETSC_DETERMINE, PETSC_DETERMINE));
  PetscCall(MatSetType(*aij, MATAIJ));
  PetscCall(MatXAIJSetPreallocation(*aij, 1, own, other, NULL, NULL));
  PetscCall(PetscFree2(own, other));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* MatConvert() would take some types apart and assemble them again, and would keep parts of others. */
static PetscErrorCode ConvertByRows(Mat A, Mat *aij)
{
  PetscInt first, end;

  PetscFunctionBegin;
  PetscCall(CreateWithRoom(A, aij));
  PetscCall(MatGetOwnershipRange(A, &first, &end));
  for (PetscInt row = first, count; row < end; row++) {
    const PetscInt    *columns;
    const PetscScalar *values;

    PetscCall(MatGetRow(A, row, &count, &columns, &values));
    PetscCall(MatSetValues(*aij, 1, &row, count, columns, values, INSERT_VALUES));
    PetscCall(MatRestoreRow(A, row, &count, &columns, &values));
  }
  PetscCall(MatAssemblyBegin(*aij, MAT_FINAL_ASSEMBLY));
  PetscCall(MatAssemblyEnd(*aij, MAT_FINAL_ASSEMBLY));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ConvertByPetsc(Mat A, Mat *aij)
{
  return MatConvert(A, MATAIJ, MAT_INITIAL_MATRIX, aij);
}

typedef PetscErrorCode Converter(Mat A, Mat *aij);

/* NULL if the entries cannot be had. */
static PetscErrorCode FindConverter(Mat A, Converter **converter)
{
  const struct {
    MatType    type;
    Converter *converter;
  } special[] = {{MATSEQAIJ, ConvertByPetsc},
                 {MATMPIAIJ, ConvertByPetsc},
                 {MATSEQBAIJ, ConvertByPetsc},
                 {MATSEQSBAIJ, ConvertByPetsc},
                 {MATMPISBAIJ, DistributedConvertSbaij},
                 {MATMPISELL, DistributedCanReadSell() ? DistributedConvertSell : NULL},
                 {MATSHELL, NULL}};
  PetscBool match;

  PetscFunctionBegin;
  for (size_t k = 0; k < PETSC_STATIC_ARRAY_LENGTH(special); k++) {
    *converter = special[k].converter;
    PetscCall(PetscObjectTypeCompare((PetscObject)A, special[k].type, &match));
    if (match) PetscFunctionReturn(PETSC_SUCCESS);
  }
  *converter = ConvertByPetsc;
  PetscCall(IsNestOfAij(A, &match));
  if (match) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MatHasOperation(A, MATOP_GET_ROW, &match));
  *converter = match ? ConvertByRows : NULL;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MatrixCopyToAIJ(Mat A, Mat *aij)
{
  Converter *convert;

  PetscFunctionBegin;
  PetscCall(FindConverter(A, &convert));
  PetscCall((convert ? convert : ConvertByPetsc)(A, aij));
  PetscCall(MatSetBlockSizesFromMats(*aij, A, A));
  PetscCall(MatPropagateSymmetryOptions(A, *aij));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Sums in another order differ by rounding, which grows with the length of the rows. */
static const PetscReal SAME_PRODUCT = 1000 * PETSC_MACHINE_EPSILON;

static PetscReal SizeOfRow(const Csr *csr, PetscInt row)
{
  PetscReal size = 0;

  for (PetscInt k = csr->starts[row]; k < csr->starts[row + 1]; k++)
    size += PetscAbsReal(PetscRealPart(csr->values[k])) + PetscAbsReal(PetscImaginaryPart(csr->values[k]));
  return size;
}

/* Each row is compared on its own scale, since their units may differ. */
static PetscErrorCode HaveSameProduct(Mat A, Mat aij, int *same)
{
  const PetscScalar *differences;
  LocalRows          local;
  Vec                x, product;

  PetscFunctionBegin;
  PetscCall(Probe(A, &x, &product));
  PetscCall(VecScale(product, -1));
  PetscCall(MatMultAdd(aij, x, product, product));
  PetscCall(EntriesGetRows(aij, &local));
  PetscCall(VecGetArrayRead(product, &differences));
  *same = 1;
  for (PetscInt i = 0; i < local.rows; i++)
    *same &= PetscAbsScalar(differences[i]) <=
             SAME_PRODUCT * (SizeOfRow(&local.own, i) + (local.ghosts ? SizeOfRow(&local.coupling, i) : 0));
  PetscCall(VecRestoreArrayRead(product, &differences));
  PetscCall(VecDestroy(&x));
  PetscCall(VecDestroy(&product));
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, same, 1, MPI_INT, MPI_LAND, PetscObjectComm((PetscObject)A)));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* For a matrix that is not plain AIJ. One that has that type all the same has had its product replaced. */
static PetscErrorCode CopyIfFaithful(Mat A, Mat *aij)
{
  Converter *convert;
  PetscBool  replaced, assembled, square;
  int        same;

  PetscFunctionBegin;
  PetscCall(PetscObjectTypeCompareAny((PetscObject)A, &replaced, MATSEQAIJ, MATMPIAIJ, ""));
  PetscCall(FindConverter(A, &convert));
  PetscCall(MatAssembled(A, &assembled));
  PetscCall(MatHasCongruentLayouts(A, &square));
  if (replaced || !convert || !assembled || !square) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MatrixCopyToAIJ(A, aij));
  PetscCall(HaveSameProduct(A, *aij, &same));
  if (!same) PetscCall(MatDestroy(aij));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ConversionCreate(Mat A, PetscBool transpose, Mat *rows)
{
  PetscBool plain;
  Mat       aij = NULL;

  PetscFunctionBegin;
  *rows = NULL;
  PetscCall(EntriesAvailable(A, &plain));
  if (plain) PetscCall(PetscObjectReference((PetscObject)(aij = A)));
  else PetscCall(CopyIfFaithful(A, &aij));
  if (aij && transpose) {
    PetscCall(MatTranspose(aij, MAT_INITIAL_MATRIX, rows));
    PetscCall(MatDestroy(&aij));
  } else *rows = aij;
  PetscFunctionReturn(PETSC_SUCCESS);
}
