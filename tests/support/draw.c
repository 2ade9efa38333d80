#include "draw.h"
#include "sys/compat.h"
#include "samples.h"

/* A dense system of norm about 1, whole on each rank. */
typedef struct {
  Draw        *draw;
  PetscInt     n;
  PetscScalar *entries, *b;
} DenseSystem;

/* Steele, Lea and Flood's SplitMix64. */
static uint64_t Next(Draw *draw)
{
  uint64_t bits = draw->state += 0x9e3779b97f4a7c15U;

  bits = (bits ^ (bits >> 30)) * 0xbf58476d1ce4e5b9U;
  bits = (bits ^ (bits >> 27)) * 0x94d049bb133111ebU;
  return bits ^ (bits >> 31);
}

Draw DrawStart(PetscInt seed, PetscInt trial)
{
  Draw draw = {((uint64_t)seed << 32) + (uint64_t)trial};

  return (Draw){Next(&draw)};
}

PetscReal DrawUniform(Draw *draw, PetscReal low, PetscReal high)
{
  return low + (high - low) * ldexp((double)(Next(draw) >> 11), -53);
}

PetscReal DrawMagnitude(Draw *draw, PetscReal low, PetscReal high)
{
  return PetscPowReal(10, DrawUniform(draw, low, high));
}

PetscInt DrawIndex(Draw *draw, PetscInt count)
{
  return (PetscInt)(Next(draw) % (uint64_t)count);
}

PetscScalar DrawScalar(Draw *draw)
{
  PetscScalar value = DrawUniform(draw, -1, 1);

#if defined(PETSC_USE_COMPLEX)
  value += DrawUniform(draw, -1, 1) * PETSC_i;
#endif
  return value;
}

static PetscScalar *Entry(const DenseSystem *dense, PetscInt row, PetscInt column)
{
  return &dense->entries[row * dense->n + column];
}

/* Puts the eigenvalue at rows i and i + 1, with its conjugate unless the scalars allow it to stand alone. */
static void SetPair(const DenseSystem *dense, PetscInt i, PetscReal real, PetscReal imaginary)
{
  *Entry(dense, i, i) = *Entry(dense, i + 1, i + 1) = real;
#if defined(PETSC_USE_COMPLEX)
  *Entry(dense, i, i) += imaginary * PETSC_i;
  *Entry(dense, i + 1, i + 1) += (dense->n % 4 ? -1 : 0.9) * imaginary * PETSC_i;
#else
  *Entry(dense, i, i + 1) = -imaginary;
  *Entry(dense, i + 1, i) = imaginary;
#endif
  if (imaginary == 0) *Entry(dense, i + 1, i + 1) *= DrawUniform(dense->draw, 0.9, 1);
}

/* A block diagonal matrix with the kind's spectrum. span is |t|. */
static void SetSpectrum(const DenseSystem *dense, DrawKind kind, PetscReal span)
{
  Draw           *draw    = dense->draw;
  const PetscReal feature = DrawUniform(draw, 0, 1), faint = DrawMagnitude(draw, -13, -2);

  for (PetscInt i = 0; i < dense->n; i += 2) {
    const PetscReal u = DrawUniform(draw, 0, 1), v = DrawUniform(draw, -1, 1);

    switch (kind) {
    case KIND_GRADED:
      SetPair(dense, i, -PetscPowReal(span + 1, -1.2 * u), 0);
      break;
    case KIND_SKEW:
      SetPair(dense, i, 0, v);
      break;
    case KIND_SHIFTED:
      SetPair(dense, i, -PetscMin(1, 20 / span) - 0.1 * feature * u, 0.1 * v);
      break;
    case KIND_OUTLIERS:
      SetPair(dense, i, i < 4 ? -u : -0.01 * u, i < 2 && feature > 0.5 ? v : 0);
      break;
    case KIND_CROSS:
      SetPair(dense, i, i % 4 ? -u : -0.1 * feature * feature, i % 4 ? 0 : v);
      break;
    case KIND_GROWING:
      SetPair(dense, i, PetscMin(1, 25 * feature / span) - u, dense->n % 4 ? 0 : 0.3 * v);
      break;
    case KIND_SECTOR:
      SetPair(dense, i, -u, 2 * feature * u * v);
      break;
    case KIND_DISC:
      SetPair(dense, i, (PetscCosReal(PETSC_PI * v) - 1) / 2, PetscSinReal(PETSC_PI * v) / 2);
      break;
    case KIND_CLUSTERS:
      SetPair(dense, i, -0.4 * (PetscReal)(i % 3) - faint * u, 0);
      break;
    case KIND_HIDDEN:
      if (i) SetPair(dense, i, -0.3 * u, 0);
      else SetPair(dense, i, feature < 0.4 ? -1 : 0, feature < 0.4 ? 0 : v);
      break;
    default:
      SetPair(dense, i, -u, 0);
    }
  }
  if (kind == KIND_HIDDEN) dense->b[0] = dense->b[1] = faint;
}

