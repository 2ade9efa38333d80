#include "basis/chebyshev.h"
#include "vector/passes.h"

/* Without the packed matrix: three vectors read and one written, and a share of the pass that updates the sum. */
static const PetscReal UNFUSED_PASSES = 6;

void ChebyshevBegin(Chebyshev *chebyshev, Operator op, const Ellipse *ellipse, Vector *start, RunningSums sums,
                    PetscInt held)
{
  *chebyshev = (Chebyshev){.op        = op,
                           .workspace = OperatorGetEquation(op)->workspace,
                           .ellipse   = *ellipse,
                           .sums      = sums,
                           .held      = held,
                           .count     = 1,
                           .ring      = {start},
                           .start     = start};
}

PetscReal ChebyshevStepCost(Operator op, PetscInt sums)
{
  const Equation *equation = OperatorGetEquation(op);
  const Costs    *costs    = &equation->workspace->costs;

  if (OperatorCanRecur(op, sums)) return CostOf(costs, WORK_RECURRENCE);
  return CostOf(costs, WORK_PRODUCT) +
         (UNFUSED_PASSES + SourceTermsPasses(&equation->sources)) * CostOf(costs, WORK_PASS);
}

/* Adds the vectors that wait in the ring to the sums. */
PetscErrorCode ChebyshevFlush(Chebyshev *chebyshev)
{
  const RunningSums *sums    = &chebyshev->sums;
  const PetscInt     waiting = chebyshev->count - chebyshev->added, first = chebyshev->steps + 1 - waiting;
  Vector *const     *vectors   = chebyshev->ring + chebyshev->added;
  Workspace         *workspace = chebyshev->workspace;

  PetscFunctionBegin;
  if (first && waiting && sums->count)
    PetscCall(VectorsAccumulate(workspace, waiting, vectors, sums->count, sums->coefficients + first, sums->ld,
                                sums->vectors));
  for (PetscInt i = 0; i < sums->count && !first; i++)
    PetscCall(VectorsCombine(workspace, waiting, sums->coefficients + (size_t)i * (size_t)sums->ld, vectors,
                             sums->vectors[i], NULL));
  chebyshev->added = chebyshev->count;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode DropOldest(Chebyshev *chebyshev)
{
  PetscFunctionBegin;
  if (!chebyshev->added) PetscCall(ChebyshevFlush(chebyshev));
  if (chebyshev->ring[0] != chebyshev->start) VectorRelease(&chebyshev->ring[0]);
  chebyshev->count--;
  chebyshev->added--;
  for (PetscInt i = 0; i < chebyshev->count; i++) chebyshev->ring[i] = chebyshev->ring[i + 1];
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode PlainStep(Chebyshev *chebyshev, PetscReal *square)
{
  const Ellipse  *ellipse = &chebyshev->ellipse;
  const PetscReal share   = chebyshev->steps ? 1 : 0.5;
  Vector         *terms[3];
  PetscScalar     c[3] = {0, -share * ellipse->centre / ellipse->p, -ellipse->q / ellipse->p};

  PetscFunctionBegin;
  if (chebyshev->count == chebyshev->held) PetscCall(DropOldest(chebyshev));
  PetscCall(WorkspaceTake(chebyshev->workspace, &terms[0]));
  terms[1] = chebyshev->ring[chebyshev->count - 1];
  terms[2] = chebyshev->steps ? chebyshev->ring[chebyshev->count - 2] : NULL;
  PetscCall(OperatorApply(chebyshev->op, terms[1], terms[0], &c[0]));
  c[0] *= share / ellipse->p;
  PetscCall(VectorsCombine(chebyshev->workspace, chebyshev->steps ? 3 : 2, c, terms, terms[0], square));
  chebyshev->ring[chebyshev->count++] = terms[0];
  chebyshev->steps++;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode FusedSteps(Chebyshev *chebyshev, PetscInt count, PetscReal squares[])
{
  const Ellipse *ellipse    = &chebyshev->ellipse;
  Recurrence     recurrence = {.count    = count,
                               .divisor  = ellipse->p,
                               .current  = -ellipse->centre / ellipse->p,
                               .previous = -ellipse->q / ellipse->p,
                               .pair     = chebyshev->ring,
                               .sums     = chebyshev->sums};

  PetscFunctionBegin;
  PetscCall(ChebyshevFlush(chebyshev));
  while (chebyshev->count > 2) PetscCall(DropOldest(chebyshev));
  recurrence.sums.coefficients += chebyshev->steps + 1;
  PetscCall(OperatorRecur(chebyshev->op, &recurrence, squares));
  chebyshev->steps += count;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ChebyshevAdvance(Chebyshev *chebyshev, PetscInt count, PetscReal norms[])
{
  const PetscBool fuse = OperatorCanRecur(chebyshev->op, chebyshev->sums.count);
  PetscInt        done = 0;

  PetscFunctionBegin;
  /* Fused steps overwrite the last two vectors, so they start once y is no longer one of them. */
  for (; done < count && (!fuse || chebyshev->steps < 2); done++) PetscCall(PlainStep(chebyshev, &norms[done]));
  if (done < count) PetscCall(FusedSteps(chebyshev, count - done, norms + done));
  PetscCall(WorkspaceSum(chebyshev->workspace, count, norms));
  for (PetscInt s = 0; s < count; s++) norms[s] = PetscSqrtReal(norms[s]);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ChebyshevEnd(Chebyshev *chebyshev, Vector **last)
{
  PetscFunctionBegin;
  PetscCall(ChebyshevFlush(chebyshev));
  if (last) *last = chebyshev->ring[--chebyshev->count];
  while (chebyshev->count) PetscCall(DropOldest(chebyshev));
  PetscFunctionReturn(PETSC_SUCCESS);
}
