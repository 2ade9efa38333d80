#include "balance/couplings.h"
#include "balance/exchange.h"
#include "kernels/hash.h"
#include "kernels/stream.h"

/* A chain whose rows get back less than this share of what they lose is a decay chain, which dwindles at every step. */
static const PetscReal FULL_SHARE = 0.6;

PetscErrorCode CouplingsShare(const Couplings *couplings, MPI_Datatype type, void *items)
{
  int size;

  PetscFunctionBegin;
  if (!couplings->halo) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCallMPI(MPI_Type_size(type, &size));
  void *ghosts = items ? (char *)items + (size_t)size * couplings->rows : NULL;
  PetscCall(PetscSFBcastBegin(couplings->halo, type, items, ghosts, MPI_REPLACE));
  PetscCall(PetscSFBcastEnd(couplings->halo, type, items, ghosts, MPI_REPLACE));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode CouplingsCollect(const Couplings *couplings, MPI_Datatype type, MPI_Op op, void *items)
{
  int size;

  PetscFunctionBegin;
  if (!couplings->halo) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCallMPI(MPI_Type_size(type, &size));
  const void *ghosts = items ? (char *)items + (size_t)size * couplings->rows : NULL;
  PetscCall(PetscSFReduceBegin(couplings->halo, type, ghosts, items, op));
  PetscCall(PetscSFReduceEnd(couplings->halo, type, ghosts, items, op));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The rate of an entry of a block, or 0 if it is not stored. */
static PetscReal LookUp(const Couplings *couplings, const Csr *block, PetscInt row, PetscInt column)
{
  PetscInt first = block->starts[row], count = block->starts[row + 1] - first;

  if (!count) return 0;
  for (; count > 1; count -= count / 2) first += block->columns[first + count / 2] <= column ? count / 2 : 0;
  return block->columns[first] == column ? CouplingsRate(couplings, row, block->values[first]) : 0;
}

PetscReal CouplingsMirrored(const Couplings *couplings, PetscInt row, Coupling entry)
{
  if (!entry.block) return LookUp(couplings, &couplings->block[0], entry.from, row);
  if (couplings->symmetric) return entry.rate;
  return couplings->one_sided ? 0 : couplings->mirrored[entry.k];
}

/* The rate of the entry in a row of this rank and a column of another, both numbered globally. */
static PetscReal LookUpGhost(const Couplings *couplings, PetscInt global_row, PetscInt global_column)
{
  const Csr     *block = &couplings->block[1];
  const PetscInt row   = global_row - couplings->layout->rstart;

  if (couplings->blocks == 1) return 0;
  PetscInt first = block->starts[row], count = block->starts[row + 1] - first;
  if (!count) return 0;
  for (; count > 1; count -= count / 2)
    first += couplings->ghosts[block->columns[first + count / 2]] <= global_column ? count / 2 : 0;
  if (couplings->ghosts[block->columns[first]] != global_column) return 0;
  return CouplingsRate(couplings, row, block->values[first]);
}

/* Each entry adds a hash of its rate and its two unknowns to a sum, and its mirror takes that away. */
static PetscErrorCode FindSymmetry(Couplings *couplings)
{
  const Csr *block = &couplings->block[1];
  uint64_t   sum   = 0;

  PetscFunctionBegin;
  for (PetscInt row = 0; row < couplings->rows && couplings->blocks == 2; row++)
    for (PetscInt k = block->starts[row]; k < block->starts[row + 1]; k++) {
      const PetscInt  i = CouplingsGlobal(couplings, row), j = couplings->ghosts[block->columns[k]];
      const PetscReal rate = CouplingsRate(couplings, row, block->values[k]);
      uint64_t        hash;

      memcpy(&hash, &rate, sizeof(hash));
      hash = HashMix(HashMix(HashMix(0, hash), (uint64_t)PetscMin(i, j)), (uint64_t)PetscMax(i, j));
      if (rate != 0) sum += i < j ? hash : 0 - hash;
    }
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &sum, 1, MPI_UINT64_T, MPI_SUM, couplings->comm));
  couplings->symmetric = (PetscBool)!sum;
  couplings->one_sided = (PetscBool)!couplings->symmetric;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode CouplingsFetchMirrored(Couplings *couplings)
{
  const Csr     *block = &couplings->block[1];
  const PetscInt count = couplings->blocks == 2 ? block->starts[couplings->rows] : 0;
  PetscInt      *rows, *columns, *asked_rows, *asked_columns;
  PetscReal     *answers;
  Exchange       exchange;

  PetscFunctionBegin;
  if (!couplings->one_sided) PetscFunctionReturn(PETSC_SUCCESS);
  couplings->one_sided = PETSC_FALSE;
  PetscCall(PetscMalloc2(count, &rows, count, &columns));
  for (PetscInt row = 0, k = 0; k < count; row++)
    for (; k < block->starts[row + 1]; k++) {
      rows[k]    = couplings->ghosts[block->columns[k]];
      columns[k] = CouplingsGlobal(couplings, row);
    }
  PetscCall(ExchangeCreate(couplings->layout, count, rows, &exchange));
  PetscCall(
      PetscMalloc3(exchange.received, &answers, exchange.received, &asked_rows, exchange.received, &asked_columns));
  PetscCall(ExchangeSend(&exchange, sizeof(PetscInt), rows, asked_rows));
  PetscCall(ExchangeSend(&exchange, sizeof(PetscInt), columns, asked_columns));
  for (PetscInt k = 0; k < exchange.received; k++) answers[k] = LookUpGhost(couplings, asked_rows[k], asked_columns[k]);
  PetscCall(PetscMalloc1(count, &couplings->mirrored));
  PetscCall(ExchangeAnswer(&exchange, answers, couplings->mirrored));
  PetscCall(PetscFree3(answers, asked_rows, asked_columns));
  PetscCall(PetscFree2(rows, columns));
  PetscCall(ExchangeDestroy(&exchange));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Returns whether this rank's rates are finite. */
static int MeasureRows(Couplings *couplings)
{
  const Csr own = couplings->block[0], ghost = couplings->block[1];
  Coarse *restrict fastest = couplings->fastest, *restrict diagonals = couplings->diagonal;
  char *restrict fed = couplings->fed;
  PetscReal slowest = PETSC_MAX_REAL, undamped = 0;
  int       finite = 1;

  for (PetscInt row = 0; row < couplings->rows; row++) {
    PetscReal largest = 0, diagonal = 0, sum = 0; /* a maximum would lose a NaN */

    for (PetscInt k = own.starts[row]; k < own.starts[row + 1]; k++) {
      const PetscReal size = Magnitude(own.values[k]);

      largest = PetscMax(largest, size);
      sum += size;
      diagonal += (own.columns[k] == row) * size;
    }
    if (couplings->blocks == 2)
      for (PetscInt k = ghost.starts[row]; k < ghost.starts[row + 1]; k++) {
        largest = PetscMax(largest, Magnitude(ghost.values[k]));
        sum += Magnitude(ghost.values[k]);
      }
    fed[row] = (char)(sum <= diagonal ? FED_NOT : sum < (1 + FULL_SHARE) * diagonal ? FED_PARTLY : FED_FULLY);
    if (couplings->weight) {
      largest *= couplings->weight[row];
      diagonal *= couplings->weight[row];
    }
    fastest[row]   = ToCoarse(largest);
    diagonals[row] = ToCoarse(diagonal);
    if (largest < slowest && largest > 0) slowest = largest;
    if (largest > undamped && largest > 2 * diagonal) undamped = largest;
    finite &= sum + largest <= PETSC_MAX_REAL;
  }
  couplings->slowest  = slowest;
  couplings->undamped = undamped;
  return finite;
}

PetscErrorCode CouplingsCreate(Mat A, const PetscReal weight[], Couplings *couplings)
{
  LocalRows   local;
  PetscMPIInt ranks;
  int         finite;

  PetscFunctionBegin;
  PetscCall(EntriesGetRows(A, &local));
  *couplings = (Couplings){.comm     = PetscObjectComm((PetscObject)A),
                           .rows     = local.rows,
                           .vertices = local.rows + local.ghosts,
                           .blocks   = local.ghosts ? 2 : 1,
                           .block    = {local.own, local.coupling},
                           .ghosts   = local.ghost_columns,
                           .weight   = weight};
  PetscCall(MatGetLayouts(A, &couplings->layout, NULL));
  PetscCall(StreamAllocate((size_t)couplings->vertices * (2 * sizeof(Coarse) + 1), &couplings->diagonal));
  couplings->fastest = couplings->diagonal + couplings->vertices;
  couplings->fed     = (char *)(couplings->fastest + couplings->vertices);
  finite             = MeasureRows(couplings);
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &finite, 1, MPI_INT, MPI_MIN, couplings->comm));
  couplings->finite = (PetscBool)finite;
  PetscCallMPI(MPI_Comm_size(couplings->comm, &ranks));
  if (ranks == 1) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscSFCreate(couplings->comm, &couplings->halo));
  PetscCall(PetscSFSetGraphLayout(couplings->halo, couplings->layout, local.ghosts, NULL, PETSC_OWN_POINTER,
                                  local.ghost_columns));
  PetscCall(CouplingsShare(couplings, MPI_UINT16_T, couplings->fastest));
  for (PetscInt v = couplings->rows; v < couplings->vertices; v++)
    if (couplings->fastest[v]) couplings->slowest = PetscMin(couplings->slowest, CouplingsFastest(couplings, v));
  PetscCall(CouplingsShare(couplings, MPI_SIGNED_CHAR, couplings->fed));
  PetscCall(FindSymmetry(couplings));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode CouplingsDestroy(Couplings *couplings)
{
  PetscFunctionBegin;
  PetscCall(StreamFree(&couplings->diagonal));
  PetscCall(PetscFree(couplings->mirrored));
  PetscCall(PetscSFDestroy(&couplings->halo));
  PetscFunctionReturn(PETSC_SUCCESS);
}
