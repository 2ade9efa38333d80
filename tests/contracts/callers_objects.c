/* What the caller has set is kept, what it has lent is not harmed, and what it is handed is like its own. */
#include <petscdmda.h>
#include "contracts/forms.h"

static PetscErrorCode NewType(void)
{
  const MFNType types[] = {MFNRT, MFNNH, MFNRES, MFNART};
  TestProblem   problem;
  MFNARTPack    pack;
  PetscReal     shift;
  const char   *text;
  MFN           mfn;
  KSP           before, after;

  PetscFunctionBeginUser;
  PetscCall(CreateLaplacianProblem(20, 1, &problem));
  PetscCall(CreateGradedMass(20, &problem.M));
  PetscCall(CheckCreateSolver(&problem, &mfn));
  PetscCall(MFNARTSetPack(mfn, MFNART_PACK_NEVER));
  PetscCall(MFNARTSetSAIShift(mfn, 0.25));
  PetscCall(MFNARTGetMassKSP(mfn, &before));
  for (size_t i = 0; i < PETSC_STATIC_ARRAY_LENGTH(types); i++) {
    PetscCall(SuiteSetOptions("-mfn_type %s", types[i]));
    PetscCall(MFNSetFromOptions(mfn));
    PetscCall(CheckAgain(&problem, mfn));
    PetscCall(MFNARTGetPack(mfn, &pack));
    PetscCall(MFNARTGetSAIShift(mfn, &shift));
    PetscCall(MFNARTGetMassKSP(mfn, &after));
    EXPECT(pack == MFNART_PACK_NEVER && shift == 0.25 && after == before, "settings were lost");
  }
  PetscCall(MFNARTSetQuiet(mfn, PETSC_FALSE));
  PetscCall(MFNSetType(mfn, MFNKRYLOV));
  PetscCall(SuiteCaptureBegin(PETSC_STDERR));
  PetscCall(MFNSolve(mfn, problem.b[0], problem.exact));
  PetscCall(SuiteCaptureEnd(&text));
  EXPECT(strstr(text, "ignores the mass matrix") != NULL, "krylov dropped M with the words '%s'", text);
  PetscCall(MFNDestroy(&mfn));
  PetscCall(TestProblemDestroy(&problem));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SplitFields(PC pc, PetscInt n)
{
  PetscInt local = PETSC_DECIDE, end;

  PetscFunctionBeginUser;
  PetscCall(PetscSplitOwnership(PETSC_COMM_WORLD, &local, &n));
  PetscCallMPI(MPI_Scan(&local, &end, 1, MPIU_INT, MPI_SUM, PETSC_COMM_WORLD));
  PetscCall(PCSetType(pc, PCFIELDSPLIT));
  for (PetscInt field = 0; field < 2; field++) {
    IS rows;

    PetscCall(ISCreateStride(PETSC_COMM_WORLD, (local + 1 - field) / 2, end - local + field, 2, &rows));
    PetscCall(PCFieldSplitSetIS(pc, field ? "odd" : "even", rows));
    PetscCall(ISDestroy(&rows));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode TwoLevels(PC pc, PetscInt n)
{
  Mat interpolation;

  PetscFunctionBeginUser;
  PetscCall(MatCreateAIJ(PETSC_COMM_WORLD, PETSC_DECIDE, PETSC_DECIDE, n, n / 2, 1, NULL, 1, NULL, &interpolation));
  for (PetscInt i = 0; i < n; i++) PetscCall(SampleAdd(interpolation, i, i / 2, 1));
  PetscCall(SampleAssemble(interpolation));
  PetscCall(PCSetType(pc, PCMG));
  PetscCall(PCMGSetLevels(pc, 2, NULL));
  PetscCall(PCMGSetGalerkin(pc, PC_MG_GALERKIN_BOTH));
  PetscCall(PCMGSetInterpolation(pc, 1, interpolation));
  PetscCall(MatDestroy(&interpolation));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The finest smoother of PCMG is the first to be left with an old matrix. */
static PetscErrorCode ExpectCurrent(KSP ksp, PCType type)
{
  PetscBool same;
  KSP       smoother;
  Mat       outer, inner;
  PC        pc;

  PetscFunctionBeginUser;
  PetscCall(KSPGetPC(ksp, &pc));
  PetscCall(PetscObjectTypeCompare((PetscObject)pc, type, &same));
  EXPECT(same, "the PC is no longer %s", type);
  if (strcmp(type, PCMG) != 0) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PCMGGetSmoother(pc, 1, &smoother));
  PetscCall(KSPGetOperators(ksp, &outer, NULL));
  PetscCall(KSPGetOperators(smoother, &inner, NULL));
  EXPECT(inner == outer, "the smoother has an old matrix");
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode KeepPC(PetscErrorCode (*build)(PC, PetscInt), PCType type, PetscBool mass)
{
  enum { N = 24 };
  TestProblem problem;
  MFN         mfn;
  KSP         ksp;
  PC          pc;

  PetscFunctionBeginUser;
  PetscCall(SuiteSetOptions("%s", mass ? "-mfn_type rt" : "-mfn_sai"));
  PetscCall(CreateLaplacianProblem(N, 1, &problem));
  if (mass) PetscCall(SampleTridiagonal(N, 1, 4, 1, &problem.M));
  const Mat changed = mass ? problem.M : problem.A;

  PetscCall(CheckCreateSolver(&problem, &mfn));
  PetscCall((mass ? MFNARTGetMassKSP : MFNARTGetSAIKSP)(mfn, &ksp));
  PetscCall(KSPGetPC(ksp, &pc));
  PetscCall(build(pc, N));
  for (int step = 0; step < 6; step++) {
    PetscCall(PetscSNPrintf(problem.label, sizeof(problem.label), "step %d", step));
    problem.t = step ? 5 : 0.1;
    if (step == 2) PetscCall(MatScale(changed, 1.5));
    if (step == 3) {
      PetscCall(MatSetOption(changed, MAT_NEW_NONZERO_ALLOCATION_ERR, PETSC_FALSE));
      PetscCall(SampleAdd(changed, 0, N - 1, 0.5));
      PetscCall(SampleAssemble(changed));
    }
    if (step == 4) PetscCall(MFNSetOperator(mfn, problem.A));
    if (step == 5) PetscCall(MFNSetType(mfn, MFNNH));
    PetscCall(CheckAgain(&problem, mfn));
    PetscCall(ExpectCurrent(ksp, type));
  }
  PetscCall(MFNDestroy(&mfn));
  PetscCall(TestProblemDestroy(&problem));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode OwnPreconditioner(void)
{
  PetscFunctionBeginUser;
  for (int mass = 0; mass < 2; mass++) {
    PetscCall(KeepPC(SplitFields, PCFIELDSPLIT, (PetscBool)mass));
    PetscCall(KeepPC(TwoLevels, PCMG, (PetscBool)mass));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode InnerGetDiagonal(Mat outer, Vec diagonal)
{
  return MatGetDiagonal(InnerOf(outer), diagonal);
}

static PetscErrorCode CheckTwoShifts(TestProblem *problem, MFN mfn)
{
  PetscFunctionBeginUser;
  PetscCall(CheckAgain(problem, mfn));
  problem->t *= 10;
  PetscCall(CheckAgain(problem, mfn));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The problem keeps the originals, so that a second solve shows harm to M. */
static PetscErrorCode LendInputs(PETSC_UNUSED TestProblem *none)
{
  PetscFunctionBeginUser;
  for (int variant = 0; variant < 3; variant++) {
    TestProblem problem;
    PetscBool   intact;
    Form        mass = {0};
    MFN         mfn;
    Mat         M;
    Vec         copies[2] = {NULL};

    PetscCall(CreateLaplacianProblem(20, 1, &problem));
    PetscCall(TestProblemAddSources(&problem, variant ? 1 : 0));
    PetscCall(CheckCreateSolver(&problem, &mfn));
    if (variant) {
      PetscCall(CreateGradedMass(20, &problem.M));
      PetscCall(CreateGradedMass(20, &M));
      PetscCall(FormCreate(variant == 1 ? FORM_AIJ : FORM_SHELL, M, &mass));
      if (variant == 2)
        PetscCall(MatSetOperation(mass.outer, MATOP_GET_DIAGONAL, (MatOperationPointer)InnerGetDiagonal));
      PetscCall(MFNARTSetMassMatrix(mfn, mass.outer));
    }
    for (PetscInt j = 0; j <= problem.p; j++) {
      PetscCall(VecDuplicate(problem.b[j], &copies[j]));
      PetscCall(VecCopy(problem.b[j], copies[j]));
    }
    PetscCall(CheckTwoShifts(&problem, mfn));
    for (PetscInt j = 0; j <= problem.p; j++) {
      PetscCall(VecEqual(problem.b[j], copies[j], &intact));
      EXPECT(intact, "b[%d] was changed", (int)j);
      PetscCall(VecDestroy(&copies[j]));
    }
    PetscCall(MFNDestroy(&mfn));
    PetscCall(FormDestroy(&mass));
    PetscCall(TestProblemDestroy(&problem));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode KSPsThatOverwrite(void)
{
  const char *const solvers[] = {
      "-mfn_sai -mfn_sai_ksp_diagonal_scale -mfn_mass_ksp_diagonal_scale",
      "-mfn_sai -mfn_sai_ksp_diagonal_scale -mfn_sai_ksp_diagonal_scale_fix -mfn_sai_pc_type none",
      "-mfn_type rt -mfn_mass_ksp_diagonal_scale -mfn_mass_pc_type none", NULL};
  PetscMPIInt ranks;
  TestProblem problem;
  MFN         mfn;

  PetscFunctionBeginUser;
  PetscCall(CheckForEach(solvers, LendInputs, NULL));
  PetscCallMPI(MPI_Comm_size(PETSC_COMM_WORLD, &ranks));
  if (ranks > 1) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(SuiteSetOptions("-mfn_sai -mfn_sai_ksp_type preonly -mfn_sai_pc_type ilu -mfn_sai_pc_factor_in_place"));
  PetscCall(CreateLaplacianProblem(20, 1, &problem));
  PetscCall(CheckCreateSolver(&problem, &mfn));
  PetscCall(CheckTwoShifts(&problem, mfn));
  PetscCall(MFNDestroy(&mfn));
  PetscCall(TestProblemDestroy(&problem));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Several outputs, of which the first is b, must not be written before the last is safe either. */
static PetscErrorCode FailInPlace(TestProblem *problem)
{
  const PetscScalar times[] = {1e-4, 1};

  PetscFunctionBeginUser;
  for (PetscInt count = 1; count <= 2; count++) {
    MFNConvergedReason reason;
    PetscBool          intact;
    MFN                mfn;
    Vec               *x;

    PetscCall(VecDuplicateVecs(problem->b[0], 2, &x));
    PetscCall(VecCopy(problem->b[0], x[0]));
    PetscCall(CheckCreateSolver(problem, &mfn));
    PetscCall(count == 1 ? MFNSolve(mfn, x[0], x[0]) : MFNARTSolveTimes(mfn, 0, x, 2, times, x));
    PetscCall(MFNGetConvergedReason(mfn, &reason));
    PetscCall(VecEqual(x[0], problem->b[0], &intact));
    EXPECT(reason < 0, "converged");
    EXPECT(intact, "b is lost with %d times", (int)count);
    PetscCall(VecDestroyVecs(2, &x));
    PetscCall(MFNDestroy(&mfn));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode FailedInPlace(void)
{
  const char *const solvers[] = {"-mfn_sai -mfn_sai_restart minimum -mfn_ncv 4",
                                 "-mfn_type rt -mfn_ncv 6 -mfn_max_it 3", "-mfn_type nh -mfn_ncv 4 -mfn_max_it 2",
                                 "-mfn_type rt -mfn_tol 2e-15", NULL};
  TestProblem       problem;

  PetscFunctionBeginUser;
  PetscCall(CreateLaplacianProblem(40, 10, &problem));
  PetscCall(CheckForEach(solvers, FailInPlace, &problem));
  PetscCall(TestProblemDestroy(&problem));
  PetscFunctionReturn(PETSC_SUCCESS);
}

typedef struct {
  Vec      model;
  PetscInt calls;
} Comparison;

static PetscErrorCode Compare(PETSC_UNUSED MFN mfn, PETSC_UNUSED PetscInt index, PETSC_UNUSED PetscScalar time, Vec x,
                              void *context)
{
  Comparison            *comparison = context;
  const Vec              vectors[2] = {comparison->model, x};
  ISLocalToGlobalMapping maps[2];
  PetscInt               with_ghosts[2] = {0};
  DM                     dms[2];

  PetscFunctionBeginUser;
  for (int k = 0; k < 2; k++) {
    Vec local;

    PetscCall(VecGetDM(vectors[k], &dms[k]));
    PetscCall(VecGetLocalToGlobalMapping(vectors[k], &maps[k]));
    PetscCall(VecGhostGetLocalForm(vectors[k], &local));
    if (local) PetscCall(VecGetSize(local, &with_ghosts[k]));
    PetscCall(VecGhostRestoreLocalForm(vectors[k], &local));
  }
  EXPECT(dms[0] == dms[1], "the DM is lost");
  EXPECT(maps[0] == maps[1], "the local-to-global mapping is lost");
  EXPECT(with_ghosts[0] == with_ghosts[1], "the ghost points are lost");
  comparison->calls++;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CompareOutputs(TestProblem *problem)
{
  const PetscScalar times[] = {0, 0.5, 1};
  const PetscInt    ghost   = 0;
  PetscInt          local, size;
  MFN               mfn;
  Vec               models[2];
  DM                dm;

  PetscFunctionBeginUser;
  PetscCall(MatGetLocalSize(problem->A, &local, NULL));
  PetscCall(MatGetSize(problem->A, &size, NULL));
  PetscCall(DMDACreate1d(PETSC_COMM_WORLD, DM_BOUNDARY_NONE, size, 1, 1, NULL, &dm));
  PetscCall(DMSetUp(dm));
  PetscCall(DMCreateGlobalVector(dm, &models[0]));
  PetscCall(VecCreateGhost(PETSC_COMM_WORLD, local, size, 1, &ghost, &models[1]));
  PetscCall(CheckCreateSolver(problem, &mfn));
  for (int k = 0; k < 2; k++) {
    Comparison comparison = {models[k], 0};

    PetscCall(VecCopy(problem->b[0], models[k]));
    PetscCall(MFNARTSolveTimesCallback(mfn, 0, &models[k], 3, times, Compare, &comparison));
    EXPECT(comparison.calls == 3, "%d outputs", (int)comparison.calls);
    PetscCall(VecDestroy(&models[k]));
  }
  PetscCall(MFNDestroy(&mfn));
  PetscCall(DMDestroy(&dm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CallbackVector(void)
{
  TestProblem problem;

  PetscFunctionBeginUser;
  PetscCall(CreateLaplacianProblem(60, 10, &problem));
  PetscCall(CheckForEach(SOLVERS_BRIEF, CompareOutputs, &problem));
  PetscCall(TestProblemDestroy(&problem));
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv)
{
  const SuiteCase cases[] = {
      {"new_type", NewType, "settings survive among the four types, and others warn of M", NULL},
      {"own_preconditioner", OwnPreconditioner, "index sets and interpolations survive new shifts and matrices", NULL},
      {"ksps_that_overwrite", KSPsThatOverwrite, "b, the source and M are left as they were", NULL},
      {"failed_in_place", FailedInPlace, "b is left as it was", NULL},
      {"callback_vector", CallbackVector, "has the DM, ghost points and mapping of b", NULL},
  };

  return SuiteMain(argc, argv, cases, PETSC_STATIC_ARRAY_LENGTH(cases));
}

/*TEST

   test:
      suffix: 1
      nsize: {{1 2}}

TEST*/
