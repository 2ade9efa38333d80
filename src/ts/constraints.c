/*
  Algebraic equations 0 = f_a(t, u), such as boundary rows u - g(t) = 0: the rows in which M is zero.

  In the model these rows read C (u - u_n) = p(s), where C holds those rows of -J and p is the polynomial source. If
  u_n satisfies them, so does the solution of their derivative, C u' = p'(s). With it in their place the model is

    (W_d M + W_a C) u' = W_d (J (u - u_n) + p(s)) + W_a p'(s),

  an ODE whose mass matrix is regular exactly when the index is 1. The diagonal weights W_d and W_a pick the
  differential and the algebraic rows, and scale them: to the identity if M and C are diagonal, which spares each
  product a linear solve.
*/
#include "linear/matrix_entries.h"
#include "ts/stepper.h"

/* How far a product of J may be from that of C, relative to the largest entry of the row, before C is taken anew. */
static const PetscReal EXACT_AGREEMENT       = 1e2 * PETSC_MACHINE_EPSILON;
static const PetscReal DIFFERENCED_AGREEMENT = 10 * PETSC_SQRT_MACHINE_EPSILON;

/* Further than this from a new C, the noise of differences is no excuse: the pattern lacks entries. */
static const PetscReal PATTERN_AGREEMENT = 1e-2;

/* Up to this many unknowns, a product for each is an affordable way to find rows of unknown pattern. */
enum { MOST_FULL_COLUMNS = 500 };

