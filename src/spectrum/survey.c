/* Rates of decay and growth from Gershgorin's discs, by rows and by columns. */
#include <petscsf.h>
#include "kernels/stream.h"
#include "linear/linear_solver.h"
#include "packed/conversion.h"
#include "spectrum/surveyimpl.h"

/* What the ranks agree on by taking the largest. */
enum { BY_ROWS, BY_COLUMNS, BY_BOTH, DISCS };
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
  BOX         = DISC_GROWTH + DISCS,
  MAXIMA      = BOX + 4
};

typedef struct {
  PetscScalar factor; /* t / m_ii; 0 for a zero row of M */
  PetscScalar diagonal;
  PetscReal   radius;
} RowSums;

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

/* Adds row i of a block to the row's sums, and returns the sum of its entries off the diagonal. */
static inline PetscScalar AddRow(const Csr *block, PetscInt i, PetscInt diagonal, RowSums *row)
{
  static const PetscScalar zero;
  const PetscScalar       *found  = &zero;
  PetscScalar              sum    = 0;
  PetscReal                radius = 0;

  /* The diagonal's place is hard to predict, so addresses are chosen in place of a branch. */
  for (PetscInt k = block->starts[i]; k < block->starts[i + 1]; k++) {
    const PetscScalar *const choice[2] = {block->values + k, &zero};
    const int                on        = block->columns[k] == diagonal;

    found = on ? choice[0] : found;
    sum += *choice[on];
    radius += Modulus(*choice[on]);
  }
  row->diagonal += *found;
  row->radius += radius;
  return sum;
}

static inline PetscScalar ReadRow(const LocalRows *local, PetscInt i, RowSums *row)
{
  const PetscScalar sum = AddRow(&local->own, i, i, row);

  return local->ghosts ? sum + AddRow(&local->coupling, i, -1, row) : sum;
}

static PetscScalar MassFactor(const LocalRows *M, PetscInt i, PetscScalar t, PetscReal maxima[])
{
  RowSums mass = {0};

  (void)ReadRow(M, i, &mass);
  if (PetscIsInfOrNanReal(mass.radius + Modulus(mass.diagonal))) maxima[NOT_FINITE] = 1;
  if (mass.radius > 0) maxima[COUPLED_MASS] = 1;
  /* A regular M may have zeros on its diagonal, and the rest of the row then sets the scale. */
  if (mass.diagonal == 0) mass.diagonal = mass.radius;
  if (mass.diagonal == 0) maxima[ZERO_MASS] = 1;
  return mass.diagonal == 0 ? 0 : t / mass.diagonal;
}

static inline PetscReal RealProduct(PetscScalar a, PetscScalar b)
{
  return PetscRealPart(a) * PetscRealPart(b) - PetscImaginaryPart(a) * PetscImaginaryPart(b);
}

/* Returns the right edge of a row's disc, for this radius in A. */
static inline PetscReal TakeInDisc(int disc, const RowSums *row, PetscReal radius, PetscReal maxima[])
{
  const PetscReal scale = Modulus(row->factor), edge = RealProduct(row->factor, row->diagonal) + scale * radius;
  const PetscReal terms = scale * (Modulus(row->diagonal) + radius);

  if (!(terms <= PETSC_MAX_REAL)) maxima[NOT_FINITE] = 1;
  maxima[DISC_EDGE + disc] = PetscMax(maxima[DISC_EDGE + disc], edge);
  if (edge > maxima[DISC_GROWTH + disc] && BeyondRounding(edge, terms) > 0) maxima[DISC_GROWTH + disc] = edge;
  return edge;
}

/* Returns the sum of the discs' right edges. */
static PetscReal SurveyRows(const LocalRows *A, const LocalRows *M, PetscScalar t, PetscReal *restrict maxima)
{
  PetscReal edges = 0;

  for (PetscInt i = 0; i < A->rows; i++) {
    RowSums           row   = {.factor = M ? MassFactor(M, i, t, maxima) : t};
    const PetscScalar sum   = ReadRow(A, i, &row);
    const PetscReal   scale = Modulus(row.factor), size = scale * Modulus(row.diagonal);
    const PetscReal   re = PetscRealPart(row.diagonal), im = PetscImaginaryPart(row.diagonal);
    const PetscReal   sides[4] = {row.radius - re, row.radius + re, row.radius - im, row.radius + im};
    const PetscReal   growth   = RealProduct(row.factor, row.diagonal);

    edges += TakeInDisc(BY_ROWS, &row, row.radius, maxima);
    if (RealProduct(row.factor, sum) < (1 - ASSEMBLY_ROUNDING) * scale * row.radius) maxima[NEGATIVE_COUPLING] = 1;
    if (growth > maxima[DIAGONAL_GROWTH] && BeyondRounding(growth, size) > 0) maxima[DIAGONAL_GROWTH] = growth;
    maxima[STIFFNESS] = PetscMax(maxima[STIFFNESS], size);
    maxima[NORM]      = PetscMax(maxima[NORM], size + scale * row.radius);
    for (int side = 0; side < 4; side++) maxima[BOX + side] = PetscMax(maxima[BOX + side], sides[side]);
  }
  return edges;
}

