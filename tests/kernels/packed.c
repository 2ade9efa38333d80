static const char help[] = "Checks products and sweeps of packed matrices, with one instruction set, against MatMult() "
                           "and the portable kernels.\n";

#include "support.h"

enum { MOST_STEPS = 37, SOURCES = 3, LARGE = 10000 };

typedef struct {
  Vec       pair[2], sums[MOST_FUSED_SUMS];
  PetscReal squares[MOST_STEPS];
} State;

/* A seeded recurrence, and what plain PETSc calls make of it. */
typedef struct {
  Recipe            recipe;
  Mat               A;
  PetscBool         on_axes; /* the coefficients and the vectors are each real or imaginary */
  PetscInt          count;
  RecurrenceStep    steps[MOST_STEPS];
  PetscScalar       weights[MOST_STEPS * SOURCES], sum_weights[MOST_STEPS * MOST_FUSED_SUMS];
  Vec               vectors[SOURCES], product;
  RecurrenceSources sources;
  State             expected;
} Problem;

static const struct {
  const char *format;
  PetscBool   may_renumber;
} ways[] = {
    {"regular", PETSC_TRUE}, {"field by field", PETSC_TRUE}, {"irregular", PETSC_TRUE}, {"irregular", PETSC_FALSE}};
enum { REGULAR, BY_FIELDS, RENUMBERED, IN_ORDER, WAYS };

static const Kernels *kernels;

/* Which of the paths through the code the problems took, on this rank. */
static struct {
  PetscInt forms[MOST_FORMS], wedges, real_steps;
} seen[WAYS];

/* The factor, 1 or i, between the axes of successive vectors. */
static PetscScalar TurnOf(const Problem *problem)
{
  return Draw(problem->recipe.seed, 5, 5) % 2 ? 1 : ScalarOf(0, 1);
}

