#include "linear/fill.h"

enum { NONE = -1 };

/* A hub has this many times the mean number of neighbours. No mesh varies so much. */
static const PetscReal HUB_RATIO = 20;

static PetscErrorCode TransposePattern(PetscInt n, const PetscInt starts[], const PetscInt columns[], Graph *transpose)
{
  PetscFunctionBegin;
  PetscCall(PetscCalloc1(n + 2, &transpose->starts));
  PetscCall(PetscMalloc1(starts[n], &transpose->neighbours));
  for (PetscInt k = 0; k < starts[n]; k++) transpose->starts[columns[k] + 2]++;
  for (PetscInt i = 0; i < n; i++) transpose->starts[i + 2] += transpose->starts[i + 1];
  for (PetscInt i = 0; i < n; i++)
    for (PetscInt k = starts[i]; k < starts[i + 1]; k++) transpose->neighbours[transpose->starts[columns[k] + 1]++] = i;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode GraphCreate(Mat A, Graph *graph)
{
  const PetscInt *starts, *columns;
  PetscInt        n, count = 0;
  PetscBool       done;
  Graph           transpose;

  PetscFunctionBegin;
  PetscCall(MatGetRowIJ(A, 0, PETSC_FALSE, PETSC_FALSE, &n, &starts, &columns, &done));
  PetscCheck(done, PETSC_COMM_SELF, PETSC_ERR_SUP, "The matrix does not give its pattern");
  PetscCall(TransposePattern(n, starts, columns, &transpose));
  graph->n = n;
  PetscCall(PetscCalloc1(n + 1, &graph->starts));
  PetscCall(PetscMalloc1(2 * (size_t)starts[n], &graph->neighbours));
  for (PetscInt i = 0; i < n; i++) {
    PetscInt p = starts[i], q = transpose.starts[i];

    while (p < starts[i + 1] || q < transpose.starts[i + 1]) {
      const PetscInt in_row    = p < starts[i + 1] ? columns[p] : n;
      const PetscInt in_column = q < transpose.starts[i + 1] ? transpose.neighbours[q] : n;
      const PetscInt next      = PetscMin(in_row, in_column);

      p += in_row == next;
      q += in_column == next;
      if (next != i) graph->neighbours[count++] = next;
    }
    graph->starts[i + 1] = count;
  }
  PetscCall(GraphDestroy(&transpose));
  PetscCall(MatRestoreRowIJ(A, 0, PETSC_FALSE, PETSC_FALSE, &n, &starts, &columns, &done));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode GraphDestroy(Graph *graph)
{
  PetscFunctionBegin;
  PetscCall(PetscFree(graph->starts));
  PetscCall(PetscFree(graph->neighbours));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Adds the elimination, this many times over, of a clique of pivots that all touch a border of later vertices. */
static void AddFronts(Fill *fill, PetscReal copies, PetscReal pivots, PetscReal border)
{
  const PetscReal below = border + (pivots - 1) / 2; /* the diagonal, in the mean column */

  fill->entries += copies * pivots * (1 + 2 * below);
  fill->flops += copies * pivots * 2 * (below * below + (pivots * pivots - 1) / 12);
}

/* Labels of vertices in a dissection. Those of the part at hand have a positive one, which each search raises. */
enum { ON_TREE = 0, HUB = -1, SEPARATOR = -2 };

typedef struct {
  const Graph *graph;
  PetscInt    *label, *level;
  PetscInt    *part, size; /* the vertices still to be dissected */
  PetscInt    *queue;
} Dissection;

static PetscInt CountFullest(const Graph *graph)
{
  PetscInt most = 0, count = 0;

  for (PetscInt i = 0; i < graph->n; i++) most = PetscMax(most, graph->starts[i + 1] - graph->starts[i]);
  for (PetscInt i = 0; i < graph->n; i++) count += graph->starts[i + 1] - graph->starts[i] == most;
  return count;
}

/* Takes out the hubs, and then leaves until there are none. */
static void FindCore(Dissection *dissection, GraphShape *shape, Fill *fill)
{
  const Graph    *graph = dissection->graph;
  const PetscReal most  = HUB_RATIO * (1 + (PetscReal)graph->starts[graph->n] / (PetscReal)PetscMax(graph->n, 1));
  PetscInt       *label = dissection->label, *degree = dissection->level, *leaves = dissection->queue, count = 0;

  for (PetscInt i = 0; i < graph->n; i++) {
    label[i] = (PetscReal)(graph->starts[i + 1] - graph->starts[i]) > most ? HUB : 1;
    shape->hubs += label[i] == HUB;
  }
  for (PetscInt i = 0; i < graph->n; i++) {
    degree[i] = 0;
    for (PetscInt k = graph->starts[i]; k < graph->starts[i + 1]; k++) degree[i] += label[graph->neighbours[k]] != HUB;
    if (label[i] != HUB && degree[i] <= 1) leaves[count++] = i;
  }
  for (PetscInt next = 0; next < count; next++) {
    const PetscInt leaf = leaves[next];

    label[leaf] = ON_TREE;
    for (PetscInt k = graph->starts[leaf]; k < graph->starts[leaf + 1]; k++)
      if (label[graph->neighbours[k]] > 0 && --degree[graph->neighbours[k]] == 1)
        leaves[count++] = graph->neighbours[k];
  }
  for (PetscInt i = 0; i < graph->n; i++)
    if (label[i] > 0) dissection->part[shape->core++] = i;
  dissection->size = shape->core;
  AddFronts(fill, (PetscReal)count, 1, 1 + (PetscReal)shape->hubs);
  AddFronts(fill, 1, (PetscReal)shape->hubs, 0);
}

/* Lists by level the vertices that can be reached from the root through its label, and counts them. */
static PetscInt Search(const Dissection *dissection, PetscInt root, PetscInt queue[])
{
  const Graph   *graph = dissection->graph;
  const PetscInt open  = dissection->label[root]++;
  PetscInt       count = 1;

  queue[0]                = root;
  dissection->level[root] = 0;
  for (PetscInt next = 0; next < count; next++)
    for (PetscInt k = graph->starts[queue[next]]; k < graph->starts[queue[next] + 1]; k++) {
      const PetscInt vertex = graph->neighbours[k];

      if (dissection->label[vertex] != open) continue;
      dissection->label[vertex]++;
      dissection->level[vertex] = dissection->level[queue[next]] + 1;
      queue[count++]            = vertex;
    }
  return count;
}

/* Narrows the part to its largest connected piece, listed by level from a vertex at its edge. */
static void OrderLargestPiece(Dissection *dissection)
{
  const PetscInt open    = dissection->label[dissection->part[0]];
  PetscInt       largest = 0, edge = 0;

  for (PetscInt i = 0; i < dissection->size; i++) {
    if (dissection->label[dissection->part[i]] != open) continue;
    const PetscInt count = Search(dissection, dissection->part[i], dissection->queue);

    if (count > largest) edge = dissection->queue[count - 1];
    largest = PetscMax(largest, count);
  }
  dissection->size = Search(dissection, edge, dissection->part);
}

/* The vertices of earlier separators that touch the part. A new, lower label shows that one has been counted. */
static PetscInt CountBorder(const Dissection *dissection, PetscInt counted)
{
  const Graph *graph  = dissection->graph;
  PetscInt     border = 0;

  for (PetscInt i = 0; i < dissection->size; i++)
    for (PetscInt k = graph->starts[dissection->part[i]]; k < graph->starts[dissection->part[i] + 1]; k++) {
      PetscInt *label = &dissection->label[graph->neighbours[k]];

      if (*label > SEPARATOR || *label == counted) continue;
      *label = counted;
      border++;
    }
  return border;
}

/* Cuts the part at the level of its middle vertex, keeps the larger side, and returns the size of the cut. */
static PetscInt Bisect(Dissection *dissection)
{
  PetscInt      *part = dissection->part, first = dissection->size / 2, end;
  const PetscInt middle = dissection->level[part[first]];

  while (first > 0 && dissection->level[part[first - 1]] == middle) first--;
  for (end = first; end < dissection->size && dissection->level[part[end]] == middle; end++)
    dissection->label[part[end]] = SEPARATOR;
  if (dissection->size - end >= first) dissection->part += end;
  dissection->size = PetscMax(dissection->size - end, first);
  return end - first;
}

/* George's nested dissection by level sets, in which one part at each depth stands for all of them. */
PetscErrorCode FillEstimate(const Graph *graph, Fill *fill, GraphShape *shape)
{
  Dissection dissection = {.graph = graph};
  PetscInt  *vertices;
  PetscReal  remaining;

  PetscFunctionBegin;
  *fill  = (Fill){0};
  *shape = (GraphShape){.fullest = CountFullest(graph)};
  PetscCall(PetscMalloc4(graph->n, &dissection.label, graph->n, &dissection.level, graph->n, &vertices, graph->n,
                         &dissection.queue));
  dissection.part = vertices;
  FindCore(&dissection, shape, fill);
  remaining = (PetscReal)shape->core;
  for (PetscInt depth = 0; dissection.size > 0; depth++) {
    OrderLargestPiece(&dissection);
    const PetscReal copies = remaining / (PetscReal)dissection.size;
    const PetscInt  border = depth ? CountBorder(&dissection, SEPARATOR - depth) : 0;
    const PetscInt  cut    = Bisect(&dissection);

    if (!depth) shape->separator = cut;
    AddFronts(fill, copies, (PetscReal)cut, (PetscReal)(border + shape->hubs));
    remaining -= copies * (PetscReal)cut;
  }
  PetscCall(PetscFree4(dissection.label, dissection.level, vertices, dissection.queue));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Columns are numbered by when they are eliminated. */
typedef struct {
  const Graph    *graph;
  const PetscInt *order;
  PetscInt       *position; /* the inverse of order */
  PetscInt       *parent;
  PetscInt       *ancestor; /* shortcuts towards the root */
} EliminationTree;

/* Liu's algorithm. */
static void FindParents(const EliminationTree *tree)
{
  const Graph *graph = tree->graph;

  for (PetscInt j = 0; j < graph->n; j++) tree->position[tree->order[j]] = j;
  for (PetscInt j = 0; j < graph->n; j++) {
    tree->parent[j] = tree->ancestor[j] = NONE;
    for (PetscInt k = graph->starts[tree->order[j]]; k < graph->starts[tree->order[j] + 1]; k++)
      for (PetscInt i = tree->position[graph->neighbours[k]], next; i != NONE && i < j; i = next) {
        next              = tree->ancestor[i];
        tree->ancestor[i] = j;
        if (next == NONE) tree->parent[i] = j;
      }
  }
}

/* Lists the columns so that each subtree is contiguous and ends with its root. */
static void Postorder(const EliminationTree *tree, PetscInt size[], PetscInt free_end[], PetscInt postorder[])
{
  PetscInt roots_end = tree->graph->n;

  for (PetscInt j = 0; j < tree->graph->n; j++) size[j] = 1;
  for (PetscInt j = 0; j < tree->graph->n; j++)
    if (tree->parent[j] != NONE) size[tree->parent[j]] += size[j];
  for (PetscInt j = tree->graph->n - 1; j >= 0; j--) {
    PetscInt *end = tree->parent[j] == NONE ? &roots_end : &free_end[tree->parent[j]];

    free_end[j]         = *end - 1;
    postorder[*end - 1] = j;
    *end -= size[j];
  }
}

static PetscInt FindRoot(PetscInt ancestor[], PetscInt j)
{
  while (ancestor[j] != j) j = ancestor[j] = ancestor[ancestor[j]];
  return j;
}

/*
  After Gilbert, Ng and Peyton (SIAM J. Matrix Anal. Appl. 15, 1994). Row i of L is the union of the tree's paths from
  the entries of row i of A up to i. Put 1 at each such entry, -1 where its path joins the one before it in postorder,
  and -1 at i: the sum over a column's subtree is then 1 if the column has an entry in row i below the diagonal, or 0.
*/
PetscErrorCode FillCount(const Graph *graph, const PetscInt order[], Fill *fill)
{
  const PetscInt  n    = graph->n;
  EliminationTree tree = {.graph = graph, .order = order};
  PetscInt       *postorder, *below, *previous;

  PetscFunctionBegin;
  *fill = (Fill){0};
  PetscCall(
      PetscMalloc6(n, &tree.position, n, &tree.parent, n, &tree.ancestor, n, &postorder, n, &below, n, &previous));
  FindParents(&tree);
  Postorder(&tree, below, previous, postorder);
  for (PetscInt j = 0; j < n; j++) below[j] = 0, previous[j] = NONE, tree.ancestor[j] = j;
  for (PetscInt step = 0; step < n; step++) {
    const PetscInt j = postorder[step];

    for (PetscInt k = graph->starts[order[j]]; k < graph->starts[order[j] + 1]; k++) {
      const PetscInt i = tree.position[graph->neighbours[k]];

      if (i < j) continue;
      below[j]++;
      below[previous[i] == NONE ? i : FindRoot(tree.ancestor, previous[i])]--;
      previous[i] = j;
    }
    AddFronts(fill, 1, 1, (PetscReal)below[j]);
    if (tree.parent[j] == NONE) continue;
    tree.ancestor[j] = tree.parent[j];
    below[tree.parent[j]] += below[j];
  }
  PetscCall(PetscFree6(tree.position, tree.parent, tree.ancestor, postorder, below, previous));
  PetscFunctionReturn(PETSC_SUCCESS);
}
