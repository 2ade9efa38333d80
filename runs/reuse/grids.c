/* The matrices and vectors of the benchmark. They do not depend on the number of ranks. */
#include <stdint.h>
#include "reuse.h"

enum { MOST_POINTS = 27, MOST_FIELDS = 3 };

static uint64_t Mix(uint64_t state, PetscInt word)
{
  for (int round = 0; round < 2; round++) {
    state = (state + (uint64_t)word + 1) * 0x9E3779B97F4A7C15U;
    state ^= state >> 32;
  }
  return state;
}

/* Between 1/2 and 3/2, and the same from both ends. */
static PetscReal Conductance(PetscInt seed, PetscInt row, PetscInt column)
{
  return 0.5 + (PetscReal)(uint32_t)Mix(Mix(Mix(0, seed), PetscMin(row, column)), PetscMax(row, column)) / UINT32_MAX;
}

static PetscInt ListNeighbours(const Grid *grid, PetscInt node, PetscInt neighbours[])
{
  PetscInt count = 0;

  for (PetscInt point = 0; point < PetscPowInt(3, grid->dimensions); point++) {
    PetscInt other = node, axes = 0, inside = 1;

    for (PetscInt d = 0, stride = 1; d < grid->dimensions; d++, stride *= grid->side) {
      const PetscInt step = point / PetscPowInt(3, d) % 3 - 1, at = node / stride % grid->side + step;

      other += step * stride;
      axes += step != 0;
      inside &= at >= 0 && at < grid->side;
    }
    if (inside && axes <= grid->axes) neighbours[count++] = other;
  }
  return count;
}

