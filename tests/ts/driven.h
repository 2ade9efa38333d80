/*
  The Rosen-Zener model i y' = H(t) y in each form that magnus takes, with
  H = (cos(t/2) sigma_x (x) I - sin(t/2) sigma_y (x) tridiag(1, 0, 1)) / cosh t + detuning t sigma_z (x) I.
  With real scalars the unknowns are the real and imaginary parts.
*/
#ifndef MFNART_TESTS_TS_DRIVEN_H
#define MFNART_TESTS_TS_DRIVEN_H

#include "harness.h"

enum { LEVELS = 50, PARTS = PetscDefined(USE_COMPLEX) ? 1 : 2, TERMS = 3 };

typedef enum { MATRIX_ONLY, SHELL_ONLY, WITH_JACOBIAN, FUNCTION_ONLY, WITH_MASS, DECLARED, DECLARED_SHELL } Given;

typedef struct {
  Given     given;
  PetscReal detuning, source; /* the latter adds source sin(3t) to each equation */
  PetscReal jump;             /* if not 0, the time at which H doubles */
  PetscReal square;           /* adds square y^2 to each equation */
  PetscReal time;             /* of the shell */
  Mat       terms[TERMS], A;
  Vec       u, work;
  TS        ts;
} Driven;

static const PetscReal MASS = 3;

/* A[row, column] = re + i im */
static inline PetscErrorCode SetEntry(Mat A, PetscInt row, PetscInt column, PetscReal re, PetscReal im)
{
#if defined(PETSC_USE_COMPLEX)
  return MatSetValue(A, row, column, PetscCMPLX(re, im), INSERT_VALUES);
#else
  return MatSetValues(A, 2, (PetscInt[]){2 * row, 2 * row + 1}, 2, (PetscInt[]){2 * column, 2 * column + 1},
                      (PetscScalar[]){re, -im, im, re}, INSERT_VALUES);
#endif
}

