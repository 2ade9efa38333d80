/*
  What TSMAGNUS adds to a Stepper. The problem is M u' = A(t) u + g(t). A step samples A and g at a few times, and
  solves one problem with constant coefficients after another, each a weighted sum of the samples.
  Each file calls only those declared above it.
*/
#ifndef MFNART_TS_MAGNUS_STATE_H
#define MFNART_TS_MAGNUS_STATE_H

#include "operator/snapshot.h"
#include "packed/sum.h"
#include "ts/stepper.h"

/* A scheme and its companion have at most so many nodes between them. */
enum { MAGNUS_MOST_NODES = 5, MAGNUS_MOST_SAMPLES = MAGNUS_MOST_NODES + 3 };

/* The square of a norm beyond this, or below its inverse, could be lost. */
#define MAGNUS_SAFE_NORM ((PetscReal)1e140)

/* Holds Gershgorin's discs of a matrix, more or less. The radius is infinite if they are not known. */
typedef struct {
  PetscScalar centre;
  PetscReal   radius;
} Disc;

/* A matrix, a diagonal, or nothing. */
typedef struct {
  PetscScalar  weight;
  Disc         disc;
  PetscScalar *diagonal;
  Mat          matrix;
  Packed       packed;  /* NULL if it cannot be packed, or not yet */
  PetscBool    settled; /* packed is as the present entries of the matrix would make it */
} Term;

/* A weighted sum of terms, applied without being formed. */
typedef struct {
  PetscInt            count;
  Term               *terms;
  Vec                 work;      /* like the solution */
  PetscBool           renumbers; /* the terms were packed with leave to */
  PackedSum           fused;     /* the diagonals and the packed terms, as of SumFuse() */
  const PetscInt     *order;     /* of that, as PackedGetOrdering() */
  PetscScalar        *diagonal, *room[3];
  const PetscScalar **diagonals; /* room for a list of them */
} Sum;

/* A(t) = sum_k f_k(t) matrices[k]. It hangs on the TS, whatever its type. */
typedef struct {
  PetscInt                count;
  Mat                    *matrices;
  Snapshot               *snapshots; /* of the matrices when the terms of the sum were made */
  TSMagnusCoefficientsFn *coefficients;
  void                   *context;
  PetscScalar            *f; /* a row of count for each sample, and one for the RHS function */
  Sum                     sum;
  Vec                     work;
} Terms;

/* The entries of one of the two blocks that hold a rank's rows. Places count along the block's values. */
typedef struct {
  uint8_t     *kinds;                       /* for each place: constant, varying or diagonal */
  uint64_t     fingerprint;                 /* of the constant entries */
  PetscInt     count, *places;              /* of those that vary */
  PetscScalar *values[MAGNUS_MOST_SAMPLES]; /* that they have in each sample */
} Block;

/* The samples of an assembled A(t), split into the diagonal, the entries that have varied, and those that have not. */
typedef struct {
  Mat       first;     /* the first sample in a pattern that holds all; it has the constant entries */
  PetscInt *diagonals; /* the place of each row's diagonal entry, or -1 */
  Block     blocks[2];
  PetscInt  widest;                       /* the most entries that vary in a row */
  PetscReal largest[MAGNUS_MOST_SAMPLES]; /* of those, in each sample */
  PetscInt  splits;                       /* so far */
  PetscBool bloated;                      /* the pattern is much larger than the last sample's own */
  Sum       sum;
} Entries;

/* How A(t) is known. */
typedef enum { KNOWN_BY_ENTRIES, KNOWN_BY_FUNCTION, KNOWN_BY_TERMS } Knowledge;

typedef struct {
  PetscReal time;
  Vec       source; /* g */
  PetscReal source_norm;
} Sample;

typedef struct {
  PetscReal longest;         /* the greatest norm of an exponent for which it is tried; 0 stands for the usual */
  PetscInt  count, products; /* in this solve */
} Series;

typedef struct MagnusScheme MagnusScheme;

