static const char help[] = "Checks exprb on linear problems whose solutions are sums of sine modes.\n";

#include "model.h"

/* u' = c(t) L u + source, with L = stiffness tridiag(1, -2, 1) and seeded weights of the modes in u(0) and the source.
 */
typedef struct {
  Model     model;
  Mat       L, A;
  PetscReal stiffness;
  PetscReal forcing;      /* the source's size */
  PetscReal switch_on;    /* the source acts after this time */
  PetscReal mass;         /* M = mass I */
  PetscBool varying;      /* c(t) = 1 + t */
  PetscBool in_pre_stage; /* the matrix is declared constant, and refilled by the pre-stage callback */
  Vec       source;
} Heat;

static PetscReal Weight(PetscInt mode, PetscReal seed)
{
  return PetscSinReal(seed * (PetscReal)(mode * mode));
}

/* The solution at t or, with source_alone, the source. */
static PetscErrorCode SumModes(const Heat *heat, PetscReal t, PetscBool source_alone, Vec u)
{
  const PetscReal elapsed = (heat->varying ? t + t * t / 2 : t) / heat->mass;
  const PetscReal forced  = PetscMax(t - heat->switch_on, 0) / heat->mass;
  PetscInt        first, end;
  PetscScalar    *values;

  PetscFunctionBeginUser;
  PetscCall(VecZeroEntries(u));
  PetscCall(VecGetOwnershipRange(u, &first, &end));
  PetscCall(VecGetArray(u, &values));
  for (PetscInt mode = 1; mode <= POINTS; mode++) {
    const PetscReal angle  = PETSC_PI * (PetscReal)mode / (POINTS + 1);
    const PetscReal rate   = -4 * heat->stiffness * PetscSqr(PetscSinReal(angle / 2)),
                    source = heat->forcing * Weight(mode, 2);
    const PetscReal weight = Weight(mode, 1) * PetscExpReal(rate * elapsed) + source * expm1(rate * forced) / rate;

    for (PetscInt i = first; i < end; i++)
      values[i - first] += (source_alone ? source : weight) * PetscSinReal(angle * (i + 1));
  }
  PetscCall(VecRestoreArray(u, &values));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode FillMatrix(PETSC_UNUSED TS ts, PetscReal t, PETSC_UNUSED Vec u, Mat A, PETSC_UNUSED Mat B,
                                 void *context)
{
  const Heat *heat = context;

  PetscFunctionBeginUser;
  PetscCall(MatCopy(heat->L, A, SAME_NONZERO_PATTERN));
  if (heat->varying) PetscCall(MatScale(A, 1 + t));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode FillInPreStage(TS ts, PetscReal t)
{
  Heat *heat;

  PetscFunctionBeginUser;
  PetscCall(TSGetApplicationContext(ts, &heat));
  PetscCall(FillMatrix(ts, t, NULL, heat->A, NULL, heat));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Forced(PETSC_UNUSED TS ts, PetscReal t, Vec u, Vec f, void *context)
{
  const Heat *heat = context;

  PetscFunctionBeginUser;
  PetscCall(MatMult(heat->L, u, f));
  if (t > heat->switch_on || heat->switch_on == 0) PetscCall(VecAXPY(f, 1, heat->source));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Pose(Heat *heat, const char *options)
{
  Model *model = &heat->model;

  PetscFunctionBeginUser;
  if (heat->mass == 0) heat->mass = 1;
  PetscCall(ModelCreate((Shape){.jacobians = NO_JACOBIAN}, options, model));
  PetscCall(TSSetProblemType(model->ts, TS_LINEAR));
  PetscCall(Tridiagonal(model->grid, heat->stiffness, -2 * heat->stiffness, heat->stiffness, &heat->L));
  PetscCall(MatDuplicate(heat->L, MAT_COPY_VALUES, &heat->A));
  PetscCall(VecDuplicate(model->u, &heat->source));
  PetscCall(SumModes(heat, 0, PETSC_TRUE, heat->source));
  PetscCall(SumModes(heat, 0, PETSC_FALSE, model->u));
  PetscCall(TSSetRHSFunction(model->ts, NULL, heat->forcing > 0 ? Forced : TSComputeRHSFunctionLinear, heat));
  PetscCall(TSSetApplicationContext(model->ts, heat));
  if (heat->in_pre_stage) PetscCall(TSSetPreStage(model->ts, FillInPreStage));
  if (heat->mass != 1) {
    PetscCall(MatScale(model->M, heat->mass));
    PetscCall(TSSetIFunction(model->ts, NULL, TSComputeIFunctionLinear, NULL));
    PetscCall(TSSetIJacobian(model->ts, model->M, model->M, TSComputeIJacobianConstant, NULL));
  }
  PetscCall(TSSetRHSJacobian(model->ts, heat->A, heat->A,
                             heat->varying && !heat->in_pre_stage ? FillMatrix : TSComputeRHSJacobianConstant, heat));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The error is relative to the solution at the end. */
static PetscErrorCode Run(const char *name, Heat heat, const char *options, PetscReal limit, PetscInt most_steps)
{
  Model    *model = &heat.model;
  PetscReal end, size, error;
  PetscInt  steps, rejections;

  PetscFunctionBeginUser;
  PetscCall(Pose(&heat, options));
  PetscCall(TSSolve(model->ts, model->u));
  PetscCall(TSGetMaxTime(model->ts, &end));
  PetscCall(SumModes(&heat, end, PETSC_FALSE, model->profile));
  PetscCall(VecNorm(model->profile, NORM_INFINITY, &size));
  PetscCall(ModelError(model, 1, model->u, &error));
  PetscCall(TSGetStepNumber(model->ts, &steps));
  PetscCall(TSGetStepRejections(model->ts, &rejections));
  PetscCall(ReportBelow(name, "error", error / size, limit));
  PetscCall(ReportBelow(name, "attempts", (PetscReal)(steps + rejections), (PetscReal)(most_steps + 1)));
  PetscCall(MatDestroy(&heat.L));
  PetscCall(MatDestroy(&heat.A));
  PetscCall(VecDestroy(&heat.source));
  PetscCall(ModelDestroy(model));
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv)
{
  PetscCall(StartTest(&argc, &argv, help));
  PetscCall(Run("one step", (Heat){.stiffness = 100}, "-ts_dt 1", 2e-7, 1));
  PetscCall(Run("one step of order 2", (Heat){.stiffness = 100}, "-ts_dt 1 -ts_exprb_order 2", 2e-7, 1));
  PetscCall(Run("one step of order 3", (Heat){.stiffness = 100}, "-ts_dt 1 -ts_exprb_order 3", 2e-7, 1));
  PetscCall(Run("one step with a mass matrix", (Heat){.stiffness = 1, .mass = 0.01}, "-ts_dt 1", 2e-7, 1));
  PetscCall(Run("one step with a source", (Heat){.stiffness = 100, .forcing = 1}, "-ts_dt 1", 2e-7, 1));
  PetscCall(
      Run("one step that decays by 1e-4", (Heat){.stiffness = 1000}, "-ts_dt 1 -ts_atol 0 -ts_rtol 1e-5", 2e-5, 1));
  PetscCall(Run("one step to the steady state", (Heat){.stiffness = 100, .forcing = 1}, "-ts_dt 1e6 -ts_max_time 1e6",
                2e-7, 1));
  PetscCall(Run("past the steady state and back", (Heat){.stiffness = 100, .forcing = 1},
                "-ts_dt 1e5 -ts_max_time 1e4 -ts_exact_final_time interpolate", 2e-7, 1));
  PetscCall(Run("one step to the steady state, SAI", (Heat){.stiffness = 100, .forcing = 1},
                "-ts_dt 1e6 -ts_max_time 1e6 -ts_exprb_mfn_sai", 2e-7, 1));
  PetscCall(
      Run("one step past the end", (Heat){.stiffness = 100}, "-ts_dt 50 -ts_exact_final_time interpolate", 2e-7, 1));
  PetscCall(Run("a varying matrix", (Heat){.stiffness = 100, .varying = PETSC_TRUE}, "-ts_dt 1", 1e-6, 150));
  PetscCall(Run("a matrix set before each stage",
                (Heat){.stiffness = 1, .varying = PETSC_TRUE, .in_pre_stage = PETSC_TRUE}, "-ts_dt 1", 1e-6, 80));
  PetscCall(Run("a source that switches on", (Heat){.stiffness = 100, .forcing = 1, .switch_on = 0.3}, "-ts_dt 1", 1e-5,
                150));
  PetscCall(Run("a source that switches on between fixed steps",
                (Heat){.stiffness = 100, .forcing = 1, .switch_on = 0.25}, "-ts_dt 0.03125 -ts_adapt_type none", 1e-2,
                32));
  PetscCall(PetscFinalize());
  return 0;
}

/*TEST

  test:
    suffix: 1
    nsize: {{1 3}}

TEST*/
