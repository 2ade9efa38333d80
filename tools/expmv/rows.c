#include "rows.h"
#include <stdlib.h>
#include "capacity.h"

enum { SHORT_ROW = 48, RADIX_BITS = 8, RADIX = 1 << RADIX_BITS, PREFETCH_DISTANCE = 16 };

typedef struct {
  PetscInt    *columns;
  PetscScalar *values;
} RowView;

static bool OutOfMemory(const Rows *rows)
{
  return Fail(rows->failure, 0, "out of memory; use more nodes");
}

bool RowsReserve(Rows *rows, size_t capacity)
{
  PetscInt    *indices = MemoryResize(rows->rows, capacity, sizeof *indices);
  PetscInt    *columns = MemoryResize(rows->columns, capacity, sizeof *columns);
  PetscScalar *values  = MemoryResize(rows->values, capacity, sizeof *values);

  if (indices) rows->rows = indices;
  if (columns) rows->columns = columns;
  if (values) rows->values = values;
  if (!indices || !columns || !values) return OutOfMemory(rows);
  rows->capacity = capacity;
  return true;
}

bool RowsAppend(Rows *rows, const Entry entries[], int count)
{
  const size_t size      = rows->size + (size_t)count;
  PetscInt     previous  = rows->size ? rows->rows[rows->size - 1] : 0;
  bool         unordered = rows->unordered;

  if (size > (size_t)PETSC_MAX_INT)
    return Fail(rows->failure, 0, "too many entries for one rank; use more ranks, or a PETSc with 64-bit indices");
  if (size > rows->capacity && !RowsReserve(rows, size + size / 2)) return false;
  for (size_t k = rows->size; k < size; k++, entries++) {
    const PetscInt row = entries->row - rows->first;

    unordered |= row < previous;
    rows->rows[k] = previous = row;
    rows->columns[k]         = entries->column;
    rows->values[k]          = entries->value;
  }
  rows->size      = size;
  rows->unordered = unordered;
  return true;
}

/* A counting sort. Afterwards starts[i] is the end of row i. */
static bool GroupByRow(Rows *rows)
{
  PetscInt *starts = rows->starts;

  for (size_t k = 0; k < rows->size; k++) starts[rows->rows[k] + rows->unordered]++;
  for (PetscInt i = 0; i < rows->count; i++) starts[i + 1] += starts[i];
  if (!rows->unordered) return true;

  PetscInt    *places = rows->rows;
  PetscScalar *values = MemoryResize(NULL, rows->size, sizeof *values);
  if (!values) return OutOfMemory(rows);
  for (size_t k = 0; k < rows->size; k++) places[k] = starts[places[k]]++;
  for (size_t k = 0; k < rows->size; k++) {
    if (k + PREFETCH_DISTANCE < rows->size) __builtin_prefetch(&values[places[k + PREFETCH_DISTANCE]], 1);
    values[places[k]] = rows->values[k];
  }
  /* The old values' memory has been touched already, which makes it the cheapest place for the columns. */
  PetscInt *columns = MemoryResize(rows->values, rows->size, sizeof *columns);
  if (!columns) free(rows->values);
  rows->values = values;
  if (!columns) return OutOfMemory(rows);
  for (size_t k = 0; k < rows->size; k++) {
    if (k + PREFETCH_DISTANCE < rows->size) __builtin_prefetch(&columns[places[k + PREFETCH_DISTANCE]], 1);
    columns[places[k]] = rows->columns[k];
  }
  free(rows->columns);
  rows->columns = columns;
  return true;
}

/* Without the mark described at Entry. */
static inline PetscInt Unmarked(PetscInt column)
{
  return column < 0 ? ~column : column;
}

static void InsertionSort(RowView row, PetscInt length)
{
  for (PetscInt k = 1; k < length; k++) {
    const PetscInt    column = row.columns[k];
    const PetscScalar value  = row.values[k];
    PetscInt          place  = k;

    for (; place > 0 && Unmarked(row.columns[place - 1]) > Unmarked(column); place--) {
      row.columns[place] = row.columns[place - 1];
      row.values[place]  = row.values[place - 1];
    }
    row.columns[place] = column;
    row.values[place]  = value;
  }
}

