/* A copy of a sparse matrix laid out for vector instructions, with its product fused into a recurrence. */
#ifndef MFNART_PACKED_H
#define MFNART_PACKED_H

#include <petscsf.h>
#include "kernels/kernels.h"

typedef struct Packed_ *Packed;

/* Terms added to a recurrence: step s gains sum_i weights[i + s count] vectors[i]. */
typedef struct {
  PetscInt           count;
  const Vec         *vectors;
  const PetscScalar *weights;
} RecurrenceSources;

/* Running sums of a recurrence: vectors[i] gains weights[s + i ld] times what step s makes. */
enum { MOST_FUSED_SUMS = 4 };
typedef struct {
  PetscInt           count, ld;
  Vec                vectors[MOST_FUSED_SUMS];
  const PetscScalar *weights;
} RecurrenceSums;

typedef struct {
  const Kernels *kernels;
  PetscBool      may_renumber; /* the caller follows PackedGetOrdering() */
  PetscBool      may_migrate;  /* and PackedGetMigration() */
  PetscReal      products;     /* about how many are to come, so that a costly set-up is made only when it pays */
  PetscBool      transpose;    /* pack the transpose, without conjugation; "A" below then means that */
  PetscBool      block;        /* each Vec below holds BLOCK_COLUMNS vectors, row by row */
  const char    *format;       /* the name of the only format to try, or NULL for the best */
} PackedOptions;

/* Collective. Whether A is AIJ, AIJPERM, BAIJ, SBAIJ, SELL or a nest of AIJ blocks, and assembled. */
PetscErrorCode PackedAccepts(Mat A, PetscBool *accepts);

/* Collective. Whether A is accepted, and blocks of vectors are likely to be quicker with it than single ones. */
PetscErrorCode PackedSuitsBlocks(Mat A, PetscBool *suits);

/* Collective. A hash of this rank's values, which tells when to refresh; 0 if A is not accepted. */
PetscErrorCode PackedFingerprint(Mat A, uint64_t *fingerprint);

/*
  Collective. All ranks get NULL if A is not accepted, is too large, or has a product other than its entries'. The copy
  holds no reference to A, so that A can own it; once A is gone, it can only be viewed, destroyed or given another.
*/
PetscErrorCode PackedCreate(Mat A, PackedOptions options, Packed *packed);
PetscErrorCode PackedDestroy(Packed *packed);

/* Collective. Takes over the present entries of the matrix it was made from; may leave NULL, as PackedCreate(). */
PetscErrorCode PackedRefresh(Packed *packed);

/* Collective. The same from any matrix, which is as quick if the pattern is. Of the options only `products` may differ.
 */
PetscErrorCode PackedTakeOver(Mat A, PackedOptions options, Packed *packed);

/*
  order[i] is the local row of A that is row i of the packed matrix. All vectors below are in that ordering. NULL
  stands for A's own, and may be returned on some ranks only. Valid until PackedRefresh() or PackedDestroy().
*/
const PetscInt *PackedGetOrdering(Packed packed);

/* Unless NULL, rows have moved between the ranks, and this leads from A's numbering to the copy's, ordering included.
 */
PetscSF PackedGetMigration(Packed packed);

/* Collective. y = A x. */
PetscErrorCode PackedMult(Packed packed, Vec x, Vec y);

/*
  Collective. Takes count steps, several to a sweep where the structure allows. Each step
  overwrites the older of pair[0] = v_before and pair[1] = v; on return the two Vecs are in that order again.
  squares[s] is this rank's share of next^H next at step s. sources may be NULL. v_before must be finite.
*/
PetscErrorCode PackedRecur(Packed packed, PetscInt count, const RecurrenceStep steps[],
                           const RecurrenceSources *sources, Vec pair[2], const RecurrenceSums *sums,
                           PetscReal squares[]);

/* Modelled time of PackedMult() and of a step of PackedRecur() on this rank, in passes over one vector. */
PetscErrorCode PackedGetCost(Packed packed, PetscReal *product, PetscReal *step);

/* Collective. A line or two for -mfn_view. */
PetscErrorCode PackedView(Packed packed, PetscViewer viewer);

#endif
