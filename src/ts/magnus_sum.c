/* A weighted sum of matrices and diagonals. The diagonals are added up, and share one pass with the packed matrices. */
#include "kernels/stream.h"
#include "linear/matrix_entries.h"
#include "ts/magnus_state.h"

/* A term serves all steps, so even a costly way to pack it pays. */
static const PetscReal EXPECTED_PRODUCTS = 1000;

/* A new reference to A, or a copy of it, whose rows can be read; NULL if there is none. */
PetscErrorCode MakeReadable(Mat A, Mat *readable)
{
  PetscBool can;

  PetscFunctionBegin;
  *readable = NULL;
  PetscCall(EntriesAvailable(A, &can));
  if (can) {
    *readable = A;
    PetscFunctionReturn(PetscObjectReference((PetscObject)A));
  }
  PetscCall(MatrixHasEntries(A, &can));
  if (can) PetscCall(MatrixCopyToAIJ(A, readable));
  if (can) PetscCall(EntriesAvailable(*readable, &can));
  if (!can) PetscCall(MatDestroy(readable));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* What the user has declared of A need not hold for later entries, or for a sum. */
PetscErrorCode DuplicateForSums(Mat A, MatDuplicateOption values, Mat *copy)
{
  PetscFunctionBegin;
  PetscCall(MatDuplicate(A, values, copy));
  PetscCall(MatSetOption(*copy, MAT_SYMMETRIC, PETSC_FALSE));
  PetscCall(MatSetOption(*copy, MAT_HERMITIAN, PETSC_FALSE));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* box is this rank's {-min Re, max Re, -min Im, max Im}. */
static PetscErrorCode DiscOfBox(MPI_Comm comm, PetscReal box[4], Disc *disc)
{
  PetscFunctionBegin;
  for (int side = 0; side < 4; side++)
    if (PetscIsNanReal(box[side])) box[side] = (PetscReal)INFINITY; /* or the ranks' maxima could differ */
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, box, 4, MPIU_REAL, MPIU_MAX, comm));
  *disc = (Disc){(box[1] - box[0]) / 2, PetscMax(box[0] + box[1], box[2] + box[3]) / 2};
#if defined(PETSC_USE_COMPLEX)
  disc->centre = PetscCMPLX((box[1] - box[0]) / 2, (box[3] - box[2]) / 2);
#endif
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A may be NULL, which leaves nothing. */
PetscErrorCode TermSetMatrix(Term *term, Mat A)
{
  PetscBool readable = PETSC_FALSE;
  PetscReal box[4];

  PetscFunctionBegin;
  PetscCall(PetscObjectReference((PetscObject)A));
  PetscCall(PackedDestroy(&term->packed));
  PetscCall(MatDestroy(&term->matrix));
  PetscCall(StreamFree(&term->diagonal));
  *term = (Term){.matrix = A, .disc.radius = A ? (PetscReal)INFINITY : 0};
  if (A) PetscCall(EntriesAvailable(A, &readable));
  if (!readable) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(EntriesGershgorinBox(A, 1, box));
  PetscCall(DiscOfBox(PetscObjectComm((PetscObject)A), box, &term->disc));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* One more than needed, so that no rank gets NULL. */
static PetscErrorCode AllocateVector(const Sum *sum, PetscScalar **vector)
{
  return StreamAllocate((size_t)(sum->fused.rows + 1) * sizeof(**vector), vector);
}

PetscErrorCode TermSetDiagonal(const Sum *sum, Term *term, const PetscScalar values[])
{
  PetscReal left = PETSC_MAX_REAL, right = -left, down = left, up = -left;

  PetscFunctionBegin;
  if (!term->diagonal) PetscCall(TermSetMatrix(term, NULL));
  if (!term->diagonal) PetscCall(AllocateVector(sum, &term->diagonal));
  for (PetscInt i = 0; i < sum->fused.rows; i++) {
    const PetscScalar entry = values[i];

    term->diagonal[i] = entry;
    left              = PetscMin(left, PetscRealPart(entry));
    right             = PetscMax(right, PetscRealPart(entry));
    down              = PetscMin(down, PetscImaginaryPart(entry));
    up                = PetscMax(up, PetscImaginaryPart(entry));
  }
  PetscCall(DiscOfBox(PetscObjectComm((PetscObject)sum->work), (PetscReal[]){-left, right, -down, up}, &term->disc));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SumCreate(Vec like, PetscInt count, Sum *sum)
{
  PetscFunctionBegin;
  *sum = (Sum){.count = count, .fused.kernels = KernelsFind(MFNART_KERNELS_AUTO)};
  PetscCall(VecDuplicate(like, &sum->work));
  PetscCall(VecGetLocalSize(like, &sum->fused.rows));
  PetscCall(
      PetscCalloc4(count, &sum->terms, count, &sum->fused.terms, count, &sum->fused.weights, count, &sum->diagonals));
  PetscCall(AllocateVector(sum, &sum->diagonal));
  for (size_t i = 0; i < PETSC_STATIC_ARRAY_LENGTH(sum->room); i++) PetscCall(AllocateVector(sum, &sum->room[i]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SumDestroy(Sum *sum)
{
  PetscFunctionBegin;
  if (!sum->count) PetscFunctionReturn(PETSC_SUCCESS);
  for (PetscInt k = 0; k < sum->count; k++) PetscCall(TermSetMatrix(&sum->terms[k], NULL));
  PetscCall(PetscFree4(sum->terms, sum->fused.terms, sum->fused.weights, sum->diagonals));
  PetscCall(StreamFree(&sum->diagonal));
  for (size_t i = 0; i < PETSC_STATIC_ARRAY_LENGTH(sum->room); i++) PetscCall(StreamFree(&sum->room[i]));
  PetscCall(VecDestroy(&sum->work));
  *sum = (Sum){0};
  PetscFunctionReturn(PETSC_SUCCESS);
}

Disc SumDisc(const Sum *sum)
{
  Disc disc = {0};

  for (const Term *term = sum->terms; term < sum->terms + sum->count; term++) {
    if (term->weight == 0) continue;
    disc.centre += term->weight * term->disc.centre;
    disc.radius += PetscAbsScalar(term->weight) * term->disc.radius;
  }
  return disc;
}

/* As the MFN's settings allow. whole says whether all matrices are packed. Only a lone one may choose the ordering. */
PetscErrorCode SumPack(Sum *sum, MFN mfn, PetscBool *whole)
{
  PackedOptions options  = {.products = EXPECTED_PRODUCTS};
  PetscInt      matrices = 0;
  MFNARTKernels kernels;
  MFNARTPack    pack;

  PetscFunctionBegin;
  PetscCall(MFNARTGetPack(mfn, &pack));
  PetscCall(MFNARTGetKernels(mfn, &kernels));
  for (PetscInt k = 0; k < sum->count; k++) matrices += sum->terms[k].matrix != NULL;
  options.kernels      = KernelsFind(kernels);
  options.may_renumber = (PetscBool)(matrices == 1);
  *whole               = (PetscBool)(pack != MFNART_PACK_NEVER && options.kernels);
  if (!*whole) PetscFunctionReturn(PETSC_SUCCESS);
  for (Term *term = sum->terms; term < sum->terms + sum->count; term++) {
    if (!term->matrix) continue;
    if (options.kernels != sum->fused.kernels || options.may_renumber != sum->renumbers) {
      PetscCall(PackedDestroy(&term->packed));
      term->settled = PETSC_FALSE;
    }
    if (!term->settled)
      PetscCall(term->packed ? PackedRefresh(&term->packed) : PackedCreate(term->matrix, options, &term->packed));
    term->settled = PETSC_TRUE;
    if (!term->packed) *whole = PETSC_FALSE;
  }
  sum->fused.kernels = options.kernels;
  sum->renumbers     = options.may_renumber;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Lists the diagonals that count, with their weights in fused.weights, and returns their number. */
static PetscInt ListDiagonals(Sum *sum)
{
  PetscInt count = 0;

  for (const Term *term = sum->terms; term < sum->terms + sum->count; term++) {
    if (!term->diagonal || term->weight == 0) continue;
    sum->diagonals[count]       = term->diagonal;
    sum->fused.weights[count++] = term->weight;
  }
  return count;
}

/* The weighted sum of the diagonals, in the caller's numbering. It undoes SumFuse(). */
void SumDiagonals(Sum *sum, PetscScalar diagonal[])
{
  const PetscInt count = ListDiagonals(sum);

  if (count) sum->fused.kernels->combine(sum->fused.rows, count, sum->fused.weights, sum->diagonals, diagonal);
  else memset(diagonal, 0, (size_t)sum->fused.rows * sizeof(*diagonal));
}

static PetscBool IsFused(const Term *term)
{
  return (PetscBool)(term->weight != 0 && term->packed && term->settled);
}

static void Gather(const Sum *sum, const PetscScalar *restrict from, PetscScalar *restrict to)
{
  if (!sum->order) memcpy(to, from, (size_t)sum->fused.rows * sizeof(*to));
  else
    for (PetscInt i = 0; i < sum->fused.rows; i++) to[i] = from[sum->order[i]];
}

void SumFuse(Sum *sum)
{
  PackedSum *fused = &sum->fused;

  sum->order = NULL;
  for (const Term *term = sum->terms; term < sum->terms + sum->count; term++)
    if (IsFused(term)) sum->order = PackedGetOrdering(term->packed);
  fused->diagonal = ListDiagonals(sum) ? sum->diagonal : NULL;
  if (fused->diagonal) SumDiagonals(sum, sum->order ? sum->room[0] : sum->diagonal);
  if (fused->diagonal && sum->order) Gather(sum, sum->room[0], sum->diagonal);
  fused->count = 0;
  for (const Term *term = sum->terms; term < sum->terms + sum->count; term++) {
    if (!IsFused(term)) continue;
    fused->terms[fused->count]     = term->packed;
    fused->weights[fused->count++] = term->weight;
  }
}

PetscErrorCode SumImport(const Sum *sum, Vec x, PetscScalar ordered[])
{
  const PetscScalar *entries;

  PetscFunctionBegin;
  PetscCall(VecGetArrayRead(x, &entries));
  if (sum->fused.rows) Gather(sum, entries, ordered);
  PetscCall(VecRestoreArrayRead(x, &entries));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SumExport(const Sum *sum, const PetscScalar ordered[], Vec x)
{
  PetscScalar *entries;

  PetscFunctionBegin;
  PetscCall(VecGetArrayWrite(x, &entries));
  if (!sum->order) PetscCall(PetscArraycpy(entries, ordered, sum->fused.rows));
  else
    for (PetscInt i = 0; i < sum->fused.rows; i++) entries[sum->order[i]] = ordered[i];
  PetscCall(VecRestoreArrayWrite(x, &entries));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode MultiplyFused(const Sum *sum, Vec x, Vec y)
{
  const PetscScalar *in;
  PetscScalar       *out;
  PetscReal          square;

  PetscFunctionBegin;
  PetscCall(VecGetArrayRead(x, &in));
  PetscCall(VecGetArrayWrite(y, &out));
  if (sum->order) Gather(sum, in, sum->room[0]);
  PetscCall(
      PackedSumStep(&sum->fused, 1, 0, sum->order ? sum->room[0] : in, sum->order ? sum->room[1] : out, NULL, &square));
  PetscCall(VecRestoreArrayWrite(y, &out));
  PetscCall(VecRestoreArrayRead(x, &in));
  if (sum->order) PetscCall(SumExport(sum, sum->room[1], y));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SumMultiply(const Sum *sum, Vec x, Vec y)
{
  PetscFunctionBegin;
  PetscCall(MultiplyFused(sum, x, y));
  for (const Term *term = sum->terms; term < sum->terms + sum->count; term++) {
    if (!term->matrix || term->weight == 0 || IsFused(term)) continue;
    PetscCall(MatMult(term->matrix, x, sum->work));
    PetscCall(VecAXPY(y, term->weight, sum->work));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}
