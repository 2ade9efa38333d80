#include "basis/chebyshev.h"
#include "sys/events.h"

/* Without the packed matrix: three vectors read and one written, and a share of the pass that updates the sum. */
static const PetscReal UNFUSED_PASSES = 6;

void ChebyshevBegin(Chebyshev *chebyshev, Operator *op, const Ellipse *ellipse, Vector *start, RunningSums sums,
                    PetscInt held)
{
  *chebyshev = (Chebyshev){
      .op = op, .ellipse = *ellipse, .sums = sums, .held = held, .count = 1, .ring = {start}, .start = start};
}

static PetscBool CanFuse(const Operator *op, PetscInt sums)
{
  return (PetscBool)(OperatorIsPacked(op) && !op->M && sums >= 1 && sums <= MOST_FUSED_SUMS);
}

PetscReal ChebyshevStepCost(const Operator *op, PetscInt sums)
{
  const Costs *costs = &op->workspace->costs;

  if (CanFuse(op, sums)) return CostOf(costs, WORK_RECURRENCE);
  return CostOf(costs, WORK_PRODUCT) + (UNFUSED_PASSES + OperatorSourcePasses(op)) * CostOf(costs, WORK_PASS);
}

/* Adds the vectors that wait in the ring to the sums. */
static PetscErrorCode Flush(Chebyshev *chebyshev)
{
  const RunningSums *sums    = &chebyshev->sums;
  const PetscInt     waiting = chebyshev->count - chebyshev->added, first = chebyshev->steps + 1 - waiting;
  Vector *const     *vectors   = chebyshev->ring + chebyshev->added;
  Workspace         *workspace = chebyshev->op->workspace;

  PetscFunctionBegin;
  if (first && waiting && sums->count)
    PetscCall(VectorsAccumulate(workspace, waiting, vectors, sums->count, sums->coefficients + first, sums->ld,
                                sums->columns));
  for (PetscInt i = 0; i < sums->count && !first; i++)
    PetscCall(VectorsCombine(workspace, waiting, sums->coefficients + (size_t)i * (size_t)sums->ld, vectors,
                             sums->columns[i], NULL));
  chebyshev->added = chebyshev->count;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode DropOldest(Chebyshev *chebyshev)
{
  PetscFunctionBegin;
  if (!chebyshev->added) PetscCall(Flush(chebyshev));
  if (chebyshev->ring[0] != chebyshev->start) VectorRelease(&chebyshev->ring[0]);
  chebyshev->count--;
  chebyshev->added--;
  for (PetscInt i = 0; i < chebyshev->count; i++) chebyshev->ring[i] = chebyshev->ring[i + 1];
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode PlainStep(Chebyshev *chebyshev, PetscReal *square)
{
  const Ellipse  *ellipse = &chebyshev->ellipse;
  const PetscReal scale   = (chebyshev->steps ? 1 : 0.5) / ellipse->p;
  Vector         *terms[3];
  PetscScalar     c[3] = {0, -scale * ellipse->centre, -ellipse->q / ellipse->p};

  PetscFunctionBegin;
  if (chebyshev->count == chebyshev->held) PetscCall(DropOldest(chebyshev));
  PetscCall(WorkspaceTake(chebyshev->op->workspace, &terms[0]));
  terms[1] = chebyshev->ring[chebyshev->count - 1];
  terms[2] = chebyshev->steps ? chebyshev->ring[chebyshev->count - 2] : NULL;
  PetscCall(OperatorApply(chebyshev->op, terms[1], terms[0], &c[0]));
  c[0] *= scale;
  PetscCall(VectorsCombine(chebyshev->op->workspace, chebyshev->steps ? 3 : 2, c, terms, terms[0], square));
  chebyshev->ring[chebyshev->count++] = terms[0];
  chebyshev->steps++;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The tails need no product, so they run ahead and give the weights of the source vectors in each step. */
static void AdvanceTails(Chebyshev *chebyshev, PetscInt count, const RecurrenceStep *step, PetscScalar weights[],
                         PetscReal squares[])
{
  const SourceTerms *terms = &chebyshev->op->source_terms;
  PetscScalar *before = chebyshev->ring[0]->sources, *current = chebyshev->ring[1]->sources, derivative[MOST_SOURCES];

  for (PetscInt s = 0; s < count; s++) {
    SourceTermsWeights(terms, current, 1 / chebyshev->ellipse.p, weights + (size_t)s * (size_t)terms->count);
    SourceTermsDerive(terms, current, derivative);
    for (PetscInt i = 0; i < terms->order; i++) {
      const PetscScalar next =
          derivative[i] / chebyshev->ellipse.p + step->current * current[i] + step->previous * before[i];

      before[i]  = current[i];
      current[i] = next;
    }
    squares[s] = WorkspaceSourceSquare(chebyshev->op->workspace, current);
  }
}

static PetscErrorCode FusedSteps(Chebyshev *chebyshev, PetscInt count, PetscReal squares[])
{
  Operator               *op      = chebyshev->op;
  const Ellipse          *ellipse = &chebyshev->ellipse;
  RecurrenceStep          steps[CHEBYSHEV_BATCH];
  PetscScalar             weights[CHEBYSHEV_BATCH * MOST_SOURCES];
  PetscReal               tail_squares[CHEBYSHEV_BATCH], start;
  const RecurrenceSources sources = {op->source_terms.count, op->source_terms.vectors, weights};
  RecurrenceSums          sums    = {.count   = chebyshev->sums.count,
                                     .ld      = chebyshev->sums.ld,
                                     .weights = chebyshev->sums.coefficients + chebyshev->steps + 1};
  Vec                     pair[2];

  PetscFunctionBegin;
  PetscCall(Flush(chebyshev));
  while (chebyshev->count > 2) PetscCall(DropOldest(chebyshev));
  for (PetscInt s = 0; s < CHEBYSHEV_BATCH; s++)
    steps[s] = (RecurrenceStep){op->t / ellipse->p, -ellipse->centre / ellipse->p, -ellipse->q / ellipse->p};
  for (PetscInt i = 0; i < sums.count; i++) sums.vectors[i] = chebyshev->sums.columns[i]->vec;
  AdvanceTails(chebyshev, count, steps, weights, tail_squares);
  for (PetscInt i = 0; i < 2; i++) pair[i] = chebyshev->ring[i]->vec;
  start = CostsNow(&op->workspace->costs);
  PetscCall(PetscLogEventBegin(events.recur, op->A, 0, 0, 0));
  PetscCall(PackedRecur(op->packed, count, steps, sources.count ? &sources : NULL, pair, &sums, squares));
  PetscCall(PetscLogEventEnd(events.recur, op->A, 0, 0, 0));
  CostsCharge(&op->workspace->costs, WORK_RECURRENCE, (PetscReal)count, start);
  OperatorCount(op, count);
  if (pair[0] != chebyshev->ring[0]->vec) {
    Vector *newer = chebyshev->ring[0], *older = chebyshev->ring[1];

    for (PetscInt i = 0; i < op->source_terms.order; i++) {
      const PetscScalar entry = newer->sources[i];

      newer->sources[i] = older->sources[i];
      older->sources[i] = entry;
    }
    chebyshev->ring[0] = older;
    chebyshev->ring[1] = newer;
  }
  for (PetscInt s = 0; s < count; s++) squares[s] += tail_squares[s];
  chebyshev->steps += count;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ChebyshevAdvance(Chebyshev *chebyshev, PetscInt count, PetscReal norms[])
{
  const PetscBool fuse = CanFuse(chebyshev->op, chebyshev->sums.count);
  PetscInt        done = 0;

  PetscFunctionBegin;
  /* Fused steps overwrite the last two vectors, so they start once y is no longer one of them. */
  for (; done < count && (!fuse || chebyshev->steps < 2); done++) PetscCall(PlainStep(chebyshev, &norms[done]));
  if (done < count) PetscCall(FusedSteps(chebyshev, count - done, norms + done));
  PetscCall(WorkspaceSum(chebyshev->op->workspace, count, norms));
  for (PetscInt s = 0; s < count; s++) norms[s] = PetscSqrtReal(norms[s]);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ChebyshevEnd(Chebyshev *chebyshev, Vector **last)
{
  PetscFunctionBegin;
  PetscCall(Flush(chebyshev));
  if (last) *last = chebyshev->ring[--chebyshev->count];
  while (chebyshev->count) PetscCall(DropOldest(chebyshev));
  PetscFunctionReturn(PETSC_SUCCESS);
}
