/*
  Groups of unknowns that plainly share a unit. Two unknowns do if each feeds the other at a similar rate, as in
  diffusion and waves, or if one is carried into the other at about the rate of its own row, as in transport.
*/
#ifndef MFNART_GROUPS_H
#define MFNART_GROUPS_H

#include "balance/couplings.h"

/*
  A group of this size is a field: a quantity on a mesh, say, whose far tail nobody wants to all digits. The members of
  a smaller group are more likely species or states, each of which matters.
*/
enum { FIELD_SIZE = 16, NO_FIELD = -1 };

typedef enum {
  JOIN_ALIKE,   /* unknowns that share a unit */
  JOIN_FIELDS,  /* only the members of each field */
  JOIN_TWO_WAY, /* any that feed each other */
  JOIN_ALL      /* any of which one feeds the other */
} Join;

typedef struct {
  Join            join;
  PetscReal       per_time;   /* 1/|t|, in the units of the rates */
  PetscBool       hasty;      /* rows without a diagonal that are about as fast count as waves, with no look at a_ji */
  const PetscInt *field;      /* for each vertex, the label of a field that stays whole, or NO_FIELD; or NULL */
  PetscReal       least_rate; /* of an entry that joins an unknown outside those fields */
} GroupRules;

typedef struct {
  PetscInt  rows, first; /* this rank's rows, and the global number of the first */
  PetscInt *label;       /* for each vertex, the least global number in its group: that of the group's leader */
  PetscInt *head;        /* for each row, the first row of the part of its group that hangs together on this rank */
  char     *coupled;     /* for each row, whether it feeds or is fed by any other */
  PetscInt  followers;   /* the heads that are not leaders: */
  PetscInt *follower;    /* their rows, */
  PetscSF   leaders;     /* and the way to their leaders; NULL on one rank */
} Groups;

/* All of these are collective. From one-sided couplings, groups may come out too small and mismatches too many. */
PetscErrorCode GroupsCreate(const Couplings *couplings, GroupRules rules, Groups *groups);
PetscErrorCode GroupsDestroy(Groups *groups);

/* Replaces each row's value with the sum (MPI_SUM) or the maximum (MPI_MAX) over its group. */
PetscErrorCode GroupsCombine(const Groups *groups, MPI_Op op, PetscReal values[]);

/* The size of each row's group. */
PetscErrorCode GroupsCount(const Groups *groups, PetscReal sizes[]);

/*
  Whether any entry is far faster than the rows of both its unknowns otherwise are, which only a mismatch of units
  explains. If inside is not NULL, it gets 1 for a row with such an entry within its own group, and 0 for the others.
*/
PetscErrorCode GroupsFindMismatch(const Groups *groups, const Couplings *couplings, PetscReal inside[], PetscBool *any);

static inline PetscBool GroupsIsLeader(const Groups *groups, PetscInt row)
{
  return (PetscBool)(groups->label[row] == groups->first + row);
}

#endif
