#include "driver/accounts.h"
#include <float.h>

enum { MOST_PASSES = 4 };

/* The share of the tolerance that the residual may use; the rest is left for rounding. */
static const PetscReal TRUNCATION_SHARE = 0.85;

/* The same relative to x, with room for errors to decay more slowly than x does before a repeat is needed. */
static const PetscReal RELATIVE_SHARE = 0.4;

/* Relative to its own start vector, a cycle is never held to less than the first for b's sake, the second for modes
   that have not been seen, or the third at all. */
static const PetscReal LEAST_ERROR = 64 * PETSC_MACHINE_EPSILON, TIGHTEST = 8 * PETSC_MACHINE_EPSILON, FINEST = 1e-32;

/* Estimates of rounding and of growth are on the safe side by about this factor. Only errors beyond it times the
   tolerance draw a warning or a refusal, or a repeat on account of modes that have not been seen. */
static const PetscReal PESSIMISM = 30;

/* The true error was seen to be from a tenth of a cycle's sensitivity to this many times it. */
static const PetscReal SENSITIVITY_SPREAD = 10;

/* x lacks a mode if it has this many times less of it than a random b would give. */
static const PetscReal LACKING_MODE = 1e3;

static const PetscReal MOST_SLOWDOWN = 8; /* of short Krylov cycles, for the sake of x's digits */

/* A repeat aims at this share of the limit that was passed. */
static const PetscReal REPEAT_SHARE = 0.1;

/* Before this time a solution counts as zero within the first share of what is left of the tolerance. Later there is
   little to save, and it must be within the second and below the rounding of b. */
static const PetscReal EARLY = 0.1, EARLY_SHARE = 0.5, LATE_SHARE = 0.01;

/* Once the solution has fallen to the first share of b, any slower mode that rounding lets one follow has shown itself,
   and the decay is trusted to go on at no less than the second share of its rate. */
static const PetscReal SETTLED_DECAY = 1e-24, LASTING_SHARE = 0.25;

#define LOG_UNDERFLOW log(DBL_MIN)

void AccountsBegin(Accounts *accounts, const Settings *settings, const Equation *equation, Spectrum spectrum,
                   const RateSurvey *survey)
{
  const PetscBool learnt = (PetscBool)(accounts->version == equation->seen_version && accounts->tightening > 0);

  accounts->settings     = settings;
  accounts->equation     = equation;
  accounts->spectrum     = spectrum;
  accounts->survey       = *survey;
  accounts->tightening   = learnt ? accounts->tightening : 1;
  accounts->version      = equation->seen_version;
  accounts->passes       = 0;
  accounts->repeats      = MOST_PASSES;
  accounts->doubt        = (Doubt){0};
  accounts->keeps_ledger = (PetscBool)(WantsDigitsOfX(settings) && !equation->function);
  accounts->error = accounts->noise = accounts->worst = accounts->bound = accounts->inherent = 0;
  accounts->underflow = accounts->uneven = accounts->refused = accounts->pressed = accounts->relaxed = PETSC_FALSE;
  accounts->unbalanced                                                                               = PETSC_FALSE;
}

void AccountsOpen(Accounts *accounts, LogNorms norms, PetscReal log_b, PetscReal log_sources)
{
  accounts->passes++;
  accounts->repeats--;
  accounts->error = accounts->noise = accounts->loosest = accounts->spread_rounding = accounts->unsure = 0;
  accounts->digits       = (PetscBool)(accounts->keeps_ledger && !accounts->relaxed);
  accounts->log_b        = log_b;
  accounts->log_sources  = log_sources;
  accounts->norms        = norms;
  accounts->highest_norm = accounts->highest_share = -INFINITY;
  accounts->totals                                 = (LedgerTotals){0};
  LedgerBegin(&accounts->ledger, fmax(norms.state, log_sources));
}

void AccountsReweighSources(Accounts *accounts, PetscReal log_factor)
{
  /* Without M^-1 the size of the sources was a guess, which must not count as b's. */
  if (!accounts->equation->algebraic) return;
  accounts->log_sources += log_factor;
  accounts->log_b = fmax(accounts->norms.callers, accounts->log_sources);
  LedgerBegin(&accounts->ledger, fmax(accounts->norms.state, accounts->log_sources));
}

