/* Random functions of random matrices X D X^-1, whose answers come from the 2 x 2 blocks of D. -trials, -seed, -trial.
 */
#include "functions/catalogue.h"
#include "support/draw.h"

typedef enum {
  SHAPE_INTERVAL,
  SHAPE_GRADED,
  SHAPE_OUTLIERS,
  SHAPE_HIDDEN,
  SHAPE_SINGULAR,
  SHAPE_SECTOR,
  SHAPE_SKEWED,
  SHAPES
} Shape;

enum { LAYERS = 3 };

typedef struct {
  Draw        draw;
  Shape       shape;
  Kind        kind;
  PetscInt    n;
  PetscReal   low, high, coupling, tol;
  PetscScalar alpha;
  Mat         A, F; /* F = f(alpha A) */
  Vec         b;
} Trial;

static PetscErrorCode AddBlock(Mat A, PetscInt i, PetscInt j, const PetscScalar block[4])
{
  PetscFunctionBeginUser;
  for (int k = 0; k < 4; k++) PetscCall(SampleAdd(A, k / 2 ? j : i, k % 2 ? j : i, block[k]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscReal DrawEigenvalue(Trial *trial, PetscInt i)
{
  if (trial->shape == SHAPE_SINGULAR && i < 2) return 0;
  if (trial->shape == SHAPE_INTERVAL || trial->shape == SHAPE_SINGULAR)
    return DrawUniform(&trial->draw, trial->low, trial->high);
  if (trial->shape == SHAPE_OUTLIERS && i > 3) return DrawUniform(&trial->draw, trial->low, 5 * trial->low);
  if (trial->shape == SHAPE_HIDDEN) return i ? DrawUniform(&trial->draw, trial->high / 10, trial->high) : trial->low;
  return DrawMagnitude(&trial->draw, log10(trial->low), log10(trial->high));
}

/* The blocks are [p c; d q], of which f is f(z1) + f[z1, z2] (block - z1). */
static PetscErrorCode CreateBlocks(Trial *trial)
{
  PetscFunctionBeginUser;
  PetscCall(SampleCreate(PETSC_COMM_WORLD, trial->n, 2, &trial->A));
  PetscCall(SampleCreate(PETSC_COMM_WORLD, trial->n, 2, &trial->F));
  for (PetscInt i = 0; i < trial->n; i += 2) {
    const PetscBool rotates = (PetscBool)(trial->shape == SHAPE_SECTOR);
    const PetscReal p = DrawEigenvalue(trial, i), q = rotates ? p : DrawEigenvalue(trial, i + 1);
    const PetscReal c = trial->shape < SHAPE_SECTOR
                            ? 0
                            : DrawUniform(&trial->draw, 0.1, 1) * trial->coupling * PetscMin(p, q),
                    d = rotates ? -c : 0;
    const Value z1 = p + I * d, z2 = q - I * d, f1 = Formula(trial->kind, z1);
    const Value slope = z1 == z2 ? 0 : (f1 - Formula(trial->kind, z2)) / (z1 - z2);

    PetscCall(AddBlock(trial->A, i, i + 1, (PetscScalar[]){p, c, d, q}));
    PetscCall(AddBlock(trial->F, i, i + 1,
                       (PetscScalar[]){ToScalar(f1 + slope * (p - z1)), ToScalar(slope * c), ToScalar(slope * d),
                                       ToScalar(f1 + slope * (q - z1))}));
  }
  PetscCall(SampleAssemble(trial->A));
  PetscCall(SampleAssemble(trial->F));
  PetscCall(MatScale(trial->A, 1 / trial->alpha));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode MultiplyInPlace(Mat left, Mat *A, Mat right)
{
  Mat product;

  PetscFunctionBeginUser;
  PetscCall(MatMatMult(left, *A, MAT_INITIAL_MATRIX, PETSC_DEFAULT, &product));
  PetscCall(MatDestroy(A));
  if (!right) *A = product;
  if (!right) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MatMatMult(product, right, MAT_INITIAL_MATRIX, PETSC_DEFAULT, A));
  PetscCall(MatDestroy(&product));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Rotates pairs of unknowns that are `stride` apart, in A, F and b. */
static PetscErrorCode Mix(Trial *trial, PetscInt stride)
{
  Mat Q, inverse;
  Vec b;

  PetscFunctionBeginUser;
  PetscCall(SampleCreate(PETSC_COMM_WORLD, trial->n, 2, &Q));
  for (PetscInt i = 0; i < trial->n; i += 2) {
    const PetscScalar s = 0.7 * DrawScalar(&trial->draw), c = PetscSqrtReal(1 - PetscSqr(PetscAbsScalar(s)));

    PetscCall(AddBlock(Q, i, (i + stride) % trial->n, (PetscScalar[]){c, s, -PetscConj(s), c}));
  }
  PetscCall(SampleAssemble(Q));
  PetscCall(MatHermitianTranspose(Q, MAT_INITIAL_MATRIX, &inverse));
  PetscCall(MultiplyInPlace(Q, &trial->A, inverse));
  PetscCall(MultiplyInPlace(Q, &trial->F, inverse));
  PetscCall(VecDuplicate(trial->b, &b));
  PetscCall(MatMult(Q, trial->b, b));
  PetscCall(VecDestroy(&trial->b));
  trial->b = b;
  PetscCall(MatDestroy(&Q));
  PetscCall(MatDestroy(&inverse));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode DrawTrial(Trial *trial)
{
  Draw           *draw      = &trial->draw;
  const PetscReal condition = DrawMagnitude(draw, 0.5, 6);

  PetscFunctionBeginUser;
  trial->n    = 2 * (PetscInt)DrawMagnitude(draw, 0.3, 2.6);
  trial->high = DrawMagnitude(draw, -1, trial->kind == F_FERMI ? 0.5 : 3);
  trial->low  = trial->high / condition;
  trial->tol  = fmax(DrawMagnitude(draw, -12, -3), 1e-14 * condition);
  if (trial->shape == SHAPE_SINGULAR && trial->kind != F_PHI_BY_DIVISION && trial->kind != F_EXP_OF_ROOT)
    trial->kind = F_SQRT;
  trial->coupling = DrawMagnitude(draw, -2, trial->shape == SHAPE_SECTOR && trial->kind == F_FERMI ? 0 : 1.5);
  trial->alpha    = DrawScalar(draw) * DrawMagnitude(draw, -4, 4);
  PetscCall(CreateBlocks(trial));
  PetscCall(MatCreateVecs(trial->A, &trial->b, NULL));
  PetscCall(SampleRough(trial->b, DrawIndex(draw, 100), 0));
  if (trial->shape == SHAPE_HIDDEN) {
    PetscCall(VecSetValue(trial->b, 0, DrawMagnitude(draw, -9, -2), INSERT_VALUES));
    PetscCall(VecAssemblyBegin(trial->b));
    PetscCall(VecAssemblyEnd(trial->b));
  }
  for (PetscInt layer = 0; layer < LAYERS; layer++) PetscCall(Mix(trial, 1 + 2 * DrawIndex(draw, trial->n / 2)));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode RunTrial(PetscInt seed, PetscInt index)
{
  const char *const options[] = {
      "", "", "", "-mfn_art_pack always", "-mfn_art_pack never", "-mfn_sai", "-mfn_art_cost model"};
  Trial trial = {.draw = DrawStart(seed, index), .shape = (Shape)(index % SHAPES), .kind = (Kind)(index % F_COUNT)};
  const char     *option     = options[DrawIndex(&trial.draw, PETSC_STATIC_ARRAY_LENGTH(options))];
  const PetscBool transposed = (PetscBool)!DrawIndex(&trial.draw, 4), mass = (PetscBool)!DrawIndex(&trial.draw, 8);
  const PetscBool hidden =
      (PetscBool)(!transposed && !*option && !DrawIndex(&trial.draw, 2) && trial.shape < SHAPE_SECTOR);
  const PetscScalar beta = DrawScalar(&trial.draw);
  Mat               M = NULL, shell = NULL;
  MFN               mfn;
  Vec               exact;
  PetscReal         size, b_norm;
  char              label[200];

  PetscFunctionBeginUser;
  PetscCall(DrawTrial(&trial));
  PetscCall(PetscSNPrintf(label, sizeof(label), "trial %d, %s, shape %d, n %d, [%.1e, %.1e], tol %.1e%s%s%s %s",
                          (int)index, KindName(trial.kind), (int)trial.shape, (int)trial.n, (double)trial.low,
                          (double)trial.high, (double)trial.tol, transposed ? ", transposed" : "", mass ? ", mass" : "",
                          hidden ? ", shell" : "", option));
  PetscCall(SuiteSetOptions("%s", option));
  if (mass) PetscCall(SampleTridiagonal(trial.n, 1, 4, 1, &M));
  if (mass) PetscCall(MultiplyInPlace(M, &trial.A, NULL));
  if (hidden) PetscCall(SampleShell(trial.A, &shell));
  PetscCall(CreateSolver(hidden ? shell : trial.A, trial.kind, trial.alpha, beta, trial.tol, &mfn));
  if (mass) PetscCall(MFNARTSetMassMatrix(mfn, M));
  PetscCall(VecScale(trial.b, DrawMagnitude(&trial.draw, -50, 50)));
  PetscCall(VecDuplicate(trial.b, &exact));
  PetscCall(MatScale(trial.F, beta));
  PetscCall((transposed ? MatMultTranspose : MatMult)(trial.F, trial.b, exact));
  PetscCall(MatNorm(trial.F, NORM_INFINITY, &size));
  PetscCall(VecNorm(trial.b, NORM_2, &b_norm));
  PetscCall((transposed ? MFNSolveTranspose : MFNSolve)(mfn, trial.b, trial.b));
  PetscCall(ExpectSolved(mfn, trial.b, exact, 256 * PETSC_MACHINE_EPSILON * size * b_norm, label));
  PetscCall(MFNDestroy(&mfn));
  PetscCall(VecDestroy(&exact));
  PetscCall(VecDestroy(&trial.b));
  PetscCall(MatDestroy(&shell));
  PetscCall(MatDestroy(&M));
  PetscCall(MatDestroy(&trial.A));
  PetscCall(MatDestroy(&trial.F));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Trials(void)
{
  PetscInt  seed = 1, first = 0, count = (PetscInt)SHAPES * F_COUNT;
  PetscBool one;

  PetscFunctionBeginUser;
  PetscCall(PetscOptionsGetInt(NULL, NULL, "-seed", &seed, NULL));
  PetscCall(PetscOptionsGetInt(NULL, NULL, "-trials", &count, NULL));
  PetscCall(PetscOptionsGetInt(NULL, NULL, "-trial", &first, &one));
  for (PetscInt index = first; index < (one ? first + 1 : count); index++) PetscCall(RunTrial(seed, index));
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv)
{
  const SuiteCase cases[] = {{"trials", Trials, "all solved, with errors below the tolerance times ||x||", NULL}};

  return SuiteMain(argc, argv, cases, PETSC_STATIC_ARRAY_LENGTH(cases));
}

/*TEST

   test:
      suffix: 1

   test:
      suffix: parallel
      nsize: 2
      args: -seed 2 -trials 21
      output_file: output/random_1.out

TEST*/
