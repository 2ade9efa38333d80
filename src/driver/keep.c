#include "driver/keep.h"
#include "driver/driverimpl.h"
#include "operator/shift_invert.h"

static const char KEY[] = "mfnart_driver";

/* What is composed with the Mat. It stays while its driver is away, as a sign that the Mat is used again and again. */
typedef struct {
  Driver   driver;
  PetscInt rows; /* of this rank */
} Shelf;

static PetscErrorCode ShelfClear(Shelf *shelf)
{
  return shelf->driver ? DriverDestroy(&shelf->driver) : PETSC_SUCCESS;
}

static PetscErrorCode ShelfDestroy(void *contents)
{
  Shelf *shelf = ContainerPointer(contents);

  PetscFunctionBegin;
  PetscCall(ShelfClear(shelf));
  PetscCall(PetscFree(shelf));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ShelfFind(Mat A, Shelf **shelf)
{
  PetscContainer container;

  PetscFunctionBegin;
  *shelf = NULL;
  PetscCall(PetscObjectQuery((PetscObject)A, KEY, (PetscObject *)&container));
  if (container) PetscCall(PetscContainerGetPointer(container, (void **)shelf));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ShelfCreate(Mat A, Shelf **shelf)
{
  PetscContainer container;

  PetscFunctionBegin;
  PetscCall(PetscNew(shelf));
  PetscCall(PetscContainerCreate(PetscObjectComm((PetscObject)A), &container));
  PetscCall(PetscContainerSetPointer(container, *shelf));
  PetscCall(ContainerSetDestroy(container, ShelfDestroy));
  PetscCall(PetscObjectCompose((PetscObject)A, KEY, (PetscObject)container));
  PetscCall(PetscContainerDestroy(&container));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Counted costs promise that a new MFN repeats a solve bit for bit. Other matrices would outlive their MFN. */
static PetscBool AllowsKeeping(const Settings *settings)
{
  return (PetscBool)(!settings->forgets && settings->cost == MFNART_COST_TIME && !settings->M &&
                     !settings->approximation);
}

/* A driver follows any change of settings, but what it has learnt under others could mislead its choices. */
static PetscBool AreAlike(const Settings *a, const Settings *b)
{
  return (PetscBool)(a->restart == b->restart && a->basis == b->basis && a->pack == b->pack &&
                     a->kernels == b->kernels && a->sai == b->sai && a->sai_forced == b->sai_forced &&
                     a->relative_to == b->relative_to);
}

static PetscErrorCode WasLastUsedFor(Driver driver, Mat A, PetscBool *was)
{
  PetscObjectId id;

  PetscFunctionBegin;
  PetscCall(PetscObjectGetId((PetscObject)A, &id));
  *was = (PetscBool)(driver->selector && driver->equation.snapshots[0].id == id);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Gives a driver the place of another in an MFN. */
static void Succeed(Driver predecessor, Driver driver)
{
  driver->given                 = predecessor->given;
  driver->equation.mass_solver  = predecessor->equation.mass_solver;
  driver->equation.shift_solver = predecessor->equation.shift_solver;
  DriverSetStatus(driver, DriverGetStatus(predecessor));
  driver->status.last.method        = NULL;
  driver->status.shift              = 0;
  predecessor->given                = NULL;
  predecessor->equation.mass_solver = predecessor->equation.shift_solver = NULL;
}

PetscErrorCode DriverLeaveWith(Mat A, Driver *driver)
{
  const Driver leaving = *driver;
  PetscBool    keep    = (PetscBool)(A && AllowsKeeping(leaving->given) && AllowsKeeping(leaving->settings));
  Shelf       *shelf;

  PetscFunctionBegin;
  if (keep) PetscCall(WasLastUsedFor(leaving, A, &keep));
  if (!keep) PetscFunctionReturn(DriverReset(leaving));
  PetscCall(ShelfFind(A, &shelf));
  /* Work vectors can outweigh the matrix, so they stay only once it has come back. Other kinds may refer to it. */
  if (!shelf || !leaving->workspace.host) PetscCall(DriverFreeVectors(leaving));
  PetscCall(shelf ? ShelfClear(shelf) : ShelfCreate(A, &shelf));
  PetscCall(EquationResetSolvers(&leaving->equation));
  ShiftInvertForget(leaving->inverse);
  PetscCall(DriverCreate(NULL, NULL, NULL, driver));
  Succeed(leaving, *driver);
  *shelf = (Shelf){leaving, leaving->workspace.n / leaving->workspace.columns};
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode DriverTakeFrom(Mat A, Driver *driver, PetscBool *taken)
{
  Shelf   *shelf;
  PetscInt rows;

  PetscFunctionBegin;
  *taken = PETSC_FALSE;
  PetscCall(ShelfFind(A, &shelf));
  if (!shelf || !shelf->driver || (*driver)->selector) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MatGetLocalSize(A, &rows, NULL));
  int suits =
      rows == shelf->rows && AllowsKeeping((*driver)->given) && AreAlike((*driver)->given, shelf->driver->settings);

  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &suits, 1, MPI_INT, MPI_LAND, PetscObjectComm((PetscObject)A)));
  if (!suits) PetscFunctionReturn(ShelfClear(shelf));
  Succeed(*driver, shelf->driver);
  PetscCall(DriverDestroy(driver));
  *driver       = shelf->driver;
  shelf->driver = NULL;
  *taken        = PETSC_TRUE;
  PetscFunctionReturn(PETSC_SUCCESS);
}
