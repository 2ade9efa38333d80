/* Checks a file's shape against what is wanted, and builds the Mat or Vec. A bad file leaks nothing. */
#include "read.h"
#include "distribute.h"
#include "capacity.h"
#include "rows.h"

/* At the peak the compressed rows and PETSc's copy of them are both held. */
static double BytesNeeded(const Shape *shape, PetscInt vectors)
{
  const double per_entry = 2 * (sizeof(PetscInt) + sizeof(PetscScalar));
  const double per_row   = 8 * sizeof(PetscInt) + fmin((double)vectors, (double)shape->rows) * sizeof(PetscScalar);

  return shape->entries * per_entry + (double)shape->rows * per_row + shape->buffer_bytes;
}

static bool CheckMatrixShape(const Shape *shape, PetscInt rows, PetscInt vectors, double memory, Failure *failure)
{
  if (shape->rows != shape->columns)
    return Fail(failure, shape->line, "the matrix is %" PRId64 " x %" PRId64 ", not square", shape->rows,
                shape->columns);
  if (shape->rows == 0) return Fail(failure, shape->line, "the matrix has no rows");
  if (rows != PETSC_DECIDE && shape->rows != rows)
    return Fail(failure, shape->line,
                "the matrix has %" PRId64 " rows, but must have %" PetscInt_FMT " to match the other", shape->rows,
                rows);
  if (shape->rows >= PETSC_MAX_INT)
    return Fail(failure, shape->line,
                "the declared size of %" PRId64
                " rows is too large for this PETSc's indices; use one with 64-bit indices",
                shape->rows);
  if (BytesNeeded(shape, vectors) > memory)
    return Fail(failure, shape->line,
                "the declared size (%" PRId64 " rows, %.15g entries) needs %.3g GB with %" PetscInt_FMT
                " vectors, but the memory holds %.3g GB; check the sizes, use more nodes or lower -mfn_ncv",
                shape->rows, shape->entries, BytesNeeded(shape, vectors) / 1e9, vectors, memory / 1e9);
  return true;
}

static bool CheckVectorShape(const Shape *shape, PetscInt length, double memory, Failure *failure)
{
  if (shape->rows != 1 && shape->columns != 1)
    return Fail(failure, shape->line,
                "this is a %" PRId64 " x %" PRId64 " matrix, where a vector of length %" PetscInt_FMT " is needed",
                shape->rows, shape->columns, length);
  if (shape->rows * shape->columns != length)
    return Fail(failure, shape->line, "the vector has length %" PRId64 ", but the matrix has %" PetscInt_FMT " rows",
                shape->rows * shape->columns, length);
  if (BytesNeeded(&(Shape){.entries = shape->entries - length, .buffer_bytes = shape->buffer_bytes}, 0) > memory)
    return Fail(failure, shape->line, "the declared size (%.15g entries) is too large for the memory; check the sizes",
                shape->entries);
  return true;
}

static PetscErrorCode GetPrecision(Precision *precision)
{
  static const char *const names[]  = {"auto", "single", "double", "quadruple"};
  static const Precision   values[] = {PRECISION_UNKNOWN, PRECISION_SINGLE, PRECISION_DOUBLE, PRECISION_QUADRUPLE};
  PetscInt                 choice   = 0;

  PetscFunctionBeginUser;
  PetscCall(PetscOptionsGetEList(NULL, NULL, "-binary_precision", names, sizeof names / sizeof *names, &choice, NULL));
  *precision = values[choice];
  PetscFunctionReturn(PETSC_SUCCESS);
}

static bool ReceiveRows(void *context, const Entry entries[], int count)
{
  return RowsAppend(context, entries, count);
}

