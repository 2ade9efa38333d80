/* A LinearSolver's solves: the KSP's, then iterative refinement until the true residual is small enough. */
#include <petsc/private/kspimpl.h>
#include "linear/linear_defaults.h"

enum { MOST_REFINEMENTS = 30, TIGHTENINGS = 4 };

/* The multiple of eps |S| |x| that a residual may always keep, and how much more once refinement has stalled. */
static const PetscReal ROUNDINGS = 4, STALLED_EXCESS = 16;

/* A larger relative residual means a singular matrix, even if rounding explains it. */
static const PetscReal MOST_RESIDUAL = 1e-3;

typedef struct {
  LinearSolver *solver;
  LinearSystem  system;
  Failure       failure;
} Attempt;

/* A failure on one rank, such as a singular block's, is known to that rank alone. */
static PetscErrorCode AgreeOnFailure(Attempt *attempt)
{
  const KSP      ksp    = attempt->solver->ksp;
  const char    *prefix = ((PetscObject)ksp)->prefix;
  PCFailedReason pc_reason;

  PetscFunctionBegin;
  PetscCall(PCGetFailedReason(ksp->pc, &pc_reason));
  int worst[2] = {ksp->reason < 0 ? -(int)ksp->reason : 0, (int)pc_reason};

  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, worst, 2, MPI_INT, MPI_MAX, PetscObjectComm((PetscObject)ksp)));
  if (!worst[0]) PetscFunctionReturn(PETSC_SUCCESS);
  Fail(&attempt->failure, MFN_DIVERGED_BREAKDOWN,
       "The linear solve with %s failed: %s%s%s. %s with the options -%sksp_* and -%spc_*", attempt->solver->name,
       KSPConvergedReasons[-worst[0]], worst[1] > 0 ? ", " : "", worst[1] > 0 ? PCFailedReasons[worst[1]] : "",
       -worst[0] == KSP_DIVERGED_PC_FAILED ? "If it is neither singular nor holds NaN, choose another solver"
                                           : "Choose a stronger solver",
       prefix, prefix);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The KSP models its work vectors on those of a solve, and would keep them when their type changes. */
static PetscErrorCode ShowVectors(KSP ksp, Vec b, Vec x)
{
  PetscBool same = PETSC_TRUE;

  PetscFunctionBegin;
  if (ksp->vec_rhs) PetscCall(PetscObjectTypeCompare((PetscObject)b, ((PetscObject)ksp->vec_rhs)->type_name, &same));
  if (!same) {
    PetscTryTypeMethod(ksp, reset);
    PetscCall(VecDestroyVecs(ksp->nwork, &ksp->work));
    ksp->nwork      = 0;
    ksp->setupstage = KSP_SETUP_NEW;
  }
  PetscCall(PetscObjectReference((PetscObject)b));
  PetscCall(PetscObjectReference((PetscObject)x));
  PetscCall(VecDestroy(&ksp->vec_rhs));
  PetscCall(VecDestroy(&ksp->vec_sol));
  ksp->vec_rhs = b;
  ksp->vec_sol = x;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* BoomerAMG's default smoother has no transpose, so its matrix is transposed instead. */
static PetscErrorCode Orient(LinearSolver *solver, PetscBool transpose)
{
  const KSP ksp = solver->ksp;
  PetscBool hypre, aij;
  Mat       flipped;

  PetscFunctionBegin;
  if (transpose == solver->transposed || !solver->exact || KSPScalesMatrices(ksp)) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscObjectTypeCompare((PetscObject)ksp->pc, PCHYPRE, &hypre));
  PetscCall(MatrixIsAIJ(solver->gauge.matrix, &aij));
  if (!hypre || !aij) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MatTranspose(solver->stand_ins[1], MAT_INITIAL_MATRIX, &flipped));
  PetscCall(MatDestroy(&solver->stand_ins[1]));
  solver->stand_ins[1] = flipped;
  solver->transposed   = transpose;
  PetscCall(KSPSetOperators(ksp, flipped, flipped));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Solves for the residual vector, which the KSP may overwrite, as it does with -ksp_diagonal_scale. */
