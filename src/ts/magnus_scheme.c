/*
  Commutator-free Magnus methods (Alvermann and Fehske, J. Comput. Phys. 230, 2011).

  Over a step, A(t) = A_0 + A_1 P_1 + A_2 P_2 + ... in Legendre's polynomials. The step is a product of exponentials
  exp(h sum_n f_n A_n), one for each row of f. The A_n are those of the polynomial through samples of A at a few nodes.
  A source g(t) is one more column of A, so it takes the same weights.

  The error estimate is the distance to a companion of order 4. That has other nodes, or it would miss the error of the
  quadrature, which is all there is when the A(t) commute.
*/
#include "ts/magnus_state.h"

enum { MOMENTS = 4, MOST_EXPONENTIALS = 5 };

#define SQRT_1_3 0.57735026918962576451
#define SQRT_3_5 0.77459666924148337704
#define SQRT_3_7 0.65465367070797714380

/* Samples lie this far inside the ends of a step, so that a jump of A at an end does not count. */
static const PetscReal INSET = 1e-9;

/* Beside the power of the allowance in GetTightening(), the error of order 6 has about this smaller constant. */
static const PetscReal SMALLER_CONSTANT = 0.2;

/* A quadrature rule on [-1, 1], with weights in any unit. */
typedef struct {
  PetscInt  count;
  PetscReal x[MAGNUS_MOST_NODES], w[MAGNUS_MOST_NODES];
} Nodes;

static const Nodes MIDPOINT = {1, {0}, {1}};
static const Nodes GAUSS_2  = {2, {-SQRT_1_3, SQRT_1_3}, {1, 1}};
static const Nodes GAUSS_3  = {3, {-SQRT_3_5, 0, SQRT_3_5}, {5, 8, 5}};

/* Simpson's rule sees a jump of A that lies outside Gauss's nodes. Lobatto's has its nodes too, which saves samples. */
static const Nodes SIMPSON   = {3, {-1, 0, 1}, {1, 4, 1}};
static const Nodes LOBATTO_5 = {5, {-1, -SQRT_3_7, 0, SQRT_3_7, 1}, {9, 49, 64, 49, 9}};

struct MagnusScheme {
  PetscInt            order, exponentials;
  const Nodes        *nodes;
  const MagnusScheme *companion; /* which takes Simpson's nodes in place of its own */
  Pair                pair;
  PetscReal f[(MOST_EXPONENTIALS + 1) / 2][MOMENTS]; /* from the first applied to the middle; the rest mirror them */
};

/* The usual scheme of an order comes first. CF4_3 and CF6_5 are the paper's optimised ones. */
enum { CF2, CF4_3, CF4_2, CF6_5, SCHEME_COUNT };

static const MagnusScheme SCHEMES[SCHEME_COUNT] = {
    [CF2] = {2, 1, &MIDPOINT, &SCHEMES[CF4_2], {"2:1", 4, 3}, {{1}}},
    [CF4_3] =
        {4, 3, &GAUSS_3, &SCHEMES[CF4_2], {"4:3", 4, 5}, {{11.0 / 40, -20.0 / 87, 7.0 / 50}, {9.0 / 20, 0, -7.0 / 25}}},
    [CF4_2] = {4, 2, &GAUSS_2, &SCHEMES[CF4_3], {"4:2", 4, 5}, {{0.5, -1.0 / 3}}},
    [CF6_5] = {6,
               5,
               &LOBATTO_5,
               &SCHEMES[CF4_2],
               {"6:5", 4, 5},
               {{0.1714, -0.15409059414309687213, 0.11947178242929061641, -0.07195},
                {0.37496374319946236513, -0.13813675394387646682, -0.13090674649282935743, 0.21123356253315514306},
                {-0.09272748639892473026, 0, 0.02286992812707748204, 0}}}};

const MagnusScheme *MagnusSchemeFind(PetscInt order, PetscInt exponentials)
{
  for (const MagnusScheme *scheme = SCHEMES; scheme < SCHEMES + SCHEME_COUNT; scheme++)
    if (scheme->order == order && (!exponentials || scheme->exponentials == exponentials)) return scheme;
  return NULL;
}

