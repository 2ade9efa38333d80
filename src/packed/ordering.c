/*
  Rows are numbered breadth first, as by Cuthill and McKee but without their sorting by degree, which costs more than
  it gains here. Links then stay within the neighbouring levels of the search. Then short runs are sorted by length.
*/
#include "packed/ordering.h"

enum {
  WINDOW       = 256,  /* rows sorted by length together: more leave less padding, but widen the band */
  NARROW_BAND  = 2048, /* rows; within it the entries of x stay in the first-level cache, and no search can gain */
  WIDEST_SHARE = 8,  /* among hubs, a search whose front holds more than this fraction of the rows has found no band */
  BORDER_SHARE = 16, /* sweeps have no room if more than this fraction of the rows touch other ranks */
  HUB_LENGTH   = 16, /* a hub has so many times the entries of the average row */
  LOOK_AHEAD   = 8   /* rows between asking for memory and using it */
};

/* From so many products on, a second search from the far end of the first pays, by narrowing the band. */
static const PetscReal SECOND_SEARCH_PRODUCTS = 1000;

typedef struct {
  PetscInt  reach;    /* the mean distance from a row to its farthest column */
  PetscInt  shortest; /* a row with the fewest links, which tends to lie at the edge of a mesh */
  PetscInt  border;   /* rows with entries in other ranks' columns */
  PetscBool symmetric, has_hubs;
} Survey;

static inline PetscInt CouplingLength(const LocalRows *local, PetscInt row)
{
  return local->ghosts ? local->coupling.starts[row + 1] - local->coupling.starts[row] : 0;
}

/* The sum of i j (i - j) over the entries vanishes for a symmetric pattern. A chance zero only costs speed. */
static Survey SurveyRows(const LocalRows *local, const int32_t lengths[])
{
  const PetscInt *starts = local->own.starts, *columns = local->own.columns, n = local->rows;
  Survey          survey = {0};
  uint64_t        skew = 0, reaches = 0;
  int32_t         least = INT32_MAX, most = 0;

  for (PetscInt i = 0; i < n; i++) {
    survey.border += CouplingLength(local, i) > 0;
    if (!lengths[i]) continue;
    for (PetscInt k = starts[i]; k < starts[i + 1]; k++) {
      skew += (uint64_t)i * (uint64_t)columns[k] * (uint64_t)(i - columns[k]);
      KEEP_SCALAR;
    }
    reaches += (uint64_t)PetscMax(i - columns[starts[i]], columns[starts[i + 1] - 1] - i);
    if (lengths[i] < least) survey.shortest = i;
    least = PetscMin(least, lengths[i]);
    most  = PetscMax(most, lengths[i]);
  }
  survey.reach     = (PetscInt)(reaches / (uint64_t)PetscMax(n, 1));
  survey.symmetric = (PetscBool)!skew;
  survey.has_hubs  = (PetscBool)((PetscInt64)most * n > (PetscInt64)HUB_LENGTH * starts[n]);
  return survey;
}

/* The links of each row: those of the matrix and, unless it is symmetric in pattern, those of its transpose. */
typedef struct {
  PetscInt rows;
  int      directions;
  Csr      links[2];
} Graph;

