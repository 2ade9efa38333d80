#include <time.h>
#include "verdict.h"

const char *const VERDICT_NAMES[VERDICTS] = {"right", "warned", "declined", "wrong", "wrong-bound", "wrong-part"};

static const double MARGIN = 10, PART_MARGIN = 100;

static PetscScalar Rounded(Exact value)
{
#if defined(PETSC_USE_COMPLEX)
  return (PetscScalar)value;
#else
  return (PetscScalar)creall(value);
#endif
}

static PetscErrorCode CreateMatrix(const Known *known, PetscBool mass, Mat *matrix)
{
  const KnownEntry *const last = known->entries + known->entry_count;
  PetscInt                n = known->n, rows = PETSC_DECIDE, end, *own, *others;

  PetscFunctionBeginUser;
  PetscCall(PetscSplitOwnership(PETSC_COMM_WORLD, &rows, &n));
  PetscCallMPI(MPI_Scan(&rows, &end, 1, MPIU_INT, MPI_SUM, PETSC_COMM_WORLD));
  PetscCall(PetscCalloc2(n, &own, n, &others));
  for (const KnownEntry *entry = known->entries; entry < last; entry++) {
    const PetscInt row = known->place[entry->row];

    own[row]    = PetscMin(own[row] + 1, rows);
    others[row] = PetscMin(others[row] + 1, n - rows);
  }
  PetscCall(MatCreateAIJ(PETSC_COMM_WORLD, rows, rows, n, n, 0, own + end - rows, 0, others + end - rows, matrix));
  PetscCall(PetscFree2(own, others));
  for (const KnownEntry *entry = known->entries; entry < last; entry++) {
    const PetscInt    row   = known->place[entry->row];
    const PetscScalar value = mass ? Rounded(entry->of_M) : Rounded(entry->of_A) / known->t;

    if (row >= end - rows && row < end && value != 0)
      PetscCall(MatSetValue(*matrix, row, known->place[entry->column], value, ADD_VALUES));
  }
  PetscCall(MatAssemblyBegin(*matrix, MAT_FINAL_ASSEMBLY));
  PetscCall(MatAssemblyEnd(*matrix, MAT_FINAL_ASSEMBLY));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CreateVector(const Posed *posed, const Exact values[], PetscScalar divisor, Vec *v)
{
  PetscScalar *array;
  PetscInt     first, end;

  PetscFunctionBeginUser;
  PetscCall(MatCreateVecs(posed->A, v, NULL));
  PetscCall(VecGetOwnershipRange(*v, &first, &end));
  PetscCall(VecGetArray(*v, &array));
  for (int i = 0; i < posed->known->n; i++) {
    const PetscInt row = posed->known->place[i];

    if (row >= first && row < end) array[row - first] = Rounded(values[i]) / divisor;
  }
  PetscCall(VecRestoreArray(*v, &array));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ShellProduct(Mat shell, Vec x, Vec y)
{
  Mat A;

  PetscFunctionBeginUser;
  PetscCall(MatShellGetContext(shell, &A));
  PetscCall(MatMult(A, x, y));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PosedCreate(const Known *known, Posed *posed)
{
  PetscInt rows;

  PetscFunctionBeginUser;
  *posed = (Posed){.known = known};
  PetscCall(CreateMatrix(known, PETSC_FALSE, &posed->A));
  if (known->has_mass) PetscCall(CreateMatrix(known, PETSC_TRUE, &posed->M));
  PetscCall(CreateVector(posed, known->b, 1, &posed->b));
  if (KnownDistance(known, 0, known->g, NULL) > 0) PetscCall(CreateVector(posed, known->g, known->t, &posed->g));
  PetscCall(VecDuplicate(posed->b, &posed->x));
  if (!known->shell) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(VecGetLocalSize(posed->b, &rows));
  PetscCall(MatCreateShell(PETSC_COMM_WORLD, rows, rows, known->n, known->n, posed->A, &posed->shell));
  PetscCall(MatShellSetOperation(posed->shell, MATOP_MULT, (MatOperationPointer)ShellProduct));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PosedDestroy(Posed *posed)
{
  PetscFunctionBeginUser;
  PetscCall(MatDestroy(&posed->shell));
  PetscCall(MatDestroy(&posed->A));
  PetscCall(MatDestroy(&posed->M));
  PetscCall(VecDestroy(&posed->b));
  PetscCall(VecDestroy(&posed->g));
  PetscCall(VecDestroy(&posed->x));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PosedCreateSolver(const Posed *posed, MFN *mfn)
{
  FN exponential;

  PetscFunctionBeginUser;
  PetscCall(MFNCreate(PETSC_COMM_WORLD, mfn));
  PetscCall(MFNSetType(*mfn, MFNART));
  PetscCall(MFNSetOperator(*mfn, posed->shell ? posed->shell : posed->A));
  PetscCall(MFNGetFN(*mfn, &exponential));
  PetscCall(FNSetType(exponential, FNEXP));
  PetscCall(FNSetScale(exponential, posed->known->t, 1));
  PetscCall(MFNSetTolerances(*mfn, posed->known->tol, PETSC_DEFAULT));
  PetscCall(MFNARTSetMassMatrix(*mfn, posed->M));
  PetscCall(MFNARTSetQuiet(*mfn, PETSC_TRUE));
  PetscCall(MFNSetFromOptions(*mfn));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PosedGetSolution(const Posed *posed, Exact x[])
{
  const PetscScalar *values;
  VecScatter         scatter;
  Vec                whole;

  PetscFunctionBeginUser;
  PetscCall(VecScatterCreateToAll(posed->x, &scatter, &whole));
  PetscCall(VecScatterBegin(scatter, posed->x, whole, INSERT_VALUES, SCATTER_FORWARD));
  PetscCall(VecScatterEnd(scatter, posed->x, whole, INSERT_VALUES, SCATTER_FORWARD));
  PetscCall(VecGetArrayRead(whole, &values));
  for (int i = 0; i < posed->known->n; i++) x[i] = values[posed->known->place[i]];
  PetscCall(VecRestoreArrayRead(whole, &values));
  PetscCall(VecDestroy(&whole));
  PetscCall(VecScatterDestroy(&scatter));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Of t g, with the diagonal of M for M. */
static long double SourceNorm(const Known *known)
{
  static Exact source[MOST_UNKNOWNS];

  for (int i = 0; i < known->n; i++) source[i] = 0;
  for (const KnownEntry *entry = known->entries; entry < known->entries + known->entry_count; entry++)
    if (entry->row == entry->column) source[entry->row] += entry->of_M;
  for (int i = 0; i < known->n; i++) source[i] = known->g[i] / (source[i] == 0 ? 1 : source[i]);
  return KnownDistance(known, 0, source, NULL);
}

/* The comparisons are written so that NaN is wrong. */
static Verdict Judge(const Known *known, const Exact x[], Trial *trial)
{
  const Exact      *exact = known->x[EXACT];
  const long double size = KnownDistance(known, 0, exact, NULL), error = KnownDistance(known, 0, x, exact);
  const long double doubt  = KnownDistance(known, 0, exact, known->x[ROUNDED]);
  const int         warned = trial->message[0] != '\0';
  const long double scale  = warned ? fmaxl(size, KnownDistance(known, 0, known->b, NULL)) : size;

  trial->error = (double)(error / size);
  for (int part = 1; part < MOST_PARTS; part++) {
    const long double of_part = KnownDistance(known, part, exact, NULL);

    if (of_part > 0)
      trial->part_error = fmax(trial->part_error, (double)(KnownDistance(known, part, x, exact) / of_part));
  }
  if (!(error <= MARGIN * known->tol * (warned ? scale + SourceNorm(known) : size))) return VERDICT_WRONG;
  if (!(error <= MARGIN * (trial->bound * scale + doubt))) return VERDICT_WRONG_BOUND;
  if (warned) return VERDICT_WARNED;
  return trial->part_error <= PART_MARGIN * known->tol ? VERDICT_RIGHT : VERDICT_WRONG_PART;
}

static PetscErrorCode KeepError(PETSC_UNUSED MPI_Comm comm, PETSC_UNUSED int line, const char *function,
                                PETSC_UNUSED const char *file, PetscErrorCode code, PetscErrorType type,
                                const char *text, void *context)
{
  Trial *trial = context;

  if (type == PETSC_ERROR_INITIAL)
    (void)snprintf(trial->message, sizeof(trial->message), "PETSc error in %s(): %s", function, text ? text : "");
  return code;
}

PetscErrorCode PosedSolve(const Posed *posed, MFN mfn, Trial *trial)
{
  static Exact       x[MOST_UNKNOWNS];
  const clock_t      start = clock();
  MFNConvergedReason reason;
  PetscErrorCode     code;
  const char        *message;

  PetscFunctionBeginUser;
  *trial = (Trial){.verdict = VERDICT_WRONG};
  PetscCall(PetscPushErrorHandler(KeepError, trial));
  if (posed->g) code = MFNARTSolvePhi(mfn, 1, (Vec[]){posed->b, posed->g}, posed->known->t, posed->x);
  else code = MFNSolve(mfn, posed->b, posed->x);
  PetscCall(PetscPopErrorHandler());
  trial->seconds = (double)(clock() - start) / CLOCKS_PER_SEC;
  PetscCallMPI(MPI_Bcast(&trial->seconds, 1, MPI_DOUBLE, 0, PETSC_COMM_WORLD));
  if (code) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MFNGetConvergedReason(mfn, &reason));
  PetscCall(MFNARTGetErrorBound(mfn, &trial->bound));
  PetscCall(MFNARTGetProducts(mfn, &trial->products));
  PetscCall(MFNARTGetSolves(mfn, &trial->solves));
  PetscCall(MFNARTGetMessage(mfn, &message));
  PetscCall(PetscStrncpy(trial->message, message, sizeof(trial->message)));
  PetscCall(PosedGetSolution(posed, x));
  trial->verdict = reason > 0 ? Judge(posed->known, x, trial) : VERDICT_DECLINED;
  PetscFunctionReturn(PETSC_SUCCESS);
}

const char *TrialDescribe(const Known *known, const Trial *trial)
{
  static char       line[1024];
  const long double fall = KnownDistance(known, 0, known->x[EXACT], NULL) / KnownDistance(known, 0, known->b, NULL);

  (void)snprintf(line, sizeof(line),
                 "%s, n %d%s%s%s, |tA| %.0e, |x|/|b| %.0Le, tol %.0e, error %.0e, of a part %.0e, bound %.0e, "
                 "%" PetscInt_FMT " products, %" PetscInt_FMT " solves, %.1f ms%s%s",
                 VERDICT_NAMES[trial->verdict], known->n, known->shell ? " shell" : "", known->has_mass ? " mass" : "",
                 KnownDistance(known, 0, known->g, NULL) > 0 ? " source" : "", KnownNorm(known), fall, known->tol,
                 trial->error, trial->part_error, trial->bound, trial->products, trial->solves, 1e3 * trial->seconds,
                 trial->message[0] ? ": " : "", trial->message);
  return line;
}
