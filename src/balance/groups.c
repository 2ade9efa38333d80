/* Each rank joins its rows and ghosts by union-find. The least global number then spreads through each group. */
#include "balance/groups.h"
#include "kernels/stream.h"

/* Rates each way within this factor mean units within its square root. It admits permittivities of 1 to 16. */
static const PetscReal MUTUAL_RATIO = 16;
/* Below this share of the rates of both rows, an exchange is a rare transition and says nothing of sizes. */
static const PetscReal RARE_SHARE = 0x1p-16;
/* Transport brings a row at least this share of its rate from one neighbour, even in a stencil of 27 points, */
static const PetscReal CARRIED_SHARE = 1. / 32;
/* and at most this multiple. Beyond it a chain amplifies. */
static const PetscReal CARRIED_GAIN = 2;
/* At an inflow boundary a row lacks the rest of its supply. It still gets this share, from a row about as fast. */
static const PetscReal INFLOW_SHARE = 0.25, INFLOW_STEP = 1.5;
/* A field that gets less than this share of another in the whole time is a trace, however slowly it diffuses. */
static const PetscReal TRACE_SHARE = 1. / 32;
/* An entry this many times faster than both its rows costs the solver more than scaling does. */
static const PetscReal MISMATCH = 64;

/* Labels go from rank to rank for this many rounds. After that they also jump, so that long paths take few more. */
enum { PLAIN_ROUNDS = 3 };

enum { ROOT_SAMPLES = 61 };

/*
  Some entries take a search in another row to judge. Once more of those have failed than succeeded, by this margin, the
  rest are put off until the others have joined what they can.
*/
enum { PATIENCE = 256 };

typedef struct {
  PetscInt64 patience; /* that is left */
  PetscReal  own_rate; /* of the row at hand, for OwnRate() */
  PetscBool  put_off;  /* an entry of that row */
} Searches;

/* Then its mirror cannot match it, which saves a search. */
static inline PetscBool IsFarFaster(const Couplings *couplings, Coupling entry)
{
  return (PetscBool)(entry.rate > 2 * MUTUAL_RATIO * CouplingsFastest(couplings, entry.from));
}

static PetscBool IsMutual(const Couplings *couplings, PetscInt row, Coupling entry)
{
  if (IsFarFaster(couplings, entry)) return PETSC_FALSE;
  const PetscReal back = CouplingsMirrored(couplings, row, entry);

  return (PetscBool)(entry.rate <= MUTUAL_RATIO * back && back <= MUTUAL_RATIO * entry.rate);
}

/* How fast a row changes, judged by entries that no unit has inflated. *known caches it, and starts below 0. */
static PetscReal OwnRate(const Couplings *couplings, PetscInt row, PetscReal *known)
{
  if (*known >= 0) return *known;
  *known = CouplingsDiagonal(couplings, row);
  ForEachCoupling (couplings, row, entry)
    if (entry.rate > *known && IsMutual(couplings, row, entry)) *known = entry.rate;
  return *known;
}

/* Whether an entry goes strictly one way, from an unknown that is no boundary value into one that diffuses. */
static PetscBool FeedsAnotherField(const Couplings *couplings, PetscInt row, Coupling entry)
{
  if (couplings->fed[entry.from] == FED_NOT || CouplingsMirrored(couplings, row, entry) > 0) return PETSC_FALSE;
  ForEachCoupling (couplings, row, other)
    if (IsMutual(couplings, row, other)) return PETSC_TRUE;
  return PETSC_FALSE;
}

static PetscBool JoinsBySearch(const Couplings *couplings, PetscInt row, Coupling entry, PetscBool may_carry,
                               PetscReal *own_rate)
{
  const PetscReal slower = PetscMin(CouplingsFastest(couplings, row), CouplingsFastest(couplings, entry.from));

  if (IsMutual(couplings, row, entry) &&
      (entry.rate >= RARE_SHARE * slower ||
       (!couplings->one_sided && entry.rate >= RARE_SHARE * OwnRate(couplings, row, own_rate))))
    return PETSC_TRUE;
  return (PetscBool)(may_carry && entry.rate <= CARRIED_GAIN * OwnRate(couplings, row, own_rate));
}

