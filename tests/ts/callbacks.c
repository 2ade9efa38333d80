static const char help[] =
    "Checks what a program's callbacks may rely on: announced times, the point of the last evaluation, and vectors\n"
    "like its own.\n";

#include "harness.h"

typedef enum { PLAIN, GHOSTED, NESTED, ON_GRID } Layout;
typedef enum { DIFFERENCES, ENTRIES, SHELL_OF_FUNCTION, SHELL_OF_CALLBACK } Derivative;

/* m u' = m (g(t) - u^2) in each entry, with g = s' + s^2 for s = Amplitude(t), so that u = s. */
typedef struct {
  Layout     layout;
  Derivative derivative;
  PetscReal  mass;      /* m; 0 for the explicit form */
  PetscBool  coupled;   /* M u' has also half of u'_1 - u'_0 in row 0, which leaves the solution alone */
  PetscBool  algebraic; /* each rank's last row is u - s = 0 */
  PetscBool  guarded;   /* f is outside its domain, on rank 0, further than 0.01 from s */
  PetscReal  announced; /* the pre-stage callback's last time, from which alone g and s are taken */
  PetscInt   unannounced, unlike, outside; /* counts of calls at other times, with other vectors, and outside */
  PetscReal  shift;
  Vec        u, point; /* point is where a shell is linearised */
} Program;

enum { LOCAL = 4 };

