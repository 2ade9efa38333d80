#include "operator/sketch.h"
#include "kernels/isa.h"

enum {
  OCTAVE    = 16, /* in the leading bits, which have four of the mantissa */
  FAR_SHARE = 4,  /* most entries are near if at most one in so many is not */
  STRETCH   = 32  /* a loop of fixed length, which the compiler vectorises */
};

typedef struct {
  const PetscReal *reals;
  size_t           count;
} Values;

static inline int IsFar(PetscReal x, Coarse before)
{
  return (uint16_t)(ToCoarse(x) - before + OCTAVE) > 2 * OCTAVE;
}

static size_t CountFar(Values values, const Coarse leading[])
{
  size_t far = 0, k = 0;

  for (; k + STRETCH <= values.count; k += STRETCH) {
    int here = 0;

    for (size_t i = 0; i < STRETCH; i++) here += IsFar(values.reals[k + i], leading[k + i]);
    far += (size_t)here;
  }
  for (; k < values.count; k++) far += (size_t)IsFar(values.reals[k], leading[k]);
  return far;
}

static Values ValuesOf(const Csr *block, PetscInt rows)
{
  return (Values){(const PetscReal *)block->values, PARTS * (size_t)block->starts[rows]};
}

PetscErrorCode SketchCompare(Mat A, Sketch *sketch, Nearness *nearness)
{
  LocalRows local;
  int       worst = FEW_NEAR;

  PetscFunctionBegin;
  PetscCall(EntriesGetRows(A, &local));
  const Values   own      = ValuesOf(&local.own, local.rows);
  const Values   coupling = local.ghosts ? ValuesOf(&local.coupling, local.rows) : (Values){0};
  const uint64_t pattern  = EntriesHashPattern(&local);

  if (pattern == sketch->pattern && own.count + coupling.count == sketch->count) {
    const size_t far = CountFar(own, sketch->leading) + CountFar(coupling, sketch->leading + own.count);

    worst = !far ? ALL_NEAR : far <= sketch->count / FAR_SHARE ? MOST_NEAR : FEW_NEAR;
  } else {
    PetscCall(SketchReset(sketch));
    PetscCall(PetscMalloc1(own.count + coupling.count + 1, &sketch->leading));
    sketch->pattern = pattern;
    sketch->count   = own.count + coupling.count;
  }
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &worst, 1, MPI_INT, MPI_MAX, PetscObjectComm((PetscObject)A)));
  *nearness = (Nearness)worst;
  if (worst == ALL_NEAR) PetscFunctionReturn(PETSC_SUCCESS);
  for (size_t k = 0; k < own.count; k++) sketch->leading[k] = ToCoarse(own.reals[k]);
  for (size_t k = 0; k < coupling.count; k++) sketch->leading[own.count + k] = ToCoarse(coupling.reals[k]);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SketchReset(Sketch *sketch)
{
  PetscFunctionBegin;
  PetscCall(PetscFree(sketch->leading));
  *sketch = (Sketch){0};
  PetscFunctionReturn(PETSC_SUCCESS);
}
