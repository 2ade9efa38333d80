static char help[] = "PETSc binary files from this build and from others, whole and damaged; and what expmv writes.\n";

#include "files.h"
#include "expmv/writer.h"

enum { ROWS = 1, COLUMNS, ENTRIES, LENGTHS, INDICES = LENGTHS + 3, WORDS = INDICES + 3 };

/* The second row is empty, and the first unsorted. */
static const int64_t     words[WORDS] = {MAT_FILE_CLASSID, 3, 3, 3, 2, 0, 1, 2, 0, 1};
static const double      values[]     = {0.1, -2, 3e100};
static const PetscScalar matrix[]     = {-2, 0, 0.1, 0, 0, 0, 0, 3e100, 0};
static PetscScalar       vector[]     = {0.1, -2, 3e100}; /* VecView() swaps its bytes in place */

static const struct {
  int         word;
  int64_t     value;
  const char *cause;
} damages[] = {
    {0, IS_FILE_CLASSID, "neither a Mat nor a Vec"},
    {ROWS, -3, "negative"},
    {ROWS, INT32_MAX, "more than the file's"},
    {COLUMNS, 4, "not square"},
    {ENTRIES, INT32_MAX, "more than the file's"},
    {ENTRIES, 0, "fit neither"},
    {LENGTHS, 1, "do not add up"},
    {LENGTHS, 3, "do not add up"},
    {LENGTHS + 1, -1, "do not add up"},
    {INDICES, 3, "column index 3"},
    {INDICES + 2, -1, "column index -1"},
};

static void PutMatrix(Bytes *bytes, int width, int changed_word, int64_t value)
{
  for (int i = 0; i < WORDS; i++) PutBigEndian(bytes, i == changed_word ? value : words[i], width);
  for (int i = 0; i < 3; i++) PutDouble(bytes, values[i]);
}

