/* exprb on equations given by TSSetI2Function(), against Taylor steps and closed forms. */
#include <mfnartts.h>
#include "waves/chain.h"

static Chain chain;

/* M u'' + C u' - A u - g + cubic (u^3 - w^3) = 0, where w is the motion without that term, and so solves it too. */
typedef struct {
  Mat       A, M, C;
  Vec       g, u, v;
  PetscReal cubic, announced;
  PetscInt  unannounced; /* evaluations at a time of which the pre-stage callback was not told */
  PetscBool pinned;      /* the first row is u_0 = 0 */
  PetscInt  turns;
  PetscReal last_turn;
  TS        ts;
} Model;

static void FindMotion(PetscReal t, Exact state[2][MOST_LINKS])
{
  for (PetscInt i = 0; i < chain.n; i++) state[0][i] = chain.data[0][i], state[1][i] = chain.data[1][i];
  ChainAdvance(&chain, t, state);
}

static PetscErrorCode Announce(TS ts, PetscReal t)
{
  Model *model;

  PetscFunctionBeginUser;
  PetscCall(TSGetApplicationContext(ts, &model));
  model->announced = t;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Residual(PETSC_UNUSED TS ts, PetscReal t, Vec u, Vec v, Vec a, Vec F, void *context)
{
  Model             *model            = context;
  Exact              w[2][MOST_LINKS] = {{0}};
  const PetscScalar *x;
  PetscScalar       *f;
  PetscInt           first, end;

  PetscFunctionBeginUser;
  model->unannounced += t != model->announced;
  PetscCall(MatMultAdd(model->A, u, model->g, F));
  PetscCall(VecScale(F, -1));
  PetscCall(MatMultAdd(model->C, v, F, F));
  PetscCall(MatMultAdd(model->M, a, F, F));
  if (model->cubic != 0) FindMotion(t, w);
  PetscCall(VecGetOwnershipRange(u, &first, &end));
  PetscCall(VecGetArrayRead(u, &x));
  PetscCall(VecGetArray(F, &f));
  for (PetscInt i = 0; i < end - first; i++) {
    const PetscScalar exact = (PetscScalar)w[0][first + i];

    f[i] += model->cubic * (x[i] * x[i] * x[i] - exact * exact * exact);
    if (model->pinned && first + i == 0) f[i] = x[i];
  }
  PetscCall(VecRestoreArray(F, &f));
  PetscCall(VecRestoreArrayRead(u, &x));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Tangent(PETSC_UNUSED TS ts, PETSC_UNUSED PetscReal t, Vec u, PETSC_UNUSED Vec v,
                              PETSC_UNUSED Vec a, PetscReal v_shift, PetscReal a_shift, Mat J, PETSC_UNUSED Mat P,
                              void *context)
{
  const Model *model = context;
  Vec          diagonal;

  PetscFunctionBeginUser;
  PetscCall(MatZeroEntries(J));
  PetscCall(MatAXPY(J, -1, model->A, SAME_NONZERO_PATTERN));
  PetscCall(MatAXPY(J, v_shift, model->C, SAME_NONZERO_PATTERN));
  PetscCall(MatAXPY(J, a_shift, model->M, SAME_NONZERO_PATTERN));
  PetscCall(VecDuplicate(u, &diagonal));
  PetscCall(VecPointwiseMult(diagonal, u, u));
  PetscCall(VecScale(diagonal, 3 * model->cubic));
  PetscCall(MatDiagonalSet(J, diagonal, ADD_VALUES));
  PetscCall(VecDestroy(&diagonal));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Create(PetscReal t, PetscBool has_jacobian, Model *model)
{
  Mat J;

  PetscFunctionBeginUser;
  PetscCall(ChainCreateMatrix(&chain, chain.A, PETSC_FALSE, &model->A));
  PetscCall(ChainCreateMatrix(&chain, chain.M, PETSC_FALSE, &model->M));
  PetscCall(ChainCreateMatrix(&chain, chain.C, PETSC_FALSE, &model->C));
  PetscCall(ChainCreateVec(&chain, chain.data[0], &model->u));
  PetscCall(ChainCreateVec(&chain, chain.data[1], &model->v));
  PetscCall(ChainCreateVec(&chain, chain.data[2], &model->g));
  PetscCall(MatDuplicate(model->A, MAT_DO_NOT_COPY_VALUES, &J));
  PetscCall(TSCreate(PETSC_COMM_WORLD, &model->ts));
  PetscCall(TSSetType(model->ts, TSEXPRB));
  PetscCall(TSSetApplicationContext(model->ts, model));
  PetscCall(TSSetPreStage(model->ts, Announce));
  PetscCall(TSSetI2Function(model->ts, NULL, Residual, model));
  if (has_jacobian) PetscCall(TSSetI2Jacobian(model->ts, J, J, Tangent, model));
  PetscCall(MatDestroy(&J));
  PetscCall(TS2SetSolution(model->ts, model->u, model->v));
  PetscCall(TSSetMaxTime(model->ts, t));
  PetscCall(TSSetTimeStep(model->ts, t / 10));
  PetscCall(TSSetExactFinalTime(model->ts, TS_EXACTFINALTIME_MATCHSTEP));
  PetscCall(TSSetTolerances(model->ts, 1e-7, NULL, 1e-7, NULL));
  PetscCall(TSSetFromOptions(model->ts));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Destroy(Model *model)
{
  PetscFunctionBeginUser;
  PetscCall(TSDestroy(&model->ts));
  PetscCall(MatDestroy(&model->A));
  PetscCall(MatDestroy(&model->M));
  PetscCall(MatDestroy(&model->C));
  PetscCall(VecDestroy(&model->g));
  PetscCall(VecDestroy(&model->u));
  PetscCall(VecDestroy(&model->v));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A rough start, with the frequencies multiplied by speed. */
static void Shape(PetscInt n, PetscReal speed, PetscBool has_mass, PetscReal damping)
{
  Draw draw = DrawStart(15, n);

  ChainStart(n, PETSC_FALSE, &chain);
  chain.has_mass = has_mass;
  chain.damped   = (PetscBool)(damping > 0);
  chain.rate     = 4 * speed;
  for (PetscInt i = 0; i < n; i++) {
    if (has_mass) chain.M[i][0] = chain.M[i][2] = (chain.M[i][1] = 2.0 / 3) / 4;
    chain.C[i][1] = damping;
    for (int j = 0; j < 3; j++) {
      chain.A[i][j] *= speed * speed;
      chain.data[j][i] = DrawScalar(&draw) * pow(speed, j) / 2;
    }
  }
}

static PetscErrorCode Solve(const char *name, PetscReal t, PetscReal cubic, PetscBool has_jacobian, PetscInt most_steps)
{
  Model     model                = {.cubic = cubic};
  Exact     state[2][MOST_LINKS] = {{0}};
  PetscReal errors[2];
  PetscInt  steps;

  PetscFunctionBeginUser;
  PetscCall(Create(t, has_jacobian, &model));
  PetscCall(TSSolve(model.ts, model.u));
  FindMotion(t, state);
  PetscCall(ChainError(&chain, model.u, state[0], &errors[0]));
  PetscCall(ChainError(&chain, model.v, state[1], &errors[1]));
  PetscCall(TSGetStepNumber(model.ts, &steps));
  PetscCall(SuiteNote("%s: steps %d, errors %.1e and %.1e", name, (int)steps, errors[0], errors[1]));
  EXPECT(errors[0] < 5e-6 && errors[1] < 5e-6, "%s: errors %g and %g", name, errors[0], errors[1]);
  EXPECT(steps <= most_steps, "%s: %d steps", name, (int)steps);
  EXPECT(!model.unannounced, "%s: the pre-stage callback missed %d times", name, (int)model.unannounced);
  PetscCall(Destroy(&model));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Linear(void)
{
  PetscFunctionBeginUser;
  Shape(60, 1, PETSC_FALSE, 0);
  PetscCall(Solve("string", 50, 0, PETSC_TRUE, 4));
  Shape(60, 1e4, PETSC_FALSE, 0);
  PetscCall(Solve("fast string", 5e-3, 0, PETSC_TRUE, 4));
  Shape(30, 1, PETSC_TRUE, 0.1);
  PetscCall(Solve("mass and damping", 10, 0, PETSC_TRUE, 4));
  PetscCall(SuiteSetOptions("-ts_exact_final_time interpolate"));
  PetscCall(Solve("interpolated", 10, 0, PETSC_TRUE, 4));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Nonlinear(void)
{
  PetscFunctionBeginUser;
  Shape(6, 1, PETSC_TRUE, 0.1);
  PetscCall(Solve("with a Jacobian", 0.5, 1, PETSC_TRUE, 30));
  Shape(6, 1, PETSC_FALSE, 0.1);
  PetscCall(Solve("by differences", 0.5, 1, PETSC_FALSE, 30));
  PetscCall(SuiteSetOptions("-ts_adapt_type none"));
  PetscCall(Solve("fixed steps", 0.5, 1, PETSC_TRUE, 10));
  PetscFunctionReturn(PETSC_SUCCESS);
}

#if PETSC_VERSION_LT(3, 21, 0)
typedef PetscScalar Indicator;
#else
typedef PetscReal Indicator;
#endif

static PetscErrorCode Speed(TS ts, PETSC_UNUSED PetscReal t, Vec u, Indicator value[], PETSC_UNUSED void *context)
{
  PetscScalar sum;
  Vec         v;

  PetscFunctionBeginUser;
  PetscCall(TS2GetSolution(ts, &u, &v));
  PetscCall(VecSum(v, &sum));
  value[0] = PetscRealPart(sum);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Turn(PETSC_UNUSED TS ts, PetscInt count, PETSC_UNUSED PetscInt list[], PetscReal t,
                           PETSC_UNUSED Vec u, PETSC_UNUSED PetscBool forward, void *context)
{
  Model *model = context;

  model->turns += count;
  if (count) model->last_turn = t;
  return PETSC_SUCCESS;
}

/* Two masses that swing together have u' = cos t. The first step would span three turning points. */
static PetscErrorCode Events(void)
{
  Model model = {0};

  PetscFunctionBeginUser;
  ChainStart(2, PETSC_FALSE, &chain);
  chain.data[1][0] = chain.data[1][1] = 1;
  PetscCall(Create(13, PETSC_TRUE, &model));
  PetscCall(TSSetTimeStep(model.ts, 10));
  PetscCall(TSSetEventHandler(model.ts, 1, (PetscInt[]){0}, (PetscBool[]){PETSC_FALSE}, Speed, Turn, &model));
  PetscCall(TSSolve(model.ts, model.u));
  EXPECT(model.turns == 4 && fabs(model.last_turn - 3.5 * PETSC_PI) < 1e-5, "%d turns, the last at %g",
         (int)model.turns, model.last_turn);
  PetscCall(Destroy(&model));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Refusal(void)
{
  Model model = {.pinned = PETSC_TRUE};

  PetscFunctionBeginUser;
  Shape(6, 1, PETSC_FALSE, 0);
  PetscCall(Create(1, PETSC_FALSE, &model));
  EXPECT_ERROR(TSSolve(model.ts, model.u), "index");
  SuiteAllowLeaks();
  PetscCall(Destroy(&model));
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv)
{
  const SuiteCase cases[] = {
      {"linear", Linear, "u and u' in a few long steps", NULL},
      {"nonlinear", Nonlinear, "u and u' to the tolerance", NULL},
      {"events", Events, "every zero of u' within a long step is found", NULL},
      {"refusal", Refusal, "a row that fixes u is refused", "refusal"},
  };

  return SuiteMain(argc, argv, cases, PETSC_STATIC_ARRAY_LENGTH(cases));
}

/*TEST

   test:
      suffix: 1
      nsize: {{1 2}}

   test:
      suffix: refusal
      args: -case refusal

TEST*/
