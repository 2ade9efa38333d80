#include "linear/forecast.h"
#include "kernels/hash.h"
#include "linear/factorisation.h"
#include "linear/matrix_entries.h"
#include "linear/memory.h"

static const PetscReal EXPECTED_SOLVES = 25;

/* Of the available memory. It leaves room for the estimate's error, the Krylov basis and the caller's own plans. */
static const PetscReal MEMORY_SHARE = 0.35;

/* For each entry of the matrix: to copy it into a sum, and to check a solve. */
static const PetscReal ASSEMBLY_SECONDS = 4e-8, CHECK_SECONDS = 1.5e-9;
static const PetscReal CALL_SECONDS = 2e-5;

/* BoomerAMG with PETSc's defaults, in GMRES to eight digits: for each entry of the matrix, and for any matrix. */
static const PetscReal AMG_SETUP_SECONDS = 3.5e-7, AMG_SOLVE_SECONDS = 2.2e-7, AMG_CALL_SECONDS = 1e-3;
static const PetscReal AMG_COPIES = 12; /* its memory, with the basis of GMRES, over that of the matrix */

/*
  Classical multigrid is made for symmetric M-matrices. These limits admit moderate departures from them, such as
  convection that the mesh resolves, but not waves or fourth derivatives.
*/
static const PetscReal MOST_OFF_DIAGONAL = 1.7; /* a row's sum of moduli, over its diagonal */
static const PetscReal MOST_WRONG_SIGN   = 0.3; /* the same for its positive entries */
static const PetscReal MOST_SKEW     = 0.6; /* B - B^T on a vector of signs, over the diagonal, in the mean square */
static const PetscReal MOST_ODD_ROWS = 0.02;

/* diagonal I + scale B, which spares a copy of A where there is no M. */
typedef struct {
  Mat         B;
  PetscScalar diagonal, scale;
} Shifted;

