/*
  The accounts of the error: what the next cycle may spend, and what the cycles so far have. None of it communicates.

  There are two. The first is relative to b, and takes no growth into account. The second, kept if x is to have its own
  digits, is the ledger. What that will show is known only afterwards, so a solve may be repeated with less to spend,
  or with another method.
*/
#ifndef MFNART_ACCOUNTS_H
#define MFNART_ACCOUNTS_H

#include "driver/ledger.h"
#include "method/method.h"

/* The norms of the solution at one time, as logarithms in the caller's scale. */
typedef struct {
  PetscReal state;   /* of y without the source unknowns */
  PetscReal callers; /* of x itself, which is less if the unknowns are balanced */
} LogNorms;

/* A result that was set aside in the hope that another method would do better. */
typedef struct {
  PetscReal error;      /* to be beaten, relative to x; 0 if there was no such result */
  PetscReal tightening; /* that led to it */
  PetscInt  repeats;    /* that were left then */
  PetscBool dropped;    /* none did better, so it will be accepted when it comes again */
} Doubt;

typedef struct {
  const Settings *settings;
  const Equation *equation;
  Spectrum        spectrum;
  PetscBool       keeps_ledger;
  /* Kept from solve to solve. */
  PetscReal tightening; /* the share of the usual allowance that is given; 0 stands for all */
  PetscInt  version;
  /* The solve under way. */
  PetscInt  repeats; /* that are left */
  Doubt     doubt;
  PetscReal inherent; /* the share of x that rounding is known to take, whatever the method */
  /* The pass under way. */
  PetscInt   passes;
  PetscReal  reference;  /* what the residual of the cycle under way is measured against, in the unit of y */
  PetscReal  error;      /* relative to the scale, */
  PetscReal  noise;      /* but for rounding errors that add up like a random walk */
  PetscBool  pressed;    /* the last allowance was much smaller than b alone calls for */
  PetscBool  relaxed;    /* that has failed, and this pass does without */
  PetscBool  unbalanced; /* and without balancing, which a forced shift-and-invert could not bear */
  PetscBool  digits;     /* x is to have its own, and rounding has not yet taken them all */
  RateSurvey survey;
  Ledger     ledger;
  PetscReal  log_b; /* in the caller's norm, with what the sources could add */
  PetscReal  log_sources;
  PetscReal  highest_norm, highest_share; /* logarithms of the most that the caller's norm, and its share, have been */
  PetscReal  spread_rounding;      /* that may have passed between the parts of y, relative to the caller's norm */
  PetscReal  unsure;               /* what the sensitivities may come to, relative to x */
  PetscBool  uneven;               /* an earlier pass has suffered from it */
  LogNorms   norms;                /* at the time reached */
  LedgerTotals totals;             /* relative to the caller's norm then */
  PetscReal    loosest;            /* the largest share of its limit that the truncation has taken at an output */
  PetscReal    worst;              /* the largest error at an output that lacks digits, relative to its norm; */
  PetscReal    bound;              /* that of any output, relative to b's norm if larger and it lacks digits */
  PetscBool    underflow, refused; /* the last output was */

} Accounts;

void AccountsBegin(Accounts *accounts, const Settings *settings, const Equation *equation, Spectrum spectrum,
                   const RateSurvey *survey);

/* Starts a pass from time 0. */
void AccountsOpen(Accounts *accounts, LogNorms norms, PetscReal log_b, PetscReal log_sources);

/* The sources have turned out to add exp(log_factor) times what their weights said. */
void AccountsReweighSources(Accounts *accounts, PetscReal log_factor);

/* Sets the allowance of the next cycle. log_unit is the logarithm of y's unit, beta included. */
void AccountsAllow(Accounts *accounts, PetscReal log_unit, Progress *progress);

/* Whether the allowance still holds: the cycle may have shown that the matrix is not normal after all. */
PetscBool AccountsAllowanceHolds(const Accounts *accounts, const Progress *progress);

/* Books a complete cycle that ends with these norms. It is a failure if rounding has spent the tolerance. */
void AccountsBook(Accounts *accounts, const Progress *progress, PetscReal log_unit, const Cycle *cycle, LogNorms norms);

/*
  Judges the solution that the cycle just booked ends with, before any output is delivered. Returns whether the solve is
  to start again, for which it has then tightened the allowance. It is a failure if an output cannot be vouched for.
*/
PetscBool AccountsCallForRepeat(Accounts *accounts, const Cycle *cycle, PetscBool output_is_due);

/* Whether an output was refused for errors that another method might avoid, and not for the rounding that all share. */
PetscBool AccountsBlameMethod(const Accounts *accounts, const Cycle *cycle);

/* After a failure: whether to start again for a result that was set aside, since no other method has done better. */
PetscBool AccountsDropDoubt(Accounts *accounts);

/* After a failure: whether to start again with the allowance that b calls for, as the smaller one may be to blame. */
PetscBool AccountsRelax(Accounts *accounts);

/* Whether zero will do for the solution from the time reached on. If so, it books the error of that. */
PetscBool AccountsWriteOff(Accounts *accounts, const Progress *progress);

/* Makes it a failure if the tolerance was missed on the way, and leaves a warning if x lacks digits. */
void AccountsClose(Accounts *accounts);

PetscReal AccountsErrorBound(const Accounts *accounts);

#endif
