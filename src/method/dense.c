/*
  A small problem is solved outright: B is formed from its products with the unit vectors, and every rank takes its
  exponential. A cycle goes to the next output. Its error is the change that entries perturbed by their rounding make,
  which includes whatever growth acts on it.
*/
#include "dense/exponential.h"
#include "method/methodimpl.h"

enum {
  TINY    = 16, /* unknowns up to which nothing else is worth weighing */
  LARGEST = 600
};

/* The relative size of the perturbations, and the share of their effect that is taken for the error. */
static const PetscReal PERTURBATION = 8 * PETSC_MACHINE_EPSILON, EFFECT_SHARE = 0.25;

/* B x is noise where B is stiff, so what it adds to the error is limited to this share of x. */
static const PetscReal LEAST_DOUBT = 1e-13;

/* The norm assumed of a matrix that has not been formed. Its logarithm is all that matters. */
static const PetscReal STIFF_NORM = 1e6;

typedef struct {
  PetscBool    formed;     /* in this solve */
  PetscBool    renumbered; /* as the workspace was then */
  PetscScalar *B;          /* and after it another matrix and three vectors */
  size_t       capacity;
} State;

static Role GetRole(Method method)
{
  const PetscInt k = WorkspaceDimension(method->workspace);

  if (!ChoosesBasis(method->settings) || !WantsDigitsOfX(method->settings) || k > LARGEST) return ROLE_UNUSED;
  return k <= TINY && method->settings->most_cycles >= DEFAULT_MOST_CYCLES ? ROLE_REQUIRED : ROLE_CANDIDATE;
}

static void Begin(Method method, PETSC_UNUSED PetscBool new_matrix)
{
  ((State *)method->state)->formed = PETSC_FALSE;
}

static PetscErrorCode GetEstimate(Method method, const Progress *progress, PETSC_UNUSED PetscReal to_beat,
                                  Estimate *estimate)
{
  const Costs    *costs  = &method->workspace->costs;
  const PetscInt  cycles = ProgressOutputsBefore(progress, 1) + 1;
  const PetscReal k      = (PetscReal)WorkspaceDimension(method->workspace);

  if (progress->cycles + cycles > method->settings->most_cycles) return PETSC_SUCCESS;
  estimate->products = ((State *)method->state)->formed ? 0 : k;
  estimate->cycle    = 2 * DenseExponentialProducts(STIFF_NORM) * CostOfFlops((2 * k + 50) * k * k);
  estimate->total    = (PetscReal)cycles * estimate->cycle +
                    estimate->products * (CostOf(costs, WORK_PRODUCT) + 4 * CostOf(costs, WORK_PASS));
  return PETSC_SUCCESS;
}

