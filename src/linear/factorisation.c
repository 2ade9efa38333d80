#include "linear/factorisation.h"
#include "linear/memory.h"

/* Seconds for each row and entry of the matrix, entry of the factors, and flop. */
typedef struct {
  PetscReal row, entry, factor_entry, flop;
} Rates;

/* Fitted to PETSc 3.18 and MUMPS 5.5 on grids in one to three dimensions. MUMPS pays dearly for each small front. */
static const Rates PETSC_SETUP = {1e-7, 2.5e-7, 2.5e-8, 4.5e-10}, PETSC_SOLVE = {5e-9, 0, 1.1e-9, 0};
static const Rates MUMPS_ANALYSIS = {4e-6, 1e-6, 0, 0}, MUMPS_NUMERIC = {4e-6, 0, 5e-9, 3.5e-11};
static const Rates MUMPS_SOLVE = {1.3e-6, 0, 8e-10, 0};

static const PetscReal MUMPS_CALL_SECONDS = 5e-5, SETUP_CALL_SECONDS = 2e-4;
static const PetscReal MUMPS_SCALING   = 0.75; /* its speed grows as this power of the ranks */
static const PetscReal MUMPS_SLACK     = 1.4;  /* its memory over that of the factors, for fronts and delayed pivots */
static const PetscReal MUMPS_ROW_BYTES = 250;

/* For each entry of the matrix: to estimate the fill, and to order and count it. */
static const PetscReal ESTIMATE_SECONDS = 2.5e-8, COUNT_SECONDS = 2e-7;

/* Up to here even an expander is ordered by minimum degree within a second. */
static const PetscReal QUICKLY_ORDERED_ENTRIES = 3e5;

/* Counting is worth it where it costs no more than this share of the factorisation that is feared. */
static const PetscReal COUNT_SHARE = 0.1;

/* A mesh of n vertices in three dimensions is cut by about n^(2/3) of them, or a few times that with wide stencils. */
static const PetscReal MESH_SEPARATOR = 3;

static const PetscReal ENTRY_BYTES = sizeof(PetscScalar) + sizeof(PetscInt);

typedef struct {
  FactorisationRequest request;
  PetscReal            rows, entries, ranks;
  PetscReal            allowed;
  Fill                 estimate;
} Problem;

PetscReal FactorisationChoiceSeconds(PetscReal entries)
{
  return ESTIMATE_SECONDS * entries;
}

MatOrderingType FactorisationOrdering(const FactorisationPlan *plan)
{
  if (!plan->by_degree) return MATORDERINGND;
  /* PETSc's own minimum degree can take quadratic time. */
  return PetscDefined(HAVE_SUITESPARSE) ? MATORDERINGAMD : MATORDERINGRCM;
}

static PetscReal Seconds(const Rates *rates, const Problem *problem, Fill fill)
{
  const PetscReal words = PetscDefined(USE_COMPLEX) ? 2 : 1;

  return rates->row * problem->rows + rates->entry * problem->entries +
         words * (rates->factor_entry * fill.entries + words * rates->flop * fill.flops);
}

static PetscReal TotalSeconds(const Problem *problem, const FactorisationPlan *plan)
{
  return plan->setup_seconds + problem->request.solves * plan->solve_seconds;
}

/* The symbolic phase holds the column indices twice, and on several ranks each has the whole matrix too. */
static FactorisationPlan PlanPETSc(const Problem *problem, Fill fill)
{
  const PetscBool indexable = (PetscBool)(fill.entries < (PetscReal)PETSC_MAX_INT / 2);

  return (FactorisationPlan){.package = problem->request.petsc && indexable ? PACKAGE_PETSC : PACKAGE_NONE,
                             .bytes   = fill.entries * (ENTRY_BYTES + sizeof(PetscInt)) +
                                      (problem->ranks > 1 ? 2 * ENTRY_BYTES * problem->entries : 0),
                             .setup_seconds = SETUP_CALL_SECONDS + Seconds(&PETSC_SETUP, problem, fill),
                             .solve_seconds = Seconds(&PETSC_SOLVE, problem, fill)};
}

