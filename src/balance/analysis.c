#include "balance/osborne.h"
#include "balance/screen.h"
#include "balance/symmetrise.h"

/* Labels the members of large groups, except where `broken` (which may be NULL) is positive. */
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

static PetscErrorCode Regroup(const Couplings *couplings, Join join, const PetscInt field[], PetscReal least_rate,
                              Groups *groups)
{
  PetscFunctionBegin;
  PetscCall(GroupsDestroy(groups));
  PetscCall(GroupsCreate(couplings, (GroupRules){.join = join, .per_time = 1, .field = field, .least_rate = least_rate},
                         groups));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Multiplies the units by these factors, and puts the rates in the new ones.  */
static PetscErrorCode ChangeUnits(const PetscReal factor[], Mat rates, Couplings *couplings, PetscReal unit[])
{
  PetscReal *inverse;

  PetscFunctionBegin;
  PetscCall(PetscMalloc1(couplings->rows, &inverse));
  for (PetscInt row = 0; row < couplings->rows; row++) {
    unit[row] *= factor[row];
    inverse[row] = 1 / factor[row];
  }
  PetscCall(CouplingsDestroy(couplings));
  PetscCall(ScaleByArrays(rates, inverse, factor));
  PetscCall(CouplingsCreate(rates, NULL, couplings));
  PetscCall(CouplingsFetchMirrored(couplings));
  PetscCall(PetscFree(inverse));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*
  Among unknowns with scattered units, some form groups by chance. Those have a mismatch inside, or are fed from outside
  the fields in most of their rows. Labels the other fields, and tells whether they hold most of the unknowns.
*/
static PetscErrorCode FindSoundFields(const Couplings *couplings, const Groups *groups, PetscInt field[],
                                      PetscBool *prevail)
{
  PetscReal *flaws;
  PetscInt   members = 0;
  PetscBool  mismatch;

  PetscFunctionBegin;
  PetscCall(PetscMalloc1(couplings->rows, &flaws));
  PetscCall(GroupsFindMismatch(groups, couplings, flaws, &mismatch));
  PetscCall(GroupsCombine(groups, MPI_MAX, flaws));
  PetscCall(FindFields(couplings, groups, flaws, field));
  for (PetscInt row = 0; row < couplings->rows; row++) {
    flaws[row] = field[row] == NO_FIELD ? 1 : -1;
    ForEachCoupling (couplings, row, entry)
      if (field[entry.from] == NO_FIELD) flaws[row] = 1;
  }
  PetscCall(GroupsCombine(groups, MPI_SUM, flaws));
  PetscCall(FindFields(couplings, groups, flaws, field));
  for (PetscInt row = 0; row < couplings->rows; row++) members += field[row] != NO_FIELD;
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &members, 1, MPIU_INT, MPI_SUM, couplings->comm));
  *prevail = (PetscBool)(members > couplings->layout->N / 2);
  PetscCall(PetscFree(flaws));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* If some couplings are too fast, finds units in which they are not, and puts the rates and the groups in those. */
static PetscErrorCode RemoveMismatch(Mat rates, Couplings *couplings, PetscInt field[], Analysis *analysis)
{
  Groups    *groups = &analysis->groups;
  PetscReal *factor;
  PetscBool  mismatch, prevail = PETSC_TRUE, applied = PETSC_FALSE;

  PetscFunctionBegin;
  PetscCall(GroupsFindMismatch(groups, couplings, NULL, &mismatch));
  if (!mismatch) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscMalloc1(couplings->vertices, &factor));
  PetscCall(FindSoundFields(couplings, groups, field, &prevail));
  if (!prevail) PetscCall(Symmetrise(couplings, factor, &applied));
  if (applied) {
    PetscCall(ChangeUnits(factor, rates, couplings, analysis->unit));
    PetscCall(Regroup(couplings, JOIN_ALIKE, NULL, 0, groups));
    PetscCall(GroupsFindMismatch(groups, couplings, NULL, &mismatch));
    if (mismatch) PetscCall(FindSoundFields(couplings, groups, field, &prevail));
  }
  if (mismatch) {
    PetscCall(Regroup(couplings, JOIN_FIELDS, field, 0, groups));
    PetscCall(OsborneRaise(couplings, groups, factor));
    PetscCall(ChangeUnits(factor, rates, couplings, analysis->unit));
    PetscCall(Regroup(couplings, JOIN_ALIKE, field, 0, groups));
  }
  PetscCall(PetscFree(factor));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*
  Outside fields a group is worth keeping only if it holds what it gets, as an oscillator or a closed set of states
  does, for its size can then fall only as a whole. Those that lose it are sized better one unknown at a time.
*/
static PetscErrorCode SettleSmallGroups(const Couplings *couplings, const PetscReal decay[], PetscInt field[],
                                        Groups *groups)
{
  PetscReal *loss;

  PetscFunctionBegin;
  PetscCall(FindFields(couplings, groups, NULL, field));
  PetscCall(Regroup(couplings, JOIN_ALIKE, field, LEAST_PASSED, groups));
  PetscCall(PetscMalloc1(couplings->rows, &loss));
  for (PetscInt row = 0; row < couplings->rows; row++) {
    loss[row] = decay[row] - 1;
    if (field[row] != NO_FIELD) loss[row] = -(PetscReal)INFINITY;
    else
      ForEachCoupling (couplings, row, entry)
        if (groups->label[entry.from] == groups->label[row]) loss[row] -= entry.rate;
  }
  PetscCall(GroupsCombine(groups, MPI_SUM, loss));
  for (PetscInt row = 0; row < couplings->rows; row++) field[row] = loss[row] > 0 ? NO_FIELD : groups->label[row];
  PetscCall(CouplingsShare(couplings, MPIU_INT, field));
  PetscCall(Regroup(couplings, JOIN_FIELDS, field, 0, groups));
  PetscCall(PetscFree(loss));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Analyse(Mat rates, const PetscReal decay[], Analysis *analysis)
{
  Couplings couplings;
  PetscInt *field;

  PetscFunctionBegin;
  PetscCall(CouplingsCreate(rates, NULL, &couplings));
  PetscCall(CouplingsFetchMirrored(&couplings));
  PetscCall(PetscMalloc1(couplings.rows, &analysis->unit));
  PetscCall(PetscMalloc1(couplings.vertices, &field));
  for (PetscInt row = 0; row < couplings.rows; row++) analysis->unit[row] = 1;
  PetscCall(GroupsCreate(&couplings, (GroupRules){.join = JOIN_ALIKE, .per_time = 1}, &analysis->groups));
  PetscCall(RemoveMismatch(rates, &couplings, field, analysis));
  PetscCall(SettleSmallGroups(&couplings, decay, field, &analysis->groups));
  PetscCall(FindOneField(&couplings, &analysis->groups, analysis));
  PetscCall(CondensedCreate(&couplings, &analysis->groups, decay, analysis->unit, &analysis->condensed));
  analysis->finite = couplings.finite;
  PetscCall(PetscFree(field));
  PetscCall(CouplingsDestroy(&couplings));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode AnalysisCreate(Mat A, Mat M, PetscScalar t, PetscBool transpose, Analysis *analysis)
{
  PetscFunctionBegin;
  *analysis = (Analysis){0};
  PetscCall(Screen(A, M, t, analysis));
  if (!analysis->needed) PetscFunctionReturn(AnalysisDestroy(analysis));
  if (!analysis->islands) PetscCall(AnalysisComplete(A, M, t, transpose, analysis));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode AnalysisComplete(Mat A, Mat M, PetscScalar t, PetscBool transpose, Analysis *analysis)
{
  PetscReal *decay;
  PetscInt   rows;
  Mat        rates;

  PetscFunctionBegin;
  analysis->islands = PETSC_FALSE;
  PetscCall(GroupsDestroy(&analysis->groups));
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

PetscErrorCode AnalysisIsOneField(Mat A, Mat M, PetscScalar t, PetscBool *one_field)
{
  Analysis analysis = {0};

  PetscFunctionBegin;
  PetscCall(Screen(A, M, t, &analysis));
  *one_field = analysis.one_field;
  PetscCall(AnalysisDestroy(&analysis));
  PetscFunctionReturn(PETSC_SUCCESS);
}
