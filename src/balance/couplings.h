/*
  An AIJ matrix read as a graph: unknown j feeds unknown i at the rate weight_i |a_ij|. A rank numbers its own rows from
  0, and then its ghosts, the unknowns of other ranks that feed them. The graph has a vertex for each of both.
*/
#ifndef MFNART_COUPLINGS_H
#define MFNART_COUPLINGS_H

#include <petscsf.h>
#include "kernels/coarse.h"
#include "kernels/csr.h"

/* How a row's other entries compare with its diagonal. */
typedef enum {
  FED_NOT,
  FED_PARTLY,
  FED_FULLY /* they about make up for it, as in transport */
} Fed;

/* Valid until the matrix is next changed. */
typedef struct {
  MPI_Comm         comm;
  PetscLayout      layout;
  PetscInt         rows, vertices;
  int              blocks;    /* 1 without ghosts */
  Csr              block[2];  /* the entries in the rank's own columns, and in those of its ghosts */
  const PetscInt  *ghosts;    /* their global numbers */
  const PetscReal *weight;    /* of each row, or NULL for 1 */
  PetscSF          halo;      /* from rows to ghosts; NULL on one rank */
  Coarse          *diagonal;  /* the rate on each row's diagonal */
  char            *fed;       /* a Fed for each vertex */
  Coarse          *fastest;   /* the largest rate in each vertex's row */
  PetscReal        slowest;   /* the least of those that is not 0 */
  PetscReal        undamped;  /* the largest rate in any of this rank's rows that is over twice its diagonal */
  PetscReal       *mirrored;  /* for each entry (i, j) of block[1], the rate of (j, i); see CouplingsFetchMirrored() */
  PetscBool        symmetric; /* the rates between ranks are the same both ways, so that those are not needed */
  PetscBool        one_sided; /* they are needed and not fetched, and count as 0 */
  PetscBool        finite;    /* whether all rates are, on all ranks */
} Couplings;

/* An entry of a row. */
typedef struct {
  int       block;
  PetscInt  k, from;
  PetscReal rate;
} Coupling;

/* Collective. The weights are borrowed. */
PetscErrorCode CouplingsCreate(Mat A, const PetscReal weight[], Couplings *couplings);
PetscErrorCode CouplingsDestroy(Couplings *couplings);

/* Collective. Asks the other ranks for the entries that mirror this rank's, which can take as long as 100 products. */
PetscErrorCode CouplingsFetchMirrored(Couplings *couplings);

/* Collective, on an array with an item for each vertex. Copies the rows' items to their ghosts. */
PetscErrorCode CouplingsShare(const Couplings *couplings, MPI_Datatype type, void *items);

/* Collective, likewise. Combines the ghosts' items into those of their rows. */
PetscErrorCode CouplingsCollect(const Couplings *couplings, MPI_Datatype type, MPI_Op op, void *items);

/* The rate at which `row` feeds the unknown that feeds it through this entry. */
PetscReal CouplingsMirrored(const Couplings *couplings, PetscInt row, Coupling entry);

/* Within sqrt(2) of the modulus, which is near enough for choosing powers of two and needs no square root. */
static inline PetscReal Magnitude(PetscScalar a)
{
  return PetscDefined(USE_COMPLEX) ? fabs(PetscRealPart(a)) + fabs(PetscImaginaryPart(a)) : fabs(PetscRealPart(a));
}

static inline PetscReal CouplingsRate(const Couplings *couplings, PetscInt row, PetscScalar value)
{
  return couplings->weight ? couplings->weight[row] * Magnitude(value) : Magnitude(value);
}

static inline PetscReal CouplingsDiagonal(const Couplings *couplings, PetscInt row)
{
  return FromCoarse(couplings->diagonal[row]);
}

static inline PetscReal CouplingsFastest(const Couplings *couplings, PetscInt vertex)
{
  return FromCoarse(couplings->fastest[vertex]);
}

static inline PetscInt CouplingsGlobal(const Couplings *couplings, PetscInt vertex)
{
  return vertex < couplings->rows ? couplings->layout->rstart + vertex : couplings->ghosts[vertex - couplings->rows];
}

/* Moves to the row's next entry that is neither zero nor on the diagonal, if there is one. */
static inline PetscBool CouplingsNext(const Couplings *couplings, PetscInt row, Coupling *entry)
{
  for (;;) {
    const Csr *block = &couplings->block[entry->block];

    while (++entry->k < block->starts[row + 1]) {
      entry->from = block->columns[entry->k] + (entry->block ? couplings->rows : 0);
      entry->rate = CouplingsRate(couplings, row, block->values[entry->k]);
      if (entry->from != row && entry->rate > 0) return PETSC_TRUE;
    }
    if (++entry->block == couplings->blocks) return PETSC_FALSE;
    entry->k = couplings->block[1].starts[row] - 1;
  }
}

#define ForEachCoupling(couplings, row, entry)                                                                         \
  for (Coupling entry = {.k = (couplings)->block[0].starts[row] - 1}; CouplingsNext(couplings, row, &(entry));)

#endif