static PetscErrorCode CountEntries(Mat A, PetscReal *entries)
{
  MatInfo info;

  PetscFunctionBegin;
  if (!A) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MatGetInfo(A, MAT_GLOBAL_SUM, &info));
  *entries += info.nz_used;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode BothHaveEntries(Mat A, Mat M, PetscBool *have)
{
  PetscFunctionBegin;
  PetscCall(MatrixHasEntries(A, have));
  if (*have && M) PetscCall(MatrixHasEntries(M, have));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ForecastOwnSeconds(Mat A, Mat M, PetscReal *seconds)
{
  PetscReal entries = 0;
  PetscBool readable;

  PetscFunctionBegin;
  *seconds = PETSC_INFINITY;
  PetscCall(BothHaveEntries(A, M, &readable));
  if (!readable) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(CountEntries(A, &entries));
  PetscCall(CountEntries(M, &entries));
  *seconds = CALL_SECONDS + FactorisationChoiceSeconds(entries);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ShiftedCreate(Mat A, Mat M, PetscScalar scale, Shifted *shifted)
{
  PetscBool plain;
  Mat       mass;

  PetscFunctionBegin;
  *shifted = (Shifted){A, 1, -scale};
  PetscCall(PetscObjectTypeCompareAny((PetscObject)A, &plain, MATSEQAIJ, MATMPIAIJ, ""));
  if (plain && !M) PetscFunctionReturn(PetscObjectReference((PetscObject)A));
  PetscCall(MatrixCopyToAIJ(A, &shifted->B));
  if (!M) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MatrixCopyToAIJ(M, &mass));
  PetscCall(MatScale(shifted->B, -scale));
  PetscCall(MatAXPY(shifted->B, 1, mass, DIFFERENT_NONZERO_PATTERN));
  PetscCall(MatDestroy(&mass));
  *shifted = (Shifted){shifted->B, 0, 1};
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Whether the row is unlike one of an elliptic operator. Its diagonal is returned too. */
static PetscErrorCode IsOddRow(const Shifted *shifted, PetscInt row, PetscReal *diagonal, PetscBool *odd)
{
  const PetscScalar *values;
  const PetscInt    *columns;
  PetscInt           count;
  PetscReal          positive = 0, moduli = 0;

  PetscFunctionBegin;
  *diagonal = PetscRealPart(shifted->diagonal);
  PetscCall(MatGetRow(shifted->B, row, &count, &columns, &values));
  for (PetscInt k = 0; k < count; k++) {
    const PetscReal value = PetscRealPart(shifted->scale * values[k]);

    if (columns[k] == row) *diagonal += value;
    else positive += PetscMax(value, 0), moduli += PetscAbsReal(value);
  }
  PetscCall(MatRestoreRow(shifted->B, row, &count, &columns, &values));
  *odd = (PetscBool) !(moduli <= MOST_OFF_DIAGONAL * *diagonal && positive <= MOST_WRONG_SIGN * *diagonal);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode LooksElliptic(const Shifted *shifted, PetscBool *elliptic)
{
  enum { ODD_ROWS, UNUSABLE_ROWS, SKEW_SQUARES, SUMS };
  const PetscScalar *differences;
  PetscScalar       *values;
  PetscReal          sums[SUMS] = {0};
  PetscInt           first, end, rows;
  Vec                rough, skew;

  PetscFunctionBegin;
  PetscCall(MatGetSize(shifted->B, &rows, NULL));
  PetscCall(MatGetOwnershipRange(shifted->B, &first, &end));
  PetscCall(MatCreateVecs(shifted->B, &rough, &skew));
  PetscCall(VecGetArrayWrite(rough, &values));
  for (PetscInt i = first; i < end; i++) values[i - first] = HashMix(HashMix(0, (uint64_t)i), 0) & 1 ? 1 : -1;
  PetscCall(VecRestoreArrayWrite(rough, &values));
  PetscCall(MatMult(shifted->B, rough, skew));
  PetscCall(VecScale(skew, -1));
  PetscCall(MatMultTransposeAdd(shifted->B, rough, skew, skew));
  PetscCall(VecGetArrayRead(skew, &differences));
  for (PetscInt i = first; i < end; i++) {
    const PetscReal difference = PetscAbsScalar(shifted->scale * differences[i - first]);
    PetscReal       diagonal;
    PetscBool       odd = PETSC_FALSE;

    PetscCall(IsOddRow(shifted, i, &diagonal, &odd));
    sums[ODD_ROWS] += odd;
    if (diagonal > 0) sums[SKEW_SQUARES] += PetscSqr(PetscMin(difference, 2 * diagonal) / diagonal);
    else sums[UNUSABLE_ROWS]++;
  }
  PetscCall(VecRestoreArrayRead(skew, &differences));
  PetscCall(VecDestroy(&rough));
  PetscCall(VecDestroy(&skew));
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, sums, SUMS, MPIU_REAL, MPIU_SUM, PetscObjectComm((PetscObject)shifted->B)));
  *elliptic = (PetscBool)(sums[UNUSABLE_ROWS] == 0 && sums[ODD_ROWS] <= MOST_ODD_ROWS * (PetscReal)rows &&
                          sums[SKEW_SQUARES] <= PetscSqr(MOST_SKEW) * (PetscReal)rows);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscReal TotalSeconds(const Forecast *forecast)
{
  return forecast->setup_seconds + EXPECTED_SOLVES * forecast->solve_seconds;
}

/* Replaces the forecast if multigrid is quicker, fits and suits. On other graphs than meshes its levels fill in. */
static PetscErrorCode ConsiderMultigrid(const Shifted *shifted, const FactorisationPlan *plan, PetscReal entries,
                                        PetscReal ranks, Forecast *forecast)
{
  const Forecast multigrid = {
      LINEAR_METHOD_AMG, AMG_COPIES * entries * (sizeof(PetscScalar) + sizeof(PetscInt)),
      AMG_CALL_SECONDS + AMG_SETUP_SECONDS * entries / ranks, AMG_CALL_SECONDS + AMG_SOLVE_SECONDS * entries / ranks,
      forecast->method ? "BoomerAMG should be quicker than LU on this elliptic matrix"
                       : "BoomerAMG suits this elliptic matrix, whose LU factors would not fit"};
  PetscBool elliptic = PETSC_FALSE;

  PetscFunctionBegin;
  if (!PetscDefined(HAVE_HYPRE) || PetscDefined(USE_COMPLEX) || !plan->mesh) PetscFunctionReturn(PETSC_SUCCESS);
  if (multigrid.bytes > ranks * plan->allowed) PetscFunctionReturn(PETSC_SUCCESS);
  if (forecast->method && TotalSeconds(forecast) <= TotalSeconds(&multigrid)) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(LooksElliptic(shifted, &elliptic));
  if (elliptic) *forecast = multigrid;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Whether there is room for the copies of the matrices that any method needs, and that this forecast may make. */
static PetscErrorCode CopiesFit(Mat A, Mat M, PetscReal ranks, PetscBool *fit)
{
  const PetscReal copies  = 4;
  PetscReal       entries = 0, available;

  PetscFunctionBegin;
  PetscCall(CountEntries(A, &entries));
  PetscCall(CountEntries(M, &entries));
  const PetscReal bytes = copies * entries * (sizeof(PetscScalar) + sizeof(PetscInt)) / ranks;

  *fit = (PetscBool)(bytes <= SURELY_FREE_BYTES);
  if (*fit) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MemoryAvailable(PetscObjectComm((PetscObject)A), &available));
  *fit = (PetscBool)(bytes <= MEMORY_SHARE * available);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ForecastLinearSolves(Mat A, Mat M, PetscScalar scale, Forecast *forecast)
{
  const FactorisationRequest request = {EXPECTED_SOLVES, MEMORY_SHARE, PETSC_TRUE, PETSC_TRUE, PETSC_FALSE};
  FactorisationPlan          plan;
  PetscReal                  entries = 0;
  PetscMPIInt                ranks;
  PetscBool                  possible;
  Shifted                    shifted;

  PetscFunctionBegin;
  *forecast = (Forecast){LINEAR_METHOD_NONE, 0, PETSC_INFINITY, PETSC_INFINITY, "there are no entries to factorise"};
  PetscCall(BothHaveEntries(A, M, &possible));
  if (!possible) PetscFunctionReturn(PETSC_SUCCESS);
  forecast->reason = "the LU factors would not fit in memory";
  PetscCallMPI(MPI_Comm_size(PetscObjectComm((PetscObject)A), &ranks));
  PetscCall(CopiesFit(A, M, ranks, &possible));
  if (!possible) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(ShiftedCreate(A, M, scale, &shifted));
  PetscCall(CountEntries(shifted.B, &entries));
  PetscCall(FactorisationChoose(shifted.B, request, &plan));
  forecast->bytes = plan.bytes * ranks;
  if (plan.package)
    *forecast = (Forecast){LINEAR_METHOD_LU, forecast->bytes, plan.setup_seconds, plan.solve_seconds,
                           "the LU factors fit in memory"};
  PetscCall(ConsiderMultigrid(&shifted, &plan, entries, ranks, forecast));
  PetscCall(MatDestroy(&shifted.B));
  if (!forecast->method) PetscFunctionReturn(PETSC_SUCCESS);
  forecast->setup_seconds += ASSEMBLY_SECONDS * entries / ranks;
  forecast->solve_seconds += CALL_SECONDS / 10 + CHECK_SECONDS * entries / ranks;
  PetscFunctionReturn(PETSC_SUCCESS);
}
