/*
  What TSMAGNUS adds to a Stepper. The problem is M u' = A(t) u + g(t). A step samples A and g at a few times, and
  solves one problem with constant coefficients after another, each a weighted sum of the samples.
  Each file calls only those declared above it.
*/
#ifndef MFNART_TS_MAGNUS_STATE_H
#define MFNART_TS_MAGNUS_STATE_H

#include "operator/snapshot.h"
#include "packed/packed.h"
#include "ts/stepper.h"

/* A scheme and its companion have at most so many nodes between them. */
enum { MAGNUS_MOST_NODES = 3, MAGNUS_MOST_SAMPLES = 2 * MAGNUS_MOST_NODES };

typedef struct {
  Snapshot snapshot; /* of the matrix when the rest was made */
  Vec      diagonal; /* if the matrix has no other entries */
  Packed   packed;   /* else, if it can be packed */
} Term;

/* A(t) = sum_k f_k(t) matrices[k]. It hangs on the TS, whatever its type. */
typedef struct {
  PetscInt                count;
  Mat                    *matrices;
  TSMagnusCoefficientsFn *coefficients;
  void                   *context;
  PetscScalar            *f;       /* a row of count for each sample, and one for the RHS function */
  PetscScalar            *weights; /* of the terms in the sum that is applied */
  Term                   *prepared;
  Vec                     diagonal; /* the sum of the diagonal terms, or NULL */
  Vec                     work;
} Terms;

/* How A(t) is known. */
typedef enum { KNOWN_BY_ENTRIES, KNOWN_BY_FUNCTION, KNOWN_BY_TERMS } Knowledge;

typedef struct {
  PetscReal time;
  Mat       matrix; /* an AIJ copy of sign A, if A is known by its entries */
  Vec       source; /* g */
  PetscReal source_norm;
} Sample;

typedef struct MagnusScheme MagnusScheme;

typedef struct Magnus {
  const MagnusScheme *scheme;      /* of the next step */
  const MagnusScheme *step_scheme; /* of the step under way, or the last */

  Terms    *terms; /* NULL unless declared; not owned */
  Knowledge knowledge;
  PetscReal sign;
  PetscBool homogeneous;  /* PETSc's or this library's own RHS function is the whole of f, so g = 0 */
  PetscBool found_linear; /* on a vector that is not zero */
  PetscInt  count;        /* of the samples that are valid */
  Sample    samples[MAGNUS_MOST_SAMPLES];
  PetscReal weights[MAGNUS_MOST_SAMPLES]; /* of the samples in the present exponential */
  Mat       sum, shell;                   /* its matrix, with entries or without */
  Vec       source;                       /* and its g */
  PetscBool direct;                       /* the shell hands the terms the MFN's own vectors */
  Vec       argument, value;              /* of f, in a product by the function */
} Magnus;

static inline Magnus *MagnusOf(TS ts)
{
  return ((Stepper *)ts->data)->magnus;
}

/* magnus_sum.c. sum keeps its identity and pattern while the terms all have that pattern. */
PetscErrorCode CopyEntries(Mat A, Mat *copy);
PetscErrorCode SumEntries(PetscInt count, const Mat terms[], const PetscScalar weights[], Mat *sum);

/* magnus_terms.c */
PetscErrorCode TermsFind(TS ts, Terms **terms);
PetscErrorCode TermsAreFunction(TS ts, PetscBool *are);
PetscErrorCode TermsHaveEntries(const Terms *terms, PetscBool *have);
PetscErrorCode TermsPrepare(Terms *terms, MFN mfn);
PetscErrorCode TermsEvaluate(TS ts, Terms *terms, PetscReal t, PetscInt sample);
PetscErrorCode TermsWeigh(Terms *terms, PetscInt samples, const PetscReal weights[]);
PetscErrorCode TermsMultiply(const Terms *terms, Vec x, Vec y);

/* magnus_samples.c */
PetscErrorCode SamplesBegin(TS ts);
PetscErrorCode SamplesForget(TS ts);
PetscErrorCode SamplesTake(TS ts, PetscReal t, PetscInt *index);
PetscErrorCode SamplesCombine(TS ts, Vec *source);
PetscErrorCode SamplesRefuseNonlinear(TS ts, Vec u);
PetscErrorCode SamplesReset(Magnus *magnus);

/* magnus_scheme.c. With 0 exponentials, the usual scheme of that order; NULL if there is none. */
const MagnusScheme     *MagnusSchemeFind(PetscInt order, PetscInt exponentials);
PetscInt                MagnusSchemeExponentials(const MagnusScheme *scheme);
extern const Integrator COMMUTATOR_FREE;

#endif