static void RadixPass(RowView from, RowView to, PetscInt length, int shift)
{
  PetscInt places[RADIX + 1] = {0};

  for (PetscInt k = 0; k < length; k++) places[(Unmarked(from.columns[k]) >> shift) % RADIX + 1]++;
  for (int digit = 0; digit < RADIX; digit++) places[digit + 1] += places[digit];
  for (PetscInt k = 0; k < length; k++) {
    const PetscInt place = places[(Unmarked(from.columns[k]) >> shift) % RADIX]++;

    to.columns[place] = from.columns[k];
    to.values[place]  = from.values[k];
  }
}

/* PETSc's sorts are neither stable nor linear. */
static bool RadixSort(RowView row, PetscInt length)
{
  bool    sorted = true;
  int64_t bits   = Unmarked(row.columns[0]);

  for (PetscInt k = 1; k < length; k++) {
    sorted &= Unmarked(row.columns[k - 1]) <= Unmarked(row.columns[k]);
    bits |= Unmarked(row.columns[k]);
  }
  if (sorted) return true;

  const RowView scratch = {MemoryResize(NULL, (size_t)length, sizeof(PetscInt)),
                           MemoryResize(NULL, (size_t)length, sizeof(PetscScalar))};
  sorted                = scratch.columns && scratch.values;
  for (int shift = 0; sorted && bits; shift += 2 * RADIX_BITS, bits >>= 2 * RADIX_BITS) {
    RadixPass(row, scratch, length, shift);
    RadixPass(scratch, row, length, shift + RADIX_BITS);
  }
  free(scratch.columns);
  free(scratch.values);
  return sorted;
}

/* Moves the sorted row at [from, end) down to *kept, summing repeats. */
static bool MergeRepeats(Rows *rows, PetscInt row, PetscInt from, PetscInt end, PetscInt *kept)
{
  while (from < end) {
    const PetscInt marked = rows->columns[from], column = Unmarked(marked);
    PetscScalar    sum = rows->values[from];

    for (from++; from < end && Unmarked(rows->columns[from]) == column; from++) {
      sum += rows->values[from];
      if (rows->columns[from] != marked)
        return Fail(rows->failure, 0,
                    "entry (%" PetscInt_FMT ", %" PetscInt_FMT ") is stored in both triangles, but the file declares a "
                    "symmetry; store one triangle, or declare the matrix general",
                    row + 1, column + 1);
      if (!IsFinite(sum))
        return Fail(rows->failure, 0, "the repeats of entry (%" PetscInt_FMT ", %" PetscInt_FMT ") add up to Inf",
                    row + 1, column + 1);
    }
    rows->columns[*kept]    = column;
    rows->values[(*kept)++] = sum;
  }
  return true;
}

bool RowsCompress(Rows *rows)
{
  PetscInt from = 0, kept = 0;

  rows->starts = calloc((size_t)rows->count + 1, sizeof *rows->starts);
  if (!rows->starts) return OutOfMemory(rows);
  if (!GroupByRow(rows)) return false;
  free(rows->rows);
  rows->rows = NULL;
  for (PetscInt i = 0; i < rows->count; i++) {
    const PetscInt end = rows->starts[i];
    const RowView  row = {rows->columns + from, rows->values + from};

    if (end - from <= SHORT_ROW) InsertionSort(row, end - from);
    else if (!RadixSort(row, end - from)) return OutOfMemory(rows);
    rows->starts[i] = kept;
    if (!MergeRepeats(rows, rows->first + i, from, end, &kept)) return false;
    from = end;
  }
  rows->starts[rows->count] = kept;
  return true;
}

void RowsFree(Rows *rows)
{
  free(rows->rows);
  free(rows->columns);
  free(rows->values);
  free(rows->starts);
}
