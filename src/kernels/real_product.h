/*
  Steps on real vectors with a complex matrix that has only one part; included once for each instruction set, in complex
  builds. The vectors are arrays of reals, which halves the loads and the traffic. Only the running sum is complex.
*/
#ifndef MFNART_REAL_PRODUCT_H
#define MFNART_REAL_PRODUCT_H

#include "kernels/step.h"

#if defined(PETSC_USE_COMPLEX)
enum { REAL_REGISTERS = SLICE / LANES }; /* for the rows of a slice */

INLINE Lanes LoadReals(const PetscReal *from)
{
  return LoadSome((const PetscScalar *)from, SCALARS);
}

INLINE void StoreReals(PetscReal *to, Lanes x)
{
  StoreSome((PetscScalar *)to, SCALARS, x);
}

/* The other part is zero. */
INLINE PetscReal OnlyPart(PetscScalar a)
{
  return PetscRealPart(a) + PetscImaginaryPart(a);
}

/* This and the next add the product of the slices from first up to end to out. */
APART void AddRegularReals(const Regular *regular, const Csr *csr, size_t rows, int part, size_t first, size_t end,
                           const PetscReal *x, PetscReal *out)
{
  const Slice     *slices = regular->parts[part];
  const int32_t   *terms  = (const int32_t *)regular->terms.data;
  const uint32_t  *lists  = (const uint32_t *)regular->lists.data;
  const PetscReal *strips = (const PetscReal *)regular->strips.data;

  for (size_t s = first; s < end; s++, out += SLICE) {
    Lanes y[REAL_REGISTERS];

    if (!regular->parts[0] || regular->parts[0][s].form == FORM_ROWS) {
      for (size_t row = s * SLICE; row < PetscMin(rows, (s + 1) * SLICE); row++)
        for (PetscInt k = csr->starts[row]; k < csr->starts[row + 1]; k++) {
          out[row % SLICE] += OnlyPart(csr->values[k]) * x[csr->columns[k]];
          KEEP_SCALAR;
        }
    } else if (slices) {
      const int32_t  *offsets = terms + slices[s].terms;
      const uint32_t *list    = lists + slices[s].list;

      UNROLLED for (size_t r = 0; r < REAL_REGISTERS; r++) y[r] = LoadReals(out + r * LANES);
      for (size_t t = slices[s].count; t-- > 0;)
        UNROLLED for (size_t r = 0; r < REAL_REGISTERS; r++) y[r] +=
            LoadReals(strips + list[t] + r * LANES) * LoadReals(x + s * SLICE + offsets[t] + r * LANES);
      UNROLLED for (size_t r = 0; r < REAL_REGISTERS; r++) StoreReals(out + r * LANES, y[r]);
    }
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

APART void AddIrregularReals(IrregularBlock block, size_t first, size_t end, const PetscReal *x, PetscReal *out)
{
  for (size_t s = first; s < end; s++, out += SLICE) {
    const IrregularSlice slice   = block.slices[s];
    const int16_t       *columns = block.columns + (size_t)slice.columns * SLICE;
    const PetscReal     *values  = block.values + (size_t)slice.values * SLICE;
    Lanes                y[REAL_REGISTERS];

    if (slice.column_kind == COLUMNS_ROWS) {
      const FarColumn *lengths = (const FarColumn *)columns;

      for (size_t row = 0, k = 0; row < SLICE; row++)
        for (const size_t stop = k + lengths[row]; k < stop; k++)
          out[row] += OnlyPart(((const PetscScalar *)values)[k]) * x[lengths[SLICE + k]];
      continue;
    }
    UNROLLED for (size_t r = 0; r < REAL_REGISTERS; r++)
    {
      y[r] = LoadReals(out + r * LANES);
      if (slice.has_diagonal) y[r] += LoadReals(values + r * LANES) * LoadReals(x + s * SLICE + r * LANES);
    }
    if (slice.has_diagonal) values += SLICE;
    if (slice.column_kind == COLUMNS_NEAR) AddRealTerms(COLUMNS_NEAR, &slice, columns, values, x + s * SLICE, y);
    else AddRealTerms(COLUMNS_FAR, &slice, columns, values, x, y);
    UNROLLED for (size_t r = 0; r < REAL_REGISTERS; r++) StoreReals(out + r * LANES, y[r]);
  }
}

INLINE void AddRealsToSum(const PetscScalar weights[3], size_t count, const PetscReal *restrict before,
                          const PetscReal *restrict v, const PetscReal *restrict next, PetscReal *restrict sum)
{
  PetscReal w[3][2];

  memcpy(w, weights, sizeof(w));
  for (size_t i = 0; i < count; i++)
    for (size_t part = 0; part < 2; part++)
      sum[2 * i + part] += w[0][part] * before[i] + w[1][part] * v[i] + w[2][part] * next[i];
}

/* Finishes the rows from first up to end. Their product is in Av, which is overwritten. */
APART PetscReal FinishReals(const Pass *pass, size_t first, size_t end, PetscReal *Av)
{
  const PetscReal product = PetscRealPart(pass->step->product), current = PetscRealPart(pass->step->current),
                  previous = PetscRealPart(pass->step->previous);
  const PetscReal *v       = (const PetscReal *)pass->v + first;
  PetscReal       *next = (PetscReal *)pass->next + first, rest = 0;
  Lanes            squares = {0};
  size_t           i       = 0;

  for (; i + LANES <= end - first; i += LANES) {
    const Lanes before = LoadReals(next + i);
    const Lanes x      = previous * before + current * LoadReals(v + i) + product * LoadReals(Av + i);

    StoreReals(Av + i, before);
    StoreReals(next + i, x);
    squares += x * x;
  }
  for (; i < end - first; i++) {
    const PetscReal x = previous * next[i] + current * v[i] + product * Av[i];

    Av[i]   = next[i];
    next[i] = x;
    rest += x * x;
  }
  if (pass->sum) AddRealsToSum(pass->weights, end - first, Av, v, next, (PetscReal *)(pass->sum + first));
  return Total(squares) + rest;
}

static TARGET PetscReal AdvanceRegularReals(const Regular *own, const Regular *coupling, const LocalRows *local,
                                            const Pass *pass, size_t first, size_t end)
{
  const size_t rows    = (size_t)local->rows;
  const int    part    = pass->axis == AXIS_IMAGINARY;
  PetscReal    squares = 0;

  for (size_t slice = first; slice < end; slice += BATCH) {
    const size_t           stop                  = PetscMin(end, slice + BATCH);
    _Alignas(64) PetscReal buffer[BATCH * SLICE] = {0};

    AddRegularReals(own, &local->own, rows, part, slice, stop, (const PetscReal *)pass->v, buffer);
    if (pass->ghosts)
      AddRegularReals(coupling, &local->coupling, rows, part, slice, stop, (const PetscReal *)pass->ghosts, buffer);
    squares += FinishReals(pass, slice * SLICE, PetscMin(stop * SLICE, rows), buffer);
  }
  return squares;
}

static TARGET PetscReal AdvanceIrregularReals(const Irregular *matrix, const Pass *pass, size_t first, size_t end)
{
  PetscReal squares = 0;

  for (size_t slice = first; slice < end; slice += BATCH) {
    const size_t           stop                  = PetscMin(end, slice + BATCH);
    _Alignas(64) PetscReal buffer[BATCH * SLICE] = {0};

    AddIrregularReals(matrix->own, slice, stop, (const PetscReal *)pass->v, buffer);
    if (pass->ghosts) AddIrregularReals(matrix->coupling, slice, stop, (const PetscReal *)pass->ghosts, buffer);
    squares += FinishReals(pass, slice * SLICE, PetscMin(stop * SLICE, (size_t)matrix->rows), buffer);
  }
  return squares;
}
#endif

#endif
