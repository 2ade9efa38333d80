/* Makes the irregular format, straight from the Mat's rows and with no renumbered copy of them in between. */
#include "kernels/pool.h"
#include "kernels/stream.h"
#include "packed/ordering.h"
#include "packed/source.h"

enum { LOOK_AHEAD = 2 * SLICE }; /* rows between asking for memory and using it */

/* Modelled processor cycles for a term. Far columns tend to miss the first-level cache. */
static const PetscReal TERM_CYCLES[] = {[COLUMNS_NEAR] = 4 + 3 * PARTS, [COLUMNS_FAR] = 8 + 3 * PARTS};

enum { NO_DIAGONAL = UINT16_MAX }; /* as a place in a row; rows that long are never padded */

/* Where the rows of a slice are in the Mat. */
typedef struct {
  PetscInt starts[SLICE];
  int32_t  lengths[SLICE];   /* with the diagonal entry */
  int32_t  diagonals[SLICE]; /* its place in the row, or NO_DIAGONAL */
} SliceRows;

/* Unless it is inlined at once, GCC takes it for a function without effect and drops it. */
static inline __attribute__((always_inline)) void Prefetch(const Source *source, const uint16_t diagonals[],
                                                           PetscBool with_columns, PetscInt i)
{
  const Csr *csr = &source->csr;

  if (!source->order || i >= source->rows - 2 * LOOK_AHEAD) return;
  const PetscInt *range = csr->starts + source->order[i + LOOK_AHEAD];
  __builtin_prefetch(csr->starts + source->order[i + 2 * LOOK_AHEAD]);
  if (diagonals) __builtin_prefetch(diagonals + source->order[i + LOOK_AHEAD]);
  for (int end = 0; end < 2; end++) {
    if (with_columns) __builtin_prefetch(csr->columns + range[end]);
    __builtin_prefetch(csr->values + range[end]);
  }
}

/* The columns increase, so the diagonal entry, if there is one, comes after all that are smaller. */
static void FindDiagonals(const LocalRows *local, uint16_t diagonals[], int32_t off_diagonal[])
{
  for (PetscInt row = 0; row < local->rows; row++) {
    const PetscInt *columns = local->own.columns + local->own.starts[row];
    const PetscInt  length  = local->own.starts[row + 1] - local->own.starts[row];
    PetscInt        place   = 0;

    for (PetscInt k = 0; k < length; k++) {
      place += columns[k] < row;
      KEEP_SCALAR;
    }
    diagonals[row] = place < length && columns[place] == row ? (uint16_t)PetscMin(place, NO_DIAGONAL - 1) : NO_DIAGONAL;
    off_diagonal[row] = (int32_t)length - (diagonals[row] != NO_DIAGONAL);
  }
}

static inline void FindRows(const Source *source, const uint16_t diagonals[], PetscBool with_columns, PetscInt slice,
                            SliceRows *rows)
{
  for (int lane = 0; lane < SLICE; lane++) {
    const PetscInt i = slice * SLICE + lane, row = i < source->rows ? RowOf(source, i) : -1;

    Prefetch(source, diagonals, with_columns, i);
    rows->starts[lane]    = row < 0 ? 0 : source->csr.starts[row];
    rows->lengths[lane]   = row < 0 ? 0 : (int32_t)(source->csr.starts[row + 1] - rows->starts[lane]);
    rows->diagonals[lane] = row < 0 || !diagonals ? NO_DIAGONAL : diagonals[row];
  }
}

static inline int32_t OffDiagonal(const SliceRows *rows, int lane)
{
  return rows->lengths[lane] - (rows->diagonals[lane] != NO_DIAGONAL);
}

static inline size_t InSlices(size_t count)
{
  return (count + SLICE - 1) / SLICE;
}

