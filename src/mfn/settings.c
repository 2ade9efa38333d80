/* The setters and getters of the options that apply to every solve. */
#include "mfn/type.h"

/*@
  MFNARTSetRelativeTo - Says which norm the tolerance refers to.

  Logically Collective

  Input Parameters:
+ mfn         - the solver
- relative_to - `MFNART_RELATIVE_TO_AUTO`, the default, for that of x where rounding allows, and otherwise that of b
                with a warning; `MFNART_RELATIVE_TO_B`; or `MFNART_RELATIVE_TO_X`, which fails where it cannot be met

  Options Database Key:
. -mfn_art_relative_to <auto|b|x> - the norm

  Level: intermediate

.seealso: `MFNARTGetRelativeTo()`, `MFNSetTolerances()`, `MFNARTGetErrorBound()`
@*/
PetscErrorCode MFNARTSetRelativeTo(MFN mfn, MFNARTRelativeTo relative_to)
{
  Solver *solver;

  PetscFunctionBegin;
  PetscCall(SolverFind(mfn, &solver));
  if (!solver) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(CheckChoice(mfn, relative_to, MFNART_RELATIVE_TO_X, "MFNARTRelativeTo"));
  solver->settings.relative_to = relative_to;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  MFNARTGetRelativeTo - Gets what `MFNARTSetRelativeTo()` sets.

  Not Collective

  Input Parameter:
. mfn - the solver

  Output Parameter:
. relative_to - its value

  Level: intermediate

.seealso: `MFNARTSetRelativeTo()`
@*/
PetscErrorCode MFNARTGetRelativeTo(MFN mfn, MFNARTRelativeTo *relative_to)
{
  Solver *solver;

  PetscFunctionBegin;
  PetscCall(SolverGet(mfn, &solver));
  CheckPointer(relative_to, "relative_to");
  *relative_to = solver->settings.relative_to;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  MFNARTSetNormalize - Makes the solves return x with norm 1, however far its true norm lies past overflow or
  underflow.

  Logically Collective

  Input Parameters:
+ mfn       - the solver
- normalize - whether to normalise

  Options Database Key:
. -mfn_art_normalize - return x with norm 1

  Level: intermediate

  Note:
  The tolerance then refers to x. A solution that is exactly zero stays zero.

.seealso: `MFNARTGetNormalize()`, `MFNARTGetLogNorm()`
@*/
PetscErrorCode MFNARTSetNormalize(MFN mfn, PetscBool normalize)
{
  Solver *solver;

  PetscFunctionBegin;
  PetscCall(SolverFind(mfn, &solver));
  if (!solver) PetscFunctionReturn(PETSC_SUCCESS);
  solver->settings.normalize = normalize;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  MFNARTGetNormalize - Gets what `MFNARTSetNormalize()` sets.

  Not Collective

  Input Parameter:
. mfn - the solver

  Output Parameter:
. normalize - its value

  Level: intermediate

.seealso: `MFNARTSetNormalize()`
@*/
PetscErrorCode MFNARTGetNormalize(MFN mfn, PetscBool *normalize)
{
  Solver *solver;

  PetscFunctionBegin;
  PetscCall(SolverGet(mfn, &solver));
  CheckPointer(normalize, "normalize");
  *normalize = solver->settings.normalize;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  MFNARTSetBasis - Chooses how the basis of a cycle is built.

  Logically Collective

  Input Parameters:
+ mfn   - the solver
- basis - `MFNART_BASIS_AUTO`, the default, which takes the cheapest; or `MFNART_BASIS_ARNOLDI`,
          `MFNART_BASIS_INCOMPLETE` or `MFNART_BASIS_CHEBYSHEV`

  Options Database Key:
. -mfn_art_basis <auto|arnoldi|incomplete|chebyshev> - the basis

  Level: advanced

.seealso: `MFNARTGetBasis()`, `MFNARTSetCost()`, `MFNSetDimensions()`
@*/
PetscErrorCode MFNARTSetBasis(MFN mfn, MFNARTBasis basis)
{
  Solver *solver;

  PetscFunctionBegin;
  PetscCall(SolverFind(mfn, &solver));
  if (!solver) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(CheckChoice(mfn, basis, MFNART_BASIS_CHEBYSHEV, "MFNARTBasis"));
  solver->settings.basis = basis;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  MFNARTGetBasis - Gets what `MFNARTSetBasis()` sets.

  Not Collective

  Input Parameter:
. mfn - the solver

  Output Parameter:
. basis - its value

  Level: advanced

.seealso: `MFNARTSetBasis()`
@*/
PetscErrorCode MFNARTGetBasis(MFN mfn, MFNARTBasis *basis)
{
  Solver *solver;

  PetscFunctionBegin;
  PetscCall(SolverGet(mfn, &solver));
  CheckPointer(basis, "basis");
  *basis = solver->settings.basis;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  MFNARTSetCost - Chooses what the solver compares when it picks a method or a length.

  Logically Collective

  Input Parameters:
+ mfn  - the solver
- cost - `MFNART_COST_TIME`, the default, for measured time; or `MFNART_COST_MODEL` for counted work, with which runs
         repeat bit for bit

  Options Database Key:
. -mfn_art_cost <time|model> - the measure of cost

  Level: advanced

.seealso: `MFNARTGetCost()`, `MFNARTSetBasis()`
@*/
PetscErrorCode MFNARTSetCost(MFN mfn, MFNARTCost cost)
{
  Solver *solver;

  PetscFunctionBegin;
  PetscCall(SolverFind(mfn, &solver));
  if (!solver) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(CheckChoice(mfn, cost, MFNART_COST_MODEL, "MFNARTCost"));
  solver->settings.cost = cost;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  MFNARTGetCost - Gets what `MFNARTSetCost()` sets.

  Not Collective

  Input Parameter:
. mfn - the solver

  Output Parameter:
. cost - its value

  Level: advanced

.seealso: `MFNARTSetCost()`
@*/
PetscErrorCode MFNARTGetCost(MFN mfn, MFNARTCost *cost)
{
  Solver *solver;

  PetscFunctionBegin;
  PetscCall(SolverGet(mfn, &solver));
  CheckPointer(cost, "cost");
  *cost = solver->settings.cost;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  MFNARTSetPack - Says when an assembled matrix is copied into a faster form.

  Logically Collective

  Input Parameters:
+ mfn  - the solver
- pack - `MFNART_PACK_AUTO`, the default, for when that pays; `MFNART_PACK_NEVER`, which saves the memory; or
         `MFNART_PACK_ALWAYS`

  Options Database Key:
. -mfn_art_pack <auto|never|always> - when to pack

  Level: advanced

.seealso: `MFNARTGetPack()`, `MFNARTSetKernels()`
@*/
PetscErrorCode MFNARTSetPack(MFN mfn, MFNARTPack pack)
{
  Solver *solver;

  PetscFunctionBegin;
  PetscCall(SolverFind(mfn, &solver));
  if (!solver) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(CheckChoice(mfn, pack, MFNART_PACK_ALWAYS, "MFNARTPack"));
  solver->settings.pack = pack;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  MFNARTGetPack - Gets what `MFNARTSetPack()` sets.

  Not Collective

  Input Parameter:
. mfn - the solver

  Output Parameter:
. pack - its value

  Level: advanced

.seealso: `MFNARTSetPack()`
@*/
PetscErrorCode MFNARTGetPack(MFN mfn, MFNARTPack *pack)
{
  Solver *solver;

  PetscFunctionBegin;
  PetscCall(SolverGet(mfn, &solver));
  CheckPointer(pack, "pack");
  *pack = solver->settings.pack;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckAvailable(MFN mfn, MFNARTKernels kernels)
{
  int available = KernelsFind(kernels) != NULL;

  PetscFunctionBegin;
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &available, 1, MPI_INT, MPI_MIN, PetscObjectComm((PetscObject)mfn)));
  PetscCheck(available, PetscObjectComm((PetscObject)mfn), PETSC_ERR_SUP_SYS,
             "This processor or build lacks those kernels; use -mfn_art_kernels auto");
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  MFNARTSetKernels - Forces an instruction set. One that any rank's processor lacks is an error.

  Collective

  Input Parameters:
+ mfn     - the solver
- kernels - `MFNART_KERNELS_AUTO`, the default, for the best that each rank has; or `MFNART_KERNELS_PORTABLE`,
            `MFNART_KERNELS_AVX2` or `MFNART_KERNELS_AVX512`

  Options Database Key:
. -mfn_art_kernels <auto|portable|avx2|avx512> - the instruction set

  Level: advanced

.seealso: `MFNARTGetKernels()`, `MFNARTSetPack()`
@*/
PetscErrorCode MFNARTSetKernels(MFN mfn, MFNARTKernels kernels)
{
  Solver *solver;

  PetscFunctionBegin;
  PetscCall(SolverFind(mfn, &solver));
  if (!solver) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(CheckChoice(mfn, kernels, MFNART_KERNELS_AVX512, "MFNARTKernels"));
  PetscCall(CheckAvailable(mfn, kernels));
  solver->settings.kernels = kernels;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  MFNARTGetKernels - Gets what `MFNARTSetKernels()` sets.

  Not Collective

  Input Parameter:
. mfn - the solver

  Output Parameter:
. kernels - its value

  Level: advanced

.seealso: `MFNARTSetKernels()`
@*/
PetscErrorCode MFNARTGetKernels(MFN mfn, MFNARTKernels *kernels)
{
  Solver *solver;

  PetscFunctionBegin;
  PetscCall(SolverGet(mfn, &solver));
  CheckPointer(kernels, "kernels");
  *kernels = solver->settings.kernels;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  MFNARTSetQuiet - Stops a solve from printing its failure or warning on stderr.

  Logically Collective

  Input Parameters:
+ mfn   - the solver
- quiet - whether to print nothing

  Options Database Key:
. -mfn_art_quiet - print nothing

  Level: intermediate

.seealso: `MFNARTGetQuiet()`, `MFNARTGetMessage()`
@*/
PetscErrorCode MFNARTSetQuiet(MFN mfn, PetscBool quiet)
{
  Solver *solver;

  PetscFunctionBegin;
  PetscCall(SolverFind(mfn, &solver));
  if (!solver) PetscFunctionReturn(PETSC_SUCCESS);
  solver->quiet = quiet;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  MFNARTGetQuiet - Gets what `MFNARTSetQuiet()` sets.

  Not Collective

  Input Parameter:
. mfn - the solver

  Output Parameter:
. quiet - its value

  Level: intermediate

.seealso: `MFNARTSetQuiet()`
@*/
PetscErrorCode MFNARTGetQuiet(MFN mfn, PetscBool *quiet)
{
  Solver *solver;

  PetscFunctionBegin;
  PetscCall(SolverGet(mfn, &solver));
  CheckPointer(quiet, "quiet");
  *quiet = solver->quiet;
  PetscFunctionReturn(PETSC_SUCCESS);
}
