/* One MFN serves many solves. Whatever it remembers must not outlive a change to the problem. */
#include "support/check.h"

enum { GRID = 12, ROWS = GRID * GRID };

/* Makes the given change to a problem that has been solved; it is then solved again. */
typedef PetscErrorCode ChangeFn(TestProblem *problem, MFN mfn, PetscInt round);

static struct {
  ChangeFn *change;
  PetscInt  rounds;
} plan;

static PetscErrorCode FollowPlan(PETSC_UNUSED TestProblem *none)
{
  TestProblem problem;
  Mat         A;
  MFN         mfn;

  PetscFunctionBeginUser;
  PetscCall(SampleConvectionDiffusion(GRID, 0.2, &A));
  PetscCall(TestProblemCreate(A, 5, 0.5, &problem));
  problem.ncv = 15;
  PetscCall(CheckCreateSolver(&problem, &mfn));
  for (PetscInt round = 0; round <= plan.rounds; round++) {
    if (round) PetscCall(plan.change(&problem, mfn, round - 1));
    PetscCall(PetscSNPrintf(problem.label, sizeof(problem.label), "after %d changes", (int)round));
    if (!problem.refusal) PetscCall(TestProblemComputeReference(&problem));
    PetscCall(CheckSolve(&problem, mfn));
  }
  PetscCall(MFNDestroy(&mfn));
  PetscCall(TestProblemDestroy(&problem));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Repeat(ChangeFn *change, PetscInt rounds)
{
  plan.change = change;
  plan.rounds = rounds;
  return CheckForEach(SOLVERS_BRIEF, FollowPlan, NULL);
}

static PetscErrorCode ChangeScale(TestProblem *problem, PETSC_UNUSED MFN mfn, PetscInt round)
{
  const PetscReal times[] = {5, 5.5, 0.01, 20, -0.3, 5};

  problem->t        = times[round];
  problem->beta     = (PetscReal)round - 2.5;
  problem->in_place = (PetscBool)(round % 2);
  return PETSC_SUCCESS;
}

/* A smooth vector shows little of the spectrum to what comes after it. */
static PetscErrorCode ChangeVector(TestProblem *problem, PETSC_UNUSED MFN mfn, PetscInt round)
{
  PetscFunctionBeginUser;
  if (round % 2) PetscCall(SampleRough(problem->b[0], round, 0));
  else PetscCall(VecCopy(problem->exact, problem->b[0]));
  problem->transposed = (PetscBool)(round == 2 || round == 3);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ChangeEntries(TestProblem *problem, PETSC_UNUSED MFN mfn, PetscInt round)
{
  PetscFunctionBeginUser;
  if (round == 0) PetscCall(MatScale(problem->A, 3));
  if (round == 1) PetscCall(MatShift(problem->A, -0.1));
  if (round == 2) PetscCall(SampleAdd(problem->A, ROWS - 1, ROWS - 1, -40));
  if (round == 3) PetscCall(SampleAddTridiagonal(problem->A, ROWS / 2 + 2, 2, 0.5, -1, 0.5));
  /* New places in the pattern, within one rank's rows and across ranks. */
  if (round == 4) PetscCall(SampleAdd(problem->A, 0, 3, 0.2));
  if (round == 5) PetscCall(SampleAdd(problem->A, 1, ROWS - 2, 0.2));
  if (round >= 2 && round <= 5) PetscCall(SampleAssemble(problem->A));
  if (round == 6) PetscCall(MatScale(problem->A, 0.5));
  if (round == 7) PetscCall(MatTranspose(problem->A, MAT_INPLACE_MATRIX, &problem->A));
  if (round == 8) PetscCall(MatZeroEntries(problem->A));
  problem->transposed = (PetscBool)(round == 5 || round == 6);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* On several ranks this changes the state of a block and not that of the matrix. */
static PetscErrorCode ChangeArray(TestProblem *problem, PETSC_UNUSED MFN mfn, PetscInt round)
{
  PetscMPIInt  rank, size;
  Mat          blocks[2] = {problem->A, problem->A};
  PetscScalar *values;

  PetscFunctionBeginUser;
  PetscCallMPI(MPI_Comm_rank(PETSC_COMM_WORLD, &rank));
  PetscCallMPI(MPI_Comm_size(PETSC_COMM_WORLD, &size));
  if (size > 1) PetscCall(MatMPIAIJGetSeqAIJ(problem->A, &blocks[0], &blocks[1], NULL));
  if (rank == size - 1) {
    PetscCall(MatSeqAIJGetArray(blocks[round], &values));
    values[1] *= 0.9;
    PetscCall(MatSeqAIJRestoreArray(blocks[round], &values));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The shell's state does not tell when the matrix behind it has changed. */
static PetscErrorCode ChangeShellContext(TestProblem *problem, MFN mfn, PetscInt round)
{
  PetscBool sai;

  PetscFunctionBeginUser;
  if (round == 0) {
    PetscCall(SampleShell(problem->A, &problem->form));
    PetscCall(MFNSetOperator(mfn, problem->form));
    PetscCall(MFNARTGetSAI(mfn, &sai));
    if (sai) PetscCall(MFNARTSetSAIPreconditioningMatrix(mfn, problem->A));
  } else PetscCall(MatScale(problem->A, round == 1 ? 1.05 : round == 2 ? 6 : 0.02));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ChangeOperator(TestProblem *problem, MFN mfn, PetscInt round)
{
  const PetscInt sizes[] = {ROWS, 200, 3, 90};
  Mat            A;

  PetscFunctionBeginUser;
  PetscCall(SampleTridiagonal(sizes[round], 3, -5, 2, &A));
  PetscCall(TestProblemDestroy(problem));
  PetscCall(TestProblemCreate(A, 5, 0, problem));
  PetscCall(MFNSetOperator(mfn, A));
  /* SLEPc cuts ncv down to the size of the matrix for good. */
  PetscCall(MFNSetDimensions(mfn, 15));
  problem->transposed = (PetscBool)(round > 0);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ChangeSettings(TestProblem *problem, MFN mfn, PetscInt round)
{
  PetscBool sai;

  PetscFunctionBeginUser;
  if (round < 2) PetscCall(MFNSetDimensions(mfn, round ? 7 : 40));
  if (round == 2 || round == 3) {
    problem->tol = round == 2 ? 1e-3 : 1e-10;
    PetscCall(MFNSetTolerances(mfn, problem->tol, PETSC_DEFAULT));
  }
  if (round == 3) PetscCall(MFNSetDimensions(mfn, 20));
  if (round >= 4 && round < 8) PetscCall(MFNARTSetBasis(mfn, (MFNARTBasis)(7 - round)));
  if (round >= 4 && round < 8) PetscCall(MFNARTSetPack(mfn, round % 2 ? MFNART_PACK_NEVER : MFNART_PACK_ALWAYS));
  if (round == 6) PetscCall(MFNARTSetKernels(mfn, MFNART_KERNELS_PORTABLE));
  if (round >= 8) {
    PetscCall(MFNARTGetSAI(mfn, &sai));
    PetscCall(MFNARTSetSAI(mfn, (PetscBool)!sai));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* SLEPc's own type takes a turn in between. */
static PetscErrorCode ChangeType(TestProblem *problem, MFN mfn, PetscInt round)
{
  const MFNType types[] = {MFNNH, MFNRT, MFNRES, MFNART};

  PetscFunctionBeginUser;
  if (round % 2) {
    PetscCall(MFNSetType(mfn, MFNKRYLOV));
    PetscCall(MFNSolve(mfn, problem->b[0], problem->exact));
  }
  PetscCall(MFNSetType(mfn, types[round]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SpoilAndMend(TestProblem *problem, MFN mfn, PetscInt round)
{
  const PetscInt row = ROWS - 1;
  PetscBool      sai;

  PetscFunctionBeginUser;
  PetscCall(MFNARTGetSAI(mfn, &sai));
  if (round % 2) problem->refusal = REFUSAL_NONE;
  else if (round == 0) problem->refusal = REFUSAL_NAN;
  else problem->refusal = sai ? REFUSAL_UNSUITED : REFUSAL_OVERFLOW;
  if (round < 2) {
    PetscCall(MatSetValue(problem->A, row, row, round ? -4 : NAN, INSERT_VALUES));
    PetscCall(SampleAssemble(problem->A));
  } else problem->t = round == 2 ? -500 : 5;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Scale(void)
{
  return Repeat(ChangeScale, 6);
}

static PetscErrorCode Vector(void)
{
  return Repeat(ChangeVector, 5);
}

static PetscErrorCode Entries(void)
{
  return Repeat(ChangeEntries, 9);
}

static PetscErrorCode RawArray(void)
{
  return Repeat(ChangeArray, 2);
}

static PetscErrorCode ShellContext(void)
{
  return Repeat(ChangeShellContext, 4);
}

static PetscErrorCode Operator(void)
{
  return Repeat(ChangeOperator, 4);
}

static PetscErrorCode Settings(void)
{
  return Repeat(ChangeSettings, 10);
}

static PetscErrorCode Type(void)
{
  return Repeat(ChangeType, 4);
}

static PetscErrorCode Failure(void)
{
  return Repeat(SpoilAndMend, 4);
}

int main(int argc, char **argv)
{
  const SuiteCase cases[] = {
      {"scale", Scale, "error below 1e-8 after each change", NULL},
      {"vector", Vector, "error below 1e-8 after each change", NULL},
      {"entries", Entries, "error below 1e-8 after each change", NULL},
      {"raw_array", RawArray, "error below 1e-8 after each change", NULL},
      {"shell_context", ShellContext, "error below 1e-8 after each change", NULL},
      {"operator", Operator, "error below 1e-8 after each change", NULL},
      {"settings", Settings, "error below the tolerance after each change", NULL},
      {"type", Type, "error below 1e-8 after each change", NULL},
      {"failure", Failure, "error below 1e-8 after a failed solve", NULL},
  };

  return SuiteMain(argc, argv, cases, PETSC_STATIC_ARRAY_LENGTH(cases));
}

/*TEST

   test:
      suffix: 1

   test:
      suffix: parallel
      nsize: 2
      output_file: output/reuse_1.out

TEST*/
