static char help[] = "The messages for .npy and .npz files that are damaged, too large, or hold something else.\n";

#include "files.h"
#include "samples/numpy.h"

static const struct {
  const char *dtype, *shape;
  int         data_bytes;
  const char *cause;
} arrays[] = {
    {"'<f8'", "2, 3", 48, "not square"},
    {"'<f8'", "0, 0", 0, "no rows"},
    {"'<f8'", "2, 2", 31, "cut short"},
    {"'<f8'", "2, 2", 33, "followed by more data"},
    {"'<f8'", "2, 2, 2", 64, "too many dimensions"},
    {"'<f8'", "1, 1, 1, 1", 8, "too many dimensions"},
    {"'<f8'", "100000, 100000", 8, "more than the file can hold"},
    {"'<f8'", "4294967296, 4294967296", 8, "more than the file can hold"},
    {"'<f8'", "99999999999999999999, 1", 8, "too large"},
    {"'<f8'", "-1, -1", 8, "not a list of sizes"},
    {"'|O'", "", 8, "pickled"},
    {"'<U2'", "1, 1", 8, "strings"},
    {"'<M8[s]'", "1, 1", 8, "no number"},
    {"'<f16'", "1, 1", 16, "differs between machines"},
    {"[('a', '<f8')]", "1, 1", 8, "named fields"},
    {"8", "1, 1", 8, "no dtype"},
#if !defined(PETSC_USE_COMPLEX)
    {"'<c8'", "1, 1", 8, "complex PETSc"},
#endif
};

