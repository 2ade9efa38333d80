/*
  What the products of all formats share: loading values, and turning a product into a step of the recurrence.
  Beyond what lanes.h needs, the including file defines LoadEach(), and Spread() in complex builds.
*/
#ifndef MFNART_STEP_H
#define MFNART_STEP_H

#include "kernels/lanes.h"
#include "kernels/stream.h"

/* Each hot loop is a function of its own: inlined together, they run out of registers. */
#define APART static __attribute__((noinline)) TARGET

enum {
  SOURCES_IN_REGISTERS = 2,
  REGISTERS            = SLICE / SCALARS, /* for the rows of a slice */
  BATCH                = 32               /* slices whose product waits in a buffer */
};

typedef enum { PRODUCT_ONLY, STEP, STEP_AND_SUM } Mode;

/* A pass with its coefficients in registers. */
typedef struct {
  const PetscScalar *v;
  PetscScalar       *next, *sum;
  Factor             product, current, previous, weights[3];
} StepOperands;

INLINE void SetStepOperands(const Pass *pass, StepOperands *o)
{
  o->v    = pass->v;
  o->next = pass->next;
  o->sum  = pass->sum;
  if (!pass->step) return;
  o->product  = FactorOf(pass->step->product);
  o->current  = FactorOf(pass->step->current);
  o->previous = FactorOf(pass->step->previous);
  for (int k = 0; k < 3; k++) o->weights[k] = FactorOf(pass->weights[k]);
}

/* The part of a strip of eight real values that multiplies register r of a slice. */
INLINE Lanes LoadValues(const PetscReal *strip, size_t r)
{
#if defined(PETSC_USE_COMPLEX)
  return Spread(strip, r);
#else
  return LoadSome(strip + r * SCALARS, SCALARS);
#endif
}

/* Written out in reals, since the product of C complex numbers checks for NaN and calls the library. */
INLINE void AddEntry(PetscScalar a, PetscScalar x, PetscReal y[2])
{
  y[0] += PetscRealPart(a) * PetscRealPart(x);
  if (PARTS == 1) return;
  y[0] -= PetscImaginaryPart(a) * PetscImaginaryPart(x);
  y[1] += PetscRealPart(a) * PetscImaginaryPart(x);
  y[1] += PetscImaginaryPart(a) * PetscRealPart(x);
}

/* Stores and returns count entries of next from i on, given those of A v and, unless NULL, of the sources. */
INLINE Lanes Finish(Mode mode, const StepOperands *o, size_t i, PetscInt count, Lanes x, const Lanes *source)
{
  if (mode != PRODUCT_ONLY) {
    const Lanes v = LoadSome(o->v + i, count), before = LoadSome(o->next + i, count);

    x = PlusTimes(PlusTimes(Times(o->previous, before), o->current, v), o->product, x);
    if (source) x += *source;
    if (mode == STEP_AND_SUM) {
      const Lanes older = PlusTimes(PlusTimes(LoadSome(o->sum + i, count), o->weights[0], before), o->weights[1], v);

      StoreSome(o->sum + i, count, PlusTimes(older, o->weights[2], x));
    }
  }
  StoreSome(o->next + i, count, x);
  return x;
}

/* Finishes a slice, given its product y, and adds to squares. In PRODUCT_ONLY mode, y goes to out instead. */
INLINE void FinishSlice(Mode mode, const StepOperands *o, size_t slice, const Lanes y[REGISTERS], PetscScalar *out,
                        Lanes *squares)
{
  Lanes own = {0};

  UNROLLED for (size_t r = 0; r < REGISTERS; r++)
  {
    if (mode == PRODUCT_ONLY) StoreSome(out + r * SCALARS, SCALARS, y[r]);
    else {
      const Lanes x = Finish(mode, o, slice * SLICE + r * SCALARS, SCALARS, y[r], NULL);

      if (r + 1 < REGISTERS) own += x * x;
      else *squares += REGISTERS > 1 ? own + x * x : x * x;
    }
  }
}

/* Finishes the rows from first up to end, whose product is in Av. The first count sources stay in registers. */
INLINE Lanes FinishRows(Mode mode, int count, const StepOperands *operands, const Pass *pass, size_t first, size_t end,
                        const PetscScalar *Av)
{
  const StepOperands o       = *operands;
  Lanes              squares = {0};
  Factor             weights[SOURCES_IN_REGISTERS];
  const PetscScalar *sources[SOURCES_IN_REGISTERS];
  const PetscInt     total = count == SOURCES_IN_REGISTERS ? pass->source_count : count;

  UNROLLED for (int k = 0; k < count; k++)
  {
    weights[k] = FactorOf(pass->source_weights[k]);
    sources[k] = pass->sources[k];
  }
  size_t i = first;
  for (; i + SCALARS <= end; i += SCALARS, Av += SCALARS) {
    Lanes source = {0}, x;

    UNROLLED for (int k = 0; k < count; k++) source = PlusTimes(source, weights[k], LoadSome(sources[k] + i, SCALARS));
    for (PetscInt k = count; k < total; k++)
      source = PlusTimes(source, FactorOf(pass->source_weights[k]), LoadSome(pass->sources[k] + i, SCALARS));
    x = Finish(mode, &o, i, SCALARS, LoadSome(Av, SCALARS), count ? &source : NULL);
    squares += x * x;
  }
  return squares;
}

INLINE Lanes FinishWithAnySources(Mode mode, const StepOperands *o, const Pass *pass, size_t first, size_t end,
                                  const PetscScalar *Av)
{
  if (pass->source_count == 0) return FinishRows(mode, 0, o, pass, first, end, Av);
  if (pass->source_count == 1) return FinishRows(mode, 1, o, pass, first, end, Av);
  return FinishRows(mode, SOURCES_IN_REGISTERS, o, pass, first, end, Av);
}

/* The last rows, which do not fill a register. */
INLINE Lanes FinishRest(const StepOperands *o, const Pass *pass, size_t i, PetscInt count, const PetscScalar *Av)
{
  Lanes source = {0}, x;

  for (PetscInt k = 0; k < pass->source_count; k++)
    source = PlusTimes(source, FactorOf(pass->source_weights[k]), LoadSome(pass->sources[k] + i, count));
  x = Finish(o->sum ? STEP_AND_SUM : STEP, o, i, count, LoadSome(Av, count), &source);
  return x * x;
}

/* Finishes the rows from first, where a slice starts, up to end. Their product is in Av. */
APART Lanes FinishBatch(const StepOperands *o, const Pass *pass, size_t first, size_t end, const PetscScalar *Av)
{
  const size_t whole   = end - end % SCALARS;
  Lanes        squares = o->sum ? FinishWithAnySources(STEP_AND_SUM, o, pass, first, whole, Av)
                                : FinishWithAnySources(STEP, o, pass, first, whole, Av);

  if (whole < end) squares += FinishRest(o, pass, whole, (PetscInt)(end - whole), Av + (whole - first));
  return squares;
}

#endif
