/* One block of a Mat's columns, with its rows seen in a packed order. */
#ifndef MFNART_SOURCE_H
#define MFNART_SOURCE_H

#include "packed/format.h"

typedef struct {
  Csr             csr;
  PetscInt        rows, columns;
  PetscBool       own;       /* the rank's own columns, rather than the coupling */
  const PetscInt *order;     /* NULL for the Mat's own */
  const int32_t  *positions; /* the inverse of order, where the columns follow it; or NULL */
} Source;

/* The columns keep their numbers until positions is set. */
static inline Source SourceOf(const Copy *copy, const LocalRows *local, PetscBool own)
{
  return (Source){.csr     = own ? local->own : local->coupling,
                  .rows    = local->rows,
                  .columns = own ? local->rows : local->ghosts,
                  .own     = own,
                  .order   = copy->order};
}

static inline PetscInt RowOf(const Source *source, PetscInt i)
{
  return source->order ? source->order[i] : i;
}

static inline PetscInt PositionOf(const Source *source, PetscInt column)
{
  return source->positions ? source->positions[column] : column;
}

static inline PetscInt RowsOfSlice(const Source *source, PetscInt slice)
{
  return PetscMin(SLICE, source->rows - slice * SLICE);
}

static inline PetscInt EntriesOfSlice(const Source *source, PetscInt slice)
{
  const PetscInt *starts = source->csr.starts, first = slice * SLICE, end = first + RowsOfSlice(source, slice);
  PetscInt        count = 0;

  if (!source->order) return starts[end] - starts[first];
  for (PetscInt i = first; i < end; i++) count += starts[source->order[i] + 1] - starts[source->order[i]];
  return count;
}

/* Copies the rows of a slice, and sets ends[lane] to where each stops, counted from start. Any array may be NULL. */
static inline PetscInt CopySlice(const Source *source, PetscInt slice, PetscInt start, PetscInt *restrict ends,
                                 PetscInt *restrict columns, PetscScalar *restrict values)
{
  const Csr csr = source->csr;

  for (PetscInt lane = 0; lane < RowsOfSlice(source, slice); lane++) {
    const PetscInt row = RowOf(source, slice * SLICE + lane);

    for (PetscInt k = csr.starts[row], end = csr.starts[row + 1]; k < end; k++, start++) {
      if (columns) columns[start] = PositionOf(source, csr.columns[k]);
      if (values) values[start] = csr.values[k];
      KEEP_SCALAR;
    }
    if (ends) ends[lane] = start;
  }
  return start;
}

#endif
