/* A call of MFNARTSolveBlock(), and the solve that takes several of its columns at once. */
#ifndef MFNART_BLOCK_H
#define MFNART_BLOCK_H

#include "mfn/type.h"

typedef struct {
  MFN                mfn;
  PetscInt           rows, columns; /* the rows are this rank's */
  const PetscScalar *B;
  PetscScalar       *X;
  PetscInt           B_ld, X_ld;
  Vec                b, x;    /* one column, as the operator wants it */
  Status             summary; /* of the columns so far */
  PetscInt           failed;  /* how many of them */
  PetscBool         *solved;  /* for each column */
} Block;

static inline const PetscScalar *InputOf(const Block *block, PetscInt column)
{
  return block->rows ? block->B + (size_t)column * (size_t)block->B_ld : NULL;
}

static inline PetscScalar *ResultOf(const Block *block, PetscInt column)
{
  return block->rows ? block->X + (size_t)column * (size_t)block->X_ld : NULL;
}

/* Collective. Solves those columns that gain from sharing their products, marks them, and adds to the summary. */
PetscErrorCode BlockSolveTogether(Block *block);

#endif
