#include <petsc/private/petscimpl.h>
#include "kernels/isa.h"
#include "linear/matrix_entries.h"
#include "operator/snapshot.h"
#include "packed/packed.h"

static void Hash(const PetscScalar values[], size_t count, uint64_t *fingerprint)
{
  const InstructionSet *fastest = InstructionSetOf(KernelsFind(MFNART_KERNELS_AUTO));

  if (count) *fingerprint = fastest->hash(count * sizeof(PetscScalar), values, *fingerprint);
}

static PetscErrorCode HashStored(Mat sequential, const PetscScalar values[], uint64_t *fingerprint)
{
  MatInfo info;

  PetscFunctionBegin;
  PetscCall(MatGetInfo(sequential, MAT_LOCAL, &info));
  Hash(values, (size_t)info.nz_used, fingerprint);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode HashAIJ(Mat A, uint64_t *fingerprint)
{
  const PetscScalar *values;
  Mat                blocks[2];

  PetscFunctionBegin;
  PetscCall(MatrixGetBlocks(A, blocks, NULL));
  for (int k = 0; k < 2 && blocks[k]; k++) {
    PetscCall(MatSeqAIJGetArrayRead(blocks[k], &values));
    PetscCall(HashStored(blocks[k], values, fingerprint));
    PetscCall(MatSeqAIJRestoreArrayRead(blocks[k], &values));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode HashSeqBlocked(Mat A, uint64_t *fingerprint)
{
  PetscScalar *values;
  PetscBool    triangle;

  PetscFunctionBegin;
  PetscCall(PetscObjectTypeCompare((PetscObject)A, MATSEQSBAIJ, &triangle));
  PetscCall((triangle ? MatSeqSBAIJGetArray : MatSeqBAIJGetArray)(A, &values));
  PetscCall(HashStored(A, values, fingerprint));
  PetscCall((triangle ? MatSeqSBAIJRestoreArray : MatSeqBAIJRestoreArray)(A, &values));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode HashMPIBAIJ(Mat A, uint64_t *fingerprint)
{
  Mat blocks[2];

  PetscFunctionBegin;
  PetscCall(MatMPIBAIJGetSeqBAIJ(A, &blocks[0], &blocks[1], NULL));
  for (int k = 0; k < 2; k++) PetscCall(HashSeqBlocked(blocks[k], fingerprint));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode HashDense(Mat A, uint64_t *fingerprint)
{
  const PetscScalar *values;
  PetscInt           rows, columns, leading;

  PetscFunctionBegin;
  PetscCall(MatGetLocalSize(A, &rows, NULL));
  PetscCall(MatGetSize(A, NULL, &columns));
  PetscCall(MatDenseGetLDA(A, &leading));
  PetscCall(MatDenseGetArrayRead(A, &values));
  for (PetscInt j = 0; j < columns && rows; j++) Hash(values + (size_t)j * (size_t)leading, (size_t)rows, fingerprint);
  PetscCall(MatDenseRestoreArrayRead(A, &values));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* PETSc gives no access to all the values of SELL or of distributed SBAIJ; those, and nests, are told by a product. */
static const struct {
  MatType base;
  PetscErrorCode (*hash)(Mat A, uint64_t *fingerprint);
} READERS[] = {{MATSEQAIJ, HashAIJ},      {MATMPIAIJ, HashAIJ},          {MATSEQBAIJ, HashSeqBlocked},
               {MATMPIBAIJ, HashMPIBAIJ}, {MATSEQSBAIJ, HashSeqBlocked}, {MATSEQDENSE, HashDense},
               {MATMPIDENSE, HashDense}};

static PetscErrorCode Look(Mat A, Snapshot *now)
{
  PetscBool readable, match;

  PetscFunctionBegin;
  *now = (Snapshot){0};
  if (!A) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscObjectGetId((PetscObject)A, &now->id));
  PetscCall(PetscObjectStateGet((PetscObject)A, &now->state));
  PetscCall(EntriesAvailable(A, &readable));
  if (readable) PetscFunctionReturn(EntriesFingerprint(A, &now->fingerprint));
  now->opaque = PETSC_TRUE;
  PetscCall(MatAssembled(A, &readable));
  if (readable) PetscCall(MatrixHasEntries(A, &readable));
  for (size_t i = 0; i < PETSC_STATIC_ARRAY_LENGTH(READERS) && readable && now->opaque; i++) {
    PetscCall(PetscObjectBaseTypeCompare((PetscObject)A, READERS[i].base, &match));
    if (match) PetscCall(READERS[i].hash(A, &now->fingerprint));
    now->opaque = (PetscBool)!match;
  }
  if (!now->opaque) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PackedAccepts(A, &readable));
  PetscCall(PackedFingerprint(A, &now->fingerprint));
  now->opaque = (PetscBool)!readable;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static Change Compare(const Snapshot *before, const Snapshot *now)
{
  if (now->id != before->id || now->state != before->state || now->fingerprint != before->fingerprint ||
      now->opaque != before->opaque)
    return CHANGE_SEEN;
  return now->opaque ? CHANGE_POSSIBLE : CHANGE_NONE;
}

PetscErrorCode SnapshotsUpdate(MPI_Comm comm, PetscInt count, const Mat matrices[], Snapshot *snapshots, Change *change)
{
  int most = CHANGE_NONE;

  PetscFunctionBegin;
  for (PetscInt i = 0; i < count; i++) {
    Snapshot now;

    PetscCall(Look(matrices[i], &now));
    most         = PetscMax(most, (int)Compare(&snapshots[i], &now));
    snapshots[i] = now;
  }
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &most, 1, MPI_INT, MPI_MAX, comm));
  *change = (Change)most;
  PetscFunctionReturn(PETSC_SUCCESS);
}
