/* For the tests of the readers: reads whose error is caught, and what they must give. */
#ifndef TESTS_EXPMV_FILES_H
#define TESTS_EXPMV_FILES_H

#include <unistd.h>
#include "bytes.h"
#include "expmv/read.h"

static char path[64];      /* the same on all ranks */
static char message[2048]; /* of the last read; empty if it succeeded */
static char warning[2048]; /* of the last read, on the first rank */

static inline PetscErrorCode ChoosePath(void)
{
  PetscFunctionBeginUser;
  (void)snprintf(path, sizeof path, "input-%d", (int)getpid());
  PetscCallMPI(MPI_Bcast(path, sizeof path, MPI_CHAR, 0, PETSC_COMM_WORLD));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Removes the file, prints the line that the harness expects, and finalizes PETSc. */
static inline PetscErrorCode Conclude(void)
{
  if (PetscGlobalRank == 0) (void)unlink(path);
  PetscCall(PetscPrintf(PETSC_COMM_WORLD, "Every file gives its entries or its message\n"));
  return PetscFinalize();
}

/* Writes the file and empties the buffer. A new file each time, because truncating one can wait for the disk. */
static inline void Save(Bytes *bytes)
{
  if (PetscGlobalRank == 0) {
    (void)unlink(path);
    FILE *file = fopen(path, "wb");
    if (!file || (bytes->size && fwrite(bytes->data, bytes->size, 1, file) != 1) || fclose(file)) abort();
  }
  free(bytes->data);
  *bytes = (Bytes){0};
}

static inline void SaveText(const char *text)
{
  Bytes bytes = {0};

  PutBytes(&bytes, text, strlen(text));
  Save(&bytes);
}

static inline PetscErrorCode KeepMessage(MPI_Comm comm, int line, const char *function, const char *file,
                                         PetscErrorCode code, PetscErrorType type, const char *text, void *context)
{
  (void)comm, (void)line, (void)function, (void)file, (void)context;
  if (type == PETSC_ERROR_INITIAL) (void)snprintf(message, sizeof message, "%s", text);
  return code;
}

/* Reads into b or, if b is NULL, into *A. Only a refusal of the input that names the file is let pass. */
static inline PetscErrorCode TryToRead(Mat *A, Vec b)
{
  FILE *const standard_error = PETSC_STDERR;

  PetscFunctionBeginUser;
  message[0] = warning[0] = '\0';
  PETSC_STDERR            = fmemopen(warning, sizeof warning, "w");
  PetscCall(PetscPushErrorHandler(KeepMessage, NULL));
#if defined(PETSC_USE_DEBUG)
  const int depth = petscstack.currentsize; /* an error leaves its frames behind */
#endif
  const PetscErrorCode error = b ? ReadVector(path, b) : ReadMatrix(PETSC_COMM_WORLD, path, A);
#if defined(PETSC_USE_DEBUG)
  petscstack.currentsize = depth;
#endif
  PetscCall(PetscPopErrorHandler());
  (void)fclose(PETSC_STDERR);
  PETSC_STDERR = standard_error;
  PetscCheck(!error || (error == PETSC_ERR_USER_INPUT && !strncmp(message, path, strlen(path))), PETSC_COMM_SELF,
             PETSC_ERR_PLIB, "Not a clean refusal: %s", message);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The file must give exactly this n x n matrix, stored by rows. */
static inline PetscErrorCode ExpectMatrix(const char *name, PetscInt n, const PetscScalar expected[])
{
  Mat       A;
  PetscInt  rows, first, end;
  PetscBool is_aij;

  PetscFunctionBeginUser;
  PetscCall(TryToRead(&A, NULL));
  PetscCheck(!message[0], PETSC_COMM_SELF, PETSC_ERR_PLIB, "%s: refused with %s", name, message);
  PetscCall(MatGetSize(A, &rows, NULL));
  PetscCall(PetscObjectTypeCompareAny((PetscObject)A, &is_aij, MATSEQAIJ, MATMPIAIJ, ""));
  PetscCheck(rows == n && is_aij, PETSC_COMM_SELF, PETSC_ERR_PLIB, "%s: wrong size or type", name);
  PetscCall(MatGetOwnershipRange(A, &first, &end));
  for (PetscInt k = first * n; k < end * n; k++) {
    PetscScalar value = 0;

    PetscCall(MatGetValue(A, k / n, k % n, &value));
    PetscCheck(value == expected[k], PETSC_COMM_SELF, PETSC_ERR_PLIB, "%s: entry %" PetscInt_FMT " is wrong", name, k);
  }
  PetscCall(MatDestroy(&A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static inline PetscErrorCode ExpectVector(const char *name, PetscInt n, const PetscScalar expected[])
{
  Vec                b;
  PetscInt           first, end;
  const PetscScalar *values;

  PetscFunctionBeginUser;
  PetscCall(VecCreateMPI(PETSC_COMM_WORLD, PETSC_DECIDE, n, &b));
  PetscCall(VecSet(b, 99));
  PetscCall(TryToRead(NULL, b));
  PetscCheck(!message[0], PETSC_COMM_SELF, PETSC_ERR_PLIB, "%s: refused with %s", name, message);
  PetscCall(VecGetOwnershipRange(b, &first, &end));
  PetscCall(VecGetArrayRead(b, &values));
  for (PetscInt i = first; i < end; i++)
    PetscCheck(values[i - first] == expected[i], PETSC_COMM_SELF, PETSC_ERR_PLIB,
               "%s: entry %" PetscInt_FMT " is wrong", name, i);
  PetscCall(VecRestoreArrayRead(b, &values));
  PetscCall(VecDestroy(&b));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The last read must have warned of this or, if it is NULL, of nothing. */
static inline PetscErrorCode ExpectWarning(const char *cause)
{
  PetscFunctionBeginUser;
  PetscCheck(PetscGlobalRank > 0 || (cause ? strstr(warning, cause) != NULL : !warning[0]), PETSC_COMM_SELF,
             PETSC_ERR_PLIB, "Expected the warning \"%s\", got \"%s\"", cause ? cause : "", warning);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Every rank must get a message with this line (0 for none) and cause. length is a vector's, or 0 for a matrix. */
static inline PetscErrorCode ExpectRefusal(PetscInt length, int line, const char *cause)
{
  Mat  A = NULL;
  Vec  b = NULL;
  char place[96];

  PetscFunctionBeginUser;
  if (length) PetscCall(VecCreateMPI(PETSC_COMM_WORLD, PETSC_DECIDE, length, &b));
  PetscCall(TryToRead(&A, b));
  (void)snprintf(place, sizeof place, line ? "%s:%d: " : "%s: ", path, line);
  PetscCheck(!A && strstr(message, place) && strstr(message, cause), PETSC_COMM_SELF, PETSC_ERR_PLIB,
             "Expected \"%s...%s\", got \"%s\"", place, cause, message);
  PetscCall(VecDestroy(&b));
  PetscFunctionReturn(PETSC_SUCCESS);
}

#endif
