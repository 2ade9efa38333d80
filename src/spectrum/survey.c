/* Rates of decay and growth from Gershgorin's discs, by rows and by columns. */
#include <petscsf.h>
#include "linear/linear_solver.h"
#include "packed/conversion.h"
#include "spectrum/surveyimpl.h"

/* What the ranks agree on by taking the largest. The discs' three radii are by rows, by columns and their mean. */
enum { DISCS = 3 };
enum {
  STIFFNESS,
  NORM,
  DIAGONAL_GROWTH,
  NOT_FINITE,
  NEGATIVE_COUPLING,
  COUPLED_MASS,
  ZERO_MASS,
  DISC_EDGE,
  DISC_GROWTH = DISC_EDGE + DISCS, /* the edge, where it is beyond rounding */
  MAXIMA      = DISC_GROWTH + DISCS
};

typedef struct {
  PetscScalar factor; /* t / m_ii; 0 for a zero row of M */
  PetscScalar diagonal;
  PetscReal   radius;
} RowSums;

static inline PetscReal Modulus(PetscScalar a)
{
  return PetscImaginaryPart(a) == 0 ? PetscAbsReal(PetscRealPart(a)) : PetscAbsScalar(a);
}

PetscErrorCode SurveyGetAij(Mat A, Mat *aij)
{
  PetscBool entries, congruent, distributed_sell;

  PetscFunctionBegin;
  *aij = NULL;
  PetscCall(MatrixHasEntries(A, &entries));
  PetscCall(MatHasCongruentLayouts(A, &congruent));
  if (!entries || !congruent) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(ConversionCreate(A, PETSC_FALSE, aij));
  /* That leaves dense matrices, subclasses of AIJ, and SELL matrices that this PETSc cannot convert. */
  PetscCall(PetscObjectTypeCompare((PetscObject)A, MATMPISELL, &distributed_sell));
  if (!*aij && !distributed_sell) PetscCall(MatConvert(A, MATAIJ, MAT_INITIAL_MATRIX, aij));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Adds row i of a block to the sums of its row and columns. Returns the sum of the real parts of factor a_ij. */
static inline PetscReal AddRow(const Csr *block, PetscInt i, PetscInt diagonal, RowSums *row, PetscReal columns[])
{
  PetscScalar sum    = 0;
  PetscReal   radius = 0;

  for (PetscInt k = block->starts[i]; k < block->starts[i + 1]; k++) {
    const PetscReal size = Modulus(block->values[k]);

    if (block->columns[k] == diagonal) {
      row->diagonal = block->values[k];
      continue;
    }
    sum += block->values[k];
    radius += size;
    if (columns) columns[block->columns[k]] += size;
  }
  row->radius += radius;
  return PetscRealPart(row->factor * sum);
}

static PetscErrorCode ReadMass(Mat M, PetscScalar t, RowSums rows[], PetscReal maxima[])
{
  LocalRows local;

  PetscFunctionBegin;
  PetscCall(EntriesGetRows(M, &local));
  for (PetscInt i = 0; i < local.rows; i++) {
    RowSums mass = {0};

    (void)AddRow(&local.own, i, i, &mass, NULL);
    if (local.ghosts) (void)AddRow(&local.coupling, i, -1, &mass, NULL);
    if (PetscIsInfOrNanReal(mass.radius + Modulus(mass.diagonal))) maxima[NOT_FINITE] = 1;
    if (mass.radius > 0) maxima[COUPLED_MASS] = 1;
    /* A regular M may have zeros on its diagonal, and the rest of the row then sets the scale. */
    if (mass.diagonal == 0) mass.diagonal = mass.radius;
    if (mass.diagonal == 0) maxima[ZERO_MASS] = 1;
    rows[i].factor = mass.diagonal == 0 ? 0 : t / mass.diagonal;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The sums for other ranks' columns follow this rank's own. */
static PetscErrorCode CollectColumns(Mat A, const LocalRows *local, PetscReal columns[])
{
  MPI_Comm    comm = PetscObjectComm((PetscObject)A);
  PetscMPIInt ranks;
  PetscLayout layout;
  PetscSF     sf;

  PetscFunctionBegin;
  PetscCallMPI(MPI_Comm_size(comm, &ranks));
  if (ranks == 1) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MatGetLayouts(A, NULL, &layout));
  PetscCall(PetscSFCreate(comm, &sf));
  PetscCall(PetscSFSetGraphLayout(sf, layout, local->ghosts, NULL, PETSC_COPY_VALUES, local->ghost_columns));
  PetscCall(PetscSFReduceBegin(sf, MPIU_REAL, columns + local->rows, columns, MPI_SUM));
  PetscCall(PetscSFReduceEnd(sf, MPIU_REAL, columns + local->rows, columns, MPI_SUM));
  PetscCall(PetscSFDestroy(&sf));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The column is that of A M^-1, which has the eigenvalues of M^-1 A, and zero sums where M x is conserved. */
static inline void TakeInDiscs(const RowSums *row, PetscReal column, PetscReal maxima[])
{
  const PetscScalar centre = row->factor * row->diagonal;
  const PetscReal   scale = Modulus(row->factor), size = Modulus(centre);
  const PetscReal   radii[DISCS] = {scale * row->radius, scale * column, scale * (row->radius + column) / 2};

  if (!isfinite(size + radii[2])) maxima[NOT_FINITE] = 1;
  maxima[STIFFNESS]       = PetscMax(maxima[STIFFNESS], size);
  maxima[NORM]            = PetscMax(maxima[NORM], size + radii[0]);
  maxima[DIAGONAL_GROWTH] = PetscMax(maxima[DIAGONAL_GROWTH], BeyondRounding(PetscRealPart(centre), size));
  for (int d = 0; d < DISCS; d++) {
    const PetscReal edge = PetscRealPart(centre) + radii[d];

    maxima[DISC_EDGE + d]   = PetscMax(maxima[DISC_EDGE + d], edge);
    maxima[DISC_GROWTH + d] = PetscMax(maxima[DISC_GROWTH + d], BeyondRounding(edge, size + radii[d]));
  }
}

static PetscErrorCode FindMaxima(Mat A, Mat M, PetscScalar t, PetscReal maxima[])
{
  LocalRows  local;
  RowSums   *rows;
  PetscReal *columns;

  PetscFunctionBegin;
  PetscCall(EntriesGetRows(A, &local));
  PetscCall(PetscCalloc2(local.rows, &rows, local.rows + local.ghosts + 1, &columns));
  if (M) PetscCall(ReadMass(M, t, rows, maxima));
  for (PetscInt i = 0; i < local.rows; i++) {
    PetscReal sum;

    if (!M) rows[i].factor = t;
    sum = AddRow(&local.own, i, i, &rows[i], columns);
    if (local.ghosts) sum += AddRow(&local.coupling, i, -1, &rows[i], columns + local.rows);
    if (sum < (1 - ASSEMBLY_ROUNDING) * Modulus(rows[i].factor) * rows[i].radius) maxima[NEGATIVE_COUPLING] = 1;
  }
  PetscCall(CollectColumns(A, &local, columns));
  for (PetscInt i = 0; i < local.rows; i++) TakeInDiscs(&rows[i], columns[i], maxima);
  PetscCall(PetscFree2(rows, columns));
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, maxima, MAXIMA, MPIU_REAL, MPI_MAX, PetscObjectComm((PetscObject)A)));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscReal Least(const PetscReal discs[DISCS])
{
  return PetscMin(discs[0], PetscMin(discs[1], discs[2]));
}

PetscErrorCode SurveyRates(Mat A, Mat M, PetscScalar t, RateSurvey *survey)
{
  PetscReal maxima[MAXIMA] = {0};
  Mat       entries, mass = NULL;

  PetscFunctionBegin;
  *survey = (RateSurvey){.stiffness = INFINITY, .norm = INFINITY, .growth_bound = INFINITY};
  for (int d = 0; d < DISCS; d++) maxima[DISC_EDGE + d] = -PETSC_MAX_REAL;
  PetscCall(SurveyGetAij(A, &entries));
  if (M) PetscCall(SurveyGetAij(M, &mass));
  if (entries && (mass || !M)) {
    PetscCall(FindMaxima(entries, mass, t, maxima));
    survey->known = (PetscBool)(maxima[NOT_FINITE] == 0);
  }
  PetscCall(MatDestroy(&entries));
  PetscCall(MatDestroy(&mass));
  if (!survey->known) PetscFunctionReturn(PETSC_SUCCESS);
  /* Without negative couplings nothing cancels, so the discs' edge is close to what some start vector attains. */
  survey->suspected_growth = maxima[NEGATIVE_COUPLING] > 0 ? maxima[DIAGONAL_GROWTH] : Least(maxima + DISC_GROWTH);
  if (maxima[ZERO_MASS] > 0) PetscFunctionReturn(PETSC_SUCCESS);
  survey->stiffness = maxima[STIFFNESS];
  survey->norm      = maxima[NORM];
  if (maxima[COUPLED_MASS] == 0) survey->growth_bound = Least(maxima + DISC_EDGE);
  PetscFunctionReturn(PETSC_SUCCESS);
}
