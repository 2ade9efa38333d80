/*
  The Chebyshev series of the exponential in Z = (I - gamma B)^-1, whose eigenvalues lie in [0, 1] if those of B lie on
  the negative axis (Cody, Meinardus and Varga, J. Approx. Theory 2, 1969; Andersson, J. Approx. Theory 32, 1981).

  It takes more solves than a Krylov basis of Z, but has no small matrix, so rates over any number of orders and a
  matrix far from normal do it no harm. It serves where that basis has failed. The norms of its vectors enter its error,
  and oscillations are checked on the series itself.

  Where growth at the rate r is suspected it is the series of B - r I. The resolvent of that is (1 - gamma r) Z, with
  gamma/(1 - gamma r) in place of gamma.
*/
#include "basis/chebyshev.h"
#include "method/inverting.h"

enum {
  MOST_CYCLES = 100, /* to the next output, under fast growth or with a shift that the user has made too small */
  TERMS       = 96,  /* enough for full precision at the spans that a gamma serves */
  NODES       = 192, /* of the interpolation that gives them */
  SAMPLES     = 40   /* along each curve on which B may oscillate */
};

static const PetscReal USUAL_SOLVES = 35;

/* The series converges fastest for a span of about 16 gamma, and well enough between these. */
static const PetscReal SHORTEST_SPAN = 2.5, LONGEST_SPAN = 100;

/* Growth of the vectors that shows eigenvalues far from the segment. */
static const PetscReal MOST_GROWTH = 1e6;

/* A mode that does not grow with the rest keeps rounding of exp(this) times its size from each cycle. */
static const PetscReal RISE_OF_A_CYCLE = 3;

static const PetscReal SERIES_ROUNDING = 1e-14; /* in its value at one point */

/* Shares of the error allowed, for the tail of the series and for inexact linear solves. */
static const PetscReal TAIL_SHARE = 0.25, SOLVES_SHARE = 0.02;

typedef struct {
  PetscScalar a[TERMS];
  PetscReal   span_limit; /* after a result was lost in the rounding of y */
  Vector     *sum;
} State;

static void Begin(Method method, PETSC_UNUSED PetscBool new_matrix)
{
  *(State *)method->state = (State){.span_limit = 1};
}

