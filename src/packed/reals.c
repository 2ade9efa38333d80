#include "packed/reals.h"

#if defined(PETSC_USE_COMPLEX)
enum { FEWEST_STEPS = 6 }; /* that make up for converting the vectors */

/* The parts that are not zero somewhere. It stops early where both are. */
enum { HAS_REAL = AXIS_REAL, HAS_IMAGINARY = AXIS_IMAGINARY, HAS_BOTH = HAS_REAL | HAS_IMAGINARY, STRETCH = 256 };

static int FindParts(size_t count, const PetscScalar values[])
{
  int parts = 0;

  for (size_t first = 0; first < count && parts != HAS_BOTH; first += STRETCH) {
    uint64_t bits[2] = {0}, words[2];

    for (size_t i = first; i < PetscMin(count, first + STRETCH); i++) {
      memcpy(words, values + i, sizeof(words));
      for (size_t part = 0; part < 2; part++) bits[part] |= words[part];
    }
    parts |= (bits[0] << 1 ? HAS_REAL : 0) | (bits[1] << 1 ? HAS_IMAGINARY : 0); /* without the sign */
  }
  return parts;
}

static inline PetscBool IsOnAxis(PetscScalar z)
{
  return (PetscBool)(PetscRealPart(z) == 0 || PetscImaginaryPart(z) == 0);
}

static inline PetscScalar PhaseOf(int parts)
{
  return parts == HAS_IMAGINARY ? PETSC_i : 1;
}

/* Collective, once for each set of entries. It reads the Mat, since rows that have moved are not kept. */
static PetscErrorCode FindPartsOfEntries(Packed packed)
{
  LocalRows local;

  PetscFunctionBegin;
  if (packed->parts) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(EntriesGetRows(packed->rows, &local));
  packed->parts = FindParts((size_t)local.own.starts[local.rows], local.own.values);
  if (local.ghosts) packed->parts |= FindParts((size_t)local.coupling.starts[local.rows], local.coupling.values);
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &packed->parts, 1, MPI_INT, MPI_BOR, packed->comm));
  if (!packed->parts) packed->parts = HAS_REAL;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Follows the phases through the steps, and says whether all coefficients come out real. */
static PetscBool Translate(PetscScalar entries, PetscInt count, const RecurrenceStep steps[],
                           const PetscScalar weights[], RealRecurrence *real)
{
  for (PetscInt s = 0; s < count; s++) {
    const PetscScalar before = real->phases[s % 2], v = real->phases[1 - s % 2];
    const PetscScalar product = steps[s].product * entries * v, next = PetscRealPart(product) == 0 ? PETSC_i : 1;
    RecurrenceStep   *step = &real->steps[s];

    *step = (RecurrenceStep){PetscConj(next) * product, PetscConj(next) * steps[s].current * v,
                             PetscConj(next) * steps[s].previous * before};
    if (PetscImaginaryPart(step->product) != 0 || PetscImaginaryPart(step->current) != 0 ||
        PetscImaginaryPart(step->previous) != 0)
      return PETSC_FALSE;
    real->weights[s]    = weights[s] * next;
    real->phases[s % 2] = next;
  }
  return PETSC_TRUE;
}

PetscErrorCode RealRecurrenceBegin(Packed packed, PetscInt count, const RecurrenceStep steps[],
                                   const PetscScalar weights[], PetscScalar *const pair[2], RealRecurrence *real)
{
  LocalRows local;
  int       parts[2];

  PetscFunctionBegin;
  real->axis = AXIS_NONE;
  if (count < FEWEST_STEPS || count > MOST_REAL_STEPS || packed->parts == HAS_BOTH || !IsOnAxis(steps->product) ||
      !IsOnAxis(steps->current) || !IsOnAxis(steps->previous))
    PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PackedGetRows(packed, &local));
  for (int i = 0; i < 2; i++) parts[i] = FindParts((size_t)local.rows, pair[i]);
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, parts, 2, MPI_INT, MPI_BOR, packed->comm));
  if (parts[0] == HAS_BOTH || parts[1] == HAS_BOTH) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(FindPartsOfEntries(packed));
  for (int i = 0; i < 2; i++) real->phases[i] = PhaseOf(parts[i]);
  if (packed->parts == HAS_BOTH || !Translate(PhaseOf(packed->parts), count, steps, weights, real))
    PetscFunctionReturn(PETSC_SUCCESS);
  real->axis = (Axis)packed->parts;
  real->rows = (size_t)local.rows;
  for (int i = 0; i < 2; i++) {
    PetscReal *reals = (PetscReal *)pair[i];

    for (size_t row = 0; row < real->rows; row++) reals[row] = reals[2 * row + (parts[i] == HAS_IMAGINARY)];
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

void RealRecurrenceEnd(const RealRecurrence *real, PetscScalar *const pair[2])
{
  for (int i = 0; i < 2; i++) {
    const PetscReal re = PetscRealPart(real->phases[i]), im = PetscImaginaryPart(real->phases[i]);
    PetscReal      *reals = (PetscReal *)pair[i];

    for (size_t row = real->rows; row-- > 0;) {
      const PetscReal x = reals[row];

      reals[2 * row]     = re * x;
      reals[2 * row + 1] = im * x;
    }
  }
}
#endif
