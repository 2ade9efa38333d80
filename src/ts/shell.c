/*
  Matrices that are known by their products. The MFN's vectors are bare arrays, but the user's code may need the DM,
  the ghost points, the local numbering or the nesting of the solution. So it gets only duplicates of that.
*/
#include "ts/stepper.h"

typedef struct {
  TS         ts;
  ProductFn *multiply;
  Vec        weights; /* of the rows of a matrix of differences, or NULL; not owned */
  Vec        x, y;    /* like the solution */
} Shell;

static const char SHELL_KEY[] = "exprb_shell";

/* MATMFFD takes the shell's context for itself, so ours hangs on the Mat. */
static PetscErrorCode GetShell(Mat A, Shell **shell)
{
  PetscContainer container;

  PetscFunctionBegin;
  PetscCall(PetscObjectQuery((PetscObject)A, SHELL_KEY, (PetscObject *)&container));
  PetscCall(PetscContainerGetPointer(container, (void **)shell));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode MatCreateVecs_Shell(Mat A, Vec *right, Vec *left)
{
  Shell *shell;

  PetscFunctionBegin;
  PetscCall(GetShell(A, &shell));
  if (right) PetscCall(VecDuplicate(shell->y, right));
  if (left) PetscCall(VecDuplicate(shell->y, left));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A vector that lives as long as A. */
static PetscErrorCode AttachVec(TS ts, Mat A, const char *key, Vec *vector)
{
  Vec reference;

  PetscFunctionBegin;
  PetscCall(VecDuplicate(((Stepper *)ts->data)->start, &reference));
  PetscCall(PetscObjectCompose((PetscObject)A, key, (PetscObject)reference));
  *vector = reference;
  PetscCall(VecDestroy(&reference));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode AttachShell(TS ts, Mat A, Shell **shell)
{
  PetscContainer container;

  PetscFunctionBegin;
  PetscCall(PetscNew(shell));
  (*shell)->ts = ts;
  PetscCall(PetscContainerCreate(PetscObjectComm((PetscObject)ts), &container));
  PetscCall(PetscContainerSetPointer(container, *shell));
#if PETSC_VERSION_LT(3, 23, 0)
  PetscCall(PetscContainerSetUserDestroy(container, PetscContainerUserDestroyDefault));
#else
  PetscCall(PetscContainerSetCtxDestroy(container, PetscCtxDestroyDefault));
#endif
  PetscCall(PetscObjectCompose((PetscObject)A, SHELL_KEY, (PetscObject)container));
  PetscCall(PetscContainerDestroy(&container));
  PetscCall(AttachVec(ts, A, "exprb_y", &(*shell)->y));
  PetscCall(MatShellSetOperation(A, MATOP_CREATE_VECS, (MatOperationPointer)MatCreateVecs_Shell));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode MatMult_Shell(Mat A, Vec x, Vec y)
{
  Shell *shell;

  PetscFunctionBegin;
  PetscCall(GetShell(A, &shell));
  PetscCall(VecCopy(x, shell->x));
  PetscCall(shell->multiply(shell->ts, shell->x, shell->y));
  PetscCall(VecCopy(shell->y, y));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The TS is the context of the shell A. */
PetscErrorCode ShellCreate(TS ts, ProductFn *multiply, Mat *A)
{
  Shell   *shell;
  PetscInt n;

  PetscFunctionBegin;
  PetscCall(VecGetLocalSize(((Stepper *)ts->data)->start, &n));
  PetscCall(MatCreateShell(PetscObjectComm((PetscObject)ts), n, n, PETSC_DETERMINE, PETSC_DETERMINE, ts, A));
  PetscCall(MatShellSetOperation(*A, MATOP_MULT, (MatOperationPointer)MatMult_Shell));
  PetscCall(AttachShell(ts, *A, &shell));
  PetscCall(AttachVec(ts, *A, "exprb_x", &shell->x));
  shell->multiply = multiply;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* MATMFFD duplicates u from its base, but value is the MFN's. */
static PetscErrorCode DifferencedFunction(void *context, Vec u, Vec value)
{
  const Shell   *shell   = context;
  const Stepper *stepper = shell->ts->data;
  PetscReal      sign;

  PetscFunctionBegin;
  PetscCall(EvaluateUpToSign(shell->ts, stepper->time, u, shell->y, &sign));
  if (shell->weights) PetscCall(VecPointwiseMult(shell->y, shell->y, shell->weights));
  PetscCall(VecAXPBY(value, sign * stepper->jacobian.sign, 0, shell->y));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Makes differences the matrix diag(weights) sign J at (t_n, u_n). weights may be NULL. */
PetscErrorCode DifferencesUpdate(TS ts, Vec weights, Mat *differences)
{
  Stepper  *stepper = ts->data;
  Shell    *shell;
  PetscInt  n;
  PetscReal norm, size;

  PetscFunctionBegin;
  if (!*differences) {
    PetscCall(VecGetLocalSize(stepper->start, &n));
    PetscCall(MatCreateMFFD(PetscObjectComm((PetscObject)ts), n, n, PETSC_DETERMINE, PETSC_DETERMINE, differences));
    PetscCall(MatMFFDSetType(*differences, MATMFFD_WP));
    PetscCall(AttachShell(ts, *differences, &shell));
    PetscCall(MatMFFDSetFunction(*differences, DifferencedFunction, shell));
  }
  PetscCall(GetShell(*differences, &shell));
  shell->weights = weights;
  /* No Newton iteration corrects these products, so the increment must follow the units of u. PETSc's own is the
     function error times sqrt(1 + ||u||). */
  PetscCall(VecNorm(stepper->start, NORM_2, &norm));
  size = norm > 0 ? norm + stepper->allowance : 1;
  PetscCall(MatMFFDSetFunctionError(*differences, PETSC_SQRT_MACHINE_EPSILON * size / PetscSqrtReal(1 + norm)));
  PetscCall(MatMFFDSetBase(*differences, stepper->start, NULL));
  PetscCall(MatAssemblyBegin(*differences, MAT_FINAL_ASSEMBLY));
  PetscCall(MatAssemblyEnd(*differences, MAT_FINAL_ASSEMBLY));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Differences of a function such as |u|^2 u are not linear over the complex numbers, and no error estimate sees it. */
PetscErrorCode DifferencesRefuseNonAnalytic(PETSC_UNUSED TS ts, PETSC_UNUSED Mat differences)
{
  PetscFunctionBegin;
#if defined(PETSC_USE_COMPLEX)
  const PetscReal noise = 700 * PETSC_SQRT_MACHINE_EPSILON; /* relative, of a difference quotient, with room to spare */
  const PetscReal harmless  = 70 * PETSC_SQRT_MACHINE_EPSILON; /* relative change of u in one step */
  Stepper        *stepper   = ts->data;
  Vec             direction = stepper->companion, product = stepper->work[0], turned = stepper->work[1];
  PetscReal       size, mismatch;

  PetscCall(VecSetRandom(direction, NULL));
  PetscCall(MatMult(differences, direction, product));
  PetscCall(VecScale(direction, PETSC_i));
  PetscCall(MatMult(differences, direction, turned));
  PetscCall(VecAXPY(turned, -PETSC_i, product));
  PetscCall(VecNorm(product, NORM_2, &size));
  PetscCall(VecNorm(turned, NORM_2, &mismatch));
  if (mismatch > noise * size) {
    PetscReal f_norm, u_norm, length;

    PetscCall(VecNorm(stepper->source[1], NORM_2, &f_norm));
    PetscCall(VecNorm(stepper->start, NORM_2, &u_norm));
    PetscCall(VecNorm(direction, NORM_2, &length));
    /* A mismatch below the noise of the differences, or too small to act within the step, proves nothing. */
    PetscCheck(u_norm == 0 || mismatch * u_norm <= noise * f_norm * length ||
                   mismatch * stepper->step <= harmless * length,
               PetscObjectComm((PetscObject)ts), PETSC_ERR_SUP,
               "exprb cannot difference a function that is not complex differentiable; give a Jacobian of its "
               "analytic part, or split u into real and imaginary parts");
  }
#endif
  PetscFunctionReturn(PETSC_SUCCESS);
}
