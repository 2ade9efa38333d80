/* Whole solves of badly scaled problems with default options. Every part must have its own digits. */
#include "gallery.h"
#include "support/check.h"

static const PetscReal TOLERANCE = 1e-8, ALLOWED = 100 * 1e-8;

/* The problem borrows the model's objects. */
static TestProblem Pose(const Model *model, PetscBool transposed)
{
  return (TestProblem){.A          = model->A,
                       .M          = model->M,
                       .p          = model->g != NULL,
                       .b          = {model->b, model->g},
                       .t          = model->t,
                       .beta       = 1,
                       .tol        = TOLERANCE,
                       .transposed = transposed};
}

static PetscErrorCode Solve(const Model *model, PetscBool transposed, PetscScalar x[], PetscInt *work)
{
  const TestProblem  problem = Pose(model, transposed);
  MFNConvergedReason reason;
  const char        *message;
  PetscInt           products, solves;
  MFN                mfn;
  Vec                result;

  PetscFunctionBeginUser;
  PetscCall(CheckCreateSolver(&problem, &mfn));
  PetscCall(VecDuplicate(model->b, &result));
  if (model->g) PetscCall(MFNARTSolvePhi(mfn, 1, problem.b, model->t, result));
  else PetscCall((transposed ? MFNSolveTranspose : MFNSolve)(mfn, model->b, result));
  PetscCall(MFNGetConvergedReason(mfn, &reason));
  PetscCall(MFNARTGetMessage(mfn, &message));
  EXPECT(reason > 0, "declined: %s", message);
  PetscCall(MFNARTGetProducts(mfn, &products));
  PetscCall(MFNARTGetSolves(mfn, &solves));
  *work = products + solves;
  PetscCall(GetAll(result, x));
  PetscCall(VecDestroy(&result));
  PetscCall(MFNDestroy(&mfn));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The answer by Taylor series, which needs a problem in good units. */
static PetscErrorCode Reference(const Model *model, PetscBool transposed, PetscScalar exact[])
{
  TestProblem problem = Pose(model, transposed);

  PetscFunctionBeginUser;
  PetscCall(VecDuplicate(model->b, &problem.exact));
  PetscCall(TestProblemEvaluate(&problem, model->t, problem.exact));
  PetscCall(GetAll(problem.exact, exact));
  PetscCall(VecDestroy(&problem.exact));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscReal RelativeError(PetscInt n, const PetscScalar x[], const PetscScalar exact[])
{
  PetscReal error = 0, norm = 0;

  for (PetscInt i = 0; i < n; i++) {
    error = hypot(error, PetscAbsScalar(x[i] - exact[i]));
    norm  = hypot(norm, PetscAbsScalar(exact[i]));
  }
  return error / norm;
}

/* The error is measured in the original units, where every unknown counts. */
static PetscErrorCode CheckRescaled(Ordinary kind, Rescaling rescaling, PetscBool transposed, PetscBool with_source)
{
  PetscScalar exact[2 * CELLS], x[2 * CELLS], factors[2 * CELLS];
  PetscInt    n, plain_work, work;
  Model       model;
  Vec         scale;

  PetscFunctionBeginUser;
  PetscCall(CreateOrdinary(PETSC_COMM_WORLD, kind, &model));
  PetscCall(VecGetSize(model.b, &n));
  PetscCall(SampleRough(model.b, 0, 1));
  if (with_source) PetscCall(VecDuplicate(model.b, &model.g));
  if (with_source) PetscCall(SampleRough(model.g, 1, 0));
  PetscCall(Reference(&model, transposed, exact));
  PetscCall(Solve(&model, transposed, x, &plain_work));
  PetscCall(Rescale(&model, rescaling, kind, &scale));
  for (int k = 0; transposed && k < 2; k++) PetscCall(VecPointwiseDivide(model.b, model.b, scale));
  PetscCall(Solve(&model, transposed, x, &work));
  PetscCall(GetAll(scale, factors));
  for (PetscInt i = 0; i < n; i++) x[i] = transposed ? x[i] * factors[i] : x[i] / factors[i];
  PetscCall(SuiteNote("kind %d, rescaling %d: error %.1e, work %d for %d\n", (int)kind, (int)rescaling,
                      (double)RelativeError(n, x, exact), (int)work, (int)plain_work));
  EXPECT(RelativeError(n, x, exact) <= ALLOWED, "kind %d, rescaling %d: error %.1e", (int)kind, (int)rescaling,
         (double)RelativeError(n, x, exact));
  EXPECT(work <= 3 * plain_work, "kind %d, rescaling %d: work %d, and %d before", (int)kind, (int)rescaling, (int)work,
         (int)plain_work);
  PetscCall(VecDestroy(&scale));
  PetscCall(ModelDestroy(&model));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Rescaled(void)
{
  PetscFunctionBeginUser;
  PetscCall(SuiteSetOptions("-mfn_art_cost model"));
  for (Ordinary kind = 0; kind <= FIRST_ORDER_WAVE; kind++)
    for (Rescaling rescaling = 0; rescaling < RESCALINGS; rescaling++) {
      const int form = (int)(kind + rescaling) % 3;

      PetscCall(CheckRescaled(kind, rescaling, (PetscBool)(form == 1), (PetscBool)(form == 2)));
    }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Chains(void)
{
  PetscScalar x[CHAINS * NUCLIDES];
  PetscInt    work;
  Model       model;

  PetscFunctionBeginUser;
  PetscCall(CreateChains(PETSC_COMM_WORLD, &model));
  PetscCall(Solve(&model, PETSC_FALSE, x, &work));
  for (PetscInt i = 0; i < CHAINS * NUCLIDES; i++) {
    const PetscScalar exact = ChainAmount(i % CHAINS, i / CHAINS);

    EXPECT(RelativeError(1, &x[i], &exact) <= ALLOWED, "unknown %d: error %.1e", (int)i,
           (double)RelativeError(1, &x[i], &exact));
  }
  PetscCall(ModelDestroy(&model));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The trace is rate t times the first field. */
static PetscErrorCode Traces(void)
{
  const PetscReal rates[] = {1e-30, 1e-9, 1e9};
  PetscScalar     exact[CELLS], x[2 * CELLS];
  PetscInt        work;
  Model           model;

  PetscFunctionBeginUser;
  PetscCall(CreateOrdinary(PETSC_COMM_WORLD, DIFFUSION, &model));
  const PetscScalar t = model.t;
  PetscCall(Reference(&model, PETSC_FALSE, exact));
  PetscCall(ModelDestroy(&model));
  for (size_t k = 0; k < PETSC_STATIC_ARRAY_LENGTH(rates); k++) {
    PetscCall(CreateTraceSpecies(PETSC_COMM_WORLD, rates[k], &model));
    model.t = t;
    PetscCall(Solve(&model, PETSC_FALSE, x, &work));
    for (PetscInt i = CELLS; i < 2 * CELLS; i++) x[i] /= rates[k] * t;
    for (int field = 0; field < 2; field++)
      EXPECT(RelativeError(CELLS, x + field * CELLS, exact) <= ALLOWED, "field %d at the rate %g: error %.1e", field,
             (double)rates[k], (double)RelativeError(CELLS, x + field * CELLS, exact));
    PetscCall(ModelDestroy(&model));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Displacements and velocities of a steel membrane in SI units, struck in its fifth mode each way. */
static PetscErrorCode ElasticWave(void)
{
  const PetscReal density = 7800, stiffness = 2e11 / 1e-6, angle = 5 * PETSC_PI / (SIDE + 1), t = 3e-6;
  const PetscReal frequency        = PetscSqrtReal(4 * (1 - PetscCosReal(angle)) * stiffness / density);
  PetscScalar     start[2 * CELLS] = {0}, exact[2 * CELLS], x[2 * CELLS];
  PetscInt        work;
  Model           model = {0};

  PetscFunctionBeginUser;
  PetscCall(SampleCreate(PETSC_COMM_WORLD, 2 * CELLS, ROW_LENGTH, &model.A));
  PetscCall(SampleCreate(PETSC_COMM_WORLD, 2 * CELLS, 1, &model.M));
  PetscCall(AddStencil(model.A, 0, CELLS, 0, 1, 0));
  PetscCall(AddStencil(model.A, CELLS, 0, stiffness, -4 * stiffness, stiffness));
  PetscCall(AddStencil(model.M, 0, 0, 0, 1, 0));
  PetscCall(AddStencil(model.M, CELLS, CELLS, 0, density, 0));
  PetscCall(ModelFinish(&model, 0, t));
  for (PetscInt i = 0; i < CELLS; i++) {
    const PetscInt across = i % SIDE + 1, along = i / SIDE + 1;

    start[CELLS + i] = PetscSinReal(angle * across) * PetscSinReal(angle * along);
    exact[i]         = start[CELLS + i] * PetscSinReal(frequency * t) / frequency;
    exact[CELLS + i] = start[CELLS + i] * PetscCosReal(frequency * t);
  }
  PetscCall(SampleFill(model.b, start));
  PetscCall(Solve(&model, PETSC_FALSE, x, &work));
  for (int first = 0; first < 2 * CELLS; first += CELLS)
    EXPECT(RelativeError(CELLS, x + first, exact + first) <= ALLOWED, "the part from %d: error %.1e", first,
           (double)RelativeError(CELLS, x + first, exact + first));
  PetscCall(ModelDestroy(&model));
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv)
{
  const SuiteCase cases[] = {
      {"rescaled", Rescaled, "the same digits in the original units, for at most three times the work", NULL},
      {"chains", Chains, "every nuclide has its digits", NULL},
      {"traces", Traces, "both fields have their digits", NULL},
      {"elastic_wave", ElasticWave, "displacements and velocities have their digits", NULL},
  };

  return SuiteMain(argc, argv, cases, PETSC_STATIC_ARRAY_LENGTH(cases));
}

/*TEST

   test:
      suffix: 1
      nsize: {{1 2}}

TEST*/