static void AddNonNormality(const DenseSystem *dense, DrawKind kind, PetscReal span)
{
  const PetscReal strength = DrawMagnitude(dense->draw, -1, 0.5);
  const PetscInt  block    = 2 + DrawIndex(dense->draw, dense->n);

  for (PetscInt i = 0; i < dense->n; i++) {
    if (kind == KIND_JORDAN) {
      *Entry(dense, i, i) = PetscMin(0, -0.5 + 3 * strength / span);
      if ((i + 1) % block && i + 1 < dense->n) *Entry(dense, i, i + 1) = 0.5;
    } else
      for (PetscInt j = i + 1; j < dense->n; j++)
        *Entry(dense, i, j) += strength * DrawScalar(dense->draw) / (PetscReal)dense->n;
  }
}

/* A similarity transformation by a random plane rotation. */
static void Rotate(const DenseSystem *dense, PetscInt i, PetscInt j)
{
  const PetscReal angle = DrawUniform(dense->draw, 0, 2 * PETSC_PI), c = PetscCosReal(angle), s = PetscSinReal(angle);

  for (PetscInt k = 0; k <= 2 * dense->n; k++) {
    const PetscInt    l     = k - dense->n;
    PetscScalar      *x     = l < 0 ? Entry(dense, i, k) : l < dense->n ? Entry(dense, l, i) : &dense->b[i];
    PetscScalar      *y     = l < 0 ? Entry(dense, j, k) : l < dense->n ? Entry(dense, l, j) : &dense->b[j];
    const PetscScalar old_x = *x;

    *x = c * old_x + s * *y;
    *y = c * *y - s * old_x;
  }
}

static void GenerateFromSpectrum(const DenseSystem *dense, DrawKind kind, PetscReal span)
{
  const PetscInt rotations = DrawIndex(dense->draw, 4) * dense->n;

  SetSpectrum(dense, kind, span);
  if (kind == KIND_JORDAN || kind == KIND_TRIANGULAR) AddNonNormality(dense, kind, span);
  for (PetscInt r = 0; r < rotations; r++) {
    const PetscInt i = r % dense->n;

    Rotate(dense, i, (i + 1 + DrawIndex(dense->draw, dense->n - 1)) % dense->n);
  }
}

