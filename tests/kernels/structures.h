/* Seeded matrices with the structures that the packed format tells apart. They are the same on any number of ranks. */
#ifndef MFNART_TESTS_STRUCTURES_H
#define MFNART_TESTS_STRUCTURES_H

#include <petscmat.h>
#include "sys/compat.h"
#include "kernels/hash.h"

typedef enum {
  STENCIL,
  PERIODIC,
  ONE_SIDED,
  INTERLEAVED,
  BIT_FLIPS,
  RAGGED,
  SCATTERED,
  ARROW,
  EMPTY,
  STRUCTURES
} Structure;
typedef enum { VARIED, FEW, SOME_ZERO, IMAGINARY, MIXED, FILLINGS } Filling;

typedef struct {
  Structure structure;
  Filling   filling;
  PetscInt  size;
  uint64_t  seed;
} Recipe;

enum { LONGEST_ROW = 1500 };

static inline uint64_t Draw(uint64_t seed, PetscInt i, PetscInt j)
{
  return HashMix(HashMix(HashMix(seed, 1), (uint64_t)i), (uint64_t)j);
}

/* In [-1, 1). */
static inline PetscReal DrawReal(uint64_t seed, PetscInt i, PetscInt j)
{
  return (PetscReal)(Draw(seed, i, j) >> 11) / (PetscReal)0x1p52 - 1;
}

static inline PetscScalar ScalarOf(PetscReal re, PetscReal im)
{
#if defined(PETSC_USE_COMPLEX)
  return PetscCMPLX(re, im);
#else
  return re + im;
#endif
}

static inline PetscScalar DrawScalar(uint64_t seed, PetscInt i, PetscInt j)
{
  return ScalarOf(DrawReal(seed, i, j), DrawReal(~seed, i, j));
}

static inline PetscScalar EntryOf(const Recipe *recipe, PetscInt row, PetscInt column)
{
  const PetscReal value = DrawReal(recipe->seed, row, column);

  switch (recipe->filling) {
  case FEW:
    return DrawReal(recipe->seed, row / 500 % 2, (column - row) % 3);
  case SOME_ZERO:
    return (column - row) % 2 && Draw(recipe->seed, row, 0) % 400 ? 0 : value;
  case IMAGINARY:
    return ScalarOf(0, value);
  case MIXED:
    return row < recipe->size / 3 ? value : DrawScalar(recipe->seed, row, column);
  default:
    return value;
  }
}

/* Column k of the row; one outside the matrix is left out. */
static inline PetscInt ColumnOf(const Recipe *recipe, PetscInt row, PetscInt k)
{
  const PetscInt n = recipe->size, width = 5 + (PetscInt)(Draw(recipe->seed, 0, 0) % 60);
  const PetscInt stencil[5] = {0, -1, 1, -width, width}, draw = (PetscInt)(Draw(recipe->seed, row, k) >> 40);

  switch (recipe->structure) {
  case STENCIL:
    return k < 5 && (k != 1 || row % width) ? row + stencil[k] : -1;
  case PERIODIC:
    return k < 5 ? (row + stencil[k] + width * n) % n : -1;
  case ONE_SIDED:
    return k < 2 ? row + (recipe->seed % 2 ? 1 : -1) * (1 + k * width) : -1;
  case INTERLEAVED:
    return k < 4 && row / 6 % 29 ? row - row % 6 + 6 * stencil[1 + k] + (5 * row + k) % 6 : -1;
  case BIT_FLIPS:
    return (row >> k ^ row >> (k + 1)) & 1 ? row ^ (3 << k) : row;
  case RAGGED:
    return draw % 3 ? -1 : row + draw % (2 * width) - width;
  case SCATTERED:
    return k < row % 7 ? draw % n : -1;
  case ARROW:
    return k < 3 ? row + stencil[k] : (k == 3 && row % 900 == 0) - 1;
  default:
    return -1;
  }
}

/* The rows of this rank: uneven, and for some seeds none on one of the ranks. */
static inline PetscInt RowsOf(const Recipe *recipe)
{
  const PetscInt idle = (PetscInt)(recipe->seed % 7), n = recipe->size;
  PetscInt       before = 0, own = 0, total = 0;
  PetscMPIInt    rank, size;

  MPI_Comm_rank(PETSC_COMM_WORLD, &rank);
  MPI_Comm_size(PETSC_COMM_WORLD, &size);
  for (PetscMPIInt r = 0; r < size; r++) {
    const PetscInt share = r == idle && size > 1 ? 0 : 2 + r;

    before += r < rank ? share : 0;
    own += r == rank ? share : 0;
    total += share;
  }
  return total ? n * (before + own) / total - n * before / total : n;
}

static inline PetscErrorCode BuildMatrix(const Recipe *recipe, Mat *A)
{
  enum { USUAL_ROW = 12 };
  const PetscInt rows = RowsOf(recipe);
  PetscInt       first, end;

  PetscFunctionBeginUser;
  PetscCall(
      MatCreateAIJ(PETSC_COMM_WORLD, rows, rows, recipe->size, recipe->size, USUAL_ROW, NULL, USUAL_ROW, NULL, A));
  PetscCall(MatSetOption(*A, MAT_NEW_NONZERO_ALLOCATION_ERR, PETSC_FALSE));
  PetscCall(MatGetOwnershipRange(*A, &first, &end));
  for (PetscInt row = first; row < end; row++) {
    const PetscBool dense = (PetscBool)(recipe->structure == ARROW && row == recipe->size / 2);

    for (PetscInt k = 0; k < (dense ? LONGEST_ROW : USUAL_ROW); k++) {
      const PetscInt column = dense ? k : ColumnOf(recipe, row, k);

      if (column < 0 || column >= recipe->size) continue;
      PetscCall(MatSetValue(*A, row, column, EntryOf(recipe, row, column) / (dense ? 100 : 1), INSERT_VALUES));
    }
  }
  PetscCall(MatAssemblyBegin(*A, MAT_FINAL_ASSEMBLY));
  PetscCall(MatAssemblyEnd(*A, MAT_FINAL_ASSEMBLY));
  PetscFunctionReturn(PETSC_SUCCESS);
}

#endif
