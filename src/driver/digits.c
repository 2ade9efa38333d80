#include "driver/digits.h"

/* Estimates of rounding lie on the safe side, so they count for this much less. */
static const PetscReal ROUNDING_MARGIN = 10;

PetscBool DigitsAreInReach(const Settings *settings, PetscReal rounding)
{
  return (PetscBool)(rounding <= ROUNDING_MARGIN * settings->tol);
}

void DigitsRecord(Digits *digits, const Settings *settings, Measurement measurement)
{
  const PetscReal truncation = measurement.truncation, rounding = measurement.rounding;
  const PetscReal error = truncation + rounding, likely = truncation + rounding / ROUNDING_MARGIN;
  const PetscReal scale     = fmax(measurement.norm, measurement.scale);
  const PetscReal reference = settings->relative_to == MFNART_RELATIVE_TO_B ? scale : measurement.norm;
  const PetscBool met       = (PetscBool)(likely <= settings->tol * reference);

  if (error == 0) return;
  digits->bound = fmax(digits->bound, error / (met ? reference : scale));
  if (met) return;
  if (truncation > rounding)
    digits->shortfall = fmax(digits->shortfall, truncation / fmax(settings->tol * reference / 2, rounding));
  if (!(likely <= settings->tol * scale)) digits->beyond = fmax(digits->beyond, error / scale);
  if (error <= digits->worst * measurement.norm) return;
  digits->worst   = error / measurement.norm;
  digits->lacking = measurement;
}

void DigitsConclude(const Digits *digits, const Settings *settings, Failure *failure)
{
  const char  *name = digits->lacking.half == VELOCITY ? "u'" : "u";
  const double time = (double)PetscAbsScalar(digits->lacking.time);

  if (failure->reason) return;
  failure->message[0] = '\0';
  if (digits->beyond > 0)
    Fail(failure, MFN_DIVERGED_BREAKDOWN,
         "Rounding errors come to %.1e of the data and put the tolerance %.1e out of reach; loosen -mfn_tol",
         (double)digits->beyond, (double)settings->tol);
  else if (digits->worst > 0)
    Fail(failure, settings->relative_to == MFNART_RELATIVE_TO_X ? MFN_DIVERGED_BREAKDOWN : MFN_CONVERGED_ITERATING,
         "%s at |t| = %g is so far below the data that its error may be %.1e times its norm; loosen -mfn_tol, or use "
         "-mfn_art_relative_to b",
         name, time, (double)digits->worst);
}
