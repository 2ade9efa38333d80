/*
  Steps on real vectors with a complex matrix that has only one part; included once for each instruction set, in complex
  builds. The vectors are arrays of reals, which halves the loads and the traffic. Only the running sum is complex.
*/
#ifndef MFNART_REAL_PRODUCT_H
#define MFNART_REAL_PRODUCT_H

#include "kernels/step.h"

#if defined(PETSC_USE_COMPLEX)
enum { REAL_REGISTERS = SLICE / LANES }; /* for the rows of a slice */

/* A pass with its coefficients in registers. */
typedef struct {
  const PetscReal *v, *ghosts;
  PetscReal       *next;
  PetscScalar     *sum;
  PetscReal        product, current, previous;
  Lanes            weights[3];
} RealStep;

INLINE RealStep RealStepOf(const Pass *pass)
{
  RealStep o = {.v        = (const PetscReal *)pass->v,
                .ghosts   = (const PetscReal *)pass->ghosts,
                .next     = (PetscReal *)pass->next,
                .sum      = pass->sum,
                .product  = PetscRealPart(pass->step->product),
                .current  = PetscRealPart(pass->step->current),
                .previous = PetscRealPart(pass->step->previous)};

  for (int k = 0; k < 3; k++)
    o.weights[k] = Alternate(PetscRealPart(pass->weights[k]), PetscImaginaryPart(pass->weights[k]));
  return o;
}

INLINE Lanes LoadReals(const PetscReal *from)
{
  return LoadSome((const PetscScalar *)from, SCALARS);
}

/* The other part is zero. */
INLINE PetscReal OnlyPart(PetscScalar a)
{
  return PetscRealPart(a) + PetscImaginaryPart(a);
}

/* Turns the product y of the slice from this row on into a step, and returns the squares of that. */
INLINE Lanes FinishRealSlice(const RealStep *o, size_t row, const Lanes y[REAL_REGISTERS])
{
  const PetscReal *v                = o->v + row;
  PetscReal       *next             = o->next + row;
  Lanes            older[REGISTERS] = {0}, squares = {0};

  UNROLLED for (size_t r = 0; r < REGISTERS; r++) if (o->sum) older[r] =
      LoadSome(o->sum + row + r * SCALARS, SCALARS) + o->weights[0] * Spread(next, r) + o->weights[1] * Spread(v, r);
  UNROLLED for (size_t r = 0; r < REAL_REGISTERS; r++)
  {
    const Lanes x =
        o->previous * LoadReals(next + r * LANES) + o->current * LoadReals(v + r * LANES) + o->product * y[r];

    StoreSome((PetscScalar *)(next + r * LANES), SCALARS, x);
    squares += x * x;
  }
  UNROLLED for (size_t r = 0; r < REGISTERS; r++) if (o->sum)
      StoreSome(o->sum + row + r * SCALARS, SCALARS, older[r] + o->weights[2] * Spread(next, r));
  return squares;
}

/* The same for a last slice of fewer rows, by way of padded copies. */
APART Lanes FinishShortRealSlice(const Pass *pass, size_t row, size_t count, const PetscReal product[SLICE])
{
  const RealStep o        = RealStepOf(pass);
  PetscReal      v[SLICE] = {0}, next[SLICE] = {0};
  PetscScalar    sum[SLICE] = {0};
  RealStep       padded     = o;
  Lanes          y[REAL_REGISTERS], squares;

  padded.v    = memcpy(v, o.v + row, count * sizeof(*v));
  padded.next = memcpy(next, o.next + row, count * sizeof(*next));
  if (o.sum) padded.sum = memcpy(sum, o.sum + row, count * sizeof(*sum));
  memcpy(y, product, sizeof(y));
  squares = FinishRealSlice(&padded, 0, y);
  memcpy(o.next + row, next, count * sizeof(*next));
  if (o.sum) memcpy(o.sum + row, sum, count * sizeof(*sum));
  return squares;
}

INLINE Lanes FinishAnyRealSlice(const Pass *pass, const RealStep *o, size_t rows, size_t s,
                                const Lanes y[REAL_REGISTERS])
{
  PetscReal product[SLICE];

  if ((s + 1) * SLICE <= rows) return FinishRealSlice(o, s * SLICE, y);
  memcpy(product, y, sizeof(product));
  return FinishShortRealSlice(pass, s * SLICE, rows - s * SLICE, product);
}

INLINE void AddReals(const PetscReal reals[SLICE], Lanes y[REAL_REGISTERS])
{
  UNROLLED for (size_t r = 0; r < REAL_REGISTERS; r++) y[r] += LoadReals(reals + r * LANES);
}

APART void RealRowsProduct(const Csr *csr, size_t first, size_t end, const PetscReal *x, PetscReal out[SLICE])
{
  memset(out, 0, SLICE * sizeof(*out));
  for (size_t row = first; row < end; row++)
    for (PetscInt k = csr->starts[row]; k < csr->starts[row + 1]; k++) {
      out[row - first] += OnlyPart(csr->values[k]) * x[csr->columns[k]];
      KEEP_SCALAR;
    }
}

