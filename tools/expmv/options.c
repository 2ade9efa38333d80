#include "options.h"
#include <slepcfn.h>
#include <string.h>
#include <strings.h>

const char usage[] =
    "expmv computes x = exp(tA) b, or solves M x' = A x + g with x(0) = b.\n"
    "\n"
    "  -matrix FILE   A, as Matrix Market, Harwell-Boeing, Rutherford-Boeing, PETSc binary, .npz or .npy\n"
    "  -vector FILE   b, in the same formats or as a column or line of numbers; may have several columns (default: "
    "ones)\n"
    "  -t TIMES       a time, a list 1,2,5 or a range start:step:stop (default: 1)\n"
    "  -output FILE   x, one column a time: .mtx, .txt, or .bin for PETSc binary; add .gz to compress\n"
    "  -mass FILE     M (default: the identity)\n"
    "  -source FILE   g (default: zero)\n"
    "  -velocity FILE x'(0), which makes the equation M x'' + C x' = A x + g\n"
    "  -damping FILE, -output_velocity FILE   C (default: zero), and where x' goes\n"
    "  -fn_type F     x = F(t M^-1 A) b for exp (default), phi, sqrt, invsqrt, log or rational\n"
    "  -mfn_tol TOL   the bound on the error, relative to ||x|| (default: 1e-8)\n"
    "  -mfn_type T    art (default), rt, res, nh, or SLEPc's krylov or expokit\n"
    "  -mfn_sai       force shift-and-invert, which art otherwise chooses when it pays\n"
    "  -binary_precision P   single, double or quadruple: that of PETSc binary input (default: auto)\n"
    "\n"
    "Examples:\n"
    "  mpiexec -n 4 expmv -matrix A.mtx -vector b.mtx -t 2 -output x.mtx\n"
    "  expmv -matrix A.mtx.gz -t 0:0.1:1 -mfn_tol 1e-10 -output x.txt\n"
    "  expmv -matrix A.bin -mass M.bin -source g.txt -t 100 -mfn_sai -output x.bin\n"
    "  expmv -matrix A.mtx -vector u.txt -velocity v.txt -t 0:0.1:1 -output x.txt\n"
    "  expmv -matrix H.mtx -vector psi.txt -t -5i -output x.mtx    (with a complex PETSc)\n"
    "\n"
    "`expmv -help -mfn_type art` lists every option of the solver.\n";

/* Patterns are names without their dash; a final * stands for any ending. */
static const char *const read_at_the_end[] = {
    "log_*", "options_*", "malloc*", "memory_view", "objects_dump", "citations",         "mpidump", "get_total_flops",
    "nox*",  "display",   "x_*",     "checkstack",  "petsc_*",      "use_gpu_aware_mpi", NULL};
static const char *const read_by_the_solve[] = {
    "mfn_view*", "mfn_converged_reason", "mfn_sai*", "mfn_mass_*", "mfn_art_*", NULL};
static const char *const like_expmv_options[] = {"mfn*",     "matrix*",   "vector*", "mass*", "source*",
                                                 "output*",  "binary_p*", "t_*",     "time*", "tol*",
                                                 "velocit*", "damp*",     NULL};

static bool Matches(const char *name, const char *const patterns[])
{
  for (; *patterns; patterns++) {
    const size_t length = strcspn(*patterns, "*");

    if (!strncasecmp(name, *patterns, length) && ((*patterns)[length] || !name[length])) return true;
  }
  return false;
}

bool WantsUsage(int argc, char **argv)
{
  static const char *const help[] = {"-help", "--help", "-h", NULL}, *const solver[] = {"-mfn_*", NULL};
  bool asked = false;

  for (int i = 1; i < argc; i++) {
    if (Matches(argv[i], solver)) return false;
    asked |= Matches(argv[i], help);
  }
  return asked;
}

