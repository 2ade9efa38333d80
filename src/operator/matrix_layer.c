/* The bottom layer: t A, by the Mat's own product. */
#include "operator/operatorimpl.h"

/* In passes over a vector. A product about which nothing is known is taken for that of a seven-point stencil. */
static const PetscReal ROW_PASSES = 5, ENTRY_PASSES = 2.5, UNKNOWN_PRODUCT = 20;

typedef struct {
  PetscInt  version;
  PetscReal passes;
} State;

static PetscErrorCode Begin(Operator op)
{
  const Equation *equation = op->equation;
  State          *state    = op->state;
  MatInfo         info;
  PetscInt        rows;

  PetscFunctionBegin;
  if (state->version == equation->version) PetscFunctionReturn(PETSC_SUCCESS);
  *state = (State){equation->version, UNKNOWN_PRODUCT};
  if (!equation->plain_aij) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MatGetInfo(equation->A, MAT_GLOBAL_SUM, &info));
  PetscCall(MatGetSize(equation->A, &rows, NULL));
  state->passes = ROW_PASSES + ENTRY_PASSES * info.nz_used / (PetscReal)PetscMax(rows, 1);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Apply(Operator op, const Vector *v, Vector *w, PetscScalar *factor)
{
  const Equation *equation = op->equation;

  *factor = equation->t;
  if (EquationIsBlock(equation)) {
    Fail(equation->failure, MFN_DIVERGED_BREAKDOWN, "A block needs a packed matrix");
    return VecSet(w->vec, 0);
  }
  return (equation->transpose ? MatMultTranspose : MatMult)(equation->A, v->vec, w->vec);
}

static OperatorCosts GetCosts(Operator op)
{
  return (OperatorCosts){.product = ((State *)op->state)->passes};
}

const OperatorKind MatrixLayer = {.size = sizeof(State), .begin = Begin, .apply = Apply, .costs = GetCosts};
