#include "results.h"

enum { MOST_NORMS_SHOWN = 20 };

static bool DiffersFromInput(const char *input, const char *option, Failure *failure)
{
  return !input || !IsSameFile(input, failure->subject) ||
         Fail(failure, 0, "-output would overwrite the file of %s; choose another name", option);
}

PetscErrorCode ResultsOpen(MPI_Comm comm, const Options *options, Results *results)
{
  Failure    *failure = &results->failure;
  PetscMPIInt rank;

  PetscFunctionBeginUser;
  PetscCallMPI(MPI_Comm_rank(comm, &rank));
  *results = (Results){.comm            = comm,
                       .options         = options,
                       .report          = PETSC_STDOUT,
                       .failure.subject = options->output,
                       .writes          = options->output && rank == 0};
  /* The vector may be overwritten: that is how a run is continued. */
  if (results->writes && DiffersFromInput(options->matrix, "-matrix", failure) &&
      DiffersFromInput(options->mass, "-mass", failure) && DiffersFromInput(options->source, "-source", failure) &&
      WriterOpen(&results->writer, &options->times, failure) && IsStandardOutput(options->output))
    results->report = stderr;
  PetscCall(FailureRaise(comm, failure));
  PetscCall(PetscCalloc1(options->times.count, &results->norms));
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

static PetscErrorCode Write(Results *results, PetscInt position, Vec x)
{
  const PetscScalar *values;
  PetscInt           rows;

  PetscFunctionBeginUser;
  if (!results->gather) PetscCall(VecScatterCreateToZero(x, &results->gather, &results->whole));
  PetscCall(VecScatterBegin(results->gather, x, results->whole, INSERT_VALUES, SCATTER_FORWARD));
  PetscCall(VecScatterEnd(results->gather, x, results->whole, INSERT_VALUES, SCATTER_FORWARD));
  PetscCall(VecGetSize(x, &rows));
  PetscCall(VecGetArrayRead(results->whole, &values));
  if (results->writes) (void)WriterPut(&results->writer, position, rows, values);
  PetscCall(VecRestoreArrayRead(results->whole, &values));
  PetscCall(FailureRaise(results->comm, &results->failure));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ResultsPut(Results *results, PetscInt sorted_index, Vec x)
{
  const Times   *times    = &results->options->times;
  const PetscInt position = times->positions[sorted_index];
  char           time[TIME_TEXT_BYTES];

  PetscFunctionBeginUser;
  PetscCall(SafeNorm(x, &results->norms[position]));
  PetscCheck(!PetscIsInfOrNanReal(results->norms[position]), results->comm, PETSC_ERR_FP,
             "the solution overflows at t = %s; check the signs of A and t, or take a shorter time",
             TimeText(times->listed[position], time));
  if (results->options->output) PetscCall(Write(results, position, x));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ResultsCommit(Results *results)
{
  const Times *times    = &results->options->times;
  const char  *output   = results->options->output;
  const bool   abridged = output && times->count > MOST_NORMS_SHOWN;
  char         time[TIME_TEXT_BYTES];

  PetscFunctionBeginUser;
  if (results->writes) (void)WriterCommit(&results->writer);
  PetscCall(FailureRaise(results->comm, &results->failure));
  for (PetscInt k = 0; k < times->count; k += abridged ? times->count - 1 : 1)
    PetscCall(PetscFPrintf(results->comm, results->report, "Norm         %.12g at t = %s\n", (double)results->norms[k],
                           TimeText(times->listed[k], time)));
  if (output)
    PetscCall(PetscFPrintf(results->comm, results->report, "Output       %s, %" PetscInt_FMT " x %" PetscInt_FMT "\n",
                           output, results->writer.rows, times->count));
  else PetscCall(PetscFPrintf(results->comm, results->report, "Output       none; -output FILE saves the solution\n"));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ResultsDestroy(Results *results)
{
  PetscFunctionBeginUser;
  PetscCall(PetscFree(results->norms));
  PetscCall(VecScatterDestroy(&results->gather));
  PetscCall(VecDestroy(&results->whole));
  PetscFunctionReturn(PETSC_SUCCESS);
}
