/* Decides whether to scale, and keeps the analysis and the scaled copies for as long as they serve. */
#include "balance/balance.h"
#include "balance/sizes.h"
#include "packed/conversion.h"

/* Parts that differ by less than this lose two digits at most, which is not worth copying the matrices for. */
static const PetscReal WORTHWHILE_RATIO = 128;
/* Units in use are kept while no two are wrong by more than this against each other. */
static const PetscReal KEPT_RATIO = 32;
/* Units stop here, so that the squares of units and of scaled entries stay far from underflow and overflow. */
static const PetscReal SMALLEST_UNIT = 0x1p-256;
/* An analysis serves for another t that differs from its own by at most this share of the larger. */
static const PetscReal TIME_DRIFT = 0.75;

enum { OPERATOR, MASS, APPROXIMATION, MATRICES };

struct BalanceState {
  /* What the analysis was made for. */
  PetscBool   analysed;
  PetscInt    version, rough_version;
  PetscScalar t;
  PetscReal   shortest, longest; /* the lengths of t between which it is not needed, if it is not */
  PetscBool   transpose;
  Analysis    analysis;
  Mat         plain[MATRICES];     /* the problem's matrices; held only while the analysis is needed */
  Mat         converted[MATRICES]; /* those of them that are owned; the others are borrowed, so that A can own this */
  /* The units of the copies. */
  PetscReal *unit;
  PetscReal  smallest_unit;
  Mat        scaled[MATRICES];
  Vec        units, per_unit, per_row;
  PetscBool  in_use; /* by the last problem */
};

PetscErrorCode BalanceCreate(Balance *balance)
{
  return PetscNew(balance);
}

