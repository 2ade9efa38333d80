/*
  The problem of the TS tests: M u' = c(t) K u - k u^3 + g(t) on a line, with K a stiff convection-diffusion matrix and
  g chosen so that u = a(t) profile solves it exactly. A Shape says how it is handed to the TS.
*/
#ifndef MFNART_TESTS_TS_MODEL_H
#define MFNART_TESTS_TS_MODEL_H

#include "harness.h"

typedef enum { EXPLICIT, IMPLICIT, SPLIT } Sides; /* SPLIT has K on the left and the rest on the right */
typedef enum { NO_JACOBIAN, ASSEMBLED, FROM_DM, SHELL, LEFT_ONLY, RIGHT_ONLY } Jacobians;

typedef struct {
  Sides     sides;
  Jacobians jacobians;
  PetscReal mass;    /* M = mass tridiag(1, 4, 1)/6; 0 for the identity */
  PetscBool linear;  /* k = 0 */
  PetscBool varying; /* c(t) = 1 + t rather than 1 */
} Shape;

typedef struct {
  Shape     shape;
  DM        grid;
  Mat       K, M;
  Vec       profile, u, work[2];
  Vec       diagonal; /* a shell Jacobian is weight K + diagonal */
  PetscReal weight;
  TS        ts;
} Model;

enum { POINTS = 31 };

static inline PetscReal Unit(const Model *model)
{
  return model->shape.mass > 0 ? model->shape.mass : 1;
}

static inline PetscReal Cubic(const Model *model)
{
  return model->shape.linear ? 0 : 3 * Unit(model);
}

static inline PetscReal Coefficient(const Model *model, PetscReal t)
{
  return Unit(model) * (model->shape.varying ? 1 + t : 1);
}