PetscInt MagnusSchemeExponentials(const MagnusScheme *scheme)
{
  return scheme->exponentials;
}

/* Where the sample for node j is taken, from 0 to 1. */
static PetscReal Place(const Nodes *nodes, PetscInt j)
{
  return PetscClipInterval((1 + nodes->x[j]) / 2, INSET, 1 - INSET);
}

/* At node i, the polynomial that is 1 at sample j and 0 at the others. It makes up for the inset. */
static PetscReal Lagrange(const Nodes *nodes, PetscInt j, PetscInt i)
{
  PetscReal value = 1;

  for (PetscInt k = 0; k < nodes->count; k++)
    if (k != j) value *= ((1 + nodes->x[i]) / 2 - Place(nodes, k)) / (Place(nodes, j) - Place(nodes, k));
  return value;
}

/* The weight of sample j in A_n. Legendre's polynomials below the count are orthogonal under each of these rules. */
static PetscReal Moment(const Nodes *nodes, PetscInt n, PetscInt j)
{
  PetscReal product = 0, square = 0;

  for (PetscInt i = 0; i < nodes->count; i++) {
    const PetscReal x = nodes->x[i], P[MOMENTS] = {1, x, (3 * x * x - 1) / 2, (5 * x * x - 3) * x / 2};

    product += nodes->w[i] * P[n] * Lagrange(nodes, j, i);
    square += nodes->w[i] * P[n] * P[n];
  }
  return product / square;
}

/* Of sample j in exponential i. */
static PetscReal Weight(const MagnusScheme *scheme, const Nodes *nodes, PetscInt i, PetscInt j)
{
  const PetscInt   mirror = scheme->exponentials - 1 - i;
  const PetscReal *f      = scheme->f[PetscMin(i, mirror)];
  PetscReal        weight = 0;

  for (PetscInt n = 0; n < PetscMin(MOMENTS, nodes->count); n++)
    weight += (i > mirror && n % 2 ? -f[n] : f[n]) * Moment(nodes, n, j);
  return weight;
}

