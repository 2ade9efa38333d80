/*
  The state of an exponential integrator, and what its files offer one another. Every problem is brought to the form
  M u' = f(t, u). A step of TSEXPRB from (t_n, u_n) replaces f by a model, J (u - u_n) plus a polynomial in time, which
  the MFN solves. TSMAGNUS shares all but the model and the constraints, and adds what magnus_state.h declares.
  Each file calls only those declared above it.
*/
#ifndef MFNART_TS_STEPPER_H
#define MFNART_TS_STEPPER_H

#include <petsc/private/tsimpl.h>
#include "mfnartts.h"
#include "sys/compat.h"

enum { EXPRB_MAX_PHI = 4, EXPRB_MAX_STAGES = 2, EXPRB_MAX_TIMES = 8, EXPRB_CAUSE_LENGTH = 512 };

/* No period keeps in step with multiples of this number, the most irrational of all. */
#define GOLDEN_SECTION ((PetscReal)0.6180339887498949)

/* A change of u by less than this, relative to its norm, may be rounding. */
#define ROUNDING_LEVEL (2e3 * PETSC_MACHINE_EPSILON)

#define NOT_FINITE "the function is infinite, not a number or outside its domain"

typedef enum { JACOBIAN_NONE, JACOBIAN_RHS, JACOBIAN_IMPLICIT, JACOBIAN_SNES } JacobianSource;

/* What the user has given for F(t, u, u') = G(t, u). */
typedef struct {
  PetscBool      has_F;        /* else F = u' */
  PetscBool      F_is_mass;    /* F = M u' by one of PETSc's ready-made callbacks, so dF/du = 0 */
  PetscBool      has_dF;       /* there is an IJacobian */
  PetscBool      G_is_product; /* G = A(t) u by PETSc's ready-made callback, which refills the Jacobian */
  PetscBool      constant_dG;  /* the RHS Jacobian is declared constant */
  JacobianSource source;       /* who fills the Jacobian's matrices */
  PetscBool      matrix_free;  /* J comes from differences of f; the source's matrix can only precondition */
} Form;

/* What the user's callbacks have last been told, and may have kept. */
typedef struct {
  PetscBool announced; /* the pre-stage callback has been called, */
  PetscReal time;      /* with this time */
  PetscBool at_start;  /* and the last evaluation since was that of f(t_n, u_n) */
} Visit;

typedef struct {
  Mat              matrix;        /* sign J: the given matrix, its wrapper or the differences; not owned */
  PetscReal        sign;          /* -1 where the matrix is that of the residual F - G */
  Mat              approximation; /* the user's preconditioning matrix, where it is wanted and is another */
  Mat              given;         /* the user's matrix, if that is in use */
  PetscObjectState state;         /* of the given matrix when it was filled */
  PetscInt64       callbacks;     /* the stepper's count when J was last known to be intact */
  Mat              differences;   /* the matrix-free operator */
  Mat              wrapper;       /* round a given matrix that has no entries, */
  Vec              image;         /* and its product with the probe when it was filled */
} Jacobian;

typedef struct {
  Mat       matrix;    /* M; NULL for the identity */
  PetscBool diagonal;  /* M is */
  Vec       algebraic; /* 1 in the rows where M is zero, else 0; NULL if there are none */
  Vec       image;     /* M times the probe, */
  Vec       scale;     /* and what a change in each of its entries is measured against */
  Vec       offset;    /* F(t_n, u_n, 0) */
  Vec       rate;      /* room for an argument u' */
  PetscBool sampling;  /* the SNES is differencing with respect to u' */
  PetscBool accepted;  /* F has passed the checks of its form */
} Mass;