static inline PetscErrorCode Tridiagonal(DM grid, PetscScalar west, PetscScalar middle, PetscScalar east, Mat *A)
{
  PetscInt first, end, n;

  PetscFunctionBeginUser;
  PetscCall(DMCreateMatrix(grid, A));
  PetscCall(MatGetOwnershipRange(*A, &first, &end));
  PetscCall(MatGetSize(*A, &n, NULL));
  for (PetscInt i = first; i < end; i++) {
    const PetscInt    columns[] = {i - 1, i, i + 1 < n ? i + 1 : -1};
    const PetscScalar values[]  = {west, middle, east};

    PetscCall(MatSetValues(*A, 1, &i, 3, columns, values, INSERT_VALUES));
  }
  PetscCall(MatAssemblyBegin(*A, MAT_FINAL_ASSEMBLY));
  PetscCall(MatAssemblyEnd(*A, MAT_FINAL_ASSEMBLY));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* y += weight A x */
static inline PetscErrorCode AddProduct(Model *model, PetscScalar weight, Mat A, Vec x, Vec y)
{
  PetscFunctionBeginUser;
  PetscCall(MatMult(A, x, model->work[0]));
  PetscCall(VecAXPY(y, weight, model->work[0]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* y += weight x^3 */
static inline PetscErrorCode AddCube(Model *model, PetscScalar weight, Vec x, Vec y)
{
  PetscFunctionBeginUser;
  PetscCall(VecPointwiseMult(model->work[0], x, x));
  PetscCall(VecPointwiseMult(model->work[0], model->work[0], x));
  PetscCall(VecAXPY(y, weight, model->work[0]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* y += sign (g(t) - k u^3) */
static inline PetscErrorCode AddReaction(Model *model, PetscReal sign, PetscReal t, Vec u, Vec y)
{
  const PetscReal a = Amplitude(t);

  PetscFunctionBeginUser;
  PetscCall(AddProduct(model, sign * 1.5 * PetscCosReal(3 * t), model->M, model->profile, y));
  PetscCall(AddProduct(model, -sign * Coefficient(model, t) * a, model->K, model->profile, y));
  PetscCall(AddCube(model, sign * Cubic(model) * a * a * a, model->profile, y));
  PetscCall(AddCube(model, -sign * Cubic(model), u, y));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static inline PetscErrorCode Right(PETSC_UNUSED TS ts, PetscReal t, Vec u, Vec G, void *context)
{
  Model *model = context;

  PetscFunctionBeginUser;
  PetscCall(VecZeroEntries(G));
  if (model->shape.sides == EXPLICIT) PetscCall(AddProduct(model, Coefficient(model, t), model->K, u, G));
  PetscCall(AddReaction(model, 1, t, u, G));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static inline PetscErrorCode Left(PETSC_UNUSED TS ts, PetscReal t, Vec u, Vec rate, Vec F, void *context)
{
  Model *model = context;

  PetscFunctionBeginUser;
  PetscCall(MatMult(model->M, rate, F));
  PetscCall(AddProduct(model, -Coefficient(model, t), model->K, u, F));
  if (model->shape.sides == IMPLICIT) PetscCall(AddReaction(model, -1, t, u, F));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A = shift M + weight K + cubic diag(u^2). A shell takes only M = I, and is changed without a word to PETSc. */
static inline PetscErrorCode Combine(Model *model, PetscReal shift, PetscReal weight, PetscReal cubic, Vec u, Mat A)
{
  PetscFunctionBeginUser;
  PetscCall(VecPointwiseMult(model->diagonal, u, u));
  PetscCall(VecScale(model->diagonal, cubic));
  model->weight = weight;
  if (model->shape.jacobians == SHELL) {
    PetscCall(VecShift(model->diagonal, shift));
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  PetscCall(MatCopy(model->K, A, SAME_NONZERO_PATTERN));
  PetscCall(MatScale(A, weight));
  PetscCall(MatAXPY(A, shift, model->M, SAME_NONZERO_PATTERN));
  PetscCall(MatDiagonalSet(A, model->diagonal, ADD_VALUES));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static inline PetscErrorCode ShellProduct(Mat A, Vec x, Vec y)
{
  Model *model;

  PetscFunctionBeginUser;
  PetscCall(MatShellGetContext(A, &model));
  PetscCall(VecPointwiseMult(y, model->diagonal, x));
  PetscCall(AddProduct(model, model->weight, model->K, x, y));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static inline PetscErrorCode RightJacobian(PETSC_UNUSED TS ts, PetscReal t, Vec u, PETSC_UNUSED Mat A, Mat B,
                                           void *context)
{
  Model *model = context;

  PetscFunctionBeginUser;
  PetscCall(Combine(model, 0, model->shape.sides == EXPLICIT ? Coefficient(model, t) : 0, -3 * Cubic(model), u, B));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static inline PetscErrorCode LeftJacobian(PETSC_UNUSED TS ts, PetscReal t, Vec u, PETSC_UNUSED Vec rate,
                                          PetscReal shift, PETSC_UNUSED Mat A, Mat B, void *context)
{
  Model *model = context;

  PetscFunctionBeginUser;
  PetscCall(Combine(model, shift, -Coefficient(model, t), model->shape.sides == IMPLICIT ? 3 * Cubic(model) : 0, u, B));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static inline PetscErrorCode SetJacobian(Model *model, PetscBool left)
{
  Mat      A = NULL;
  PetscInt n, N;

  PetscFunctionBeginUser;
  if (model->shape.jacobians == SHELL) {
    PetscCall(VecGetLocalSize(model->u, &n));
    PetscCall(VecGetSize(model->u, &N));
    PetscCall(MatCreateShell(PETSC_COMM_WORLD, n, n, N, N, model, &A));
    PetscCall(MatShellSetOperation(A, MATOP_MULT, (MatOperationPointer)ShellProduct));
  } else if (model->shape.jacobians != FROM_DM) {
    PetscCall(DMCreateMatrix(model->grid, &A));
  }
  if (left) PetscCall(TSSetIJacobian(model->ts, A, A, LeftJacobian, model));
  else PetscCall(TSSetRHSJacobian(model->ts, A, A, RightJacobian, model));
  PetscCall(MatDestroy(&A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Makes the grid and all that lives on it, with u at t = 0, and hands the problem to model->ts. */
static inline PetscErrorCode ModelDiscretise(Model *model, PetscInt points)
{
  const Shape    *shape = &model->shape;
  const PetscReal h     = 1.0 / (PetscReal)(points + 1);
  const PetscReal side  = shape->mass / 6;
  PetscInt        first, end;

  PetscFunctionBeginUser;
  PetscCall(DMDACreate1d(PETSC_COMM_WORLD, DM_BOUNDARY_NONE, points, 1, 1, NULL, &model->grid));
  PetscCall(DMSetUp(model->grid));
  PetscCall(Tridiagonal(model->grid, (1 + h) / (h * h), -2 / (h * h), (1 - h) / (h * h), &model->K));
  PetscCall(Tridiagonal(model->grid, side, side > 0 ? 4 * side : 1, side, &model->M));
  PetscCall(DMCreateGlobalVector(model->grid, &model->u));
  PetscCall(VecGetOwnershipRange(model->u, &first, &end));
  for (PetscInt i = first; i < end; i++)
    PetscCall(VecSetValue(model->u, i, 4 * h * (i + 1) * (1 - h * (i + 1)), INSERT_VALUES));
  PetscCall(VecAssemblyBegin(model->u));
  PetscCall(VecAssemblyEnd(model->u));
#if defined(PETSC_USE_COMPLEX)
  PetscCall(VecScale(model->u, PetscCMPLX(0.96, 0.28)));
#endif
  PetscCall(VecDuplicate(model->u, &model->profile));
  PetscCall(VecCopy(model->u, model->profile));
  PetscCall(VecDuplicate(model->u, &model->diagonal));
  for (int i = 0; i < 2; i++) PetscCall(VecDuplicate(model->u, &model->work[i]));
  PetscCall(TSSetDM(model->ts, model->grid));
  if (shape->sides != EXPLICIT) PetscCall(TSSetIFunction(model->ts, NULL, Left, model));
  if (shape->sides != IMPLICIT) PetscCall(TSSetRHSFunction(model->ts, NULL, Right, model));
  if (shape->jacobians == NO_JACOBIAN) PetscFunctionReturn(PETSC_SUCCESS);
  if (shape->sides != EXPLICIT && shape->jacobians != RIGHT_ONLY) PetscCall(SetJacobian(model, PETSC_TRUE));
  if (shape->sides != IMPLICIT && shape->jacobians != LEFT_ONLY) PetscCall(SetJacobian(model, PETSC_FALSE));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static inline PetscErrorCode ModelDropGrid(Model *model)
{
  Vec *vectors[] = {&model->profile, &model->u, &model->diagonal, &model->work[0], &model->work[1]};

  PetscFunctionBeginUser;
  for (size_t i = 0; i < PETSC_STATIC_ARRAY_LENGTH(vectors); i++) PetscCall(VecDestroy(vectors[i]));
  PetscCall(MatDestroy(&model->K));
  PetscCall(MatDestroy(&model->M));
  PetscCall(DMDestroy(&model->grid));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static inline PetscErrorCode ModelCreate(Shape shape, const char *options, Model *model)
{
  PetscFunctionBeginUser;
  model->shape = shape;
  PetscCall(CreateStepper(options, &model->ts));
  PetscCall(ModelDiscretise(model, POINTS));
  PetscCall(TSSetFromOptions(model->ts));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static inline PetscErrorCode ModelDestroy(Model *model)
{
  PetscFunctionBeginUser;
  PetscCall(ModelDropGrid(model));
  PetscCall(DestroyStepper(&model->ts));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The largest entry of u - amplitude profile. */
static inline PetscErrorCode ModelError(Model *model, PetscReal amplitude, Vec u, PetscReal *error)
{
  PetscFunctionBeginUser;
  PetscCall(VecWAXPY(model->work[1], -amplitude, model->profile, u));
  PetscCall(VecNorm(model->work[1], NORM_INFINITY, error));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static inline PetscErrorCode ModelSolve(Model *model, PetscReal *error)
{
  PetscReal end;

  PetscFunctionBeginUser;
  PetscCall(TSSolve(model->ts, model->u));
  PetscCall(TSGetMaxTime(model->ts, &end));
  PetscCall(ModelError(model, Amplitude(end), model->u, error));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static inline PetscErrorCode KeepWorst(TS ts, PetscInt step, PetscReal t, Vec u, void *context)
{
  PetscReal *worst = context, before, error;
  Model     *model;

  PetscFunctionBeginUser;
  if (step < 1) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(TSGetApplicationContext(ts, &model));
  PetscCall(ModelError(model, Amplitude(t), u, &error));
  worst[0] = PetscMax(worst[0], error);
  PetscCall(TSGetPrevTime(ts, &before));
  PetscCall(TSInterpolate(ts, 0.3 * before + 0.7 * t, model->diagonal));
  PetscCall(ModelError(model, Amplitude(0.3 * before + 0.7 * t), model->diagonal, &error));
  worst[1] = PetscMax(worst[1], error);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* worst will hold the largest errors at the ends of the steps, and of the interpolant within them. */
static inline PetscErrorCode ModelWatch(Model *model, PetscReal worst[2])
{
  PetscFunctionBeginUser;
  worst[0] = worst[1] = 0;
  PetscCall(TSSetApplicationContext(model->ts, model));
  PetscCall(TSMonitorSet(model->ts, KeepWorst, worst, NULL));
  PetscFunctionReturn(PETSC_SUCCESS);
}

#endif