/*
  Step control holds an estimate of order 4 to the allowance. The error of a higher order is smaller by a power of the
  relative allowance, and the exponentials would spoil that gain unless theirs were too.
*/
static PetscErrorCode GetTightening(TS ts, const MagnusScheme *scheme, Vec u, PetscReal *factor)
{
  const PetscReal allowance = ((Stepper *)ts->data)->allowance;
  const PetscInt  excess    = scheme->order - scheme->pair.companion_order;
  PetscBool       adaptive;
  PetscReal       norm = 0;

  PetscFunctionBegin;
  PetscCall(PhiIsAdaptive(ts, &adaptive));
  if (adaptive && excess > 0) PetscCall(VecNorm(u, NORM_2, &norm));
  *factor = 1;
  if (norm > allowance && allowance > 0)
    *factor = SMALLER_CONSTANT * PetscPowReal(PetscMax(allowance / norm, PETSC_MACHINE_EPSILON),
                                              (PetscReal)excess / (PetscReal)scheme->pair.estimate_order);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Takes u from t_n + from to span later, with the samples that are there and any more that it needs. */
static PetscErrorCode Propagate(TS ts, const MagnusScheme *scheme, const Nodes *nodes, PhiPurpose purpose,
                                PetscReal from, PetscReal span, Vec u)
{
  Stepper        *stepper   = ts->data;
  Magnus         *magnus    = stepper->magnus;
  const PetscReal allowance = stepper->allowance;
  PetscReal       times[MAGNUS_MOST_NODES], tightening = 1;
  PetscInt        samples[MAGNUS_MOST_NODES];

  PetscFunctionBegin;
  for (PetscInt j = 0; j < nodes->count; j++) times[j] = stepper->time + (from + Place(nodes, j) * span);
  PetscCall(SamplesTake(ts, nodes->count, times, samples));
  /* A nonlinear function would derail the solves. */
  if (!magnus->found_linear) PetscCall(SamplesRefuseNonlinear(ts, u));
  PetscCall(GetTightening(ts, scheme, u, &tightening));
  stepper->allowance *= tightening;
  for (PetscInt i = 0; i < scheme->exponentials && !StepperFailed(stepper); i++) {
    PetscCall(PetscArrayzero(magnus->weights, MAGNUS_MOST_SAMPLES));
    for (PetscInt j = 0; j < nodes->count; j++) magnus->weights[samples[j]] += Weight(scheme, nodes, i, j);
    PetscCall(SamplesSolve(ts, purpose, span, u));
  }
  stepper->allowance = allowance;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* One step of the scheme to each time from the one before. */
static PetscErrorCode Proceed(TS ts, PetscReal from, Vec u_from, PetscInt count, const PetscReal spans[], Vec u[])
{
  Stepper            *stepper = ts->data;
  const MagnusScheme *scheme  = stepper->magnus->step_scheme;

  PetscFunctionBegin;
  for (PetscInt i = 0; i < count && !StepperFailed(stepper); i++) {
    const PetscReal reached = i ? spans[i - 1] : 0;

    PetscCall(SamplesForget(ts));
    PetscCall(VecCopy(i ? u[i - 1] : u_from, u[i]));
    if (spans[i] > reached)
      PetscCall(Propagate(ts, scheme, scheme->nodes, PHI_FACTOR, from + reached, spans[i] - reached, u[i]));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Flow(TS ts, PetscInt count, const PetscReal times[], Vec u[])
{
  return Proceed(ts, 0, ((Stepper *)ts->data)->start, count, times, u);
}

static PetscErrorCode Begin(TS ts)
{
  Stepper *stepper = ts->data;
  Magnus  *magnus  = stepper->magnus;

  PetscFunctionBegin;
  magnus->step_scheme = magnus->scheme;
  stepper->pair       = magnus->scheme->pair;
  if (!ts->steps) {
    magnus->found_linear = PETSC_FALSE;
    magnus->series       = (Series){0};
    magnus->taken        = 0;
  }
  PetscCall(MassUpdate(ts));
  PetscCheck(!stepper->mass.algebraic, PetscObjectComm((PetscObject)ts), PETSC_ERR_SUP,
             "magnus cannot take algebraic equations, which are rows without u'; use -ts_type exprb");
  PetscCall(SamplesBegin(ts));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Attempt(TS ts)
{
  Stepper        *stepper = ts->data;
  const PetscReal end     = stepper->time + stepper->step;

  PetscFunctionBegin;
  PetscCall(PhiFlowToTolerance(ts, Flow, 1, &stepper->step, &ts->vec_sol));
  if (StepperFailed(stepper)) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(Announce(ts, end));
  PetscCall(TSPostStage(ts, end, 0, &ts->vec_sol));
  PetscCall(CheckState(ts, stepper->step, ts->vec_sol));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode FindCompanion(TS ts)
{
  Stepper *stepper = ts->data;

  PetscFunctionBegin;
  if (stepper->has_model) PetscCall(SamplesForget(ts));
  PetscCall(VecCopy(stepper->start, stepper->companion));
  PetscCall(
      Propagate(ts, stepper->magnus->step_scheme->companion, &SIMPSON, PHI_FLOW, 0, stepper->step, stepper->companion));
  stepper->has_companion = (PetscBool)!StepperFailed(stepper);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A function may turn nonlinear as u grows. The ready-made ones claim not to, and would assemble A once more. */
static PetscErrorCode Check(TS ts)
{
  const Magnus *magnus = MagnusOf(ts);

  return magnus->homogeneous ? PETSC_SUCCESS : SamplesRefuseNonlinear(ts, ts->vec_sol);
}

const Integrator COMMUTATOR_FREE = {.mfn_prefix     = "ts_magnus_",
                                    .begin          = Begin,
                                    .attempt        = Attempt,
                                    .find_companion = FindCompanion,
                                    .check          = Check,
                                    .interpolate    = Flow,
                                    .proceed        = Proceed};
