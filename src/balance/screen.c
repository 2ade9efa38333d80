#include "balance/screen.h"

/* An uncoupled unknown that grows by more than e to this power is an unstable mode, and no boundary condition. */
static const PetscReal MOST_BOUNDARY_GROWTH = 4;

/* Whether the uncoupled rows are what is left of boundary conditions: a minority, with one value on the diagonal. */
static PetscErrorCode FindBoundary(const Couplings *couplings, const Groups *groups, PetscScalar t, Analysis *analysis)
{
  enum { LARGEST, MINUS_LEAST, GROWTH, EXTREMES };
  PetscReal extreme[EXTREMES] = {-PETSC_MAX_REAL, -PETSC_MAX_REAL, 0};
  PetscInt  coupled           = couplings->rows;

  PetscFunctionBegin;
  for (PetscInt row = 0; row < couplings->rows; row++) {
    if (groups->coupled[row]) continue;
    coupled--;
    if (!couplings->diagonal[row]) continue;
    const PetscReal growth = PetscRealPart(t * InertiaDiagonal(&analysis->inertia, &couplings->block[0], row));
    extreme[LARGEST]       = PetscMax(extreme[LARGEST], CouplingsDiagonal(couplings, row));
    extreme[MINUS_LEAST]   = PetscMax(extreme[MINUS_LEAST], -CouplingsDiagonal(couplings, row));
    extreme[GROWTH]        = PetscMax(extreme[GROWTH], growth);
  }
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &coupled, 1, MPIU_INT, MPI_SUM, couplings->comm));
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, extreme, EXTREMES, MPIU_REAL, MPI_MAX, couplings->comm));
  analysis->boundary =
      (PetscBool)(extreme[LARGEST] <= -extreme[MINUS_LEAST] && extreme[GROWTH] <= MOST_BOUNDARY_GROWTH &&
                  coupled >= PetscMax(FIELD_SIZE, couplings->layout->N / 2));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FindOneField(const Couplings *couplings, const Groups *groups, Analysis *analysis)
{
  PetscInt leaders = 0;

  PetscFunctionBegin;
  for (PetscInt row = 0; row < couplings->rows; row++) leaders += GroupsIsLeader(groups, row) && groups->coupled[row];
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &leaders, 1, MPIU_INT, MPI_SUM, couplings->comm));
  analysis->one_field = (PetscBool)(analysis->boundary && leaders == 1);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Whether no entry leads from one group to another, and the small groups would be kept whole. */
static PetscErrorCode FindIslands(const Couplings *couplings, PetscScalar t, Analysis *analysis)
{
  const Groups   *groups = &analysis->groups;
  const PetscReal time   = PetscAbsScalar(t);
  PetscReal      *size;
  int             islands = 1;

  PetscFunctionBegin;
  PetscCall(PetscMalloc1(couplings->rows, &size));
  PetscCall(GroupsCount(groups, size));
  for (PetscInt row = 0; row < couplings->rows && islands; row++) {
    const PetscBool small = (PetscBool)(size[row] < FIELD_SIZE && groups->coupled[row]);
    PetscReal loss = small ? -PetscRealPart(t * InertiaDiagonal(&analysis->inertia, couplings->block, row)) - 1 : 0;

    ForEachCoupling (couplings, row, entry) {
      islands &= groups->label[entry.from] == groups->label[row] && (!small || time * entry.rate >= LEAST_PASSED);
      loss -= time * entry.rate;
    }
    islands &= loss <= 0;
  }
  PetscCall(PetscFree(size));
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &islands, 1, MPI_INT, MPI_MIN, couplings->comm));
  analysis->islands = (PetscBool)islands;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Classify(const Couplings *couplings, PetscScalar t, PetscBool has_mass, Analysis *analysis)
{
  const GroupRules rules    = {.join = JOIN_ALIKE, .per_time = 1 / PetscAbsScalar(t), .hasty = PETSC_TRUE};
  Groups          *groups   = &analysis->groups;
  PetscBool        mismatch = PETSC_FALSE;

  PetscFunctionBegin;
  PetscCall(GroupsDestroy(groups));
  PetscCall(GroupsCreate(couplings, rules, groups));
  PetscCall(FindBoundary(couplings, groups, t, analysis));
  PetscCall(FindOneField(couplings, groups, analysis));
  /* A mass matrix may link the islands. */
  if (!analysis->one_field && !couplings->one_sided && !has_mass) PetscCall(FindIslands(couplings, t, analysis));
  if (analysis->one_field || analysis->islands) PetscCall(GroupsFindMismatch(groups, couplings, NULL, &mismatch));
  if (mismatch) analysis->one_field = analysis->islands = PETSC_FALSE;
  analysis->needed = (PetscBool)!analysis->one_field;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A field mostly hangs together without the entries that other ranks hold, so it is first tried without them. */
PetscErrorCode Screen(Mat A, Mat M, PetscScalar t, Analysis *analysis)
{
  const PetscBool has_mass = (PetscBool)(M != NULL);
  Couplings       couplings;

  PetscFunctionBegin;
  PetscCall(InertiaCreate(A, M, t, &analysis->inertia));
  if (!analysis->inertia.usable) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(CouplingsCreate(A, analysis->inertia.held, &couplings));
  if (couplings.finite) PetscCall(Classify(&couplings, t, has_mass, analysis));
  if (analysis->needed && couplings.one_sided) {
    PetscCall(CouplingsFetchMirrored(&couplings));
    PetscCall(Classify(&couplings, t, has_mass, analysis));
  }
  PetscCall(CouplingsDestroy(&couplings));
  PetscFunctionReturn(PETSC_SUCCESS);
}