/* The ODE that stands in for a model with algebraic equations. See constraints.c. */
typedef struct {
  Mat              rows;                  /* C: the algebraic rows of -J; NULL without any */
  Mat              pattern;               /* where C may have entries, if J has none to read */
  Vec              row_sizes;             /* the largest entry of each row of C; 1 in the others */
  Vec              differential_weights;  /* W_d: scales the differential rows, and is 0 in the others */
  Vec              algebraic_weights;     /* W_a: likewise for the algebraic rows */
  Mat              mass;                  /* W_d M + W_a C; NULL for the identity */
  Mat              matrix, approximation; /* W_d sign J, and the same of its approximation */
  PetscObjectId    copied_id;             /* the Jacobian of which matrix is a copy, */
  PetscObjectState copied_pattern;        /* its nonzero state, */
  PetscReal        copied_sign;           /* its sign, or 0 if it had no entries to copy, */
  Vec              image;                 /* and its product with the probe */
  Vec              sources[EXPRB_MAX_PHI + 1], work;
} Constraints;

/* u[i] is the solution at t_n + times[i]. */
typedef PetscErrorCode FlowFn(TS ts, PetscInt count, const PetscReal times[], Vec u[]);

/* What a TS type adds to the shared step control. A call that finds the step too long fails the stepper. */
typedef struct {
  const char *mfn_prefix;
  PetscBool   second_order;                /* it takes an I2Function */
  PetscErrorCode (*begin)(TS ts);          /* prepares for all attempts from (t_n, u_n), and sets the Pair */
  PetscErrorCode (*attempt)(TS ts);        /* leaves the solution at t_n + h in vec_sol */
  PetscErrorCode (*find_companion)(TS ts); /* of the last attempt */
  PetscErrorCode (*check)(TS ts);          /* sees a step that has been accepted; may be NULL */
  FlowFn *interpolate;
  /* Given u_from at t_n + from, u[i] is the solution spans[i] later. u_from is none of the u[i]. */
  PetscErrorCode (*proceed)(TS ts, PetscReal from, Vec u_from, PetscInt count, const PetscReal spans[], Vec u[]);
} Integrator;

/* The two solutions of a step, whose difference estimates the error. */
typedef struct {
  const char *name;
  PetscInt    companion_order;
  PetscInt    estimate_order; /* the power of h with which the difference falls */
} Pair;

typedef struct {
  const Integrator *integrator;
  struct Magnus    *magnus; /* NULL for TSEXPRB */
  struct System    *system; /* the first-order form of a second-order equation; else NULL */

  Pair      pair;
  PetscInt  order;      /* of the next step */
  PetscInt  step_order; /* of the step under way, or the last */
  MFN       mfn;
  PetscReal given_tolerance;    /* the last one given to the MFN; any other is the user's */
  PetscBool mass_solvable;      /* the MFN's KSP is set up for its mass matrix, and has solved with it */
  PetscBool gave_approximation; /* the MFN's preconditioning matrix came from here */
  PetscInt  phi_solves, failed_solves, products;
  char      failure[EXPRB_CAUSE_LENGTH]; /* why this attempt at a step has failed; empty while it has not */

  Form        form;
  Visit       visit;
  PetscInt64  callbacks; /* counts the times that the user's code has run */
  Jacobian    jacobian;
  Mass        mass;
  Constraints constraints;

  PetscReal time, step; /* t_n and h */
  Vec       start;      /* u_n */
  Vec       zero;       /* u' = 0, for the implicit form */
  Vec       probe;      /* random, with entries in [1/2, 3/2]; its product stands for a whole matrix */
  /* f(t_n + s, u) is modelled by J (u - u_n) + sum_j s^(j-1)/(j-1)! source[j]. source[0] is not used. */
  Vec       source[EXPRB_MAX_PHI + 1];
  Vec       shifted[EXPRB_MAX_PHI + 1]; /* the same about a later time */
  PetscBool autonomous;                 /* source[2] = df/dt is zero */
  Vec       stage[EXPRB_MAX_STAGES];
  Vec       projection; /* what the constraints have added to the last stage */
  Vec       companion;  /* the other solution of the embedded pair */
  PetscBool has_companion;
  PetscBool has_model;                    /* the last step has been accepted */
  PetscReal allowance;                    /* the 2-norm of an error that just meets the TS's tolerances */
  Vec       samples[EXPRB_MAX_TIMES + 1]; /* of the model's solution, in the search for events */
  Vec       work[2];
  struct {
    Vec start, companion, samples[EXPRB_MAX_TIMES + 1];
  } rates; /* u' beside each of those, if there is a system */
} Stepper;

