#include "linear/doubled.h"
#include "linear/matrix_entries.h"

PetscErrorCode DoubledCreateVec(Vec like, Vec *doubled)
{
  PetscInt n;

  PetscFunctionBegin;
  PetscCall(VecGetLocalSize(like, &n));
  PetscCall(VecCreate(PetscObjectComm((PetscObject)like), doubled));
  PetscCall(VecSetSizes(*doubled, 2 * n, PETSC_DETERMINE));
  PetscCall(VecSetType(*doubled, VECSTANDARD));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode DoubledSet(Vec doubled, int half, PetscScalar scale, Vec x)
{
  const PetscScalar *from = NULL;
  PetscScalar       *to;
  PetscInt           size;

  PetscFunctionBegin;
  PetscCall(VecGetLocalSize(doubled, &size));
  PetscCall(VecGetArray(doubled, &to));
  if (x) PetscCall(VecGetArrayRead(x, &from));
  for (PetscInt i = 0; i < size / 2; i++) to[2 * i + half] = from ? scale * from[i] : 0;
  if (x) PetscCall(VecRestoreArrayRead(x, &from));
  PetscCall(VecRestoreArray(doubled, &to));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode DoubledGet(Vec doubled, int half, PetscScalar scale, Vec x)
{
  const PetscScalar *from;
  PetscScalar       *to;
  PetscInt           n;

  PetscFunctionBegin;
  PetscCall(VecGetLocalSize(x, &n));
  PetscCall(VecGetArrayRead(doubled, &from));
  PetscCall(VecGetArray(x, &to));
  for (PetscInt i = 0; i < n; i++) to[i] = scale * from[2 * i + half];
  PetscCall(VecRestoreArray(x, &to));
  PetscCall(VecRestoreArrayRead(doubled, &from));
  PetscFunctionReturn(PETSC_SUCCESS);
}

typedef struct {
  DoubledBlocks blocks;
  Vec           halves[2], product, sum;
} Shell;

static PetscErrorCode ShellMultiply(Mat doubled, Vec x, Vec y)
{
  Shell *shell;

  PetscFunctionBegin;
  PetscCall(MatShellGetContext(doubled, &shell));
  for (int j = 0; j < 2; j++) PetscCall(DoubledGet(x, j, 1, shell->halves[j]));
  for (int i = 0; i < 2; i++) {
    PetscCall(VecSet(shell->sum, 0));
    for (int j = 0; j < 2; j++) {
      const DoubledBlock *block = &shell->blocks.at[i][j];

      if (block->matrix) PetscCall(MatMult(block->matrix, shell->halves[j], shell->product));
      PetscCall(VecAXPY(shell->sum, block->scale, block->matrix ? shell->product : shell->halves[j]));
    }
    PetscCall(DoubledSet(y, i, 1, shell->sum));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ShellDestroy(Mat doubled)
{
  Shell *shell;

  PetscFunctionBegin;
  PetscCall(MatShellGetContext(doubled, &shell));
  for (int k = 0; k < 4; k++) PetscCall(MatDestroy(&shell->blocks.at[k / 2][k % 2].matrix));
  for (int j = 0; j < 2; j++) PetscCall(VecDestroy(&shell->halves[j]));
  PetscCall(VecDestroy(&shell->product));
  PetscCall(VecDestroy(&shell->sum));
  PetscCall(PetscFree(shell));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CreateShell(Vec like, PetscInt n, const DoubledBlocks *blocks, Mat *doubled)
{
  Shell *shell;

  PetscFunctionBegin;
  PetscCall(PetscNew(&shell));
  shell->blocks = *blocks;
  for (int k = 0; k < 4; k++) PetscCall(PetscObjectReference((PetscObject)blocks->at[k / 2][k % 2].matrix));
  for (int j = 0; j < 2; j++) PetscCall(VecDuplicate(like, &shell->halves[j]));
  PetscCall(VecDuplicate(like, &shell->product));
  PetscCall(VecDuplicate(like, &shell->sum));
  PetscCall(MatCreateShell(PetscObjectComm((PetscObject)like), 2 * n, 2 * n, PETSC_DETERMINE, PETSC_DETERMINE, shell,
                           doubled));
  PetscCall(MatShellSetOperation(*doubled, MATOP_MULT, (MatOperationPointer)ShellMultiply));
  PetscCall(MatShellSetOperation(*doubled, MATOP_DESTROY, (MatOperationPointer)ShellDestroy));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Where the entries go: into the matrix, or if that is NULL into the counts of each row's own and other columns. */
typedef struct {
  Mat       matrix;
  PetscInt  first, end; /* of this rank's rows, before doubling */
  PetscInt *own, *others;
} Sink;

static PetscErrorCode AddRow(const Sink *sink, int i, int j, PetscScalar scale, PetscInt row, PetscInt count,
                             const PetscInt columns[], const PetscScalar values[])
{
  PetscFunctionBegin;
  for (PetscInt k = 0; k < count; k++) {
    PetscInt *counts = columns[k] >= sink->first && columns[k] < sink->end ? sink->own : sink->others;

    if (sink->matrix)
      PetscCall(MatSetValue(sink->matrix, 2 * row + i, 2 * columns[k] + j, scale * values[k], ADD_VALUES));
    else if (counts) counts[2 * (row - sink->first) + i]++;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode AddBlock(const Sink *sink, int i, int j, DoubledBlock block)
{
  const PetscScalar diagonal = block.matrix ? 0 : 1, *values;
  const PetscInt   *columns;
  PetscInt          count;
  PetscBool         aij  = PETSC_TRUE;
  Mat               copy = NULL;

  PetscFunctionBegin;
  if (block.matrix) PetscCall(MatrixIsAIJ(block.matrix, &aij));
  if (!aij) PetscCall(MatrixCopyToAIJ(block.matrix, &copy));
  if (copy) block.matrix = copy;
  for (PetscInt row = sink->first; row < sink->end; row++) {
    if (i == j || (!block.matrix && block.scale != 0))
      PetscCall(AddRow(sink, i, j, block.scale, row, 1, &row, &diagonal));
    if (!block.matrix) continue;
    PetscCall(MatGetRow(block.matrix, row, &count, &columns, &values));
    PetscCall(AddRow(sink, i, j, block.scale, row, count, columns, values));
    PetscCall(MatRestoreRow(block.matrix, row, &count, &columns, &values));
  }
  PetscCall(MatDestroy(&copy));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode AddBlocks(const Sink *sink, const DoubledBlocks *blocks)
{
  PetscFunctionBegin;
  for (int k = 0; k < 4; k++) PetscCall(AddBlock(sink, k / 2, k % 2, blocks->at[k / 2][k % 2]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode DoubledFillMatrix(const DoubledBlocks *blocks, Mat doubled)
{
  PetscInt first, end;

  PetscFunctionBegin;
  PetscCall(MatGetOwnershipRange(doubled, &first, &end));
  PetscCall(MatZeroEntries(doubled));
  PetscCall(AddBlocks(&(Sink){.matrix = doubled, .first = first / 2, .end = end / 2}, blocks));
  PetscCall(MatAssemblyBegin(doubled, MAT_FINAL_ASSEMBLY));
  PetscCall(MatAssemblyEnd(doubled, MAT_FINAL_ASSEMBLY));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode DoubledCreateMatrix(Vec like, const DoubledBlocks *blocks, Mat *doubled)
{
  PetscBool entries = PETSC_TRUE;
  Sink      sink    = {0};
  PetscInt  size;

  PetscFunctionBegin;
  PetscCall(VecGetSize(like, &size));
  PetscCall(VecGetOwnershipRange(like, &sink.first, &sink.end));
  const PetscInt n = sink.end - sink.first;

  for (int k = 0; k < 4 && entries; k++)
    if (blocks->at[k / 2][k % 2].matrix) PetscCall(MatrixHasEntries(blocks->at[k / 2][k % 2].matrix, &entries));
  if (!entries) PetscFunctionReturn(CreateShell(like, n, blocks, doubled));
  PetscCall(PetscCalloc2(2 * n, &sink.own, 2 * n, &sink.others));
  PetscCall(AddBlocks(&sink, blocks));
  for (PetscInt i = 0; i < 2 * n; i++) sink.own[i] = PetscMin(sink.own[i], 2 * n); /* the diagonal may count twice */
  PetscCall(MatCreate(PetscObjectComm((PetscObject)like), doubled));
  PetscCall(MatSetSizes(*doubled, 2 * n, 2 * n, 2 * size, 2 * size));
  PetscCall(MatSetType(*doubled, MATAIJ));
  PetscCall(MatXAIJSetPreallocation(*doubled, 1, sink.own, sink.others, NULL, NULL));
  PetscCall(MatSetOption(*doubled, MAT_NEW_NONZERO_ALLOCATION_ERR, PETSC_FALSE));
  PetscCall(PetscFree2(sink.own, sink.others));
  PetscCall(DoubledFillMatrix(blocks, *doubled));
  PetscFunctionReturn(PETSC_SUCCESS);
}
