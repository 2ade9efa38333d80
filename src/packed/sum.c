/* The terms take turns on each piece of the rows. Each adds to what the one before has left in the cache. */
#include "packed/sum.h"
#include "packed/packedimpl.h"

/* In slices. A piece of the two vectors fills half of a first-level cache. */
enum { PIECE = 128 / PARTS };

/* Terms whose rows are at hand without an allocation. */
enum { FEW_TERMS = 8 };

static PetscErrorCode ExchangeHalos(const PackedSum *S, const PetscScalar v[])
{
  PetscFunctionBegin;
  for (const Packed *term = S->terms; term < S->terms + S->count; term++)
    if ((*term)->halo) PetscCall(PetscSFBcastBegin((*term)->halo, MPIU_SCALAR, v, (*term)->ghosts, MPI_REPLACE));
  for (const Packed *term = S->terms; term < S->terms + S->count; term++)
    if ((*term)->halo) PetscCall(PetscSFBcastEnd((*term)->halo, MPIU_SCALAR, v, (*term)->ghosts, MPI_REPLACE));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Whether the rows from first up to end may have entries in other ranks' columns. */
static PetscBool MayCouple(Packed term, const LocalRows *local, PetscInt first, PetscInt end)
{
  if (!local->ghosts) return PETSC_FALSE;
  return (PetscBool)(term->copy.order || local->coupling.starts[end] > local->coupling.starts[first]);
}

/* whole is the pass that the last term makes, and its step has the factor and the shift. */
static PetscReal StepOnPiece(const PackedSum *S, const LocalRows local[], const Pass *whole, PetscInt slice)
{
  const PetscInt     first = slice * SLICE, rows = PetscMin(PIECE * SLICE, S->rows - first);
  const PetscScalar  factor     = whole->step->product;
  const PetscScalar *vectors[2] = {whole->next + first, whole->v + first};
  PetscScalar       *next       = whole->next + first;
  PetscReal          square     = 0;

  if (S->diagonal) S->kernels->multiply(rows, S->diagonal + first, whole->v + first, next);
  else memset(next, 0, (size_t)rows * sizeof(*next));
  for (PetscInt k = 0; k < S->count; k++) {
    const Copy          *copy = &S->terms[k]->copy;
    const RecurrenceStep step = {factor * S->weights[k], k ? 0 : whole->step->current, k ? 1 : factor};
    Pass                 pass = *whole;

    pass.step = &step;
    if (k + 1 < S->count) pass.sum = NULL;
    if (MayCouple(S->terms[k], &local[k], first, first + rows)) pass.ghosts = S->terms[k]->ghosts;
    square = copy->format->advance(copy, &local[k], &pass, (size_t)slice, (size_t)slice + (size_t)SliceCount(rows));
  }
  if (S->count) return square;
  square = S->kernels->combine(rows, 2, (PetscScalar[]){factor, whole->step->current}, vectors, next);
  if (whole->sum)
    S->kernels->accumulate(rows, 2, vectors, 1, whole->weights + 1, 2, &(PetscScalar *){whole->sum + first});
  return square;
}

PetscErrorCode PackedSumStep(const PackedSum *S, PetscScalar factor, PetscScalar shift, const PetscScalar v[],
                             PetscScalar next[], PetscScalar total[], PetscReal *square)
{
  const RecurrenceStep step  = {.product = factor, .current = shift};
  const Pass           whole = {.step = &step, .v = v, .next = next, .sum = total, .weights = {0, 1, 1}};
  LocalRows            few[FEW_TERMS], *local = few;
  PetscLogDouble       entries = (PetscLogDouble)S->rows;

  PetscFunctionBegin;
  if (S->count > FEW_TERMS) PetscCall(PetscMalloc1(S->count, &local));
  for (PetscInt k = 0; k < S->count; k++) {
    PetscCall(EntriesGetRows(S->terms[k]->rows, &local[k]));
    entries += (PetscLogDouble)local[k].own.starts[S->rows];
    if (local[k].ghosts) entries += (PetscLogDouble)local[k].coupling.starts[S->rows];
  }
  PetscCall(ExchangeHalos(S, v));
  *square = 0;
  for (PetscInt slice = 0; slice < SliceCount(S->rows); slice += PIECE) *square += StepOnPiece(S, local, &whole, slice);
  if (local != few) PetscCall(PetscFree(local));
  PetscCall(PetscLogFlops(2 * entries));
  PetscFunctionReturn(PETSC_SUCCESS);
}