static inline const char *StepperName(TS ts)
{
  return ((PetscObject)ts)->type_name;
}

static inline PetscBool StepperFailed(const Stepper *stepper)
{
  return (PetscBool)(stepper->failure[0] != '\0');
}

static inline PetscErrorCode StepperFail(Stepper *stepper, const char *cause)
{
  return PetscStrncpy(stepper->failure, cause, sizeof stepper->failure);
}

/* Makes a vector like the solution on its first use. */
static inline PetscErrorCode StepperNeedVec(const Stepper *stepper, Vec *vector)
{
  return *vector ? PETSC_SUCCESS : VecDuplicate(stepper->start, vector);
}

/* problem.c */
PetscErrorCode ProblemClassify(TS ts);

/* evaluate.c: the only way to the user's functions. */
PetscErrorCode Announce(TS ts, PetscReal t);
PetscErrorCode Evaluate(TS ts, PetscReal t, Vec u, Vec f);
PetscErrorCode EvaluateUpToSign(TS ts, PetscReal t, Vec u, Vec value, PetscReal *sign);
PetscErrorCode EvaluateLeft(TS ts, PetscReal t, Vec u, Vec rate, Vec F);
PetscErrorCode EvaluateSecondOrder(TS ts, PetscReal t, Vec u, Vec rate, Vec acceleration, Vec F);
PetscErrorCode ReturnToStart(TS ts);
PetscErrorCode DifferentiateInTime(TS ts);
PetscErrorCode RequireFinite(TS ts, Vec f);
PetscErrorCode CheckState(TS ts, PetscReal elapsed, Vec u);
PetscErrorCode NeedProbe(TS ts);

/* shell.c: matrices without entries, which hand the user's code only vectors like the solution. */
typedef PetscErrorCode ProductFn(TS ts, Vec x, Vec y);
PetscErrorCode         ShellCreate(TS ts, ProductFn *multiply, Mat *A);
PetscErrorCode         DifferencesUpdate(TS ts, Vec weights, Mat *differences);
PetscErrorCode         DifferencesRefuseNonAnalytic(TS ts, Mat differences);

/* entries.c */
PetscErrorCode HasStoredEntries(Mat A, PetscBool *stored);
PetscErrorCode CreateDiagonal(Vec diagonal, Mat *A);
PetscErrorCode CopyRows(Mat A, Vec chosen, PetscBool as_pattern, Mat *copy);
PetscErrorCode IsDiagonal(Mat A, PetscBool *diagonal);
PetscErrorCode LargestInRows(Mat A, Vec largest);
PetscErrorCode ScaleRows(Mat A, Vec weights);
PetscErrorCode CreateFullRows(Vec chosen, Mat *pattern);
PetscErrorCode RowsFromProducts(Mat A, Mat pattern, Mat *rows);

/* jacobian.c. Unless given another point, J is taken at (t_n, u_n). */
PetscErrorCode JacobianEvaluate(TS ts, PetscReal t, Vec u, Mat *A, Mat *B);
PetscErrorCode JacobianUpdate(TS ts);
PetscErrorCode JacobianRestore(TS ts);
PetscErrorCode JacobianApply(TS ts, Vec x, Vec y);
PetscErrorCode JacobianGetPattern(TS ts, Mat *pattern);
PetscErrorCode JacobianFromSNES(TS ts, Vec x, Mat *A, Mat *B);
PetscErrorCode JacobianReset(Jacobian *jacobian);

