#include "driver/prospects.h"

enum {
  FIRST_CHECKPOINT = 4,
  PRODUCTS_A_CYCLE = 100 /* a longer cycle counts as several */
};

/* A pace that has risen by less than this factor since the last checkpoint is steady. */
static const PetscReal STEADY = 1.3;

/* Until this many products have been taken, the limit is raised in proportion. */
static const PetscReal PATIENCE = 1e4;

static const PetscReal LOG_OVERFLOW = 700;

/* Stiff problems start slowly and speed up, and a decaying solution ends early. Only steady slowness is hopeless. */
void ProspectsCheck(const Settings *settings, const Equation *equation, const Progress *progress, PetscReal log_norm,
                    PetscInt length, Checkpoint *last)
{
  Checkpoint now = {progress->cycles, equation->usage.products + equation->usage.solves, progress->reached, log_norm,
                    0};
  const PetscReal cycles   = (PetscReal)(now.cycles - last->cycles),
                  products = (PetscReal)(now.products - last->products);
  const PetscReal limit    = (PetscReal)PetscMax(settings->most_cycles, DEFAULT_MOST_CYCLES);
  PetscReal       needed;

  if (now.cycles < PetscMax(2 * last->cycles, FIRST_CHECKPOINT) || now.reached == last->reached) return;
  now.pace = (now.reached - last->reached) / cycles;
  needed   = ProgressRemaining(progress) / now.pace;
  if (last->cycles && now.log_norm != last->log_norm && !settings->normalize)
    needed = PetscMin(needed, cycles * (now.log_norm < last->log_norm ? -PetscLogReal(settings->tol) : LOG_OVERFLOW) /
                                  PetscAbsReal(now.log_norm - last->log_norm));
  if (now.pace < STEADY * last->pace && needed * PetscMax(1, products / cycles / PRODUCTS_A_CYCLE) >
                                            limit * PetscMax(1, PATIENCE / (PetscReal)(now.products + 1)))
    Fail(equation->failure, MFN_DIVERGED_ITS,
         "Reaching t would take about %.0e more cycles of length %" PetscInt_FMT
         "; raise -mfn_ncv, loosen -mfn_tol, try -mfn_sai if the problem is stiff, or raise -mfn_max_it to wait for it",
         (double)needed, length);
  *last = now;
}