static PetscErrorCode CreateAIJ(MPI_Comm comm, const Rows *rows, Mat *A)
{
  PetscFunctionBeginUser;
  PetscCall(MatCreate(comm, A));
  PetscCall(MatSetSizes(*A, rows->count, rows->count, PETSC_DETERMINE, PETSC_DETERMINE));
  PetscCall(MatSetType(*A, MATAIJ));
  PetscCall(MatSeqAIJSetPreallocationCSR(*A, rows->starts, rows->columns, rows->values));
  PetscCall(MatMPIAIJSetPreallocationCSR(*A, rows->starts, rows->columns, rows->values));
  PetscCall(MatSetOption(*A, MAT_NEW_NONZERO_LOCATION_ERR, PETSC_FALSE));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode LoadMatrix(MPI_Comm comm, Reader *reader, Rows *rows, Mat *A)
{
  PetscLayout layout;
  PetscMPIInt size;
  Shape       shape = reader->shape;

  PetscFunctionBeginUser;
  PetscCall(FailureRaise(comm, rows->failure));
  PetscCallMPI(MPI_Comm_size(comm, &size));
  PetscCallMPI(MPI_Bcast(&shape, sizeof shape, MPI_BYTE, 0, comm));
  PetscCall(PetscLayoutCreateFromSizes(comm, PETSC_DECIDE, (PetscInt)shape.rows, 1, &layout));
  rows->first = layout->rstart;
  rows->count = layout->n;
  (void)RowsReserve(rows, (size_t)(shape.entries / size));
  PetscCall(DistributeEntries(reader, rows->failure, layout, ReceiveRows, rows));
  PetscCall(PetscLayoutDestroy(&layout));
  PetscCall(FailureRaise(comm, rows->failure));
  (void)RowsCompress(rows);
  PetscCall(FailureRaise(comm, rows->failure));
  PetscCall(CreateAIJ(comm, rows, A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ReadMatrixChecked(MPI_Comm comm, const char *path, PetscInt rows, PetscInt vectors, Mat *A)
{
  Failure     failure = {.subject = path};
  Reader      reader  = {.failure = &failure};
  Rows        owned   = {.failure = &failure};
  PetscMPIInt rank;
  double      memory;

  PetscFunctionBeginUser;
  *A = NULL;
  PetscCallMPI(MPI_Comm_rank(comm, &rank));
  PetscCall(MemoryCapacity(comm, &memory));
  PetscCall(GetPrecision(&reader.precision));
  if (rank == 0 && ReaderOpen(&reader)) (void)CheckMatrixShape(&reader.shape, rows, vectors, memory, &failure);
  const PetscErrorCode error = LoadMatrix(comm, &reader, &owned, A);
  ReaderClose(&reader);
  RowsFree(&owned);
  PetscCall(error);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ReadMatrix(MPI_Comm comm, const char *path, Mat *A)
{
  PetscFunctionBeginUser;
  PetscCall(ReadMatrixChecked(comm, path, PETSC_DECIDE, 2, A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

typedef struct {
  Failure     *failure;
  PetscInt     first;
  PetscScalar *values;
} Segment;

static bool ReceiveSegment(void *context, const Entry entries[], int count)
{
  const Segment *segment = context;

  for (int k = 0; k < count; k++) {
    PetscScalar *sum = &segment->values[entries[k].row - segment->first];

    *sum += entries[k].value;
    if (!IsFinite(*sum))
      return Fail(segment->failure, 0, "the repeats of entry %" PetscInt_FMT " add up to Inf", entries[k].row + 1);
  }
  return true;
}

static PetscErrorCode LoadVector(Reader *reader, Failure *failure, PetscLayout layout, Vec b)
{
  Segment segment = {.failure = failure, .first = layout->rstart};

  PetscFunctionBeginUser;
  PetscCall(FailureRaise(layout->comm, failure));
  PetscCall(VecZeroEntries(b));
  PetscCall(VecGetArray(b, &segment.values));
  PetscCall(DistributeEntries(reader, failure, layout, ReceiveSegment, &segment));
  PetscCall(VecRestoreArray(b, &segment.values));
  PetscCall(FailureRaise(layout->comm, failure));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ReadVector(const char *path, Vec b)
{
  Failure     failure = {.subject = path};
  Reader      reader  = {.failure = &failure};
  PetscLayout layout;
  PetscMPIInt rank;
  double      memory;

  PetscFunctionBeginUser;
  PetscCall(VecGetLayout(b, &layout));
  PetscCallMPI(MPI_Comm_rank(layout->comm, &rank));
  PetscCall(MemoryCapacity(layout->comm, &memory));
  PetscCall(GetPrecision(&reader.precision));
  reader.vector_length = layout->N;
  if (rank == 0 && ReaderOpen(&reader)) (void)CheckVectorShape(&reader.shape, layout->N, memory, &failure);
  const PetscErrorCode error = LoadVector(&reader, &failure, layout, b);
  ReaderClose(&reader);
  PetscCall(error);
  PetscFunctionReturn(PETSC_SUCCESS);
}
