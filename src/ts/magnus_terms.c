/* A(t) = sum_k f_k(t) A_k, as the user has declared it. */
#include <petscdm.h>
#include "linear/matrix_entries.h"
#include "sys/arguments.h"
#include "ts/magnus_state.h"

static const char TERMS_KEY[] = "magnus_terms";

/* The row of f that the RHS function uses. */
enum { OWN_ROW = MAGNUS_MOST_SAMPLES };

static PetscErrorCode DestroyTerms(void *argument)
{
  Terms *terms = ContainerPointer(argument);

  PetscFunctionBegin;
  for (PetscInt k = 0; k < terms->count; k++) PetscCall(MatDestroy(&terms->matrices[k]));
  PetscCall(SumDestroy(&terms->sum));
  PetscCall(VecDestroy(&terms->work));
  PetscCall(PetscFree3(terms->matrices, terms->f, terms->snapshots));
  PetscCall(PetscFree(terms));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* terms is NULL if none are declared. */
PetscErrorCode TermsFind(TS ts, Terms **terms)
{
  PetscContainer container;

  PetscFunctionBegin;
  *terms = NULL;
  PetscCall(PetscObjectQuery((PetscObject)ts, TERMS_KEY, (PetscObject *)&container));
  if (container) PetscCall(PetscContainerGetPointer(container, (void **)terms));
  if (*terms && !(*terms)->work && ts->vec_sol) PetscCall(VecDuplicate(ts->vec_sol, &(*terms)->work));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode TermsEvaluate(TS ts, Terms *terms, PetscReal t, PetscInt sample)
{
  PetscFunctionBegin;
  PetscCallBack("TS callback coefficients",
                terms->coefficients(ts, t, terms->f + sample * terms->count, terms->context));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode RHSFunction(TS ts, PetscReal t, Vec u, Vec value, PETSC_UNUSED void *context)
{
  Terms *terms;

  PetscFunctionBegin;
  PetscCall(TermsFind(ts, &terms));
  PetscCheck(terms, PetscObjectComm((PetscObject)ts), PETSC_ERR_ARG_WRONGSTATE,
             "This TS shares its DM with one that has terms; call TSMagnusSetTerms() on it too");
  if (!terms->work) PetscCall(VecDuplicate(u, &terms->work));
  PetscCall(TermsEvaluate(ts, terms, t, OWN_ROW));
  PetscCall(VecZeroEntries(value));
  for (PetscInt k = 0; k < terms->count; k++) {
    PetscCall(MatMult(terms->matrices[k], u, terms->work));
    PetscCall(VecAXPY(value, terms->f[OWN_ROW * terms->count + k], terms->work));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode GetCallbacks(TS ts, DMTS *callbacks)
{
  DM dm;

  PetscFunctionBegin;
  PetscCall(TSGetDM(ts, &dm));
  PetscCall(DMGetDMTS(dm, callbacks));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Whether the RHS function is the one that came with the terms. */
PetscErrorCode TermsAreFunction(TS ts, PetscBool *are)
{
  DMTS callbacks;

  PetscFunctionBegin;
  PetscCall(GetCallbacks(ts, &callbacks));
  *are = (PetscBool)(callbacks->ops->rhsfunction == RHSFunction);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckTerms(TS ts, PetscInt count, const Mat terms[])
{
  MPI_Comm comm = PetscObjectComm((PetscObject)ts);
  PetscInt size = 0, rows, columns;

  PetscFunctionBegin;
  PetscCheck(count > 0, comm, PETSC_ERR_ARG_OUTOFRANGE, "A(t) needs at least one term, not %" PetscInt_FMT, count);
  CheckPointer(terms, "terms");
  for (PetscInt k = 0; k < count; k++) {
    CheckObject(terms[k], MAT_CLASSID, "A term");
    PetscCall(MatGetSize(terms[k], &rows, &columns));
    if (k == 0) size = rows;
    PetscCheck(rows == size && columns == size, comm, PETSC_ERR_ARG_SIZ,
               "The terms must be square and of one size, but term %" PetscInt_FMT " is %" PetscInt_FMT
               " x %" PetscInt_FMT,
               k, rows, columns);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@C
  TSMagnusSetTerms - Declares that the problem's matrix is A(t) = sum_k f_k(t) A_k, so that it need not be assembled.

  Collective

  Input Parameters:
+ ts           - the time stepper, of any type
. count        - the number of terms
. terms        - the matrices A_k, assembled or shells; ts keeps references to them
. coefficients - fills f[0..count-1] for a time, alike on all ranks
- context      - for coefficients; may be NULL

  Level: intermediate

  Notes:
  A ts that has no function yet gets A(t) u as its RHS function, so that explicit methods can run it too. For a source
  g(t), give it the function A(t) u + g(t) as usual. `TSMAGNUS` then takes g from that, and checks it against the terms.

  The entries of the terms may change between steps.

.seealso: `TSMAGNUS`, `TSSetRHSFunction()`
@*/
PetscErrorCode TSMagnusSetTerms(TS ts, PetscInt count, const Mat terms[], TSMagnusCoefficientsFn *coefficients,
                                void *context)
{
  PetscContainer container;
  DMTS           callbacks;
  Terms         *declared;

  PetscFunctionBegin;
  CheckObject(ts, TS_CLASSID, "ts");
  PetscCall(CheckTerms(ts, count, terms));
  CheckPointer(coefficients, "coefficients");
  PetscCall(PetscNew(&declared));
  *declared = (Terms){.count = count, .coefficients = coefficients, .context = context};
  PetscCall(PetscCalloc3(count, &declared->matrices, (OWN_ROW + 1) * count, &declared->f, count, &declared->snapshots));
  for (PetscInt k = 0; k < count; k++) {
    PetscCall(PetscObjectReference((PetscObject)terms[k]));
    declared->matrices[k] = terms[k];
  }
  PetscCall(PetscContainerCreate(PetscObjectComm((PetscObject)ts), &container));
  PetscCall(PetscContainerSetPointer(container, declared));
  PetscCall(ContainerSetDestroy(container, DestroyTerms));
  PetscCall(PetscObjectCompose((PetscObject)ts, TERMS_KEY, (PetscObject)container));
  PetscCall(PetscContainerDestroy(&container));
  PetscCall(GetCallbacks(ts, &callbacks));
  if (!callbacks->ops->rhsfunction && !callbacks->ops->ifunction)
    PetscCall(TSSetRHSFunction(ts, NULL, RHSFunction, NULL));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode TermsHaveEntries(const Terms *terms, PetscBool *have)
{
  PetscFunctionBegin;
  *have = PETSC_TRUE;
  for (PetscInt k = 0; k < terms->count && *have; k++) PetscCall(MatrixHasEntries(terms->matrices[k], have));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode PrepareTerm(Terms *terms, Mat A, Term *term)
{
  const PetscScalar *entries;
  PetscBool          diagonal = PETSC_FALSE;
  Mat                readable;

  PetscFunctionBegin;
  PetscCall(MakeReadable(A, &readable));
  if (readable) PetscCall(IsDiagonal(readable, &diagonal));
  if (diagonal) {
    PetscCall(MatGetDiagonal(readable, terms->work));
    PetscCall(VecGetArrayRead(terms->work, &entries));
    PetscCall(TermSetDiagonal(&terms->sum, term, entries));
    PetscCall(VecRestoreArrayRead(terms->work, &entries));
  } else PetscCall(TermSetMatrix(term, readable ? readable : A));
  PetscCall(MatDestroy(&readable));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Follows changes of the entries. */
PetscErrorCode TermsPrepare(Terms *terms)
{
  MPI_Comm comm = PetscObjectComm((PetscObject)terms->work);
  PetscInt rows, n;
  Change   change;
  int      fit = 1;

  PetscFunctionBegin;
  PetscCall(VecGetLocalSize(terms->work, &n));
  for (PetscInt k = 0; k < terms->count; k++) {
    PetscCall(MatGetLocalSize(terms->matrices[k], &rows, NULL));
    fit &= rows == n;
  }
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &fit, 1, MPI_INT, MPI_LAND, comm));
  PetscCheck(fit, comm, PETSC_ERR_ARG_SIZ, "The terms of A(t) must have the size of the solution, on each rank");
  if (!terms->sum.count) PetscCall(SumCreate(terms->work, terms->count, &terms->sum));
  for (PetscInt k = 0; k < terms->count; k++) {
    PetscCall(SnapshotsUpdate(comm, 1, &terms->matrices[k], &terms->snapshots[k], &change));
    if (change != CHANGE_NONE) PetscCall(PrepareTerm(terms, terms->matrices[k], &terms->sum.terms[k]));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Makes the sum that of weights[j] A(t_j) over the samples. */
void TermsWeigh(Terms *terms, PetscInt samples, const PetscReal weights[])
{
  for (PetscInt k = 0; k < terms->count; k++) {
    PetscScalar weight = 0;

    for (PetscInt j = 0; j < samples; j++)
      if (weights[j] != 0) weight += weights[j] * terms->f[j * terms->count + k];
    terms->sum.terms[k].weight = weight;
  }
}

/* The sum as one matrix, for a factorisation. Its pattern grows until it holds those of all terms. */
PetscErrorCode TermsAssemble(const Terms *terms, Mat *sum)
{
  PetscFunctionBegin;
  if (*sum) PetscCall(MatZeroEntries(*sum));
  for (PetscInt k = 0; k < terms->count; k++) {
    Likeness likeness;
    Mat      readable;

    PetscCall(MakeReadable(terms->matrices[k], &readable));
    if (!*sum) PetscCall(DuplicateForSums(readable, MAT_DO_NOT_COPY_VALUES, sum));
    PetscCall(MatricesCompare(readable, *sum, &likeness));
    PetscCall(MatAXPY(*sum, terms->sum.terms[k].weight, readable,
                      likeness >= LIKENESS_PATTERN ? SAME_NONZERO_PATTERN : DIFFERENT_NONZERO_PATTERN));
    PetscCall(MatDestroy(&readable));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}
