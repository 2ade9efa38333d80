/* One matrix in the many forms that a caller may give it, and ways to change it that PETSc does not always count. */
#ifndef TESTS_FORMS_H
#define TESTS_FORMS_H

#include "support/check.h"

typedef enum {
  FORM_AIJ,
  FORM_AIJPERM,
  FORM_BAIJ,
  FORM_SBAIJ, /* of a symmetric matrix */
  FORM_SELL,
  FORM_DENSE,
  FORM_SHELL,
  FORM_NEST,
  FORM_TRANSPOSE,
  FORM_REPLACED, /* the identity in AIJ, with another matrix's products */
  FORM_KINDS
} FormKind;

static const char *const FORM_NAMES[] = {MATAIJ,   MATAIJPERM, MATBAIJ, MATSBAIJ,    MATSELL,
                                         MATDENSE, MATSHELL,   MATNEST, "transpose", "replaced"};

typedef struct {
  FormKind kind;
  Mat      outer; /* for the solver */
  Mat      inner; /* holds the entries, and may be the same */
} Form;

static inline Mat InnerOf(Mat outer)
{
  PetscObject inner = NULL;

  (void)PetscObjectQuery((PetscObject)outer, "inner", &inner);
  return (Mat)inner;
}

static inline PetscErrorCode InnerMult(Mat outer, Vec x, Vec y)
{
  return MatMult(InnerOf(outer), x, y);
}

static inline PetscErrorCode InnerMultTranspose(Mat outer, Vec x, Vec y)
{
  return MatMultTranspose(InnerOf(outer), x, y);
}