static PetscErrorCode GetEstimate(Method method, const Progress *progress, PetscReal to_beat, Estimate *estimate)
{
  const PetscReal cycles = (PetscReal)ProgressOutputsBefore(progress, 1) + 1 +
                           floor(progress->growth * ProgressRemaining(progress) / RISE_OF_A_CYCLE);

  PetscFunctionBegin;
  PetscCall(InvertingEstimate(method, progress, USUAL_SOLVES, to_beat / cycles, estimate));
  if (estimate->total < PETSC_MAX_REAL) estimate->total *= cycles;
  estimate->remark = NULL; /* the same as for the Krylov basis */
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Of exp(ratio (1 - 1/zeta)) in T_j(2 zeta - 1), from its values at Chebyshev points. */
static void FindCoefficients(PetscReal ratio, PetscScalar a[TERMS])
{
  for (PetscInt j = 0; j < TERMS; j++) a[j] = 0;
  for (PetscInt node = 0; node < NODES; node++) {
    const double half = PETSC_PI * ((double)node + 0.5) / (2 * NODES), value = exp(-ratio * tan(half) * tan(half));

    for (PetscInt j = 0; j < TERMS && value > ROUNDOFF * ROUNDOFF; j++)
      a[j] += (j ? 2 : 1) * value * cos(PETSC_PI * (double)(j * (2 * node + 1) % (4 * NODES)) / (2 * NODES)) / NODES;
  }
}

/* The error of the first terms at one eigenvalue of gamma B. */
static double ErrorAt(const PetscScalar a[], PetscInt degree, PetscReal ratio, Point z)
{
  const Point x      = (1 + z) / (1 - z);
  Point       before = x, now = 1, sum = -cexp(ratio * z);

  for (PetscInt j = 0; j <= degree; j++) {
    const Point next = 2 * x * now - before;

    sum += a[j] * now;
    before = now;
    now    = next;
  }
  return cabs(sum);
}

/* The largest error where B may oscillate. The norms of the vectors hardly show such eigenvalues. */
static PetscReal OscillationError(const PetscScalar a[], PetscInt degree, PetscReal ratio, PetscReal gamma,
                                  Oscillation oscillation)
{
  const double frequency = gamma * oscillation.frequency;
  const double transport = gamma * oscillation.transport;
  double       largest   = 0;

  for (int i = 0; i < SAMPLES; i++) {
    const double damping  = pow(2, -i / 2.0) * DAMPED_EXPONENT / ratio;
    const Point  points[] = {I * frequency * pow(2, -i), -damping + I * sqrt(transport * damping)};

    for (int curve = 0; curve < 2; curve++)
      if (cimag(points[curve]) > 0) largest = fmax(largest, ErrorAt(a, degree, ratio, points[curve]));
  }
  return largest;
}

/* The terms after this degree, if their vectors grow on by this factor a step, until rounding takes over. */
static PetscReal Tail(const PetscScalar a[], PetscInt degree, PetscReal growth)
{
  PetscReal tail = 0, size = 1;

  for (PetscInt j = degree + 1; j < PetscMin(degree + 12, TERMS); j++) {
    size *= growth;
    tail += PetscMax(0, PetscAbsScalar(a[j]) - ROUNDOFF) * size;
  }
  return tail;
}

/* The eigenvalues of Z are taken to lie between 0 and top. */
static PetscErrorCode SumSeries(Method method, const Progress *progress, PetscReal top, PetscReal allowed, Cycle *cycle)
{
  State        *state   = method->state;
  const Ellipse segment = {top / 2, top / 4, top / 4};
  PetscReal     norm, peak = progress->norm, growth = 1, result = progress->norm, terms = 0;
  Chebyshev     chebyshev;

  PetscFunctionBegin;
  ChebyshevBegin(&chebyshev, method->inverse, &segment, progress->y, (RunningSums){1, TERMS, state->a, &state->sum}, 3);
  cycle->errors.truncation = PETSC_MAX_REAL;
  while (cycle->errors.truncation > TAIL_SHARE * allowed * result && chebyshev.steps + 2 < TERMS &&
         peak < MOST_GROWTH * progress->norm && !MethodFailed(method)) {
    PetscCall(Heartbeat(method->settings, progress->reached));
    PetscCall(ChebyshevAdvance(&chebyshev, 1, &norm));
    growth = PetscMax(PetscSqrtReal(growth), norm / peak);
    peak   = isfinite(norm) ? PetscMax(peak, norm) : PETSC_INFINITY;
    terms += AbsSquared(state->a[chebyshev.steps]) * norm * norm;
    cycle->errors.truncation = peak * Tail(state->a, chebyshev.steps, growth);
    if (progress->relative == 0 || cycle->errors.truncation > TAIL_SHARE * allowed * progress->norm) continue;
    PetscCall(ChebyshevFlush(&chebyshev));
    PetscCall(VecNorm(state->sum->vec, NORM_2, &result));
  }
  cycle->length       = chebyshev.steps;
  cycle->errors.noise = ROUNDOFF * (4 * peak + (PetscReal)chebyshev.steps * PetscSqrtReal(terms));
  PetscCall(ChebyshevEnd(&chebyshev, NULL));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Sets up a gamma that suits the span, and then cuts the span to what the gamma serves. It is 0 if that is nothing. */
static PetscErrorCode Prepare(Method method, const Progress *progress, PetscReal rate, Inversion *inversion,
                              PetscReal *span, Cycle *cycle)
{
  const PetscReal left    = ProgressOutputTime(progress, 0) - progress->reached;
  const PetscReal cycles  = PetscMax(1, ceil(left * rate / RISE_OF_A_CYCLE));
  const PetscReal longest = PetscMin(left / cycles, ((State *)method->state)->span_limit);

  PetscFunctionBegin;
  *span = 0;
  if (cycles > MOST_CYCLES) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(InvertingPrepare(method, progress, longest, inversion, cycle));
  if (longest * (1 - inversion->gamma * rate) < SHORTEST_SPAN * inversion->gamma && method->settings->shift == 0)
    PetscCall(ShiftInvertPrepare(method->inverse, 1 / (1 / (DEFAULT_GAMMA * longest) + rate), 1, &inversion->gamma));
  if (inversion->gamma * rate < 1 && MOST_CYCLES * LONGEST_SPAN * inversion->gamma > left)
    *span = PetscMin(longest, LONGEST_SPAN * inversion->gamma);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Leaves the sum, and its errors in the cycle. Says whether those are small enough. */
static PetscErrorCode Approximate(Method method, const Progress *progress, const Inversion *inversion, PetscReal rate,
                                  PetscReal span, Cycle *cycle, PetscBool *accurate)
{
  State          *state = method->state;
  const PetscReal top = 1 / (1 - inversion->gamma * rate), gamma = top * inversion->gamma, ratio = span / gamma;
  const PetscReal rise = PetscExpReal(rate * span), allowed = span * progress->threshold;
  Errors         *errors = &cycle->errors;

  PetscFunctionBegin;
  FindCoefficients(ratio, state->a);
  ShiftInvertSetTolerance(method->inverse, SOLVES_SHARE * allowed / rise / PetscMax(ratio, 1));
  PetscCall(WorkspaceTake(method->workspace, &state->sum));
  PetscCall(SumSeries(method, progress, top, progress->relative > 0 ? allowed : allowed / rise, cycle));
  errors->truncation =
      rise *
      PetscMax(errors->truncation,
               progress->norm *
                   (OscillationError(state->a, cycle->length, ratio, gamma, inversion->oscillation) - SERIES_ROUNDING));
  errors->noise *= rise;
  if (rise > 1) PetscCall(VecScale(state->sum->vec, rise));
  *accurate =
      (PetscBool)(cycle->length && errors->truncation <= rise * progress->norm * PetscMax(allowed, 16 * ROUNDOFF));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode TakeCycle(Method method, const Progress *progress, Cycle *cycle)
{
  State          *state     = method->state;
  const PetscReal first     = ProgressOutputTime(progress, 0);
  Inversion       inversion = {0};
  RateSurvey      survey;
  PetscReal       span     = 0;
  PetscBool       accurate = PETSC_FALSE;

  PetscFunctionBegin;
  PetscCall(SpectrumSurvey(method->spectrum, &survey));
  if (survey.known) PetscCall(Prepare(method, progress, survey.suspected_growth, &inversion, &span, cycle));
  if (MethodFailed(method) || cycle->source_response > 0) PetscFunctionReturn(PETSC_SUCCESS);
  if (span > 0) PetscCall(Approximate(method, progress, &inversion, survey.suspected_growth, span, cycle, &accurate));
  if (!accurate)
    Fail(method->equation->failure, MFN_DIVERGED_BREAKDOWN,
         "Shift-and-invert does not suit this matrix, whose solution oscillates, is carried along or grows; drop "
         "-mfn_sai");
  if (MethodFailed(method)) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MethodCompleteSum(method, progress, &state->sum,
                              span < first - progress->reached ? progress->reached + span : first, cycle));
  cycle->basis    = MFNART_BASIS_CHEBYSHEV;
  cycle->residual = cycle->errors.truncation / progress->norm;
  PetscCall(InvertingSetDrift(method, progress, &inversion, cycle));
  CycleCheckDigits(progress, cycle, &state->span_limit);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode EndCycle(Method method)
{
  VectorRelease(&((State *)method->state)->sum);
  return PETSC_SUCCESS;
}

const MethodKind ResolventMethod = {.name       = "inverted-Chebyshev",
                                    .family     = FAMILY_INVERTING,
                                    .entrywise  = PETSC_TRUE,
                                    .size       = sizeof(State),
                                    .role       = InvertingGetRole,
                                    .begin      = Begin,
                                    .estimate   = GetEstimate,
                                    .take_cycle = TakeCycle,
                                    .end_cycle  = EndCycle};
