/*
  TS finds an event where an indicator has different signs at the two ends of a step. That suits methods whose steps
  resolve the solution, but one exponential step may span many of its oscillations.

  So the solution is sampled through the step, window by window. A window shrinks until its samples resolve
  both the solution and each indicator that is near zero. If an indicator changes sign twice, the step is cut to the
  first sample after its first change, and TS does the rest.
*/
#include "ts/stepper.h"

#if PETSC_VERSION_LT(3, 21, 0)
typedef PetscScalar IndicatorValue;
#define INDICATOR_FUNCTION(event) ((event)->eventhandler)
#define FORCED_ZERO(event, i)     0
#else
typedef PetscReal IndicatorValue;
#define INDICATOR_FUNCTION(event) ((event)->indicator)
#define FORCED_ZERO(event, i)     ((event)->fsign_prev[i] == 0)
#endif

/* Each window has this many samples after the one at its start. */
enum { SAMPLES = EXPRB_MAX_TIMES };

/* A sample's bend is its distance from the line through its neighbours. A curve is resolved if no bend exceeds this
   part of the largest change over two samples, which gives an oscillation ten samples to a period. */
static const PetscReal RESOLVED_BEND = 0.15;

/* A parabola dips between samples by a quarter of its bend, so an indicator this many bends from zero is clear. */
static const PetscReal CLEARANCE = 2;

/* Wiggles of the solution below this many allowances are the step's own error. */
static const PetscReal NOISE = 10;

static const PetscReal WINDOW_SHRINKAGE = 4, WINDOW_GROWTH = 2;

/* As a part of the step. No window resolves a jump in an indicator. */
static const PetscReal SHORTEST_WINDOW = PETSC_SQRT_MACHINE_EPSILON;

/* After so many the step ends where the search stands, so that monitors and limits on the steps get their turn. */
enum { MOST_WINDOWS = 1000 };

typedef struct {
  PetscReal values[SAMPLES + 1];
  int       sign;         /* at the last sample that counts; 0 within the event's tolerance */
  PetscReal first_change; /* the first sample with another sign than at t_n; 0 while there is none */
} Indicator;

typedef struct {
  PetscReal       from;               /* the start of the window, from t_n */
  PetscReal       spans[SAMPLES + 1]; /* the times of its samples, from there */
  PetscInt        count;              /* of this rank's indicators */
  Indicator      *indicators;
  IndicatorValue *room;
} Search;