/* The terms of -i H. */
static inline PetscErrorCode CreateTerms(Mat terms[])
{
  const PetscInt size = 2 * LEVELS * PARTS;

  PetscFunctionBeginUser;
  for (int k = 0; k < TERMS; k++)
    PetscCall(MatCreateAIJ(PETSC_COMM_WORLD, PETSC_DECIDE, PETSC_DECIDE, size, size, 4, NULL, 4, NULL, &terms[k]));
  for (PetscInt i = 0; i < 2 * LEVELS && PetscGlobalRank == 0; i++) {
    const PetscInt  other = (i + LEVELS) % (2 * LEVELS);
    const PetscReal sign  = i < LEVELS ? -1 : 1;

    PetscCall(SetEntry(terms[0], i, other, 0, -1));
    if (i % LEVELS > 0) PetscCall(SetEntry(terms[1], i, other - 1, sign, 0));
    if (i % LEVELS < LEVELS - 1) PetscCall(SetEntry(terms[1], i, other + 1, sign, 0));
    PetscCall(SetEntry(terms[2], i, i, 0, sign));
  }
  for (int k = 0; k < TERMS; k++) {
    PetscCall(MatAssemblyBegin(terms[k], MAT_FINAL_ASSEMBLY));
    PetscCall(MatAssemblyEnd(terms[k], MAT_FINAL_ASSEMBLY));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static inline PetscErrorCode Coefficients(PETSC_UNUSED TS ts, PetscReal t, PetscScalar f[], void *context)
{
  const Driven   *driven   = context;
  const PetscReal envelope = (driven->jump != 0 && t >= driven->jump ? 2 : 1) / PetscCoshReal(t);

  f[0] = envelope * PetscCosReal(t / 2);
  f[1] = -envelope * PetscSinReal(t / 2);
  f[2] = driven->detuning * t;
  return PETSC_SUCCESS;
}

static inline PetscErrorCode Product(Driven *driven, PetscReal t, Vec x, Vec y)
{
  PetscScalar f[TERMS];

  PetscFunctionBeginUser;
  PetscCall(Coefficients(NULL, t, f, driven));
  PetscCall(VecZeroEntries(y));
  for (int k = 0; k < TERMS; k++) {
    PetscCall(MatMult(driven->terms[k], x, driven->work));
    PetscCall(VecAXPY(y, f[k], driven->work));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static inline PetscErrorCode Function(PETSC_UNUSED TS ts, PetscReal t, Vec u, Vec f, void *context)
{
  Driven *driven = context;

  PetscFunctionBeginUser;
  PetscCall(Product(driven, t, u, f));
  PetscCall(VecShift(f, driven->source * PetscSinReal(3 * t)));
  PetscCall(VecPointwiseMult(driven->work, u, u));
  PetscCall(VecAXPY(f, driven->square, driven->work));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The pattern grows as the terms come in. */
static inline PetscErrorCode Jacobian(TS ts, PetscReal t, PETSC_UNUSED Vec u, Mat A, PETSC_UNUSED Mat B, void *context)
{
  Driven     *driven = context;
  PetscScalar f[TERMS];

  PetscFunctionBeginUser;
  driven->time = t;
  if (driven->given == SHELL_ONLY) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(Coefficients(ts, t, f, driven));
  PetscCall(MatZeroEntries(A));
  for (int k = 0; k < TERMS; k++)
    if (f[k] != 0) PetscCall(MatAXPY(A, f[k], driven->terms[k], DIFFERENT_NONZERO_PATTERN));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static inline PetscErrorCode MultiplyByShell(Mat A, Vec x, Vec y)
{
  Driven *driven;

  PetscFunctionBeginUser;
  PetscCall(MatShellGetContext(A, &driven));
  PetscCall(Product(driven, driven->time, x, y));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* F = MASS (u' - f) */
static inline PetscErrorCode Residual(TS ts, PetscReal t, Vec u, Vec rate, Vec F, void *context)
{
  PetscFunctionBeginUser;
  PetscCall(Function(ts, t, u, F, context));
  PetscCall(VecAXPBY(F, MASS, -MASS, rate));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static inline PetscErrorCode ResidualJacobian(TS ts, PetscReal t, Vec u, PETSC_UNUSED Vec rate, PetscReal shift, Mat A,
                                              Mat B, void *context)
{
  PetscFunctionBeginUser;
  PetscCall(Jacobian(ts, t, u, A, B, context));
  PetscCall(MatShift(A, -shift));
  PetscCall(MatScale(A, -MASS));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static inline PetscErrorCode Declare(Driven *driven)
{
  Mat first = driven->terms[0];

  PetscFunctionBeginUser;
  if (driven->given == DECLARED_SHELL) PetscCall(MatCreateComposite(PETSC_COMM_WORLD, 1, driven->terms, &first));
  PetscCall(
      TSMagnusSetTerms(driven->ts, TERMS, (Mat[]){first, driven->terms[1], driven->terms[2]}, Coefficients, driven));
  if (driven->given == DECLARED_SHELL) PetscCall(MatDestroy(&first));
  if (driven->source != 0 || driven->square != 0) PetscCall(TSSetRHSFunction(driven->ts, NULL, Function, driven));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static inline PetscErrorCode Pose(Driven *driven)
{
  const Given given = driven->given;
  PetscInt    n;

  PetscFunctionBeginUser;
  if (given >= DECLARED) PetscFunctionReturn(Declare(driven));
  if (given == SHELL_ONLY) {
    PetscCall(VecGetLocalSize(driven->u, &n));
    PetscCall(MatCreateShell(PETSC_COMM_WORLD, n, n, PETSC_DETERMINE, PETSC_DETERMINE, driven, &driven->A));
    PetscCall(MatShellSetOperation(driven->A, MATOP_MULT, (MatOperationPointer)MultiplyByShell));
  } else {
    PetscCall(MatDuplicate(driven->terms[0], MAT_DO_NOT_COPY_VALUES, &driven->A));
    PetscCall(MatSetOption(driven->A, MAT_NEW_NONZERO_ALLOCATION_ERR, PETSC_FALSE));
  }
  if (given == WITH_MASS) {
    PetscCall(TSSetIFunction(driven->ts, NULL, Residual, driven));
    PetscCall(TSSetIJacobian(driven->ts, driven->A, driven->A, ResidualJacobian, driven));
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  PetscCall(TSSetRHSFunction(driven->ts, NULL, given <= SHELL_ONLY ? TSComputeRHSFunctionLinear : Function, driven));
  if (given != FUNCTION_ONLY) PetscCall(TSSetRHSJacobian(driven->ts, driven->A, driven->A, Jacobian, driven));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A magnus from y = ones, unless the options say otherwise. */
static inline PetscErrorCode DrivenCreate(const char *options, Driven *driven)
{
  PetscInt first, end;

  PetscFunctionBeginUser;
  PetscCall(CreateTerms(driven->terms));
  PetscCall(MatCreateVecs(driven->terms[0], &driven->u, &driven->work));
  PetscCall(VecGetOwnershipRange(driven->u, &first, &end));
  for (PetscInt i = first; i < end; i++) PetscCall(VecSetValue(driven->u, i, i % PARTS ? 0 : 1, INSERT_VALUES));
  PetscCall(VecAssemblyBegin(driven->u));
  PetscCall(VecAssemblyEnd(driven->u));
  PetscCall(CreateStepper(options, &driven->ts));
  PetscCall(TSSetType(driven->ts, TSMAGNUS));
  PetscCall(Pose(driven));
  PetscCall(TSSetFromOptions(driven->ts));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static inline PetscErrorCode DrivenDestroy(Driven *driven)
{
  PetscFunctionBeginUser;
  PetscCall(DestroyStepper(&driven->ts));
  for (int k = 0; k < TERMS; k++) PetscCall(MatDestroy(&driven->terms[k]));
  PetscCall(MatDestroy(&driven->A));
  PetscCall(VecDestroy(&driven->u));
  PetscCall(VecDestroy(&driven->work));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The 2-norm of the distance from u to the solution at t, which is found by PETSc's Runge-Kutta method of order 8. */
static inline PetscErrorCode DrivenError(const Driven *problem, PetscReal t, Vec u, PetscReal *error)
{
  Driven driven = {
      .given = FUNCTION_ONLY, .detuning = problem->detuning, .source = problem->source, .jump = problem->jump};

  PetscFunctionBeginUser;
  PetscCall(DrivenCreate("-ts_type rk -ts_rk_type 8vr -ts_atol 1e-13 -ts_rtol 1e-13 -ts_max_reject 100", &driven));
  PetscCall(TSSetMaxTime(driven.ts, t));
  PetscCall(TSSolve(driven.ts, driven.u));
  PetscCall(VecAXPY(driven.u, -1, u));
  PetscCall(VecNorm(driven.u, NORM_2, error));
  PetscCall(DrivenDestroy(&driven));
  PetscFunctionReturn(PETSC_SUCCESS);
}

#endif