typedef struct Magnus {
  const MagnusScheme *scheme;      /* of the next step */
  const MagnusScheme *step_scheme; /* of the step under way, or the last */

  Terms    *terms; /* NULL unless declared; not owned */
  Entries   entries;
  Knowledge knowledge;
  PetscReal sign;
  PetscBool homogeneous;  /* PETSc's or this library's own RHS function is the whole of f, so g = 0 */
  PetscBool found_linear; /* on a vector that is not zero */
  PetscInt  count, taken; /* of the samples that are valid, and of all in this solve */
  Sample    samples[MAGNUS_MOST_SAMPLES];
  PetscReal weights[MAGNUS_MOST_SAMPLES]; /* of the samples in the present exponential */
  Mat       assembled, shell;             /* its matrix for the MFN, with entries or without */
  Vec       source;                       /* and its g */
  PetscBool direct;                       /* the shell hands the terms the MFN's own vectors */
  Vec       argument, value;              /* of f, in a product by the function */
  Series    series;
} Magnus;

static inline Magnus *MagnusOf(TS ts)
{
  return ((Stepper *)ts->data)->magnus;
}

/* magnus_sum.c. After the weights are set, SumFuse() prepares for SumMultiply(). SumPack() makes that quick. */
PetscErrorCode MakeReadable(Mat A, Mat *readable);
PetscErrorCode DuplicateForSums(Mat A, MatDuplicateOption values, Mat *copy);
PetscErrorCode TermSetMatrix(Term *term, Mat A);
PetscErrorCode TermSetDiagonal(const Sum *sum, Term *term, const PetscScalar values[]);
PetscErrorCode SumCreate(Vec like, PetscInt count, Sum *sum);
PetscErrorCode SumDestroy(Sum *sum);
Disc           SumDisc(const Sum *sum);
PetscErrorCode SumPack(Sum *sum, MFN mfn, PetscBool *whole);
void           SumDiagonals(Sum *sum, PetscScalar diagonal[]);
void           SumFuse(Sum *sum);
PetscErrorCode SumImport(const Sum *sum, Vec x, PetscScalar ordered[]);
PetscErrorCode SumExport(const Sum *sum, const PetscScalar ordered[], Vec x);
PetscErrorCode SumMultiply(const Sum *sum, Vec x, Vec y);

/* magnus_terms.c */
PetscErrorCode TermsFind(TS ts, Terms **terms);
PetscErrorCode TermsAreFunction(TS ts, PetscBool *are);
PetscErrorCode TermsHaveEntries(const Terms *terms, PetscBool *have);
PetscErrorCode TermsPrepare(Terms *terms);
PetscErrorCode TermsEvaluate(TS ts, Terms *terms, PetscReal t, PetscInt sample);
void           TermsWeigh(Terms *terms, PetscInt samples, const PetscReal weights[]);
PetscErrorCode TermsAssemble(const Terms *terms, Mat *sum);

/* magnus_entries.c. The weights are those of all MAGNUS_MOST_SAMPLES samples. */
typedef enum { SAMPLE_KEPT, SAMPLE_KEPT_ALONE, SAMPLE_UNREADABLE } Keeping;
PetscErrorCode EntriesKeep(Entries *entries, Mat A, Vec like, PetscInt sample, Keeping *keeping);
void           EntriesWeigh(Entries *entries, PetscReal sign, const PetscReal weights[]);
PetscErrorCode EntriesFill(Entries *entries);
PetscErrorCode EntriesAssemble(Entries *entries, Mat *sum);
PetscErrorCode EntriesReset(Entries *entries);

/* magnus_series.c */
PetscBool      SeriesSuits(Series *series, const Sum *sum, PetscReal span, PetscBool has_source);
PetscErrorCode SeriesSolve(TS ts, PhiPurpose purpose, Sum *sum, Vec source, PetscReal span, Vec u, PetscBool *done);

/* magnus_samples.c */
PetscErrorCode SamplesBegin(TS ts);
PetscErrorCode SamplesForget(TS ts);
PetscErrorCode SamplesTake(TS ts, PetscInt count, const PetscReal times[], PetscInt indices[]);
PetscErrorCode SamplesSolve(TS ts, PhiPurpose purpose, PetscReal span, Vec u);
PetscErrorCode SamplesRefuseNonlinear(TS ts, Vec u);
PetscErrorCode SamplesReset(Magnus *magnus);

/* magnus_norm.c */
PetscErrorCode TSEvaluateWLTE_Magnus(TS ts, NormType type, PetscInt *order, PetscReal *error);

/* magnus_scheme.c. With 0 exponentials, the usual scheme of that order; NULL if there is none. */
const MagnusScheme     *MagnusSchemeFind(PetscInt order, PetscInt exponentials);
PetscInt                MagnusSchemeExponentials(const MagnusScheme *scheme);
extern const Integrator COMMUTATOR_FREE;

#endif