static PetscErrorCode DropCopies(Balance balance)
{
  PetscFunctionBegin;
  for (int k = 0; k < MATRICES; k++) PetscCall(MatDestroy(&balance->scaled[k]));
  PetscCall(VecDestroy(&balance->units));
  PetscCall(VecDestroy(&balance->per_unit));
  PetscCall(VecDestroy(&balance->per_row));

  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode DropPlain(Balance balance)
{
  PetscFunctionBegin;
  for (int k = 0; k < MATRICES; k++) PetscCall(MatDestroy(&balance->converted[k]));
  PetscCall(PetscArrayzero(balance->plain, MATRICES));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode DropUnits(Balance balance)
{
  PetscFunctionBegin;
  PetscCall(DropCopies(balance));
  PetscCall(PetscFree(balance->unit));
  PetscCall(AnalysisDestroy(&balance->analysis));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode BalanceReset(Balance balance)
{
  PetscFunctionBegin;
  if (!balance) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(DropUnits(balance));
  PetscCall(DropPlain(balance));
  balance->analysed = balance->in_use = PETSC_FALSE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode BalanceDestroy(Balance *balance)
{
  PetscFunctionBegin;
  PetscCall(BalanceReset(*balance));
  PetscCall(PetscFree(*balance));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscReal NearestPowerOfTwo(PetscReal x)
{
  return ldexp(1, ilogb(x * PETSC_SQRT2));
}

/* Collective. The largest of values_i / divisors_i over the smallest. divisors may be NULL. */
static PetscErrorCode GetSpread(MPI_Comm comm, PetscInt rows, const PetscReal values[], const PetscReal divisors[],
                                PetscReal *spread)
{
  PetscReal extreme[2] = {0, -PETSC_MAX_REAL}; /* the largest, and minus the smallest */

  PetscFunctionBegin;
  for (PetscInt row = 0; row < rows; row++) {
    const PetscReal ratio = divisors ? values[row] / divisors[row] : values[row];

    extreme[0] = PetscMax(extreme[0], ratio);
    extreme[1] = PetscMax(extreme[1], -ratio);
  }
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, extreme, 2, MPIU_REAL, MPI_MAX, comm));
  *spread = extreme[0] / -extreme[1];
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*
  With D = diag(unit), the copies are D^-1 A D and D^-1 M D, or D A D^-1 and D M D^-1 for a transposed problem. The rows
  of both are also divided by about |m_ii|, so that the residuals of linear solves are in like units too. That would
  change the sources of a transposed problem by more than a diagonal factor.
*/
static PetscErrorCode MakeCopies(Balance balance, const BalanceProblem *problem)
{
  const PetscInt   rows   = balance->analysis.groups.rows;
  const PetscReal *weight = problem->transpose ? NULL : balance->analysis.inertia.weight;
  PetscReal       *per_unit, *per_row;

  PetscFunctionBegin;
  PetscCall(DropCopies(balance));
  PetscCall(PetscMalloc2(rows, &per_unit, rows, &per_row));
  for (PetscInt row = 0; row < rows; row++) {
    per_unit[row] = 1 / balance->unit[row];
    per_row[row]  = weight ? per_unit[row] * NearestPowerOfTwo(weight[row]) : per_unit[row];
  }
  for (int k = 0; k < MATRICES; k++) {
    if (!balance->plain[k]) continue;
    PetscCall(MatDuplicate(balance->plain[k], MAT_COPY_VALUES, &balance->scaled[k]));
    if (problem->transpose) PetscCall(ScaleByArrays(balance->scaled[k], balance->unit, per_unit));
    else PetscCall(ScaleByArrays(balance->scaled[k], per_row, balance->unit));
  }
  PetscCall(MatCreateVecs(problem->A, &balance->units, &balance->per_unit));
  PetscCall(VecDuplicate(balance->units, &balance->per_row));
  PetscCall(FillFromArray(balance->units, balance->unit));
  PetscCall(FillFromArray(balance->per_unit, per_unit));
  PetscCall(FillFromArray(balance->per_row, per_row));
  PetscCall(PetscFree2(per_unit, per_row));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Analyse(Balance balance, const BalanceProblem *problem)
{
  PetscFunctionBegin;
  PetscCall(AnalysisDestroy(&balance->analysis));
  balance->t = problem->t;
  PetscCall(AnalysisCreate(balance->plain[OPERATOR], balance->plain[MASS], problem->t, problem->transpose,
                           &balance->analysis));
  if (!balance->analysis.needed) PetscCall(DropPlain(balance));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*
  A time stepper changes the entries at every step, but seldom the units. If those in use made one field of the old
  matrices, and do so of the new, the old analysis stands.
*/
static PetscErrorCode TryOldUnits(Balance balance, const BalanceProblem *problem, PetscBool *serve)
{
  PetscInt rows;
  int      fits;

  PetscFunctionBegin;
  *serve = PETSC_FALSE;
  if (!balance->units || !balance->analysis.one_field || problem->transpose || balance->transpose)
    PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MatGetLocalSize(problem->A, &rows, NULL));
  fits = rows == balance->analysis.groups.rows && !problem->M == !balance->scaled[MASS];
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &fits, 1, MPI_INT, MPI_MIN, PetscObjectComm((PetscObject)problem->A)));
  if (!fits) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MakeCopies(balance, problem));
  PetscCall(AnalysisIsOneField(balance->scaled[OPERATOR], balance->scaled[MASS], problem->t, serve));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode TakeMatrices(Balance balance, const BalanceProblem *problem)
{
  const Mat given[MATRICES] = {problem->A, problem->M, problem->approximation};
  PetscBool readable = PETSC_TRUE, serve = PETSC_FALSE;

  PetscFunctionBegin;
  PetscCall(DropPlain(balance));
  for (int k = 0; k < MATRICES && readable; k++) {
    if (given[k]) PetscCall(ConversionCreate(given[k], PETSC_FALSE, &balance->converted[k]));
    balance->plain[k] = balance->converted[k];
    if (balance->plain[k] == given[k]) PetscCall(MatDestroy(&balance->converted[k]));
    readable = (PetscBool)(balance->plain[k] || !given[k]);
  }
  if (readable) PetscCall(TryOldUnits(balance, problem, &serve));
  balance->analysed      = PETSC_TRUE;
  balance->version       = problem->version;
  balance->rough_version = problem->rough_version;
  if (!serve) balance->t = problem->t;
  balance->transpose = problem->transpose;
  if (serve) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(DropUnits(balance));
  PetscCall(readable ? Analyse(balance, problem) : DropPlain(balance));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscBool IsNear(PetscScalar t, PetscScalar other)
{
  return (PetscBool)(PetscAbsScalar(t - other) <= TIME_DRIFT * PetscMax(PetscAbsScalar(t), PetscAbsScalar(other)));
}

/* Matrices that are ordinary at a short time and at a long one are so in between. */
static PetscErrorCode RefreshAnalysis(Balance balance, const BalanceProblem *problem)
{
  const PetscReal length = PetscAbsScalar(problem->t), before = PetscAbsScalar(balance->t);
  const PetscBool needed  = balance->analysis.needed;
  const PetscBool same    = (PetscBool)(balance->analysed && (needed ? problem->version == balance->version &&
                                                                        problem->transpose == balance->transpose
                                                                     : problem->rough_version == balance->rough_version));
  const PetscBool along   = (PetscBool)(same && !needed && IsNear(problem->t / length, balance->t / before));
  const PetscReal nearest = PetscClipInterval(length, balance->shortest, balance->longest);

  PetscFunctionBegin;
  if (along && IsNear(length, nearest)) PetscFunctionReturn(PETSC_SUCCESS);
  if (!same || !needed) PetscCall(TakeMatrices(balance, problem));
  if (balance->analysis.needed && !IsNear(problem->t, balance->t)) PetscCall(Analyse(balance, problem));
  balance->shortest = along ? PetscMin(balance->shortest, length) : length;
  balance->longest  = along ? PetscMax(balance->longest, length) : length;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Keeps the units in use if they suit these sizes, takes new ones if that is worthwhile, and otherwise uses none. */
static PetscErrorCode ChooseUnits(Balance balance, const BalanceProblem *problem, PetscReal size[])
{
  MPI_Comm       comm = PetscObjectComm((PetscObject)problem->A);
  const PetscInt rows = balance->analysis.groups.rows;
  PetscReal      spread;

  PetscFunctionBegin;
  for (PetscInt row = 0; row < rows; row++) size[row] = PetscMax(size[row], SMALLEST_UNIT);
  if (balance->units) {
    PetscCall(GetSpread(comm, rows, size, balance->unit, &spread));
    balance->in_use = (PetscBool)(spread <= KEPT_RATIO);
    if (balance->in_use) PetscFunctionReturn(PETSC_SUCCESS);
  }
  PetscCall(GetSpread(comm, rows, size, NULL, &spread));
  if (spread < WORTHWHILE_RATIO) PetscFunctionReturn(PETSC_SUCCESS);
  if (!balance->unit) PetscCall(PetscMalloc1(rows, &balance->unit));
  for (PetscInt row = 0; row < rows; row++) balance->unit[row] = NearestPowerOfTwo(size[row]);
  balance->smallest_unit = NearestPowerOfTwo(1 / spread);
  balance->in_use        = PETSC_TRUE;
  PetscCall(MakeCopies(balance, problem));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Islands that start about equally large need no units, and so no further analysis. */
static PetscErrorCode CheckIslands(Balance balance, const BalanceProblem *problem)
{
  PetscReal spread = PETSC_MAX_REAL;

  PetscFunctionBegin;
  if (!problem->p && problem->b[0] && !balance->units)
    PetscCall(SizesOfIslands(&balance->analysis, problem->b[0], &spread));
  if (!(spread < WORTHWHILE_RATIO))
    PetscCall(AnalysisComplete(balance->plain[OPERATOR], NULL, balance->t, problem->transpose, &balance->analysis));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode BalanceUpdate(Balance balance, const BalanceProblem *problem, Balanced *balanced)
{
  PetscReal *size;
  PetscBool  found;

  PetscFunctionBegin;
  *balanced       = (Balanced){.A = problem->A, .M = problem->M, .approximation = problem->approximation};
  balance->in_use = PETSC_FALSE;
  if (problem->t == 0) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(RefreshAnalysis(balance, problem));
  if (!balance->analysis.needed) PetscFunctionReturn(PETSC_SUCCESS);
  balanced->depends_on_b = PETSC_TRUE;
  if (balance->analysis.islands) PetscCall(CheckIslands(balance, problem));
  if (balance->analysis.islands) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscMalloc1(balance->analysis.groups.rows, &size));
  PetscCall(SizesEstimate(&balance->analysis, problem, size, &found));
  if (found) PetscCall(ChooseUnits(balance, problem, size));
  PetscCall(PetscFree(size));
  if (balance->in_use)
    *balanced = (Balanced){.A             = balance->scaled[OPERATOR],
                           .M             = balance->scaled[MASS],
                           .approximation = balance->scaled[APPROXIMATION],
                           .units         = balance->units,
                           .sources       = problem->phi_function ? balance->per_unit : balance->per_row,
                           .depends_on_b  = PETSC_TRUE};
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode BalanceView(Balance balance, PetscViewer viewer)
{
  PetscBool ascii;

  PetscFunctionBegin;
  PetscCall(PetscObjectTypeCompare((PetscObject)viewer, PETSCVIEWERASCII, &ascii));
  if (ascii && balance && balance->in_use)
    PetscCall(PetscViewerASCIIPrintf(viewer,
                                     "  unknowns rescaled to their expected sizes, which span a factor of %.0e\n",
                                     (double)(1 / balance->smallest_unit)));
  PetscFunctionReturn(PETSC_SUCCESS);
}
