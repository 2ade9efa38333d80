/*
  Random sequences of public calls on one MFN. Each solve is compared with an independent answer, and with a new MFN
  that has the same matrices as plain AIJ. -seed S, -trials N, and -trial K for one alone; -verbose lists the calls.
*/
#include "contracts/forms.h"
#include "support/draw.h"

enum { CALLS = 16, TRIALS = 24 };

typedef enum { VECTORS_PLAIN, VECTORS_GHOSTED, VECTORS_NESTED, VECTORS_KINDS } VectorsKind;

typedef struct {
  Draw      draw;
  MFN       mfn;
  Form      A, M; /* M may be empty */
  PetscInt  n;
  PetscReal tol;
  char      label[64];
} Caller;

/* A symmetric or a convective chain with a few distant links, or a mass matrix; all are dissipative. */
static PetscErrorCode DrawForm(Caller *caller, PetscBool mass, Form *form)
{
  Draw           *draw  = &caller->draw;
  const FormKind  kind  = (FormKind)DrawIndex(draw, FORM_KINDS);
  const PetscReal size  = DrawMagnitude(draw, -0.5, mass ? 0.5 : 1);
  const PetscReal drift = kind == FORM_SBAIJ || mass ? 0 : DrawUniform(draw, -0.3, 0.3);
  Mat             A;

  PetscFunctionBeginUser;
  PetscCall(SampleCreate(PETSC_COMM_WORLD, caller->n, caller->n, &A));
  PetscCall(SampleAddTridiagonal(A, 0, caller->n, size * (1 + drift), mass ? 6 * size : -2 * size, size * (1 - drift)));
  for (PetscInt link = DrawIndex(draw, 3); link > 0 && !mass; link--) {
    const PetscInt ends[2] = {DrawIndex(draw, caller->n), DrawIndex(draw, caller->n)};

    for (int k = 0; k < 4; k++) PetscCall(SampleAdd(A, ends[k / 2], ends[k % 2], k % 3 ? size : -size));
  }
  PetscCall(SampleAssemble(A));
  PetscCall(FormDestroy(form));
  PetscCall(FormCreate(kind, A, form));
  PetscCall(SuiteNote("%s of size %d as %s", mass ? "M" : "A", (int)caller->n, FORM_NAMES[kind]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SetMass(Caller *caller)
{
  PetscFunctionBeginUser;
  if (DrawIndex(&caller->draw, 3)) PetscCall(DrawForm(caller, PETSC_TRUE, &caller->M));
  else PetscCall(FormDestroy(&caller->M));
  PetscCall(MFNARTSetMassMatrix(caller->mfn, caller->M.outer));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SetOperator(Caller *caller)
{
  PetscFunctionBeginUser;
  if (!caller->n || DrawIndex(&caller->draw, 2)) {
    caller->n = 12 + DrawIndex(&caller->draw, 60);
    if (caller->M.outer) PetscCall(SetMass(caller));
  }
  PetscCall(DrawForm(caller, PETSC_FALSE, &caller->A));
  PetscCall(MFNSetOperator(caller->mfn, caller->A.outer));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ChangeEntries(Caller *caller)
{
  Draw           *draw   = &caller->draw;
  const PetscBool mass   = (PetscBool)(caller->M.outer && DrawIndex(draw, 2));
  const Form     *form   = mass ? &caller->M : &caller->A;
  const PetscReal factor = DrawUniform(draw, 0.5, 1.6);
  const PetscInt  way    = DrawIndex(draw, form->kind == FORM_SELL ? 3 : 4); /* PETSc 3.18 cannot copy SELL */
  Mat             copy;

  PetscFunctionBeginUser;
  PetscCall(SuiteNote("change %s in way %d", mass ? "M" : "A", (int)way));
  if (way == 0) PetscCall(MatScale(form->inner, factor));
  if (way == 1) PetscCall(FormScaleBySum(form, factor));
  if (way == 2) PetscCall(MatShift(form->inner, mass ? factor : -factor));
  if (way < 3) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MatDuplicate(form->inner, MAT_COPY_VALUES, &copy));
  PetscCall(MatScale(copy, factor));
  PetscCall(MatCopy(copy, form->inner, SAME_NONZERO_PATTERN));
  PetscCall(MatDestroy(&copy));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Reset(Caller *caller)
{
  PetscFunctionBeginUser;
  PetscCall(SuiteNote("reset"));
  PetscCall(MFNReset(caller->mfn));
  PetscCall(MFNSetOperator(caller->mfn, caller->A.outer));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Retype(Caller *caller)
{
  const MFNType types[] = {MFNART, MFNRT, MFNRES, MFNNH};
  const MFNType type    = types[DrawIndex(&caller->draw, 4)];

  PetscFunctionBeginUser;
  PetscCall(SuiteNote("type %s", type));
  if (!DrawIndex(&caller->draw, 4)) PetscCall(MFNSetType(caller->mfn, MFNKRYLOV));
  PetscCall(MFNSetType(caller->mfn, type));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ChangeSetting(Caller *caller)
{
  Draw          *draw = &caller->draw;
  const PetscInt way  = DrawIndex(draw, 7);
  const MFN      mfn  = caller->mfn;

  PetscFunctionBeginUser;
  PetscCall(SuiteNote("setting %d", (int)way));
  if (way == 0) PetscCall(MFNSetTolerances(mfn, caller->tol = DrawMagnitude(draw, -9, -5), PETSC_DEFAULT));
  if (way == 1) PetscCall(MFNSetDimensions(mfn, 10 + DrawIndex(draw, 20)));
  if (way == 2) PetscCall(MFNARTSetBasis(mfn, (MFNARTBasis)DrawIndex(draw, 4)));
  if (way == 3) PetscCall(MFNARTSetPack(mfn, (MFNARTPack)DrawIndex(draw, 3)));
  if (way == 4) PetscCall(MFNSetFromOptions(mfn));
  if (way >= 5) PetscCall(MFNARTSetSAI(mfn, (PetscBool)(DrawIndex(draw, 3) > 0)));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A vector of the kind with the layout of the model. */
static PetscErrorCode CreateVector(VectorsKind kind, Vec model, Vec *vector)
{
  const PetscInt ghost = 0;
  PetscInt       local;
  Vec            parts[2];

  PetscFunctionBeginUser;
  PetscCall(VecGetLocalSize(model, &local));
  if (kind == VECTORS_PLAIN) PetscFunctionReturn(VecDuplicate(model, vector));
  if (kind == VECTORS_GHOSTED)
    PetscFunctionReturn(VecCreateGhost(PETSC_COMM_WORLD, local, PETSC_DETERMINE, 1, &ghost, vector));
  for (int k = 0; k < 2; k++) PetscCall(VecCreateMPI(PETSC_COMM_WORLD, (local + k) / 2, PETSC_DETERMINE, &parts[k]));
  PetscCall(VecCreateNest(PETSC_COMM_WORLD, 2, NULL, parts, vector));
  for (int k = 0; k < 2; k++) PetscCall(VecDestroy(&parts[k]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CopyAcrossTypes(Vec from, Vec to)
{
  const PetscScalar *source;
  PetscScalar       *target;
  PetscInt           local;

  PetscFunctionBeginUser;
  PetscCall(VecGetLocalSize(from, &local));
  PetscCall(VecGetArrayRead(from, &source));
  PetscCall(VecGetArray(to, &target));
  PetscCall(PetscArraycpy(target, source, local));
  PetscCall(VecRestoreArray(to, &target));
  PetscCall(VecRestoreArrayRead(from, &source));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Solves on vectors of the kind, checks the result, and returns it in a plain one. */
static PetscErrorCode SolveOn(VectorsKind kind, const TestProblem *problem, MFN mfn, Vec result)
{
  PetscBool intact;
  Vec       b[2] = {NULL}, x;
  FN        fn;

  PetscFunctionBeginUser;
  PetscCall(CreateVector(kind, result, &x));
  for (PetscInt j = 0; j <= problem->p; j++) {
    PetscCall(VecDuplicate(x, &b[j]));
    PetscCall(CopyAcrossTypes(problem->b[j], b[j]));
  }
  PetscCall(MFNGetFN(mfn, &fn));
  PetscCall(FNSetScale(fn, problem->t, 1));
  if (problem->p) PetscCall(MFNARTSolvePhi(mfn, problem->p, b, problem->t, problem->in_place ? b[0] : x));
  else PetscCall((problem->transposed ? MFNSolveTranspose : MFNSolve)(mfn, b[0], problem->in_place ? b[0] : x));
  for (PetscInt j = problem->in_place ? 1 : 0; j <= problem->p; j++) {
    PetscCall(CopyAcrossTypes(b[j], result));
    PetscCall(VecEqual(result, problem->b[j], &intact));
    EXPECT(intact, "%s: b[%d] was changed", problem->label, (int)j);
  }
  PetscCall(CopyAcrossTypes(problem->in_place ? b[0] : x, result));
  PetscCall(CheckResult(problem, mfn, result, problem->exact));
  for (int j = 0; j < 2; j++) PetscCall(VecDestroy(&b[j]));
  PetscCall(VecDestroy(&x));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Solve(Caller *caller)
{
  Draw       *draw = &caller->draw;
  VectorsKind kind = (VectorsKind)DrawIndex(draw, VECTORS_KINDS);
  TestProblem problem;
  PetscReal   difference;
  MFN         fresh;
  Mat         A = NULL;
  Vec        *results;

  PetscFunctionBeginUser;
  /* PETSc's own products with these do not take a VecNest that is unlike theirs. */
  if (kind == VECTORS_NESTED && (caller->A.kind == FORM_NEST || caller->M.kind == FORM_NEST)) kind = VECTORS_PLAIN;
  PetscCall(FormRead(&caller->A, &A));
  PetscCall(TestProblemCreate(A, DrawMagnitude(draw, -1.5, 0.3), 1, &problem));
  if (caller->M.outer) PetscCall(FormRead(&caller->M, &problem.M));
  if (!DrawIndex(draw, 3)) PetscCall(TestProblemAddSources(&problem, 1));
  else problem.transposed = (PetscBool)!DrawIndex(draw, 3);
  /* The transposed product of SELL is wrong in PETSc 3.18. */
  if (caller->A.kind == FORM_SELL || caller->M.kind == FORM_SELL) problem.transposed = PETSC_FALSE;
  problem.in_place = (PetscBool)!DrawIndex(draw, 3);
  problem.tol      = caller->tol;
  PetscCall(PetscStrncpy(problem.label, caller->label, sizeof(problem.label)));
  PetscCall(SuiteNote("solve on vectors %d: t %g, sources %d, transposed %d, in place %d", (int)kind,
                      (double)PetscRealPart(problem.t), (int)problem.p, problem.transposed, problem.in_place));
  PetscCall(TestProblemComputeReference(&problem));
  PetscCall(VecDuplicateVecs(problem.exact, 2, &results));
  PetscCall(SolveOn(kind, &problem, caller->mfn, results[0]));
  PetscCall(CheckCreateSolver(&problem, &fresh));
  PetscCall(SolveOn(VECTORS_PLAIN, &problem, fresh, results[1]));
  PetscCall(TestProblemGetError(&problem, results[0], results[1], &difference));
  EXPECT(difference <= 2 * problem.tol * problem.growth, "%s: a new MFN differs by %g", problem.label, difference);
  PetscCall(MFNDestroy(&fresh));
  PetscCall(VecDestroyVecs(2, &results));
  PetscCall(TestProblemDestroy(&problem));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode RunTrial(PetscInt seed, PetscInt trial)
{
  PetscErrorCode (*const calls[])(Caller *) = {SetOperator,   SetMass,       ChangeEntries, ChangeEntries,
                                               ChangeSetting, ChangeSetting, Reset,         Retype,
                                               Solve,         Solve,         Solve,         Solve};
  Caller caller                             = {.draw = DrawStart(seed, trial), .tol = 1e-8};
  FN     fn;

  PetscFunctionBeginUser;
  PetscCall(SuiteSetOptions("-mfn_art_cost model %s", trial % 2 ? "-mfn_art_relative_to b" : ""));
  PetscCall(MFNCreate(PETSC_COMM_WORLD, &caller.mfn));
  PetscCall(MFNGetFN(caller.mfn, &fn));
  PetscCall(FNSetType(fn, FNEXP));
  PetscCall(MFNSetType(caller.mfn, MFNART));
  PetscCall(MFNSetFromOptions(caller.mfn));
  PetscCall(SetOperator(&caller));
  for (int call = 0; call < CALLS; call++) {
    PetscCall(
        PetscSNPrintf(caller.label, sizeof(caller.label), "-seed %d -trial %d, call %d", (int)seed, (int)trial, call));
    PetscCall(calls[DrawIndex(&caller.draw, PETSC_STATIC_ARRAY_LENGTH(calls))](&caller));
  }
  PetscCall(MFNDestroy(&caller.mfn));
  PetscCall(FormDestroy(&caller.A));
  PetscCall(FormDestroy(&caller.M));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Sequences(void)
{
  PetscInt    seed, trials = TRIALS, only = -1;
  PetscMPIInt ranks;

  PetscFunctionBeginUser;
  PetscCallMPI(MPI_Comm_size(PETSC_COMM_WORLD, &ranks));
  seed = ranks;
  PetscCall(PetscOptionsGetInt(NULL, NULL, "-seed", &seed, NULL));
  PetscCall(PetscOptionsGetInt(NULL, NULL, "-trials", &trials, NULL));
  PetscCall(PetscOptionsGetInt(NULL, NULL, "-trial", &only, NULL));
  if (only >= 0) PetscFunctionReturn(RunTrial(seed, only));
  for (PetscInt trial = 0; trial < trials; trial++) PetscCall(RunTrial(seed, trial));
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv)
{
  const SuiteCase cases[] = {{"sequences", Sequences, "every solve is as a new solver's, and right", NULL}};

  return SuiteMain(argc, argv, cases, PETSC_STATIC_ARRAY_LENGTH(cases));
}

/*TEST

   testset:
      output_file: output/sequences_1.out

      test:
         suffix: 1
         args: -trials 100

      test:
         suffix: parallel
         nsize: {{2 3}}
         args: -trials 10

TEST*/
