/* The life of a packed matrix: whether to make one, keeping it up to date, and what it costs. */
#include "packed/packedimpl.h"
#include "kernels/entries.h"

enum { BEYOND_CACHE = 4 << 20 }; /* bytes of rows from which sweeps pay even if nothing is packed */

static uint64_t HashIndices(Packed packed, PetscInt count, const PetscInt indices[], uint64_t seed)
{
  return packed->isa->hash((size_t)count * sizeof(PetscInt), indices, seed);
}

/* The nonzero state of a Mat will not do: it starts again when MatAXPY() or MatHeaderReplace() swaps the contents. */
static uint64_t HashPattern(Packed packed, const LocalRows *local)
{
  uint64_t hash = HashIndices(packed, local->rows + 1, local->own.starts, 0);

  hash = HashIndices(packed, local->own.starts[local->rows], local->own.columns, hash);
  if (!local->ghosts) return hash;
  hash = HashIndices(packed, local->rows + 1, local->coupling.starts, hash);
  return HashIndices(packed, local->ghosts, local->ghostColumns, hash);
}

static PetscErrorCode Disconnect(Packed packed)
{
  PetscFunctionBegin;
  PetscCall(ScheduleDestroy(&packed->schedule));
  PetscCall(PetscSFDestroy(&packed->halo));
  PetscCall(PetscFree(packed->ghosts));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Connect(Packed packed, const LocalRows *local)
{
  MPI_Comm    comm = PetscObjectComm((PetscObject)packed->A);
  PetscLayout columns;
  PetscMPIInt size;

  PetscFunctionBegin;
  PetscCall(Disconnect(packed));
  PetscCallMPI(MPI_Comm_size(comm, &size));
  if (size == 1) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MatGetLayouts(packed->A, NULL, &columns));
  PetscCall(PetscSFCreate(comm, &packed->halo));
  PetscCall(PetscSFSetType(packed->halo, PETSCSFBASIC));
  PetscCall(PetscSFSetGraphLayout(packed->halo, columns, local->ghosts, NULL, PETSC_COPY_VALUES, local->ghostColumns));
  PetscCall(PetscSFSetUp(packed->halo));
  PetscCall(PetscMalloc1(local->ghosts, &packed->ghosts));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Offsets within a rank are kept in 32 bits. */
static PetscErrorCode CanPack(Mat A, PetscBool *can)
{
  const PetscInt *ranges;
  PetscMPIInt     size;

  PetscFunctionBegin;
  PetscCall(EntriesAvailable(A, can));
  if (!*can) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCallMPI(MPI_Comm_size(PetscObjectComm((PetscObject)A), &size));
  PetscCall(MatGetOwnershipRanges(A, &ranges));
  for (PetscMPIInt rank = 0; rank < size; rank++)
    if (ranges[rank + 1] - ranges[rank] > INT32_MAX - SLICE) *can = PETSC_FALSE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Packs the present entries. The slowest rank decides whether that was useful. */
static PetscErrorCode Pack(Packed packed, PetscBool *useful)
{
  enum { CHANGED, MINUS_DEPTH, PACKED_CYCLES, PLAIN_CYCLES, BYTES, VOTES };
  const Sliced *sliced = &packed->sliced;
  PetscReal     votes[VOTES];
  LocalRows     local;
  uint64_t      pattern;

  PetscFunctionBegin;
  PetscCall(EntriesGetRows(packed->A, &local));
  PetscCall(SlicedBuild(&packed->sliced, &local, packed->isa->costs));
  pattern              = HashPattern(packed, &local);
  votes[CHANGED]       = !packed->depth || pattern != packed->pattern;
  votes[MINUS_DEPTH]   = (PetscReal)-DepthOf(sliced);
  votes[PACKED_CYCLES] = sliced->cycles;
  votes[PLAIN_CYCLES]  = RowsCost(local.own.starts[local.rows]) + RowsCost(0) * (PetscReal)(sliced->count - 1);
  votes[BYTES]         = (PetscReal)SlicedBytes(sliced);
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, votes, VOTES, MPIU_REAL, MPIU_MAX, PetscObjectComm((PetscObject)packed->A)));
  packed->pattern    = pattern;
  packed->depth      = (PetscInt)-votes[MINUS_DEPTH];
  packed->sweepsOnly = (PetscBool)(!packed->force && votes[PACKED_CYCLES] >= 0.75 * votes[PLAIN_CYCLES]);
  *useful            = (PetscBool)(!packed->sweepsOnly || (packed->depth >= 4 && votes[BYTES] > BEYOND_CACHE));
  if (*useful && votes[CHANGED] > 0) PetscCall(Connect(packed, &local));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PackedCreate(Mat A, PackedOptions options, Packed *packed)
{
  PetscFunctionBegin;
  PetscCall(PetscNew(packed));
  PetscCall(PetscObjectReference((PetscObject)A));
  (*packed)->A     = A;
  (*packed)->isa   = InstructionSetOf(options.kernels);
  (*packed)->force = options.force;
  PetscCall(PackedRefresh(packed));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PackedRefresh(Packed *packed)
{
  PetscBool keep;

  PetscFunctionBegin;
  if (!*packed) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(CanPack((*packed)->A, &keep));
  if (keep) PetscCall(Pack(*packed, &keep));
  if (!keep) PetscCall(PackedDestroy(packed));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PackedDestroy(Packed *packed)
{
  PetscFunctionBegin;
  if (!*packed) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(Disconnect(*packed));
  PetscCall(SlicedDestroy(&(*packed)->sliced));
  PetscCall(MatDestroy(&(*packed)->A));
  PetscCall(PetscFree(*packed));
  PetscFunctionReturn(PETSC_SUCCESS);
}

const PetscInt *PackedGetOrdering(Packed packed)
{
  return packed->order;
}

/* The slower of the arithmetic and the memory traffic, which the steps of a sweep share. */
PetscErrorCode PackedGetCost(Packed packed, PetscReal *product, PetscReal *step)
{
  const PetscReal cyclesPerPass = 6 * PARTS; /* over eight entries */
  const PetscReal slices        = (PetscReal)PetscMax(packed->sliced.count, 1);
  const PetscReal arithmetic    = 2 + packed->sliced.cycles / slices / cyclesPerPass;
  const PetscReal matrix        = (PetscReal)SlicedBytes(&packed->sliced) / (slices * SLICE * sizeof(PetscScalar));

  PetscFunctionBegin;
  *product = PetscMax(arithmetic, matrix + 2) + (packed->sweepsOnly ? matrix / 2 : 0);
  *step    = PetscMax(arithmetic, (matrix + 4) / (PetscReal)packed->depth);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PackedView(Packed packed, PetscViewer viewer)
{
  enum { SLICES = FORMS, BYTES, TOTALS };
  double totals[TOTALS], percent;

  PetscFunctionBegin;
  for (int form = 0; form < FORMS; form++) totals[form] = (double)packed->sliced.inForm[form];
  totals[SLICES] = (double)packed->sliced.count;
  totals[BYTES]  = (double)(SlicedBytes(&packed->sliced) - packed->sliced.unpackedBytes);
  PetscCallMPI(
      MPI_Allreduce(MPI_IN_PLACE, totals, TOTALS, MPI_DOUBLE, MPI_SUM, PetscObjectComm((PetscObject)packed->A)));
  percent = 100 / PetscMax(totals[SLICES], 1);
  PetscCall(PetscViewerASCIIPrintf(viewer, "packed matrix: %.3g MB, up to %" PetscInt_FMT " steps to a sweep\n",
                                   totals[BYTES] / 1e6, packed->depth));
  PetscCall(PetscViewerASCIIPrintf(viewer, "  rows: %.0f%% by diagonals, %.0f%% permuted, %.0f%% left in place\n",
                                   percent * totals[FORM_DIAGONALS], percent * totals[FORM_PERMUTED],
                                   percent * totals[FORM_ROWS]));
  PetscFunctionReturn(PETSC_SUCCESS);
}