/* constraints.c */
PetscErrorCode ConstraintsUpdate(TS ts);
PetscErrorCode ConstraintsReplaceRows(TS ts, Vec x, Vec product);
PetscErrorCode ConstraintsReduceSources(TS ts, const Vec b[], Vec reduced[]);
PetscErrorCode ConstraintsReset(Constraints *constraints);

/* phi.c */
typedef enum { PHI_FLOW, PHI_CORRECTION, PHI_ESTIMATE, PHI_FACTOR } PhiPurpose;
PetscErrorCode PhiIsAdaptive(TS ts, PetscBool *adaptive);
PetscErrorCode PhiSetAllowance(TS ts, Vec u);
PetscErrorCode PhiAllowedError(TS ts, PhiPurpose purpose, PetscReal *allowed);
PetscErrorCode PhiFlowToTolerance(TS ts, FlowFn *flow, PetscInt count, const PetscReal times[], Vec u[]);
PetscErrorCode PhiSetMatrices(TS ts);
PetscErrorCode PhiSolveMass(TS ts, PetscReal rtol, Vec b, Vec x);
PetscErrorCode PhiSourceNorm(TS ts, Vec source, PetscReal *norm);
PetscErrorCode PhiSolve(TS ts, PhiPurpose purpose, const Vec sources[], PetscInt count, const PetscReal times[],
                        Vec x[]);

/* mass.c */
PetscErrorCode MassUpdate(TS ts);
PetscErrorCode MassCheckStep(TS ts);
PetscErrorCode MassSample(TS ts, Vec x, Vec residual);
PetscErrorCode MassReset(Mass *mass);

/* model.c. Times count from t_n, and last is the index of the last source that takes part. */
PetscErrorCode ModelLinearise(TS ts);
PetscErrorCode ModelApply(TS ts, Vec x, Vec y);
PetscErrorCode ModelFlow(TS ts, PetscInt last, PetscInt count, const PetscReal times[], Vec u[]);
PetscErrorCode ModelContinue(TS ts, PetscInt last, PetscReal from, Vec u_from, PetscInt count, const PetscReal spans[],
                             Vec u[]);
PetscErrorCode ModelProject(TS ts, PetscReal elapsed, Vec u, Vec moved);

/* scheme.c */
extern const Integrator ROSENBROCK;

/* events.c */
PetscErrorCode EventsLimitStep(TS ts, PetscReal *length);

/* step.c */
PetscErrorCode StepBegin(TS ts);
PetscErrorCode StepAttempt(TS ts);
PetscErrorCode StepReopen(TS ts);
PetscErrorCode TSStep_Stepper(TS ts);
PetscErrorCode TSRollBack_Stepper(TS ts);
PetscErrorCode TSInterpolate_Stepper(TS ts, PetscReal t, Vec u);
PetscErrorCode TSEvaluateStep_Stepper(TS ts, PetscInt order, Vec u, PetscBool *done);
PetscErrorCode TSEvaluateWLTE_Stepper(TS ts, NormType type, PetscInt *order, PetscReal *error);

/* second_order.c */
extern const Integrator SECOND_ORDER_ROSENBROCK;
TS                      SystemGetWorker(TS ts); /* the TS that makes the attempts */
PetscErrorCode          SystemReset(Stepper *stepper);

/* stepper.c: the life cycle. A type's own operations call these. */
PetscErrorCode StepperCreate(TS ts, const Integrator *integrator);
PetscErrorCode StepperSetFromOptions(TS ts);
PetscErrorCode StepperFind(TS ts, TSType type, Stepper **stepper);
PetscErrorCode StepperGet(TS ts, TSType type, Stepper **stepper);
PetscErrorCode StepperView(TS ts, PetscViewer viewer);
PetscErrorCode TSReset_Stepper(TS ts);
PetscErrorCode TSDestroy_Stepper(TS ts);

#endif
