/*
  t A by a packed copy of the matrix, in the copy's own numbering. The copy is made once enough products are expected;
  until then, or if none can be made, the layer below serves.
*/
#include "operator/operatorimpl.h"
#include "packed/packed.h"
#include "sys/events.h"

/* The products after which packing, or refreshing a packed copy, has paid for itself. A stencil would need fewer. */
static const PetscReal PACKING_PRODUCTS = 14, REFRESHING_PRODUCTS = 6;

/* What each needs more where a transpose, or another type than AIJ, has to be converted first. */
static const PetscReal CONVERTING_PRODUCTS = 20;

typedef struct {
  Packed        packed;
  PackedOptions options; /* of the last attempt */
  PetscInt      version; /* of the last attempt */
  PetscBool     renumbers;
  PetscBool essential; /* for a block; and PETSc's transposed SELL product errs where the rows are no multiple of 8 */
  OperatorCosts costs;
} State;

/* There is a copy for each use, so that solves can alternate. */
enum { FOR_A, FOR_TRANSPOSE, FOR_BLOCKS, USES };

static State *StateOf(Operator op)
{
  return (State *)op->state + (EquationIsBlock(op->equation) ? FOR_BLOCKS
                               : op->equation->transpose     ? FOR_TRANSPOSE
                                                             : FOR_A);
}

static PetscBool IsCurrent(Operator op)
{
  const State *state = StateOf(op);

  return (PetscBool)(state->packed && state->version == op->equation->version);
}