static PetscErrorCode CheckDamaged(int width)
{
  Bytes bytes = {0};

  PetscFunctionBeginUser;
  for (size_t i = 0; i < sizeof damages / sizeof *damages; i++) {
    PutMatrix(&bytes, width, damages[i].word, damages[i].value);
    Save(&bytes);
    PetscCall(ExpectRefusal(0, 0, damages[i].cause));
  }
  for (int size = width; size < WORDS * width + (int)sizeof values; size += 3) {
    PutMatrix(&bytes, width, -1, 0);
    bytes.size = (size_t)size;
    if (size == WORDS * width + 3 * (int)sizeof(float)) bytes.size++; /* that size means single precision */
    Save(&bytes);
    PetscCall(ExpectRefusal(0, 0, "cut short"));
  }
  PutMatrix(&bytes, width, -1, 0);
  bytes.size -= sizeof(double);
  PutDouble(&bytes, NAN);
  Save(&bytes);
  PetscCall(ExpectRefusal(0, 0, "row 2 (counting from 0) holds NaN"));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckOtherBuild(int width)
{
  Bytes bytes = {0};

  PetscFunctionBeginUser;
  PutMatrix(&bytes, width, -1, 0);
  Gzip(&bytes);
  Save(&bytes);
  PetscCall(ExpectMatrix("real values, gzipped", 3, matrix));
  PutBigEndian(&bytes, VEC_FILE_CLASSID, width);
  PutBigEndian(&bytes, 2, width);
  for (int i = 1; i <= 4; i++) PutDouble(&bytes, i);
  Save(&bytes);
  if (PetscDefined(USE_COMPLEX))
    PetscCall(ExpectVector("complex values", 2, (PetscScalar[]){MakeScalar(1, 2), MakeScalar(3, 4)}));
  else PetscCall(ExpectRefusal(2, 0, "complex PETSc"));
  PetscCall(ExpectRefusal(0, 0, "holds a PETSc Vec"));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode OpenViewer(const char *name, PetscFileMode mode, PetscViewer *viewer)
{
  PetscFunctionBeginUser;
  PetscCall(PetscViewerBinaryOpen(PETSC_COMM_SELF, name, mode, viewer));
  PetscCall(PetscViewerBinarySetSkipInfo(*viewer, PETSC_TRUE));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A matrix and then a vector in one file, by PETSc itself. */
static PetscErrorCode SaveWithPetsc(MatType type)
{
  const PetscInt all[] = {0, 1, 2};
  PetscViewer    viewer;
  Mat            A;
  Vec            b;

  PetscFunctionBeginUser;
  PetscCall(MatCreateSeqAIJ(PETSC_COMM_SELF, 3, 3, 3, NULL, &A));
  PetscCall(MatSetValues(A, 3, all, 3, all, matrix, INSERT_VALUES));
  PetscCall(MatAssemblyBegin(A, MAT_FINAL_ASSEMBLY));
  PetscCall(MatAssemblyEnd(A, MAT_FINAL_ASSEMBLY));
  PetscCall(MatConvert(A, type, MAT_INPLACE_MATRIX, &A));
  PetscCall(VecCreateSeqWithArray(PETSC_COMM_SELF, 1, 3, vector, &b));
  PetscCall(OpenViewer(path, FILE_MODE_WRITE, &viewer));
  PetscCall(PetscViewerPushFormat(viewer, PETSC_VIEWER_NATIVE));
  PetscCall(MatView(A, viewer));
  PetscCall(VecView(b, viewer));
  PetscCall(PetscViewerPopFormat(viewer));
  PetscCall(PetscViewerDestroy(&viewer));
  PetscCall(MatDestroy(&A));
  PetscCall(VecDestroy(&b));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Writes t times the vector for each time, in the order in which the solver would deliver them. */
static PetscErrorCode Write(const char *name, const char *list)
{
  Failure failure = {.subject = name};
  Times   times;
  Writer  writer;
  bool    fine = TimesParse(&times, list, &failure) && WriterOpen(&writer, &times, &failure);

  PetscFunctionBeginUser;
  for (PetscInt k = 0; fine && k < times.count; k++) {
    const PetscScalar t = times.sorted[k];

    fine = WriterPut(&writer, times.positions[k], 3, (PetscScalar[]){t * vector[0], t * vector[1], t * vector[2]});
  }
  PetscCheck(fine && WriterCommit(&writer), PETSC_COMM_SELF, PETSC_ERR_PLIB, "%s", failure.text);
  TimesFree(&times);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckPetscLoadsOutput(void)
{
  const PetscReal times[] = {4, -1, 2};
  char            name[96];
  PetscViewer     viewer;
  Vec             x, expected;
  PetscReal       error;

  PetscFunctionBeginUser;
  (void)snprintf(name, sizeof name, "%s.bin", path);
  PetscCall(Write(name, "4,-1,2"));
  PetscCall(OpenViewer(name, FILE_MODE_READ, &viewer));
  PetscCall(VecCreateSeqWithArray(PETSC_COMM_SELF, 1, 3, vector, &expected));
  PetscCall(VecDuplicate(expected, &x));
  for (int k = 0; k < 3; k++) {
    PetscCall(VecLoad(x, viewer));
    PetscCall(VecAXPY(x, -times[k], expected));
    PetscCall(VecNorm(x, NORM_INFINITY, &error));
    PetscCheck(error == 0, PETSC_COMM_SELF, PETSC_ERR_PLIB, "Vec %d of the output is wrong", k);
  }
  PetscCall(PetscViewerDestroy(&viewer));
  PetscCall(VecDestroy(&x));
  PetscCall(VecDestroy(&expected));
  (void)unlink(name);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckRoundTrips(void)
{
  const char *const suffixes[] = {"mtx", "txt", "bin", "MTX.gz", "petsc.gz"};
  const PetscScalar t          = MakeScalar(3, -4);
  char              name[96];

  PetscFunctionBeginUser;
  for (size_t i = 0; i < sizeof suffixes / sizeof *suffixes; i++) {
    (void)snprintf(name, sizeof name, "%s.%s", path, suffixes[i]);
    if (PetscGlobalRank == 0) {
      PetscCall(Write(name, PetscDefined(USE_COMPLEX) ? "3-4i" : "3"));
      (void)rename(name, path);
    }
    PetscCall(ExpectVector(name, 3, (PetscScalar[]){t * vector[0], t * vector[1], t * vector[2]}));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv)
{
  PetscCall(PetscInitialize(&argc, &argv, NULL, help));
  PetscCall(ChoosePath());
  for (int width = 4; width <= 8; width += 4) {
    PetscCall(CheckOtherBuild(width));
    PetscCall(CheckDamaged(width));
  }
  for (int dense = 0; dense < 2; dense++) {
    if (PetscGlobalRank == 0) PetscCall(SaveWithPetsc(dense ? MATSEQDENSE : MATSEQAIJ));
    PetscCall(ExpectMatrix("MatView", 3, matrix));
    PetscCall(ExpectVector("VecView", 3, vector));
    PetscCall(ExpectRefusal(4, 0, "length 3, but the matrix has 4 rows"));
  }
  PetscCall(CheckRoundTrips());
  if (PetscGlobalRank == 0) PetscCall(CheckPetscLoadsOutput());
  PetscCall(Conclude());
  return 0;
}

/*TEST

  test:
    suffix: 1
    requires: double
    nsize: {{1 3}}

TEST*/
