/*
  The eigenvalues of B are those of the strongly connected components of its graph, so an entry that is on no cycle
  has no say in them. Each component is bounded apart, by tests that no scaling of the unknowns changes where possible.
  Rank 0 does the work, on a copy of B.
*/
#include <petscsys.h>
#include <petscblaslapack.h>
#include "spectrum/surveyimpl.h"

/* A copy on one rank takes about 250 MB at this many entries. */
static const PetscLogDouble MOST_GATHERED_ENTRIES = 2e7;

/* Dense eigenvalues take about 10 k^3 operations: a twentieth of a second for one component, seconds for all. */
enum { LARGEST_DENSE = 256 };
static const PetscReal MOST_DENSE_CUBES = 2e8;

/* Rounding along a path of a million edges stays below this mismatch of a cycle's two directions. */
static const PetscReal CYCLE_MISMATCH = 1e-9;

/* The frequencies tried in IsBelowFrequency(), in radians in the given time, and the sweeps allowed for each. */
static const PetscReal TRIED_TURNS[] = {0.25, 1, 4};
enum { MOST_SWEEPS = 32 };

typedef struct {
  Csr          B;
  PetscReal    time, dense_cubes;
  PetscInt    *label;   /* each node's component */
  PetscInt    *place;   /* its index among the members */
  PetscInt    *members; /* of the component at hand */
  PetscInt     size;
  PetscScalar *diagonal;
  PetscReal   *work[2]; /* for each member */
  PetscInt    *queue;
} Graph;

/* Whether entry k, of row i, joins i to another member of its component. */
static inline PetscBool IsInner(const Graph *graph, PetscInt i, PetscInt k)
{
  const PetscInt j = graph->B.columns[k];

  return (PetscBool)(j != i && graph->label[j] == graph->label[i] && graph->B.values[k] != 0);
}

static PetscScalar Entry(const Csr *B, PetscInt i, PetscInt j)
{
  PetscInt at = -1;

  (void)PetscFindInt(j, B->starts[i + 1] - B->starts[i], B->columns + B->starts[i], &at);
  return at < 0 ? 0 : B->values[B->starts[i] + at];
}

