#include "balance/analysis.h"
#include "balance/osborne.h"

/* Outside fields, unknowns have a similar size only if this share of one can pass to the other in the time. */
static const PetscReal LEAST_PASSED = 0.25;

/*
  Whether the uncoupled rows are what is left of boundary conditions: a minority, with one value on the diagonal. And
  whether the others form a single field.
*/
static PetscErrorCode TakeCensus(const Couplings *couplings, const Groups *groups, PetscBool *boundary,
                                 PetscBool *one_field)
{
  enum { COUPLED, LEADERS, COUNTS };
  PetscInt  count[COUNTS] = {0, 0};
  PetscReal extreme[2]    = {-PETSC_MAX_REAL, -PETSC_MAX_REAL}; /* the largest diagonal, and minus the least */

  PetscFunctionBegin;
  for (PetscInt row = 0; row < couplings->rows; row++) {
    if (groups->coupled[row]) {
      count[COUPLED]++;
      count[LEADERS] += GroupsIsLeader(groups, row);
    } else if (couplings->diagonal[row] > 0) {
      extreme[0] = PetscMax(extreme[0], couplings->diagonal[row]);
      extreme[1] = PetscMax(extreme[1], -couplings->diagonal[row]);
    }
  }
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, count, COUNTS, MPIU_INT, MPI_SUM, couplings->comm));
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, extreme, 2, MPIU_REAL, MPI_MAX, couplings->comm));
  *boundary  = (PetscBool)(extreme[0] <= -extreme[1] && count[COUPLED] >= FIELD_SIZE &&
                          count[COUPLED] >= couplings->layout->N / 2);
  *one_field = (PetscBool)(*boundary && count[LEADERS] == 1);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Most matrices are a single field with no mismatch. This finds that out in two passes, and copies nothing. */
static PetscErrorCode Screen(Mat A, Analysis *analysis)
{
  PetscBool one_field = PETSC_FALSE, mismatch = PETSC_FALSE;
  Couplings couplings;
  Groups    groups;

  PetscFunctionBegin;
  PetscCall(CouplingsCreate(A, analysis->inertia.weight, &couplings));
  if (couplings.finite) {
    PetscCall(GroupsCreate(&couplings, (GroupRules){0}, &groups));
    PetscCall(TakeCensus(&couplings, &groups, &analysis->boundary, &one_field));
    if (one_field) PetscCall(GroupsFindMismatch(&groups, &couplings, NULL, &mismatch));
    analysis->needed = (PetscBool)(!one_field || mismatch);
    PetscCall(GroupsDestroy(&groups));
  }
  PetscCall(CouplingsDestroy(&couplings));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Labels the members of large groups, except where `broken` (which may be NULL) is set. */
static PetscErrorCode FindFields(const Couplings *couplings, const Groups *groups, const PetscReal broken[],
                                 PetscInt field[])
{
  PetscReal *size;

  PetscFunctionBegin;
  PetscCall(PetscMalloc1(couplings->rows, &size));
  PetscCall(GroupsCount(groups, size));
  for (PetscInt row = 0; row < couplings->rows; row++)
    field[row] = size[row] >= FIELD_SIZE && !(broken && broken[row] > 0) ? groups->label[row] : NO_FIELD;
  PetscCall(CouplingsShare(couplings, MPIU_INT, field));
  PetscCall(PetscFree(size));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Regroup(const Couplings *couplings, const PetscInt field[], PetscReal least_rate, Groups *groups)
{
  PetscFunctionBegin;
  PetscCall(GroupsDestroy(groups));
  PetscCall(GroupsCreate(couplings, (GroupRules){.field = field, .least_rate = least_rate}, groups));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*
  If some couplings are too fast, finds units in which they are not, and puts the rates and the groups in those. Fields
  move as a whole, unless they have a mismatch inside and so were joined by chance.
*/
static PetscErrorCode RemoveMismatch(Mat rates, Couplings *couplings, PetscInt field[], Analysis *analysis)
{
  Groups    *groups = &analysis->groups;
  PetscReal *work;
  PetscBool  mismatch;

  PetscFunctionBegin;
  PetscCall(PetscMalloc1(couplings->rows, &work));
  PetscCall(GroupsFindMismatch(groups, couplings, work, &mismatch));
  if (mismatch) {
    PetscCall(GroupsCombine(groups, MPI_MAX, work));
    PetscCall(FindFields(couplings, groups, work, field));
    PetscCall(Regroup(couplings, field, (PetscReal)INFINITY, groups));
    PetscCall(OsborneRaise(couplings, groups, analysis->unit));
    for (PetscInt row = 0; row < couplings->rows; row++) work[row] = 1 / analysis->unit[row];
    PetscCall(CouplingsDestroy(couplings));
    PetscCall(ScaleByArrays(rates, work, analysis->unit));
    PetscCall(CouplingsCreate(rates, NULL, couplings));
    PetscCall(Regroup(couplings, field, 0, groups));
  }
  PetscCall(PetscFree(work));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Analyse(Mat rates, const PetscReal decay[], Analysis *analysis)
{
  Couplings couplings;
  PetscInt *field;

  PetscFunctionBegin;
  PetscCall(CouplingsCreate(rates, NULL, &couplings));
  PetscCall(PetscMalloc1(couplings.vertices, &analysis->unit));
  PetscCall(PetscMalloc1(couplings.vertices, &field));
  for (PetscInt v = 0; v < couplings.vertices; v++) analysis->unit[v] = 1;
  PetscCall(GroupsCreate(&couplings, (GroupRules){0}, &analysis->groups));
  PetscCall(RemoveMismatch(rates, &couplings, field, analysis));
  PetscCall(FindFields(&couplings, &analysis->groups, NULL, field));
  PetscCall(Regroup(&couplings, field, LEAST_PASSED, &analysis->groups));
  PetscCall(CondensedCreate(&couplings, &analysis->groups, decay, analysis->unit, &analysis->condensed));
  analysis->finite = couplings.finite;
  PetscCall(PetscFree(field));
  PetscCall(CouplingsDestroy(&couplings));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode AnalysisCreate(Mat A, Mat M, PetscScalar t, PetscBool transpose, Analysis *analysis)
{
  PetscReal *decay;
  PetscInt   rows;
  Mat        rates;

  PetscFunctionBegin;
  *analysis = (Analysis){0};
  PetscCall(InertiaCreate(A, M, t, &analysis->inertia));
  if (analysis->inertia.usable) PetscCall(Screen(A, analysis));
  if (!analysis->needed) PetscFunctionReturn(AnalysisDestroy(analysis));
  PetscCall(MatGetLocalSize(A, &rows, NULL));
  PetscCall(PetscMalloc1(rows, &decay));
  PetscCall(RatesCreate(A, M, &analysis->inertia, t, transpose, &rates, decay));
  PetscCall(Analyse(rates, decay, analysis));
  PetscCall(MatDestroy(&rates));
  PetscCall(PetscFree(decay));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode AnalysisDestroy(Analysis *analysis)
{
  PetscFunctionBegin;
  PetscCall(InertiaDestroy(&analysis->inertia));
  PetscCall(PetscFree(analysis->unit));
  PetscCall(GroupsDestroy(&analysis->groups));
  PetscCall(CondensedDestroy(&analysis->condensed));
  *analysis = (Analysis){0};
  PetscFunctionReturn(PETSC_SUCCESS);
}