/* Gives each slice its number of terms, or COLUMNS_ROWS, and allocates for the case that nothing can be shortened. */
static PetscErrorCode LayOut(const Source *source, const int32_t lengths[], IrregularBlock *block)
{
  const PetscInt count   = SliceCount(source->rows);
  size_t         columns = 0, values = 0;

  PetscFunctionBegin;
  PetscCall(PetscMalloc1(count, &block->slices));
  for (PetscInt s = 0; s < count; s++) {
    const PetscInt rows    = RowsOfSlice(source, s);
    size_t         longest = 0, entries = 0;

    for (PetscInt i = s * SLICE; i < s * SLICE + rows; i++) {
      const PetscInt row    = RowOf(source, i);
      const size_t   length = (size_t)(lengths ? lengths[row] : source->csr.starts[row + 1] - source->csr.starts[row]);

      longest = PetscMax(longest, length);
      entries += length;
    }
    /* Padding may add one term and a quarter, which keeps the copy within one and a half times the Mat. */
    if (rows == SLICE && longest < NO_DIAGONAL - 1 && SLICE * longest <= SLICE + entries + entries / 4) {
      block->slices[s] = (IrregularSlice){.terms = (uint16_t)longest, .column_kind = COLUMNS_FAR};
      columns += 2 * longest;
      values += PARTS * (longest + source->own);
    } else {
      block->slices[s] = (IrregularSlice){.column_kind = COLUMNS_ROWS};
      entries += source->own ? SLICE : 0;
      columns += InSlices(2 * (SLICE + entries));
      values += InSlices(PARTS * entries);
    }
  }
  PetscCall(StreamReserve(columns * SLICE * sizeof(*block->columns), &block->columns));
  PetscCall(StreamReserve(values * SLICE * sizeof(*block->values), &block->values));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Both return how many they wrote. Padding names the row itself, or the first ghost. */
static inline size_t WriteTermColumns(const Source *source, PetscInt s, const SliceRows *rows, size_t terms,
                                      FarColumn columns[])
{
  for (int lane = 0; lane < SLICE; lane++) {
    const int32_t  length = OffDiagonal(rows, lane), diagonal = rows->diagonals[lane];
    const PetscInt start = rows->starts[lane];

    for (int32_t t = 0; t < length; t++)
      columns[t * SLICE + lane] = (uint32_t)source->csr.columns[start + t + (t >= diagonal)];
    for (size_t t = (size_t)length; t < terms; t++)
      columns[t * SLICE + lane] = source->own ? (uint32_t)RowOf(source, s * SLICE + lane) : 0;
  }
  return terms * SLICE;
}

static size_t WriteRowColumns(const Source *source, const SliceRows *rows, FarColumn columns[])
{
  size_t count = 0;

  for (int lane = 0; lane < SLICE; lane++)
    for (int32_t k = 0; k < rows->lengths[lane]; k++)
      columns[count++] = (uint32_t)source->csr.columns[rows->starts[lane] + k];
  return count;
}

/* In place, a term at a time. */
static inline void ShortenColumns(size_t terms, int32_t first_row, int16_t columns[])
{
  for (size_t t = 0; t < terms; t++) {
    int32_t far[SLICE];
    int16_t near[SLICE];

    memcpy(far, columns + 2 * t * SLICE, sizeof(far));
    for (int lane = 0; lane < SLICE; lane++) near[lane] = (int16_t)(far[lane] - first_row);
    memcpy(columns + t * SLICE, near, sizeof(near));
  }
}

/* Returns the room that they take, in the units of IrregularSlice. */
static inline size_t PackColumns(Copy *copy, const Source *source, PetscInt s, const SliceRows *rows,
                                 IrregularSlice *slice, int16_t *room)
{
  const PetscBool in_rows = (PetscBool)(slice->column_kind == COLUMNS_ROWS);
  const int32_t   first   = (int32_t)(s * SLICE);
  FarColumn      *columns = (FarColumn *)room + (in_rows ? SLICE : 0);
  const size_t    count =
      in_rows ? WriteRowColumns(source, rows, columns) : WriteTermColumns(source, s, rows, slice->terms, columns);
  int32_t lowest = first, highest = first;

  if (source->own) {
    for (size_t k = 0; k < count; k++) {
      columns[k] = (uint32_t)PositionOf(source, (PetscInt)columns[k]);
      lowest     = PetscMin(lowest, (int32_t)columns[k]);
      highest    = PetscMax(highest, (int32_t)columns[k]);
    }
    if (!in_rows && lowest - first >= INT16_MIN && highest - first <= INT16_MAX) slice->column_kind = COLUMNS_NEAR;
    CopyRecordReach(copy, PetscMax(s - lowest / SLICE, highest / SLICE - s));
    copy->most_links = PetscMax(copy->most_links, (PetscInt)count);
    copy->in_form[slice->column_kind]++;
  }
  if (in_rows) {
    memcpy(room, rows->lengths, sizeof(rows->lengths));
    copy->cycles += RowsCost((PetscInt)count);
    return InSlices(2 * (SLICE + count));
  }
  copy->cycles += (PetscReal)slice->terms * TERM_CYCLES[slice->column_kind];
  if (slice->column_kind == COLUMNS_FAR) return 2 * (size_t)slice->terms;
  ShortenColumns(slice->terms, first, room);
  return slice->terms;
}

static inline void PutValue(PetscScalar value, size_t term, int lane, PetscReal strips[])
{
  strips[PARTS * term * SLICE + lane] = PetscRealPart(value);
  if (PARTS == 2) strips[(PARTS * term + 1) * SLICE + lane] = PetscImaginaryPart(value);
}

/* Drops a part that is zero in all count terms. */
static inline ValueKind DropZeroPart(size_t count, PetscReal strips[])
{
  static const PetscReal zeros[SLICE];
  int                    present[2] = {0};

  if (PARTS == 1) return VALUES_REAL;
  for (size_t k = 0; k < 2 * count; k++)
    for (int lane = 0; lane < SLICE; lane++) present[k % 2] |= strips[k * SLICE + lane] != 0;
  if (present[0] && present[1]) return VALUES_COMPLEX;
  for (size_t t = 0; t < count; t++) memmove(strips + t * SLICE, strips + (2 * t + present[1]) * SLICE, sizeof(zeros));
  return present[1] ? VALUES_IMAGINARY : VALUES_REAL;
}

/* Both return the strips that they fill. */
static inline size_t PackTermValues(const Source *source, const SliceRows *rows, IrregularSlice *slice,
                                    PetscReal strips[])
{
  const size_t terms = slice->terms;
  size_t       first = 0, alike = 1, width;

  for (int lane = 0; lane < SLICE; lane++) first |= rows->diagonals[lane] != NO_DIAGONAL;
  for (int lane = 0; lane < SLICE; lane++) {
    const PetscScalar *values = source->csr.values + rows->starts[lane];
    const int32_t      length = OffDiagonal(rows, lane), diagonal = rows->diagonals[lane];

    if (first) PutValue(diagonal == NO_DIAGONAL ? 0 : values[diagonal], 0, lane, strips);
    for (int32_t t = 0; t < length; t++) PutValue(values[t + (t >= diagonal)], first + (size_t)t, lane, strips);
    for (size_t t = (size_t)length; t < terms; t++) PutValue(0, first + t, lane, strips);
  }
  slice->has_diagonal = (uint8_t)first;
  slice->value_kind   = (uint8_t)DropZeroPart(first + terms, strips);
  width               = slice->value_kind == VALUES_COMPLEX ? 2 * SLICE : SLICE;
  strips += first * width;
  while (alike < terms && !DifferentBits(strips, strips + alike * width, width * sizeof(*strips))) alike++;
  slice->alike = (uint16_t)(alike > 1 ? alike : 0);
  if (alike > 1) memmove(strips + width, strips + alike * width, (terms - alike) * width * sizeof(*strips));
  return (first + terms + 1 - alike) * width / SLICE;
}

static size_t PackRowValues(const Source *source, const SliceRows *rows, PetscScalar values[])
{
  size_t count = 0;

  for (int lane = 0; lane < SLICE; lane++)
    for (int32_t k = 0; k < rows->lengths[lane]; k++) values[count++] = source->csr.values[rows->starts[lane] + k];
  return InSlices(PARTS * count);
}

static void PackBlock(Copy *copy, const Source *source, PetscBool with_columns, IrregularBlock *block)
{
  size_t columns = 0, values = 0;

  for (PetscInt s = 0; s < copy->slices; s++) {
    IrregularSlice *slice  = &block->slices[s];
    PetscReal      *strips = block->values + values * SLICE;
    SliceRows       rows;

    FindRows(source, block->diagonals, with_columns, s, &rows);
    if (with_columns) {
      slice->columns = (uint32_t)columns;
      columns += PackColumns(copy, source, s, &rows, slice, block->columns + columns * SLICE);
    } else columns = slice->columns;
    slice->values = (uint32_t)values;
    if (slice->column_kind == COLUMNS_ROWS) values += PackRowValues(source, &rows, (PetscScalar *)strips);
    else values += PackTermValues(source, &rows, slice, strips);
  }
  copy->bytes += (size_t)copy->slices * sizeof(IrregularSlice);
  copy->bytes += SLICE * (columns * sizeof(*block->columns) + values * sizeof(*block->values));
}

static PetscErrorCode Create(Copy *copy, const LocalRows *local, const PackedOptions *options)
{
  Irregular *matrix;
  int32_t   *work; /* the lengths of the rows, then their positions */
  Source     source;

  PetscFunctionBegin;
  PetscCall(PetscNew(&matrix));
  copy->data   = matrix;
  matrix->rows = local->rows;
  PetscCall(StreamAllocate((size_t)local->rows * sizeof(*work), &work));
  PetscCall(PetscMalloc1(local->rows, &matrix->own.diagonals));
  FindDiagonals(local, matrix->own.diagonals, work);
  if (options->may_renumber) PetscCall(OrderingFind(local, work, options->products, &copy->order));
  source = SourceOf(copy, local, PETSC_TRUE);
  PetscCall(LayOut(&source, work, &matrix->own));
  for (PetscInt i = 0; i < local->rows && copy->order; i++) work[copy->order[i]] = (int32_t)i;
  source.positions = copy->order ? work : NULL;
  PackBlock(copy, &source, PETSC_TRUE, &matrix->own);
  PetscCall(StreamFree(&work));
  if (!local->ghosts) PetscFunctionReturn(PETSC_SUCCESS);
  source = SourceOf(copy, local, PETSC_FALSE);
  PetscCall(LayOut(&source, NULL, &matrix->coupling));
  PackBlock(copy, &source, PETSC_TRUE, &matrix->coupling);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Refill(Copy *copy, const LocalRows *local)
{
  Irregular   *matrix = copy->data;
  const Source own = SourceOf(copy, local, PETSC_TRUE), coupling = SourceOf(copy, local, PETSC_FALSE);

  PetscFunctionBegin;
  copy->bytes = 0;
  PackBlock(copy, &own, PETSC_FALSE, &matrix->own);
  if (local->ghosts) PackBlock(copy, &coupling, PETSC_FALSE, &matrix->coupling);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Where the far columns of a slice start, and their number. */
static inline FarColumn *FarColumnsOf(const IrregularBlock *block, PetscInt s, PetscInt *count)
{
  const IrregularSlice *slice = &block->slices[s];
  FarColumn            *far   = (FarColumn *)(block->columns + (size_t)slice->columns * SLICE);

  *count = slice->terms * SLICE;
  for (int lane = 0; lane < SLICE && slice->column_kind == COLUMNS_ROWS; lane++) *count += (PetscInt)*far++;
  return far;
}

static void MoveGhosts(Copy *copy, const PetscInt slots[])
{
  for (PetscInt s = 0, count; s < copy->slices; s++) {
    FarColumn *columns = FarColumnsOf(&((Irregular *)copy->data)->coupling, s, &count);

    for (PetscInt k = 0; k < count; k++) columns[k] = (uint32_t)slots[columns[k]];
  }
}

static PetscErrorCode DestroyBlock(IrregularBlock *block)
{
  PetscFunctionBegin;
  PetscCall(PetscFree(block->slices));
  PetscCall(PetscFree(block->diagonals));
  PetscCall(StreamFree(&block->columns));
  PetscCall(StreamFree(&block->values));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Destroy(Copy *copy)
{
  Irregular *matrix = copy->data;

  PetscFunctionBegin;
  PetscCall(DestroyBlock(&matrix->own));
  PetscCall(DestroyBlock(&matrix->coupling));
  PetscCall(PetscFree(copy->order));
  PetscCall(PetscFree(copy->data));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscReal Advance(const Copy *copy, const LocalRows *local, const Pass *pass, size_t first, size_t end)
{
  (void)local;
  return (copy->columns > 1 ? copy->isa->advance_block : copy->isa->advance_irregular)(copy->data, pass, first, end);
}

static PetscInt ListLinks(const Copy *copy, const LocalRows *local, PetscInt s, PetscInt links[])
{
  const IrregularBlock *block = &((const Irregular *)copy->data)->own;
  const IrregularSlice *slice = &block->slices[s];
  const int16_t        *near  = block->columns + (size_t)slice->columns * SLICE;
  PetscInt              count;
  const FarColumn      *far = FarColumnsOf(block, s, &count);

  (void)local;
  for (PetscInt k = 0; k < count; k++)
    links[k] = (slice->column_kind == COLUMNS_NEAR ? s * SLICE + near[k] : (PetscInt)far[k]) / SLICE;
  return count;
}

/* Always kept: it gains from the cache and the fused step, which a count of cycles does not see. */
const Format FormatIrregular = {
    .name          = "irregular",
    .forms         = {"with near columns", "with far columns", "unpadded"},
    .serves_blocks = PETSC_TRUE,
    .any_order     = PETSC_TRUE,
    .create        = Create,
    .refill        = Refill,
    .destroy       = Destroy,
    .move_ghosts   = MoveGhosts,
    .advance       = Advance,
    .list_links    = ListLinks,
};
