#include "operator/operator.h"
#include "sys/events.h"

/* The products after which packing, or refreshing a packed copy, has paid for itself. */
static const PetscReal PACKING_PRODUCTS = 40, REFRESHING_PRODUCTS = 15;

/* The model's cost of a product about which nothing is known, in passes: that of a seven-point stencil. */
static const PetscReal UNKNOWN_PRODUCT = 20;

PetscBool OperatorIsPacked(const Operator *op)
{
  return (PetscBool)(op->packing == PACKING_CURRENT && !op->transpose && op->workspace->host);
}

static PetscErrorCode ModelCosts(Operator *op)
{
  PetscReal passes[2] = {UNKNOWN_PRODUCT, 0};
  MatInfo   info;
  PetscInt  rows;

  PetscFunctionBegin;
  if (OperatorIsPacked(op)) {
    PetscCall(PackedGetCost(op->packed, &passes[0], &passes[1]));
    PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, passes, 2, MPIU_REAL, MPIU_MAX, op->workspace->comm));
  } else if (op->has_entries) {
    PetscCall(MatGetInfo(op->A, MAT_GLOBAL_SUM, &info));
    PetscCall(MatGetSize(op->A, &rows, NULL));
    passes[0] = 5 + 2.5 * info.nz_used / (PetscReal)PetscMax(rows, 1);
  }
  CostsSetModel(&op->workspace->costs, WORK_PRODUCT, op->M ? 10 * passes[0] : passes[0]);
  CostsSetModel(&op->workspace->costs, WORK_RECURRENCE, op->M ? 0 : passes[1]);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode DropPacked(Operator *op)
{
  PetscFunctionBegin;
  if (op->packed) PetscCall(PackedDestroy(&op->packed));
  op->packing = PACKING_UNTRIED;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode OperatorBegin(Operator *op, Mat A, PetscScalar t, PetscBool transpose)
{
  const Mat           matrices[2] = {A, op->M};
  const PetscObjectId before      = op->snapshots[0].id;
  PetscBool           changed, remodel = (PetscBool)(transpose != op->transpose);

  PetscFunctionBegin;
  op->A         = A;
  op->t         = t;
  op->transpose = transpose;
  op->products  = 0;
  PetscCall(PetscMemzero(&op->source_terms, sizeof(op->source_terms)));
  PetscCall(SnapshotsUpdate(op->workspace->comm, 2, matrices, op->snapshots, &changed));
  PetscCall(EntriesAvailable(A, &op->has_entries));
  if (changed) {
    op->version++;
    op->earlier_uses = op->uses;
    op->uses         = 0;
    op->mass_ready   = PETSC_FALSE;
    op->packing      = op->packed ? PACKING_STALE : PACKING_UNTRIED;
  }
  if (op->packed && (op->pack == MFNART_PACK_NEVER || !op->has_entries || before != op->snapshots[0].id ||
                     op->packed_kernels != op->workspace->kernels)) {
    PetscCall(DropPacked(op));
    remodel = PETSC_TRUE;
  }
  if (changed || remodel) PetscCall(ModelCosts(op));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode OperatorReset(Operator *op)
{
  PetscFunctionBegin;
  PetscCall(DropPacked(op));
  PetscCall(LinearSolverReset(&op->mass));
  op->A             = NULL;
  op->uses          = 0;
  op->mass_snapshot = op->snapshots[0] = op->snapshots[1] = (Snapshot){0};
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode OperatorExpect(Operator *op, PetscReal products)
{
  const PetscBool forced = (PetscBool)(op->pack == MFNART_PACK_ALWAYS);
  PetscReal       start;

  PetscFunctionBegin;
  if (op->packing == PACKING_CURRENT || (op->packing == PACKING_REFUSED && !forced)) PetscFunctionReturn(PETSC_SUCCESS);
  if (op->pack == MFNART_PACK_NEVER || !op->has_entries || op->transpose || !op->workspace->host)
    PetscFunctionReturn(PETSC_SUCCESS);
  /* Products already taken count too, since a matrix in use tends to stay in use, with new entries as well. */
  products += PetscMax(op->uses, op->earlier_uses) / 2;
  if (!forced && (op->M || products < (op->packed ? REFRESHING_PRODUCTS : PACKING_PRODUCTS)))
    PetscFunctionReturn(PETSC_SUCCESS);
  start = CostsNow(&op->workspace->costs);
  PetscCall(PetscLogEventBegin(events.pack, op->A, 0, 0, 0));
  if (op->packed) PetscCall(PackedRefresh(&op->packed));
  else
    PetscCall(PackedCreate(
        op->A, (PackedOptions){.kernels = op->workspace->kernels, .force = forced, .products = products}, &op->packed));
  PetscCall(PetscLogEventEnd(events.pack, op->A, 0, 0, 0));
  op->packing        = op->packed ? PACKING_CURRENT : PACKING_REFUSED;
  op->packed_kernels = op->workspace->kernels;
  if (op->packed) PetscCall(ModelCosts(op));
  CostsExclude(&op->workspace->costs, start);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The KSP gets a copy: as AIJ it can be factorised, and the caller's matrix keeps its own options and state. */
static PetscErrorCode PrepareMass(Operator *op)
{
  PetscBool changed, entries;
  Mat       copy = NULL;

  PetscFunctionBegin;
  if (op->mass_ready) PetscFunctionReturn(PETSC_SUCCESS);
  op->mass_ready = PETSC_TRUE;
  PetscCall(SnapshotsUpdate(op->workspace->comm, 1, &op->M, &op->mass_snapshot, &changed));
  if (!changed) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MatrixHasEntries(op->M, &entries));
  if (entries) PetscCall(MatConvert(op->M, MATAIJ, MAT_INITIAL_MATRIX, &copy));
  PetscCall(LinearSolverSetMatrices(&op->mass, entries ? copy : op->M, entries ? copy : op->M));
  PetscCall(MatDestroy(&copy));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* An error in these solves acts like rounding in B, which the error bound takes to be of the order of eps. */
PetscErrorCode OperatorSolveMass(Operator *op, Vec b, Vec x)
{
  PetscFunctionBegin;
  PetscCall(PrepareMass(op));
  PetscCall(LinearSolverSolve(&op->mass, op->workspace, op->transpose, 16 * PETSC_MACHINE_EPSILON, b, x, op->failure));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Multiply(Operator *op, Vec x, Vec y)
{
  PetscFunctionBegin;
  if (OperatorIsPacked(op)) {
    PetscCall(PetscLogEventBegin(events.product, op->A, 0, 0, 0));
    PetscCall(PackedMult(op->packed, x, y));
    PetscCall(PetscLogEventEnd(events.product, op->A, 0, 0, 0));
  } else PetscCall((op->transpose ? MatMultTranspose : MatMult)(op->A, x, y));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode MultiplyWithMass(Operator *op, Vec x, Vec y)
{
  Vector *between;

  PetscFunctionBegin;
  PetscCall(WorkspaceTake(op->workspace, &between));
  PetscCall((op->transpose ? OperatorSolveMass : Multiply)(op, x, between->vec));
  PetscCall((op->transpose ? Multiply : OperatorSolveMass)(op, between->vec, y));
  VectorRelease(&between);
  PetscFunctionReturn(PETSC_SUCCESS);
}

void OperatorCount(Operator *op, PetscInt products)
{
  op->products += products;
  op->uses += (PetscReal)products;
}

PetscErrorCode OperatorApply(Operator *op, const Vector *v, Vector *w, PetscScalar *factor)
{
  const PetscReal size = PetscAbsScalar(op->t);
  PetscScalar     weights[MOST_SOURCES];
  PetscReal       start;

  PetscFunctionBegin;
  PetscCall(OperatorExpect(op, 0));
  start = CostsNow(&op->workspace->costs);
  PetscCall((op->M ? MultiplyWithMass : Multiply)(op, v->vec, w->vec));
  CostsCharge(&op->workspace->costs, WORK_PRODUCT, 1, start);
  OperatorCount(op, 1);
  *factor = op->t;
  /* In extreme units the squares of A v would overflow or underflow. */
  if (!op->source_terms.order && size > 1e-30 && size < 1e30) PetscFunctionReturn(PETSC_SUCCESS);
  SourceTermsWeights(&op->source_terms, v->sources, 1, weights);
  SourceTermsDerive(&op->source_terms, v->sources, w->sources);
  PetscCall(VectorsAdd(op->workspace, op->t, op->source_terms.count, weights, op->source_terms.vectors, w->vec));
  *factor = 1;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode OperatorBoundSpectrum(Operator *op, PetscScalar rotation, PetscReal box[4], PetscBool *found)
{
  PetscFunctionBegin;
  *found = (PetscBool)(op->has_entries && !op->M);
  if (!*found) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(EntriesGershgorinBox(op->A, rotation, box));
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, box, 4, MPIU_REAL, MPIU_MAX, op->workspace->comm));
  PetscFunctionReturn(PETSC_SUCCESS);
}
