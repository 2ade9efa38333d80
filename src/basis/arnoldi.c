/*
  The residual formula needs no orthogonality, only the recurrence and the norm of the last vector. So a step
  projects out the last two vectors, which is Lanczos for (skew-)Hermitian matrices, with one reduction that also
  gives the norm of the remainder by Pythagoras. Full Arnoldi follows that with classical Gram-Schmidt.
*/
#include "basis/arnoldi.h"
#include "dense/dense.h"

enum {
  MOST_PASSES      = 3,
  CONVINCING_STEPS = 8 /* fewer can be symmetric by the accident of a localised start vector */
};

/* The least share of a vector's square that a pass may leave for the norm, or the orthogonality, to be trusted. */
static const PetscReal WINDOW_REMAINDER = 1e-8, FULL_REMAINDER = 0.25;

PetscErrorCode ArnoldiBegin(Arnoldi *arnoldi, Workspace *workspace, Vector *start, PetscReal norm, PetscInt most_steps,
                            PetscBool full)
{
  PetscFunctionBegin;
  if (most_steps >= arnoldi->ld) {
    const size_t ld = (size_t)most_steps + 1;

    PetscCall(ArnoldiDestroy(arnoldi));
    PetscCall(PetscMalloc4(ld + 1, &arnoldi->V, ld, &arnoldi->square, ld * ld, &arnoldi->H, ld + 1, &arnoldi->work));
    arnoldi->ld = most_steps + 1;
  }
  arnoldi->workspace  = workspace;
  arnoldi->full       = full;
  arnoldi->forgetful  = PETSC_FALSE;
  arnoldi->invariant  = PETSC_FALSE;
  arnoldi->steps      = 0;
  arnoldi->V[0]       = start;
  arnoldi->start_norm = norm;
  PetscFunctionReturn(PETSC_SUCCESS);
}

void ArnoldiForget(Arnoldi *arnoldi)
{
  arnoldi->forgetful = PETSC_TRUE;
  arnoldi->full      = PETSC_FALSE;
}