static PetscErrorCode PreStage(TS ts, PetscReal t)
{
  Program *program;

  PetscFunctionBeginUser;
  PetscCall(TSGetApplicationContext(ts, &program));
  program->announced = t;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Inspect(Program *program, Vec v)
{
  ISLocalToGlobalMapping mapping;
  PetscBool              like = PETSC_TRUE;
  Vec                    local;
  DM                     dm;

  PetscFunctionBeginUser;
  if (program->layout == NESTED) PetscCall(PetscObjectTypeCompare((PetscObject)v, VECNEST, &like));
  if (program->layout == ON_GRID) {
    PetscCall(VecGetDM(v, &dm));
    like = (PetscBool)(dm != NULL);
  }
  if (program->layout == GHOSTED) {
    PetscCall(VecGetLocalToGlobalMapping(v, &mapping));
    PetscCall(VecGhostGetLocalForm(v, &local));
    like = (PetscBool)(mapping && local);
    PetscCall(VecGhostRestoreLocalForm(v, &local));
  }
  program->unlike += !like;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscBool IsAlgebraic(const Program *program, PetscInt i)
{
  return (PetscBool)(program->algebraic && i == LOCAL - 1);
}

static PetscErrorCode Function(TS ts, PetscReal t, Vec u, Vec f, void *context)
{
  Program           *program = context;
  const PetscReal    s = Amplitude(program->announced), g = 1.5 * PetscCosReal(3 * program->announced) + s * s;
  const PetscScalar *x;
  PetscScalar       *values;
  SNES               snes;

  PetscFunctionBeginUser;
  program->unannounced += t != program->announced;
  PetscCall(Inspect(program, u));
  PetscCall(Inspect(program, f));
  if (program->derivative == SHELL_OF_FUNCTION) PetscCall(VecCopy(u, program->point));
  if (program->derivative == SHELL_OF_CALLBACK) PetscCall(VecSet(program->point, 7)); /* uses it as work space */
  PetscCall(VecGetArrayRead(u, &x));
  PetscCall(VecGetArray(f, &values));
  for (PetscInt i = 0; i < LOCAL; i++) values[i] = IsAlgebraic(program, i) ? s - x[i] : g - x[i] * x[i];
  if (program->guarded && PetscGlobalRank == 0 && PetscAbsScalar(x[0] - s) > 0.01) {
    program->outside++;
    PetscCall(TSGetSNES(ts, &snes));
    PetscCall(SNESSetFunctionDomainError(snes));
  }
  PetscCall(VecRestoreArray(f, &values));
  PetscCall(VecRestoreArrayRead(u, &x));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* y = m (weight M x - y) */
static PetscErrorCode AddInertia(const Program *program, PetscReal weight, Vec x, Vec y)
{
  const PetscScalar *in;
  PetscScalar       *out;

  PetscFunctionBeginUser;
  PetscCall(VecGetArrayRead(x, &in));
  PetscCall(VecGetArray(y, &out));
  if (program->coupled) out[0] -= weight * (in[1] - in[0]) / 2;
  for (PetscInt i = 0; i < LOCAL; i++)
    out[i] = program->mass * ((IsAlgebraic(program, i) ? 0 : weight * in[i]) - out[i]);
  PetscCall(VecRestoreArray(y, &out));
  PetscCall(VecRestoreArrayRead(x, &in));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Residual(TS ts, PetscReal t, Vec u, Vec rate, Vec F, void *program)
{
  PetscFunctionBeginUser;
  PetscCall(Inspect(program, rate));
  PetscCall(Function(ts, t, u, F, program));
  PetscCall(AddInertia(program, 1, rate, F));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Product(Mat J, Vec x, Vec y)
{
  Program           *program;
  const PetscScalar *in, *point;
  PetscScalar       *out;

  PetscFunctionBeginUser;
  PetscCall(MatShellGetContext(J, &program));
  PetscCall(Inspect(program, x));
  PetscCall(Inspect(program, y));
  PetscCall(VecGetArrayRead(x, &in));
  PetscCall(VecGetArrayRead(program->point, &point));
  PetscCall(VecGetArray(y, &out));
  for (PetscInt i = 0; i < LOCAL; i++) out[i] = (IsAlgebraic(program, i) ? -1 : -2 * point[i]) * in[i];
  PetscCall(VecRestoreArray(y, &out));
  PetscCall(VecRestoreArrayRead(program->point, &point));
  PetscCall(VecRestoreArrayRead(x, &in));
  if (program->mass > 0) PetscCall(AddInertia(program, program->shift, x, y));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Jacobian(PETSC_UNUSED TS ts, PetscReal t, Vec u, Mat A, PETSC_UNUSED Mat B, void *context)
{
  Program *program = context;

  PetscFunctionBeginUser;
  program->unannounced += t != program->announced;
  if (program->derivative != SHELL_OF_FUNCTION) PetscCall(VecCopy(u, program->point));
  if (program->derivative != ENTRIES) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MatDiagonalSet(A, u, INSERT_VALUES));
  PetscCall(MatScale(A, -2));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ResidualJacobian(TS ts, PetscReal t, Vec u, PETSC_UNUSED Vec rate, PetscReal shift, Mat A, Mat B,
                                       void *program)
{
  ((Program *)program)->shift = shift;
  return Jacobian(ts, t, u, A, B, program);
}

static PetscErrorCode CreateSolution(Layout layout, Vec *u)
{
  const PetscInt ghost = 0;
  Vec            halves[2];
  DM             grid;

  PetscFunctionBeginUser;
  if (layout == GHOSTED) {
    PetscCall(VecCreateGhost(PETSC_COMM_WORLD, LOCAL, PETSC_DETERMINE, 1, &ghost, u));
  } else if (layout == NESTED) {
    for (int i = 0; i < 2; i++) PetscCall(VecCreateMPI(PETSC_COMM_WORLD, LOCAL / 2, PETSC_DETERMINE, &halves[i]));
    PetscCall(VecCreateNest(PETSC_COMM_WORLD, 2, NULL, halves, u));
    for (int i = 0; i < 2; i++) PetscCall(VecDestroy(&halves[i]));
  } else if (layout == ON_GRID) {
    PetscCall(DMDACreate1d(PETSC_COMM_WORLD, DM_BOUNDARY_NONE, LOCAL * PetscGlobalSize, 1, 1, NULL, &grid));
    PetscCall(DMSetUp(grid));
    PetscCall(DMCreateGlobalVector(grid, u));
    PetscCall(DMDestroy(&grid));
  } else {
    PetscCall(VecCreateMPI(PETSC_COMM_WORLD, LOCAL, PETSC_DETERMINE, u));
  }
  PetscCall(VecSet(*u, Amplitude(0)));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode GiveJacobian(Program *program, TS ts)
{
  Mat J;

  PetscFunctionBeginUser;
  if (program->derivative == ENTRIES) {
    PetscCall(MatCreateAIJ(PETSC_COMM_WORLD, LOCAL, LOCAL, PETSC_DETERMINE, PETSC_DETERMINE, 1, NULL, 0, NULL, &J));
  } else {
    PetscCall(MatCreateShell(PETSC_COMM_WORLD, LOCAL, LOCAL, PETSC_DETERMINE, PETSC_DETERMINE, program, &J));
    PetscCall(MatShellSetOperation(J, MATOP_MULT, (MatOperationPointer)Product));
  }
  if (program->mass > 0) PetscCall(TSSetIJacobian(ts, J, J, ResidualJacobian, program));
  else PetscCall(TSSetRHSJacobian(ts, J, J, Jacobian, program));
  PetscCall(MatDestroy(&J));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Ends with an interpolation, so that the rules are also tried after a step. */
static PetscErrorCode Run(const char *name, Program program, const char *options, PetscReal limit)
{
  PetscInt  faults[3];
  PetscReal error;
  TS        ts;

  PetscFunctionBeginUser;
  PetscCall(CreateSolution(program.layout, &program.u));
  PetscCall(VecDuplicate(program.u, &program.point));
  PetscCall(CreateStepper(options, &ts));
  PetscCall(TSSetExactFinalTime(ts, TS_EXACTFINALTIME_INTERPOLATE));
  PetscCall(TSSetApplicationContext(ts, &program));
  PetscCall(TSSetPreStage(ts, PreStage));
  if (program.mass > 0) PetscCall(TSSetIFunction(ts, NULL, Residual, &program));
  else PetscCall(TSSetRHSFunction(ts, NULL, Function, &program));
  if (program.derivative != DIFFERENCES) PetscCall(GiveJacobian(&program, ts));
  PetscCall(TSSetFromOptions(ts));
  PetscCall(TSSolve(ts, program.u));
  PetscCall(VecShift(program.u, -Amplitude(1)));
  PetscCall(VecNorm(program.u, NORM_INFINITY, &error));
  PetscCall(ReportBelow(name, "error", error, limit));
  faults[0] = program.unannounced;
  faults[1] = program.unlike;
  faults[2] = program.outside;
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, faults, 3, MPIU_INT, MPI_SUM, PETSC_COMM_WORLD));
  if (faults[0]) PetscCall(ReportThat("all times were announced", 0));
  if (faults[1]) PetscCall(ReportThat("all vectors were like the solution", 0));
  if (program.guarded) PetscCall(ReportThat("  and the domain was left", faults[2] > 0));
  PetscCall(DestroyStepper(&ts));
  PetscCall(VecDestroy(&program.u));
  PetscCall(VecDestroy(&program.point));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* With fixed steps a wrong Jacobian shows as an error of 1e-4 or more. */
int main(int argc, char **argv)
{
  static const char *const layouts[] = {"plain", "ghosted", "nested", "on a grid"};
  static const char        fixed[]   = "-ts_adapt_type none -ts_dt 0.03";
  static const struct {
    const char *name;
    Program     program;
  } forms[] = {
      {"differences", {.derivative = DIFFERENCES}},
      {"differences, mass", {.derivative = DIFFERENCES, .mass = 2}},
      {"differences, coupled mass", {.derivative = DIFFERENCES, .mass = 2, .coupled = PETSC_TRUE}},
      {"differences, algebraic", {.derivative = DIFFERENCES, .mass = 2, .algebraic = PETSC_TRUE}},
      {"shell at f's point", {.derivative = SHELL_OF_FUNCTION}},
      {"shell that f overwrites", {.derivative = SHELL_OF_CALLBACK}},
      {"shell at f's point, coupled mass, algebraic",
       {.derivative = SHELL_OF_FUNCTION, .mass = 2, .coupled = PETSC_TRUE, .algebraic = PETSC_TRUE}},
  };
  char name[128];

  PetscCall(StartTest(&argc, &argv, help));
  for (Layout layout = GHOSTED; layout <= ON_GRID; layout++) {
    for (size_t i = 0; i < PETSC_STATIC_ARRAY_LENGTH(forms); i++) {
      Program program = forms[i].program;

      program.layout = layout;
      PetscCall(PetscSNPrintf(name, sizeof name, "%s, %s", layouts[layout], forms[i].name));
      PetscCall(Run(name, program, fixed, 2e-7));
    }
  }
  PetscCall(Run("entries", (Program){.derivative = ENTRIES}, "-ts_max_steps 80", 2e-7));
  PetscCall(Run("entries, order 2", (Program){.derivative = ENTRIES}, "-ts_exprb_order 2", 5e-5));
  PetscCall(Run("entries, order 3", (Program){.derivative = ENTRIES}, "-ts_exprb_order 3", 2e-7));
  PetscCall(Run("nested, SAI", (Program){.layout = NESTED}, "-ts_max_steps 80 -ts_exprb_mfn_sai", 2e-7));
  PetscCall(Run("shell that F overwrites, coupled mass",
                (Program){.derivative = SHELL_OF_CALLBACK, .mass = 2, .coupled = PETSC_TRUE}, fixed, 2e-7));
  PetscCall(Run("lagged -snes_fd", (Program){.mass = 2, .coupled = PETSC_TRUE},
                "-ts_adapt_type none -ts_dt 0.03 -snes_fd -snes_lag_jacobian -2", 2e-7));
  PetscCall(Run("SNESSetFunctionDomainError()", (Program){.derivative = ENTRIES, .guarded = PETSC_TRUE},
                "-ts_adapt_type none -ts_dt 0.35", 1e-4));
  PetscCall(PetscFinalize());
  return 0;
}

/*TEST

  test:
    suffix: 1
    nsize: {{1 2}}

TEST*/