/* Writes factor v into this rank's rows of a column of zeros, source unknowns last, for WorkspaceSum() to complete. */
static PetscErrorCode Spread(const Workspace *workspace, const Vector *v, PetscScalar factor, PetscScalar column[])
{
  const PetscScalar *entries;
  PetscInt           first;
  PetscMPIInt        rank;

  PetscFunctionBegin;
  PetscCallMPI(MPI_Comm_rank(workspace->comm, &rank));
  PetscCall(PetscArrayzero(column, WorkspaceDimension(workspace)));
  PetscCall(VecGetOwnershipRange(v->vec, &first, NULL));
  PetscCall(VecGetArrayRead(v->vec, &entries));
  for (PetscInt i = 0; i < workspace->n; i++) column[first + i] = factor * entries[i];
  PetscCall(VecRestoreArrayRead(v->vec, &entries));
  for (PetscInt i = 0; i < workspace->source_count && !rank; i++) column[workspace->size + i] = factor * v->sources[i];
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Collect(const Workspace *workspace, const PetscScalar column[], Vector *v)
{
  PetscScalar *entries;
  PetscInt     first;

  PetscFunctionBegin;
  PetscCall(VecGetOwnershipRange(v->vec, &first, NULL));
  PetscCall(VecGetArray(v->vec, &entries));
  PetscCall(PetscArraycpy(entries, column + first, workspace->n));
  PetscCall(VecRestoreArray(v->vec, &entries));
  PetscCall(PetscArraycpy(v->sources, column + workspace->size, workspace->source_count));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SumOverRanks(Workspace *workspace, PetscInt count, PetscScalar values[])
{
  return WorkspaceSum(workspace, count * (PetscDefined(USE_COMPLEX) ? 2 : 1), (PetscReal *)values);
}

/* In the workspace's numbering, which the announced products settle before the first of them. */
static PetscErrorCode FormMatrix(Method method)
{
  State         *state     = method->state;
  Workspace     *workspace = method->workspace;
  const PetscInt k         = WorkspaceDimension(workspace);
  Vector        *unit, *image;
  PetscScalar    factor;

  PetscFunctionBegin;
  PetscCall(OperatorExpect(method->B, (PetscReal)k));
  PetscCall(DenseReserve((size_t)k * (size_t)(2 * k + 3), &state->capacity, &state->B));
  PetscCall(PetscArrayzero(state->B, k * k));
  PetscCall(WorkspaceTake(workspace, &unit));
  PetscCall(WorkspaceTake(workspace, &image));
  for (PetscInt j = 0; j < k && !MethodFailed(method); j++) {
    PetscScalar *column = state->B + j * k;

    column[j] = 1;
    PetscCall(Collect(workspace, column, unit));
    PetscCall(OperatorApply(method->B, unit, image, &factor));
    PetscCall(Spread(workspace, image, factor, column));
  }
  VectorRelease(&unit);
  VectorRelease(&image);
  PetscCall(SumOverRanks(workspace, k * k, state->B));
  if (!isfinite(DenseNorm1(k, state->B)))
    Fail(method->equation->failure, MFN_DIVERGED_BREAKDOWN,
         "A product with tA gave NaN or overflowed; look for NaN, Inf or huge entries in the matrix");
  state->formed     = PETSC_TRUE;
  state->renumbered = workspace->renumbered;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* x = exp(span B) y / 2^exponent, with each entry of B off by a fixed pseudo-random share of `perturbation`. */
static PetscErrorCode Propagate(PetscInt k, const PetscScalar *B, PetscReal span, PetscReal perturbation,
                                const PetscScalar y[], PetscScalar *work, PetscScalar x[], PetscReal *exponent)
{
  uint32_t random = 1;

  PetscFunctionBegin;
  for (PetscInt i = 0; i < k * k; i++) {
    random  = 1664525 * random + 1013904223;
    work[i] = span * B[i] * (1 + perturbation * (ldexp(random, -31) - 1));
  }
  PetscCall(DenseExponential(k, work, exponent));
  DenseApply(k, work, y, 0, x);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscReal LargestEntry(PetscInt k, const PetscScalar x[])
{
  PetscReal largest = 0;

  for (PetscInt i = 0; i < k; i++)
    largest = isfinite(PetscAbsScalar(x[i])) ? PetscMax(largest, PetscAbsScalar(x[i])) : PETSC_INFINITY;
  return largest;
}

/* The size of the terms that make up the first rows of factor E y. Their rounding stays, however they cancel. */
static PetscReal SizeOfTerms(PetscInt k, PetscInt rows, const PetscScalar *E, const PetscScalar y[], PetscReal factor)
{
  PetscReal size = 0;

  for (PetscInt j = 0; j < k; j++) size = hypot(size, factor * PetscAbsScalar(y[j]) * DenseVectorNorm(rows, E + j * k));
  return size;
}

static PetscErrorCode TakeCycle(Method method, const Progress *progress, Cycle *cycle)
{
  State          *state     = method->state;
  Workspace      *workspace = method->workspace;
  const PetscInt  k         = WorkspaceDimension(workspace);
  const PetscReal end = ProgressOutputTime(progress, 0), span = end - progress->reached;
  PetscReal       exponents[2], largest, scale = 1;

  PetscFunctionBegin;
  if (!state->formed || state->renumbered != workspace->renumbered) PetscCall(FormMatrix(method));
  if (MethodFailed(method)) PetscFunctionReturn(PETSC_SUCCESS);

  PetscScalar *work = state->B + k * k, *y = work + k * k, *x = y + k, *change = x + k;

  PetscCall(Spread(workspace, progress->y, 1, y));
  PetscCall(SumOverRanks(workspace, k, y));
  PetscCall(Propagate(k, state->B, span, 0, y, work, x, &exponents[0]));
  PetscCall(Propagate(k, state->B, span, PERTURBATION, y, work, change, &exponents[1]));
  largest = LargestEntry(k, x);
  if (!isnormal(largest) || (workspace->source_count && exponents[0] != 0))
    Fail(method->equation->failure, MFN_DIVERGED_BREAKDOWN,
         "The exponential of tA spans more than the range of doubles; shorten t");
  if (MethodFailed(method)) PetscFunctionReturn(PETSC_SUCCESS);
  if (!workspace->source_count) scale = 1 / largest;
  for (PetscInt i = 0; i < k; i++) {
    change[i] = scale * (change[i] * exp2(exponents[1] - exponents[0]) - x[i]);
    x[i] *= scale;
  }
  *cycle = (Cycle){.outcome        = CYCLE_COMPLETE,
                   .length         = k,
                   .basis          = MFNART_BASIS_ARNOLDI,
                   .end            = end,
                   .norm           = DenseVectorNorm(k, x),
                   .rate           = (exponents[0] * PetscLogReal(2) - PetscLogReal(scale)) / span,
                   .exact_rounding = PETSC_TRUE};
  /* A perturbation can miss by chance, but the terms and the time are always rounded. */
  const PetscReal terms = SizeOfTerms(k, workspace->size, work, y, scale * exp2(exponents[1] - exponents[0]));
  const PetscReal size  = DenseVectorNorm(workspace->size, x);

  cycle->errors.noise = EFFECT_SHARE * DenseVectorNorm(workspace->size, change) + ROUNDOFF * PetscMax(4 * size, terms);
  cycle->condition    = size > 0 && terms > 4 * size ? terms / size : 0;
  DenseApply(k, state->B, x, 0, change);
  cycle->errors.drift = PetscMin(ROUNDOFF * span * DenseVectorNorm(workspace->size, change), LEAST_DOUBT * size);
  PetscCall(WorkspaceTake(workspace, &cycle->next));
  PetscCall(Collect(workspace, x, cycle->next));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Destroy(Method method)
{
  return PetscFree(((State *)method->state)->B);
}

const MethodKind DenseMethod = {.name       = "dense",
                                .family     = FAMILY_DENSE,
                                .entrywise  = PETSC_TRUE,
                                .size       = sizeof(State),
                                .role       = GetRole,
                                .begin      = Begin,
                                .estimate   = GetEstimate,
                                .take_cycle = TakeCycle,
                                .destroy    = Destroy};
