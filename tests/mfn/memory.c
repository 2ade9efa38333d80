/* Memory beyond the caller's. Needs PETSc's tracing allocator, which -malloc_debug turns on. */
#include "support/check.h"

/* What a solve may hold besides its vectors: small matrices, and the objects themselves. */
static const PetscLogDouble SMALL_BYTES = 3e5;

/* The packed copy and all that it takes to make it, in units of the matrix. */
static const PetscLogDouble MOST_MATRICES = 1.5;

/* Work vectors beyond the ncv of a basis. */
enum { EXTRA_VECTORS = 4 };

/* Bytes on this rank. */
typedef struct {
  PetscLogDouble vector, matrix; /* the matrix in compressed rows */
} Sizes;

static PetscErrorCode GetSizes(Mat A, Sizes *sizes)
{
  PetscInt rows;
  MatInfo  info;

  PetscFunctionBeginUser;
  PetscCall(MatGetLocalSize(A, &rows, NULL));
  PetscCall(MatGetInfo(A, MAT_LOCAL, &info));
  sizes->vector = (PetscLogDouble)rows * sizeof(PetscScalar);
  sizes->matrix = info.nz_used * (sizeof(PetscScalar) + sizeof(PetscInt)) + (PetscLogDouble)rows * sizeof(PetscInt);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The most bytes that a new MFN holds at any time in one solve, with a Mat that no other has left anything with. */
static PetscErrorCode MeasurePeak(const TestProblem *problem, MFNARTPack pack, PetscLogDouble *bytes)
{
  PetscLogDouble     before, peak;
  MFNConvergedReason reason;
  MFN                mfn;
  TestProblem        fresh = *problem;

  PetscFunctionBeginUser;
  PetscCall(MatDuplicate(problem->A, MAT_COPY_VALUES, &fresh.A));
  PetscLogMemory = PETSC_TRUE; /* without it the allocator keeps no maxima */
  PetscCall(PetscMallocGetCurrentUsage(&before));
  PetscCall(PetscMallocPushMaximumUsage(0));
  PetscCall(CheckCreateSolver(&fresh, &mfn));
  if (pack != MFNART_PACK_AUTO) PetscCall(MFNARTSetPack(mfn, pack));
  PetscCall(MFNSolve(mfn, problem->b[0], problem->exact));
  PetscCall(PetscMallocPopMaximumUsage(0, &peak));
  PetscCall(MFNGetConvergedReason(mfn, &reason));
  EXPECT(reason > 0 && peak - before > SMALL_BYTES, "%s: reason %d, and only %g bytes traced", problem->label, reason,
         peak - before);
  PetscCall(MFNDestroy(&mfn));
  PetscCall(MatDestroy(&fresh.A));
  *bytes = peak - before;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckPeak(const TestProblem *problem, MFNARTPack pack, PetscLogDouble matrices)
{
  PetscLogDouble bytes;
  Sizes          sizes;

  PetscFunctionBeginUser;
  PetscCall(GetSizes(problem->A, &sizes));
  PetscCall(MeasurePeak(problem, pack, &bytes));
  const PetscLogDouble vectors = (bytes - SMALL_BYTES - matrices * sizes.matrix) / sizes.vector;
  PetscCall(SuiteNote("%s: %g matrices and %.1f vectors", problem->label, matrices, vectors));
  EXPECT(vectors <= (PetscLogDouble)(problem->ncv + EXTRA_VECTORS), "%s: %g matrices and %.1f vectors, for ncv %d",
         problem->label, matrices, vectors, (int)problem->ncv);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckDefaultPeak(TestProblem *problem)
{
  return CheckPeak(problem, MFNART_PACK_AUTO, MOST_MATRICES);
}

static PetscErrorCode CheckUnpackedPeak(TestProblem *problem)
{
  return CheckPeak(problem, MFNART_PACK_NEVER, 0);
}

/* Chebyshev needs few vectors, and packing must not hide in the room that those of a Krylov basis would have taken. */
static PetscErrorCode CheckCostOfPacking(TestProblem *problem)
{
  PetscLogDouble unpacked, packed;
  Sizes          sizes;

  PetscFunctionBeginUser;
  PetscCall(GetSizes(problem->A, &sizes));
  PetscCall(MeasurePeak(problem, MFNART_PACK_NEVER, &unpacked));
  PetscCall(MeasurePeak(problem, MFNART_PACK_ALWAYS, &packed));
  const PetscLogDouble matrices = (packed - unpacked - SMALL_BYTES) / sizes.matrix;
  PetscCall(SuiteNote("%s: packing adds %.2f matrices", problem->label, matrices));
  EXPECT(matrices <= MOST_MATRICES, "%s: packing adds %.2f matrices", problem->label, matrices);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A short solve and one that is long enough to pack for, on a stencil and on an irregular matrix. */
static PetscErrorCode CheckOnMeshes(const char *const solvers[], CheckFn *check)
{
  const PetscInt m = 200;
  TestProblem    problem;
  Mat            A;

  PetscFunctionBeginUser;
  for (int irregular = 0; irregular < 2; irregular++) {
    PetscCall(irregular ? SampleUnstructuredMesh(m, &A) : SampleConvectionDiffusion(m, 0.1, &A));
    PetscCall(TestProblemCreate(A, 1, 0.5, &problem));
    problem.ncv = 10;
    problem.tol = 1e-5;
    for (int is_long = 0; is_long < 2; is_long++) {
      problem.t = is_long ? 60 : 0.3;
      PetscCall(PetscSNPrintf(problem.label, sizeof(problem.label), "%s, t = %g", irregular ? "mesh" : "stencil",
                              (double)PetscRealPart(problem.t)));
      PetscCall(CheckForEach(solvers, check, &problem));
    }
    PetscCall(TestProblemDestroy(&problem));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static const char *const EACH_BASIS[] = {"-mfn_type art", "-mfn_type art -mfn_art_basis chebyshev",
                                         "-mfn_type rt -mfn_art_basis arnoldi",
                                         "-mfn_type rt -mfn_art_basis incomplete", NULL};

static PetscErrorCode Default(void)
{
  return CheckOnMeshes(EACH_BASIS, CheckDefaultPeak);
}

static PetscErrorCode Unpacked(void)
{
  return CheckOnMeshes(EACH_BASIS, CheckUnpackedPeak);
}

static PetscErrorCode Packing(void)
{
  return CheckOnMeshes((const char *[]){"-mfn_type art -mfn_art_basis chebyshev", NULL}, CheckCostOfPacking);
}

/* Steps that add up to the problem's t, in place, as in a user's time loop. */
static PetscErrorCode StepManyTimes(TestProblem *problem)
{
  const PetscInt steps = 10000;
  PetscLogDouble early = 0, late;
  PetscReal      error;
  Vec            y;
  MFN            mfn;
  FN             fn;

  PetscFunctionBeginUser;
  PetscCall(CheckCreateSolver(problem, &mfn));
  PetscCall(MFNSetErrorIfNotConverged(mfn, PETSC_TRUE));
  PetscCall(MFNGetFN(mfn, &fn));
  PetscCall(VecDuplicate(problem->exact, &y));
  PetscCall(VecCopy(problem->b[0], y));
  for (PetscInt step = 0; step < steps; step++) {
    PetscCall(FNSetScale(fn, (step % 2 ? 0.9 : 1.1) * problem->t / (PetscReal)steps, 1));
    PetscCall(MFNSolve(mfn, y, y));
    if (step == steps / 10) PetscCall(PetscMallocGetCurrentUsage(&early));
  }
  PetscCall(PetscMallocGetCurrentUsage(&late));
  PetscCall(TestProblemGetError(problem, y, problem->exact, &error));
  /* The smallest leak, 16 bytes a solve, would be 144,000. */
  EXPECT(early > 0 && late - early < 5e4, "memory went from %g to %g bytes", early, late);
  EXPECT(error <= (PetscReal)steps * problem->tol, "error %.1e", error);
  PetscCall(VecDestroy(&y));
  PetscCall(MFNDestroy(&mfn));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ManySolves(void)
{
  TestProblem problem;
  Mat         A;

  PetscFunctionBeginUser;
  PetscCall(SampleTridiagonal(40, 1.1, -2, 0.9, &A));
  PetscCall(TestProblemCreate(A, 50, 0.5, &problem));
  PetscCall(TestProblemComputeReference(&problem));
  PetscCall(CheckForEach((const char *[]){"-mfn_type art", NULL}, StepManyTimes, &problem));
  PetscCall(TestProblemDestroy(&problem));
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv)
{
  const SuiteCase cases[] = {
      {"default", Default, "at most 1.5 times the matrix, and ncv + 4 vectors", NULL},
      {"packing", Packing, "adds at most 1.5 times the matrix", NULL},
      {"unpacked", Unpacked, "at most ncv + 4 vectors", NULL},
      {"many_solves", ManySolves, "10,000 solves in flat memory", NULL},
  };

  return SuiteMain(argc, argv, cases, PETSC_STATIC_ARRAY_LENGTH(cases));
}

/*TEST

   test:
      suffix: 1
      args: -malloc_debug

   test:
      suffix: parallel
      nsize: 2
      args: -malloc_debug -case default -stride 4

TEST*/
