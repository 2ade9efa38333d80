/* The lines printed after the solve. */
#include "driver.h"

static PetscErrorCode PrintSetting(const Run *run)
{
  PetscInt    size, ncv;
  PetscReal   tolerance;
  PetscMPIInt ranks;
  MatInfo     info;
  MFNType     type;

  PetscFunctionBeginUser;
  PetscCall(VecGetSize(run->x, &size));
  PetscCall(MatGetInfo(run->problem.A, MAT_GLOBAL_SUM, &info));
  PetscCallMPI(MPI_Comm_size(PETSC_COMM_WORLD, &ranks));
  PetscCall(MFNGetType(run->mfn, &type));
  PetscCall(MFNGetDimensions(run->mfn, &ncv));
  PetscCall(MFNGetTolerances(run->mfn, &tolerance, NULL));
  PetscCall(PetscPrintf(PETSC_COMM_WORLD, "size          %" PetscInt_FMT " (%.0f nonzeros)\n", size, info.nz_used));
  PetscCall(PetscPrintf(PETSC_COMM_WORLD, "ranks         %d\n", ranks));
  PetscCall(PetscPrintf(PETSC_COMM_WORLD, "solver        %s (ncv %" PetscInt_FMT ", tolerance %.3g, t = %.6g)\n", type,
                        ncv, (double)tolerance, (double)run->t));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode PrintCount(const char *name, PetscInt count)
{
  PetscFunctionBeginUser;
  PetscCall(PetscPrintf(PETSC_COMM_WORLD, "%-14s%" PetscInt_FMT "\n", name, count));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode PrintOurWork(MFN mfn)
{
  PetscInt products, solves, cycles;

  PetscFunctionBeginUser;
  PetscCall(MFNARTGetProducts(mfn, &products));
  PetscCall(MFNARTGetSolves(mfn, &solves));
  PetscCall(MFNARTGetCycles(mfn, &cycles));
  PetscCall(PrintCount("products", products));
  if (solves) PetscCall(PrintCount("solves", solves));
  PetscCall(PrintCount("cycles", cycles));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode PrintSlepcWork(MFN mfn)
{
  PetscLogEvent      product;
  PetscEventPerfInfo products;
  PetscInt           cycles;

  PetscFunctionBeginUser;
  if (PetscDefined(USE_LOG)) {
    PetscCall(PetscLogEventGetId("MatMult", &product));
    PetscCall(PetscLogEventGetPerfInfo(0, product, &products));
    PetscCall(PrintCount("products", products.count));
  }
  PetscCall(MFNGetIterationNumber(mfn, &cycles));
  PetscCall(PrintCount("cycles", cycles));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode PrintResult(const Run *run)
{
  PetscReal bound, norm, before, after;

  PetscFunctionBeginUser;
  if (run->is_ours) {
    PetscCall(MFNARTGetErrorBound(run->mfn, &bound));
    PetscCall(PetscPrintf(PETSC_COMM_WORLD, "error bound   %.2e\n", (double)bound));
  }
  PetscCall(VecNorm(run->x, NORM_2, &norm));
  PetscCall(PetscPrintf(PETSC_COMM_WORLD, "norm          %#.12g\n", (double)norm));
  if (run->example->energy) {
    PetscCall(run->example->energy(run->problem.b, &before));
    PetscCall(run->example->energy(run->x, &after));
    PetscCall(PetscPrintf(PETSC_COMM_WORLD, "energy drift  %.2e\n", (double)(after / before - 1)));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SummaryPrint(const Run *run)
{
  MFNConvergedReason reason;

  PetscFunctionBeginUser;
  PetscCall(MFNGetConvergedReason(run->mfn, &reason));
  PetscCall(PrintSetting(run));
  PetscCall(run->is_ours ? PrintOurWork(run->mfn) : PrintSlepcWork(run->mfn));
  if (reason > 0) PetscCall(PrintResult(run));
  else PetscCall(PetscPrintf(PETSC_COMM_WORLD, "result        not converged (%s)\n", MFNConvergedReasons[reason]));
  PetscCall(PetscPrintf(PETSC_COMM_WORLD, "time          %.3f s\n", run->seconds));
  PetscFunctionReturn(PETSC_SUCCESS);
}
