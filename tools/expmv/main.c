/* expmv: x = exp(tA) b for a matrix in a file. The manual is docs/expmv.md. */
#include "errors.h"
#include "read.h"
#include "solve.h"
#include "terminal/progress.h"

static PetscErrorCode ReportMatrix(const Results *results, Mat A, double seconds)
{
  PetscInt rows;
  MatInfo  info;

  PetscFunctionBeginUser;
  PetscCall(MatGetSize(A, &rows, NULL));
  PetscCall(MatGetInfo(A, MAT_GLOBAL_SUM, &info));
  PetscCall(PetscFPrintf(results->comm, results->report,
                         "Matrix       %" PetscInt_FMT " x %" PetscInt_FMT ", nonzeros %.0f, read in %.3f s\n", rows,
                         rows, info.nz_used, seconds));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CreateOnes(Mat A, Mat *B)
{
  PetscScalar *values;
  PetscInt     rows;

  PetscFunctionBeginUser;
  PetscCall(MatGetLocalSize(A, &rows, NULL));
  PetscCall(MatCreateDense(PetscObjectComm((PetscObject)A), rows, PETSC_DECIDE, PETSC_DETERMINE, 1, NULL, B));
  PetscCall(MatDenseGetArray(*B, &values));
  for (PetscInt i = 0; i < rows; i++) values[i] = 1;
  PetscCall(MatDenseRestoreArray(*B, &values));
  PetscCall(MatAssemblyBegin(*B, MAT_FINAL_ASSEMBLY));
  PetscCall(MatAssemblyEnd(*B, MAT_FINAL_ASSEMBLY));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ReadIfNamed(const char *path, Mat A, Vec *x)
{
  PetscFunctionBeginUser;
  if (!path) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MatCreateVecs(A, x, NULL));
  PetscCall(ReadVector(path, *x));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ReadProblem(const Options *options, const Solver *solver, Results *results, Problem *problem)
{
  const double start = MPI_Wtime();
  PetscInt     vectors, rows, starts;

  PetscFunctionBeginUser;
  PetscCall(SolverCountVectors(solver, options, &vectors));
  PetscCall(ReadMatrixChecked(results->comm, options->matrix, PETSC_DECIDE, vectors, &problem->A));
  PetscCall(MatGetSize(problem->A, &rows, NULL));
  if (options->mass) PetscCall(ReadMatrixChecked(results->comm, options->mass, rows, vectors, &problem->M));
  if (options->damping) PetscCall(ReadMatrixChecked(results->comm, options->damping, rows, vectors, &problem->C));
  if (options->vector)
    PetscCall(ReadColumns(options->vector, problem->A, TIMES_MOST / options->times.count, &problem->B));
  else PetscCall(CreateOnes(problem->A, &problem->B));
  PetscCall(ReadIfNamed(options->source, problem->A, &problem->g));
  PetscCall(ReadIfNamed(options->velocity, problem->A, &problem->velocity));
  PetscCall(MatGetSize(problem->B, NULL, &starts));
  PetscCall(ResultsSetStarts(results, starts));
  PetscCall(ReportMatrix(results, problem->A, MPI_Wtime() - start));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Whatever can be refused is refused before the slow steps: first the options, then the output, then the inputs. */
static PetscErrorCode Compute(MPI_Comm comm, const Options *options, Solver *solver)
{
  Problem problem = {0};
  Results results;

  PetscFunctionBeginUser;
  PetscCall(OptionsRefuseUnknown(comm));
  PetscCheck(options->matrix, comm, PETSC_ERR_USER_INPUT, "name the matrix with -matrix FILE; -help has examples");
  PetscCall(ResultsOpen(comm, options, &results));
  PetscCall(ReadProblem(options, solver, &results, &problem));
  PetscCall(SolverRun(solver, &problem, &results));
  PetscCall(ResultsCommit(&results));
  PetscCall(OptionsWarnOfUnused(comm));
  PetscCall(ResultsDestroy(&results));
  PetscCall(MatDestroy(&problem.A));
  PetscCall(MatDestroy(&problem.M));
  PetscCall(MatDestroy(&problem.C));
  PetscCall(MatDestroy(&problem.B));
  PetscCall(VecDestroy(&problem.velocity));
  PetscCall(VecDestroy(&problem.g));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Run(MPI_Comm comm)
{
  Options   options;
  Solver    solver;
  PetscBool help;

  PetscFunctionBeginUser;
  ReplacementCatchSignals();
  PetscCall(ErrorsCatch());
  PetscCall(OptionsRead(comm, &options));
  PetscCall(SolverCreate(comm, &options, &solver));
  PetscCall(PetscOptionsHasHelp(NULL, &help));
  if (!help) PetscCall(Compute(comm, &options, &solver));
  PetscCall(MFNDestroy(&solver.mfn));
  TimesFree(&options.times);
  PetscCall(ErrorsRelease());
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv)
{
  const bool wants_usage = WantsUsage(argc, argv);

  ReplacementNoteSignals();
  if (wants_usage) argc = 1; /* or PETSc would add pages of its own */
  PetscCall(SlepcInitialize(&argc, &argv, NULL, usage));
  if (wants_usage) PetscCall(PetscPrintf(PETSC_COMM_WORLD, "%s", usage));
  else if (Run(PETSC_COMM_WORLD)) {
    PetscCall(ProgressEnd());
    return ErrorsEndRun();
  }
  PetscCall(SlepcFinalize());
  return 0;
}
