/* A cycle's residual as a function of time, with its bounds: the getter and -mfn_art_view_residual. */
#include "mfn/type.h"
#include "projected/bounds.h"

enum { EVEN_POINTS = 50, MOST_HALVINGS = 40 };

/* Why the last cycle has no curve, or NULL if it has one. */
static const char *Obstacle(const Solver *solver)
{
  const March *march = &solver->march;

  if (!march->cycles || march->failure.reason == MFN_DIVERGED_BREAKDOWN) return "no cycle was completed";
  if (march->settings.sai) return march->inverted.usable ? NULL : "its small matrix is singular";
  if (march->last.basis == MFNART_BASIS_CHEBYSHEV)
    return "a Chebyshev cycle keeps no small matrix; use -mfn_art_basis arnoldi or incomplete";
  if (solver->corrected) return "it corrects earlier cycles; use -mfn_type rt or art";
  return march->projection.size == march->last.length ? NULL : "the solver was reset";
}

/* How far the curve is of interest: to t, or for shift-and-invert to the time that the cycle aimed at. */
static PetscReal Span(const March *march)
{
  const Propagator *propagator = &march->inverted.propagator;

  return march->settings.sai ? ldexp(propagator->step, (int)propagator->top)
                             : MarchRemaining(march) + march->last.delta;
}

/*@
  MFNARTGetResidualCurve - Gets the last cycle's residual norm at given times, with the paper's bounds on it.

  Not collective; it is meant for monitors. The times s[i] are fractions of t, from 0 at the cycle's start to at most 1.
  A length below the cycle's gives the curve as it was after that many steps, and 0 stands for the whole cycle.
  Cycles on the bases arnoldi and incomplete have the curve and all bounds. Shift-and-invert has the curve alone, for
  the whole cycle, and without its constant factor ||(I - shift A) v_{k+1}||. Chebyshev cycles and the corrections of
  res and nh have neither. What does not apply is NaN. Each point costs about a dense exponential of order length.
@*/
PetscErrorCode MFNARTGetResidualCurve(MFN mfn, PetscInt length, PetscInt count, const PetscReal s[],
                                      MFNARTResidual curve[])
{
  Solver *solver;
  March  *march;

  PetscFunctionBegin;
  PetscCall(SolverGet(mfn, &solver));
  march = &solver->march;
  PetscCheck(length >= 0 && length <= march->last.length, PETSC_COMM_SELF, PETSC_ERR_ARG_OUTOFRANGE,
             "The length must be from 0, for the whole cycle, to the last cycle's %" PetscInt_FMT, march->last.length);
  PetscCheck(count <= 0 || (s && curve), PETSC_COMM_SELF, PETSC_ERR_ARG_NULL, "s and curve must hold count entries");
  for (PetscInt i = 0; i < count; i++) {
    PetscCheck(s[i] >= 0 && s[i] <= 1, PETSC_COMM_SELF, PETSC_ERR_ARG_OUTOFRANGE,
               "The times are fractions of t, from 0 to 1, but s[%" PetscInt_FMT "] is %g", i, (double)s[i]);
    curve[i] = (MFNARTResidual){NAN, NAN, NAN, NAN, NAN};
  }
  if (!length) length = march->last.length;
  if (Obstacle(solver)) PetscFunctionReturn(PETSC_SUCCESS);
  if (!march->settings.sai) PetscCall(BoundsEvaluate(&march->projection, length, count, s, curve));
  else if (length == march->last.length)
    for (PetscInt i = 0; i < count; i++)
      if (s[i] < 2 * Span(march)) PetscCall(InvertedResidual(&march->inverted, s[i], &curve[i].residual));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The residual of a stiff problem peaks near 1/||H||, so points that halve the time come before the even ones. */
static PetscInt ChoosePoints(const March *march, PetscReal s[])
{
  const PetscReal spacing = Span(march) / EVEN_POINTS;
  const PetscReal norm    = (march->settings.sai ? &march->inverted.propagator : &march->projection.propagator)->norm;
  PetscInt        count   = 0;

  s[count++] = 0;
  for (int halvings = MOST_HALVINGS; halvings > 0; halvings--)
    if (ldexp(spacing, -halvings) * norm > 0.25) s[count++] = ldexp(spacing, -halvings);
  for (PetscInt i = 1; i <= EVEN_POINTS; i++) s[count++] = PetscMin(1, spacing * (PetscReal)i);
  return count;
}

static PetscErrorCode ViewCurve(MFN mfn, const Solver *solver, PetscViewer viewer)
{
  const March    *march = &solver->march;
  const PetscReal size  = PetscAbsScalar(march->op.t);
  PetscReal       s[1 + MOST_HALVINGS + EVEN_POINTS];
  MFNARTResidual  curve[1 + MOST_HALVINGS + EVEN_POINTS];

  PetscFunctionBegin;
  PetscCall(PetscViewerASCIIPrintf(
      viewer, "# cycle %" PetscInt_FMT ": length %" PetscInt_FMT ", from %.6e, delta %.6e\n", march->cycles,
      march->last.length, (double)(size * (march->reached - march->last.delta)), (double)(size * march->last.delta)));
  if (Obstacle(solver)) PetscFunctionReturn(PetscViewerASCIIPrintf(viewer, "# no curve: %s\n", Obstacle(solver)));
  const PetscInt count = ChoosePoints(march, s);
  PetscCall(MFNARTGetResidualCurve(mfn, 0, count, s, curve));
  PetscCall(PetscViewerASCIIPrintf(viewer, "# s          residual   change     phi        log_norm   faber\n"));
  for (PetscInt i = 0; i < count; i++)
    PetscCall(PetscViewerASCIIPrintf(viewer, "%.6e %10.4e %10.4e %10.4e %10.4e %10.4e\n", (double)(size * s[i]),
                                     (double)curve[i].residual, (double)curve[i].change, (double)curve[i].phi,
                                     (double)curve[i].log_norm, (double)curve[i].faber));
  PetscCall(PetscViewerASCIIPrintf(viewer, "\n"));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SolverRecordCurve(MFN mfn)
{
  Solver      *solver = SolverFind(mfn);
  const March *march  = &solver->march;
  PetscBool    ascii;

  PetscFunctionBegin;
  solver->corrected = (PetscBool)(march->cycles > 1 && solver->paused && march->corrections.driven);
  solver->paused    = (PetscBool)(march->last.delta == 0);
  if (!solver->curve_viewer) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscObjectTypeCompare((PetscObject)solver->curve_viewer, PETSCVIEWERASCII, &ascii));
  PetscCheck(ascii, PetscObjectComm((PetscObject)mfn), PETSC_ERR_SUP,
             "-mfn_art_view_residual writes text; give it no value, or ascii:FILE");
  PetscCall(ViewCurve(mfn, solver, solver->curve_viewer));
  PetscFunctionReturn(PETSC_SUCCESS);
}
