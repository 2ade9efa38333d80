#include <petsc/private/petscimpl.h>
#include "operator/linear_solver.h"

enum { MOST_REFINEMENTS = 30, TIGHTENINGS = 4, SMALL_MATRIX = 5000 };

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
  KSP       ksp;

  PetscFunctionBegin;
  PetscCall(PetscOptionsHasHelp(solver->owner->options, &help));
  if (!help) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(CreateKSP(solver, &ksp));
  PetscCall(KSPSetFromOptions(ksp));
  PetscCall(KSPDestroy(&ksp));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MatrixHasEntries(Mat A, PetscBool *has)
{
  PetscBool stored;

  PetscFunctionBegin;
  PetscCall(PetscObjectBaseTypeCompareAny((PetscObject)A, &stored, MATSEQAIJ, MATMPIAIJ, ""));
  if (!stored)
    PetscCall(PetscObjectTypeCompareAny((PetscObject)A, &stored, MATSEQBAIJ, MATMPIBAIJ, MATSEQSBAIJ, MATMPISBAIJ,
                                        MATSEQDENSE, MATMPIDENSE, MATSEQSELL, MATMPISELL, ""));
  *has = stored;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode LeastOnDiagonal(Mat matrix, PetscReal *least)
{
  Vec diagonal;

  PetscFunctionBegin;
  PetscCall(MatCreateVecs(matrix, NULL, &diagonal));
  PetscCall(MatGetDiagonal(matrix, diagonal));
  PetscCall(VecAbs(diagonal));
  PetscCall(VecMin(diagonal, NULL, least));
  PetscCall(VecDestroy(&diagonal));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* PETSc's factorisations report a zero pivot as a reason, but a diagonal entry that is not stored as an error. */
static PetscErrorCode StoreDiagonal(Mat matrix)
{
  PetscInt rows, first;
  Mat      zeros;

  PetscFunctionBegin;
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

/* A factorisation on any number of ranks, where there are entries to factorise. */
static PetscErrorCode PrepareFactorisation(const LinearSolver *solver, Mat matrix, LinearDefault *choice)
{
  PetscBool aij, mumps = PETSC_FALSE;
  PetscReal least;
  PetscInt  rows;

  PetscFunctionBegin;
  *choice = LINEAR_NO_PC;
  PetscCall(PetscObjectBaseTypeCompareAny((PetscObject)matrix, &aij, MATSEQAIJ, MATMPIAIJ, ""));
  if (!aij) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(LeastOnDiagonal(matrix, &least));
  if (least == 0) PetscCall(StoreDiagonal(matrix));
  if (PetscDefined(HAVE_MUMPS)) PetscCall(MatGetFactorAvailable(matrix, "mumps", MAT_FACTOR_LU, &mumps));
  PetscCall(MatGetSize(matrix, &rows, NULL));
  /* On a small matrix a solve by MUMPS is nearly all overhead. PETSc's LU does not pivot, and takes a pivot near eps
     for zero whatever the units. */
  if (solver->often_used && rows <= SMALL_MATRIX && least > 1e-10) mumps = PETSC_FALSE;
  *choice = mumps ? LINEAR_MUMPS : LINEAR_PETSC_LU;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SetDefaultPC(PC pc, LinearDefault choice)
{
  PetscMPIInt ranks;

  PetscFunctionBegin;
  PetscCallMPI(MPI_Comm_size(PetscObjectComm((PetscObject)pc), &ranks));
  PetscCall(PCSetType(pc, PCNONE)); /* forgets an earlier choice of package */
  if (choice != LINEAR_NO_PC) PetscCall(PCSetType(pc, choice == LINEAR_MUMPS || ranks == 1 ? PCLU : PCREDUNDANT));
  if (choice == LINEAR_MUMPS) PetscCall(PCFactorSetMatSolverType(pc, "mumps"));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The KSP's default follows the PC, so that a preconditioner chosen by option gets an iteration round it. */
static PetscErrorCode Configure(LinearSolver *solver)
{
  KSP       ksp = solver->ksp;
  PetscBool direct;
  PC        pc;

  PetscFunctionBegin;
  PetscCall(SetPrefix(solver, ksp));
  PetscCall(KSPGetPC(ksp, &pc));
  if (!((PetscObject)pc)->type_name) solver->own_pc = PETSC_TRUE;
  if (!((PetscObject)ksp)->type_name) solver->own_ksp = PETSC_TRUE;
  if (solver->own_pc) PetscCall(SetDefaultPC(pc, solver->choice));
  PetscCall(PCSetFromOptions(pc));
  PetscCall(PetscObjectTypeCompareAny((PetscObject)pc, &direct, PCLU, PCCHOLESKY, PCREDUNDANT, ""));
  if (solver->own_ksp) PetscCall(KSPSetType(ksp, direct && solver->exact ? KSPPREONLY : KSPGMRES));
  PetscCall(KSPSetFromOptions(ksp));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode LinearSolverSetMatrices(LinearSolver *solver, Mat matrix, Mat preconditioning)
{
  const PetscBool exact  = (PetscBool)(matrix == preconditioning);
  LinearDefault   choice = LINEAR_UNSET;
  KSP             ksp;

  PetscFunctionBegin;
  PetscCall(LinearSolverGetKSP(solver, &ksp));
  if (solver->choice != LINEAR_UNSET) PetscCall(KSPReset(ksp));
  PetscCall(PrepareFactorisation(solver, preconditioning, &choice));
  PetscCall(KSPSetOperators(ksp, matrix, preconditioning));
  solver->norm = 0;
  if (choice == solver->choice && exact == solver->exact) PetscFunctionReturn(PETSC_SUCCESS);
  solver->choice = choice;
  solver->exact  = exact;
  PetscCall(Configure(solver));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SolveOnce(LinearSolver *solver, PetscBool transpose, PetscReal rtol, Vec b, Vec x,
                                Failure *failure)
{
  KSPConvergedReason reason;
  PCFailedReason     pc_reason;
  PC                 pc;
  PetscReal          divergence;
  PetscInt           iterations;

  PetscFunctionBegin;
  PetscCall(KSPGetTolerances(solver->ksp, NULL, NULL, &divergence, &iterations));
  PetscCall(KSPSetTolerances(solver->ksp, PetscClipInterval(rtol, 4 * PETSC_MACHINE_EPSILON, 0.1), 0, divergence,
                             iterations));
  PetscCall(KSPSetInitialGuessNonzero(solver->ksp, PETSC_FALSE));
  PetscCall((transpose ? KSPSolveTranspose : KSPSolve)(solver->ksp, b, x));
  PetscCall(KSPGetConvergedReason(solver->ksp, &reason));
  if (reason > 0) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(KSPGetPC(solver->ksp, &pc));
  PetscCall(PCGetFailedReason(pc, &pc_reason));
  Fail(failure, MFN_DIVERGED_BREAKDOWN,
       "The linear solve with %s failed: %s%s%s. %s with the options -%sksp_* and -%spc_*", solver->name,
       KSPConvergedReasons[reason], pc_reason > 0 ? ", " : "", pc_reason > 0 ? PCFailedReasons[pc_reason] : "",
       reason == KSP_DIVERGED_PC_FAILED ? "If it is neither singular nor holds NaN, choose another solver"
                                        : "Choose a stronger solver",
       ((PetscObject)solver->ksp)->prefix, ((PetscObject)solver->ksp)->prefix);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Multiply(const LinearSolver *solver, PetscBool transpose, Vec x, Vec y)
{
  Mat matrix;

  PetscFunctionBegin;
  PetscCall(KSPGetOperators(solver->ksp, &matrix, NULL));
  PetscCall((transpose ? MatMultTranspose : MatMult)(matrix, x, y));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Rounding alone leaves a residual of eps ||matrix|| ||x||. A rough vector, such as that residual, shows the norm. */
static PetscErrorCode RoundingLevel(LinearSolver *solver, PetscBool transpose, Vec x, Vec residual,
                                    PetscReal residual_norm, Vec work, PetscReal *level)
{
  PetscReal norm;

  PetscFunctionBegin;
  PetscCall(Multiply(solver, transpose, residual, work));
  PetscCall(VecNorm(work, NORM_2, &norm));
  solver->norm = PetscMax(solver->norm, norm / residual_norm);
  PetscCall(VecNorm(x, NORM_2, &norm));
  *level = 4 * PETSC_MACHINE_EPSILON * solver->norm * norm;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*
  A KSP may measure a preconditioned residual, or none at all, so the true one is computed and solved for again
  until it is small enough. The two can differ by the preconditioner's condition, so the first rounds each ask for more.
*/
PetscErrorCode LinearSolverSolve(LinearSolver *solver, Workspace *workspace, PetscBool transpose, PetscReal rtol, Vec b,
                                 Vec x, Failure *failure)
{
  const PetscReal stalled_excess = solver->differenced ? 16 / PETSC_SQRT_MACHINE_EPSILON : 16;
  Vector         *residual, *correction = NULL;
  PetscReal       b_norm, norm = 0, before = PETSC_MAX_REAL, level = 0;

  PetscFunctionBegin;
  PetscCall(VecNorm(b, NORM_2, &b_norm));
  if (b_norm == 0 || !isfinite(b_norm)) PetscFunctionReturn(VecCopy(b, x));
  PetscCall(SolveOnce(solver, transpose, rtol / 4, b, x, failure));
  PetscCall(WorkspaceTake(workspace, &residual));
  for (PetscInt round = 0; !failure->reason; round++) {
    PetscCall(Multiply(solver, transpose, x, residual->vec));
    PetscCall(VecAYPX(residual->vec, -1, b));
    PetscCall(VecNorm(residual->vec, NORM_2, &norm));
    if (norm <= rtol * b_norm) break;
    if (!correction) PetscCall(WorkspaceTake(workspace, &correction));
    if (isfinite(norm)) PetscCall(RoundingLevel(solver, transpose, x, residual->vec, norm, correction->vec, &level));
    if (norm <= level * (norm > before / 2 ? stalled_excess : 1) && norm < 1e-3 * b_norm) break;
    if (!isfinite(norm) || (norm > 0.9 * before && round > TIGHTENINGS) || round == MOST_REFINEMENTS) {
      Fail(failure, MFN_DIVERGED_BREAKDOWN,
           "The linear solve with %s leaves a relative residual of %.1e where %.1e is needed. If it is not singular, "
           "choose a stronger solver with the options -%sksp_* and -%spc_*",
           solver->name, (double)(norm / b_norm), (double)rtol, ((PetscObject)solver->ksp)->prefix,
           ((PetscObject)solver->ksp)->prefix);
      break;
    }
    const PetscReal needed = PetscMax(rtol * b_norm, level) / norm / 4;
    const PetscReal asked =
        PetscMax(needed * PetscPowRealInt(0.1, PetscMin(round, TIGHTENINGS)), PetscMin(needed, 1e-8));

    PetscCall(SolveOnce(solver, transpose, asked, residual->vec, correction->vec, failure));
    PetscCall(VecAXPY(x, 1, correction->vec));
    before = norm;
  }
  VectorRelease(&residual);
  VectorRelease(&correction);
  PetscFunctionReturn(PETSC_SUCCESS);
}
