#include "sys/events.h"
#include "projected/cascade.h"

enum { MOST_PIECES = 4096, MOST_TERMS = 42 };

static const PetscReal PIECE_NORM = 3; /* a piece's length times ||H - shift||; later cycles may double it */
static const PetscReal NEGLIGIBLE = 1e-60;

/* The length of a piece times H - shift. A tridiagonal one is kept as three padded diagonals. */
typedef struct {
  PetscInt     size;
  PetscBool    tridiagonal;
  PetscScalar *entries;
} PieceMatrix;

static PetscReal ShiftedNorm(const Projection *cycle, PetscScalar shift)
{
  const PetscInt k    = cycle->size;
  PetscReal      norm = 0;

  for (PetscInt j = 0; j < k; j++) {
    PetscReal sum = j == k - 1 ? cycle->outflow : 0;

    for (PetscInt i = 0; i < k; i++) sum += PetscAbsScalar(cycle->H[i + j * k] - (i == j ? shift : 0));
    norm = PetscMax(norm, sum);
  }
  return norm;
}

PetscErrorCode CascadeStart(Cascade *cascade, const Projection *first, PetscReal span, PetscReal caution)
{
  PetscReal pieces, intervals;
  size_t    entries;

  PetscFunctionBegin;
  cascade->shift = 0;
  for (PetscInt i = 0; i < first->size; i++) cascade->shift += first->H[i + i * first->size] / (PetscReal)first->size;
  pieces =
      span * PetscMax(caution * ShiftedNorm(first, cascade->shift), PetscAbsScalar(cascade->shift) / 4) / PIECE_NORM;
  intervals       = PetscMax(1, PetscCeilReal(pieces / MOST_PIECES));
  cascade->span   = span / intervals;
  cascade->pieces = (PetscInt)PetscMax(8, PetscCeilReal(pieces / intervals));
  cascade->terms  = 0;
  cascade->driven = PETSC_FALSE;
  entries         = (size_t)cascade->pieces * MOST_TERMS;
  PetscCall(DenseReserve(entries, &cascade->incoming_capacity, &cascade->incoming));
  PetscCall(DenseReserve(entries, &cascade->outgoing_capacity, &cascade->outgoing));
  PetscCall(PetscArrayzero(cascade->incoming, entries));
  PetscCall(PetscArrayzero(cascade->outgoing, entries));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PieceMatrix PieceMatrixMake(const Projection *cycle, PetscScalar shift, PetscReal length, PetscScalar *storage)
{
  const PetscInt     k      = cycle->size;
  const PetscScalar *H      = cycle->H;
  PieceMatrix        matrix = {k, PETSC_TRUE, storage};

  for (PetscInt j = 2; j < k; j++)
    for (PetscInt i = 0; i < j - 1; i++)
      if (H[i + j * k] != 0) matrix.tridiagonal = PETSC_FALSE;
  for (PetscInt i = 0; i < k; i++) {
    if (matrix.tridiagonal) {
      storage[i]         = i ? length * H[i + (i - 1) * k] : 0;
      storage[k + i]     = length * (H[i + i * k] - shift);
      storage[2 * k + i] = i < k - 1 ? length * H[i + (i + 1) * k] : 0;
    } else
      for (PetscInt j = 0; j < k; j++) storage[i + j * k] = length * (H[i + j * k] - (i == j ? shift : 0));
  }
  return matrix;
}

/* next = weight matrix term. term has a zero before its first entry and after its last. */
static void NextTerm(const PieceMatrix *matrix, PetscReal weight, const PetscScalar *restrict term,
                     PetscScalar *restrict next)
{
  const PetscInt     k     = matrix->size;
  const PetscScalar *lower = matrix->entries, *middle = lower + k, *upper = middle + k;

  if (matrix->tridiagonal) {
    for (PetscInt i = 0; i < k; i++)
      next[i] = weight * (lower[i] * term[i - 1] + middle[i] * term[i] + upper[i] * term[i + 1]);
    return;
  }
  DenseApply(k, matrix->entries, term, 0, next);
  for (PetscInt i = 0; i < k; i++) next[i] *= weight;
}

/* Takes u across one piece, but for the factor exp(shift length). in and out are rho's coefficients there. */
static void CrossPiece(const Cascade *cascade, const PieceMatrix *matrix, PetscReal outflow, const PetscScalar *in,
                       PetscScalar *restrict u, PetscScalar *out)
{
  const PetscInt  k      = matrix->size;
  const PetscReal length = cascade->span / (PetscReal)cascade->pieces;
  PetscScalar    *term = cascade->work + 1, *next = term + k + 1;

  for (PetscInt i = 0; i < k; i++) term[i] = u[i];
  for (PetscInt m = 0; m < cascade->terms; m++) {
    const PetscReal weight = 1 / (PetscReal)(m + 1);
    PetscScalar    *used   = term;

    out[m] = outflow * term[k - 1];
    NextTerm(matrix, weight, term, next);
    next[0] += weight * length * in[m];
    for (PetscInt i = 0; i < k; i++) u[i] += next[i];
    term = next;
    next = used;
  }
}

static PetscScalar Polynomial(PetscInt terms, const PetscScalar coefficients[], PetscReal x)
{
  PetscScalar value = 0;

  for (PetscInt m = terms - 1; m >= 0; m--) value = value * x + coefficients[m];
  return value;
}

static void CrossInterval(const Cascade *cascade, const Projection *cycle, PetscScalar u[], CascadeResult *result)
{
  const PetscInt    k          = cycle->size;
  const PetscReal   length     = cascade->span / (PetscReal)cascade->pieces;
  const PetscScalar decay      = PetscExpScalar(length * cascade->shift);
  const PetscReal   half_decay = PetscSqrtReal(PetscAbsScalar(decay));
  const PieceMatrix matrix     = PieceMatrixMake(cycle, cascade->shift, length, cascade->work + 2 * k + 3);
  Reach            *reach      = &result->reach;
  PetscReal         norm       = DenseVectorNorm(k, u);

  for (PetscInt piece = 0; piece < cascade->pieces; piece++) {
    const PetscScalar *in  = cascade->incoming + (size_t)piece * MOST_TERMS;
    PetscScalar       *out = cascade->outgoing + (size_t)piece * MOST_TERMS;
    PetscReal          middle;

    /* Later cycles have nothing to do early in the interval, and subnormal numbers are slow. */
    if (norm < NEGLIGIBLE && length * DenseVectorNorm(cascade->terms, in) < NEGLIGIBLE) {
      for (PetscInt m = 0; m < cascade->terms; m++) out[m] = 0;
      continue;
    }
    CrossPiece(cascade, &matrix, cycle->outflow, in, u, out);
    for (PetscInt i = 0; i < k; i++) u[i] *= decay;
    norm                 = DenseVectorNorm(k, u);
    middle               = half_decay * PetscAbsScalar(Polynomial(cascade->terms, out, 0.5));
    result->end_residual = cycle->outflow * PetscAbsScalar(u[k - 1]);
    reach->error += length / 2 * (PetscMax(PetscAbsScalar(out[0]), middle) + PetscMax(middle, result->end_residual));
    reach->residual =
        PetscMax(reach->residual, PetscMax(PetscAbsScalar(out[0]), PetscMax(middle, result->end_residual)));
    reach->norm_integral += length * norm;
  }
}

PetscErrorCode CascadeSolve(Cascade *cascade, const Projection *cycle, PetscScalar u[], CascadeResult *result)
{
  const PetscInt  k     = cycle->size;
  const PetscReal norm  = cascade->span / (PetscReal)cascade->pieces * ShiftedNorm(cycle, cascade->shift);
  PetscInt        terms = 1;

  PetscFunctionBegin;
  *result = (CascadeResult){.resolved = (PetscBool)(norm <= 2 * PIECE_NORM), .reach.delta = cascade->span};
  if (!result->resolved) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscLogEventBegin(events.projected, 0, 0, 0, 0));
  for (PetscReal term = norm; term > ROUNDOFF && terms < MOST_TERMS; terms++) term *= norm / (PetscReal)(terms + 1);
  cascade->terms = PetscMax(cascade->terms, terms);
  PetscCall(DenseReserve((size_t)(k + 5) * (size_t)k + 3, &cascade->work_capacity, &cascade->work));
  PetscCall(PetscArrayzero(cascade->work, 2 * k + 3));
  PetscCall(PetscArrayzero(u, k));
  if (!cascade->driven) u[0] = 1;
  CrossInterval(cascade, cycle, u, result);
  PetscCall(PetscLogEventEnd(events.projected, 0, 0, 0, 0));
  PetscFunctionReturn(PETSC_SUCCESS);
}

void CascadeAccept(Cascade *cascade)
{
  PetscScalar *spare    = cascade->incoming;
  const size_t capacity = cascade->incoming_capacity;

  cascade->incoming          = cascade->outgoing;
  cascade->incoming_capacity = cascade->outgoing_capacity;
  cascade->outgoing          = spare;
  cascade->outgoing_capacity = capacity;
  cascade->driven            = PETSC_TRUE;
}

PetscErrorCode CascadeDestroy(Cascade *cascade)
{
  PetscFunctionBegin;
  PetscCall(PetscFree(cascade->incoming));
  PetscCall(PetscFree(cascade->outgoing));
  PetscCall(PetscFree(cascade->work));
  PetscCall(PetscMemzero(cascade, sizeof(*cascade)));
  PetscFunctionReturn(PETSC_SUCCESS);
}
