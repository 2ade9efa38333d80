/*
  The exponentials of a Magnus step mostly take about ten products, too few to repay what an MFN learns of each new
  matrix. Such a one is summed as Taylor's series about the Rayleigh quotient c of its vector:
    exp(B) u = exp(c) sum_k t_k,  t_0 = u,  t_k = (B - c) t_(k-1) / k.
  The residual of the sum up to t_k integrates to ||t_(k+1)||, so that term bounds the error. A source g adds to t_1,
  and then c = 0.
*/
#include "ts/magnus_state.h"

/* Beyond about so many terms, the MFN's lower degree makes up for its set-up. */
enum { MOST_TERMS = 40 };

/* Gershgorin's bound on ||B - c|| up to which the series is tried. It is often three times what u feels. */
static const PetscReal LONGEST = 16;

/* After a series has been too long that limit falls by the first factor, and it recovers with each one left out. */
static const PetscReal RETREAT = 0.7, RECOVERY = 1.005;

/* Relative tolerances are no looser than these, as for the MFN. */
static const PetscReal LOOSEST_FACTOR = 1e-6, LOOSEST_ESTIMATE = 1e-4;

typedef struct {
  PetscScalar *term, *spare, *total; /* total has the terms up to the last odd one */
  PetscScalar  shift;                /* c */
  PetscReal    reach;                /* Gershgorin's bound on ||B - c|| */
  PetscReal    size;                 /* of the data */
  PetscReal    before, last, peak;   /* norms of the terms */
  PetscInt     degree;
} Taylor;

static PetscReal Length(const Sum *sum, PetscReal span, PetscBool has_source)
{
  const Disc disc = SumDisc(sum);

  return span * (disc.radius + (has_source ? PetscAbsScalar(disc.centre) : 0));
}

PetscBool SeriesSuits(Series *series, const Sum *sum, PetscReal span, PetscBool has_source)
{
  const PetscReal length = Length(sum, span, has_source);

  if (series->longest == 0 || series->longest > LONGEST) series->longest = LONGEST;
  if (length <= series->longest) return PETSC_TRUE;
  series->longest *= RECOVERY;
  return PETSC_FALSE;
}

