/* Keeps J = df/du at the start of the step. The user's matrices are not scaled: one that holds -J is used as it is,
   with time reversed. */
#include <petscdm.h>
#include <petsc/private/snesimpl.h>
#include "ts/stepper.h"

/* The SNES solves nothing here. It serves for the ways in which it can difference a function: -snes_fd,
   -snes_fd_color, or a colouring of the user's. Newton's method can live with an old Jacobian, or leave it to a
   nonlinear preconditioner; these methods cannot. */
PetscErrorCode JacobianFromSNES(TS ts, Vec x, Mat *A, Mat *B)
{
  SNES     snes = ts->snes;
  Vec      residual;
  PetscInt lag;
  PCSide   side;

  PetscFunctionBegin;
  PetscCall(SNESSetSolution(snes, x));
  PetscCall(SNESSetUp(snes));
  PetscCall(SNESGetFunction(snes, &residual, NULL, NULL));
  PetscCall(SNESComputeFunction(snes, x, residual));
  PetscCall(TSGetIJacobian(ts, A, B, NULL, NULL));
  lag               = snes->lagjacobian;
  side              = snes->npcside;
  snes->lagjacobian = 1;
  snes->npcside     = PC_RIGHT;
  PetscCall(SNESComputeJacobian(snes, x, *A, *B));
  snes->lagjacobian = lag;
  snes->npcside     = side;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ProvideRHSMatrices(TS ts)
{
  Stepper *stepper = ts->data;
  Mat      A, B;

  PetscFunctionBegin;
  if (!ts->Arhs) {
    PetscCall(TSGetIJacobian(ts, &A, &B, NULL, NULL));
    if (stepper->form.has_dF) {
      PetscCall(MatDuplicate(B, MAT_DO_NOT_COPY_VALUES, &ts->Arhs));
    } else {
      ts->Arhs = stepper->form.matrix_free ? B : A;
      PetscCall(PetscObjectReference((PetscObject)ts->Arhs));
    }
  }
  if (!ts->Brhs) {
    ts->Brhs = ts->Arhs;
    PetscCall(PetscObjectReference((PetscObject)ts->Brhs));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* An implicit method that ran before has left shift I - J in the matrix, and a callback may rely on its old entries. */
static PetscErrorCode UndoShift(TS ts, Mat A)
{
  PetscFunctionBegin;
  if (ts->rhsjacobian.shift != 0) PetscCall(MatShift(A, -ts->rhsjacobian.shift));
  if (ts->rhsjacobian.scale == -1) PetscCall(MatScale(A, -1));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode FillRHSMatrices(TS ts, PetscReal t, Vec u, Mat *A, Mat *B)
{
  Stepper *stepper = ts->data;

  PetscFunctionBegin;
  PetscCall(ProvideRHSMatrices(ts));
  *B = ts->Brhs;
  *A = stepper->form.matrix_free ? *B : ts->Arhs;
  PetscCall(UndoShift(ts, *A));
  if (*B != *A) PetscCall(UndoShift(ts, *B));
  ts->rhsjacobian.shift = 0;
  PetscCall(TSComputeRHSJacobian(ts, t, u, *A, *B));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Has the user's source fill A, and B, which approximates it. The SNES knows no time but t_n. */
PetscErrorCode JacobianEvaluate(TS ts, PetscReal t, Vec u, Mat *A, Mat *B)
{
  Stepper    *stepper = ts->data;
  const Form *form    = &stepper->form;

  PetscFunctionBegin;
  ts->rhsjacobian.time = PETSC_MIN_REAL; /* PETSc's cache knows nothing of parameters that an event has changed */
  if (form->source == JACOBIAN_RHS) {
    PetscCall(FillRHSMatrices(ts, t, u, A, B));
  } else if (form->source == JACOBIAN_SNES) {
    PetscCall(JacobianFromSNES(ts, u, A, B));
  } else {
    PetscCall(TSGetIJacobian(ts, A, B, NULL, NULL));
    if (form->matrix_free) *A = *B;
    PetscCall(TSComputeIJacobian(ts, t, u, stepper->zero, 0, *A, *B, form->matrix_free));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode FillMatrices(TS ts, Mat *A, Mat *B)
{
  const Stepper *stepper = ts->data;

  PetscFunctionBegin;
  PetscCall(ReturnToStart(ts));
  PetscCall(JacobianEvaluate(ts, stepper->time, stepper->start, A, B));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode MultiplyByGiven(TS ts, Vec x, Vec y)
{
  return MatMult(((Stepper *)ts->data)->jacobian.given, x, y);
}

/* For -ts_exprb_mfn_sai_pc_type jacobi. */
static PetscErrorCode MatGetDiagonal_Given(Mat wrapper, Vec diagonal)
{
  TS  ts;
  Vec like_solution;

  PetscFunctionBegin;
  PetscCall(MatShellGetContext(wrapper, &ts));
  PetscCall(MatCreateVecs(wrapper, &like_solution, NULL));
  PetscCall(MatGetDiagonal(((Stepper *)ts->data)->jacobian.given, like_solution));
  PetscCall(VecCopy(like_solution, diagonal));
  PetscCall(VecDestroy(&like_solution));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A matrix without entries runs the user's code, and may have changed through its context, unseen by the MFN. */
static PetscErrorCode WrapGiven(TS ts)
{
  Stepper  *stepper  = ts->data;
  Jacobian *jacobian = &stepper->jacobian;

  PetscFunctionBegin;
  if (!jacobian->wrapper) {
    PetscCall(ShellCreate(ts, MultiplyByGiven, &jacobian->wrapper));
    PetscCall(MatShellSetOperation(jacobian->wrapper, MATOP_GET_DIAGONAL, (MatOperationPointer)MatGetDiagonal_Given));
  }
  PetscCall(PetscObjectStateIncrease((PetscObject)jacobian->wrapper));
  PetscCall(NeedProbe(ts));
  PetscCall(StepperNeedVec(stepper, &jacobian->image));
  PetscCall(ReturnToStart(ts));
  PetscCall(MatMult(jacobian->wrapper, stepper->probe, jacobian->image));
  jacobian->matrix = jacobian->wrapper;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Hold(Mat A, Mat *holder)
{
  PetscFunctionBegin;
  PetscCall(PetscObjectReference((PetscObject)A));
  PetscCall(MatDestroy(holder));
  *holder = A;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Refill(TS ts)
{
  Stepper    *stepper  = ts->data;
  const Form *form     = &stepper->form;
  Jacobian   *jacobian = &stepper->jacobian;
  Mat         A = NULL, B = NULL;
  PetscBool   sai, stored;

  PetscFunctionBegin;
  PetscCall(MFNARTGetSAI(stepper->mfn, &sai));
  jacobian->sign = form->source == JACOBIAN_IMPLICIT || form->source == JACOBIAN_SNES ? -1 : 1;
  if (!form->matrix_free || (sai && form->source != JACOBIAN_NONE)) PetscCall(FillMatrices(ts, &A, &B));
  PetscCall(Hold(form->matrix_free ? NULL : A, &jacobian->given));
  PetscCall(Hold(sai && B != jacobian->given ? B : NULL, &jacobian->approximation));
  if (form->matrix_free) {
    PetscCall(DifferencesUpdate(ts, NULL, &jacobian->differences));
    jacobian->matrix = jacobian->differences;
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  PetscCall(HasStoredEntries(A, &stored));
  if (stored) jacobian->matrix = A;
  else PetscCall(WrapGiven(ts));
  PetscCall(PetscObjectStateGet((PetscObject)A, &jacobian->state));
  jacobian->callbacks = stepper->callbacks;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Whether a matrix without entries is what it was, once f has seen (t_n, u_n) again. */
static PetscErrorCode IsBackAtStart(TS ts, PetscBool *back)
{
  Stepper *stepper = ts->data;
  Vec      product;

  PetscFunctionBegin;
  PetscCall(ReturnToStart(ts));
  PetscCall(VecDuplicate(stepper->start, &product));
  PetscCall(MatMult(stepper->jacobian.wrapper, stepper->probe, product));
  PetscCall(VecEqual(product, stepper->jacobian.image, back));
  PetscCall(VecDestroy(&product));
  stepper->jacobian.callbacks = stepper->callbacks;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Products with an M without entries run F between those with J. A shell that does not survive this gives way to
   differences. */
static PetscErrorCode DropFragileShell(TS ts)
{
  Stepper  *stepper = ts->data;
  PetscBool stored, intact;

  PetscFunctionBegin;
  if (!stepper->mass.matrix || stepper->jacobian.matrix != stepper->jacobian.wrapper)
    PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(HasStoredEntries(stepper->mass.matrix, &stored));
  if (stored) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MatMult(stepper->mass.matrix, stepper->probe, stepper->work[0]));
  PetscCall(IsBackAtStart(ts, &intact));
  if (intact) PetscFunctionReturn(PETSC_SUCCESS);
  stepper->form.matrix_free = PETSC_TRUE;
  PetscCall(Refill(ts));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode JacobianUpdate(TS ts)
{
  Stepper *stepper = ts->data;
  int      outside;

  PetscFunctionBegin;
  ts->snes->jacobiandomainerror = PETSC_FALSE;
  PetscCall(Refill(ts));
  PetscCall(DropFragileShell(ts));
  outside = ts->snes->jacobiandomainerror;
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &outside, 1, MPI_INT, MPI_MAX, PetscObjectComm((PetscObject)ts)));
  if (outside) PetscCall(StepperFail(stepper, "the Jacobian is outside its domain"));
  else if (stepper->form.matrix_free) PetscCall(DifferencesRefuseNonAnalytic(ts, stepper->jacobian.differences));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Called before products with J. The callbacks that have run since it was taken may have changed it: a function
   A(t) u often shares its matrix with the Jacobian, and a shell its context with the function. */
PetscErrorCode JacobianRestore(TS ts)
{
  Stepper         *stepper  = ts->data;
  const Form      *form     = &stepper->form;
  const Jacobian  *jacobian = &stepper->jacobian;
  PetscObjectState state;
  PetscBool        intact = PETSC_TRUE;

  PetscFunctionBegin;
  if (!jacobian->given || jacobian->callbacks == stepper->callbacks) PetscFunctionReturn(PETSC_SUCCESS);
  if (jacobian->matrix == jacobian->wrapper) {
    PetscCall(IsBackAtStart(ts, &intact));
  } else {
    PetscCall(PetscObjectStateGet((PetscObject)jacobian->given, &state));
    if (state != jacobian->state || (form->G_is_product && !form->constant_dG)) intact = PETSC_FALSE;
  }
  if (!intact) PetscCall(Refill(ts));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode JacobianApply(TS ts, Vec x, Vec y)
{
  Stepper *stepper = ts->data;

  PetscFunctionBegin;
  PetscCall(JacobianRestore(ts));
  PetscCall(MatMult(stepper->jacobian.matrix, x, y));
  PetscCall(VecScale(y, stepper->jacobian.sign));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A new reference to a matrix with entries wherever the user's preconditioner or DM has them, or NULL. */
PetscErrorCode JacobianGetPattern(TS ts, Mat *pattern)
{
  Stepper  *stepper = ts->data;
  Mat       A, B;
  DM        dm;
  PetscBool stored = PETSC_FALSE, bare;

  PetscFunctionBegin;
  *pattern = NULL;
  if (stepper->form.source != JACOBIAN_NONE) {
    PetscCall(FillMatrices(ts, &A, &B));
    PetscCall(HasStoredEntries(B, &stored));
  }
  if (stored) PetscFunctionReturn(Hold(B, pattern));
  PetscCall(TSGetDM(ts, &dm));
  PetscCall(PetscObjectTypeCompare((PetscObject)dm, DMSHELL, &bare));
  if (bare) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(DMCreateMatrix(dm, pattern));
  PetscCall(HasStoredEntries(*pattern, &stored));
  if (stored) PetscCall(MatAssembled(*pattern, &stored));
  if (!stored) PetscCall(MatDestroy(pattern));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode JacobianReset(Jacobian *jacobian)
{
  PetscFunctionBegin;
  PetscCall(MatDestroy(&jacobian->given));
  PetscCall(MatDestroy(&jacobian->approximation));
  PetscCall(MatDestroy(&jacobian->differences));
  PetscCall(MatDestroy(&jacobian->wrapper));
  PetscCall(VecDestroy(&jacobian->image));
  jacobian->matrix = NULL;
  PetscFunctionReturn(PETSC_SUCCESS);
}
