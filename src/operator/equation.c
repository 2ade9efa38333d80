#include "operator/equation.h"
#include "packed/conversion.h"
#include "packed/packed.h"

/* An error in a solve with M acts like rounding in B, which the error bound takes to be of the order of eps. */
static const PetscReal MASS_TOLERANCE = 16 * PETSC_MACHINE_EPSILON;

/* Slight changes add up, so all is learnt anew after this many. */
enum { MOST_SLIGHT_CHANGES = 32 };

static void NoteChange(Equation *equation, Change change)
{
  if (change == CHANGE_NONE) return;
  equation->version++;
  equation->mass_ready    = PETSC_FALSE;
  equation->usage.lasting = 0;
  if (change == CHANGE_POSSIBLE) return;
  if (change == CHANGE_SEEN) equation->seen_version++;
  if (equation->usage.present > 0) equation->usage.earlier = equation->usage.present;
  equation->usage.present = 0;
}

/* A matrix that has changed once tends to go on changing, so a sketch is worth its memory from then on. */
static PetscErrorCode Grade(Equation *equation, PetscBool same_object, Change *change)
{
  Nearness nearness = FEW_NEAR;

  PetscFunctionBegin;
  if (equation->follows_drift && same_object && equation->plain_aij && !equation->M && !equation->approximation)
    PetscCall(SketchCompare(equation->A, &equation->sketch, &nearness));
  else PetscCall(SketchReset(&equation->sketch));
  equation->given_version++;
  if (nearness != ALL_NEAR) equation->rough_version++;
  if (nearness != FEW_NEAR && equation->given_version % MOST_SLIGHT_CHANGES) *change = CHANGE_SLIGHT;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode EquationBegin(Equation *equation)
{
  const Mat           matrices[3] = {equation->A, equation->M, equation->approximation};
  const PetscObjectId earlier     = equation->snapshots[0].id;
  Change              change;

  PetscFunctionBegin;
  equation->usage.products = equation->usage.solves = 0;
  PetscCall(SnapshotsUpdate(equation->workspace->comm, 3, matrices, equation->snapshots, &change));
  PetscCall(EntriesAvailable(equation->A, &equation->plain_aij));
  if (change != CHANGE_NONE) PetscCall(Grade(equation, (PetscBool)(earlier == equation->snapshots[0].id), &change));
  if (change != CHANGE_NONE) PetscCall(MatDestroy(&equation->converted));
  NoteChange(equation, change);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode EquationConvert(Equation *equation)
{
  PetscBool sparse;

  PetscFunctionBegin;
  if (equation->plain_aij || !equation->workspace->host) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PackedAccepts(equation->A, &sparse));
  if (sparse && !equation->converted) PetscCall(ConversionCreate(equation->A, PETSC_FALSE, &equation->converted));
  if (!equation->converted) PetscFunctionReturn(PETSC_SUCCESS);
  equation->A         = equation->converted;
  equation->plain_aij = PETSC_TRUE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode EquationSubstitute(Equation *equation, Mat A, Mat M, Mat approximation)
{
  const Mat matrices[2] = {A, A ? M : NULL};
  Change    change;

  PetscFunctionBegin;
  equation->balanced = (PetscBool)(A != NULL);
  if (!A && !equation->substitutes[0].id) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(SnapshotsUpdate(equation->workspace->comm, 2, matrices, equation->substitutes, &change));
  NoteChange(equation, change);
  if (!A) PetscFunctionReturn(PETSC_SUCCESS);
  equation->A             = A;
  equation->M             = M;
  equation->approximation = approximation;
  PetscCall(EntriesAvailable(A, &equation->plain_aij));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode EquationResetSolvers(Equation *equation)
{
  PetscFunctionBegin;
  if (equation->mass_solver) PetscCall(LinearSolverReset(equation->mass_solver));
  if (equation->shift_solver) PetscCall(LinearSolverReset(equation->shift_solver));
  equation->mass_ready    = PETSC_FALSE;
  equation->mass_snapshot = (Snapshot){0};
  equation->usage.lasting = 0;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode EquationReset(Equation *equation)
{
  PetscFunctionBegin;
  PetscCall(EquationResetSolvers(equation));
  PetscCall(SketchReset(&equation->sketch));
  PetscCall(MatDestroy(&equation->converted));
  equation->A            = NULL;
  equation->usage        = (Usage){.products = equation->usage.products, .solves = equation->usage.solves};
  equation->snapshots[0] = equation->snapshots[1] = (Snapshot){0};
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
