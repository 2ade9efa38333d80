/* The promise on seeded random problems. -seed S, -trials N, and -first K to start at trial K. */
#include "support/draw.h"
#include "support/output_times.h"

typedef PetscErrorCode TrialFn(Draw *draw, DrawKind kind, const char *name);

static PetscBool IsDiffusion(DrawKind kind)
{
  return (PetscBool)(kind == KIND_SYMMETRIC || kind == KIND_GRADED || kind == KIND_CLUSTERS);
}

/* Short cycles get loose tolerances, or they would take very long. */
static PetscErrorCode DrawSettings(Draw *draw, const char *name, TestProblem *problem)
{
  const PetscInt lengths[] = {4, 5, 6, 8, 10, 12, 15, 20, 30, 30, 40, 70};
  char           label[sizeof(problem->label)];

  PetscFunctionBeginUser;
  problem->ncv      = lengths[DrawIndex(draw, PETSC_STATIC_ARRAY_LENGTH(lengths))];
  problem->tol      = DrawMagnitude(draw, -PetscMin(12, (PetscReal)problem->ncv), -2);
  problem->in_place = (PetscBool)!DrawIndex(draw, 4);
  PetscCall(PetscStrncpy(label, problem->label, sizeof(label)));
  PetscCall(PetscSNPrintf(problem->label, sizeof(label), "%s (%s ncv %d tol %.1e)", name, label, (int)problem->ncv,
                          problem->tol));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The solver may decline only where rounding errors come near the tolerance, or where the method does not suit. */
static void SetOutcome(TestProblem *problem, PetscBool suits)
{
  problem->outcome = suits && problem->tol > 1e3 * problem->noise ? MUST_CONVERGE : MAY_DECLINE;
}

static PetscErrorCode CheckBothWays(DrawKind kind, CheckFn *check, TestProblem *problem)
{
  PetscFunctionBeginUser;
  SetOutcome(problem, (PetscBool)(problem->ncv >= 5 + problem->p));
  PetscCall(CheckForEach(SOLVERS_POLYNOMIAL, check, problem));
  SetOutcome(problem, (PetscBool)(IsDiffusion(kind) && problem->ncv >= 5 + problem->p && !problem->form));
  PetscCall(CheckForEach(SOLVERS_SAI_BRIEF, check, problem));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ExponentialTrial(Draw *draw, DrawKind kind, const char *name)
{
  TestProblem problem;

  PetscFunctionBeginUser;
  PetscCall(DrawProblem(draw, kind, IsDiffusion(kind) ? 3.3 : 2.4, &problem));
  PetscCall(DrawSettings(draw, name, &problem));
  problem.beta = DrawMagnitude(draw, -3, 3);
  problem.beta *= DrawScalar(draw);
  if (!DrawIndex(draw, 4)) PetscCall(SampleShell(problem.A, &problem.form));
  else problem.transposed = (PetscBool)!DrawIndex(draw, 4);
  PetscCall(TestProblemComputeReference(&problem));
  PetscCall(CheckBothWays(kind, CheckNewSolver, &problem));
  PetscCall(TestProblemDestroy(&problem));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode StiffTrial(Draw *draw, DrawKind kind, const char *name)
{
  TestProblem problem;

  PetscFunctionBeginUser;
  PetscCall(DrawProblem(draw, kind, IsDiffusion(kind) ? 7 : 4, &problem));
  PetscCall(DrawSettings(draw, name, &problem));
  PetscCall(TestProblemComputeReference(&problem));
  SetOutcome(&problem, (PetscBool)(IsDiffusion(kind) && problem.ncv >= 5));
  PetscCall(CheckForEach(SOLVERS_SAI_BRIEF, CheckNewSolver, &problem));
  PetscCall(TestProblemDestroy(&problem));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode DrawSources(Draw *draw, PetscInt p, TestProblem *problem)
{
  PetscReal norm;

  PetscFunctionBeginUser;
  PetscCall(VecNorm(problem->b[0], NORM_2, &norm));
  PetscCall(TestProblemAddSources(problem, p));
  for (PetscInt j = 1; j <= p; j++) {
    const PetscInt fate = DrawIndex(draw, 8);

    if (fate == 0) PetscCall(VecDestroy(&problem->b[j]));
    else PetscCall(VecScale(problem->b[j], fate == 1 ? 0 : norm * (fate < 5 ? 0.2 : DrawMagnitude(draw, -10, 10))));
  }
  if (p && !DrawIndex(draw, 4)) PetscCall(VecSet(problem->b[0], 0));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode PhiTrial(Draw *draw, DrawKind kind, const char *name)
{
  TestProblem problem;

  PetscFunctionBeginUser;
  PetscCall(DrawProblem(draw, kind, IsDiffusion(kind) ? 3 : 2.2, &problem));
  PetscCall(DrawSettings(draw, name, &problem));
  PetscCall(DrawSources(draw, 1 + DrawIndex(draw, 4), &problem));
  PetscCall(TestProblemComputeReference(&problem));
  PetscCall(CheckBothWays(kind, CheckNewSolver, &problem));
  PetscCall(TestProblemDestroy(&problem));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode TimesTrial(Draw *draw, DrawKind kind, const char *name)
{
  const PetscInt count = 2 + DrawIndex(draw, 7);
  PetscReal      fractions[8];
  OutputTimes    timed;

  PetscFunctionBeginUser;
  PetscCall(DrawProblem(draw, kind, IsDiffusion(kind) ? 3 : 2.2, &timed.problem));
  PetscCall(DrawSettings(draw, name, &timed.problem));
  PetscCall(DrawSources(draw, DrawIndex(draw, 2) ? 0 : 2, &timed.problem));
  fractions[count - 1] = 1;
  for (PetscInt i = count - 1; i > 0; i--)
    fractions[i - 1] = fractions[i] * DrawMagnitude(draw, DrawIndex(draw, 3) ? -0.3 : -3, 0);
  PetscCall(OutputTimesComputeReference(&timed, count, fractions));
  PetscCall(CheckBothWays(kind, OutputTimesCheckNewSolver, &timed.problem));
  PetscCall(OutputTimesDestroy(&timed));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Linear elements on a mesh whose cells differ in size. */
static PetscErrorCode DrawMass(Draw *draw, PetscInt n, Mat *M)
{
  const PetscReal spread = DrawUniform(draw, 0, 1), unit = DrawMagnitude(draw, -6, 6);

  PetscFunctionBeginUser;
  PetscCall(SampleCreate(PETSC_COMM_WORLD, n, 3, M));
  for (PetscInt i = 0; i + 1 < n; i++) {
    const PetscReal cell = unit * DrawMagnitude(draw, 0, spread);

    PetscCall(SampleAddTridiagonal(*M, i, 2, cell / 2, cell, cell / 2));
  }
  PetscCall(SampleAssemble(*M));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode MassTrial(Draw *draw, DrawKind kind, const char *name)
{
  TestProblem problem;
  PetscInt    n;
  PetscReal   norm;

  PetscFunctionBeginUser;
  PetscCall(DrawProblem(draw, kind == KIND_BANDED || kind == KIND_WAVE ? KIND_GRADED : kind, 1.5, &problem));
  PetscCall(DrawSettings(draw, name, &problem));
  PetscCall(MatGetSize(problem.A, &n, NULL));
  PetscCall(DrawMass(draw, n, &problem.M));
  PetscCall(MatNorm(problem.M, NORM_1, &norm));
  PetscCall(MatScale(problem.A, norm));
  if (DrawIndex(draw, 2)) PetscCall(DrawSources(draw, 2, &problem));
  else problem.transposed = (PetscBool)!DrawIndex(draw, 3);
  PetscCall(TestProblemComputeReference(&problem));
  PetscCall(CheckBothWays(kind, CheckNewSolver, &problem));
  PetscCall(TestProblemDestroy(&problem));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode RunTrials(TrialFn *trial, PetscInt stream)
{
  PetscInt seed = 1, first = 0, trials = KIND_COUNT;

  PetscFunctionBeginUser;
  PetscCall(PetscOptionsGetInt(NULL, NULL, "-seed", &seed, NULL));
  PetscCall(PetscOptionsGetInt(NULL, NULL, "-first", &first, NULL));
  PetscCall(PetscOptionsGetInt(NULL, NULL, "-trials", &trials, NULL));
  for (PetscInt i = first; i < first + trials; i++) {
    Draw draw = DrawStart(8 * seed + stream, i);
    char name[64];

    PetscCall(PetscSNPrintf(name, sizeof(name), "-seed %d -first %d", (int)seed, (int)i));
    PetscCall(trial(&draw, (DrawKind)(i % KIND_COUNT), name));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Exponential(void)
{
  return RunTrials(ExponentialTrial, 0);
}

static PetscErrorCode Stiff(void)
{
  return RunTrials(StiffTrial, 1);
}

static PetscErrorCode Phi(void)
{
  return RunTrials(PhiTrial, 2);
}

static PetscErrorCode Times(void)
{
  return RunTrials(TimesTrial, 3);
}

static PetscErrorCode Mass(void)
{
  return RunTrials(MassTrial, 4);
}

int main(int argc, char **argv)
{
  const SuiteCase cases[] = {
      {"exponential", Exponential, "errors below the bound, and bounds below the tolerance", NULL},
      {"stiff", Stiff, "errors below the bound, and bounds below the tolerance", NULL},
      {"phi", Phi, "errors below the bound, and bounds below the tolerance", NULL},
      {"times", Times, "errors below the bound, and bounds below the tolerance", NULL},
      {"mass", Mass, "errors below the bound, and bounds below the tolerance", NULL},
  };

  return SuiteMain(argc, argv, cases, PETSC_STATIC_ARRAY_LENGTH(cases));
}

/*TEST

   test:
      suffix: 1
      args: -trials 32 -stride 4

   test:
      suffix: parallel
      nsize: 3
      args: -seed 2 -trials 8 -stride 9
      output_file: output/random_1.out

TEST*/
