/* The life of a LinearSolver's KSP and of the matrices that it holds. */
#include <petsc/private/kspimpl.h>
#include <petsc/private/matimpl.h>
#include <petsc/private/pcimpl.h>
#include "linear/linear_defaults.h"

static PetscErrorCode SetPrefix(const LinearSolver *solver, KSP ksp)
{
  PetscFunctionBegin;
  PetscCall(KSPSetOptionsPrefix(ksp, solver->owner->prefix));
  PetscCall(KSPAppendOptionsPrefix(ksp, solver->prefix));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CreateKSP(const LinearSolver *solver, KSP *ksp)
{
  PetscFunctionBegin;
  PetscCall(KSPCreate(PetscObjectComm(solver->owner), ksp));
  PetscCall(PetscObjectIncrementTabLevel((PetscObject)*ksp, solver->owner, 1));
  PetscCall(PetscObjectSetOptions((PetscObject)*ksp, solver->owner->options));
  PetscCall(SetPrefix(solver, *ksp));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode LinearSolverGetKSP(LinearSolver *solver, KSP *ksp)
{
  PetscFunctionBegin;
  if (!solver->ksp) PetscCall(CreateKSP(solver, &solver->ksp));
  *ksp = solver->ksp;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode LinearSolverShowHelp(const LinearSolver *solver)
{
  PetscBool help;
  KSP       ksp = NULL;

  PetscFunctionBegin;
  PetscCall(PetscOptionsHasHelp(solver->owner->options, &help));
  if (!help) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(CreateKSP(solver, &ksp));
  PetscCall(KSPSetFromOptions(ksp));
  PetscCall(KSPDestroy(&ksp));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode DropMatrices(LinearSolver *solver)
{
  PetscFunctionBegin;
  PetscCall(ResidualGaugeSetMatrix(&solver->gauge, NULL));
  for (int k = 0; k < 2; k++) PetscCall(MatDestroy(&solver->stand_ins[k]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* KSPReset() would drop a PC's index sets, interpolations and the like, which only the caller can supply. */
PetscErrorCode LinearSolverReset(LinearSolver *solver)
{
  PetscBool overridden;

  PetscFunctionBegin;
  if (!solver->ksp) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(LinearDefaultsOverridden(solver, &overridden));
  if (overridden) PetscFunctionReturn(ResidualGaugeSetMatrix(&solver->gauge, NULL));
  PetscCall(KSPReset(solver->ksp));
  PetscCall(DropMatrices(solver));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode LinearSolverDestroy(LinearSolver *solver)
{
  PetscFunctionBegin;
  PetscCall(KSPDestroy(&solver->ksp));
  PetscCall(DropMatrices(solver));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* PETSc's factorisations report a zero pivot as a reason, but a diagonal entry that is not stored as an error. */
static PetscErrorCode StoreDiagonal(Mat matrix)
{
  PetscInt  rows, first;
  PetscReal least;
  Vec       diagonal;
  Mat       zeros;

  PetscFunctionBegin;
  PetscCall(MatCreateVecs(matrix, NULL, &diagonal));
  PetscCall(MatGetDiagonal(matrix, diagonal));
  PetscCall(VecAbs(diagonal));
  PetscCall(VecMin(diagonal, NULL, &least));
  PetscCall(VecDestroy(&diagonal));
  if (least != 0) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MatGetLocalSize(matrix, &rows, NULL));
  PetscCall(MatGetOwnershipRange(matrix, &first, NULL));
  PetscCall(MatCreateAIJ(PetscObjectComm((PetscObject)matrix), rows, rows, PETSC_DETERMINE, PETSC_DETERMINE, 1, NULL, 0,
                         NULL, &zeros));
  for (PetscInt i = first; i < first + rows; i++) PetscCall(MatSetValue(zeros, i, i, 0, INSERT_VALUES));
  PetscCall(MatAssemblyBegin(zeros, MAT_FINAL_ASSEMBLY));
  PetscCall(MatAssemblyEnd(zeros, MAT_FINAL_ASSEMBLY));
  PetscCall(MatAXPY(matrix, 1, zeros, DIFFERENT_NONZERO_PATTERN));
  PetscCall(MatDestroy(&zeros));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static Mat Wrapped(Mat wrapper)
{
  Mat matrix = NULL;

  (void)MatShellGetContext(wrapper, &matrix);
  return matrix;
}

static PetscErrorCode WrapperMult(Mat wrapper, Vec x, Vec y)
{
  return MatMult(Wrapped(wrapper), x, y);
}

static PetscErrorCode WrapperMultTranspose(Mat wrapper, Vec x, Vec y)
{
  return MatMultTranspose(Wrapped(wrapper), x, y);
}

static PetscErrorCode WrapperGetDiagonal(Mat wrapper, Vec diagonal)
{
  return MatGetDiagonal(Wrapped(wrapper), diagonal);
}

static PetscErrorCode WrapperCreateVecs(Mat wrapper, Vec *right, Vec *left)
{
  return MatCreateVecs(Wrapped(wrapper), right, left);
}

/* A matrix with the same products, which can be scaled or factorised in place and leave this one as it is. */
static PetscErrorCode CreateStandIn(Mat matrix, Mat *stand_in)
{
  PetscBool aij;

  PetscFunctionBegin;
  PetscCall(MatrixIsAIJ(matrix, &aij));
  if (aij) {
    PetscCall(MatDuplicate(matrix, MAT_COPY_VALUES, stand_in));
    PetscCall(MatPropagateSymmetryOptions(matrix, *stand_in));
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  PetscCall(MatCreateShell(PetscObjectComm((PetscObject)matrix), matrix->rmap->n, matrix->cmap->n, matrix->rmap->N,
                           matrix->cmap->N, matrix, stand_in));
  PetscCall(PetscObjectCompose((PetscObject)*stand_in, "mfnart_wrapped", (PetscObject)matrix));
  PetscCall(MatShellSetOperation(*stand_in, MATOP_MULT, (MatOperationPointer)WrapperMult));
  PetscCall(MatShellSetOperation(*stand_in, MATOP_MULT_TRANSPOSE, (MatOperationPointer)WrapperMultTranspose));
  PetscCall(MatShellSetOperation(*stand_in, MATOP_GET_DIAGONAL, (MatOperationPointer)WrapperGetDiagonal));
  PetscCall(MatShellSetOperation(*stand_in, MATOP_CREATE_VECS, (MatOperationPointer)WrapperCreateVecs));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Refills the same object where there is one, since the inner solvers of PCMG and others hold on to it. */
static PetscErrorCode RenewStandIn(Mat matrix, PetscBool reuse_pattern, Mat *stand_in)
{
  Likeness likeness = LIKENESS_NONE;
  Mat      fresh;

  PetscFunctionBegin;
  if (*stand_in) PetscCall(MatricesCompare(matrix, *stand_in, &likeness));
  if (reuse_pattern && likeness >= LIKENESS_PATTERN) {
    PetscCall(MatCopy(matrix, *stand_in, SAME_NONZERO_PATTERN));
    PetscCall(MatPropagateSymmetryOptions(matrix, *stand_in));
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  PetscCall(CreateStandIn(matrix, &fresh));
  if (likeness == LIKENESS_NONE) {
    PetscCall(MatDestroy(stand_in));
    *stand_in = fresh;
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  fresh->nonzerostate = (*stand_in)->nonzerostate + 1;
  PetscCall(MatHeaderReplace(*stand_in, &fresh));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*
  KSPs and PCs may change their matrices, as -ksp_diagonal_scale and -pc_factor_in_place do, so they get stand-ins.
  But a PC may need to see that its matrix is a nest, say, so one without entries is given as it is where that is safe.
*/
static PetscErrorCode GiveMatrices(LinearSolver *solver, Mat matrix, Mat preconditioning, PetscBool reuse_pattern)
{
  Mat      *stand_ins = solver->stand_ins;
  PetscBool aij;

  PetscFunctionBegin;
  PetscCall(MatrixIsAIJ(preconditioning, &aij));
  if (!aij && !KSPScalesMatrices(solver->ksp)) {
    PetscCall(PCSetOperators(solver->ksp->pc, NULL, NULL)); /* a shell can change without its state */
    PetscFunctionReturn(KSPSetOperators(solver->ksp, matrix, preconditioning));
  }
  PetscCall(RenewStandIn(preconditioning, reuse_pattern, &stand_ins[1]));
  if (solver->exact) PetscCall(MatDestroy(&stand_ins[0]));
  else PetscCall(RenewStandIn(matrix, reuse_pattern, &stand_ins[0]));
  PetscCall(KSPSetOperators(solver->ksp, stand_ins[solver->exact ? 1 : 0], stand_ins[1]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* How like the KSP's present matrix to precondition with this one is. If the layouts differ, the KSP is reset. */
static PetscErrorCode CompareWithPresent(LinearSolver *solver, Mat preconditioning, Likeness *likeness)
{
  PetscBool set;
  Mat       present;

  PetscFunctionBegin;
  *likeness = LIKENESS_NONE;
  PetscCall(KSPGetOperatorsSet(solver->ksp, NULL, &set));
  if (!set || solver->choice == LINEAR_UNSET) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(KSPGetOperators(solver->ksp, NULL, &present));
  PetscCall(MatricesCompare(preconditioning, present, likeness));
  if (*likeness == LIKENESS_NONE) PetscCall(KSPReset(solver->ksp));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* PCMG would refill its Galerkin products although the pattern has changed, and overrun them. */
static PetscErrorCode ForgetCoarseMatrices(PC pc)
{
  PetscBool multigrid;

  PetscFunctionBegin;
  PetscCall(PetscObjectTypeCompare((PetscObject)pc, PCMG, &multigrid));
  if (multigrid) pc->setupcalled = PETSC_FALSE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode LinearSolverSetMatrices(LinearSolver *solver, Mat matrix, Mat preconditioning)
{
  const PetscBool exact = (PetscBool)(matrix == preconditioning);
  PetscBool       aij, overridden;
  Likeness        likeness;
  KSP             ksp = NULL;

  PetscFunctionBegin;
  PetscCall(LinearSolverGetKSP(solver, &ksp));
  PetscCall(SetPrefix(solver, ksp));
  PetscCall(MatrixIsAIJ(preconditioning, &aij));
  if (aij) PetscCall(StoreDiagonal(preconditioning));
  PetscCall(CompareWithPresent(solver, preconditioning, &likeness));
  PetscCall(LinearDefaultsOverridden(solver, &overridden));
  const PetscBool reuse =
      (PetscBool)(likeness >= LIKENESS_PATTERN && !solver->failed && !solver->transposed && exact == solver->exact &&
                  solver->method == solver->chosen_for && overridden == (solver->choice == LINEAR_USERS_PC));

  PetscCall(ResidualGaugeSetMatrix(&solver->gauge, matrix));
  if (reuse && exact && likeness == LIKENESS_VALUES && !KSPScalesMatrices(ksp)) PetscFunctionReturn(PETSC_SUCCESS);
  if (!reuse && !overridden && likeness != LIKENESS_NONE) PetscCall(KSPReset(ksp));
  if (!reuse && overridden && aij) PetscCall(ForgetCoarseMatrices(ksp->pc));
  if (!reuse) PetscCall(LinearDefaultsChoose(solver, preconditioning, exact));
  PetscCall(GiveMatrices(solver, matrix, preconditioning, reuse));
  if (!reuse) PetscCall(LinearDefaultsCheckMemory(solver));
  solver->transposed = PETSC_FALSE;
  solver->failed     = PETSC_FALSE;
  PetscFunctionReturn(PETSC_SUCCESS);
}
