/*
  The product with slices of the regular format, fused with a step of the recurrence; included once for each
  instruction set. The including file defines PermutedProduct() if HAVE_PERMUTE.
*/
#ifndef MFNART_REGULAR_PRODUCT_H
#define MFNART_REGULAR_PRODUCT_H

#include "kernels/real_product.h"

/* The loops work on a copy of this, which their stores cannot alias. */
typedef struct {
  const Slice     *parts[PARTS];
  const int32_t   *terms;
  const uint32_t  *lists;
  const PetscReal *values;
  StepOperands     step;
} Operands;

INLINE void AddDiagonal(const PetscReal *strip, const PetscScalar *x, Lanes y[REGISTERS])
{
  UNROLLED for (size_t r = 0; r < REGISTERS; r++) y[r] += LoadValues(strip, r) * LoadSome(x + r * SCALARS, SCALARS);
}

/* y += one part of a slice times x, which points at the slice's first row. */
INLINE void AddTerms(const Operands *o, const Slice *slice, const PetscScalar *x, Lanes y[REGISTERS])
{
  const int32_t  *terms = o->terms + slice->terms;
  const uint32_t *list  = o->lists + slice->list;

#if defined(HAVE_PERMUTE)
  if (slice->form == FORM_PERMUTED) {
    y[0] = PermutedProduct(slice->count, terms, list, o->values, x);
    return;
  }
#endif
  for (size_t t = slice->count; t-- > 0;) AddDiagonal(o->values + list[t], x + terms[t], y);
}

INLINE void SliceProduct(const Operands *o, size_t slice, Lanes y[REGISTERS])
{
#if defined(PETSC_USE_COMPLEX)
  if (o->parts[1]) {
    AddTerms(o, &o->parts[1][slice], o->step.v + slice * SLICE, y);
    UNROLLED for (int r = 0; r < REGISTERS; r++) y[r] = TimesI(y[r]);
  }
#endif
  AddTerms(o, &o->parts[0][slice], o->step.v + slice * SLICE, y);
}

/* With more registers to a slice the loop over terms costs little, and a copy for each count is not worth its size. */
enum { USE_RUNS = REGISTERS <= 2 };

INLINE size_t RunLength(const Slice *slice)
{
  return USE_RUNS ? slice->run : 0;
}

/* Slices that share the same count diagonals. */
INLINE Lanes Run(Mode mode, int count, const Operands *operands, size_t slice, size_t end, PetscScalar *out)
{
  const Operands     o       = *operands;
  Lanes              squares = {0};
  const PetscScalar *shifted[MOST_DIAGONALS_IN_RUN];

  UNROLLED for (int t = 0; t < count; t++) shifted[t] = o.step.v + slice * SLICE + o.terms[o.parts[0][slice].terms + t];
  for (size_t i = 0; slice < end; slice++, i += SLICE) {
    const uint32_t *list         = o.lists + o.parts[0][slice].list;
    Lanes           y[REGISTERS] = {0};

    UNROLLED for (int t = 0; t < count; t++) AddDiagonal(o.values + list[t], shifted[t] + i, y);
    FinishSlice(mode, &o.step, slice, y, mode == PRODUCT_ONLY ? out + i : NULL, &squares);
  }
  return squares;
}

INLINE Lanes RunOfAnyCount(Mode mode, const Operands *o, size_t slice, size_t end, PetscScalar *out)
{
  switch (o->parts[0][slice].count) {
  case 1:
    return Run(mode, 1, o, slice, end, out);
  case 2:
    return Run(mode, 2, o, slice, end, out);
  case 3:
    return Run(mode, 3, o, slice, end, out);
  case 4:
    return Run(mode, 4, o, slice, end, out);
  case 5:
    return Run(mode, 5, o, slice, end, out);
  case 6:
    return Run(mode, 6, o, slice, end, out);
  case 7:
    return Run(mode, 7, o, slice, end, out);
  case 8:
    return Run(mode, 8, o, slice, end, out);
  default:
    return Run(mode, MOST_DIAGONALS_IN_RUN, o, slice, end, out);
  }
}

APART Lanes RunInAnyMode(Mode mode, const Operands *o, size_t slice, size_t end, PetscScalar *out)
{
  if (mode == PRODUCT_ONLY) return RunOfAnyCount(PRODUCT_ONLY, o, slice, end, out);
  return mode == STEP ? RunOfAnyCount(STEP, o, slice, end, NULL) : RunOfAnyCount(STEP_AND_SUM, o, slice, end, NULL);
}

/* Slices of any packed shape, up to end, a run, or a slice of FORM_ROWS. Returns where it stopped. */
INLINE size_t Mixture(Mode mode, const Operands *operands, size_t slice, size_t end, PetscScalar *out, Lanes *total)
{
  const Operands o       = *operands;
  Lanes          squares = {0};

  for (; slice < end && o.parts[0][slice].form != FORM_ROWS && !RunLength(&o.parts[0][slice]); slice++) {
    Lanes y[REGISTERS] = {0};

    SliceProduct(&o, slice, y);
    FinishSlice(mode, &o.step, slice, y, out, &squares);
    if (mode == PRODUCT_ONLY) out += SLICE;
  }
  *total += squares;
  return slice;
}

APART size_t MixtureInAnyMode(Mode mode, const Operands *o, size_t slice, size_t end, PetscScalar *out, Lanes *squares)
{
  if (mode == PRODUCT_ONLY) return Mixture(PRODUCT_ONLY, o, slice, end, out, squares);
  return mode == STEP ? Mixture(STEP, o, slice, end, NULL, squares)
                      : Mixture(STEP_AND_SUM, o, slice, end, NULL, squares);
}