static PetscBool IsNormal(const Accounts *accounts)
{
  return (PetscBool)(SpectrumIsNormal(accounts->spectrum) && !accounts->equation->sources.order);
}

/*
  An error made when the solution has grown may be amplified by all of the growth again, so it is held to tol ||b||
  until that falls below rounding. Under a normal matrix only the growth that is still to come can act on it.
*/
static PetscReal Reference(const Accounts *accounts, const Progress *progress)
{
  const PetscReal share = IsNormal(accounts) ? 1 : PetscMin(1, LEAST_ERROR / accounts->settings->tol);

  return PetscMax(progress->scale, share * progress->norm);
}

/* The residual of each source unknown acts on y as strongly as the residual of y does. */
static PetscReal Amplification(const Accounts *accounts)
{
  return PetscSqrtReal((PetscReal)(1 + accounts->equation->sources.order));
}

/* Short Krylov cycles multiply like the allowance to the power -1/(ncv - 1), so theirs cannot be cut without limit. */
static PetscReal AffordableShare(const Accounts *accounts)
{
  const Settings *settings = accounts->settings;
  const PetscBool series   = (PetscBool)(ChoosesBasis(settings) || settings->basis == MFNART_BASIS_CHEBYSHEV);

  if (settings->sai || (series && SpectrumCanEnclose(accounts->spectrum))) return 0;
  return PetscPowReal(MOST_SLOWDOWN, (PetscReal)(1 - settings->ncv));
}

/* The share of the usual allowance that is given, after repeats and for the growth that the entries make likely. */
static PetscReal AllowedShare(const Accounts *accounts, PetscReal remaining)
{
  const PetscReal suspected = PetscMin(1, PESSIMISM * exp(-accounts->survey.suspected_growth * remaining));

  return PetscMax(PetscMin(accounts->tightening, PetscMax(suspected, TIGHTEST / accounts->settings->tol)),
                  AffordableShare(accounts));
}

/* The error that a cycle may make for each unit of time, relative to its result. */
static PetscReal RelativeAllowance(const Accounts *accounts, PetscReal remaining)
{
  const PetscReal imbalance = isfinite(accounts->norms.callers) ? accounts->norms.callers - accounts->norms.state : 0;
  const PetscReal share     = PetscMax(AllowedShare(accounts, remaining) * exp(imbalance), AffordableShare(accounts));

  return PetscMax(RELATIVE_SHARE * accounts->settings->tol * share / Amplification(accounts), FINEST);
}

void AccountsAllow(Accounts *accounts, PetscReal log_unit, Progress *progress)
{
  const PetscReal tol = accounts->settings->tol;

  accounts->reference = Reference(accounts, progress);
  progress->threshold = TRUNCATION_SHARE * tol * accounts->reference / progress->norm / Amplification(accounts);
  progress->headroom  = tol * PetscMax(1, progress->scale / progress->norm) / ROUNDOFF;
  progress->relative  = 0;
  progress->has_parts = (PetscBool)(accounts->digits && accounts->equation->balanced);
  progress->growth    = accounts->survey.suspected_growth;
  progress->too_stiff = progress->too_uneven = PETSC_FALSE;
  /* Once x has lost its digits, an error may still rise as far as the solution did. */
  if (accounts->keeps_ledger && !accounts->digits && !accounts->relaxed && accounts->highest_norm > accounts->log_b)
    progress->threshold = PetscMax(progress->threshold * exp(accounts->log_b - accounts->highest_norm), TIGHTEST);
  if (!accounts->digits) return;
  progress->relative  = RelativeAllowance(accounts, ProgressRemaining(progress));
  progress->too_stiff = (PetscBool)(accounts->survey.known && ROUNDOFF / 2 * accounts->survey.stiffness > tol);
  progress->too_uneven =
      (PetscBool)(accounts->uneven ||
                  (accounts->equation->balanced &&
                   ROUNDOFF * exp(accounts->norms.state - accounts->norms.callers + accounts->survey.suspected_growth) >
                       tol / PESSIMISM));
  accounts->pressed   = (PetscBool)(progress->relative < progress->threshold / 4);
  progress->threshold = PetscMin(progress->threshold, progress->relative);
  progress->headroom  = tol / ROUNDOFF;
  progress->log_floor = accounts->settings->normalize ? -INFINITY : LOG_UNDERFLOW - log_unit - log(progress->norm);
}

