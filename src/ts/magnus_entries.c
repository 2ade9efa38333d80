/*
  The samples of an assembled A(t). Often only its diagonal changes, or a few couplings. So the entries that have never
  changed make one matrix, which is packed once, and a sample keeps only the rest. A fingerprint of each sample's
  other entries shows when one more has changed, and the split is then made anew.
*/
#include "kernels/isa.h"
#include "linear/matrix_entries.h"
#include "ts/magnus_state.h"

/* The kinds of entries, and the terms of the sum. There is a diagonal for each sample. */
enum { CONSTANT, VARYING, DIAGONALS };

/* Entries that are handled together, within the first-level cache. */
enum { BATCH = 16384 / sizeof(PetscScalar) };

/* A split costs some tens of products, so after this many all entries are taken to vary. */
enum { MOST_SPLITS = 6 };

/* So they are if this share does, since a second matrix would then cost more than it saves. */
static const PetscReal MOST_VARYING = 0.75;

/* A pattern that moves would fill the matrix in time. It is dropped when it is this many times a sample's own. */
static const PetscReal BLOATED = 4;

typedef struct {
  LocalRows local;
  Csr       csr[2];
  PetscInt  blocks;
} Rows;

static PetscErrorCode GetRows(Mat A, Rows *rows)
{
  PetscFunctionBegin;
  PetscCall(EntriesGetRows(A, &rows->local));
  rows->csr[0] = rows->local.own;
  rows->csr[1] = rows->local.coupling;
  rows->blocks = rows->local.ghosts ? 2 : 1;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscInt Size(const Rows *rows, int b)
{
  return rows->csr[b].starts[rows->local.rows];
}

static PetscBool AreEqual(const void *a, const void *b, PetscInt count, size_t size)
{
  return (PetscBool)(!count || !memcmp(a, b, (size_t)count * size));
}

static PetscErrorCode SharePattern(Mat A, Mat B, PetscBool *share)
{
  Rows a, b;
  int  same;

  PetscFunctionBegin;
  PetscCall(GetRows(A, &a));
  PetscCall(GetRows(B, &b));
  same = a.local.ghosts == b.local.ghosts &&
         AreEqual(a.local.ghost_columns, b.local.ghost_columns, a.local.ghosts, sizeof(PetscInt));
  for (int k = 0; k < a.blocks && same; k++)
    same = AreEqual(a.csr[k].starts, b.csr[k].starts, a.local.rows + 1, sizeof(PetscInt)) &&
           AreEqual(a.csr[k].columns, b.csr[k].columns, Size(&a, k), sizeof(PetscInt));
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &same, 1, MPI_INT, MPI_LAND, PetscObjectComm((PetscObject)A)));
  *share = (PetscBool)same;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The values of an AIJ matrix, to be overwritten. */