/* Tarjan's algorithm, without recursion. The members of each component end up next to each other in `order`. */
static PetscErrorCode FindComponents(const Csr *B, PetscInt n, PetscInt label[], PetscInt order[])
{
  PetscInt *index, *low, *next, *path, *open, visited = 0, opened = 0, closed = 0;

  PetscFunctionBegin;
  PetscCall(PetscCalloc5(n, &index, n, &low, n, &next, n, &path, n, &open));
  for (PetscInt i = 0; i < n; i++) label[i] = -1;
  for (PetscInt root = 0; root < n; root++) {
    PetscInt depth = 0;

    if (!index[root]) path[depth++] = root;
    while (depth) {
      const PetscInt i = path[depth - 1];

      if (!index[i]) {
        index[i] = low[i] = ++visited;
        next[i]           = B->starts[i];
        open[opened++]    = i;
      }
      if (next[i] < B->starts[i + 1]) {
        const PetscInt j = B->columns[next[i]];

        if (B->values[next[i]] != 0 && !index[j]) path[depth++] = j;
        else if (B->values[next[i]++] != 0 && label[j] < 0) low[i] = PetscMin(low[i], low[j]);
        continue;
      }
      depth--;
      while (low[i] == index[i] && label[i] < 0) {
        order[closed++]     = open[--opened];
        label[open[opened]] = i;
      }
    }
  }
  PetscCall(PetscFree5(index, low, next, path, open));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*
  Whether a diagonal scaling makes the entries beside the diagonal Hermitian: b_ij b_ji > 0, and the scales that these
  pairs ask for agree around every cycle. Reversible Markov chains and reactions pass, and so does any diffusion.
*/
static PetscBool IsSymmetrisable(const Graph *graph)
{
  const Csr *B         = &graph->B;
  PetscReal *potential = graph->work[0], *reached = graph->work[1];
  PetscInt   count = 1;

  for (PetscInt m = 0; m < graph->size; m++) potential[m] = reached[m] = 0;
  graph->queue[0] = graph->members[0];
  reached[0]      = 1;
  for (PetscInt head = 0; head < count; head++) {
    const PetscInt i = graph->queue[head];

    for (PetscInt k = B->starts[i]; k < B->starts[i + 1]; k++) {
      const PetscInt j = B->columns[k];
      PetscScalar    ratio;
      PetscReal      wanted;

      if (!IsInner(graph, i, k)) continue;
      ratio = PetscConj(Entry(B, j, i)) / B->values[k];
      if (PetscRealPart(ratio) <= 0 || BeyondRounding(PetscImaginaryPart(ratio), PetscRealPart(ratio)) != 0)
        return PETSC_FALSE;
      wanted = potential[graph->place[i]] + PetscLogReal(PetscRealPart(ratio));
      if (reached[graph->place[j]] == 0) {
        potential[graph->place[j]] = wanted;
        reached[graph->place[j]]   = 1;
        graph->queue[count++]      = j;
      } else if (!(PetscAbsReal(potential[graph->place[j]] - wanted) <= CYCLE_MISMATCH)) return PETSC_FALSE;
    }
  }
  return PETSC_TRUE;
}

static PetscReal HighestOnDiagonal(const Graph *graph)
{
  PetscReal highest = 0;

  for (PetscInt m = 0; m < graph->size; m++) {
    const PetscScalar centre = graph->diagonal[graph->members[m]];

    highest = PetscMax(highest, PetscAbsReal(BeyondRounding(PetscImaginaryPart(centre), PetscRealPart(-centre))));
  }
  return highest;
}

/* The real part is uncertain by the given amount. */
static void TakeInEigenvalue(Point value, PetscReal uncertainty, PetscReal time, OscillationSurvey *survey)
{
  const PetscReal damping = -creal(value) - uncertainty, frequency = fabs(cimag(value));

  if (damping * time >= DAMPED_EXPONENT) return;
  if (damping * time < 1) survey->frequency = PetscMax(survey->frequency, frequency);
  else survey->transport = PetscMax(survey->transport, frequency * frequency / damping);
}

/* LAPACK balances the matrix first, so units do no harm. */
static PetscErrorCode ByEigenvalues(Graph *graph, OscillationSurvey *survey, PetscBool *done)
{
  PetscBLASInt k = (PetscBLASInt)graph->size, room = 8 * k, one = 1, info;
  PetscScalar *dense, *values, *work;
  PetscReal   *parts, largest = 0;

  PetscFunctionBegin;
  PetscCall(PetscCalloc4(k * k, &dense, k, &values, room, &work, 2 * k, &parts));
  for (PetscInt m = 0; m < k; m++) {
    const PetscInt i = graph->members[m];

    dense[m + m * k] = graph->diagonal[i];
    for (PetscInt e = graph->B.starts[i]; e < graph->B.starts[i + 1]; e++)
      if (IsInner(graph, i, e)) dense[m + graph->place[graph->B.columns[e]] * k] = graph->B.values[e];
  }
  PetscCall(PetscFPTrapPush(PETSC_FP_TRAP_OFF));
#if defined(PETSC_USE_COMPLEX)
  LAPACKgeev_("N", "N", &k, dense, &k, values, NULL, &one, NULL, &one, work, &room, parts, &info);
  PetscCall(PetscArrayzero(parts, k));
#else
  LAPACKgeev_("N", "N", &k, dense, &k, values, parts, NULL, &one, NULL, &one, work, &room, &info);
#endif
  PetscCall(PetscFPTrapPop());
  for (PetscInt m = 0; m < k; m++) largest = PetscMax(largest, cabs(values[m] + I * parts[m]));
  /* Where rounding exceeds the slow rates, it would invent oscillations among them. */
  *done = (PetscBool)(!info && PETSC_MACHINE_EPSILON * largest * graph->time < 1);
  for (PetscInt m = 0; m < k && *done; m++)
    TakeInEigenvalue(values[m] + I * parts[m], ASSEMBLY_ROUNDING * largest, graph->time, survey);
  PetscCall(PetscFree4(dense, values, work, parts));
  graph->dense_cubes += (PetscReal)k * k * k;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*
  An eigenvalue makes the spectral radius of |N| D^-1 at least 1, where N is B beside its diagonal and D holds the
  distances |lambda - b_ii|. Powers of that matrix can rule this out for all lasting lambda with |Im| >= frequency.
  They do where every cycle passes through a slow step, as in burnup.
*/
static PetscBool IsBelowFrequency(const Graph *graph, PetscReal frequency)
{
  PetscReal *gain = graph->work[0], *sums = graph->work[1], largest = 1;

  for (PetscInt m = 0; m < graph->size; m++) gain[m] = 1;
  for (int sweep = 0; sweep < MOST_SWEEPS && largest >= 1; sweep++) {
    for (PetscInt m = 0; m < graph->size; m++) sums[m] = 0;
    for (PetscInt m = 0; m < graph->size; m++)
      for (PetscInt i = graph->members[m], k = graph->B.starts[i]; k < graph->B.starts[i + 1]; k++)
        if (IsInner(graph, i, k))
          sums[graph->place[graph->B.columns[k]]] += gain[m] * PetscAbsScalar(graph->B.values[k]);
    largest = 0;
    for (PetscInt m = 0; m < graph->size; m++) {
      const PetscScalar centre = graph->diagonal[graph->members[m]];
      const PetscReal   across = -PetscRealPart(centre) - DAMPED_EXPONENT / graph->time;
      const PetscReal   up     = frequency - PetscAbsReal(PetscImaginaryPart(centre));

      gain[m] = sums[m] / hypot(PetscMax(across, 0), PetscMax(up, 0));
      if (!isfinite(gain[m])) return PETSC_FALSE;
      largest = PetscMax(largest, gain[m]);
    }
  }
  return (PetscBool)(largest < 1);
}

/*
  The disc of radius r whose right edge is g lies in the parabola Im^2 = 2 r (g - Re). The discs by rows or by columns
  serve if they reach little into the right half-plane, as those of a Markov generator do.
*/
static PetscBool ByDiscs(const Graph *graph, OscillationSurvey *survey)
{
  PetscReal transport = INFINITY, frequency = 0;

  for (PetscInt m = 0; m < graph->size; m++) graph->work[0][m] = graph->work[1][m] = 0;
  for (PetscInt m = 0; m < graph->size; m++)
    for (PetscInt i = graph->members[m], k = graph->B.starts[i]; k < graph->B.starts[i + 1]; k++) {
      if (!IsInner(graph, i, k)) continue;
      graph->work[0][m] += PetscAbsScalar(graph->B.values[k]);
      graph->work[1][graph->place[graph->B.columns[k]]] += PetscAbsScalar(graph->B.values[k]);
    }
  for (int side = 0; side < 2; side++) {
    PetscReal widest = 0, growth = 0;

    for (PetscInt m = 0; m < graph->size; m++) {
      const PetscReal radius = graph->work[side][m];
      const PetscReal edge   = BeyondRounding(PetscRealPart(graph->diagonal[graph->members[m]]) + radius, radius);

      if (edge * graph->time > -DAMPED_EXPONENT) widest = PetscMax(widest, radius);
      growth = PetscMax(growth, edge);
    }
    if (growth * graph->time > 1 || 2 * widest >= transport) continue;
    transport = 2 * widest;
    frequency = HighestOnDiagonal(graph) + PetscSqrtReal(transport * growth);
  }
  if (!isfinite(transport)) return PETSC_FALSE;
  survey->frequency = PetscMax(survey->frequency, frequency);
  survey->transport = PetscMax(survey->transport, transport);
  return PETSC_TRUE;
}

static PetscErrorCode TakeInComponent(Graph *graph, OscillationSurvey *survey)
{
  PetscBool done = PETSC_FALSE, symmetrisable;

  PetscFunctionBegin;
  if (graph->size == 1) {
    TakeInEigenvalue(graph->diagonal[graph->members[0]], 0, graph->time, survey);
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  for (PetscInt m = 0; m < graph->size; m++) graph->place[graph->members[m]] = m;
  symmetrisable = IsSymmetrisable(graph);
  if (symmetrisable && HighestOnDiagonal(graph) == 0) PetscFunctionReturn(PETSC_SUCCESS);
  if (graph->size <= LARGEST_DENSE && graph->dense_cubes < MOST_DENSE_CUBES)
    PetscCall(ByEigenvalues(graph, survey, &done));
  for (size_t i = 0; i < PETSC_STATIC_ARRAY_LENGTH(TRIED_TURNS) && !done; i++) {
    done = IsBelowFrequency(graph, TRIED_TURNS[i] / graph->time);
    if (done) survey->frequency = PetscMax(survey->frequency, TRIED_TURNS[i] / graph->time);
  }
  if (done) PetscFunctionReturn(PETSC_SUCCESS);
  if (symmetrisable) survey->frequency = PetscMax(survey->frequency, HighestOnDiagonal(graph));
  else if (!ByDiscs(graph, survey)) survey->settled = PETSC_FALSE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SurveyWholeMatrix(Mat B, PetscReal time, OscillationSurvey *survey)
{
  Graph     graph = {.time = time};
  LocalRows local;
  PetscInt *order, n;

  PetscFunctionBegin;
  PetscCall(EntriesGetRows(B, &local));
  graph.B = local.own;
  n       = local.rows;
  PetscCall(PetscMalloc7(n, &order, n, &graph.label, n, &graph.place, n, &graph.queue, n, &graph.diagonal, n,
                         &graph.work[0], n, &graph.work[1]));
  for (PetscInt i = 0; i < n; i++) graph.diagonal[i] = Entry(&graph.B, i, i);
  PetscCall(FindComponents(&graph.B, n, graph.label, order));
  survey->settled = PETSC_TRUE;
  for (PetscInt first = 0, end = 0; first < n && survey->settled; first = end) {
    while (end < n && graph.label[order[end]] == graph.label[order[first]]) end++;
    graph.members = order + first;
    graph.size    = end - first;
    PetscCall(TakeInComponent(&graph, survey));
  }
  PetscCall(PetscFree7(order, graph.label, graph.place, graph.queue, graph.diagonal, graph.work[0], graph.work[1]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SurveyCycles(Mat B, PetscReal time, OscillationSurvey *survey)
{
  MPI_Comm    comm = PetscObjectComm((PetscObject)B);
  PetscMPIInt rank, ranks;
  MatInfo     info;
  PetscInt    n;
  IS          all;
  Mat        *whole;

  PetscFunctionBegin;
  *survey = (OscillationSurvey){0};
  PetscCallMPI(MPI_Comm_rank(comm, &rank));
  PetscCallMPI(MPI_Comm_size(comm, &ranks));
  if (ranks == 1) {
    PetscCall(SurveyWholeMatrix(B, time, survey));
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  PetscCall(MatGetInfo(B, MAT_GLOBAL_SUM, &info));
  if (info.nz_used > MOST_GATHERED_ENTRIES) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MatGetSize(B, &n, NULL));
  PetscCall(ISCreateStride(PETSC_COMM_SELF, rank ? 0 : n, 0, 1, &all));
  PetscCall(MatCreateSubMatrices(B, 1, &all, &all, MAT_INITIAL_MATRIX, &whole));
  if (!rank) PetscCall(SurveyWholeMatrix(whole[0], time, survey));
  PetscCallMPI(MPI_Bcast(survey, sizeof(*survey), MPI_BYTE, 0, comm));
  PetscCall(MatDestroySubMatrices(1, &whole));
  PetscCall(ISDestroy(&all));
  PetscFunctionReturn(PETSC_SUCCESS);
}
