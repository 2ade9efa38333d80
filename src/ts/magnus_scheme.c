/*
  Commutator-free Magnus methods (Alvermann and Fehske, J. Comput. Phys. 230, 2011).

  Over a step, A(t) = A_0 + A_1 P_1 + A_2 P_2 + ... in Legendre's polynomials. The step is a product of exponentials
  exp(h sum_n f_n A_n), one for each row of f. The A_n are those of the polynomial through samples of A at a few nodes.
  A source g(t) is one more column of A, so it takes the same weights.

  The error estimate is the distance to a companion of order 4. That has other nodes, or it would miss the error of the
  quadrature, which is all there is when the A(t) commute.
*/
#include "ts/magnus_state.h"

enum { MOMENTS = 3, MOST_EXPONENTIALS = 5 };

#define SQRT_3  1.7320508075688772935
#define SQRT_15 3.8729833462074168852

/* Nodes lie this far inside the ends of a step, so that a jump of A at an end does not count. */
#define INSET 1e-9

typedef struct {
  PetscInt  count;
  PetscReal c[MAGNUS_MOST_NODES];
  PetscReal moments[MOMENTS][MAGNUS_MOST_NODES]; /* A_n = sum_j moments[n][j] A(t_n + c[j] h) */
} Nodes;

static const Nodes MIDPOINT = {1, {0.5}, {{1}}};
static const Nodes GAUSS_2  = {2, {0.5 - SQRT_3 / 6, 0.5 + SQRT_3 / 6}, {{0.5, 0.5}, {-SQRT_3 / 2, SQRT_3 / 2}}};
static const Nodes GAUSS_3  = {
     3,
     {0.5 - SQRT_15 / 10, 0.5, 0.5 + SQRT_15 / 10},
     {{5.0 / 18, 4.0 / 9, 5.0 / 18}, {-SQRT_15 / 6, 0, SQRT_15 / 6}, {5.0 / 9, -10.0 / 9, 5.0 / 9}}};

/* Simpson's rule, which sees a jump of A that lies outside Gauss's nodes. Its weights allow for the inset. */
#define SPREAD (1 - 2 * INSET)
#define BEND   (1 / (6 * SPREAD * SPREAD))
static const Nodes SIMPSON = {
    3,
    {INSET, 0.5, 1 - INSET},
    {{BEND, 1 - 2 * BEND, BEND}, {-0.5 / SPREAD, 0, 0.5 / SPREAD}, {2 * BEND, -4 * BEND, 2 * BEND}}};

struct MagnusScheme {
  PetscInt            order, exponentials;
  const Nodes        *nodes;
  const MagnusScheme *companion; /* which takes Simpson's nodes in place of its own */
  Pair                pair;
  PetscReal f[(MOST_EXPONENTIALS + 1) / 2][MOMENTS]; /* from the first applied to the middle; the rest mirror them */
};

/* The usual scheme of an order comes first. */
enum { CF2, CF4_3, CF4_2, CF6_5, SCHEME_COUNT };

static const MagnusScheme SCHEMES[SCHEME_COUNT] = {
    [CF2] = {2, 1, &MIDPOINT, &SCHEMES[CF4_2], {"2:1", 4, 3}, {{1}}},
    [CF4_3] =
        {4, 3, &GAUSS_3, &SCHEMES[CF4_2], {"4:3", 4, 5}, {{11.0 / 40, -20.0 / 87, 7.0 / 50}, {9.0 / 20, 0, -7.0 / 25}}},
    [CF4_2] = {4, 2, &GAUSS_2, &SCHEMES[CF4_3], {"4:2", 4, 5}, {{0.5, -1.0 / 3}}},
    [CF6_5] = {6,
               5,
               &GAUSS_3,
               &SCHEMES[CF4_3],
               {"6:5", 4, 5},
               {{0.16, -0.14587456942714338561, 0.11762370828143015682},
                {0.38752405202531186588, -0.15089113704380764664, -0.12805075909013044594},
                {-0.09504810405062373176, 0, 0.02085410161740057824}}}};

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

/* Of the sample at node j in exponential i. */
static PetscReal Weight(const MagnusScheme *scheme, const Nodes *nodes, PetscInt i, PetscInt j)
{
  const PetscInt   mirror = scheme->exponentials - 1 - i;
  const PetscReal *f      = scheme->f[PetscMin(i, mirror)];

  return f[0] * nodes->moments[0][j] + (i > mirror ? -f[1] : f[1]) * nodes->moments[1][j] + f[2] * nodes->moments[2][j];
}

/* Takes u from t_n + from to span later, with the samples that are there and any more that it needs. */
static PetscErrorCode Propagate(TS ts, const MagnusScheme *scheme, const Nodes *nodes, PhiPurpose purpose,
                                PetscReal from, PetscReal span, Vec u)
{
  Stepper *stepper = ts->data;
  Magnus  *magnus  = stepper->magnus;
  PetscInt samples[MAGNUS_MOST_NODES];

  PetscFunctionBegin;
  for (PetscInt j = 0; j < nodes->count; j++)
    PetscCall(SamplesTake(ts, stepper->time + (from + nodes->c[j] * span), &samples[j]));
  /* A nonlinear function would derail the solves. */
  if (!magnus->found_linear) PetscCall(SamplesRefuseNonlinear(ts, u));
  for (PetscInt i = 0; i < scheme->exponentials && !StepperFailed(stepper); i++) {
    Vec b[EXPRB_MAX_PHI + 1] = {u};

    PetscCall(PetscArrayzero(magnus->weights, MAGNUS_MOST_SAMPLES));
    for (PetscInt j = 0; j < nodes->count; j++) magnus->weights[samples[j]] += Weight(scheme, nodes, i, j);
    PetscCall(SamplesCombine(ts, &b[1]));
    PetscCall(PhiSolve(ts, purpose, b, 1, &span, &u));
  }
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
  if (!ts->steps) magnus->found_linear = PETSC_FALSE;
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