PetscBool AccountsAllowanceHolds(const Accounts *accounts, const Progress *progress)
{
  return (PetscBool)(Reference(accounts, progress) >= accounts->reference);
}

/* The ledger's total at the time reached, relative to the norm of x, and to that of b if larger. */
static PetscReal ErrorOfX(const Accounts *accounts)
{
  return accounts->totals.truncation + accounts->totals.rounding;
}

static PetscReal ErrorOfLarger(const Accounts *accounts)
{
  return ErrorOfX(accounts) * exp(PetscMin(0, accounts->norms.callers - accounts->log_b));
}

/* Truncation that was held only to b's allowance is real, so it gets no benefit of the doubt. */
static PetscBool HasItsDigits(const Accounts *accounts)
{
  const PetscReal tol = accounts->settings->tol;

  if (accounts->relaxed && accounts->totals.truncation > tol && ErrorOfLarger(accounts) <= tol) return PETSC_FALSE;
  return (PetscBool)(ErrorOfX(accounts) <= PESSIMISM * tol);
}

static PetscReal CurrentBound(const Accounts *accounts)
{
  const PetscReal tol = accounts->settings->tol, error = ErrorOfX(accounts);

  return HasItsDigits(accounts) ? PetscMax(PetscMin(error, tol), ErrorOfLarger(accounts)) : ErrorOfLarger(accounts);
}

PetscReal AccountsErrorBound(const Accounts *accounts)
{
  if (!accounts->keeps_ledger) return accounts->error + accounts->noise;
  return accounts->passes ? PetscMax(accounts->bound, CurrentBound(accounts)) : 0;
}

/* The factor by which the solution has risen above both ends of the cycle. */
static PetscReal Hump(const Progress *progress, const Cycle *cycle)
{
  return fmax(1, cycle->peak * progress->norm / PetscMax(progress->norm, cycle->norm));
}

static void Enter(Accounts *accounts, const Progress *progress, PetscReal log_unit, const Cycle *cycle,
                  const Errors *errors)
{
  const PetscReal      span = cycle->end - progress->reached, log_end = log_unit + cycle->rate * span;
  const GrowthEvidence evidence = {.normal = IsNormal(accounts),
                                   .forced = (PetscBool)(accounts->equation->sources.order > 0),
                                   .greatest_rate =
                                       PetscMin(accounts->survey.suspected_growth, accounts->survey.growth_bound)};

  LedgerAdd(&accounts->ledger,
            (LedgerEntry){.end        = cycle->end,
                          .norm       = fmax(accounts->norms.state, accounts->log_sources),
                          .truncation = log_end + log(errors->truncation * Amplification(accounts)),
                          .rounding   = log_end + log(errors->drift + errors->noise),
                          .rate       = cycle->rate},
            log(Hump(progress, cycle)));
  /* A solution that is exactly zero is measured against the rounding of b. */
  if (!isfinite(accounts->norms.callers))
    accounts->norms.callers = accounts->norms.state = accounts->log_b + log(ROUNDOFF);
  accounts->totals = LedgerEvaluate(&accounts->ledger, evidence, accounts->norms.callers);

  /* Rounding is in proportion to each part of y, so balancing harms it only as far as the large parts have decayed. */
  const PetscReal share = accounts->norms.callers - accounts->norms.state;

  accounts->totals.rounding *=
      exp(share + fmax(0, fmin(accounts->highest_share - share, accounts->highest_norm - accounts->norms.callers)));
  if (accounts->equation->balanced && !cycle->entrywise)
    accounts->spread_rounding += exp(log_end + log(errors->noise) - accounts->norms.callers);
  accounts->totals.rounding += accounts->spread_rounding;
}

/* The rounding of b holds every mode, and the fastest may outgrow an x that lacks it. Relative to x, or 0. */
static PetscReal RoundingOfB(const Accounts *accounts, PetscReal time)
{
  const PetscReal ratio =
      exp(accounts->log_b + SpectrumSureGrowth(accounts->spectrum) * time - accounts->norms.callers);
  const PetscReal usual = PetscSqrtReal((PetscReal)accounts->equation->workspace->size);

  return !accounts->equation->sources.order && !accounts->equation->balanced && ratio > LACKING_MODE * usual
             ? ROUNDOFF * ratio
             : 0;
}