static PetscErrorCode NextVector(Arnoldi *arnoldi, Vector **next)
{
  PetscFunctionBegin;
  if (arnoldi->forgetful && arnoldi->steps > 2) VectorRelease(&arnoldi->V[arnoldi->steps - 2]);
  PetscCall(WorkspaceTake(arnoldi->workspace, next));
  arnoldi->V[arnoldi->steps + 1] = *next;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* One pass of the step under way. The operator's image is sum_i h[i] V[i] + factor w, before and after. */
typedef struct {
  PetscScalar *h, factor;
  PetscReal    square, remainder; /* of w before the pass, and of what the pass leaves of it */
} Pass;

/* Subtracts c[i] V[first + i] from w, and scales it to about unit norm and a positive factor. */
static PetscErrorCode Subtract(Arnoldi *arnoldi, PetscInt first, PetscScalar c[], Pass *pass)
{
  const PetscInt    j = arnoldi->steps, count = j - first + 1;
  const PetscReal   norm  = PetscSqrtReal(PetscMax(pass->remainder, WINDOW_REMAINDER * pass->square));
  const PetscScalar scale = pass->factor / PetscAbsScalar(pass->factor) / norm;
  Vector          **list = arnoldi->V + first, *w = arnoldi->V[j + 1];

  PetscFunctionBegin;
  for (PetscInt i = count; i > 0; i--) {
    pass->h[first + i - 1] += pass->factor * c[i - 1];
    c[i]    = -scale * c[i - 1];
    list[i] = list[i - 1];
  }
  c[0]    = scale;
  list[0] = w; /* the vector that is overwritten must come first */
  PetscCall(VectorsCombine(arnoldi->workspace, count + 1, c, list, w, NULL));
  for (PetscInt i = 0; i < count; i++) list[i] = list[i + 1];
  list[count]  = w;
  pass->factor = PetscAbsScalar(pass->factor) * norm;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The last two vectors are not taken to be orthogonal: under a large shift that error would grow at every step. */
static PetscErrorCode WindowPass(Arnoldi *arnoldi, Pass *pass)
{
  const PetscInt j = arnoldi->steps, first = PetscMax(j - 1, 0);
  PetscScalar    dots[5], *c               = arnoldi->work;

  PetscFunctionBegin;
  PetscCall(VectorsDotWindow(arnoldi->workspace, arnoldi->V[first], arnoldi->V[j], arnoldi->V[j + 1], dots));
  arnoldi->square[j] = PetscRealPart(dots[4]);
  pass->square       = PetscRealPart(dots[2]);
  if (pass->square == 0 || !isfinite(pass->square)) PetscFunctionReturn(PETSC_SUCCESS);
  c[0]            = dots[0] / arnoldi->square[first];
  pass->remainder = pass->square - PetscRealPart(PetscConj(c[0]) * dots[0]);
  if (j) {
    const PetscScalar overlap = dots[3] / arnoldi->square[first], rest = dots[1] - PetscConj(overlap) * dots[0];

    c[1] = rest / (arnoldi->square[j] - PetscRealPart(PetscConj(overlap) * dots[3]));
    c[0] -= overlap * c[1];
    pass->remainder -= PetscRealPart(PetscConj(c[1]) * rest);
  }
  PetscCall(Subtract(arnoldi, first, c, pass));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode FullPass(Arnoldi *arnoldi, Pass *pass)
{
  const PetscInt j = arnoldi->steps;
  PetscScalar   *c = arnoldi->work;

  PetscFunctionBegin;
  PetscCall(VectorsDot(arnoldi->workspace, j + 2, arnoldi->V, arnoldi->V[j + 1], c));
  pass->remainder = pass->square = PetscRealPart(c[j + 1]);
  if (pass->square == 0) PetscFunctionReturn(PETSC_SUCCESS);
  for (PetscInt i = 0; i <= j; i++) {
    pass->remainder -= AbsSquared(c[i]) / arnoldi->square[i];
    c[i] /= arnoldi->square[i];
  }
  PetscCall(Subtract(arnoldi, 0, c, pass));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Orthogonalise(Arnoldi *arnoldi, PetscScalar factor, Failure *failure)
{
  const PetscInt j = arnoldi->steps;
  Pass pass = {.h = arnoldi->H + (size_t)j * (size_t)arnoldi->ld, .factor = j ? factor : factor / arnoldi->start_norm};
  PetscBool again = PETSC_TRUE;

  PetscFunctionBegin;
  PetscCall(PetscArrayzero(pass.h, j + 2));
  for (PetscInt count = 0; again && count <= MOST_PASSES; count++) {
    const PetscBool full = (PetscBool)(arnoldi->full && count);

    PetscCall((full ? FullPass : WindowPass)(arnoldi, &pass));
    if (pass.square == 0 || !isfinite(pass.square)) break;
    again = (PetscBool)(pass.remainder < (full ? FULL_REMAINDER : WINDOW_REMAINDER) * pass.square ||
                        (arnoldi->full && !count && j > 1));
  }
  /* A vector that pass after pass cancels is rounding error. */
  arnoldi->invariant = again;
  pass.h[0] *= arnoldi->start_norm;
  pass.h[j + 1] = again ? 0 : pass.factor;
  arnoldi->steps++;
  if (!isfinite(pass.square) || !isfinite(DenseVectorNorm(j + 2, pass.h)))
    Fail(failure, MFN_DIVERGED_BREAKDOWN,
         "A product with tA gave NaN or overflowed; look for NaN, Inf or huge entries in the matrix");
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArnoldiStep(Arnoldi *arnoldi, Operator op)
{
  Vector     *next;
  PetscScalar factor;

  PetscFunctionBegin;
  PetscCall(NextVector(arnoldi, &next));
  PetscCall(OperatorApply(op, arnoldi->V[arnoldi->steps], next, &factor));
  PetscCall(Orthogonalise(arnoldi, factor, OperatorGetEquation(op)->failure));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArnoldiProbe(Arnoldi *arnoldi, Operator op, Vector *start, PetscReal norm, PetscInt steps)
{
  const Equation *equation = OperatorGetEquation(op);

  PetscFunctionBegin;
  PetscCall(ArnoldiBegin(arnoldi, equation->workspace, start, norm, steps, PETSC_FALSE));
  ArnoldiForget(arnoldi);
  while (arnoldi->steps < PetscMin(steps, WorkspaceDimension(equation->workspace)) && !arnoldi->invariant &&
         !equation->failure->reason)
    PetscCall(ArnoldiStep(arnoldi, op));
  ArnoldiEnd(arnoldi);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static const PetscScalar *Coefficients(Arnoldi *arnoldi, const PetscScalar u[], PetscScalar scale)
{
  for (PetscInt j = 0; j < arnoldi->steps; j++) arnoldi->work[j] = (j ? scale : scale / arnoldi->start_norm) * u[j];
  return arnoldi->work;
}

Combination ArnoldiCombination(const Arnoldi *arnoldi, PetscScalar u[])
{
  for (PetscInt j = 1; j < arnoldi->steps; j++) u[j] *= arnoldi->start_norm;
  return (Combination){arnoldi->steps, u, arnoldi->V};
}

PetscErrorCode ArnoldiFormSolution(Arnoldi *arnoldi, const PetscScalar u[], PetscScalar scale, Vector **y,
                                   PetscReal *norm)
{
  PetscFunctionBegin;
  *y = ArnoldiTakeLast(arnoldi);
  PetscCall(VectorsCombine(arnoldi->workspace, arnoldi->steps, Coefficients(arnoldi, u, scale), arnoldi->V, *y, norm));
  PetscCall(WorkspaceSum(arnoldi->workspace, 1, norm));
  *norm = PetscSqrtReal(*norm);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArnoldiAccumulate(Arnoldi *arnoldi, const PetscScalar u[], PetscScalar scale, Vector *sum)
{
  PetscFunctionBegin;
  PetscCall(VectorsAccumulate(arnoldi->workspace, arnoldi->steps, arnoldi->V, 1, Coefficients(arnoldi, u, scale),
                              arnoldi->steps, &sum));
  PetscFunctionReturn(PETSC_SUCCESS);
}

Vector *ArnoldiTakeLast(Arnoldi *arnoldi)
{
  Vector *last = arnoldi->V[arnoldi->steps];

  arnoldi->V[arnoldi->steps] = NULL;
  return last;
}

PetscReal ArnoldiAsymmetry(const Arnoldi *arnoldi)
{
  PetscReal difference = 0, total = 0;

  for (PetscInt j = 1; j < arnoldi->steps; j++) {
    const PetscReal above = PetscAbsScalar(arnoldi->H[j - 1 + j * arnoldi->ld]);
    const PetscReal below = PetscAbsScalar(arnoldi->H[j + (j - 1) * arnoldi->ld]);

    difference += PetscAbsReal(above - below);
    total += above + below;
  }
  return total > 0 ? difference / total : 0;
}

PetscBool ArnoldiLooksNormal(const Arnoldi *arnoldi)
{
  return (PetscBool)(arnoldi->steps >= CONVINCING_STEPS && !arnoldi->workspace->source_count &&
                     ArnoldiAsymmetry(arnoldi) <= NORMAL_ASYMMETRY);
}

void ArnoldiEnd(Arnoldi *arnoldi)
{
  for (PetscInt j = 1; j <= arnoldi->steps; j++) VectorRelease(&arnoldi->V[j]);
}

PetscErrorCode ArnoldiDestroy(Arnoldi *arnoldi)
{
  PetscFunctionBegin;
  PetscCall(PetscFree4(arnoldi->V, arnoldi->square, arnoldi->H, arnoldi->work));
  PetscCall(PetscMemzero(arnoldi, sizeof(*arnoldi)));
  PetscFunctionReturn(PETSC_SUCCESS);
}
