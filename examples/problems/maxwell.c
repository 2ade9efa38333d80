/*
  H' = -curl E, E' = curl H / eps in a conducting box, by Yee's scheme. The box holds a dielectric cube with 27
  spherical voids, and the light starts from its middle.

  E_d sits half a cell from its node along axis d, and H_d half a cell along each of the other two. Every node has all
  six unknowns: those outside the box, and those that the walls hold at zero, have empty rows and columns.
*/
#include "stencil.h"
#include "compat.h"

enum { FIELD_H = 0, FIELD_E = 3, FIELDS = 6 };

static const PetscReal box_half_width     = 6.05;
static const PetscReal crystal_half_width = 4.55;
static const PetscReal crystal_eps        = 5;
static const PetscReal void_radius        = 1.4;
static const PetscReal void_spacing       = 3.03;

/* eps where a component of E sits, and mu = 1 for a component of H. */
static PetscReal Material(PetscInt m, Unknown unknown)
{
  const PetscReal h                = 2 * box_half_width / (PetscReal)m;
  PetscReal       distance_squared = 0;

  if (unknown.field < FIELD_E) return 1;
  for (PetscInt axis = 0; axis < 3; axis++) {
    const PetscReal cells     = (PetscReal)unknown.node[axis] + (unknown.field == FIELD_E + axis ? 0.5 : 0);
    const PetscReal position  = PetscAbsReal(cells * h - box_half_width);
    const PetscReal to_centre = PetscMin(position, PetscAbsReal(position - void_spacing));

    if (position > crystal_half_width) return 1;
    distance_squared += to_centre * to_centre;
  }
  return distance_squared <= void_radius * void_radius ? 1 : crystal_eps;
}

/* Whether an unknown lies strictly inside the box. */
static PetscBool IsFree(PetscInt m, Unknown unknown)
{
  for (PetscInt axis = 0; axis < 3; axis++) {
    const int is_staggered = (unknown.field % 3 == axis) == (unknown.field >= FIELD_E);

    if (unknown.node[axis] >= m || unknown.node[axis] < (is_staggered ? 0 : 1)) return PETSC_FALSE;
  }
  return PETSC_TRUE;
}

/* Adds weight times the difference, along an axis, of one component of the field that the row's own is coupled to. */
static void AddDifference(PetscInt m, Unknown unknown, PetscInt component, PetscInt axis, PetscReal weight, Row *row)
{
  const int is_electric = unknown.field >= FIELD_E;
  Unknown   behind      = UnknownShift(unknown, axis, is_electric ? -1 : 0);

  behind.field        = (is_electric ? FIELD_H : FIELD_E) + component;
  const Unknown ahead = UnknownShift(behind, axis, 1);
  if (IsFree(m, behind)) RowAdd(row, behind, -weight);
  if (IsFree(m, ahead)) RowAdd(row, ahead, weight);
}

static void FillRow(const void *context, Unknown unknown, Row *row)
{
  const PetscInt m    = *(const PetscInt *)context;
  const PetscInt next = (unknown.field + 1) % 3, last = (unknown.field + 2) % 3;

  if (!IsFree(m, unknown)) return;
  const PetscReal h      = 2 * box_half_width / (PetscReal)m;
  const PetscReal weight = (unknown.field >= FIELD_E ? 1 : -1) / (h * Material(m, unknown));
  AddDifference(m, unknown, last, next, weight, row);
  AddDifference(m, unknown, next, last, -weight, row);
}

/* Equal Ex and Ey on the two edges that leave the middle node. */
static PetscReal InitialValue(const void *context, Unknown unknown)
{
  const PetscInt middle = *(const PetscInt *)context / 2;

  if (unknown.node[0] != middle || unknown.node[1] != middle || unknown.node[2] != middle) return 0;
  return unknown.field == FIELD_E || unknown.field == FIELD_E + 1;
}

PetscErrorCode MaxwellCreate(MPI_Comm comm, PetscInt m, Problem *problem)
{
  const char *const names[FIELDS] = {"Hx", "Hy", "Hz", "Ex", "Ey", "Ez"};

  PetscFunctionBeginUser;
  PetscCheck(m >= 2, comm, PETSC_ERR_USER_INPUT, "-m is %" PetscInt_FMT "; give at least 2 cells a side", m);
  const Stencil stencil = {3, (double)m + 1, FIELDS, FillRow, InitialValue, &m};
  PetscCall(ProblemCreate(comm, &stencil, problem));
  for (PetscInt field = 0; field < FIELDS; field++) PetscCall(DMDASetFieldName(problem->grid, field, names[field]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MaxwellEnergy(Vec fields, PetscReal *energy)
{
  DM                 grid;
  DMDALocalInfo      info;
  PetscInt           rows;
  const PetscScalar *values;
  PetscReal          sum = 0;

  PetscFunctionBeginUser;
  PetscCall(VecGetDM(fields, &grid));
  PetscCall(DMDAGetLocalInfo(grid, &info));
  PetscCall(VecGetLocalSize(fields, &rows));
  PetscCall(VecGetArrayRead(fields, &values));
  Unknown unknown = UnknownFirst(&info);
  for (PetscInt i = 0; i < rows; i++, UnknownNext(&info, &unknown))
    sum += Material(info.mx - 1, unknown) * PetscRealPart(values[i] * PetscConj(values[i]));
  PetscCall(VecRestoreArrayRead(fields, &values));
  PetscCallMPI(MPI_Allreduce(&sum, energy, 1, MPIU_REAL, MPIU_SUM, PetscObjectComm((PetscObject)grid)));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MaxwellSetCoordinates(DM grid)
{
  const PetscReal wall = box_half_width;

  PetscFunctionBeginUser;
  PetscCall(DMDASetUniformCoordinates(grid, -wall, wall, -wall, wall, -wall, wall));
  PetscFunctionReturn(PETSC_SUCCESS);
}