__attribute__((always_inline)) static inline PetscBool Joins(const Couplings *couplings, const GroupRules *rules,
                                                             PetscInt row, Coupling entry, Searches *searches)
{
  const PetscReal here = CouplingsFastest(couplings, row), there = CouplingsFastest(couplings, entry.from);
  PetscBool       may_carry = PETSC_TRUE;

  if (rules->join == JOIN_FIELDS)
    return (PetscBool)(rules->field[row] != NO_FIELD && rules->field[row] == rules->field[entry.from]);
  if (rules->join != JOIN_ALIKE)
    return (PetscBool)(rules->join == JOIN_ALL || CouplingsMirrored(couplings, row, entry) > 0);
  if (rules->field) {
    const PetscBool in_fields = (PetscBool)(rules->field[row] != NO_FIELD && rules->field[entry.from] != NO_FIELD);

    if (in_fields && rules->field[row] == rules->field[entry.from]) return PETSC_TRUE;
    if (!in_fields && entry.rate < rules->least_rate) return PETSC_FALSE;
    /* What one field feeds into another may pile up there. */
    may_carry = (PetscBool)!in_fields;
  }
  may_carry = (PetscBool)(may_carry && here >= CARRIED_SHARE * there && entry.rate >= CARRIED_SHARE * here &&
                          (couplings->fed[row] == FED_FULLY ||
                           (entry.rate >= INFLOW_SHARE * here && here <= INFLOW_STEP * there)));
  if (may_carry && rules->hasty && !couplings->diagonal[row] && here <= MUTUAL_RATIO * there) return PETSC_TRUE;
  if (may_carry && entry.rate <= CARRIED_GAIN * CouplingsDiagonal(couplings, row))
    return (PetscBool)(entry.rate >= TRACE_SHARE * rules->per_time || !FeedsAnotherField(couplings, row, entry));
  if (IsFarFaster(couplings, entry)) return JoinsBySearch(couplings, row, entry, may_carry, &searches->own_rate);
  if (searches->patience <= 0) {
    searches->put_off = PETSC_TRUE;
    return PETSC_FALSE;
  }
  const PetscBool joins = JoinsBySearch(couplings, row, entry, may_carry, &searches->own_rate);

  searches->patience += joins ? 1 : -1;
  return joins;
}

static inline PetscInt FindRoot(PetscInt parent[], PetscInt vertex)
{
  while (parent[vertex] != vertex) vertex = parent[vertex] = parent[parent[vertex]];
  return vertex;
}

/*
  Hangs each row under the first earlier one that it joins, which in most numberings leaves few sets or one. Returns
  their number. After Sutton, Ben-Nun and Barak (IPDPS 2018).
*/
static PetscInt JoinToEarlier(const Couplings *couplings, GroupRules rules, PetscInt *restrict parent,
                              char *restrict coupled)
{
  const Csr own      = couplings->block[0];
  PetscInt  sets     = couplings->rows;
  Searches  searches = {.patience = PATIENCE};

  for (PetscInt row = 0; row < couplings->rows; row++) {
    searches.own_rate = -1;
    parent[row]       = row;
    for (PetscInt k = own.starts[row]; k < own.starts[row + 1] && own.columns[k] < row; k++) {
      const Coupling entry = {0, k, own.columns[k], CouplingsRate(couplings, row, own.values[k])};

      /* A weak entry takes a search to judge, and is seldom needed. */
      if (entry.rate <= CARRIED_SHARE * CouplingsFastest(couplings, row)) continue;
      if (!Joins(couplings, &rules, row, entry, &searches)) continue;
      parent[row]  = parent[entry.from];
      coupled[row] = coupled[entry.from] = 1;
      sets--;
      break;
    }
  }
  return sets;
}

