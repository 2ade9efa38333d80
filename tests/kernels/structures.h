/* Seeded matrices with the structures that the packed formats tell apart. They are the same on any number of ranks. */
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
  SHUFFLED_GRID,
  SHUFFLED_FLOW,
  HUBS,
  STRIPS,
  EMPTY,
  STRUCTURES
} Structure;
typedef enum { VARIED, FEW, SOME_ZERO, IMAGINARY, MIXED, BY_ROW, SYMMETRIC, FILLINGS } Filling;

typedef struct {
  Structure structure;
  Filling   filling;
  PetscInt  size;
  uint64_t  seed;
} Recipe;

enum { USUAL_ROW = 12 };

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
  case BY_ROW:
    return row == column ? value : DrawScalar(recipe->seed, row, -2) / 2;
  case SYMMETRIC: /* but for a few rows */
    return row % 1000 == 999 ? value : DrawReal(recipe->seed, PetscMin(row, column), PetscMax(row, column));
  case IMAGINARY:
    return ScalarOf(0, value);
  case MIXED:
    return row < recipe->size / 3 ? value : DrawScalar(recipe->seed, row, column);
  default:
    return value;
  }
}

/* A one-to-one map of 0, ..., n - 1 that is its own inverse, and sends neighbours far apart: it reverses the odd ones.
 */
static inline PetscInt Shuffle(PetscInt i, PetscInt n)
{
  return i % 2 ? n - n % 2 - i : i;
}

/* The same within each of the parts that RowsOf() gives to three ranks. */
static inline PetscInt ShuffleThirds(PetscInt i, PetscInt n)
{
  const PetscInt cuts[4] = {0, 2 * n / 9, 5 * n / 9, n}, part = (i >= cuts[1]) + (i >= cuts[2]);

  return cuts[part] + Shuffle(i - cuts[part], cuts[part + 1] - cuts[part]);
}

/* Neighbour k of a point of a grid of triangles, from which a few links are missing; or -1. */
static inline PetscInt Neighbour(const Recipe *recipe, PetscInt point, PetscInt k, PetscInt width)
{
  const PetscInt steps[7] = {0, -1, -width, -width - 1, 1, width, width + 1}, other = k < 7 ? point + steps[k] : -1;

  if (other < 0 || other >= recipe->size) return -1;
  return Draw(recipe->seed, PetscMin(point, other), PetscMax(point, other)) % 8 ? other : -1;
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
    return k < 4 && row / 6 % 29 ? row - row % 6 + 6 * stencil[1 + k] + (PetscInt)(Draw(0, row % 6, k) % 6) : -1;
  case BIT_FLIPS:
    return (row >> k ^ row >> (k + 1)) & 1 ? row ^ (3 << k) : row;
  case RAGGED:
    return draw % 3 ? -1 : row + draw % (2 * width) - width;
  case SCATTERED:
    return k < row % 7 ? draw % n : -1;
  case ARROW:
    return k < 3 ? row + stencil[k] : (k == 3 && row % 900 == 0) - 1;
  case SHUFFLED_GRID:
  case SHUFFLED_FLOW:
    if (recipe->structure == SHUFFLED_FLOW && k > 3) return -1;
    k = Neighbour(recipe, Shuffle(row, n), k, width);
    return k < 0 ? -1 : Shuffle(k, n);
  case HUBS:
    return k < 3 || row % 97 == 0 ? draw % n : -1;
  case STRIPS: /* shuffled only within three parts, so that ranks have a narrow border */
    k = Neighbour(recipe, ShuffleThirds(row, n), k, width);
    return k < 0 ? -1 : ShuffleThirds(k, n);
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

/* The most entries that a row can have. */
static inline PetscInt LengthOf(const Recipe *recipe, PetscInt row)
{
  if (recipe->structure == ARROW && row == recipe->size * 9 / 10) return recipe->size;
  return recipe->structure == HUBS && row % 97 == 0 ? 20 + row % 150 : USUAL_ROW;
}

static inline PetscErrorCode BuildMatrix(const Recipe *recipe, Mat *A)
{
  const PetscInt rows = RowsOf(recipe);
  PetscInt       first, end = rows, *own, *other;

  PetscFunctionBeginUser;
  PetscCallMPI(MPI_Scan(MPI_IN_PLACE, &end, 1, MPIU_INT, MPI_SUM, PETSC_COMM_WORLD));
  first = end - rows;
  PetscCall(PetscMalloc2(rows, &own, rows, &other));
  for (PetscInt i = 0; i < rows; i++) {
    own[i]   = PetscMin(LengthOf(recipe, first + i), rows);
    other[i] = PetscMin(LengthOf(recipe, first + i), recipe->size - rows);
  }
  PetscCall(MatCreateAIJ(PETSC_COMM_WORLD, rows, rows, recipe->size, recipe->size, 0, own, 0, other, A));
  PetscCall(PetscFree2(own, other));
  for (PetscInt row = first; row < end; row++) {
    const PetscBool dense = (PetscBool)(LengthOf(recipe, row) > USUAL_ROW);

    for (PetscInt k = 0; k < LengthOf(recipe, row); k++) {
      const PetscInt column = dense && recipe->structure == ARROW ? k : ColumnOf(recipe, row, k);

      if (column < 0 || column >= recipe->size) continue;
      PetscCall(
          MatSetValue(*A, row, column,
                      EntryOf(recipe, row, column) / (dense ? 10 + PetscSqrtReal((PetscReal)LengthOf(recipe, row)) : 1),
                      INSERT_VALUES));
    }
  }
  PetscCall(MatAssemblyBegin(*A, MAT_FINAL_ASSEMBLY));
  PetscCall(MatAssemblyEnd(*A, MAT_FINAL_ASSEMBLY));
  PetscFunctionReturn(PETSC_SUCCESS);
}

#endif
