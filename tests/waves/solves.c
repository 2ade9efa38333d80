/* MFNARTSolveSecondOrder() against Taylor steps in long double. -trials N and -trial I widen or narrow the random case.
 */
#include "waves/chain.h"

enum { MOST_TIMES = 40, HAS_U = 1, HAS_V = 2, HAS_G = 4 };

typedef struct {
  PetscInt    count;
  PetscScalar times[MOST_TIMES];
  PetscBool   velocities, in_place, may_warn;
  /* The outcome. */
  PetscInt products;
} Request;

static Chain chain;

/* Rough data, or data made of two low modes; the others stay zero and are passed as NULL. */
static void FillData(Draw *draw, int which, PetscBool smooth)
{
  for (int j = 0; j < 3; j++) {
    const PetscReal size = which >> j & 1 ? DrawMagnitude(draw, -2, 1) : 0;

    for (PetscInt i = 0; i < chain.n; i++) {
      const PetscReal x = PETSC_PI * (PetscReal)(i + 1) / (PetscReal)(chain.n + 1);

      chain.data[j][i] = size * (smooth ? sin(x) + sin((j + 2) * x) / 2 : DrawScalar(draw));
    }
  }
}

static PetscErrorCode SetMatrices(MFN mfn)
{
  Mat A, M = NULL, C = NULL;

  PetscFunctionBeginUser;
  PetscCall(ChainCreateMatrix(&chain, chain.A, chain.shell, &A));
  if (chain.has_mass) PetscCall(ChainCreateMatrix(&chain, chain.M, PETSC_FALSE, &M));
  if (chain.damped) PetscCall(ChainCreateMatrix(&chain, chain.C, PETSC_FALSE, &C));
  PetscCall(MFNSetOperator(mfn, A));
  PetscCall(MFNARTSetMassMatrix(mfn, M));
  PetscCall(MFNARTSetDampingMatrix(mfn, C));
  PetscCall(MatDestroy(&A));
  PetscCall(MatDestroy(&M));
  PetscCall(MatDestroy(&C));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CreateSolver(MFN *mfn)
{
  PetscFunctionBeginUser;
  PetscCall(MFNCreate(PETSC_COMM_WORLD, mfn));
  PetscCall(MFNSetType(*mfn, MFNART));
  PetscCall(MFNARTSetQuiet(*mfn, PETSC_TRUE));
  PetscCall(MFNSetFromOptions(*mfn));
  PetscCall(SetMatrices(*mfn));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Compare(const char *name, MFN mfn, Request *request, Vec results[2][MOST_TIMES])
{
  Exact              state[2][MOST_LINKS] = {{0}};
  PetscReal          tol, bound, error, worst = 0;
  MFNConvergedReason reason;
  const char        *message;

  PetscFunctionBeginUser;
  for (PetscInt i = 0; i < chain.n; i++) state[0][i] = chain.data[0][i], state[1][i] = chain.data[1][i];
  for (PetscInt k = 0; k < request->count; k++) {
    ChainAdvance(&chain, (Exact)request->times[k] - (k ? request->times[k - 1] : 0), state);
    for (int half = 0; half <= (int)request->velocities; half++) {
      PetscCall(ChainError(&chain, results[half][k], state[half], &error));
      if (!(error <= worst)) worst = isnan(error) ? INFINITY : error;
    }
  }
  PetscCall(MFNGetTolerances(mfn, &tol, NULL));
  PetscCall(MFNGetConvergedReason(mfn, &reason));
  PetscCall(MFNARTGetMessage(mfn, &message));
  PetscCall(MFNARTGetErrorBound(mfn, &bound));
  PetscCall(MFNARTGetProducts(mfn, &request->products));
  PetscCall(SuiteNote("%s: n %d, w t %.3g, times %d, products %d, tol %.0e, bound %.1e, error %.1e %s", name,
                      (int)chain.n, chain.rate * PetscAbsScalar(request->times[request->count - 1]),
                      (int)request->count, (int)request->products, tol, bound, worst, message));
  EXPECT(reason > 0 && (!message[0] || request->may_warn), "%s: %s", name, message);
  EXPECT(reason < 0 || worst <= (message[0] ? 1e4 : 1) * tol, "%s: error %g at the tolerance %g", name, worst, tol);
  EXPECT(message[0] || worst <= 10 * bound + 1e-15, "%s: error %g beside the bound %g", name, worst, bound);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckWith(const char *name, MFN mfn, Request *request)
{
  Vec       data[3], given[3], results[2][MOST_TIMES];
  PetscReal norm;

  PetscFunctionBeginUser;
  for (int j = 0; j < 3; j++) {
    PetscCall(ChainCreateVec(&chain, chain.data[j], &data[j]));
    PetscCall(VecNorm(data[j], NORM_INFINITY, &norm));
    given[j] = norm > 0 ? data[j] : NULL;
  }
  for (PetscInt k = 0; k < 2 * request->count; k++) {
    Vec *result = &results[k % 2][k / 2];

    if (request->in_place && k < 2) PetscCall(PetscObjectReference((PetscObject)(*result = data[k])));
    else PetscCall(ChainCreateVec(&chain, chain.data[2], result));
  }
  PetscCall(MFNARTSolveSecondOrder(mfn, given[0], given[1], given[2], request->count, request->times, results[0],
                                   request->velocities ? results[1] : NULL));
  PetscCall(Compare(name, mfn, request, results));
  for (PetscInt k = 0; k < 2 * request->count; k++) PetscCall(VecDestroy(&results[k % 2][k / 2]));
  for (int j = 0; j < 3; j++) PetscCall(VecDestroy(&data[j]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Check(const char *name, Request *request)
{
  MFN mfn;

  PetscFunctionBeginUser;
  PetscCall(CreateSolver(&mfn));
  PetscCall(CheckWith(name, mfn, request));
  PetscCall(MFNDestroy(&mfn));
  PetscFunctionReturn(PETSC_SUCCESS);
}

typedef enum {
  FIXED,
  FREE,
  LUMPED,
  CONSISTENT,
  LOPSIDED,
  CIRCULATORY,
  UNSTABLE,
  STIFF_LINK,
  SCATTERED,
  DAMPED,
  KINDS
} Kind;

static const char *const KIND_NAMES[] = {"fixed",       "free",     "lumped",     "consistent", "lopsided",
                                         "circulatory", "unstable", "stiff link", "scattered",  "damped"};

/* Growth is kept to a few digits over the time t. */
static void Shape(Draw *draw, Kind kind, PetscReal t)
{
  const PetscReal damping = DrawMagnitude(draw, -1, 0.7) / t, growth = fmin(DrawUniform(draw, 1, 8) / t, 1);

  chain.has_mass = (PetscBool)(kind == LUMPED || kind == CONSISTENT || (kind == DAMPED && DrawIndex(draw, 2)));
  chain.damped   = (PetscBool)(kind == DAMPED);
  chain.rate     = kind == STIFF_LINK ? 12 : 4 + (chain.damped ? 20 * damping : 0);
  for (PetscInt i = 0; i < chain.n; i++) {
    if (kind == LUMPED) chain.M[i][1] = DrawMagnitude(draw, -0.5, 1.5);
    else if (chain.has_mass) chain.M[i][0] = chain.M[i][2] = (chain.M[i][1] = 2.0 / 3) / 4;
    if (kind == LOPSIDED) chain.A[i][0] *= 1 + 2 / (PetscReal)chain.n, chain.A[i][2] /= 1 + 2 / (PetscReal)chain.n;
    if (kind == CIRCULATORY) chain.A[i][0] *= growth, chain.A[i][2] *= -growth, chain.A[i][1] = -1 - (i / 4 % 2);
    if (kind == UNSTABLE) chain.A[i][1] += growth * growth;
    if (kind == STIFF_LINK && i == chain.n / 3) chain.A[i][1] -= 100;
    for (int j = 0; j < 3 && chain.damped; j++)
      chain.C[i][j] = damping * ((j == 1) * DrawUniform(draw, 0, 2) - chain.A[i][j]);
  }
}

/* Each unknown gets a unit of its own, up to 10^scatter and perhaps complex; time and all the data get one each. */
static void ChangeUnits(Draw *draw, PetscReal scatter, PetscReal second, PetscReal metre, Request *request)
{
  PetscScalar units[MOST_LINKS + 2] = {0};

  for (PetscInt i = 0; i < chain.n + 2; i++) {
    const PetscScalar phase = PetscDefined(USE_COMPLEX) && !chain.has_mass && !chain.damped ? DrawScalar(draw) : 1;

    units[i] = DrawMagnitude(draw, 0, scatter) * phase / PetscAbsScalar(phase);
  }
  for (PetscInt i = 0; i < chain.n; i++)
    for (int j = 0; j < 3; j++) {
      chain.A[i][j] *= units[i + 1] / units[i + j] / (second * second);
      chain.C[i][j] /= second;
      chain.data[j][i] *= units[i + 1] * metre / pow(second, j);
    }
  chain.rate /= second;
  for (PetscInt k = 0; k < request->count; k++) request->times[k] *= second;
}

static void DrawTimes(Draw *draw, PetscScalar last, Request *request)
{
  static const PetscInt counts[] = {1, 1, 1, 2, 5, MOST_TIMES};
  const PetscReal       power    = DrawIndex(draw, 2) ? 1 : 5;

  request->count = counts[DrawIndex(draw, PETSC_STATIC_ARRAY_LENGTH(counts))];
  for (PetscInt k = 0; k < request->count; k++)
    request->times[k] = last * pow((PetscReal)(k + 1) / (PetscReal)request->count, power);
  if (request->count > 2) request->times[0] = 0, request->times[2] = request->times[3];
}

static PetscErrorCode Trial(PetscInt trial)
{
  static const char *const options[] = {"",
                                        "",
                                        "",
                                        "",
                                        "-mfn_art_pack always",
                                        "-mfn_art_basis incomplete",
                                        "-mfn_art_basis chebyshev",
                                        "-mfn_art_basis arnoldi -mfn_ncv 12"};
  Draw                     draw      = DrawStart(14, trial);
  const Kind               kind      = (Kind)(trial % KINDS);
  const PetscReal          t         = DrawIndex(&draw, 8) ? DrawMagnitude(&draw, 0, 2) : DrawMagnitude(&draw, -7, 0);
  const PetscReal          tol       = DrawMagnitude(&draw, -10, -4);
  const char              *option    = options[DrawIndex(&draw, PETSC_STATIC_ARRAY_LENGTH(options))];
  Request                  request   = {.may_warn = (PetscBool)(tol < 1e-8)};
  char                     name[128];

  PetscFunctionBeginUser;
  ChainStart(1 + (PetscInt)DrawMagnitude(&draw, 0, 2.1), (PetscBool)(kind == FREE || kind == UNSTABLE), &chain);
  request.velocities = (PetscBool)DrawIndex(&draw, 2);
  request.in_place   = (PetscBool)!DrawIndex(&draw, 4);
  chain.shell        = (PetscBool)!DrawIndex(&draw, 3);
  chain.shuffled     = (PetscBool)DrawIndex(&draw, 2);
  Shape(&draw, kind, t);
  const int which = 1 + (int)DrawIndex(&draw, 7);

  FillData(&draw, which, (PetscBool)DrawIndex(&draw, 2));
  DrawTimes(&draw, kind != DAMPED && !DrawIndex(&draw, 5) ? -t : t, &request);
  if (PetscDefined(USE_COMPLEX) && kind == FIXED)
    for (PetscInt k = 0; k < request.count; k++) request.times[k] *= (PetscScalar)cexp(I / fmax(t, 1));
  const PetscReal second = DrawMagnitude(&draw, -12, 12);

  ChangeUnits(&draw, kind == SCATTERED ? 6 : 0, second, DrawMagnitude(&draw, -200, 200), &request);
  PetscCall(SuiteSetOptions("-mfn_tol %g %s", tol, option));
  PetscCall(PetscSNPrintf(name, sizeof(name), "trial %d (%s%s, data %d%s) %s", (int)trial, KIND_NAMES[kind],
                          chain.shell ? " shell" : "", which, request.velocities ? ", u'" : "", option));
  PetscCall(Check(name, &request));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Random(void)
{
  PetscInt trials = 60, only = -1;

  PetscFunctionBeginUser;
  PetscCall(PetscOptionsGetInt(NULL, NULL, "-trials", &trials, NULL));
  PetscCall(PetscOptionsGetInt(NULL, NULL, "-trial", &only, NULL));
  for (PetscInt trial = PetscMax(only, 0); trial < (only < 0 ? trials : only + 1); trial++) PetscCall(Trial(trial));
  /* These are early outputs of a damped rise from rest, and a long series with a shell. */
  if (only < 0) PetscCall(Trial(1539));
  if (only < 0) PetscCall(Trial(2807));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Products(void)
{
  static const struct {
    int       which;
    PetscBool velocities, shell;
    PetscInt  count;
    PetscReal share; /* of w t */
  } cases[] = {
      {HAS_U, PETSC_TRUE, PETSC_FALSE, 1, 0.6},          {HAS_V, PETSC_TRUE, PETSC_TRUE, 1, 0.6},
      {HAS_U | HAS_G, PETSC_TRUE, PETSC_TRUE, 20, 0.6},  {HAS_U | HAS_V | HAS_G, PETSC_FALSE, PETSC_FALSE, 1, 0.65},
      {HAS_U | HAS_V, PETSC_FALSE, PETSC_TRUE, 1, 0.7},  {HAS_U | HAS_V, PETSC_TRUE, PETSC_FALSE, 1, 1.15},
      {HAS_U | HAS_V, PETSC_FALSE, PETSC_FALSE, 10, 1.3}};
  const PetscReal t = 400;

  PetscFunctionBeginUser;
  for (size_t c = 0; c < PETSC_STATIC_ARRAY_LENGTH(cases); c++) {
    Draw    draw    = DrawStart(1, (PetscInt)c);
    Request request = {.count = cases[c].count, .velocities = cases[c].velocities};

    ChainStart(150, PETSC_TRUE, &chain);
    chain.shell = cases[c].shell;
    FillData(&draw, cases[c].which, PETSC_FALSE);
    for (PetscInt k = 0; k < request.count; k++) request.times[k] = t * (PetscReal)(k + 1) / (PetscReal)request.count;
    PetscCall(Check("free string", &request));
    EXPECT(request.products <= cases[c].share * 2 * t, "case %d took %d products", (int)c, (int)request.products);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* One solver meets new matrices, a shell that stiffens unseen, and a first-order solve in between. */
static PetscErrorCode Reuse(void)
{
  Draw    draw    = DrawStart(2, 0);
  Request request = {.count = 1, .times = {30}};
  Mat     shell, entries;
  Vec     x;
  MFN     mfn;

  PetscFunctionBeginUser;
  ChainStart(80, PETSC_FALSE, &chain);
  PetscCall(CreateSolver(&mfn));
  for (Kind kind = 0; kind <= KINDS; kind++) {
    ChainStart(80, PETSC_FALSE, &chain);
    FillData(&draw, HAS_U | HAS_V, PETSC_FALSE);
    Shape(&draw, kind % KINDS, 30);
    chain.shell = (PetscBool)(kind == KINDS);
    PetscCall(SetMatrices(mfn));
    PetscCall(Check("afresh", &request));
    const PetscInt afresh = request.products;

    PetscCall(CheckWith(KIND_NAMES[kind % KINDS], mfn, &request));
    EXPECT(chain.damped || request.products == afresh, "%d products after another matrix, but %d afresh",
           (int)request.products, (int)afresh);
    PetscCall(ChainCreateVec(&chain, chain.data[0], &x));
    PetscCall(MFNARTSolvePhi(mfn, 0, &x, 1e-3, x));
    PetscCall(VecDestroy(&x));
    PetscCall(CheckWith("again", mfn, &request));
  }
  PetscCall(MFNGetOperator(mfn, &shell));
  PetscCall(MatShellGetContext(shell, &entries));
  for (int velocities = 0; velocities < 2; velocities++) {
    PetscCall(MatScale(entries, 2));
    for (PetscInt i = 0; i < 3 * chain.n; i++) chain.A[i / 3][i % 3] *= 2;
    request.velocities = (PetscBool)velocities;
    PetscCall(CheckWith("stiffened shell", mfn, &request));
  }
  PetscCall(MFNDestroy(&mfn));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Unknowns at rest, a body without springs, and a solve by shift-and-invert. */
static PetscErrorCode Extremes(void)
{
  Draw    draw    = DrawStart(3, 0);
  Request request = {.count = 2, .times = {1, 20}, .velocities = PETSC_TRUE};

  PetscFunctionBeginUser;
  ChainStart(50, PETSC_TRUE, &chain);
  PetscCall(Check("at rest", &request));
  for (PetscInt i = 0; i < chain.n; i++) chain.data[0][i] = 1;
  PetscCall(Check("a free body at rest", &request));
  FillData(&draw, HAS_U | HAS_V | HAS_G, PETSC_FALSE);
  PetscCall(PetscMemzero(chain.A, sizeof(chain.A)));
  PetscCall(Check("no springs", &request));
  ChainStart(50, PETSC_FALSE, &chain);
  FillData(&draw, HAS_U | HAS_V | HAS_G, PETSC_TRUE);
  PetscCall(SuiteSetOptions("-mfn_sai"));
  PetscCall(Check("shift-and-invert", &request));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A, M and C in other formats, and as shells. */
static PetscErrorCode Formats(void)
{
  static const MatType types[] = {MATSBAIJ, MATBAIJ, MATDENSE, NULL};

  PetscFunctionBeginUser;
  for (size_t c = 0; c < 3 * PETSC_STATIC_ARRAY_LENGTH(types); c++) {
    const MatType type    = types[c / 3];
    const Kind    kind    = (Kind[]){LUMPED, CONSISTENT, DAMPED}[c % 3];
    Draw          draw    = DrawStart(5, (PetscInt)c);
    Request       request = {.count = 1, .times = {8}, .velocities = PETSC_TRUE};
    Mat           matrices[3];
    MFN           mfn;

    ChainStart(40, PETSC_TRUE, &chain);
    Shape(&draw, kind, 8);
    FillData(&draw, HAS_U | HAS_V | HAS_G, PETSC_FALSE);
    PetscCall(CreateSolver(&mfn));
    for (int i = 0; i < 3; i++) {
      PetscCall(ChainCreateMatrix(&chain,
                                  i == 0   ? chain.A
                                  : i == 1 ? chain.M
                                           : chain.C,
                                  (PetscBool)!type, &matrices[i]));
      PetscCall(MatSetOption(matrices[i], MAT_SYMMETRIC, PETSC_TRUE));
      if (type) PetscCall(MatConvert(matrices[i], type, MAT_INPLACE_MATRIX, &matrices[i]));
    }
    PetscCall(MFNSetOperator(mfn, matrices[0]));
    PetscCall(MFNARTSetMassMatrix(mfn, matrices[1]));
    PetscCall(MFNARTSetDampingMatrix(mfn, chain.damped ? matrices[2] : NULL));
    PetscCall(CheckWith(type ? type : "shells", mfn, &request));
    for (int i = 0; i < 3; i++) PetscCall(MatDestroy(&matrices[i]));
    PetscCall(MFNDestroy(&mfn));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ExpectFailure(const char *name, MFN mfn, Vec u, Vec v, PetscScalar t)
{
  MFNConvergedReason reason;
  PetscBool          kept;
  const char        *message;
  Vec                before;

  PetscFunctionBeginUser;
  PetscCall(VecDuplicate(u, &before));
  PetscCall(VecCopy(u, before));
  PetscCall(MFNARTSolveSecondOrder(mfn, u, v, NULL, 1, &t, &u, NULL));
  PetscCall(MFNGetConvergedReason(mfn, &reason));
  PetscCall(MFNARTGetMessage(mfn, &message));
  PetscCall(VecEqual(u, before, &kept));
  PetscCall(SuiteNote("%s: %s", name, message));
  EXPECT(reason < 0 && strstr(message, name) && kept, "%s: reason %d, \"%s\"", name, (int)reason, message);
  PetscCall(VecDestroy(&before));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Refusals(void)
{
  const PetscScalar times[] = {1, 2}, backwards[] = {2, 1};
  Draw              draw = DrawStart(4, 0);
  Vec               u[2], shorter;
  Mat               A, C;
  MFN               mfn;

  PetscFunctionBeginUser;
  ChainStart(40, PETSC_FALSE, &chain);
  FillData(&draw, HAS_U, PETSC_FALSE);
  PetscCall(CreateSolver(&mfn));
  PetscCall(ChainCreateVec(&chain, chain.data[0], &u[0]));
  chain.data[1][0] = NAN;
  PetscCall(ChainCreateVec(&chain, chain.data[1], &u[1]));
  PetscCall(ExpectFailure("v0 and g holds NaN", mfn, u[0], u[1], 1));
  PetscCall(MFNGetOperator(mfn, &A));
  PetscCall(MatScale(A, -1));
  PetscCall(ExpectFailure("overflows; check the sign of A", mfn, u[0], NULL, 1000));
  chain.n--;
  PetscCall(ChainCreateVec(&chain, chain.data[0], &shorter));
  PetscCall(ChainCreateMatrix(&chain, chain.M, PETSC_FALSE, &C));
  EXPECT_ERROR(MFNARTSolveSecondOrder(mfn, u[0], NULL, NULL, 2, backwards, u, NULL), "sorted");
  EXPECT_ERROR(MFNARTSolveSecondOrder(mfn, u[0], NULL, NULL, 2, times, u, u), "of its own");
  EXPECT_ERROR(MFNARTSolveSecondOrder(mfn, u[0], NULL, NULL, 2, times, NULL, u), "NULL");
  EXPECT_ERROR(MFNARTSolveSecondOrder(mfn, u[0], shorter, NULL, 2, times, u, NULL), "vectors must have the size");
  PetscCall(MFNARTSetDampingMatrix(mfn, C));
  EXPECT_ERROR(MFNARTSolveSecondOrder(mfn, u[0], NULL, NULL, 2, times, u, NULL), "damping matrix");
  PetscCall(MFNDestroy(&mfn));
  PetscCall(MatDestroy(&C));
  PetscCall(VecDestroy(&shorter));
  for (int i = 0; i < 2; i++) PetscCall(VecDestroy(&u[i]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv)
{
  const SuiteCase cases[] = {
      {"random", Random, "u and u' each within the tolerance, and within the bound", NULL},
      {"products", Products, "about w t/2 products, or w t for two starts and several results", NULL},
      {"reuse", Reuse, "a solver follows every change of its matrices", NULL},
      {"extremes", Extremes, "rest, no springs and shift-and-invert are solved", NULL},
      {"formats", Formats, "symmetric, block, dense and shell matrices are solved", NULL},
      {"refusals", Refusals, "bad input is named, and a failure leaves the start as it was", NULL},
  };

  return SuiteMain(argc, argv, cases, PETSC_STATIC_ARRAY_LENGTH(cases));
}

/*TEST

   test:
      suffix: 1

   test:
      suffix: parallel
      nsize: 2
      args: -trials 10 -case random,refusals

TEST*/
