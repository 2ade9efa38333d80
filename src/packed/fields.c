#include "packed/fields.h"
#include "kernels/hash.h"

enum {
  MOST_FIELDS = 32,
  SAMPLES     = 64,
  SHORT_ROW   = 16,
  /* Slices that straddle the end of a block need more diagonals, and long blocks widen the band. This is no power of
     2, which would put all fields in the same sets of the cache. */
  BLOCK_NODES = 520
};

static PetscBool IsShifted(const Csr *csr, PetscInt row, PetscInt shift)
{
  const PetscInt start = csr->starts[row], length = csr->starts[row + 1] - start, other = csr->starts[row + shift];

  if (csr->starts[row + shift + 1] - other != length) return PETSC_FALSE;
  for (PetscInt k = 0; k < length; k++)
    if (csr->columns[other + k] - csr->columns[start + k] != shift) return PETSC_FALSE;
  return PETSC_TRUE;
}

static PetscBool IsLight(const Csr *csr, PetscInt row, PetscInt shift)
{
  const PetscInt start = csr->starts[row], length = csr->starts[row + 1] - start, other = csr->starts[row + shift];
  PetscInt       different = 0;

  if (!IsShifted(csr, row, shift)) return PETSC_FALSE;
  for (PetscInt k = 0; k < length; k++) different += csr->values[other + k] != csr->values[start + k];
  return (PetscBool)(different < SHORT_ROW);
}

/* The shortest period with which, at half of the sampled places, the rows of a whole node repeat; or 0. */
static PetscInt FindPeriod(const LocalRows *local, PetscBool (*repeats_at)(const Csr *, PetscInt, PetscInt))
{
  for (PetscInt fields = 1; fields <= MOST_FIELDS && 2 * fields < local->rows; fields++) {
    int repeats = 0;

    for (int sample = 0; sample < SAMPLES; sample++) {
      const PetscInt first = (PetscInt)(HashMix(1, (uint64_t)sample) % (uint64_t)(local->rows - 2 * fields));
      PetscInt       field = 0;

      while (field < fields && repeats_at(&local->own, first + field, fields)) field++;
      repeats += field == fields && local->own.starts[first] < local->own.starts[first + fields];
    }
    if (2 * repeats >= SAMPLES) return fields;
  }
  return 0;
}

PetscInt FieldsCount(const LocalRows *local)
{
  const PetscInt period = FindPeriod(local, IsShifted);

  return PetscMax(period, 1);
}

PetscBool FieldsAreLight(const LocalRows *local)
{
  return (PetscBool)(FindPeriod(local, IsLight) > 0);
}

void FieldsSeparate(PetscInt rows, PetscInt fields, PetscInt order[], int32_t positions[])
{
  for (PetscInt first = 0, i = 0; first < rows; first = i) {
    const PetscInt count = PetscMin(rows - first, fields * BLOCK_NODES);

    for (PetscInt field = 0; field < fields; field++) {
      for (PetscInt k = field; k < count; k += fields, i++) {
        order[i]             = first + k;
        positions[first + k] = (int32_t)i;
      }
    }
  }
}