static FactorisationPlan PlanMUMPS(const Problem *problem, Fill fill)
{
  const PetscReal speed = PetscPowReal(problem->ranks, MUMPS_SCALING);

  return (FactorisationPlan){
      .package = problem->request.mumps ? PACKAGE_MUMPS : PACKAGE_NONE,
      .bytes   = (MUMPS_SLACK * fill.entries * sizeof(PetscScalar) + MUMPS_ROW_BYTES * problem->rows) / speed,
      .setup_seconds =
          SETUP_CALL_SECONDS + Seconds(&MUMPS_ANALYSIS, problem, fill) + Seconds(&MUMPS_NUMERIC, problem, fill) / speed,
      .solve_seconds = MUMPS_CALL_SECONDS + Seconds(&MUMPS_SOLVE, problem, fill) / speed};
}

/* The quicker of those that fit. MUMPS finds its own ordering, as good as any that was seen here. */
static FactorisationPlan Plan(const Problem *problem, Fill fill)
{
  const Fill        least = problem->estimate.flops < fill.flops ? problem->estimate : fill;
  FactorisationPlan petsc = PlanPETSc(problem, fill), mumps = PlanMUMPS(problem, least);

  if (petsc.bytes > problem->allowed) petsc.package = PACKAGE_NONE;
  if (mumps.bytes > problem->allowed) mumps.package = PACKAGE_NONE;
  if (!petsc.package) return problem->request.mumps ? mumps : petsc;
  return mumps.package && TotalSeconds(problem, &mumps) < TotalSeconds(problem, &petsc) ? mumps : petsc;
}