/* Every third problem has its vectors at a few rows each, so that sweeps find zeros to pass over. */
static PetscErrorCode DrawStart(const Problem *problem, uint64_t seed, Vec *x)
{
  PetscScalar *entries;
  PetscInt     first, end, n;

  PetscFunctionBeginUser;
  PetscCall(DrawVector(problem->A, seed, x));
  if (problem->on_axes) PetscCall(VecRealPart(*x));
  if (problem->on_axes && seed == 1) PetscCall(VecScale(*x, TurnOf(problem)));
  if (problem->recipe.seed % 3) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(VecGetSize(*x, &n));
  PetscCall(VecGetOwnershipRange(*x, &first, &end));
  PetscCall(VecGetArray(*x, &entries));
  const PetscInt centre = (PetscInt)(Draw(problem->recipe.seed, (PetscInt)seed / 2, 7) % (uint64_t)n);

  for (PetscInt i = first; i < end; i++)
    if (PetscAbsInt(i - centre) > 2) entries[i - first] = 0;
  PetscCall(VecRestoreArray(*x, &entries));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode StateCreate(const Problem *problem, State *state)
{
  PetscFunctionBeginUser;
  for (int i = 0; i < 2; i++) PetscCall(DrawStart(problem, i, &state->pair[i]));
  for (int i = 0; i < MOST_FUSED_SUMS; i++) PetscCall(DrawVector(problem->A, 10 + i, &state->sums[i]));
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
  PetscCall(StateCreate(problem, state));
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

/* Unless the entries have both parts, a complex build then takes its steps in reals. */
static void PutOnAxes(Problem *problem)
{
  const PetscScalar turn = TurnOf(problem), entries = problem->recipe.filling == IMAGINARY ? ScalarOf(0, 1) : 1;

  problem->on_axes = PETSC_TRUE;
  for (RecurrenceStep *step = problem->steps; step < problem->steps + MOST_STEPS; step++)
    *step = (RecurrenceStep){PetscRealPart(step->product) * turn * entries, PetscRealPart(step->current) * turn,
                             PetscRealPart(step->previous)};
}

static PetscErrorCode ProblemCreate(const Recipe *recipe, Mat A, Problem *problem)
{
  const uint64_t seed = recipe->seed;

  PetscFunctionBeginUser;
  *problem = (Problem){.recipe = *recipe, .A = A, .count = (PetscInt)(Draw(seed, 1, 1) % (MOST_STEPS + 1))};
  if (recipe->size > LARGE) problem->count = 6;
  problem->sources = (RecurrenceSources){seed % 2 ? 0 : (PetscInt)(Draw(seed, 2, 2) % (SOURCES + 1)), problem->vectors,
                                         problem->weights};
  for (PetscInt s = 0; s < MOST_STEPS; s++)
    problem->steps[s] =
        (RecurrenceStep){1 + DrawScalar(seed, s, 0) / 4, DrawScalar(seed, s, 1), DrawScalar(seed, s, 2)};
  if (!problem->sources.count && Draw(seed, 4, 4) % 2) PutOnAxes(problem);
  for (PetscInt k = 0; k < MOST_STEPS * MOST_FUSED_SUMS; k++) problem->sum_weights[k] = DrawScalar(seed, k, 3);
  for (PetscInt k = 0; k < MOST_STEPS * SOURCES; k++) problem->weights[k] = DrawScalar(seed, k, 4);
  for (int i = 0; i < SOURCES; i++) PetscCall(DrawStart(problem, 3 + i, &problem->vectors[i]));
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

static PetscErrorCode ReorderAll(const Problem *problem, Packed packed, Direction direction, State *state)
{
  PetscFunctionBeginUser;
  for (int i = 0; i < 2; i++) PetscCall(Reorder(packed, direction, state->pair[i]));
  for (int i = 0; i < MOST_FUSED_SUMS; i++) PetscCall(Reorder(packed, direction, state->sums[i]));
  for (int i = 0; i < SOURCES; i++) PetscCall(Reorder(packed, direction, problem->vectors[i]));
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
  if (problem->on_axes) sums.count = 1;
  PetscCall(StateCreate(problem, &state));
  for (PetscInt i = 0; i < sums.count; i++) sums.vectors[i] = state.sums[i];
  PetscCall(ReorderAll(problem, packed, TO_PACKED, &state));
  PetscCall(PackedRecur(packed, problem->count, problem->steps, problem->sources.count ? &problem->sources : NULL,
                        state.pair, &sums, state.squares));
  PetscCall(ReorderAll(problem, packed, FROM_PACKED, &state));
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, state.squares, (int)problem->count, MPIU_REAL, MPIU_SUM, PETSC_COMM_WORLD));
  for (PetscInt s = 0; s < problem->count; s++)
    PetscCall(CheckSmall(problem, "a norm", PetscAbsReal(state.squares[s] - expected->squares[s]), state.squares[s]));
  for (int i = 0; i < 2; i++) PetscCall(CheckVector(problem, "the pair", state.pair[i], expected->pair[i]));
  for (PetscInt i = 0; i < sums.count; i++) PetscCall(CheckVector(problem, "a sum", state.sums[i], expected->sums[i]));
  PetscCall(StateDestroy(&state));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckProduct(const Problem *problem, Packed packed)
{
  PackedOptions options = packed->options;
  Packed        portable;
  Vec           y, reference;

  PetscFunctionBeginUser;
  options.kernels = KernelsFind(MFNART_KERNELS_PORTABLE);
  PetscCall(PackedCreate(problem->A, options, &portable));
  PetscCall(MatCreateVecs(problem->A, &y, &reference));
  PetscCall(MultiplyPacked(portable, problem->vectors[0], reference));
  PetscCall(MultiplyPacked(packed, problem->vectors[0], y));
  PetscCall(CheckVector(problem, "the product beside the portable one", reference, y));
  PetscCall(CheckVector(problem, "the product", y, problem->product));
  PetscCall(VecDestroy(&y));
  PetscCall(VecDestroy(&reference));
  PetscCall(PackedDestroy(&portable));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A block in the copy's numbering, whose column j is j + 1 times x. */
static PetscErrorCode Widen(Packed packed, Vec x, Vec *block)
{
  const PetscInt    *order = PackedGetOrdering(packed);
  const PetscScalar *from;
  PetscScalar       *to;
  PetscInt           n;

  PetscFunctionBeginUser;
  PetscCall(VecGetLocalSize(x, &n));
  PetscCall(VecCreateMPI(PETSC_COMM_WORLD, n * BLOCK_COLUMNS, PETSC_DETERMINE, block));
  PetscCall(VecGetArrayRead(x, &from));
  PetscCall(VecGetArrayWrite(*block, &to));
  for (PetscInt i = 0; i < n; i++)
    for (PetscInt j = 0; j < BLOCK_COLUMNS; j++) *to++ = (PetscReal)(j + 1) * from[order ? order[i] : i];
  PetscCall(VecRestoreArrayWrite(*block, &to));
  PetscCall(VecRestoreArrayRead(x, &from));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Destroys the block. */
static PetscErrorCode CheckBlock(const Problem *problem, Packed packed, Vec *block, Vec expected)
{
  Vec wide;

  PetscFunctionBeginUser;
  PetscCall(Widen(packed, expected, &wide));
  PetscCall(CheckVector(problem, "a block", *block, wide));
  PetscCall(VecDestroy(&wide));
  PetscCall(VecDestroy(block));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckBlocks(const Problem *problem, PetscInt depth)
{
  const PackedOptions options = {.kernels = kernels, .may_renumber = PETSC_TRUE, .block = PETSC_TRUE};
  RecurrenceSums      sums    = {.count = 2, .ld = MOST_STEPS, .weights = problem->sum_weights};
  Vec                 pair[2], vectors[SOURCES];
  State               state;
  Packed              packed;

  PetscFunctionBeginUser;
  PetscCall(PackedCreate(problem->A, options, &packed));
  packed->depth = depth;
  PetscCall(StateCreate(problem, &state));
  for (int i = 0; i < 2; i++) PetscCall(Widen(packed, state.pair[i], &pair[i]));
  for (int i = 0; i < 2; i++) PetscCall(Widen(packed, state.sums[i], &sums.vectors[i]));
  for (int i = 0; i < SOURCES; i++) PetscCall(Widen(packed, problem->vectors[i], &vectors[i]));
  PetscCall(PackedRecur(packed, problem->count, problem->steps,
                        &(RecurrenceSources){problem->sources.count, vectors, problem->weights}, pair, &sums,
                        state.squares));
  for (int i = 0; i < 2; i++) PetscCall(CheckBlock(problem, packed, &pair[i], problem->expected.pair[i]));
  for (int i = 0; i < 2; i++) PetscCall(CheckBlock(problem, packed, &sums.vectors[i], problem->expected.sums[i]));
  PetscCall(PackedMult(packed, vectors[0], vectors[1]));
  PetscCall(CheckBlock(problem, packed, &vectors[1], problem->product));
  for (int i = 0; i < SOURCES; i++) PetscCall(VecDestroy(&vectors[i]));
  PetscCall(StateDestroy(&state));
  PetscCall(PackedDestroy(&packed));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Packs the matrix in each way, or refreshes the copies that there are. */
static PetscErrorCode CheckCopies(const Recipe *recipe, Mat A, Packed copies[WAYS])
{
  const PetscInt depths[] = {1, 2, 5, 11, DEEPEST};
  Problem        problem;

  PetscFunctionBeginUser;
  PetscCall(ProblemCreate(recipe, A, &problem));
  for (int way = 0; way < WAYS; way++) {
    const PackedOptions options = {.kernels      = kernels,
                                   .may_renumber = ways[way].may_renumber,
                                   .products     = recipe->seed % 4 ? 100 : 1e6,
                                   .format       = ways[way].format};

    if (way == BY_FIELDS && recipe->structure != INTERLEAVED) continue;
    if (copies[way]) PetscCall(PackedRefresh(&copies[way]));
    else PetscCall(PackedCreate(A, options, &copies[way]));
    Expect(options.may_renumber || !PackedGetOrdering(copies[way]));
    PetscCall(CheckProduct(&problem, copies[way]));
    PetscCall(CheckSweeps(&problem, copies[way], depths[(recipe->seed + way) % 5]));
    PetscCall(CheckSweeps(&problem, copies[way], depths[(recipe->seed + way + 2) % 5]));
    for (int form = 0; form < MOST_FORMS; form++) seen[way].forms[form] += copies[way]->copy.in_form[form];
    seen[way].real_steps += copies[way]->parts == AXIS_REAL || copies[way]->parts == AXIS_IMAGINARY;
    seen[way].wedges += copies[way]->schedule.count > 10;
  }
  PetscCall(CheckBlocks(&problem, depths[recipe->seed % 5]));
  PetscCall(ProblemDestroy(&problem));
  PetscFunctionReturn(PETSC_SUCCESS);
}

typedef enum { SCALED, NEW_VALUES, NEW_PATTERN, CHANGES } Change;

/* Scaling keeps what is equal and what is zero, so that the regular format is refilled in place. */
static PetscErrorCode ChangeMatrix(Recipe recipe, Change change, Mat A)
{
  Mat other;

  PetscFunctionBeginUser;
  PetscCall(MatScale(A, 0.75));
  if (change == SCALED) PetscFunctionReturn(PETSC_SUCCESS);
  recipe.filling = (recipe.filling + 1) % FILLINGS;
  if (change == NEW_PATTERN) recipe.structure = (recipe.structure + 1) % STRUCTURES;
  PetscCall(BuildMatrix(&recipe, &other));
  PetscCall(MatAXPY(A, 0.5, other, change == NEW_PATTERN ? DIFFERENT_NONZERO_PATTERN : SAME_NONZERO_PATTERN));
  PetscCall(MatDestroy(&other));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static Change ChangeOf(const Recipe *recipe)
{
  return (Change)(Draw(recipe->seed, 3, 3) % CHANGES);
}

static PetscErrorCode CheckRecipe(const Recipe *recipe, Change change)
{
  Packed copies[WAYS] = {0};
  Mat    A;

  PetscFunctionBeginUser;
  PetscCall(BuildMatrix(recipe, &A));
  PetscCall(CheckCopies(recipe, A, copies));
  PetscCall(ChangeMatrix(*recipe, change, A));
  PetscCall(CheckCopies(recipe, A, copies));
  for (int way = 0; way < WAYS; way++) PetscCall(PackedDestroy(&copies[way]));
  PetscCall(MatDestroy(&A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Only a rank with more than 2^15 rows has columns or lengths that need 32 bits, a band that is worth a search, or many
 * blocks of fields. */
static PetscErrorCode CheckLargeMatrices(void)
{
  const Recipe recipes[] = {{SCATTERED, MIXED, 80001, 3},
                            {HUBS, BY_ROW, 60000, 4},
                            {ARROW, VARIED, 75000, 2},
                            {STRIPS, VARIED, 45003, 12},
                            {INTERLEAVED, FEW, 30001, 12}};

  PetscFunctionBeginUser;
  for (size_t k = 0; k < PETSC_STATIC_ARRAY_LENGTH(recipes); k++)
    PetscCall(CheckRecipe(&recipes[k], ChangeOf(&recipes[k])));
  /* Likewise for a single triangle, which a refill keeps or loses. */
  for (Change change = SCALED; change <= NEW_VALUES; change++)
    PetscCall(CheckRecipe(&(Recipe){change ? PERIODIC : STENCIL, SYMMETRIC, 40003, 1 + change}, change));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Several ranks have too few rows each for far columns of their own, but those of the coupling are all far. */
static PetscErrorCode CheckCoverage(void)
{
  PetscMPIInt size;

  PetscFunctionBeginUser;
  PetscCallMPI(MPI_Comm_size(PETSC_COMM_WORLD, &size));
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, seen, WAYS * (MOST_FORMS + 2), MPIU_INT, MPI_SUM, PETSC_COMM_WORLD));
  for (int way = REGULAR; way <= BY_FIELDS; way++)
    Expect(seen[way].forms[FORM_DIAGONALS] && seen[way].forms[FORM_ROWS]);
  Expect(seen[REGULAR].forms[FORM_PERMUTED] || InstructionSetOf(kernels)->costs.permuted == 0);
  for (int way = RENUMBERED; way < WAYS; way++)
    for (int kind = 0; kind < COLUMN_KINDS; kind++) Expect(seen[way].forms[kind] || (kind == COLUMNS_FAR && size > 1));
  for (int way = 0; way < WAYS; way++) Expect(seen[way].wedges || way == BY_FIELDS);
  for (int way = 0; way < WAYS; way++) Expect(seen[way].real_steps || PARTS == 1);
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv)
{
  PetscInt seeds = 3 * STRUCTURES;

  PetscFunctionBeginUser;
  PetscCall(PetscInitialize(&argc, &argv, NULL, help));
  PetscCall(KernelsFromOptions(&kernels));
  PetscCall(PetscOptionsGetInt(NULL, NULL, "-seeds", &seeds, NULL));
  for (PetscInt seed = 0; seed < seeds; seed++) {
    const PetscInt draw  = (PetscInt)(Draw(seed, 2, 2) >> 40);
    const Recipe   large = {seed % STRUCTURES, seed % FILLINGS, 1000 + draw % 2000, seed};
    const Recipe   small = {seed % STRUCTURES, (seed + FILLINGS / 2) % FILLINGS, 1 + draw % (seed % 2 ? 20 : 200),
                            seed + 1000};

    PetscCall(CheckRecipe(&large, ChangeOf(&large)));
    PetscCall(CheckRecipe(&small, ChangeOf(&small)));
  }
  PetscCall(CheckLargeMatrices());
  PetscCall(CheckCoverage());
  PetscCall(PetscPrintf(PETSC_COMM_WORLD, "Products and sweeps: error below 1e-11\n"));
  PetscCall(PetscFinalize());
  return 0;
}

/*TEST

   testset:
      output_file: output/packed_random.out
      test:
         suffix: portable
         nsize: 2
         args: -kernels portable
      test:
         suffix: avx2
         nsize: {{1 3}}
         args: -kernels avx2
      test:
         suffix: avx512
         nsize: {{1 3}}
         args: -kernels avx512

TEST*/
