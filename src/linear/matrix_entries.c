#include <petsc/private/matimpl.h>
#include "linear/matrix_entries.h"

typedef PetscErrorCode (*Product)(Mat, Vec, Vec);

/* PETSc's own products, as far as they have been met. */
static struct {
  Product items[128];
  size_t  count;
} known;

static PetscBool IsKnown(Product product)
{
  for (size_t i = 0; i < known.count; i++)
    if (known.items[i] == product) return PETSC_TRUE;
  return (PetscBool)!product;
}

static void Remember(Product product)
{
  if (!IsKnown(product) && known.count < PETSC_STATIC_ARRAY_LENGTH(known.items)) known.items[known.count++] = product;
}

/* At each of these PETSc may pick other products. */
typedef enum { TWIN_ALLOCATED, TWIN_HERMITIAN, TWIN_ASSEMBLED, TWIN_ON_HOST, TWIN_STAGES } TwinStage;

static PetscErrorCode AdvanceTwin(Mat A, TwinStage stage, Mat twin)
{
  PetscFunctionBegin;
  if (stage == TWIN_HERMITIAN && PetscDefined(USE_COMPLEX) && A->hermitian == PETSC_BOOL3_TRUE && A->rmap->bs == 1)
    PetscCall(MatSetOption(twin, MAT_HERMITIAN, PETSC_TRUE));
  if (stage == TWIN_ASSEMBLED) {
    PetscCall(MatAssemblyBegin(twin, MAT_FINAL_ASSEMBLY));
    PetscCall(MatAssemblyEnd(twin, MAT_FINAL_ASSEMBLY));
  }
  if (stage == TWIN_ON_HOST) PetscCall(MatBindToCPU(twin, PETSC_TRUE));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* PETSc does not export its products, and picks them by type, block size and symmetry: so an empty twin shows them. */
static PetscErrorCode LearnProductsFromTwin(Mat A)
{
  PetscInt block;
  Mat      twin;

  PetscFunctionBegin;
  PetscCall(MatGetBlockSize(A, &block));
  PetscCall(MatCreate(PETSC_COMM_SELF, &twin));
  PetscCall(PetscObjectSetOptions((PetscObject)twin, ((PetscObject)A)->options));
  PetscCall(MatSetOptionsPrefix(twin, ((PetscObject)A)->prefix));
  PetscCall(MatSetSizes(twin, 0, 0, 0, 0));
  PetscCall(MatSetBlockSize(twin, block));
  PetscCall(MatSetType(twin, ((PetscObject)A)->type_name));
  PetscCall(MatXAIJSetPreallocation(twin, block, NULL, NULL, NULL, NULL));
  PetscCall(MatSetUp(twin));
  for (TwinStage stage = 0; stage < TWIN_STAGES; stage++) {
    PetscCall(AdvanceTwin(A, stage, twin));
    Remember(twin->ops->mult);
    Remember(twin->ops->multtranspose);
  }
  PetscCall(MatDestroy(&twin));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode HasOwnProducts(Mat A, PetscBool *own)
{
  PetscFunctionBegin;
  if (!IsKnown(A->ops->mult) || !IsKnown(A->ops->multtranspose)) PetscCall(LearnProductsFromTwin(A));
  *own = (PetscBool)(IsKnown(A->ops->mult) && IsKnown(A->ops->multtranspose));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MatrixIsAIJ(Mat A, PetscBool *aij)
{
  PetscFunctionBegin;
  PetscCall(PetscObjectBaseTypeCompareAny((PetscObject)A, aij, MATSEQAIJ, MATMPIAIJ, ""));
  if (*aij) PetscCall(HasOwnProducts(A, aij));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MatrixHasEntries(Mat A, PetscBool *has)
{
  PetscFunctionBegin;
  PetscCall(PetscObjectBaseTypeCompareAny((PetscObject)A, has, MATSEQAIJ, MATMPIAIJ, ""));
  if (!*has)
    PetscCall(PetscObjectTypeCompareAny((PetscObject)A, has, MATSEQBAIJ, MATMPIBAIJ, MATSEQSBAIJ, MATMPISBAIJ,
                                        MATSEQDENSE, MATMPIDENSE, MATSEQSELL, MATMPISELL, ""));
  if (*has) PetscCall(HasOwnProducts(A, has));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MatrixGetBlocks(Mat A, Mat blocks[2], const PetscInt **ghost_columns)
{
  PetscBool distributed;

  PetscFunctionBegin;
  blocks[0] = A;
  blocks[1] = NULL;
  if (ghost_columns) *ghost_columns = NULL;
  PetscCall(PetscObjectBaseTypeCompare((PetscObject)A, MATMPIAIJ, &distributed));
  if (distributed) PetscCall(MatMPIAIJGetSeqAIJ(A, &blocks[0], &blocks[1], ghost_columns));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* For SeqAIJ matrices with equally many rows. */
static PetscErrorCode CompareBlocks(const Mat blocks[2], Likeness *likeness)
{
  const PetscInt    *starts[2], *columns[2];
  const PetscScalar *values[2];
  PetscInt           rows;
  PetscBool          done, same;

  PetscFunctionBegin;
  for (int k = 0; k < 2; k++) {
    PetscCall(MatGetRowIJ(blocks[k], 0, PETSC_FALSE, PETSC_FALSE, &rows, &starts[k], &columns[k], &done));
    PetscCall(MatSeqAIJGetArrayRead(blocks[k], &values[k]));
  }
  PetscCall(PetscArraycmp(starts[0], starts[1], rows + 1, &same));
  if (same) PetscCall(PetscArraycmp(columns[0], columns[1], starts[0][rows], &same));
  if (!same) *likeness = LIKENESS_LAYOUT;
  if (same) PetscCall(PetscArraycmp(values[0], values[1], starts[0][rows], &same));
  if (!same) *likeness = PetscMin(*likeness, LIKENESS_PATTERN);
  for (int k = 0; k < 2; k++) {
    PetscCall(MatSeqAIJRestoreArrayRead(blocks[k], &values[k]));
    PetscCall(MatRestoreRowIJ(blocks[k], 0, PETSC_FALSE, PETSC_FALSE, &rows, &starts[k], &columns[k], &done));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CompareOnRank(Mat A, Mat B, Likeness *likeness)
{
  const PetscInt *ghosts[2];
  Mat             of_A[2], of_B[2];
  PetscBool       same;

  PetscFunctionBegin;
  *likeness = A->rmap->n == B->rmap->n && A->rmap->N == B->rmap->N ? LIKENESS_LAYOUT : LIKENESS_NONE;
  PetscCall(PetscObjectTypeCompare((PetscObject)A, ((PetscObject)B)->type_name, &same));
  if (!*likeness || !same || A->factortype || B->factortype) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MatrixIsAIJ(A, &same));
  if (same) PetscCall(MatrixIsAIJ(B, &same));
  if (!same) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MatrixGetBlocks(A, of_A, &ghosts[0]));
  PetscCall(MatrixGetBlocks(B, of_B, &ghosts[1]));
  if (of_A[0]->factortype || of_B[0]->factortype) PetscFunctionReturn(PETSC_SUCCESS);
  if (of_A[1]) same = (PetscBool)(of_B[1] && of_A[1]->cmap->n == of_B[1]->cmap->n);
  if (of_A[1] && same) PetscCall(PetscArraycmp(ghosts[0], ghosts[1], of_A[1]->cmap->n, &same));
  if (!same) PetscFunctionReturn(PETSC_SUCCESS);
  *likeness = LIKENESS_VALUES;
  for (int k = 0; k < 2 && of_A[k]; k++) PetscCall(CompareBlocks((Mat[]){of_A[k], of_B[k]}, likeness));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MatricesCompare(Mat A, Mat B, Likeness *likeness)
{
  PetscFunctionBegin;
  PetscCall(CompareOnRank(A, B, likeness));
  int least = (int)*likeness;

  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &least, 1, MPI_INT, MPI_MIN, PetscObjectComm((PetscObject)A)));
  *likeness = (Likeness)least;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MatrixCreateModuli(Mat A, Mat *moduli)
{
  Mat blocks[2];

  PetscFunctionBegin;
  PetscCall(MatDuplicate(A, MAT_COPY_VALUES, moduli));
  PetscCall(MatrixGetBlocks(*moduli, blocks, NULL));
  for (int k = 0; k < 2 && blocks[k]; k++) {
    PetscScalar *values;
    MatInfo      info;

    PetscCall(MatGetInfo(blocks[k], MAT_LOCAL, &info));
    PetscCall(MatSeqAIJGetArray(blocks[k], &values));
    for (PetscInt i = 0; i < (PetscInt)info.nz_used; i++) values[i] = PetscAbsScalar(values[i]);
    PetscCall(MatSeqAIJRestoreArray(blocks[k], &values));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}