static PetscErrorCode Count(Mat A, const Graph *graph, PetscBool by_degree, Fill *fill)
{
  const PetscInt *order;
  IS              rows, columns;

  PetscFunctionBegin;
  PetscCall(MatGetOrdering(A, FactorisationOrdering(&(FactorisationPlan){.by_degree = by_degree}), &rows, &columns));
  PetscCall(ISGetIndices(rows, &order));
  PetscCall(FillCount(graph, order, fill));
  PetscCall(ISRestoreIndices(rows, &order));
  PetscCall(ISDestroy(&rows));
  PetscCall(ISDestroy(&columns));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscBool IsWorthCounting(const Problem *problem, Fill fill)
{
  const FactorisationPlan plan = Plan(problem, fill);

  return (PetscBool)(!plan.package || COUNT_SECONDS * problem->entries < COUNT_SHARE * plan.setup_seconds);
}

/* Counts for the likelier ordering, and for the other too if that one disappoints. */
static PetscErrorCode CountBest(const Problem *problem, Mat A, const Graph *graph, PetscBool *by_degree, Fill *fill)
{
  Fill other;

  PetscFunctionBegin;
  PetscCall(Count(A, graph, *by_degree, fill));
  if (fill->flops <= 2 * problem->estimate.flops || !IsWorthCounting(problem, *fill))
    PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(Count(A, graph, (PetscBool) !*by_degree, &other));
  if (other.flops >= fill->flops) PetscFunctionReturn(PETSC_SUCCESS);
  *by_degree = (PetscBool) !*by_degree;
  *fill      = other;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscBool IsMesh(const GraphShape *shape)
{
  return (PetscBool)(!shape->hubs &&
                     (PetscReal)shape->separator <= MESH_SEPARATOR * PetscPowReal((PetscReal)shape->core, 2. / 3));
}

/* A is SeqAIJ. Level sets dissect a grid well. On other graphs minimum degree often beats them, and the estimate. */
static PetscErrorCode ChooseAlone(Problem *problem, Mat A, FactorisationPlan *plan)
{
  GraphShape shape;
  Graph      graph;

  PetscFunctionBegin;
  PetscCall(GraphCreate(A, &graph));
  PetscCall(FillEstimate(&graph, &problem->estimate, &shape));
  const PetscBool mesh      = IsMesh(&shape);
  const PetscBool grid      = (PetscBool)(mesh && PetscMin(shape.core, shape.fullest) > graph.n / 2);
  const PetscBool quick     = (PetscBool)(mesh || problem->entries <= QUICKLY_ORDERED_ENTRIES);
  PetscBool       by_degree = (PetscBool)(!grid && (PetscDefined(HAVE_SUITESPARSE) || !mesh));
  Fill            fill      = problem->estimate;

  *plan = Plan(problem, fill);
  if ((!grid && quick && IsWorthCounting(problem, fill)) ||
      (problem->request.will_factorise && (plan->package == PACKAGE_PETSC || !problem->request.mumps))) {
    PetscCall(CountBest(problem, A, &graph, &by_degree, &fill));
    *plan = Plan(problem, fill);
  }
  plan->mesh      = mesh;
  plan->by_degree = by_degree;
  PetscCall(GraphDestroy(&graph));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The first rank analyses all rows, as it would in MUMPS, or else its own, which still tell a mesh from other graphs.
 */
static PetscErrorCode ChooseOnFirstRank(Problem *problem, Mat A, PetscBool all_rows, FactorisationPlan *plan)
{
  const MPI_Comm comm = PetscObjectComm((PetscObject)A);
  PetscMPIInt    rank;
  Mat           *gathered = NULL, block;
  IS             rows;

  PetscFunctionBegin;
  PetscCallMPI(MPI_Comm_rank(comm, &rank));
  PetscCall(MatGetDiagonalBlock(A, &block));
  if (all_rows && problem->ranks > 1) {
    PetscCall(ISCreateStride(PETSC_COMM_SELF, rank ? 0 : (PetscInt)problem->rows, 0, 1, &rows));
    PetscCall(MatCreateSubMatrices(A, 1, &rows, &rows, MAT_INITIAL_MATRIX, &gathered));
    PetscCall(ISDestroy(&rows));
  }
  if (!rank) PetscCall(ChooseAlone(problem, gathered ? gathered[0] : block, plan));
  if (gathered) PetscCall(MatDestroySubMatrices(1, &gathered));
  PetscCallMPI(MPI_Bcast(plan, sizeof(*plan), MPI_BYTE, 0, comm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FactorisationChoose(Mat A, FactorisationRequest request, FactorisationPlan *plan)
{
  const MPI_Comm comm = PetscObjectComm((PetscObject)A);
  PetscReal      available;
  PetscMPIInt    ranks;
  PetscInt       rows;
  MatInfo        info;

  PetscFunctionBegin;
  PetscCallMPI(MPI_Comm_size(comm, &ranks));
  PetscCall(MatGetSize(A, &rows, NULL));
  PetscCall(MatGetInfo(A, MAT_GLOBAL_SUM, &info));
  request.mumps   = (PetscBool)(request.mumps && PetscDefined(HAVE_MUMPS));
  Problem problem = {request, (PetscReal)rows, info.nz_used, (PetscReal)ranks, SURELY_FREE_BYTES, {0, 0}};

  if (PlanPETSc(&problem, (Fill){.entries = problem.rows * problem.rows}).bytes > problem.allowed) {
    PetscCall(MemoryAvailable(comm, &available));
    problem.allowed = request.memory_share * available;
  }
  /* The graph, its transpose and a few lists of vertices; and on several ranks, the gathered matrix in transit. */
  const PetscReal analysis =
      (3 * problem.entries + 8 * problem.rows) * sizeof(PetscInt) + (ranks > 1 ? 2 * ENTRY_BYTES * problem.entries : 0);
  const PetscBool whole = (PetscBool)(analysis <= problem.allowed && problem.entries < (PetscReal)PETSC_MAX_INT / 2);

  *plan = (FactorisationPlan){0};
  if (!whole) problem.request.will_factorise = PETSC_FALSE;
  if (whole || analysis / problem.ranks <= problem.allowed) PetscCall(ChooseOnFirstRank(&problem, A, whole, plan));
  if (!whole) *plan = (FactorisationPlan){.mesh = (PetscBool)(plan->mesh && ranks > 1), .bytes = analysis};
  plan->allowed = problem.allowed;
  PetscFunctionReturn(PETSC_SUCCESS);
}
