#include <petsc/private/kspimpl.h>
#include <petsc/private/pcimpl.h>
#include "linear/linear_defaults.h"
#include "linear/memory.h"

/* Solves expected of one factorisation: in a cycle of shift-and-invert, and with a mass matrix. */
static const PetscReal FEW_SOLVES = 25, MANY_SOLVES = 500;

/* Of the available memory, for factors that the solver has chosen to compute, and for those it was asked for. */
static const PetscReal OWN_MEMORY_SHARE = 0.5, ASKED_MEMORY_SHARE = 0.9;

/* Where multigrid suits it takes a tenth of these. */
enum { MOST_MULTIGRID_ITERATIONS = 150 };

/* Pivoting can need more workspace than MUMPS's analysis foresaw. In percent. */
enum { FIRST_MUMPS_SLACK = 100, MOST_MUMPS_SLACK = 1600 };

/* What the options say of the PC. */
typedef struct {
  PetscBool lu, other_type;
  PetscBool package; /* they name one, or tune one */
  PetscBool any;
} Wishes;

static PetscErrorCode HasOptionStarting(KSP ksp, const char *options, const char *start, PetscBool *has)
{
  char key[PETSC_MAX_PATH_LEN];

  PetscFunctionBegin;
  PetscCall(PetscSNPrintf(key, sizeof(key), "-%s%s", ((PetscObject)ksp)->prefix, start));
  if (strstr(options, key)) *has = PETSC_TRUE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ReadWishes(KSP ksp, Wishes *wishes)
{
  const PetscObject object   = (PetscObject)ksp;
  char              type[64] = "", *options;

  PetscFunctionBegin;
  *wishes = (Wishes){0};
  PetscCall(PetscOptionsGetString(object->options, object->prefix, "-pc_type", type, sizeof(type), NULL));
  wishes->lu         = (PetscBool)!strcmp(type, PCLU);
  wishes->other_type = (PetscBool)(type[0] && !wishes->lu);
  PetscCall(PetscOptionsGetAll(object->options, &options));
  PetscCall(HasOptionStarting(ksp, options, "pc_factor_mat_solver_type", &wishes->package));
  PetscCall(HasOptionStarting(ksp, options, "mat_mumps_", &wishes->package));
  PetscCall(HasOptionStarting(ksp, options, "pc_", &wishes->any));
  PetscCall(PetscFree(options));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscBool CallerSetType(PetscObject object, const char *own_type)
{
  return (PetscBool)(object->type_name && strcmp(object->type_name, own_type) != 0);
}

PetscErrorCode LinearDefaultsOverridden(const LinearSolver *solver, PetscBool *overridden)
{
  Wishes wishes;
  PC     pc;

  PetscFunctionBegin;
  PetscCall(KSPGetPC(solver->ksp, &pc));
  PetscCall(ReadWishes(solver->ksp, &wishes));
  *overridden = (PetscBool)(wishes.other_type || CallerSetType((PetscObject)pc, solver->pc_type));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscReal MemoryShare(const LinearSolver *solver)
{
  return solver->method == LINEAR_METHOD_NONE ? ASKED_MEMORY_SHARE : OWN_MEMORY_SHARE;
}

/* Where the estimate says that nothing fits, MUMPS's analysis may still know better, if the user is waiting for LU. */
static PetscErrorCode ChooseLU(LinearSolver *solver, Mat matrix, const Wishes *wishes, LinearDefault *choice)
{
  FactorisationRequest request = {solver->often_used ? MANY_SOLVES : FEW_SOLVES, MemoryShare(solver), PETSC_TRUE,
                                  PETSC_FALSE, PETSC_TRUE};
  PetscMPIInt          ranks;

  PetscFunctionBegin;
  PetscCallMPI(MPI_Comm_size(PetscObjectComm((PetscObject)matrix), &ranks));
  if (PetscDefined(HAVE_MUMPS)) PetscCall(MatGetFactorAvailable(matrix, "mumps", MAT_FACTOR_LU, &request.mumps));
  *choice = request.mumps ? LINEAR_MUMPS : LINEAR_PETSC_LU;
  /* PCREDUNDANT would not read the options of PCLU. */
  if (request.mumps && (wishes->package || (wishes->any && ranks > 1))) PetscFunctionReturn(PETSC_SUCCESS);
  if (wishes->package && ranks == 1) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(FactorisationChoose(matrix, request, &solver->plan));
  if (solver->plan.package == PACKAGE_PETSC) *choice = LINEAR_PETSC_LU;
  solver->too_large = (PetscBool)(!solver->plan.package && (!request.mumps || solver->method != LINEAR_METHOD_NONE));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* PETSc would take a pivot near eps for zero, whatever the units. A bad pivot shows in the residual instead. */
static PetscErrorCode SetPETScLU(const LinearSolver *solver, PC pc)
{
  PetscMPIInt ranks;
  KSP         inner;

  PetscFunctionBegin;
  PetscCallMPI(MPI_Comm_size(PetscObjectComm((PetscObject)pc), &ranks));
  if (ranks > 1) {
    PetscCall(PCSetType(pc, PCREDUNDANT));
    PetscCall(PCSetFromOptions(pc));
    PetscCall(PCRedundantGetKSP(pc, &inner));
    PetscCall(KSPGetPC(inner, &pc));
  }
  PetscCall(PCSetType(pc, PCLU));
  PetscCall(PCFactorSetZeroPivot(pc, 0));
  PetscCall(PCFactorSetMatOrderingType(pc, FactorisationOrdering(&solver->plan)));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SetPC(LinearSolver *solver, PC pc)
{
  PetscFunctionBegin;
  if (solver->choice != LINEAR_USERS_PC) PetscCall(PCSetType(pc, PCNONE)); /* forgets an earlier package */
  if (solver->choice == LINEAR_PETSC_LU) PetscCall(SetPETScLU(solver, pc));
  if (solver->choice == LINEAR_BOOMERAMG) PetscCall(PCSetType(pc, PCHYPRE));
  if (solver->choice == LINEAR_MUMPS) {
    PetscCall(PCSetType(pc, PCLU));
    PetscCall(PCFactorSetMatSolverType(pc, "mumps"));
  }
  const PetscBool callers =
      (PetscBool)(solver->choice == LINEAR_USERS_PC && CallerSetType((PetscObject)pc, solver->pc_type));

  PetscCall(PCSetFromOptions(pc));
  PetscCall(PetscStrncpy(solver->pc_type, callers ? "" : ((PetscObject)pc)->type_name, sizeof(solver->pc_type)));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SetMostIterations(KSP ksp, PetscInt iterations)
{
  PetscReal relative, absolute, divergence;

  PetscFunctionBegin;
  PetscCall(KSPGetTolerances(ksp, &relative, &absolute, &divergence, NULL));
  PetscCall(KSPSetTolerances(ksp, relative, absolute, divergence, iterations));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The KSP's default follows the PC, so that a preconditioner chosen by option gets an iteration round it. */
static PetscErrorCode Configure(LinearSolver *solver, LinearDefault choice)
{
  enum { PETSCS_MOST_ITERATIONS = 10000 };
  const KSP       ksp     = solver->ksp;
  const PetscBool callers = CallerSetType((PetscObject)ksp, solver->ksp_type);
  PetscBool       direct;
  PC              pc;

  PetscFunctionBegin;
  if (solver->choice == LINEAR_BOOMERAMG) PetscCall(SetMostIterations(ksp, PETSCS_MOST_ITERATIONS));
  if (choice == LINEAR_BOOMERAMG) PetscCall(SetMostIterations(ksp, MOST_MULTIGRID_ITERATIONS));
  solver->choice = choice;
  PetscCall(KSPGetPC(ksp, &pc));
  PetscCall(SetPC(solver, pc));
  PetscCall(PetscObjectTypeCompareAny((PetscObject)pc, &direct, PCLU, PCCHOLESKY, PCREDUNDANT, ""));
  if (!callers) PetscCall(KSPSetType(ksp, direct && solver->exact ? KSPPREONLY : KSPGMRES));
  PetscCall(KSPSetFromOptions(ksp));
  if (!callers) PetscCall(PetscStrncpy(solver->ksp_type, ((PetscObject)ksp)->type_name, sizeof(solver->ksp_type)));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode LinearDefaultsChoose(LinearSolver *solver, Mat preconditioning, PetscBool exact)
{
  const PetscBool by_degree = solver->plan.by_degree;
  LinearDefault   choice    = LINEAR_NO_PC;
  PetscBool       overridden, aij;
  Wishes          wishes;

  PetscFunctionBegin;
  PetscCall(LinearDefaultsOverridden(solver, &overridden));
  PetscCall(ReadWishes(solver->ksp, &wishes));
  PetscCall(MatrixIsAIJ(preconditioning, &aij));
  solver->plan        = (FactorisationPlan){0};
  solver->too_large   = PETSC_FALSE;
  solver->mumps_slack = 0;
  solver->chosen_for  = solver->method;
  if (overridden) choice = LINEAR_USERS_PC;
  else if (aij && solver->method == LINEAR_METHOD_AMG && !wishes.lu && !wishes.package) choice = LINEAR_BOOMERAMG;
  else if (aij) PetscCall(ChooseLU(solver, preconditioning, &wishes, &choice));
  if (choice == solver->choice && exact == solver->exact && by_degree == solver->plan.by_degree)
    PetscFunctionReturn(PETSC_SUCCESS);
  solver->exact = exact;
  PetscCall(Configure(solver, choice));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode LinearDefaultsStrengthen(LinearSolver *solver, PetscBool *changed)
{
  LinearDefault choice = LINEAR_MUMPS;
  Wishes        wishes;
  Mat           matrix;

  PetscFunctionBegin;
  *changed = PETSC_FALSE;
  PetscCall(KSPGetOperators(solver->ksp, NULL, &matrix));
  PetscCall(ReadWishes(solver->ksp, &wishes));
  if (solver->choice == LINEAR_PETSC_LU && PetscDefined(HAVE_MUMPS))
    PetscCall(MatGetFactorAvailable(matrix, "mumps", MAT_FACTOR_LU, changed));
  if (solver->choice == LINEAR_MUMPS && solver->ksp->pc->failedreason == PC_FACTOR_OUTMEMORY) {
    solver->mumps_slack = solver->mumps_slack ? 4 * solver->mumps_slack : FIRST_MUMPS_SLACK;
    *changed            = (PetscBool)(solver->mumps_slack <= MOST_MUMPS_SLACK);
  }
  if (solver->choice == LINEAR_BOOMERAMG) {
    PetscCall(ChooseLU(solver, matrix, &wishes, &choice));
    *changed          = (PetscBool)!solver->too_large;
    solver->too_large = PETSC_FALSE;
  }
  if (!*changed) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(Configure(solver, choice));
  PetscCall(LinearDefaultsCheckMemory(solver));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode LinearDefaultsCheckMemory(LinearSolver *solver)
{
  PetscFunctionBegin;
#if defined(PETSC_HAVE_MUMPS)
  enum { MOST_MEGABYTES_ON_A_RANK = 16, SLACK = 14, OUT_OF_CORE = 22, COMPRESSION = 35 }; /* in INFOG, and in ICNTL */
  MatSolverType package;
  MatFactorInfo info;
  PetscInt      megabytes, out_of_core, compression;
  PetscReal     available;
  Mat           matrix, factor;
  PC            pc;

  if (solver->choice != LINEAR_MUMPS || solver->too_large) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(KSPGetPC(solver->ksp, &pc));
  PetscCall(PCFactorGetMatSolverType(pc, &package));
  if (pc->setupcalled || !package || strcmp(package, MATSOLVERMUMPS) != 0) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PCGetOperators(pc, NULL, &matrix));
  PetscCall(MatSetOptionsPrefixFactor(matrix, ((PetscObject)pc)->prefix));
  PetscCall(PCFactorSetUpMatSolverType(pc));
  PetscCall(PCFactorGetMatrix(pc, &factor));
  if (solver->mumps_slack) PetscCall(MatMumpsSetIcntl(factor, SLACK, solver->mumps_slack));
  PetscCall(MatFactorInfoInitialize(&info));
  PetscCall(MatLUFactorSymbolic(factor, matrix, NULL, NULL, &info));
  PetscCall(MatMumpsGetInfog(factor, MOST_MEGABYTES_ON_A_RANK, &megabytes));
  PetscCall(MatMumpsGetIcntl(factor, OUT_OF_CORE, &out_of_core));
  PetscCall(MatMumpsGetIcntl(factor, COMPRESSION, &compression));
  solver->plan.bytes = 1e6 * (PetscReal)megabytes;
  if (solver->plan.bytes <= SURELY_FREE_BYTES || out_of_core || compression) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MemoryAvailable(PetscObjectComm((PetscObject)pc), &available));
  solver->plan.allowed = MemoryShare(solver) * available;
  solver->too_large    = (PetscBool)(solver->plan.bytes > solver->plan.allowed);
#else
  (void)solver;
#endif
  PetscFunctionReturn(PETSC_SUCCESS);
}