void AccountsBook(Accounts *accounts, const Progress *progress, PetscReal log_unit, const Cycle *cycle, LogNorms norms)
{
  const PetscReal tol = accounts->settings->tol, log_change = cycle->rate * (cycle->end - progress->reached);
  /* Factored decay makes errors smaller; factored growth makes them no larger beside the solution. */
  const PetscReal damping = exp(PetscMin(0, log_change));
  const PetscReal largest = PetscMax(progress->scale, PetscMax(progress->norm, cycle->norm));
  Errors          errors  = cycle->errors;

  if (accounts->keeps_ledger) {
    /* Rounding in the source unknowns is not amplified by B. */
    const PetscReal share = PetscMin(1, exp(fmax(accounts->norms.state, norms.state) - log_unit) / progress->norm);

    if (accounts->equation->sources.order && !cycle->exact_rounding) {
      errors.drift *= share;
      errors.noise *= share;
    }
    /* The ledger applies the hump, which the sensitivity has already met. */
    errors.noise += cycle->sensitivity / Hump(progress, cycle);
    if (cycle->sensitivity > 0) accounts->unsure += SENSITIVITY_SPREAD * cycle->sensitivity / cycle->norm;
    accounts->highest_norm  = fmax(accounts->highest_norm, accounts->norms.callers);
    accounts->highest_share = fmax(accounts->highest_share, accounts->norms.callers - accounts->norms.state);
    accounts->norms         = norms;
    Enter(accounts, progress, log_unit, cycle, &errors);
    accounts->inherent =
        fmax(accounts->inherent, fmax(2 * ROUNDOFF * cycle->condition, RoundingOfB(accounts, cycle->end)));
  }
  /* A function that is no evolution takes one complete cycle, which has measured its error against x. */
  if (accounts->equation->function) accounts->error = cycle->residual;
  accounts->error +=
      damping * errors.truncation * Amplification(accounts) / accounts->reference + damping * errors.drift / largest;
  accounts->noise = hypot(accounts->noise, damping * errors.noise / largest);
  if (accounts->error + accounts->noise <= tol || RestartsAtMinimum(accounts->settings)) return;
  if (accounts->keeps_ledger && ErrorOfLarger(accounts) <= tol) return;
  Fail(accounts->equation->failure, MFN_DIVERGED_BREAKDOWN,
       "Rounding errors, which grow with ||tA||, put the tolerance %.1e out of reach: they come to %.1e in the cycle "
       "from %.3g of t; loosen -mfn_tol or shorten t",
       (double)tol, (double)(accounts->error + accounts->noise), (double)progress->reached);
}

static PetscBool Underflows(const Accounts *accounts)
{
  return (PetscBool)(!accounts->settings->normalize && accounts->norms.callers < LOG_UNDERFLOW);
}

/* An output is refused if growth may have spoilt it even beside b, or if the user insists on its own digits. */
static void JudgeOutput(Accounts *accounts)
{
  const Settings *settings = accounts->settings;
  const PetscReal error    = fmax(ErrorOfX(accounts), accounts->inherent);

  if (Underflows(accounts)) accounts->underflow = PETSC_TRUE;
  if (!(ErrorOfLarger(accounts) <= PESSIMISM * settings->tol))
    Fail(accounts->equation->failure, MFN_DIVERGED_BREAKDOWN,
         "The growth of exp(stA) amplifies rounding errors to about %.1e of the solution, above the tolerance %.1e; "
         "loosen -mfn_tol, shorten t, or rescale the unknowns so that they grow less",
         (double)ErrorOfLarger(accounts), (double)settings->tol);
  if (settings->relative_to == MFNART_RELATIVE_TO_X && accounts->underflow)
    Fail(accounts->equation->failure, MFN_DIVERGED_BREAKDOWN, "x underflows; use -mfn_art_normalize");
  if (settings->relative_to == MFNART_RELATIVE_TO_X && !(error <= settings->tol))
    Fail(
        accounts->equation->failure, MFN_DIVERGED_BREAKDOWN,
        "x is so far below b that rounding leaves an error of about %.1e of its norm, above the tolerance %.1e; loosen "
        "-mfn_tol or use -mfn_art_relative_to auto",
        (double)error, (double)settings->tol);
  accounts->refused = (PetscBool)(accounts->equation->failure->reason != MFN_CONVERGED_ITERATING);
  if (accounts->refused) return;
  if (!HasItsDigits(accounts) || accounts->inherent > settings->tol) accounts->worst = fmax(accounts->worst, error);
  accounts->bound = fmax(fmax(accounts->bound, CurrentBound(accounts)),
                         accounts->inherent * exp(PetscMin(0, accounts->norms.callers - accounts->log_b)));
}

