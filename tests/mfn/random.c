/*
  The promise on seeded random problems. -seed S, -trials N, and -first K to start at trial K.

  Problems are drawn well to either side of two rules. A tolerance far above eps ||tA|| must be met, and one far below
  must be declined. Shift-and-invert must solve diffusion however stiff, and anything with a small ||tA||; it must
  decline a fast oscillation in many modes.
*/
#include "support/draw.h"
#include "support/output_times.h"

/* What one trial draws and runs. */
typedef struct {
  Draw      draw;
  DrawKind  kind;
  PetscBool sai;
  char      name[64]; /* the options that repeat it */
} Trial;

typedef PetscErrorCode TrialFn(Trial *trial);

/* log10 of the ||tA|| up to which shift-and-invert must solve any matrix. */
static const PetscReal SAI_DECADES = 0.7;

static PetscBool IsDiffusion(DrawKind kind)
{
  return (PetscBool)(kind == KIND_SYMMETRIC || kind == KIND_GRADED || kind == KIND_CLUSTERS);
}

/* ||tA|| is up to about 10^decades, or 10^diffusion_decades. Short cycles get loose tolerances, to end in good time. */
static PetscErrorCode DrawProblem(Trial *trial, PetscReal diffusion_decades, PetscReal decades, TestProblem *problem)
{
  const PetscInt lengths[] = {5, 5, 6, 8, 10, 12, 15, 20, 30, 30, 40, 70};
  Draw          *draw      = &trial->draw;
  char           label[sizeof(problem->label)];

  PetscFunctionBeginUser;
  if (IsDiffusion(trial->kind)) decades = diffusion_decades;
  else if (trial->sai) decades = SAI_DECADES;
  PetscCall(DrawTestProblem(draw, trial->kind, decades, problem));
  problem->ncv      = lengths[DrawIndex(draw, PETSC_STATIC_ARRAY_LENGTH(lengths))];
  problem->tol      = DrawMagnitude(draw, -PetscMin(12, (PetscReal)problem->ncv), -2);
  problem->in_place = (PetscBool)!DrawIndex(draw, 4);
  PetscCall(PetscStrncpy(label, problem->label, sizeof(label)));
  PetscCall(PetscSNPrintf(problem->label, sizeof(label), "%s (%s ncv %d tol %.1e)", trial->name, label,
                          (int)problem->ncv, problem->tol));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Each source takes up one step of a cycle. */
static PetscErrorCode ExpectSolved(const Trial *trial, CheckFn *check, TestProblem *problem)
{
  PetscFunctionBeginUser;
  problem->ncv = PetscMax(problem->ncv, 5 + problem->p);
  problem->tol = PetscMax(problem->tol, 1e3 * problem->noise);
  PetscCall(CheckForEach(trial->sai ? SOLVERS_SAI_BRIEF : SOLVERS_POLYNOMIAL, check, problem));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ExponentialTrial(Trial *trial)
{
  Draw       *draw = &trial->draw;
  TestProblem problem;

  PetscFunctionBeginUser;
  PetscCall(DrawProblem(trial, trial->sai ? 7 : 3.3, 2.4, &problem));
  problem.beta = DrawMagnitude(draw, -3, 3);
  problem.beta *= DrawScalar(draw);
  if (!DrawIndex(draw, 4)) PetscCall(SampleShell(problem.A, &problem.form));
  else problem.transposed = (PetscBool)!DrawIndex(draw, 4);
  PetscCall(TestProblemComputeReference(&problem));
  PetscCall(ExpectSolved(trial, CheckNewSolver, &problem));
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

static PetscErrorCode PhiTrial(Trial *trial)
{
  TestProblem problem;

  PetscFunctionBeginUser;
  PetscCall(DrawProblem(trial, 3, 2.2, &problem));
  PetscCall(DrawSources(&trial->draw, 1 + DrawIndex(&trial->draw, 4), &problem));
  PetscCall(TestProblemComputeReference(&problem));
  PetscCall(ExpectSolved(trial, CheckNewSolver, &problem));
  PetscCall(TestProblemDestroy(&problem));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode TimesTrial(Trial *trial)
{
  Draw          *draw  = &trial->draw;
  const PetscInt count = 2 + DrawIndex(draw, 7);
  PetscReal      fractions[8];
  OutputTimes    timed;

  PetscFunctionBeginUser;
  PetscCall(DrawProblem(trial, 3, 2.2, &timed.problem));
  PetscCall(DrawSources(draw, DrawIndex(draw, 2) ? 0 : 2, &timed.problem));
  fractions[count - 1] = 1;
  for (PetscInt i = count - 1; i > 0; i--)
    fractions[i - 1] = fractions[i] * DrawMagnitude(draw, DrawIndex(draw, 3) ? -0.3 : -3, 0);
  PetscCall(OutputTimesComputeReference(&timed, count, fractions));
  PetscCall(ExpectSolved(trial, OutputTimesCheckNewSolver, &timed.problem));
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

static PetscErrorCode MassTrial(Trial *trial)
{
  Draw       *draw = &trial->draw;
  TestProblem problem;
  PetscInt    n;
  PetscReal   norm;

  PetscFunctionBeginUser;
  if (trial->kind == KIND_BANDED || trial->kind == KIND_WAVE) trial->kind = KIND_GRADED;
  PetscCall(DrawProblem(trial, 1.5, 1.5, &problem));
  PetscCall(MatGetSize(problem.A, &n, NULL));
  PetscCall(DrawMass(draw, n, &problem.M));
  PetscCall(MatNorm(problem.M, NORM_1, &norm));
  PetscCall(MatScale(problem.A, norm));
  if (DrawIndex(draw, 2)) PetscCall(DrawSources(draw, 2, &problem));
  else problem.transposed = (PetscBool)!DrawIndex(draw, 3);
  PetscCall(TestProblemComputeReference(&problem));
  /* M^-1 A is up to 40 times as large as A was. */
  if (trial->sai && !IsDiffusion(trial->kind) && problem.norm > PetscPowReal(10, SAI_DECADES)) {
    PetscCall(MatScale(problem.A, PetscPowReal(10, SAI_DECADES) / problem.norm));
    PetscCall(TestProblemComputeReference(&problem));
  }
  PetscCall(ExpectSolved(trial, CheckNewSolver, &problem));
  PetscCall(TestProblemDestroy(&problem));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Skew-Hermitian, with 20 or more frequencies up to 1/|t| times the given norm, all of which b excites. */
static PetscErrorCode DrawOscillation(Trial *trial, PetscReal norm, TestProblem *problem)
{
  const PetscInt  n = 2 * (20 + DrawIndex(&trial->draw, 60));
  const PetscReal t = DrawMagnitude(&trial->draw, -6, 6);
  Mat             A;

  PetscFunctionBeginUser;
  PetscCall(SampleCreate(PETSC_COMM_WORLD, n, 3, &A));
  for (PetscInt i = 0; i + 1 < n; i++)
    PetscCall(SampleAddRotation(A, i, 0, DrawUniform(&trial->draw, 0.25, 0.5) * norm / t));
  PetscCall(SampleAssemble(A));
  PetscCall(TestProblemCreate(A, t, 0, problem));
  problem->in_place = (PetscBool)!DrawIndex(&trial->draw, 2);
  PetscCall(PetscSNPrintf(problem->label, sizeof(problem->label), "%s (n %d |tA| %.2g)", trial->name, (int)n, norm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The solution of an oscillation keeps its norm, so that rounding comes to about eps ||tA|| / 2. */
static PetscErrorCode RefusalTrial(Trial *trial)
{
  const PetscReal norm = trial->sai ? DrawMagnitude(&trial->draw, 4, 7) : DrawMagnitude(&trial->draw, 2.5, 3.3);
  TestProblem     problem;

  PetscFunctionBeginUser;
  PetscCall(DrawOscillation(trial, norm, &problem));
  if (trial->sai) {
    problem.tol     = DrawMagnitude(&trial->draw, -7, -3);
    problem.refusal = REFUSAL_UNSUITED;
  } else {
    problem.tol     = PETSC_MACHINE_EPSILON * norm * DrawMagnitude(&trial->draw, -2.5, -1.5);
    problem.refusal = REFUSAL_ROUNDING;
  }
  PetscCall(CheckSolvers(trial->sai ? SOLVERS_SAI_BRIEF : SOLVERS_POLYNOMIAL, &problem));
  PetscCall(TestProblemDestroy(&problem));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Runs one in every `spacing` of the trials, each with and without shift-and-invert. */
static PetscErrorCode RunTrials(TrialFn *run, PetscInt stream, PetscInt spacing)
{
  PetscInt seed = 1, first = 0, trials = KIND_COUNT;

  PetscFunctionBeginUser;
  PetscCall(PetscOptionsGetInt(NULL, NULL, "-seed", &seed, NULL));
  PetscCall(PetscOptionsGetInt(NULL, NULL, "-first", &first, NULL));
  PetscCall(PetscOptionsGetInt(NULL, NULL, "-trials", &trials, NULL));
  for (PetscInt i = first; i < first + trials; i += spacing)
    for (int sai = 0; sai < 2; sai++) {
      Trial trial = {DrawStart(8 * seed + stream, i), (DrawKind)(i % KIND_COUNT), (PetscBool)sai, ""};

      PetscCall(PetscSNPrintf(trial.name, sizeof(trial.name), "-seed %d -first %d", (int)seed, (int)i));
      PetscCall(run(&trial));
    }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Exponential(void)
{
  return RunTrials(ExponentialTrial, 0, 1);
}

static PetscErrorCode Phi(void)
{
  return RunTrials(PhiTrial, 2, 1);
}

static PetscErrorCode Times(void)
{
  return RunTrials(TimesTrial, 3, 1);
}

static PetscErrorCode Mass(void)
{
  return RunTrials(MassTrial, 4, 1);
}

/* A refusal is slow. */
static PetscErrorCode Refusals(void)
{
  return RunTrials(RefusalTrial, 1, 4);
}

int main(int argc, char **argv)
{
  const SuiteCase cases[] = {
      {"exponential", Exponential, "errors below the bound, and bounds below the tolerance", NULL},
      {"phi", Phi, "errors below the bound, and bounds below the tolerance", NULL},
      {"times", Times, "errors below the bound, and bounds below the tolerance", NULL},
      {"mass", Mass, "errors below the bound, and bounds below the tolerance", NULL},
      {"refusals", Refusals, "a tolerance below rounding, and fast oscillation under shift-and-invert", NULL},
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