static PetscErrorCode SolveOnce(Attempt *attempt, PetscReal rtol, Vec x)
{
  const KSP ksp = attempt->solver->ksp;
  PetscReal divergence;
  PetscInt  iterations;

  PetscFunctionBegin;
  PetscCall(KSPGetTolerances(ksp, NULL, NULL, &divergence, &iterations));
  PetscCall(KSPSetTolerances(ksp, PetscClipInterval(rtol, 4 * PETSC_MACHINE_EPSILON, 0.1), 0, divergence, iterations));
  PetscCall(KSPSetInitialGuessNonzero(ksp, PETSC_FALSE));
  PetscCall(ShowVectors(ksp, attempt->system.residual, x));
  if (ksp->setupstage != KSP_SETUP_NEWRHS) {
    PetscCall(PCSetFailedReason(ksp->pc, PC_NOERROR));
    PetscCall(KSPSetUp(ksp));
    PetscCall(KSPSetUpOnBlocks(ksp));
    PetscCall(AgreeOnFailure(attempt));
    if (attempt->failure.reason) PetscFunctionReturn(PETSC_SUCCESS);
  }
  PetscCall((attempt->system.transpose != attempt->solver->transposed ? KSPSolveTranspose
                                                                      : KSPSolve)(ksp, attempt->system.residual, x));
  PetscCall(AgreeOnFailure(attempt));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscBool IsSmall(const ResidualSize *size, PetscReal rtol)
{
  return (PetscBool)(size->excess <= rtol && size->whole <= PetscMax(rtol, MOST_RESIDUAL));
}

/*
  A KSP may measure a preconditioned residual, or none at all, so the true one is computed and solved for again
  until it is small enough. The two can differ by the preconditioner's condition, so the first rounds each ask for more.
*/
static PetscErrorCode Refine(Attempt *attempt, PetscReal rtol)
{
  LinearSolver       *solver  = attempt->solver;
  const LinearSystem *system  = &attempt->system;
  const char         *prefix  = ((PetscObject)solver->ksp)->prefix;
  const PetscReal     stalled = ROUNDINGS * STALLED_EXCESS / (solver->differenced ? PETSC_SQRT_MACHINE_EPSILON : 1);
  PetscReal           before  = PETSC_MAX_REAL;

  PetscFunctionBegin;
  PetscCall(Orient(solver, system->transpose));
  PetscCall(VecCopy(system->b, system->residual));
  PetscCall(SolveOnce(attempt, rtol / 4, system->x));
  for (PetscInt round = 0; !attempt->failure.reason; round++) {
    ResidualSize size, lenient;

    PetscCall(ResidualMeasure(&solver->gauge, system, rtol, ROUNDINGS, &size));
    lenient = size;
    if (size.excess > rtol && size.excess > before / 2)
      PetscCall(ResidualMeasure(&solver->gauge, system, rtol, stalled, &lenient));
    if (IsSmall(&lenient, rtol)) break;
    const PetscReal left = PetscMax(size.whole, size.excess);

    if (!isfinite(left) || (left > 0.9 * before && round > TIGHTENINGS) || round == MOST_REFINEMENTS) {
      Fail(&attempt->failure, MFN_DIVERGED_BREAKDOWN,
           "The linear solve with %s leaves a relative residual of %.1e where %.1e is needed. If it is not singular, "
           "choose a stronger solver with the options -%sksp_* and -%spc_*",
           solver->name, (double)left, (double)rtol, prefix, prefix);
      break;
    }
    const PetscReal needed = PetscMin(PetscMax(rtol, size.rounding) / left, 1) / 4;
    const PetscReal asked =
        PetscMax(needed * PetscPowRealInt(0.1, PetscMin(round, TIGHTENINGS)), PetscMin(needed, 1e-8));

    PetscCall(SolveOnce(attempt, asked, system->work));
    if (!attempt->failure.reason) PetscCall(VecAXPY(system->x, 1, system->work));
    before = left;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static void FailForMemory(const LinearSolver *solver, Failure *failure)
{
  const char *prefix = ((PetscObject)solver->ksp)->prefix;

  Fail(failure, MFN_DIVERGED_BREAKDOWN,
       "The LU factors of %s would take %.3g GB on a rank, where %.3g GB can be spared. Use more nodes, or an "
       "iterative solver such as -%spc_type %s",
       solver->name, (double)(solver->plan.bytes / 1e9), (double)(solver->plan.allowed / 1e9), prefix,
       solver->often_used         ? PCJACOBI
       : PetscDefined(HAVE_HYPRE) ? PCHYPRE
                                  : PCGAMG);
}

PetscErrorCode LinearSolverSolve(LinearSolver *solver, Workspace *workspace, PetscBool transpose, PetscReal rtol, Vec b,
                                 Vec x, Failure *failure)
{
  Attempt   attempt = {solver, {.transpose = transpose, .b = b, .x = x}, {0}};
  Vector   *residual, *work;
  PetscBool again = PETSC_TRUE;

  PetscFunctionBegin;
  PetscCall(VecNorm(b, NORM_2, &attempt.system.b_norm));
  if (attempt.system.b_norm == 0 || !isfinite(attempt.system.b_norm) || failure->reason)
    PetscFunctionReturn(VecCopy(b, x));
  PetscCall(WorkspaceTake(workspace, &residual));
  PetscCall(WorkspaceTake(workspace, &work));
  attempt.system.residual = residual->vec;
  attempt.system.work     = work->vec;
  while (again) {
    attempt.failure.reason = MFN_CONVERGED_ITERATING;
    if (solver->too_large) FailForMemory(solver, &attempt.failure);
    else PetscCall(Refine(&attempt, rtol));
    again = PETSC_FALSE;
    if (attempt.failure.reason && !solver->too_large) PetscCall(LinearDefaultsStrengthen(solver, &again));
  }
  VectorRelease(&residual);
  VectorRelease(&work);
  if (!attempt.failure.reason) PetscFunctionReturn(PETSC_SUCCESS);
  solver->failed = PETSC_TRUE;
  Fail(failure, attempt.failure.reason, "%s", attempt.failure.message);
  PetscCall(VecSet(x, 0));
  PetscFunctionReturn(PETSC_SUCCESS);
}
