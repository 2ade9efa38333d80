#include "method/inverting.h"

/* One gamma serves times from gamma/25 to 200 gamma; an earlier output gets 5 times its own time. Between solves a
   factorisation is kept only while its gamma is within a factor of 3. */
static const PetscReal EARLIEST_SERVED = 25, LATEST_SERVED = 200, EARLY_GAMMA = 5, REUSE_SLACK = 3;

/* The share of the cost to beat that may go on a forecast, and the lead that a forecast must show, as it is rough. */
static const PetscReal FORECAST_SHARE = 0.02, FORECAST_LEAD = 1.2;

/* For each radian of an undamped oscillation, with the restarts that it takes. */
static const PetscReal SOLVES_A_RADIAN = 4;

/* Passes over a vector that go with a solve, to orthogonalise or to sum. */
static const PetscReal SOLVE_PASSES = 25;

/* Drift below this share of the tolerance is not worth a solve to estimate it better. */
static const PetscReal NEGLIGIBLE_DRIFT = 0.01;

Role InvertingGetRole(Method method)
{
  const Settings *settings = method->settings;

  if (settings->sai || method->equation->algebraic) return ROLE_REQUIRED;
  return !settings->sai_forced && ChoosesBasis(settings) ? ROLE_CANDIDATE : ROLE_UNUSED;
}

/* The gamma for a cycle, and the factor by which one that is set up may differ from it. */
static PetscReal WantedGamma(Method method, const Progress *progress, PetscReal first, PetscReal *slack)
{
  *slack = progress->cycles ? EARLIEST_SERVED : REUSE_SLACK;
  if (method->settings->shift == 0)
    return first < DEFAULT_GAMMA / EARLIEST_SERVED ? EARLY_GAMMA * first : DEFAULT_GAMMA;
  *slack = 1 + 1e-12;
  return method->settings->shift / PetscAbsScalar(method->equation->t);
}

PetscErrorCode InvertingEstimate(Method method, const Progress *progress, PetscReal solves, PetscReal to_beat,
                                 Estimate *estimate)
{
  const PetscReal first = ProgressOutputTime(progress, 0), pass = CostOf(&method->workspace->costs, WORK_PASS);
  const Forecast *forecast;
  Oscillation     oscillation;
  PetscReal       slack, setup, step;
  const PetscReal gamma = WantedGamma(method, progress, first, &slack);
  /* Outputs over many decades take a shift for every few. */
  const PetscReal shifts = 1 + PetscMax(0, PetscLogReal(DEFAULT_GAMMA / gamma) / PetscLogReal(LATEST_SERVED));
  /* A matrix in use tends to stay in use, so the set-up is shared with as many solves as there have been. */
  const PetscReal uses = 1 + (method->equation->usage.lasting - (PetscReal)method->equation->usage.products) *
                                 CostOf(&method->workspace->costs, WORK_PASS) / to_beat;

  PetscFunctionBegin;
  estimate->remark = "the solve is too short for a factorisation to pay, or the matrix has no entries";
  if (to_beat < solves * CostOfProjection((PetscInt)solves / 2)) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(ShiftInvertForecast(method->inverse, gamma, FORECAST_SHARE * to_beat * PetscMax(uses, 1), &forecast));
  if (forecast) estimate->remark = forecast->reason;
  if (!forecast || forecast->method == LINEAR_METHOD_NONE) PetscFunctionReturn(PETSC_SUCCESS);
  setup = (shifts - ShiftInvertIsPrepared(method->inverse, gamma, slack)) * forecast->setup_seconds / PetscMax(uses, 1);
  step  = forecast->solve_seconds + SOLVE_PASSES * pass + CostOfProjection((PetscInt)solves / 2);
  estimate->total = estimate->cycle = FORECAST_LEAD * (setup + shifts * solves * step);
  if (estimate->total >= to_beat) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(SpectrumOscillation(method->spectrum, PetscMin(first, gamma), &oscillation));
  estimate->total += SOLVES_A_RADIAN * oscillation.frequency * ProgressRemaining(progress) * step;
  if (estimate->total >= to_beat) estimate->remark = "the solution oscillates";
  else estimate->products = 0;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode InvertingPrepare(Method method, const Progress *progress, PetscReal first, Inversion *inversion,
                                Cycle *cycle)
{
  const Equation *equation = method->equation;
  PetscReal       slack, response;
  const PetscReal wanted = WantedGamma(method, progress, first, &slack);

  PetscFunctionBegin;
  if (InvertingGetRole(method) == ROLE_REQUIRED) equation->shift_solver->method = LINEAR_METHOD_NONE;
  PetscCall(ShiftInvertPrepare(method->inverse, wanted, slack, &inversion->gamma));
  inversion->horizon = method->settings->shift > 0 ? 1 : LATEST_SERVED * inversion->gamma;
  /* Damping is judged over the shortest time that this shift may serve. */
  PetscCall(SpectrumOscillation(method->spectrum, PetscMin(first, inversion->gamma), &inversion->oscillation));
  if (!equation->sources.order || equation->sources.reweighed || (progress->relative == 0 && !equation->algebraic) ||
      MethodFailed(method))
    PetscFunctionReturn(PETSC_SUCCESS);

  PetscCall(ShiftInvertSourceResponse(method->inverse, &response));
  if (!equation->algebraic) response = PetscMin(response, 1);
  cycle->source_response = isnormal(response) ? response : 1;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode InvertingSetDrift(Method method, const Progress *progress, const Inversion *inversion, Cycle *cycle)
{
  const PetscReal span = cycle->end - progress->reached, frequency = inversion->oscillation.frequency;
  PetscReal       stiffness, damped;

  PetscFunctionBegin;
  PetscCall(ShiftInvertStiffness(method->inverse, cycle->next, &stiffness));
  /* Modes that are stiff forget their errors as fast as they receive them. */
  if (method->equation->algebraic ||
      (progress->relative > 0 && ROUNDOFF * stiffness > NEGLIGIBLE_DRIFT * method->settings->tol * cycle->norm)) {
    PetscCall(ShiftInvertDampedStiffness(method->inverse, cycle->next, &damped));
    stiffness = damped * (1 - inversion->gamma * cycle->rate);
  }
  /* Inversion takes a frequency to about its reciprocal, which is known only to the rounding of 1. */
  cycle->errors.drift =
      ROUNDOFF / 2 * (stiffness + frequency * (1 + inversion->gamma * frequency) * cycle->norm) * span;
  cycle->exact_rounding = PETSC_TRUE;
  PetscFunctionReturn(PETSC_SUCCESS);
}
