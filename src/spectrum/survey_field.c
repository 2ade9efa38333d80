/*
  An eigenvalue is x^H A x / x^H M x. Split A into a Hermitian part H and a skew part S. Each pair of entries h_ij adds
  |h_ij| |x_i - u x_j|^2 to -x^H H x, where u is its phase, and the rest of the diagonal adds slack_i |x_i|^2.
  Write s_ij conj(u) = p + i q. The part p acts on the same differences, as convection does, and the Cauchy-Schwarz
  inequality gives a parabola. The part q acts on their squares, as a complex diffusivity does, and gives a sector.
*/
#include <petscksp.h>
#include "spectrum/surveyimpl.h"

/* Scaled by their diagonal, mass matrices of any mesh have a condition number of tens, and CG needs few steps. */
enum { MOST_MASS_STEPS = 150 };

static const PetscReal MASS_RESIDUAL = 1e-9; /* far below a random vector's share in any one eigenvector */
static const PetscReal RITZ_SAFETY   = 0.8;  /* the least Ritz value lies a little above the least eigenvalue */

/* |Im| <= frequency + sqrt(transport a) + slope a, where a = growth - Re */
enum { FREQUENCY, TRANSPORT, SLOPE, GROWTH, TERMS };

PetscErrorCode MirroredRowGet(Mat A, Mat adjoint, PetscInt i, MirroredRow *row)
{
  PetscFunctionBegin;
  *row = (MirroredRow){0};
  PetscCall(MatGetRow(A, i, &row->counts[0], &row->columns[0], &row->values[0]));
  PetscCall(MatGetRow(adjoint, i, &row->counts[1], &row->columns[1], &row->values[1]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscBool MirroredRowNext(MirroredRow *row)
{
  PetscInt columns[2];

  for (int k = 0; k < 2; k++) columns[k] = row->next[k] < row->counts[k] ? row->columns[k][row->next[k]] : -1;
  row->column = columns[0] < 0 || (columns[1] >= 0 && columns[1] < columns[0]) ? columns[1] : columns[0];
  if (row->column < 0) return PETSC_FALSE;
  row->entry  = columns[0] == row->column ? row->values[0][row->next[0]++] : 0;
  row->mirror = columns[1] == row->column ? row->values[1][row->next[1]++] : 0;
  return PETSC_TRUE;
}

PetscErrorCode MirroredRowRestore(Mat A, Mat adjoint, PetscInt i, MirroredRow *row)
{
  PetscFunctionBegin;
  PetscCall(MatRestoreRow(adjoint, i, &row->counts[1], &row->columns[1], &row->values[1]));
  PetscCall(MatRestoreRow(A, i, &row->counts[0], &row->columns[0], &row->values[0]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscScalar Diagonal(MirroredRow row, PetscInt i)
{
  while (MirroredRowNext(&row))
    if (row.column == i) return row.entry;
  return 0;
}

/* 0 / 0 is 0 here: a row without mass that adds nothing is harmless. */
static PetscReal Ratio(PetscReal above, PetscReal below)
{
  if (above <= 0) return 0;
  return below > 0 ? above / below : (PetscReal)INFINITY;
}

static void TakeInRow(MirroredRow *row, PetscInt i, PetscReal weight, PetscReal time, PetscReal terms[TERMS])
{
  const PetscScalar diagonal = Diagonal(*row, i);
  const PetscReal   size = PetscAbsScalar(diagonal), damped = DAMPED_EXPONENT / time;
  PetscReal         slack = -PetscRealPart(diagonal), turn = PetscImaginaryPart(diagonal);
  PetscReal         total = size, convection = 0, unopposed = 0, rotation;

  while (MirroredRowNext(row)) {
    const PetscScalar hermitian = (row->entry + row->mirror) / 2, skew = (row->entry - row->mirror) / 2;
    const PetscReal   h = PetscAbsScalar(hermitian), s = PetscAbsScalar(skew);

    if (row->column == i) continue;
    slack -= h;
    total += h;
    if (BeyondRounding(s, PetscMax(h, size)) == 0) continue;
    if (BeyondRounding(h, s) == 0) unopposed += s;
    else {
      const PetscScalar aligned = skew * PetscConj(hermitian / h);
      const PetscReal p = BeyondRounding(PetscRealPart(aligned), s), q = BeyondRounding(PetscImaginaryPart(aligned), s);

      convection += 2 * p * (p / h);
      turn += q;
      terms[SLOPE] = PetscMax(terms[SLOPE], PetscAbsReal(q) / h);
    }
  }
  slack    = BeyondRounding(slack, total);
  rotation = PetscAbsReal(BeyondRounding(turn, total)) + unopposed;
  /* What turns x_i by itself is charged to the row's own damping, if that allows a lower frequency. */
  if (slack > damped * weight) terms[SLOPE] = PetscMax(terms[SLOPE], rotation / slack);
  else terms[FREQUENCY] = PetscMax(terms[FREQUENCY], Ratio(rotation, weight));
  terms[TRANSPORT] = PetscMax(terms[TRANSPORT], Ratio(convection, weight));
  terms[GROWTH]    = PetscMax(terms[GROWTH], Ratio(-slack, weight));
}

static PetscErrorCode FindTerms(Mat A, Vec weights, PetscReal time, PetscReal terms[TERMS])
{
  const PetscScalar *weight;
  Mat                adjoint;
  PetscInt           first, end;

  PetscFunctionBegin;
  PetscCall(PetscArrayzero(terms, TERMS));
  PetscCall(MatHermitianTranspose(A, MAT_INITIAL_MATRIX, &adjoint));
  PetscCall(MatGetOwnershipRange(A, &first, &end));
  PetscCall(VecGetArrayRead(weights, &weight));
  for (PetscInt i = first; i < end; i++) {
    MirroredRow row;

    PetscCall(MirroredRowGet(A, adjoint, i, &row));
    TakeInRow(&row, i, PetscRealPart(weight[i - first]), time, terms);
    PetscCall(MirroredRowRestore(A, adjoint, i, &row));
  }
  PetscCall(VecRestoreArrayRead(weights, &weight));
  PetscCall(MatDestroy(&adjoint));
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, terms, TERMS, MPIU_REAL, MPI_MAX, PetscObjectComm((PetscObject)A)));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SurveyFieldOfValues(Mat A, Vec weights, PetscReal time, OscillationSurvey *survey)
{
  PetscReal terms[TERMS], root, of_growth = 0;

  PetscFunctionBegin;
  PetscCall(FindTerms(A, weights, time, terms));
  if (terms[TRANSPORT] > 0) of_growth += PetscSqrtReal(terms[TRANSPORT] * terms[GROWTH]);
  if (terms[SLOPE] > 0) of_growth += terms[SLOPE] * terms[GROWTH];
  /* As far as eigenvalues outlive the time, a parabola encloses the sector. */
  root              = PetscSqrtReal(terms[TRANSPORT]) + terms[SLOPE] * PetscSqrtReal(DAMPED_EXPONENT / time);
  survey->transport = root * root;
  survey->frequency = terms[FREQUENCY] + of_growth;
  survey->settled   = (PetscBool)(isfinite(HighestFrequency(*survey, time)) && of_growth * time <= 1);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*
  CG's residual polynomial has positive roots, so it cannot damp an eigenvector whose eigenvalue is not positive:
  convergence from a random vector shows that there is none. Leaves 0 otherwise.
*/
static PetscErrorCode LeastEigenvalue(Mat scaled, PetscReal *least)
{
  KSPConvergedReason reason;
  KSP                ksp;
  PC                 pc;
  Vec                x, b;
  PetscReal          largest;

  PetscFunctionBegin;
  PetscCall(MatCreateVecs(scaled, &x, &b));
  PetscCall(VecSetRandom(x, NULL));
  PetscCall(VecShift(x, -0.5));
  PetscCall(MatGetDiagonal(scaled, b));
  PetscCall(VecPointwiseMult(b, b, x));
  PetscCall(KSPCreate(PetscObjectComm((PetscObject)scaled), &ksp));
  PetscCall(KSPSetOperators(ksp, scaled, scaled));
  PetscCall(KSPSetType(ksp, KSPCG));
  PetscCall(KSPGetPC(ksp, &pc));
  PetscCall(PCSetType(pc, PCNONE));
  PetscCall(KSPSetTolerances(ksp, MASS_RESIDUAL, PETSC_DEFAULT, PETSC_DEFAULT, MOST_MASS_STEPS));
  PetscCall(KSPSetComputeSingularValues(ksp, PETSC_TRUE));
  PetscCall(KSPSolve(ksp, b, x));
  PetscCall(KSPGetConvergedReason(ksp, &reason));
  *least = 0;
  if (reason > 0) PetscCall(KSPComputeExtremeSingularValues(ksp, &largest, least));
  PetscCall(KSPDestroy(&ksp));
  PetscCall(VecDestroy(&x));
  PetscCall(VecDestroy(&b));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Whether M is Hermitian, with zeros on its diagonal only in zero rows. */
static PetscErrorCode MayBeSemidefinite(Mat M, PetscBool *may)
{
  Mat      adjoint;
  PetscInt first, end;
  int      fits = 1;

  PetscFunctionBegin;
  PetscCall(MatHermitianTranspose(M, MAT_INITIAL_MATRIX, &adjoint));
  PetscCall(MatGetOwnershipRange(M, &first, &end));
  for (PetscInt i = first; i < end && fits; i++) {
    MirroredRow row;
    PetscReal   diagonal;

    PetscCall(MirroredRowGet(M, adjoint, i, &row));
    diagonal = PetscRealPart(Diagonal(row, i));
    while (MirroredRowNext(&row)) {
      const PetscReal size = PetscAbsScalar(row.entry);

      if (BeyondRounding(PetscAbsScalar(row.entry - row.mirror), size + diagonal) > 0) fits = 0;
      if (size > 0 && diagonal <= 0) fits = 0;
    }
    PetscCall(MirroredRowRestore(M, adjoint, i, &row));
  }
  PetscCall(MatDestroy(&adjoint));
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &fits, 1, MPI_INT, MPI_MIN, PetscObjectComm((PetscObject)M)));
  *may = (PetscBool)fits;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SurveyMassWeights(Mat M, Vec weights, PetscBool *found)
{
  Mat       scaled;
  PetscReal least;

  PetscFunctionBegin;
  PetscCall(MayBeSemidefinite(M, found));
  if (!*found) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MatGetDiagonal(M, weights));
  PetscCall(VecSqrtAbs(weights));
  PetscCall(VecReciprocal(weights));
  PetscCall(MatDuplicate(M, MAT_COPY_VALUES, &scaled));
  PetscCall(MatDiagonalScale(scaled, weights, weights));
  PetscCall(LeastEigenvalue(scaled, &least));
  PetscCall(MatDestroy(&scaled));
  PetscCall(MatGetDiagonal(M, weights));
  PetscCall(VecScale(weights, RITZ_SAFETY * least));
  *found = (PetscBool)(least > 0);
  PetscFunctionReturn(PETSC_SUCCESS);
}