static PetscErrorCode Begin(Operator op)
{
  const Equation *equation = op->equation;
  State          *state    = StateOf(op);
  PetscBool       wanted   = PETSC_FALSE;

  PetscFunctionBegin;
  if (equation->pack != MFNART_PACK_NEVER) PetscCall(PackedAccepts(equation->A, &wanted));
  if (state->packed && (!wanted || state->options.kernels != equation->workspace->kernels ||
                        state->options.may_renumber != !equation->M)) {
    PetscCall(PackedDestroy(&state->packed));
    state->version = 0;
  }
  state->essential = EquationIsBlock(equation);
  if (equation->transpose)
    PetscCall(PetscObjectTypeCompareAny((PetscObject)equation->A, &state->essential, MATSEQSELL, MATMPISELL, ""));
  op->active = (PetscBool)(wanted && equation->workspace->host);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscBool IsWorthPacking(Operator op, PetscReal products)
{
  const Equation *equation = op->equation;
  const State    *state    = StateOf(op);
  const Usage    *usage    = &equation->usage;
  const PetscBool refused  = (PetscBool)(state->version == equation->version);

  if (refused) return PETSC_FALSE;
  if (equation->pack == MFNART_PACK_ALWAYS || state->essential) return PETSC_TRUE;
  if (equation->M) return PETSC_FALSE; /* the solves with M outweigh any gain */
  if (equation->transpose || !equation->plain_aij) products -= CONVERTING_PRODUCTS;
  /* The first copy also serves the versions to come, of which there tend to be as many as have been. */
  return (PetscBool)(products >= REFRESHING_PRODUCTS &&
                     (state->packed || products + (usage->total - usage->present) / 2 >= PACKING_PRODUCTS));
}

/* The slowest rank sets the pace, and one that renumbers makes all take part. */
static PetscErrorCode AgreeOnCopy(Operator op)
{
  enum { PRODUCT, STEP, RENUMBERS, VALUES };
  State    *state = StateOf(op);
  PetscReal values[VALUES];

  PetscFunctionBegin;
  PetscCall(PackedGetCost(state->packed, &values[PRODUCT], &values[STEP]));
  values[RENUMBERS] = PackedGetOrdering(state->packed) != NULL;
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, values, VALUES, MPIU_REAL, MPIU_MAX, op->equation->workspace->comm));
  state->costs     = (OperatorCosts){values[PRODUCT], values[STEP]};
  state->renumbers = (PetscBool)(values[RENUMBERS] > 0);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Pack(Operator op, PetscReal products)
{
  const Equation *equation = op->equation;
  State          *state    = StateOf(op);
  const PetscReal start    = CostsNow(&equation->workspace->costs);

  PetscFunctionBegin;
  state->version = equation->version;
  state->options = (PackedOptions){.kernels      = equation->workspace->kernels,
                                   .may_renumber = (PetscBool)!equation->M,
                                   .may_migrate  = (PetscBool)(!equation->M && !EquationIsBlock(equation)),
                                   .products     = EquationIsBlock(equation) ? PETSC_MAX_REAL : products,
                                   .transpose    = equation->transpose,
                                   .block        = EquationIsBlock(equation)};
  PetscCall(PetscLogEventBegin(events.pack, equation->A, 0, 0, 0));
  PetscCall((state->packed ? PackedTakeOver : PackedCreate)(equation->A, state->options, &state->packed));
  PetscCall(PetscLogEventEnd(events.pack, equation->A, 0, 0, 0));
  if (state->packed) PetscCall(AgreeOnCopy(op));
  CostsExclude(&equation->workspace->costs, start);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Expect(Operator op, PetscReal products)
{
  const State *state     = StateOf(op);
  const Usage *usage     = &op->equation->usage;
  Workspace   *workspace = op->equation->workspace;

  PetscFunctionBegin;
  /* Products already taken count too, since a matrix in use tends to stay in use, with new entries as well. */
  products += PetscMax(usage->present, usage->earlier) / 2;
  if (!IsCurrent(op) && IsWorthPacking(op, products)) PetscCall(Pack(op, products));
  if (IsCurrent(op) && state->renumbers && !workspace->renumbered)
    PetscCall(WorkspaceRenumber(workspace, PackedGetOrdering(state->packed), PackedGetMigration(state->packed)));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Apply(Operator op, const Vector *v, Vector *w, PetscScalar *factor)
{
  PetscFunctionBegin;
  if (!IsCurrent(op)) PetscFunctionReturn(OperatorApply(op->below, v, w, factor));
  PetscCall(PetscLogEventBegin(events.product, op->equation->A, 0, 0, 0));
  PetscCall(PackedMult(StateOf(op)->packed, v->vec, w->vec));
  PetscCall(PetscLogEventEnd(events.product, op->equation->A, 0, 0, 0));
  *factor = op->equation->t;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscBool CanRecur(Operator op, PetscInt sums)
{
  return (PetscBool)(IsCurrent(op) && sums >= 1 && sums <= MOST_FUSED_SUMS);
}

static PetscErrorCode Recur(Operator op, const Recurrence *recurrence, PetscReal squares[])
{
  Vector **pair = recurrence->pair, *const older = pair[0];
  Vec               vecs[2] = {pair[0]->vec, pair[1]->vec}, source_vecs[MOST_SOURCES];
  RecurrenceStep    steps[MOST_RECURRENCE_STEPS];
  RecurrenceSources sources = {recurrence->sources ? recurrence->sources->count : 0, source_vecs, recurrence->weights};
  RecurrenceSums    sums    = {
            .count = recurrence->sums.count, .ld = recurrence->sums.ld, .weights = recurrence->sums.coefficients};

  PetscFunctionBegin;
  for (PetscInt s = 0; s < MOST_RECURRENCE_STEPS; s++)
    steps[s] = (RecurrenceStep){op->equation->t / recurrence->divisor, recurrence->current, recurrence->previous};
  for (PetscInt i = 0; i < sources.count; i++) source_vecs[i] = recurrence->sources->vectors[i]->vec;
  for (PetscInt i = 0; i < sums.count; i++) sums.vectors[i] = recurrence->sums.vectors[i]->vec;
  PetscCall(PetscLogEventBegin(events.recur, op->equation->A, 0, 0, 0));
  PetscCall(PackedRecur(StateOf(op)->packed, recurrence->count, steps, sources.count ? &sources : NULL, vecs, &sums,
                        squares));
  PetscCall(PetscLogEventEnd(events.recur, op->equation->A, 0, 0, 0));
  if (vecs[0] == older->vec) PetscFunctionReturn(PETSC_SUCCESS);
  pair[0] = pair[1];
  pair[1] = older;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static OperatorCosts GetCosts(Operator op)
{
  return IsCurrent(op) ? StateOf(op)->costs : OperatorGetCosts(op->below);
}

static PetscErrorCode View(Operator op, PetscViewer viewer)
{
  const State *state = StateOf(op);

  return state->packed ? PackedView(state->packed, viewer) : PETSC_SUCCESS;
}

static PetscErrorCode Destroy(Operator op)
{
  PetscFunctionBegin;
  for (int use = 0; use < USES; use++) PetscCall(PackedDestroy(&((State *)op->state)[use].packed));
  PetscFunctionReturn(PETSC_SUCCESS);
}

const OperatorKind PackedLayer = {.size      = USES * sizeof(State),
                                  .begin     = Begin,
                                  .expect    = Expect,
                                  .apply     = Apply,
                                  .can_recur = CanRecur,
                                  .recur     = Recur,
                                  .costs     = GetCosts,
                                  .view      = View,
                                  .destroy   = Destroy};
