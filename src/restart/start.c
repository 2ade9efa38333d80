/* From the caller's vectors to the start of the march. */
#include <float.h>
#include <petsc/private/petscimpl.h>
#include "restart/march.h"

/* Between these norms a vector is used where it lies; beyond them its squares need care. */
static const PetscReal SMALLEST_PLAIN = 1e-30, LARGEST_PLAIN = 1e30;

static PetscBool IsPlain(PetscReal norm)
{
  return (PetscBool)(norm > SMALLEST_PLAIN && norm < LARGEST_PLAIN);
}

static PetscBool IsOutput(const Request *request, Vec vector)
{
  for (PetscInt i = 0; request->x && i < request->count; i++)
    if (request->x[i] == vector) return PETSC_TRUE;
  return PETSC_FALSE;
}

/* One of the caller's vectors, as size times a vector whose norm is plain. */
typedef struct {
  Vec       vector;
  Vector   *copy; /* that holds the vector, unless it is the caller's own */
  PetscReal size, norm;
} Input;

static PetscErrorCode CopyInput(March *march, Input *input)
{
  PetscFunctionBegin;
  if (input->copy) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(WorkspaceTake(&march->workspace, &input->copy));
  PetscCall(VecCopy(input->vector, input->copy->vec));
  input->vector = input->copy->vec;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode DivideInput(March *march, PetscReal divisor, Input *input)
{
  PetscFunctionBegin;
  PetscCall(CopyInput(march, input));
  /* In two halves, as the reciprocal of a subnormal number overflows. */
  for (int half = 0; half < 2; half++) PetscCall(VecScale(input->vector, 1 / PetscSqrtReal(divisor)));
  /* PETSc would scale the norm that it has cached, which may have overflowed. */
  PetscCall(PetscObjectStateIncrease((PetscObject)input->vector));
  PetscCall(VecNorm(input->vector, NORM_2, &input->norm));
  input->size *= divisor;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Leaves the norm 0 if the vector is missing, zero or not finite. */
static PetscErrorCode ReadInput(March *march, Vec vector, Input *input)
{
  PetscReal largest;

  PetscFunctionBegin;
  *input = (Input){.vector = vector, .size = 1};
  if (!vector) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(VecNorm(vector, NORM_2, &input->norm));
  if (!IsPlain(input->norm)) {
    PetscCall(VecNorm(vector, NORM_INFINITY, &largest));
    if (isnan(input->norm) || !isfinite(largest)) {
      Fail(&march->failure, MFN_DIVERGED_BREAKDOWN, "The vector b holds NaN or Inf");
      input->norm = 0;
    } else if (largest > 0) PetscCall(DivideInput(march, largest, input));
  }
  /* An early output would overwrite it while it is still needed. */
  if (input->norm > 0 && march->request.count > 1 && IsOutput(&march->request, vector))
    PetscCall(CopyInput(march, input));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode DivideByMass(March *march, Input *input)
{
  Vector *solution;

  PetscFunctionBegin;
  PetscCall(WorkspaceTake(&march->workspace, &solution));
  PetscCall(OperatorSolveMass(&march->op, input->vector, solution->vec));
  VectorRelease(&input->copy);
  input->copy   = solution;
  input->vector = solution->vec;
  PetscCall(VecNorm(input->vector, NORM_2, &input->norm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ReadSources(March *march)
{
  const Request    *request = &march->request;
  const PetscScalar t       = request->phi_function ? 1 : march->op.t;

  PetscFunctionBegin;
  for (PetscInt j = 1; j <= request->p && t != 0 && !march->failure.reason; j++) {
    Input       input;
    PetscReal   size;
    PetscScalar phase = 1;

    PetscCall(ReadInput(march, request->b[j], &input));
    if (input.norm > 0 && march->op.M && !request->phi_function) PetscCall(DivideByMass(march, &input));
    size = input.size * input.norm;
    for (PetscInt power = 0; power < j; power++) {
      size *= PetscAbsScalar(t);
      phase *= t / PetscAbsScalar(t);
    }
    if (size > DBL_MIN) SourceTermsAdd(&march->op.source_terms, j - 1, input.vector, input.norm, size, phase);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MarchStart(March *march)
{
  const Request *request = &march->request;
  PetscBool      lend    = (PetscBool)(request->x && request->count == 1);
  Input          input;
  PetscReal      total;

  PetscFunctionBegin;
  for (PetscInt j = 0; j <= request->p && lend; j++) lend = (PetscBool)(request->b[j] != request->x[0]);
  PetscCall(WorkspaceBegin(&march->workspace, request->model, lend ? request->x[0] : NULL));
  PetscCall(OperatorBegin(&march->op, request->A, request->times[request->count - 1], request->transpose));
  PetscCall(ReadInput(march, request->b[0], &input));
  PetscCall(ReadSources(march));
  total = input.size * input.norm + SourceTermsFinish(&march->op.source_terms);
  if (!isfinite(total))
    Fail(&march->failure, MFN_DIVERGED_BREAKDOWN, "The norm of b, or of a term t^j b[j], overflows; scale the problem");
  if (march->failure.reason) PetscFunctionReturn(PETSC_SUCCESS);

  march->unit = IsPlain(total) || total == 0 ? 1 : total;
  if (input.norm == 0) {
    PetscCall(WorkspaceTake(&march->workspace, &input.copy));
    PetscCall(VecSet(input.copy->vec, 0));
  } else if (input.size != march->unit) PetscCall(DivideInput(march, march->unit / input.size, &input));
  march->given.vec              = input.vector;
  march->y                      = input.copy ? input.copy : &march->given;
  march->workspace.source_count = march->op.source_terms.order;
  SourceTermsEvaluate(&march->op.source_terms, 0, march->unit, march->y->sources);
  march->norm  = hypot(input.norm, DenseVectorNorm(march->workspace.source_count, march->y->sources));
  march->scale = total / march->unit;
  PetscFunctionReturn(PETSC_SUCCESS);
}
