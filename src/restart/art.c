/*
  Adaptive residual-time restarting (Botchev and Knizhnerman, arXiv 1812.10165). On its way a cycle notes the cost and
  the reach at four lengths, and the next cycle takes the length that covers time most cheaply. Under the basis auto
  a Chebyshev cycle competes on the same terms.
*/
#include "restart/choice.h"
#include "restart/methods.h"
#include "restart/series.h"

enum { TRIALS = 4, LENGTH_GROWTH = 5, SHORTEST = 3 };

static const PetscReal TRIAL_SHARES[TRIALS] = {1.0 / 3, 2.0 / 3, 5.0 / 6, 1};
static const PetscReal WORTHWHILE_GAIN      = 0.05;

typedef struct {
  PetscInt  length[TRIALS];
  PetscReal delta[TRIALS], cost[TRIALS]; /* delta is 0 where a length was not tried */
} Trials;

static PetscErrorCode BuildWithTrials(March *march, PetscInt length, PetscReal start, Krylov *krylov, Trials *trials)
{
  /* Near the end there is no next cycle to gain from. */
  const PetscBool ending =
      (PetscBool)(march->cycles ? 1.5 * march->last.delta > MarchRemaining(march) : march->experience.whole_steps > 0);

  PetscFunctionBegin;
  for (PetscInt i = ending ? TRIALS - 1 : 0; i < TRIALS && !KrylovStopped(march, krylov); i++) {
    const PetscInt k = (PetscInt)(TRIAL_SHARES[i] * (PetscReal)length + 0.5);

    if (i < TRIALS - 1 && (k < SHORTEST || k < march->arnoldi.steps || k == length)) continue;
    PetscCall(KrylovExtend(march, k, krylov));
    trials->length[i] = k;
    trials->delta[i]  = krylov->reach.delta;
    trials->cost[i]   = CostsSpent(&march->workspace.costs) - start - krylov->searching;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscInt NextLength(const March *march, const Trials *trials)
{
  const PetscInt current = TRIALS - 1;
  PetscReal      rates[TRIALS];
  PetscInt       best = current;

  for (PetscInt i = current; i >= 0; i--) {
    const PetscInt  k       = trials->length[i];
    const PetscReal restart = (PetscReal)(k + 1) * CostOf(&march->workspace.costs, WORK_PASS) + 2 * CostOfProjection(k);

    rates[i] = trials->delta[i] > 0 ? (trials->cost[i] + restart) / trials->delta[i] : PETSC_MAX_REAL;
    if (rates[i] < rates[best]) best = i;
  }
  if (best == current) return PetscMin(trials->length[current] + LENGTH_GROWTH, march->settings.ncv);
  return trials->length[rates[best] < (1 - WORTHWHILE_GAIN) * rates[current] ? best : current];
}

PetscErrorCode ARTCycle(March *march)
{
  Experience     *experience = &march->experience;
  const PetscInt  length = experience->length ? PetscMin(experience->length, march->settings.ncv) : march->settings.ncv;
  const PetscBool choosing  = (PetscBool)(march->settings.basis == MFNART_BASIS_AUTO && SeriesIsUsable(march));
  const PetscBool probing   = (PetscBool)(choosing && !experience->enclosure.count);
  PetscBool       chebyshev = PETSC_FALSE;
  Trials          trials    = {0};
  Krylov          krylov;
  PetscReal       start;

  PetscFunctionBegin;
  if (choosing && !probing) PetscCall(ChoicePreferChebyshev(march, length, &chebyshev));
  start = CostsSpent(&march->workspace.costs);
  if (!chebyshev) PetscCall(KrylovBegin(march, probing ? PetscMax(length, PROBE_STEPS) : length, &krylov));
  if (probing) PetscCall(ChoiceProbe(march, length, &krylov, &chebyshev));
  if (chebyshev) {
    PetscCall(SeriesCycle(march));
    PetscCall(CostsAgree(&march->workspace.costs, march->workspace.comm, 0, NULL));
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  PetscCall(BuildWithTrials(march, length, start, &krylov, &trials));
  if (march->failure.reason) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(CostsAgree(&march->workspace.costs, march->workspace.comm, TRIALS, trials.cost));
  if (!KrylovStopped(march, &krylov)) experience->length = NextLength(march, &trials);
  PetscCall(ChoiceRecord(march, &krylov));
  PetscCall(KrylovRestart(march, &krylov, krylov.reach.delta));
  PetscFunctionReturn(PETSC_SUCCESS);
}