static PetscErrorCode OpenValues(Mat A, Mat blocks[2], PetscScalar *values[2])
{
  PetscFunctionBegin;
  PetscCall(MatrixGetBlocks(A, blocks, NULL));
  values[1] = NULL;
  PetscCall(MatSeqAIJGetArray(blocks[0], &values[0]));
  if (blocks[1]) PetscCall(MatSeqAIJGetArray(blocks[1], &values[1]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CloseValues(Mat A, Mat blocks[2], PetscScalar *values[2])
{
  PetscFunctionBegin;
  for (int b = 0; b < 2 && blocks[b]; b++) PetscCall(MatSeqAIJRestoreArray(blocks[b], &values[b]));
  PetscCall(PetscObjectStateIncrease((PetscObject)A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode DropSplit(Entries *entries)
{
  PetscFunctionBegin;
  for (Block *block = entries->blocks; block < entries->blocks + 2; block++) {
    block->count       = 0;
    block->fingerprint = 0;
    PetscCall(PetscFree(block->places));
    for (int j = 0; j < MAGNUS_MOST_SAMPLES; j++) PetscCall(PetscFree(block->values[j]));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode DropPattern(Entries *entries)
{
  PetscFunctionBegin;
  PetscCall(DropSplit(entries));
  for (int b = 0; b < 2; b++) PetscCall(PetscFree(entries->blocks[b].kinds));
  PetscCall(PetscFree(entries->diagonals));
  PetscCall(MatDestroy(&entries->first));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode EntriesReset(Entries *entries)
{
  PetscFunctionBegin;
  PetscCall(DropPattern(entries));
  PetscCall(SumDestroy(&entries->sum));
  entries->splits  = 0;
  entries->bloated = PETSC_FALSE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode AdoptPattern(Entries *entries, Mat A)
{
  Rows rows;

  PetscFunctionBegin;
  PetscCall(DropPattern(entries));
  PetscCall(DuplicateForSums(A, MAT_COPY_VALUES, &entries->first));
  PetscCall(GetRows(entries->first, &rows));
  for (int b = 0; b < rows.blocks; b++) PetscCall(PetscCalloc1(Size(&rows, b), &entries->blocks[b].kinds));
  PetscCall(PetscMalloc1(rows.local.rows, &entries->diagonals));
  for (PetscInt i = 0; i < rows.local.rows; i++) {
    entries->diagonals[i] = -1;
    for (PetscInt k = rows.csr[0].starts[i]; k < rows.csr[0].starts[i + 1]; k++)
      if (rows.csr[0].columns[k] == i) entries->diagonals[i] = k;
    if (entries->diagonals[i] >= 0) entries->blocks[0].kinds[entries->diagonals[i]] = DIAGONALS;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The entries of one kind. part has them in the order of their places. */
static PetscErrorCode CreatePart(const Entries *entries, const Rows *rows, int kind, Mat *part)
{
  const PetscInt n = rows->local.rows;
  PetscInt       first, count = 0, *starts, *columns;
  PetscScalar   *values;

  PetscFunctionBegin;
  PetscCall(MatGetOwnershipRange(entries->first, &first, NULL));
  for (int b = 0; b < rows->blocks; b++) count += Size(rows, b);
  PetscCall(PetscMalloc3(n + 1, &starts, count, &columns, count, &values));
  starts[0] = count = 0;
  for (PetscInt i = 0; i < n; starts[++i] = count) {
    for (int b = 0; b < rows->blocks; b++) {
      const Csr *csr = &rows->csr[b];

      for (PetscInt k = csr->starts[i]; k < csr->starts[i + 1]; k++) {
        if (entries->blocks[b].kinds[k] != kind) continue;
        columns[count]  = b ? rows->local.ghost_columns[csr->columns[k]] : first + csr->columns[k];
        values[count++] = csr->values[k];
      }
    }
  }
  PetscCall(MatCreate(PetscObjectComm((PetscObject)entries->first), part));
  PetscCall(MatSetSizes(*part, n, n, PETSC_DETERMINE, PETSC_DETERMINE));
  PetscCall(MatSetType(*part, MATAIJ));
  PetscCall(MatSeqAIJSetPreallocationCSR(*part, starts, columns, values));
  PetscCall(MatMPIAIJSetPreallocationCSR(*part, starts, columns, values));
  PetscCall(PetscFree3(starts, columns, values));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* counts has the entries off the diagonal that are constant, and those that vary, on all ranks. */
static PetscErrorCode ListVarying(Entries *entries, const Rows *rows, PetscBool all, PetscReal counts[2])
{
  MPI_Comm comm = PetscObjectComm((PetscObject)entries->first);

  PetscFunctionBegin;
  PetscCall(DropSplit(entries));
  counts[CONSTANT] = counts[VARYING] = 0;
  entries->widest                    = 0;
  for (int b = 0; b < rows->blocks; b++) PetscCall(PetscMalloc1(Size(rows, b), &entries->blocks[b].places));
  for (PetscInt i = 0; i < rows->local.rows; i++) {
    const PetscInt before = entries->blocks[0].count + entries->blocks[1].count;

    for (int b = 0; b < rows->blocks; b++) {
      Block *block = &entries->blocks[b];

      for (PetscInt k = rows->csr[b].starts[i]; k < rows->csr[b].starts[i + 1]; k++) {
        if (block->kinds[k] == DIAGONALS) continue;
        if (all) block->kinds[k] = VARYING;
        if (block->kinds[k] == VARYING) block->places[block->count++] = k;
        counts[block->kinds[k]]++;
      }
    }
    entries->widest = PetscMax(entries->widest, entries->blocks[0].count + entries->blocks[1].count - before);
  }
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, counts, 2, MPIU_REAL, MPIU_SUM, comm));
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &entries->widest, 1, MPIU_INT, MPI_MAX, comm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Split(Entries *entries)
{
  PetscReal counts[2];
  Rows      rows;

  PetscFunctionBegin;
  PetscCall(GetRows(entries->first, &rows));
  PetscCall(ListVarying(entries, &rows, (PetscBool)(++entries->splits > MOST_SPLITS), counts));
  if (counts[CONSTANT] > 0 && counts[VARYING] > MOST_VARYING * (counts[CONSTANT] + counts[VARYING]))
    PetscCall(ListVarying(entries, &rows, PETSC_TRUE, counts));
  for (int k = CONSTANT; k <= VARYING; k++) {
    Mat part = NULL;

    if (counts[k] > 0) PetscCall(CreatePart(entries, &rows, k, &part));
    PetscCall(TermSetMatrix(&entries->sum.terms[k], part));
    PetscCall(MatDestroy(&part));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Copies a block's entries that vary to kept, and its diagonal of so many rows. Returns a fingerprint of the rest. */
static uint64_t Sift(const Entries *entries, const Block *block, const PetscScalar now[], PetscInt size, PetscInt rows,
                     PetscScalar *restrict diagonal, PetscScalar *restrict kept)
{
  const PetscInt          *places = block->places, *diagonals = entries->diagonals;
  _Alignas(64) PetscScalar rest[BATCH];
  uint64_t                 fingerprint = 0;

  if (rows) memset(diagonal, 0, (size_t)rows * sizeof(*diagonal));
  for (PetscInt first = 0, row = 0, i = 0, end; first < size; first = end) {
    const size_t bytes = (size_t)PetscMin(BATCH, size - first) * sizeof(*rest);

    end = first + PetscMin(BATCH, size - first);
    memcpy(rest, now + first, bytes);
    for (; row < rows && diagonals[row] < end; row++) {
      if (diagonals[row] < 0) continue;
      diagonal[row]                = now[diagonals[row]];
      rest[diagonals[row] - first] = 0;
    }
    for (; i < block->count && places[i] < end; i++) {
      kept[i]                 = now[places[i]];
      rest[places[i] - first] = 0;
    }
    fingerprint = InstructionSetOf(KernelsFind(MFNART_KERNELS_AUTO))->hash(bytes, rest, fingerprint);
  }
  return fingerprint;
}

/* Marks the entries that were thought constant and are not, and says whether there were any. 0 and -0 are equal. */
static PetscBool NoteChanges(Block *block, PetscInt size, const PetscScalar now[], const PetscScalar first[])
{
  PetscBool changed = PETSC_FALSE;

  for (PetscInt k = 0; k < size; k++) {
    if (block->kinds[k] != CONSTANT || now[k] == first[k] || AreEqual(now + k, first + k, 1, sizeof(*now))) continue;
    block->kinds[k] = VARYING;
    changed         = PETSC_TRUE;
  }
  return changed;
}

/* A bound on the moduli, which passes over any that is not a number. */
static PetscReal Largest(PetscInt count, const PetscScalar values[], PetscReal largest)
{
  for (PetscInt i = 0; i < count; i++)
    largest = PetscMax(largest, PetscAbsReal(PetscRealPart(values[i])) + PetscAbsReal(PetscImaginaryPart(values[i])));
  return largest;
}

/* A has the pattern of first. If changed is true, the sample is not complete. */
static PetscErrorCode Read(Entries *entries, Mat A, PetscInt sample, PetscBool *changed)
{
  enum { LARGEST, CHANGED, FINDINGS };
  PetscReal    findings[FINDINGS] = {0};
  PetscScalar *diagonal           = entries->sum.room[0];
  Rows         rows, first;

  PetscFunctionBegin;
  PetscCall(GetRows(A, &rows));
  PetscCall(GetRows(entries->first, &first));
  for (int b = 0; b < rows.blocks; b++) {
    Block             *block = &entries->blocks[b];
    const PetscScalar *now   = rows.csr[b].values;
    const uint64_t     known = block->fingerprint;

    if (!block->values[sample]) PetscCall(PetscMalloc1(block->count, &block->values[sample]));
    block->fingerprint =
        Sift(entries, block, now, Size(&rows, b), b ? 0 : rows.local.rows, diagonal, block->values[sample]);
    findings[LARGEST] = Largest(block->count, block->values[sample], findings[LARGEST]);
    if (block->fingerprint != known && NoteChanges(block, Size(&rows, b), now, first.csr[b].values))
      findings[CHANGED] = 1;
  }
  PetscCall(TermSetDiagonal(&entries->sum, &entries->sum.terms[DIAGONALS + sample], diagonal));
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, findings, FINDINGS, MPIU_REAL, MPIU_MAX, PetscObjectComm((PetscObject)A)));
  entries->largest[sample] = findings[LARGEST];
  *changed                 = (PetscBool)(findings[CHANGED] > 0);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Replaces A, which is a reference of the caller's, by a matrix with the entries of first's pattern as well. */
static PetscErrorCode Widen(Entries *entries, Mat *A)
{
  MatInfo own, joint;
  Mat     wide;

  PetscFunctionBegin;
  PetscCall(MatDuplicate(entries->first, MAT_DO_NOT_COPY_VALUES, &wide));
  PetscCall(MatAXPY(wide, 1, *A, DIFFERENT_NONZERO_PATTERN));
  PetscCall(MatGetInfo(*A, MAT_GLOBAL_SUM, &own));
  PetscCall(MatGetInfo(wide, MAT_GLOBAL_SUM, &joint));
  entries->bloated = (PetscBool)(joint.nz_used > BLOATED * own.nz_used);
  PetscCall(MatDestroy(A));
  *A = wide;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A new split loses the other samples. */
PetscErrorCode EntriesKeep(Entries *entries, Mat A, Vec like, PetscInt sample, Keeping *keeping)
{
  PetscBool fits = PETSC_FALSE, changed = PETSC_TRUE;
  Mat       readable;

  PetscFunctionBegin;
  *keeping = SAMPLE_UNREADABLE;
  PetscCall(MakeReadable(A, &readable));
  if (!readable) PetscFunctionReturn(PETSC_SUCCESS);
  if (!entries->sum.count) PetscCall(SumCreate(like, DIAGONALS + MAGNUS_MOST_SAMPLES, &entries->sum));
  if (entries->first) PetscCall(SharePattern(readable, entries->first, &fits));
  if (entries->first && !fits) {
    PetscCall(Widen(entries, &readable));
    PetscCall(SharePattern(readable, entries->first, &fits));
  }
  PetscCall(fits ? Read(entries, readable, sample, &changed) : AdoptPattern(entries, readable));
  *keeping = changed ? SAMPLE_KEPT_ALONE : SAMPLE_KEPT;
  if (changed) {
    PetscCall(Split(entries));
    PetscCall(Read(entries, readable, sample, &changed));
  }
  PetscCall(MatDestroy(&readable));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The matrix of the entries that vary gets its values from EntriesFill(). */
void EntriesWeigh(Entries *entries, PetscReal sign, const PetscReal weights[])
{
  Term *terms = entries->sum.terms;

  terms[CONSTANT].weight = 0;
  terms[VARYING].weight  = 1;
  terms[VARYING].disc    = (Disc){0};
  for (int j = 0; j < MAGNUS_MOST_SAMPLES; j++) {
    terms[DIAGONALS + j].weight = sign * weights[j];
    if (weights[j] == 0) continue;
    terms[CONSTANT].weight += sign * weights[j];
    terms[VARYING].disc.radius += PetscAbsReal(weights[j]) * entries->largest[j] * (PetscReal)entries->widest;
  }
}

/* The weighted sum of the block's entries that vary, count of them from first on. */
static void Mix(const Entries *entries, const Block *block, PetscInt first, PetscInt count, PetscScalar mixture[])
{
  const PetscScalar *samples[MAGNUS_MOST_SAMPLES];
  PetscScalar        weights[MAGNUS_MOST_SAMPLES];
  PetscInt           used = 0;

  if (!count) return;
  for (int j = 0; j < MAGNUS_MOST_SAMPLES; j++) {
    if (entries->sum.terms[DIAGONALS + j].weight == 0) continue;
    samples[used]   = block->values[j] + first;
    weights[used++] = entries->sum.terms[DIAGONALS + j].weight;
  }
  entries->sum.fused.kernels->combine(count, used, weights, samples, mixture);
}

PetscErrorCode EntriesFill(Entries *entries)
{
  Term        *term = &entries->sum.terms[VARYING];
  PetscScalar *values[2];
  Mat          blocks[2];

  PetscFunctionBegin;
  if (!term->matrix) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(OpenValues(term->matrix, blocks, values));
  for (int b = 0; b < 2; b++) Mix(entries, &entries->blocks[b], 0, entries->blocks[b].count, values[b]);
  PetscCall(CloseValues(term->matrix, blocks, values));
  term->settled = PETSC_FALSE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static void MixInPlaces(const Entries *entries, const Block *block, PetscScalar values[])
{
  PetscScalar mixture[BATCH];

  for (PetscInt first = 0; first < block->count; first += BATCH) {
    const PetscInt count = PetscMin(BATCH, block->count - first);

    Mix(entries, block, first, count, mixture);
    for (PetscInt i = 0; i < count; i++) values[block->places[first + i]] = mixture[i];
  }
}

/* The whole weighted sum as one matrix, which stays the same object while the pattern does. */
PetscErrorCode EntriesAssemble(Entries *entries, Mat *sum)
{
  Sum         *parts = &entries->sum;
  PetscBool    fits  = PETSC_FALSE;
  PetscScalar *values[2];
  Mat          blocks[2];
  Rows         rows;

  PetscFunctionBegin;
  if (*sum) PetscCall(SharePattern(entries->first, *sum, &fits));
  if (!fits) {
    PetscCall(MatDestroy(sum));
    PetscCall(MatDuplicate(entries->first, MAT_DO_NOT_COPY_VALUES, sum));
  }
  PetscCall(GetRows(entries->first, &rows));
  PetscCall(OpenValues(*sum, blocks, values));
  for (int b = 0; b < (rows.local.ghosts && values[1] ? 2 : 1); b++) {
    if (parts->terms[CONSTANT].matrix)
      parts->fused.kernels->combine(Size(&rows, b), 1, &parts->terms[CONSTANT].weight, &rows.csr[b].values, values[b]);
    MixInPlaces(entries, &entries->blocks[b], values[b]);
  }
  SumDiagonals(parts, parts->room[0]);
  for (PetscInt i = 0; i < rows.local.rows; i++)
    if (entries->diagonals[i] >= 0) values[0][entries->diagonals[i]] = parts->room[0][i];
  PetscCall(CloseValues(*sum, blocks, values));
  PetscFunctionReturn(PETSC_SUCCESS);
}
