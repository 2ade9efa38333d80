#include "operator/equation.h"

/* An error in a solve with M acts like rounding in B, which the error bound takes to be of the order of eps. */
static const PetscReal MASS_TOLERANCE = 16 * PETSC_MACHINE_EPSILON;

PetscErrorCode EquationBegin(Equation *equation)
{
  const Mat matrices[2] = {equation->A, equation->M};
  Usage    *usage       = &equation->usage;
  Change    change;

  PetscFunctionBegin;
  usage->products = usage->solves = 0;
  PetscCall(PetscMemzero(&equation->sources, sizeof(equation->sources)));
  PetscCall(SnapshotsUpdate(equation->workspace->comm, 2, matrices, equation->snapshots, &change));
  PetscCall(EntriesAvailable(equation->A, &equation->plain_aij));
  if (change == CHANGE_NONE) PetscFunctionReturn(PETSC_SUCCESS);
  equation->version++;
  equation->mass_ready = PETSC_FALSE;
  if (change == CHANGE_POSSIBLE) PetscFunctionReturn(PETSC_SUCCESS);
  equation->seen_version++;
  usage->earlier = usage->present;
  usage->present = 0;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode EquationReset(Equation *equation)
{
  PetscFunctionBegin;
  PetscCall(LinearSolverReset(equation->mass_solver));
  PetscCall(LinearSolverReset(equation->shift_solver));
  equation->A             = NULL;
  equation->usage.present = 0;
  equation->mass_snapshot = equation->snapshots[0] = equation->snapshots[1] = (Snapshot){0};
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The KSP gets a copy: as AIJ it can be factorised, and the caller's matrix keeps its own options and state. */
static PetscErrorCode PrepareMass(Equation *equation)
{
  Change    change;
  PetscBool entries;
  Mat       M = equation->M, copy = NULL;

  PetscFunctionBegin;
  if (equation->mass_ready) PetscFunctionReturn(PETSC_SUCCESS);
  equation->mass_ready = PETSC_TRUE;
  PetscCall(SnapshotsUpdate(equation->workspace->comm, 1, &M, &equation->mass_snapshot, &change));
  if (change == CHANGE_NONE) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MatrixHasEntries(M, &entries));
  if (entries) PetscCall(MatrixCopyToAIJ(M, &copy));
  PetscCall(LinearSolverSetMatrices(equation->mass_solver, entries ? copy : M, entries ? copy : M));
  PetscCall(MatDestroy(&copy));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode EquationSolveMass(Equation *equation, Vec b, Vec x)
{
  PetscFunctionBegin;
  PetscCall(PrepareMass(equation));
  PetscCall(LinearSolverSolve(equation->mass_solver, equation->workspace, equation->transpose, MASS_TOLERANCE, b, x,
                              equation->failure));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode EquationHasEntries(const Equation *equation, PetscBool *has)
{
  PetscFunctionBegin;
  PetscCall(MatrixHasEntries(equation->A, has));
  if (*has && equation->M) PetscCall(MatrixHasEntries(equation->M, has));
  PetscFunctionReturn(PETSC_SUCCESS);
}
