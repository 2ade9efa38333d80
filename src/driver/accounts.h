/* The accounts of the error: what the next cycle may spend, and what the cycles so far have. None of it communicates.
 */
#ifndef MFNART_ACCOUNTS_H
#define MFNART_ACCOUNTS_H

#include "method/method.h"

typedef struct {
  const Settings *settings;
  const Equation *equation;
  Spectrum        spectrum;
  PetscReal       reference; /* what the residual of the cycle under way is measured against, in the unit of y */
  PetscReal       error;     /* relative to the scale, */
  PetscReal       noise;     /* but for rounding errors that add up like a random walk */
} Accounts;

void AccountsBegin(Accounts *accounts, const Settings *settings, const Equation *equation, Spectrum spectrum);

/* Sets the allowance of the next cycle. */
void AccountsAllow(Accounts *accounts, Progress *progress);

/* Whether the allowance still holds: the cycle may have shown that the matrix is not normal after all. */
PetscBool AccountsAllowanceHolds(const Accounts *accounts, const Progress *progress);

/* Books a complete cycle. It is a failure if the tolerance is spent. */
void AccountsBook(Accounts *accounts, const Progress *progress, const Cycle *cycle);

/* Whether zero will do for the solution from the time reached on. If so, it books the error of that. */
PetscBool AccountsWriteOff(Accounts *accounts, const Progress *progress);

/* Makes it a failure if the tolerance was missed on the way. */
void AccountsClose(const Accounts *accounts);

PetscReal AccountsErrorBound(const Accounts *accounts);

#endif
