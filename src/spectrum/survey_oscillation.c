/* Asks the field of values, then the cycles of the graph, how fast B oscillates, and keeps the sharper answer. */
#include "spectrum/surveyimpl.h"

/* Below this many radians in the given time, a sharper bound would save next to no solves. */
static const PetscReal SLOW_TURN = 10;

/* A x = lambda M x in AIJ copies, with t taken into A. */
typedef struct {
  Mat       A, M;         /* M may be NULL */
  Vec       mass;         /* the diagonal of M */
  PetscBool lumped;       /* M is diagonal */
  PetscBool regular;      /* no zero on M's diagonal */
  PetscReal of_uncoupled; /* the highest frequency of the rows that were set aside */
} Pencil;

/* The moduli of a row's entries beside the diagonal. */
static PetscReal Radius(const LocalRows *local, PetscInt i)
{
  PetscReal radius = 0;

  for (PetscInt k = local->own.starts[i]; k < local->own.starts[i + 1]; k++)
    if (local->own.columns[k] != i) radius += PetscAbsScalar(local->own.values[k]);
  if (!local->ghosts) return radius;
  for (PetscInt k = local->coupling.starts[i]; k < local->coupling.starts[i + 1]; k++)
    radius += PetscAbsScalar(local->coupling.values[k]);
  return radius;
}