static PetscErrorCode Record(const Sum *sum, PetscReal square, Taylor *taylor)
{
  PetscFunctionBegin;
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &square, 1, MPIU_REAL, MPIU_SUM, PetscObjectComm((PetscObject)sum->work)));
  taylor->before = taylor->last;
  taylor->last   = PetscSqrtReal(square);
  taylor->peak   = PetscMax(taylor->peak, taylor->last);
  taylor->degree++;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode TakeFirstTerm(const Sum *sum, Vec source, PetscReal span, Vec u, Taylor *taylor)
{
  const Kernels     *kernels = sum->fused.kernels;
  const Disc         disc    = SumDisc(sum);
  const PetscInt     n       = sum->fused.rows;
  PetscScalar       *start   = taylor->total, dots[2];
  const PetscScalar *pair[2] = {taylor->term, start};
  PetscReal          square;

  PetscFunctionBegin;
  PetscCall(SumImport(sum, u, start));
  PetscCall(PackedSumStep(&sum->fused, span, 0, start, taylor->term, NULL, &square));
  kernels->dots(n, 2, pair, start, dots);
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, dots, 2, MPIU_SCALAR, MPIU_SUM, PetscObjectComm((PetscObject)sum->work)));
  taylor->size = PetscSqrtReal(PetscRealPart(dots[1]));
  if (source) {
    PetscCall(SumImport(sum, source, taylor->spare));
    pair[1] = taylor->spare;
  } else if (taylor->size > 0) taylor->shift = PetscConj(dots[0]) / PetscRealPart(dots[1]);
  square = kernels->combine(n, 2, (PetscScalar[]){1, source ? span : -taylor->shift}, pair, taylor->term);
  kernels->accumulate(n, 1, pair, 1, &(PetscScalar){1}, 1, &taylor->total);
  PetscCall(Record(sum, square, taylor));
  if (source) taylor->size += taylor->last;
  taylor->reach = span * disc.radius + PetscAbsScalar(span * disc.centre - taylor->shift);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode TakeTerm(const Sum *sum, PetscReal span, Taylor *taylor)
{
  const PetscReal k    = (PetscReal)(taylor->degree + 1);
  PetscScalar    *next = taylor->spare;
  PetscReal       square;

  PetscFunctionBegin;
  PetscCall(PackedSumStep(&sum->fused, span / k, -taylor->shift / k, taylor->term, next,
                          taylor->degree % 2 ? NULL : taylor->total, &square));
  taylor->spare = taylor->term;
  taylor->term  = next;
  PetscCall(Record(sum, square, taylor));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* For a term. A tolerance that the user has given the MFN holds here too. */
static PetscErrorCode GetAllowed(TS ts, PhiPurpose purpose, const Taylor *taylor, PetscReal *allowed)
{
  const Stepper *stepper = ts->data;
  PetscReal      tolerance;

  PetscFunctionBegin;
  PetscCall(PhiAllowedError(ts, purpose, allowed));
  PetscCall(MFNGetTolerances(stepper->mfn, &tolerance, NULL));
  *allowed /= PetscExpReal(PetscMax(PetscRealPart(taylor->shift), 0));
  *allowed = PetscMin(*allowed, (purpose == PHI_FACTOR ? LOOSEST_FACTOR : LOOSEST_ESTIMATE) * taylor->size);
  if (stepper->allowance == 0) *allowed = ROUNDING_LEVEL * taylor->size;
  if (tolerance > 0 && tolerance != stepper->given_tolerance) *allowed = tolerance * taylor->size;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The next term is judged by the bound and by the last fall. A small one that is not falling may feed a larger one. */
static PetscBool HasConverged(const Taylor *taylor, PetscReal allowed)
{
  if (taylor->degree < 2 || !(2 * taylor->last <= taylor->before)) return PETSC_FALSE;
  if (taylor->last <= allowed) return PETSC_TRUE;
  return (PetscBool)(taylor->last *
                         PetscMax(taylor->reach / (PetscReal)(taylor->degree + 1), taylor->last / taylor->before) <=
                     allowed);
}

/* Takes u through the span with the packed sum and the source, which may be NULL; or leaves it, and done false. */
PetscErrorCode SeriesSolve(TS ts, PhiPurpose purpose, Sum *sum, Vec source, PetscReal span, Vec u, PetscBool *done)
{
  Series     *series = &MagnusOf(ts)->series;
  Taylor      taylor = {.term = sum->room[0], .spare = sum->room[1], .total = sum->room[2]};
  PetscReal   allowed;
  PetscScalar scale;

  PetscFunctionBegin;
  *done = PETSC_FALSE;
  SumFuse(sum);
  PetscCall(TakeFirstTerm(sum, source, span, u, &taylor));
  PetscCall(GetAllowed(ts, purpose, &taylor, &allowed));
  if (!(allowed > 1 / MAGNUS_SAFE_NORM && taylor.size > 1 / MAGNUS_SAFE_NORM && taylor.size < MAGNUS_SAFE_NORM))
    PetscFunctionReturn(PETSC_SUCCESS);
  while (taylor.degree < MOST_TERMS && isfinite(taylor.last) && !HasConverged(&taylor, allowed))
    PetscCall(TakeTerm(sum, span, &taylor));
  series->products += taylor.degree;
  /* Large terms cancel, and leave their rounding behind. */
  *done = (PetscBool)(HasConverged(&taylor, allowed) &&
                      PETSC_MACHINE_EPSILON * taylor.peak <= PetscMax(allowed, ROUNDING_LEVEL * taylor.size));
  if (!*done) {
    if (isfinite(taylor.last)) series->longest = RETREAT * Length(sum, span, (PetscBool)(source != NULL));
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  series->count++;
  scale = PetscExpScalar(taylor.shift);
  sum->fused.kernels->combine(sum->fused.rows, taylor.degree % 2 ? 1 : 2, (PetscScalar[]){scale, scale},
                              (const PetscScalar *[]){taylor.total, taylor.term}, taylor.total);
  PetscCall(SumExport(sum, taylor.total, u));
  PetscFunctionReturn(PETSC_SUCCESS);
}
