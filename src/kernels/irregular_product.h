/* The product with slices of the irregular format; included once for each instruction set. */
#ifndef MFNART_IRREGULAR_PRODUCT_H
#define MFNART_IRREGULAR_PRODUCT_H

#include "kernels/real_product.h"

/* Register r of the entries of x that a term names. Single loads beat the gather instructions on most processors. */
INLINE Lanes GatherTerm(ColumnKind kind, const int16_t *columns, size_t r, const PetscScalar *x)
{
  const PetscScalar *from[SCALARS];

  UNROLLED for (size_t i = 0; i < SCALARS; i++)
  {
    if (kind == COLUMNS_NEAR) from[i] = x + columns[r * SCALARS + i];
    else from[i] = x + ((const FarColumn *)columns)[r * SCALARS + i];
  }
  return LoadEach(from);
}

/* y += register r of a term's values times x; the term has this many strips. */
INLINE Lanes PlusValuesTimes(Lanes y, size_t strips, const PetscReal *values, size_t r, Lanes x)
{
  if (strips == 2) y += LoadValues(values + SLICE, r) * TimesI(x);
  return y + LoadValues(values, r) * x;
}

/*
  own points at the entry of x in the slice's first row, and x at the entry from which the columns count. A cold matrix
  comes from memory, where a sweep would have found it in the cache.
*/
INLINE void TermsProduct(int cold, ColumnKind kind, size_t strips, const IrregularSlice *slice, const int16_t *columns,
                         const PetscReal *values, const PetscScalar *own, const PetscScalar *x, Lanes y[REGISTERS])
{
  const size_t   width = kind == COLUMNS_NEAR ? SLICE : 2 * SLICE;
  const int16_t *end   = columns + slice->terms * width;

  if (slice->has_diagonal) {
    UNROLLED for (size_t r = 0; r < REGISTERS; r++) y[r] =
        PlusValuesTimes(y[r], strips, values, r, LoadSome(own + r * SCALARS, SCALARS));
    values += strips * SLICE;
  }
  if (slice->alike) {
    Lanes sum[REGISTERS] = {0};

    for (const int16_t *stop = columns + slice->alike * width; columns < stop; columns += width) {
      if (cold) StreamLookAhead(columns);
      UNROLLED for (size_t r = 0; r < REGISTERS; r++) sum[r] += GatherTerm(kind, columns, r, x);
    }
    UNROLLED for (size_t r = 0; r < REGISTERS; r++) y[r] = PlusValuesTimes(y[r], strips, values, r, sum[r]);
    values += strips * SLICE;
  }
  for (; columns < end; columns += width, values += strips * SLICE) {
    if (cold) StreamLookAhead(columns);
    for (size_t k = 0; cold && k < strips; k++) StreamLookAhead(values + k * SLICE);
    UNROLLED for (size_t r = 0; r < REGISTERS; r++) y[r] =
        PlusValuesTimes(y[r], strips, values, r, GatherTerm(kind, columns, r, x));
  }
}

APART void UnpaddedProduct(const IrregularBlock *block, size_t s, size_t rows, const PetscScalar *x, int add,
                           PetscScalar *out)
{
  const FarColumn   *lengths = (const FarColumn *)(block->columns + (size_t)block->slices[s].columns * SLICE);
  const FarColumn   *columns = lengths + SLICE;
  const PetscScalar *values  = (const PetscScalar *)(block->values + (size_t)block->slices[s].values * SLICE);

  for (size_t row = 0; row < rows; row++) {
    PetscReal y[2] = {0};

    if (add) memcpy(y, out + row, sizeof(*out));
    for (uint32_t k = 0; k < lengths[row]; k++) AddEntry(*values++, x[*columns++], y);
    memcpy(out + row, y, sizeof(*out));
  }
}

