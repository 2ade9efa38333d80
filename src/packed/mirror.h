/*
  One triangle for the real part of a symmetric matrix in the regular format. The strips of each diagonal above the main
  one are laid end to end, in ribbons. A strip below it holds the same values some rows later, and so is found inside a
  ribbon.
*/
#ifndef MFNART_MIRROR_H
#define MFNART_MIRROR_H

#include "kernels/regular.h"

enum {
  RIBBON       = 128 * SLICE, /* reals that are set aside at a time */
  RIBBON_BITS  = 6,           /* of the hash by which a diagonal finds its ribbon */
  MIRROR_TRIES = 32           /* rows by which a matrix is judged */
};

typedef struct {
  PetscBool in_use;
  PoolRoom  ribbons[1 << RIBBON_BITS];
} Mirror;

/* Whether most of a few entries above the diagonal equal their mirrors, in a matrix large enough to fill ribbons. */
static inline PetscBool MirrorPays(const Csr *csr, PetscInt rows)
{
  PetscReal before = 0;
  int       lead   = 0;

  for (PetscInt row = 0; row < rows && rows >= 16 * RIBBON; row += rows / MIRROR_TRIES + 1) {
    const PetscInt last = csr->starts[row + 1] - 1;

    if (last < csr->starts[row] || csr->columns[last] <= row) continue;
    lead--;
    if (PetscRealPart(csr->values[last]) == before) continue; /* values that repeat are stored once anyway */
    before = PetscRealPart(csr->values[last]);
    for (PetscInt k = csr->starts[csr->columns[last]]; k < csr->starts[csr->columns[last] + 1]; k++)
      if (csr->columns[k] == row && PetscRealPart(csr->values[k]) == before) lead += 2;
  }
  return (PetscBool)(lead > 0);
}

/* Diagonals that share a ribbon only lose their mirrors. */
static inline PoolRoom *MirrorRibbon(Mirror *mirror, int32_t offset)
{
  return &mirror->ribbons[(uint64_t)offset * HASH_FACTOR >> (64 - RIBBON_BITS)];
}

/* The strips of a slice, by their offsets. */
typedef struct {
  size_t          count;
  const int32_t  *offsets;
  const uint32_t *places;
} Diagonals;

static inline Diagonals DiagonalsOf(const Regular *regular, const Slice *slice)
{
  return (Diagonals){slice->form == FORM_DIAGONALS ? slice->count : 0,
                     (const int32_t *)regular->terms.data + slice->terms,
                     (const uint32_t *)regular->lists.data + slice->list};
}

static inline uint32_t PlaceOf(Diagonals diagonals, int32_t offset)
{
  for (size_t t = 0; t < diagonals.count; t++)
    if (diagonals.offsets[t] == offset) return diagonals.places[t];
  return POOL_FULL;
}

/* Where the strip of slice s at this negative offset would lie, or POOL_FULL. own has its strips above the diagonal. */
static inline uint32_t MirrorFind(const Regular *regular, PetscInt s, Diagonals own, int32_t offset)
{
  const Slice   *slices = regular->parts[0];
  const PetscInt row = s * SLICE + offset, first = row / SLICE;
  const uint32_t place = PlaceOf(DiagonalsOf(regular, &slices[first]), -offset);

  if (place == POOL_FULL || row % SLICE == 0) return place;
  if (PlaceOf(first + 1 == s ? own : DiagonalsOf(regular, &slices[first + 1]), -offset) != place + SLICE)
    return POOL_FULL;
  return place + (uint32_t)(row % SLICE);
}

#endif
