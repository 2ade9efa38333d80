/* -mfn_art_replace: the names of SLEPc's types make an art, and the types themselves serve where it declines. */
#include "mfn/register.h"
#include "mfn/type.h"

typedef PetscErrorCode Constructor(MFN);

struct Replacement {
  MFNType      name;
  Constructor *create, *original; /* the second is NULL unless the type is replaced */
};

static Constructor CreateForKrylov, CreateForExpokit;

static Replacement replacements[] = {{MFNKRYLOV, CreateForKrylov, NULL}, {MFNEXPOKIT, CreateForExpokit, NULL}};

enum { REPLACEABLE = PETSC_STATIC_ARRAY_LENGTH(replacements) };

/* Only art's own options are read, as the program has not asked for SLEPc's. */
static PetscErrorCode SetUp(MFN mfn)
{
  PetscFunctionBegin;
  if (!SolverOf(mfn)->has_options) {
    PetscObjectOptionsBegin((PetscObject)mfn);
    PetscCall(MFNSetFromOptions_ART(mfn, PetscOptionsObject));
    PetscOptionsEnd();
  }
  PetscCall(MFNSetUp_ART(mfn));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Create(MFN mfn, const Replacement *replacement)
{
  PetscFunctionBegin;
  PetscCall(MFNCreate_ART(mfn));
  PetscCall(PetscObjectChangeTypeName((PetscObject)mfn, MFNART));
  SolverOf(mfn)->replacement = replacement;
  mfn->ops->setup            = SetUp;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CreateForKrylov(MFN mfn)
{
  return Create(mfn, &replacements[0]);
}

static PetscErrorCode CreateForExpokit(MFN mfn)
{
  return Create(mfn, &replacements[1]);
}

static PetscErrorCode Find(MFNType type, Replacement **replacement)
{
  PetscFunctionBegin;
  PetscCheck(type, PETSC_COMM_SELF, PETSC_ERR_ARG_NULL, "The type is NULL");
  for (*replacement = replacements; *replacement < replacements + REPLACEABLE; ++*replacement)
    if (!strcmp(type, (*replacement)->name)) PetscFunctionReturn(PETSC_SUCCESS);
  SETERRQ(PETSC_COMM_SELF, PETSC_ERR_ARG_UNKNOWN_TYPE, "-mfn_art_replace takes krylov and expokit, not %s", type);
}

/*@
  MFNARTSetReplaced - Makes the name of one of SLEPc's MFN types stand for art, or for that type again.

  Not Collective

  Input Parameters:
+ type     - `MFNKRYLOV`, which is also what an MFN with no type gets, or `MFNEXPOKIT`
- replaced - whether `MFNSetType()` is to make an art of it

  Options Database Key:
. -mfn_art_replace krylov,expokit - read once, with no prefix, when the library is loaded; no value means both

  Level: intermediate

  Notes:
  Call it on every rank. It holds for the whole process, but not for an MFN that has its type already.

  Such an art reads its own options even without `MFNSetFromOptions()`. It takes the MFN's limit on iterations and its
  ncv as least values. A solve that it declines goes to the replaced type, with a warning.

.seealso: `MFNARTGetReplaced()`, `MFNARTInitializePackage()`
@*/
PetscErrorCode MFNARTSetReplaced(MFNType type, PetscBool replaced)
{
  Replacement *replacement;

  PetscFunctionBegin;
  PetscCall(MFNARTInitializePackage());
  PetscCall(Find(type, &replacement));
  if (!replaced == !replacement->original) PetscFunctionReturn(PETSC_SUCCESS);
  if (replaced) PetscCall(PetscFunctionListFind(MFNList, type, &replacement->original));
  PetscCall(MFNRegister(type, replaced ? replacement->create : replacement->original));
  if (!replaced) replacement->original = NULL;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  MFNARTGetReplaced - Tells whether the name of one of SLEPc's MFN types stands for art.

  Not Collective

  Input Parameter:
. type - `MFNKRYLOV` or `MFNEXPOKIT`

  Output Parameter:
. replaced - the answer

  Level: intermediate

.seealso: `MFNARTSetReplaced()`
@*/
PetscErrorCode MFNARTGetReplaced(MFNType type, PetscBool *replaced)
{
  Replacement *replacement;

  PetscFunctionBegin;
  PetscCheck(replaced, PETSC_COMM_SELF, PETSC_ERR_ARG_NULL, "The pointer for the answer is NULL");
  PetscCall(MFNARTInitializePackage());
  PetscCall(Find(type, &replacement));
  *replaced = (PetscBool)(replacement->original != NULL);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ReplacementsSetFromOptions(void)
{
  char     *names[2 * REPLACEABLE];
  PetscInt  count = 2 * REPLACEABLE;
  PetscBool given;

  PetscFunctionBegin;
  for (int i = 0; i < REPLACEABLE; i++) replacements[i].original = NULL; /* of a run that has been finalised */
  PetscOptionsBegin(PETSC_COMM_SELF, NULL, "mfnart options", "MFN");
  PetscCall(PetscOptionsStringArray("-mfn_art_replace", "Types of SLEPc's that are to make an art: krylov,expokit",
                                    "MFNARTSetReplaced", names, &count, &given));
  PetscOptionsEnd();
  if (!given) count = 0;
  /* Later releases of PETSc take an array with no value for one that is not given. */
  PetscCall(PetscOptionsHasName(NULL, NULL, "-mfn_art_replace", &given));
  for (int i = 0; given && !count && i < REPLACEABLE; i++)
    PetscCall(MFNARTSetReplaced(replacements[i].name, PETSC_TRUE));
  for (PetscInt i = 0; i < count; i++) {
    PetscCall(MFNARTSetReplaced(names[i], PETSC_TRUE));
    PetscCall(PetscFree(names[i]));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The replaced type would ignore a mass matrix. */
PetscBool ReplacementCanFallBack(const Solver *solver)
{
  return (PetscBool)(solver->replacement && solver->replacement->original && !solver->settings.M);
}

PetscErrorCode ReplacementFallBack(MFN mfn, const char *why, Vec b, Vec x)
{
  Solver  *solver = SolverOf(mfn);
  MPI_Comm comm   = PetscObjectComm((PetscObject)mfn);
  MFN      other;

  PetscFunctionBegin;
  if (!solver->fallbacks++ && !solver->quiet)
    PetscCall(PetscFPrintf(comm, PETSC_STDERR, "MFN art leaves this solve to %s, whose error it cannot vouch for: %s\n",
                           solver->replacement->name, why));
  PetscCall(MFNCreate(comm, &other));
  PetscCall(MFNSetOptionsPrefix(other, "mfn_art_replaced_")); /* so that -mfn_view and the like do not fire twice */
  PetscCall(PetscObjectChangeTypeName((PetscObject)other, solver->replacement->name));
  PetscCall(solver->replacement->original(other));
  PetscCall(MFNSetOperator(other, mfn->A));
  PetscCall(MFNSetFN(other, mfn->fn));
  PetscCall(MFNSetDimensions(other, mfn->ncv));
  PetscCall(MFNSetTolerances(other, mfn->tol, mfn->max_it == DEFAULT_MOST_CYCLES ? PETSC_DEFAULT : mfn->max_it));
  PetscCall((mfn->transpose_solve ? MFNSolveTranspose : MFNSolve)(other, b, x));
  mfn->reason = other->reason;
  mfn->its    = other->its;
  PetscCall(MFNDestroy(&other));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ReplacementView(const Solver *solver, PetscViewer viewer)
{
  PetscFunctionBegin;
  if (!solver->replacement) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscViewerASCIIPrintf(
      viewer, "in place of %s, by -mfn_art_replace; ncv and max_it are raised where they are low\n",
      solver->replacement->name));
  if (solver->fallbacks)
    PetscCall(PetscViewerASCIIPrintf(viewer, "  solves declined and left to %s: %" PetscInt_FMT "\n",
                                     solver->replacement->name, solver->fallbacks));
  PetscFunctionReturn(PETSC_SUCCESS);
}
