/*
  The contract of a packed format. A format copies one rank's rows and multiplies by any range of their slices. It does
  not communicate, and knows nothing of sweeps. A new one is a file that fills a Format, and an entry in packed.c's
  list.
*/
#ifndef MFNART_FORMAT_H
#define MFNART_FORMAT_H

#include "kernels/isa.h"
#include "packed/packed.h"

enum { MOST_FORMS = 4, REACH_CLASSES = 32 };

typedef struct Format Format;

/* One rank's rows in some format. The format fills in everything from data on. */
typedef struct {
  const Format         *format;
  const InstructionSet *isa;
  PetscInt              slices;
  PetscInt              columns; /* of the vectors that it multiplies: 1 or BLOCK_COLUMNS */
  void                 *data;
  PetscInt             *order;               /* as PackedGetOrdering() */
  PetscReal             cycles;              /* modelled time of a product from the cache */
  size_t                bytes;               /* that a product reads from the copy */
  size_t                row_bytes;           /* and from rows that stay in the Mat's form */
  PetscInt              in_form[MOST_FORMS]; /* slices of each of the format's forms */
  PetscInt              most_links;          /* that list_links() gives for a slice */
  struct {
    PetscInt slices, farthest;
  } reach[REACH_CLASSES]; /* see CopyRecordReach() */
} Copy;

struct Format {
  const char *name, *forms[MOST_FORMS]; /* for PackedView() */

  /* The copy is kept if its cycles are below this multiple of those of the plain rows. 0 stands for always. */
  PetscReal most_cost;

  PetscBool serves_blocks;
  PetscBool
      any_order; /* it does not rest on the caller's numbering, and never reads the rows again; it is always kept */

  /* A quick look; the format is tried if it suits any rank. NULL stands for always. */
  PetscBool (*suits)(const LocalRows *local, const PackedOptions *options);

  PetscErrorCode (*create)(Copy *copy, const LocalRows *local, const PackedOptions *options);
  PetscErrorCode (*destroy)(Copy *copy);

  /* Takes over new values in the same pattern. The ordering and the links stay. */
  PetscErrorCode (*refill)(Copy *copy, const LocalRows *local);

  /* Unless NULL: from now on ghost k comes in place slots[k]. */
  void (*move_ghosts)(Copy *copy, const PetscInt slots[]);

  /* Applies the pass to the slices from first up to end. A step returns their share of next^H next. */
  PetscReal (*advance)(const Copy *copy, const LocalRows *local, const Pass *pass, size_t first, size_t end);

  /* Lists the slices whose entries of x this one needs, in any order and with repeats, and returns their number. */
  PetscInt (*list_links)(const Copy *copy, const LocalRows *local, PetscInt slice, PetscInt links[]);
};

extern const Format FormatRegular, FormatByFields, FormatIrregular;

/* To be called for each slice, with how many slices away its farthest link is. Reaches are classed by binary digits. */
static inline void CopyRecordReach(Copy *copy, PetscInt reach)
{
  const int digits = reach ? 32 - __builtin_clz((unsigned)reach) : 0;

  copy->reach[digits].slices++;
  copy->reach[digits].farthest = PetscMax(copy->reach[digits].farthest, reach);
}

/* The bytes of the matrix that a product reads. */
static inline size_t CopyTraffic(const Copy *copy)
{
  return copy->bytes + copy->row_bytes;
}

#endif
