static const char help[] = "Checks exprb on problems whose first and last rows are algebraic boundary conditions.\n";

#include "model.h"

/* A boundary row is b(u) - b(exact solution) = 0, with b = value u_0 + neighbour u_1 + cubic u_0^3. */
typedef struct {
  PetscReal value, neighbour, cubic;
} Boundary;

static const Boundary dirichlet = {1, 0, 0}, neumann = {-1e6, 1e6, 0}, radiation = {3, -1, 50};

typedef struct {
  Model    model;
  Boundary boundary;
} Bounded;

static PetscScalar Condition(const Boundary *b, PetscScalar end, PetscScalar next)
{
  return b->value * end + b->neighbour * next + b->cubic * end * end * end;
}

/* The local index of the first or the last point and the way inwards from it, if this rank has that point. */
static PetscBool HasEnd(int side, PetscInt n, PetscInt *end, PetscInt *inwards)
{
  *end     = side ? n - 1 : 0;
  *inwards = side ? -1 : 1;
  return (PetscBool)(PetscGlobalRank == (side ? PetscGlobalSize - 1 : 0));
}

static PetscErrorCode ImposeRows(Bounded *bounded, PetscReal weight, PetscReal t, Vec u, Vec F)
{
  const Boundary    *b = &bounded->boundary;
  const PetscReal    a = Amplitude(t);
  const PetscScalar *x, *p;
  PetscScalar       *f;
  PetscInt           n, i, in;

  PetscFunctionBeginUser;
  PetscCall(VecGetLocalSize(u, &n));
  PetscCall(VecGetArrayRead(u, &x));
  PetscCall(VecGetArrayRead(bounded->model.profile, &p));
  PetscCall(VecGetArray(F, &f));
  for (int side = 0; side < 2; side++)
    if (HasEnd(side, n, &i, &in))
      f[i] = weight * (Condition(b, x[i], x[i + in]) - Condition(b, a * p[i], a * p[i + in]));
  PetscCall(VecRestoreArray(F, &f));
  PetscCall(VecRestoreArrayRead(bounded->model.profile, &p));
  PetscCall(VecRestoreArrayRead(u, &x));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode BoundedLeft(TS ts, PetscReal t, Vec u, Vec rate, Vec F, void *context)
{
  PetscFunctionBeginUser;
  PetscCall(Left(ts, t, u, rate, F, &((Bounded *)context)->model));
  PetscCall(ImposeRows(context, 1, t, u, F));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The right side has a part in the boundary rows, which the left Jacobian does not know. */
static PetscErrorCode BoundedRight(TS ts, PetscReal t, Vec u, Vec G, void *context)
{
  PetscFunctionBeginUser;
  PetscCall(Right(ts, t, u, G, &((Bounded *)context)->model));
  PetscCall(ImposeRows(context, -2, t, u, G));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode BoundedJacobian(TS ts, PetscReal t, Vec u, Vec rate, PetscReal shift, Mat A, Mat B, void *context)
{
  Bounded           *bounded = context;
  const Boundary    *b       = &bounded->boundary;
  const PetscScalar *x;
  PetscInt           n, first, i, in;

  PetscFunctionBeginUser;
  PetscCall(LeftJacobian(ts, t, u, rate, shift, A, B, &bounded->model));
  PetscCall(VecGetLocalSize(u, &n));
  PetscCall(VecGetOwnershipRange(u, &first, NULL));
  PetscCall(VecGetArrayRead(u, &x));
  for (int side = 0; side < 2; side++) {
    if (!HasEnd(side, n, &i, &in)) continue;
    PetscCall(MatSetValue(B, first + i, first + i, b->value + 3 * b->cubic * x[i] * x[i], INSERT_VALUES));
    PetscCall(MatSetValue(B, first + i, first + i + in, b->neighbour, INSERT_VALUES));
  }
  PetscCall(VecRestoreArrayRead(u, &x));
  PetscCall(MatAssemblyBegin(B, MAT_FINAL_ASSEMBLY));
  PetscCall(MatAssemblyEnd(B, MAT_FINAL_ASSEMBLY));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Pose(Shape shape, Boundary boundary, const char *options, Bounded *bounded)
{
  Model *model = &bounded->model;

  PetscFunctionBeginUser;
  bounded->boundary = boundary;
  PetscCall(ModelCreate(shape, options, model));
  PetscCall(TSSetEquationType(model->ts, TS_EQ_DAE_IMPLICIT_INDEX1));
  PetscCall(TSSetIFunction(model->ts, NULL, BoundedLeft, bounded));
  if (shape.sides == SPLIT) PetscCall(TSSetRHSFunction(model->ts, NULL, BoundedRight, bounded));
  if (shape.jacobians != NO_JACOBIAN) PetscCall(TSSetIJacobian(model->ts, NULL, NULL, BoundedJacobian, bounded));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* With wrong_start the boundary values are off at t = 0. Only they may jump, so the solution is the same. */
static PetscErrorCode Run(const char *name, Shape shape, Boundary boundary, const char *options, PetscBool wrong_start)
{
  Bounded   bounded;
  Model    *model = &bounded.model;
  PetscReal error, worst[2];
  PetscInt  steps;

  PetscFunctionBeginUser;
  PetscCall(Pose(shape, boundary, options, &bounded));
  if (wrong_start) PetscCall(VecSetValue(model->u, POINTS - 1, 2, INSERT_VALUES));
  PetscCall(VecAssemblyBegin(model->u));
  PetscCall(VecAssemblyEnd(model->u));
  PetscCall(TSSetMaxTime(model->ts, 0.2));
  PetscCall(ModelWatch(model, worst));
  PetscCall(ModelSolve(model, &error));
  PetscCall(TSGetStepNumber(model->ts, &steps));
  PetscCall(ReportBelow(name, "error at and between the steps", PetscMax(worst[0], worst[1]), 3e-7));
  PetscCall(ReportBelow(name, "steps", (PetscReal)steps, 30));
  PetscCall(ModelDestroy(model));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode MeasureOrder(PetscInt order)
{
  PetscReal errors[2][2], error;
  Bounded   bounded;
  char      name[32];

  PetscFunctionBeginUser;
  for (int i = 0; i < 2; i++) {
    PetscCall(Pose((Shape){.sides = IMPLICIT, .jacobians = ASSEMBLED}, radiation,
                   "-ts_adapt_type none -ts_atol 1e-8 -ts_rtol 1e-8 -ts_max_time 0.25", &bounded));
    PetscCall(TSExpRBSetOrder(bounded.model.ts, order));
    PetscCall(TSSetTimeStep(bounded.model.ts, i ? 1.0 / 96 : 1.0 / 48));
    PetscCall(ModelWatch(&bounded.model, errors[i]));
    PetscCall(ModelSolve(&bounded.model, &error));
    PetscCall(ModelDestroy(&bounded.model));
  }
  PetscCall(PetscSNPrintf(name, sizeof name, "order %" PetscInt_FMT, order));
  PetscCall(ReportBelow(name, "shortfall", (PetscReal)order - PetscLog2Real(errors[0][0] / errors[1][0]), 0.3));
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv)
{
  const Shape plain = {IMPLICIT, ASSEMBLED, 0, 0, 0}, heavy = {IMPLICIT, ASSEMBLED, 1e-6, 0, 0};
  const Shape bare = {IMPLICIT, NO_JACOBIAN, 0, 0, 0}, imex = {SPLIT, LEFT_ONLY, 0, 0, 0};

  PetscCall(StartTest(&argc, &argv, help));
  PetscCall(Run("Dirichlet", plain, dirichlet, "", PETSC_TRUE));
  PetscCall(Run("Neumann", plain, neumann, "", PETSC_TRUE));
  PetscCall(Run("radiation", plain, radiation, "", PETSC_TRUE));
  PetscCall(Run("Dirichlet, mass", heavy, dirichlet, "", PETSC_FALSE));
  PetscCall(Run("radiation, mass, SAI", heavy, radiation, "-ts_exprb_mfn_sai", PETSC_FALSE));
  PetscCall(Run("Dirichlet, no Jacobian", bare, dirichlet, "", PETSC_TRUE));
  PetscCall(Run("Neumann, coloured", bare, neumann, "-snes_fd_color", PETSC_FALSE));
  PetscCall(Run("radiation, both sides", imex, radiation, "", PETSC_TRUE));
  PetscCall(Run("Dirichlet, both sides, SAI", imex, dirichlet, "-ts_exprb_mfn_sai", PETSC_FALSE));
  for (PetscInt order = 2; order <= 4; order++) PetscCall(MeasureOrder(order));
  PetscCall(PetscFinalize());
  return 0;
}

/*TEST

  test:
    suffix: 1
    nsize: {{1 2}}

TEST*/