/* Without entries there is no second method that inverts, and so none to turn to. */
static PetscBool IsDoubtful(const Accounts *accounts, const Cycle *cycle)
{
  return (PetscBool)(cycle->fallible && accounts->digits && accounts->survey.known && !Underflows(accounts) &&
                     accounts->totals.truncation + accounts->unsure > accounts->settings->tol);
}

/* Sets aside the first doubtful output of a solve, and then any other method's that is no better. */
static PetscBool SetAside(Accounts *accounts, const Cycle *cycle)
{
  Doubt *doubt = &accounts->doubt;

  if (doubt->error == 0 && IsDoubtful(accounts, cycle)) {
    *doubt            = (Doubt){.error      = fmax(ErrorOfX(accounts), accounts->settings->tol),
                                .tightening = accounts->tightening,
                                .repeats    = accounts->repeats};
    accounts->repeats = MOST_PASSES;
  } else if (doubt->error == 0 || doubt->dropped || ErrorOfX(accounts) <= doubt->error) return PETSC_FALSE;
  accounts->refused = PETSC_FALSE;
  Fail(accounts->equation->failure, MFN_DIVERGED_BREAKDOWN, "The result may miss the tolerance; loosen -mfn_tol");
  return PETSC_TRUE;
}

PetscBool AccountsCallForRepeat(Accounts *accounts, const Cycle *cycle, PetscBool output_is_due)
{
  const LedgerTotals *totals = &accounts->totals;
  const PetscReal     tol    = accounts->settings->tol;
  /* Truncation need not be pressed far below rounding. */
  const PetscReal limit = PetscMax(tol - totals->rounding, PetscMax(tol, totals->rounding) / 4);
  const PetscReal seen = output_is_due ? totals->truncation / limit : 0, unseen = totals->unseen / (PESSIMISM * tol);
  const PetscBool ended  = (PetscBool)(accounts->ledger.entries[accounts->ledger.count - 1].end == 1);
  const PetscReal before = accounts->tightening, share = AllowedShare(accounts, 1);
  const PetscBool usable = (PetscBool)(accounts->digits && accounts->repeats > 0 && !Underflows(accounts) &&
                                       !RestartsAtMinimum(accounts->settings));

  if (!accounts->keeps_ledger) return PETSC_FALSE;
  accounts->loosest = fmax(accounts->loosest, fmax(seen, unseen));
  if (usable && !accounts->uneven && accounts->spread_rounding > tol && ChoosesBasis(accounts->settings))
    return accounts->uneven = PETSC_TRUE;
  /* What has passed its limit on the way will go on rising. */
  if (usable && seen > 1 && (totals->rounding < 1 || ErrorOfLarger(accounts) > tol))
    accounts->tightening = PetscMax(share * REPEAT_SHARE / seen / (ended ? 1 : PetscMin(seen, 1 / tol)), FINEST);
  if (usable && unseen > 1 && totals->rounding < 1)
    accounts->tightening =
        PetscMin(accounts->tightening, PetscMax(ended ? share * REPEAT_SHARE / unseen : 0, TIGHTEST / tol));
  if (AllowedShare(accounts, 1) < share / 2) return PETSC_TRUE;
  accounts->tightening = before;
  if (output_is_due && SetAside(accounts, cycle)) return PETSC_FALSE;
  if (output_is_due && !RestartsAtMinimum(accounts->settings)) JudgeOutput(accounts);
  if (!(totals->rounding < 1) && accounts->norms.callers < accounts->log_b + log(tol)) accounts->digits = PETSC_FALSE;
  return PETSC_FALSE;
}

PetscBool AccountsBlameMethod(const Accounts *accounts, const Cycle *cycle)
{
  const LedgerTotals *totals = &accounts->totals;

  /* Of outputs that are set aside only the first leads to another method, as a third could cost far more. */
  if (!accounts->refused) return cycle->fallible;
  return (PetscBool)(totals->rounding <= PetscMax(accounts->settings->tol, totals->truncation) && !accounts->underflow);
}