/* The largest relative difference between the algebraic rows of J and of -C, as the probe shows it. */
static PetscErrorCode Disagreement(TS ts, Vec jacobian_image, PetscReal *disagreement)
{
  Stepper *stepper    = ts->data;
  Vec      difference = stepper->work[1];

  PetscFunctionBegin;
  PetscCall(MatMult(stepper->constraints.rows, stepper->probe, difference));
  PetscCall(VecAXPY(difference, 1, jacobian_image));
  PetscCall(VecPointwiseMult(difference, difference, stepper->mass.algebraic));
  PetscCall(VecPointwiseDivide(difference, difference, stepper->constraints.row_sizes));
  PetscCall(VecNorm(difference, NORM_INFINITY, disagreement));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* y = 1 - x, for a vector of ones and zeros. */
static PetscErrorCode Complement(Vec x, Vec y)
{
  PetscFunctionBegin;
  PetscCall(VecSet(y, 1));
  PetscCall(VecAXPY(y, -1, x));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Sets C, from the entries of J or else on the pattern. empty_row is one in which it has no entry, or -1. */
static PetscErrorCode TakeRows(TS ts, PetscBool stored, PetscInt *empty_row)
{
  Stepper     *stepper     = ts->data;
  Constraints *constraints = &stepper->constraints;
  Vec          largest     = stepper->work[1];
  PetscReal    smallest;

  PetscFunctionBegin;
  PetscCall(MatDestroy(&constraints->rows));
  if (stored) PetscCall(CopyRows(stepper->jacobian.matrix, stepper->mass.algebraic, PETSC_FALSE, &constraints->rows));
  else PetscCall(RowsFromProducts(stepper->jacobian.matrix, constraints->pattern, &constraints->rows));
  PetscCall(MatScale(constraints->rows, -stepper->jacobian.sign));
  PetscCall(Complement(stepper->mass.algebraic, constraints->row_sizes));
  PetscCall(LargestInRows(constraints->rows, largest));
  PetscCall(VecAXPY(constraints->row_sizes, 1, largest));
  PetscCall(VecMin(constraints->row_sizes, empty_row, &smallest));
  if (smallest > 0) *empty_row = -1;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode GuessPattern(TS ts)
{
  Stepper *stepper = ts->data;
  Mat      known;

  PetscFunctionBegin;
  PetscCall(JacobianGetPattern(ts, &known));
  if (known) PetscCall(CopyRows(known, stepper->mass.algebraic, PETSC_TRUE, &stepper->constraints.pattern));
  else PetscCall(CreateDiagonal(stepper->mass.algebraic, &stepper->constraints.pattern));
  PetscCall(MatDestroy(&known));
  PetscCall(JacobianRestore(ts));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode FindRows(TS ts, PetscBool stored, Vec jacobian_image)
{
  Stepper     *stepper      = ts->data;
  Constraints *constraints  = &stepper->constraints;
  MPI_Comm     comm         = PetscObjectComm((PetscObject)ts);
  PetscReal    disagreement = 0;
  PetscInt     empty_row, size;

  PetscFunctionBegin;
  if (!stored && !constraints->pattern) PetscCall(GuessPattern(ts));
  PetscCall(TakeRows(ts, stored, &empty_row));
  if (!stored && empty_row < 0) PetscCall(Disagreement(ts, jacobian_image, &disagreement));
  if (!stored && (empty_row >= 0 || disagreement > PATTERN_AGREEMENT)) {
    PetscCall(VecGetSize(stepper->start, &size));
    PetscCheck(size <= MOST_FULL_COLUMNS, comm, PETSC_ERR_SUP,
               "exprb cannot tell on which unknowns the algebraic equations depend; give the whole Jacobian, or a DM "
               "or a preconditioning matrix with its pattern");
    PetscCall(MatDestroy(&constraints->pattern));
    PetscCall(CreateFullRows(stepper->mass.algebraic, &constraints->pattern));
    PetscCall(TakeRows(ts, stored, &empty_row));
  }
  PetscCheck(empty_row < 0, comm, PETSC_ERR_SUP,
             "exprb cannot take this DAE: at t = %g, equation %" PetscInt_FMT " depends on neither u' nor u",
             (double)stepper->time, empty_row);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* y = (M + W_a C) x, where M has no entries and W_d is 1. */
static PetscErrorCode MultiplyByReducedMass(TS ts, Vec x, Vec y)
{
  Stepper     *stepper     = ts->data;
  Constraints *constraints = &stepper->constraints;

  PetscFunctionBegin;
  PetscCall(MatMult(stepper->mass.matrix, x, y));
  PetscCall(MatMult(constraints->rows, x, constraints->work));
  PetscCall(VecPointwiseMult(constraints->work, constraints->work, constraints->algebraic_weights));
  PetscCall(VecAXPY(y, 1, constraints->work));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Sets the weights that make W_d M + W_a C the identity, if there are any. */
static PetscErrorCode ScaleToIdentity(TS ts, PetscBool *identity)
{
  Stepper     *stepper     = ts->data;
  Constraints *constraints = &stepper->constraints;
  Vec          diagonal = constraints->work, masses = stepper->work[1];

  PetscFunctionBegin;
  *identity = stepper->mass.diagonal;
  if (*identity) PetscCall(IsDiagonal(constraints->rows, identity));
  if (!*identity) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(VecSet(constraints->algebraic_weights, 1));
  PetscCall(MatMult(constraints->rows, constraints->algebraic_weights, diagonal));
  PetscCall(MatMult(stepper->mass.matrix, constraints->algebraic_weights, masses));
  PetscCall(VecAXPY(diagonal, 1, masses));
  PetscCall(VecPointwiseDivide(constraints->algebraic_weights, stepper->mass.algebraic, diagonal));
  PetscCall(VecPointwiseDivide(constraints->differential_weights, constraints->differential_weights, diagonal));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ReduceMass(TS ts)
{
  Stepper     *stepper     = ts->data;
  Constraints *constraints = &stepper->constraints;
  PetscReal    typical;
  PetscBool    identity, stored;
  Mat          masses;

  PetscFunctionBegin;
  PetscCall(MatDestroy(&constraints->mass));
  PetscCall(Complement(stepper->mass.algebraic, constraints->differential_weights));
  PetscCall(ScaleToIdentity(ts, &identity));
  if (identity) PetscFunctionReturn(PETSC_SUCCESS);
  /* A linear solver measures one residual, so the rows of C get the units of M. */
  PetscCall(VecNorm(stepper->mass.image, NORM_INFINITY, &typical));
  PetscCall(VecPointwiseDivide(constraints->algebraic_weights, stepper->mass.algebraic, constraints->row_sizes));
  PetscCall(VecScale(constraints->algebraic_weights, typical > 0 ? typical : 1));
  PetscCall(HasStoredEntries(stepper->mass.matrix, &stored));
  if (!stored) PetscFunctionReturn(ShellCreate(ts, MultiplyByReducedMass, &constraints->mass));
  PetscCall(CopyRows(stepper->mass.matrix, constraints->differential_weights, PETSC_FALSE, &masses));
  PetscCall(MatDuplicate(constraints->rows, MAT_COPY_VALUES, &constraints->mass));
  PetscCall(ScaleRows(constraints->mass, constraints->algebraic_weights));
  PetscCall(MatAXPY(constraints->mass, 1, masses, DIFFERENT_NONZERO_PATTERN));
  PetscCall(MatDestroy(&masses));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode MultiplyByReducedJacobian(TS ts, Vec x, Vec y)
{
  Stepper *stepper = ts->data;

  PetscFunctionBegin;
  PetscCall(MatMult(stepper->jacobian.given, x, y));
  PetscCall(VecPointwiseMult(y, y, stepper->constraints.differential_weights));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The same Mat is refilled where it can be, since another costs the MFN its work space. */
static PetscErrorCode ReduceJacobian(TS ts, PetscBool stored)
{
  Stepper         *stepper     = ts->data;
  Constraints     *constraints = &stepper->constraints;
  Mat              J           = stepper->jacobian.matrix;
  PetscObjectId    id;
  PetscObjectState pattern = 0;
  PetscBool        aij;

  PetscFunctionBegin;
  PetscCall(PetscObjectGetId((PetscObject)J, &id));
  PetscCall(PetscObjectTypeCompareAny((PetscObject)J, &aij, MATSEQAIJ, MATMPIAIJ, ""));
  if (aij) PetscCall(MatGetNonzeroState(J, &pattern));
  if (id != constraints->copied_id || pattern != constraints->copied_pattern || (stored && !aij))
    PetscCall(MatDestroy(&constraints->matrix));
  constraints->copied_id      = id;
  constraints->copied_pattern = pattern;
  if (stepper->form.matrix_free) {
    PetscCall(DifferencesUpdate(ts, constraints->differential_weights, &constraints->matrix));
  } else if (stored) {
    if (constraints->matrix) PetscCall(MatCopy(J, constraints->matrix, SAME_NONZERO_PATTERN));
    else PetscCall(MatrixCopyToAIJ(J, &constraints->matrix));
    PetscCall(ScaleRows(constraints->matrix, constraints->differential_weights));
  } else {
    if (!constraints->matrix) PetscCall(ShellCreate(ts, MultiplyByReducedJacobian, &constraints->matrix));
    PetscCall(PetscObjectStateIncrease((PetscObject)constraints->matrix));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ReduceApproximation(TS ts)
{
  Stepper     *stepper     = ts->data;
  Constraints *constraints = &stepper->constraints;
  Mat          B           = stepper->jacobian.approximation;
  PetscBool    stored      = PETSC_FALSE;

  PetscFunctionBegin;
  PetscCall(MatDestroy(&constraints->approximation));
  if (B) PetscCall(HasStoredEntries(B, &stored));
  if (!stored) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(CopyRows(B, constraints->differential_weights, PETSC_FALSE, &constraints->approximation));
  PetscCall(ScaleRows(constraints->approximation, constraints->differential_weights));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Called with each new J. What the probe shows to be unchanged is kept, and with it its factorisation. */
PetscErrorCode ConstraintsUpdate(TS ts)
{
  Stepper     *stepper     = ts->data;
  Constraints *constraints = &stepper->constraints;
  Vec      *vectors[] = {&constraints->row_sizes, &constraints->differential_weights, &constraints->algebraic_weights,
                         &constraints->image, &constraints->work};
  Vec       image     = stepper->work[0];
  PetscReal disagreement = PETSC_MAX_REAL;
  PetscBool stored, same = PETSC_FALSE;

  PetscFunctionBegin;
  if (!stepper->mass.algebraic) PetscFunctionReturn(PETSC_SUCCESS);
  for (size_t i = 0; i < PETSC_STATIC_ARRAY_LENGTH(vectors); i++) PetscCall(StepperNeedVec(stepper, vectors[i]));
  PetscCall(HasStoredEntries(stepper->jacobian.matrix, &stored));
  PetscCall(JacobianApply(ts, stepper->probe, image));
  PetscCall(RequireFinite(ts, image));
  if (StepperFailed(stepper)) PetscFunctionReturn(PETSC_SUCCESS);
  if (constraints->rows) PetscCall(Disagreement(ts, image, &disagreement));
  if (disagreement > (stepper->form.matrix_free ? DIFFERENCED_AGREEMENT : EXACT_AGREEMENT)) {
    PetscCall(FindRows(ts, stored, image));
    PetscCall(ReduceMass(ts));
  } else if (stored && constraints->copied_sign == stepper->jacobian.sign) {
    PetscCall(VecEqual(image, constraints->image, &same));
  }
  if (!same) PetscCall(ReduceJacobian(ts, stored));
  PetscCall(ReduceApproximation(ts));
  PetscCall(VecCopy(image, constraints->image));
  constraints->copied_sign = stored ? stepper->jacobian.sign : 0;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Given product = J x, puts -C x in its algebraic rows. The model then holds for any C, and an inexact one shows in
   the error estimate. */
PetscErrorCode ConstraintsReplaceRows(TS ts, Vec x, Vec product)
{
  Stepper     *stepper     = ts->data;
  Constraints *constraints = &stepper->constraints;

  PetscFunctionBegin;
  PetscCall(VecPointwiseMult(constraints->work, product, stepper->mass.algebraic));
  PetscCall(VecAXPY(product, -1, constraints->work));
  PetscCall(MatMult(constraints->rows, x, constraints->work));
  PetscCall(VecAXPY(product, -1, constraints->work));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* reduced[j] = W_d b[j] + W_a b[j + 1] for j >= 1, in vectors that the next call overwrites. NULL stands for zero. */
PetscErrorCode ConstraintsReduceSources(TS ts, const Vec b[], Vec reduced[])
{
  Stepper     *stepper     = ts->data;
  Constraints *constraints = &stepper->constraints;

  PetscFunctionBegin;
  for (int j = 0; j <= EXPRB_MAX_PHI; j++) reduced[j] = b[j];
  for (int j = 1; constraints->rows && j <= EXPRB_MAX_PHI; j++) {
    Vec next = j < EXPRB_MAX_PHI ? b[j + 1] : NULL;

    if (!b[j] && !next) continue;
    PetscCall(StepperNeedVec(stepper, &constraints->sources[j]));
    reduced[j] = constraints->sources[j];
    if (b[j]) PetscCall(VecPointwiseMult(reduced[j], b[j], constraints->differential_weights));
    else PetscCall(VecZeroEntries(reduced[j]));
    if (!next) continue;
    PetscCall(VecPointwiseMult(constraints->work, next, constraints->algebraic_weights));
    PetscCall(VecAXPY(reduced[j], 1, constraints->work));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ConstraintsReset(Constraints *constraints)
{
  Mat *matrices[] = {&constraints->rows, &constraints->pattern, &constraints->mass, &constraints->matrix,
                     &constraints->approximation};
  Vec *vectors[]  = {&constraints->row_sizes, &constraints->differential_weights, &constraints->algebraic_weights,
                     &constraints->image, &constraints->work};

  PetscFunctionBegin;
  for (size_t i = 0; i < PETSC_STATIC_ARRAY_LENGTH(matrices); i++) PetscCall(MatDestroy(matrices[i]));
  for (size_t i = 0; i < PETSC_STATIC_ARRAY_LENGTH(vectors); i++) PetscCall(VecDestroy(vectors[i]));
  for (int j = 1; j <= EXPRB_MAX_PHI; j++) PetscCall(VecDestroy(&constraints->sources[j]));
  PetscFunctionReturn(PETSC_SUCCESS);
}