static PetscErrorCode CheckArrays(void)
{
  Bytes bytes = {0};

  PetscFunctionBeginUser;
  for (size_t i = 0; i < COUNT(arrays); i++) {
    PutNpyHeader(&bytes, 1, arrays[i].dtype, false, arrays[i].shape);
    PutBytes(&bytes, (char[64]){0}, (size_t)arrays[i].data_bytes);
    Save(&bytes);
    PetscCall(ExpectRefusal(0, 0, arrays[i].cause));
  }
  PutBytes(&bytes, "\x93NUMPY\2\0\xFF\xFF\xFF\xFF", 12);
  Save(&bytes);
  PetscCall(ExpectRefusal(0, 0, "longer than 10000 bytes"));
  /* In half precision: the least subnormal number, the largest finite one, and infinity. Python 2 wrote 3L. */
  for (int length = 2; length <= 3; length++) {
    PutNpyHeader(&bytes, 1, "'>f2'", false, length == 2 ? "2L," : "3L,");
    PutBytes(&bytes, "\x00\x01\xFB\xFF\x7C\x00", 2 * (size_t)length);
    Save(&bytes);
    if (length == 2) PetscCall(ExpectVector("half precision", 2, (PetscScalar[]){0x1p-24, -65504}));
    else PetscCall(ExpectRefusal(3, 0, "entry [2, 0] is NaN or Inf"));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

#if defined(EXPMV_HAVE_LIBZIP)

/* With the format csr, and unchanged, this is [0 5; 6 7]. */
typedef struct {
  const char *format;
  PetscScalar size, pointers[3], last_index;
  int         index_count;
  const char *cause;
} Compressed;

static const Compressed damaged[] = {
    {"lil", 2, {0, 1, 3}, 1, 3, "the sparse format is \"lil\""},
    {"coo", 2, {0, 1, 3}, 1, 3, "lacks row.npy"},
    {"bsr", 2, {0, 1, 3}, 1, 3, "this format needs 3"},
    {"csr", -2, {0, 1, 3}, 1, 3, "shape.npy holds -2"},
    {"csr", 2e9, {0, 1, 3}, 1, 3, "indptr.npy has 3 entries"},
    {"csr", 2, {0, 1, 3}, 1, 2, "indices.npy has 2 entries"},
    {"csr", 2, {1, 2, 3}, 1, 3, "should start at 0"},
    {"csr", 2, {0, 2, 1}, 1, 3, "should start at 0 and rise"},
    {"csr", 2, {0, 1, 4}, 1, 3, "at most 3"},
    {"csr", 2, {0, 3, 4}, 1, 3, "at most 3"},
    {"csc", 2, {0, 1, 3}, 2, 3, "indices.npy holds 2, out of the range 0 to 1"},
    {"csr", 2, {0, 1, 3}, -1, 3, "indices.npy holds -1"},
};

static void PutCompressed(Bytes *bytes, const Compressed *matrix)
{
  const Sample intact = {0};
  Zip          zip    = {0};

  ZipAddArray(&zip, &intact, "data.npy", (Dtype){'f', 8, false}, 1, (int[]){3, 1, 1}, (PetscScalar[]){5, 6, 7});
  if (matrix->format) ZipAddFormat(&zip, matrix->format);
  ZipAddIntegers(&zip, &intact, "shape.npy", 2, (PetscScalar[]){matrix->size, matrix->size});
  ZipAddIntegers(&zip, &intact, "indptr.npy", 3, matrix->pointers);
  ZipAddIntegers(&zip, &intact, "indices.npy", matrix->index_count, (PetscScalar[]){1, 0, matrix->last_index});
  ZipFinish(&zip, bytes);
}

static PetscErrorCode CheckSparse(void)
{
  Bytes bytes = {0};

  PetscFunctionBeginUser;
  for (size_t i = 0; i < COUNT(damaged); i++) {
    PutCompressed(&bytes, &damaged[i]);
    Save(&bytes);
    PetscCall(ExpectRefusal(0, 0, damaged[i].cause));
  }
  PutCompressed(&bytes, &(Compressed){NULL, 2, {0, 1, 3}, 1, 3, NULL});
  Save(&bytes);
  PetscCall(ExpectMatrix("no format", 2, (PetscScalar[]){0, 5, 6, 7}));
  PetscCall(ExpectWarning("read as compressed rows"));
  PutCompressed(&bytes, &(Compressed){"csr", 2, {0, 1, 2}, 99, 3, NULL});
  Save(&bytes);
  PetscCall(ExpectMatrix("unused data", 2, (PetscScalar[]){0, 5, 6, 0}));
  PetscCall(ExpectWarning(NULL));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckArchives(void)
{
  const Compressed intact = {"csr", 2, {0, 1, 3}, 1, 3, NULL};
  Bytes            bytes  = {0};
  Zip              zip    = {0};

  PetscFunctionBeginUser;
  PutCompressed(&bytes, &intact);
  ((char *)memchr(bytes.data + 30, '\n', bytes.size - 30))[1] ^= 1; /* the last bit of the first value */
  Save(&bytes);
  PetscCall(ExpectRefusal(0, 0, "data.npy is damaged"));
  PutCompressed(&bytes, &intact);
  bytes.size -= 10;
  Save(&bytes);
  PetscCall(ExpectRefusal(0, 0, "cut short"));
  PutCompressed(&bytes, &intact);
  Gzip(&bytes);
  Save(&bytes);
  PetscCall(ExpectRefusal(0, 0, "through gzip"));
  Put(&bytes, "<xml/>");
  ZipAdd(&zip, "sheet1.xml", &bytes);
  ZipFinish(&zip, &bytes);
  Save(&bytes);
  PetscCall(ExpectRefusal(0, 0, "no .npz"));
  for (int count = 1; count <= 2; count++) {
    for (int k = 0; k < count; k++) ZipAddIntegers(&zip, &(Sample){0}, k ? "c.npy" : "b.npy", 2, (PetscScalar[]){3, 4});
    ZipFinish(&zip, &bytes);
    Save(&bytes);
    PetscCall(count == 1 ? ExpectVector("one array", 2, (PetscScalar[]){3, 4}) : ExpectRefusal(2, 0, "holds 2 arrays"));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

#endif

int main(int argc, char **argv)
{
  PetscCall(PetscInitialize(&argc, &argv, NULL, help));
  PetscCall(ChoosePath());
  PetscCall(CheckArrays());
#if defined(EXPMV_HAVE_LIBZIP)
  PetscCall(CheckSparse());
  PetscCall(CheckArchives());
#else
  SaveText("PK\3\4");
  PetscCall(ExpectRefusal(0, 0, "install libzip"));
#endif
  PetscCall(Conclude());
  return 0;
}

/*TEST

  test:
    suffix: 1
    requires: double
    nsize: {{1 3}}

TEST*/