PetscBool AccountsDropDoubt(Accounts *accounts)
{
  if (accounts->doubt.error == 0 || accounts->doubt.dropped) return PETSC_FALSE;
  accounts->doubt.dropped = PETSC_TRUE;
  accounts->tightening    = accounts->doubt.tightening;
  accounts->repeats       = accounts->doubt.repeats + 1;
  accounts->refused       = PETSC_FALSE;
  return PETSC_TRUE;
}

PetscBool AccountsRelax(Accounts *accounts)
{
  const Settings *settings = accounts->settings;
  const PetscBool unsuited =
      (PetscBool)(settings->sai && accounts->equation->failure->reason == MFN_DIVERGED_BREAKDOWN);

  if (accounts->relaxed || accounts->refused || !accounts->keeps_ledger || !(accounts->pressed || unsuited) ||
      settings->relative_to == MFNART_RELATIVE_TO_X || settings->normalize)
    return PETSC_FALSE;
  accounts->relaxed    = PETSC_TRUE;
  accounts->unbalanced = (PetscBool)(unsuited && accounts->equation->balanced);
  accounts->tightening = 1;
  return PETSC_TRUE;
}

static PetscBool WillUnderflow(const Accounts *accounts, const Progress *progress)
{
  const PetscReal log_norm = accounts->norms.callers;

  return (PetscBool)(!accounts->settings->normalize && log_norm < accounts->log_b + log(SETTLED_DECAY) &&
                     log_norm - LASTING_SHARE * PetscMax(0, progress->decay) * ProgressRemaining(progress) <
                         LOG_UNDERFLOW);
}

PetscBool AccountsWriteOff(Accounts *accounts, const Progress *progress)
{
  const PetscReal left    = ProgressRemaining(progress) * accounts->settings->tol;
  const PetscReal allowed = progress->reached < EARLY ? left * EARLY_SHARE : PetscMin(ROUNDOFF, left * LATE_SHARE);

  if (progress->reached == 1 || accounts->equation->sources.order || accounts->settings->normalize) return PETSC_FALSE;
  if (accounts->digits ? !WillUnderflow(accounts, progress) : progress->norm > progress->scale * allowed)
    return PETSC_FALSE;
  accounts->error += progress->norm / progress->scale;
  if (!accounts->keeps_ledger) return PETSC_TRUE;
  if (accounts->digits) accounts->underflow = PETSC_TRUE;
  accounts->totals.truncation += 1;
  JudgeOutput(accounts);
  return PETSC_TRUE;
}

static void Warn(const Accounts *accounts)
{
  char           *message = accounts->equation->failure->message;
  const size_t    size    = sizeof(accounts->equation->failure->message);
  const PetscReal tol     = accounts->settings->tol;

  if (accounts->underflow)
    (void)snprintf(
        message, size,
        "x underflows, and so lies below its error bound; -mfn_art_normalize gives it with the logarithm of its norm");
  else if (!(accounts->worst < 1))
    (void)snprintf(message, size,
                   "x lies below its error bound, %.1e times the norm of b, and may have no correct digit",
                   (double)accounts->bound);
  else if (accounts->worst > 0)
    (void)snprintf(message, size,
                   "x is so far below b that its error is about %.1e of its norm, above the tolerance %.1e",
                   (double)accounts->worst, (double)tol);
  else if (accounts->unbalanced)
    (void)snprintf(
        message, size,
        "the small parts of x may have no correct digit, as shift-and-invert cannot follow them; drop -mfn_sai");
}

void AccountsClose(Accounts *accounts)
{
  if (RestartsAtMinimum(accounts->settings) && accounts->error + accounts->noise > accounts->settings->tol)
    Fail(accounts->equation->failure, MFN_DIVERGED_BREAKDOWN,
         "Warning: restarting at the residual's minimum reached an accuracy of about %.1e, not the tolerance %.1e; "
         "raise -mfn_ncv or use -mfn_sai_restart accurate",
         (double)(accounts->error + accounts->noise), (double)accounts->settings->tol);
  if (accounts->equation->failure->reason || !accounts->keeps_ledger) return;
  Warn(accounts);
  /* The next solve with this matrix starts from what this one would have needed. */
  if (accounts->loosest < REPEAT_SHARE)
    accounts->tightening = PetscMin(1, accounts->tightening * REPEAT_SHARE / accounts->loosest);
}