/* y += slice s times x */
INLINE void AddRegularReals(const Regular *regular, const Csr *csr, size_t rows, int part, size_t s, const PetscReal *x,
                            Lanes y[REAL_REGISTERS])
{
  if (!regular->parts[0] || regular->parts[0][s].form == FORM_ROWS) {
    PetscReal product[SLICE];

    RealRowsProduct(csr, s * SLICE, PetscMin(rows, (s + 1) * SLICE), x, product);
    AddReals(product, y);
  } else if (regular->parts[part]) {
    const Slice     *slice   = &regular->parts[part][s];
    const int32_t   *offsets = (const int32_t *)regular->terms.data + slice->terms;
    const uint32_t  *list    = (const uint32_t *)regular->lists.data + slice->list;
    const PetscReal *strips  = (const PetscReal *)regular->strips.data;

    x += s * SLICE;
    for (size_t t = slice->count; t-- > 0;)
      UNROLLED for (size_t r = 0; r < REAL_REGISTERS; r++) y[r] +=
          LoadReals(strips + list[t] + r * LANES) * LoadReals(x + offsets[t] + r * LANES);
  }
}

APART PetscReal AdvanceRegularReals(const Regular *own, const Regular *coupling, const LocalRows *local,
                                    const Pass *pass, size_t first, size_t end)
{
  const RealStep o       = RealStepOf(pass);
  const Regular  matrix  = *own; /* which the stores cannot alias */
  const size_t   rows    = (size_t)local->rows;
  const int      part    = pass->axis == AXIS_IMAGINARY;
  Lanes          squares = {0};

  for (size_t s = first; s < end; s++) {
    Lanes y[REAL_REGISTERS] = {0};

    AddRegularReals(&matrix, &local->own, rows, part, s, o.v, y);
    if (o.ghosts) AddRegularReals(coupling, &local->coupling, rows, part, s, o.ghosts, y);
    squares += FinishAnyRealSlice(pass, &o, rows, s, y);
  }
  return Total(squares);
}

APART void RealUnpaddedProduct(const FarColumn *lengths, const PetscScalar *values, const PetscReal *x,
                               PetscReal out[SLICE])
{
  for (size_t row = 0, k = 0; row < SLICE; row++) {
    out[row] = 0;
    for (const size_t stop = k + lengths[row]; k < stop; k++) out[row] += OnlyPart(values[k]) * x[lengths[SLICE + k]];
  }
}

INLINE void AddRealTerms(ColumnKind kind, const IrregularSlice *slice, const int16_t *columns, const PetscReal *values,
                         const PetscReal *x, Lanes y[REAL_REGISTERS])
{
  for (size_t t = 0; t < slice->terms; t++, columns += kind == COLUMNS_NEAR ? SLICE : 2 * SLICE) {
    if (kind == COLUMNS_FAR) StreamLookAhead(columns);
    UNROLLED for (size_t r = 0; r < REAL_REGISTERS; r++)
    {
      Lanes gathered = {0};

      UNROLLED for (size_t i = r * LANES; i < (r + 1) * LANES; i++) gathered[i % LANES] =
          kind == COLUMNS_NEAR ? x[columns[i]] : x[((const FarColumn *)columns)[i]];
      y[r] += LoadReals(values + r * LANES) * gathered;
    }
    if (t + 1 >= slice->alike) values += SLICE;
  }
}

/* y += slice s times x */
INLINE void AddIrregularReals(const IrregularBlock *block, size_t s, const PetscReal *x, Lanes y[REAL_REGISTERS])
{
  const IrregularSlice slice   = block->slices[s];
  const int16_t       *columns = block->columns + (size_t)slice.columns * SLICE;
  const PetscReal     *values  = block->values + (size_t)slice.values * SLICE;

  if (slice.column_kind == COLUMNS_ROWS) {
    PetscReal product[SLICE];

    RealUnpaddedProduct((const FarColumn *)columns, (const PetscScalar *)values, x, product);
    AddReals(product, y);
    return;
  }
  if (slice.has_diagonal) {
    UNROLLED for (size_t r = 0; r < REAL_REGISTERS; r++) y[r] +=
        LoadReals(values + r * LANES) * LoadReals(x + s * SLICE + r * LANES);
    values += SLICE;
  }
  if (slice.column_kind == COLUMNS_NEAR) AddRealTerms(COLUMNS_NEAR, &slice, columns, values, x + s * SLICE, y);
  else AddRealTerms(COLUMNS_FAR, &slice, columns, values, x, y);
}

APART PetscReal AdvanceIrregularReals(const Irregular *irregular, const Pass *pass, size_t first, size_t end)
{
  const RealStep  o       = RealStepOf(pass);
  const Irregular matrix  = *irregular; /* likewise */
  Lanes           squares = {0};

  for (size_t s = first; s < end; s++) {
    Lanes y[REAL_REGISTERS] = {0};

    AddIrregularReals(&matrix.own, s, o.v, y);
    if (o.ghosts) AddIrregularReals(&matrix.coupling, s, o.ghosts, y);
    squares += FinishAnyRealSlice(pass, &o, (size_t)matrix.rows, s, y);
  }
  return Total(squares);
}
#endif

#endif