static void AddToColumns(const Csr *block, PetscInt rows, PetscBool own, PetscReal columns[])
{
  for (PetscInt i = 0; i < rows; i++)
    for (PetscInt k = block->starts[i]; k < block->starts[i + 1]; k++)
      if (!own || block->columns[k] != i) columns[block->columns[k]] += Modulus(block->values[k]);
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
static PetscErrorCode SurveyColumns(Mat A, const LocalRows *M, PetscScalar t, PetscReal maxima[])
{
  LocalRows  local;
  PetscReal *columns;

  PetscFunctionBegin;
  PetscCall(EntriesGetRows(A, &local));
  PetscCall(StreamAllocate((size_t)(local.rows + local.ghosts) * sizeof(*columns), &columns));
  PetscCall(PetscArrayzero(columns, local.rows + local.ghosts));
  AddToColumns(&local.own, local.rows, PETSC_TRUE, columns);
  if (local.ghosts) AddToColumns(&local.coupling, local.rows, PETSC_FALSE, columns + local.rows);
  PetscCall(CollectColumns(A, &local, columns));
  for (int disc = BY_COLUMNS; disc < DISCS; disc++)
    maxima[DISC_EDGE + disc] = -PETSC_MAX_REAL, maxima[DISC_GROWTH + disc] = 0;
  for (PetscInt i = 0; i < local.rows; i++) {
    RowSums row = {.factor = M ? MassFactor(M, i, t, maxima) : t};

    (void)ReadRow(&local, i, &row);
    (void)TakeInDisc(BY_COLUMNS, &row, columns[i], maxima);
    (void)TakeInDisc(BY_BOTH, &row, (row.radius + columns[i]) / 2, maxima);
  }
  PetscCall(StreamFree(&columns));
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, maxima, MAXIMA, MPIU_REAL, MPI_MAX, PetscObjectComm((PetscObject)A)));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Columns are read only if they could lower the growth that the rows suggest. Without M all discs have one mean edge.
 */
static PetscErrorCode FindMaxima(Mat A, Mat M, PetscScalar t, PetscReal maxima[])
{
  MPI_Comm  comm = PetscObjectComm((PetscObject)A);
  LocalRows local, mass;
  PetscReal edges;
  PetscInt  rows;

  PetscFunctionBegin;
  PetscCall(MatGetSize(A, &rows, NULL));
  PetscCall(EntriesGetRows(A, &local));
  if (M) PetscCall(EntriesGetRows(M, &mass));
  maxima[DISC_EDGE + BY_ROWS] = -PETSC_MAX_REAL;
  for (int side = 0; side < 4; side++) maxima[BOX + side] = -PETSC_MAX_REAL;
  for (int disc = BY_COLUMNS; disc < DISCS; disc++)
    maxima[DISC_EDGE + disc] = maxima[DISC_GROWTH + disc] = PETSC_MAX_REAL;
  edges = SurveyRows(&local, M ? &mass : NULL, t, maxima);
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, maxima, MAXIMA, MPIU_REAL, MPI_MAX, comm));
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &edges, 1, MPIU_REAL, MPI_SUM, comm));
  if (maxima[DISC_GROWTH + BY_ROWS] == 0) PetscFunctionReturn(PETSC_SUCCESS);
  if (M || maxima[NEGATIVE_COUPLING] == 0 || edges < maxima[DIAGONAL_GROWTH] * (PetscReal)rows)
    PetscCall(SurveyColumns(A, M ? &mass : NULL, t, maxima));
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
  PetscCall(SurveyGetAij(A, &entries));
  if (M) PetscCall(SurveyGetAij(M, &mass));
  if (entries && (mass || !M)) {
    PetscCall(FindMaxima(entries, mass, t, maxima));
    survey->known = (PetscBool)(maxima[NOT_FINITE] == 0);
  }
  PetscCall(MatDestroy(&entries));
  PetscCall(MatDestroy(&mass));
  if (!survey->known) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscArraycpy(survey->box, maxima + BOX, 4));
  /* Without negative couplings nothing cancels, so the discs' edge is close to what some start vector attains. */
  survey->suspected_growth = maxima[NEGATIVE_COUPLING] > 0 ? maxima[DIAGONAL_GROWTH] : Least(maxima + DISC_GROWTH);
  if (maxima[ZERO_MASS] > 0) PetscFunctionReturn(PETSC_SUCCESS);
  survey->stiffness = maxima[STIFFNESS];
  survey->norm      = maxima[NORM];
  if (maxima[COUPLED_MASS] == 0) survey->growth_bound = Least(maxima + DISC_EDGE);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SurveyLogNorm(Mat A, Mat M, PetscScalar t, PetscReal *bound)
{
  RateSurvey survey;
  Mat        entries, hermitian;

  PetscFunctionBegin;
  *bound = INFINITY;
  PetscCall(SurveyGetAij(A, &entries));
  if (!entries) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MatHermitianTranspose(entries, MAT_INITIAL_MATRIX, &hermitian));
  PetscCall(MatScale(hermitian, PetscConj(t)));
  PetscCall(MatAXPY(hermitian, t, entries, DIFFERENT_NONZERO_PATTERN));
  PetscCall(SurveyRates(hermitian, M, 0.5, &survey));
  *bound = survey.growth_bound;
  PetscCall(MatDestroy(&hermitian));
  PetscCall(MatDestroy(&entries));
  PetscFunctionReturn(PETSC_SUCCESS);
}
