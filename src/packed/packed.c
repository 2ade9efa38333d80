/* The life of a packed matrix: whether to make one, keeping it up to date, and what it costs. */
#include "packed/packedimpl.h"
#include "kernels/entries.h"
#include "packed/conversion.h"
#include "packed/fields.h"
#include "packed/halo.h"

/* In order of preference. */
static const Format *const formats[] = {&FormatByFields, &FormatRegular, &FormatIrregular};

/* From so many products on, it pays to move the rows of a badly partitioned matrix. */
static const PetscReal MIGRATION_PRODUCTS = 150;

static PetscErrorCode DropCopy(Packed packed)
{
  PetscFunctionBegin;
  if (packed->copy.format) PetscCall(packed->copy.format->destroy(&packed->copy));
  packed->copy = (Copy){0};
  PetscCall(MigrationDestroy(&packed->migration));
  PetscCall(ScheduleDestroy(&packed->schedule));
  PetscCall(PetscSFDestroy(&packed->halo));
  PetscCall(PetscFree(packed->ghosts));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Offsets within a rank are kept in 32 bits. A may be NULL. */
static PetscErrorCode CanPack(Mat A, PetscBool *can)
{
  LocalRows  local;
  PetscInt64 entries;
  int        fits;

  PetscFunctionBegin;
  *can = PETSC_FALSE;
  if (!A) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(EntriesGetRows(A, &local));
  entries = (PetscInt64)local.own.starts[local.rows] + (local.ghosts ? local.coupling.starts[local.rows] : 0);
  fits    = PetscMax(local.rows, local.ghosts) <= INT32_MAX - SLICE && entries <= (PetscInt64)UINT32_MAX;
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &fits, 1, MPI_INT, MPI_LAND, PetscObjectComm((PetscObject)A)));
  *can = (PetscBool)fits;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The slowest rank decides whether the copy is worth keeping, and how many steps a sweep takes. */
static PetscErrorCode Judge(Packed packed, const LocalRows *local, PetscBool *useful)
{
  enum { MINUS_DEPTH, PACKED_CYCLES, PLAIN_CYCLES, VOTES };
  const Copy *copy = &packed->copy;
  PetscReal   votes[VOTES];

  PetscFunctionBegin;
  votes[MINUS_DEPTH] = (PetscReal)-DepthOf(copy);
  /* Rows that stay in place count twice, since the irregular format would take half the time over them. */
  votes[PACKED_CYCLES] = copy->cycles + (PetscReal)(PARTS * copy->row_bytes) / (sizeof(PetscScalar) + sizeof(PetscInt));
  votes[PLAIN_CYCLES]  = RowsCost(local->own.starts[local->rows]) + RowsCost(0) * (PetscReal)(copy->slices - 1);
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, votes, VOTES, MPIU_REAL, MPIU_MAX, packed->comm));
  packed->depth = (PetscInt)-votes[MINUS_DEPTH];
  *useful       = (PetscBool)(packed->options.format || copy->format->most_cost == 0 ||
                        votes[PACKED_CYCLES] < copy->format->most_cost * votes[PLAIN_CYCLES]);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode IsCandidate(Packed packed, const LocalRows *local, const Format *format, PetscBool *candidate)
{
  int suits = !packed->options.format || !strcmp(packed->options.format, format->name);

  PetscFunctionBegin;
  if (packed->options.block) suits = format->serves_blocks;
  else if (!packed->options.format && format->suits) {
    suits = format->suits(local, &packed->options);
    PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &suits, 1, MPI_INT, MPI_LOR, packed->comm));
  }
  *candidate = (PetscBool)suits;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Makes a copy in the first format that is useful. */
