/* A cycle's residual as a function of time, with its bounds: the getter and -mfn_art_view_residual. */
#include "mfn/type.h"

enum { EVEN_POINTS = 50, MOST_HALVINGS = 40, MOST_POINTS = 1 + MOST_HALVINGS + EVEN_POINTS };

static CurveExtent GetExtent(const Status *status)
{
  if (!status->cycles || status->failure.reason == MFN_DIVERGED_BREAKDOWN)
    return (CurveExtent){.obstacle = "no cycle was completed"};
  return status->last.method ? MethodGetCurve(status->last.method)
                             : (CurveExtent){.obstacle = "the solver was reset, or has solved a second-order problem"};
}

/*@
  MFNARTGetResidualCurve - Gets the last cycle's residual norm at given times, with the paper's bounds on it. It is
  meant for monitors.

  Not Collective

  Input Parameters:
+ mfn    - the solver
. length - the curve is given as it was after this many steps; 0 stands for the whole cycle
. count  - the number of times
- s      - the times, as fractions of t, from 0 at the cycle's start to at most 1

  Output Parameter:
. curve - a point for each time; what does not apply is NaN

  Level: developer

  Note:
  Cycles on the bases arnoldi and incomplete have the curve and all bounds. Shift-and-invert has the curve alone, for
  the whole cycle, and without its constant factor ||(I - shift A) v_{k+1}||. Other cycles, and the corrections of res
  and nh, have neither. Each point costs about a dense exponential of order length.

.seealso: `MFNARTGetLastCycle()`, `MFNMonitorSet()`
@*/
PetscErrorCode MFNARTGetResidualCurve(MFN mfn, PetscInt length, PetscInt count, const PetscReal s[],
                                      MFNARTResidual curve[])
{
  Solver       *solver;
  const Status *status;

  PetscFunctionBegin;
  PetscCall(SolverGet(mfn, &solver));
  status = DriverGetStatus(solver->driver);
  PetscCheck(length >= 0 && length <= status->last.length, PETSC_COMM_SELF, PETSC_ERR_ARG_OUTOFRANGE,
             "The length must be from 0, for the whole cycle, to the last cycle's %" PetscInt_FMT, status->last.length);
  PetscCheck(count <= 0 || (s && curve), PETSC_COMM_SELF, PETSC_ERR_ARG_NULL, "s and curve must hold count entries");
  for (PetscInt i = 0; i < count; i++) {
    PetscCheck(s[i] >= 0 && s[i] <= 1, PETSC_COMM_SELF, PETSC_ERR_ARG_OUTOFRANGE,
               "The times are fractions of t, from 0 to 1, but s[%" PetscInt_FMT "] is %g", i, (double)s[i]);
    curve[i] = (MFNARTResidual){NAN, NAN, NAN, NAN, NAN};
  }
  if (!GetExtent(status).obstacle)
    PetscCall(MethodEvaluateCurve(status->last.method, length ? length : status->last.length, count, s, curve));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The residual of a stiff problem peaks near 1/||H||, so points that halve the time come before the even ones. */
static PetscInt ChoosePoints(const CurveExtent *extent, PetscReal s[])
{
  const PetscReal spacing = extent->span / EVEN_POINTS;
  PetscInt        count   = 0;

  s[count++] = 0;
  for (int halvings = MOST_HALVINGS; halvings > 0; halvings--)
    if (ldexp(spacing, -halvings) * extent->norm > 0.25) s[count++] = ldexp(spacing, -halvings);
  for (PetscInt i = 1; i <= EVEN_POINTS; i++) s[count++] = PetscMin(1, spacing * (PetscReal)i);
  return count;
}

PetscErrorCode SolverViewCurve(MFN mfn, PetscViewer viewer)
{
  const Status     *status = DriverGetStatus(SolverOf(mfn)->driver);
  const CurveExtent extent = GetExtent(status);
  const PetscReal   size   = PetscAbsScalar(status->t);
  PetscReal         s[MOST_POINTS];
  MFNARTResidual    curve[MOST_POINTS];
  PetscBool         ascii;

  PetscFunctionBegin;
  PetscCall(PetscObjectTypeCompare((PetscObject)viewer, PETSCVIEWERASCII, &ascii));
  PetscCheck(ascii, PetscObjectComm((PetscObject)mfn), PETSC_ERR_SUP,
             "-mfn_art_view_residual writes text; give it no value, or ascii:FILE");
  PetscCall(PetscViewerASCIIPrintf(
      viewer, "# cycle %" PetscInt_FMT ": length %" PetscInt_FMT ", from %.6e, delta %.6e\n", status->cycles,
      status->last.length, (double)(size * (status->reached - status->last.span)), (double)(size * status->last.span)));
  if (extent.obstacle) PetscFunctionReturn(PetscViewerASCIIPrintf(viewer, "# no curve: %s\n", extent.obstacle));
  const PetscInt count = ChoosePoints(&extent, s);
  PetscCall(MFNARTGetResidualCurve(mfn, 0, count, s, curve));
  PetscCall(PetscViewerASCIIPrintf(viewer, "# s          residual   change     phi        log_norm   faber\n"));
  for (PetscInt i = 0; i < count; i++)
    PetscCall(PetscViewerASCIIPrintf(viewer, "%.6e %10.4e %10.4e %10.4e %10.4e %10.4e\n", (double)(size * s[i]),
                                     (double)curve[i].residual, (double)curve[i].change, (double)curve[i].phi,
                                     (double)curve[i].log_norm, (double)curve[i].faber));
  PetscCall(PetscViewerASCIIPrintf(viewer, "\n"));
  PetscFunctionReturn(PETSC_SUCCESS);
}
