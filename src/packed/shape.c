/* How the entries of one slice are dealt out into terms: by diagonal, or by the blocks of x that they need. */
#include "packed/shape.h"
#include "kernels/hash.h"

/* Gives the distinct keys the numbers 0, 1, ... in the order in which they come. */
typedef struct {
  int     count;
  int32_t keys[MOST_TERMS];
  uint8_t table[UINT8_MAX + 1]; /* a key's number plus 1, or 0 */
} Numbering;

static inline void NumberingStart(Numbering *numbering)
{
  numbering->count = 0;
  memset(numbering->table, 0, sizeof(numbering->table));
}

/* -1 if the key would be one more than most. */
static inline int NumberOf(Numbering *numbering, int32_t key, int most)
{
  uint8_t at = (uint8_t)(((uint64_t)key * HASH_FACTOR) >> 56);

  for (; numbering->table[at]; at++)
    if (numbering->keys[numbering->table[at] - 1] == key) return numbering->table[at] - 1;
  if (numbering->count >= most) return -1;
  numbering->keys[numbering->count++] = key;
  numbering->table[at]                = (uint8_t)numbering->count;
  return numbering->count - 1;
}

static void Accept(Shape *shape, SliceForm form, int count, PetscReal cost, const Numbering *offsets)
{
  shape->form   = form;
  shape->count  = count;
  shape->cycles = (PetscReal)count * cost;
  shape->lowest = shape->highest = 0;
  for (int k = 0; k < offsets->count; k++) {
    shape->lowest  = PetscMin(shape->lowest, offsets->keys[k]);
    shape->highest = PetscMax(shape->highest, offsets->keys[k]);
  }
}

static int TermsWithin(PetscReal budget, PetscReal cost)
{
  return (int)PetscMin(budget / cost, MOST_TERMS);
}

static void TryDiagonals(const Pattern *pattern, PetscReal cost, Shape *shape)
{
  const int most    = TermsWithin(shape->cycles, cost);
  size_t    started = 0;
  Numbering offsets;

  NumberingStart(&offsets);
  for (int e = 0; e < pattern->count; e++) {
    const int term = NumberOf(&offsets, pattern->columns[e] - pattern->lanes[e], most);

    if (term < 0) return;
    if ((size_t)term == started) memset(&shape->sources[SLICE * started++], -1, SLICE * sizeof(int16_t));
    shape->sources[term * SLICE + pattern->lanes[e]] = pattern->entries[e];
  }
  memcpy(shape->terms.offsets, offsets.keys, (size_t)offsets.count * sizeof(int32_t));
  shape->words = (size_t)offsets.count;
  Accept(shape, FORM_DIAGONALS, offsets.count, cost, &offsets);
}

/* The entries that have no term yet, by aligned block of x and by lane. */
typedef struct {
  Numbering blocks;
  int       remaining, load[SLICE]; /* in all, and in each lane */
  uint8_t   lanes[MOST_TERMS];      /* a bit for each lane that waits for the block */
  uint8_t   left[MOST_TERMS][SLICE];
  uint16_t  last[MOST_TERMS][SLICE]; /* a row's entries in one block are consecutive, and are dealt from the last */
} Waiting;

static PetscBool WaitingFill(Waiting *waiting, const Pattern *pattern, int most_blocks)
{
  *waiting = (Waiting){.remaining = pattern->count};
  for (int e = 0; e < pattern->count; e++) {
    const int lane = pattern->lanes[e], block = NumberOf(&waiting->blocks, pattern->columns[e] & -SLICE, most_blocks);

    if (block < 0) return PETSC_FALSE;
    waiting->load[lane]++;
    waiting->lanes[block] |= (uint8_t)(1 << lane);
    waiting->left[block][lane]++;
    waiting->last[block][lane] = (uint16_t)e;
  }
  return PETSC_TRUE;
}

/* Greedy: the block that serves the most free lanes. Lanes with much left count for more, since they end last. */
static int BestBlock(const Waiting *waiting, unsigned free_lanes)
{
  int best = 0, best_score = 0;

  for (int block = 0; block < waiting->blocks.count; block++) {
    int score = 0;

    for (unsigned lanes = waiting->lanes[block] & free_lanes; lanes; lanes &= lanes - 1)
      score += waiting->load[__builtin_ctz(lanes)];
    if (score <= best_score) continue;
    best       = block;
    best_score = score;
  }
  return best;
}

static void DealTerm(Waiting *waiting, const Pattern *pattern, PermutedGroup *group, int term, int16_t sources[SLICE])
{

  unsigned free_lanes = (1U << SLICE) - 1;

  memset(sources, -1, SLICE * sizeof(*sources));
  for (int side = 0; side < 2; side++) {
    const int      block  = BestBlock(waiting, free_lanes);
    const unsigned served = waiting->lanes[block] & free_lanes;

    group->offsets[term][side] = waiting->blocks.keys[block];
    free_lanes &= ~served;
    for (unsigned lanes = served; lanes; lanes &= lanes - 1) {
      const int lane = __builtin_ctz(lanes), e = waiting->last[block][lane]--;

      group->picks[lane] |= (uint64_t)(side * SLICE + (pattern->columns[e] & (SLICE - 1))) << (4 * term);
      sources[lane] = pattern->entries[e];
      waiting->remaining--;
      waiting->load[lane]--;
      if (!--waiting->left[block][lane]) waiting->lanes[block] &= (uint8_t) ~(1 << lane);
    }
  }
}

static void TryPermuted(const Pattern *pattern, PetscReal cost, Shape *shape)
{
  const int     most                                = TermsWithin(shape->cycles, cost);
  int           count                               = 0;
  PermutedGroup groups[MOST_TERMS / PERMUTED_GROUP] = {0};
  int16_t       sources[MOST_TERMS][SLICE];
  Waiting       waiting;

  if (most * SLICE <= pattern->count || !WaitingFill(&waiting, pattern, PetscMin(2 * most, MOST_TERMS))) return;
  for (; waiting.remaining; count++) {
    if ((most - count) * SLICE < waiting.remaining) return;
    DealTerm(&waiting, pattern, &groups[count / PERMUTED_GROUP], count % PERMUTED_GROUP, sources[count]);
  }
  memcpy(shape->sources, sources, (size_t)count * sizeof(*sources));
  memcpy(shape->terms.groups, groups, sizeof(groups));
  shape->words = 2 * (size_t)(count + SLICE * ((count + PERMUTED_GROUP - 1) / PERMUTED_GROUP));
  Accept(shape, FORM_PERMUTED, count, cost, &waiting.blocks);
}

void ShapeFind(const Pattern *pattern, TermCosts costs, PetscReal budget, Shape *shape)
{
  shape->form   = FORM_ROWS;
  shape->cycles = budget;
  shape->count = shape->lowest = shape->highest = 0;
  TryDiagonals(pattern, costs.diagonal, shape);
  if (costs.permuted > 0) TryPermuted(pattern, costs.permuted, shape);
}
