/* Problems for the tests of units. Their entries do not depend on the communicator. */
#ifndef TESTS_GALLERY_H
#define TESTS_GALLERY_H

#include "support/draw.h"
#include "support/samples.h"
#include "support/suite.h"

enum { SIDE = 12, CELLS = SIDE * SIDE, MIDDLE = CELLS / 2 + SIDE / 2, ROW_LENGTH = 12 };

/* M y' = A y + g, y(0) = b */
typedef struct {
  Mat         A, M;
  Vec         b, g;
  PetscScalar t;
} Model;

static inline PetscErrorCode ModelDestroy(Model *model)
{
  PetscFunctionBeginUser;
  PetscCall(MatDestroy(&model->A));
  PetscCall(MatDestroy(&model->M));
  PetscCall(VecDestroy(&model->b));
  PetscCall(VecDestroy(&model->g));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* v_i = value for i = first, first + stride, ... below end */
static inline PetscErrorCode SetEntries(Vec v, PetscInt first, PetscInt stride, PetscInt end, PetscScalar value)
{
  PetscFunctionBeginUser;
  for (PetscInt i = first; i < end; i += stride) PetscCall(VecSetValue(v, i, value, INSERT_VALUES));
  PetscCall(VecAssemblyBegin(v));
  PetscCall(VecAssemblyEnd(v));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Assembles the matrices, and starts from a single unknown. */
static inline PetscErrorCode ModelFinish(Model *model, PetscInt start, PetscScalar t)
{
  PetscFunctionBeginUser;
  model->t = t;
  PetscCall(SampleAssemble(model->A));
  if (model->M) PetscCall(SampleAssemble(model->M));
  PetscCall(MatCreateVecs(model->A, &model->b, NULL));
  PetscCall(SetEntries(model->b, start, 1, start + 1, 1));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Adds a five-point stencil on the grid to the block that begins at (row, column). */
static inline PetscErrorCode AddStencil(Mat A, PetscInt row, PetscInt column, PetscScalar behind, PetscScalar centre,
                                        PetscScalar ahead)
{
  PetscFunctionBeginUser;
  for (PetscInt i = 0; i < CELLS; i++) {
    PetscCall(SampleAdd(A, row + i, column + i, centre));
    for (PetscInt step = 1; step < CELLS; step *= SIDE) {
      if (i / step % SIDE > 0 && behind != 0) PetscCall(SampleAdd(A, row + i, column + i - step, behind));
      if (i / step % SIDE < SIDE - 1 && ahead != 0) PetscCall(SampleAdd(A, row + i, column + i + step, ahead));
    }
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Adds a flow at this rate from one state to another. */
static inline PetscErrorCode AddFlow(Mat A, PetscInt from, PetscInt to, PetscReal rate)
{
  PetscFunctionBeginUser;
  PetscCall(SampleAdd(A, from, from, -rate));
  PetscCall(SampleAdd(A, to, from, rate));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The kinds of which all unknowns have one unit. */
typedef enum {
  DIFFUSION,
  HAMILTONIAN,
  FINITE_ELEMENTS,
  YEE_LINE,
  ROUGH_DIFFUSION,
  HUBS,
  SYMMETRISABLE_KINDS,
  CONVECTION = SYMMETRISABLE_KINDS,
  FAST_CONVECTION,
  UPWIND,
  MARKOV,
  FIRST_ORDER_WAVE,
  WALLS_OF_IDENTITY_ROWS,
  WALLS_OF_ZERO_ROWS,
  WALLS_CUT_OFF,
  WALLS_WITHOUT_MASS,
  ORDINARY_KINDS
} Ordinary;

static inline PetscErrorCode AddWalls(Ordinary kind, Model *model)
{
  PetscFunctionBeginUser;
  for (PetscInt i = 0; i < CELLS; i++) {
    const PetscBool wall = (PetscBool)(i == 0 || i == CELLS - 1);

    if (model->M) PetscCall(SampleAdd(model->M, i, i, !wall));
    PetscCall(SampleAdd(model->A, i, i, !wall ? -2 : kind == WALLS_OF_ZERO_ROWS ? 0 : -1e-3));
    if (!wall && (i > 1 || kind != WALLS_CUT_OFF)) PetscCall(SampleAdd(model->A, i, i - 1, 1));
    if (!wall && (i < CELLS - 2 || kind != WALLS_CUT_OFF)) PetscCall(SampleAdd(model->A, i, i + 1, 1));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static inline PetscErrorCode AddRandomKind(Ordinary kind, Mat A)
{
  const PetscScalar hop  = PetscDefined(USE_COMPLEX) ? PetscSqrtScalar(-1 + 0 * (PetscScalar)1) : 1;
  Draw              draw = DrawStart(7, kind);

  PetscFunctionBeginUser;
  for (PetscInt i = 1; i < CELLS; i++) {
    const PetscInt  other = kind == HUBS ? DrawIndex(&draw, 1 + i / 40) : i - 1;
    const PetscReal rate  = DrawMagnitude(&draw, -1, 1);

    if (kind == HAMILTONIAN) {
      PetscCall(SampleAdd(A, i, other, hop));
      PetscCall(SampleAdd(A, other, i, -PetscConj(hop)));
      if (PetscDefined(USE_COMPLEX)) PetscCall(SampleAdd(A, i, i, hop * rate));
    } else if (kind == YEE_LINE) {
      const PetscReal per_permittivity = i / 24 % 2 ? 1. / 9 : 1;

      PetscCall(SampleAdd(A, i, other, i % 2 ? 1 : per_permittivity));
      PetscCall(SampleAdd(A, other, i, i % 2 ? -per_permittivity : -1));
    } else if (kind == MARKOV) {
      PetscCall(AddFlow(A, other, i, 1 + rate / 10));
      PetscCall(AddFlow(A, i, (i * 37) % CELLS, 1));
    } else {
      PetscCall(AddFlow(A, other, i, rate));
      PetscCall(AddFlow(A, i, other, rate));
    }
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static inline PetscErrorCode CreateOrdinary(MPI_Comm comm, Ordinary kind, Model *model)
{
  const PetscReal speed = kind == CONVECTION ? 0.9 : kind == FAST_CONVECTION ? 3 : 0;

  PetscFunctionBeginUser;
  *model = (Model){0};
  PetscCall(
      SampleCreate(comm, kind == FIRST_ORDER_WAVE ? 2 * CELLS : CELLS, kind == HUBS ? CELLS : ROW_LENGTH, &model->A));
  if (kind == FINITE_ELEMENTS || kind == WALLS_WITHOUT_MASS)
    PetscCall(SampleCreate(comm, CELLS, ROW_LENGTH, &model->M));
  if (kind == FINITE_ELEMENTS) PetscCall(AddStencil(model->M, 0, 0, 0.1, 0.6, 0.1));
  if (kind == DIFFUSION || kind == FINITE_ELEMENTS || speed > 0)
    PetscCall(AddStencil(model->A, 0, 0, 1 + speed, -4, 1 - speed));
  else if (kind == UPWIND) PetscCall(AddStencil(model->A, 0, 0, 1, -2, 0));
  else if (kind == FIRST_ORDER_WAVE) {
    PetscCall(AddStencil(model->A, 0, CELLS, 0, 1, 0));
    PetscCall(AddStencil(model->A, CELLS, 0, 1, -4, 1));
  } else if (kind >= WALLS_OF_IDENTITY_ROWS) PetscCall(AddWalls(kind, model));
  else PetscCall(AddRandomKind(kind, model->A));
  PetscCall(ModelFinish(model, MIDDLE, 2));
  PetscFunctionReturn(PETSC_SUCCESS);
}

typedef enum { SECOND_HALF, EVERY_OTHER, SCATTERED, RESCALINGS } Rescaling;

/* Measures the unknowns in other units: y becomes scale .* y. */
static inline PetscErrorCode Rescale(Model *model, Rescaling rescaling, PetscInt seed, Vec *scale)
{
  Draw        draw = DrawStart(seed, rescaling);
  PetscScalar values[2 * CELLS];
  PetscInt    n;
  Vec         inverse;

  PetscFunctionBeginUser;
  PetscCall(VecGetSize(model->b, &n));
  for (PetscInt i = 0; i < n; i++)
    values[i] = rescaling == SCATTERED                           ? DrawMagnitude(&draw, -9, 9)
                : (rescaling == SECOND_HALF ? 2 * i / n : i % 2) ? 1e9
                                                                 : 1;
  PetscCall(VecDuplicate(model->b, scale));
  PetscCall(VecDuplicate(model->b, &inverse));
  PetscCall(SampleFill(*scale, values));
  PetscCall(VecCopy(*scale, inverse));
  PetscCall(VecReciprocal(inverse));
  PetscCall(MatDiagonalScale(model->A, *scale, inverse));
  if (model->M) PetscCall(MatDiagonalScale(model->M, *scale, inverse));
  PetscCall(VecPointwiseMult(model->b, model->b, *scale));
  if (model->g) PetscCall(VecPointwiseMult(model->g, model->g, *scale));
  PetscCall(VecDestroy(&inverse));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Two fields on the grid: the first diffuses, and feeds the second at this rate. Both diffuse alike. */
static inline PetscErrorCode CreateTraceSpecies(MPI_Comm comm, PetscReal rate, Model *model)
{
  PetscFunctionBeginUser;
  *model = (Model){0};
  PetscCall(SampleCreate(comm, 2 * CELLS, ROW_LENGTH, &model->A));
  PetscCall(AddStencil(model->A, 0, 0, 1, -4, 1));
  PetscCall(AddStencil(model->A, CELLS, CELLS, 1, -4, 1));
  PetscCall(AddStencil(model->A, CELLS, 0, 0, rate, 0));
  PetscCall(ModelFinish(model, MIDDLE, 8));
  PetscFunctionReturn(PETSC_SUCCESS);
}

enum { CHAINS = 20, NUCLIDES = 4 };

/* The rates along a chain differ by factors of at least 10, and the last nuclide is stable. */
static inline PetscReal ChainRate(PetscInt chain, PetscInt nuclide)
{
  static const PetscReal rates[NUCLIDES] = {1e-12, 1e2, 1e-1, 0};
  Draw                   draw            = DrawStart(chain, nuclide);

  return rates[nuclide] * DrawMagnitude(&draw, -1, 1);
}

/* Copies of a decay chain, numbered nuclide by nuclide, so that each is spread over the ranks. */
static inline PetscErrorCode CreateChains(MPI_Comm comm, Model *model)
{
  PetscFunctionBeginUser;
  *model = (Model){0};
  PetscCall(SampleCreate(comm, CHAINS * NUCLIDES, 2, &model->A));
  for (PetscInt i = 0; i < CHAINS * (NUCLIDES - 1); i++)
    PetscCall(AddFlow(model->A, i, i + CHAINS, ChainRate(i % CHAINS, i / CHAINS)));
  PetscCall(ModelFinish(model, 0, 1));
  PetscCall(SetEntries(model->b, 0, 1, CHAINS, 1));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The amount of a nuclide at time 1, by Bateman's formula, with expm1 so that the slow rates do not cancel. */
static inline PetscReal ChainAmount(PetscInt chain, PetscInt nuclide)
{
  const long double r0 = ChainRate(chain, 0), r1 = ChainRate(chain, 1), r2 = ChainRate(chain, 2);
  /* The parent is constant to 1e-11. */
  const long double first             = -r0 * expm1l(-r1) / r1;
  const long double second            = r0 * (-expm1l(-r2) / r2 - (expl(-r1) - expl(-r2)) / (r2 - r1));
  const long double amounts[NUCLIDES] = {expl(-r0), first, second, r0 - first - second};

  return (PetscReal)amounts[nuclide];
}

/* Every rank gets all entries of v. */
static inline PetscErrorCode GetAll(Vec v, PetscScalar values[])
{
  const PetscScalar *array;
  PetscInt           n, first, end;

  PetscFunctionBeginUser;
  PetscCall(VecGetSize(v, &n));
  PetscCall(VecGetOwnershipRange(v, &first, &end));
  PetscCall(VecGetArrayRead(v, &array));
  for (PetscInt i = 0; i < n; i++) values[i] = i >= first && i < end ? array[i - first] : 0;
  PetscCall(VecRestoreArrayRead(v, &array));
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, values, (int)n, MPIU_SCALAR, MPIU_SUM, PetscObjectComm((PetscObject)v)));
  PetscFunctionReturn(PETSC_SUCCESS);
}

#endif
