#include <float.h>
#include "linear/residual.h"

PetscErrorCode ResidualGaugeSetMatrix(ResidualGauge *gauge, Mat matrix)
{
  PetscFunctionBegin;
  PetscCall(PetscObjectReference((PetscObject)matrix));
  PetscCall(MatDestroy(&gauge->matrix));
  PetscCall(MatDestroy(&gauge->moduli));
  for (int k = 0; k < 2; k++) PetscCall(VecDestroy(&gauge->weights[k]));
  *gauge = (ResidualGauge){.matrix = matrix};
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Multiply(Mat matrix, const LinearSystem *system, Vec x, Vec y)
{
  return (system->transpose ? MatMultTranspose : MatMult)(matrix, x, y);
}

/* The largest weight is 1, so that no square overflows. */
static PetscErrorCode CreateWeights(ResidualGauge *gauge, const LinearSystem *system, Vec *weights)
{
  PetscReal largest;
  Vec       ones;

  PetscFunctionBegin;
  if (!gauge->moduli) PetscCall(MatrixCreateModuli(gauge->matrix, &gauge->moduli));
  PetscCall(MatCreateVecs(gauge->moduli, &ones, weights));
  PetscCall(VecSet(ones, 1));
  PetscCall(Multiply(gauge->moduli, system, ones, *weights));
  PetscCall(VecDestroy(&ones));
  PetscCall(VecReciprocal(*weights));
  PetscCall(VecNorm(*weights, NORM_INFINITY, &largest));
  if (largest > 0) PetscCall(VecScale(*weights, 1 / largest));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscReal Square(PetscScalar value)
{
  return PetscRealPart(value * PetscConj(value));
}

/* With `roundings` positive, the work vector holds |S| |x|. */
static PetscErrorCode SumOverRows(const LinearSystem *system, Vec weights, PetscReal roundings, ResidualSize *size)
{
  enum { B, WHOLE, EXCESS, ROUNDING, KINDS };
  const Vec          vectors[4] = {system->b, system->residual, weights, system->work};
  const PetscScalar *arrays[4];
  const PetscReal    unit           = 1 / PetscMax(system->b_norm, DBL_MIN);
  PetscReal          sums[2][KINDS] = {{0}};
  PetscInt           n;

  PetscFunctionBegin;
  PetscCall(VecGetLocalSize(system->b, &n));
  for (int k = 0; k < 4; k++) PetscCall(VecGetArrayRead(vectors[k], &arrays[k]));
  for (PetscInt i = 0; i < n; i++) {
    const PetscReal b = Square(unit * arrays[0][i]), whole = Square(unit * arrays[1][i]), weight = Square(arrays[2][i]);
    const PetscReal rounding     = roundings > 0 ? Square(roundings * PETSC_MACHINE_EPSILON * unit * arrays[3][i]) : 0;
    const PetscReal terms[KINDS] = {b, whole, whole <= rounding ? 0 : whole, rounding};

    for (int k = 0; k < KINDS; k++) sums[0][k] += terms[k], sums[1][k] += weight * terms[k];
  }
  for (int k = 0; k < 4; k++) PetscCall(VecRestoreArrayRead(vectors[k], &arrays[k]));
  PetscCallMPI(
      MPI_Allreduce(MPI_IN_PLACE, sums, 2 * KINDS, MPIU_REAL, MPIU_SUM, PetscObjectComm((PetscObject)weights)));
  *size =
      (ResidualSize){PetscSqrtReal(sums[0][WHOLE]), PetscSqrtReal(sums[0][EXCESS]), PetscSqrtReal(sums[0][ROUNDING])};
  if (!isfinite(size->whole) || !(sums[1][B] > 0)) PetscFunctionReturn(PETSC_SUCCESS);
  size->whole  = PetscMin(size->whole, PetscSqrtReal(sums[1][WHOLE] / sums[1][B]));
  size->excess = PetscMax(size->excess, PetscSqrtReal(sums[1][EXCESS] / sums[1][B]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode MeasureByRows(ResidualGauge *gauge, const LinearSystem *system, PetscReal enough,
                                    PetscReal roundings, ResidualSize *size)
{
  Vec *weights = &gauge->weights[system->transpose ? 1 : 0], moduli;

  PetscFunctionBegin;
  if (!*weights) PetscCall(CreateWeights(gauge, system, weights));
  PetscCall(SumOverRows(system, *weights, 0, size));
  if (!isfinite(size->excess) || size->excess <= enough) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(VecDuplicate(system->x, &moduli));
  PetscCall(VecCopy(system->x, moduli));
  PetscCall(VecAbs(moduli));
  PetscCall(Multiply(gauge->moduli, system, moduli, system->work));
  PetscCall(VecDestroy(&moduli));
  PetscCall(SumOverRows(system, *weights, roundings, size));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Without entries, rounding explains eps ||S|| ||x||. A rough vector, such as the residual, shows the norm of S. */
static PetscErrorCode MeasureByNorms(ResidualGauge *gauge, const LinearSystem *system, PetscReal enough,
                                     PetscReal roundings, ResidualSize *size)
{
  PetscReal residual, norm;

  PetscFunctionBegin;
  PetscCall(VecNorm(system->residual, NORM_2, &residual));
  *size = (ResidualSize){residual / system->b_norm, residual / system->b_norm, 0};
  if (!isfinite(residual) || size->excess <= enough) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(Multiply(gauge->matrix, system, system->residual, system->work));
  PetscCall(VecNorm(system->work, NORM_2, &norm));
  gauge->norm = PetscMax(gauge->norm, norm / residual);
  PetscCall(VecNorm(system->x, NORM_2, &norm));
  size->rounding = roundings * PETSC_MACHINE_EPSILON * gauge->norm * norm / system->b_norm;
  if (size->whole <= size->rounding) size->excess = 0;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ResidualMeasure(ResidualGauge *gauge, const LinearSystem *system, PetscReal enough, PetscReal roundings,
                               ResidualSize *size)
{
  PetscBool aij;

  PetscFunctionBegin;
  PetscCall(Multiply(gauge->matrix, system, system->x, system->residual));
  PetscCall(VecAYPX(system->residual, -1, system->b));
  PetscCall(MatrixIsAIJ(gauge->matrix, &aij));
  PetscCall((aij ? MeasureByRows : MeasureByNorms)(gauge, system, enough, roundings, size));
  PetscFunctionReturn(PETSC_SUCCESS);
}