/* Works up to end or to a slice of FORM_ROWS, and returns where it stopped. A product goes to the start of out. */
INLINE size_t Streak(Mode mode, const Operands *o, size_t slice, size_t end, PetscScalar *out, Lanes *squares)
{
  for (size_t stop; slice < end && o->parts[0][slice].form != FORM_ROWS; slice = stop) {
    const size_t run = RunLength(&o->parts[0][slice]);

    if (run) {
      stop = PetscMin(end, slice + run);
      *squares += RunInAnyMode(mode, o, slice, stop, out);
    } else stop = MixtureInAnyMode(mode, o, slice, end, out, squares);
    if (mode == PRODUCT_ONLY) out += (stop - slice) * SLICE;
  }
  return slice;
}

/* Sets out to the product of the rows from first up to end with x. */
APART void RowsProduct(Csr csr, size_t first, size_t end, const PetscScalar *x, PetscScalar *out)
{
  for (size_t row = first; row < end; row++, out++) {
    PetscReal y[2] = {0};

    for (size_t k = (size_t)csr.starts[row]; k < (size_t)csr.starts[row + 1]; k++) {
      AddEntry(csr.values[k], x[csr.columns[k]], y);
      KEEP_SCALAR;
    }
    memcpy(out, y, sizeof(*out));
  }
}

static TARGET void BlockOfColumnsProduct(const Operands *o, const Csr *csr, size_t rows, size_t first, size_t end,
                                         PetscScalar *out)
{
  Lanes unused = {0};

  for (size_t slice = first, stop; slice < end; slice = stop) {
    slice = stop = Streak(PRODUCT_ONLY, o, slice, end, out + (slice - first) * SLICE, &unused);
    while (stop < end && o->parts[0][stop].form == FORM_ROWS) stop++;
    if (stop == slice) break;
    RowsProduct(*csr, slice * SLICE, PetscMin(stop * SLICE, rows), o->step.v, out + (slice - first) * SLICE);
  }
}

/* o[0] is for the rank's own columns, and o[1] for the coupling if the pass has ghosts. */
static TARGET void Product(const Operands o[2], const LocalRows *local, const Pass *pass, size_t first, size_t end,
                           PetscScalar *out)
{
  _Alignas(64) PetscScalar brought[BATCH * SLICE];
  const size_t             rows = (size_t)local->rows;

  BlockOfColumnsProduct(&o[0], &local->own, rows, first, end, out);
  for (size_t slice = first; slice < end && pass->ghosts; slice += BATCH, out += BATCH * SLICE) {
    const size_t stop = PetscMin(end, slice + BATCH), count = PetscMin(stop * SLICE, rows) - slice * SLICE;
    size_t       i = 0;

    if (o[1].parts[0]) BlockOfColumnsProduct(&o[1], &local->coupling, rows, slice, stop, brought);
    else RowsProduct(local->coupling, slice * SLICE, slice * SLICE + count, pass->ghosts, brought);
    for (; i + SCALARS <= count; i += SCALARS)
      StoreSome(out + i, SCALARS, LoadSome(out + i, SCALARS) + LoadSome(brought + i, SCALARS));
    for (; i < count; i++) out[i] += brought[i];
  }
}

/* The general step, for rows, ghosts and sources, on at most BATCH slices. */
APART Lanes StepThroughBuffer(const Operands o[2], const LocalRows *local, const Pass *pass, size_t first, size_t end)
{
  _Alignas(64) PetscScalar buffer[BATCH * SLICE];

  Product(o, local, pass, first, end, buffer);
  return FinishBatch(&o->step, pass, first * SLICE, PetscMin(end * SLICE, (size_t)local->rows), buffer);
}

INLINE void SetOperands(const Regular *regular, const Pass *pass, Operands *o)
{
  for (int part = 0; part < PARTS; part++) o->parts[part] = regular->parts[part];
  o->terms  = (const int32_t *)regular->terms.data;
  o->lists  = (const uint32_t *)regular->lists.data;
  o->values = (const PetscReal *)regular->strips.data;
  SetStepOperands(pass, &o->step);
}

static TARGET PetscReal AdvanceRegular(const Regular *own, const Regular *coupling, const LocalRows *local,
                                       const Pass *pass, size_t first, size_t end)
{
  const int general = pass->ghosts || pass->source_count;
  Lanes     squares = {0};
  Operands  o[2];

#if defined(PETSC_USE_COMPLEX)
  if (pass->axis != AXIS_NONE) return AdvanceRegularReals(own, coupling, local, pass, first, end);
#endif
  SetOperands(own, pass, &o[0]);
  if (pass->ghosts) SetOperands(coupling, &(Pass){.v = pass->ghosts}, &o[1]);
  if (!pass->step) {
    Product(o, local, pass, first, end, pass->next + first * SLICE);
    return 0;
  }
  for (size_t slice = first, stop; slice < end; slice = stop) {
    if (!general) slice = Streak(o->step.sum ? STEP_AND_SUM : STEP, o, slice, end, NULL, &squares);
    stop = slice;
    while (stop < PetscMin(end, slice + BATCH) && (general || o->parts[0][stop].form == FORM_ROWS)) stop++;
    if (stop > slice) squares += StepThroughBuffer(o, local, pass, slice, stop);
  }
  return Total(squares);
}

#endif