/* Judges those entries of a row that lie between two sets. Returns how many sets it has merged away. */
static inline PetscInt JoinRow(const Couplings *couplings, const GroupRules *rules, int b, PetscInt row,
                               Searches *searches, PetscInt *restrict parent, char *restrict coupled)
{
  const Csr block = couplings->block[b];
  PetscInt  root = parent[row] = FindRoot(parent, row), merged = 0;

  searches->own_rate = -1;
  searches->put_off  = PETSC_FALSE;
  for (PetscInt k = block.starts[row], end = block.starts[row + 1]; k < end; k++) {
    const PetscInt from = block.columns[k] + (b ? couplings->rows : 0);

    if (parent[from] == root) continue;
    const PetscInt other = parent[from] = FindRoot(parent, from);
    if (other == root) continue;
    const Coupling entry = {b, k, from, CouplingsRate(couplings, row, block.values[k])};
    if (entry.rate == 0) continue;
    coupled[row] = coupled[from] = 1;
    if (!Joins(couplings, rules, row, entry, searches)) continue;
    parent[PetscMax(root, other)] = PetscMin(root, other);
    root                          = PetscMin(root, other);
    merged++;
  }
  return merged;
}

/* Parents come before their children, so one pass leaves each vertex with its root. */
static void Flatten(PetscInt count, PetscInt parent[])
{
  for (PetscInt v = 0; v < count; v++) parent[v] = parent[parent[v]];
}

/* The root that most of a few rows have. */
static PetscInt CommonRoot(PetscInt rows, const PetscInt parent[])
{
  PetscInt candidate = 0, lead = 0;

  for (PetscInt row = 0; row < rows; row += 1 + rows / ROOT_SAMPLES) {
    if (!lead) candidate = parent[row];
    lead += parent[row] == candidate ? 1 : -1;
  }
  return candidate;
}