static PetscErrorCode AddReverseLinks(Graph *graph)
{
  const PetscInt *starts = graph->links[0].starts, *columns = graph->links[0].columns, n = graph->rows;
  PetscInt       *ends, *rows;

  PetscFunctionBegin;
  PetscCall(PetscCalloc1(n + 2, &ends));
  PetscCall(PetscMalloc1(starts[n], &rows));
  for (PetscInt k = 0; k < starts[n]; k++) ends[columns[k] + 2]++;
  for (PetscInt j = 0; j < n; j++) ends[j + 2] += ends[j + 1];
  for (PetscInt i = 0; i < n; i++)
    for (PetscInt k = starts[i]; k < starts[i + 1]; k++) rows[ends[columns[k] + 1]++] = i;
  graph->links[graph->directions++] = (Csr){.starts = ends, .columns = rows};
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*
  Continues order, which has room for one row more than there are, from its first count rows. Gives up, and returns
  false, once more than widest rows wait.
*/
static PetscBool Search(const Graph *graph, PetscInt count, PetscInt widest, uint8_t *restrict seen,
                        PetscInt *restrict order)
{
  PetscInt unseen = 0;

  memset(seen, 0, (size_t)graph->rows);
  for (PetscInt i = 0; i < count; i++) seen[order[i]] = 1;
  for (PetscInt head = 0; count < graph->rows; head++) {
    if (count - head > widest) return PETSC_FALSE;
    if (head == count) {
      while (seen[unseen]) unseen++;
      seen[unseen]   = 1;
      order[count++] = unseen;
    }
    for (int d = 0; d < graph->directions; d++) {
      const PetscInt *starts = graph->links[d].starts, *columns = graph->links[d].columns, row = order[head];

      if (head + 2 * LOOK_AHEAD < count) {
        __builtin_prefetch(starts + order[head + 2 * LOOK_AHEAD]);
        __builtin_prefetch(columns + starts[order[head + LOOK_AHEAD]]);
        __builtin_prefetch(columns + starts[order[head + LOOK_AHEAD] + 1]);
      }
      for (PetscInt k = starts[row], end = starts[row + 1]; k < end; k++) {
        order[count] = columns[k];
        count += !seen[columns[k]];
        seen[columns[k]] = 1;
      }
    }
  }
  return PETSC_TRUE;
}

/* A search from the rows that touch other ranks keeps those, and the rows that must wait for them, together. */
static PetscErrorCode SearchForBand(const LocalRows *local, const Survey *survey, PetscReal products, PetscInt order[],
                                    PetscBool *found)
{
  const PetscInt  n = local->rows, widest = PetscMin(survey->has_hubs ? n / WIDEST_SHARE : n, survey->reach);
  const PetscBool from_border = (PetscBool)(survey->border && survey->border <= n / BORDER_SHARE);
  Graph           graph       = {.rows = n, .directions = 1};
  PetscInt        count       = 0;
  uint8_t        *seen;

  PetscFunctionBegin;
  graph.links[0] = local->own;
  if (!survey->symmetric) PetscCall(AddReverseLinks(&graph));
  PetscCall(PetscMalloc1(n, &seen));
  for (PetscInt i = 0; i < n && from_border; i++)
    if (CouplingLength(local, i)) order[count++] = i;
  if (!from_border) order[count++] = survey->shortest;
  *found = Search(&graph, count, widest, seen, order);
  if (*found && !from_border && products >= SECOND_SEARCH_PRODUCTS) {
    order[0] = order[n - 1];
    (void)Search(&graph, 1, n, seen, order);
  }
  PetscCall(PetscFree(seen));
  PetscCall(PetscFree(graph.links[1].starts));
  PetscCall(PetscFree(graph.links[1].columns));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Lengths are told apart by their first five binary digits, which leaves at most a sixteenth of padding. */
enum { CLASSES_IN_OCTAVE = 16, LENGTH_CLASSES = 32 * CLASSES_IN_OCTAVE };

static inline uint16_t LengthClass(PetscInt length)
{
  const int shift = length < 2 * CLASSES_IN_OCTAVE ? 0 : 27 - __builtin_clz((unsigned)length);

  return (uint16_t)(shift * CLASSES_IN_OCTAVE + (length >> shift));
}

/* Longest first, and otherwise in the order they came in. */
static void SortByClass(PetscInt count, const uint16_t classes[], PetscInt rows[], PetscInt work[])
{
  PetscInt places[LENGTH_CLASSES], before = 0;
  int      longest = 0;

  for (PetscInt i = 0; i < count; i++) longest = PetscMax(longest, classes[i]);
  memset(places, 0, (size_t)(longest + 1) * sizeof(*places));
  for (PetscInt i = 0; i < count; i++) places[classes[i]]++;
  for (int c = longest; c >= 0; c--) {
    before += places[c];
    places[c] = before - places[c];
  }
  for (PetscInt i = 0; i < count; i++) work[places[classes[i]]++] = rows[i];
  memcpy(rows, work, (size_t)count * sizeof(*rows));
}

static PetscErrorCode SortWindows(const LocalRows *local, const int32_t lengths[], PetscInt window, PetscInt order[])
{
  uint16_t *classes;
  PetscInt *work;

  PetscFunctionBegin;
  PetscCall(PetscMalloc2(window, &classes, window, &work));
  for (PetscInt first = 0, count; first < local->rows; first += count) {
    PetscInt *rows = order + first;

    count = PetscMin(window, local->rows - first);
    if (local->ghosts) {
      for (PetscInt i = 0; i < count; i++) classes[i] = LengthClass(CouplingLength(local, rows[i]));
      SortByClass(count, classes, rows, work);
    }
    for (PetscInt i = 0; i < count; i++) classes[i] = LengthClass(lengths[rows[i]]);
    SortByClass(count, classes, rows, work);
  }
  PetscCall(PetscFree2(classes, work));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Where hubs leave no band, all rows are sorted by length: the entries of x that are read most then share the cache. */
PetscErrorCode OrderingFind(const LocalRows *local, const int32_t lengths[], PetscReal products, PetscInt **order)
{
  const Survey survey = SurveyRows(local, lengths);
  PetscBool    banded = (PetscBool)(survey.reach <= NARROW_BAND), searched = PETSC_FALSE;

  PetscFunctionBegin;
  PetscCall(PetscMalloc1(local->rows + 1, order));
  if (!banded) PetscCall(SearchForBand(local, &survey, products, *order, &searched));
  for (PetscInt i = 0; i < local->rows && !searched; i++) (*order)[i] = i;
  PetscCall(SortWindows(local, lengths, survey.has_hubs && !banded && !searched ? local->rows : WINDOW, *order));
  PetscFunctionReturn(PETSC_SUCCESS);
}
