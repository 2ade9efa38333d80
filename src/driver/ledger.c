#include "driver/ledger.h"

/* The norm of a solution under a matrix that is not normal may swing by this factor without that being a trend. */
static const PetscReal SWING = 10;

void LedgerBegin(Ledger *ledger, PetscReal log_norm)
{
  ledger->count      = 1;
  ledger->entries[0] = (LedgerEntry){.norm = log_norm};
  ledger->hump       = 0;
}

static PetscReal LogOfSum(PetscReal a, PetscReal b)
{
  return isinf(PetscMin(a, b)) ? PetscMax(a, b) : PetscMax(a, b) + log1p(exp(-fabs(a - b)));
}

/* The first entry's errors are carried to the end of the second at the solution's own rate. */
static LedgerEntry Merge(const LedgerEntry *before, const LedgerEntry *first, const LedgerEntry *second)
{
  const PetscReal carried = second->norm - first->norm, span = second->end - before->end;

  return (LedgerEntry){.end        = second->end,
                       .norm       = second->norm,
                       .truncation = LogOfSum(first->truncation + carried, second->truncation),
                       .rounding   = LogOfSum(first->rounding + carried, second->rounding),
                       .rate       = (first->rate * (first->end - before->end) + carried) / span};
}

void LedgerAdd(Ledger *ledger, LedgerEntry entry, PetscReal log_hump)
{
  LedgerEntry *entries = ledger->entries;

  /* The shortest pair is merged, which loses least. */
  if (ledger->count == LEDGER_CAPACITY) {
    PetscInt best = 1;

    for (PetscInt i = 2; i + 1 < ledger->count; i++)
      if (entries[i + 1].end - entries[i - 1].end < entries[best + 1].end - entries[best - 1].end) best = i;
    entries[best] = Merge(&entries[best - 1], &entries[best], &entries[best + 1]);
    ledger->count--;
    for (PetscInt i = best + 1; i < ledger->count; i++) entries[i] = entries[i + 1];
  }
  entries[ledger->count++] = entry;
  ledger->hump             = PetscMax(ledger->hump, log_hump);
}

/* The fastest rate that the solution has kept up from some earlier time until now. */
static PetscReal SeenRate(const Ledger *ledger, GrowthEvidence evidence)
{
  const LedgerEntry *last  = &ledger->entries[ledger->count - 1];
  const PetscReal    swing = evidence.normal ? 0 : log(SWING);
  PetscReal          rate  = evidence.forced ? 0 : -PETSC_MAX_REAL;

  for (const LedgerEntry *entry = ledger->entries; entry < last; entry++)
    rate = fmax(rate, (last->norm - entry->norm - swing) / (last->end - entry->end));
  return rate;
}

/* How much the solution changed from the start to a time between the ends of this entry and the one before. */
static PetscReal Opening(const Ledger *ledger, const LedgerEntry *entry, PetscReal time)
{
  return entry[-1].norm - ledger->entries->norm +
         (entry->norm - entry[-1].norm) * (time - entry[-1].end) / (entry->end - entry[-1].end);
}

LedgerTotals LedgerEvaluate(const Ledger *ledger, GrowthEvidence evidence, PetscReal log_norm)
{
  const LedgerEntry *first = ledger->entries, *last = first + ledger->count - 1, *early = last;
  const PetscReal    rate = SeenRate(ledger, evidence), greatest = fmax(rate, evidence.greatest_rate);
  LedgerTotals       totals = {0};

  for (const LedgerEntry *entry = first + 1; entry <= last; entry++) {
    const PetscReal left = last->end - entry->end, span = entry->end - entry[-1].end;
    PetscReal       growth = fmax(rate * left, last->norm - entry->norm), inside = -INFINITY;

    /* Truncation arises all through a cycle, so it may rise as the solution did in up to left + span. */
    for (; early - 1 > first && early[-1].end >= left; early--)
      inside = fmax(inside, early[-1].norm - first->norm - log(SWING) - entry->rate * (early[-1].end - left));
    if (evidence.normal) inside = -INFINITY;
    else growth = fmax(growth, Opening(ledger, early, left));
    totals.truncation +=
        exp(entry->truncation + fmax(fmax(0, rate - entry->rate) * span + growth, inside) + ledger->hump - log_norm);
    totals.rounding += exp(entry->rounding + growth + ledger->hump - log_norm);
    totals.unseen += exp(entry->truncation + fmax(0, greatest - entry->rate) * span + greatest * left - log_norm);
  }
  return totals;
}
