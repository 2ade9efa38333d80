/* Passes over this rank's entries of a plain AIJ matrix. */
#include <petsc/private/matimpl.h>
#include "kernels/entries.h"
#include "kernels/csr.h"
#include "kernels/isa.h"

typedef PetscErrorCode (*Product)(Mat, Vec, Vec);

/* PETSc does not export its products, so they are read from an empty matrix. */
static PetscErrorCode GetNativeProduct(MatType type, Product *product)
{
  Mat empty;

  PetscFunctionBegin;
  PetscCall(MatCreate(PETSC_COMM_SELF, &empty));
  PetscCall(MatSetSizes(empty, 0, 0, 0, 0));
  PetscCall(MatSetType(empty, type));
  *product = empty->ops->mult;
  PetscCall(MatDestroy(&empty));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode EntriesAvailable(Mat A, PetscBool *available)
{
  /* The subclasses keep the same arrays, beside their own. */
  static const MatType types[] = {MATSEQAIJ, MATMPIAIJ, MATSEQAIJPERM, MATMPIAIJPERM};
  static Product       native[PETSC_STATIC_ARRAY_LENGTH(types)];

  PetscFunctionBegin;
  *available = PETSC_FALSE;
  for (size_t k = 0; k < PETSC_STATIC_ARRAY_LENGTH(types); k++) {
    PetscBool match;

    PetscCall(PetscObjectTypeCompare((PetscObject)A, types[k], &match));
    if (!match || !A->assembled || A->factortype != MAT_FACTOR_NONE) continue;
    if (!native[k]) PetscCall(GetNativeProduct(types[k], &native[k]));
    if (A->ops->mult == native[k]) PetscCall(MatHasCongruentLayouts(A, available));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode GetCsr(Mat block, Csr *csr)
{
  PetscScalar *values;

  PetscFunctionBegin;
  PetscCall(MatSeqAIJGetCSRAndMemType(block, &csr->starts, &csr->columns, &values, NULL));
  csr->values = values;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode EntriesGetRows(Mat A, LocalRows *local)
{
  Mat       own = A, coupling = NULL;
  PetscBool distributed;

  PetscFunctionBegin;
  *local = (LocalRows){0};
  PetscCall(PetscObjectTypeCompareAny((PetscObject)A, &distributed, MATMPIAIJ, MATMPIAIJPERM, ""));
  if (distributed) PetscCall(MatMPIAIJGetSeqAIJ(A, &own, &coupling, &local->ghost_columns));
  PetscCall(MatGetLocalSize(own, &local->rows, NULL));
  PetscCall(GetCsr(own, &local->own));
  if (local->ghost_columns) PetscCall(MatGetLocalSize(coupling, NULL, &local->ghosts));
  if (local->ghosts) PetscCall(GetCsr(coupling, &local->coupling));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static uint64_t HashValues(const Csr *csr, PetscInt rows, uint64_t seed)
{
  const InstructionSet *fastest = InstructionSetOf(KernelsFind(MFNART_KERNELS_AUTO));

  return fastest->hash((size_t)csr->starts[rows] * sizeof(PetscScalar), csr->values, seed);
}

PetscErrorCode EntriesFingerprint(Mat A, uint64_t *fingerprint)
{
  LocalRows local;

  PetscFunctionBegin;
  PetscCall(EntriesGetRows(A, &local));
  *fingerprint = HashValues(&local.own, local.rows, 0);
  if (local.ghosts) *fingerprint = HashValues(&local.coupling, local.rows, *fingerprint);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static inline PetscReal DiscOfRow(const LocalRows *local, PetscInt row, PetscScalar *centre)
{
  const Csr *own = &local->own, *coupling = &local->coupling;
  PetscReal  radius = 0;

  *centre = 0;
  for (PetscInt k = own->starts[row]; k < own->starts[row + 1]; k++) {
    if (own->columns[k] == row) *centre = own->values[k];
    else radius += Modulus(own->values[k]);
  }
  if (!local->ghosts) return radius;
  for (PetscInt k = coupling->starts[row]; k < coupling->starts[row + 1]; k++) radius += Modulus(coupling->values[k]);
  return radius;
}

PetscErrorCode EntriesGershgorinBox(Mat A, PetscScalar rotation, PetscReal box[4])
{
  const PetscReal stretch = PetscAbsScalar(rotation);
  PetscReal       left = -PETSC_MAX_REAL, right = left, down = left, up = left;
  PetscReal       poison = 0; /* NaN after an entry that is not finite, which a maximum would lose */
  LocalRows       local;

  PetscFunctionBegin;
  PetscCall(EntriesGetRows(A, &local));
  for (PetscInt row = 0; row < local.rows; row++) {
    PetscScalar     centre;
    const PetscReal radius = stretch * DiscOfRow(&local, row, &centre);
    const PetscReal re = PetscRealPart(rotation * centre), im = PetscImaginaryPart(rotation * centre);

    left  = PetscMax(left, radius - re);
    right = PetscMax(right, radius + re);
    down  = PetscMax(down, radius - im);
    up    = PetscMax(up, radius + im);
    poison += 0 * (radius + re + im);
  }
  if (PetscIsNanReal(poison)) left = right = down = up = (PetscReal)INFINITY;
  box[0] = left;
  box[1] = right;
  box[2] = down;
  box[3] = up;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static uint64_t HashIndices(PetscInt count, const PetscInt indices[], uint64_t seed)
{
  return InstructionSetOf(KernelsFind(MFNART_KERNELS_AUTO))->hash((size_t)count * sizeof(PetscInt), indices, seed);
}

/* The nonzero state of a Mat will not do: it starts again when MatAXPY() or MatHeaderReplace() swaps the contents. */
uint64_t EntriesHashPattern(const LocalRows *local)
{
  uint64_t hash = HashIndices(local->rows + 1, local->own.starts, 0);

  hash = HashIndices(local->own.starts[local->rows], local->own.columns, hash);
  if (!local->ghosts) return hash;
  hash = HashIndices(local->rows + 1, local->coupling.starts, hash);
  hash = HashIndices(local->coupling.starts[local->rows], local->coupling.columns, hash);
  return HashIndices(local->ghosts, local->ghost_columns, hash);
}
