/*
  u' = (D1 u_x)_x + (D2 u_y)_y - Pe (w . grad u + div(w u)) / 2 on the unit square, u = 0 on the boundary.

  D1 is 1000 on [1/4, 3/4]^2 and 1 elsewhere, D2 = D1/2 and w = (x + y, x - y), all sampled midway between two points.
  Central differences then make diffusion symmetric and convection skew-symmetric. The operator is multiplied by h^2.
*/
#include "stencil.h"
#include "compat.h"

typedef struct {
  PetscInt  m; /* interior points along each axis; h = 1/(m + 1) */
  PetscReal peclet;
} Parameters;

/* Positions count half steps from the boundary, so that rounding never moves a face across the jump in D. */
static PetscBool InMiddleHalf(const Parameters *parameters, PetscInt position)
{
  return (PetscBool)(2 * position >= parameters->m + 1 && 2 * position <= 3 * (parameters->m + 1));
}

/* Adds the neighbour across one face, unless it lies on the boundary, and returns D on that face. */
static PetscReal AddFace(const Parameters *parameters, Unknown point, PetscInt axis, PetscInt side, Row *row)
{
  const Unknown   neighbour = UnknownShift(point, axis, side);
  const PetscInt  x         = point.node[0] + neighbour.node[0] + 2;
  const PetscInt  y         = point.node[1] + neighbour.node[1] + 2;
  const PetscReal h         = 1 / (PetscReal)(parameters->m + 1);
  const PetscReal D1        = InMiddleHalf(parameters, x) && InMiddleHalf(parameters, y) ? 1000 : 1;
  const PetscReal D         = axis == 0 ? D1 : D1 / 2;
  const PetscReal w         = (PetscReal)(axis == 0 ? x + y : x - y) * h / 2;

  if (neighbour.node[axis] >= 0 && neighbour.node[axis] < parameters->m)
    RowAdd(row, neighbour, D - (PetscReal)side * parameters->peclet * h / 2 * w);
  return D;
}

static void FillRow(const void *context, Unknown point, Row *row)
{
  PetscReal diagonal = 0;

  for (PetscInt axis = 0; axis < 2; axis++)
    for (PetscInt side = -1; side <= 1; side += 2) diagonal -= AddFace(context, point, axis, side, row);
  RowAdd(row, point, diagonal);
}

static PetscReal InitialValue(const void *context, Unknown point)
{
  const Parameters *parameters = context;
  const PetscReal   angle      = PETSC_PI / (PetscReal)(parameters->m + 1);

  return PetscSinReal(angle * (PetscReal)(point.node[0] + 1)) * PetscSinReal(angle * (PetscReal)(point.node[1] + 1));
}

PetscErrorCode ConvectionDiffusionCreate(MPI_Comm comm, PetscInt m, PetscReal peclet, Problem *problem)
{
  const Parameters parameters = {m, peclet};
  const Stencil    stencil    = {2, (double)m, 1, FillRow, InitialValue, &parameters};

  PetscFunctionBeginUser;
  PetscCheck(m >= 1, comm, PETSC_ERR_USER_INPUT, "-m is %" PetscInt_FMT "; give at least 1 point a side", m);
  PetscCheck(!PetscIsInfOrNanReal(peclet), comm, PETSC_ERR_USER_INPUT, "-pe must be a finite number");
  PetscCall(ProblemCreate(comm, &stencil, problem));
  PetscCall(DMDASetFieldName(problem->grid, 0, "u"));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ConvectionDiffusionSetCoordinates(DM grid)
{
  DMDALocalInfo info;

  PetscFunctionBeginUser;
  PetscCall(DMDAGetLocalInfo(grid, &info));
  const PetscReal h = 1 / (PetscReal)(info.mx + 1);
  PetscCall(DMDASetUniformCoordinates(grid, h, 1 - h, h, 1 - h, 0, 0));
  PetscFunctionReturn(PETSC_SUCCESS);
}
