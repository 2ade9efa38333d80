#include "balance/rates.h"
#include "balance/couplings.h"

/* An algebraic row is given the fastest rate of the others, and at least this many over |t|, so that it keeps up. */
static const PetscReal ALGEBRAIC_RATE = 1024;

PetscErrorCode FillFromArray(Vec v, const PetscReal values[])
{
  PetscScalar *array;
  PetscInt     rows;

  PetscFunctionBegin;
  PetscCall(VecGetLocalSize(v, &rows));
  PetscCall(VecGetArrayWrite(v, &array));
  for (PetscInt row = 0; row < rows; row++) array[row] = values[row];
  PetscCall(VecRestoreArrayWrite(v, &array));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ScaleByArrays(Mat A, const PetscReal left[], const PetscReal right[])
{
  Vec rows, columns;

  PetscFunctionBegin;
  PetscCall(MatCreateVecs(A, &columns, &rows));
  PetscCall(FillFromArray(rows, left));
  PetscCall(FillFromArray(columns, right));
  PetscCall(MatDiagonalScale(A, rows, columns));
  /* A copy may have inherited these. */
  PetscCall(MatSetOption(A, MAT_SPD, PETSC_FALSE));
  PetscCall(MatSetOption(A, MAT_HERMITIAN, PETSC_FALSE));
  PetscCall(MatSetOption(A, MAT_SYMMETRIC, PETSC_FALSE));
  PetscCall(VecDestroy(&rows));
  PetscCall(VecDestroy(&columns));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A row's diagonal entry, and the sum of the sizes of its others if that is asked for. */
static PetscScalar ReadRow(const LocalRows *local, PetscInt row, PetscReal *others)
{
  PetscScalar diagonal = 0;
  PetscReal   sum      = 0;

  for (PetscInt k = local->own.starts[row]; k < local->own.starts[row + 1]; k++) {
    if (local->own.columns[k] == row) diagonal = local->own.values[k];
    else if (others) sum += Magnitude(local->own.values[k]);
  }
  if (!others) return diagonal;
  if (local->ghosts)
    for (PetscInt k = local->coupling.starts[row]; k < local->coupling.starts[row + 1]; k++)
      sum += Magnitude(local->coupling.values[k]);
  *others = sum;
  return diagonal;
}

PetscErrorCode InertiaCreate(Mat A, Mat M, PetscScalar t, Inertia *inertia)
{
  enum { FASTEST, UNUSABLE, COUPLED, FINDINGS };
  PetscReal found[FINDINGS] = {ALGEBRAIC_RATE / PetscAbsScalar(t), 0, 0};
  LocalRows a, m;

  PetscFunctionBegin;
  *inertia = (Inertia){.usable = PETSC_TRUE, .lumped = PETSC_TRUE};
  if (!M) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(EntriesGetRows(A, &a));
  PetscCall(EntriesGetRows(M, &m));
  PetscCall(PetscMalloc3(a.rows, &inertia->diagonal, a.rows, &inertia->weight, a.rows, &inertia->held));
  for (PetscInt row = 0; row < a.rows; row++) {
    PetscReal         others;
    const PetscScalar mass = ReadRow(&m, row, &others), stiffness = ReadRow(&a, row, NULL);

    if (!isfinite(Magnitude(mass) + others) || (mass == 0 && (others > 0 || stiffness == 0))) found[UNUSABLE] = 1;
    if (others > 0) found[COUPLED] = 1;
    inertia->weight[row]   = mass == 0 ? 0 : 1 / Magnitude(mass);
    inertia->diagonal[row] = mass == 0 ? stiffness : stiffness / mass;
    if (mass != 0 && Magnitude(inertia->diagonal[row]) > found[FASTEST])
      found[FASTEST] = Magnitude(inertia->diagonal[row]);
  }
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, found, FINDINGS, MPIU_REAL, MPI_MAX, PetscObjectComm((PetscObject)A)));
  inertia->usable = (PetscBool)(found[UNUSABLE] == 0);
  inertia->lumped = (PetscBool)(found[COUPLED] == 0);
  for (PetscInt row = 0; inertia->usable && row < a.rows; row++) {
    PetscReal others;

    inertia->held[row] = inertia->weight[row];
    if (inertia->weight[row] != 0) continue;
    inertia->weight[row]   = found[FASTEST] / Magnitude(inertia->diagonal[row]);
    inertia->diagonal[row] = -found[FASTEST] * PetscAbsScalar(t) / t;
    (void)ReadRow(&a, row, &others);
    if (others != 0) inertia->held[row] = inertia->weight[row];
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode InertiaDestroy(Inertia *inertia)
{
  return PetscFree3(inertia->diagonal, inertia->weight, inertia->held);
}

PetscScalar InertiaDiagonal(const Inertia *inertia, const Csr *own, PetscInt row)
{
  return inertia->diagonal ? inertia->diagonal[row] : ReadRow(&(LocalRows){.own = *own}, row, NULL);
}

/* A copy of A with factor_i |a_ij| as its entries. */
static PetscErrorCode CopySizes(Mat A, const PetscReal factor[], PetscBool keep_diagonal, Mat *copy)
{
  Mat       blocks[2] = {NULL, NULL};
  LocalRows local;
  PetscBool distributed;

  PetscFunctionBegin;
  PetscCall(MatDuplicate(A, MAT_DO_NOT_COPY_VALUES, copy));
  PetscCall(EntriesGetRows(A, &local));
  PetscCall(PetscObjectBaseTypeCompare((PetscObject)A, MATMPIAIJ, &distributed));
  if (distributed) PetscCall(MatMPIAIJGetSeqAIJ(*copy, &blocks[0], &blocks[1], NULL));
  else blocks[0] = *copy;
  for (int b = 0; b < (local.ghosts ? 2 : 1); b++) {
    const Csr   *block = b ? &local.coupling : &local.own;
    PetscScalar *values;

    PetscCall(MatSeqAIJGetArray(blocks[b], &values));
    for (PetscInt row = 0; row < local.rows; row++)
      for (PetscInt k = block->starts[row]; k < block->starts[row + 1]; k++)
        values[k] = keep_diagonal || b || block->columns[k] != row ? factor[row] * Magnitude(block->values[k]) : 0;
    PetscCall(MatSeqAIJRestoreArray(blocks[b], &values));
  }

  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode RatesCreate(Mat A, Mat M, const Inertia *inertia, PetscScalar t, PetscBool transpose, Mat *rates,
                           PetscReal decay[])
{
  PetscReal *factor;
  LocalRows  local;
  Mat        other;

  PetscFunctionBegin;
  PetscCall(EntriesGetRows(A, &local));
  PetscCall(PetscMalloc1(local.rows, &factor));
  for (PetscInt row = 0; row < local.rows; row++) {
    decay[row]  = -PetscRealPart(t * InertiaDiagonal(inertia, &local.own, row));
    decay[row]  = PetscMax(decay[row], 0);
    factor[row] = PetscAbsScalar(t) * (M ? inertia->weight[row] : 1);
  }
  PetscCall(CopySizes(A, factor, PETSC_TRUE, rates));
  if (!inertia->lumped) {
    /* Through M, unknown i takes on the share m_ij/m_ii of unknown j at once. These rates have the same effect. */
    for (PetscInt row = 0; row < local.rows; row++) factor[row] = (1 + decay[row]) * inertia->weight[row];
    PetscCall(CopySizes(M, factor, PETSC_FALSE, &other));
    PetscCall(MatAXPY(*rates, 1, other, UNKNOWN_NONZERO_PATTERN));
    PetscCall(MatDestroy(&other));
  }
  PetscCall(PetscFree(factor));
  if (!transpose) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MatTranspose(*rates, MAT_INITIAL_MATRIX, &other));
  PetscCall(MatDestroy(rates));
  *rates = other;
  PetscFunctionReturn(PETSC_SUCCESS);
}