static PetscErrorCode Pack(Packed packed, LocalRows *local, PetscBool *useful)
{
  PetscLayout          layout;
  const PackedOptions *options   = &packed->options;
  PetscBool            candidate = PETSC_FALSE;

  PetscFunctionBegin;
  *useful = PETSC_FALSE;
  PetscCall(MatGetLayouts(packed->rows, &layout, NULL));
  for (size_t k = 0; k < PETSC_STATIC_ARRAY_LENGTH(formats) && !*useful; k++) {
    PetscCall(IsCandidate(packed, local, formats[k], &candidate));
    if (!candidate) continue;
    PetscCall(DropCopy(packed));
    packed->copy = (Copy){.format  = formats[k],
                          .isa     = InstructionSetOf(options->kernels),
                          .slices  = SliceCount(local->rows),
                          .columns = options->block ? BLOCK_COLUMNS : 1};
    if (formats[k]->any_order && options->may_migrate && options->products >= MIGRATION_PRODUCTS)
      PetscCall(MigrationCreate(layout, local, &packed->migration));
    PetscCall(PackedGetRows(packed, local));
    PetscCall(formats[k]->create(&packed->copy, local, options));
    PetscCall(Judge(packed, local, useful));
  }
  if (!*useful) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(HaloCreate(packed->rows, local, &packed->copy, &packed->halo));
  PetscCall(PetscMalloc1(local->ghosts * packed->copy.columns, &packed->ghosts));
  PetscCall(MigrationSettle(packed->comm, packed->copy.order, &packed->migration));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* While the pattern stays, so do the format, the ordering, the halo and the schedule; unless rows have moved. */
static PetscErrorCode Update(Packed packed, PetscBool *useful)
{
  LocalRows local;
  uint64_t  pattern;
  int       changed;

  PetscFunctionBegin;
  PetscCall(EntriesGetRows(packed->rows, &local));
  pattern         = EntriesHashPattern(&local);
  changed         = !packed->copy.format || packed->migration.moved || pattern != packed->pattern;
  packed->pattern = pattern;
  packed->parts   = 0;
  *useful         = PETSC_FALSE;
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &changed, 1, MPI_INT, MPI_LOR, packed->comm));
  if (!changed && packed->copy.format) {
    PetscCall(packed->copy.format->refill(&packed->copy, &local));
    PetscCall(Judge(packed, &local, useful));
  }
  if (!*useful) PetscCall(Pack(packed, &local, useful));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PackedSuitsBlocks(Mat A, PetscBool *suits)
{
  PetscBool readable;
  LocalRows local;

  PetscFunctionBegin;
  PetscCall(PackedAccepts(A, suits));
  PetscCall(EntriesAvailable(A, &readable));
  if (!readable) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(EntriesGetRows(A, &local));
  int heavy = local.rows > 0 && !FieldsAreLight(&local);

  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &heavy, 1, MPI_INT, MPI_LOR, PetscObjectComm((PetscObject)A)));
  *suits = (PetscBool)heavy;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PackedCreate(Mat A, PackedOptions options, Packed *packed)
{
  PetscFunctionBegin;
  PetscCall(PetscNew(packed));
  PetscCall(PetscCommDuplicate(PetscObjectComm((PetscObject)A), &(*packed)->comm, NULL));
  (*packed)->row_type = MPIU_SCALAR;
  if (options.block) {
    PetscCallMPI(MPI_Type_contiguous(BLOCK_COLUMNS, MPIU_SCALAR, &(*packed)->row_type));
    PetscCallMPI(MPI_Type_commit(&(*packed)->row_type));
  }
  PetscCall(PackedTakeOver(A, options, packed));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PackedTakeOver(Mat A, PackedOptions options, Packed *packed)
{
  (*packed)->A       = A;
  (*packed)->options = options;
  return PackedRefresh(packed);
}

static PetscErrorCode FindRows(Packed packed)
{
  PetscBool accepted;

  PetscFunctionBegin;
  PetscCall(MatDestroy(&packed->converted));
  PetscCall(PackedAccepts(packed->A, &accepted));
  if (accepted) PetscCall(ConversionCreate(packed->A, packed->options.transpose, &packed->converted));
  packed->rows = packed->converted;
  if (packed->converted == packed->A) PetscCall(MatDestroy(&packed->converted));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PackedRefresh(Packed *packed)
{
  PetscBool keep;

  PetscFunctionBegin;
  if (!*packed) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(FindRows(*packed));
  PetscCall(CanPack((*packed)->rows, &keep));
  if (keep) PetscCall(Update(*packed, &keep));
  if (!keep) PetscCall(PackedDestroy(packed));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PackedDestroy(Packed *packed)
{
  PetscFunctionBegin;
  if (!*packed) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(DropCopy(*packed));
  PetscCall(MatDestroy(&(*packed)->converted));
  if ((*packed)->options.block) PetscCallMPI(MPI_Type_free(&(*packed)->row_type));
  PetscCall(PetscCommDestroy(&(*packed)->comm));
  PetscCall(PetscFree(*packed));
  PetscFunctionReturn(PETSC_SUCCESS);
}

const PetscInt *PackedGetOrdering(Packed packed)
{
  return packed->copy.order;
}

PetscSF PackedGetMigration(Packed packed)
{
  return packed->migration.vectors;
}

/* The slower of the arithmetic and the memory traffic, which the steps of a sweep share. */
PetscErrorCode PackedGetCost(Packed packed, PetscReal *product, PetscReal *step)
{
  const PetscReal cycles_per_pass = 6 * PARTS; /* over eight entries */
  const PetscReal slices          = (PetscReal)PetscMax(packed->copy.slices * packed->copy.columns, 1);
  const PetscReal arithmetic      = 2 + packed->copy.cycles / slices / cycles_per_pass;
  const PetscReal matrix          = (PetscReal)CopyTraffic(&packed->copy) / (slices * SLICE * sizeof(PetscScalar));

  PetscFunctionBegin;
  *product = PetscMax(arithmetic, matrix + 2);
  *step    = PetscMax(arithmetic, (matrix + 4) / (PetscReal)packed->depth);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PackedView(Packed packed, PetscViewer viewer)
{
  enum { SLICES = MOST_FORMS, BYTES, RENUMBERED, TOTALS };
  const Copy *copy = &packed->copy;
  double      totals[TOTALS];
  char        shares[256] = "";

  PetscFunctionBegin;
  for (int form = 0; form < MOST_FORMS; form++) totals[form] = (double)copy->in_form[form];
  totals[SLICES]     = (double)copy->slices;
  totals[BYTES]      = (double)copy->bytes;
  totals[RENUMBERED] = copy->order != NULL;
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, totals, TOTALS, MPI_DOUBLE, MPI_SUM, packed->comm));
  for (int form = 0; form < MOST_FORMS && copy->format->forms[form]; form++) {
    const size_t used = strlen(shares);

    PetscCall(PetscSNPrintf(shares + used, sizeof(shares) - used, "%s %.0f%% %s", form ? "," : "",
                            100 * totals[form] / PetscMax(totals[SLICES], 1), copy->format->forms[form]));
  }
  PetscCall(PetscViewerASCIIPrintf(viewer, "packed matrix: %.3g MB, up to %" PetscInt_FMT " steps to a sweep\n",
                                   totals[BYTES] / 1e6, packed->depth));
  PetscCall(PetscViewerASCIIPrintf(viewer, "  %s%s rows%s:%s\n", copy->format->name,
                                   packed->migration.moved  ? ", repartitioned"
                                   : totals[RENUMBERED] > 0 ? ", renumbered"
                                                            : "",
                                   packed->options.block ? " for blocks" : "", shares));
  PetscFunctionReturn(PETSC_SUCCESS);
}
