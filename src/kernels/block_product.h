/*
  The product of the irregular format with a block of BLOCK_COLUMNS vectors; included once for each instruction set.

  The block is stored row by row, so an entry of the matrix multiplies whole registers, and nothing is gathered.
*/
#ifndef MFNART_BLOCK_PRODUCT_H
#define MFNART_BLOCK_PRODUCT_H

#include "kernels/step.h"

enum {
  ROW_REGISTERS = BLOCK_COLUMNS / SCALARS,
  TOGETHER      = ROW_REGISTERS < SLICE ? SLICE / ROW_REGISTERS : 1, /* rows whose sums fit in the registers */
  BLOCK_BATCH   = 4                                                  /* slices whose product waits in a buffer */
};

/* y += a times a row of the block. a[SLICE] is the imaginary part, if there are two strips. */
INLINE void AddScaledRow(size_t strips, const PetscReal *a, const PetscScalar *row, Lanes y[ROW_REGISTERS])
{
  UNROLLED for (size_t r = 0; r < ROW_REGISTERS; r++)
  {
    const Lanes x = LoadSome(row + r * SCALARS, SCALARS);

    y[r] += a[0] * x;
    if (strips == 2) y[r] += a[SLICE] * TimesI(x);
  }
}

/* Sets out to the product of TOGETHER rows of slice s, from this lane on; or, for the coupling, adds that to it. */
INLINE void RowsTimesBlock(int coupling, ColumnKind kind, size_t strips, const IrregularBlock *block, size_t s,
                           size_t lane, const PetscScalar *x, PetscScalar *out)
{
  const IrregularSlice slice   = block->slices[s];
  const int16_t       *columns = block->columns + (size_t)slice.columns * SLICE;
  const PetscReal     *values  = block->values + (size_t)slice.values * SLICE + lane;
  const PetscScalar   *own     = coupling ? x : x + s * SLICE * BLOCK_COLUMNS;
  Lanes                y[TOGETHER][ROW_REGISTERS];

  UNROLLED for (size_t i = 0; i < TOGETHER; i++) UNROLLED for (size_t r = 0; r < ROW_REGISTERS; r++) y[i][r] =
      (Lanes){0};
  if (slice.has_diagonal) {
    UNROLLED for (size_t i = 0; i < TOGETHER; i++)
        AddScaledRow(strips, values + i, own + (lane + i) * BLOCK_COLUMNS, y[i]);
    values += strips * SLICE;
  }
  for (size_t t = 0; t < slice.terms; t++) {
    UNROLLED for (size_t i = 0; i < TOGETHER; i++)
    {
      const size_t       k   = t * SLICE + lane + i;
      const PetscScalar *row = kind == COLUMNS_NEAR ? own + (ptrdiff_t)columns[k] * BLOCK_COLUMNS
                                                    : x + (size_t)((const FarColumn *)columns)[k] * BLOCK_COLUMNS;

      AddScaledRow(strips, values + i, row, y[i]);
    }
    if (t + 1 >= slice.alike) values += strips * SLICE;
  }
  UNROLLED for (size_t i = 0; i < TOGETHER; i++) UNROLLED for (size_t r = 0; r < ROW_REGISTERS; r++)
  {
    PetscScalar *to  = out + (lane + i) * BLOCK_COLUMNS + r * SCALARS;
    const Lanes  sum = PARTS == 2 && slice.value_kind == VALUES_IMAGINARY ? TimesI(y[i][r]) : y[i][r];

    StoreSome(to, SCALARS, coupling ? sum + LoadSome(to, SCALARS) : sum);
  }
}

APART void UnpaddedTimesBlock(const IrregularBlock *block, size_t s, size_t rows, const PetscScalar *x, int add,
                              PetscScalar *out)
{
  const FarColumn   *lengths = (const FarColumn *)(block->columns + (size_t)block->slices[s].columns * SLICE);
  const FarColumn   *columns = lengths + SLICE;
  const PetscScalar *values  = (const PetscScalar *)(block->values + (size_t)block->slices[s].values * SLICE);

  for (size_t row = 0; row < rows; row++, out += BLOCK_COLUMNS) {
    Lanes y[ROW_REGISTERS];

    UNROLLED for (size_t r = 0; r < ROW_REGISTERS; r++) y[r] = add ? LoadSome(out + r * SCALARS, SCALARS) : (Lanes){0};
    for (uint32_t k = 0; k < lengths[row]; k++) {
      const Factor       a    = FactorOf(*values++);
      const PetscScalar *from = x + (size_t)*columns++ * BLOCK_COLUMNS;

      UNROLLED for (size_t r = 0; r < ROW_REGISTERS; r++) y[r] =
          PlusTimes(y[r], a, LoadSome(from + r * SCALARS, SCALARS));
    }
    UNROLLED for (size_t r = 0; r < ROW_REGISTERS; r++) StoreSome(out + r * SCALARS, SCALARS, y[r]);
  }
}

INLINE void SliceTimesBlock(int coupling, const IrregularBlock *block, size_t s, size_t rows, const PetscScalar *x,
                            PetscScalar *out)
{
  const int kind = block->slices[s].column_kind, both = PARTS == 2 && block->slices[s].value_kind == VALUES_COMPLEX;

  if (kind == COLUMNS_ROWS) UnpaddedTimesBlock(block, s, PetscMin(SLICE, rows - s * SLICE), x, coupling, out);
  for (size_t lane = 0; lane < SLICE && kind != COLUMNS_ROWS; lane += TOGETHER) {
    if (!coupling && kind == COLUMNS_NEAR) {
      if (both) RowsTimesBlock(0, COLUMNS_NEAR, 2, block, s, lane, x, out);
      else RowsTimesBlock(0, COLUMNS_NEAR, 1, block, s, lane, x, out);
    } else if (both) RowsTimesBlock(coupling, COLUMNS_FAR, 2, block, s, lane, x, out);
    else RowsTimesBlock(coupling, COLUMNS_FAR, 1, block, s, lane, x, out);
  }
}

APART void SlicesTimesBlock(const Irregular *matrix, const Pass *pass, size_t first, size_t end, PetscScalar *out)
{
  for (size_t s = first; s < end; s++, out += (size_t)SLICE * BLOCK_COLUMNS) {
    SliceTimesBlock(0, &matrix->own, s, (size_t)matrix->rows, pass->v, out);
    if (pass->ghosts) SliceTimesBlock(1, &matrix->coupling, s, (size_t)matrix->rows, pass->ghosts, out);
  }
}

static TARGET PetscReal AdvanceBlock(const Irregular *matrix, const Pass *pass, size_t first, size_t end)
{
  _Alignas(64) PetscScalar buffer[BLOCK_BATCH * SLICE * BLOCK_COLUMNS];
  Lanes                    squares = {0};
  StepOperands             o;

  if (!pass->step) {
    SlicesTimesBlock(matrix, pass, first, end, pass->next + first * SLICE * BLOCK_COLUMNS);
    return 0;
  }
  SetStepOperands(pass, &o);
  for (size_t slice = first; slice < end; slice += BLOCK_BATCH) {
    const size_t stop = PetscMin(end, slice + BLOCK_BATCH), end_row = PetscMin(stop * SLICE, (size_t)matrix->rows);

    SlicesTimesBlock(matrix, pass, slice, stop, buffer);
    squares += FinishBatch(&o, pass, slice * SLICE * BLOCK_COLUMNS, end_row * BLOCK_COLUMNS, buffer);
  }
  return Total(squares);
}

#endif
