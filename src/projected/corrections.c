#include "sys/events.h"
#include "projected/corrections.h"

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

PetscErrorCode CorrectionsStart(Corrections *corrections, const Projection *first, PetscReal span,
                                PetscReal norm_margin)
{
  PetscReal pieces, intervals;
  size_t    entries;

  PetscFunctionBegin;
  corrections->shift = 0;
  for (PetscInt i = 0; i < first->size; i++)
    corrections->shift += first->H[i + i * first->size] / (PetscReal)first->size;
  pieces = span *
           PetscMax(norm_margin * ShiftedNorm(first, corrections->shift), PetscAbsScalar(corrections->shift) / 4) /
           PIECE_NORM;
  intervals           = PetscMax(1, PetscCeilReal(pieces / MOST_PIECES));
  corrections->span   = span / intervals;
  corrections->pieces = (PetscInt)PetscMax(8, PetscCeilReal(pieces / intervals));
  corrections->terms  = 0;
  corrections->driven = PETSC_FALSE;
  entries             = (size_t)corrections->pieces * MOST_TERMS;
  PetscCall(DenseReserve(entries, &corrections->incoming_capacity, &corrections->incoming));
  PetscCall(DenseReserve(entries, &corrections->outgoing_capacity, &corrections->outgoing));
  PetscCall(PetscArrayzero(corrections->incoming, entries));
  PetscCall(PetscArrayzero(corrections->outgoing, entries));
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
static void CrossPiece(const Corrections *corrections, const PieceMatrix *matrix, PetscReal outflow,
                       const PetscScalar *in, PetscScalar *restrict u, PetscScalar *out)
{
  const PetscInt  k      = matrix->size;
  const PetscReal length = corrections->span / (PetscReal)corrections->pieces;
  PetscScalar    *term = corrections->work + 1, *next = term + k + 1;

  for (PetscInt i = 0; i < k; i++) term[i] = u[i];
  for (PetscInt m = 0; m < corrections->terms; m++) {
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

static void CrossInterval(const Corrections *corrections, const Projection *cycle, PetscScalar u[],
                          CorrectionsResult *result)
{
  const PetscInt    k          = cycle->size;
  const PetscReal   length     = corrections->span / (PetscReal)corrections->pieces;
  const PetscScalar decay      = PetscExpScalar(length * corrections->shift);
  const PetscReal   half_decay = PetscSqrtReal(PetscAbsScalar(decay));
  const PieceMatrix matrix     = PieceMatrixMake(cycle, corrections->shift, length, corrections->work + 2 * k + 3);
  Reach            *reach      = &result->reach;
  PetscReal         norm       = DenseVectorNorm(k, u);

  for (PetscInt piece = 0; piece < corrections->pieces; piece++) {
    const PetscScalar *in  = corrections->incoming + (size_t)piece * MOST_TERMS;
    PetscScalar       *out = corrections->outgoing + (size_t)piece * MOST_TERMS;
    PetscReal          middle;

    /* Later cycles have nothing to do early in the interval, and subnormal numbers are slow. */
    if (norm < NEGLIGIBLE && length * DenseVectorNorm(corrections->terms, in) < NEGLIGIBLE) {
      for (PetscInt m = 0; m < corrections->terms; m++) out[m] = 0;
      continue;
    }
    CrossPiece(corrections, &matrix, cycle->outflow, in, u, out);
    for (PetscInt i = 0; i < k; i++) u[i] *= decay;
    norm                 = DenseVectorNorm(k, u);
    middle               = half_decay * PetscAbsScalar(Polynomial(corrections->terms, out, 0.5));
    result->end_residual = cycle->outflow * PetscAbsScalar(u[k - 1]);
    reach->error += length / 2 * (PetscMax(PetscAbsScalar(out[0]), middle) + PetscMax(middle, result->end_residual));
    reach->residual =
        PetscMax(reach->residual, PetscMax(PetscAbsScalar(out[0]), PetscMax(middle, result->end_residual)));
    reach->norm_integral += length * norm;
  }
}

PetscErrorCode CorrectionsSolve(Corrections *corrections, const Projection *cycle, PetscScalar u[],
                                CorrectionsResult *result)
{
  const PetscInt  k     = cycle->size;
  const PetscReal norm  = corrections->span / (PetscReal)corrections->pieces * ShiftedNorm(cycle, corrections->shift);
  PetscInt        terms = 1;

  PetscFunctionBegin;
  *result = (CorrectionsResult){.resolved = (PetscBool)(norm <= 2 * PIECE_NORM), .reach.delta = corrections->span};
  if (!result->resolved) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscLogEventBegin(events.projected, 0, 0, 0, 0));
  for (PetscReal term = norm; term > ROUNDOFF && terms < MOST_TERMS; terms++) term *= norm / (PetscReal)(terms + 1);
  corrections->terms = PetscMax(corrections->terms, terms);
  PetscCall(DenseReserve((size_t)(k + 5) * (size_t)k + 3, &corrections->work_capacity, &corrections->work));
  PetscCall(PetscArrayzero(corrections->work, 2 * k + 3));
  PetscCall(PetscArrayzero(u, k));
  if (!corrections->driven) u[0] = 1;
  CrossInterval(corrections, cycle, u, result);
  PetscCall(PetscLogEventEnd(events.projected, 0, 0, 0, 0));
  PetscFunctionReturn(PETSC_SUCCESS);
}

void CorrectionsAccept(Corrections *corrections)
{
  PetscScalar *spare    = corrections->incoming;
  const size_t capacity = corrections->incoming_capacity;

  corrections->incoming          = corrections->outgoing;
  corrections->incoming_capacity = corrections->outgoing_capacity;
  corrections->outgoing          = spare;
  corrections->outgoing_capacity = capacity;
  corrections->driven            = PETSC_TRUE;
}

PetscErrorCode CorrectionsDestroy(Corrections *corrections)
{
  PetscFunctionBegin;
  PetscCall(PetscFree(corrections->incoming));
  PetscCall(PetscFree(corrections->outgoing));
  PetscCall(PetscFree(corrections->work));
  PetscCall(PetscMemzero(corrections, sizeof(*corrections)));
  PetscFunctionReturn(PETSC_SUCCESS);
}
