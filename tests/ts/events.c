static const char help[] = "Checks that exprb and magnus find every event, however long their steps.\n";

#include "harness.h"

typedef enum { SWING, PEAK, SQUARE_WAVE, CLOCK, BOUNCE, SWITCH, PULSE } Kind;

enum { MOST_EVENTS = 64 };

/* Each rank has a copy of x' = v, v' = force(x, v). Only the last has an indicator. */
typedef struct {
  Kind      kind;
  PetscInt  count;
  PetscReal times[MOST_EVENTS];
} Motion;

static const PetscReal peak = 0.999, restitution = 0.9, pulse_width = 0.05;

static PetscErrorCode Function(PETSC_UNUSED TS ts, PETSC_UNUSED PetscReal t, Vec u, Vec f, void *context)
{
  const Motion      *motion = context;
  const PetscScalar *x;
  PetscScalar       *rate;

  PetscFunctionBeginUser;
  PetscCall(VecGetArrayRead(u, &x));
  PetscCall(VecGetArray(f, &rate));
  rate[0] = x[1];
  if (motion->kind == BOUNCE) rate[1] = -2;
  else if (motion->kind == SWITCH) rate[1] = motion->count ? -x[1] * x[1] : 0;
  else rate[1] = motion->kind == CLOCK ? 0 : -x[0];
  PetscCall(VecRestoreArray(f, &rate));
  PetscCall(VecRestoreArrayRead(u, &x));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Jacobian(PETSC_UNUSED TS ts, PETSC_UNUSED PetscReal t, Vec u, Mat A, PETSC_UNUSED Mat B,
                               void *context)
{
  const Motion      *motion  = context;
  const PetscInt     rows[]  = {2 * PetscGlobalRank, 2 * PetscGlobalRank + 1};
  PetscScalar        block[] = {0, 1, motion->kind <= SQUARE_WAVE || motion->kind == PULSE ? -1 : 0, 0};
  const PetscScalar *x;

  PetscFunctionBeginUser;
  PetscCall(VecGetArrayRead(u, &x));
  if (motion->kind == SWITCH && motion->count) block[3] = -2 * x[1];
  PetscCall(VecRestoreArrayRead(u, &x));
  PetscCall(MatSetValues(A, 2, rows, 2, rows, block, INSERT_VALUES));
  PetscCall(MatAssemblyBegin(A, MAT_FINAL_ASSEMBLY));
  PetscCall(MatAssemblyEnd(A, MAT_FINAL_ASSEMBLY));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Indicator(PETSC_UNUSED TS ts, PetscReal t, Vec u, EventValue g[], void *context)
{
  const Motion      *motion = context;
  const PetscScalar *state;
  PetscReal          x;

  PetscFunctionBeginUser;
  PetscCall(VecGetArrayRead(u, &state));
  x = PetscRealPart(state[0]);
  PetscCall(VecRestoreArrayRead(u, &state));
  if (PetscGlobalRank < PetscGlobalSize - 1) PetscFunctionReturn(PETSC_SUCCESS);
  if (motion->kind == PEAK) g[0] = -x - peak;
  else if (motion->kind == SQUARE_WAVE) g[0] = PetscClipInterval(1e3 * x, -1, 1);
  else if (motion->kind == CLOCK) g[0] = PetscCosReal(t);
  else if (motion->kind == SWITCH) g[0] = x - 50;
  else if (motion->kind == PULSE) g[0] = PetscMax(0, -x - 1 + 2 * pulse_width) - pulse_width;
  else g[0] = x;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Record(PETSC_UNUSED TS ts, PETSC_UNUSED PetscInt count, PETSC_UNUSED PetscInt which[],
                             PetscReal t, Vec u, PETSC_UNUSED PetscBool forward, void *context)
{
  Motion      *motion = context;
  PetscScalar *x;

  PetscFunctionBeginUser;
  if (motion->count < MOST_EVENTS) motion->times[motion->count++] = t;
  if (motion->kind != BOUNCE) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(VecGetArray(u, &x));
  x[0] = 0;
  x[1] *= -restitution;
  PetscCall(VecRestoreArray(u, &x));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* From x = 1 and v = 0, or v = 1 for SWITCH. */
static PetscReal ExactTime(Kind kind, PetscInt k)
{
  const PetscInt  period = k / 2;
  const PetscReal side   = k % 2 ? 1 : -1;

  if (kind == PEAK) return (2 * period + 1) * PETSC_PI + side * PetscAcosReal(peak);
  if (kind == PULSE) return (2 * period + 1) * PETSC_PI + side * PetscAcosReal(1 - pulse_width);
  if (kind == BOUNCE) return 1 + 2 * restitution * (1 - PetscPowRealInt(restitution, k)) / (1 - restitution);
  if (kind == SWITCH) return 49;
  return (k + 0.5) * PETSC_PI;
}

static PetscErrorCode Run(const char *name, Kind kind, const char *options, PetscInt expected)
{
  Motion    motion    = {.kind = kind};
  PetscInt  direction = 0;
  PetscBool terminate = PETSC_FALSE;
  PetscReal error     = 0, end, largest;
  Vec       u;
  Mat       J;
  TS        ts;

  PetscFunctionBeginUser;
  PetscCall(MatCreateAIJ(PETSC_COMM_WORLD, 2, 2, PETSC_DETERMINE, PETSC_DETERMINE, 2, NULL, 0, NULL, &J));
  PetscCall(MatCreateVecs(J, &u, NULL));
  PetscCall(VecSet(u, 1));
  if (kind != SWITCH) PetscCall(VecSetValue(u, 2 * PetscGlobalRank + 1, 0, INSERT_VALUES));
  PetscCall(VecAssemblyBegin(u));
  PetscCall(VecAssemblyEnd(u));
  PetscCall(CreateStepper(options, &ts));
  PetscCall(TSSetRHSFunction(ts, NULL, Function, &motion));
  PetscCall(TSSetRHSJacobian(ts, J, J, Jacobian, &motion));
  PetscCall(TSSetEventHandler(ts, PetscGlobalRank == PetscGlobalSize - 1, &direction, &terminate, Indicator, Record,
                              &motion));
  PetscCall(TSSetEventTolerances(ts, 1e-8, NULL));
  PetscCall(TSSetFromOptions(ts));
  PetscCall(TSSolve(ts, u));
  for (PetscInt k = 0; k < motion.count; k++)
    error = PetscMax(error, PetscAbsReal(motion.times[k] - ExactTime(kind, k)));
  PetscCall(PetscPrintf(PETSC_COMM_WORLD, "%s: %" PetscInt_FMT " of %" PetscInt_FMT " events\n", name, motion.count,
                        expected));
  PetscCall(ReportBelow(name, "error in their times", error, 1e-5));
  if (kind == SWITCH) {
    PetscCall(TSGetTime(ts, &end));
    PetscCall(VecNorm(u, NORM_INFINITY, &largest));
    PetscCall(ReportBelow(name, "error at the end", PetscAbsReal(largest - 50 - PetscLogReal(end - 48)), 1e-4));
  }
  PetscCall(DestroyStepper(&ts));
  PetscCall(MatDestroy(&J));
  PetscCall(VecDestroy(&u));
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv)
{
  PetscCall(StartTest(&argc, &argv, help));
  PetscCall(Run("oscillator", SWING, "-ts_max_time 100", 32));
  PetscCall(Run("in one fixed step", SWING, "-ts_max_time 100 -ts_dt 100 -ts_adapt_type none", 32));
  PetscCall(Run("a step of eight periods", SWING, "-ts_max_time 50.26548245743669 -ts_dt 100 -ts_exprb_order 2", 16));
  PetscCall(Run("matrix-free", SWING, "-ts_max_time 30 -ts_dt 30 -snes_mf", 10));
  PetscCall(Run("peaks that barely cross", PEAK, "-ts_max_time 30 -ts_dt 30", 10));
  PetscCall(Run("an indicator that is mostly flat", PULSE, "-ts_max_time 30 -ts_dt 30", 10));
  PetscCall(Run("an indicator that nearly jumps", SQUARE_WAVE, "-ts_max_time 10 -ts_dt 10", 3));
  PetscCall(Run("an indicator of time alone", CLOCK, "-ts_max_time 100 -ts_dt 100", 32));
  PetscCall(Run("bouncing ball", BOUNCE, "-ts_max_time 12.5 -ts_dt 10", 10));
  PetscCall(Run("a switch to drag within a long step", SWITCH, "-ts_max_time 100 -ts_dt 100", 1));
  PetscCall(Run("magnus, oscillator", SWING, "-ts_type magnus -ts_max_time 30 -ts_dt 30", 10));
  PetscCall(Run("magnus, bouncing ball", BOUNCE, "-ts_type magnus -ts_max_time 12.5 -ts_dt 10", 10));
  PetscCall(PetscFinalize());
  return 0;
}

/*TEST

  test:
    suffix: 1
    nsize: {{1 2}}

TEST*/
