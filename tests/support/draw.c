#include "draw.h"
#include "sys/compat.h"
#include "samples.h"

/* A dense system of norm about 1, whole on each rank. */
typedef struct {
  Draw        *draw;
  PetscInt     n;
  PetscScalar *entries, *b;
} Sketch;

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

static PetscScalar *Entry(const Sketch *sketch, PetscInt row, PetscInt column)
{
  return &sketch->entries[row * sketch->n + column];
}

/* Puts the eigenvalue at rows i and i + 1, with its conjugate unless the scalars allow it to stand alone. */
static void SetPair(const Sketch *sketch, PetscInt i, PetscReal real, PetscReal imaginary)
{
  *Entry(sketch, i, i) = *Entry(sketch, i + 1, i + 1) = real;
#if defined(PETSC_USE_COMPLEX)
  *Entry(sketch, i, i) += imaginary * PETSC_i;
  *Entry(sketch, i + 1, i + 1) += (sketch->n % 4 ? -1 : 0.9) * imaginary * PETSC_i;
#else
  *Entry(sketch, i, i + 1) = -imaginary;
  *Entry(sketch, i + 1, i) = imaginary;
#endif
  if (imaginary == 0) *Entry(sketch, i + 1, i + 1) *= DrawUniform(sketch->draw, 0.9, 1);
}

/* A block diagonal matrix with the kind's spectrum. span is |t|. */
static void SetSpectrum(const Sketch *sketch, DrawKind kind, PetscReal span)
{
  Draw           *draw    = sketch->draw;
  const PetscReal feature = DrawUniform(draw, 0, 1), faint = DrawMagnitude(draw, -13, -2);

  for (PetscInt i = 0; i < sketch->n; i += 2) {
    const PetscReal u = DrawUniform(draw, 0, 1), v = DrawUniform(draw, -1, 1);

    switch (kind) {
    case KIND_GRADED:
      SetPair(sketch, i, -PetscPowReal(span + 1, -1.2 * u), 0);
      break;
    case KIND_SKEW:
      SetPair(sketch, i, 0, v);
      break;
    case KIND_SHIFTED:
      SetPair(sketch, i, -PetscMin(1, 20 / span) - 0.1 * feature * u, 0.1 * v);
      break;
    case KIND_OUTLIERS:
      SetPair(sketch, i, i < 4 ? -u : -0.01 * u, i < 2 && feature > 0.5 ? v : 0);
      break;
    case KIND_CROSS:
      SetPair(sketch, i, i % 4 ? -u : -0.1 * feature * feature, i % 4 ? 0 : v);
      break;
    case KIND_GROWING:
      SetPair(sketch, i, PetscMin(1, 25 * feature / span) - u, sketch->n % 4 ? 0 : 0.3 * v);
      break;
    case KIND_SECTOR:
      SetPair(sketch, i, -u, 2 * feature * u * v);
      break;
    case KIND_DISC:
      SetPair(sketch, i, (PetscCosReal(PETSC_PI * v) - 1) / 2, PetscSinReal(PETSC_PI * v) / 2);
      break;
    case KIND_CLUSTERS:
      SetPair(sketch, i, -0.4 * (PetscReal)(i % 3) - faint * u, 0);
      break;
    case KIND_HIDDEN:
      if (i) SetPair(sketch, i, -0.3 * u, 0);
      else SetPair(sketch, i, feature < 0.4 ? -1 : 0, feature < 0.4 ? 0 : v);
      break;
    default:
      SetPair(sketch, i, -u, 0);
    }
  }
  if (kind == KIND_HIDDEN) sketch->b[0] = sketch->b[1] = faint;
}

static void AddNonNormality(const Sketch *sketch, DrawKind kind, PetscReal span)
{
  const PetscReal strength = DrawMagnitude(sketch->draw, -1, 0.5);
  const PetscInt  block    = 2 + DrawIndex(sketch->draw, sketch->n);

  for (PetscInt i = 0; i < sketch->n; i++) {
    if (kind == KIND_JORDAN) {
      *Entry(sketch, i, i) = PetscMin(0, -0.5 + 3 * strength / span);
      if ((i + 1) % block && i + 1 < sketch->n) *Entry(sketch, i, i + 1) = 0.5;
    } else
      for (PetscInt j = i + 1; j < sketch->n; j++)
        *Entry(sketch, i, j) += strength * DrawScalar(sketch->draw) / (PetscReal)sketch->n;
  }
}

/* A similarity transformation by a random plane rotation. */
static void Rotate(const Sketch *sketch, PetscInt i, PetscInt j)
{
  const PetscReal angle = DrawUniform(sketch->draw, 0, 2 * PETSC_PI), c = PetscCosReal(angle), s = PetscSinReal(angle);

  for (PetscInt k = 0; k <= 2 * sketch->n; k++) {
    const PetscInt    l     = k - sketch->n;
    PetscScalar      *x     = l < 0 ? Entry(sketch, i, k) : l < sketch->n ? Entry(sketch, l, i) : &sketch->b[i];
    PetscScalar      *y     = l < 0 ? Entry(sketch, j, k) : l < sketch->n ? Entry(sketch, l, j) : &sketch->b[j];
    const PetscScalar old_x = *x;

    *x = c * old_x + s * *y;
    *y = c * *y - s * old_x;
  }
}

