#include "results.h"

enum { MOST_NORMS_SHOWN = 20 };

static bool DiffersFromInput(const char *input, const char *option, Failure *failure)
{
  return !input || !IsSameFile(input, failure->subject) ||
         Fail(failure, 0, "the output would overwrite the file of %s; choose another name", option);
}

/* Its own start may be overwritten: that is how a run is continued. */
static bool OpenSeries(const Options *options, SeriesKind kind, Series *series)
{
  Failure *failure = &series->failure;

  return DiffersFromInput(options->matrix, "-matrix", failure) && DiffersFromInput(options->mass, "-mass", failure) &&
         DiffersFromInput(options->source, "-source", failure) &&
         DiffersFromInput(options->damping, "-damping", failure) &&
         (kind == SERIES_X ? DiffersFromInput(options->velocity, "-velocity", failure)
                           : DiffersFromInput(options->vector, "-vector", failure)) &&
         WriterOpen(&series->writer, &options->times, failure);
}

static bool Collide(const Series *one, const Series *other)
{
  return one->writes && other->writes &&
         ((IsStandardOutput(one->path) && IsStandardOutput(other->path)) ||
          ReplacementsCollide(&one->writer.replacement, &other->writer.replacement));
}

PetscErrorCode ResultsOpen(MPI_Comm comm, const Options *options, Results *results)
{
  PetscMPIInt rank;

  PetscFunctionBeginUser;
  PetscCallMPI(MPI_Comm_rank(comm, &rank));
  *results = (Results){.comm = comm, .options = options, .report = PETSC_STDOUT};
  for (SeriesKind kind = 0; kind < SERIES_COUNT; kind++) {
    const char *path   = kind == SERIES_X ? options->output : options->output_velocity;
    Series     *series = &results->series[kind];

    *series = (Series){.path = path, .failure.subject = path, .writes = path && rank == 0};
    if (series->writes && OpenSeries(options, kind, series) && IsStandardOutput(path)) results->report = stderr;
    if (!Failed(&series->failure) && kind != SERIES_X && Collide(&results->series[SERIES_X], series))
      FailureRecord(&series->failure, 0, "-output and -output_velocity need different files");
    PetscCall(FailureRaise(comm, &series->failure));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ResultsSetStarts(Results *results, PetscInt starts)
{
  PetscFunctionBeginUser;
  results->starts = starts;
  for (Series *series = results->series; series < results->series + SERIES_COUNT; series++) {
    if (series->writes) (void)WriterSetStarts(&series->writer, starts);
    PetscCall(FailureRaise(results->comm, &series->failure));
    PetscCall(PetscCalloc1(starts * results->options->times.count, &series->norms));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Squares overflow and underflow long before the entries do. */
static PetscErrorCode SafeNorm(Vec x, PetscReal *norm)
{
  const PetscReal tiny = 1 / PetscSqrtReal(PETSC_MAX_REAL * PETSC_MACHINE_EPSILON);
  PetscReal       largest;
  Vec             scaled;

  PetscFunctionBeginUser;
  PetscCall(VecNorm(x, NORM_2, norm));
  if (PetscIsNanReal(*norm) || (*norm > tiny && !PetscIsInfReal(*norm))) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(VecNorm(x, NORM_INFINITY, &largest));
  if (largest == 0 || PetscIsInfOrNanReal(largest)) PetscFunctionReturn(PETSC_SUCCESS);
  largest = PetscMax(largest, tiny * tiny);
  PetscCall(VecDuplicate(x, &scaled));
  PetscCall(VecAXPBY(scaled, 1 / largest, 0, x));
  PetscCall(VecNorm(scaled, NORM_2, norm));
  PetscCall(VecDestroy(&scaled));
  *norm *= largest;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Write(Results *results, Series *series, PetscInt position, Vec x)
{
  const PetscScalar *values;
  PetscInt           rows;

  PetscFunctionBeginUser;
  if (!results->gather) PetscCall(VecScatterCreateToZero(x, &results->gather, &results->whole));
  PetscCall(VecScatterBegin(results->gather, x, results->whole, INSERT_VALUES, SCATTER_FORWARD));
  PetscCall(VecScatterEnd(results->gather, x, results->whole, INSERT_VALUES, SCATTER_FORWARD));
  PetscCall(VecGetSize(x, &rows));
  PetscCall(VecGetArrayRead(results->whole, &values));
  if (series->writes) (void)WriterPut(&series->writer, position, rows, values);
  PetscCall(VecRestoreArrayRead(results->whole, &values));
  PetscCall(FailureRaise(results->comm, &series->failure));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ResultsPut(Results *results, SeriesKind kind, PetscInt start, PetscInt sorted_index, Vec x)
{
  const Times   *times    = &results->options->times;
  const PetscInt position = start * times->count + times->positions[sorted_index];
  Series        *series   = &results->series[kind];
  char           time[TIME_TEXT_BYTES];

  PetscFunctionBeginUser;
  PetscCall(SafeNorm(x, &series->norms[position]));
  PetscCheck(!PetscIsInfOrNanReal(series->norms[position]), results->comm, PETSC_ERR_FP,
             "the solution overflows at t = %s; check the signs of A and t, or take a shorter time",
             TimeText(times->sorted[sorted_index], time));
  if (series->path) PetscCall(Write(results, series, position, x));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ReportSeries(const Results *results, const Series *series, const char *label)
{
  const Times   *times    = &results->options->times;
  const PetscInt count    = results->starts * times->count;
  const bool     abridged = series->path && count > MOST_NORMS_SHOWN;
  char           time[TIME_TEXT_BYTES];

  PetscFunctionBeginUser;
  for (PetscInt k = 0; k < count; k += abridged ? count - 1 : 1) {
    PetscCall(PetscFPrintf(results->comm, results->report, "%-12s %.12g at t = %s", label, (double)series->norms[k],
                           TimeText(times->listed[k % times->count], time)));
    if (results->starts > 1)
      PetscCall(PetscFPrintf(results->comm, results->report, " from column %" PetscInt_FMT, k / times->count + 1));
    PetscCall(PetscFPrintf(results->comm, results->report, "\n"));
  }
  if (series->path)
    PetscCall(PetscFPrintf(results->comm, results->report, "Output       %s, %" PetscInt_FMT " x %" PetscInt_FMT "\n",
                           series->path, series->writer.rows, count));
  else PetscCall(PetscFPrintf(results->comm, results->report, "Output       none; -output FILE saves the solution\n"));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ResultsCommit(Results *results)
{
  PetscFunctionBeginUser;
  for (Series *series = results->series; series < results->series + SERIES_COUNT; series++) {
    if (series->writes) (void)WriterCommit(&series->writer);
    PetscCall(FailureRaise(results->comm, &series->failure));
  }
  PetscCall(ReportSeries(results, &results->series[SERIES_X], "Norm"));
  if (results->options->output_velocity)
    PetscCall(ReportSeries(results, &results->series[SERIES_VELOCITY], "Norm of x'"));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ResultsDestroy(Results *results)
{
  PetscFunctionBeginUser;
  for (SeriesKind kind = 0; kind < SERIES_COUNT; kind++) PetscCall(PetscFree(results->series[kind].norms));
  PetscCall(VecScatterDestroy(&results->gather));
  PetscCall(VecDestroy(&results->whole));
  PetscFunctionReturn(PETSC_SUCCESS);
}
