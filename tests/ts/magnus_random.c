static const char help[] =
    "Compares magnus with Runge-Kutta on seeded sparse problems y' = sum_k f_k(t) A_k y + g(t).\n"
    "Takes -seed, -first and -trials.\n";

#include "../support/draw.h"
#include "harness.h"

enum { MOST_TERMS = 11 };

/* How the program gives A(t). The pattern of a matrix stays, grows, or holds only the terms that are on. */
typedef enum { DECLARED, FIXED_PATTERN, GROWING_PATTERN, MOVING_PATTERN, GIVEN_COUNT } Given;
typedef enum { DIAGONAL, BANDED, SCATTERED, FEW, EMPTY, SHAPE_COUNT } Shape;
typedef enum { CONSTANT, WAVE, PULSE, COURSE_COUNT } Course;

typedef struct {
  Given       given;
  PetscInt    n, count;
  Mat         terms[MOST_TERMS];
  Course      courses[MOST_TERMS];
  PetscScalar amplitudes[MOST_TERMS];
  PetscReal   phases[MOST_TERMS], size, source;
  PetscBool   blocked; /* the program's matrices are BAIJ */
  Vec         work;
} Trial;

static PetscErrorCode DrawTerm(Draw *draw, PetscInt n, Shape shape, PetscReal norm, Mat *A)
{
  const PetscInt width = shape == EMPTY ? 0 : shape == DIAGONAL || shape == FEW ? 1 : 3, offset = DrawIndex(draw, 9);
  PetscInt       first, end;

  PetscFunctionBeginUser;
  PetscCall(MatCreateAIJ(PETSC_COMM_WORLD, PETSC_DECIDE, PETSC_DECIDE, n, n, 3, NULL, 3, NULL, A));
  PetscCall(MatGetOwnershipRange(*A, &first, &end));
  for (PetscInt i = 0; i < n; i += shape == FEW ? 17 : 1) {
    for (PetscInt k = 0; k < width; k++) {
      const PetscInt    j     = shape == DIAGONAL ? i : shape == BANDED ? (i + offset * k) % n : DrawIndex(draw, n);
      const PetscScalar entry = norm * DrawScalar(draw) / (PetscReal)width - (i == j ? norm / 2 : 0);

      if (i >= first && i < end) PetscCall(MatSetValue(*A, i, j, entry, INSERT_VALUES));
    }
  }
  PetscCall(MatAssemblyBegin(*A, MAT_FINAL_ASSEMBLY));
  PetscCall(MatAssemblyEnd(*A, MAT_FINAL_ASSEMBLY));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The largest size has several pieces to a pass, and is renumbered if scattered. A stiff term needs the MFN. */
static PetscErrorCode DrawTrial(Draw *draw, Trial *trial)
{
  static const PetscInt  sizes[] = {1, 2, 7, 8, 37, 37, 150, 150, 150, 6001}, counts[] = {1, 2, 2, 3, 3, 5, MOST_TERMS};
  static const PetscReal units[] = {1, 1, 1, 1e-100, 1e100};

  PetscFunctionBeginUser;
  trial->given   = (Given)DrawIndex(draw, GIVEN_COUNT);
  trial->n       = sizes[DrawIndex(draw, PETSC_STATIC_ARRAY_LENGTH(sizes))];
  trial->count   = counts[DrawIndex(draw, trial->n > 1000 ? 3 : PETSC_STATIC_ARRAY_LENGTH(counts))];
  trial->size    = units[DrawIndex(draw, PETSC_STATIC_ARRAY_LENGTH(units))];
  trial->source  = DrawIndex(draw, 3) ? 0 : trial->size;
  trial->blocked = (PetscBool)(!DrawIndex(draw, 4) && trial->n < 1000 &&
                               (trial->given == DECLARED || trial->given == MOVING_PATTERN));
  for (PetscInt k = 0; k < trial->count; k++) {
    const PetscBool stiff = (PetscBool)(k == 0 && trial->n < 1000 && !DrawIndex(draw, 4));
    const Shape     shape = stiff ? DIAGONAL : (Shape)DrawIndex(draw, SHAPE_COUNT);

    PetscCall(
        DrawTerm(draw, trial->n, shape, stiff ? 400 : 2 / PetscSqrtReal((PetscReal)trial->count), &trial->terms[k]));
    if (stiff) PetscCall(MatShift(trial->terms[k], -200));
    if (trial->blocked && trial->given == DECLARED)
      PetscCall(MatConvert(trial->terms[k], MATBAIJ, MAT_INPLACE_MATRIX, &trial->terms[k]));
    trial->courses[k]    = stiff ? CONSTANT : (Course)DrawIndex(draw, COURSE_COUNT);
    trial->amplitudes[k] = stiff ? 1 : DrawScalar(draw);
    trial->phases[k]     = DrawUniform(draw, 0, 1);
  }
  PetscCall(MatCreateVecs(trial->terms[0], &trial->work, NULL));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Coefficients(PETSC_UNUSED TS ts, PetscReal t, PetscScalar f[], void *context)
{
  const Trial *trial = context;

  for (PetscInt k = 0; k < trial->count; k++) {
    const PetscReal x = 3 * (t - trial->phases[k]);

    f[k] = trial->amplitudes[k];
    if (trial->courses[k] == WAVE) f[k] *= PetscCosReal(x);
    if (trial->courses[k] == PULSE) f[k] *= PetscPowRealInt(PetscMax(1 - x * x, 0), 6);
  }
  return PETSC_SUCCESS;
}

static PetscErrorCode Function(TS ts, PetscReal t, Vec u, Vec value, void *context)
{
  Trial      *trial = context;
  PetscScalar f[MOST_TERMS];

  PetscFunctionBeginUser;
  PetscCall(Coefficients(ts, t, f, trial));
  PetscCall(VecSet(value, trial->source * PetscSinReal(2 * t)));
  for (PetscInt k = 0; k < trial->count; k++) {
    PetscCall(MatMult(trial->terms[k], u, trial->work));
    PetscCall(VecAXPY(value, f[k], trial->work));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Jacobian(TS ts, PetscReal t, PETSC_UNUSED Vec u, Mat A, PETSC_UNUSED Mat B, void *context)
{
  const Trial *trial = context;
  PetscScalar  f[MOST_TERMS];
  Mat          sum = A;

  PetscFunctionBeginUser;
  PetscCall(Coefficients(ts, t, f, context));
  if (trial->given == MOVING_PATTERN) PetscCall(DrawTerm(&(Draw){1}, trial->n, EMPTY, 0, &sum));
  PetscCall(MatZeroEntries(sum));
  for (PetscInt k = 0; k < trial->count; k++)
    if (f[k] != 0 || trial->given == FIXED_PATTERN)
      PetscCall(MatAXPY(sum, f[k], trial->terms[k], DIFFERENT_NONZERO_PATTERN));
  if (trial->blocked) PetscCall(MatConvert(sum, MATBAIJ, MAT_INPLACE_MATRIX, &sum));
  if (sum != A) PetscCall(MatHeaderReplace(A, &sum));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Solve(Trial *trial, PetscBool reference, const char *options, Vec u)
{
  const PetscReal tolerance = reference ? 1e-11 : 1e-7;
  TS              ts;
  Mat             A = NULL;

  PetscFunctionBeginUser;
  PetscCall(CreateStepper(options, &ts));
  PetscCall(TSSetType(ts, reference ? TSRK : TSMAGNUS));
  PetscCall(TSSetTolerances(ts, tolerance * trial->size, NULL, tolerance, NULL));
  PetscCall(TSSetMaxStepRejections(ts, 100));
  if (reference || trial->source != 0) PetscCall(TSSetRHSFunction(ts, NULL, Function, trial));
  else if (trial->given != DECLARED) PetscCall(TSSetRHSFunction(ts, NULL, TSComputeRHSFunctionLinear, NULL));
  if (!reference && trial->given == DECLARED)
    PetscCall(TSMagnusSetTerms(ts, trial->count, trial->terms, Coefficients, trial));
  else if (!reference) {
    PetscCall(MatDuplicate(trial->terms[0], MAT_DO_NOT_COPY_VALUES, &A));
    PetscCall(TSSetRHSJacobian(ts, A, A, Jacobian, trial));
  }
  PetscCall(TSSetFromOptions(ts));
  PetscCall(TSSolve(ts, u));
  PetscCall(DestroyStepper(&ts));
  PetscCall(MatDestroy(&A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The error is in the mean over the entries, and in units of the start. */
static PetscErrorCode RunTrial(Draw draw, PetscReal *error)
{
  static const char *const options[] = {"",
                                        "",
                                        "",
                                        "-ts_magnus_order 6",
                                        "-ts_magnus_exponentials 2",
                                        "-ts_magnus_mfn_kernels portable",
                                        "-ts_magnus_mfn_pack never",
                                        "-ts_exact_final_time interpolate"};
  Trial                    trial     = {0};
  Vec                      u, reference;

  PetscFunctionBeginUser;
  PetscCall(DrawTrial(&draw, &trial));
  PetscCall(MatCreateVecs(trial.terms[0], &u, &reference));
  PetscCall(VecSetRandom(u, NULL));
  PetscCall(VecScale(u, trial.size));
  PetscCall(VecCopy(u, reference));
  PetscCall(Solve(&trial, PETSC_FALSE, options[DrawIndex(&draw, PETSC_STATIC_ARRAY_LENGTH(options))], u));
  PetscCall(Solve(&trial, PETSC_TRUE, "-ts_rk_type 8vr", reference));
  PetscCall(VecAXPY(reference, -1, u));
  PetscCall(VecNorm(reference, NORM_2, error));
  *error /= trial.size * PetscSqrtReal((PetscReal)trial.n);
  for (PetscInt k = 0; k < trial.count; k++) PetscCall(MatDestroy(&trial.terms[k]));
  PetscCall(VecDestroy(&trial.work));
  PetscCall(VecDestroy(&u));
  PetscCall(VecDestroy(&reference));
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv)
{
  const PetscReal limit = 3e-6; /* the local errors of some tens of steps */
  PetscInt        seed = 1, first = 0, trials = 50, failed = 0;
  PetscReal       error;

  PetscCall(StartTest(&argc, &argv, help));
  PetscCall(PetscOptionsGetInt(NULL, NULL, "-seed", &seed, NULL));
  PetscCall(PetscOptionsGetInt(NULL, NULL, "-first", &first, NULL));
  PetscCall(PetscOptionsGetInt(NULL, NULL, "-trials", &trials, NULL));
  for (PetscInt i = first; i < first + trials; i++) {
    PetscCall(RunTrial(DrawStart(seed, i), &error));
    if (error < limit) continue;
    PetscCall(PetscPrintf(PETSC_COMM_WORLD, "trial %" PetscInt_FMT " errs by %g\n", i, (double)error));
    failed++;
  }
  PetscCall(ReportThat("every trial meets its tolerance", !failed));
  PetscCall(PetscFinalize());
  return 0;
}

/*TEST

  test:
    suffix: 1

  test:
    suffix: 2
    nsize: 2
    args: -seed 2 -trials 16
    output_file: output/magnus_random_1.out

TEST*/
