/*
  A record of the solution's norm and of each cycle's errors, from which follows what those errors have become by now.

  An error may grow or decay otherwise than the solution does. The ledger takes it to change by the most that the
  solution has been seen to change over as long a time. Norms and errors are kept as logarithms, in the caller's scale.
*/
#ifndef MFNART_LEDGER_H
#define MFNART_LEDGER_H

#include "sys/compat.h"

enum { LEDGER_CAPACITY = 128 }; /* beyond it, neighbouring entries are merged */

typedef struct {
  PetscReal end;
  PetscReal norm;                 /* of the solution then; never below what the sources could have added */
  PetscReal truncation, rounding; /* at that time, */
  PetscReal rate;                 /* if the first has changed at this rate within the cycle */
} LedgerEntry;

typedef struct {
  PetscInt    count;
  LedgerEntry entries[LEDGER_CAPACITY]; /* the first is the start */
  PetscReal   hump;                     /* the most that the norm has risen within a cycle and fallen again */
} Ledger;

/* What is known of exp(sB) beyond what the solution shows. */
typedef struct {
  PetscBool normal;
  PetscBool forced;        /* there are sources, so the solution says nothing of how errors decay */
  PetscReal greatest_rate; /* at which a mode that has not been seen may grow */
} GrowthEvidence;

typedef struct {
  PetscReal truncation, rounding;
  PetscReal unseen; /* the truncation, were a mode at the greatest rate to carry it */
} LedgerTotals;

void LedgerBegin(Ledger *ledger, PetscReal log_norm);
void LedgerAdd(Ledger *ledger, LedgerEntry entry, PetscReal log_hump);

/* The errors at the end of the last entry, relative to the norm exp(log_norm). */
LedgerTotals LedgerEvaluate(const Ledger *ledger, GrowthEvidence evidence, PetscReal log_norm);

#endif