static PetscErrorCode ReadIndicators(TS ts, Search *search, int k)
{
  Stepper        *stepper = ts->data;
  const PetscReal t       = stepper->time + search->from + search->spans[k];
  Vec             u = ts->vec_sol, rate = ts->vec_dot;

  PetscFunctionBegin;
  PetscCall(Announce(ts, t));
  PetscCall(VecLockReadPush(stepper->samples[k]));
  /* An indicator gets u' from TS2GetSolution(). */
  if (stepper->system) {
    ts->vec_sol = stepper->samples[k];
    ts->vec_dot = k ? stepper->rates.samples[k] : stepper->rates.start;
  }
  const PetscErrorCode error = INDICATOR_FUNCTION(ts->event)(ts, t, stepper->samples[k], search->room, ts->event->ctx);

  ts->vec_sol = u;
  ts->vec_dot = rate;
  PetscCall(error);
  PetscCall(VecLockReadPop(stepper->samples[k]));
  for (PetscInt i = 0; i < search->count; i++) search->indicators[i].values[k] = PetscRealPart(search->room[i]);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static int Sign(PetscReal value, PetscReal tolerance)
{
  return PetscAbsReal(value) < tolerance ? 0 : PetscSign(value);
}

/* The weight of sample k + 1 in the line from sample k - 1, at the time of sample k. */
static PetscReal LaterWeight(const Search *search, int k)
{
  return (search->spans[k] - search->spans[k - 1]) / (search->spans[k + 1] - search->spans[k - 1]);
}

static PetscErrorCode ResolvesSolution(TS ts, const Search *search, PetscBool *resolved)
{
  Stepper   *stepper = ts->data;
  const Vec *u       = stepper->samples;
  Vec        work    = stepper->work[0];
  PetscReal  bend = 0, change = 0, norm;

  PetscFunctionBegin;
  for (int k = 1; k < SAMPLES; k++) {
    PetscCall(VecWAXPY(work, -1, u[k - 1], u[k + 1]));
    PetscCall(VecNorm(work, NORM_2, &norm));
    change = PetscMax(change, norm);
    PetscCall(VecAXPBYPCZ(work, 1, -1, LaterWeight(search, k), u[k - 1], u[k]));
    PetscCall(VecNorm(work, NORM_2, &norm));
    bend = PetscMax(bend, norm);
  }
  PetscCall(VecNorm(u[0], NORM_2, &norm));
  *resolved =
      (PetscBool)(bend <= RESOLVED_BEND * change + NOISE * stepper->allowance + PETSC_SQRT_MACHINE_EPSILON * norm);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Whether the indicator could have zeros between the samples that these do not show. */
static PetscBool MayHideZeros(const Search *search, const PetscReal g[], PetscReal tolerance)
{
  for (int k = 1; k < SAMPLES; k++) {
    const PetscReal change  = g[k + 1] - g[k - 1];
    const PetscReal bend    = PetscAbsReal(g[k - 1] + LaterWeight(search, k) * change - g[k]);
    const PetscReal lowest  = PetscMin(g[k], PetscMin(g[k - 1], g[k + 1]));
    const PetscReal highest = PetscMax(g[k], PetscMax(g[k - 1], g[k + 1]));

    if (bend > tolerance && bend > RESOLVED_BEND * PetscAbsReal(change) && lowest < CLEARANCE * bend &&
        highest > -CLEARANCE * bend)
      return PETSC_TRUE;
  }
  return PETSC_FALSE;
}

/* The samples are unevenly spaced, so that no period makes them all alike. */
static PetscErrorCode SampleWindow(TS ts, Search *search, PetscReal window, PetscBool *resolved)
{
  Stepper *stepper = ts->data;
  int      doubt   = 0;

  PetscFunctionBegin;
  for (int k = 1; k < SAMPLES; k++)
    search->spans[k] = window / SAMPLES * (k + (PetscFmodReal(k * k * GOLDEN_SECTION, 1) - 0.5) / 2);
  search->spans[SAMPLES] = window;
  *resolved              = PETSC_FALSE;
  stepper->failure[0]    = '\0';
  PetscCall(stepper->integrator->proceed(ts, search->from, stepper->samples[0], SAMPLES, search->spans + 1,
                                         stepper->samples + 1));
  if (StepperFailed(stepper)) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(ResolvesSolution(ts, search, resolved));
  for (int k = 1; k <= SAMPLES; k++) PetscCall(ReadIndicators(ts, search, k));
  for (PetscInt i = 0; i < search->count; i++)
    doubt |= MayHideZeros(search, search->indicators[i].values, ts->event->vtol[i]);
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &doubt, 1, MPI_INT, MPI_LOR, PetscObjectComm((PetscObject)ts)));
  if (doubt) *resolved = PETSC_FALSE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Moves on to the end of the window. If an indicator has changed sign again, length falls to its first change. */
static PetscErrorCode PassWindow(TS ts, Search *search, PetscReal *length)
{
  Stepper *stepper = ts->data;

  PetscFunctionBegin;
  for (PetscInt i = 0; i < search->count; i++) {
    Indicator *indicator = &search->indicators[i];

    for (int k = 1; k <= SAMPLES; k++) {
      const int sign = Sign(indicator->values[k], ts->event->vtol[i]);

      if (sign == indicator->sign) continue;
      if (indicator->first_change > 0) *length = PetscMin(*length, indicator->first_change);
      else indicator->first_change = search->from + search->spans[k];
      indicator->sign = sign;
    }
    indicator->values[0] = indicator->values[SAMPLES];
  }
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, length, 1, MPIU_REAL, MPIU_MIN, PetscObjectComm((PetscObject)ts)));
  search->from += search->spans[SAMPLES];
  PetscCall(VecCopy(stepper->samples[SAMPLES], stepper->samples[0]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode BeginSearch(TS ts, Search *search)
{
  Stepper *stepper = ts->data;
  TSEvent  event   = ts->event;

  PetscFunctionBegin;
  *search = (Search){.count = event->nevents};
  PetscCall(PetscCalloc2(search->count, &search->indicators, search->count, &search->room));
  for (int k = 0; k <= SAMPLES; k++) PetscCall(StepperNeedVec(stepper, &stepper->samples[k]));
  PetscCall(VecCopy(stepper->start, stepper->samples[0]));
  PetscCall(ReadIndicators(ts, search, 0));
  /* TS may have called an indicator zero because it could come no closer. */
  for (PetscInt i = 0; i < search->count; i++)
    if (event->ptime_prev != stepper->time || !FORCED_ZERO(event, i))
      search->indicators[i].sign = Sign(search->indicators[i].values[0], event->vtol[i]);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* length is how much of the attempt at a step may be taken without passing over an event. */
PetscErrorCode EventsLimitStep(TS ts, PetscReal *length)
{
  Stepper        *stepper  = ts->data;
  const PetscReal shortest = PetscMax(SHORTEST_WINDOW * stepper->step, ROUNDING_LEVEL * PetscAbsReal(stepper->time));
  PetscReal       window   = stepper->step;
  PetscBool       resolved, done = PETSC_FALSE;
  Search          search;

  PetscFunctionBegin;
  *length = stepper->step;
  PetscCall(BeginSearch(ts, &search));
  for (int windows = 0; !done && windows < MOST_WINDOWS; windows++) {
    const PetscReal remaining = stepper->step - search.from;

    if (window + shortest >= remaining) window = remaining;
    PetscCall(SampleWindow(ts, &search, window, &resolved));
    if (!resolved && window > WINDOW_SHRINKAGE * shortest) {
      window /= WINDOW_SHRINKAGE;
      continue;
    }
    if (StepperFailed(stepper)) break;
    PetscCall(PassWindow(ts, &search, length));
    done = (PetscBool)(*length < stepper->step || window == remaining);
    window *= WINDOW_GROWTH;
  }
  if (!done) *length = search.from;
  PetscCall(PetscFree2(search.indicators, search.room));
  PetscFunctionReturn(PETSC_SUCCESS);
}
