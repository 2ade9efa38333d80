static const char help[] = "Checks which format a matrix gets, and the band and the memory of its copy.\n";

#include "support.h"

static PetscErrorCode Pack(Mat A, Packed *packed)
{
  return PackedCreate(A, (PackedOptions){.kernels = KernelsFind(MFNART_KERNELS_AUTO), .may_renumber = PETSC_TRUE},
                      packed);
}

static PetscErrorCode ExpectFormat(Mat A, const Format *expected)
{
  Packed packed;

  PetscFunctionBeginUser;
  PetscCall(Pack(A, &packed));
  Expect((packed ? packed->copy.format : NULL) == expected);
  PetscCall(PackedDestroy(&packed));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CopyInstead(Mat A PETSC_UNUSED, Vec x, Vec y)
{
  return VecCopy(x, y);
}

static PetscErrorCode CheckWhatIsPacked(void)
{
  Packed packed;
  Mat    A, other;

  PetscFunctionBeginUser;
  PetscCall(BuildMatrix(&(Recipe){SCATTERED, VARIED, 4000, 5}, &A));
  PetscCall(ExpectFormat(A, &FormatIrregular));
  PetscCall(MatDestroy(&A));

  PetscCall(BuildMatrix(&(Recipe){INTERLEAVED, FEW, 40000, 5}, &A));
  PetscCall(ExpectFormat(A, &FormatByFields));
  PetscCall(MatDestroy(&A));

  PetscCall(BuildMatrix(&(Recipe){STENCIL, VARIED, 4000, 5}, &A));
  PetscCall(ExpectFormat(A, &FormatRegular));
  PetscCall(MatCreateTranspose(A, &other));
  PetscCall(ExpectFormat(other, NULL));
  PetscCall(MatDestroy(&other));

  PetscCall(Pack(A, &packed));
  PetscCall(MatSetOperation(A, MATOP_MULT, (void (*)(void))CopyInstead));
  PetscCall(PackedRefresh(&packed));
  Expect(!packed);
  PetscCall(MatDestroy(&A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The copy must have at most this half-width in rows, and this many bytes to a row. */
static PetscErrorCode CheckCompact(Recipe recipe, PetscInt band, size_t bytes)
{
  Packed packed;
  Mat    A;

  PetscFunctionBeginUser;
  PetscCall(BuildMatrix(&recipe, &A));
  PetscCall(Pack(A, &packed));
  Expect(BandOf(&packed->copy) * SLICE <= band && packed->depth >= 4);
  Expect(packed->copy.bytes <= bytes * SLICE * (size_t)packed->copy.slices);
  PetscCall(PackedDestroy(&packed));
  PetscCall(MatDestroy(&A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* What a Mat holds: its entries, three integers to a row of each block, and for each ghost a value and its exchange. */
static PetscLogDouble BytesOfMatrix(const LocalRows *local)
{
  const size_t rows    = (size_t)local->rows * (local->ghosts ? 2 : 1);
  size_t       entries = (size_t)local->own.starts[local->rows];

  if (local->ghosts) entries += (size_t)local->coupling.starts[local->rows];
  return (PetscLogDouble)(entries * (sizeof(PetscScalar) + sizeof(PetscInt)) + rows * 3 * sizeof(PetscInt) +
                          (size_t)local->ghosts * (sizeof(PetscScalar) + 5 * sizeof(PetscInt)));
}

/* The peak while packing. Needs -malloc_debug. */
static PetscErrorCode CheckMemory(Recipe recipe, const char format[], PetscLogDouble fixed_bytes)
{
  PetscLogDouble before, peak, bytes;
  LocalRows      local;
  Packed         packed;
  Mat            A;

  PetscFunctionBeginUser;
  PetscCall(BuildMatrix(&recipe, &A));
  PetscCall(EntriesGetRows(A, &local));
  bytes          = BytesOfMatrix(&local);
  PetscLogMemory = PETSC_TRUE; /* without which PETSc does not follow the peak */
  PetscCall(PetscMallocGetCurrentUsage(&before));
  PetscCall(PetscMallocPushMaximumUsage(0));
  PetscCall(PackedCreate(
      A, (PackedOptions){.kernels = KernelsFind(MFNART_KERNELS_AUTO), .may_renumber = PETSC_TRUE, .format = format},
      &packed));
  PetscCall(PetscMallocPopMaximumUsage(0, &peak));
  PetscCheck(peak > before && peak - before <= 1.5 * bytes + fixed_bytes, PETSC_COMM_SELF, PETSC_ERR_PLIB,
             "Packing structure %d took %g times the matrix", (int)recipe.structure, (peak - before) / bytes);
  PetscCall(PackedDestroy(&packed));
  PetscCall(MatDestroy(&A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The entry replaces a stored zero, which the regular format has left out of the slices before it. */
static PetscErrorCode CheckNotFinite(const char format[], PetscReal bad, PetscBool refreshed)
{
  PetscReal norm;
  Packed    packed;
  Vec       x, y;
  Mat       A;

  PetscFunctionBeginUser;
  PetscCall(BuildMatrix(&(Recipe){STENCIL, SOME_ZERO, 4000, 6}, &A));
  if (!refreshed) PetscCall(SetEntry(A, 2001, 2002, bad));
  PetscCall(MatCreateVecs(A, &x, &y));
  PetscCall(VecSet(x, 1));
  PetscCall(PackedCreate(A, (PackedOptions){.kernels = KernelsFind(MFNART_KERNELS_AUTO), .format = format}, &packed));
  if (refreshed) {
    PetscCall(SetEntry(A, 2001, 2002, bad));
    PetscCall(PackedRefresh(&packed));
  }
  PetscCall(PackedMult(packed, x, y));
  PetscCall(VecNorm(y, NORM_1, &norm));
  Expect(PetscIsInfOrNanReal(norm));
  PetscCall(PackedDestroy(&packed));
  PetscCall(VecDestroy(&x));
  PetscCall(VecDestroy(&y));
  PetscCall(MatDestroy(&A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv)
{
  const Structure irregular[] = {RAGGED, SCATTERED, SHUFFLED_GRID, SHUFFLED_FLOW, HUBS, STRIPS};
  PetscMPIInt     size;

  PetscFunctionBeginUser;
  PetscCall(PetscInitialize(&argc, &argv, NULL, help));
  PetscCallMPI(MPI_Comm_size(PETSC_COMM_WORLD, &size));
  PetscCall(CheckWhatIsPacked());
  /* A stencil of few values takes little room, and a periodic one keeps its narrow band. */
  PetscCall(CheckCompact((Recipe){PERIODIC, FEW, 20000, 5}, 72, 4));
  /* Three of the five diagonals of a symmetric one are stored. */
  PetscCall(CheckCompact((Recipe){STENCIL, SYMMETRIC, 90000, 5}, 72, 32));
  /* The grids are at most 64 wide. A search has two fronts, and sorting adds up to two windows of 256 rows. */
  PetscCall(CheckCompact((Recipe){STRIPS, VARIED, 60000, 5}, 800, 72));
  PetscCall(CheckCompact((Recipe){STRIPS, BY_ROW, 60000, 5}, 800, 24 + 16 * PARTS));
  if (size == 1) PetscCall(CheckCompact((Recipe){SHUFFLED_FLOW, VARIED, 60000, 5}, 800, 48));
  for (size_t k = 0; k < PETSC_STATIC_ARRAY_LENGTH(irregular); k++) {
    PetscCall(CheckMemory((Recipe){irregular[k], MIXED, 50000, 5}, "irregular", 3e4));
    PetscCall(
        CheckMemory((Recipe){irregular[k], MIXED, 50000, 5}, NULL, 2.5e6 * PARTS)); /* the regular format's tables */
  }
  for (int k = 0; k < 8; k++)
    PetscCall(
        CheckNotFinite(k % 2 ? "regular" : "irregular", (PetscReal)(k / 2 % 2 ? NAN : INFINITY), (PetscBool)(k / 4)));
  PetscCall(PetscPrintf(PETSC_COMM_WORLD, "Formats, bands and memory are as they should be\n"));
  PetscCall(PetscFinalize());
  return 0;
}

/*TEST

   test:
      suffix: all
      nsize: {{1 3}}
      args: -malloc_debug

TEST*/