static PetscErrorCode SetRow(const Grid *grid, PetscInt seed, const PetscInt number[], PetscInt node, PetscInt row,
                             Mat A)
{
  PetscInt       neighbours[MOST_POINTS], columns[MOST_POINTS * MOST_FIELDS], diagonal = 0;
  PetscScalar    values[MOST_POINTS * MOST_FIELDS], sum = 0;
  const PetscInt count  = grid->fields * ListNeighbours(grid, node, neighbours);
  const PetscInt points = grid->axes == 1 ? 2 * grid->dimensions + 1 : PetscPowInt(3, grid->dimensions);

  PetscFunctionBeginUser;
  for (PetscInt k = 0; k < count; k++) {
    columns[k] = number[neighbours[k / grid->fields]] * grid->fields + k % grid->fields;
    values[k]  = columns[k] == row ? 0 : Conductance(seed, row, columns[k]) / (PetscReal)(points * grid->fields - 1);
    sum += values[k];
    if (columns[k] == row) diagonal = k;
  }
  values[diagonal] = -sum;
  PetscCall(MatSetValues(A, 1, &row, count, columns, values, INSERT_VALUES));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode GridCreateMatrix(const Grid *grid, PetscInt seed, Mat *A)
{
  const PetscInt nodes = PetscPowInt(grid->side, grid->dimensions);
  const PetscInt width = PetscPowInt(3, grid->dimensions) * grid->fields;
  PetscInt      *number, first, end, own = PETSC_DECIDE;

  PetscFunctionBeginUser;
  PetscCall(PetscCalloc1(nodes, &number));
  for (PetscInt node = 0; node < nodes; node++) {
    const PetscInt other = grid->scrambled ? (PetscInt)(Mix(0, node) % (uint64_t)(node + 1)) : node;

    number[node]  = number[other];
    number[other] = node;
  }
  PetscCall(PetscSplitOwnership(PETSC_COMM_WORLD, &own, &(PetscInt){nodes}));
  PetscCall(MatCreateAIJ(PETSC_COMM_WORLD, own * grid->fields, own * grid->fields, PETSC_DETERMINE, PETSC_DETERMINE,
                         width, NULL, width, NULL, A));
  PetscCall(MatSetBlockSize(*A, grid->fields));
  PetscCall(MatGetOwnershipRange(*A, &first, &end));
  for (PetscInt unknown = 0; unknown < nodes * grid->fields; unknown++) {
    const PetscInt node = unknown / grid->fields, row = number[node] * grid->fields + unknown % grid->fields;

    if (row >= first && row < end) PetscCall(SetRow(grid, seed, number, node, row, *A));
  }
  PetscCall(MatAssemblyBegin(*A, MAT_FINAL_ASSEMBLY));
  PetscCall(MatAssemblyEnd(*A, MAT_FINAL_ASSEMBLY));
  PetscCall(PetscFree(number));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FillRough(PetscInt seed, Vec b)
{
  PetscScalar *values;
  PetscInt     first, end;

  PetscFunctionBeginUser;
  PetscCall(VecGetOwnershipRange(b, &first, &end));
  PetscCall(VecGetArrayWrite(b, &values));
  for (PetscInt i = first; i < end; i++) values[i - first] = 2 * Conductance(seed, i, i) - 1;
  PetscCall(VecRestoreArrayWrite(b, &values));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CreateNest(Mat A, Mat *nest)
{
  PetscInt first, end, size;
  IS       halves[2];
  Mat      blocks[4];

  PetscFunctionBeginUser;
  PetscCall(MatGetOwnershipRange(A, &first, &end));
  PetscCall(MatGetBlockSize(A, &size));
  const PetscInt middle = first + (end - first) / size / 2 * size;

  PetscCall(ISCreateStride(PETSC_COMM_WORLD, middle - first, first, 1, &halves[0]));
  PetscCall(ISCreateStride(PETSC_COMM_WORLD, end - middle, middle, 1, &halves[1]));
  for (int k = 0; k < 4; k++)
    PetscCall(MatCreateSubMatrix(A, halves[k / 2], halves[k % 2], MAT_INITIAL_MATRIX, &blocks[k]));
  PetscCall(MatCreateNest(PETSC_COMM_WORLD, 2, halves, 2, halves, blocks, nest));
  for (int k = 0; k < 4; k++) PetscCall(MatDestroy(&blocks[k]));
  for (int k = 0; k < 2; k++) PetscCall(ISDestroy(&halves[k]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* MatConvert() does not preallocate for all of these, and then takes minutes. */
PetscErrorCode CreateOfType(Mat A, MatType type, Mat *other)
{
  PetscInt rows, size, first, end, width = 0, count;

  PetscFunctionBeginUser;
  if (!strcmp(type, MATNEST)) PetscFunctionReturn(CreateNest(A, other));
  PetscCall(MatGetOwnershipRange(A, &first, &end));
  for (PetscInt row = first; row < end; row++) {
    PetscCall(MatGetRow(A, row, &count, NULL, NULL));
    width = PetscMax(width, count);
    PetscCall(MatRestoreRow(A, row, &count, NULL, NULL));
  }
  PetscCall(MatGetLocalSize(A, &rows, NULL));
  PetscCall(MatGetBlockSize(A, &size));
  PetscCall(MatCreate(PETSC_COMM_WORLD, other));
  PetscCall(MatSetSizes(*other, rows, rows, PETSC_DETERMINE, PETSC_DETERMINE));
  PetscCall(MatSetBlockSize(*other, size));
  PetscCall(MatSetType(*other, type));
  PetscCall(MatSeqAIJSetPreallocation(*other, width, NULL));
  PetscCall(MatSeqSELLSetPreallocation(*other, width, NULL));
  PetscCall(MatSeqBAIJSetPreallocation(*other, size, width / size, NULL));
  PetscCall(MatSeqSBAIJSetPreallocation(*other, size, width / size, NULL));
  PetscCall(MatMPIAIJSetPreallocation(*other, width, NULL, width, NULL));
  PetscCall(MatMPISELLSetPreallocation(*other, width, NULL, width, NULL));
  PetscCall(MatMPIBAIJSetPreallocation(*other, size, width / size, NULL, width / size, NULL));
  PetscCall(MatMPISBAIJSetPreallocation(*other, size, width / size, NULL, width / size, NULL));
  if (!strcmp(type, MATSBAIJ)) PetscCall(MatSetOption(*other, MAT_IGNORE_LOWER_TRIANGULAR, PETSC_TRUE));
  for (PetscInt row = first; row < end; row++) {
    const PetscInt    *columns;
    const PetscScalar *values;

    PetscCall(MatGetRow(A, row, &count, &columns, &values));
    PetscCall(MatSetValues(*other, 1, &row, count, columns, values, INSERT_VALUES));
    PetscCall(MatRestoreRow(A, row, &count, &columns, &values));
  }
  PetscCall(MatAssemblyBegin(*other, MAT_FINAL_ASSEMBLY));
  PetscCall(MatAssemblyEnd(*other, MAT_FINAL_ASSEMBLY));
  PetscFunctionReturn(PETSC_SUCCESS);
}
