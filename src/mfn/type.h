/* What the four MFN types share: the user's settings, and the driver that solves by them. */
#ifndef MFNART_TYPE_H
#define MFNART_TYPE_H

#include <slepc/private/mfnimpl.h>
#include "driver/driver.h"
#include "mfn/in_place.h"
#include "sys/arguments.h"

/* A type of SLEPc's that art stands in for. */
typedef struct Replacement Replacement;

/* What second-order solves keep: the damping matrix, and what they have derived from the matrices. */
typedef struct SecondOrder SecondOrder;

typedef struct {
  Settings     settings;
  LinearSolver mass_solver, shift_solver;
  Driver       driver;
  PetscBool    quiet;
  PetscViewer  monitor, curve_viewer;
  InPlace      in_place;
  PetscInt     local_size;   /* of the matrix that the driver last had */
  PetscInt     cut_ncv;      /* the default ncv, if it was cut to the size of a matrix */
  SecondOrder *second_order; /* NULL until it is needed */
  /* For -mfn_art_replace. */
  const Replacement *replacement; /* NULL if the type was asked for by its own name */
  PetscBool          has_options;
  PetscInt           fallbacks;
  /* The callback of the solve under way. */
  MFNARTOutputFn    *output;
  const PetscScalar *output_times;
  void              *output_context;
  Vec                output_vector;
} Solver;

/* The values of the options, for PetscOptionsEnum(). */
extern const char *const BasisNames[],
    *const CostNames[], *const PackNames[], *const KernelsNames[], *const RestartNames[], *const RelativeToNames[];

/* For an MFN that is known to be of one of the four types. */
static inline Solver *SolverOf(MFN mfn)
{
  return (Solver *)mfn->data;
}

/* For the argument of a public function. An MFN of another type gives NULL from the first, and an error from the
 * second. */
PetscErrorCode SolverFind(MFN mfn, Solver **solver);
PetscErrorCode SolverGet(MFN mfn, Solver **solver);

static inline PetscErrorCode CheckChoice(MFN mfn, unsigned value, unsigned last, const char *type)
{
  PetscFunctionBegin;
  PetscCheck(value <= last, PetscObjectComm((PetscObject)mfn), PETSC_ERR_ARG_OUTOFRANGE, "%d is no value of %s",
             (int)value, type);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Frees all that belongs to the matrices. */
PetscErrorCode SolverReset(Solver *solver);

/* The steps of a solve, before and after the driver's. The problem's A must be set; b and x may be NULL. */
PetscErrorCode CheckTimes(MPI_Comm comm, PetscInt count, const PetscScalar times[]);
PetscErrorCode SolverPrepare(MFN mfn, Problem *problem);
PetscErrorCode SolverConclude(MFN mfn, Vec b, Vec x); /* b is that of MFNSolve() */
PetscErrorCode SolverViewFromOptions(MFN mfn, Vec b, Vec x);

/* All take NULL. */
PetscErrorCode SecondOrderDestroy(SecondOrder *second_order);
PetscErrorCode SecondOrderReset(SecondOrder *second_order);
PetscErrorCode SecondOrderView(const SecondOrder *second_order, PetscViewer viewer);

/* A solve that art has declined, for the reason given, goes to the type that it stands in for. */
PetscBool      ReplacementCanFallBack(const Solver *solver);
PetscErrorCode ReplacementFallBack(MFN mfn, const char *why, Vec b, Vec x);
PetscErrorCode ReplacementView(const Solver *solver, PetscViewer viewer);

PetscErrorCode MFNCreate_ART(MFN mfn);
PetscErrorCode MFNSetUp_ART(MFN mfn);
PetscErrorCode MFNSolve_ART(MFN mfn, Vec b, Vec x);
PetscErrorCode MFNSetFromOptions_ART(MFN mfn, OptionItems PetscOptionsObject);
PetscErrorCode MFNView_ART(MFN mfn, PetscViewer viewer);

/* Print the last cycle, for -mfn_art_monitor, and its residual curve, for -mfn_art_view_residual. */
PetscErrorCode SolverViewCycle(MFN mfn, PetscViewer viewer);
PetscErrorCode SolverViewCurve(MFN mfn, PetscViewer viewer);

#endif