/*
  A row with nothing beside its diagonal, as a Dirichlet condition leaves, holds one eigenvalue, and its column has no
  say in the others. Dropping both restores the symmetry that the condition broke.
*/
static PetscErrorCode SetAsideUncoupledRows(Pencil *pencil, PetscReal time)
{
  const PetscScalar *diagonal, *mass;
  PetscScalar       *kept;
  PetscReal          frequency = 0;
  LocalRows          of_A, of_M = {0};
  Vec                diagonals, keep;

  PetscFunctionBegin;
  PetscCall(MatCreateVecs(pencil->A, &keep, &diagonals));
  PetscCall(MatGetDiagonal(pencil->A, diagonals));
  PetscCall(EntriesGetRows(pencil->A, &of_A));
  if (pencil->M) PetscCall(EntriesGetRows(pencil->M, &of_M));
  PetscCall(VecGetArrayRead(diagonals, &diagonal));
  PetscCall(VecGetArrayRead(pencil->mass, &mass));
  PetscCall(VecGetArrayWrite(keep, &kept));
  for (PetscInt i = 0; i < of_A.rows; i++) {
    kept[i] = Radius(&of_A, i) > 0 || (pencil->M && Radius(&of_M, i) > 0);
    if (kept[i] == 0 && mass[i] != 0 && PetscRealPart(diagonal[i] / mass[i]) * time > -DAMPED_EXPONENT)
      frequency = PetscMax(frequency, PetscAbsReal(PetscImaginaryPart(diagonal[i] / mass[i])));
  }
  PetscCall(VecRestoreArrayWrite(keep, &kept));
  PetscCall(VecRestoreArrayRead(pencil->mass, &mass));
  PetscCall(VecRestoreArrayRead(diagonals, &diagonal));
  PetscCallMPI(
      MPI_Allreduce(&frequency, &pencil->of_uncoupled, 1, MPIU_REAL, MPI_MAX, PetscObjectComm((PetscObject)keep)));
  PetscCall(MatDiagonalScale(pencil->A, NULL, keep));
  if (pencil->M) PetscCall(MatDiagonalScale(pencil->M, NULL, keep));
  PetscCall(VecPointwiseMult(pencil->mass, pencil->mass, keep));
  PetscCall(VecScale(keep, -1));
  PetscCall(VecShift(keep, 1));
  PetscCall(VecAXPY(pencil->mass, 1, keep));
  PetscCall(VecDestroy(&diagonals));
  PetscCall(VecDestroy(&keep));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Multiplies each equation by the phase that makes its m_ii positive, and notes what kind of matrix M is. */
static PetscErrorCode OrientMass(Pencil *pencil)
{
  enum { COUPLED, ZERO, FLAGS };
  int                flags[FLAGS] = {0};
  const PetscScalar *mass;
  PetscScalar       *phase;
  LocalRows          local;
  Vec                phases;

  PetscFunctionBegin;
  PetscCall(EntriesGetRows(pencil->M, &local));
  PetscCall(VecDuplicate(pencil->mass, &phases));
  PetscCall(VecGetArrayRead(pencil->mass, &mass));
  PetscCall(VecGetArrayWrite(phases, &phase));
  for (PetscInt i = 0; i < local.rows; i++) {
    phase[i] = mass[i] == 0 ? 1 : PetscConj(mass[i]) / PetscAbsScalar(mass[i]);
    flags[COUPLED] |= Radius(&local, i) > 0;
    flags[ZERO] |= mass[i] == 0;
  }
  PetscCall(VecRestoreArrayWrite(phases, &phase));
  PetscCall(VecRestoreArrayRead(pencil->mass, &mass));
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, flags, FLAGS, MPI_INT, MPI_MAX, PetscObjectComm((PetscObject)phases)));
  PetscCall(MatDiagonalScale(pencil->A, phases, NULL));
  PetscCall(MatDiagonalScale(pencil->M, phases, NULL));
  PetscCall(VecAbs(pencil->mass));
  PetscCall(VecDestroy(&phases));
  pencil->lumped  = (PetscBool)!flags[COUPLED];
  pencil->regular = (PetscBool)!flags[ZERO];
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CopyToAij(Mat A, Mat *copy)
{
  PetscFunctionBegin;
  PetscCall(SurveyGetAij(A, copy));
  if (*copy != A) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MatDestroy(copy));
  PetscCall(MatDuplicate(A, MAT_COPY_VALUES, copy));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode PencilCreate(Mat A, Mat M, PetscScalar t, PetscReal time, Pencil *pencil)
{
  PetscFunctionBegin;
  *pencil = (Pencil){.lumped = PETSC_TRUE, .regular = PETSC_TRUE};
  PetscCall(CopyToAij(A, &pencil->A));
  PetscCall(MatScale(pencil->A, t));
  if (M) PetscCall(CopyToAij(M, &pencil->M));
  PetscCall(MatCreateVecs(pencil->A, NULL, &pencil->mass));
  PetscCall(M ? MatGetDiagonal(pencil->M, pencil->mass) : VecSet(pencil->mass, 1));
  PetscCall(SetAsideUncoupledRows(pencil, time));
  if (M) PetscCall(OrientMass(pencil));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ByFieldOfValues(const Pencil *pencil, PetscReal time, OscillationSurvey *survey)
{
  PetscBool found = pencil->lumped;
  Vec       weights;

  PetscFunctionBegin;
  PetscCall(VecDuplicate(pencil->mass, &weights));
  PetscCall(VecCopy(pencil->mass, weights));
  if (!pencil->lumped) PetscCall(SurveyMassWeights(pencil->M, weights, &found));
  if (found) PetscCall(SurveyFieldOfValues(pencil->A, weights, time, survey));
  PetscCall(VecDestroy(&weights));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*
  A diagonal scaling turns a pair of entries b_ij, b_ji into two of the value sqrt(b_ij b_ji). Its real part acts like
  diffusion and its imaginary part like rotation, which gives each row a Gershgorin box that no scaling changes.
*/
static PetscErrorCode ByPairs(Mat B, PetscReal time, PetscReal *highest)
{
  Mat      adjoint;
  PetscInt first, end;

  PetscFunctionBegin;
  *highest = 0;
  PetscCall(MatHermitianTranspose(B, MAT_INITIAL_MATRIX, &adjoint));
  PetscCall(MatGetOwnershipRange(B, &first, &end));
  for (PetscInt i = first; i < end; i++) {
    PetscReal   right = 0, frequency = 0;
    MirroredRow row;

    PetscCall(MirroredRowGet(B, adjoint, i, &row));
    while (MirroredRowNext(&row)) {
      const Point root = row.column == i ? row.entry : csqrt(row.entry * PetscConj(row.mirror));

      right += creal(root);
      frequency += fabs(cimag(root));
    }
    PetscCall(MirroredRowRestore(B, adjoint, i, &row));
    if (right * time > -DAMPED_EXPONENT) *highest = PetscMax(*highest, frequency);
  }
  PetscCall(MatDestroy(&adjoint));
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, highest, 1, MPIU_REAL, MPI_MAX, PetscObjectComm((PetscObject)B)));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*
  The eigenvalues of transport along an open path are real, yet until it has crossed the path it oscillates as on a
  ring. The crossing takes a time of at most 2 n / transport, so the parabola is kept until then.
*/
static PetscBool StillCrossing(OscillationSurvey field, PetscInt n, PetscReal time)
{
  return (PetscBool)(field.settled && field.frequency * time <= 1 && field.transport * time <= 2 * (PetscReal)n);
}

/* Leaves B, with the diagonal of M for M, in place of A. */
static PetscErrorCode ByGraph(Pencil *pencil, PetscReal time, OscillationSurvey *survey)
{
  OscillationSurvey cycles = {0};
  PetscInt          n;

  PetscFunctionBegin;
  PetscCall(MatGetSize(pencil->A, &n, NULL));
  if (StillCrossing(*survey, n, time)) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(VecReciprocal(pencil->mass));
  PetscCall(MatDiagonalScale(pencil->A, pencil->mass, NULL));
  if (pencil->lumped && pencil->regular) PetscCall(SurveyCycles(pencil->A, time, &cycles));
  if (cycles.settled && (!survey->settled || HighestFrequency(cycles, time) < HighestFrequency(*survey, time)))
    *survey = cycles;
  if (survey->settled) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(ByPairs(pencil->A, time, &survey->frequency));
  survey->frequency = PetscMax(survey->frequency, cycles.frequency);
  survey->transport = cycles.transport;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SurveyOscillation(Mat A, Mat M, PetscScalar t, PetscReal time, OscillationSurvey *survey)
{
  RateSurvey rates;
  Pencil     pencil;

  PetscFunctionBegin;
  *survey = (OscillationSurvey){0};
  PetscCall(SurveyRates(A, M, t, &rates));
  if (!rates.known) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PencilCreate(A, M, t, time, &pencil));
  PetscCall(ByFieldOfValues(&pencil, time, survey));
  if (!survey->settled || HighestFrequency(*survey, time) * time > SLOW_TURN) PetscCall(ByGraph(&pencil, time, survey));
  survey->frequency = PetscMax(survey->frequency, pencil.of_uncoupled);
  PetscCall(MatDestroy(&pencil.A));
  PetscCall(MatDestroy(&pencil.M));
  PetscCall(VecDestroy(&pencil.mass));
  PetscFunctionReturn(PETSC_SUCCESS);
}