/* y = a padded slice times x. Only a rank's own columns can be near. */
INLINE void PaddedProduct(int cold, int coupling, const IrregularBlock *block, size_t s, const PetscScalar *x,
                          Lanes y[REGISTERS])
{
  const IrregularSlice *slice   = &block->slices[s];
  const int16_t        *columns = block->columns + (size_t)slice->columns * SLICE;
  const PetscReal      *values  = block->values + (size_t)slice->values * SLICE;
  const PetscScalar    *own     = coupling ? x : x + s * SLICE;
  const int             both    = PARTS == 2 && slice->value_kind == VALUES_COMPLEX;

  if (!coupling && slice->column_kind == COLUMNS_NEAR) {
    if (both) TermsProduct(cold, COLUMNS_NEAR, 2, slice, columns, values, own, own, y);
    else TermsProduct(cold, COLUMNS_NEAR, 1, slice, columns, values, own, own, y);
  } else if (both) TermsProduct(1, COLUMNS_FAR, 2, slice, columns, values, own, x, y);
  else TermsProduct(1, COLUMNS_FAR, 1, slice, columns, values, own, x, y);
  if (PARTS == 2 && slice->value_kind == VALUES_IMAGINARY) {
    UNROLLED for (size_t r = 0; r < REGISTERS; r++) y[r] = TimesI(y[r]);
  }
}

/* Sets out to the product of the slices from first up to end with x or, for the coupling, adds that to it. */
INLINE void BlockProduct(int coupling, IrregularBlock block, size_t rows, size_t first, size_t end,
                         const PetscScalar *x, PetscScalar *out)
{
  for (size_t s = first; s < end; s++, out += SLICE) {
    Lanes y[REGISTERS] = {0};

    if (block.slices[s].column_kind == COLUMNS_ROWS) {
      UnpaddedProduct(&block, s, PetscMin(SLICE, rows - s * SLICE), x, coupling, out);
      continue;
    }
    PaddedProduct(1, coupling, &block, s, x, y);
    UNROLLED for (size_t r = 0; r < REGISTERS; r++)
        StoreSome(out + r * SCALARS, SCALARS, coupling ? y[r] + LoadSome(out + r * SCALARS, SCALARS) : y[r]);
  }
}

APART void IrregularProduct(const Irregular *matrix, const Pass *pass, size_t first, size_t end, PetscScalar *out)
{
  BlockProduct(0, matrix->own, (size_t)matrix->rows, first, end, pass->v, out);
  if (pass->ghosts) BlockProduct(1, matrix->coupling, (size_t)matrix->rows, first, end, pass->ghosts, out);
}

/* A step without ghosts or sources, up to end or to an unpadded slice. Returns where it stopped. */
INLINE size_t PaddedSteps(Mode mode, IrregularBlock block, const StepOperands *operands, size_t slice, size_t end,
                          Lanes *total)
{
  const StepOperands o       = *operands; /* a copy that the stores cannot alias */
  Lanes              squares = {0};

  for (; slice < end && block.slices[slice].column_kind != COLUMNS_ROWS; slice++) {
    Lanes y[REGISTERS] = {0};

    PaddedProduct(0, 0, &block, slice, o.v, y);
    FinishSlice(mode, &o, slice, y, NULL, &squares);
  }
  *total += squares;
  return slice;
}

APART size_t PaddedStepsInAnyMode(const IrregularBlock *block, const StepOperands *o, size_t slice, size_t end,
                                  Lanes *squares)
{
  return o->sum ? PaddedSteps(STEP_AND_SUM, *block, o, slice, end, squares)
                : PaddedSteps(STEP, *block, o, slice, end, squares);
}

static TARGET PetscReal AdvanceIrregular(const Irregular *matrix, const Pass *pass, size_t first, size_t end)
{
  const int                general = pass->ghosts || pass->source_count;
  _Alignas(64) PetscScalar buffer[BATCH * SLICE];
  Lanes                    squares = {0};
  StepOperands             o;

#if defined(PETSC_USE_COMPLEX)
  if (pass->axis != AXIS_NONE) return AdvanceIrregularReals(matrix, pass, first, end);
#endif
  if (!pass->step) {
    IrregularProduct(matrix, pass, first, end, pass->next + first * SLICE);
    return 0;
  }
  SetStepOperands(pass, &o);
  for (size_t slice = first, stop; slice < end; slice = stop) {
    if (!general) slice = PaddedStepsInAnyMode(&matrix->own, &o, slice, end, &squares);
    if (slice == end) break;
    stop = PetscMin(end, slice + (general ? BATCH : 1));
    IrregularProduct(matrix, pass, slice, stop, buffer);
    squares += FinishBatch(&o, pass, slice * SLICE, PetscMin(stop * SLICE, (size_t)matrix->rows), buffer);
  }
  return Total(squares);
}

#endif
