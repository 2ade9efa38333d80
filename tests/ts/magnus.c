static const char help[] =
    "Checks magnus on the Rosen-Zener model: published errors, orders, forms and TS's contracts.\n";

#include "driven.h"

#define FIXED "-ts_adapt_type none -ts_atol 1e-10 -ts_rtol 1e-10 "

/* With steps = 0 the options choose them. */
static PetscErrorCode Solve(Driven driven, const char *options, PetscInt steps, PetscReal *error)
{
  PetscReal end;

  PetscFunctionBeginUser;
  PetscCall(DrivenCreate(options, &driven));
  if (steps) PetscCall(TSSetTimeStep(driven.ts, 1.0 / (PetscReal)steps));
  PetscCall(TSSolve(driven.ts, driven.u));
  PetscCall(TSGetMaxTime(driven.ts, &end));
  PetscCall(DrivenError(&driven, end, driven.u, error));
  PetscCall(DrivenDestroy(&driven));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The errors with 2, 4 and 8 steps are those that TimeDependentLinearODESystems.jl gives. */
static PetscErrorCode MatchTable(const char *name, const char *options, const PetscReal table[3])
{
  PetscReal error, worst = 0;

  PetscFunctionBeginUser;
  for (int i = 0; i < 3; i++) {
    PetscCall(Solve((Driven){.given = MATRIX_ONLY}, options, 2 << i, &error));
    worst = PetscMax(worst, PetscAbsReal(error / table[i] - 1));
  }
  PetscCall(ReportBelow(name, "departure from the table", worst, 5e-4));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode MeasureOrder(const char *name, const char *options, PetscReal order)
{
  const Driven driven = {.given = DECLARED, .detuning = 1, .source = 1};
  PetscReal    coarse, fine;

  PetscFunctionBeginUser;
  PetscCall(Solve(driven, options, 4, &coarse));
  PetscCall(Solve(driven, options, 8, &fine));
  PetscCall(ReportBelow(name, "departure from the order", PetscAbsReal(PetscLog2Real(coarse / fine) - order), 0.15));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The tolerance is 1e-7 for each of 100 entries of size 1. */
static PetscErrorCode MeetTolerance(const char *name, Driven driven, const char *options, PetscReal limit)
{
  PetscReal error;

  PetscFunctionBeginUser;
  PetscCall(Solve(driven, options, 0, &error));
  PetscCall(ReportBelow(name, "error", error, limit));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The steps are far too long to be accurate. */
static PetscErrorCode ConserveNorm(void)
{
  Driven    driven = {.given = MATRIX_ONLY, .detuning = 1};
  PetscReal norm;

  PetscFunctionBeginUser;
  PetscCall(DrivenCreate("-ts_adapt_type none -ts_dt 2 -ts_max_time 20 -ts_magnus_mfn_tol 1e-12", &driven));
  PetscCall(TSSolve(driven.ts, driven.u));
  PetscCall(VecNorm(driven.u, NORM_2, &norm));
  PetscCall(ReportBelow("long steps", "drift of the norm", PetscAbsReal(norm / 10 - 1), 3e-11));
  PetscCall(DrivenDestroy(&driven));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Doubling the terms between two steps is a jump of H, which the packed copies must follow. */
static PetscErrorCode ChangeTerms(void)
{
  Driven    driven = {.given = DECLARED};
  PetscReal error;

  PetscFunctionBeginUser;
  PetscCall(DrivenCreate("-ts_max_time 0.5", &driven));
  PetscCall(TSSolve(driven.ts, driven.u));
  for (int k = 0; k < TERMS; k++) PetscCall(MatScale(driven.terms[k], 2));
  PetscCall(TSSetMaxTime(driven.ts, 1));
  PetscCall(TSSolve(driven.ts, driven.u));
  PetscCall(DrivenError(&(Driven){.jump = 0.5}, 1, driven.u, &error));
  PetscCall(ReportBelow("terms that change", "error", error, 1e-5));
  PetscCall(DrivenDestroy(&driven));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* With step control, each exponential is held to a small share of the tolerance. */
static PetscErrorCode ConserveNormByDefault(const char *name, Given given)
{
  Driven    driven = {.given = given, .detuning = 1};
  PetscReal norm;

  PetscFunctionBeginUser;
  PetscCall(DrivenCreate("-ts_max_time 5", &driven));
  PetscCall(TSSolve(driven.ts, driven.u));
  PetscCall(VecNorm(driven.u, NORM_2, &norm));
  PetscCall(ReportBelow(name, "drift of the norm", PetscAbsReal(norm / 10 - 1), 1e-8));
  PetscCall(DrivenDestroy(&driven));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode WeighError(void)
{
  Driven    driven = {.given = DECLARED, .detuning = 1};
  PetscReal given, expected, absolute, relative;

  PetscFunctionBeginUser;
  PetscCall(DrivenCreate("-ts_magnus_order 6 -ts_rtol 1e-6", &driven));
  PetscCall(TSSetSolution(driven.ts, driven.u));
  PetscCall(TSStep(driven.ts));
  PetscCall(TSEvaluateWLTE(driven.ts, NORM_2, NULL, &given));
  PetscCall(TSEvaluateStep(driven.ts, 4, driven.work, NULL));
  PetscCall(TSErrorWeightedNorm(driven.ts, driven.u, driven.work, NORM_2, &expected, &absolute, &relative));
  PetscCall(ReportBelow("the estimate", "departure from TS's norm", PetscAbsReal(given / expected - 1), 1e-12));
  PetscCall(DrivenDestroy(&driven));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The population of the upper states, from 1/2 at the start, less a threshold. */
static PetscErrorCode Excess(PETSC_UNUSED TS ts, PETSC_UNUSED PetscReal t, Vec u, EventValue value[],
                             PETSC_UNUSED void *context)
{
  const PetscScalar *y;
  PetscInt           first, end;
  PetscReal          population = 0;

  PetscFunctionBeginUser;
  PetscCall(VecGetOwnershipRange(u, &first, &end));
  PetscCall(VecGetArrayRead(u, &y));
  for (PetscInt i = first; i < PetscMin(end, LEVELS * PARTS); i++) population += PetscSqr(PetscAbsScalar(y[i - first]));
  PetscCall(VecRestoreArrayRead(u, &y));
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &population, 1, MPIU_REAL, MPIU_SUM, PETSC_COMM_WORLD));
  value[0] = population / (2 * LEVELS) - 0.6;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The solve must end where the true solution crosses the threshold. */
static PetscErrorCode StopAtEvent(const char *name, Given given)
{
  Driven     driven = {.given = given, .detuning = 1};
  EventValue excess;
  PetscReal  t, error;

  PetscFunctionBeginUser;
  PetscCall(DrivenCreate("-ts_max_time 5", &driven));
  PetscCall(TSSetEventHandler(driven.ts, 1, (PetscInt[]){0}, (PetscBool[]){PETSC_TRUE}, Excess, NULL, NULL));
  PetscCall(TSSolve(driven.ts, driven.u));
  PetscCall(TSGetTime(driven.ts, &t));
  PetscCall(Excess(driven.ts, t, driven.u, &excess, NULL));
  PetscCall(DrivenError(&driven, t, driven.u, &error));
  PetscCall(ReportBelow(name, "error and miss of the threshold", error + PetscAbsReal(PetscRealPart(excess)), 1e-5));
  PetscCall(DrivenDestroy(&driven));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode RollBack(void)
{
  Driven    driven = {.given = WITH_JACOBIAN, .source = 1};
  PetscReal error, t;

  PetscFunctionBeginUser;
  PetscCall(DrivenCreate("", &driven));
  PetscCall(TSSetSolution(driven.ts, driven.u));
  for (int i = 0; i < 2; i++) PetscCall(TSStep(driven.ts));
  PetscCall(TSRollBack(driven.ts));
  PetscCall(TSGetTime(driven.ts, &t));
  PetscCall(DrivenError(&driven, t, driven.u, &error));
  PetscCall(ReportBelow("a step rolled back", "error", error, 1e-6));
  PetscCall(DrivenDestroy(&driven));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ExpectRefusal(const char *name, Driven driven, PetscInt order, const char *words)
{
  char           message[MESSAGE_LENGTH] = "";
  PetscErrorCode code;
  int            refused;

  PetscFunctionBeginUser;
  PetscCall(DrivenCreate("", &driven));
  PetscCall(PetscPushErrorHandler(KeepMessage, message));
  code = TSMagnusSetScheme(driven.ts, order, PETSC_DEFAULT);
  if (!code) code = TSSolve(driven.ts, driven.u);
  PetscCall(PetscPopErrorHandler());
  refused = code != PETSC_SUCCESS && strstr(message, words);
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &refused, 1, MPI_INT, MPI_LAND, PETSC_COMM_WORLD));
  PetscCall(PetscPrintf(PETSC_COMM_WORLD, "%s: %s \"%s\"\n", name, refused ? "every rank says" : "FAILED with",
                        refused ? words : message));
  PetscCall(DrivenDestroy(&driven));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckForms(void)
{
  const PetscReal limit = 1e-5;

  PetscFunctionBeginUser;
  PetscCall(MeetTolerance("a matrix alone", (Driven){.given = MATRIX_ONLY, .detuning = 1}, "", limit));
  PetscCall(MeetTolerance("a shell alone", (Driven){.given = SHELL_ONLY, .detuning = 1}, "", limit));
  PetscCall(MeetTolerance("a source", (Driven){.given = WITH_JACOBIAN, .source = 1}, "", limit));
  PetscCall(MeetTolerance("no Jacobian", (Driven){.given = FUNCTION_ONLY, .source = 1}, "", limit));
  PetscCall(
      MeetTolerance("no Jacobian, a huge source", (Driven){.given = FUNCTION_ONLY, .source = 1e12}, "", 1e12 * limit));
  PetscCall(MeetTolerance("a mass matrix", (Driven){.given = WITH_MASS, .source = 1}, "", limit));
  PetscCall(MeetTolerance("terms", (Driven){.given = DECLARED, .detuning = 1}, "", limit));
  PetscCall(MeetTolerance("terms and a source", (Driven){.given = DECLARED, .source = 1}, "", limit));
  PetscCall(MeetTolerance("a shell as a term", (Driven){.given = DECLARED_SHELL, .detuning = 1}, "", limit));
  PetscCall(MeetTolerance("terms, shifted and inverted", (Driven){.given = DECLARED, .detuning = 1},
                          "-ts_magnus_mfn_sai", limit));
  PetscCall(MeetTolerance("terms for Runge-Kutta", (Driven){.given = DECLARED, .detuning = 1},
                          "-ts_type rk -ts_rk_type 5dp", limit));
  PetscCall(MeetTolerance("a jump", (Driven){.given = DECLARED, .jump = 0.37}, "", limit));
  PetscCall(
      MeetTolerance("a first step that is too long", (Driven){.given = DECLARED}, "-ts_dt 5 -ts_max_time 5", limit));
  PetscCall(MeetTolerance("interpolated", (Driven){.given = MATRIX_ONLY}, "-ts_exact_final_time interpolate", limit));
  PetscCall(MeetTolerance("order 2", (Driven){.given = DECLARED}, "-ts_magnus_order 2", 100 * limit));
  PetscCall(MeetTolerance("two exponentials", (Driven){.given = DECLARED}, "-ts_magnus_exponentials 2", 3 * limit));
  PetscCall(MeetTolerance("order 6", (Driven){.given = DECLARED}, "-ts_magnus_order 6 -ts_adapt_type dsp", limit));
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv)
{
  PetscCall(StartTest(&argc, &argv, help));
  PetscCall(MatchTable("midpoint rule", FIXED "-ts_magnus_order 2", (PetscReal[]){2.713e-1, 6.618e-2, 1.645e-2}));
  PetscCall(
      MatchTable("two exponentials", FIXED "-ts_magnus_exponentials 2", (PetscReal[]){2.098e-3, 1.212e-4, 7.443e-6}));
  PetscCall(MeasureOrder("order 2", FIXED "-ts_magnus_order 2", 2));
  PetscCall(MeasureOrder("order 4", FIXED, 4));
  PetscCall(MeasureOrder("order 6", FIXED "-ts_magnus_order 6", 6));
  PetscCall(CheckForms());
  PetscCall(ConserveNorm());
  PetscCall(ConserveNormByDefault("controlled steps", MATRIX_ONLY));
  PetscCall(ConserveNormByDefault("controlled steps with a shell", SHELL_ONLY));
  PetscCall(WeighError());
  PetscCall(StopAtEvent("an event", MATRIX_ONLY));
  PetscCall(StopAtEvent("an event with terms", DECLARED));
  PetscCall(ChangeTerms());
  PetscCall(RollBack());
  PetscCall(ExpectRefusal("nonlinear", (Driven){.given = WITH_JACOBIAN, .square = 1e-4}, 4, "use -ts_type exprb"));
  PetscCall(ExpectRefusal("nonlinear, no Jacobian", (Driven){.given = FUNCTION_ONLY, .square = 1}, 4,
                          "nonlinear in u; use -ts_type exprb"));
  PetscCall(ExpectRefusal("nonlinear, terms", (Driven){.given = DECLARED, .square = 1}, 4,
                          "differs from the declared terms"));
  PetscCall(ExpectRefusal("a source that is not a number", (Driven){.given = WITH_JACOBIAN, .source = NAN}, 4,
                          "not a number"));
  PetscCall(ExpectRefusal("a coefficient that is not a number", (Driven){.given = DECLARED, .detuning = NAN}, 4,
                          "magnus cannot step on"));
  PetscCall(ExpectRefusal("an entry that is not a number", (Driven){.given = MATRIX_ONLY, .detuning = NAN}, 4,
                          "magnus cannot step on"));
  PetscCall(ExpectRefusal("order 3", (Driven){.given = DECLARED}, 3, "2, 4 or 6"));
  PetscCall(PetscFinalize());
  return 0;
}

/*TEST

  test:
    suffix: 1
    nsize: {{1 2}}

TEST*/
