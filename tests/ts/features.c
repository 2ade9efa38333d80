static const char help[] = "Checks the services of TS with exprb: events, rejection, time spans, restarts, its MFN.\n";

#include "model.h"

static const Shape plain = {.jacobians = ASSEMBLED};

/* Zero where a(t) = 1.25, that is at t = pi/18. */
static PetscErrorCode Indicator(PETSC_UNUSED TS ts, PETSC_UNUSED PetscReal t, Vec u, EventValue values[], void *context)
{
  PetscReal size, unit;

  PetscFunctionBeginUser;
  PetscCall(VecNorm(u, NORM_2, &size));
  PetscCall(VecNorm(((Model *)context)->profile, NORM_2, &unit));
  values[0] = size / unit - 1.25;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Event(void)
{
  PetscInt  direction = 1;
  PetscBool terminate = PETSC_TRUE;
  PetscReal t;
  Model     model;

  PetscFunctionBeginUser;
  PetscCall(ModelCreate(plain, "", &model));
  PetscCall(TSSetEventHandler(model.ts, 1, &direction, &terminate, Indicator, NULL, &model));
  PetscCall(TSSolve(model.ts, model.u));
  PetscCall(TSGetTime(model.ts, &t));
  PetscCall(ReportBelow("event", "error in its time", PetscAbsReal(t - PETSC_PI / 18), 2e-6));
  PetscCall(ModelDestroy(&model));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode RefuseLongSteps(TS ts, PetscReal t, PETSC_UNUSED Vec u, PetscBool *accept)
{
  PetscReal start;

  PetscFunctionBeginUser;
  PetscCall(TSGetTime(ts, &start));
  *accept = (PetscBool)(t - start < 0.2);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Rejection(const char *name, const char *options, PetscBool domain, PetscReal limit)
{
  Model     model;
  PetscReal error;
  PetscInt  rejections;

  PetscFunctionBeginUser;
  PetscCall(ModelCreate(plain, options, &model));
  PetscCall(TSSetTimeStep(model.ts, 1));
  if (domain) PetscCall(TSSetFunctionDomainError(model.ts, RefuseLongSteps));
  PetscCall(ModelSolve(&model, &error));
  PetscCall(TSGetStepRejections(model.ts, &rejections));
  PetscCall(ReportBelow(name, "error", error, limit));
  PetscCall(ReportThat("  and steps were rejected", rejections > 0));
  PetscCall(ModelDestroy(&model));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Hopeless(void)
{
  Model             model;
  TSConvergedReason reason;
  PetscReal         error;

  PetscFunctionBeginUser;
  PetscCall(ModelCreate(
      plain, "-ts_dt 1 -ts_max_reject 1 -ts_error_if_step_fails 0 -ts_exprb_mfn_ncv 4 -ts_exprb_mfn_max_it 1", &model));
  PetscCall(TSSolve(model.ts, model.u));
  PetscCall(TSGetConvergedReason(model.ts, &reason));
  PetscCall(ModelError(&model, 1, model.u, &error));
  PetscCall(ReportThat("a step that fails for good leaves a reason and the last solution",
                       reason == TS_DIVERGED_STEP_REJECTED && error == 0));
  PetscCall(ModelDestroy(&model));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Interpolation(void)
{
  Model     model;
  PetscReal error, worst[2];

  PetscFunctionBeginUser;
  PetscCall(ModelCreate((Shape){.sides = SPLIT, .jacobians = ASSEMBLED}, "-ts_exact_final_time interpolate", &model));
  PetscCall(ModelWatch(&model, worst));
  PetscCall(ModelSolve(&model, &error));
  PetscCall(ReportBelow("interpolation in a monitor", "error", worst[1] > 0 ? worst[1] : 1, 2e-7));
  PetscCall(ReportBelow("interpolation to the final time", "error", error, 2e-7));
  PetscCall(ModelDestroy(&model));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode TimeSpan(void)
{
  PetscReal times[] = {0, 0.013, 0.4, 0.41, 0.7}, error, worst = 0;
  Model     model;
  PetscInt  count;
  Vec      *solutions;

  PetscFunctionBeginUser;
  PetscCall(ModelCreate(plain, "", &model));
  PetscCall(TSSetTimeSpan(model.ts, 5, times));
  PetscCall(TSSolve(model.ts, model.u));
#if PETSC_VERSION_LT(3, 23, 0)
  PetscCall(TSGetTimeSpanSolutions(model.ts, &count, &solutions));
#else
  PetscCall(TSGetEvaluationSolutions(model.ts, &count, NULL, &solutions));
#endif
  for (PetscInt i = 0; i < count; i++) {
    PetscCall(ModelError(&model, Amplitude(times[i]), solutions[i], &error));
    worst = PetscMax(worst, error);
  }
  PetscCall(ReportBelow("time span", "error", count == 5 ? worst : 1, 2e-7));
  PetscCall(ModelDestroy(&model));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Continue(Model *model, const char *name, PetscReal end, PetscReal limit)
{
  PetscReal error;

  PetscFunctionBeginUser;
  PetscCall(TSSetMaxTime(model->ts, end));
  PetscCall(ModelSolve(model, &error));
  PetscCall(ReportBelow(name, "error", error, limit));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Restarts(void)
{
  Model model;

  PetscFunctionBeginUser;
  PetscCall(ModelCreate((Shape){.sides = IMPLICIT, .jacobians = ASSEMBLED, .mass = 0.1}, "", &model));
  PetscCall(Continue(&model, "first solve", 0.1, 2e-7));
  PetscCall(TSRollBack(model.ts));
  PetscCall(Continue(&model, "after a roll-back", 0.2, 2e-7));
  PetscCall(MatShift(model.M, 0.05));
  PetscCall(Continue(&model, "with another mass matrix", 0.3, 2e-7));
  PetscCall(TSReset(model.ts));
  PetscCall(ModelDropGrid(&model));
  model.shape.mass = 0;
  PetscCall(ModelDiscretise(&model, POINTS + 9));
  PetscCall(VecScale(model.u, Amplitude(0.3)));
  PetscCall(Continue(&model, "on another grid", 0.4, 2e-7));
  PetscCall(ModelDestroy(&model));

  PetscCall(ModelCreate(plain, "-ts_type rosw", &model));
  PetscCall(Continue(&model, "rosw", 0.05, 1e-5));
  PetscCall(TSSetType(model.ts, TSEXPRB));
  PetscCall(Continue(&model, "exprb after rosw", 0.5, 2e-7));
  PetscCall(TSSetType(model.ts, TSROSW));
  PetscCall(Continue(&model, "rosw after exprb", 0.55, 1e-5));
  PetscCall(ModelDestroy(&model));
  PetscFunctionReturn(PETSC_SUCCESS);
}

#if PETSC_VERSION_GE(3, 22, 0)
static PetscErrorCode WantsResize(PETSC_UNUSED TS ts, PetscInt step, PETSC_UNUSED PetscReal t, PETSC_UNUSED Vec u,
                                  PetscBool *resize, PETSC_UNUSED void *context)
{
  *resize = (PetscBool)(step == 3);
  return PETSC_SUCCESS;
}

static PetscErrorCode Regrid(TS ts, PETSC_UNUSED PetscInt count, PETSC_UNUSED Vec old[], Vec moved[], void *context)
{
  Model    *model = context;
  PetscReal t;

  PetscFunctionBeginUser;
  PetscCall(TSGetTime(ts, &t));
  PetscCall(ModelDropGrid(model));
  PetscCall(ModelDiscretise(model, POINTS + 9));
  PetscCall(VecDuplicate(model->u, &moved[0]));
  PetscCall(VecAXPBY(moved[0], Amplitude(t), 0, model->profile));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Prints only a failure, so that the output is that of the releases without TSSetResize(). */
static PetscErrorCode Resize(void)
{
  Model     model;
  PetscReal error;
  PetscInt  size;
  Vec       u;

  PetscFunctionBeginUser;
  PetscCall(ModelCreate((Shape){.sides = IMPLICIT, .jacobians = ASSEMBLED, .mass = 0.1}, "-ts_max_time 0.2", &model));
  PetscCall(TSSetResize(model.ts, PETSC_FALSE, WantsResize, Regrid, &model));
  PetscCall(TSSetSolution(model.ts, model.u));
  PetscCall(TSSolve(model.ts, NULL));
  PetscCall(TSGetSolution(model.ts, &u));
  PetscCall(VecGetSize(u, &size));
  PetscCall(ModelError(&model, Amplitude(0.2), u, &error));
  if (!(size == POINTS + 9 && error < 2e-7)) PetscCall(ReportThat("the solve goes on after TSResize()", 0));
  PetscCall(ModelDestroy(&model));
  PetscFunctionReturn(PETSC_SUCCESS);
}
#endif

static PetscErrorCode AfterFailedMethod(void)
{
  Model             model;
  TSConvergedReason reason;

  PetscFunctionBeginUser;
  PetscCall(ModelCreate(plain, "-ts_type beuler -snes_max_it 0 -ts_error_if_step_fails 0", &model));
  PetscCall(TSSolve(model.ts, model.u));
  PetscCall(TSGetConvergedReason(model.ts, &reason));
  PetscCall(ReportThat("beuler fails without Newton steps", reason < 0));
  PetscCall(VecCopy(model.profile, model.u));
  PetscCall(TSSetType(model.ts, TSEXPRB));
  PetscCall(TSSetTime(model.ts, 0));
  PetscCall(Continue(&model, "exprb after that", 0.1, 1e-4));
  PetscCall(ModelDestroy(&model));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Trajectory(void)
{
  Model        model;
  TSTrajectory trajectory;
  PetscReal    t, error;

  PetscFunctionBeginUser;
  PetscCall(ModelCreate(plain, "-ts_save_trajectory -ts_trajectory_solution_only -ts_max_steps 5", &model));
  PetscCall(TSSolve(model.ts, model.u));
  PetscCall(TSGetTrajectory(model.ts, &trajectory));
  PetscCall(TSTrajectoryGetVecs(trajectory, model.ts, 3, &t, model.u, NULL));
  PetscCall(ModelError(&model, Amplitude(t), model.u, &error));
  PetscCall(ReportBelow("a step read from the trajectory", "error", t > 0 ? error : 1, 2e-7));
  PetscCall(ModelDestroy(&model));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode InnerTolerance(const char *options, PetscReal *tolerance)
{
  Model model;
  MFN   mfn;

  PetscFunctionBeginUser;
  PetscCall(ModelCreate(plain, options, &model));
  PetscCall(TSSetOptionsPrefix(model.ts, "outer_"));
  PetscCall(TSSetFromOptions(model.ts));
  PetscCall(TSExpRBSetOrder(model.ts, 2));
  PetscCall(TSSetMaxSteps(model.ts, 2));
  PetscCall(TSSolve(model.ts, model.u));
  PetscCall(TSExpRBGetMFN(model.ts, &mfn));
  PetscCall(MFNGetTolerances(mfn, tolerance, NULL));
  PetscCall(ModelDestroy(&model));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Tolerances(void)
{
  PetscReal loose, tight, own;

  PetscFunctionBeginUser;
  PetscCall(InnerTolerance("-ts_adapt_type none -ts_atol 1e-4 -ts_rtol 1e-4", &loose));
  PetscCall(InnerTolerance("-ts_adapt_type none -ts_atol 1e-6 -ts_rtol 1e-6", &tight));
  PetscCall(InnerTolerance("-outer_ts_exprb_mfn_tol 3e-9", &own));
  PetscCall(ReportThat("the MFN's tolerance follows the TS's", PetscAbsReal(loose / tight - 100) < 1));
  PetscCall(ReportThat("unless it is set under the MFN's prefix", own == 3e-9));
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv)
{
  PetscCall(StartTest(&argc, &argv, help));
  PetscCall(Event());
  PetscCall(Rejection("a first step far too long", "", PETSC_FALSE, 2e-7));
  PetscCall(Rejection("a domain error", "-ts_adapt_type none", PETSC_TRUE, 1e-4));
  PetscCall(Rejection(
      "failed inner solves",
      "-ts_adapt_type none -ts_atol 1e-3 -ts_exprb_mfn_ncv 20 -ts_exprb_mfn_max_it 1 -ts_exprb_mfn_art_basis arnoldi",
      PETSC_FALSE, 1e-4));
  PetscCall(Hopeless());
  PetscCall(Interpolation());
  PetscCall(TimeSpan());
  PetscCall(Restarts());
#if PETSC_VERSION_GE(3, 22, 0)
  PetscCall(Resize());
#endif
  PetscCall(AfterFailedMethod());
  PetscCall(Trajectory());
  PetscCall(Tolerances());
  PetscCall(PetscFinalize());
  return 0;
}

/*TEST

  test:
    suffix: 1
    nsize: {{1 2}}

TEST*/
