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

static bool CheckColumnsShape(const Shape *shape, PetscInt length, PetscInt most, double memory, Failure *failure)
{
  if (shape->rows != length || shape->rows == 1 || shape->columns <= 1)
    return CheckVectorShape(shape, length, memory, failure);
  if (shape->columns > most)
    return Fail(failure, shape->line,
                "%" PRId64 " columns are too many; at most %" PetscInt_FMT " are solved at these times", shape->columns,
                most);
  if ((double)shape->rows * (double)shape->columns > PETSC_MAX_INT ||
      BytesNeeded(shape, 0) + (double)shape->rows * (double)shape->columns * sizeof(PetscScalar) > memory)
    return Fail(failure, shape->line,
                "the declared size (%" PRId64 " x %" PRId64
                ") is too large for the memory or the indices; check the sizes",
                shape->rows, shape->columns);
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

/* This rank's rows of one or more columns. */
typedef struct {
  Failure     *failure;
  PetscInt     first, rows;
  PetscScalar *values;
  char        *triangles; /* for each value, a bit for each triangle that has given to it; NULL for a vector */
} Segment;

static bool ReceiveSegment(void *context, const Entry entries[], int count)
{
  const Segment *segment = context;

  for (int k = 0; k < count; k++) {
    const bool     second = entries[k].column < 0;
    const PetscInt row = entries[k].row, column = second ? ~entries[k].column : entries[k].column;
    const size_t   place = (size_t)column * (size_t)segment->rows + (size_t)(row - segment->first);

    segment->values[place] += entries[k].value;
    if (!IsFinite(segment->values[place]))
      return Fail(segment->failure, 0, "the repeats of entry %" PetscInt_FMT " add up to Inf", row + 1);
    if (segment->triangles && (segment->triangles[place] |= second ? 2 : 1) == 3)
      return Fail(segment->failure, 0,
                  "entry (%" PetscInt_FMT ", %" PetscInt_FMT ") of this symmetric matrix is stored in both triangles",
                  row + 1, column + 1);
  }
  return true;
}

/* values has room for the columns, and is zero. */
static PetscErrorCode LoadValues(Reader *reader, PetscLayout layout, PetscInt columns, PetscScalar values[])
{
  Segment segment = {reader->failure, layout->rstart, layout->n, values, NULL};

  PetscFunctionBeginUser;
  if (columns > 1) PetscCall(PetscCalloc1((size_t)columns * (size_t)layout->n, &segment.triangles));
  PetscCall(DistributeEntries(reader, reader->failure, layout, ReceiveSegment, &segment));
  PetscCall(PetscFree(segment.triangles));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode LoadVector(Reader *reader, PetscLayout layout, Vec b)
{
  PetscScalar *values;

  PetscFunctionBeginUser;
  PetscCall(FailureRaise(layout->comm, reader->failure));
  PetscCall(VecZeroEntries(b));
  PetscCall(VecGetArray(b, &values));
  PetscCall(LoadValues(reader, layout, 1, values));
  PetscCall(VecRestoreArray(b, &values));
  PetscCall(FailureRaise(layout->comm, reader->failure));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode LoadColumns(Reader *reader, PetscLayout layout, Mat *B)
{
  PetscInt     columns = reader->shape.rows == layout->N ? (PetscInt)reader->shape.columns : 1;
  PetscScalar *values;

  PetscFunctionBeginUser;
  PetscCall(FailureRaise(layout->comm, reader->failure));
  PetscCallMPI(MPI_Bcast(&columns, 1, MPIU_INT, 0, layout->comm));
  PetscCall(MatCreateDense(layout->comm, layout->n, PETSC_DECIDE, layout->N, columns, NULL, B));
  PetscCall(MatDenseGetArray(*B, &values));
  PetscCall(LoadValues(reader, layout, columns, values));
  PetscCall(MatDenseRestoreArray(*B, &values));
  PetscCall(MatAssemblyBegin(*B, MAT_FINAL_ASSEMBLY));
  PetscCall(MatAssemblyEnd(*B, MAT_FINAL_ASSEMBLY));
  PetscCall(FailureRaise(layout->comm, reader->failure));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Creates B with at most so many columns, or if that is NULL fills b. */
static PetscErrorCode ReadDense(const char *path, PetscLayout layout, Vec b, PetscInt most, Mat *B)
{
  Failure     failure = {.subject = path};
  Reader      reader  = {.failure = &failure, .vector_length = layout->N};
  PetscMPIInt rank;
  double      memory;

  PetscFunctionBeginUser;
  PetscCallMPI(MPI_Comm_rank(layout->comm, &rank));
  PetscCall(MemoryCapacity(layout->comm, &memory));
  PetscCall(GetPrecision(&reader.precision));
  if (rank == 0 && ReaderOpen(&reader))
    (void)(!B ? CheckVectorShape(&reader.shape, layout->N, memory, &failure)
              : CheckColumnsShape(&reader.shape, layout->N, most, memory, &failure));
  const PetscErrorCode error = B ? LoadColumns(&reader, layout, B) : LoadVector(&reader, layout, b);
  ReaderClose(&reader);
  if (error && B) PetscCall(MatDestroy(B));
  PetscCall(error);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ReadVector(const char *path, Vec b)
{
  PetscLayout layout;

  PetscFunctionBeginUser;
  PetscCall(VecGetLayout(b, &layout));
  PetscCall(ReadDense(path, layout, b, 1, NULL));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ReadColumns(const char *path, Mat A, PetscInt most, Mat *B)
{
  PetscLayout layout;

  PetscFunctionBeginUser;
  *B = NULL;
  PetscCall(MatGetLayouts(A, &layout, NULL));
  PetscCall(ReadDense(path, layout, NULL, most, B));
  PetscFunctionReturn(PETSC_SUCCESS);
}
