/*
  The state of a solve as it goes from time 0 to time 1 in cycles, and the accounts that keep the promise. Every
  decision rests on numbers that all ranks share.
*/
#ifndef MFNART_MARCH_H
#define MFNART_MARCH_H

#include "basis/arnoldi.h"
#include "operator/shift_invert.h"
#include "projected/corrections.h"
#include "spectrum/enclosure.h"
#include "projected/inverted.h"

enum { DEFAULT_MOST_CYCLES = 1000000 };

typedef enum { METHOD_RT, METHOD_ART, METHOD_RES, METHOD_NH } Method;

typedef struct {
  Method           method;
  MFNARTBasis      basis;
  PetscInt         ncv, most_cycles;
  PetscReal        tol;
  PetscBool        sai;
  PetscReal        shift; /* 0 for the default */
  MFNARTSAIRestart sai_restart;
} Settings;

typedef struct {
  Mat                A;
  PetscBool          transpose;
  PetscScalar        beta;
  PetscInt           p;
  const Vec         *b;            /* p + 1 vectors, some of which may be NULL */
  PetscBool          phi_function; /* b[j] enters as it is, with neither t^j nor M^-1 */
  Vec                model;        /* any vector of the right kind */
  PetscInt           count;
  const PetscScalar *times;
  Vec               *x; /* NULL if the solutions go to deliver() */
  PetscErrorCode (*deliver)(void *context, PetscInt index, Vec x);
  PetscErrorCode (*report)(void *context); /* after each cycle */
  void *context;
} Request;

typedef struct {
  PetscReal   delta;
  PetscInt    length;
  MFNARTBasis basis;
  PetscReal   residual; /* relative to ||b|| */
} Cycle;

/* What solves have learnt about the present matrix. */
typedef struct {
  PetscInt    version;
  PetscInt    length;   /* ART's next; 0 for ncv */
  PetscBool   normal;   /* the first steps showed a multiple of a Hermitian matrix, plus a shift */
  PetscBool   explored; /* a Krylov cycle has been tried at full length */
  Enclosure   enclosure;
  PetscReal   enclosure_time;    /* if source terms shaped the enclosure, the |t| up to which it holds; otherwise 0 */
  PetscInt    discards;          /* Chebyshev cycles in a row that came to nothing */
  PetscReal   longest_series;    /* the |t| that they may span as a result; 0 for any */
  PetscReal   krylov_pace;       /* steps for each unit of |t| and each factor e of accuracy; 0 if unknown */
  PetscInt    whole_steps;       /* of the last solve, if it took one cycle */
  PetscReal   credit;            /* the cost that may go on trying a Krylov cycle although Chebyshev looks cheaper */
  PetscBool   full;              /* whether auto orthogonalises in full */
  PetscReal   rival_rate;        /* cost for each unit of |t| with the other orthogonalisation, while one is on trial */
  PetscInt    wait, patience;    /* cycles to the next such trial, and between the last two */
  Oscillation oscillation;       /* of A, for shift-and-invert, */
  PetscScalar oscillation_shift; /* found when the shift was this */
} Experience;

typedef struct {
  Settings    settings;
  Workspace   workspace;
  Operator    op;
  Inverse     inverse;
  Arnoldi     arnoldi;
  Projection  projection; /* of the last polynomial Krylov cycle */
  Corrections corrections;
  Inverted    inverted; /* of the last shift-and-invert cycle */
  Experience  experience;
  /* The solve under way. The solution at the time reached is beta unit y. */
  Request   request;
  Vector   *y, given; /* given wraps the caller's b[0], which y starts as */
  PetscReal unit, norm;
  PetscReal scale; /* what the tolerance is relative to, in the same unit as y */
  PetscReal reached;
  PetscReal decay;       /* the rate at which ||y|| was last seen to fall */
  PetscInt  delivered;   /* outputs so far */
  PetscReal error;       /* the relative bound so far, */
  PetscReal noise;       /* but for rounding errors that add up like a random walk */
  PetscReal span_limit;  /* a longer interval was tried and given up */
  PetscReal norm_margin; /* see CorrectionsStart() */
  PetscBool lenient;     /* carry on when the tolerance is missed */
  PetscInt  cycles;
  Cycle     last;
  Failure   failure;
} March;

/* What a cycle adds to the error, in the unit of y. */
typedef struct {
  PetscReal truncation, drift, noise;
} Errors;

/* Sets y, the source terms and the scale from the request. */
PetscErrorCode MarchStart(March *march);

static inline PetscReal MarchRemaining(const March *march)
{
  return 1 - march->reached;
}

/* The time that a cycle of this span ends at: exactly 1 if it covers the rest. */
static inline PetscReal MarchEnd(const March *march, PetscReal span)
{
  return span >= MarchRemaining(march) ? 1 : march->reached + span;
}

/* The largest residual, relative to ||y||, that keeps the promise. A cycle may err by its span times this. */
PetscReal MarchThreshold(const March *march);

/* How many times the rounding of y fits into the tolerance. */
PetscReal MarchHeadroom(const March *march);

/* The time that is likely still to be covered: what remains, or less if the solution is about to vanish. */
PetscReal MarchLife(const March *march);

/* How far coefficients may outgrow ||y|| before their rounding matters, for a matrix of this norm. */
PetscReal MarchGrowthLimit(const March *march, PetscReal matrix_norm);

PetscReal MarchErrorBound(const March *march);

/* Gives a running sum the exact tail of the time end, and finds its norm. */
PetscErrorCode MarchCompleteSum(March *march, Vector *sum, PetscReal end, PetscReal *norm);

/* Books a cycle that led to a vector of this norm. It is a failure if that overflows or the tolerance is spent. */
void MarchAccount(March *march, const Errors *errors, PetscReal norm);

/* Makes next the solution at the time end, delivers the outputs that are due, and reports the cycle. */
PetscErrorCode MarchAdvance(March *march, Vector *next, PetscReal norm, PetscReal end, Cycle cycle);

/* Reports a cycle that has not moved the time on. */
PetscErrorCode MarchReport(March *march, Cycle cycle);

/* The time of an output, and how many of those to come lie before the time end. */
PetscReal MarchOutputTime(const March *march, PetscInt index);
PetscInt  MarchOutputsBefore(const March *march, PetscReal end);

/* Delivers sum_j c[j] V[j], in the unit of y, as the next output. c is overwritten. */
PetscErrorCode MarchDeliver(March *march, PetscInt count, PetscScalar c[], Vector *const V[]);

/* Delivers y as every output up to the time end. */
PetscErrorCode MarchDeliverState(March *march, PetscReal end);

#endif
