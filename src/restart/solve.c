/* A solve from start to end: cycles of the chosen method until the time is covered or that proves hopeless. */
#include "restart/methods.h"
#include "restart/series.h"

enum { FIRST_CHECKPOINT = 4, PRODUCTS_A_CYCLE = 100 };

/* Progress at the last checkpoint. They lie at doubling numbers of cycles. */
typedef struct {
  PetscInt  cycles, products;
  PetscReal reached, log_norm;
  PetscReal pace; /* time a cycle since the checkpoint before */
} Checkpoint;

void MarchInitialise(March *march, PetscObject owner)
{
  march->op.workspace = &march->workspace;
  march->op.failure   = &march->failure;
  march->op.mass =
      (LinearSolver){.prefix = "mfn_mass_", .name = "the mass matrix", .owner = owner, .often_used = PETSC_TRUE};
  march->inverse.op = &march->op;
  march->inverse.solver =
      (LinearSolver){.prefix = "mfn_sai_", .name = "the shifted matrix of -mfn_sai", .owner = owner};
}

PetscErrorCode MarchReset(March *march)
{
  PetscFunctionBegin;
  PetscCall(InverseReset(&march->inverse));
  PetscCall(OperatorReset(&march->op));
  PetscCall(WorkspaceReset(&march->workspace));
  PetscCall(ArnoldiDestroy(&march->arnoldi));
  PetscCall(ProjectionDestroy(&march->projection));
  PetscCall(CorrectionsDestroy(&march->corrections));
  PetscCall(InvertedDestroy(&march->inverted));
  march->workspace.costs = (Costs){.measuring = march->workspace.costs.measuring};
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Stiff problems start slowly and speed up, and a decaying solution ends early. Only steady slowness is hopeless. */
static void CheckProspects(March *march, Checkpoint *last)
{
  const PetscReal cycles   = (PetscReal)(march->cycles - last->cycles),
                  products = (PetscReal)(march->op.products - last->products);
  const PetscReal limit    = (PetscReal)PetscMax(march->settings.most_cycles, DEFAULT_MOST_CYCLES);
  Checkpoint      now      = {march->cycles, march->op.products, march->reached,
                              PetscLogReal(march->norm) + PetscLogReal(march->unit), 0};
  PetscReal       needed;

  if (march->cycles < PetscMax(2 * last->cycles, FIRST_CHECKPOINT) || march->reached == last->reached) return;
  now.pace = (now.reached - last->reached) / cycles;
  needed   = MarchRemaining(march) / now.pace;
  if (last->cycles && now.log_norm != last->log_norm)
    needed = PetscMin(needed, cycles * (now.log_norm < last->log_norm ? -PetscLogReal(march->settings.tol) : 700) /
                                  PetscAbsReal(now.log_norm - last->log_norm));
  /* The longer it has run at this pace, the less benefit of the doubt it gets. */
  if (now.pace < 1.3 * last->pace && needed * PetscMax(1, products / cycles / PRODUCTS_A_CYCLE) >
                                         limit * PetscMax(1, 1e4 / (PetscReal)(march->op.products + 1)))
    Fail(&march->failure, MFN_DIVERGED_ITS,
         "Reaching t would take about %.0e more cycles of length %" PetscInt_FMT
         "; raise -mfn_ncv, loosen -mfn_tol, try -mfn_sai if the problem is stiff, "
         "or raise -mfn_max_it to wait for it",
         (double)needed, march->last.length);
  *last = now;
}

static PetscErrorCode ForcedChebyshevCycle(March *march)
{
  PetscFunctionBegin;
  if (march->experience.enclosure.count) PetscFunctionReturn(SeriesCycle(march));
  PetscCall(ArnoldiProbe(&march->arnoldi, &march->op, march->y, march->norm, PROBE_STEPS));
  if (!march->failure.reason) PetscCall(SeriesEnclose(march));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode TakeCycles(March *march)
{
  const Settings *settings = &march->settings;

  if (settings->sai) return SAICycles(march);
  /* A Chebyshev cycle is not limited by ncv, so the methods do not differ on it. */
  if (settings->basis == MFNART_BASIS_CHEBYSHEV && SeriesIsUsable(march)) return ForcedChebyshevCycle(march);
  if (settings->method == METHOD_RT) return RTCycle(march);
  if (settings->method == METHOD_ART) return ARTCycle(march);
  return WholeIntervalCycles(march);
}

static void ClearAccounts(March *march, const Request *request)
{
  const Settings *settings = &march->settings;

  march->request            = *request;
  march->failure.reason     = MFN_CONVERGED_ITERATING;
  march->failure.message[0] = '\0';
  march->y                  = NULL;
  march->last               = (Cycle){0};
  march->reached = march->error = march->noise = march->decay = 0;
  march->delivered = march->cycles = march->inverse.solves = 0;
  march->span_limit = march->norm_margin = 1;
  march->lenient = (PetscBool)(settings->sai && settings->sai_restart == MFNART_SAI_RESTART_MINIMUM &&
                               (settings->method == METHOD_RT || settings->method == METHOD_ART));
}

static void ReviewExperience(March *march)
{
  Experience *experience = &march->experience;

  if (experience->version != march->op.version) *experience = (Experience){.version = march->op.version};
  if (experience->enclosure_time > 0 && PetscAbsScalar(march->op.t) > experience->enclosure_time) {
    experience->enclosure.count = 0;
    experience->enclosure_time  = 0;
  }
}

PetscErrorCode MarchSolve(March *march, const Request *request)
{
  Checkpoint checkpoint = {0};

  PetscFunctionBegin;
  ClearAccounts(march, request);
  PetscCall(MarchStart(march));
  if (march->settings.tol < 4 * PETSC_MACHINE_EPSILON)
    Fail(&march->failure, MFN_DIVERGED_BREAKDOWN,
         "The tolerance %.1e is below the rounding of a single step; loosen -mfn_tol", (double)march->settings.tol);
  if (!march->y) PetscFunctionReturn(PETSC_SUCCESS);
  ReviewExperience(march);
  if (march->scale == 0 || march->op.t == 0) march->reached = 1;
  PetscCall(MarchDeliverState(march, march->reached));
  while (march->reached < 1 && !march->failure.reason) {
    PetscCall(TakeCycles(march));
    if (march->reached < 1) CheckProspects(march, &checkpoint);
  }
  if (march->lenient && MarchErrorBound(march) > march->settings.tol)
    Fail(&march->failure, MFN_DIVERGED_BREAKDOWN,
         "Warning: restarting at the residual's minimum reached an accuracy of about %.1e, not the tolerance %.1e; "
         "raise -mfn_ncv or "
         "use -mfn_sai_restart accurate",
         (double)MarchErrorBound(march), (double)march->settings.tol);
  /* The result vector has served as work workspace; it is left with the solution at the time reached. */
  if (march->workspace.lent.vec) PetscCall(MarchDeliverState(march, 1));
  PetscFunctionReturn(PETSC_SUCCESS);
}
