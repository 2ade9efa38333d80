#include "driver/start.h"
#include <float.h>
#include <petsc/private/petscimpl.h>
#include "dense/dense.h"
#include "vector/passes.h"
#include "vector/norms.h"

/* Between these norms a vector is used where it lies; beyond them its squares need care. */
static const PetscReal SMALLEST_PLAIN = 1e-30, LARGEST_PLAIN = 1e30;

/* One of the caller's vectors, as size times a vector whose norm is plain. */
typedef struct {
  Vector   *vector;
  PetscReal size, norm;
} Input;

static PetscBool IsPlain(PetscReal norm)
{
  return (PetscBool)(norm > SMALLEST_PLAIN && norm < LARGEST_PLAIN);
}

static PetscErrorCode CopyInput(Workspace *workspace, Input *input)
{
  Vector *copy;

  PetscFunctionBegin;
  if (!input->vector->read_only) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(WorkspaceTake(workspace, &copy));
  PetscCall(VecCopy(input->vector->vec, copy->vec));
  VectorRelease(&input->vector);
  input->vector = copy;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode DivideInput(Workspace *workspace, PetscReal divisor, Input *input)
{
  PetscFunctionBegin;
  PetscCall(CopyInput(workspace, input));
  /* In two halves, as the reciprocal of a subnormal number overflows. */
  for (int half = 0; half < 2; half++) PetscCall(VecScale(input->vector->vec, 1 / PetscSqrtReal(divisor)));
  /* PETSc would scale the norm that it has cached, which may have overflowed. */
  PetscCall(PetscObjectStateIncrease((PetscObject)input->vector->vec));
  PetscCall(VecNorm(input->vector->vec, NORM_2, &input->norm));
  input->size *= divisor;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Leaves no vector if b[j] is missing, zero or not finite. */
static PetscErrorCode ReadInput(const Problem *problem, PetscInt j, const Balanced *balanced, const Equation *equation,
                                Input *input)
{
  Vec       vec = problem->b[j];
  PetscReal largest;

  PetscFunctionBegin;
  *input = (Input){.size = 1};
  if (!vec) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(VecDistrustFirstNorms(vec));
  PetscCall(WorkspaceBorrow(equation->workspace, vec, BORROW_INPUT, &input->vector));
  PetscCall(VecNorm(vec, NORM_2, &input->norm));
  if (!IsPlain(input->norm)) {
    PetscCall(VecNorm(vec, NORM_INFINITY, &largest));
    if (isnan(input->norm) || !isfinite(largest)) {
      Fail(equation->failure, MFN_DIVERGED_BREAKDOWN, "%s holds NaN or Inf", j ? "A source vector" : "The vector b");
      input->norm = 0;
    } else if (largest > 0) PetscCall(DivideInput(equation->workspace, largest, input));
  }
  if (input->norm == 0) VectorRelease(&input->vector);
  if (!input->vector || !balanced->units) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(CopyInput(equation->workspace, input));
  vec = input->vector->vec;
  PetscCall(j ? VecPointwiseMult(vec, vec, balanced->sources) : VecPointwiseDivide(vec, vec, balanced->units));
  PetscCall(VecNorm(vec, NORM_INFINITY, &largest));
  PetscCall(DivideInput(equation->workspace, largest, input));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The source vectors are to be M^-1 b[j], or b[j] if the equation is algebraic. Those of a phi function lack an M. */
static PetscErrorCode ApplyMass(Equation *equation, Input *input)
{
  Vector *solution;

  PetscFunctionBegin;
  PetscCall(WorkspaceTake(equation->workspace, &solution));
  if (equation->algebraic) PetscCall(MatMult(equation->M, input->vector->vec, solution->vec));
  else PetscCall(EquationSolveMass(equation, input->vector->vec, solution->vec));
  VectorRelease(&input->vector);
  input->vector = solution;
  PetscCall(VecNorm(solution->vec, NORM_2, &input->norm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The norm of an input in the caller's units, as a share of its norm in the solver's. */
static PetscErrorCode GivenShare(const Balanced *balanced, Workspace *workspace, const Input *input, PetscReal *share)
{
  PetscFunctionBegin;
  *share = 1;
  if (!balanced->units || !input->vector) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(VectorWeightedNorm(workspace, balanced->units, input->vector, share));
  *share /= input->norm;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ReadSources(const Problem *problem, const Balanced *balanced, Equation *equation,
                                  PetscReal *given_size)
{
  const PetscScalar t = problem->phi_function ? 1 : problem->t;

  PetscFunctionBegin;
  for (PetscInt j = 1; j <= problem->p && t != 0 && !equation->failure->reason; j++) {
    Input       input;
    PetscReal   size, share;
    PetscScalar phase = 1;

    PetscCall(ReadInput(problem, j, balanced, equation, &input));
    if (input.vector && equation->M && problem->phi_function == equation->algebraic)
      PetscCall(ApplyMass(equation, &input));
    PetscCall(GivenShare(balanced, equation->workspace, &input, &share));
    size = input.size * input.norm;
    for (PetscInt power = 0; power < j; power++) {
      size *= PetscAbsScalar(t);
      phase *= t / PetscAbsScalar(t);
      share /= (PetscReal)(power + 1);
    }
    *given_size += share * size;
    if (size > DBL_MIN) SourceTermsAdd(&equation->sources, j - 1, input.vector, input.norm, size, phase);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode StartFromProblem(const Problem *problem, const Balanced *balanced, Equation *equation,
                                Progress *progress, Unit *unit, PetscReal *given_size)
{
  Workspace   *workspace = equation->workspace;
  SourceTerms *sources   = &equation->sources;
  Input        input;
  PetscReal    total;

  PetscFunctionBegin;
  PetscCall(PetscMemzero(sources, sizeof(*sources)));
  PetscCall(ReadInput(problem, 0, balanced, equation, &input));
  PetscCall(GivenShare(balanced, workspace, &input, given_size));
  *given_size *= input.size * input.norm;
  PetscCall(ReadSources(problem, balanced, equation, given_size));
  total = input.size * input.norm + SourceTermsFinish(sources);
  if (!isfinite(total))
    Fail(equation->failure, MFN_DIVERGED_BREAKDOWN,
         "The norm of b, or of a term t^j b[j], overflows; scale the problem");
  if (equation->failure->reason) PetscFunctionReturn(PETSC_SUCCESS);

  progress->unit = IsPlain(total) || total == 0 ? 1 : total;
  if (!input.vector) {
    PetscCall(WorkspaceTake(workspace, &input.vector));
    PetscCall(VecSet(input.vector->vec, 0));
  } else if (input.size != progress->unit) PetscCall(DivideInput(workspace, progress->unit / input.size, &input));
  workspace->source_count = sources->order;
  SourceTermsEvaluate(sources, 0, progress->unit, input.vector->sources);
  *unit                = (Unit){.factor = progress->unit};
  progress->y          = input.vector;
  progress->state_norm = input.norm;
  progress->norm       = hypot(input.norm, DenseVectorNorm(sources->order, input.vector->sources));
  progress->scale      = total / progress->unit;
  PetscFunctionReturn(PETSC_SUCCESS);
}
