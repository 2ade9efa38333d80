static const char help[] =
    "MFNARTGetResidualCurve() against tA y(s) - y'(s), with y(s) rebuilt from plain Vec calls.\n";

#include <mfnart.h>
#include "sys/compat.h"
#include "support/samples.h"

enum { LENGTH = 7, POINTS = 6, CYCLES = 3 };

static const PetscReal TIMES[POINTS] = {0, 1e-3, 0.02, 0.1, 0.4, 0.9}, GAMMA = 0.1;

/* A second solver that follows the first from cycle to cycle. */
typedef struct {
  Mat         B;      /* tA */
  KSP         ksp;    /* on I - GAMMA B, for shift-and-invert */
  PetscInt    window; /* how many vectors a step orthogonalises against */
  PetscInt    curves; /* how many cycles had a curve */
  Vec         y, sum, residual, *V;
  PetscScalar G[LENGTH + 1][LENGTH];
} Shadow;

static PetscErrorCode BuildBasis(Shadow *shadow, PetscInt k)
{
  PetscReal norm;

  PetscFunctionBeginUser;
  PetscCall(PetscMemzero(shadow->G, sizeof shadow->G));
  PetscCall(VecCopy(shadow->y, shadow->V[0]));
  PetscCall(VecNormalize(shadow->V[0], NULL));
  for (PetscInt j = 0; j < k; j++) {
    Vec w = shadow->V[j + 1];

    PetscCall(shadow->ksp ? KSPSolve(shadow->ksp, shadow->V[j], w) : MatMult(shadow->B, shadow->V[j], w));
    for (PetscInt i = PetscMax(0, j + 1 - shadow->window); i <= j; i++) {
      PetscCall(VecDot(w, shadow->V[i], &shadow->G[i][j]));
      PetscCall(VecAXPY(w, -shadow->G[i][j], shadow->V[i]));
    }
    PetscCall(VecNormalize(w, &norm));
    shadow->G[j + 1][j] = norm;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* H is G itself, or (I - G^-1)/GAMMA. */
static PetscErrorCode CreateSmallMatrix(const Shadow *shadow, PetscInt k, Mat *H)
{
  PetscScalar numerator[] = {1, -1}, denominator[] = {GAMMA, 0};
  FN          fn;

  PetscFunctionBeginUser;
  PetscCall(MatCreateSeqDense(PETSC_COMM_SELF, k, k, NULL, H));
  for (PetscInt i = 0; i < k; i++)
    for (PetscInt j = 0; j < k; j++) PetscCall(MatSetValue(*H, i, j, shadow->G[i][j], INSERT_VALUES));
  PetscCall(SampleAssemble(*H));
  if (!shadow->ksp) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(FNCreate(PETSC_COMM_SELF, &fn));
  PetscCall(FNSetType(fn, FNRATIONAL));
  PetscCall(FNRationalSetNumerator(fn, 2, numerator));
  PetscCall(FNRationalSetDenominator(fn, 2, denominator));
  PetscCall(FNEvaluateFunctionMat(fn, *H, NULL));
  PetscCall(FNDestroy(&fn));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Combine(const Shadow *shadow, PetscInt k, Vec u, Vec x)
{
  const PetscScalar *coefficients;

  PetscFunctionBeginUser;
  PetscCall(VecGetArrayRead(u, &coefficients));
  PetscCall(VecSet(x, 0));
  PetscCall(VecMAXPY(x, k, coefficients, shadow->V));
  PetscCall(VecRestoreArrayRead(u, &coefficients));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Leaves y(s) in shadow->sum. */
static PetscErrorCode TrueResidual(Shadow *shadow, PetscInt k, PetscReal s, PetscReal *norm)
{
  Mat H;
  FN  fn;
  Vec u, slope;

  PetscFunctionBeginUser;
  PetscCall(CreateSmallMatrix(shadow, k, &H));
  PetscCall(MatCreateVecs(H, &u, &slope));
  PetscCall(FNCreate(PETSC_COMM_SELF, &fn));
  PetscCall(FNSetType(fn, FNEXP));
  PetscCall(FNSetScale(fn, PetscMax(s, 1e-100), 1));
  PetscCall(FNEvaluateFunctionMatVec(fn, H, u));
  PetscCall(MatMult(H, u, slope));
  PetscCall(Combine(shadow, k, u, shadow->sum));
  PetscCall(Combine(shadow, k, slope, shadow->residual));
  PetscCall(VecScale(shadow->residual, -1));
  PetscCall(MatMultAdd(shadow->B, shadow->sum, shadow->residual, shadow->residual));
  PetscCall(VecNorm(shadow->residual, NORM_2, norm));
  PetscCall(FNDestroy(&fn));
  PetscCall(VecDestroy(&u));
  PetscCall(VecDestroy(&slope));
  PetscCall(MatDestroy(&H));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* ||(I - GAMMA B) v_{k+1}||, which the curve of shift-and-invert leaves out. */
static PetscErrorCode MissingFactor(Shadow *shadow, PetscInt k, PetscReal *factor)
{
  PetscFunctionBeginUser;
  PetscCall(MatMult(shadow->B, shadow->V[k], shadow->residual));
  PetscCall(VecAYPX(shadow->residual, -GAMMA, shadow->V[k]));
  PetscCall(VecNorm(shadow->residual, NORM_2, factor));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckCurve(MFN mfn, Shadow *shadow, PetscInt k, PetscReal span)
{
  MFNARTResidual curve[POINTS];
  PetscReal      s[POINTS], truth, factor = 1;

  PetscFunctionBeginUser;
  for (PetscInt i = 0; i < POINTS; i++) s[i] = span * TIMES[i];
  PetscCall(MFNARTGetResidualCurve(mfn, k, POINTS, s, curve));
  if (shadow->ksp) PetscCall(MissingFactor(shadow, k, &factor));
  for (PetscInt i = 0; i < POINTS; i++) {
    const MFNARTResidual *p = &curve[i];

    PetscCall(TrueResidual(shadow, k, s[i], &truth));
    PetscCheck(PetscAbsReal(factor * p->residual - truth) <= 1e-6 * truth + 1e-10, PETSC_COMM_SELF, PETSC_ERR_PLIB,
               "The residual at %g is %g, not %g", (double)s[i], (double)truth, (double)(factor * p->residual));
    truth = (1 - 1e-6) * truth - 1e-10;
    PetscCheck(shadow->ksp ? isnan(p->change + p->faber)
                           : truth <= p->change && truth <= p->phi && truth <= p->log_norm && truth <= p->faber,
               PETSC_COMM_SELF, PETSC_ERR_PLIB, "A bound fails at %g", (double)s[i]);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Follow(MFN mfn, PetscInt cycle, PetscReal bound, void *context)
{
  Shadow        *shadow = (Shadow *)context;
  MFNARTResidual point;
  PetscReal      reached, delta, unused;
  PetscInt       k;

  PetscFunctionBeginUser;
  (void)cycle, (void)bound;
  PetscCall(MFNARTGetResidualCurve(mfn, 0, 1, TIMES, &point));
  if (isnan(point.residual)) PetscFunctionReturn(PETSC_SUCCESS);
  shadow->curves++;
  PetscCall(MFNARTGetLastCycle(mfn, &reached, &delta, &k, NULL, NULL));
  PetscCall(BuildBasis(shadow, k));
  for (PetscInt length = shadow->ksp ? k : 1; length <= k; length++)
    PetscCall(CheckCurve(mfn, shadow, length, 1 - reached + delta));
  PetscCall(TrueResidual(shadow, k, delta, &unused));
  PetscCall(VecCopy(shadow->sum, shadow->y));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CreateShiftedSolver(Mat B, KSP *ksp)
{
  Mat shifted;

  PetscFunctionBeginUser;
  PetscCall(MatDuplicate(B, MAT_COPY_VALUES, &shifted));
  PetscCall(MatScale(shifted, -GAMMA));
  PetscCall(MatShift(shifted, 1));
  PetscCall(KSPCreate(PETSC_COMM_WORLD, ksp));
  PetscCall(KSPSetOperators(*ksp, shifted, shifted));
  PetscCall(KSPSetTolerances(*ksp, 1e-15, 0, PETSC_DEFAULT, 200));
  PetscCall(MatDestroy(&shifted));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Solve(Mat A, PetscScalar t, MFNType type, MFNARTBasis basis, Shadow *shadow)
{
  MFN mfn;
  FN  fn;
  Vec x;

  PetscFunctionBeginUser;
  PetscCall(VecDuplicate(shadow->y, &x));
  PetscCall(VecCopy(shadow->y, x));
  PetscCall(MFNCreate(PETSC_COMM_WORLD, &mfn));
  PetscCall(MFNSetOperator(mfn, A));
  PetscCall(MFNSetType(mfn, type));
  PetscCall(MFNGetFN(mfn, &fn));
  PetscCall(FNSetType(fn, FNEXP));
  PetscCall(FNSetScale(fn, t, 3));
  PetscCall(MFNSetDimensions(mfn, LENGTH));
  PetscCall(MFNSetTolerances(mfn, 1e-8, shadow->ksp ? 1 : CYCLES));
  PetscCall(MFNARTSetBasis(mfn, basis));
  PetscCall(MFNARTSetSAI(mfn, shadow->ksp ? PETSC_TRUE : PETSC_FALSE));
  PetscCall(MFNARTSetQuiet(mfn, PETSC_TRUE));
  PetscCall(MFNMonitorSet(mfn, Follow, shadow, NULL));
  PetscCall(MFNSolve(mfn, x, x));
  PetscCall(MFNDestroy(&mfn));
  PetscCall(VecDestroy(&x));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Try(const char *name, MFNType type, MFNARTBasis basis, PetscBool sai)
{
  Shadow      shadow = {.window = basis == MFNART_BASIS_INCOMPLETE ? 2 : LENGTH};
  PetscScalar t      = 4;
  Mat         A;

  PetscFunctionBeginUser;
#if defined(PETSC_USE_COMPLEX)
  t += PETSC_i;
#endif
  PetscCall(SampleConvectionDiffusion(9, 0.7, &A));
  PetscCall(MatDuplicate(A, MAT_COPY_VALUES, &shadow.B));
  PetscCall(MatScale(shadow.B, t));
  if (sai) PetscCall(CreateShiftedSolver(shadow.B, &shadow.ksp));
  PetscCall(MatCreateVecs(A, &shadow.y, &shadow.sum));
  PetscCall(VecDuplicate(shadow.y, &shadow.residual));
  PetscCall(VecDuplicateVecs(shadow.y, LENGTH + 1, &shadow.V));
  PetscCall(SampleRough(shadow.y, 0, 0.3));
  PetscCall(Solve(A, t, type, basis, &shadow));
  PetscCall(PetscPrintf(PETSC_COMM_WORLD, "%s: cycles with a curve, all right: %d\n", name, (int)shadow.curves));
  PetscCall(VecDestroyVecs(LENGTH + 1, &shadow.V));
  PetscCall(VecDestroy(&shadow.y));
  PetscCall(VecDestroy(&shadow.sum));
  PetscCall(VecDestroy(&shadow.residual));
  PetscCall(KSPDestroy(&shadow.ksp));
  PetscCall(MatDestroy(&shadow.B));
  PetscCall(MatDestroy(&A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv)
{
  PetscFunctionBeginUser;
  PetscCall(SlepcInitialize(&argc, &argv, NULL, help));
  PetscCall(MFNARTInitializePackage());
  PetscCall(Try("rt, arnoldi", MFNRT, MFNART_BASIS_ARNOLDI, PETSC_FALSE));
  PetscCall(Try("art, incomplete", MFNART, MFNART_BASIS_INCOMPLETE, PETSC_FALSE));
  PetscCall(Try("rt, shift-and-invert", MFNRT, MFNART_BASIS_ARNOLDI, PETSC_TRUE));
  PetscCall(Try("res, whose corrections have none", MFNRES, MFNART_BASIS_ARNOLDI, PETSC_FALSE));
  PetscCall(Try("chebyshev, which has none", MFNART, MFNART_BASIS_CHEBYSHEV, PETSC_FALSE));
  PetscCall(SlepcFinalize());
  return 0;
}

/*TEST

   test:
      suffix: all
      nsize: {{1 2}}

TEST*/