static void SketchFromSpectrum(const Sketch *sketch, DrawKind kind, PetscReal span)
{
  const PetscInt rotations = DrawIndex(sketch->draw, 4) * sketch->n;

  SetSpectrum(sketch, kind, span);
  if (kind == KIND_JORDAN || kind == KIND_TRIANGULAR) AddNonNormality(sketch, kind, span);
  for (PetscInt r = 0; r < rotations; r++) {
    const PetscInt i = r % sketch->n;

    Rotate(sketch, i, (i + 1 + DrawIndex(sketch->draw, sketch->n - 1)) % sketch->n);
  }
}

/* Exchange between neighbours at a few offsets: diffusion with convection, a Markov chain, or a wave. */
static void SketchFromGraph(const Sketch *sketch, DrawKind kind)
{
  Draw          *draw       = sketch->draw;
  const PetscInt offsets[3] = {1, 2 + DrawIndex(draw, 12), 2 + DrawIndex(draw, sketch->n)},
                 bands      = 1 + DrawIndex(draw, 3);
  const PetscReal flow      = DrawMagnitude(draw, -3, 0);

  for (PetscInt i = 0; i < sketch->n; i++)
    for (PetscInt band = 0; band < bands; band++) {
      const PetscInt  j    = kind == KIND_MARKOV && band ? DrawIndex(draw, sketch->n) : i + offsets[band];
      const PetscReal rate = DrawMagnitude(draw, -1, 0) / (PetscReal)(2 * bands);

      if (j >= sketch->n || j == i) continue;
      *Entry(sketch, j, i) += rate * (kind == KIND_BANDED ? 1 + flow : 1);
      if (kind != KIND_WAVE) *Entry(sketch, i, i) -= rate;
      if (kind == KIND_WAVE) *Entry(sketch, i, j) -= rate;
      if (kind != KIND_BANDED) continue;
      *Entry(sketch, i, j) += rate * (1 - flow);
      *Entry(sketch, j, j) -= rate;
    }
}

/* Rough, smooth or a point, all of which the solver meets. */
static void SketchVector(const Sketch *sketch, PetscInt shape)
{
  for (PetscInt i = 0; i < sketch->n; i++) {
    if (shape == 0) sketch->b[i] = i == sketch->n / 2;
    else if (shape == 1) sketch->b[i] = PetscSinReal(PETSC_PI * (PetscReal)(i + 1) / (PetscReal)(sketch->n + 1));
    else sketch->b[i] = DrawScalar(sketch->draw);
  }
}

/* The unit of time is folded out of the matrix again, so that tA does not depend on it. */
static PetscErrorCode PoseSketch(const Sketch *sketch, PetscReal span, Question *question)
{
  PetscScalar unit = DrawMagnitude(sketch->draw, -6, 6);
  Mat         A;

  PetscFunctionBeginUser;
  if (DrawIndex(sketch->draw, 2)) unit *= DrawScalar(sketch->draw);
  PetscCall(SampleCreate(PETSC_COMM_WORLD, sketch->n, PetscMin(sketch->n, 80), &A));
  for (PetscInt i = 0; i < sketch->n; i++)
    for (PetscInt j = 0; j < sketch->n; j++)
      if (*Entry(sketch, i, j) != 0) PetscCall(SampleAdd(A, i, j, *Entry(sketch, i, j) / unit));
  PetscCall(SampleAssemble(A));
  PetscCall(QuestionCreate(A, span * unit, 0, question));
  PetscCall(SampleFill(question->b[0], sketch->b));
  PetscCall(VecScale(question->b[0], DrawMagnitude(sketch->draw, -8, 8)));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode DrawQuestion(Draw *draw, DrawKind kind, PetscReal decades, Question *question)
{
  const char *const names[KIND_COUNT] = {"symmetric", "graded", "skew",   "triangular", "shifted", "outliers",
                                         "cross",     "hidden", "jordan", "growing",    "sector",  "disc",
                                         "clusters",  "banded", "markov", "wave"};
  const PetscReal   span =
      PetscPowReal(10, decades) / PetscPowReal(10, (decades + 1) * PetscSqr(DrawUniform(draw, 0, 1)));
  const PetscInt pairs  = kind == KIND_BANDED || kind == KIND_WAVE ? 150 : 40;
  Sketch         sketch = {draw, 2 * (2 + DrawIndex(draw, pairs - 1)), NULL, NULL};

  PetscFunctionBeginUser;
  PetscCall(PetscCalloc2(sketch.n * sketch.n, &sketch.entries, sketch.n, &sketch.b));
  SketchVector(&sketch, DrawIndex(draw, kind >= KIND_BANDED ? 4 : 12));
  if (kind >= KIND_BANDED) SketchFromGraph(&sketch, kind);
  else SketchFromSpectrum(&sketch, kind, span);
  PetscCall(PoseSketch(&sketch, span, question));
  PetscCall(
      PetscSNPrintf(question->label, sizeof(question->label), "%s n %d |tA| %.2g", names[kind], (int)sketch.n, span));
  PetscCall(PetscFree2(sketch.entries, sketch.b));
  PetscFunctionReturn(PETSC_SUCCESS);
}