/*
  The rows are judged in rounds, which stop when one set is left: those that head a set, which mostly merges them into a
  large one; those outside of that; the rest; and those with an entry that was put off.
*/
static PetscErrorCode JoinSets(const Couplings *couplings, GroupRules rules, PetscInt sets, PetscInt *restrict parent,
                               char *restrict coupled)
{
  enum { HEADS, OUTSIDERS, REST, PUT_OFF };
  enum { NOT, PARTLY, WHOLLY };
  Searches searches = {.patience = PATIENCE};
  char    *judged;

  PetscFunctionBegin;
  PetscCall(PetscCalloc1(sets > 1 ? couplings->rows : 0, &judged));
  for (int round = HEADS; round <= PUT_OFF && sets > 1; round++) {
    const PetscInt common = CommonRoot(couplings->rows, parent);

    if (round == PUT_OFF) searches.patience = INT64_MAX / 2;
    for (PetscInt row = 0; row < couplings->rows && sets > 1; row++) {
      if (judged[row] != (round == PUT_OFF ? PARTLY : NOT) || (round == HEADS && parent[row] != row) ||
          (round == OUTSIDERS && parent[row] == common))
        continue;
      sets -= JoinRow(couplings, &rules, 0, row, &searches, parent, coupled);
      judged[row] = searches.put_off ? PARTLY : WHOLLY;
    }
    Flatten(couplings->rows, parent);
  }
  PetscCall(PetscFree(judged));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Leaves each vertex with the first vertex of its set. */
static PetscErrorCode JoinLocally(const Couplings *couplings, GroupRules rules, PetscInt parent[], char coupled[])
{
  const PetscInt sets = JoinToEarlier(couplings, rules, parent, coupled);

  PetscFunctionBegin;
  for (PetscInt v = couplings->rows; v < couplings->vertices; v++) parent[v] = v;
  PetscCall(JoinSets(couplings, rules, sets, parent, coupled));
  if (couplings->blocks == 1) PetscFunctionReturn(PETSC_SUCCESS);
  for (PetscInt row = 0; row < couplings->rows; row++)
    (void)JoinRow(couplings, &rules, 1, row, &(Searches){.patience = INT64_MAX / 2}, parent, coupled);
  Flatten(couplings->vertices, parent);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Gives each local set its least label, and returns whether any label fell. */
static int LevelLabels(PetscInt vertices, const PetscInt head[], PetscInt label[])
{
  int fell = 0;

  for (PetscInt v = 0; v < vertices; v++) {
    fell |= label[v] != label[head[v]];
    label[head[v]] = PetscMin(label[head[v]], label[v]);
  }
  for (PetscInt v = 0; fell && v < vertices; v++) label[v] = label[head[v]];
  return fell;
}

/* Connects each head that is not a leader to the row that its label names. */
static PetscErrorCode FindFollowers(const Couplings *couplings, Groups *groups)
{
  PetscInt *leader;

  PetscFunctionBegin;
  PetscCall(PetscFree(groups->follower));
  PetscCall(PetscSFDestroy(&groups->leaders));
  groups->followers = 0;

  for (PetscInt row = 0; row < groups->rows; row++)
    groups->followers += groups->head[row] == row && !GroupsIsLeader(groups, row);
  PetscCall(PetscMalloc1(groups->followers, &groups->follower));
  PetscCall(PetscMalloc1(groups->followers, &leader));
  for (PetscInt row = 0, k = 0; k < groups->followers; row++) {
    if (groups->head[row] != row || GroupsIsLeader(groups, row)) continue;
    groups->follower[k] = row;
    leader[k++]         = groups->label[row];
  }
  PetscCall(PetscSFCreate(couplings->comm, &groups->leaders));
  PetscCall(
      PetscSFSetGraphLayout(groups->leaders, couplings->layout, groups->followers, NULL, PETSC_OWN_POINTER, leader));
  PetscCall(PetscFree(leader));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Each follower tells its leader what its ghosts have brought, and takes on the leader's label. */
static PetscErrorCode AskLeaders(Groups *groups)
{
  PetscInt *label;

  PetscFunctionBegin;
  PetscCall(PetscMalloc1(groups->followers, &label));
  for (PetscInt k = 0; k < groups->followers; k++) label[k] = groups->label[groups->follower[k]];
  PetscCall(PetscSFReduceBegin(groups->leaders, MPIU_INT, label, groups->label, MPI_MIN));
  PetscCall(PetscSFReduceEnd(groups->leaders, MPIU_INT, label, groups->label, MPI_MIN));
  PetscCall(PetscSFBcastBegin(groups->leaders, MPIU_INT, groups->label, label, MPI_REPLACE));
  PetscCall(PetscSFBcastEnd(groups->leaders, MPIU_INT, groups->label, label, MPI_REPLACE));
  for (PetscInt k = 0; k < groups->followers; k++) groups->label[groups->follower[k]] = label[k];
  PetscCall(PetscFree(label));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode JoinAcrossRanks(const Couplings *couplings, Groups *groups)
{
  int fell = 1;

  PetscFunctionBegin;
  PetscCall(PetscMalloc1(couplings->vertices, &groups->label));
  for (PetscInt v = 0; v < couplings->vertices; v++) groups->label[v] = CouplingsGlobal(couplings, groups->head[v]);
  for (int round = 0; fell; round++) {
    if (round >= PLAIN_ROUNDS) PetscCall(FindFollowers(couplings, groups));
    PetscCall(CouplingsCollect(couplings, MPIU_INT, MPI_MIN, groups->label));
    PetscCall(CouplingsShare(couplings, MPIU_INT, groups->label));
    fell = LevelLabels(couplings->vertices, groups->head, groups->label);
    PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &fell, 1, MPI_INT, MPI_MAX, couplings->comm));
    if (round < PLAIN_ROUNDS || !fell) continue;
    PetscCall(AskLeaders(groups));
    (void)LevelLabels(couplings->vertices, groups->head, groups->label);
  }
  PetscCall(CouplingsCollect(couplings, MPI_SIGNED_CHAR, MPI_MAX, groups->coupled));
  PetscCall(FindFollowers(couplings, groups));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode GroupsCreate(const Couplings *couplings, GroupRules rules, Groups *groups)
{
  PetscFunctionBegin;
  *groups = (Groups){.rows = couplings->rows, .first = couplings->layout->rstart};
  PetscCall(StreamAllocate((size_t)couplings->vertices * sizeof(PetscInt), &groups->head));
  PetscCall(PetscCalloc1(couplings->vertices, &groups->coupled));
  PetscCall(JoinLocally(couplings, rules, groups->head, groups->coupled));
  if (couplings->halo) PetscCall(JoinAcrossRanks(couplings, groups));
  else groups->label = groups->head;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode GroupsDestroy(Groups *groups)
{
  PetscFunctionBegin;
  if (groups->label != groups->head) PetscCall(PetscFree(groups->label));
  PetscCall(StreamFree(&groups->head));
  PetscCall(PetscFree(groups->coupled));
  PetscCall(PetscFree(groups->follower));
  PetscCall(PetscSFDestroy(&groups->leaders));
  *groups = (Groups){0};
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode GroupsCombine(const Groups *groups, MPI_Op op, PetscReal values[])
{
  const PetscInt *head = groups->head;
  PetscReal      *sent;

  PetscFunctionBegin;
  for (PetscInt row = 0; row < groups->rows; row++) {
    if (head[row] == row) continue;
    if (op == MPI_SUM) values[head[row]] += values[row];
    else if (values[row] > values[head[row]]) values[head[row]] = values[row];
  }
  if (groups->leaders) {
    PetscCall(PetscMalloc1(groups->followers, &sent));
    for (PetscInt k = 0; k < groups->followers; k++) sent[k] = values[groups->follower[k]];
    PetscCall(PetscSFReduceBegin(groups->leaders, MPIU_REAL, sent, values, op));
    PetscCall(PetscSFReduceEnd(groups->leaders, MPIU_REAL, sent, values, op));
    PetscCall(PetscSFBcastBegin(groups->leaders, MPIU_REAL, values, sent, MPI_REPLACE));
    PetscCall(PetscSFBcastEnd(groups->leaders, MPIU_REAL, values, sent, MPI_REPLACE));
    for (PetscInt k = 0; k < groups->followers; k++) values[groups->follower[k]] = sent[k];
    PetscCall(PetscFree(sent));
  }
  for (PetscInt row = 0; row < groups->rows; row++) values[row] = values[head[row]];
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode GroupsCount(const Groups *groups, PetscReal sizes[])
{
  for (PetscInt row = 0; row < groups->rows; row++) sizes[row] = 1;
  return GroupsCombine(groups, MPI_SUM, sizes);
}

PetscErrorCode GroupsFindMismatch(const Groups *groups, const Couplings *couplings, PetscReal inside[], PetscBool *any)
{
  const PetscInt suspects = inside || couplings->undamped / MISMATCH > couplings->slowest ? couplings->rows : 0;
  int            found    = 0;

  PetscFunctionBegin;
  for (PetscInt row = 0; row < suspects && (inside || !found); row++) {
    PetscReal own_rate = -1;

    if (inside) inside[row] = 0;
    if (CouplingsFastest(couplings, row) / MISMATCH <= PetscMax(couplings->slowest, CouplingsDiagonal(couplings, row)))
      continue;
    ForEachCoupling (couplings, row, entry) {
      const PetscReal there = CouplingsFastest(couplings, entry.from), excused = entry.rate / MISMATCH;

      /* An unknown with an empty row is a constant, which acts as a source does. */
      if (there == 0 || there >= excused || OwnRate(couplings, row, &own_rate) >= excused) continue;
      found = 1;
      if (inside && groups->label[entry.from] == groups->label[row]) inside[row] = 1;
    }
  }
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &found, 1, MPI_INT, MPI_MAX, couplings->comm));
  *any = (PetscBool)found;
  PetscFunctionReturn(PETSC_SUCCESS);
}