/* Exchange between neighbours at a few offsets: diffusion with convection, a Markov chain, or a wave. */
static void GenerateFromGraph(const DenseSystem *dense, DrawKind kind)
{
  Draw          *draw       = dense->draw;
  const PetscInt offsets[3] = {1, 2 + DrawIndex(draw, 12), 2 + DrawIndex(draw, dense->n)},
                 bands      = 1 + DrawIndex(draw, 3);
  const PetscReal flow      = DrawMagnitude(draw, -3, 0);

  for (PetscInt i = 0; i < dense->n; i++)
    for (PetscInt band = 0; band < bands; band++) {
      const PetscInt  j    = kind == KIND_MARKOV && band ? DrawIndex(draw, dense->n) : i + offsets[band];
      const PetscReal rate = DrawMagnitude(draw, -1, 0) / (PetscReal)(2 * bands);

      if (j >= dense->n || j == i) continue;
      *Entry(dense, j, i) += rate * (kind == KIND_BANDED ? 1 + flow : 1);
      if (kind != KIND_WAVE) *Entry(dense, i, i) -= rate;
      if (kind == KIND_WAVE) *Entry(dense, i, j) -= rate;
      if (kind != KIND_BANDED) continue;
      *Entry(dense, i, j) += rate * (1 - flow);
      *Entry(dense, j, j) -= rate;
    }
}

/* Rough, smooth or a point, all of which the solver meets. */
static void GenerateVector(const DenseSystem *dense, PetscInt shape)
{
  for (PetscInt i = 0; i < dense->n; i++) {
    if (shape == 0) dense->b[i] = i == dense->n / 2;
    else if (shape == 1) dense->b[i] = PetscSinReal(PETSC_PI * (PetscReal)(i + 1) / (PetscReal)(dense->n + 1));
    else dense->b[i] = DrawScalar(dense->draw);
  }
}

/* The unit of time is folded out of the matrix again, so that tA does not depend on it. */
static PetscErrorCode DenseToProblem(const DenseSystem *dense, PetscReal span, TestProblem *problem)
{
  PetscScalar unit = DrawMagnitude(dense->draw, -6, 6);
  Mat         A;

  PetscFunctionBeginUser;
  if (DrawIndex(dense->draw, 2)) unit *= DrawScalar(dense->draw);
  PetscCall(SampleCreate(PETSC_COMM_WORLD, dense->n, PetscMin(dense->n, 80), &A));
  for (PetscInt i = 0; i < dense->n; i++)
    for (PetscInt j = 0; j < dense->n; j++)
      if (*Entry(dense, i, j) != 0) PetscCall(SampleAdd(A, i, j, *Entry(dense, i, j) / unit));
  PetscCall(SampleAssemble(A));
  PetscCall(TestProblemCreate(A, span * unit, 0, problem));
  PetscCall(SampleFill(problem->b[0], dense->b));
  PetscCall(VecScale(problem->b[0], DrawMagnitude(dense->draw, -8, 8)));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode DrawTestProblem(Draw *draw, DrawKind kind, PetscReal decades, TestProblem *problem)
{
  const char *const names[KIND_COUNT] = {"symmetric", "graded", "skew",   "triangular", "shifted", "outliers",
                                         "cross",     "hidden", "jordan", "growing",    "sector",  "disc",
                                         "clusters",  "banded", "markov", "wave"};
  const PetscReal   span =
      PetscPowReal(10, decades) / PetscPowReal(10, (decades + 1) * PetscSqr(DrawUniform(draw, 0, 1)));
  const PetscInt pairs = kind == KIND_BANDED || kind == KIND_WAVE ? 150 : 40;
  DenseSystem    dense = {draw, 2 * (2 + DrawIndex(draw, pairs - 1)), NULL, NULL};

  PetscFunctionBeginUser;
  PetscCall(PetscCalloc2(dense.n * dense.n, &dense.entries, dense.n, &dense.b));
  GenerateVector(&dense, DrawIndex(draw, kind >= KIND_BANDED ? 4 : 12));
  if (kind >= KIND_BANDED) GenerateFromGraph(&dense, kind);
  else GenerateFromSpectrum(&dense, kind, span);
  PetscCall(DenseToProblem(&dense, span, problem));
  PetscCall(
      PetscSNPrintf(problem->label, sizeof(problem->label), "%s n %d |tA| %.2g", names[kind], (int)dense.n, span));
  PetscCall(PetscFree2(dense.entries, dense.b));
  PetscFunctionReturn(PETSC_SUCCESS);
}
