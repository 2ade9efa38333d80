#include "driver/accounts.h"

/* The share of the tolerance that the residual may use; the rest is left for rounding. */
static const PetscReal TRUNCATION_SHARE = 0.85;

/* A cycle is never held to less than this, relative to its own start vector. */
static const PetscReal LEAST_ERROR = 64 * PETSC_MACHINE_EPSILON;

/* Before this time a solution counts as zero within the first share of what is left of the tolerance. Later there is
   little to save, and it must be within the second and below the rounding of b. */
static const PetscReal EARLY = 0.1, EARLY_SHARE = 0.5, LATE_SHARE = 0.01;

void AccountsBegin(Accounts *accounts, const Settings *settings, const Equation *equation, Spectrum spectrum)
{
  *accounts = (Accounts){.settings = settings, .equation = equation, .spectrum = spectrum};
}

/*
  An error made when the solution has grown may be amplified by all of the growth again, so it is held to tol ||b||
  until that falls below rounding. Under a normal matrix only the growth that is still to come can act on it.
*/
static PetscReal Reference(const Accounts *accounts, const Progress *progress)
{
  const PetscBool normal = (PetscBool)(SpectrumIsNormal(accounts->spectrum) && !accounts->equation->sources.order);
  const PetscReal share  = normal ? 1 : PetscMin(1, LEAST_ERROR / accounts->settings->tol);

  return PetscMax(progress->scale, share * progress->norm);
}

/* The residual of each source unknown acts on y as strongly as the residual of y does. */
static PetscReal Amplification(const Accounts *accounts)
{
  return PetscSqrtReal((PetscReal)(1 + accounts->equation->sources.order));
}

void AccountsAllow(Accounts *accounts, Progress *progress)
{
  const PetscReal tol = accounts->settings->tol;

  accounts->reference = Reference(accounts, progress);
  progress->threshold = TRUNCATION_SHARE * tol * accounts->reference / progress->norm / Amplification(accounts);
  progress->headroom  = tol * PetscMax(1, progress->scale / progress->norm) / ROUNDOFF;
}

PetscBool AccountsAllowanceHolds(const Accounts *accounts, const Progress *progress)
{
  return (PetscBool)(Reference(accounts, progress) >= accounts->reference);
}

PetscReal AccountsErrorBound(const Accounts *accounts)
{
  return accounts->error + accounts->noise;
}

void AccountsBook(Accounts *accounts, const Progress *progress, const Cycle *cycle)
{
  const Errors   *errors  = &cycle->errors;
  const PetscReal largest = PetscMax(progress->scale, PetscMax(progress->norm, cycle->norm));

  /* A function that is no evolution takes one complete cycle, which has measured its error against x. */
  if (accounts->equation->function) accounts->error = cycle->residual;
  accounts->error += errors->truncation * Amplification(accounts) / accounts->reference + errors->drift / largest;
  accounts->noise = hypot(accounts->noise, errors->noise / largest);
  if (AccountsErrorBound(accounts) <= accounts->settings->tol || RestartsAtMinimum(accounts->settings)) return;
  Fail(accounts->equation->failure, MFN_DIVERGED_BREAKDOWN,
       "Rounding errors, which grow with ||tA||, put the tolerance %.1e out of reach: they come to %.1e in the cycle "
       "from %.3g of t; loosen -mfn_tol or shorten t",
       (double)accounts->settings->tol, (double)AccountsErrorBound(accounts), (double)progress->reached);
}

PetscBool AccountsWriteOff(Accounts *accounts, const Progress *progress)
{
  const PetscReal left    = ProgressRemaining(progress) * accounts->settings->tol;
  const PetscReal allowed = progress->reached < EARLY ? left * EARLY_SHARE : PetscMin(ROUNDOFF, left * LATE_SHARE);

  if (progress->reached == 1 || accounts->equation->sources.order || progress->norm > progress->scale * allowed)
    return PETSC_FALSE;
  accounts->error += progress->norm / progress->scale;
  return PETSC_TRUE;
}

void AccountsClose(const Accounts *accounts)
{
  if (AccountsErrorBound(accounts) > accounts->settings->tol && RestartsAtMinimum(accounts->settings))
    Fail(accounts->equation->failure, MFN_DIVERGED_BREAKDOWN,
         "Warning: restarting at the residual's minimum reached an accuracy of about %.1e, not the tolerance %.1e; "
         "raise -mfn_ncv or use -mfn_sai_restart accurate",
         (double)AccountsErrorBound(accounts), (double)accounts->settings->tol);
}
