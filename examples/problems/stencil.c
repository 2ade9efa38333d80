/*
  Assembly on a DMDA. DMCreateMatrix() would store every coupling that the stencil allows, 42 a row for Maxwell's 4,
  so the rows are visited twice instead: once to count their entries and once to set them.
*/
#include "stencil.h"
#include "compat.h"
#include <unistd.h>

typedef struct {
  const Stencil  *stencil;
  DMDALocalInfo   info;
  const PetscInt *global_nodes; /* the global number of each node of the ghosted box */
  PetscInt        first_row;
  PetscInt        rows;
} Assembly;

static PetscErrorCode CheckSize(MPI_Comm comm, const Stencil *stencil)
{
  const double unknowns = pow(stencil->side, (double)stencil->dimension) * (double)stencil->fields;
  const double entries  = unknowns * STENCIL_MAX_ENTRIES;
  double       memory   = (double)sysconf(_SC_PHYS_PAGES) * (double)sysconf(_SC_PAGESIZE);
  PetscMPIInt  ranks;

  PetscFunctionBeginUser;
  PetscCallMPI(MPI_Comm_size(comm, &ranks));
  PetscCheck(PetscMax(unknowns, entries / ranks) < (double)PETSC_MAX_INT, comm, PETSC_ERR_USER_INPUT,
             "%.3g unknowns are too many for %d-bit indices; lower -m%s", unknowns, (int)(8 * sizeof(PetscInt)),
             sizeof(PetscInt) < 8 ? " or use a PETSc with 64-bit indices" : "");

  /* Each rank is credited with its whole machine, so this refuses only what cannot fit. */
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &memory, 1, MPI_DOUBLE, MPI_SUM, comm));
  const double bytes = entries * (sizeof(PetscScalar) + sizeof(PetscInt));
  PetscCheck(bytes < memory, comm, PETSC_ERR_USER_INPUT,
             "The matrix needs about %.3g GB, more than the memory holds; lower -m or use more machines", bytes / 1e9);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CreateGrid(MPI_Comm comm, const Stencil *stencil, DM *grid)
{
  const PetscInt side = (PetscInt)stencil->side;

  PetscFunctionBeginUser;
  PetscCall(DMDACreate(comm, grid));
  PetscCall(DMSetDimension(*grid, stencil->dimension));
  PetscCall(DMDASetSizes(*grid, side, side, stencil->dimension == 3 ? side : 1));
  PetscCall(DMDASetDof(*grid, stencil->fields));
  PetscCall(DMDASetStencilType(*grid, DMDA_STENCIL_STAR));
  PetscCall(DMDASetStencilWidth(*grid, 1));
  PetscCall(DMSetUp(*grid));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscInt GlobalIndex(const Assembly *assembly, const Unknown *unknown)
{
  const DMDALocalInfo *info = &assembly->info;
  const PetscInt       line = (unknown->node[2] - info->gzs) * info->gym + unknown->node[1] - info->gys;

  return assembly->global_nodes[line * info->gxm + unknown->node[0] - info->gxs] * info->dof + unknown->field;
}

static void GetRow(const Assembly *assembly, Unknown unknown, Row *row, PetscInt columns[])
{
  row->count = 0;
  assembly->stencil->fill_row(assembly->stencil->context, unknown, row);
  for (PetscInt k = 0; k < row->count; k++) columns[k] = GlobalIndex(assembly, &row->columns[k]);
}

static PetscErrorCode Preallocate(const Assembly *assembly, Mat A)
{
  Unknown  unknown = UnknownFirst(&assembly->info);
  Row      row;
  PetscInt columns[STENCIL_MAX_ENTRIES], *local, *remote;

  PetscFunctionBeginUser;
  PetscCall(PetscCalloc2(assembly->rows, &local, assembly->rows, &remote));
  for (PetscInt i = 0; i < assembly->rows; i++, UnknownNext(&assembly->info, &unknown)) {
    GetRow(assembly, unknown, &row, columns);
    for (PetscInt k = 0; k < row.count; k++) {
      const PetscInt offset = columns[k] - assembly->first_row;

      if (offset >= 0 && offset < assembly->rows) local[i]++;
      else remote[i]++;
    }
  }
  PetscCall(MatXAIJSetPreallocation(A, 1, local, remote, NULL, NULL));
  PetscCall(PetscFree2(local, remote));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SetEntries(const Assembly *assembly, Mat A)
{
  Unknown  unknown = UnknownFirst(&assembly->info);
  Row      row;
  PetscInt columns[STENCIL_MAX_ENTRIES];

  PetscFunctionBeginUser;
  for (PetscInt i = 0; i < assembly->rows; i++, UnknownNext(&assembly->info, &unknown)) {
    const PetscInt global_row = assembly->first_row + i;

    GetRow(assembly, unknown, &row, columns);
    PetscCall(MatSetValues(A, 1, &global_row, row.count, columns, row.values, INSERT_VALUES));
  }
  PetscCall(MatAssemblyBegin(A, MAT_FINAL_ASSEMBLY));
  PetscCall(MatAssemblyEnd(A, MAT_FINAL_ASSEMBLY));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CreateMatrix(Assembly *assembly, DM grid, Mat *A)
{
  ISLocalToGlobalMapping mapping;

  PetscFunctionBeginUser;
  PetscCall(MatCreate(PetscObjectComm((PetscObject)grid), A));
  PetscCall(MatSetSizes(*A, assembly->rows, assembly->rows, PETSC_DETERMINE, PETSC_DETERMINE));
  PetscCall(MatSetType(*A, MATAIJ));
  PetscCall(DMGetLocalToGlobalMapping(grid, &mapping));
  PetscCall(ISLocalToGlobalMappingGetBlockIndices(mapping, &assembly->global_nodes));
  PetscCall(Preallocate(assembly, *A));
  PetscCall(SetEntries(assembly, *A));
  PetscCall(ISLocalToGlobalMappingRestoreBlockIndices(mapping, &assembly->global_nodes));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SetInitialValues(const Assembly *assembly, Vec b)
{
  Unknown      unknown = UnknownFirst(&assembly->info);
  PetscScalar *values;

  PetscFunctionBeginUser;
  PetscCall(VecGetArrayWrite(b, &values));
  for (PetscInt i = 0; i < assembly->rows; i++, UnknownNext(&assembly->info, &unknown))
    values[i] = assembly->stencil->initial_value(assembly->stencil->context, unknown);
  PetscCall(VecRestoreArrayWrite(b, &values));
  PetscCall(VecNormalize(b, NULL));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ProblemCreate(MPI_Comm comm, const Stencil *stencil, Problem *problem)
{
  Assembly assembly = {.stencil = stencil};

  PetscFunctionBeginUser;
  PetscCall(CheckSize(comm, stencil));
  PetscCall(CreateGrid(comm, stencil, &problem->grid));
  PetscCall(DMDAGetLocalInfo(problem->grid, &assembly.info));
  PetscCall(DMCreateGlobalVector(problem->grid, &problem->b));
  PetscCall(VecGetOwnershipRange(problem->b, &assembly.first_row, NULL));
  PetscCall(VecGetLocalSize(problem->b, &assembly.rows));
  PetscCall(CreateMatrix(&assembly, problem->grid, &problem->A));
  PetscCall(SetInitialValues(&assembly, problem->b));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ProblemDestroy(Problem *problem)
{
  PetscFunctionBeginUser;
  PetscCall(VecDestroy(&problem->b));
  PetscCall(MatDestroy(&problem->A));
  PetscCall(DMDestroy(&problem->grid));
  PetscFunctionReturn(PETSC_SUCCESS);
}