static PetscErrorCode RefuseStrayWords(MPI_Comm comm)
{
  int       argc;
  char    **argv;
  PetscBool is_option, after_option = PETSC_FALSE;

  PetscFunctionBeginUser;
  PetscCall(PetscGetArgs(&argc, &argv));
  for (int i = 1; i < argc; i++, after_option = is_option) {
    PetscCall(PetscOptionsValidKey(argv[i], &is_option));
    PetscCheck(is_option || after_option, comm, PETSC_ERR_USER_INPUT,
               "\"%s\" belongs to no option; write as in -matrix A.mtx -t 1,2,5, and see -help", argv[i]);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Leaves *value as it is if the option is absent. */
static PetscErrorCode GetValue(MPI_Comm comm, const char *name, const char **value)
{
  const char *found;
  PetscBool   given;

  PetscFunctionBeginUser;
  PetscCall(PetscOptionsFindPair(NULL, NULL, name, &found, &given));
  PetscCheck(!given || (found && *found), comm, PETSC_ERR_USER_INPUT, "%s needs a value; see -help", name);
  if (given) *value = found;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckSolverOptions(MPI_Comm comm)
{
  static const char *const valued[]    = {"-mfn_type", "-mfn_tol", "-mfn_ncv", "-mfn_max_it", "-binary_precision"};
  static const char *const functions[] = {FNEXP, FNPHI, FNSQRT, FNINVSQRT, FNLOG, FNRATIONAL, NULL};
  const char              *function    = "exp", *value;
  PetscBool                scaled;

  PetscFunctionBeginUser;
  for (size_t i = 0; i < sizeof valued / sizeof *valued; i++) PetscCall(GetValue(comm, valued[i], &value));
  PetscCall(PetscOptionsHasName(NULL, NULL, "-fn_scale", &scaled));
  PetscCheck(!scaled, comm, PETSC_ERR_USER_INPUT, "-fn_scale is not used here; give the time with -t");
  PetscCall(GetValue(comm, "-fn_type", &function));
  PetscCheck(Matches(function, functions), comm, PETSC_ERR_USER_INPUT,
             "-fn_type %s: choose exp, phi, sqrt, invsqrt, log or rational", function);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode OptionsRead(MPI_Comm comm, Options *options)
{
  Failure     failure = {.subject = "-t"};
  const char *times   = "1";

  PetscFunctionBeginUser;
  *options = (Options){0};
  PetscCall(RefuseStrayWords(comm));
  PetscCall(CheckSolverOptions(comm));
  PetscCall(GetValue(comm, "-matrix", &options->matrix));
  PetscCall(GetValue(comm, "-vector", &options->vector));
  PetscCall(GetValue(comm, "-mass", &options->mass));
  PetscCall(GetValue(comm, "-source", &options->source));
  PetscCall(GetValue(comm, "-output", &options->output));
  PetscCall(GetValue(comm, "-velocity", &options->velocity));
  PetscCall(GetValue(comm, "-damping", &options->damping));
  PetscCall(GetValue(comm, "-output_velocity", &options->output_velocity));
  PetscCheck(options->velocity || !(options->damping || options->output_velocity), comm, PETSC_ERR_USER_INPUT,
             "%s belongs to a second-order equation; give x'(0) with -velocity FILE",
             options->damping ? "-damping" : "-output_velocity");
  PetscCall(GetValue(comm, "-t", &times));
  (void)TimesParse(&options->times, times, &failure);
  PetscCall(FailureRaise(comm, &failure));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* PETSc's objects read options such as -mat_view when they are first used. Those names all have a prefix. */
static bool MayBeReadLater(const char *name)
{
  if (Matches(name, read_at_the_end) || Matches(name, read_by_the_solve)) return true;
  return name[0] != '-' && strchr(name, '_') && !Matches(name, like_expmv_options);
}

PetscErrorCode OptionsRefuseUnknown(MPI_Comm comm)
{
  Failure  failure = {.subject = "unknown option"};
  PetscInt count;
  char   **names, **values;

  PetscFunctionBeginUser;
  PetscCall(PetscOptionsLeftGet(NULL, &count, &names, &values));
  for (PetscInt i = 0; i < count; i++)
    if (!MayBeReadLater(names[i]))
      FailureRecord(&failure, 0, "-%s; %s", names[i],
                    names[i][0] == '-' ? "options take one dash" : "-help lists the options");
  PetscCall(PetscOptionsLeftRestore(NULL, &count, &names, &values));
  PetscCall(FailureRaise(comm, &failure));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode OptionsWarnOfUnused(MPI_Comm comm)
{
  PetscInt count;
  char   **names, **values;

  PetscFunctionBeginUser;
  PetscCall(PetscOptionsLeftGet(NULL, &count, &names, &values));
  for (PetscInt i = 0; i < count; i++)
    if (!Matches(names[i], read_at_the_end))
      PetscCall(PetscFPrintf(
          comm, stderr, "warning: -%s had no effect; check its spelling, and that it suits this solver\n", names[i]));
  PetscCall(PetscOptionsLeftRestore(NULL, &count, &names, &values));
  PetscFunctionReturn(PETSC_SUCCESS);
}
