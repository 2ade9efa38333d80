/* Weighted sums of matrices with entries, as AIJ matrices that are refilled in place where the pattern allows. */
#include "linear/matrix_entries.h"
#include "ts/magnus_state.h"

static PetscErrorCode SharePattern(Mat A, Mat B, PetscBool *share)
{
  Likeness likeness = LIKENESS_NONE;

  PetscFunctionBegin;
  if (B) PetscCall(MatricesCompare(A, B, &likeness));
  *share = (PetscBool)(likeness >= LIKENESS_PATTERN);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode CopyEntries(Mat A, Mat *copy)
{
  PetscBool same;

  PetscFunctionBegin;
  PetscCall(SharePattern(A, *copy, &same));
  if (same) PetscFunctionReturn(MatCopy(A, *copy, SAME_NONZERO_PATTERN));
  PetscCall(MatDestroy(copy));
  PetscCall(MatrixCopyToAIJ(A, copy));
  /* What the user has declared of A need not hold for later entries, or for a sum. */
  PetscCall(MatSetOption(*copy, MAT_SYMMETRIC, PETSC_FALSE));
  PetscCall(MatSetOption(*copy, MAT_HERMITIAN, PETSC_FALSE));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SumEntries(PetscInt count, const Mat terms[], const PetscScalar weights[], Mat *sum)
{
  PetscFunctionBegin;
  PetscCall(CopyEntries(terms[0], sum));
  PetscCall(MatScale(*sum, weights[0]));
  for (PetscInt k = 1; k < count; k++) {
    PetscBool same;
    Mat       copy = NULL;

    if (weights[k] == 0) continue;
    PetscCall(SharePattern(terms[k], *sum, &same));
    if (!same) PetscCall(CopyEntries(terms[k], &copy));
    PetscCall(
        MatAXPY(*sum, weights[k], same ? terms[k] : copy, same ? SAME_NONZERO_PATTERN : DIFFERENT_NONZERO_PATTERN));
    PetscCall(MatDestroy(&copy));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}
