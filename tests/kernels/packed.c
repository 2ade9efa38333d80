static const char help[] =
    "Checks products and sweeps of packed matrices, with each instruction set, against MatMult().\n";

#include "packed/packedimpl.h"
#include "structures.h"

enum { MOST_STEPS = 37, SOURCES = 3 };

typedef struct {
  Vec       pair[2], sums[MOST_FUSED_SUMS];
  PetscReal squares[MOST_STEPS];
} State;

/* A seeded recurrence, and what plain PETSc calls make of it. */
typedef struct {
  Recipe            recipe;
  Mat               A;
  PetscInt          count;
  RecurrenceStep    steps[MOST_STEPS];
  PetscScalar       weights[MOST_STEPS * SOURCES], sum_weights[MOST_STEPS * MOST_FUSED_SUMS];
  Vec               vectors[SOURCES], product;
  RecurrenceSources sources;
  State             expected;
} Problem;

/* Which of the paths through the code the problems took, on this rank. */
static struct {
  PetscInt forms[FORMS], wedges;
} seen;

static PetscErrorCode DrawVector(Mat A, uint64_t seed, Vec *x)
{
  PetscScalar *entries;
  PetscInt     first, end;

  PetscFunctionBeginUser;
  PetscCall(MatCreateVecs(A, x, NULL));
  PetscCall(VecGetOwnershipRange(*x, &first, &end));
  PetscCall(VecGetArrayWrite(*x, &entries));
  for (PetscInt i = first; i < end; i++) entries[i - first] = DrawScalar(seed, i, -1);
  PetscCall(VecRestoreArrayWrite(*x, &entries));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode StateCreate(Mat A, State *state)
{
  PetscFunctionBeginUser;
  for (int i = 0; i < 2; i++) PetscCall(DrawVector(A, i, &state->pair[i]));
  for (int i = 0; i < MOST_FUSED_SUMS; i++) PetscCall(DrawVector(A, 10 + i, &state->sums[i]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode StateDestroy(State *state)
{
  PetscFunctionBeginUser;
  for (int i = 0; i < 2; i++) PetscCall(VecDestroy(&state->pair[i]));
  for (int i = 0; i < MOST_FUSED_SUMS; i++) PetscCall(VecDestroy(&state->sums[i]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode RecurPlainly(Problem *problem)
{
  State *state = &problem->expected;

  PetscFunctionBeginUser;
  PetscCall(StateCreate(problem->A, state));
  for (PetscInt s = 0; s < problem->count; s++) {
    const RecurrenceStep *step    = &problem->steps[s];
    const PetscInt        sources = problem->sources.count;
    Vec                   next    = state->pair[0];

    PetscCall(MatMult(problem->A, state->pair[1], problem->product));
    PetscCall(VecAXPBYPCZ(next, step->product, step->current, step->previous, problem->product, state->pair[1]));
    PetscCall(VecMAXPY(next, sources, problem->weights + s * sources, problem->vectors));
    for (int i = 0; i < MOST_FUSED_SUMS; i++)
      PetscCall(VecAXPY(state->sums[i], problem->sum_weights[s + i * MOST_STEPS], next));
    PetscCall(VecNorm(next, NORM_2, &state->squares[s]));
    state->squares[s] *= state->squares[s];
    state->pair[0] = state->pair[1];
    state->pair[1] = next;
  }
  PetscCall(MatMult(problem->A, problem->vectors[0], problem->product));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ProblemCreate(const Recipe *recipe, Mat A, Problem *problem)
{
  const uint64_t seed = recipe->seed;

  PetscFunctionBeginUser;
  *problem         = (Problem){.recipe = *recipe, .A = A, .count = (PetscInt)(Draw(seed, 1, 1) % (MOST_STEPS + 1))};
  problem->sources = (RecurrenceSources){seed % 2 ? 0 : (PetscInt)(Draw(seed, 2, 2) % (SOURCES + 1)), problem->vectors,
                                         problem->weights};
  for (PetscInt s = 0; s < MOST_STEPS; s++)
    problem->steps[s] =
        (RecurrenceStep){1 + DrawScalar(seed, s, 0) / 4, DrawScalar(seed, s, 1), DrawScalar(seed, s, 2)};
  for (PetscInt k = 0; k < MOST_STEPS * MOST_FUSED_SUMS; k++) problem->sum_weights[k] = DrawScalar(seed, k, 3);
  for (PetscInt k = 0; k < MOST_STEPS * SOURCES; k++) problem->weights[k] = DrawScalar(seed, k, 4);
  for (int i = 0; i < SOURCES; i++) PetscCall(DrawVector(A, 3 + i, &problem->vectors[i]));
  PetscCall(MatCreateVecs(A, NULL, &problem->product));
  PetscCall(RecurPlainly(problem));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ProblemDestroy(Problem *problem)
{
  PetscFunctionBeginUser;
  for (int i = 0; i < SOURCES; i++) PetscCall(VecDestroy(&problem->vectors[i]));
  PetscCall(VecDestroy(&problem->product));
  PetscCall(StateDestroy(&problem->expected));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckSmall(const Problem *problem, const char *what, PetscReal error, PetscReal size)
{
  const Recipe *recipe = &problem->recipe;

  PetscFunctionBeginUser;
  PetscCheck(error <= 1e-11 * size, PETSC_COMM_WORLD, PETSC_ERR_PLIB,
             "Error %g in %s for structure %d, filling %d, size %" PetscInt_FMT ", seed %d", (double)(error / size),
             what, (int)recipe->structure, (int)recipe->filling, recipe->size, (int)recipe->seed);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Overwrites x. */
static PetscErrorCode CheckVector(const Problem *problem, const char *what, Vec x, Vec expected)
{
  PetscReal error, size;

  PetscFunctionBeginUser;
  PetscCall(VecAXPY(x, -1, expected));
  PetscCall(VecNorm(x, NORM_2, &error));
  PetscCall(VecNorm(expected, NORM_2, &size));
  PetscCall(CheckSmall(problem, what, error, size));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckSweeps(const Problem *problem, Packed packed, PetscInt depth)
{
  const State   *expected = &problem->expected;
  RecurrenceSums sums     = {.count   = (PetscInt)(Draw(problem->recipe.seed, depth, 3) % (MOST_FUSED_SUMS + 1)),
                             .ld      = MOST_STEPS,
                             .weights = problem->sum_weights};
  State          state;

  PetscFunctionBeginUser;
  packed->depth = depth;
  PetscCall(StateCreate(problem->A, &state));
  for (PetscInt i = 0; i < sums.count; i++) sums.vectors[i] = state.sums[i];
  PetscCall(PackedRecur(packed, problem->count, problem->steps, problem->sources.count ? &problem->sources : NULL,
                        state.pair, &sums, state.squares));
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, state.squares, (int)problem->count, MPIU_REAL, MPIU_SUM, PETSC_COMM_WORLD));
  for (PetscInt s = 0; s < problem->count; s++)
    PetscCall(CheckSmall(problem, "a norm", PetscAbsReal(state.squares[s] - expected->squares[s]), state.squares[s]));
  for (int i = 0; i < 2; i++) PetscCall(CheckVector(problem, "the pair", state.pair[i], expected->pair[i]));
  for (PetscInt i = 0; i < sums.count; i++) PetscCall(CheckVector(problem, "a sum", state.sums[i], expected->sums[i]));
  PetscCall(VecSet(state.sums[0], (PetscReal)INFINITY)); /* must not be read */
  PetscCall(PackedMult(packed, problem->vectors[0], state.sums[0]));
  PetscCall(CheckVector(problem, "the product", state.sums[0], problem->product));
  PetscCall(StateDestroy(&state));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Packs the matrix for each instruction set, or refreshes the copies that there are. */
static PetscErrorCode CheckCopies(const Recipe *recipe, Mat A, Packed copies[])
{
  Problem problem;

  PetscFunctionBeginUser;
  PetscCall(ProblemCreate(recipe, A, &problem));
  for (MFNARTKernels id = MFNART_KERNELS_PORTABLE; id <= MFNART_KERNELS_AVX512; id++) {
    const PetscInt depths[] = {1, 2, 5, 11, DEEPEST};

    if (!KernelsFind(id)) continue;
    if (copies[id]) PetscCall(PackedRefresh(&copies[id]));
    else PetscCall(PackedCreate(A, (PackedOptions){.kernels = KernelsFind(id), .force = PETSC_TRUE}, &copies[id]));
    PetscCall(CheckSweeps(&problem, copies[id], depths[(recipe->seed + id) % 5]));
    PetscCall(CheckSweeps(&problem, copies[id], depths[(recipe->seed + id + 2) % 5]));
    for (int form = 0; form < FORMS; form++) seen.forms[form] += copies[id]->sliced.inForm[form];
    seen.wedges += copies[id]->schedule.count > 10;
  }
  PetscCall(ProblemDestroy(&problem));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Adds a matrix of the same structure or, for every second seed, of another. */
static PetscErrorCode ChangeMatrix(Recipe recipe, Mat A)
{
  Mat change;

  PetscFunctionBeginUser;
  recipe.filling = (recipe.filling + 1) % FILLINGS;
  if (recipe.seed % 2) recipe.structure = (recipe.structure + 1) % STRUCTURES;
  PetscCall(BuildMatrix(&recipe, &change));
  PetscCall(MatAXPY(A, 0.5, change, recipe.seed % 2 ? DIFFERENT_NONZERO_PATTERN : SAME_NONZERO_PATTERN));
  PetscCall(MatDestroy(&change));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckRecipe(const Recipe *recipe)
{
  Packed copies[MFNART_KERNELS_AVX512 + 1] = {0};
  Mat    A;

  PetscFunctionBeginUser;
  PetscCall(BuildMatrix(recipe, &A));
  PetscCall(CheckCopies(recipe, A, copies));
  if (recipe->seed % 3 == 0) {
    PetscCall(ChangeMatrix(*recipe, A));
    PetscCall(CheckCopies(recipe, A, copies));
  }
  for (int id = 0; id <= MFNART_KERNELS_AVX512; id++) PetscCall(PackedDestroy(&copies[id]));
  PetscCall(MatDestroy(&A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckCoverage(void)
{
  const PetscBool permutes = (PetscBool)(InstructionSetOf(KernelsFind(MFNART_KERNELS_AUTO))->costs.permuted > 0);

  PetscFunctionBeginUser;
  PetscCheck(seen.forms[FORM_DIAGONALS] && seen.forms[FORM_ROWS] && (seen.forms[FORM_PERMUTED] || !permutes),
             PETSC_COMM_SELF, PETSC_ERR_PLIB, "A form of slice was never used");
  PetscCheck(seen.wedges, PETSC_COMM_SELF, PETSC_ERR_PLIB, "No sweep left a wedge");
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv)
{
  PetscInt seeds = STRUCTURES * FILLINGS;

  PetscFunctionBeginUser;
  PetscCall(PetscInitialize(&argc, &argv, NULL, help));
  PetscCall(PetscOptionsGetInt(NULL, NULL, "-seeds", &seeds, NULL));
  for (PetscInt seed = 0; seed < seeds; seed++) {
    const PetscInt draw  = (PetscInt)(Draw(seed, 2, 2) >> 40);
    const Recipe   large = {seed % STRUCTURES, seed % FILLINGS, 3000 + draw % 6000, seed};
    const Recipe   small = {seed % STRUCTURES, seed % FILLINGS, 1 + draw % (seed % 2 ? 20 : 200), seed + 1000};

    PetscCall(CheckRecipe(&large));
    PetscCall(CheckRecipe(&small));
  }
  PetscCall(CheckCoverage());
  PetscCall(PetscPrintf(PETSC_COMM_WORLD, "Products and sweeps: error below 1e-11\n"));
  PetscCall(PetscFinalize());
  return 0;
}

/*TEST

   test:
      suffix: random
      nsize: {{1 2 3}}

TEST*/
