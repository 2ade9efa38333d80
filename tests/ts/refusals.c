static const char help[] = "Checks that exprb refuses what it cannot solve, and says why.\n";

#include "model.h"

typedef enum {
  EMPTY_ROW,
  INDEX_TWO,
  NO_SOLUTION,
  SINGULAR_MASS,
  MASS_OF_TIME,
  MASS_OF_STATE,
  QUADRATIC_RATE,
  BOUNDED_RATE,
  DECLARED_DAE,
  SECOND_ORDER,
  NOT_A_NUMBER,
  BOUNDS,
  COMPUTED_BOUNDS,
  COST_INTEGRAL,
  WRONG_ORDER,
  NULL_STEPPER,
  WRONG_CLASS,
  WRONG_TYPE,
  NULL_ORDER,
  NULL_MFN
} Fault;

typedef struct {
  Model model;
  Fault fault;
} Faulty;

static PetscErrorCode FaultyLeft(TS ts, PetscReal t, Vec u, Vec rate, Vec F, void *context)
{
  Faulty            *faulty = context;
  const PetscScalar *state, *slope;
  PetscScalar       *values;
  PetscInt           n;

  PetscFunctionBeginUser;
  PetscCall(Left(ts, t, u, rate, F, &faulty->model));
  PetscCall(VecGetLocalSize(u, &n));
  PetscCall(VecGetArrayRead(u, &state));
  PetscCall(VecGetArrayRead(rate, &slope));
  PetscCall(VecGetArray(F, &values));
  /* One equation of the last rank has the fault. */
  if (PetscGlobalRank == PetscGlobalSize - 1) {
    if (faulty->fault == EMPTY_ROW) values[n - 1] = t;
    if (faulty->fault == INDEX_TWO) values[n - 1] = state[n - 2];
    if (faulty->fault == NO_SOLUTION) values[n - 1] = PetscExpScalar(state[n - 1]) + (t > 0.05 ? 1 : -1);
    if (faulty->fault == MASS_OF_TIME) values[0] += PetscSinReal(20 * PETSC_PI * t) * slope[0] / 100;
    if (faulty->fault == MASS_OF_STATE) values[0] += state[0] * slope[0] / 100;
    if (faulty->fault == QUADRATIC_RATE) values[0] += slope[0] * slope[0];
    if (faulty->fault == BOUNDED_RATE) values[0] += PetscTanhReal(PetscRealPart(slope[0]));
    if (faulty->fault == NOT_A_NUMBER && t > 0.05) values[0] = NAN;
  }
  PetscCall(VecRestoreArray(F, &values));
  PetscCall(VecRestoreArrayRead(rate, &slope));
  PetscCall(VecRestoreArrayRead(u, &state));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SecondOrder(TS ts, PetscReal t, Vec u, PETSC_UNUSED Vec rate, Vec acceleration, Vec F,
                                  void *context)
{
  return Left(ts, t, u, acceleration, F, context);
}

static PetscErrorCode ComputeBounds(PETSC_UNUSED SNES snes, Vec lower, Vec upper)
{
  PetscFunctionBeginUser;
  PetscCall(VecSet(lower, 0));
  PetscCall(VecSet(upper, 1));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Misuse(Fault fault, Model *model)
{
  PetscInt order;
  SNES     snes;
  TS       quadrature;
  MFN      mfn;

  PetscFunctionBeginUser;
  PetscCall(TSGetSNES(model->ts, &snes));
  if (fault == BOUNDS) PetscCall(SNESSetType(snes, SNESVINEWTONRSLS));
  if (fault == BOUNDS) PetscCall(TSVISetVariableBounds(model->ts, model->diagonal, model->profile));
  if (fault == COMPUTED_BOUNDS) PetscCall(SNESVISetComputeVariableBounds(snes, ComputeBounds));
  if (fault == COST_INTEGRAL) {
    PetscCall(TSCreateQuadratureTS(model->ts, PETSC_TRUE, &quadrature));
    PetscCall(TSSetSolution(quadrature, model->diagonal));
  }
  if (fault == WRONG_ORDER) PetscCall(TSExpRBSetOrder(model->ts, 5));
  if (fault == NULL_STEPPER) PetscCall(TSExpRBSetOrder(NULL, 2));
  if (fault == WRONG_CLASS) PetscCall(TSExpRBGetMFN((TS)model->u, &mfn));
  if (fault == WRONG_TYPE) PetscCall(TSSetType(model->ts, TSBDF));
  if (fault == WRONG_TYPE || fault == NULL_ORDER)
    PetscCall(TSExpRBGetOrder(model->ts, fault == NULL_ORDER ? NULL : &order));
  if (fault == NULL_MFN) PetscCall(TSExpRBGetMFN(model->ts, NULL));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Provoke(Faulty *faulty)
{
  Model *model = &faulty->model;

  PetscFunctionBeginUser;
  if (faulty->fault == SINGULAR_MASS) {
    PetscCall(MatDestroy(&model->M));
    PetscCall(Tridiagonal(model->grid, 1, 2 * PetscCosReal(PETSC_PI / (POINTS + 1)), 1, &model->M));
  }
  if (faulty->fault == DECLARED_DAE) PetscCall(TSSetEquationType(model->ts, TS_EQ_DAE_IMPLICIT_INDEX2));
  if (faulty->fault == SECOND_ORDER) PetscCall(TSSetI2Function(model->ts, NULL, SecondOrder, model));
  PetscCall(Misuse(faulty->fault, model));
  PetscCall(TSSetIFunction(model->ts, NULL, FaultyLeft, faulty));
  PetscCall(TSSolve(model->ts, model->u));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Expect(const char *name, Fault fault, const char *words)
{
  Faulty         faulty                  = {.fault = fault};
  char           message[MESSAGE_LENGTH] = "no error";
  PetscErrorCode code;
  int            refused;

  PetscFunctionBeginUser;
  PetscCall(ModelCreate((Shape){.sides = IMPLICIT, .jacobians = fault <= NO_SOLUTION ? NO_JACOBIAN : ASSEMBLED},
                        "-ts_atol 1e-4 -ts_rtol 1e-4", &faulty.model));
  PetscCall(PetscPushErrorHandler(KeepMessage, message));
  code = Provoke(&faulty);
  PetscCall(PetscPopErrorHandler());
  refused = code != PETSC_SUCCESS && strstr(message, words);
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &refused, 1, MPI_INT, MPI_LAND, PETSC_COMM_WORLD));
  PetscCall(PetscPrintf(PETSC_COMM_WORLD, "%s: %s \"%s\"\n", name, refused ? "every rank says" : "FAILED with",
                        refused ? words : message));
  PetscCall(ModelDestroy(&faulty.model));
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv)
{
  PetscCall(StartTest(&argc, &argv, help));
  PetscCall(Expect("empty row", EMPTY_ROW, "equation 30 depends on neither u' nor u"));
  PetscCall(Expect("index 2", INDEX_TWO, "cannot solve the algebraic equations"));
  PetscCall(Expect("an algebraic equation that loses its solution", NO_SOLUTION, "cannot step on from t = 0.0"));
  PetscCall(Expect("singular mass matrix", SINGULAR_MASS, "is singular"));
  PetscCall(Expect("M(t)", MASS_OF_TIME, "constant mass matrix"));
  PetscCall(Expect("M(u)", MASS_OF_STATE, "constant mass matrix"));
  PetscCall(Expect("square of u'", QUADRATIC_RATE, "linear in u'"));
  PetscCall(Expect("tanh of u'", BOUNDED_RATE, "linear in u'"));
  PetscCall(Expect("declared index 2", DECLARED_DAE, "DAE of index 2"));
  PetscCall(Expect("second order without u'", SECOND_ORDER, "TS2SetSolution"));
  PetscCall(Expect("not a number", NOT_A_NUMBER, "not a number"));
  PetscCall(Expect("bounds", BOUNDS, "within bounds"));
  PetscCall(Expect("bounds from a callback", COMPUTED_BOUNDS, "within bounds"));
  PetscCall(Expect("cost integral", COST_INTEGRAL, "cost integrals"));
  PetscCall(Expect("order 5", WRONG_ORDER, "no method of order 5"));
  PetscCall(Expect("no TS", NULL_STEPPER, "ts is NULL"));
  PetscCall(Expect("a Vec for a TS", WRONG_CLASS, "wrong class"));
  PetscCall(Expect("a TS of another type", WRONG_TYPE, "not of type exprb"));
  PetscCall(Expect("no room for the order", NULL_ORDER, "order is NULL"));
  PetscCall(Expect("no room for the MFN", NULL_MFN, "mfn is NULL"));
  PetscCall(PetscFinalize());
  return 0;
}

/*TEST

  test:
    suffix: 1
    nsize: {{1 2}}
    args: -checkstack 0

TEST*/