static inline PetscErrorCode GiveInnerProducts(Mat outer, Mat inner)
{
  PetscFunctionBeginUser;
  PetscCall(PetscObjectCompose((PetscObject)outer, "inner", (PetscObject)inner));
  PetscCall(MatSetOperation(outer, MATOP_MULT, (MatOperationPointer)InnerMult));
  PetscCall(MatSetOperation(outer, MATOP_MULT_TRANSPOSE, (MatOperationPointer)InnerMultTranspose));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* What MatConvert() makes in PETSc 3.18 cannot be assembled again. */
static inline PetscErrorCode CreateSell(Mat A, Mat *sell)
{
  PetscInt rows, size, first;

  PetscFunctionBeginUser;
  PetscCall(MatGetLocalSize(A, &rows, NULL));
  PetscCall(MatGetSize(A, &size, NULL));
  PetscCall(MatCreateSELL(PETSC_COMM_WORLD, rows, rows, size, size, 8, NULL, 8, NULL, sell));
  PetscCall(MatGetOwnershipRange(A, &first, NULL));
  for (PetscInt row = first, count; row < first + rows; row++) {
    const PetscScalar *values;
    const PetscInt    *columns;

    PetscCall(MatGetRow(A, row, &count, &columns, &values));
    PetscCall(MatSetValues(*sell, 1, &row, count, columns, values, INSERT_VALUES));
    PetscCall(MatRestoreRow(A, row, &count, &columns, &values));
  }
  PetscCall(SampleAssemble(*sell));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A is AIJ, and is destroyed. */
static inline PetscErrorCode FormCreate(FormKind kind, Mat A, Form *form)
{
  PetscInt rows, size;

  PetscFunctionBeginUser;
  *form = (Form){kind, NULL, A};
  PetscCall(MatGetLocalSize(A, &rows, NULL));
  PetscCall(MatGetSize(A, &size, NULL));
  if (kind == FORM_SBAIJ) PetscCall(MatSetOption(A, MAT_SYMMETRIC, PETSC_TRUE));
  if (kind > FORM_AIJ && kind <= FORM_DENSE) {
    PetscCall(kind == FORM_SELL ? CreateSell(A, &form->inner)
                                : MatConvert(A, FORM_NAMES[kind], MAT_INITIAL_MATRIX, &form->inner));
    PetscCall(MatDestroy(&A));
  }
  if (kind <= FORM_DENSE) PetscCall(PetscObjectReference((PetscObject)(form->outer = form->inner)));
  if (kind == FORM_NEST) PetscCall(MatCreateNest(PETSC_COMM_WORLD, 1, NULL, 1, NULL, &A, &form->outer));
  if (kind == FORM_TRANSPOSE) PetscCall(MatCreateTranspose(A, &form->outer));
  if (kind == FORM_REPLACED) PetscCall(SampleTridiagonal(size, 0, 1, 0, &form->outer));
  if (kind == FORM_SHELL) PetscCall(MatCreateShell(PETSC_COMM_WORLD, rows, rows, size, size, NULL, &form->outer));
  if (kind == FORM_REPLACED || kind == FORM_SHELL) PetscCall(GiveInnerProducts(form->outer, A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static inline PetscErrorCode FormDestroy(Form *form)
{
  PetscFunctionBeginUser;
  PetscCall(MatDestroy(&form->outer));
  PetscCall(MatDestroy(&form->inner));
  form->kind = FORM_AIJ;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Replaces A by what the form's products say that it is, in plain AIJ. */
static inline PetscErrorCode FormRead(const Form *form, Mat *A)
{
  const PetscScalar *values;
  PetscInt           size, first, end;
  Vec                unit, column;

  PetscFunctionBeginUser;
  PetscCall(MatDestroy(A));
  PetscCall(MatGetSize(form->inner, &size, NULL));
  PetscCall(SampleCreate(PETSC_COMM_WORLD, size, size, A));
  PetscCall(MatCreateVecs(*A, &unit, &column));
  PetscCall(VecGetOwnershipRange(unit, &first, &end));
  for (PetscInt j = 0; j < size; j++) {
    PetscScalar *entries;

    PetscCall(VecGetArrayWrite(unit, &entries));
    for (PetscInt i = first; i < end; i++) entries[i - first] = i == j;
    PetscCall(VecRestoreArrayWrite(unit, &entries));
    PetscCall(MatMult(form->outer, unit, column));
    PetscCall(VecGetArrayRead(column, &values));
    for (PetscInt i = first; i < end; i++)
      if (values[i - first] != 0) PetscCall(SampleAdd(*A, i, j, values[i - first]));
    PetscCall(VecRestoreArrayRead(column, &values));
  }
  PetscCall(SampleAssemble(*A));
  PetscCall(VecDestroy(&unit));
  PetscCall(VecDestroy(&column));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Multiplies the entries by a sum with a copy, which leaves the state of many types as it was. */
static inline PetscErrorCode FormScaleBySum(const Form *form, PetscReal factor)
{
  Mat copy = NULL;

  PetscFunctionBeginUser;
  /* PETSc 3.18 cannot add one distributed SELL matrix to another. */
  PetscCall(form->kind == FORM_SELL ? FormRead(form, &copy) : MatDuplicate(form->inner, MAT_COPY_VALUES, &copy));
  PetscCall(MatAXPY(form->inner, factor - 1, copy, SAME_NONZERO_PATTERN));
  PetscCall(MatDestroy(&copy));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* diag(2, 3, ...) */
static inline PetscErrorCode CreateGradedMass(PetscInt n, Mat *M)
{
  PetscFunctionBeginUser;
  PetscCall(SampleCreate(PETSC_COMM_WORLD, n, 1, M));
  for (PetscInt i = 0; i < n; i++) PetscCall(SampleAdd(*M, i, i, 2 + (PetscReal)i));
  PetscCall(SampleAssemble(*M));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static inline PetscErrorCode CreateLaplacianProblem(PetscInt n, PetscReal scale, TestProblem *problem)
{
  Mat A;

  PetscFunctionBeginUser;
  PetscCall(SampleLaplacian(n, scale, &A));
  PetscCall(TestProblemCreate(A, 1, 1, problem));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* After a change to the problem. */
static inline PetscErrorCode CheckAgain(TestProblem *problem, MFN mfn)
{
  PetscFunctionBeginUser;
  PetscCall(TestProblemComputeReference(problem));
  PetscCall(CheckSolve(problem, mfn));
  PetscFunctionReturn(PETSC_SUCCESS);
}

#endif
